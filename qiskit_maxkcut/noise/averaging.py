"""The mean over a circuit's faults, from few draws.

The run without a fault is evaluated once, and weighted by its exact chance. The other draws are
weighted so that they hold as many faults, and spoil as many vertices and edges, as they should on
average, which is known exactly. Where cycles make the light cones slow, most draws take them for
trees, and a few more measure the mean of what that misses.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.stats import poisson

from qiskit_maxkcut.evaluators.shots.models import Models
from qiskit_maxkcut.model.arrays import FloatArray, IntArray
from qiskit_maxkcut.model.errors import TooLargeError
from qiskit_maxkcut.model.problem import IntegerGraphProblem
from qiskit_maxkcut.model.progress import SHOW_PROGRESS, progress_bar
from qiskit_maxkcut.noise.reading import READOUT, SOURCES, Reading
from qiskit_maxkcut.noise.scoring import CUT, JOINTS, KEPT, TRUE_CUT, TRUE_KEPT, VALID, Scorer

_FIRST_DRAWS, _FIRST_CORRECTIONS = 48, 12
_MOST_DRAWS = 50_000
# Each draw's scores are kept until the end.
_KEPT_BYTES = 250 * 10**6
# A feature that fewer draws have would be fitted to those alone.
_FEWEST_TO_FIT = 24
_SECONDS_IN_A_BATCH = 0.5


class Average(NamedTuple):
    """Means over the faults, and what each of `SOURCES` takes from the value without noise."""

    fraction: float
    error: float
    joints: FloatArray
    valid: float
    noiseless: float
    costs: FloatArray
    draws: int


def average(
    problem: IntegerGraphProblem,
    reading: Reading,
    scorer: Scorer,
    precision: float,
    max_seconds: float,
    rng: np.random.Generator,
) -> Average:
    """Draw until the standard error is ``precision``, or ``max_seconds`` are expected to be up."""
    exactly = partial(scorer.score, evaluator=scorer.exact)
    plans: list[tuple[Callable[[Models], FloatArray], float, int]]
    plans = [(exactly, scorer.exact.seconds, _FIRST_DRAWS * reading.noisy)]
    if scorer.rough:
        roughly = partial(scorer.score, evaluator=scorer.rough)
        both = scorer.exact.seconds + scorer.rough.seconds
        plans = [
            (roughly, scorer.rough.seconds, _FIRST_DRAWS),
            (lambda models: exactly(models) - roughly(models), both, _FIRST_CORRECTIONS),
        ]
    seconds, wanted = (np.array([plan[column] for plan in plans]) for column in (1, 2))
    if (least := seconds @ (1 + wanted)) > max_seconds:
        raise TooLargeError(
            f"Predicting {reading.p} layer(s) on {reading.num_vertices} vertices would take "
            f"roughly {least:,.3g} s, and the limit is {max_seconds:g} s. Use fewer layers, or "
            "raise max_seconds (--max-seconds)."
        )
    faults = _Faults(problem, reading)
    most = min(_MOST_DRAWS, _KEPT_BYTES // (8 * (JOINTS + problem.num_edges * problem.k**2)))
    with progress_bar("Predicting", least) as bar:
        showing = SHOW_PROGRESS.set(False)  # A bar for each draw's light cones would only flicker.
        try:
            series = [_Series(faults, score, each, bar.update) for score, each, _ in plans]
            while True:
                for draws, count in zip(series, wanted.tolist(), strict=True):
                    draws.extend(count, rng)
                result, errors = _summary(series, problem.k)
                if not result.error > precision:
                    return result
                # This share of the draws among the series gives the least error for the time.
                shares = errors * np.sqrt(wanted / seconds)
                more = np.minimum(1.1 * shares * (shares @ seconds) / precision**2, 8 * wanted)
                added = np.maximum(np.minimum(np.ceil(more), most) - wanted, 0)
                spare_seconds = max_seconds - seconds @ (1 + wanted)
                added = (added * min(1, spare_seconds / (added @ seconds or 1))).astype(np.int64)
                if not added.any():
                    return result
                wanted = wanted + added
                bar.total = seconds @ (1 + wanted)
        finally:
            SHOW_PROGRESS.reset(showing)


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
        on_edges = rates @ self._hits[:, self._edges].any(axis=2)
        spoiled = self._stakes @ -np.expm1(-rates @ self._hits), self._sizes @ -np.expm1(-on_edges)
        self.means = np.array([*rates @ self._harm, rates.sum(), *spoiled]) / (self.chance or 1)

    def draw(self, count: int, rng: np.random.Generator) -> list[IntArray]:
        numbers = poisson.isf((1 - rng.random(count)) * self.chance, self.reading.rates.sum())
        return self.reading.strikes(np.maximum(numbers, 1).astype(np.int64), rng)

    def features(self, strikes: IntArray) -> list[float]:
        hit = np.count_nonzero(self._hits[strikes], axis=0) > 0
        spoiled = self._stakes[hit].sum(), self._sizes[hit[self._edges].any(axis=1)].sum()
        return [*self._harm[strikes].sum(axis=0), len(strikes), *spoiled]


class _Series:
    """Draws that are all scored in one way, and the fit of their scores to their features."""

    def __init__(
        self,
        faults: _Faults,
        score: Callable[[Models], FloatArray],
        seconds: float,
        advance: Callable[[float], object],
    ) -> None:
        self._faults, self._score, self._seconds, self._advance = faults, score, seconds, advance
        self.faultless = self.mean = self._scored([np.zeros(0, dtype=np.int64)])[0]
        self.strikes: list[IntArray] = []
        self._rows = np.zeros((0, len(self.mean)))

    def _scored(self, strikes: list[IntArray]) -> FloatArray:
        reading = self._faults.reading
        rows = self._score(reading.models(reading.flips(strikes)))
        self._advance(len(strikes) * self._seconds)
        return rows

    def extend(self, count: int, rng: np.random.Generator) -> None:
        """Draw until there are ``count`` draws, and fit them."""
        if count == len(self.strikes):
            return
        faults, new = self._faults, self._faults.draw(count - len(self.strikes), rng)
        step = min(faults.reading.batch_size, math.ceil(_SECONDS_IN_A_BATCH / self._seconds))
        batches = (self._scored(new[start : start + step]) for start in range(0, len(new), step))
        self._rows = np.concatenate([self._rows, *batches])
        self.strikes += new
        self._features = np.array([faults.features(strikes) for strikes in self.strikes])
        is_common = np.count_nonzero(self._features, axis=0) >= _FEWEST_TO_FIT
        self._design = np.ones((count, 1 + is_common.sum()))
        self._design[:, 1:] = self._features[:, is_common] / faults.means[is_common] - 1
        # The intercept of a least-squares fit is a weighted sum of the draws.
        self._fit = np.linalg.pinv(self._design, rcond=1e-9)
        self._weights = faults.chance * self._fit[0]
        self.mean = (1 - faults.chance) * self.faultless + self._weights @ self._rows

    def error(self, fraction: float) -> float:
        """The standard error of the mean of ``CUT − fraction · KEPT``."""
        if not self.strikes:
            return 0.0
        off = self._rows[:, CUT] - fraction * self._rows[:, KEPT]
        leverage = np.minimum((self._design * self._fit.T).sum(axis=1), 0.9)
        residuals = (off - self._design @ (self._fit @ off)) / (1 - leverage)
        return float(np.linalg.norm(self._weights * residuals))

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


def _summary(series: list[_Series], k: int) -> tuple[Average, FloatArray]:
    """The average so far, and each series' part in its error. Not finite if no shot is kept."""
    mean = np.sum([draws.mean for draws in series], axis=0)
    faultless = np.sum([draws.faultless for draws in series], axis=0)
    kept, true_kept, ideal_kept = (
        share if share > 0 else math.nan
        for share in (mean[KEPT], mean[TRUE_KEPT], faultless[TRUE_KEPT])
    )
    fraction, noiseless = float(mean[CUT] / kept), float(faultless[TRUE_CUT] / ideal_kept)
    errors = np.array([draws.error(fraction) for draws in series]) / kept
    costs = np.sum([draws.costs(np.nan_to_num(noiseless)) for draws in series], axis=0) / true_kept
    costs[READOUT] += mean[TRUE_CUT] / true_kept - fraction
    joints, valid = mean[JOINTS:].reshape(-1, k, k) / kept, float(np.clip(mean[VALID], 0, 1))
    error, count = float(np.linalg.norm(errors)), sum(len(draws.strikes) for draws in series)
    return Average(fraction, error, joints, valid, noiseless, costs, count), errors
