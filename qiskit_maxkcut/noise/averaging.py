"""The mean over a circuit's faults, from few draws.

The run without a fault is evaluated once, and weighted by its exact chance. The other draws are
weighted so that they hold as many faults, and spoil as many vertices and edges, as they should on
average, which is known exactly. Where the best evaluator is slow, most draws go through a rough
one, and a few more measure the mean of what that misses.
"""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from qiskit_maxkcut.evaluators.methods import model_evaluators
from qiskit_maxkcut.evaluators.shots.models import Models
from qiskit_maxkcut.model.arrays import FloatArray, IntArray
from qiskit_maxkcut.model.errors import TooLargeError
from qiskit_maxkcut.model.problem import IntegerGraphProblem
from qiskit_maxkcut.model.progress import SHOW_PROGRESS, progress_bar
from qiskit_maxkcut.noise.reading import READOUT, SOURCES, Reading
from qiskit_maxkcut.noise.reliability import FitErrors
from qiskit_maxkcut.noise.scoring import CUT, JOINTS, KEPT, TRUE_CUT, TRUE_KEPT, VALID, Scorer

# Of the draws, and of the corrections: the fewest, and those made at first if they are quick.
_FEWEST, _FIRST = np.array([12, 4]), np.array([48, 12])
_FIRST_SECONDS = 1.0
# An exact method serves if this many draws fit in the time.
_EXACT_DRAWS = 20
# The fewest draws may overrun the limit by this share of it.
_GRACE = 0.2
# An error that is this share of the others adds 3% to the whole.
_SMALL_BESIDE = 0.25
_MOST_DRAWS = 50_000
# Each draw's scores are kept until the end.
_KEPT_BYTES = 250 * 10**6
# A feature that fewer draws have would be fitted to those alone.
_FEWEST_TO_FIT = 24
_SECONDS_IN_A_BATCH = 0.5

_Score = Callable[[Models], FloatArray]


class Average(NamedTuple):
    """Means over the faults, and what each of `SOURCES` takes from the value without noise.

    ``errors`` and ``doubts`` hold the cut fraction's and then each edge's score's. The first are
    from the draws, and the second from all that more draws would not mend. ``fit_shifts`` is
    as in `Prediction`.
    """

    fraction: float
    joints: FloatArray
    valid: float
    noiseless: float
    costs: FloatArray
    errors: FloatArray
    doubts: FloatArray
    fit_shifts: FloatArray
    draws: int
    method: str


class Clock:
    """A limit on the seconds from now on, or None for none."""

    def __init__(self, max_seconds: float | None) -> None:
        self.limit, self._start = max_seconds or math.inf, time.perf_counter()

    @property
    def left(self) -> float:
        """The seconds that are left, which may be negative."""
        return self.limit - (time.perf_counter() - self._start)

    def refusal(self, work: str, seconds: float) -> TooLargeError:
        """The error for work that would take this long."""
        return TooLargeError(
            f"{work} would take roughly {seconds:,.3g} s, and the limit is {self.limit:g} s. Use "
            "fewer layers, or raise max_seconds (--max-seconds)."
        )


@contextmanager
def only_bar(label: str, total: float) -> Iterator[Any]:
    """A progress bar that hides those of the work within it, which would only flicker."""
    with progress_bar(label, total) as bar:
        showing = SHOW_PROGRESS.set(False)
        try:
            yield bar
        finally:
            SHOW_PROGRESS.reset(showing)


def at_least_one(mean: float, count: int, rng: np.random.Generator) -> IntArray:
    """Poisson numbers given that they are not 0: a first event, and those in the time after it."""
    first = -np.log1p(rng.random(count) * math.expm1(-mean))
    return 1 + rng.poisson(np.maximum(mean - first, 0))


def require_time(graph: tuple[int, int, IntArray, int], max_seconds: float | None) -> None:
    """Refuse now what `average` would, for noise on (levels, vertices, edges, layers)."""
    clock = Clock(max_seconds)
    ways = model_evaluators(*graph, clock.limit / _EXACT_DRAWS, rough=True)
    seconds = np.cumsum([way.seconds for way in ways]) @ (1 + _FEWEST[: len(ways)])
    if seconds > clock.limit:
        raise clock.refusal(f"Predicting {graph[3]} layer(s) on {graph[1]} vertices", seconds)


def average(
    problem: IntegerGraphProblem,
    reading: Reading,
    scorer: Scorer,
    precision: float,
    clock: Clock,
    rng: np.random.Generator,
) -> Average:
    """Draw until the draws' error is ``precision`` or small beside the rest, or time is up.

    Only the clock's limit makes the number of draws depend on the machine.
    """
    ways = scorer.evaluators(clock.limit / (_EXACT_DRAWS if reading.noisy else 2), precision)
    work = f"Predicting {reading.p} layer(s) on {reading.num_vertices} vertices"
    rough, best = (partial(scorer.score, evaluator=way) for way in (ways[0], ways[-1]))
    scores: list[_Score] = [rough, lambda models: best(models) - rough(models)]
    seconds = np.cumsum([way.seconds for way in ways])
    fewest, first = (counts[: len(ways)] * reading.noisy for counts in (_FEWEST, _FIRST))
    first = np.clip(_FIRST_SECONDS // seconds, fewest, first).astype(np.int64)
    if (least := seconds @ (1 + fewest)) > clock.limit:
        raise clock.refusal(work, least)
    faults, fit = _Faults(problem, reading), reading.noise and reading.noise.fit
    fit_errors = FitErrors(problem, reading, fit) if fit else lambda *_: np.zeros((1, 1))

    def doubts(faultless: FloatArray, predicted: FloatArray) -> tuple[FloatArray, FloatArray]:
        shifts = fit_errors(faultless, predicted)
        of_fit = np.sqrt((shifts**2).mean(axis=1))
        return np.hypot(scorer.network_errors(ways[-1]), of_fit), shifts[0]

    most = min(_MOST_DRAWS, _KEPT_BYTES // (8 * (JOINTS + problem.num_edges * problem.k**2)))
    with only_bar("Predicting", least) as bar:
        series = [_Series(faults, *each, bar.update) for each in zip(scores, seconds, strict=False)]
        for draws, count in zip(series, fewest.tolist(), strict=True):
            if not draws.extend(count, rng, clock.left + _GRACE * clock.limit):
                raise clock.refusal(work, clock.limit - clock.left + count * draws.timed)
        while True:
            result, errors = _summary(problem, series, ways[-1].method, doubts)
            goal = max(precision, _SMALL_BESIDE * result.doubts[0])
            have = np.array([len(draws.strikes) for draws in series])
            wanted = np.maximum(have, first)
            if (wanted == have).all() and result.errors[0] > goal:
                # This share of the draws among the series gives the least error for the time.
                shares = errors * np.sqrt(have / seconds)
                more = np.minimum(1.1 * shares * (shares @ seconds) / goal**2, 8 * have)
                wanted = np.maximum(np.minimum(np.ceil(more), most), have)
            needed = (wanted - have) @ [draws.timed for draws in series]
            added = ((wanted - have) * np.clip(clock.left / (needed or 1), 0, 1)).astype(np.int64)
            if not added.any():
                return result
            bar.total = seconds @ (1 + have + added)
            for draws, count in zip(series, added.tolist(), strict=True):
                draws.extend(count, rng, clock.left)


class _Faults:
    """Draws with at least one fault, and features of them whose means are known.

    The features are each source's harm, which is the weight at the vertices that its faults hit,
    the number of faults, and the weights of the vertices and of the edges that any fault hits.
    """

    def __init__(self, problem: IntegerGraphProblem, reading: Reading) -> None:
        self.reading, rates = reading, reading.rates
        self._edges, self._sizes = problem.edges, np.abs(problem.fraction_of(problem.weights))
        self.chance = -math.expm1(-rates.sum())
        self._hits = reading.hits()[:, : problem.num_vertices]
        stakes = np.bincount(self._edges.ravel(), self._sizes.repeat(2), problem.num_vertices)
        self._stakes = stakes + 1e-3 * (stakes.mean() or 1)
        self.of_source = np.eye(len(SOURCES))[reading.sources]
        self._harm = self.of_source * (self._hits @ self._stakes)[:, None]
        on_edges = rates @ (self._hits[:, self._edges[:, 0]] + self._hits[:, self._edges[:, 1]])
        spoiled = self._stakes @ -np.expm1(-rates @ self._hits), self._sizes @ -np.expm1(-on_edges)
        self.means = np.array([*rates @ self._harm, rates.sum(), *spoiled]) / (self.chance or 1)

    def draw(self, count: int, rng: np.random.Generator) -> list[IntArray]:
        return self.reading.strikes(at_least_one(self.reading.rates.sum(), count, rng), rng)

    def features(self, strikes: IntArray) -> list[float]:
        hit = np.bincount(self._hits[strikes].indices, minlength=len(self._stakes)) > 0
        spoiled = self._stakes[hit].sum(), self._sizes[hit[self._edges].any(axis=1)].sum()
        return [*self._harm[strikes].sum(axis=0), len(strikes), *spoiled]


class _Series:
    """Draws that are all scored in one way, and the fit of their scores to their features."""

    def __init__(
        self, faults: _Faults, score: _Score, seconds: float, advance: Callable[[float], object]
    ) -> None:
        self._faults, self._score, self._seconds, self._advance = faults, score, seconds, advance
        self.strikes: list[IntArray] = []
        self.faultless = self.mean = self._scored([np.zeros(0, dtype=np.int64)])[0]
        self._rows, self._features = np.zeros((0, len(self.mean))), np.zeros((0, len(faults.means)))
        self.timed, self._spent = seconds, 0.0

    def _scored(self, strikes: list[IntArray]) -> FloatArray:
        reading = self._faults.reading
        rows = self._score(reading.models(reading.flips(strikes)))
        self._advance(len(strikes) * self._seconds)
        return rows

    def extend(self, count: int, rng: np.random.Generator, seconds: float) -> bool:
        """Add ``count`` draws and fit them all. False if only some fitted in ``seconds``."""
        faults, end = self._faults, time.perf_counter() + seconds
        waiting, rows, old = faults.draw(count, rng), [self._rows], len(self.strikes)
        while waiting and (start := time.perf_counter()) + self.timed / 2 < end:
            step = min(_SECONDS_IN_A_BATCH, end - start) / self.timed
            step = math.ceil(min(step, faults.reading.batch_size, 8 * len(self.strikes) + 2))
            rows.append(self._scored(waiting[:step]))
            self.strikes, waiting = self.strikes + waiting[:step], waiting[step:]
            self._spent += time.perf_counter() - start
            self.timed = self._spent / len(self.strikes)
        if new := [faults.features(strikes) for strikes in self.strikes[old:]]:
            self._rows, self._features = np.concatenate(rows), np.vstack([self._features, new])
            self._refit()
        return not waiting

    def _refit(self) -> None:
        faults, count = self._faults, len(self.strikes)
        is_common = np.count_nonzero(self._features, axis=0) >= _FEWEST_TO_FIT
        excess = self._features[:, is_common] / faults.means[is_common] - 1
        self._design = np.column_stack([np.ones(count), excess - excess.mean(axis=0)])
        # A least-squares fit, taken at the features' true means, is a weighted sum of the draws.
        self._fit = np.linalg.pinv(self._design, rcond=1e-9)
        self._weights = faults.chance * np.append(1, -excess.mean(axis=0)) @ self._fit
        self.mean = (1 - faults.chance) * self.faultless + self._weights @ self._rows

    def errors(self, values: Callable[[FloatArray], FloatArray]) -> FloatArray:
        """The standard errors of the means of some linear functions of the rows."""
        off = values(self._rows)
        if not self.strikes:
            return np.zeros(off.shape[1])
        leverage = np.minimum((self._design * self._fit.T).sum(axis=1), 0.9)
        residuals = off - self._design @ (self._fit @ off)
        return np.sqrt((self._weights / (1 - leverage)) ** 2 @ residuals**2)

    def costs(self, noiseless: float) -> FloatArray:
        """Fit each source's loss for a unit of harm, and share out what that leaves by harm."""
        expected = self._faults.chance * self._faults.means[: len(SOURCES)]
        if not self.strikes:
            return 0 * expected
        change = self._rows[:, :KEPT] - self.faultless[:KEPT]
        losses = noiseless * change[:, TRUE_KEPT] - change[:, TRUE_CUT]
        numbers = np.array([self._faults.of_source[each].sum(axis=0) for each in self.strikes])
        harm = self._features[:, : len(SOURCES)]
        # The common slope serves a source that struck too seldom to have its own.
        slopes = np.full(len(SOURCES), self._weights @ losses / (expected.sum() or 1))
        own = np.count_nonzero(numbers, axis=0) >= _FEWEST_TO_FIT
        left = numbers[:, own].T @ (losses - harm @ slopes)
        slopes[own] += np.linalg.lstsq(numbers[:, own].T @ harm[:, own], left)[0]
        rest = self._weights @ losses - slopes @ expected
        return expected * (slopes + rest / (expected.sum() or 1))


def _summary(
    problem: IntegerGraphProblem,
    series: list[_Series],
    method: str,
    doubts: Callable[[FloatArray, FloatArray], tuple[FloatArray, FloatArray]],
) -> tuple[Average, FloatArray]:
    """The average so far, and each series' part in its error. Not finite if no shot is kept."""
    mean = np.sum([draws.mean for draws in series], axis=0)
    faultless = np.sum([draws.faultless for draws in series], axis=0)
    kept, true_kept, ideal_kept = (
        share if share > 0 else math.nan
        for share in (mean[KEPT], mean[TRUE_KEPT], faultless[TRUE_KEPT])
    )
    shape = problem.num_edges, problem.k, problem.k

    def scores(rows: FloatArray) -> FloatArray:
        joints = rows[..., JOINTS:].reshape(*rows.shape[:-1], *shape)
        return np.concatenate([rows[..., [CUT]], (joints * problem.scores).sum(axis=(-2, -1))], -1)

    def shifts(rows: FloatArray) -> FloatArray:
        return (scores(rows) - rows[..., [KEPT]] * scores(mean) / kept) / kept

    fraction, noiseless = float(mean[CUT] / kept), float(faultless[TRUE_CUT] / ideal_kept)
    errors = np.array([draws.errors(shifts) for draws in series])
    costs = np.sum([draws.costs(np.nan_to_num(noiseless)) for draws in series], axis=0) / true_kept
    costs[READOUT] += mean[TRUE_CUT] / true_kept - fraction
    lasting, of_fit = doubts(
        scores(faultless)[1:] / (faultless[KEPT] or 1), scores(mean)[1:] / kept
    )
    result = Average(
        fraction=fraction,
        joints=mean[JOINTS:].reshape(shape) / kept,
        valid=float(np.clip(mean[VALID], 0, 1)),
        noiseless=noiseless,
        costs=costs,
        errors=np.linalg.norm(errors, axis=0),
        doubts=lasting,
        fit_shifts=of_fit,
        draws=sum(len(draws.strikes) for draws in series),
        method=method,
    )
    return result, errors[:, 0]
