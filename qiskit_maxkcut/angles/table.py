"""The shipped table of optimised angles, as users read it."""

import dataclasses
import warnings

from qiskit_maxkcut.angles.ladder import Rung, best_rung, evaluate
from qiskit_maxkcut.angles.schedules import grover_ratio
from qiskit_maxkcut.angles.shipped import DEGREES as DEGREES
from qiskit_maxkcut.angles.shipped import LARGE_DEGREE, shipped_depths, shipped_rows
from qiskit_maxkcut.angles.store import row_key
from qiskit_maxkcut.evaluators.tree.formula import MAX_DEGREE
from qiskit_maxkcut.model.angles import Angles
from qiskit_maxkcut.model.checks import check_integer, check_k
from qiskit_maxkcut.model.errors import MaxKCutError
from qiskit_maxkcut.model.mixers import MixerLike, get_mixer
from qiskit_maxkcut.model.results import OptimizedAngles

_BOND = 64


def table_rows() -> list[OptimizedAngles]:
    """Every row of the shipped table. `large_degree_limit` gives those of infinite degree.

    Returns:
        The rows, in the order of mixer, k, degree and p.

    >>> max(row.p for row in table_rows() if (row.k, row.degree) == (3, 10))
    20
    """
    tables = (rows for by_depth in shipped_rows().values() for rows in by_depth.values())
    finite = (row for rows in tables for row in rows.values() if row.degree != LARGE_DEGREE)
    return sorted(finite, key=row_key)


def known_angles(k: int, degree: int, p: int, mixer: MixerLike = "grover") -> Angles:
    """The best known angles for ``degree``-regular graphs with no cycle shorter than 2p + 2.

    Their cut fraction there never falls as p grows. For a degree that the table lacks they are
    drawn from other rows, which takes a few seconds at great depth, and a warning says so.

    Args:
        k: The number of labels.
        degree: The graph's degree.
        p: The number of layers.
        mixer: The name of a mixer, or a `Mixer`.

    Returns:
        The angles of p layers.

    Raises:
        MaxKCutError: If the table has no row of this k, depth and mixer at any degree.

    >>> known_angles(3, 3, p=1).gammas.round(3).tolist()
    [0.739]
    """
    rung = known_rung(k, degree, p, mixer)
    angles, source = rung.filled(p)
    if rung.row is None or rung.angles.p < p:
        warnings.warn(
            f"The table has no row for degree {degree} at k={k}, p={p}, so these angles are "
            f"{source}. optimize_angles finds the optimum itself.",
            stacklevel=2,
        )
    return angles


def known_row(k: int, degree: int, p: int, mixer: MixerLike = "grover") -> OptimizedAngles:
    """`known_angles` with their cut fraction, its error and the method.

    Args:
        k: The number of labels.
        degree: The graph's degree.
        p: The number of layers.
        mixer: The name of a mixer, or a `Mixer`.

    Returns:
        The table's row. Where it has none, the angles are evaluated on the spot, and have
        ``method="interpolated"``.

    >>> row = known_row(3, 10, p=4)
    >>> round(row.cut_fraction, 3), row.exact
    (0.847, True)
    """
    rung = known_rung(k, degree, p, mixer)
    row = rung.row or evaluate(int(k), int(degree), rung.angles, _BOND)
    method = row.method if rung.row and row.p == p else "interpolated"
    return dataclasses.replace(row, angles=rung.filled(p)[0], method=method)


def known_depths(k: int, mixer: MixerLike) -> list[int]:
    """The depths that the table has at some degree."""
    chosen = get_mixer(mixer, k)
    is_grover = not chosen.angle_per_label and grover_ratio(chosen, k) is not None
    return shipped_depths(k, "grover" if is_grover else chosen.handle)


def known_rung(k: int, degree: int, p: int, mixer: MixerLike) -> Rung:
    """`best_rung`, for a checked case whose depth the table has."""
    k, degree = check_k(k), check_integer("degree", degree, 1, MAX_DEGREE)
    p = check_integer("p, the number of layers,", p, 1)
    mixer = get_mixer(mixer, k).handle
    if p not in (depths := known_depths(k, mixer)):
        held = f"has p = {', '.join(map(str, depths))}" if depths else "has no rows"
        raise MaxKCutError(
            f"For the {mixer} mixer at k={k} the table {held}, and p={p} was asked for. "
            f"optimize_angles({k}, {degree}, {p}, {mixer!r}) computes these angles."
        )
    return best_rung(k, degree, p, mixer)
