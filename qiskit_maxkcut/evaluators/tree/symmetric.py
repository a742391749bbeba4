"""The tree recursion for the Grover mixer, which stores one entry for each orbit of labels.

Axes come in (ket, bra) pairs, the latest layer first. With J all ones, a layer's phase on one
edge is J + κ·I and its mixer is I + u·J. A vertex's tensor is held in two slices: *closed*, where
ket and bra share the latest label (one pinned label), and *split*, where they differ (two).

The phases are applied as two square roots. The edge in the middle needs only one on each side,
and derivatives in γ can be read off between the two, so no intermediate axis is stored.
"""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from qiskit_maxkcut.evaluators.tree.kernels import Vertex
from qiskit_maxkcut.evaluators.tree.middle_edge import MiddleEdge, overlaps_in_place
from qiskit_maxkcut.evaluators.tree.orbits import BOTH, BRA, KET, ONE, orbit_count
from qiskit_maxkcut.evaluators.tree.tensors import OrbitTensors
from qiskit_maxkcut.model.arrays import ComplexArray, FloatArray
from qiskit_maxkcut.model.progress import progress_bar

# Derivatives divide by the phase matrix's eigenvalues, so γ is moved this far from their zeros.
_NUDGE = 1e-13
_SPENT = np.zeros(0, complex)


class _Level(NamedTuple):
    """What the reverse pass needs of one level."""

    older: ComplexArray
    scale: complex
    halfway: ComplexArray
    vertex: Vertex


class SymmetricTree:
    """One evaluation of the cut fraction, on checked input."""

    def __init__(self, k: int, degree: int, gammas: FloatArray, betas: FloatArray) -> None:
        self._k, self._children, self._p = k, degree - 1, len(gammas)
        self._kappas = np.expm1(-1j * gammas)
        # Entry r leads into layer r. Before the first layer nothing mixes.
        self._mixes = np.concatenate([[0], np.expm1(-1j * betas) / k])
        # The mixer's factor into each layer, by whether ket and bra keep their labels.
        kets = self._mixes[:, None] + np.array([0, 1])
        self._steps = (kets[:, :, None] * kets[:, None].conj()).reshape(-1, 4)
        self._bar: Any = None
        self._tensors = [
            OrbitTensors(k, 2 * r, lambda done: self._bar.update(done)) for r in range(self._p)
        ]

    def value(self) -> float:
        """The cut fraction."""
        with self._progress(1, 1) as self._bar:
            return self._value()

    def gradient(self) -> tuple[float, FloatArray, FloatArray]:
        """The cut fraction, and its derivatives in the gammas and the betas."""
        with self._progress(4, 2) as self._bar:
            return self._gradient()

    def _progress(self, closed_mixes: int, split_mixes: int) -> AbstractContextManager[Any]:
        """A bar over the entries that are mixed, to which the other work is proportional."""
        closed = sum(orbit_count(self._k, 2 * r, 1) for r in range(1, self._p))
        split = orbit_count(self._k, 2 * self._p - 2, 2)
        return progress_bar("Tree formula", closed_mixes * closed + split_mixes * split)

    def _value(self) -> float:
        """Touching new memory costs more than the sums, so few arrays serve."""
        k, top = self._k, self._p - 1
        room, older = self._tensors[top].empty(1), np.full(1, 1 / k, complex)
        paths, spare = older.copy(), self._tensors[top].empty(0)
        for r, tensors in enumerate(self._tensors):
            step, cut = self._steps[r], orbit_count(k, 2 * r, 1)
            crossed = tensors.lift(older, ONE, step, out=room[:cut])
            # The power below multiplies any error in the trace by the degree.
            scale = 1 / tensors.total(crossed)
            if r < top:
                newer = self._tensors[r + 1].empty(0)
                tensors.copy(crossed, 1, scale, newer[:cut])
            split = newer[cut:] if r < top else tensors.empty(2)
            own, shared = self._roots(r).T
            phases = np.stack([own**2, shared * (2 * own + k * shared)], axis=1)
            tensors.mix(crossed, 1, _scaled(phases, scale))
            if r == top:
                closeds = scale * tensors.dot_lifted(crossed, older, ONE, step)
            # Paths lag one level, so that they can take the room of the level just read.
            paths = self._extend(r - 1, paths, older) if r else paths
            total = tensors.project(crossed, ONE, out=spare[: len(older)])
            tensors.power(
                Vertex(self._kappas[r], total, crossed, step, paths, self._children), split
            )
            older = newer if r < top else older
        overlaps = overlaps_in_place(tensors, closeds, crossed, split, self._roots(top), spare)
        return 1 - overlaps.uncut(k, self._kappas[-1], self._mixes[-1])[0]

    def _gradient(self) -> tuple[float, FloatArray, FloatArray]:
        k, kappas = self._k, self._kappas
        kappas[np.minimum(abs(kappas), abs(k + kappas)) < _NUDGE] += 2j * _NUDGE
        levels: list[_Level] = []
        edge = self._climb(levels)
        d_kappas, d_mixes = np.zeros_like(kappas), np.zeros_like(self._mixes)
        uncut, d_kappas[-1], d_mixes[-1] = edge.overlaps.uncut(k, kappas[-1], self._mixes[-1])
        self._descend(levels, edge, d_kappas, d_mixes)
        # The bra's parameters are the conjugates of the ket's, and so are their derivatives.
        d_gammas = 2 * (-1j * (kappas + 1) * d_kappas).real
        d_betas = 2 * (-1j * (self._mixes + 1 / k) * d_mixes).real[1:]
        return 1 - uncut, -d_gammas, -d_betas

    def _extend(self, r: int, paths: ComplexArray, out: ComplexArray) -> ComplexArray:
        """The amplitude of each history of a lone vertex, one layer further than ``paths``."""
        cut = orbit_count(self._k, 2 * r, 1)
        self._tensors[r].lift(paths, ONE, self._steps[r], out=out[:cut])
        self._tensors[r].lift(paths, BOTH, self._steps[r], out=out[cut:])
        return out

    def _climb(self, levels: list[_Level]) -> MiddleEdge:
        """The climb of `value`, keeping what the reverse pass needs."""
        top = self._p - 1
        older = paths = np.full(1, 1 / self._k, complex)
        for r, tensors in enumerate(self._tensors):
            roots, step = self._roots(r), self._steps[r]
            halfway = tensors.lift(older, ONE, step)
            scale, cut = 1 / tensors.total(halfway), len(halfway)
            if r < top:
                newer = self._tensors[r + 1].empty(0)
                tensors.copy(halfway, 1, scale, newer[:cut])
            tensors.mix(halfway, 1, _scaled(roots, scale))
            crossed = tensors.mix(tensors.copy(halfway, 1), 1, roots)
            total = tensors.project(crossed, ONE)
            vertex = Vertex(self._kappas[r], total, crossed, step, paths, self._children)
            levels.append(_Level(older, scale, halfway, vertex))
            split = tensors.power(vertex, newer[cut:] if r < top else tensors.empty(2))
            if r < top:
                older, paths = newer, self._extend(r, paths, np.empty_like(newer))
        return MiddleEdge(tensors, halfway, tensors.mix(split, 2, roots))

    def _descend(
        self, levels: list[_Level], edge: MiddleEdge, d_kappas: ComplexArray, d_mixes: ComplexArray
    ) -> None:
        """`_climb` in reverse, adding to the derivatives in each ket's κ and u."""
        top, k = self._p - 1, self._k
        d_halfway, d_split, room = edge.tensor_derivatives(k, self._kappas[-1], self._mixes[-1])
        d_kappas[:top] += self._phase_derivatives(top, edge.split, d_split, 2) / 2
        self._tensors[top].mix(d_split, 2, self._roots(top))
        d_older = d_paths = newer = _SPENT
        for r in reversed(range(self._p)):
            level, tensors, roots = levels.pop(), self._tensors[r], self._roots(r)
            cut, vertex = len(level.halfway), level.vertex
            d_message = d_split if r == top else d_older[cut:]
            d_split_paths = edge.split[: len(d_message)]
            tensors.power_reversed(vertex, d_message, d_split_paths)
            d_crossed = self._message_reversed(r, vertex, d_message, room[:cut], d_kappas)
            if r == 0:
                break
            d_midway = tensors.mix(d_crossed, 1, roots)
            if r == top:  # The middle edge's side has crossed one root of the two.
                tensors.add(d_halfway, 1, 0.5, out=d_midway)
            d_kappas[:r] += self._phase_derivatives(r, level.halfway, d_midway, 1)
            if r == top:
                tensors.add(d_halfway, 1, 0.5, out=d_midway)
            d_trace = tensors.dot(d_midway, level.halfway, 1)
            d_closed = tensors.mix(d_midway, 1, roots)
            if r < top:
                d_trace += tensors.dot(d_older[:cut], newer[:cut], 1)
                tensors.add(d_older[:cut], 1, out=d_closed)
                tensors.add(d_paths[cut:], 2, out=d_split_paths)
            d_closed -= d_trace
            # The level's own arrays are spent by now, and take the results.
            closed, newer = [(d_closed, ONE)], level.older
            d_older = self._step_reversed(r, newer, closed, level.scale, vertex.total, d_mixes)
            slices = [(d_split_paths, BOTH)] + ([(d_paths[:cut], ONE)] if r < top else [])
            spent = vertex.crossed[: len(newer)]
            d_paths = self._step_reversed(r, vertex.paths, slices, 1, spent, d_mixes)

    def _message_reversed(
        self,
        r: int,
        vertex: Vertex,
        d_message: ComplexArray,
        out: ComplexArray,
        d_kappas: ComplexArray,
    ) -> ComplexArray:
        """The step from ``crossed`` to a level's message, in reverse. Its total is spent."""
        tensors, kappa = self._tensors[r], vertex.kappa
        d_crossed = tensors.project(d_message, KET, kappa, out=out)
        d_kappas[r] += tensors.dot(d_crossed, vertex.crossed, 1) / kappa
        d_total = tensors.project(d_crossed, ONE, 1 / kappa, out=vertex.total)
        tensors.project(d_message, BRA, kappa.conjugate(), out=d_crossed, add=True)
        return tensors.lift(d_total, ONE, out=d_crossed, add=True)

    def _step_reversed(
        self,
        r: int,
        source: ComplexArray,
        slices: Sequence[tuple[ComplexArray, tuple[int, ...]]],
        scale: complex,
        out: ComplexArray,
        d_mixes: ComplexArray,
    ) -> ComplexArray:
        """The reverse of lifting scale·``source`` through the mixer into each of ``slices``."""
        tensors, bra = self._tensors[r], self._mixes[r].conjugate()
        d_step = scale * np.array([bra, bra + 1] * 2)
        for done, (d_slice, renaming) in enumerate(slices):
            d_mixes[r] += tensors.dot_lifted(d_slice, source, renaming, d_step)
            tensors.project(d_slice, renaming, scale * self._steps[r], out=out, add=bool(done))
        return out

    def _phase_derivatives(
        self, r: int, midway: ComplexArray, d_midway: ComplexArray, pinned: int
    ) -> ComplexArray:
        """Derivatives in the κ of the first r layers, taken between the two roots."""
        mean, spread = self._tensors[r].spreads(midway, d_midway, pinned)[::-1].T
        return mean / (self._k + self._kappas[:r]) + spread / self._kappas[:r]

    def _roots(self, r: int) -> ComplexArray:
        """(a, b) for each axis of level r, such that a·I + b·J squares to its phase matrix."""
        return self._all_roots[2 * (self._p - r) :]

    @cached_property
    def _all_roots(self) -> ComplexArray:
        own, whole = np.sqrt(self._kappas[::-1]), np.sqrt(self._k + self._kappas[::-1])
        ket = np.column_stack([own, (whole - own) / self._k])
        return np.hstack([ket, ket.conj()]).reshape(-1, 2)


def _scaled(coefficients: ComplexArray, scale: complex) -> ComplexArray:
    """Coefficients of `OrbitTensors.mix` that also multiply the tensor by ``scale``."""
    return np.concatenate([scale * coefficients[:1], coefficients[1:]])
