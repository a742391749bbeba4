"""Search regions, layouts and numbers of swap layers for the best schedule of a graph's edges."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np
from scipy.sparse.csgraph import floyd_warshall

from qiskit_maxkcut.circuits.routing.hardware import Chip
from qiskit_maxkcut.circuits.routing.moves import Interactions, Kind, Window, window_moves
from qiskit_maxkcut.circuits.routing.networks import NoNetworkError, find_network, site_goals
from qiskit_maxkcut.circuits.routing.regions import (
    Region,
    compact_regions,
    embedded_region,
    stacked_region,
)
from qiskit_maxkcut.circuits.routing.schedule import Schedule, schedule_moves
from qiskit_maxkcut.circuits.routing.swaps import (
    Prices,
    anneal_paths,
    complete_paths,
    line_network,
)
from qiskit_maxkcut.model.arrays import IntArray
from qiskit_maxkcut.model.progress import progress_bar
from qiskit_maxkcut.model.threads import map_in_threads

# Gates matter more than depth: 3% more depth is worth 1% fewer gates.
DEPTH_EXPONENT = 1 / 3

_COMPACT_REGIONS = 3
# Wider sites do no better than Qiskit's route unless they lie side by side.
_WIDEST_UNSTACKED = 5
# Effort is counted, not timed, so that a seed gives one result. This is about a second a trial.
_TRIAL_WORK = 100_000_000
_PRICING_WIDTH = 40
_HOT, _COLD = np.geomspace(0.8, 0.12, 24), np.geomspace(0.2, 0.05, 4)
# Layers of swaps to try, as multiples of what greedy routing takes.
_LAYER_FACTORS = (0.7, 1.0, 1.4)
# Beyond this many times the chip's median error, a link's price grows, by at most the same factor.
_POOR_LINK = 3


@dataclass(frozen=True, eq=False)
class RoutePlan:
    """Where one separator runs, and its moves."""

    task: Interactions
    region: Region
    schedule: Schedule

    @property
    def score(self) -> float:
        """The plan's gates and depth as one number. The lower the better."""
        return float(self.schedule.price * self.schedule.span**DEPTH_EXPONENT)

    @property
    def is_optimal(self) -> bool:
        """Whether each edge lies on a coupler of its own, so that no route has fewer gates."""
        links, moves = self.region.links, self.schedule.moves
        return all(kind == Kind.EDGE and len(links[a, b].qubits) == 2 for kind, a, b, *_ in moves)


@lru_cache(maxsize=8)
def find_plan(task: Interactions, chip: Chip, seed: int) -> RoutePlan | None:
    """The best plan found, or None if the chip has too few sites. It serves every depth."""
    size, m, edges = task[:3]
    rngs, plans = iter(np.random.default_rng(seed).spawn(20)), []
    if region := embedded_region(chip, task, seed):
        plans.append(_Search(task, region).scheduled(np.arange(size)[:, None], next(rngs)))
        if m == 1:
            return plans[0]
    regions, line = [stacked_region(chip, task, seed)], None
    if m <= _WIDEST_UNSTACKED:
        count = 1 if regions[0] and not task.tabled else _COMPACT_REGIONS
        regions += compact_regions(chip, task, seed)[:count]
        if len(edges) > size * (size - 1) / 5 or not any(regions):
            line = embedded_region(chip, task._replace(edges=tuple(pairwise(range(size)))), seed)
    searches = [_Search(task, region) for region in [*regions, line] if region]
    if not searches:
        return min(plans, key=lambda plan: plan.score, default=None)
    # Small graphs take little time, and vary most from one try to the next.
    factors = _LAYER_FACTORS * (3 if size <= 20 else 1)
    with progress_bar("Searching for a route", len(searches) / 3 + len(factors)) as bar:
        surveys = []
        for plan in map_in_threads(_Search.survey, searches, [next(rngs) for _ in searches]):
            surveys.append(plan)
            bar.update(1 / 3)
        best = searches[int(np.argmin([plan.score for plan in surveys]))]
        for plan in map_in_threads(best.anneal, factors, [next(rngs) for _ in factors]):
            plans.append(plan)
            bar.update()
    if line:
        plans.append(searches[-1].finish(line_network(size), next(rngs)))
    return min(plans + surveys, key=lambda plan: plan.score)


class _Search:
    """The search for paths within one region."""

    def __init__(self, task: Interactions, region: Region) -> None:
        self._task, self._region, self._edges = task, region, np.array(task.edges)
        self._prices = _prices(task, region)
        self._greedy_layers = 0

    def survey(self, rng: np.random.Generator) -> RoutePlan:
        """Count the layers of swaps that greedy routing takes, and plan quickly with as many."""
        paths = self._improve(self._without_swaps(0), _HOT, 0.1, rng)
        self._greedy_layers = complete_paths(paths, self._edges, self._prices).shape[1] - 1
        return self.anneal(1, rng, 0.25) if self._greedy_layers else self.finish(paths, rng)

    def anneal(self, factor: float, rng: np.random.Generator, effort: float = 1) -> RoutePlan:
        """A plan with ``factor`` times the layers that `survey` found."""
        paths = self._without_swaps(round(factor * self._greedy_layers))
        return self.finish(self._improve(paths, _HOT, effort, rng), rng)

    def finish(self, paths: IntArray, rng: np.random.Generator) -> RoutePlan:
        """Make the ends of every edge meet, and drop the swaps that turn out needless."""
        prices = self._prices
        paths = complete_paths(paths, self._edges, prices)
        strict = prices._replace(edge=np.where(prices.hops > 1, np.inf, prices.edge))
        return self.scheduled(self._improve(paths, _COLD, 0.1, rng, strict), rng)

    def scheduled(self, paths: IntArray, rng: np.random.Generator) -> RoutePlan:
        """The plan of paths on which the ends of every edge meet."""
        schedule = schedule_moves(paths, self._edges, self._prices, rng)
        return RoutePlan(self._task, self._region, schedule)

    def _without_swaps(self, layers: int) -> IntArray:
        return np.repeat(np.arange(self._task.size)[:, None], layers + 1, axis=1)

    def _improve(
        self,
        paths: IntArray,
        temperatures: np.ndarray,
        effort: float,
        rng: np.random.Generator,
        prices: Prices | None = None,
    ) -> IntArray:
        size, times = paths.shape
        work_per_try = (times + 3) * (2 * len(self._edges) / size + 0.5)
        tries = effort * min(1500 * size**2, _TRIAL_WORK / work_per_try) / len(temperatures)
        anneal_paths(paths, self._edges, prices or self._prices, temperatures, int(tries), rng)
        return paths


def _prices(task: Interactions, region: Region) -> Prices:
    size, chip = len(region.sites), region.chip
    costs, surcharge = np.full((len(Kind), size, size), np.inf), np.ones((size, size))
    for (a, b), (window, qubits) in region.links.items():
        costs[:, a, b] = costs[:, b, a] = _move_costs(window, task)
        error = np.mean([chip.couplers[qubits[i]][qubits[j]] for i, j in window.couplers])
        surcharge[a, b] = surcharge[b, a] = np.clip(
            error / chip.median_error / _POOR_LINK, 1, _POOR_LINK
        )
    edge, swap, both = surcharge * costs
    linked = np.isfinite(swap)
    # Ends that never meet cost more than the swaps that would join them, but not so much more
    # that annealing could not pass through such plans.
    unit = swap.min()
    penalty = (
        (edge / surcharge)[linked].max() + 1.5 * unit + 1.3 * (floyd_warshall(swap) - 2 * unit)
    )
    return Prices(
        links=np.array(list(region.links)),
        swap=swap,
        edge=np.where(linked, edge, penalty),
        merged=both - np.where(linked, swap, 0),
        hops=floyd_warshall(np.where(linked, 1, size)).astype(np.int64),
    )


@lru_cache(maxsize=256)
def _move_costs(window: Window, task: Interactions) -> list[int]:
    """About what each kind of move costs on a window."""
    if task.tabled:
        return window_moves(window, task.use_rzz).costs.reshape(len(Kind), -1).min(axis=1).tolist()
    m, costs = task.m, []
    for kind in Kind:
        terms = [first | second << m for first, second in task.terms * (kind != Kind.SWAP)]
        goals = site_goals(m, kind != Kind.EDGE)
        try:
            network = find_network(
                window, task.use_rzz, terms, goals, [0] * 2 * m, [_PRICING_WIDTH]
            )
            costs.append(len(network))
        except NoNetworkError:  # A wider search may still find one, but it is best avoided.
            costs.append(4 * m * m + 2 * len(terms))
    return costs
