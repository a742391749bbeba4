"""The tree formula's entry points: check the input, then pick the recursion that suits it."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from qiskit_maxkcut.evaluators.tree.general import GeneralTree
from qiskit_maxkcut.evaluators.tree.orbits import orbit_count
from qiskit_maxkcut.model.angles import Angles
from qiskit_maxkcut.model.arrays import FloatArray
from qiskit_maxkcut.model.checks import check_instance, check_integer, check_k
from qiskit_maxkcut.model.memory import fits_in_memory, require_memory
from qiskit_maxkcut.model.mixers import MixerLike, get_mixer
from qiskit_maxkcut.model.terms import label_matrix, symmetric_matrix, unit_state

EdgeFunction = ArrayLike | Callable[[int, int], float]

# Rounding error grows in proportion to the degree, to about 1e-7 here.
MAX_DEGREE = 10**9
# Up to this many entries plain NumPy is done before compiled kernels would have loaded.
_FEW_ENTRIES = 1024
# No machine holds 4^40 entries, and counting the orbits of far deeper trees takes long.
_BEYOND_ANY_MEMORY = 40


def tree_cut_fraction(k: int, degree: int, angles: Angles) -> float:
    """The expected cut fraction on any ``degree``-regular graph of girth at least 2p + 2.

    The girth is the length of the shortest cycle. With none shorter, each edge sees only a tree.

    Args:
        k: The number of labels.
        degree: The number of edges at every vertex.
        angles: The angles, with any mixer.

    Returns:
        The exact probability that an edge is cut.

    Raises:
        TooLargeError: If the depth does not fit in memory.

    >>> round(tree_cut_fraction(2, 3, Angles([0.6155], [-np.pi / 4])), 4)
    0.6925
    """
    k, degree = _check_case(k, degree, angles)
    grover = _as_grover(k, angles)
    require_tree_fits(k, angles.p, symmetric=grover is not None, gradient=False)
    if grover is None:
        return GeneralTree(k, degree, angles).value()
    from qiskit_maxkcut.evaluators.tree.symmetric import SymmetricTree

    return SymmetricTree(k, degree, angles.gammas, grover[0]).value()


def tree_gradient(k: int, degree: int, angles: Angles) -> tuple[float, FloatArray, FloatArray]:
    """`tree_cut_fraction` and its derivatives, from one reverse pass.

    Args:
        k: The number of labels.
        degree: The number of edges at every vertex.
        angles: The angles, with any mixer.

    Returns:
        ``(value, d_gammas, d_betas)``, the last two shaped like the angles.

    >>> value, d_gammas, d_betas = tree_gradient(3, 4, Angles([0.5], [-0.5]))
    >>> print(f"{value:.4f} {d_gammas[0]:.4f} {d_betas[0]:.4f}")
    0.8013 0.1018 -0.1659
    """
    k, degree = _check_case(k, degree, angles)
    grover = _as_grover(k, angles)
    require_tree_fits(k, angles.p, symmetric=grover is not None, gradient=True)
    if grover is None:
        return GeneralTree(k, degree, angles).gradient()
    from qiskit_maxkcut.evaluators.tree.symmetric import SymmetricTree

    value, d_gammas, d_betas = SymmetricTree(k, degree, angles.gammas, grover[0]).gradient()
    return value, d_gammas, np.outer(d_betas, grover[1]).reshape(angles.betas.shape)


def tree_expectation(
    k: int,
    degree: int,
    angles: Angles,
    cost: EdgeFunction | None = None,
    observable: EdgeFunction | None = None,
    initial_state: ArrayLike | None = None,
) -> float:
    """The expectation of any edge observable, for any edge cost and product initial state.

    Args:
        k: The number of labels.
        degree: The graph's degree. Its girth must be at least 2p + 2.
        angles: The angles. Layer t applies ``exp(−i γ_t Σ cost[x_u, x_v])``, then the mixer.
        cost: A real symmetric k × k matrix, or a function of two labels. By default 1 where
            they are equal and 0 elsewhere.
        observable: Likewise, but it need not be symmetric. By default 1 where they differ.
        initial_state: The k amplitudes that every vertex starts with, which are scaled to norm
            one. By default uniform. The Grover mixer rotates about the uniform state either way.

    Returns:
        The exact mean of the observable on one edge.

    >>> distance = lambda a, b: abs(a - b)
    >>> round(tree_expectation(3, 4, Angles([0.0], [0.0]), observable=distance), 4)
    0.8889
    """
    k, degree = _check_case(k, degree, angles)
    if cost is None and observable is None and initial_state is None:
        return tree_cut_fraction(k, degree, angles)
    require_tree_fits(k, angles.p, symmetric=False, gradient=False)
    return GeneralTree(
        k,
        degree,
        angles,
        None if cost is None else symmetric_matrix("cost", cost, k),
        None if observable is None else label_matrix("observable", observable, k),
        None if initial_state is None else unit_state("initial_state", initial_state, k),
    ).value()


def largest_entries(k: int, p: int, symmetric: bool) -> float:
    """The entries of the deepest level, which time and memory are proportional to."""
    if p > _BEYOND_ANY_MEMORY:
        return math.inf
    return orbit_count(k, 2 * p, 0) if symmetric else k ** (2 * max(p, 2))


def has_label_symmetry(k: int, mixer: MixerLike) -> bool:
    """Whether the mixer treats all labels alike, whatever its angles."""
    return get_mixer(mixer).symmetry(k).permutation


def memory_needed(k: int, p: int, symmetric: bool, gradient: bool) -> float:
    """The peak bytes of one evaluation, from the arrays that are alive at once."""
    if not symmetric:
        arrays = p + 7 if gradient else 4
        layer_matrices = (7 * p if gradient else 2 * p + 4) * k**4
        return 16 * (arrays * largest_entries(k, p, False) + layer_matrices)
    if p > _BEYOND_ANY_MEMORY:
        return math.inf
    counts = (5, 6, 2) if gradient else (2 + 1 / k**2, 1, 1)
    return 16 * sum(count * orbit_count(k, 2 * p - 2, j) for j, count in enumerate(counts))


def require_tree_fits(k: int, p: int, *, symmetric: bool, gradient: bool) -> None:
    """Refuse a depth that cannot fit in memory, naming one that can."""
    needed = memory_needed(k, p, symmetric, gradient)
    if fits_in_memory(needed):
        return
    deepest = 0
    while fits_in_memory(memory_needed(k, deepest + 1, symmetric, gradient)):
        deepest += 1
    require_memory(
        needed,
        f"The exact tree {'gradient' if gradient else 'formula'} at k={k}, p={p}",
        (f"It fits up to p={deepest}. " if deepest else "")
        + "deep_cut_fraction gives the cut fraction at any depth, with an error estimate.",
    )


def _check_case(k: int, degree: int, angles: Angles) -> tuple[int, int]:
    k = check_k(k)
    degree = check_integer("degree", degree, 1, MAX_DEGREE)
    check_instance("angles", angles, Angles).check_labels(k)
    return k, degree


def _as_grover(k: int, angles: Angles) -> tuple[FloatArray, FloatArray] | None:
    """`Mixer.as_grover`, where the symmetry is worth using."""
    if largest_entries(k, angles.p, False) <= _FEW_ENTRIES or (angles.p == 1 and k <= 16):
        return None
    return get_mixer(angles.mixer).as_grover(k, angles.betas)
