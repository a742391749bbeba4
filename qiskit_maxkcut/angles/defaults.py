"""Good angles for any graph, without a search on it."""

import numpy as np

from qiskit_maxkcut.angles.schedules import grover_as, stretch
from qiskit_maxkcut.angles.table import DEGREES, describe, known_depths, look_up
from qiskit_maxkcut.model.angles import Angles
from qiskit_maxkcut.model.checks import check_instance, check_integer
from qiskit_maxkcut.model.mixers import check_mixer
from qiskit_maxkcut.model.problem import MaxKCutProblem

MAX_DEPTH = 10_000
# The deepest optimum that is worth computing on the spot, for a case that the table lacks.
_QUICK_DEPTH = 3


def default_angles(problem: MaxKCutProblem, p: int, mixer: str = "grover") -> tuple[Angles, str]:
    """Tree angles for this graph's typical degree, with γ divided by its typical weight.

    They are optimal where the graph is regular, has equal positive weights and a girth of at
    least 2p + 2, and the table has the row. Elsewhere they are a start for `tune_angles`.

    Returns:
        The angles, and a few words on where they came from.

    >>> default_angles(MaxKCutProblem([(0, 1), (0, 2), (0, 3), (1, 2), (1, 3), (2, 3)]), p=2)[1]
    'from the table, for degree 3'
    """
    k = check_instance("problem", problem, MaxKCutProblem).k
    p = check_integer("p, the number of layers,", p, 1, MAX_DEPTH)
    check_mixer(mixer, k)
    # An edge sees the degrees of its ends, so a vertex counts once for each of its edges.
    degree = round(float(problem.degrees[problem.edges].mean())) if problem.num_edges else 1
    angles, note = _tree_angles(k, degree, p, mixer)
    if angles.p < p:
        angles, note = stretch(angles, p), f"{note}, stretched from p={angles.p}"
    largest = float(np.abs(problem.weights).max(initial=0)) or 1.0
    weight = (
        largest * float(np.sqrt(np.mean((problem.weights / largest) ** 2)))
        if problem.absolute_weight
        else 1.0
    )
    if weight != 1:
        angles = Angles(angles.gammas / weight, angles.betas, mixer)
        note += f", with γ divided by the typical weight {weight:.4g}"
    return angles, note


def _tree_angles(k: int, degree: int, p: int, mixer: str) -> tuple[Angles, str]:
    """Angles of at most p layers."""
    if mixer == "bkkt" and p not in known_depths(k, mixer):
        angles, note = _tree_angles(k, degree, p, "grover")
        return grover_as(mixer, k, angles), f"Grover angles {note}"
    depths = [depth for depth in known_depths(k, mixer) if depth <= p]
    if depths and (degree >= DEGREES[0] or p > _QUICK_DEPTH):
        angles, sources = look_up(k, degree, depths[-1], mixer)
        note = f"from the table, for degree {degree}"
        return angles, note if sources == [degree] else f"{note}, {describe(sources)}"
    from qiskit_maxkcut.angles.optimize import exact_range, optimize_angles

    depth = max(min(p, _QUICK_DEPTH, exact_range(k, mixer)), 1)
    return optimize_angles(k, degree, depth, mixer).angles, f"optimised for degree {degree}"
