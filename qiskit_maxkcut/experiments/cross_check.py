"""Compare sampled cuts with the ideal value, and with the one that a calibration predicts."""

import warnings
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

from qiskit.circuit import QuantumCircuit
from qiskit.primitives import BaseSamplerV2
from qiskit.providers import BackendV2

from qiskit_maxkcut.experiments.ideal import CircuitCheck, check_gates, ideal_value
from qiskit_maxkcut.experiments.job_record import check_fingerprint
from qiskit_maxkcut.experiments.sampling import Experiment
from qiskit_maxkcut.experiments.shots import Sample, score_run
from qiskit_maxkcut.experiments.verdict import CrossCheck
from qiskit_maxkcut.model.angles import Angles
from qiskit_maxkcut.model.checks import check_instance, check_positive, check_seed
from qiskit_maxkcut.model.errors import MaxKCutError
from qiskit_maxkcut.model.problem import IntegerGraphProblem, check_problem
from qiskit_maxkcut.model.results import Estimate
from qiskit_maxkcut.noise.calibration import Backend, DeviceNoise, read_noise
from qiskit_maxkcut.noise.prediction import Prediction, predict_reading
from qiskit_maxkcut.noise.reader import CircuitReader
from qiskit_maxkcut.noise.reading import Reading
from qiskit_maxkcut.primitives.estimator import MaxKCutEstimator
from qiskit_maxkcut.runners.runner import steps_of

_PREDICTION_SECONDS = 120
_FINEST_PRECISION = 3e-4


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
        estimator: What gives the analytic value. None is an exact method where one fits in memory
            and in ``max_seconds``, and otherwise the network, as ``analytic.method`` says.
        predict: False leaves the prediction out.
        **options: Any other option of `sample`, such as ``mitigate=True``. ``max_seconds``
            limits each computed value too, which by default takes at most two minutes.

    Returns:
        The values and the verdicts.

    >>> from qiskit_maxkcut import MaxKCutProblem
    >>> problem = MaxKCutProblem([("a", "b", 2.0), ("b", "c", 1.0)], k=3)
    >>> cross_check(problem, Angles([0.6], [-0.9])).agrees
    True
    """
    experiment = Experiment(problem, angles, backend, shots, seed, **options)
    limit = options.get("max_seconds", _PREDICTION_SECONDS)
    return CheckSteps(problem, experiment, estimator, seed, limit, experiment.given_noise).run(
        predict
    )


def check_sample(
    problem: IntegerGraphProblem,
    sampled: Sample,
    *,
    calibration: Any = None,
    seed: int | None = 1,
    estimator: MaxKCutEstimator | None = None,
    max_seconds: float | None = _PREDICTION_SECONDS,
) -> CrossCheck:
    """Cross-check shots that you already have, from `score_counts`, `fetch_sample` or a file.

    The prediction is for the circuit and the calibration that they ran with. There is a warning if
    that circuit, without noise, does not do what the graph and the angles say.

    Args:
        problem: The problem that was sampled.
        sampled: Its shots.
        calibration: The noise to predict from instead, as anything that `read_noise` takes.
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
            f"sampled must be a Sample, got {type(sampled).__name__}. score_counts makes one."
        )
    problem, seed = check_problem(problem), check_seed(seed)
    if sampled.fingerprint is not None:
        check_fingerprint("This Sample", sampled.fingerprint, problem)
    if max_seconds is not None:
        check_positive("max_seconds", max_seconds)
    noise = read_noise(calibration) or calibration
    return CheckSteps(problem, sampled, estimator, seed, max_seconds, noise).run()


@dataclass(eq=False)
class CheckSteps:
    """The steps of a cross-check, for an experiment that has yet to run or for shots at hand.

    `run` takes them all. ``maxkcut check`` takes them one by one, to report each as it ends.
    """

    problem: IntegerGraphProblem
    source: Experiment | Sample
    estimator: MaxKCutEstimator | None
    seed: int | None
    max_seconds: float | None
    calibration: Backend

    def __post_init__(self) -> None:
        if isinstance(source := self.source, Experiment):
            self._reader, self._noise = source.reader, source.noise
            self._circuit = None if source.circuit is None else source.routed
        else:
            self._reader = CircuitReader(self.problem)
            self._noise = partial(sample_noise, source, self.calibration)
            # Shots that are free of noise check their circuit themselves.
            self._circuit = source.circuit if source.noisy or source.angles is None else None

    def run(self, predict: bool = True) -> CrossCheck:
        """The ideal value comes first, so that no job is paid for that cannot be compared."""
        analytic, found = self.ideal
        if analytic and found and found.agrees is False:
            warnings.warn(found.message, stacklevel=3)
        check = self.with_ideal()
        has_noise = check.sampled.noisy or self.calibration is not None
        return self.with_prediction() if predict and has_noise else check

    @cached_property
    def ideal(self) -> tuple[Estimate | None, CircuitCheck | None]:
        """The value without noise, from the angles or else the circuit, and if those two agree."""
        analytic: Estimate | None = None
        if self.estimator is not None:
            check_instance("estimator", self.estimator, MaxKCutEstimator)
            if self.source.angles is None:
                raise MaxKCutError("An analytic method needs angles. Give them, or leave it out.")
            analytic = self.estimator.estimate(self.problem, self.source.angles)
        elif self.source.angles is not None:
            analytic = ideal_value(self.problem, self.source.angles, self.max_seconds)
        if self._circuit is None:
            return analytic, None
        with suppress(MaxKCutError):  # Read under the prediction's noise, one reading serves both.
            self._reader.read(self._circuit, self._noise())
        found = check_gates(self._reader, self._circuit, analytic, self.max_seconds)
        return analytic or found.noiseless, found

    @cached_property
    def sampled(self) -> Sample:
        """The shots. An experiment is run when they are first asked for."""
        source = self.source
        return source if isinstance(source, Sample) else score_run(self.problem, source.run())

    def with_ideal(self) -> CrossCheck:
        """The shots beside the ideal value."""
        analytic, found = self.ideal
        if analytic is None:
            cause = found.message if found else "Give score_counts the angles or the circuit."
            raise MaxKCutError(f"There is no ideal value to compare the shots with. {cause}")
        return CrossCheck(analytic, self.sampled, problem=self.problem, circuit_check=found)

    def with_prediction(self) -> CrossCheck:
        """The same with the prediction, or why there is none. No error there loses the shots."""
        check = self.with_ideal()
        # An error of a third of the shots' own widens the tolerance by only a twentieth.
        precision = max(_FINEST_PRECISION, self.sampled.all_shots.error / 3)
        try:
            reading = sample_reading(self._reader, self.sampled, self.calibration)
            predicted = self._predict(reading, precision=precision)
        except MaxKCutError as error:
            return replace(check, no_prediction_reason=str(error))
        return replace(check, predicted=predicted, _reading=reading)

    def forecast(self, circuit: QuantumCircuit) -> tuple[Prediction | None, str | None]:
        """The prediction for a circuit that was not run, or why there is none."""
        try:
            return self._predict(self._reader.read(circuit, self._noise())), None
        except MaxKCutError as error:
            return None, str(error)

    def _predict(self, reading: Reading, **options: Any) -> Prediction:
        options["max_seconds"] = self.max_seconds
        return predict_reading(self.problem, reading, self.seed, **options)


def sample_reading(reader: CircuitReader, sampled: Sample, calibration: Backend = None) -> Reading:
    """The circuit of some shots under `sample_noise`."""
    if calibration is None and sampled.calibration is None:
        raise MaxKCutError(
            f"No calibration is known for {sampled.backend}. Give one (--calibration)."
        )
    if sampled.circuit is None:
        raise MaxKCutError("The circuit of these shots is not known. Give it (--circuit).")
    return reader.read(sampled.circuit, sample_noise(sampled, calibration))


def sample_noise(sampled: Sample, calibration: Backend = None) -> DeviceNoise | None:
    """The noise that some shots met, by their own calibration or this one."""
    calibration = sampled.calibration if calibration is None else calibration
    noise = read_noise(calibration, sampled.idle_noise)
    if noise is None or sampled.circuit is None or sampled.all_shots.twirls is None:
        return noise
    # Twirled measurements are flipped at random, so 0 and 1 are misread alike.
    stated = replace(noise, scale=1.0, factors={})
    measured = (qubits[0] for name, qubits in steps_of(sampled.circuit) if name == "measure")
    means = {q: float(stated.misreadings(q).mean()) for q in measured}
    return replace(noise, readout={qubit: (mean, mean) for qubit, mean in means.items()})
