"""Hill climbing: move one vertex at a time while that gains."""

import numpy as np
from numba import njit
from numpy.typing import ArrayLike, NDArray

from qiskit_maxkcut.classical.costs import Costs, costs_of
from qiskit_maxkcut.classical.neighbors import Neighbors, neighbors_of, useful_labels
from qiskit_maxkcut.model.arrays import FloatArray, IntArray
from qiskit_maxkcut.model.errors import MaxKCutError
from qiskit_maxkcut.model.labels import label_rows
from qiskit_maxkcut.model.memory import require_memory
from qiskit_maxkcut.model.problem import IntegerGraphProblem, MaxKCutProblem, check_problem
from qiskit_maxkcut.model.progress import progress_bar
from qiskit_maxkcut.model.threads import map_in_threads

EPSILON = float(np.finfo(float).eps)
# Some milliseconds of work: worth a thread, and short enough for Ctrl-C to be seen.
_EDGES_A_BATCH = 10**6


def improve_labels(problem: IntegerGraphProblem, labels: ArrayLike) -> IntArray:
    """Relabel single vertices until no such move raises the cut, or the score.

    Vertices are visited in order, and each takes its best label (the lowest of equals) if that
    gains more than rounding error could. So the search ends on any weights.

    Args:
        problem: A cut, or a problem with any scores and bonuses.
        labels: Integers of shape (..., num_vertices), in the order of ``problem.vertices``.
            Each row is improved on its own.

    Returns:
        A new array of the same shape.

    >>> improve_labels(MaxKCutProblem([(0, 1), (1, 2)], k=2), [[0, 0, 0], [0, 0, 1]]).tolist()
    [[1, 0, 1], [1, 0, 1]]
    """
    check_problem(problem)
    improved = _checked_copy(problem, label_rows(labels, problem.vertices, problem.k))
    if isinstance(problem, MaxKCutProblem):
        graph, costs = neighbors_of(problem.num_vertices, problem.edges, problem.weights), None
        k = max(useful_labels(graph, problem.k), int(improved.max(initial=0)) + 1)
    else:
        (graph, costs), k = costs_of(problem), problem.k
    require_memory(8 * k, f"Local search among {k} labels", "Use lower labels.")
    rows = improved.reshape(-1, problem.num_vertices)
    size = max(1, _EDGES_A_BATCH // (problem.num_edges + problem.num_vertices))
    batches = [rows[at : at + size] for at in range(0, len(rows), size)]
    with progress_bar("Local search", len(batches)) as bar:
        for _ in map_in_threads(lambda batch: climb(graph, k, batch, costs), batches):
            bar.update()
    return improved


def _checked_copy(problem: IntegerGraphProblem, labels: ArrayLike) -> IntArray:
    expected = (
        f"labels must be an array of integers of shape (..., {problem.num_vertices}), "
        "in the order of problem.vertices"
    )
    try:
        given = np.asarray(labels)
    except ValueError:
        raise MaxKCutError(f"{expected}, got rows of unequal length.") from None
    if given.dtype.kind not in "biu" or given.shape[-1:] != (problem.num_vertices,):
        raise MaxKCutError(
            f"{expected}, got a {type(labels).__name__} of {given.dtype} with shape {given.shape}."
        )
    for label in (int(given.min(initial=0)), int(given.max(initial=0))):
        if not 0 <= label < problem.k:
            raise MaxKCutError(f"Labels must run from 0 to {problem.k - 1}, got {label}.")
    return np.array(given, dtype=np.int64, order="C")


def climb(graph: Neighbors, k: int, labels: IntArray, costs: Costs | None = None) -> None:
    """`improve_labels` in place and unchecked, on a contiguous array."""
    size = len(graph.strengths)
    _climb(
        graph, costs, labels.reshape(-1, size).view(np.uint64), np.empty(k), np.empty(size, bool)
    )


@njit(cache=True, nogil=True)
def _climb(
    graph: Neighbors,
    costs: Costs | None,
    rows: NDArray[np.uint64],
    sums: FloatArray,
    pending: NDArray[np.bool_],
) -> None:
    starts, ends, weights, strengths = graph
    for row in range(len(rows)):
        labels = rows[row]
        for v in range(len(pending)):
            pending[v] = True
        moved = True
        while moved:
            moved = False
            for v in range(len(pending)):
                if not pending[v]:
                    continue
                pending[v] = False
                # Summed afresh, as running sums drift and can make two labels beat each other.
                if costs is None:
                    for label in range(len(sums)):
                        sums[label] = 0.0
                    for entry in range(starts[v], starts[v + 1]):
                        sums[labels[ends[entry]]] += weights[entry]
                else:
                    for label in range(len(sums)):
                        sums[label] = costs.own[v, label]
                    for entry in range(starts[v], starts[v + 1]):
                        table, other = costs.table_ids[entry], labels[ends[entry]]
                        for label in range(len(sums)):
                            sums[label] += weights[entry] * costs.tables[table, label, other]
                best, least = 0, sums[0]
                for label in range(1, len(sums)):
                    if sums[label] < least:
                        best, least = label, sums[label]
                rounding = (starts[v + 1] - starts[v]) * EPSILON * strengths[v]
                if sums[labels[v]] - least > rounding:
                    labels[v] = best
                    moved = True
                    for entry in range(starts[v], starts[v + 1]):
                        pending[ends[entry]] = True
