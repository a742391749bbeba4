"""One rung of the ladder on the exact tree formula: from the optimum at p − 1 to that at p."""

import math
from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize

from qiskit_maxkcut.angles.deep_search import probe_curvature
from qiskit_maxkcut.angles.schedules import fourier_extension, grover_as, stretch, with_idle_layers
from qiskit_maxkcut.evaluators.deep.gradient import compressed_gradient
from qiskit_maxkcut.evaluators.tree.formula import (
    has_label_symmetry,
    largest_entries,
    tree_cut_fraction,
    tree_gradient,
)
from qiskit_maxkcut.model.angles import Angles
from qiskit_maxkcut.model.arrays import FloatArray
from qiskit_maxkcut.model.results import OptimizedAngles

# Past this many entries, the compressed tree is the quicker guide to the optimum.
_COSTLY_ENTRIES = 100_000
_GUIDE_BOND = 20
_GRID = 12
# Grover angles are a stationary point of BKKT's other angles, so each start is moved off them.
_BKKT_KICKS = (0.05, 0.3, 0.3, 0.6)

Progress = Callable[[float], object]


def optimize_exact(
    k: int, degree: int, mixer: str, previous: Angles | None, on_evaluation: Progress
) -> OptimizedAngles:
    """The best optimum near one more layer than ``previous``, and never below it."""
    p = previous.p + 1 if previous else 1
    search = _Search(k, degree, p, mixer, on_evaluation)
    if previous is None:
        starts = [_best_on_grid(k, degree, mixer)]
    else:
        starts = [fourier_extension(previous), stretch(previous, p)]
    if search.costly:
        starts = [max(starts, key=lambda angles: search.guide(angles)[0])]
    if mixer == "bkkt":
        rng, start = np.random.default_rng(p), starts[0]
        for size in _BKKT_KICKS[: 1 if search.costly else None]:
            kick = rng.normal(0, size, start.betas.shape)
            starts.append(Angles(start.gammas, start.betas + kick, mixer))
    found = [search.climb(start) for start in starts]
    if previous and max(row.cut_fraction for row in found) < tree_cut_fraction(k, degree, previous):
        found.append(search.climb(with_idle_layers(previous, p)))
    # Among equals the first is the smoothest, and so the best start for the next depth.
    best = max(row.cut_fraction for row in found)
    return next(row for row in found if row.cut_fraction > best - 1e-8)


class _Search:
    """BFGS in units where a step in γ matters about as much as one in β."""

    def __init__(self, k: int, degree: int, p: int, mixer: str, on_evaluation: Progress) -> None:
        self._k, self._degree, self._p, self._mixer = k, degree, p, mixer
        self._on_evaluation = on_evaluation
        self.costly = largest_entries(k, p, has_label_symmetry(k, mixer)) > _COSTLY_ENTRIES
        self._units = np.ones(p * (k + 1 if mixer == "bkkt" else 2))
        self._units[-p:] = 1.5 / math.sqrt(degree)

    def guide(self, angles: Angles, bond: int = _GUIDE_BOND) -> tuple[float, FloatArray]:
        return compressed_gradient(self._k, self._degree, angles, bond)

    def climb(self, start: Angles) -> OptimizedAngles:
        point = start.parameter_values() / self._units
        options = {"gtol": 1e-7, "maxiter": 400, "hess_inv0": 10 * np.eye(len(point))}
        if self.costly:
            options = {"gtol": 1e-5, "maxiter": 40, "hess_inv0": self._inverse_curvature(point)}
        result = minimize(self._loss, point, method="BFGS", jac=True, options=options)
        found = self._angles(result.x)
        if self._mixer == "bkkt":  # A constant added to a layer's angles does nothing.
            found = Angles(found.gammas, found.betas - found.betas[:, -1:], "bkkt")
        return OptimizedAngles(self._k, self._degree, found, -float(result.fun))

    def _angles(self, point: FloatArray) -> Angles:
        return Angles.from_parameter_values(point * self._units, self._p, self._mixer)

    def _loss(self, point: FloatArray) -> tuple[float, FloatArray]:
        value, d_gammas, d_betas = tree_gradient(self._k, self._degree, self._angles(point))
        self._on_evaluation(value)
        return -value, -np.concatenate([d_betas.ravel(), d_gammas]) * self._units

    def _inverse_curvature(self, point: FloatArray) -> FloatArray:
        def slope(step: FloatArray, bond: int) -> tuple[float, FloatArray]:
            value, gradient = self.guide(self._angles(point + step), bond)
            return value, gradient * self._units

        inverse = np.linalg.inv(probe_curvature(slope, len(point), _GUIDE_BOND))
        return (inverse + inverse.T) / 2


def _best_on_grid(k: int, degree: int, mixer: str) -> Angles:
    """One layer with γ > 0 and β < 0, the signs that all shipped angles have."""
    steps = (np.arange(_GRID) + 0.5) / _GRID
    widest_gamma = min(np.pi, 2 * math.sqrt(k / degree))
    # At k = 2, and for the field, a second optimum lies π further on.
    widest_beta = np.pi / 2 if k == 2 or mixer == "transverse-field" else np.pi
    grid = [
        grover_as(mixer, k, Angles([widest_gamma * x], [-widest_beta * y]))
        for x in steps
        for y in steps
    ]
    return max(grid, key=lambda angles: tree_cut_fraction(k, degree, angles))
