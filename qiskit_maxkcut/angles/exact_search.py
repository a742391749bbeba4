"""Angle optimisation on the exact tree formula: from the optimum at p − 1 to that at p."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import minimize

from qiskit_maxkcut.angles.deep_search import probe_curvature
from qiskit_maxkcut.angles.schedules import (
    beta_unit,
    fourier_extension,
    from_grover,
    grover_ratio,
    stretch,
    with_idle_layers,
)
from qiskit_maxkcut.evaluators.deep.gradient import compressed_gradient
from qiskit_maxkcut.evaluators.tree.formula import (
    has_label_symmetry,
    largest_entries,
    tree_cut_fraction,
    tree_gradient,
)
from qiskit_maxkcut.model.angles import Angles
from qiskit_maxkcut.model.arrays import FloatArray
from qiskit_maxkcut.model.mixers import MixerLike, get_mixer
from qiskit_maxkcut.model.results import OptimizedAngles

# Past this many entries, the compressed tree is the quicker guide to the optimum.
_COSTLY_ENTRIES = 100_000
_GUIDE_BOND = 20
_GRID = 12
# With an angle for each label, equal ones are a stationary point, so each start is moved off them.
_KICKS = (0.05, 0.3, 0.3, 0.6)

Progress = Callable[[float], object]


def optimize_exact(
    k: int, degree: int, mixer: MixerLike, previous: Angles | None, on_evaluation: Progress
) -> OptimizedAngles:
    """The best optimum near one more layer than ``previous``, and never below it."""
    p = previous.p + 1 if previous else 1
    is_costly = largest_entries(k, p, has_label_symmetry(k, mixer)) > _COSTLY_ENTRIES
    if previous is None:
        starts = [_best_on_grid(k, degree, mixer)]
    else:
        starts = [fourier_extension(previous), stretch(previous, p)]
    if is_costly:
        starts = [max(starts, key=lambda x: compressed_gradient(k, degree, x, _GUIDE_BOND)[0])]
    if get_mixer(mixer).angle_per_label:
        rng, start = np.random.default_rng(p), starts[0]
        for size in _KICKS[: 1 if is_costly else None]:
            kick = rng.normal(0, size, start.betas.shape)
            starts.append(Angles(start.gammas, start.betas + kick, mixer))
    found = [_climb(k, degree, start, is_costly, on_evaluation) for start in starts]
    if previous and max(row.cut_fraction for row in found) < tree_cut_fraction(k, degree, previous):
        found.append(_climb(k, degree, with_idle_layers(previous, p), is_costly, on_evaluation))
    # Among equals the first is the smoothest, and so the best start for the next depth.
    best = max(row.cut_fraction for row in found)
    return next(row for row in found if row.cut_fraction > best - 1e-8)


def _climb(
    k: int, degree: int, start: Angles, is_costly: bool, on_evaluation: Progress
) -> OptimizedAngles:
    """BFGS in units where a step in γ matters about as much as one in β."""
    p, mixer = start.p, start.mixer
    units = np.repeat([beta_unit(mixer, k), 1.5 / math.sqrt(degree)], [start.betas.size, p])
    origin = start.parameter_values() / units
    # The gain over chance shrinks as 1/√degree, and the tolerances must follow it.
    zoom = max(1.0, math.sqrt(degree / 40))

    def angles_at(point: FloatArray) -> Angles:
        return Angles.from_parameter_values(point * units, p, mixer)

    def loss(point: FloatArray) -> tuple[float, FloatArray]:
        value, d_gammas, d_betas = tree_gradient(k, degree, angles_at(point))
        on_evaluation(value)
        return -value * zoom, -np.concatenate([d_betas.ravel(), d_gammas]) * units * zoom

    def rough_gradient(step: FloatArray) -> FloatArray:
        angles = angles_at(origin + step)
        return compressed_gradient(k, degree, angles, _GUIDE_BOND)[1] * units * zoom

    tolerance, most_steps = 1e-7, 400
    inverse: Any = 10 * np.eye(len(origin))
    if is_costly:
        tolerance, most_steps = 1e-5, 40
        inverse = np.linalg.inv(probe_curvature(rough_gradient, len(origin)))
    # Rounding grows with the degree, and no line search can see a gain that is below it.
    tolerance = max(tolerance, 1e-8 * math.sqrt(degree * zoom))
    options = {"gtol": tolerance, "maxiter": most_steps, "hess_inv0": (inverse + inverse.T) / 2}
    result = minimize(loss, origin, method="BFGS", jac=True, options=options)
    found = angles_at(result.x)
    if get_mixer(mixer).angle_per_label:  # A common constant does nothing.
        found = Angles(found.gammas, found.betas - found.betas[:, -1:], mixer)
    return OptimizedAngles(k, degree, found, -float(result.fun) / zoom)


def _best_on_grid(k: int, degree: int, mixer: MixerLike) -> Angles:
    """One layer. Among equals it has γ > 0 and a small β < 0, as all shipped angles have."""
    steps = (np.arange(_GRID) + 0.5) / _GRID
    gammas, betas = steps * min(np.pi, 2 * math.sqrt(k / degree)), -np.pi * steps
    ratio = grover_ratio(mixer, k)
    if ratio is None:
        ratio = np.array([beta_unit(mixer, k)])
        hops = get_mixer(mixer).hamiltonian(k)
        if hops.imag.any() or hops.real.min() < 0:  # Other signs may then do better.
            gammas, betas = np.append(gammas, -gammas), np.append(betas, -betas)
    grid = [from_grover(Angles([g], [b]), mixer, ratio) for b in betas for g in gammas]
    values = np.array([tree_cut_fraction(k, degree, angles) for angles in grid])
    return grid[np.argmax(values > values.max() - 1e-9)]
