"""The tree recursion without symmetry: any mixer, cost, observable and initial state.

One array axis is a layer's (ket label, bra label) pair, and the latest layer comes first. A
subtree of height r depends on the first r layers only, so level r has k^(2r) entries.
"""

import warnings
from contextlib import AbstractContextManager
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from qiskit_maxkcut.model.angles import Angles
from qiskit_maxkcut.model.arrays import ComplexArray, FloatArray
from qiskit_maxkcut.model.mixers import get_mixer
from qiskit_maxkcut.model.progress import progress_bar
from qiskit_maxkcut.model.symmetry import relabelled_positions, symmetry_of

_CACHED_ENTRIES = 2**13
_BATCH_ENTRIES = 2**16
# A bias towards one label grows by about degree · γ in each layer. Growth past the first figure
# is worth stopping by symmetry, and where there is none, growth past the second is worth a check.
_HARMLESS_GROWTH, _SUSPECT_GROWTH = 1e4, 1e8
_TOLERATED_DRIFT = 1e-8


class _Level(NamedTuple):
    """What the reverse pass needs of one level."""

    stages: list[ComplexArray]  # The child's tensor on its way across the edge.
    trace: complex
    message: ComplexArray
    older_paths: ComplexArray
    weighted: ComplexArray


class GeneralTree:
    """One evaluation, on checked input. What is left out is that of Max-k-Cut."""

    def __init__(
        self,
        k: int,
        degree: int,
        angles: Angles,
        cost: FloatArray | None = None,
        observable: FloatArray | None = None,
        state: ComplexArray | None = None,
    ) -> None:
        cost = np.eye(k) if cost is None else cost
        state = np.full(k, k**-0.5, complex) if state is None else state
        self._k, self._children, self._angles = k, degree - 1, angles
        self._observable = 1 - np.eye(k) if observable is None else (observable + observable.T) / 2
        self._cost_gaps = (cost[:, None, :, None] - cost[None, :, None, :]).reshape(k * k, -1)
        phases = np.exp(-1j * angles.gammas[:, None, None] * cost)
        self._kernels = with_conjugate(phases)
        self._mixers = angles.unitaries(k)[:, 0]
        # Step r leads to the labels of layer r, from those of the layer before or from nothing.
        self._steps = [np.outer(state, state.conj()).reshape(-1, 1), *with_conjugate(self._mixers)]
        self._equal = slice(None, None, k + 1)
        self._closing = self._steps[-1][self._equal]
        ket, bra = np.triu_indices(k)
        # Swapping ket and bra conjugates every term, so half the pairs give the real part.
        self._upper, self._counted = ket * k + bra, np.where(ket == bra, 1.0, 2.0)
        growth = np.log1p(degree * np.ptp(cost) * np.abs(angles.gammas)).sum()
        self._bar: Any = None
        self._shifts = None
        if growth > np.log(_HARMLESS_GROWTH):
            symmetry = symmetry_of(k, cost, state) & get_mixer(angles.mixer).symmetry(k)
            self._shifts = symmetry.differences
        self._is_suspect = self._shifts is None and growth > np.log(_SUSPECT_GROWTH)

    def value(self) -> float:
        """The expectation of the observable."""
        with self._progress() as self._bar:
            return float((self._observable * self._checked(self._distribution())).sum())

    def distribution(self) -> FloatArray:
        """The joint distribution of an edge's labels."""
        with self._progress() as self._bar:
            return self._checked(self._distribution())

    def gradient(self) -> tuple[float, FloatArray, FloatArray]:
        """The expectation, and its derivatives in the gammas and the betas."""
        with self._progress() as self._bar:
            return self._gradient()

    def _progress(self) -> AbstractContextManager[Any]:
        """A bar over the entries that cross an edge, once for each layer."""
        k, top = self._k, self._angles.p - 1
        work = top * len(self._upper) * k ** (2 * top) + sum(
            r * k ** (2 * r + 1) for r in range(top + 1)
        )
        return progress_bar("Tree formula", work * (1 + self._is_suspect))

    def _checked(self, joint: FloatArray) -> FloatArray:
        """Warn if moving the initial state by a rounding error moves the value visibly."""
        if self._is_suspect:
            exact, bias = self._steps[0], 1 + 1e-15 * np.arange(self._k)
            self._steps[0] = exact * np.outer(bias, bias).reshape(-1, 1)
            drift = abs((self._observable * (self._distribution() - joint)).sum())
            self._steps[0] = exact
            if not drift <= _TOLERATED_DRIFT * np.abs(self._observable).max():
                warnings.warn(
                    f"At degree {self._children + 1} this circuit amplifies any bias between its "
                    f"labels so much that rounding alone moves the value by about {drift:.0e}. "
                    "Use fewer layers, or smaller gammas.",
                    stacklevel=4,
                )
        return joint

    def _unbiased(self, closed: ComplexArray, layers: int) -> ComplexArray:
        """The mean over the model's symmetries, which removes only rounding error."""
        if self._shifts is None:
            return closed
        positions, total = relabelled_positions(self._shifts, 2 * layers), np.zeros_like(closed[0])
        for row, places in zip(closed, positions, strict=True):
            total[places] += row
        return (total / self._k)[positions]

    def _distribution(self) -> FloatArray:
        weighted = self._climb(None)
        crossed = self._cross(weighted[self._upper], self._angles.p - 1, None)
        return self._measured(weighted @ crossed.T)

    def _measured(self, overlaps: ComplexArray) -> FloatArray:
        """The distribution, from the overlaps of the edge's two ends before the last layer."""
        density = overlaps * self._kernels[-1][:, self._upper] * self._counted
        return (self._closing @ density @ self._closing[:, self._upper].T).real

    def _gradient(self) -> tuple[float, FloatArray, FloatArray]:
        p, upper = self._angles.p, self._upper
        levels: list[_Level] = []
        weighted, closing = self._climb(levels), self._closing
        ends = closing.T @ self._observable @ closing[:, upper] * self._counted
        d_kernels = np.zeros_like(self._kernels)
        overlaps, d_weighted = self._meet(weighted, ends * self._kernels[-1][:, upper], d_kernels)

        d_steps = [np.zeros_like(step) for step in self._steps]
        d_kernels[-1][:, upper] = overlaps * ends
        d_ends = overlaps * self._kernels[-1][:, upper] * self._counted
        d_steps[p][self._equal] = self._observable @ closing[:, upper] @ d_ends.T
        d_steps[p][self._equal, upper] += self._observable @ closing @ d_ends
        self._descend(levels, d_weighted, d_kernels, d_steps)

        d_gammas = (-1j * self._cost_gaps * self._kernels * d_kernels).sum(axis=(1, 2)).real
        value = float((self._observable * self._checked(self._measured(overlaps))).sum())
        return value, d_gammas, self._beta_derivatives(d_steps)

    def _meet(
        self, weighted: ComplexArray, readout: ComplexArray, d_kernels: ComplexArray
    ) -> tuple[ComplexArray, ComplexArray]:
        """The overlaps of the edge's two ends, and the derivative in ``weighted``.

        ``readout`` is the last layer and the observable, between the two ends' label pairs.
        A few rows cross the edge and return at a time, so that their stages stay in cache.
        """
        crossed, d_rows = weighted[self._upper], readout.T @ weighted
        batch = max(1, _BATCH_ENTRIES // weighted.shape[1])
        for start in range(0, len(crossed), batch):
            rows = slice(start, start + batch)
            stages: list[ComplexArray] = []
            crossed[rows] = self._cross(crossed[rows].copy(), self._angles.p - 1, stages)
            d_rows[rows] = self._uncross(d_rows[rows], stages, d_kernels)
        d_weighted = readout @ crossed
        for pair, d_row in zip(self._upper, d_rows, strict=True):
            d_weighted[pair] += d_row
        return weighted @ crossed.T, d_weighted

    def _climb(self, levels: list[_Level] | None) -> ComplexArray:
        """From the leaves to one end of the edge: its paths, weighted by its subtrees."""
        paths = weighted = np.ones((1, 1), complex)
        for r, step in enumerate(self._steps[:-1]):
            closed = self._unbiased((step[self._equal, :, None] * weighted).reshape(self._k, -1), r)
            # The power below multiplies any error in the trace by the degree.
            trace = closed.sum()
            closed *= 1 / trace
            stages: list[ComplexArray] = []
            crossed = self._cross(closed, r, None if levels is None else stages)
            message = self._kernels[r][:, self._equal] @ crossed
            older, paths = paths, (step[:, :, None] * paths).reshape(len(step), -1)
            weighted = _times_power(paths, message, self._children)
            if levels is not None:
                levels.append(_Level(stages, trace, message, older, weighted))
        return weighted

    def _descend(
        self,
        levels: list[_Level],
        d_weighted: ComplexArray,
        d_kernels: ComplexArray,
        d_steps: list[ComplexArray],
    ) -> None:
        """`_climb` in reverse, adding to the derivatives in every kernel and step."""
        from_above = None
        for r in reversed(range(len(levels))):
            stages, trace, message, older, _ = levels.pop()
            step, shape = self._steps[r], (-1, *older.shape)
            d_message = _times_power(d_weighted, message, max(self._children - 1, 0))
            if r:
                d_paths = (d_message * message if self._children else d_message).reshape(shape)
                if from_above is not None:
                    d_paths += from_above.reshape(shape)
                by_pair = d_paths.transpose(1, 0, 2)
                d_steps[r] += (by_pair @ older[:, :, None])[:, :, 0].T
                from_above = step.T[:, None, :] @ by_pair
            d_message = d_message.reshape(shape)
            d_message *= self._children * step[:, :, None]
            d_message *= older
            d_message = d_message.reshape(message.shape)
            d_kernels[r][:, self._equal] += d_message @ stages[-1].T
            if r:
                closed = stages[0]
                d_crossed = self._kernels[r][:, self._equal].T @ d_message
                d_closed = self._uncross(d_crossed, stages, d_kernels)
                d_closed = self._unbiased(d_closed - d_closed.ravel() @ closed.ravel(), r) / trace
                by_pair = d_closed.reshape(shape).transpose(1, 0, 2)
                d_steps[r][self._equal] += (by_pair @ levels[-1].weighted[:, :, None])[:, :, 0].T
                d_weighted = (step[self._equal].T[:, None, :] @ by_pair)[:, 0]

    def _cross(
        self, rows: ComplexArray, layers: int, stages: list[ComplexArray] | None
    ) -> ComplexArray:
        """Apply the edge's phases to each row. Every product moves the first axis last."""
        count, pairs = len(rows), self._k**2
        if stages is not None:
            # One block gets large pages, which cost far less to touch than many small arrays.
            stages += [rows, *np.empty((layers, *rows.shape), complex)]
        for done, kernel in enumerate(self._kernels[:layers][::-1], 1):
            into = None if stages is None else stages[done].reshape(count, -1, pairs)
            rows = np.matmul(rows.reshape(count, pairs, -1).mT, kernel, out=into).reshape(count, -1)
            self._bar.update(rows.size)
        return rows

    def _uncross(
        self, d_rows: ComplexArray, stages: list[ComplexArray], d_kernels: ComplexArray
    ) -> ComplexArray:
        """`_cross` in reverse, given its stages. All but the first are overwritten."""
        count, pairs = len(d_rows), self._k**2
        for layer, (spent, rows) in enumerate(pairwise(reversed(stages))):
            d_rotated = d_rows.reshape(count, -1, pairs)
            d_kernels[layer] += (rows.reshape(count, pairs, -1) @ d_rotated).sum(axis=0)
            np.matmul(self._kernels[layer], d_rotated.mT, out=spent.reshape(count, pairs, -1))
            d_rows = spent
        return d_rows

    def _beta_derivatives(self, d_steps: list[ComplexArray]) -> FloatArray:
        k, mixers = self._k, self._mixers
        d_pairs = np.reshape(d_steps[1:], (-1, k, k, k, k))
        d_ket = np.einsum("tabcd,tbd->tac", d_pairs, mixers.conj())
        d_bra = np.einsum("tabcd,tac->tbd", d_pairs, mixers)
        moves = 1j * get_mixer(self._angles.mixer).generators(k)[:, 0] @ mixers[:, None]
        d_betas = np.einsum("tjab,tab->tj", moves, d_ket + d_bra.conj()).real
        return d_betas.reshape(self._angles.betas.shape)


def with_conjugate(matrices: ComplexArray, rows: int | None = None) -> ComplexArray:
    """M ⊗ conj(M) for each matrix of a stack, with only the first ``rows`` of M if given."""
    count, k, _ = matrices.shape
    pairs = matrices[:, :rows, None, :, None] * matrices.conj()[:, None, :, None, :]
    return pairs.reshape(count, -1, k * k)


def _times_power(factor: ComplexArray, base: ComplexArray, exponent: int) -> ComplexArray:
    """factor · base^exponent by squaring, in pieces that stay in cache: NumPy's power is slower."""
    result, flat_base = factor.flatten(), base.ravel()
    for start in range(0, len(result), _CACHED_ENTRIES):
        piece = result[start : start + _CACHED_ENTRIES]
        square = flat_base[start : start + _CACHED_ENTRIES]
        for bit in range(exponent.bit_length()):
            square = square * square if bit else square
            if exponent >> bit & 1:
                piece *= square
    return result.reshape(factor.shape)
