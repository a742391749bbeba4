"""Compare sampled cuts with the ideal value, and with the one that a calibration predicts."""

import math
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from qiskit.circuit import QuantumCircuit
from qiskit.primitives import BaseSamplerV2
from qiskit.providers import BackendV2
from qiskit.transpiler import Target

from qiskit_maxkcut.experiments.job_record import fingerprint
from qiskit_maxkcut.experiments.sampling import Experiment
from qiskit_maxkcut.experiments.shots import Sample, ScoredShots, score_run
from qiskit_maxkcut.model.angles import Angles
from qiskit_maxkcut.model.checks import check_instance, check_positive, check_seed
from qiskit_maxkcut.model.errors import MaxKCutError
from qiskit_maxkcut.model.problem import IntegerGraphProblem, check_problem
from qiskit_maxkcut.model.results import Estimate
from qiskit_maxkcut.noise.calibration import Backend, read_noise
from qiskit_maxkcut.noise.prediction import Prediction, predict_reading
from qiskit_maxkcut.noise.reader import CircuitReader
from qiskit_maxkcut.primitives.estimator import MaxKCutEstimator

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A normal variable strays further once in 16,000 draws.
AGREEMENT_LIMIT = 4.0
# The prediction treats all noise as Pauli errors, and may misjudge this share of what the noise
# costs. benchmarks/mitigation.py measures that against Aer.
PAULI_ALLOWANCE = 0.1
_ROUNDING = 1e-12
_PREDICTION_SECONDS = 120
_FINEST_PRECISION = 3e-4


@dataclass(frozen=True)
class CrossCheck:
    """A sampled cut fraction beside the ideal one and, under noise, the predicted one.

    Attributes:
        analytic: The expected cut without noise.
        sampled: The shots.
        predicted: The expected cut under the backend's calibrated noise. None without noise, or
            for the reason in ``no_prediction_reason``.
        no_prediction_reason: Why noisy shots have no prediction.
        problem: The problem that was run.

    >>> from qiskit.providers.fake_provider import GenericBackendV2
    >>> from qiskit_maxkcut import MaxKCutProblem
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

    @property
    def z_score(self) -> float:
        """The sampled less the analytic cut fraction, in standard errors of that difference."""
        return (self.sampled.cut_fraction - self.analytic.cut_fraction) / self._standard_error

    @property
    def tolerance(self) -> float:
        """How far those two may differ: four standard errors, plus any approximation's error.

        For light cones that were treated as trees, that is their calibrated ``likely_error``, or
        without one the bound ``error``.
        """
        likely = getattr(self.analytic, "likely_error", None)
        bound = 0.0 if self._is_drawn else self.analytic.error
        return AGREEMENT_LIMIT * self._standard_error + (bound if likely is None else likely)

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
                of those values, and `plot_edges`.

        Returns:
            The axes of the shots.
        """
        from qiskit_maxkcut.experiments import pictures

        if ax is None:
            return pictures.draw_check(_new_figure(), self)
        pictures.draw_shots(ax, self)
        return ax

    def plot_edges(self, ax: "Axes | None" = None) -> "Axes":
        """Draw each edge's sampled value against its predicted one, which shows a bad region.

        Args:
            ax: Where to draw. By default a new figure.

        Returns:
            The axes.
        """
        from qiskit_maxkcut.experiments import pictures

        if self.predicted is None or self.problem is None:
            reason = self.no_prediction_reason or "These shots have no noise. Use plot()."
            raise MaxKCutError(f"There is no prediction to draw. {reason}")
        ax = _new_figure().add_subplot() if ax is None else ax
        pictures.draw_edges(ax, self.problem, self.sampled.all_shots, self.predicted)
        return ax


def cross_check(
    problem: IntegerGraphProblem,
    angles: Angles,
    backend: BackendV2 | BaseSamplerV2 | str | None = None,
    shots: int = 4096,
    seed: int | None = 1,
    *,
    estimator: MaxKCutEstimator | None = None,
    predict: bool = True,
    **options: Any,
) -> CrossCheck:
    """Compute the expected cut, sample the circuit, and compare the two.

    On a noisy backend, also predict the cut from its calibration, and compare with that.

    Args:
        problem: As for `sample`.
        angles: The angles and their mixer.
        backend: As for `sample`.
        shots: As for `sample`.
        seed: As for `sample`. It also fixes the prediction.
        estimator: What gives the analytic value. None is ``MaxKCutEstimator()``.
        predict: False leaves the prediction out.
        **options: Any other option of `sample`, such as ``mitigate=True``. ``max_seconds``
            limits the prediction too, which by default takes at most two minutes.

    Returns:
        The values and the verdicts.

    >>> from qiskit_maxkcut import MaxKCutProblem
    >>> problem = MaxKCutProblem([("a", "b", 2.0), ("b", "c", 1.0)], k=3)
    >>> cross_check(problem, Angles([0.6], [-0.9])).agrees
    True
    """
    experiment = Experiment(problem, angles, backend, shots, seed, **options)
    # The analytic value comes first, so that no job is paid for that cannot be compared.
    analytic = _estimator(estimator).estimate(problem, angles)
    check = CrossCheck(analytic, score_run(problem, experiment.run()), problem=problem)
    limit = options.get("max_seconds", _PREDICTION_SECONDS)
    return with_prediction(check, experiment.reader, seed, limit) if predict else check


def check_sample(
    problem: IntegerGraphProblem,
    sampled: Sample,
    *,
    calibration: BackendV2 | Target | None = None,
    seed: int | None = 1,
    estimator: MaxKCutEstimator | None = None,
    max_seconds: float | None = _PREDICTION_SECONDS,
) -> CrossCheck:
    """Cross-check shots that you already have, such as those of `fetch_sample`.

    The prediction is for the circuit and the calibration that they ran with.

    Args:
        problem: The problem that was sampled.
        sampled: Its shots.
        calibration: A backend or ``Target`` whose noise to predict from instead.
        seed: Fixes the prediction.
        estimator: As for `cross_check`.
        max_seconds: As for `predict`.

    Returns:
        The values and the verdicts.

    >>> from qiskit_maxkcut import MaxKCutProblem, sample
    >>> problem = MaxKCutProblem([("a", "b", 2.0), ("b", "c", 1.0)], k=3)
    >>> check_sample(problem, sample(problem, Angles([0.6], [-0.9]))).agrees
    True
    """
    if not isinstance(sampled, Sample):
        raise MaxKCutError(
            f"sampled must come from sample or fetch_sample, got {type(sampled).__name__}."
        )
    if sampled.fingerprint not in (None, given := fingerprint(check_problem(problem))):
        raise MaxKCutError(
            f"The shots are of {sampled.fingerprint}, and this problem is {given}. "
            "Give the problem that was sampled."
        )
    if not isinstance(calibration, BackendV2 | Target | None):
        raise MaxKCutError(
            f"calibration must be a BackendV2 or a Target, got {type(calibration).__name__}. "
            "get_backend turns a name into one."
        )
    if max_seconds is not None:
        check_positive("max_seconds", max_seconds)
    analytic = _estimator(estimator).estimate(problem, sampled.angles)
    check = CrossCheck(analytic, sampled, problem=problem)
    return with_prediction(
        check, CircuitReader(problem), check_seed(seed), max_seconds, calibration
    )


def with_prediction(
    check: CrossCheck,
    reader: CircuitReader,
    seed: int | None,
    max_seconds: float | None,
    calibration: Backend = None,
) -> CrossCheck:
    """Add the prediction, or the reason why there is none. The shots are never lost to an error."""
    sampled = check.sampled
    if calibration is None and not sampled.noisy:
        return check
    calibration = sampled.calibration if calibration is None else calibration
    if calibration is None or sampled.circuit is None:
        return replace(
            check, no_prediction_reason=f"No calibration is known for {sampled.backend}."
        )
    # An error of a third of the shots' own widens the tolerance by only a twentieth.
    precision = max(_FINEST_PRECISION, sampled.all_shots.error / 3)
    options = {"seed": seed, "precision": precision, "max_seconds": max_seconds}
    predicted, reason = try_predict(
        reader, sampled.circuit, calibration, sampled.idle_noise, **options
    )
    return replace(check, predicted=predicted, no_prediction_reason=reason)


def try_predict(
    reader: CircuitReader, circuit: QuantumCircuit, calibration: Backend, idle: bool, **options: Any
) -> tuple[Prediction | None, str | None]:
    """A prediction with the options of `predict`, or why there is none."""
    try:
        reading = reader.read(circuit, read_noise(calibration, idle))
        return predict_reading(reader.problem, reading, **options), None
    except MaxKCutError as error:
        return None, str(error)


def _estimator(given: MaxKCutEstimator | None) -> MaxKCutEstimator:
    return check_instance("estimator", given or MaxKCutEstimator(), MaxKCutEstimator)


def _error_of(shots: ScoredShots) -> float:
    # Where all shots cut the same, one that did not could have moved the mean by 1/shots.
    return shots.error if shots.error > _ROUNDING else 1 / shots.shots


def _new_figure() -> Any:
    from matplotlib import pyplot

    return pyplot.figure(layout="constrained")
