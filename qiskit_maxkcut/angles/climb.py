"""Search for angles on one graph: climb from a start, or find a start where no tree gives one."""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple, cast

import numpy as np

from qiskit_maxkcut.angles.schedules import with_idle_layers
from qiskit_maxkcut.evaluators.methods import Options, Plan, make_plan
from qiskit_maxkcut.model.angles import Angles
from qiskit_maxkcut.model.arrays import FloatArray
from qiskit_maxkcut.model.errors import TooLargeError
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
_SMOOTH_TERMS, _DIFFERENCE = 6, 0.1
# The grid that one layer is scanned on, in the units of `_units`.
_GAMMAS = np.array([0.3, 0.7, 1.1, 1.6, 2.2, 3.0, 4.0])
_BETAS = np.pi * np.array([-1.6, -1.3, -1, -0.75, -0.5, -0.3, -0.12, 0.12, 0.3, 0.5, 0.75, 1, 1.3])
_PEAKS = 3
_TRIAL_STEPS = 8
# Comparing peaks costs about a hundred values, so where one takes longer the highest is trusted.
_SLOW_SECONDS = 0.02


class Summit(NamedTuple):
    """Where a climb ended, and whether that is a local optimum."""

    angles: Angles
    cut_fraction: float
    converged: bool


def climb(plan: Plan, start: Angles, most_steps: int, callback: Callback | None = None) -> Summit:
    """Follow the plan's gradient with L-BFGS.

    The network has no reverse pass, so there the angles move by a few smooth functions of the
    layer. What they climb is the value without cycles, less the error of truncation, which an
    optimiser would otherwise exploit.
    """
    from scipy.optimize import OptimizeResult, minimize

    p, (gamma_unit, beta_unit) = start.p, _units(plan.problem, start.mixer)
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
    limits = {"maxiter": most_steps, "maxfun": 10**9, "maxcor": 50, "ftol": 1e-10, "gtol": flat}
    if moves is not None:  # Truncation makes the value too rough for finer steps.
        limits |= {"ftol": 2e-6, "maxls": 4}
    with progress_bar("Tuning angles", min(most_steps, 6 + len(point)), "step") as bar:
        result = minimize(
            loss_and_gradient, point, method="L-BFGS-B", jac=True, callback=report, options=limits
        )
    converged = bool(result.success or np.abs(result.jac).max() < 10 * flat)
    return Summit(angles_at(result.x), -float(result.fun), converged)


def search_angles(problem: IntegerGraphProblem, p: int, mixer: MixerLike) -> Angles:
    """Good angles for any problem and mixer, from a brief search on the graph.

    One layer is scanned, and its highest peaks are spread over p layers and climbed a little.
    Where p layers take long to evaluate, the highest peak is spread and no more.
    """
    peaks = _single_layers(problem, mixer)
    if p == 1:
        return peaks[0].angles
    schedules = [_spread_over(peak.angles, p) for peak in peaks]
    try:
        plan = make_plan(problem, p, Options(), mixer=mixer)
    except TooLargeError:
        return schedules[0][0]
    if plan.seconds > _SLOW_SECONDS:
        return schedules[0][0]
    summits = [peaks[0]._replace(angles=with_idle_layers(peaks[0].angles, p))]
    for choices in schedules:
        start = max(choices, key=lambda angles: plan.estimate(angles).cut_fraction)
        summits.append(climb(plan, start, _TRIAL_STEPS))
    return max(summits, key=lambda summit: summit.cut_fraction).angles


def _single_layers(problem: IntegerGraphProblem, mixer: MixerLike) -> list[Summit]:
    """The highest peaks at p = 1, the best first."""
    from scipy.ndimage import maximum_filter

    k, found = problem.k, get_mixer(mixer)
    plan = make_plan(problem, 1, Options(), mixer=mixer)
    gamma_unit, beta_unit = _units(problem, mixer)
    # Negating all angles only conjugates the state, unless the mixer or the start is complex.
    parts = found.generators(k, problem.initial_state)[0], problem.initial_state
    is_real = all(part is None or np.abs(part.imag).max() < 1e-12 for part in parts)
    gammas = gamma_unit * (_GAMMAS if is_real else np.append(-_GAMMAS[::-1], _GAMMAS))
    direction = beta_unit * (np.eye(1, k) if found.angle_per_label else np.ones(1))
    grid = [Angles(gamma, beta * direction, mixer) for gamma in gammas for beta in _BETAS]
    values = np.empty(len(grid))
    with progress_bar("Scanning angles", len(grid)) as bar:
        for place, angles in enumerate(grid):
            values[place] = plan.estimate(angles).cut_fraction
            bar.update()
    is_peak = values == maximum_filter(values.reshape(len(gammas), -1), size=3).ravel()
    highest = [place for place in np.argsort(-values, kind="stable") if is_peak[place]]
    del highest[1 if plan.seconds > _SLOW_SECONDS else _PEAKS + 1 :]
    summits = [climb(plan, grid[place], 2 * _TRIAL_STEPS) for place in highest]
    # Of peaks that are a period apart, the one nearest to zero makes the best schedule.
    summits.sort(key=lambda summit: -np.abs(summit.angles.betas).sum())
    distinct = {round(summit.cut_fraction, 7): summit for summit in summits}
    return [distinct[value] for value in sorted(distinct, reverse=True)[:_PEAKS]]


def _spread_over(layer: Angles, p: int) -> list[Angles]:
    """Schedules of p layers that resemble one layer, the most dependable first."""
    rising, first = 0.4 + 1.2 * (np.arange(p) + 0.5) / p, np.append(1, np.full(p - 1, 0.1))
    shapes = [(size * rising, size * rising[::-1]) for size in (1, 0.6)]
    return [
        Angles(gammas * layer.gammas, np.multiply.outer(betas, layer.betas[0]), layer.mixer)
        for gammas, betas in (*shapes, (first, first))
    ]


def _smooth_moves(angles: Angles) -> FloatArray:
    """Orthonormal rows over the parameters: polynomials in the layer, for γ and for each β."""
    from scipy.linalg import block_diag

    degree = min(angles.p, _SMOOTH_TERMS) - 1
    shapes = np.linalg.qr(np.vander(np.linspace(-1, 1, angles.p), degree + 1, increasing=True))[0].T
    return block_diag(np.kron(shapes, np.eye(angles.betas.size // angles.p)), shapes)


def _units(problem: IntegerGraphProblem, mixer: MixerLike) -> tuple[float, float]:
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
