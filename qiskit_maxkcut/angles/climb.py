"""Climb to a local optimum of one graph's expected cut."""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple, cast

import numpy as np

from qiskit_maxkcut.evaluators.methods import Plan
from qiskit_maxkcut.model.angles import Angles
from qiskit_maxkcut.model.arrays import FloatArray
from qiskit_maxkcut.model.mixers import MixerLike, get_mixer
from qiskit_maxkcut.model.problem import IntegerGraphProblem
from qiskit_maxkcut.model.progress import progress_bar

if TYPE_CHECKING:
    from qiskit_maxkcut.evaluators.network.plan import NetworkPlan

Callback = Callable[[Angles, float], object]
# Grover angles are a stationary point of the other angles of a mixer with one for each label.
_NUDGE = 0.05
# L-BFGS begins with a step of one unit, and from a good start a whole one would overshoot.
_FIRST_STEP = 0.1
# Through the network: the polynomials that move each angle, and the step of their differences.
SMOOTH_TERMS, _DIFFERENCE = 6, 0.1


class Optimum(NamedTuple):
    """Where a climb ended, and whether that is a local optimum."""

    angles: Angles
    cut_fraction: float
    converged: bool


def climb(
    plan: Plan,
    start: Angles,
    most_steps: int,
    callback: Callback | None = None,
    least_gain: float = 1e-10,
) -> Optimum:
    """Follow the plan's gradient with L-BFGS, until a step gains less than ``least_gain``.

    The network has no reverse pass, so there the angles move by a few smooth functions of the
    layer. What they climb is the value without cycles, less the error of truncation, which an
    optimiser would otherwise exploit.
    """
    from scipy.optimize import OptimizeResult, minimize

    p, (gamma_unit, beta_unit) = start.p, natural_units(plan.problem, start.mixer)
    # The value bends less in γ than in β, and least in late layers. These units even that out.
    units = np.append(np.full(start.betas.size, beta_unit), gamma_unit * np.linspace(1.4, 3.5, p))
    units *= _FIRST_STEP

    origin = start.parameter_values()
    if get_mixer(start.mixer).angle_per_label:
        nudges = _NUDGE / _FIRST_STEP * np.sin(np.arange(start.betas.size) ** 2)
        origin = origin + units * np.pad(nudges, (0, p))
    moves = _smooth_moves(start) * units if plan.method == "network" else None

    def angles_at(point: FloatArray) -> Angles:
        shift = point * units if moves is None else point @ moves
        return Angles.from_parameter_values(origin + shift, p, start.mixer)

    def loss_and_gradient(point: FloatArray) -> tuple[float, FloatArray]:
        if moves is None:
            value, gradient = plan.gradient(angles_at(point))
            return -value, -gradient * units
        quick = cast("NetworkPlan", plan).quick_gradient
        value, changes = quick(angles_at(point), _DIFFERENCE * moves, caution=1.0)
        return -value, -changes / _DIFFERENCE

    def report(intermediate_result: OptimizeResult) -> None:
        bar.set_postfix_str(f"cut fraction {-intermediate_result.fun:.6f}", refresh=False)
        # Most climbs end long before the limit, so the time left is judged by a typical one.
        bar.total = min(most_steps, max(bar.total, bar.n + 3))
        bar.update()
        if callback:
            callback(angles_at(intermediate_result.x), -float(intermediate_result.fun))

    point = np.zeros(len(units if moves is None else moves))
    flat = _FIRST_STEP * (1e-5 if moves is None else 1e-3)
    limits = {"maxiter": most_steps, "maxfun": 10**9, "maxcor": 50, "gtol": flat}
    limits["ftol"] = least_gain
    if moves is not None:  # Truncation makes the value too rough for finer steps.
        limits |= {"ftol": max(least_gain, 2e-6), "maxls": 4}
    with progress_bar("Tuning angles", min(most_steps, 6 + len(point)), "step") as bar:
        result = minimize(
            loss_and_gradient, point, method="L-BFGS-B", jac=True, callback=report, options=limits
        )
    converged = bool(result.success or np.abs(result.jac).max() < 10 * flat)
    return Optimum(angles_at(result.x), -float(result.fun), converged)


def _smooth_moves(angles: Angles) -> FloatArray:
    """Orthonormal rows over the parameters: polynomials in the layer, for γ and for each β."""
    from scipy.linalg import block_diag

    degree = min(angles.p, SMOOTH_TERMS) - 1
    shapes = np.linalg.qr(np.vander(np.linspace(-1, 1, angles.p), degree + 1, increasing=True))[0].T
    return block_diag(np.kron(shapes, np.eye(angles.betas.size // angles.p)), shapes)


def natural_units(problem: IntegerGraphProblem, mixer: MixerLike) -> tuple[float, float]:
    """The sizes of γ and β that act like 1/√degree and 1 on a plain cut with the Grover mixer."""
    k, scale = problem.k, problem.scale or 1.0
    plain = np.sqrt(k - 1) / k  # The spread of a cut's scores, and of that mixer's eigenvalues.
    spreads = np.abs(problem.weights / scale) * _deviation(problem.scores.reshape(-1, k * k))
    squares = np.zeros(problem.num_vertices)
    np.add.at(squares, problem.edges, spreads[:, None] ** 2)
    if problem.bonuses is not None:
        squares += _deviation(problem.bonuses / scale) ** 2
    field = scale * np.sqrt(squares[squares > 0].mean()) if squares.any() else plain
    rate = _deviation(get_mixer(mixer).eigensystem(k)[1]).max()
    return float(plain / field), float(plain / (rate or plain))


def _deviation(rows: FloatArray) -> FloatArray:
    """The standard deviation of each row, safe from overflow."""
    largest = np.abs(rows).max() or 1.0
    return largest * (rows / largest).std(axis=1)
