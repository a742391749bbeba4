"""The shipped table of optimised angles, and angles for the degrees between its rows."""

import functools
import math
import warnings

import numpy as np

from qiskit_maxkcut.angles.store import DATA_FOLDER, RowKey, read_rows
from qiskit_maxkcut.evaluators.tree.formula import (
    MAX_DEGREE,
    has_label_symmetry,
    largest_entries,
    tree_cut_fraction,
)
from qiskit_maxkcut.model.angles import Angles
from qiskit_maxkcut.model.checks import check_integer, check_k
from qiskit_maxkcut.model.errors import MaxKCutError
from qiskit_maxkcut.model.mixers import check_mixer
from qiskit_maxkcut.model.results import OptimizedAngles

DEGREES = (*range(3, 11), 12, 15, 20, 30, 40)
# The (k, degree) that the table follows to depth 20.
DEEP_CASES = ((3, 5), (3, 10), (3, 20), (3, 40), (4, 10), (4, 20))
_QUICK_ENTRIES = 10**7


def table_rows() -> list[OptimizedAngles]:
    """Every row of the shipped table, in the order of mixer, k, degree and p."""
    return list(_table().values())


def known_angles(k: int, degree: int, p: int, mixer: str = "grover") -> Angles:
    """The best known angles for ``degree``-regular graphs of girth at least 2p + 2.

    For a degree that the table lacks they are interpolated, and a warning says so.

    >>> known_angles(3, 3, p=1).gammas.round(3).tolist()
    [0.739]

    Raises:
        MaxKCutError: If the table has no row of this k, depth and mixer at any degree.
    """
    angles, sources = look_up(k, degree, p, mixer)
    if sources != [degree]:
        warnings.warn(
            f"The table has no row for degree {degree} at k={k}, p={p}, so these angles are "
            f"{describe(sources)}. optimize_angles finds the optimum itself.",
            stacklevel=2,
        )
    return angles


def known_row(k: int, degree: int, p: int, mixer: str = "grover") -> OptimizedAngles:
    """`known_angles` with their cut fraction, its error and the method.

    Interpolated angles have ``method="interpolated"``, and are evaluated on the spot.
    """
    angles, sources = look_up(k, degree, p, mixer)
    if sources == [degree] and (row := _table().get((mixer, k, degree, p))):
        return row
    method = "tree" if sources == [degree] else "interpolated"
    if largest_entries(k, p, has_label_symmetry(k, mixer)) <= _QUICK_ENTRIES:
        value = tree_cut_fraction(k, degree, angles)
        return OptimizedAngles(k, degree, angles, value, method=method)
    from qiskit_maxkcut.evaluators.deep.estimate import deep_cut_fraction

    deep = deep_cut_fraction(k, degree, angles)
    return OptimizedAngles(
        k, degree, angles, deep.cut_fraction, deep.error, False, method, deep.bond
    )


def known_depths(k: int, mixer: str) -> list[int]:
    """The depths that the table has at some degree."""
    stored = _stored_mixer(k, mixer)
    return sorted({p for name, labels, _, p in _table() if (name, labels) == (stored, k)})


def look_up(k: int, degree: int, p: int, mixer: str) -> tuple[Angles, list[int]]:
    """Angles, and the one or two degrees of the table that they come from."""
    k, degree = check_k(k), check_integer("degree", degree, 1, MAX_DEGREE)
    p = check_integer("p, the number of layers,", p, 1)
    stored = _stored_mixer(k, check_mixer(mixer, k))
    rows = {
        d: row for (*case, d, depth), row in _table().items() if case == [stored, k] and depth == p
    }
    if not rows:
        depths = ", ".join(map(str, known_depths(k, mixer)))
        held = f"has p = {depths}" if depths else "has no rows"
        raise MaxKCutError(
            f"For the {mixer} mixer at k={k} the table {held}, and p={p} was asked for. "
            f"optimize_angles({k}, {degree}, {p}, {mixer!r}) computes these angles."
        )
    below, above = [d for d in rows if d <= degree], [d for d in rows if d >= degree]
    sources = sorted({*below[-1:], *above[:1]})
    if sources == [degree]:
        gammas, betas = rows[degree].angles.gammas, rows[degree].angles.betas
    else:
        # γ·√degree and β both tend to a limit, nearly linearly in 1/degree.
        ends = [1 / sources[-1], 1 / sources[0]]
        share = float(np.interp(1 / degree, ends, [0, 1]))
        parts = [(share, rows[sources[0]]), (1 - share, rows[sources[-1]])]
        gammas = sum(w * row.angles.gammas * math.sqrt(row.degree / degree) for w, row in parts)  # type: ignore[assignment]
        betas = sum(w * row.angles.betas for w, row in parts)  # type: ignore[assignment]
    return Angles(gammas, betas, mixer), sources


def describe(sources: list[int]) -> str:
    """A few words on how angles were drawn from other degrees."""
    if len(sources) == 2:
        return f"interpolated between degrees {sources[0]} and {sources[1]}"
    return f"interpolated by scaling those of degree {sources[0]}"


def _stored_mixer(k: int, mixer: str) -> str:
    """At k = 2 the transverse field is the Grover mixer, with the same angles."""
    return "grover" if (k, mixer) == (2, "transverse-field") else mixer


@functools.cache
def _table() -> dict[RowKey, OptimizedAngles]:
    rows = read_rows(DATA_FOLDER / "deep.json") | read_rows(DATA_FOLDER / "exact.json")
    return dict(sorted(rows.items()))
