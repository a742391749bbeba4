"""The part of a graph that is worth annealing, and the way back to the whole."""

from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from qiskit_maxkcut.classical.neighbors import Neighbors, neighbors_of
from qiskit_maxkcut.model.arrays import FloatArray, IntArray

_SMALL_INTEGER = 127


class Core(NamedTuple):
    """What is left after peeling, renumbered, with its weights rescaled.

    Attributes:
        graph: The core.
        vertices: The position of each of its vertices in the whole graph.
        peeled: The other vertices, in the order they were taken off.
    """

    graph: Neighbors
    vertices: IntArray
    peeled: IntArray


def find_core(whole: Neighbors, edges: IntArray, weights: FloatArray, k: int) -> Core:
    """Peel off vertices that can satisfy all their edges, whatever their neighbours' labels.

    Those have one edge, or fewer than k that are all positive. No weight may be zero.
    """
    size = len(whole.strengths)
    degrees = np.diff(whole.starts).astype(np.int64)
    negatives = np.bincount(edges[weights < 0].ravel(), minlength=size)
    kept, peeled = np.ones(size, bool), np.empty(size, np.int64)
    peeled = peeled[: _peel(whole, k, degrees, negatives, kept, peeled)]
    # Runs of equal degree let the processor predict where each loop over neighbours ends.
    vertices = np.flatnonzero(kept)[np.argsort(degrees[kept], kind="stable")]
    position = np.empty(size, np.int64)
    position[vertices] = np.arange(len(vertices))
    inside = kept[edges[:, 0]] & kept[edges[:, 1]]
    u, v = position[edges[inside, 0]], position[edges[inside, 1]]
    pairs = np.column_stack([np.minimum(u, v), np.maximum(u, v)])
    return Core(neighbors_of(len(vertices), pairs, _rescaled(weights[inside])), vertices, peeled)


def extend_labels(whole: Neighbors, core: Core, k: int, core_labels: IntArray) -> IntArray:
    """Labels for the whole graph, which cut every peeled edge if and only if it is positive."""
    labels = np.full(len(whole.strengths), k)
    labels[core.vertices] = core_labels
    _restore(whole, core.peeled, labels, np.zeros(k + 1))
    return labels


def _rescaled(weights: FloatArray) -> FloatArray:
    """Small integers where that is exact, as they sweep fastest; otherwise at most 1 in size."""
    if len(weights) == 0:
        return weights
    least, largest = np.abs(weights).min(), np.abs(weights).max()
    for unit in (least, 1.0):
        if unit <= largest and largest / _SMALL_INTEGER <= unit:
            multiples = np.rint(weights / unit)
            if np.allclose(multiples, weights / unit, rtol=1e-12, atol=0):
                return multiples
    return weights / largest


@njit(cache=True, nogil=True)
def _peel(
    graph: Neighbors,
    k: int,
    degrees: IntArray,
    negatives: IntArray,
    kept: NDArray[np.bool_],
    peeled: IntArray,
) -> int:
    starts, ends, weights, _ = graph

    def is_free(v: int) -> bool:
        return kept[v] and (degrees[v] <= 1 or (degrees[v] < k and negatives[v] == 0))

    done = count = 0
    for v in range(len(kept)):
        if is_free(v):
            kept[v], peeled[count] = False, v
            count += 1
    while done < count:
        for entry in range(starts[peeled[done]], starts[peeled[done] + 1]):
            u = ends[entry]
            degrees[u] -= 1
            negatives[u] -= weights[entry] < 0
            if is_free(u):
                kept[u], peeled[count] = False, u
                count += 1
        done += 1
    return count


@njit(cache=True, nogil=True)
def _restore(graph: Neighbors, peeled: IntArray, labels: IntArray, sums: FloatArray) -> None:
    """Vertices still to come hold the label k, whose sum is the last and is ignored."""
    starts, ends, weights, _ = graph
    for step in range(len(peeled) - 1, -1, -1):
        v = peeled[step]
        for entry in range(starts[v], starts[v + 1]):
            sums[labels[ends[entry]]] += weights[entry]
        best = 0
        for label in range(len(sums) - 1):
            if sums[label] < sums[best]:
                best = label
        for entry in range(starts[v], starts[v + 1]):
            sums[labels[ends[entry]]] = 0.0
        labels[v] = best
