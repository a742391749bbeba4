"""The rows that ship with the package, and angles for the degrees between them."""

import functools
import math

import numpy as np

from qiskit_maxkcut.angles.store import DATA_FOLDER, read_rows
from qiskit_maxkcut.model.angles import Angles
from qiskit_maxkcut.model.mixers import MixerLike
from qiskit_maxkcut.model.results import OptimizedAngles

DEGREES = (*range(3, 11), 12, 15, 20, 30, 40)
# It stands for an infinite degree. Its 2²⁰ children are merged by doubling alone.
LARGE_DEGREE = 2**20 + 1


@functools.cache
def shipped_rows() -> dict[tuple[MixerLike, int], dict[int, dict[int, OptimizedAngles]]]:
    """``[mixer, k][p][degree]``, with the degrees in order and `LARGE_DEGREE` among them."""
    rows = [
        row
        for name in ("exact", "deep", "limit")
        for row in read_rows(DATA_FOLDER / f"{name}.json").values()
    ]
    table: dict[tuple[MixerLike, int], dict[int, dict[int, OptimizedAngles]]] = {}
    for row in sorted(rows, key=lambda row: row.degree):
        table.setdefault((row.angles.mixer, row.k), {}).setdefault(row.p, {})[row.degree] = row
    return table


def rows_at(k: int, p: int, mixer: MixerLike) -> dict[int, OptimizedAngles]:
    """The shipped rows of one depth, by degree."""
    return shipped_rows().get((mixer, k), {}).get(p, {})


def shipped_depths(k: int, mixer: MixerLike) -> list[int]:
    """The depths that have a row at some finite degree."""
    by_depth = shipped_rows().get((mixer, k), {})
    return sorted(p for p, rows in by_depth.items() if min(rows) < LARGE_DEGREE)


def interpolate(rows: dict[int, OptimizedAngles], degree: int) -> tuple[Angles, list[int]]:
    """Angles for any degree, and the one or two degrees of ``rows`` that they come from."""
    below, above = [d for d in rows if d <= degree], [d for d in rows if d >= degree]
    sources = sorted({*below[-1:], *above[:1]})
    low, high = rows[sources[0]], rows[sources[-1]]
    # γ·√degree and β both tend to a limit, nearly linearly in 1/degree.
    share = float(np.interp(1 / degree, [1 / high.degree, 1 / low.degree], [0, 1]))
    low_gammas, high_gammas = (r.angles.gammas * math.sqrt(r.degree / degree) for r in (low, high))
    gammas = share * low_gammas + (1 - share) * high_gammas
    betas = share * low.angles.betas + (1 - share) * high.angles.betas
    return Angles(gammas, betas, low.angles.mixer), sources


def describe(sources: list[int]) -> str:
    """A few words on how angles were drawn from other degrees."""
    names = ["∞" if degree == LARGE_DEGREE else str(degree) for degree in sources]
    if len(names) == 2:
        return f"interpolated between degrees {names[0]} and {names[1]}"
    return f"interpolated by scaling those of degree {names[0]}"
