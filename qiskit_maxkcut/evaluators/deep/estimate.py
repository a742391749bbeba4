"""The compressed cut fraction with an error estimate, drawn from convergence in the bond size."""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from qiskit_maxkcut.evaluators.deep.state import LAST_LAYER_GROWTH, Tree, evolve, tree_symmetry
from qiskit_maxkcut.model.angles import Angles
from qiskit_maxkcut.model.arrays import FloatArray
from qiskit_maxkcut.model.checks import check_instance, check_integer, check_k, check_positive
from qiskit_maxkcut.model.errors import MaxKCutError
from qiskit_maxkcut.model.memory import fits_in_memory, require_memory
from qiskit_maxkcut.model.mixers import MixerLike
from qiskit_maxkcut.model.progress import progress_bar
from qiskit_maxkcut.model.terms import symmetric_matrix
from qiskit_maxkcut.model.threads import one_blas_thread

SMALLEST_BOND = 4
_RUNGS_COMPARED = 3
_LARGEST_DEGREE_WITHOUT_SYMMETRY = 1000
_FIRST_BOND_FOR_TOLERANCE = 16


@dataclass(frozen=True)
class DeepEstimate:
    """A cut fraction from the compressed tree state.

    Attributes:
        cut_fraction: The expected cut fraction at girth 2p + 2 or more.
        error: How far ``cut_fraction`` may be from the true value. It is calibrated to hold in at
            least 95% of cases, and is not a proven bound.
        bond: The bond size that gave ``cut_fraction``.
        converged: Whether ``error`` is within the tolerance asked for; None if none was.

    >>> estimate = deep_cut_fraction(3, 10, Angles([0.3, 0.5], [-1.0, -0.5]), max_bond=16)
    >>> estimate.bond, estimate.error < 1e-6
    (16, True)
    """

    cut_fraction: float
    error: float
    bond: int
    converged: bool | None = None


class Truncated(NamedTuple):
    """One evolution at one bond size: its cut fraction, and the weight truncated per vertex."""

    cut_fraction: float
    lost: float


def deep_cut_fraction(
    k: int,
    degree: int,
    angles: Angles,
    max_bond: int = 64,
    *,
    tolerance: float | None = None,
    score: Any = None,
) -> DeepEstimate:
    """Approximate the cut fraction on a regular graph of girth 2p + 2 or more, at any depth.

    The state of the infinite tree is kept in compressed form. The *bond size* is the number of
    quantum states kept for each group of subtrees: more is slower and more accurate. Time grows as
    p·log(degree)·bond⁴ and memory as bond³.

    Args:
        k: The number of labels.
        degree: The graph's degree.
        angles: The angles, for any mixer.
        max_bond: The most states kept for any group of subtrees. Without a tolerance, this is the
            bond that is used.
        tolerance: If given, the bond grows only until the error is at most this. Where
            ``max_bond`` is not enough, the result has ``converged=False``.
        score: What every edge scores in place of a cut, as for `IntegerGraphProblem`: a symmetric
            k × k matrix, or a function of two labels. The cut fraction is then the expected score
            over the largest absolute one.

    Returns:
        The cut fraction, its error, and the bond that gave them.

    Raises:
        TooLargeError: If ``max_bond`` cannot fit in memory.

    >>> estimate = deep_cut_fraction(3, 10, Angles([0.3, 0.5], [-1.0, -0.5]), tolerance=1e-6)
    >>> round(estimate.cut_fraction, 5), estimate.converged
    (0.80864, True)
    """
    k, degree = check_k(k), check_integer("degree", degree, 1)
    check_instance("angles", angles, Angles).check_labels(k)
    max_bond = check_integer("max_bond", max_bond, SMALLEST_BOND)
    if tolerance is not None:
        tolerance = check_positive("tolerance", tolerance)
    if score is not None:
        score = symmetric_matrix("score", score, k)
    require_bond_fits(k, degree, angles.p, angles.mixer, max_bond, score)
    low, high = (0.0, 1.0) if score is None else (float(score.min()), float(score.max()))
    largest = max(abs(low), abs(high)) or 1.0

    rungs = ladder(max_bond)
    worth_trying = sum(bond >= _FIRST_BOND_FOR_TOLERANCE for bond in rungs)
    tried = max(worth_trying, 1) if tolerance is not None else 1
    work = angles.p * sum(bond**4 for bond in rungs[: tried + _RUNGS_COMPARED - 1])
    with progress_bar("Compressed tree", work) as bar:

        @functools.cache
        def run_at(bond: int) -> Truncated:
            return compressed_run(k, degree, angles, bond, score, lambda: bar.update(bond**4))

        for rung in reversed(range(tried)):
            runs = [run_at(bond) for bond in rungs[rung : rung + _RUNGS_COMPARED]]
            error = stated_error(runs, rungs[rung], degree) * (high - low) / largest
            if tolerance is not None and error <= tolerance:
                break
    converged = None if tolerance is None else error <= tolerance
    fraction = (low + runs[0].cut_fraction * (high - low)) / largest
    return DeepEstimate(fraction, error, rungs[rung], converged)


def ladder(max_bond: int) -> list[int]:
    """Bond sizes from ``max_bond`` down, each a quarter of the work of the one before.

    >>> ladder(64)
    [64, 45, 32, 23, 16, 11, 8, 6, 4, 3, 2]
    """
    bonds = (round(max_bond / 2 ** (step / 2)) for step in range(2 * max_bond.bit_length()))
    return sorted({bond for bond in bonds if bond >= 2}, reverse=True)


@one_blas_thread()
def compressed_run(
    k: int,
    degree: int,
    angles: Angles,
    bond: int,
    score: FloatArray | None = None,
    on_layer: Callable[[], object] = lambda: None,
) -> Truncated:
    """Evolve the tree once, unchecked. The value runs from 0 at the lowest score to 1."""
    tree, lost = Tree(k, degree, angles.mixer, score), 0.0
    for layer in evolve(tree, angles, bond):
        lost += max(basis.lost for basis in layer.bases.values())
        on_layer()
    share = (layer.after.value(tree) - tree.offset - tree.score.min()) / (np.ptp(tree.score) or 1)
    return Truncated(float(np.clip(share, 0, 1)), lost)


def stated_error(runs: Sequence[Truncated], bond: int, degree: int) -> float:
    """The error of the first run, made at ``bond``, given others at smaller bonds.

    The constants were fitted to exact values; ``benchmarks/deep.py`` tries them on others.
    """
    best = runs[0]
    # A smaller bond is off by more, roughly as a power of the weight that it loses.
    drift = max(
        abs(run.cut_fraction - best.cut_fraction)
        * (best.lost / run.lost if run.lost > best.lost else 1.0) ** 0.8
        for run in runs
    )
    # Runs can agree by chance, so the lost weight counts by itself, and so does its amplitude.
    unseen = 0.3 * best.lost + 0.012 * best.lost**0.45
    # It distorts only what QAOA gains over chance, and that gain shrinks as 1/√degree.
    error = 0.7 * drift + unseen / math.sqrt(degree)
    # At a very small bond, the runs below it have little to tell.
    error *= 1 + 14 / bond
    # No bond keeps states that are as light as rounding, and a high degree has more of them.
    error += min(1e-9 * math.sqrt(degree), 1e-6)
    return min(error, max(best.cut_fraction, 1 - best.cut_fraction))


def require_bond_fits(
    k: int,
    degree: int,
    p: int,
    mixer: MixerLike,
    bond: int,
    score: FloatArray | None = None,
    *,
    layers_held: int = 2,
) -> None:
    """Refuse a bond that cannot fit in memory, naming one that can, or too large a degree."""
    kinds = k if tree_symmetry(k, mixer, score).differences is None else 1
    if kinds > 1 and degree > _LARGEST_DEGREE_WITHOUT_SYMMETRY:
        raise MaxKCutError(
            "This mixer or score treats the labels unevenly, so the compressed tree takes a degree "
            f"of at most {_LARGEST_DEGREE_WITHOUT_SYMMETRY}, got {degree}. Beyond that each layer "
            "magnifies the rounding of the one before."
        )

    def needed(size: int) -> int:
        # No bundle has more than k^t states after t layers, and the last layer builds no splits.
        size = min(size, k ** min(p - 1, size.bit_length()))
        splits, wide = 2 * degree.bit_length(), min(k, LAST_LAYER_GROWTH) * size
        held = splits * kinds * (size**3 // k + 6 * k * size**2 + 20 * k * min(k, size))
        tables = 4 * (p + 2) * k**2 + 2 * (k * kinds) ** 2 + 3 * k * kinds**2 * size**2
        return 16 * (3 * size**3 + layers_held * held + 8 * kinds**2 * wide**2 + tables)

    if fits_in_memory(needed(bond)):
        return
    smaller = next((size for size in ladder(min(bond, 2**14)) if fits_in_memory(needed(size))), 0)
    remedy = f"A bond of {smaller} would fit." if smaller >= SMALLEST_BOND else "Use a smaller k."
    require_memory(needed(bond), f"The compressed tree at k={k}, bond {bond}", remedy)
