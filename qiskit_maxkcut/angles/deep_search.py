"""Angle optimisation past the exact range, on smooth schedules and the compressed tree state."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from qiskit_maxkcut.angles.schedules import beta_unit, stretch, with_idle_layers
from qiskit_maxkcut.evaluators.deep.estimate import (
    SMALLEST_BOND,
    compressed_run,
    deep_cut_fraction,
    require_bond_fits,
)
from qiskit_maxkcut.evaluators.deep.gradient import compressed_gradient
from qiskit_maxkcut.model.angles import Angles
from qiskit_maxkcut.model.arrays import FloatArray
from qiskit_maxkcut.model.checks import check_integer
from qiskit_maxkcut.model.mixers import MixerLike, get_mixer
from qiskit_maxkcut.model.results import OptimizedAngles

_MODES = 8
_PROBE_STEP = 0.05
# With γ·√degree fixed, a smaller degree has nearly the same optimum and costs less. The curvature
# only shapes the steps, so a far smaller degree and bond will do for it.
_SEARCH_DEGREE, _PROBE_DEGREE, _PROBE_BOND = 1025, 17, 16
_LONGEST_STEP = 0.3
# The search ends when a step promises less than this share of the edges still uncut, or of the
# gain over chance.
_WORTHWHILE_GAIN = 1e-4

Objective = Callable[[FloatArray], tuple[float, FloatArray]]


class Effort(NamedTuple):
    """The bond size of the gradients, the larger one that confirms the value, and the steps."""

    search_bond: int
    confirm_bond: int
    most_steps: int = 20

    def require_fit(self, k: int, degree: int, p: int, mixer: MixerLike) -> None:
        """Refuse bonds that cannot fit in memory."""
        require_bond_fits(k, degree, p, mixer, self.search_bond, layers_held=p + 3)
        require_bond_fits(k, degree, p, mixer, self.confirm_bond)


def default_effort(p: int, search_bond: int | None, confirm_bond: int | None) -> Effort:
    """Check the bonds that are given, and choose the others for the depth."""
    if confirm_bond is not None:
        confirm_bond = check_integer("confirm_bond", confirm_bond, SMALLEST_BOND + 1)
    if search_bond is None:
        search_bond = min(max(2 * p + 12, 32), 48)
        if confirm_bond:
            search_bond = min(search_bond, max(confirm_bond // 2, SMALLEST_BOND))
    search_bond = check_integer("search_bond", search_bond, SMALLEST_BOND)
    confirm_bond = check_integer("confirm_bond", confirm_bond or 2 * search_bond, search_bond + 1)
    return Effort(search_bond, confirm_bond)


def optimize_deep(
    k: int,
    degree: int,
    p: int,
    start: Angles,
    effort: Effort,
    on_evaluation: Callable[[float], object] | None = None,
) -> OptimizedAngles:
    """Stretch ``start``, an optimum a few layers shallower, and improve it by smooth corrections.

    ``on_evaluation`` is called with the unconfirmed cut fraction at each point of the search.
    """
    mixer, (search_bond, confirm_bond, most_steps) = start.mixer, effort
    stretched = stretch(start, p)
    origin, modes = stretched.parameter_values(), _smooth_modes(stretched, k, degree)

    def angles_at(point: FloatArray) -> Angles:
        return Angles.from_parameter_values(origin + modes @ point, p, mixer)

    def objective(point: FloatArray, stand_in: int, bond: int) -> tuple[float, FloatArray]:
        value, gradient = _gradient_by_stand_in(k, degree, angles_at(point), stand_in, bond)
        if on_evaluation:
            on_evaluation(value)
        return value, gradient @ modes

    probe = _PROBE_DEGREE, min(search_bond, _PROBE_BOND)
    curvature = probe_curvature(lambda at: objective(at, *probe)[1], modes.shape[1])
    best = _climb(lambda at: objective(at, _SEARCH_DEGREE, search_bond), curvature, k, most_steps)
    found = compressed_row(k, degree, angles_at(best), confirm_bond)
    # A small bond can overstate a gain. If it vanishes at the larger one, the start is the answer.
    at_start = compressed_run(k, degree, start, search_bond).cut_fraction
    if at_start > found.cut_fraction - found.error:
        unmoved = compressed_row(k, degree, start, confirm_bond)
        if unmoved.cut_fraction > found.cut_fraction:
            return replace(unmoved, angles=with_idle_layers(start, p))
    return found


def compressed_row(k: int, degree: int, angles: Angles, bond: int) -> OptimizedAngles:
    """Angles with their value on the compressed tree state."""
    deep = deep_cut_fraction(k, degree, angles, bond)
    return OptimizedAngles(
        k, degree, angles, deep.cut_fraction, deep.error, False, "compressed", deep.bond
    )


def _gradient_by_stand_in(
    k: int, degree: int, angles: Angles, stand_in: int, bond: int
) -> tuple[float, FloatArray]:
    """The value and gradient at ``degree``, judged from a degree no larger than ``stand_in``."""
    # Where some labels are likelier than others, neighbours add up in proportion to the degree.
    is_even = get_mixer(angles.mixer).symmetry(k).differences is not None
    stand_in = min(degree, stand_in) if is_even else degree
    root, chance = math.sqrt(degree / stand_in), 1 - 1 / k
    scaled = Angles(angles.gammas * root, angles.betas, angles.mixer)
    value, gradient = compressed_gradient(k, stand_in, scaled, bond)
    gradient[: -angles.p] /= root
    return chance + (value - chance) / root, gradient


def _smooth_modes(angles: Angles, k: int, degree: int) -> FloatArray:
    """Low-order polynomials in time as columns, scaled so that β and γ are about equally stiff."""
    order = min(_MODES, angles.p) - 1
    shapes = np.linalg.qr(np.polynomial.chebyshev.chebvander(np.linspace(-1, 1, angles.p), order)).Q
    per_layer = angles.betas[0].size
    # With an angle for each label a common constant does nothing, so the last of them stays put.
    beta_shapes = np.kron(shapes, np.eye(per_layer, max(per_layer - 1, 1)))
    return block_diag(beta_shapes * beta_unit(angles.mixer, k), shapes * 1.5 / math.sqrt(degree))


def _climb(objective: Objective, curvature: FloatArray, k: int, most_steps: int) -> FloatArray:
    """Quasi-Newton ascent that judges each step by the gradients at its two ends.

    Values jump whenever truncation swaps one state for another, so a line search on them stalls
    early or settles where truncation overstates most. The gradients leave those jumps out.
    """
    point, radius, chance = np.zeros(len(curvature)), _LONGEST_STEP, 1 - 1 / k
    value, gradient = objective(point)
    for _ in range(most_steps):
        step = _best_step(curvature, gradient, radius)
        promised = step @ gradient - step @ curvature @ step / 2
        if promised <= max(_WORTHWHILE_GAIN * min(1 - value, value - chance), 1e-12):
            break
        new_value, new_gradient = objective(point + step)
        gained = step @ (gradient + new_gradient) / 2
        curvature = _updated_curvature(curvature, step, gradient - new_gradient)
        if gained < promised / 4:
            radius = float(np.linalg.norm(step)) / 2
        elif gained > promised * 3 / 4:
            radius = min(2 * radius, _LONGEST_STEP)
        if gained > 0:
            point, value, gradient = point + step, new_value, new_gradient
    return point


def probe_curvature(gradient: Callable[[FloatArray], FloatArray], size: int) -> FloatArray:
    """Minus the Hessian, from differences of cheap gradients, made positive definite."""
    centre = gradient(np.zeros(size))
    changes = np.array([centre - gradient(_PROBE_STEP * axis) for axis in np.eye(size)])
    values, vectors = np.linalg.eigh((changes + changes.T) / (2 * _PROBE_STEP))
    return (vectors * np.maximum(abs(values), 0.005 * abs(values).max() + 1e-9)) @ vectors.T


def _best_step(curvature: FloatArray, gradient: FloatArray, radius: float) -> FloatArray:
    """Newton's step, damped until it is no longer than ``radius``."""
    values, vectors = np.linalg.eigh(curvature)
    along, damping = gradient @ vectors, 0.0
    while np.linalg.norm(along / (values + damping)) > radius:
        damping = 1.2 * damping + 1e-4 * values[-1]
    return vectors @ (along / (values + damping))


def _updated_curvature(curvature: FloatArray, step: FloatArray, change: FloatArray) -> FloatArray:
    """The BFGS update with Powell's damping, which keeps a noisy gradient from spoiling it."""
    expected = curvature @ step
    modelled, seen = step @ expected, step @ change
    if seen < 0.2 * modelled:
        trust = 0.8 * modelled / (modelled - seen)
        change = trust * change + (1 - trust) * expected
    gained = np.outer(change, change) / (step @ change)
    return curvature + gained - np.outer(expected, expected) / modelled
