"""Every edge of a cut at p = 1, in a time that grows neither with k nor with a hub's degree.

This is `one_layer` for a cut with a uniform start. Each neighbour's factor then depends only on
which of the labels (a, a′, b, b′) are equal, so 15 numbers describe the density matrix. There is
one γ, and its derivative is carried along with the products.
"""

import itertools
from collections.abc import Iterator
from typing import Any

import numba
import numpy as np

from qiskit_maxkcut.evaluators.light_cone.chunks import map_chunks, progress
from qiskit_maxkcut.evaluators.light_cone.kernels import FLOOR, divide, times
from qiskit_maxkcut.model import costs
from qiskit_maxkcut.model.angles import Angles
from qiskit_maxkcut.model.arrays import ComplexArray, FloatArray, IntArray
from qiskit_maxkcut.model.mixers import get_mixer
from qiskit_maxkcut.model.problem import MaxKCutProblem

# Each way that (a, a′, b, b′) can be equal, with labels numbered as they first appear.
_PATTERNS = [
    labels
    for count in range(4)
    for labels in itertools.product(range(4), repeat=4)
    if list(dict.fromkeys(labels)) == list(range(count + 1))
]
# The places that hold each label, as bits.
_BLOCKS = (np.array(_PATTERNS)[:, None] == np.arange(4)[:, None]) @ 2 ** np.arange(4)
# One pattern is coarser than another if each of the other's blocks lies within one of its own.
_IS_COARSER = (_BLOCKS[:, None, :, None] & ~_BLOCKS[:, None] == 0).any(axis=3).all(axis=2)
_LESS_COARSER = np.linalg.inv(_IS_COARSER).round()
# Columns of the table of products: only u's labels differ, only v's, or both, in five ways.
_U_ONLY, _V_ONLY, _PARALLEL, _SWAPPED, _KETS_EQUAL, _KET_IS_BRA, _ALL_DIFFER = range(7)
_BOTH_DIFFER = {
    (0, 1): (_PARALLEL, False),
    (1, 0): (_SWAPPED, False),
    (0, 2): (_KETS_EQUAL, False),
    (2, 1): (_KETS_EQUAL, True),
    (2, 0): (_KET_IS_BRA, False),
    (1, 2): (_KET_IS_BRA, True),
    (2, 3): (_ALL_DIFFER, False),
}
_NEGLIGIBLE = 1e-200
# A factor below this has so large a relative derivative that it cannot be subtracted out again.
_STEEP = 1e-4


class CutLayer:
    """The edges ``wanted`` of a cut, for one layer of any mixer with a shift or XOR symmetry."""

    def __init__(self, problem: MaxKCutProblem, wanted: IntArray) -> None:
        self._problem = problem
        ends = problem.edges[wanted]
        swap = problem.degrees[ends[:, 0]] < problem.degrees[ends[:, 1]]
        ends[swap] = ends[swap, ::-1]
        order = np.argsort(ends[:, 0], kind="stable")
        self._ids, self._ends = wanted[order], ends[order]
        self.seconds = 1e-3 + costs.CUT_LAYER_EDGE * len(wanted)
        self.seconds += costs.CUT_LAYER_NEIGHBOUR * problem.degrees[ends[:, 1]].sum()

    def same_label(self, angles: Angles) -> FloatArray:
        """The probability that each edge is uncut; 0 for edges that were not wanted."""
        row = angles.unitaries(self._problem.k)[0, 0, 0]
        coefficients = zip(_PATTERNS, (_pattern_coefficients(row) @ row).tolist(), strict=True)
        possible = [
            (pattern, factor) for pattern, factor in coefficients if max(pattern) < len(row)
        ]
        same = np.zeros(self._problem.num_edges)
        for ids, products, own in self._products(angles, 1):
            terms = (factor * _entries(pattern, products[0], own) for pattern, factor in possible)
            same[ids] = np.real(sum(terms))
        return same

    def gradient(self, angles: Angles) -> tuple[float, FloatArray]:
        """The share of weight that is uncut, and its gradient as `Plan.gradient` orders it."""
        k = self._problem.k
        mixer = angles.unitaries(k)[0, 0]
        sums = np.zeros((2, len(_PATTERNS)), dtype=complex)
        for ids, products, own in self._products(angles, 2):
            weights = self._problem.weights[ids]
            shares = self._problem.fraction_of(weights)
            for number, pattern in enumerate(_PATTERNS):
                if max(pattern) < k:
                    entries = shares * _entries(pattern, products[0], own)
                    rates = _column(pattern, products[1], 0) - 1j * _own_power(pattern) * weights
                    sums[:, number] += entries.sum(), (entries * rates).sum()
        # The row enters twice as a ket and twice as a bra, and each time gives an equal gradient.
        mirrored = sums[
            0, [_PATTERNS.index(_renumbered(each[2:] + each[:2])) for each in _PATTERNS]
        ]
        coefficients = _pattern_coefficients(mixer[0])
        value, d_gamma = (sums @ coefficients @ mixer[0]).real
        d_row = (sums[0] + mirrored) @ coefficients
        d_betas = -2 * (get_mixer(angles.mixer).generators(k)[:, 0, 0] @ mixer @ d_row).imag
        return float(value), np.append(d_betas, d_gamma)

    def _products(
        self, angles: Angles, orders: int
    ) -> Iterator[tuple[IntArray, ComplexArray, ComplexArray]]:
        """For each chunk: its edges, their `_neighbor_products` and their own phases."""
        problem, k, gamma = self._problem, self._problem.k, angles.gammas[0]
        starts, neighbors, weights, edge_ids = problem.adjacency
        own = np.exp(-1j * gamma * problem.weights)
        phases = own[edge_ids]

        def evaluate(chunk: slice) -> ComplexArray:
            ends = self._ends[chunk]
            products = np.empty((orders, len(ends), 7), dtype=complex)
            _neighbor_products(k, starts, neighbors, phases, weights, ends, products)
            return products

        with progress("Light cones", self.seconds) as advance:
            for chunk, products in map_chunks(evaluate, len(self._ids), 7):
                ids = self._ids[chunk]
                yield ids, products, own[ids]
                advance(self.seconds * len(ids) / len(self._ids))


def _pattern_coefficients(row: ComplexArray) -> ComplexArray:
    """What each pattern's entries add to the probability that u and v end on one label.

    ``row`` is the mixer's first row; by symmetry every row adds as much. Sums over labels that
    are free to coincide factorise, and the coarser patterns are then subtracted. The factor
    ``row[a]`` and the sum over a are left to the caller.
    """
    products = np.ones((1, len(row)), dtype=complex)  # One for each subset of the four labels.
    for factor in (1, row.conj(), row, row.conj()):
        products = np.concatenate([products, products * factor])
    sums = np.where(_BLOCKS[:, 1:], products.sum(axis=1)[_BLOCKS[:, 1:]], 1)
    return _LESS_COARSER @ (products[_BLOCKS[:, 0]] * sums.prod(axis=1)[:, None]) / len(row)


def _renumbered(labels: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(map(list(dict.fromkeys(labels)).index, labels))


def _own_power(pattern: tuple[int, ...]) -> int:
    a, a_bra, b, b_bra = pattern
    return (a == b) - (a_bra == b_bra)


def _column(pattern: tuple[int, ...], table: ComplexArray, otherwise: int) -> Any:
    a, a_bra, b, b_bra = pattern
    if a != a_bra and b != b_bra:
        column, conjugate = _BOTH_DIFFER[b, b_bra]
        return table[:, column].conj() if conjugate else table[:, column]
    if a != a_bra or b != b_bra:
        return table[:, _U_ONLY if a != a_bra else _V_ONLY]
    return otherwise


def _entries(pattern: tuple[int, ...], products: ComplexArray, own: ComplexArray) -> Any:
    """Each edge's density matrix at this pattern, times k²."""
    entries, power = _column(pattern, products, 1), _own_power(pattern)
    return entries * (own if power > 0 else own.conj()) if power else entries


@numba.njit(cache=True, nogil=True, error_model="numpy")
def _neighbor_products(
    k: int,
    starts: IntArray,
    neighbors: IntArray,
    phases: ComplexArray,
    weights: FloatArray,
    ends: IntArray,
    out: ComplexArray,
) -> None:
    """Multiply up the neighbours' factors. Edges come grouped by u, their end of higher degree.

    Only v's neighbours are visited for each edge, so a hub costs its degree once. If there is an
    ``out[1]``, it gets the *rates*: each product's derivative in γ, over the product.
    """
    slot_at_u = np.zeros(len(starts), np.int64)
    shared_in = np.zeros(len(starts), np.int64)
    all_of_u, rate_of_u, is_steep, with_rates = 1.0, 0.0, False, len(out) > 1
    for edge in range(len(ends)):
        u, v, row, rates = ends[edge, 0], ends[edge, 1], out[0, edge], out[-1, edge]
        if edge == 0 or u != ends[edge - 1, 0]:
            all_of_u, rate_of_u, is_steep = 1.0, 0.0, False
            for slot in range(starts[u], starts[u + 1]):
                slot_at_u[neighbors[slot]] = slot
                all_of_u *= _lone_factor(k, phases[slot])
                if with_rates:
                    rate_of_u += _lone_rate(k, phases[slot], weights[slot])
                    is_steep |= abs(_lone_factor(k, phases[slot])) < _STEEP
        for column in range(7):
            rates[column] = 0
            row[column] = 1
        only_u = only_v = 1.0
        rate_u = rate_v = 0.0
        shared_in[v] = edge + 1
        for slot in range(starts[v], starts[v + 1]):
            other = slot_at_u[neighbors[slot]]
            if starts[u] <= other < starts[u + 1] and neighbors[other] == neighbors[slot]:
                shared_in[neighbors[slot]] = edge + 1
                _include_shared(k, phases[other], phases[slot], row)
                if with_rates:
                    to_u, to_v = phases[other], phases[slot]
                    _add_shared_rates(k, to_u, to_v, weights[other], weights[slot], rates)
            elif neighbors[slot] != u:
                only_v *= _lone_factor(k, phases[slot])
                if with_rates:
                    rate_v += _lone_rate(k, phases[slot], weights[slot])
        if abs(all_of_u) > 1e10 * _NEGLIGIBLE and not is_steep:
            own = slot_at_u[v]
            only_u = all_of_u / (row[_U_ONLY].real * _lone_factor(k, phases[own]))
            if with_rates:
                rate_u = rate_of_u - rates[_U_ONLY].real - _lone_rate(k, phases[own], weights[own])
        else:
            for slot in range(starts[u], starts[u + 1]):
                if shared_in[neighbors[slot]] != edge + 1:
                    only_u *= _lone_factor(k, phases[slot])
                    if with_rates:
                        rate_u += _lone_rate(k, phases[slot], weights[slot])
                    if abs(only_u) < FLOOR**2:
                        break
        for column in range(7):
            has_u, has_v = column != _V_ONLY, column != _U_ONLY
            row[column] *= (only_u if has_u else 1.0) * (only_v if has_v else 1.0)
            if with_rates:
                rates[column] += has_u * rate_u + has_v * rate_v


@numba.njit(cache=True, nogil=True, inline="always")
def _lone_factor(k: int, phase: complex) -> float:
    """The factor of a neighbour joined to just one vertex whose ket and bra labels differ."""
    return (k - 2 + 2 * phase.real) * (1 / k) + FLOOR


@numba.njit(cache=True, nogil=True, inline="always")
def _lone_rate(k: int, phase: complex, weight: float) -> float:
    return 2 * weight * phase.imag * (1 / k) / _lone_factor(k, phase)


@numba.njit(cache=True, nogil=True, inline="always")
def _other_factors(k: int, to_u: complex, to_v: complex) -> tuple[complex, complex, float]:
    """The factors of a vertex that closes a triangle, where three or four labels differ."""
    kets_equal = (k - 3 + times(to_u, to_v) + (to_u + to_v).conjugate()) * (1 / k)
    ket_is_bra = (k - 3 + times(to_u, to_v.conjugate()) + to_u.conjugate() + to_v) * (1 / k)
    all_differ = (k - 4 + 2 * (to_u + to_v).real) * (1 / k)
    return kets_equal + FLOOR, ket_is_bra + FLOOR, all_differ + FLOOR


@numba.njit(cache=True, nogil=True, error_model="numpy")
def _include_shared(k: int, to_u: complex, to_v: complex, row: ComplexArray) -> None:
    """Multiply in the factors of a vertex that closes a triangle."""
    row[_U_ONLY] *= _lone_factor(k, to_u)
    row[_V_ONLY] *= _lone_factor(k, to_v)
    row[_PARALLEL] *= _lone_factor(k, times(to_u, to_v))
    row[_SWAPPED] *= _lone_factor(k, times(to_u, to_v.conjugate()))
    kets_equal, ket_is_bra, all_differ = _other_factors(k, to_u, to_v)
    if k >= 3:
        row[_KETS_EQUAL] *= kets_equal
        row[_KET_IS_BRA] *= ket_is_bra
    if k >= 4:
        row[_ALL_DIFFER] *= all_differ
    for column in range(7):  # Subnormal numbers would slow dense graphs down.
        if abs(row[column].real) + abs(row[column].imag) < _NEGLIGIBLE:
            row[column] = 0


@numba.njit(cache=True, nogil=True, error_model="numpy")
def _add_shared_rates(
    k: int, to_u: complex, to_v: complex, w_u: float, w_v: float, rates: ComplexArray
) -> None:
    along, against = times(to_u, to_v), times(to_u, to_v.conjugate())
    rates[_U_ONLY] += _lone_rate(k, to_u, w_u)
    rates[_V_ONLY] += _lone_rate(k, to_v, w_v)
    rates[_PARALLEL] += _lone_rate(k, along, w_u + w_v)
    rates[_SWAPPED] += _lone_rate(k, against, w_u - w_v)
    kets_equal, ket_is_bra, all_differ = _other_factors(k, to_u, to_v)
    by_u, by_v, unit_rate = w_u * to_u, w_v * to_v, 1j * (1 / k)
    if k >= 3:
        change = (by_u + by_v).conjugate() - (w_u + w_v) * along
        rates[_KETS_EQUAL] += divide(unit_rate * change, kets_equal)
        change = by_u.conjugate() - by_v - (w_u - w_v) * against
        rates[_KET_IS_BRA] += divide(unit_rate * change, ket_is_bra)
    if k >= 4:
        rates[_ALL_DIFFER] += 2 * (by_u + by_v).imag * (1 / k) / all_differ
