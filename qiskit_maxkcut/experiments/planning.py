"""Plan an experiment before paying for it: which route, which depth, and how many shots."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.providers import BackendV2
from qiskit.transpiler import Target

from qiskit_maxkcut.angles.defaults import default_angles
from qiskit_maxkcut.circuits.routing.device import ranked_routes
from qiskit_maxkcut.circuits.routing.sizes import two_qubit_size
from qiskit_maxkcut.evaluators.methods import Options, make_plan
from qiskit_maxkcut.model.angles import Angles
from qiskit_maxkcut.model.checks import check_integer
from qiskit_maxkcut.model.errors import MaxKCutError, TooLargeError
from qiskit_maxkcut.model.problem import IntegerGraphProblem, check_problem
from qiskit_maxkcut.model.progress import progress_bar
from qiskit_maxkcut.noise.calibration import read_noise
from qiskit_maxkcut.noise.prediction import Prediction, check_options, predict, predict_reading
from qiskit_maxkcut.noise.reader import CircuitReader

# A route with this many times the faults of another is not worth predicting.
_HOPELESS = 1.25
_CHOOSING: dict[str, Any] = {"precision": 1e-3, "max_seconds": 10}
# A run is planned to beat a random guess by this many standard errors. It then nearly always shows
# more than three.
STANDARD_ERRORS = 5


@dataclass(frozen=True, eq=False)
class DepthPlan:
    """What to expect of one depth on a device.

    Attributes:
        angles: The angles.
        circuit: The routed and measured circuit, which `sample` takes as ``circuit``.
        two_qubit_gates: How many it has.
        two_qubit_depth: The longest chain of them.
        ideal: The cut fraction without noise, or None if its light cones do not fit.
        predicted: The prediction with noise, or None for the ``reason``.
        reason: Why there is no prediction.
        shots: The shots at which the predicted cut is five standard errors above a random guess.
            None if it is not predicted to be above.
    """

    angles: Angles = field(repr=False)
    circuit: QuantumCircuit = field(repr=False)
    two_qubit_gates: int
    two_qubit_depth: int
    ideal: float | None
    predicted: Prediction | None
    reason: str | None
    shots: int | None

    @property
    def p(self) -> int:
        """The number of layers."""
        return self.angles.p


@dataclass(frozen=True, eq=False)
class ExperimentPlan:
    """What to expect of each depth on a device.

    Attributes:
        backend: The device's name.
        random: The mean cut fraction of a random guess.
        depths: A `DepthPlan` for each depth, in the order asked for.
    """

    backend: str
    random: float
    depths: list[DepthPlan]

    @property
    def best(self) -> DepthPlan | None:
        """The least depth that no other beats by two standard errors. None without predictions."""
        known = [(d, d.predicted) for d in sorted(self.depths, key=lambda d: d.p) if d.predicted]
        return next((d for d, own in known if not any(_beats(o, own) for _, o in known)), None)

    def plot(self, ax: Any = None) -> Any:
        """Draw the ideal and the predicted cut against depth.

        Args:
            ax: Matplotlib axes. By default those of a new figure.

        Returns:
            The axes.
        """
        if ax is None:
            import matplotlib.pyplot as plt

            ax = plt.figure(layout="constrained").add_subplot()
        depths = sorted(self.depths, key=lambda depth: depth.p)
        layers = [depth.p for depth in depths]
        ideal = [math.nan if depth.ideal is None else depth.ideal for depth in depths]
        ax.plot(layers, ideal, "s--", color="C3", label="ideal")
        known = [(depth.p, depth.predicted) for depth in depths if depth.predicted]
        columns = np.reshape([(p, each.cut_fraction, each.error) for p, each in known], (-1, 3)).T
        ax.errorbar(*columns, fmt="o-", color="C0", label="predicted")
        ax.axhline(self.random, color="0.45", linestyle=":", label="random guess")
        if (best := self.best) and best.predicted:
            ring = {"mfc": "none", "ms": 14, "color": "C0", "label": f"best: p = {best.p}"}
            ax.plot(best.p, best.predicted.cut_fraction, "o", **ring)
        ax.set_xticks(layers, [f"{depth.p}\n{depth.two_qubit_gates:,}" for depth in depths])
        ax.set(xlabel="layers p, and two-qubit gates", ylabel="cut fraction")
        ax.set_xlim(layers[0] - 0.4, layers[-1] + 0.4)
        ax.set_title(f"Predicted from the calibration of {self.backend}", parse_math=False)
        ax.legend(frameon=False, ncols=4, loc="upper center", bbox_to_anchor=(0.5, -0.17))
        return ax


def planned_circuit(
    problem: IntegerGraphProblem,
    angles: Angles,
    backend: BackendV2 | Target,
    seed: int | None = 1,
    synthesis: str | None = None,
) -> QuantumCircuit:
    """`device_circuit`, or another route of the same routing if it is predicted to cut more.

    Args:
        problem: As for `device_circuit`.
        angles: Likewise.
        backend: Likewise. Its calibration decides among the routes.
        seed: The seed of the routing and of the predictions.
        synthesis: As for `device_circuit`.

    Returns:
        The measured circuit that `plan_experiment` plans with these arguments.

    >>> from qiskit.providers.fake_provider import GenericBackendV2
    >>> from qiskit_maxkcut import MaxKCutProblem
    >>> edge, device = MaxKCutProblem([(0, 1)], k=2), GenericBackendV2(2, seed=1)
    >>> planned_circuit(edge, Angles([0.8], [-0.9]), device).count_ops()["cx"]
    2
    """
    return choose_route(CircuitReader(problem), angles, backend, seed, synthesis)


def choose_route(
    reader: CircuitReader,
    angles: Angles,
    backend: BackendV2 | Target,
    seed: int | None,
    synthesis: str | None,
) -> QuantumCircuit:
    """`planned_circuit`, which leaves the readings that it makes with ``reader``."""
    problem = reader.problem
    routes = list(ranked_routes(problem, angles, backend, seed, synthesis))
    try:
        if len(routes) == 1 or (noise := read_noise(backend)) is None:
            return routes[0]
        readings = [reader.read(route, noise) for route in routes]
        faults = [reading.rates.sum() + reading.readout.sum() / 2 for reading in readings]
        hopeful = [r for r, f in zip(routes, faults, strict=True) if f <= _HOPELESS * min(faults)]
        if len(hopeful) == 1:
            return hopeful[0]
        found = [
            predict_reading(problem, reader.read(route, noise), seed, **_CHOOSING)
            for route in hopeful
        ]
    except MaxKCutError:  # What cannot be predicted can still be run.
        return routes[0]
    best = max(found, key=lambda each: each.cut_fraction)
    return hopeful[found.index(best) if _beats(best, found[0]) else 0]


def plan_experiment(
    problem: IntegerGraphProblem,
    backend: BackendV2 | Target,
    depths: Iterable[int | Angles] = (1, 2, 3),
    *,
    synthesis: str | None = None,
    idle: bool = True,
    spare: str = "repair",
    precision: float = 1e-3,
    max_seconds: float | None = 120,
    seed: int | None = 1,
) -> ExperimentPlan:
    """Route and predict a circuit of each depth for a device. Nothing is submitted.

    Args:
        problem: The graph and k.
        backend: A real or fake device, or its ``Target``.
        depths: For each circuit its `Angles`, or a number of layers for `default_angles`.
        synthesis: As for `device_circuit`.
        idle: As for `predict`.
        spare: Likewise.
        precision: Likewise.
        max_seconds: Likewise, for each depth.
        seed: The seed of the routing and of the predictions.

    Returns:
        The plan. A depth that cannot be predicted is in it, with the reason.

    >>> from qiskit.providers.fake_provider import GenericBackendV2
    >>> from qiskit_maxkcut import MaxKCutProblem
    >>> path, device = MaxKCutProblem([(0, 1), (1, 2)], k=2), GenericBackendV2(3, seed=1)
    >>> plan = plan_experiment(path, device, [1, 2], precision=0.003)
    >>> plan.best.p, plan.random
    (2, 0.5)
    """
    check_problem(problem)
    check_options(seed, spare, precision, max_seconds)
    noise = read_noise(backend, idle)
    if noise is None:
        raise MaxKCutError(
            f"{getattr(backend, 'name', None)} has no noise, so there is nothing to plan for. "
            "Name a device, such as fake_kingston."
        )
    if not isinstance(depths, Iterable) or not (depths := list(depths)):
        raise MaxKCutError(f"depths must list at least one depth, such as [1, 2], got {depths}.")
    schedules: Sequence[Angles] = [
        depth
        if isinstance(depth, Angles)
        else default_angles(problem, check_integer("A depth", depth, 1))[0]
        for depth in depths
    ]
    random, plans = problem.fraction_of(problem.random_value), []
    with progress_bar("Routing and predicting", sum(angles.p for angles in schedules)) as bar:
        for angles in schedules:
            circuit = planned_circuit(problem, angles, backend, seed, synthesis)
            options: dict[str, Any] = {"spare": spare, "max_seconds": max_seconds, "seed": seed}
            ideal = predicted = reason = shots = None
            try:
                predicted = predict(problem, circuit, noise, precision=precision, **options)
            except MaxKCutError as error:
                reason, ideal = str(error), _ideal(problem, angles, max_seconds)
            else:
                ideal, shots = predicted.noiseless, _shots(problem, predicted, random, spare)
            sizes = two_qubit_size(circuit)
            plans.append(DepthPlan(angles, circuit, *sizes, ideal, predicted, reason, shots))
            bar.update(angles.p)
    return ExperimentPlan(noise.name, random, plans)


def _beats(one: Prediction, other: Prediction) -> bool:
    return one.cut_fraction - other.cut_fraction > 2 * math.hypot(one.error, other.error) + 1e-12


def _ideal(problem: IntegerGraphProblem, angles: Angles, max_seconds: float | None) -> float | None:
    """The analytic value, which needs fewer levels than a prediction and may use symmetry."""
    try:
        plan = make_plan(problem, angles.p, Options(), mixer=angles.mixer)
        is_quick = plan.seconds <= (max_seconds or math.inf)
        return plan.estimate(angles).cut_fraction if is_quick else None
    except TooLargeError:
        return None


def _shots(
    problem: IntegerGraphProblem, predicted: Prediction, random: float, spare: str
) -> int | None:
    lead = predicted.cut_fraction - random
    kept = 1 - predicted.spare_share if spare == "discard" else 1
    if lead <= 2 * predicted.error + 1e-9 or not kept:
        return None
    return math.ceil(max(2, (STANDARD_ERRORS * random_spread(problem) / lead) ** 2) / kept)


def random_spread(problem: IntegerGraphProblem) -> float:
    """The standard deviation of the cut fraction of one random guess.

    The objective is a sum of uncorrelated parts: one for each vertex, and one for each edge.
    """
    tables = problem.fraction_of(problem.weights)[:, None, None] * problem.scores
    tables = tables - tables.mean(axis=(1, 2), keepdims=True)
    rows, columns = tables.mean(axis=2), tables.mean(axis=1)
    own = np.zeros((problem.num_vertices, problem.k))
    if problem.bonuses is not None:
        own += problem.fraction_of(problem.bonuses)
    np.add.at(own, problem.edges[:, 0], rows)
    np.add.at(own, problem.edges[:, 1], columns)
    joint = tables - rows[:, :, None] - columns[:, None]
    return math.sqrt(own.var(axis=1).sum() + (joint**2).mean(axis=(1, 2)).sum())
