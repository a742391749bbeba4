"""The network's distributions with short cycles added, their error, and the choice of the bond."""

import time
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from qiskit_maxkcut.evaluators.network.cycles import Rings, cycles_by_length, ring_seconds
from qiskit_maxkcut.evaluators.network.state import NetworkState, network_bytes, network_seconds
from qiskit_maxkcut.model import costs
from qiskit_maxkcut.model.arrays import FloatArray, IntArray
from qiskit_maxkcut.model.memory import fits_in_memory
from qiskit_maxkcut.model.qudits import QuditModel
from qiskit_maxkcut.model.threads import one_blas_thread

# What each of `NetworkEstimate.symptoms` adds to the error, as fitted by
# benchmarks/network_errors.py --calibrate.
FACTORS = np.array([1.64, 1.25, 0.42, 0.08, 0.19, 0.14])
_TARGET_ERROR = 1e-3
_BONDS = 2, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128
# Cycles are taken from a state of at most this bond. Beyond so many edges, from 2/3 of its states,
# unless a far wider bond was asked for.
_RING_BOND, _SMALL_GRAPH_EDGES = 12, 40
# Cycles are added while their lengths sum to less than the first, plus the second for each edge.
_RING_STEPS, _SAMPLED_STEPS = (300, 4), 48
# Cycles longer than this are added only if they have one of the graph's three shortest lengths.
_SHORT = 8
# A wider bond that takes no longer than this is tried even though the target is met.
_CHEAP_SECONDS, _MOST_PATIENCE = 2.0, 30.0
# Even a long ring differs from belief propagation by this share of what its state has lost.
_LEAST_CROWDING = 0.2
_ROUNDING, _RING_ROUNDING = 1e-8, 1e-7


@dataclass(frozen=True)
class NetworkEstimate:
    """Each edge's joint distribution, and what is known of its error.

    Attributes:
        plain: Shape (edges, k, k): the distributions by belief propagation alone.
        discarded: For each edge, the weight that truncation took from it and from its ends.
        bond: The largest bond.
        correction: What short cycles add to ``plain``.
        omitted: What the next longer cycles would add to their own edges, judged by a sample.
        ring_loss: The weight that the rings' state lacks, counted for each cycle through an edge.
        overlap: How far an edge is from having each of its cycles act alone, from 0 to 1.
    """

    plain: FloatArray
    discarded: FloatArray
    bond: int
    correction: FloatArray
    omitted: FloatArray
    ring_loss: FloatArray
    overlap: FloatArray

    @classmethod
    def without_cycles(cls, plain: FloatArray, discarded: FloatArray, bond: int) -> Self:
        """An estimate whose error is that of truncation alone."""
        return cls(plain, discarded, bond, 0 * plain, 0 * plain, 0 * discarded, 0 * discarded)

    @property
    def distributions(self) -> FloatArray:
        """The best distributions, of shape (edges, k, k)."""
        found = np.maximum(self.plain + self.correction, 0)
        return found / found.sum(axis=(1, 2), keepdims=True)

    def error(self, tables: FloatArray, edges: IntArray | slice = slice(None)) -> float:
        """The error in the expectation of a sum of k × k ``tables`` on some edges.

        It is calibrated to cover the true error 19 times in 20, and is not a bound.
        """
        return float(FACTORS @ np.abs(self.symptoms(tables, edges).sum(axis=1)))

    def truncation_error(self, tables: FloatArray) -> float:
        """The part of `error` that a wider bond would mend."""
        return float(FACTORS[0] * self.symptoms(tables)[0].sum())

    def edge_errors(self, tables: FloatArray, edges: IntArray | slice = slice(None)) -> FloatArray:
        """The error of each term alone, which gains nothing from cancelling with others."""
        own = FACTORS @ np.abs(self.symptoms(tables, edges))
        return own + np.ptp(tables, axis=(-2, -1)) * np.abs(self.correction).sum((1, 2)).mean() / 4

    def symptoms(self, tables: FloatArray, edges: IntArray | slice = slice(None)) -> FloatArray:
        """Shape (6, terms): signs of error, whose sums over the terms predict it.

        They are the truncation of the state and of the rings, the correction for cycles with its
        sign and without, the omitted cycles, and the overlap of cycles.
        """
        spans = np.ptp(tables, axis=(-2, -1))
        units = tables / np.maximum(spans, 1e-300)[..., None, None]

        def mean(values: FloatArray, chances: FloatArray) -> FloatArray:
            return (values * chances[edges]).sum(axis=(1, 2))

        # The exponents are empirical. A value that is nearly certain suffers less from truncation.
        centred = units - mean(units, self.plain)[:, None, None]
        truncation = self.discarded[edges] ** 0.85 * mean(centred**2, self.plain) ** 0.25
        truncation += _ROUNDING
        shifts = mean(centred, self.correction)
        found = truncation, self.ring_loss[edges], shifts, abs(shifts), mean(centred, self.omitted)
        return np.array([*found, self.overlap[edges]]) * spans


class _Cycles:
    """The cycles that there is room for.

    Attributes:
        added: Those to add, by length.
        sample: A few of the next length, which stand for ``count``.
        steps: The sum of the lengths of both.
        crowding: The cycles through each edge, of which each step more halves the weight.
        detours: About how many neighbours its ends share with each other, or with a near vertex.
    """

    def __init__(self, edges: IntArray, p: int, seconds: float) -> None:
        self.added: list[IntArray] = []
        self.sample, self.count = np.zeros((0, 0), dtype=np.int64), 0.0
        self.crowding, self.detours = np.zeros((2, len(edges)))
        room = min(_RING_STEPS[0] + _RING_STEPS[1] * len(edges), seconds / costs.RING_STEP)
        degrees = np.bincount(edges.ravel())[edges].max(axis=1)
        most_paths = int(np.clip(100 * room, 10**4, 10**6))
        # A longer cycle lies in no edge's light cone.
        for cycles, share in cycles_by_length(edges, 2 * p + 1, most_paths):
            length, room = cycles.shape[1], room - cycles.size
            counts = np.bincount(cycles.ravel() // 2, minlength=len(edges)) / share
            if length <= 4:
                self.detours = np.maximum(self.detours, counts / degrees ** (length - 3))
            if room < 0 or share < 1 or (length > _SHORT and len(self.added) >= 3):
                self.sample = cycles[: max(2, _SAMPLED_STEPS // length)]
                self.count = len(cycles) / share
                break
            self.added.append(cycles)
            self.crowding += counts * 0.5 ** (length - 3)
        self.steps = sum(each.size for each in [*self.added, self.sample])


class Network:
    """The network for models of one graph, which has edges, and one depth.

    Args:
        symmetric: Whether the models will have a shift or XOR symmetry. It only guides the cost.
        max_bond: The bond to use. By default it grows until ``target_error`` is met, or cycles
            cause most of the error, or time or memory runs out.
        target_error: The error that the objective of `estimate` should have at most.
        time_limit: About how many seconds an estimate may take, by the clock.
        patience: Otherwise, how many it may take by estimate, up to 30.

    Attributes:
        seconds: A rough running time of `estimate`, short of any wider bonds that it turns to.
    """

    def __init__(
        self,
        k: int,
        edges: IntArray,
        p: int,
        symmetric: bool = False,
        max_bond: int | None = None,
        target_error: float | None = None,
        time_limit: float | None = None,
        patience: float = _MOST_PATIENCE,
    ) -> None:
        allowed = time_limit or min(patience, _MOST_PATIENCE)
        self._k, self._edges, self._cycles = k, edges, _Cycles(edges, p, allowed / 5)
        self._target, self._limit = target_error or _TARGET_ERROR, time_limit
        self._is_fixed, self._allowed = bool(max_bond), allowed
        self._is_wide = (max_bond or 0) >= 1.5 * _RING_BOND
        widest = min(max_bond or _BONDS[-1], k ** min(p, 30))
        bonds = [min(_RING_BOND, widest)] * bool(self._cycles.steps) if max_bond else _BONDS
        self._costs = {
            bond: network_seconds(k, edges, p, bond, symmetric)
            for bond in sorted({min(bond, widest) for bond in [*bonds, widest]})
            if max_bond or bond == 2 or fits_in_memory(network_bytes(k, edges, bond, symmetric))
        }
        first = self._first_bond(self._allowed)
        self.seconds = self._first_seconds(first)
        self.seconds += self._costs[widest] if max_bond and widest > first else 0

    def estimate(self, model: QuditModel, objective: FloatArray) -> NetworkEstimate:
        """The distributions of a model. ``objective`` has the tables whose sum's error counts."""
        began, left, pace = time.perf_counter(), self._allowed, 1.0

        def spend(seconds: float) -> None:
            """Only a time limit looks at the clock, so that other results are repeatable."""
            nonlocal began, left, pace
            if self._limit:
                pace, began = (time.perf_counter() - began) / seconds, time.perf_counter()
            left -= pace * seconds

        if self._limit and not self._is_fixed:
            NetworkState(model, min(self._costs))
            spend(min(self._costs.values()))
        bond = self._first_bond(left / pace)
        with one_blas_thread():
            found = self._with_cycles(NetworkState(model, bond), bond)
        spend(self._first_seconds(bond))
        for bond, seconds in self._costs.items():
            if bond <= found.bond:
                continue
            truncation = found.truncation_error(objective)
            error = found.error(objective)
            target = self._target if seconds > _CHEAP_SECONDS else min(self._target, 1e-7)
            is_done = error <= target or truncation < error / 4 or pace * seconds > left
            if is_done and not self._is_fixed:
                break
            state = NetworkState(model, bond)
            found = replace(
                found, plain=state.distributions(), discarded=state.edge_losses(), bond=bond
            )
            spend(seconds)
        return found

    def _first_bond(self, seconds: float) -> int:
        fitting = (b for b in self._costs if self._first_seconds(b) <= seconds * 0.7)
        return max((b for b in fitting if b <= _RING_BOND), default=min(self._costs))

    def _first_seconds(self, bond: int) -> float:
        steps, size = self._cycles.steps, self._ring_size(bond)
        return self._costs[bond] + (steps and ring_seconds(self._k, self._edges, steps, size))

    def _ring_size(self, bond: int) -> int:
        is_whole = len(self._edges) <= _SMALL_GRAPH_EDGES or bond <= 4 or self._is_wide
        return bond if is_whole else -(-2 * bond // 3)

    def _with_cycles(self, state: NetworkState, bond: int) -> NetworkEstimate:
        cycles, plain, discarded = self._cycles, state.distributions(), state.edge_losses()
        added, sample, count = cycles.added, cycles.sample, cycles.count
        size, (correction, omitted) = self._ring_size(bond), np.zeros((2, *plain.shape))
        if cycles.steps:
            rings, weights = Rings(state, size), np.ones(len(added))
            # Odd and even cycles pull opposite ways, and the sum of such a series lies about midway
            # between two of its partial sums.
            alternates = bool(count and added and (sample.shape[1] - added[-1].shape[1]) % 2)
            if alternates and len(added) > 1:
                weights[-1] = 0.5
            correction = rings.correction(added, weights)
            if count:  # With no such cancelling they count in full, and half as much for the rest.
                scale = count / len(sample) * (1 if alternates else 1.5 / FACTORS[4])
                omitted = rings.correction([sample], [scale], spread=False)
        chances = state.schmidt_values()[: len(plain)] ** 2
        overlap = np.clip((1 - chances[:, 0]) * (cycles.detours - 2), 0, 1) ** 2
        # Where cycles overlap that much, the series diverges and a large term means nothing.
        sizes = np.abs(correction).sum(axis=(1, 2))
        correction /= (1 + 10 * overlap * sizes)[:, None, None]
        lost = discarded + chances[:, size:].sum(axis=1)
        ring_loss = np.maximum(cycles.crowding, _LEAST_CROWDING) * lost + _RING_ROUNDING
        ring_loss *= cycles.crowding > 0
        return NetworkEstimate(plain, discarded, bond, correction, omitted, ring_loss, overlap)
