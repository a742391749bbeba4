"""Every edge of any model at p = 1, triangles included.

The density matrix of an edge uv before the mixer has an entry for each (a, a′, b, b′): the ket
and bra labels of u and of v. Each other neighbour multiplies it by one factor. A *lone* neighbour
is joined to one end, so its factor has two labels. A *shared* one closes a triangle.
"""

from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

from qiskit_maxkcut.evaluators.light_cone.chunks import CHUNK_ENTRIES, chunks
from qiskit_maxkcut.evaluators.light_cone.graph import ConeGraph
from qiskit_maxkcut.evaluators.light_cone.kernels import FLOOR, divide, times
from qiskit_maxkcut.evaluators.light_cone.messages import Messages, Part, Pulled
from qiskit_maxkcut.evaluators.light_cone.tables import Paths
from qiskit_maxkcut.model import costs
from qiskit_maxkcut.model.arrays import ComplexArray, FloatArray, IntArray

# The reverse pass divides by factors that may be nearly 0, so it must get the very same bits as
# the forward pass. That rules out fastmath here, and calls for `times`.

# Smaller products are set to 0, since subnormal numbers would slow dense graphs down.
_NEGLIGIBLE = 1e-100


class OneLayer(Part):
    """Some edges, ready to be evaluated in any model of one layer."""

    def __init__(self, graph: ConeGraph, edges: IntArray) -> None:
        self._graph, self._slots, self.count = graph, graph.slots[edges], len(edges)
        self._entries = graph.free_labels * graph.k**3
        visits = float(graph.degrees[graph.edges[edges]].sum())
        triangles = visits**2 / (4 * max(1, self.count) * graph.num_vertices)
        work = visits * graph.free_labels + (3 * self.count + triangles) * float(self._entries)
        self.seconds = 2e-4 + costs.CONE_ONE_LAYER_PRODUCT * graph.k * work

    def bytes_needed(self, gradient: bool) -> float:
        lone = len(self._graph.neighbors) * self._graph.free_labels * self._graph.k
        return 16 * (1 + gradient) * (lone + 4 * max(self._entries, CHUNK_ENTRIES))

    def _evaluate(self, messages: Messages, observables: FloatArray | None) -> FloatArray:
        graph, tables, k = self._graph, messages.tables, self._graph.k
        width = graph.free_labels * k
        places = np.arange(k * k).reshape(k, k) if graph.differences is None else graph.differences
        shares: FloatArray = np.square(abs(tables.states))
        chances = shares[tables.rows_of(np.arange(graph.num_vertices))]
        model = graph.neighbors, graph.table_at, tables.phases[0], chances
        lone = _lone_factors(*model, graph.free_labels)
        common = *model, graph.starts, graph.owners, places, lone
        joints, d_lone = np.empty((self.count, k, k)), np.zeros_like(lone)
        weights = None if observables is None else graph.over_symmetry(observables) + 0j
        for chunk in chunks(self.count, self._entries):
            slots = self._slots[chunk]
            u, v = (Paths(tables, graph.owners[side], 1) for side in slots.T)
            left, right = (u.last * u.before)[:, :, :width], v.last * v.before
            density = _densities(*common, slots)
            half = _times(density, right.mT)
            joints[chunk] = _times(half.mT, left.mT).mT.real
            if weights is not None:
                weighted = _times(weights[chunk].mT, left)
                d_left = np.zeros((len(slots), k, k * k), dtype=complex)
                d_left[:, :, :width] = weights[chunk] @ half.mT
                pulls = (u, d_left), (v, weighted @ density)
                gradients = [(0, end.rows, end.pull(None, d * end.before)) for end, d in pulls]
                messages.collect(Pulled([], [], gradients))
                density *= _times(weighted.mT, right)
                _densities_back(*common, slots, density, d_lone, messages.gradients.phases[0])
            messages.advance(self.seconds * len(slots) / self.count)
        if weights is not None:
            _lone_factors_back(*model, d_lone / lone, messages.gradients.phases[0])
        return graph.over_symmetry(joints)


def _times(stack: NDArray[Any], other: NDArray[Any]) -> ComplexArray:
    """``stack @ other``, as one large product where ``other`` is a single matrix."""
    if len(other) > 1:
        return stack @ other
    return (stack.reshape(-1, stack.shape[-1]) @ other[0]).reshape(*stack.shape[:2], -1)


@numba.njit(cache=True, nogil=True)
def _lone_factors(
    neighbors: IntArray, table_at: IntArray, phases: ComplexArray, chances: FloatArray, kets: int
) -> ComplexArray:
    """What the neighbour at each slot gives, over the ket and bra label of the slot's owner."""
    k = phases.shape[1]
    lone = np.empty((len(neighbors), kets * k), np.complex128)
    for slot in range(len(neighbors)):
        t, w = table_at[slot], neighbors[slot]
        for ket in range(kets):
            for bra in range(k):
                total = 0j
                for c in range(k):
                    total += chances[w, c] * phases[t, ket, c] * phases[t, bra, c].conjugate()
                lone[slot, ket * k + bra] = total + FLOOR
    return lone


@numba.njit(cache=True, nogil=True)
def _lone_factors_back(
    neighbors: IntArray,
    table_at: IntArray,
    phases: ComplexArray,
    chances: FloatArray,
    d_lone: ComplexArray,
    d_phases: ComplexArray,
) -> None:
    k = phases.shape[1]
    for slot in range(len(neighbors)):
        t, w = table_at[slot], neighbors[slot]
        for ket in range(d_lone.shape[1] // k):
            for c in range(k):
                total = 0j
                for bra in range(k):
                    total += d_lone[slot, ket * k + bra] * phases[t, bra, c].conjugate()
                d_phases[t, ket, c] += chances[w, c] * total


@numba.njit(cache=True, nogil=True)
def _densities(
    neighbors: IntArray,
    table_at: IntArray,
    phases: ComplexArray,
    chances: FloatArray,
    starts: IntArray,
    owners: IntArray,
    places: IntArray,
    lone: ComplexArray,
    slots: IntArray,
) -> ComplexArray:
    """The product of all factors of each edge, with rows (a, a′) and columns (b, b′)."""
    k, width = phases.shape[1], lone.shape[1]
    out = np.empty((len(slots), width, k * k), np.complex128)
    slot_of, listed = np.full(len(starts), -1), np.empty((4, len(starts)), np.int64)
    alone, kets = np.empty((2, width), np.complex128), np.empty((k, k, k), np.complex128)
    factor = np.empty((width, k * k), np.complex128)
    for edge in range(len(slots)):
        counts = _sort_neighbors(neighbors, starts, owners, slots[edge], slot_of, listed)
        for side in range(2):
            for i in range(width):
                product = 1 + 0j
                for index in range(counts[side]):
                    product *= lone[listed[side, index], i]
                    if abs(product.real) + abs(product.imag) < _NEGLIGIBLE:
                        product = 0j
                        break
                alone[side, i] = product
        t = table_at[slots[edge, 0]]
        for a in range(width // k):
            for a_bra in range(k):
                for b in range(k):
                    ket = alone[0, a * k + a_bra] * phases[t, a, b]
                    for b_bra in range(k):
                        bra = alone[1, places[b, b_bra]] * phases[t, a_bra, b_bra].conjugate()
                        out[edge, a * k + a_bra, b * k + b_bra] = ket * bra
        for index in range(counts[2]):
            at_u, at_v = listed[2, index], listed[3, index]
            w = neighbors[at_u]
            _shared_factor(phases, table_at[at_u], table_at[at_v], chances, w, kets, factor)
            for i in range(width):
                for j in range(k * k):
                    product = out[edge, i, j] * factor[i, j]
                    is_negligible = abs(product.real) + abs(product.imag) < _NEGLIGIBLE
                    out[edge, i, j] = 0j if is_negligible else product
    return out


@numba.njit(cache=True, nogil=True)
def _densities_back(
    neighbors: IntArray,
    table_at: IntArray,
    phases: ComplexArray,
    chances: FloatArray,
    starts: IntArray,
    owners: IntArray,
    places: IntArray,
    lone: ComplexArray,
    slots: IntArray,
    shares: ComplexArray,
    lone_shares: ComplexArray,
    d_phases: ComplexArray,
) -> None:
    """``shares`` is the density times its gradient. Over a factor, that is the factor's."""
    k, width = phases.shape[1], lone.shape[1]
    slot_of, listed = np.full(len(starts), -1), np.empty((4, len(starts)), np.int64)
    alone, kets = np.empty((2, width), np.complex128), np.empty((k, k, k), np.complex128)
    factor = np.empty((width, k * k), np.complex128)
    for edge in range(len(slots)):
        counts = _sort_neighbors(neighbors, starts, owners, slots[edge], slot_of, listed)
        alone[:], t = 0, table_at[slots[edge, 0]]
        for a in range(width // k):
            for b in range(k):
                total = 0j
                for a_bra in range(k):
                    for b_bra in range(k):
                        share = shares[edge, a * k + a_bra, b * k + b_bra]
                        alone[0, a * k + a_bra] += share
                        alone[1, places[b, b_bra]] += share
                        total += share
                d_phases[t, a, b] += total * phases[t, a, b].conjugate()
        for side in range(2):
            for index in range(counts[side]):
                for i in range(width):
                    lone_shares[listed[side, index], i] += alone[side, i]
        for index in range(counts[2]):
            to_u, to_v = table_at[listed[2, index]], table_at[listed[3, index]]
            w = neighbors[listed[2, index]]
            _shared_factor(phases, to_u, to_v, chances, w, kets, factor)
            for i in range(width):
                for j in range(k * k):
                    factor[i, j] = divide(shares[edge, i, j], factor[i, j])
            for a in range(width // k):
                for b in range(k):
                    for c in range(k):
                        total = 0j
                        for a_bra in range(k):
                            for b_bra in range(k):
                                bra = kets[a_bra, b_bra, c].conjugate()
                                total += factor[a * k + a_bra, b * k + b_bra] * bra
                        d_phases[to_u, a, c] += total * chances[w, c] * phases[to_v, b, c]
                        d_phases[to_v, b, c] += total * chances[w, c] * phases[to_u, a, c]


@numba.njit(cache=True, nogil=True)
def _sort_neighbors(
    neighbors: IntArray,
    starts: IntArray,
    owners: IntArray,
    own_slots: IntArray,
    slot_of: IntArray,
    listed: IntArray,
) -> tuple[int, int, int]:
    """List the slots of u's lone neighbours, of v's, and of shared ones at u and at v."""
    u, v = owners[own_slots[0]], owners[own_slots[1]]
    of_u = of_v = shared = 0
    for slot in range(starts[u], starts[u + 1]):
        slot_of[neighbors[slot]] = slot
    for slot in range(starts[v], starts[v + 1]):
        w = neighbors[slot]
        if slot_of[w] >= 0:
            listed[2, shared], listed[3, shared] = slot_of[w], slot
            slot_of[w] = -1
            shared += 1
        elif w != u:
            listed[1, of_v] = slot
            of_v += 1
    for slot in range(starts[u], starts[u + 1]):
        if slot_of[neighbors[slot]] >= 0 and neighbors[slot] != v:
            listed[0, of_u] = slot
            of_u += 1
        slot_of[neighbors[slot]] = -1
    return of_u, of_v, shared


@numba.njit(cache=True, nogil=True, inline="always")
def _shared_factor(
    phases: ComplexArray,
    to_u: int,
    to_v: int,
    chances: FloatArray,
    w: int,
    kets: ComplexArray,
    out: ComplexArray,
) -> None:
    k = len(kets)
    for a in range(k):
        for b in range(k):
            for c in range(k):
                kets[a, b, c] = times(phases[to_u, a, c], phases[to_v, b, c])
    for a in range(len(out) // k):
        for a_bra in range(k):
            for b in range(k):
                for b_bra in range(k):
                    total = 0j
                    for c in range(k):
                        both = times(kets[a, b, c], kets[a_bra, b_bra, c].conjugate())
                        total += times(chances[w, c] + 0j, both)
                    out[a * k + a_bra, b * k + b_bra] = total + FLOOR
