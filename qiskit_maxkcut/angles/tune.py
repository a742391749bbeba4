"""Tune angles for one particular graph."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from qiskit_maxkcut.angles.defaults import default_angles
from qiskit_maxkcut.evaluators.methods import GraphEstimate, Options, Plan, make_plan
from qiskit_maxkcut.model.angles import Angles
from qiskit_maxkcut.model.arrays import FloatArray
from qiskit_maxkcut.model.checks import check_instance, check_integer
from qiskit_maxkcut.model.errors import MaxKCutError
from qiskit_maxkcut.model.mixers import check_mixer
from qiskit_maxkcut.model.problem import MaxKCutProblem

# Hubs, triangles and uneven weights move the best size of γ away from the tree's.
_GAMMA_SCALES = (1.0, 0.5, 0.7, 1.4)
# Grover angles are a stationary point of the BKKT mixer's other angles, so the start is moved off.
_BKKT_NUDGE = 0.05


@dataclass(frozen=True)
class TunedAngles(GraphEstimate):
    """Angles tuned for one graph, and the `GraphEstimate` that they reach on it.

    Attributes:
        angles: The tuned angles.
        start_cut_fraction: The cut fraction of the angles that the search began from.
        converged: Whether it ended at a local optimum, and not at ``max_iterations``.
    """

    angles: Angles
    start_cut_fraction: float
    converged: bool


def tune_angles(
    problem: MaxKCutProblem,
    p: int,
    mixer: str = "grover",
    *,
    start: Angles | None = None,
    approximate: bool = False,
    max_cone_size: int | None = None,
    max_iterations: int = 200,
    callback: Callable[[Angles, float], object] | None = None,
) -> TunedAngles:
    """Climb to a local optimum of the expected cut on this graph. No randomness is involved.

    Args:
        problem: The graph and k.
        p: The number of layers.
        mixer: ``"grover"``, ``"transverse-field"`` or ``"bkkt"``.
        start: Where to begin; by default `default_angles`, the tree angles scaled for this
            graph's degree and weights. The result is never worse than the start.
        approximate: As for `MaxKCutEstimator`.
        max_cone_size: As for `MaxKCutEstimator`.
        max_iterations: The most steps of L-BFGS to take.
        callback: Called after each step with its angles and their cut fraction.

    >>> problem = MaxKCutProblem([(0, 1, 2.0), (1, 2, 1.0), (0, 2, 1.0), (2, 3, 3.0)], k=3)
    >>> tuned = tune_angles(problem, p=1)
    >>> tuned.exact, tuned.cut_fraction > tuned.start_cut_fraction
    (True, True)
    """
    check_instance("problem", problem, MaxKCutProblem)
    p = check_integer("p, the number of layers,", p, 1)
    check_mixer(mixer, problem.k)
    max_iterations = check_integer("max_iterations", max_iterations, 1)
    if callback is not None and not callable(callback):
        raise MaxKCutError(f"callback must be a function, got {type(callback).__name__}.")
    if start is not None:
        check_instance("start", start, Angles).check_labels(problem.k)
        if (start.p, start.mixer) != (p, mixer):
            raise MaxKCutError(
                f"start must hold {p} layer(s) for the {mixer} mixer, got {start.p} for the "
                f"{start.mixer} mixer. Pass p=start.p and mixer=start.mixer."
            )
    plan = make_plan(problem, p, Options("auto", approximate, max_cone_size))
    scales = _GAMMA_SCALES if start is None else _GAMMA_SCALES[:1]
    start = default_angles(problem, p, mixer)[0] if start is None else start
    starts = [Angles(scale * start.gammas, start.betas, mixer) for scale in scales]
    tried = {angles: plan.estimate(angles) for angles in starts}

    def best() -> Angles:
        return max(tried, key=lambda angles: tried[angles].cut_fraction)

    converged = True
    if problem.absolute_weight:
        found, converged = _climb(plan, best(), max_iterations, callback)
        tried[found] = plan.estimate(found)
    return TunedAngles(
        **vars(tried[best()]),
        angles=best(),
        start_cut_fraction=tried[start].cut_fraction,
        converged=converged,
    )


def _climb(
    plan: Plan,
    start: Angles,
    max_iterations: int,
    callback: Callable[[Angles, float], object] | None,
) -> tuple[Angles, bool]:
    from scipy.optimize import OptimizeResult, minimize

    problem, p = plan.problem, start.p
    # In these units a step in γ matters about as much as one in β, whatever the weights are.
    largest = np.abs(problem.weights).max()
    squares = (problem.weights / largest) ** 2
    field = largest * np.sqrt(2 * squares.sum() / np.count_nonzero(problem.degrees))
    units = np.concatenate([np.ones(start.betas.size), np.full(p, 1 / field)])

    def angles_at(point: FloatArray) -> Angles:
        return Angles.from_parameter_values(point * units, p, start.mixer)

    def loss(point: FloatArray) -> float:
        return -plan.estimate(angles_at(point)).cut_fraction

    def loss_and_slope(point: FloatArray) -> tuple[float, FloatArray]:
        assert plan.gradient is not None
        value, slope = plan.gradient(angles_at(point))
        return -value, -slope * units

    def report(intermediate_result: OptimizeResult) -> None:
        if callback:
            callback(angles_at(intermediate_result.x), -float(intermediate_result.fun))

    point = start.parameter_values() / units
    if start.mixer == "bkkt":
        point[:-p] += _BKKT_NUDGE * np.sin(np.arange(start.betas.size) ** 2)
    result = minimize(
        loss_and_slope if plan.gradient else loss,
        point,
        method="L-BFGS-B",
        jac=True if plan.gradient else None,
        callback=report,
        options={"maxiter": max_iterations, "maxfun": 10**9, "ftol": 1e-11, "gtol": 1e-6},
    )
    return angles_at(result.x), bool(result.success or np.abs(result.jac).max() < 1e-5)
