"""A problem's graph as the compressed rows that the heuristics' kernels walk."""

from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from qiskit_maxkcut.model.arrays import FloatArray, IntArray

# Unsigned, so that numba does not test every index for being negative.
IndexArray = NDArray[np.uint32]


class Neighbors(NamedTuple):
    """Vertex v's edges lead to ``ends[starts[v]:starts[v + 1]]``.

    ``strengths[v]`` is the sum of their absolute weights.
    """

    starts: IndexArray
    ends: IndexArray
    weights: FloatArray
    strengths: FloatArray


def neighbors_of(num_vertices: int, edges: IntArray, weights: FloatArray) -> Neighbors:
    """List neighbours in the order that networkx's edge iteration meets them.

    That is the order of the edges after a stable sort by their lower end. DSatur's ties depend
    on it, which is why `MaxKCutProblem.adjacency` does not serve.
    """
    graph = Neighbors(
        np.zeros(num_vertices + 1, np.uint32),
        np.empty(2 * len(edges), np.uint32),
        np.empty(2 * len(edges)),
        np.zeros(num_vertices),
    )
    # Read-only views give the kernel one signature, so it compiles once.
    flat, weights = np.ravel(edges).view(np.uint64), np.ravel(weights).view()
    flat.flags.writeable = weights.flags.writeable = False
    _fill(flat, weights, graph, *np.zeros((2, num_vertices), np.uint32))
    return graph


def useful_labels(graph: Neighbors, k: int) -> int:
    """Labels beyond the largest degree plus one never cut more."""
    return min(k, max(2, int(np.diff(graph.starts).max(initial=0)) + 1))


@njit(cache=True, nogil=True)
def _fill(
    pairs: NDArray[np.uint64],
    edge_weights: FloatArray,
    graph: Neighbors,
    lower_slot: IndexArray,
    higher_slot: IndexArray,
) -> None:
    starts, ends, weights, strengths = graph
    for edge in range(len(edge_weights)):
        higher_slot[pairs[2 * edge]] += 1
        lower_slot[pairs[2 * edge + 1]] += 1
    for v in range(len(strengths)):
        starts[v + 1] = starts[v] + lower_slot[v] + higher_slot[v]
        higher_slot[v] = starts[v] + lower_slot[v]
        lower_slot[v] = starts[v]
    for edge in range(len(edge_weights)):
        u = pairs[2 * edge]
        slot = higher_slot[u]
        ends[slot], weights[slot] = pairs[2 * edge + 1], edge_weights[edge]
        higher_slot[u] = slot + 1
    for u in range(len(strengths)):
        # Every lower vertex has been here, so u's lower neighbours are all in place.
        for entry in range(lower_slot[u], starts[u + 1]):
            v = ends[entry]
            slot = lower_slot[v]
            ends[slot], weights[slot] = u, weights[entry]
            lower_slot[v] = slot + 1
        strength = 0.0
        for entry in range(starts[u], starts[u + 1]):
            strength += abs(weights[entry])
        strengths[u] = strength
