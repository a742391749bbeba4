"""Plan an experiment before paying for it: which route, depth and shots, and at what cost."""

import math
import os
from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.providers import BackendV2
from qiskit.transpiler import Target

from qiskit_maxkcut.angles.defaults import default_angles
from qiskit_maxkcut.circuits.polynomial import terms_per_edge
from qiskit_maxkcut.circuits.routing.device import ranked_routes
from qiskit_maxkcut.circuits.routing.hardware import Device, target_of
from qiskit_maxkcut.circuits.routing.sizes import two_qubit_size
from qiskit_maxkcut.experiments.ideal import ideal_value
from qiskit_maxkcut.experiments.plan_results import (
    STANDARD_ERRORS,
    DepthPlan,
    ExperimentPlan,
    beats,
    shots_to_show,
)
from qiskit_maxkcut.model.angles import Angles
from qiskit_maxkcut.model.checks import check_integer
from qiskit_maxkcut.model.errors import MaxKCutError, TooLargeError
from qiskit_maxkcut.model.problem import IntegerGraphProblem, check_problem
from qiskit_maxkcut.model.progress import progress_bar
from qiskit_maxkcut.noise.calibration import Backend, DeviceNoise, read_noise
from qiskit_maxkcut.noise.devices import get_backend
from qiskit_maxkcut.noise.prediction import (
    check_options,
    predict_reading,
    require_predictable,
)
from qiskit_maxkcut.noise.reader import CircuitReader
from qiskit_maxkcut.runners.runner import steps_of
from qiskit_maxkcut.runners.usage import JOB_OVERHEAD, device_seconds

# A route with this many times the faults of another is not worth predicting.
_HOPELESS = 1.25
_CHOOSING: dict[str, Any] = {"precision": 1e-3, "max_seconds": 10}
# A circuit of up to this many rotations on edges is routed even if it cannot be predicted.
_QUICKLY_ROUTED = 2000


def planned_circuit(
    problem: IntegerGraphProblem,
    angles: Angles,
    backend: Backend,
    seed: int | None = 1,
    synthesis: str | None = None,
) -> QuantumCircuit:
    """The route that is predicted to cut the most, which is the one that `sample` runs.

    Use it for a circuit to run on a noisy device. It is `device_circuit`, unless a prediction
    shows that the other of `device_circuits` is better.

    Args:
        problem: As for `device_circuit`.
        angles: Likewise.
        backend: Likewise, or a device's name or a calibration's file. Its noise decides.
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
    return choose_route(CircuitReader(problem), angles, _device(backend), seed, synthesis)


def choose_route(
    reader: CircuitReader,
    angles: Angles,
    backend: Device,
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
    return hopeful[found.index(best) if beats(best, found[0]) else 0]


def plan_experiment(
    problem: IntegerGraphProblem,
    backend: Backend,
    depths: Iterable[int | Angles | QuantumCircuit] = (1, 2, 3),
    *,
    synthesis: str | None = None,
    idle: bool = True,
    spare: str = "repair",
    precision: float = 1e-3,
    max_seconds: float | None = 120,
    seed: int | None = 1,
    calibration: Backend = None,
    callback: Callable[[ExperimentPlan], object] | None = None,
) -> ExperimentPlan:
    """Route, predict and cost a circuit of each depth for a device. Nothing is submitted.

    Args:
        problem: The graph and k.
        backend: A real or fake device, its name, or a calibration such as `read_noise` takes.
        depths: For each circuit a number of layers for `default_angles`, its `Angles`, or the
            circuit itself, already transpiled and measured.
        synthesis: As for `device_circuit`.
        idle: As for `predict`.
        spare: Likewise.
        precision: The standard error to aim for, in each prediction and in the planned shots.
        max_seconds: As for `predict`, for each depth.
        seed: The seed of the routing and of the predictions.
        calibration: Noise to route for and predict from in place of the backend's own.
        callback: Called with the plan so far, as each depth is done.

    Returns:
        The plan. A depth that cannot be predicted is in it, with the reason. After Ctrl-C or an
        error, the exception's ``plan`` holds the depths that were done.

    >>> from qiskit.providers.fake_provider import GenericBackendV2
    >>> from qiskit_maxkcut import MaxKCutProblem
    >>> path, device = MaxKCutProblem([(0, 1), (1, 2)], k=2), GenericBackendV2(3, seed=1)
    >>> plan = plan_experiment(path, device, [1, 2], precision=0.003)
    >>> plan.best.p, plan.best.precision_shots, round(plan.best.device_seconds())
    (2, 13889, 6)
    """
    check_problem(problem)
    check_options(seed, spare, precision, max_seconds)
    device = _device(calibration if backend is None else backend)
    routed_for = device if calibration is None else _device(calibration)
    if routed_for is None or (noise := read_noise(routed_for, idle)) is None:
        raise MaxKCutError(
            f"{getattr(routed_for, 'name', None)} has no noise, so there is nothing to plan for. "
            "Name a device, such as fake_kingston."
        )
    if calibration is not None:  # As in `sample`, another device's plugins have no say.
        routed_for = read_noise(routed_for)
    # An iterator is taken as it comes, since each depth's angles may take a while.
    count = len([*map(_checked, depths)]) if isinstance(depths, Collection) else math.inf
    if not isinstance(depths, Iterable) or not count:
        raise MaxKCutError(f"depths must list at least one depth, such as [1, 2], got {depths}.")
    random = problem.fraction_of(problem.random_value)
    options: dict[str, Any] = {"spare": spare, "precision": precision, "max_seconds": max_seconds}

    def plan_depth(depth: int | Angles | QuantumCircuit) -> DepthPlan:
        reader, spread = CircuitReader(problem), random_spread(problem)
        angles = ideal = predicted = reason = shots = None
        if isinstance(depth, QuantumCircuit):
            circuit, p = depth, reader.read(depth, noise).p
        else:
            angles = depth if isinstance(depth, Angles) else default_angles(problem, depth)[0]
            try:
                require_predictable(problem, p := angles.p, max_seconds)
            except TooLargeError as error:
                reason = str(error)
            if reason and p * problem.num_edges * terms_per_edge(problem) > _QUICKLY_ROUTED:
                return DepthPlan(angles, None, None, None, None, None, reason, None)
            circuit = choose_route(reader, angles, routed_for, seed, synthesis)
        if calibration is not None:
            _require_same_gates(circuit, device, noise)
        try:
            if not reason:
                predicted = predict_reading(problem, reader.read(circuit, noise), seed, **options)
        except MaxKCutError as error:
            reason = str(error)
        if predicted:
            ideal, lead = predicted.noiseless, predicted.cut_fraction - random
            spread /= math.sqrt(max(1 - predicted.spare_share * (spare == "discard"), 1e-12))
            shots = shots_to_show(spread, lead) if lead > 2 * predicted.error + 1e-9 else None
        elif angles:
            with suppress(TooLargeError):
                ideal = ideal_value(problem, angles, max_seconds).cut_fraction
        seconds = device_seconds([circuit], device, 1) - JOB_OVERHEAD
        cost = spread, seconds, shots_to_show(spread, STANDARD_ERRORS * precision)
        gates, chain = two_qubit_size(circuit)
        return DepthPlan(angles, circuit, gates, chain, ideal, predicted, reason, shots, p, *cost)

    plan = ExperimentPlan(noise.name, random, [], noise.fit is not None)
    try:
        with progress_bar("Planning", count, "depth", False if callback else None) as bar:
            for depth in depths:
                plan = replace(plan, depths=[*plan.depths, plan_depth(_checked(depth))])
                bar.update()
                if callback:
                    callback(plan)
    except BaseException as stop:
        stop.plan = plan  # type: ignore[attr-defined]
        stop.add_note(f"The exception's .plan holds the {len(plan.depths)} finished depth(s).")
        raise
    return plan


def _device(backend: Any) -> Any:
    """What to route for. A named device stays a backend, which may have plugins of its own."""
    if isinstance(backend, str) and not os.path.exists(backend):
        return get_backend(backend)
    return backend if isinstance(backend, BackendV2 | Target) else read_noise(backend)


def _checked(depth: Any) -> int | Angles | QuantumCircuit:
    is_whole = isinstance(depth, Angles | QuantumCircuit)
    return depth if is_whole else check_integer("A depth", depth, 1)


def _require_same_gates(circuit: QuantumCircuit, device: Device, noise: DeviceNoise) -> None:
    for name, qubits in sorted(set(steps_of(circuit))):
        if not target_of(device).instruction_supported(name, qubits):
            raise MaxKCutError(
                f"The calibration of {noise.name} has {name} on qubits {list(qubits)}, which the "
                "backend lacks. Give that device's own calibration, or no backend."
            )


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
