"""The most likely factor on the rate at each place, given the pilots and the calibration.

A factor's logarithm is a sum: a part common to all noise, one for its source, one that evens out
the calibration's differences within that source, and one of its own. The last has a prior with
heavy tails, so that most places stay near the others and a few can be far off.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.linalg import block_diag, solve_triangular

from qiskit_maxkcut.model.arrays import FloatArray, IntArray
from qiskit_maxkcut.noise.fitting.response import Response
from qiskit_maxkcut.noise.reading import SOURCES
from qiskit_maxkcut.noise.reliability import PLACE_SPREAD

# The prior's standard deviations of the shared parts. Readout's is wide, since it also stands for
# whatever else takes the same share at every depth.
_COMMON, _SOURCE, _EVENING = 0.7, [0.5, 0.5, 0.5, 1.5], 0.5
# A place listed with this many times the median rate starts at the median, with this deviation.
_SUSPECT, _SUSPECT_OWN = 5, 1.2
# Of each source's Student distribution. Couplers go bad far more often than one-qubit gates.
_DEGREES_OF_FREEDOM = np.array([3, 30, 8, 4])
# Where the model does not fit, a poor edge mostly owes its loss to a coherent error, which does not
# grow with depth. Taken for a rate, it would leave the other places too good for deep circuits.
_WARY_DEGREES = np.array([100, 100, 100, 4])
# A parity's misfit: its size at first and at least, and the share that all depths have in common.
_FIRST_MISFIT, _LEAST_MISFIT, _LASTING = 0.02, 1e-4, 0.5
# In the same unit, the variance of misfits that all parities of a run share: a plain one, and one
# that looks like each source. Where the model does not fit, the cuts alone then set the sources.
_JOINT = 3
# The cut is what the fit is there to predict, so the deepest run's takes only this share of the
# misfit. Shallower runs take more: their coherent errors say little about deeper ones.
_IN_DEEPEST_CUT = 0.25
# The χ² for each parity up to which the model fits.
_FITTING = 1.5
# A misfit below this is too small to matter.
_SLIGHT = 0.005
# The cosine between two places' effects beyond which they are hard to tell apart.
_ALIKE = 0.95
_MOST_STEPS, _SETTLED = 15, 0.02


class Posterior:
    """The parts of the factors, improved by `update`.

    Attributes:
        start: Where each place's logarithm is before any shots are seen.
        parts: The shared ones, and then each place's own.
        misfit: How far the parities are from the model, beyond the scatter of shots and draws.
        excess: Their χ² for each parity, without that allowance.
    """

    def __init__(self, sources: IntArray, strengths: FloatArray, was_dead: list[bool]) -> None:
        of_source, excess = np.eye(len(SOURCES))[sources], np.log(strengths)
        for members in of_source.T[of_source.any(axis=0)] > 0:
            excess[members] -= np.median(excess[members])
        # What a calibration lists as far worse than the rest has often recovered since.
        is_suspect = excess > math.log(_SUSPECT)
        self.start = np.where(is_suspect, -excess, 0)
        evening = of_source * -(excess + self.start).clip(-2)[:, None]
        self._shared = np.column_stack([np.ones(len(sources)), of_source, evening])
        self._count = self._shared.shape[1]
        self._own = np.where(is_suspect | was_dead, _SUSPECT_OWN, PLACE_SPREAD) ** 2
        shared = np.array([_COMMON, *_SOURCE, *[_EVENING] * len(SOURCES)])
        self._variances = np.append(shared**2, self._own)
        self.parts, self._covariance = 0 * self._variances, np.diag(self._variances)
        self._freedom = _DEGREES_OF_FREEDOM[sources]
        self._sources, self.misfit, self.excess = sources, 0.0, 0.0

    @property
    def fits(self) -> bool:
        """Whether the rates explained the parities at the last update."""
        return self.excess <= _FITTING or self.misfit <= _SLIGHT

    @property
    def logs(self) -> FloatArray:
        """The logarithm of each place's factor."""
        return self.start + self._summed(self.parts)

    def _summed(self, parts: FloatArray) -> FloatArray:
        return self._shared @ parts[: self._count] + parts[self._count :]

    @property
    def own(self) -> tuple[FloatArray, FloatArray]:
        """Each place's own part, and its standard deviation."""
        return self.parts[self._count :], np.sqrt(abs(self._covariance.diagonal()[self._count :]))

    @property
    def rises(self) -> FloatArray:
        """What each place has beyond its source. A poor one that got worse is not evened out."""
        evened = slice(1 + len(SOURCES), self._count)
        worse = np.minimum(self._shared[:, evened], 0) @ np.minimum(self.parts[evened], 0)
        return self.own[0] + self.start + worse

    def update(self, responses: Sequence[tuple[Response, IntArray]], wary: bool) -> None:
        """Fit responses, each given with the positions of its places.

        Gauss-Newton steps alternate with estimates of the variances of the own parts and misfits.
        If ``wary``, it takes far stronger signs to blame a single gate.
        """
        freedom = (_WARY_DEGREES if wary else _DEGREES_OF_FREEDOM)[self._sources]
        blamed = self._count + np.flatnonzero(freedom > self._freedom)  # These start afresh.
        self.parts[blamed], self._variances[blamed] = 0, self._own[blamed - self._count]
        self._freedom = freedom
        allowance = _Allowance([response for response, _ in responses], self.misfit)
        for index in range(_MOST_STEPS):
            residuals, gradient = self._linearised(responses)
            self.excess = float(np.mean(allowance.whitened(residuals) ** 2))
            if self.excess < _FITTING:  # A misfit that is not needed would hide real signs.
                allowance.misfit = _LEAST_MISFIT
            gain = gradient * self._variances
            allowed = allowance.covariance(gradient[:, 1 : 1 + len(SOURCES)])
            precision = np.linalg.inv(allowed + gain @ gradient.T)
            pulls = precision @ (residuals + gradient @ self.parts)
            step = pulls @ gain - self.parts
            self.parts += np.sign(step) * np.log1p(np.minimum(abs(step), 2)) * 0.8
            self._covariance = np.diag(self._variances) - gain.T @ precision @ gain
            (own, spread), before = self.own, self._variances[self._count :].copy()
            squares = self._freedom * self._own + own**2 + spread**2
            self._variances[self._count :] = squares / (self._freedom + 1)
            self.misfit = allowance.learn(pulls, precision)
            has_jumped = index % 3 == 2 and index < _MOST_STEPS - 4 and self._jump(before)
            if not has_jumped and index > 2 and abs(step).max() < _SETTLED:
                break
        self._effects = allowance.whitened(gradient[:, self._count :])

    def _jump(self, before: FloatArray) -> bool:
        """Move the place that gains most by a far larger rate, which small steps would not find."""
        own, spread = self.own
        sharpness, rises = 1 / (spread**2 + 1e-12) - 1 / before, np.linspace(0.7, 4, 12)[:, None]
        gains = own / before * np.expm1(rises) - sharpness * np.expm1(rises) ** 2 / 2
        widths = self._freedom * self._own
        gains -= (self._freedom + 1) / 2 * np.log((widths + (own + rises) ** 2) / (widths + own**2))
        rise, place = np.unravel_index(gains.argmax(), gains.shape)
        if gains[rise, place] > 0:
            self.parts[self._count + place] += rises[rise, 0]
            self._variances[self._count + place] = self.parts[self._count + place] ** 2 / 2
        return bool(gains[rise, place] > 0)

    def draw_errors(self, count: int, rng: np.random.Generator) -> FloatArray:
        """Shape (places, count): draws of the errors in `logs`."""
        values, vectors = np.linalg.eigh(self._covariance)
        roots = vectors * np.sqrt(np.maximum(values, 0))
        return self._summed(roots @ rng.standard_normal((len(values), count)))

    def rival(self, place: int) -> int | None:
        """Another place whose noise would show in the shots almost as this one's does."""
        effects = self._effects / (np.linalg.norm(self._effects, axis=0) + 1e-300)
        likeness = effects[:, place] @ effects
        likeness[place] = 0
        return int(likeness.argmax()) if likeness.max() > _ALIKE else None

    def _linearised(
        self, responses: Sequence[tuple[Response, IntArray]]
    ) -> tuple[FloatArray, FloatArray]:
        logs, residuals, gradients = self.logs, [], []
        for response, places in responses:
            values, gradient = response.at(logs[places])
            residuals.append(response.observed - values)
            gradients.append(np.zeros((len(values), len(logs))))
            gradients[-1][:, places] = gradient
        gradient = np.vstack(gradients)
        return np.concatenate(residuals), np.hstack([gradient @ self._shared, gradient])


class _Allowance:
    """How far the runs' parities may lie from the model: by scatter, and by what it leaves out."""

    def __init__(self, runs: list[Response], misfit: float) -> None:
        self.misfit, self._errors = max(misfit, _FIRST_MISFIT), [run.cut_error for run in runs]
        self._scatter = block_diag(*(run.scatter for run in runs))
        self._cuts = block_diag(*(run.weights for run in runs))
        self._same_run = block_diag(*(np.ones_like(run.scatter) for run in runs))
        self._signs = np.sign(np.concatenate([run.mean for run in runs]))
        _, self._parity = np.unique(np.concatenate([run.kept for run in runs]), return_inverse=True)
        self._root, self._sizes = np.linalg.cholesky(self._scatter), np.ones(len(self._signs))
        depths = np.array([run.depth for run in runs])
        self._in_cut = np.minimum(_IN_DEEPEST_CUT * (depths.max() / depths) ** 2, 3)
        self._in_cut *= np.linalg.norm(self._cuts, axis=1)

    def whitened(self, values: FloatArray) -> FloatArray:
        """In units of the scatter."""
        return solve_triangular(self._root, values, lower=True)

    def covariance(self, by_source: FloatArray) -> FloatArray:
        """That of the residuals, given the parities' derivatives by each source."""
        shapes, same_run = np.column_stack([self._signs, by_source]), self._same_run
        shapes /= np.sqrt(same_run @ shapes**2 / same_run.sum(axis=1)[:, None]) + 1e-12
        alike = (self._parity[:, None] == self._parity) * _LASTING
        np.fill_diagonal(alike, 1)
        jointly = _JOINT * same_run * (shapes @ shapes.T)
        self._misfits = (alike * self._sizes + jointly) * self.misfit**2
        in_cuts = np.hypot(self._errors, self._in_cut * self.misfit)
        return _with_less_in(self._scatter + self._misfits, self._cuts, in_cuts)

    def learn(self, pulls: FloatArray, precision: FloatArray) -> float:
        """Estimate the misfit again. Its heavy tails keep one edge from moving all the rates."""
        misfits, parity = _with_less_in(self._misfits, self._cuts, 0 * self._in_cut), self._parity
        found, known = misfits @ pulls, misfits @ precision
        squares = found**2 + misfits.diagonal() - (known * misfits).sum(axis=1)
        squares = np.bincount(parity, squares) / np.bincount(parity) / self.misfit**2
        self._sizes = (2 + squares[parity]) / 3
        change = math.sqrt(max(float(pulls @ found), 0) / max(known.trace(), 1e-300))
        self.misfit = max(self.misfit * change, _LEAST_MISFIT)
        return self.misfit


def _with_less_in(covariance: FloatArray, sums: FloatArray, kept: FloatArray) -> FloatArray:
    """The covariance changed so that some weighted sums have the ``kept`` deviations."""
    inner = sums @ covariance @ sums.T
    gain = covariance @ sums.T @ np.linalg.pinv(inner)
    return covariance + gain @ (np.diag(kept**2) - inner) @ gain.T
