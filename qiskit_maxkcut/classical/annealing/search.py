"""One thread's search: population annealing, then reheating and crossover."""

import itertools
import math
from time import perf_counter

import numpy as np

from qiskit_maxkcut.classical.annealing.budget import Budget
from qiskit_maxkcut.classical.annealing.crossover import absorb
from qiskit_maxkcut.classical.annealing.landscapes import Landscape
from qiskit_maxkcut.classical.annealing.lanes import WIDTH
from qiskit_maxkcut.classical.annealing.replicas import Replicas
from qiskit_maxkcut.model.arrays import IntArray

_STEPS_A_COOLING = 200
_STEPS_A_REHEATING = 20
# Scoring and resampling cost a few sweeps, and a crossover with every replica a few hundred.
_FEWEST_SWEEPS_A_RESAMPLING = 16
_FEWEST_SWEEPS_A_REHEATING = 400
# Some tens of milliseconds, so that deadlines and Ctrl-C are seen.
_MOST_EDGE_VISITS_A_CALL = 10**7
_TRIAL_SHARE, _TRIAL_REPLICAS = 0.03, 8


class Search:
    """`WIDTH` replicas, and the best labelling that they have found or that crossover has built."""

    def __init__(self, landscape: Landscape, budget: Budget, rng: np.random.Generator) -> None:
        self._landscape, self._budget = landscape, budget
        self._replicas = Replicas(len(landscape.graph.strengths), landscape.k, rng)
        self._best = self._replicas.replica(0)
        self._solved = False
        self._harvest_share = 0.0

    def run(self) -> IntArray:
        """Spend the budget, and return the best labels."""
        self._sweep(self._landscape.temperatures.molten, 1)
        affordable = self._budget.sweeps() / _FEWEST_SWEEPS_A_REHEATING
        if affordable < 5:
            self._cool(until=1, resample=True)
            self._harvest(1 + int(affordable))
        elif self._splits_into_regions():
            self._cool(until=0.25, resample=True)
            self._harvest(WIDTH)
            self._reheat_repeatedly(depths=(0.2, 0.3, 0.4), share=0.06)
        else:
            self._cool(until=0.85, resample=True)
            self._harvest(WIDTH)
            self._reheat_repeatedly(depths=(0.45, 0.6), share=0.03)
        return self._best

    def _splits_into_regions(self) -> bool:
        """Whether crossover of unrelated replicas gains more than luck does, as on a lattice."""
        self._cool(until=self._budget.used() + _TRIAL_SHARE)
        energies = self._landscape.energies(self._replicas)
        self._harvest(_TRIAL_REPLICAS, related=False)
        self._replicas.labels[:, 0] = self._best
        gain = energies.min() - self._landscape.energies(self._replicas)[0]
        return bool(gain > energies.std())

    def _reheat_repeatedly(self, depths: tuple[float, ...], share: float) -> None:
        """Reheat copies of the best labelling, cool them, and keep each region that improves."""
        for depth in itertools.cycle(depths):
            used = self._budget.used()
            end = 1 - self._harvest_share
            if self._solved or used >= end:
                return
            length = max(share, _FEWEST_SWEEPS_A_REHEATING / self._budget.sweeps())
            self._replicas.labels[:] = self._best[:, None]
            self._cool(used + length if used + 1.5 * length < end else end, depth=depth)
            self._harvest(WIDTH)

    def _cool(self, until: float, *, depth: float = 0.0, resample: bool = False) -> None:
        """Run the schedule from ``depth`` to its end, while the budget used grows to ``until``."""
        begin, previous = self._budget.used(), math.inf
        steps = _STEPS_A_COOLING if resample else _STEPS_A_REHEATING
        unscored = 0
        while not self._solved and (used := self._budget.used()) < until:
            total = self._budget.sweeps()
            count = min((until - begin) * total / steps, (until - used) * total)
            count = max(1, int(min(count, _MOST_EDGE_VISITS_A_CALL / self._landscape.work_a_sweep)))
            done = (used + count / total - begin) / (until - begin)
            temperature = self._landscape.temperatures.at(depth + (1 - depth) * done)
            if unscored >= _FEWEST_SWEEPS_A_RESAMPLING:
                energies = self._landscape.energies(self._replicas)
                if energies.min() <= self._landscape.least_energy:
                    self._harvest(1)
                if resample:
                    self._replicas.resample(energies, max(0, 1 / temperature - 1 / previous))
                previous, unscored = temperature, 0
            self._sweep(temperature, count)
            unscored += count

    def _sweep(self, temperature: float, count: int) -> None:
        start = perf_counter()
        self._landscape.sweep(self._replicas, temperature, count)
        self._budget.record(count, perf_counter() - start)

    def _harvest(self, count: int, *, related: bool = True) -> None:
        """Cross the ``count`` best replicas into the best labelling; at least one, however late."""
        begin, landscape = self._budget.used(), self._landscape
        for lane in np.argsort(landscape.energies(self._replicas), kind="stable")[:count]:
            absorb(landscape, self._best, self._replicas.replica(lane), related=related)
            if self._solved or self._budget.used() == math.inf:
                break
        if landscape.is_perfect(self._best):
            self._solved = True
            self._budget.solved()
        if begin < math.inf:
            self._harvest_share = self._budget.used() - begin
