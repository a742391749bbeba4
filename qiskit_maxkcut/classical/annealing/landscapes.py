"""The energy and the Metropolis sweep of each objective: a cut, in SIMD lanes, or any costs.

A sweep offers every vertex of every replica another label.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from qiskit_maxkcut.classical.annealing import lanes
from qiskit_maxkcut.classical.annealing.lanes import WIDTH, fill, load, store, where
from qiskit_maxkcut.classical.annealing.replicas import TABLE, TABLE_BITS, Replicas
from qiskit_maxkcut.classical.annealing.temperatures import choose_temperatures, sample_temperatures
from qiskit_maxkcut.classical.costs import Costs
from qiskit_maxkcut.classical.neighbors import IndexArray, Neighbors
from qiskit_maxkcut.model.arrays import FloatArray, IntArray

_BYTE = 127
# Knuth's 64-bit linear congruential generator; only its top bits are used.
_MULTIPLIER, _INCREMENT = np.uint64(6364136223846793005), np.uint64(1442695040888963407)


class _LaneGraph(NamedTuple):
    """A graph in the types that lanes add up.

    Attributes:
        starts: As in `Neighbors`.
        offsets: Where each neighbour's lanes begin.
        weights: Single-precision weights.
        byte_weights: The same as a byte, four times over, for the edges of narrow vertices.
        narrow: The vertices whose every sum of weights is an integer that fits a byte. They
            take a quarter of the registers.
    """

    starts: IndexArray
    offsets: IndexArray
    weights: NDArray[np.float32]
    byte_weights: NDArray[np.int32]
    narrow: NDArray[np.bool_]


class CutLandscape:
    """The energy is the weight left uncut. Weights must be in the range of single precision."""

    costs = None

    def __init__(self, graph: Neighbors, k: int) -> None:
        self.graph, self.k, self.temperatures = graph, k, choose_temperatures(graph, k)
        self.work_a_sweep = len(graph.ends)
        self._lanes = _LaneGraph(
            graph.starts,
            graph.ends * np.uint32(WIDTH),
            graph.weights.astype(np.float32),
            graph.weights.clip(-_BYTE, _BYTE).astype(np.int8).repeat(4).view(np.int32),
            (graph.strengths <= _BYTE) & (graph.weights == np.rint(graph.weights)).all(),
        )
        self._owners = np.repeat(np.arange(len(graph.strengths)), np.diff(graph.starts))
        # Both ends list an edge. A perfect cut leaves just the negative edges uncut.
        self.least_energy = float(self._lanes.weights.clip(max=0).sum(dtype=float)) / 2

    def sweep(self, replicas: Replicas, temperature: float, count: int) -> None:
        """Make ``count`` sweeps."""
        allowed = replicas.noise * np.float32(temperature)
        in_bytes = np.minimum(allowed, _BYTE).astype(np.int8)
        labels, seed = replicas.labels, int(replicas.rng.integers(2**63))
        _sweep_cut(self._lanes, self.k, labels, replicas.shifts, allowed, in_bytes, count, seed)

    def energies(self, replicas: Replicas) -> FloatArray:
        """The energy of each replica."""
        return _twice_uncut(self._lanes, replicas.labels) / 2

    def is_perfect(self, labels: IntArray) -> bool:
        """Whether every edge has its way."""
        cut = labels[self._owners] != labels[self.graph.ends]
        return np.array_equal(cut, self.graph.weights > 0)


class CostLandscape:
    """The energy is the sum of the costs."""

    least_energy = 0.0

    def __init__(self, graph: Neighbors, costs: Costs) -> None:
        self.graph, self.costs, self.k = graph, costs, costs.own.shape[1]
        self.temperatures = sample_temperatures(graph, costs)
        self.work_a_sweep = WIDTH * (len(graph.ends) + len(costs.own))

    def sweep(self, replicas: Replicas, temperature: float, count: int) -> None:
        """Make ``count`` sweeps."""
        places = replicas.rng.integers(TABLE, size=(count, len(replicas.labels), 2))
        allowed = replicas.noise * np.float32(temperature)
        _sweep_costs(self.graph, self.costs, replicas.labels, replicas.shifts, allowed, places)

    def energies(self, replicas: Replicas) -> FloatArray:
        """The energy of each replica."""
        return _total_costs(self.graph, self.costs, replicas.labels)

    def is_perfect(self, labels: IntArray) -> bool:
        """Whether every term is at its best."""
        return bool(_total_costs(self.graph, self.costs, labels[:, None].copy())[0] == 0)


Landscape = CutLandscape | CostLandscape


@njit(cache=True, nogil=True)
def _sweep_cut(
    graph: _LaneGraph,
    k: int,
    labels: NDArray[Any],
    shifts: NDArray[Any],
    allowed: NDArray[np.float32],
    byte_allowed: NDArray[np.int8],
    count: int,
    seed: int,
) -> None:
    starts, offsets, weights, byte_weights, narrow = graph
    state = np.uint64(seed)
    no_bytes, no_floats = lanes.fill_bytes(0), fill(0, weights)
    zero, one = fill(0, labels), fill(1, labels)
    for _ in range(count):
        for v in range(len(narrow)):
            state = state * _MULTIPLIER + _INCREMENT
            noise_at = state >> np.uint64(64 - TABLE_BITS)
            shift_at = (state >> np.uint64(64 - 2 * TABLE_BITS)) & np.uint64(TABLE - 1)
            old = load(labels, v * WIDTH)
            new = old - load(shifts, shift_at)
            new = where(zero <= new, new, new + fill(k, labels))
            if narrow[v]:
                joined = parted = no_bytes
                for entry in range(starts[v], starts[v + 1]):
                    other, weight = (
                        load(labels, offsets[entry]),
                        lanes.fill_bytes(byte_weights[entry]),
                    )
                    joined = joined + where(other == new, weight, no_bytes)
                    parted = parted + where(other == old, weight, no_bytes)
                accepted = joined - parted <= load(byte_allowed, noise_at)
                store(labels, v * WIDTH, where(accepted, new, old))
            else:
                loss = no_floats
                for entry in range(starts[v], starts[v + 1]):
                    other = load(labels, offsets[entry])
                    sign = where(other == new, one, zero) - where(other == old, one, zero)
                    loss = loss + lanes.to_float(sign, weights) * fill(weights[entry], weights)
                store(labels, v * WIDTH, where(loss <= load(allowed, noise_at), new, old))


@njit(cache=True, nogil=True)
def _twice_uncut(graph: _LaneGraph, labels: NDArray[Any]) -> FloatArray:
    starts, offsets, weights, _, _ = graph
    totals = np.zeros(WIDTH)
    for v in range(len(labels)):
        own = load(labels, v * WIDTH)
        uncut = zero = fill(0, weights)
        for entry in range(starts[v], starts[v + 1]):
            is_uncut = load(labels, offsets[entry]) == own
            uncut = uncut + where(is_uncut, fill(weights[entry], weights), zero)
        store(totals, 0, load(totals, 0) + lanes.to_float(uncut, totals))
    return totals


@njit(cache=True, nogil=True)
def _sweep_costs(
    graph: Neighbors,
    costs: Costs,
    labels: NDArray[Any],
    shifts: NDArray[Any],
    allowed: NDArray[np.float32],
    places: IntArray,
) -> None:
    starts, ends, weights, _ = graph
    tables, table_ids, own = costs
    k = own.shape[1]
    old, new, loss = np.empty(WIDTH, np.uint32), np.empty(WIDTH, np.uint32), np.empty(WIDTH)
    for sweep in range(len(places)):
        for v in range(len(labels)):
            shift_at, noise_at = places[sweep, v, 0], places[sweep, v, 1]
            for lane in range(WIDTH):
                moved = labels[v, lane] - shifts[shift_at + lane]
                old[lane], new[lane] = labels[v, lane], moved + k * (moved < 0)
                loss[lane] = own[v, new[lane]] - own[v, old[lane]]
            for entry in range(starts[v], starts[v + 1]):
                u, table, weight = ends[entry], table_ids[entry], weights[entry]
                for lane in range(WIDTH):
                    other = np.uint32(labels[u, lane])
                    change = tables[table, new[lane], other] - tables[table, old[lane], other]
                    loss[lane] += weight * change
            for lane in range(WIDTH):
                labels[v, lane] = new[lane] if loss[lane] <= allowed[noise_at + lane] else old[lane]


@njit(cache=True, nogil=True)
def _total_costs(graph: Neighbors, costs: Costs, labels: NDArray[Any]) -> FloatArray:
    starts, ends, weights, _ = graph
    tables, table_ids, own = costs
    totals = np.zeros(labels.shape[1])
    for v in range(len(labels)):
        for lane in range(len(totals)):
            totals[lane] += own[v, labels[v, lane]]
        for entry in range(starts[v], starts[v + 1]):
            if ends[entry] > v:
                for lane in range(len(totals)):
                    cost = tables[table_ids[entry], labels[v, lane], labels[ends[entry], lane]]
                    totals[lane] += weights[entry] * cost
    return totals
