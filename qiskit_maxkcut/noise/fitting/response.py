"""How one run's parities respond to the rate at each place, learned from draws of its faults.

Faults at different places strike independently, so the regression of a draw's parities on its
numbers of strikes gives the derivatives of their means. Few draws suffice, since each derivative
starts from what such faults do on average, and is corrected as far as its own strikes allow.
"""

import math
import time
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from qiskit_maxkcut.evaluators.methods import Evaluator
from qiskit_maxkcut.model.arrays import FloatArray
from qiskit_maxkcut.model.errors import MaxKCutError
from qiskit_maxkcut.model.problem import IntegerGraphProblem
from qiskit_maxkcut.noise.averaging import at_least_one
from qiskit_maxkcut.noise.exposure import Exposure
from qiskit_maxkcut.noise.fitting.parities import Parities
from qiskit_maxkcut.noise.reading import SOURCES, Reading
from qiskit_maxkcut.noise.scoring import Scorer

_FEWEST_DRAWS, _FEWEST_CORRECTIONS = 16, 4
# Draws that cover the faults evenly are taken to err by this share of what independent ones would.
_EVENNESS = 0.7
# The draws that are enough for the average effects.
_POOLED = 1000
# More shots would show little but the model's faults.
_MOST_SHOTS = 50_000
# A parity nearer 0 than this, with noise and without, says nothing about the rates.
_SILENT = 0.02
# The variance of a strike's effect about the average one, for a site that it hits, that it lies
# next to, and that it is far from, in units of the site's mean squared parity.
_OWN, _NEAR, _FAR = 0.3, 0.03, 0.002
# An exact method serves if it takes no longer than this for a draw.
_EXACT_SECONDS = 0.3


class Pilot:
    """The shots of one circuit, and how its faults lie towards each site."""

    def __init__(
        self,
        problem: IntegerGraphProblem,
        reading: Reading,
        bits: NDArray[np.bool_],
        seconds: float,
        rng: np.random.Generator,
    ) -> None:
        self.reading, self.exposure = reading, Exposure(problem, reading)
        self.parities, self._scorer = Parities(problem), Scorer(problem, reading, discards=False)
        self.ways = self._scorer.evaluators(min(seconds / (4 * _FEWEST_DRAWS), _EXACT_SECONDS))
        self.least_seconds = np.dot(
            [_FEWEST_DRAWS, _FEWEST_CORRECTIONS][: len(self.ways)], [w.seconds for w in self.ways]
        )
        self.shots = self.parities.of_shots(bits[rng.permutation(len(bits))[:_MOST_SHOTS]])
        count, ends = problem.num_vertices, self.parities.ends
        entries = np.ones(ends.size), (ends.ravel(), np.arange(len(ends)).repeat(2))
        self.incidence = csr_array(entries, shape=(count, len(ends)))
        hit = self.exposure.hits @ self.incidence
        near = (hit[:, count:] @ self.incidence[:, count:].T @ self.incidence > 0) > (hit > 0)
        is_edge = np.arange(len(ends)) >= count
        # Faults by sites: on a vertex, on one end of an edge, on both, and next to either site.
        kinds = (hit > 0) * ~is_edge, hit == 1, (hit == 2) * is_edge, near
        self.kinds = [csr_array(kind, dtype=float) for kind in kinds]
        no_faults = csr_array((1, len(reading.rates)), dtype=np.int64)
        self.ideal = self.evaluate(no_faults, self.ways[-1], 0 * reading.readout[:count])[0]

    def evaluate(self, strikes: csr_array, way: Evaluator, misreadings: FloatArray) -> FloatArray:
        """The parities for each row of numbers of strikes."""
        reading = self.reading
        runs = np.split(strikes.indices.repeat(strikes.data), strikes.sum(axis=1).cumsum()[:-1])
        # Of faults that exclude each other the first counts, so any must be as likely to be first.
        runs = [np.random.default_rng([*run.tolist(), 0]).permutation(run) for run in runs]
        found = self._scorer.distributions(reading.models(reading.flips(runs)), way)
        return self.parities.of_models(*found, reading.codes[: len(misreadings)], misreadings)


class Response:
    """A pilot's parities as a function of the places' factors, near those it was drawn at.

    Attributes:
        observed: The measured means of the parities that say something about the rates.
        weights: Their coefficients in the cut fraction.
        kept: Their positions among all parities.
        mean: Their predicted means, and ``ideal`` those without noise.
        scatter: The covariance that shots and draws give to measured less predicted.
        cut_error: The standard error of the cut fraction, from shots and draws.
        silent: For the other parities, which the model holds near 0, measured less predicted,
            in standard errors.
    """

    def __init__(
        self,
        pilot: Pilot,
        logs: FloatArray,
        draws: int,
        most: int,
        seconds: float,
        rng: np.random.Generator,
        advance: Callable[[float], object],
    ) -> None:
        self._logs, exposure, factors = logs.copy(), pilot.exposure, np.exp(logs)
        rates = pilot.reading.rates * factors[exposure.of_fault]
        fading = exposure.fading * factors[exposure.of_readout]
        misreadings = pilot.reading.readout[: len(fading)]
        totals = np.maximum(misreadings.sum(axis=2), 1e-12)
        misreadings = misreadings * (-np.expm1(-fading) / totals)[..., None]
        strikes = _spread_strikes(rates, exposure, draws, rng)
        rows, corrections = _evaluate(pilot, strikes, misreadings, seconds, advance)
        mean = rows.mean(axis=0) + corrections.mean(axis=0)
        sizes = np.maximum(abs(mean), abs(pilot.ideal))
        is_used = sizes >= max(_SILENT, np.sort(sizes)[-most:][0])
        if not is_used.any():
            raise MaxKCutError(
                "Even without noise this circuit gives random bits, so its shots say nothing about "
                "the noise. Use angles that beat a random guess."
            )
        observed = pilot.shots.mean(axis=0)
        self.observed, variances = observed[is_used], 1 / len(pilot.shots) + rows.var(0) / len(rows)
        self.silent = ((observed - mean) / np.sqrt(variances))[sizes < _SILENT]
        self.weights, self.ideal = pilot.parities.weights[is_used], pilot.ideal[is_used]
        self.mean, sites = mean[is_used], pilot.parities.sites[is_used]
        self._gradient, residuals = _gradient(
            pilot, strikes[: len(rows)], rates, rows[:, is_used], sites
        )
        # Each parity falls exponentially, at the pace that its gradient sets.
        self._pace = np.maximum(-self._gradient * (self.mean / (self.mean**2 + 1e-3))[:, None], 0)
        self._fading = np.zeros_like(self._pace)
        held = pilot.parities.holding()[is_used].toarray()
        self._fading[:, exposure.of_readout.ravel()] = held * fading.ravel()
        residuals *= _EVENNESS
        samples = pilot.shots[:, is_used].astype(np.float32), residuals, corrections[:, is_used]
        scatter = np.eye(len(sites)) * (2 / len(pilot.shots)) ** 2
        for each in samples:
            scatter += _covariance(each, pilot.incidence[:, sites])
        self.cut_error = math.sqrt(self.weights @ scatter @ self.weights)
        self.scatter, self.kept, self.depth = scatter, np.flatnonzero(is_used), pilot.reading.p

    def at(self, logs: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The parities for these logarithms of the factors, and their derivatives by them."""
        ratios = np.exp(logs - self._logs)
        exponent = np.maximum(self._pace @ (ratios - 1), -3)[:, None]
        exponent[abs(exponent) < 1e-6] = 1e-6
        linear, kept = (self._gradient @ (ratios - 1))[:, None], -np.expm1(-exponent) / exponent
        shown = np.exp(-self._fading @ (ratios - 1))[:, None]
        values = (self.mean[:, None] + linear * kept) * shown
        bend = linear * (np.exp(-exponent) - kept) / exponent
        gradient = (self._gradient * kept + self._pace * bend) * shown - values * self._fading
        return values[:, 0], gradient * ratios


def _spread_strikes(
    rates: FloatArray, exposure: Exposure, count: int, rng: np.random.Generator
) -> csr_array:
    """Draws by faults. Each draw is a fair one, but together they cover the faults evenly.

    The rates are laid end to end, and cut into cells that a draw meets with a chance of one in
    ``count``. Each cell then goes to exactly one draw.
    """
    hits = exposure.hits
    order = np.lexsort([hits @ rng.random(hits.shape[1]), exposure.of_fault])
    ends, width = np.cumsum(rates[order]), -math.log1p(-1 / count)
    cells = math.ceil(rates.sum() / width)
    cell = np.arange(cells).repeat(at_least_one(width, cells, rng))
    picks = np.searchsorted(ends, (cell + rng.random(len(cell))) * width)
    is_inside = picks < len(rates)
    where = rng.integers(count, size=cells)[cell[is_inside]], order[picks[is_inside]]
    return csr_array((np.ones(is_inside.sum(), np.int64), where), shape=(count, len(rates)))


def _evaluate(
    pilot: Pilot,
    strikes: csr_array,
    misreadings: FloatArray,
    seconds: float,
    advance: Callable[[float], object],
) -> tuple[FloatArray, FloatArray]:
    """The parities of the draws that fit in the time, and what the best way adds for the first."""
    rough, best = pilot.ways[0], pilot.ways[-1]
    start, count = time.perf_counter(), strikes.shape[0]

    def grown(rows: FloatArray, way: Evaluator, least: int, most: int, share: float) -> FloatArray:
        step = max(1, min(pilot.reading.batch_size, int(min(0.5, seconds / 20) / way.seconds)))
        while len(rows) < most and (
            len(rows) < least or time.perf_counter() - start < share * seconds
        ):
            part = strikes[len(rows) : min(len(rows) + step, most)]
            rows = np.vstack([rows, pilot.evaluate(part, way, misreadings)])
            advance(part.shape[0] * rough.seconds * (way is rough))
        return rows

    none = np.zeros((0, len(pilot.ideal)))
    if rough is best:
        return grown(none, rough, _FEWEST_DRAWS, count, 1), np.zeros((1, len(pilot.ideal)))
    fine = grown(none, best, _FEWEST_CORRECTIONS, _FEWEST_CORRECTIONS, 1)
    rows = grown(none, rough, _FEWEST_DRAWS, count, 0.75)
    # This many corrections give the least error for the time.
    ratio = (fine - rows[: len(fine)]).var(axis=0).sum() / (rows.var(axis=0).sum() or 1)
    most = math.ceil(len(rows) * min(1, math.sqrt(ratio * rough.seconds / best.seconds)))
    fine = grown(fine, best, 0, most, 1)
    return rows, fine - rows[: len(fine)]


def _gradient(
    pilot: Pilot, strikes: csr_array, rates: FloatArray, rows: FloatArray, sites: NDArray[np.int64]
) -> tuple[FloatArray, FloatArray]:
    """The derivative of each column's mean by each place's log factor, and what is unexplained."""
    exposure, mean = pilot.exposure, rows.mean(axis=0)
    rows, of_site = rows - mean, np.eye(pilot.incidence.shape[1])[sites]
    sizes = np.sqrt(mean**2 @ of_site) + 1e-9
    # The share of a site's parities that one fault takes, by its source and how it lies.
    kinds = [
        kind * (pilot.reading.sources == source)[:, None]
        for kind in pilot.kinds
        for source in range(len(SOURCES))
    ]
    design = np.stack([(strikes[:_POOLED] @ kind).toarray() for kind in kinds], axis=-1)
    design = ((design - design.mean(axis=0)) * sizes[:, None]).reshape(-1, len(kinds))
    changes = (rows[:_POOLED] * mean @ of_site / sizes).ravel()
    usual = np.repeat([-0.5, -0.5, -0.5, 0], len(SOURCES))
    shares = np.linalg.solve(design.T @ design + np.eye(len(kinds)), design.T @ changes + usual)
    effects = csr_array(sum(kind * share for kind, share in zip(kinds, shares, strict=True)))
    residuals = rows - (strikes @ effects).toarray()[:, sites] * mean
    residuals -= residuals.mean(axis=0)
    of_place = csr_array((exposure.rates > 0).astype(float))
    expected = of_place @ rates + 1e-12

    def at_places(table: csr_array) -> FloatArray:
        return (of_place * rates @ table).toarray()[:, sites].T

    gradient = mean[:, None] * at_places(effects)
    counts = (strikes @ of_place.T).toarray()
    reach = at_places(_OWN * sum(pilot.kinds[:3]) + _NEAR * pilot.kinds[3]) / expected + _FAR
    spread = (residuals.var(axis=0) @ of_site / sizes**2)[sites, None] / reach
    gradient += residuals.T @ counts / (counts.sum(axis=0) + spread + 2) * expected
    return gradient, residuals


def _covariance(samples: NDArray[np.floating], incidence: csr_array) -> FloatArray:
    """That of the columns' means. With few samples it is kept mostly where sites share vertices."""
    count, size = samples.shape
    samples = samples - samples.mean(axis=0)
    shared = (incidence.T @ incidence).toarray()
    shared /= np.sqrt(np.outer(shared.diagonal(), shared.diagonal()))
    return samples.T @ samples / count**2 * (count + size * shared) / (count + size)
