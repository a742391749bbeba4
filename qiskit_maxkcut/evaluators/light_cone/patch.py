"""Simulate a subgraph that holds whole light cones."""

import numpy as np

from qiskit_maxkcut.evaluators import statevector
from qiskit_maxkcut.evaluators.light_cone.graph import ConeGraph
from qiskit_maxkcut.evaluators.light_cone.messages import Messages, Part
from qiskit_maxkcut.evaluators.light_cone.tables import Tables, by_layer, collect
from qiskit_maxkcut.model.arrays import FloatArray, IntArray
from qiskit_maxkcut.model.qudits import QuditModel


class Patch(Part):
    """The subgraph on ``vertices``, in rising order, which holds the cones of ``pairs``."""

    def __init__(self, graph: ConeGraph, vertices: IntArray, pairs: IntArray) -> None:
        self._vertices, self.count = vertices, len(pairs)
        self._share = graph.free_labels / graph.k  # What is left if one label is fixed.
        starts = graph.starts
        slots = np.concatenate([np.arange(starts[v], starts[v + 1]) for v in vertices])
        ends = np.column_stack([graph.owners[slots], graph.neighbors[slots]])
        local = np.searchsorted(vertices, ends)
        is_inside = (ends[:, 0] < ends[:, 1]) & (
            vertices[local[:, 1] % len(vertices)] == ends[:, 1]
        )
        self._edges, self._tables = local[is_inside], graph.table_at[slots[is_inside]]
        self._pairs = np.searchsorted(vertices, pairs)
        size = graph.k, len(vertices)
        self.seconds = statevector.statevector_seconds(*size, graph.p, graph.symmetric)
        self._bytes = statevector.statevector_bytes(*size, graph.symmetric)

    def bytes_needed(self, gradient: bool) -> float:
        return (1 + gradient) * self._bytes

    def evaluate(self, messages: Messages, weights: FloatArray | None = None) -> FloatArray:
        assert weights is None, "`expectation` does without the distributions."
        joints = statevector.edge_distributions(self._model(messages.tables), self._pairs)
        messages.advance(self.seconds)
        return joints * self._share

    def expectation(self, messages: Messages, weights: FloatArray) -> float:
        tables, observables = messages.tables, weights * self._share
        model = self._model(tables)
        value, phases, unitaries = statevector.expectation_gradient(model, self._pairs, observables)
        collect(by_layer(tables.d_phases, self._tables, phases / 2))
        collect(by_layer(tables.d_unitaries, tables.rows_of(self._vertices), unitaries / 2))
        messages.advance(self.seconds)
        return value

    def _model(self, tables: Tables) -> QuditModel:
        rows = tables.rows_of(self._vertices)
        numbers = tables.states[rows], tables.phases[:, self._tables], tables.unitaries[:, rows]
        return QuditModel(len(rows), self._edges, *numbers)
