"""Schedules that a search on one graph can start from: the tree's, or peaks of one layer."""

import numpy as np

from qiskit_maxkcut.angles.climb import Optimum, climb, natural_units
from qiskit_maxkcut.angles.ladder import Rung, best_rung
from qiskit_maxkcut.evaluators.methods import Options, make_plan
from qiskit_maxkcut.model.angles import Angles
from qiskit_maxkcut.model.mixers import MixerLike, get_mixer
from qiskit_maxkcut.model.problem import IntegerGraphProblem, MaxKCutProblem
from qiskit_maxkcut.model.progress import progress_bar

# The grid that one layer is scanned on, in the units of `natural_units`.
_GAMMAS = np.array([0.3, 0.7, 1.1, 1.6, 2.2, 3.0, 4.0])
_BETAS = np.pi * np.array([-1.6, -1.3, -1, -0.75, -0.5, -0.3, -0.12, 0.12, 0.3, 0.5, 0.75, 1, 1.3])
_PEAKS = 3
_TRIAL_STEPS = 16
# Comparing peaks costs about a hundred values, so where one takes longer the highest is trusted.
_SLOW_SECONDS = 0.02


def tree_rung(problem: IntegerGraphProblem, p: int, mixer: MixerLike, scale: float = 1) -> Rung:
    """Tree angles for the typical degree, with γ times ``scale`` and over the typical weight."""
    # An edge sees the degrees of its ends, so a vertex counts once for each of its edges.
    degree = round(float(problem.degrees[problem.edges].mean())) if problem.num_edges else 1
    # The angles of a chain suit no graph that branches.
    rung = best_rung(problem.k, max(degree, min(int(problem.degrees.max()), 3)), p, mixer)
    weight, source = _reward(problem), rung.source
    if largest := float(np.abs(problem.weights).max(initial=0)):
        weight *= largest * float(np.sqrt(np.mean((problem.weights / largest) ** 2)))
    if weight != 1:
        source += f", with γ divided by the typical weight {weight:.4g}"
    if scale != 1:
        source += f", with γ times {scale:g}"
    return Rung(Angles(rung.angles.gammas * scale / weight, rung.angles.betas, mixer), source)


def has_tree_angles(problem: IntegerGraphProblem) -> bool:
    """Whether the problem is a cut that starts from the uniform state, however it was posed."""
    return problem.symmetry.permutation and _reward(problem) > 0


def _reward(problem: IntegerGraphProblem) -> float:
    """What an edge gains by being cut, if all gain the same, and otherwise 0."""
    if isinstance(problem, MaxKCutProblem):
        return 1.0
    table, *others = problem.scores[:2]
    return 0.0 if others else float(table[0, 1] - table[0, 0])


def single_layers(problem: IntegerGraphProblem, mixer: MixerLike) -> list[Optimum]:
    """The highest peaks at p = 1, the best first."""
    from scipy.ndimage import maximum_filter

    k, found = problem.k, get_mixer(mixer)
    plan = make_plan(problem, 1, Options(), mixer=mixer)
    gamma_unit, beta_unit = natural_units(problem, mixer)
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
    optima = [climb(plan, grid[place], _TRIAL_STEPS) for place in highest]
    # Of peaks that are a period apart, the one nearest to zero makes the best schedule.
    optima.sort(key=lambda optimum: -np.abs(optimum.angles.betas).sum())
    distinct = {round(optimum.cut_fraction, 7): optimum for optimum in optima}
    return [distinct[value] for value in sorted(distinct, reverse=True)[:_PEAKS]]


def spread_over(layer: Angles, p: int) -> list[Angles]:
    """Schedules of p layers that resemble one layer, the most dependable first."""
    if p == 1:
        return [layer]
    rising, first = 0.4 + 1.2 * (np.arange(p) + 0.5) / p, np.append(1, np.full(p - 1, 0.1))
    shapes = [(size * rising, size * rising[::-1]) for size in (1, 0.6)]
    return [
        Angles(gammas * layer.gammas, np.multiply.outer(betas, layer.betas[0]), layer.mixer)
        for gammas, betas in (*shapes, (first, first))
    ]
