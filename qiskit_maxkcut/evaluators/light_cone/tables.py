"""A model's numbers as the light cones read them, and the gradients that a reverse pass collects.

Ket and bra enter every probability as conjugates. So reverse passes follow only the ket's
factors, and `Tables.gradients` doubles the result.
"""

from functools import cached_property

import numba
import numpy as np
from numpy.typing import NDArray

from qiskit_maxkcut.evaluators.light_cone.graph import ConeGraph
from qiskit_maxkcut.evaluators.tree.general import with_conjugate
from qiskit_maxkcut.model.arrays import ComplexArray, IntArray
from qiskit_maxkcut.model.qudits import QuditModel

# Gradients that a thread has found, each as the arguments of `add_rows`.
Pulled = list[tuple[ComplexArray, IntArray, ComplexArray]]


class Tables:
    """One model on a `ConeGraph`.

    Attributes:
        phases: Shape (p, tables, k, k), indexed by `ConeGraph.table_at`.
        states: Shape (kinds, k), indexed by `rows_of`.
        unitaries: Shape (p, kinds, k, k), likewise.
        d_phases: The derivatives in the ket's copy of ``phases`` that have been collected.
        d_unitaries: Likewise.
    """

    def __init__(self, graph: ConeGraph, model: QuditModel) -> None:
        self.graph, k, p = graph, graph.k, graph.p
        phases = np.broadcast_to(model.phases, (p, graph.num_edge_kinds, k, k))
        views = [phases, phases.mT] if graph.kinds.directed else [phases]
        self.phases = np.empty((p, len(views) * graph.num_edge_kinds, k, k), dtype=complex)
        np.concatenate(views, axis=1, out=self.phases)
        count = max(len(model.states), model.unitaries.shape[1])
        self.states = np.broadcast_to(model.states, (count, k))
        self.unitaries = np.broadcast_to(model.unitaries, (p, count, k, k))
        self.d_phases = np.zeros(self.phases.shape, dtype=complex)
        self.d_unitaries = np.zeros(self.unitaries.shape, dtype=complex)

    @cached_property
    def is_cut(self) -> bool:
        """Whether every phase table has one value on its diagonal and 1 elsewhere."""
        diagonal = np.eye(self.graph.k, dtype=bool)
        return np.array_equal(self.phases, np.where(diagonal, self.phases[..., :1, :1], 1))

    def rows_of(self, vertices: IntArray) -> IntArray:
        """Where the states and unitaries of some vertices are."""
        if len(self.states) == 1:
            return np.zeros_like(vertices)
        return self.graph.kinds.vertices[vertices]

    def gradients(self) -> tuple[ComplexArray, ComplexArray]:
        """The gradients as `angle_gradient` takes them."""
        phases, count = self.d_phases, self.graph.num_edge_kinds
        if self.graph.kinds.directed:
            phases = phases[:, :count] + phases[:, count:].mT
        return 2 * phases, 2 * self.d_unitaries


class Paths:
    """The amplitude of each history of some vertices on their own, ket times conjugate bra.

    Attributes:
        rows: Their rows in the tables. A single row serves vertices that are all alike.
        before: Shape (rows, earlier layers, last layer): the amplitude before the last mixer.
        last: Shape (rows, k, last layer): what that mixer adds for each final label.
    """

    def __init__(self, tables: Tables, vertices: IntArray, depth: int) -> None:
        self.rows = tables.rows_of(vertices[:1] if len(tables.states) == 1 else vertices)
        states, count = tables.states[self.rows], len(self.rows)
        self._unitaries, self._totals = tables.unitaries[:depth, self.rows], tables.d_unitaries
        if depth == 0:
            self.before = np.ones((1, 1, 1), dtype=complex)
            self.last = (states * states.conj())[:, :, None]
            return
        self._stages = [_doubled(states)[:, None]]
        self._steps = [with_conjugate(unitary.mT) for unitary in self._unitaries[:-1]]
        for step in self._steps:
            stage = self._stages[-1][..., None] * step[:, None]
            self._stages.append(stage.reshape(count, -1, step.shape[-1]))
        self.before, self.last = self._stages[-1], _doubled(self._unitaries[-1])

    def pull(self, d_before: ComplexArray, d_last: ComplexArray) -> Pulled:
        """The unitaries' gradients, at a depth of at least 1."""
        gradients, k = np.empty(self._unitaries.shape, dtype=complex), self.last.shape[1]
        d_last = padded(self._summed(d_last), k, k * k).reshape(-1, k, k, k)
        gradients[-1] = np.einsum("vxab,vxb->vxa", d_last, self._unitaries[-1].conj())
        for layer in reversed(range(len(self._steps))):
            stage, step = self._stages[layer], self._steps[layer]
            d_after = self._summed(d_before).reshape(*stage.shape, k * k)
            d_step = np.einsum("vha,vhab->vab", stage, d_after).reshape(-1, k, k, k, k)
            gradients[layer] = np.einsum("vabxy,vyb->vxa", d_step, self._unitaries[layer].conj())
            if layer:
                d_before = np.einsum("vhab,vab->vha", d_after, step)
        return by_layer(self._totals, self.rows, gradients)

    def _summed(self, gradients: ComplexArray) -> ComplexArray:
        return (
            gradients if len(gradients) == len(self.rows) else gradients.sum(axis=0, keepdims=True)
        )


def by_layer(totals: ComplexArray, rows: IntArray, gradients: ComplexArray) -> Pulled:
    """Gradients of shape (layers, rows, k, k), for the first layers of ``totals``."""
    return [(total, rows, gradient) for total, gradient in zip(totals, gradients, strict=False)]


def collect(pulled: Pulled) -> None:
    """Add up what a thread has found."""
    for each in pulled:
        add_rows(*each)


def add_rows(totals: NDArray[np.inexact], rows: IntArray, terms: NDArray[np.inexact]) -> None:
    """``totals[rows] += terms``, where rows may repeat. ``totals`` must be contiguous."""
    terms = np.require(terms, totals.dtype, ["C", "W"]).reshape(-1)
    if len(rows):
        _add_rows(totals.reshape(len(totals), -1).view(float), rows.ravel(), terms.view(float))


def padded(gradients: ComplexArray, rows: int, columns: int) -> ComplexArray:
    """A stack of matrices with zeros for the labels that symmetry made needless."""
    whole = np.zeros((len(gradients), rows, columns), dtype=complex)
    whole[:, : gradients.shape[1], : gradients.shape[2]] = gradients
    return whole


def _doubled(kets: ComplexArray) -> ComplexArray:
    """Turn the last axis into ket label by bra label."""
    return (kets[..., :, None] * kets[..., None, :].conj()).reshape(*kets.shape[:-1], -1)


@numba.njit(cache=True, nogil=True)
def _add_rows(totals: NDArray[np.float64], rows: IntArray, terms: NDArray[np.float64]) -> None:
    width = totals.shape[1]
    for index in range(len(rows)):
        for column in range(width):
            totals[rows[index], column] += terms[index * width + column]
