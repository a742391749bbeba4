"""Every edge of a cut at p = 1, in a time that grows neither with k nor with a hub's degree.

This is `one_layer` for a cut with a uniform start. Each neighbour's factor then depends only on
which of the labels (a, a′, b, b′) are equal, so 15 numbers describe the density matrix. There is
one γ, and its derivative is carried along with the products.
"""

import itertools
from collections.abc import Iterator

import numba
import numpy as np

from qiskit_maxkcut.evaluators.light_cone.chunks import map_chunks, progress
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
# The products that the neighbours give, by the pattern that has each: only u's labels differ, only
# v's, or both do, in five ways. Any other pattern has one of these or its conjugate.
_PRODUCTS: list[tuple[int, ...]] = [
    (0, 1, 0, 0),
    (0, 0, 0, 1),
    *((0, 1, *v) for v in [(0, 1), (1, 0), (0, 2), (2, 0), (2, 3)]),
]
# A product below the first adds nothing. One below the second is too near underflow to divide.
_NEGLIGIBLE, _TINY = 1e-40, 1e-190
# A factor below this has so large a relative derivative that it cannot be divided out again.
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
        coefficients = _pattern_coefficients(row) @ row
        same = np.zeros(self._problem.num_edges)
        for ids, entries in self._entries(angles, orders=1):
            same[ids] = np.real(sum(coefficients[number] * entry[0] for number, entry in entries))
        return same

    def gradient(self, angles: Angles) -> tuple[float, FloatArray]:
        """The share of weight that is uncut, and its gradient as `Plan.gradient` orders it."""
        k = self._problem.k
        mixer = angles.unitaries(k)[0, 0]
        sums = np.zeros((2, len(_PATTERNS)), dtype=complex)
        for ids, entries in self._entries(angles, orders=2):
            shares = self._problem.fraction_of(self._problem.weights[ids]) + 0j
            for number, entry in entries:
                sums[:, number] += entry @ shares
        # The row enters twice as a ket and twice as a bra, and each time gives an equal gradient.
        mirrored = [_PATTERNS.index(_renumbered(each[2:] + each[:2])) for each in _PATTERNS]
        coefficients = _pattern_coefficients(mixer[0])
        value, d_gamma = (sums @ coefficients @ mixer[0]).real
        d_row = (sums[0] + sums[0, mirrored]) @ coefficients
        d_betas = -2 * (get_mixer(angles.mixer).generators(k)[:, 0, 0] @ mixer @ d_row).imag
        return float(value), np.append(d_betas, d_gamma)

    def _entries(
        self, angles: Angles, orders: int
    ) -> Iterator[tuple[IntArray, Iterator[tuple[int, ComplexArray]]]]:
        """For each chunk: its edges, and their `_densities`."""
        problem, k, gamma = self._problem, self._problem.k, angles.gammas[0]
        starts, neighbors, weights, edge_ids = problem.adjacency
        own = np.exp(-1j * gamma * problem.weights)
        phases = own[edge_ids]

        def evaluate(chunk: slice) -> ComplexArray:
            ends = self._ends[chunk]
            products = np.empty((len(_PRODUCTS), orders, len(ends)), dtype=complex)
            _neighbor_products(k, starts, neighbors, phases, weights, ends, products)
            return products

        with progress("Light cones", self.seconds) as advance:
            for chunk, products in map_chunks(evaluate, len(self._ids), len(_PRODUCTS)):
                ids = self._ids[chunk]
                yield ids, _densities(k, products, own[ids], problem.weights[ids])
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


def _densities(
    k: int, products: ComplexArray, own: ComplexArray, weights: FloatArray
) -> Iterator[tuple[int, ComplexArray]]:
    """Each possible pattern's number, and k² times the edges' density matrices there.

    The derivatives in γ are a second row, if ``products`` has them.
    """
    for number, (a, a_bra, b, b_bra) in enumerate(_PATTERNS):
        if max(a, a_bra, b, b_bra) >= k:
            continue
        if a == a_bra and b == b_bra:
            entries = np.zeros(products.shape[1:], dtype=complex)
            entries[0] = 1
        elif a == a_bra or b == b_bra:
            entries = products[int(a == a_bra)]
        elif (a, a_bra, b, b_bra) in _PRODUCTS:
            entries = products[_PRODUCTS.index((a, a_bra, b, b_bra))]
        else:  # Swapping ket and bra conjugates an entry.
            entries = products[_PRODUCTS.index(_renumbered((a_bra, a, b_bra, b)))].conj()
        if power := (a == b) - (a_bra == b_bra):
            entries = entries * (own if power > 0 else own.conj())
            entries[1:] -= 1j * power * weights * entries[: len(entries) - 1]
        yield number, entries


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

    Only v's neighbours are visited for each edge, so a hub costs its degree once. Each product
    comes with its derivative in γ, which ``out`` gets if it has a second row.
    """
    slot_at_u, shared_in = np.zeros(len(starts), np.int64), np.zeros(len(starts), np.int64)
    all_of_u, is_steep, with_derivatives = (1.0, 0.0), False, out.shape[1] > 1
    row = np.empty((out.shape[1], len(out)), np.complex128)
    for edge in range(len(ends)):
        u, v = ends[edge, 0], ends[edge, 1]
        if edge == 0 or u != ends[edge - 1, 0]:
            all_of_u, is_steep = (1.0, 0.0), False
            for slot in range(starts[u], starts[u + 1]):
                slot_at_u[neighbors[slot]] = slot
                factor = _lone_factor(k, phases[slot], weights[slot])
                all_of_u = _product(all_of_u, factor)
                is_steep |= with_derivatives and abs(factor[0]) < _STEEP
        for column in range(len(out)):
            row[-1, column], row[0, column] = 0, 1
        only_u = only_v = (1.0, 0.0)
        not_lone = _lone_factor(k, phases[slot_at_u[v]], weights[slot_at_u[v]])
        shared_in[v] = edge + 1
        for slot in range(starts[v], starts[v + 1]):
            other = slot_at_u[neighbors[slot]]
            if starts[u] <= other < starts[u + 1] and neighbors[other] == neighbors[slot]:
                shared_in[neighbors[slot]] = edge + 1
                not_lone = _product(not_lone, _lone_factor(k, phases[other], weights[other]))
                _include_shared(k, phases[other], phases[slot], weights[other], weights[slot], row)
            elif neighbors[slot] != u:
                only_v = _product(only_v, _lone_factor(k, phases[slot], weights[slot]))
        if abs(all_of_u[0]) > _TINY and not is_steep:
            quotient = all_of_u[0] / not_lone[0]
            only_u = quotient, (all_of_u[1] - quotient * not_lone[1]) / not_lone[0]
        else:
            for slot in range(starts[u], starts[u + 1]):
                if shared_in[neighbors[slot]] != edge + 1:
                    only_u = _product(only_u, _lone_factor(k, phases[slot], weights[slot]))
                    if abs(only_u[0]) + abs(only_u[1] / weights[slot]) < _NEGLIGIBLE:
                        break
        both = _product(only_u, only_v)
        for column in range(len(out)):
            lone = only_u if column == 0 else only_v if column == 1 else both
            out[column, -1, edge] = row[0, column] * lone[1] + row[-1, column] * lone[0]
            out[column, 0, edge] = row[0, column] * lone[0]


@numba.njit(inline="always")
def _product(x: tuple[float, float], y: tuple[float, float]) -> tuple[float, float]:
    """The product rule, for pairs of a value and its derivative."""
    return x[0] * y[0], x[0] * y[1] + x[1] * y[0]


@numba.njit(inline="always")
def _lone_factor(k: int, phase: complex, weight: float) -> tuple[float, float]:
    """The factor of a neighbour joined to just one vertex whose ket and bra labels differ."""
    return (k - 2 + 2 * phase.real) * (1 / k), 2 * weight * phase.imag * (1 / k)


@numba.njit(inline="always")
def _include_shared(
    k: int, to_u: complex, to_v: complex, w_u: float, w_v: float, products: ComplexArray
) -> None:
    """Multiply in the factors of a vertex that closes a triangle."""
    along, against = to_u * to_v, to_u * to_v.conjugate()
    factors = _shared_factors(k, 1.0, to_u, to_v, along, against)
    # Patterns of more than k labels never occur, and their products could overflow.
    count = 4 if k == 2 else 6 if k == 3 else 7
    if len(products) > 1:
        d_along, d_against = -1j * (w_u + w_v) * along, -1j * (w_u - w_v) * against
        d_factors = _shared_factors(k, 0.0, -1j * w_u * to_u, -1j * w_v * to_v, d_along, d_against)
        for i in range(count):
            products[1, i] = _flushed(products[1, i] * factors[i] + products[0, i] * d_factors[i])
    for i in range(count):
        products[0, i] = _flushed(products[0, i] * factors[i])


@numba.njit(inline="always")
def _flushed(x: complex) -> complex:
    """Subnormal numbers would slow dense graphs down."""
    return 0j if abs(x.real) + abs(x.imag) < 1e-300 else x


@numba.njit(inline="always")
def _shared_factors(
    k: int, one: float, to_u: complex, to_v: complex, along: complex, against: complex
) -> tuple[complex, ...]:
    """A factor for each of `_PRODUCTS`. They are linear, so derivatives give their derivatives."""
    each = 1 / k
    return (
        complex(each * ((k - 2) * one + 2 * to_u.real)),
        complex(each * ((k - 2) * one + 2 * to_v.real)),
        complex(each * ((k - 2) * one + 2 * along.real)),
        complex(each * ((k - 2) * one + 2 * against.real)),
        each * ((k - 3) * one + along + (to_u + to_v).conjugate()),
        each * ((k - 3) * one + against + to_u.conjugate() + to_v),
        complex(each * ((k - 4) * one + 2 * (to_u + to_v).real)),
    )
