"""Make the shipped tables of angles: ``python tools/build_table.py exact``.

Then the same with ``deep``, ``limit`` and ``tighten``. Each row is saved as it is finished, and a
second run does only what is missing.
"""

import math
import sys
from pathlib import Path
from typing import Annotated

import typer

from qiskit_maxkcut.angles.deep_search import Effort, compressed_row, default_effort, optimize_deep
from qiskit_maxkcut.angles.optimize import optimize_angles
from qiskit_maxkcut.angles.schedules import stretch
from qiskit_maxkcut.angles.shipped import DEGREES, LARGE_DEGREE
from qiskit_maxkcut.angles.store import DATA_FOLDER, add_rows, read_rows
from qiskit_maxkcut.model.angles import Angles
from qiskit_maxkcut.model.results import OptimizedAngles

# The (k, degree) that the table follows to depth 20, or until nearly every edge is cut.
DEEP_CASES = (
    *((3, degree) for degree in (3, 4, 5, 6, 8, 10, 20, 40)),
    *((4, degree) for degree in (3, 4, 6, 8, 10, 20)),
    (5, 20),
)
EXACT_DEPTHS = {
    ("grover", 2): 11,
    ("grover", 3): 8,
    ("grover", 4): 6,
    ("grover", 5): 6,
    ("grover", 6): 5,
    ("grover", 7): 5,
    ("grover", 8): 5,
    ("bkkt", 3): 4,
    ("bkkt", 4): 4,
    ("transverse-field", 4): 4,
}
DEEP_DEPTHS = (*range(7, 13), 14, 16, 18, 20)
LIMIT_EXACT_DEPTHS = {3: 7, 2: 9, 4: 5}
# The (k, degree) that get a shorter search than `optimize_angles` makes, to save time.
SHORT_SEARCHES = {(2, LARGE_DEGREE): Effort(28, 64, 8)} | dict.fromkeys(
    [(4, 6), (4, 8), (5, 20), (4, LARGE_DEGREE)], Effort(36, 72, 8)
)
# Past this depth the next cases need a larger bond than a search can afford, and a small one leads
# it astray. So each follows the schedules of the case with one label fewer.
FOLLOW_FROM = 8
FOLLOWERS = ((5, 20), (4, LARGE_DEGREE))
FOLLOWER_BOND = 80
# The deepest coefficients at k = 3 gain from a second search, at a larger bond.
SECOND_DEPTHS, SECOND_SEARCH = (19, 20), Effort(64, 136, 4)
NEARLY_ALL_CUT = 0.999
LARGEST_BOND = 256

app = typer.Typer(add_completion=False, help=__doc__, rich_markup_mode=None)
Folder = Annotated[Path, typer.Option(help="Where the table is kept.", exists=True)]


@app.command()
def exact(folder: Folder = DATA_FOLDER) -> None:
    """The rows that the exact formula gives, in exact.json."""
    for degree in DEGREES:
        for (mixer, k), p in EXACT_DEPTHS.items():
            path = folder / "exact.json"
            optimize_angles(k, degree, p, mixer, checkpoint=path, progress=False, callback=_show)


@app.command()
def deep(folder: Folder = DATA_FOLDER) -> None:
    """The rows that the compressed tree state gives, in deep.json, each from the one before."""
    for k, degree in DEEP_CASES:
        exact_to = EXACT_DEPTHS["grover", k]
        row = read_rows(folder / "exact.json").get(("grover", k, degree, exact_to))
        row = row or optimize_angles(k, degree, exact_to, progress=False)
        for p in DEEP_DEPTHS:
            if p > exact_to and row.cut_fraction - row.error < NEARLY_ALL_CUT:
                row = _deepen(folder / "deep.json", row, p)


@app.command()
def limit(folder: Folder = DATA_FOLDER) -> None:
    """The rows at a degree so large that they give the limit, in limit.json."""
    path = folder / "limit.json"
    for k, exact_to in LIMIT_EXACT_DEPTHS.items():
        row = optimize_angles(k, LARGE_DEGREE, exact_to, checkpoint=path, callback=_show)
        for p in range(row.p + 1, DEEP_DEPTHS[-1] + 1):
            row = _deepen(path, row, p)
            if k == 3 and p in SECOND_DEPTHS and (row.bond or 0) < SECOND_SEARCH.confirm_bond:
                _save(path, optimize_deep(k, LARGE_DEGREE, p, row.angles, SECOND_SEARCH))


@app.command()
def tighten(folder: Folder = DATA_FOLDER) -> None:
    """Evaluate rows again at larger bonds, the loosest first, until each is within tolerance."""
    paths = [folder / "limit.json", folder / "deep.json"]
    while loose := [
        (row.error / _tolerance(row), path, row)
        for path in paths
        for row in read_rows(path).values()
        if row.error > _tolerance(row) and (row.bond or 0) < LARGEST_BOND
    ]:
        _, path, row = max(loose, key=lambda entry: entry[0])
        _save(path, compressed_row(row.k, row.degree, row.angles, round((row.bond or 0) * 2**0.5)))


def _tolerance(row: OptimizedAngles) -> float:
    if row.degree == LARGE_DEGREE:
        return (0.0045 if row.k <= 3 else 0.009) / math.sqrt(LARGE_DEGREE)
    return 5e-4 if row.p <= 12 else 1e-3


def _deepen(path: Path, start: OptimizedAngles, p: int) -> OptimizedAngles:
    k, degree, rows = start.k, start.degree, read_rows(path)
    if row := rows.get(("grover", k, degree, p)):
        return row
    if (k, degree) in FOLLOWERS and p > FOLLOW_FROM:
        own, other = (rows["grover", labels, degree, FOLLOW_FROM].angles for labels in (k, k - 1))
        ratios = stretch(Angles(own.gammas / other.gammas, own.betas / other.betas), p)
        leader = rows["grover", k - 1, degree, p].angles
        angles = Angles(leader.gammas * ratios.gammas, leader.betas * ratios.betas)
        row = compressed_row(k, degree, angles, FOLLOWER_BOND)
    else:
        effort = SHORT_SEARCHES.get((k, degree)) or default_effort(p, None, None)
        row = optimize_deep(k, degree, p, start.angles, effort)
    _save(path, row)
    return row


def _save(path: Path, row: OptimizedAngles) -> None:
    add_rows(path, [row])
    _show(row)


def _show(row: OptimizedAngles) -> None:
    error = "" if row.exact else f" ± {row.error:.1e} at bond {row.bond}"
    case = f"{row.angles.mixer} k={row.k} degree={row.degree} p={row.p}"
    print(f"{case}: {row.cut_fraction:.7f}{error}", file=sys.stderr, flush=True)


if __name__ == "__main__":
    app()
