"""What a plan knows before it sees a model: the graph, and which of its parts are alike."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qiskit_maxkcut.evaluators.plans import terms_of
from qiskit_maxkcut.model.arrays import IntArray
from qiskit_maxkcut.model.mixers import MixerLike
from qiskit_maxkcut.model.problem import IntegerGraphProblem
from qiskit_maxkcut.model.qudits import qaoa_symmetry
from qiskit_maxkcut.model.symmetry import Symmetry


class Kinds(NamedTuple):
    """Vertices or edges of one kind are alike, and a model needs only one entry for each kind.

    Attributes:
        vertices: For each vertex, its entry among the model's states and unitaries.
        edges: For each edge, its entry among the model's phases.
        directed: Whether a phase table may differ from its transpose.
    """

    vertices: IntArray
    edges: IntArray
    directed: bool


class ConeGraph:
    """A graph, a depth, and what all models on them have in common.

    A *slot* is a position in the lists of neighbours: the edge from one neighbour into the
    vertex that owns the slot. Vertex v owns ``starts[v]:starts[v + 1]``.

    Attributes:
        differences: As `Symmetry.differences`, or None without such a symmetry.
        free_labels: How many values one label must run over: 1 with that symmetry, else k.
        slots: Each edge's slot at its first and at its second vertex.
        table_at: Each slot's entry in `Tables.phases`, with rows for its owner.
    """

    def __init__(
        self,
        k: int,
        num_vertices: int,
        edges: IntArray,
        p: int,
        symmetry: Symmetry | None = None,
        kinds: Kinds | None = None,
        names: Sequence[Hashable] | None = None,
    ) -> None:
        self.k, self.num_vertices, self.edges, self.p = k, num_vertices, edges, p
        self.names = names or range(num_vertices)
        self.kinds = kinds or Kinds(np.arange(num_vertices), np.arange(len(edges)), True)
        self.num_edge_kinds = int(self.kinds.edges.max(initial=-1)) + 1
        self.differences = None if symmetry is None else symmetry.differences
        self.symmetric = self.differences is not None
        self.free_labels = 1 if self.symmetric else k

        ends = edges.ravel()
        order = np.argsort(ends, kind="stable")
        self.degrees = np.bincount(ends, minlength=num_vertices)
        self.starts = np.concatenate([[0], np.cumsum(self.degrees)])
        self.owners, self.neighbors, self.edge_at = ends[order], ends[order ^ 1], order >> 1
        slots = np.empty_like(order)
        slots[order] = np.arange(len(order))
        self.slots, self.reverse = slots.reshape(-1, 2), slots[order ^ 1]
        self.table_at = self.kinds.edges[self.edge_at]
        if self.kinds.directed:
            self.table_at += self.num_edge_kinds * (order & 1)


def cone_graph(
    problem: IntegerGraphProblem, p: int, mixer: MixerLike
) -> tuple[ConeGraph, IntegerGraphProblem]:
    """The graph with its vertices and edges sorted into kinds, and the terms of each kind."""
    columns = [each for each in (problem.bonuses, problem.initial_state) if each is not None]
    vertices, vertex_kinds = _kinds(problem.num_vertices, columns)
    scores, columns = problem.scores, [problem.weights[:, None]]
    if len(scores) > 1:
        columns.append(scores.reshape(len(scores), -1))
    edges, edge_kinds = _kinds(problem.num_edges, columns)
    kinds = Kinds(vertex_kinds, edge_kinds, directed=not np.array_equal(scores, scores.mT))
    size, symmetry = (problem.k, problem.num_vertices), qaoa_symmetry(problem, mixer)
    graph = ConeGraph(*size, problem.edges, p, symmetry, kinds, problem.vertices)
    return graph, terms_of(problem, vertices, edges)


def _kinds(count: int, columns: Sequence[NDArray[np.inexact]]) -> tuple[IntArray, IntArray]:
    if all((column == column[:1]).all() for column in columns):
        return np.arange(min(1, count)), np.zeros(count, dtype=np.int64)
    return distinct_rows(np.column_stack(columns).view(float))


def distinct_rows(rows: NDArray[np.number]) -> tuple[IntArray, IntArray]:
    """Number the distinct rows as they appear: where each first stands, and each row's number.

    Rows of integers are sorted by their first column alone, which suits random tokens. A tie
    there can give equal rows two numbers, but never gives unequal ones the same.
    """
    is_sorted_by_first = rows.shape[1] == 1 or rows.dtype.kind in "iu"
    order = np.argsort(rows[:, 0]) if is_sorted_by_first else np.lexsort(rows.T)
    ranked = rows.take(order, axis=0)
    is_new = np.concatenate([[True], (ranked[1:] != ranked[:-1]).any(axis=1)])
    first = np.minimum.reduceat(order, np.flatnonzero(is_new))
    is_first, numbers = np.zeros(len(rows), dtype=bool), np.empty_like(order)
    is_first[first] = True
    numbers[order] = (np.cumsum(is_first) - 1)[first][np.cumsum(is_new) - 1]
    return np.flatnonzero(is_first), numbers
