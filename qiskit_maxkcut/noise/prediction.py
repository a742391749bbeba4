"""The cut that a transpiled circuit will sample, under a backend's noise or without any."""

import math
from dataclasses import dataclass, field

import numpy as np
from qiskit.circuit import QuantumCircuit

from qiskit_maxkcut.model.arrays import FloatArray
from qiskit_maxkcut.model.checks import check_choice, check_positive, check_seed
from qiskit_maxkcut.model.encodings import SPARE_RULES
from qiskit_maxkcut.model.errors import MaxKCutError
from qiskit_maxkcut.model.problem import IntegerGraphProblem, check_problem
from qiskit_maxkcut.noise.averaging import Clock, average, require_time
from qiskit_maxkcut.noise.calibration import Backend
from qiskit_maxkcut.noise.measurements import label_vertices
from qiskit_maxkcut.noise.reading import SOURCES, Reading, check_circuit, read_circuit
from qiskit_maxkcut.noise.reliability import likely_range, shown_factors
from qiskit_maxkcut.noise.scoring import Scorer


@dataclass(frozen=True, eq=False)
class Prediction:
    """What very many shots of a circuit would show.

    Attributes:
        cut_value: The mean cut weight, or the mean objective of an `IntegerGraphProblem`.
        cut_fraction: ``cut_value`` over ``problem.scale``: for a cut, the sum of absolute weights.
        error: The standard error of ``cut_fraction``: that of the draws of the faults, with the
            network's if it was used, and with the uncertainty of a noise from `fit_noise`. It does
            not cover what the noise model leaves out.
        noiseless: The cut fraction of the same gates without noise.
        costs: What each source of noise takes from ``noiseless``: ``"two-qubit gates"``,
            ``"one-qubit gates"``, ``"idling"`` and ``"readout"``. They add up to the whole loss.
        spare_share: The share of shots in which some vertex holds a spare code, that is, bits
            which stand for no label.
        edge_distributions: Shape (edges, k, k): the joint distribution of each edge's labels, in
            the order of ``problem.edges``.
        edge_scores: Each edge's mean score, without its weight. For a cut, `edge_probabilities`.
        draws: How many draws of the faults were evaluated.
        edge_errors: As ``error``, for each of ``edge_scores``.
        method: What evaluated a draw: ``"statevector"``, ``"light-cone"`` or ``"network"``.
        likely_range: Where the measured cut fraction lay, 9 times in 10, around such predictions
            of published runs on real devices. None without noise.
        fit_shifts: Draws of what a fit's uncertainty adds to ``cut_fraction``. Predictions from one
            fit share the draws, so their difference is more certain than either.
    """

    cut_value: float
    cut_fraction: float
    error: float
    noiseless: float
    costs: dict[str, float]
    spare_share: float
    edge_distributions: FloatArray = field(repr=False)
    edge_scores: FloatArray = field(repr=False)
    draws: int
    edge_errors: FloatArray = field(default_factory=lambda: np.zeros(0), repr=False)
    method: str = "light-cone"
    likely_range: tuple[float, float] | None = None
    fit_shifts: FloatArray = field(default_factory=lambda: np.zeros(1), repr=False)

    @property
    def exact(self) -> bool:
        """Whether each draw was evaluated exactly, as it is by all methods but the network."""
        return self.method != "network"

    @property
    def edge_probabilities(self) -> FloatArray:
        """The chance that each edge is cut, in the order of ``problem.edges``."""
        return 1 - np.einsum("eaa->e", self.edge_distributions)


def predict(
    problem: IntegerGraphProblem,
    circuit: QuantumCircuit,
    backend: Backend = None,
    idle: bool = True,
    seed: int | None = 1,
    *,
    spare: str = "repair",
    precision: float = 5e-4,
    max_seconds: float | None = 120,
) -> Prediction:
    """The expected cut of a circuit, read from its own gates, with or without a backend's noise.

    The noise is that of the calibration, taken as Pauli faults, with no crosstalk and no drift.

    Args:
        problem: What the shots are scored by. The angles and the state come from the circuit.
        circuit: A bound circuit that measures the labels at its end, as `device_circuit` does.
        backend: A real or fake device, an ``AerSimulator``, a ``Target``, or what `read_noise`
            returns. None for no noise.
        idle: False leaves out decoherence while qubits wait for others, as Aer's device model
            does. A ``delay`` in the circuit counts either way.
        seed: The seed of the draws, or None for fresh ones.
        spare: As for `sample`: ``"repair"`` or ``"discard"``.
        precision: The standard error of the draws to aim for. Drawing also stops at a quarter
            of the errors that more draws would not mend.
        max_seconds: Stop drawing after this time, even if the error is then larger. The network
            serves where exact methods would not fit in it. None for no limit.

    Returns:
        The prediction.

    Raises:
        MaxKCutError: If the circuit or the noise cannot be read.
        TooLargeError: If not even the network fits in memory, and in ``max_seconds``.

    >>> from qiskit.providers.fake_provider import GenericBackendV2
    >>> from qiskit_maxkcut import Angles, MaxKCutProblem, device_circuit
    >>> problem, device = MaxKCutProblem([(0, 1), (1, 2)], k=3), GenericBackendV2(6, seed=1)
    >>> circuit = device_circuit(problem, Angles([0.8], [-0.9]), device)
    >>> round(predict(problem, circuit).cut_fraction, 4)
    0.9056
    >>> 0.8 < predict(problem, circuit, device).cut_fraction < 0.9
    True
    """
    check_problem(problem)
    check_options(seed, spare, precision, max_seconds)
    clock, vertices = Clock(max_seconds), label_vertices(problem, check_circuit(circuit))
    reading = read_circuit(circuit, backend, idle=idle, vertices=vertices)
    return _predict(problem, reading, seed, spare, precision, clock)


def predict_reading(
    problem: IntegerGraphProblem,
    reading: Reading,
    seed: int | None = 1,
    *,
    spare: str = "repair",
    precision: float = 5e-4,
    max_seconds: float | None = 120,
) -> Prediction:
    """`predict`, for a circuit that is already read."""
    return _predict(problem, reading, seed, spare, precision, Clock(max_seconds))


def _predict(
    problem: IntegerGraphProblem,
    reading: Reading,
    seed: int | None,
    spare: str,
    precision: float,
    clock: Clock,
) -> Prediction:
    reading = reading.within(precision / 2)
    scorer = Scorer(problem, reading, discards=spare == "discard")
    rng = np.random.default_rng(seed)
    mean = average(problem, reading, scorer, precision, clock, rng)
    bias = reading.bias(problem.edges) * np.ptp(problem.scores, axis=(-2, -1))
    bias = np.append(np.abs(problem.fraction_of(problem.weights)) @ bias, bias)
    errors = np.hypot(np.hypot(mean.errors, mean.doubts), bias)
    if not math.isfinite(mean.fraction + errors[0]):
        raise MaxKCutError(
            'Almost every shot would hold a spare code, which leaves none. Use spare="repair".'
        )
    shown = None
    if reading.noise and (reading.noisy or reading.readout.any()):
        guess = problem.fraction_of(problem.random_value)
        factors = shown_factors(fitted=bool(reading.noise.fit))
        shown = likely_range(guess, mean.noiseless, mean.fraction, errors[0], factors)
    return Prediction(
        cut_value=mean.fraction * problem.scale,
        cut_fraction=mean.fraction,
        error=float(errors[0]),
        noiseless=mean.noiseless,
        costs=dict(zip(SOURCES, mean.costs.tolist(), strict=True)),
        spare_share=1 - mean.valid,
        edge_distributions=mean.joints,
        edge_scores=(mean.joints * problem.scores).sum(axis=(1, 2)),
        draws=mean.draws,
        edge_errors=errors[1:],
        method=mean.method,
        likely_range=shown,
        fit_shifts=mean.fit_shifts,
    )


def require_predictable(problem: IntegerGraphProblem, p: int, max_seconds: float | None) -> None:
    """Refuse a depth whose noise could not be predicted in time, before it is routed."""
    require_time(
        (2**problem.qubits_per_vertex, problem.num_vertices, problem.edges, p), max_seconds
    )


def check_options(seed: object, spare: object, precision: object, max_seconds: object) -> None:
    """Refuse bad options of `predict`, before any work is done."""
    check_seed(seed)
    check_choice("spare", spare, SPARE_RULES)
    check_positive("precision", precision)
    if max_seconds is not None:
        check_positive("max_seconds", max_seconds)
