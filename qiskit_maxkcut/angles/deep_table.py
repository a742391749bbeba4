"""Make the deep rows of the shipped table: ``python -m qiskit_maxkcut.angles.deep_table``.

Each row is saved as it is finished, and a second run does only what is missing.
"""

import argparse
import dataclasses
import math
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from qiskit_maxkcut.angles.deep_search import optimize_deep
from qiskit_maxkcut.angles.store import DATA_FOLDER, add_rows, read_rows
from qiskit_maxkcut.evaluators.deep.estimate import deep_cut_fraction
from qiskit_maxkcut.model.angles import Angles
from qiskit_maxkcut.model.errors import MaxKCutError
from qiskit_maxkcut.model.files import check_writable
from qiskit_maxkcut.model.results import OptimizedAngles


class Effort(NamedTuple):
    """The bonds that find and confirm a row, and the error it must get within."""

    search_bond: int
    confirm_bond: int
    tolerance: float


GRAPHS = ((3, 10), (3, 5), (4, 10), (3, 20), (4, 20), (3, 40))
EFFORTS = {
    10: Effort(40, 91, 3e-4),
    12: Effort(40, 91, 5e-4),
    16: Effort(48, 128, 1.5e-3),
    20: Effort(56, 128, 3e-3),
}
LARGEST_BOND = 256


def search_rows(path: Path, k: int, degree: int, efforts: Mapping[int, Effort]) -> None:
    """Find the missing rows of one graph, each from the one before, and confirm them cheaply."""
    previous = None
    for p, effort in sorted(efforts.items()):
        row = read_rows(path).get(("grover", k, degree, p))
        if row is None:
            row = optimize_deep(
                k,
                degree,
                p,
                start=previous or _shallow_optimum(k, degree, p - 2),
                search_bond=effort.search_bond,
                confirm_bond=min(effort.search_bond * 4 // 3, effort.confirm_bond),
            )
            _save(path, row)
        previous = row.angles


def confirm_rows(path: Path, k: int, degree: int, efforts: Mapping[int, Effort]) -> bool:
    """Evaluate one graph's rows at their full bond or more; say if all are within tolerance."""
    met = True
    for p, effort in sorted(efforts.items()):
        row = read_rows(path)["grover", k, degree, p]
        while (bond := row.bond or 0) < effort.confirm_bond or (
            row.error > effort.tolerance and bond < LARGEST_BOND
        ):
            bond = effort.confirm_bond if bond < effort.confirm_bond else round(bond * 2**0.5)
            estimate = deep_cut_fraction(k, degree, row.angles, bond)
            row = dataclasses.replace(
                row, cut_fraction=estimate.cut_fraction, error=estimate.error, bond=bond
            )
            _save(path, row)
        met &= row.error <= effort.tolerance
    return met


def _shallow_optimum(k: int, degree: int, p: int) -> Angles:
    """Climb from a linear ramp to depth p, two layers at a time."""
    angles = Angles(np.array([0.9, 1.6]) / math.sqrt(degree), [-1.0, -0.5])
    for depth in range(2, p + 1, 2):
        angles = optimize_deep(k, degree, depth, start=angles, search_bond=24, confirm_bond=32).angles
    return angles


def _save(path: Path, row: OptimizedAngles) -> None:
    add_rows(path, [row])
    figure = f"{row.cut_fraction:.5f} ± {row.error:.1e} at bond {row.bond}"
    print(f"k={row.k} degree={row.degree} p={row.p}: {figure}", file=sys.stderr, flush=True)


def main(arguments: Sequence[str] | None = None) -> int:
    """Search for every row first and tighten the errors afterwards. Return the exit status."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--output", type=Path, default=DATA_FOLDER / "deep.json")
    path = parser.parse_args(arguments).output
    try:
        check_writable(path)
        for k, degree in GRAPHS:
            search_rows(path, k, degree, EFFORTS)
        met = [confirm_rows(path, k, degree, EFFORTS) for k, degree in GRAPHS]
    except MaxKCutError as error:
        print(error, file=sys.stderr)
        return 2
    if not all(met):
        print(f"Some rows miss their tolerance even at bond {LARGEST_BOND}.", file=sys.stderr)
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
