"""What a cross-check found: the values side by side, and the verdicts on them."""

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from qiskit_maxkcut.experiments.ideal import CircuitCheck, likely_error
from qiskit_maxkcut.experiments.shots import Sample, ScoredShots
from qiskit_maxkcut.model.errors import MaxKCutError
from qiskit_maxkcut.model.problem import IntegerGraphProblem
from qiskit_maxkcut.model.results import Estimate
from qiskit_maxkcut.noise.prediction import Prediction
from qiskit_maxkcut.noise.reading import Reading

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from qiskit_maxkcut.noise.fitting.fit import NoiseFit

# A normal variable strays further once in 16,000 draws.
AGREEMENT_LIMIT = 4.0
# The prediction treats all noise as Pauli errors, and may misjudge this share of what the noise
# costs. benchmarks/mitigation.py measures that against Aer.
PAULI_ALLOWANCE = 0.1
_ROUNDING = 1e-12


@dataclass(frozen=True)
class CrossCheck:
    """A sampled cut fraction beside the ideal one and, under noise, the predicted one.

    Attributes:
        analytic: The expected cut without noise. If no angles are known, that of the circuit.
        sampled: The shots.
        predicted: The expected cut under the backend's calibrated noise. None without noise, or
            for the reason in ``no_prediction_reason``.
        no_prediction_reason: Why noisy shots have no prediction.
        problem: The problem that was run.
        circuit_check: Whether a circuit that you gave does, without noise, what the graph and the
            angles say.

    >>> from qiskit.providers.fake_provider import GenericBackendV2
    >>> from qiskit_maxkcut import Angles, MaxKCutProblem, cross_check
    >>> edge, device = MaxKCutProblem([("a", "b")], k=3), GenericBackendV2(4, seed=1)
    >>> check = cross_check(edge, Angles([0.8], [-0.9]), device, shots=500)
    >>> check.agrees_with_prediction, round(check.random_guess, 3)
    (True, 0.667)
    """

    analytic: Estimate
    sampled: Sample
    predicted: Prediction | None = None
    no_prediction_reason: str | None = None
    problem: IntegerGraphProblem | None = field(default=None, repr=False, compare=False)
    circuit_check: CircuitCheck | None = None
    _reading: Reading | None = field(default=None, repr=False, compare=False)
    _noise_fit: list["NoiseFit"] = field(
        default_factory=list, init=False, repr=False, compare=False
    )

    @property
    def z_score(self) -> float:
        """The sampled less the analytic cut fraction, in standard errors of that difference."""
        return (self.sampled.cut_fraction - self.analytic.cut_fraction) / self._standard_error

    @property
    def tolerance(self) -> float:
        """How far those two may differ: four standard errors, plus any approximation's error."""
        approximation = 0.0 if self._is_drawn else likely_error(self.analytic)
        return AGREEMENT_LIMIT * self._standard_error + approximation

    @property
    def agrees(self) -> bool:
        """Whether the shots are those of a perfect device, to within `tolerance`."""
        return abs(self.sampled.cut_fraction - self.analytic.cut_fraction) <= self.tolerance

    @property
    def random_guess(self) -> float | None:
        """The mean cut fraction of random labels, which is where noise pulls the shots."""
        problem = self.problem
        return None if problem is None else problem.fraction_of(problem.random_value)

    @property
    def prediction_gap(self) -> float | None:
        """The mean of all shots, discarded ones too, less the predicted cut fraction."""
        if self.predicted is None:
            return None
        return self.sampled.all_shots.cut_fraction - self.predicted.cut_fraction

    @property
    def prediction_tolerance(self) -> float | None:
        """How large that gap may be.

        That is four standard errors of the shots and the prediction together, plus a tenth of
        what the noise is predicted to cost, since the prediction treats it all as Pauli errors.
        """
        if self.predicted is None:
            return None
        spread = math.hypot(_error_of(self.sampled.all_shots), self.predicted.error)
        cost = abs(self.predicted.noiseless - self.predicted.cut_fraction)
        return AGREEMENT_LIMIT * spread + PAULI_ALLOWANCE * cost

    @property
    def agrees_with_prediction(self) -> bool | None:
        """Whether the device did what its calibration promised. None without a prediction."""
        gap, tolerance = self.prediction_gap, self.prediction_tolerance
        return None if gap is None or tolerance is None else abs(gap) <= tolerance

    @property
    def verdict(self) -> str | None:
        """``"as predicted"``, or with less noise ``"better"``, or ``"worse"``. None without one."""
        if self.predicted is None or self.prediction_gap is None:
            return None
        if self.agrees_with_prediction:
            return "as predicted"
        # With angles that cut less than a random guess, it is noise that raises the cut.
        sign = -1 if self.predicted.noiseless < self.predicted.cut_fraction - 1e-9 else 1
        return "better" if sign * self.prediction_gap > 0 else "worse"

    @property
    def in_likely_range(self) -> bool | None:
        """Whether the shots are within ``predicted.likely_range``, or two standard errors of it."""
        if self.predicted is None or self.predicted.likely_range is None:
            return None
        (low, high), shots = self.predicted.likely_range, self.sampled.all_shots
        return low - 2 * shots.error <= shots.cut_fraction <= high + 2 * shots.error

    def compare_noise(self, max_seconds: float | None = 30, seed: int | None = 1) -> "NoiseFit":
        """By what factor the noise differed from the calibration, and which places stand out.

        Args:
            max_seconds: About how long that may take. The first result is kept.
            seed: The seed of the draws.

        Returns:
            The ``factor``, the ``standouts`` and ``notes`` on what these shots cannot tell.
        """
        from qiskit_maxkcut.noise.fitting.fit import compare_noise

        if self._reading is None or self.problem is None or self.sampled.run is None:
            raise self._no_prediction("compare with")
        if not self._noise_fit:
            given = self.problem, self._reading, self.sampled.run.bits[0]
            self._noise_fit.append(compare_noise(*given, seed=seed, max_seconds=max_seconds))
        return self._noise_fit[0]

    def _no_prediction(self, purpose: str) -> MaxKCutError:
        reason = self.no_prediction_reason or "These shots have no noise, or none was asked for."
        return MaxKCutError(f"There is no prediction to {purpose}. {reason}")

    @property
    def _standard_error(self) -> float:
        return math.hypot(_error_of(self.sampled), self.analytic.error * self._is_drawn)

    @property
    def _is_drawn(self) -> bool:
        """Whether the analytic value comes from a random sample of the light cones."""
        return getattr(self.analytic, "sampled_cones", 0) > 0

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the shots' cut fractions, with a line at each value that they are compared with.

        Args:
            ax: Where to draw. By default a new figure, which under noise also has a closer view
                of those values, `plot_edges` and `plot_chip`.

        Returns:
            The axes of the shots.
        """
        from qiskit_maxkcut.experiments import pictures

        if ax is None:
            return pictures.draw_check(pictures.axes(None).figure, self)
        pictures.draw_shots(ax, self)
        return ax

    def plot_edges(self, ax: "Axes | None" = None) -> "Axes":
        """Draw each edge's sampled value against its predicted one, which shows a bad region.

        It takes and returns axes as `plot` does.
        """
        from qiskit_maxkcut.experiments import pictures

        if self.predicted is None or self.problem is None:
            raise self._no_prediction("draw")
        ax = pictures.axes(ax)
        pictures.draw_edges(ax, self.problem, self.sampled.all_shots, self.predicted)
        return ax

    def plot_chip(self, ax: "Axes | None" = None) -> "Axes":
        """Likewise for the chip, with the places that `compare_noise` singles out."""
        from qiskit_maxkcut.experiments import pictures

        found = self.compare_noise()
        ax = pictures.axes(ax)
        pictures.draw_chip(ax, self.sampled.circuit, self._reading.noise.target, found)  # type: ignore[union-attr]
        return ax


def _error_of(shots: ScoredShots) -> float:
    # Where all shots cut the same, one that did not could have moved the mean by 1/shots.
    return shots.error if shots.error > _ROUNDING else 1 / shots.shots
