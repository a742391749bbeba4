"""The entry point: choose a solver for the relaxation, then round its vectors."""

import math
import time
from dataclasses import dataclass

import numpy as np

from qiskit_maxkcut.classical.sdp.relaxation import Relaxation, Solution
from qiskit_maxkcut.model.arrays import FloatArray, IntArray
from qiskit_maxkcut.model.checks import (
    check_choice,
    check_integer,
    check_positive,
    check_seed,
)
from qiskit_maxkcut.model.memory import require_memory
from qiskit_maxkcut.model.problem import MaxKCutProblem, check_cut_problem
from qiskit_maxkcut.model.progress import progress_bar, ticking
from qiskit_maxkcut.model.results import Cut
from qiskit_maxkcut.model.threads import one_blas_thread

SOLVERS = ("auto", "low-rank", "cvxpy")
# Up to here SCS is quick, and it spares a first-time user the wait for compilation.
_LARGEST_FOR_CVXPY = 20
_BATCH_ENTRIES = 2**20


@dataclass(frozen=True)
class SDPCut(Cut):
    """The best rounding of the Frieze–Jerrum relaxation, and what the relaxation proves.

    Attributes:
        mean_cut_fraction: The mean cut fraction over the roundings.
        mean_error: The standard error of that mean.
        upper_bound: A cut value that no labelling exceeds, whether or not the solver converged.
        relaxation_value: The value of the feasible vectors that were rounded. The relaxation's
            optimum lies between this and ``upper_bound``.
        converged: Whether those two lie within the tolerance of each other.
    """

    mean_cut_fraction: float
    mean_error: float
    upper_bound: float
    relaxation_value: float
    converged: bool


@one_blas_thread()
def frieze_jerrum(
    problem: MaxKCutProblem,
    seed: int | None = 1,
    *,
    solver: str = "auto",
    roundings: int = 1000,
    tolerance: float = 5e-4,
    seconds: float | None = None,
) -> SDPCut:
    """Solve Frieze and Jerrum's semidefinite relaxation, and round it at random.

    Args:
        problem: The graph and k. Weights may have either sign.
        seed: Fixes the starting point and the roundings. None takes fresh randomness.
        solver: ``"cvxpy"`` (with SCS, practical up to about 200 vertices), ``"low-rank"``, or
            ``"auto"``, which takes cvxpy up to 20 vertices.
        roundings: How many random roundings to draw, at least 2.
        tolerance: The relative gap between ``relaxation_value`` and ``upper_bound`` to stop at.
        seconds: When to stop iterating. Proving the bound and rounding come on top.

    Returns:
        The best rounding, with the mean over roundings and an upper bound on every cut.

    >>> import networkx as nx
    >>> cut = frieze_jerrum(MaxKCutProblem(nx.complete_graph(4), k=3))
    >>> cut.cut_value, round(cut.upper_bound, 1)
    (5.0, 5.3)
    """
    check_cut_problem(problem, "frieze_jerrum")
    rng = np.random.default_rng(check_seed(seed))
    check_choice("solver", solver, SOLVERS)
    roundings = check_integer("roundings", roundings, 2)
    tolerance = check_positive("tolerance", tolerance)
    limit = math.inf if seconds is None else check_positive("seconds", seconds)

    labels = np.zeros(problem.num_vertices, np.int64)
    if not (problem.weights > 0).any():
        return SDPCut(problem.cut(labels).labels, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, True)

    # Vertices without weight constrain nothing: each could take an axis of its own.
    weighted = problem.weights != 0
    used, ends = np.unique(problem.edges[weighted], return_inverse=True)
    unit = problem.absolute_weight / np.count_nonzero(weighted)
    relaxation = Relaxation(
        len(used), ends.reshape(-1, 2), problem.weights[weighted] / unit, problem.k
    )
    vectors, value, bound = _solve(relaxation, solver, tolerance, limit, rng)
    labels[used], mean, error = _round(relaxation, vectors, roundings, rng)
    best = problem.cut(labels)
    return SDPCut(
        best.labels,
        best.cut_value,
        best.cut_fraction,
        mean_cut_fraction=float(problem.fraction_of(unit * mean)),
        mean_error=float(problem.fraction_of(unit * error)),
        # The last digits of a sum depend on its order; the bound must hold for any order.
        upper_bound=float(unit * bound + 1e-13 * problem.absolute_weight),
        relaxation_value=float(unit * value),
        converged=bool(bound - value <= relaxation.allowed_gap(bound, tolerance)),
    )


def _solve(
    relaxation: Relaxation, solver: str, tolerance: float, seconds: float, rng: np.random.Generator
) -> Solution:
    size = relaxation.size
    if solver == "cvxpy" or (solver == "auto" and size <= _LARGEST_FOR_CVXPY):
        require_memory(2000 * size**2, f"cvxpy on {size} vertices", 'Use solver="low-rank".')
        from qiskit_maxkcut.classical.sdp.conic import solve_conic

        with ticking("SDP", seconds):
            return solve_conic(relaxation, tolerance, time.monotonic() + seconds)
    from qiskit_maxkcut.classical.sdp.low_rank import solve_low_rank

    shares = [0.0]
    with ticking("SDP", seconds, lambda: max(shares)):
        return solve_low_rank(relaxation, tolerance, time.monotonic() + seconds, rng, shares.append)


def _round(
    relaxation: Relaxation, vectors: FloatArray, roundings: int, rng: np.random.Generator
) -> tuple[IntArray, float, float]:
    """The best labels, the mean cut value and its standard error.

    Each vertex takes the label whose random direction it is most aligned with. The directions
    are Gaussian and not of unit length, so that the outcome does not depend on the rank.
    """
    k, (size, rank) = relaxation.k, vectors.shape
    batch = max(1, _BATCH_ENTRIES // max(size, len(relaxation.edges)))
    best_value, best_labels, values = -math.inf, np.zeros(size, np.int64), []
    with progress_bar("Rounding", roundings) as bar:
        for done in range(0, roundings, batch):
            count = min(batch, roundings - done)
            labels = np.zeros((size, count), np.min_scalar_type(k))
            highest = np.full((size, count), -np.inf)
            for label in range(k):
                scores = vectors @ rng.standard_normal((rank, count))
                np.putmask(labels, scores > highest, label)
                np.maximum(highest, scores, out=highest)
            first, second = relaxation.edges.T
            cuts = relaxation.weights @ (labels[first] != labels[second])
            values.append(cuts)
            if cuts.max() > best_value:
                best_value, best_labels = cuts.max(), labels[:, cuts.argmax()].astype(np.int64)
            bar.update(count)
    every = np.concatenate(values)
    return best_labels, float(every.mean()), float(every.std(ddof=1) / math.sqrt(roundings))
