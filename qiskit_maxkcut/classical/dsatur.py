"""The degree-of-saturation heuristic of Apte et al., arXiv:2602.05956."""

import heapq

import numpy as np
from numba import njit
from numpy.typing import NDArray

from qiskit_maxkcut.classical.local_search import climb
from qiskit_maxkcut.classical.neighbors import Neighbors, neighbors_of, useful_labels
from qiskit_maxkcut.model.arrays import FloatArray, IntArray
from qiskit_maxkcut.model.memory import require_memory
from qiskit_maxkcut.model.problem import MaxKCutProblem, check_cut_problem
from qiskit_maxkcut.model.results import Cut

_UNLABELLED = -1


def dsatur(problem: MaxKCutProblem, improve: bool = True) -> Cut:
    """Label the most constrained vertex first, each with the label that cuts most.

    A vertex's saturation is the number of labels to which its labelled neighbours add a non-zero
    weight. The vertex of highest saturation goes next; among equals, the one with the largest
    sum of absolute weights, and then the one that has waited longest since a neighbour was
    labelled. Nothing is random.

    Args:
        problem: The graph and k.
        improve: Then move single vertices until no such move raises the cut.

    Returns:
        The labels, with their cut.

    >>> dsatur(MaxKCutProblem([("a", "b"), ("b", "c"), ("a", "c"), ("c", "d")], k=3)).labels
    {'a': 1, 'b': 2, 'c': 0, 'd': 1}
    """
    check_cut_problem(problem, "dsatur")
    graph = neighbors_of(problem.num_vertices, problem.edges, problem.weights)
    k = useful_labels(graph, problem.k)
    labels = _label_by_saturation(graph, k)
    if improve:
        climb(graph, k, labels)
    return problem.cut(labels)


def _label_by_saturation(graph: Neighbors, k: int) -> IntArray:
    """The labels that `dsatur` gives before it improves them."""
    size = len(graph.strengths)
    distinct = np.unique(graph.strengths)
    num_queues = (k + 1) * len(distinct)
    require_memory(
        8 * k * size + 17 * (size + num_queues),
        f"DSatur on {size} vertices with {k} labels",
        "Use a smaller k.",
    )
    labels = np.full(size, _UNLABELLED)
    _assign(
        graph,
        np.searchsorted(distinct, graph.strengths),
        np.zeros((size, k)),
        np.arange(size + num_queues, dtype=np.uint64),
        np.arange(size + num_queues, dtype=np.uint64),
        np.zeros(num_queues, bool),
        labels,
    )
    return labels


@njit(cache=True, nogil=True)
def _assign(
    graph: Neighbors,
    priorities: IntArray,
    sums: FloatArray,
    before: NDArray[np.uint64],
    after: NDArray[np.uint64],
    in_heap: NDArray[np.bool_],
    labels: IntArray,
) -> None:
    """Keep one queue for each priority, and a heap of the priorities, not of the vertices.

    A priority is ``saturation * num_ranks + rank of strength``. Its queue is a ring through
    ``before`` and ``after``, headed by entry ``size + priority``. So moving a vertex takes
    constant time, and with integer weights the heap stays tiny.
    """
    starts, ends, weights, _ = graph
    size, k = sums.shape
    num_ranks = len(in_heap) // (k + 1)
    heap = [0][:0]

    def leave(v: int) -> None:
        ahead, behind = before[v], after[v]
        after[ahead], before[behind] = behind, ahead

    def join(v: int, priority: int) -> None:
        head = np.uint64(size + priority)
        tail = before[head]
        before[v], after[v] = tail, head
        after[tail] = before[head] = v
        if not in_heap[np.uint64(priority)]:
            in_heap[priority] = True
            heapq.heappush(heap, -priority)

    for v in range(size):
        join(v, priorities[v])
    for _step in range(size):
        while after[size - heap[0]] >= size:
            in_heap[-heapq.heappop(heap)] = False
        v = after[size - heap[0]]
        leave(v)
        best = 0
        for label in range(1, k):
            if sums[v, label] < sums[v, best]:
                best = label
        labels[v] = best
        for entry in range(starts[v], starts[v + 1]):
            u = ends[entry]
            if labels[u] == _UNLABELLED:
                was_present = sums[u, best] != 0
                sums[u, best] += weights[entry]
                priorities[u] += num_ranks * (int(sums[u, best] != 0) - int(was_present))
                leave(u)
                join(u, priorities[u])
