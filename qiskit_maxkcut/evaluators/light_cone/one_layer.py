"""Every edge of any model at p = 1, triangles included.

The density matrix of an edge uv before the mixer has an entry for each (a, a′, b, b′): the ket
and bra labels of u and of v. Each other neighbour multiplies it by one factor. A *lone* neighbour
is joined to one end, so its factor has two labels. A *shared* one closes a triangle.

Only triangles need a compiled loop, so a graph without any waits for no compiler.
"""

from functools import lru_cache, partial
from itertools import pairwise
from typing import NamedTuple

import numba
import numpy as np

from qiskit_maxkcut.evaluators.light_cone.chunks import chunks
from qiskit_maxkcut.evaluators.light_cone.graph import ConeGraph
from qiskit_maxkcut.evaluators.light_cone.kernels import FLOOR, divide, times
from qiskit_maxkcut.evaluators.light_cone.messages import (
    Messages,
    Part,
    mixed,
    pull_last_phases,
    pull_mixed,
)
from qiskit_maxkcut.evaluators.light_cone.tables import Paths, Tables, add_rows, collect, padded
from qiskit_maxkcut.evaluators.state_space import symmetrised
from qiskit_maxkcut.model import costs
from qiskit_maxkcut.model.arrays import ComplexArray, FloatArray, IntArray

_CACHED_ENTRIES = 2**16
# Smaller products are set to 0, since subnormal numbers would slow dense graphs down.
_NEGLIGIBLE = 1e-100
# The neighbours of this many chunks of edges are kept for the next model.
_KEPT_CHUNKS = 128


class OneLayer(Part):
    """Some edges, ready to be evaluated in any model of one layer."""

    def __init__(self, graph: ConeGraph, edges: IntArray) -> None:
        self._graph, self._slots, self.count = graph, graph.slots[edges], len(edges)
        width, visits = graph.free_labels * graph.k, graph.degrees[graph.edges[edges]].sum(axis=1)
        self._entries = width * (graph.k**2 + visits)
        filled = np.cumsum(self._entries) // _CACHED_ENTRIES
        self._bounds = [*np.unique(filled, return_index=True)[1].tolist(), self.count]
        self._neighbors = lru_cache(_KEPT_CHUNKS)(partial(_neighbors, graph, self._slots))
        triangles = float(visits.sum()) ** 2 / (4 * max(1, self.count) * graph.num_vertices)
        work = width * (float(visits.sum()) + (3 * self.count + triangles) * graph.k**3)
        self.seconds = 2e-4 + costs.CONE_ONE_LAYER_PRODUCT * work

    def bytes_needed(self, gradient: bool) -> float:
        lone = len(self._graph.neighbors) * self._graph.free_labels * self._graph.k
        kept = 8 * min(int(self._entries.sum()), _KEPT_CHUNKS * _CACHED_ENTRIES)
        return kept + 16 * (1 + gradient) * (
            lone + 4 * (int(self._entries.max(initial=0)) + _CACHED_ENTRIES)
        )

    def evaluate(self, messages: Messages, weights: FloatArray | None = None) -> FloatArray:
        graph, tables, k = self._graph, messages.tables, self._graph.k
        factors, labels = _Factors(tables), graph.free_labels
        joints = np.empty((self.count, k, k))
        for start, stop in pairwise(self._bounds):
            slots, neighbors = self._slots[start:stop], self._neighbors(start, stop)
            crossed = graph.table_at[slots[:, 0]]
            density = factors.density(crossed, neighbors)
            u, v = (Paths(tables, graph.owners[side], 1) for side in slots.T)
            mixers = (u.last * u.before)[:, :, : labels * k], v.last * v.before
            joints[start:stop] = mixed(density, *mixers)
            if weights is not None:
                d_density, *d_mixers = pull_mixed(density, *mixers, weights[start:stop])
                for end, d_mixer in zip((u, v), d_mixers, strict=True):
                    collect(end.pull(end.before, d_mixer * end.before[:, :, : d_mixer.shape[2]]))
                density *= d_density
                add_rows(*pull_last_phases(tables, crossed, density))
                factors.pull_density(neighbors, density)
            messages.advance(self.seconds * len(slots) / self.count)
        if weights is not None:
            factors.pull_lone()
        return joints


class _Neighbors(NamedTuple):
    """The neighbours of some edges, by their slots.

    Attributes:
        lone: Those of each edge's u and then its v, with −1 for any that is not lone.
        degrees: How many of these each end has.
        shared: For each triangle: its edge, its third vertex, and that one's tables to u and to v.
    """

    lone: IntArray
    degrees: IntArray
    shared: IntArray


def _neighbors(graph: ConeGraph, slots: IntArray, start: int, stop: int) -> _Neighbors:
    own = slots[start:stop].ravel()
    ends = graph.owners[own]
    degrees = graph.degrees[ends]
    end = np.repeat(np.arange(len(ends)), degrees)
    listed = np.arange(len(end)) + (graph.starts[ends + 1] - degrees.cumsum())[end]
    # Sorted by edge and vertex, the two slots of a shared neighbour come side by side.
    keys = (end >> 1) * graph.num_vertices + graph.neighbors[listed]
    order = np.argsort(keys, kind="stable")
    twice = np.flatnonzero(np.diff(keys[order]) == 0)
    at_u, at_v = order[twice], order[twice + 1]
    tables = graph.table_at[listed[at_u]], graph.table_at[listed[at_v]]
    shared = np.column_stack([end[at_u] >> 1, graph.neighbors[listed[at_u]], *tables])
    listed[listed == own[end]] = listed[at_u] = listed[at_v] = -1
    return _Neighbors(listed, degrees, shared)


class _Factors:
    """What the neighbours give in one model.

    A factor's gradient is its *share* over itself: the sum of all products that hold it, each times
    its gradient. Slots and edges are the last axis here, which keeps NumPy's inner loops long.
    """

    def __init__(self, tables: Tables) -> None:
        self._graph = graph = tables.graph
        k, self._labels = graph.k, graph.free_labels
        self._phases, self._d_phases = (
            tables.phases[0].transpose(1, 2, 0).copy(),
            tables.d_phases[0],
        )
        self._chances = np.square(abs(tables.states))[tables.rows_of(np.arange(graph.num_vertices))]
        self._model = tables.phases[0], self._d_phases, self._chances
        self._chunks = chunks(len(graph.neighbors), 8 * self._labels * k * k)
        self._lone = np.ones((self._labels, k, len(graph.neighbors) + 1), dtype=complex)
        for slots in self._chunks:
            kets, bras = self._kets_and_bras(slots)
            self._lone[..., slots] = (kets[:, None] * bras).sum(axis=2) + FLOOR
        self._lone_shares = np.zeros((len(graph.neighbors) + 1, self._labels, k), dtype=complex)

    def density(self, crossed: IntArray, neighbors: _Neighbors) -> ComplexArray:
        """Shape (edges, (a, a′), (b, b′)), for edges whose own tables are ``crossed``."""
        differences, own = self._graph.differences, self._phases.take(crossed, axis=2)
        firsts = neighbors.degrees.cumsum() - neighbors.degrees
        alone = np.multiply.reduceat(self._lone.take(neighbors.lone, axis=2), firsts, axis=2)
        of_v = alone[..., 1::2] if differences is None else alone[0, differences, 1::2]
        kets = alone[:, :, None, None, ::2] * own[: self._labels, None, :, None]
        density = np.moveaxis(kets * (of_v * own.conj()[:, None]), -1, 0).copy()
        if len(neighbors.shared):
            _triangles(*self._model, neighbors.shared, density, False)
        return density.reshape(len(crossed), -1, self._graph.k**2)

    def pull_density(self, neighbors: _Neighbors, shares: ComplexArray) -> None:
        """Reverse `density`, given it times its gradient. `pull_lone` completes this."""
        k, labels = self._graph.k, self._labels
        shares = shares.reshape(-1, labels, k, k, k)
        of_v = symmetrised(self._graph.differences, np.einsum("eaxby->eby", shares))[:, :labels]
        ends = np.hstack([np.einsum("eaxby->eax", shares), of_v]).reshape(-1, labels, k)
        add_rows(self._lone_shares, neighbors.lone, np.repeat(ends, neighbors.degrees, axis=0))
        if len(neighbors.shared):
            _triangles(*self._model, neighbors.shared, shares, True)

    def pull_lone(self) -> None:
        """Pass on the shares that the lone factors have gathered."""
        k, d_lone = self._graph.k, self._lone_shares.transpose(1, 2, 0) / self._lone
        for slots in self._chunks:
            d_kets = (d_lone[:, :, None, slots] * self._kets_and_bras(slots)[1]).sum(axis=1)
            rows = self._graph.table_at[slots]
            add_rows(self._d_phases, rows, padded(d_kets.transpose(2, 0, 1), k, k))

    def _kets_and_bras(self, slots: slice) -> tuple[ComplexArray, ComplexArray]:
        """Phases over the owner's label and the neighbour's. The bra's include its chances."""
        phases = self._phases.take(self._graph.table_at[slots], axis=2)
        chances = self._chances.T.take(self._graph.neighbors[slots], axis=1)
        return phases[: self._labels], phases.conj() * chances


@numba.njit(cache=True, nogil=True)
def _triangles(
    phases: ComplexArray,
    d_phases: ComplexArray,
    chances: FloatArray,
    shared: IntArray,
    density: ComplexArray,
    is_reverse: bool,
) -> None:
    """Multiply in the shared neighbours' factors. In reverse, ``density`` holds their shares."""
    _, labels, k, _, _ = density.shape
    kets, bras = np.empty((k, k, k), np.complex128), np.empty((k, k, k), np.complex128)
    d_kets = np.empty(k, np.complex128)
    for edge, w, to_u, to_v in shared:
        for a, b, c in np.ndindex(k, k, k):
            kets[a, b, c] = ket = times(phases[to_u, a, c], phases[to_v, b, c])
            bras[a, b, c] = complex(chances[w, c] * ket.real, -chances[w, c] * ket.imag)
        for a, b in np.ndindex(labels, k):
            d_kets[:] = 0
            for a_bra in range(k):
                for b_bra in range(k):
                    factor = 0j
                    for c in range(k):
                        factor += times(kets[a, b, c], bras[a_bra, b_bra, c])
                    entry, factor = density[edge, a, a_bra, b, b_bra], factor + FLOOR
                    if is_reverse:
                        d_factor = divide(entry, factor)
                        for c in range(k):
                            d_kets[c] += d_factor * bras[a_bra, b_bra, c]
                    else:
                        is_negligible = abs(entry.real) + abs(entry.imag) < _NEGLIGIBLE
                        density[edge, a, a_bra, b, b_bra] = 0j if is_negligible else entry * factor
            for c in range(k * is_reverse):
                d_phases[to_u, a, c] += d_kets[c] * phases[to_v, b, c]
                d_phases[to_v, b, c] += d_kets[c] * phases[to_u, a, c]
