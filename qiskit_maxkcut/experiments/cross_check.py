"""Compare sampled cuts with the ideal value, and with the one that a calibration predicts."""

import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

from qiskit.circuit import QuantumCircuit
from qiskit.primitives import BaseSamplerV2
from qiskit.providers import BackendV2

from qiskit_maxkcut.experiments.ideal import CHECK_SECONDS, CircuitCheck, check_gates, ideal_value
from qiskit_maxkcut.experiments.job_record import fingerprint
from qiskit_maxkcut.experiments.sampling import Experiment
from qiskit_maxkcut.experiments.shots import Sample, score_run
from qiskit_maxkcut.experiments.verdict import CrossCheck
from qiskit_maxkcut.model.angles import Angles
from qiskit_maxkcut.model.checks import check_instance, check_positive, check_seed
from qiskit_maxkcut.model.errors import MaxKCutError
from qiskit_maxkcut.model.problem import IntegerGraphProblem, check_problem
from qiskit_maxkcut.model.results import Estimate
from qiskit_maxkcut.noise.calibration import Backend, DeviceNoise, read_noise
from qiskit_maxkcut.noise.prediction import predict_reading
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
    reader, limit = experiment.reader, options.get("max_seconds", _PREDICTION_SECONDS)
    given = None if experiment.circuit is None else experiment.routed
    # The analytic value comes first, so that no job is paid for that cannot be compared.
    ideal = find_ideal(reader, angles, given, estimator, limit, experiment.noise)
    analytic, circuit_check = _required(*ideal)
    sampled = score_run(problem, experiment.run())
    check = CrossCheck(analytic, sampled, problem=problem, circuit_check=circuit_check)
    return with_prediction(check, reader, seed, limit) if predict else check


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
    reader, seed = CircuitReader(check_problem(problem)), check_seed(seed)
    if sampled.fingerprint not in (None, given := fingerprint(problem)):
        raise MaxKCutError(
            f"The shots are of {sampled.fingerprint}, and this problem is {given}. "
            "Give the problem that was sampled."
        )
    if max_seconds is not None:
        check_positive("max_seconds", max_seconds)
    noise = read_noise(calibration) or calibration
    circuit, met = circuit_to_check(sampled), partial(sample_noise, sampled, noise)
    ideal = find_ideal(reader, sampled.angles, circuit, estimator, max_seconds, met)
    analytic, circuit_check = _required(*ideal)
    check = CrossCheck(analytic, sampled, problem=problem, circuit_check=circuit_check)
    return with_prediction(check, reader, seed, max_seconds, noise)


def circuit_to_check(sampled: Sample) -> QuantumCircuit | None:
    """The circuit of some shots, unless they are free of noise and so check it themselves."""
    return sampled.circuit if sampled.noisy or sampled.angles is None else None


def find_ideal(
    reader: CircuitReader,
    angles: Angles | None,
    circuit: QuantumCircuit | None,
    estimator: MaxKCutEstimator | None,
    max_seconds: float | None,
    noise: Callable[[], DeviceNoise | None] | None,
) -> tuple[Estimate | None, CircuitCheck | None]:
    """The value without noise, from the angles or else the circuit, and whether those two agree."""
    analytic: Estimate | None = None
    if estimator is not None:
        check_instance("estimator", estimator, MaxKCutEstimator)
        if angles is None:
            raise MaxKCutError("An analytic method needs angles. Give them, or leave it out.")
        analytic = estimator.estimate(reader.problem, angles)
    elif angles is not None:
        analytic = ideal_value(reader.problem, angles, max_seconds)
    if circuit is None:
        return analytic, None
    limit = min(CHECK_SECONDS, max_seconds or CHECK_SECONDS) if analytic else max_seconds
    with suppress(MaxKCutError):  # Read under the noise of the prediction, one reading serves both.
        reader.read(circuit, noise() if noise else None)
    found = check_gates(reader, circuit, analytic, limit)
    return analytic or found.noiseless, found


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
    # An error of a third of the shots' own widens the tolerance by only a twentieth.
    precision = max(_FINEST_PRECISION, sampled.all_shots.error / 3)
    try:
        reading = sample_reading(reader, sampled, calibration)
        predicted = predict_reading(
            reader.problem, reading, seed, precision=precision, max_seconds=max_seconds
        )
    except MaxKCutError as error:
        return replace(check, no_prediction_reason=str(error))
    return replace(check, predicted=predicted, _reading=reading)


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


def _required(
    analytic: Estimate | None, found: CircuitCheck | None
) -> tuple[Estimate, CircuitCheck | None]:
    if analytic is None:
        cause = found.message if found else "Give score_counts the angles or the circuit."
        raise MaxKCutError(f"There is no ideal value to compare the shots with. {cause}")
    if found and found.agrees is False:
        warnings.warn(found.message, stacklevel=3)
    return analytic, found
