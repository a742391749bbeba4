"""Every edge of any graph at p = 1, triangles included.

The density matrix of an edge uv before the mixer has an entry for each (a, a′, b, b′): the ket
and bra labels of u and of v. Each other neighbour multiplies it by one factor, which depends only
on which of the four labels are equal. So 15 numbers describe the matrix, whatever k is.
"""

import itertools
import math
from typing import Any

import numba
import numpy as np

from qiskit_maxkcut.evaluators.light_cone.chunks import for_each_chunk
from qiskit_maxkcut.model.angles import Angles
from qiskit_maxkcut.model.arrays import ComplexArray, FloatArray, IntArray
from qiskit_maxkcut.model.mixers import mixer_matrices
from qiskit_maxkcut.model.problem import MaxKCutProblem

# Each way that (a, a′, b, b′) can be equal, with labels numbered as they first appear.
_PATTERNS = [
    labels
    for labels in itertools.product(range(4), repeat=4)
    if all(label <= max(labels[:i], default=-1) + 1 for i, label in enumerate(labels))
]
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


class OneLayer:
    """The edges ``wanted`` of a problem, ready to be evaluated at any angles of one layer."""

    def __init__(self, problem: MaxKCutProblem, wanted: IntArray) -> None:
        self._problem = problem
        ends = problem.edges[wanted]
        swap = problem.degrees[ends[:, 0]] < problem.degrees[ends[:, 1]]
        ends[swap] = ends[swap, ::-1]
        order = np.argsort(ends[:, 0], kind="stable")
        self._ids, self._ends = wanted[order], ends[order]
        self.seconds = 1e-3 + 2e-7 * len(wanted) + 1e-8 * problem.degrees[ends[:, 1]].sum()

    def same_label(self, angles: Angles) -> FloatArray:
        """The probability that each edge is uncut; 0 for edges that were not wanted."""
        problem, k, gamma = self._problem, self._problem.k, angles.gammas[0]
        starts, neighbors, weights, _ = problem.adjacency
        phases = np.exp(-1j * gamma * weights)
        coefficients = _pattern_coefficients(mixer_matrices(k, angles)[0, 0])
        same = np.zeros(problem.num_edges)

        def evaluate(chunk: slice) -> None:
            ids = self._ids[chunk]
            products = np.empty((len(ids), 7), dtype=complex)
            _neighbor_products(k, starts, neighbors, phases, self._ends[chunk], products)
            same[ids] = _measure(products, np.exp(-1j * gamma * problem.weights[ids]), coefficients)

        for_each_chunk(evaluate, len(self._ids), 7)
        return same


def _pattern_coefficients(row: ComplexArray) -> dict[tuple[int, ...], complex]:
    """What each pattern's entries add to the probability that u and v end on one label.

    ``row`` is the mixer's first row; by symmetry every row adds as much. Sums over labels that
    are free to coincide factorise, and the coarser patterns are then subtracted.
    """
    k, factors = len(row), [row, row.conj()] * 2
    exact: dict[tuple[int, ...], complex] = {}
    for pattern in sorted((each for each in _PATTERNS if max(each) < k), key=max):
        blocks = [[i for i in range(4) if pattern[i] == label] for label in set(pattern)]
        free = math.prod(np.prod([factors[i] for i in block], axis=0).sum() for block in blocks)
        exact[pattern] = free / k - sum(
            value
            for coarser, value in exact.items()
            if all(coarser[i] == coarser[block[0]] for block in blocks for i in block)
        )
    return exact


def _measure(
    products: ComplexArray, phases: ComplexArray, coefficients: dict[tuple[int, ...], complex]
) -> FloatArray:
    total = np.zeros(len(phases), dtype=complex)
    own_factor: dict[int, Any] = {0: 1, 1: phases, -1: phases.conj()}
    for (a, a_bra, b, b_bra), coefficient in coefficients.items():
        term = coefficient * own_factor[(a == b) - (a_bra == b_bra)]
        if a != a_bra and b != b_bra:
            column, conjugate = _BOTH_DIFFER[b, b_bra]
            term = term * (products[:, column].conj() if conjugate else products[:, column])
        elif a != a_bra or b != b_bra:
            term = term * products[:, _U_ONLY if a != a_bra else _V_ONLY]
        total += term
    return total.real


@numba.njit(cache=True, nogil=True)
def _neighbor_products(
    k: int,
    starts: IntArray,
    neighbors: IntArray,
    phases: ComplexArray,
    ends: IntArray,
    out: ComplexArray,
) -> None:
    """Multiply up the neighbours' factors. Edges come grouped by u, their end of higher degree.

    Only v's neighbours are visited for each edge, so a hub costs its degree once.
    """
    slot_at_u = np.zeros(len(starts), np.int64)
    shared_in = np.zeros(len(starts), np.int64)
    all_of_u = 1.0
    for edge in range(len(ends)):
        u, v, row = ends[edge, 0], ends[edge, 1], out[edge]
        if edge == 0 or u != ends[edge - 1, 0]:
            all_of_u = 1.0
            for slot in range(starts[u], starts[u + 1]):
                slot_at_u[neighbors[slot]] = slot
                all_of_u *= _lone_factor(k, phases[slot])
        for column in range(7):
            row[column] = 1
        only_u = only_v = 1.0
        shared_in[v] = edge + 1
        for slot in range(starts[v], starts[v + 1]):
            other = slot_at_u[neighbors[slot]]
            if starts[u] <= other < starts[u + 1] and neighbors[other] == neighbors[slot]:
                shared_in[neighbors[slot]] = edge + 1
                _include_shared(k, phases[other], phases[slot], row)
            elif neighbors[slot] != u:
                only_v *= _lone_factor(k, phases[slot])
        if abs(all_of_u) > 1e10 * _NEGLIGIBLE:
            only_u = all_of_u / (row[_U_ONLY].real * _lone_factor(k, phases[slot_at_u[v]]))
        else:
            for slot in range(starts[u], starts[u + 1]):
                if shared_in[neighbors[slot]] != edge + 1:
                    only_u *= _lone_factor(k, phases[slot])
                    if abs(only_u) < 1e-30:
                        break
        row[_U_ONLY] *= only_u
        row[_V_ONLY] *= only_v
        for column in range(_PARALLEL, 7):
            row[column] *= only_u * only_v


@numba.njit(cache=True, nogil=True)
def _lone_factor(k: int, phase: complex) -> float:
    """The factor of a neighbour joined to just one vertex whose ket and bra labels differ."""
    return (k - 2 + 2 * phase.real) / k


@numba.njit(cache=True, nogil=True)
def _include_shared(k: int, to_u: complex, to_v: complex, row: ComplexArray) -> None:
    """Multiply in the factors of a vertex that closes a triangle."""
    along, against, share = to_u * to_v, to_u * to_v.conjugate(), 1 / k
    row[_U_ONLY] *= _lone_factor(k, to_u)
    row[_V_ONLY] *= _lone_factor(k, to_v)
    row[_PARALLEL] *= _lone_factor(k, along)
    row[_SWAPPED] *= _lone_factor(k, against)
    if k >= 3:
        row[_KETS_EQUAL] *= (k - 3 + along + (to_u + to_v).conjugate()) * share
        row[_KET_IS_BRA] *= (k - 3 + against + to_u.conjugate() + to_v) * share
    if k >= 4:
        row[_ALL_DIFFER] *= (k - 4 + 2 * (to_u + to_v).real) * share
    for column in range(7):  # Subnormal numbers would slow dense graphs down.
        if abs(row[column].real) + abs(row[column].imag) < _NEGLIGIBLE:
            row[column] = 0
