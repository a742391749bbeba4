"""Solve the relaxation on the vectors themselves (Burer and Monteiro's factorisation).

An augmented Lagrangian enforces the floor. Only the edges and the pairs near the floor enter its
inner loop; after each round, one pass over the Gram matrix checks all pairs and picks them anew.
"""

import math
import time
from collections.abc import Callable

import numpy as np
from scipy import sparse

from qiskit_maxkcut.classical.sdp.kernels import Pairs, descend, select_pairs
from qiskit_maxkcut.classical.sdp.relaxation import (
    Relaxation,
    Solution,
    Vectors,
    gram_blocks,
    unit_rows,
)
from qiskit_maxkcut.classical.sdp.spectrum import eigenvalue_estimate
from qiskit_maxkcut.model.memory import require_memory

# Vector units work through a row in pieces of this length.
_RANK_STEP = 32
_FIRST_PENALTY = 8.0
_FIRST_STEPS, _MOST_STEPS = 20, 200
_FIRST_LANCZOS_STEPS = 150
# A pair is active once it is this much of the way down to the floor.
_ACTIVE_SHARE = 0.9
# Rounds without progress before the solver gives up.
_PATIENCE = 40
# Single precision is twice as fast, and reaches tolerances down to here.
_SINGLE_PRECISION_TOLERANCE = 1e-5


def solve_low_rank(
    relaxation: Relaxation,
    tolerance: float,
    deadline: float,
    rng: np.random.Generator,
    report: Callable[[float], object],
) -> Solution:
    """Iterate until the bounds meet within ``tolerance``, progress ends, or time is up.

    Each round reports the share of the way that the gap has come, on a logarithmic scale.
    """
    search = _Search(relaxation, tolerance, rng)
    best_value, best_vectors = -math.inf, search.vectors
    # Proving a bound is costly, so each round only estimates one, and the best awaits its proof.
    proven = estimated = relaxation.positive_weight
    unproven = None
    lanczos_steps = _FIRST_LANCZOS_STEPS
    gaps: list[float] = []
    while True:
        value = search.advance()
        if value > best_value:
            best_value, best_vectors = value, search.vectors
        # Single precision may have flattered the value a little.
        allowed = 0.95 * relaxation.allowed_gap(best_value, tolerance)
        if proven - best_value <= allowed:
            break
        dual = search.multipliers(), search.vectors
        base, slack, rate = relaxation.certificate(*dual)
        slackness = -rate * eigenvalue_estimate(slack, lanczos_steps)
        if base + slackness < estimated:
            estimated, unproven = base + slackness, dual
        gaps.append(estimated - best_value)
        if gaps[0] > allowed:
            report(math.log(gaps[0] / max(gaps[-1], allowed)) / math.log(gaps[0] / allowed))

        stuck = len(gaps) > _PATIENCE and gaps[-1] > 0.9 * gaps[-_PATIENCE]
        must_stop = stuck or time.monotonic() > deadline
        if unproven and (must_stop or gaps[-1] <= 0.95 * allowed):
            proven = estimated = min(proven, relaxation.upper_bound(*unproven))
            unproven = None
            # If the search goes on, the estimate was too hopeful.
            lanczos_steps = min(2 * lanczos_steps, relaxation.size)
        if must_stop or proven - best_value <= allowed:
            break
        search.balance(abs(base - value), slackness)
        if len(gaps) % 3 == 0:
            search.fit_rank(slow=gaps[-1] > 0.5 * gaps[-3] and slackness > 0.5 * allowed)

    feasible = relaxation.made_feasible(best_vectors)
    return Solution(feasible, relaxation.value(feasible), proven)


class _Search:
    """The vectors and multipliers, and the settings that adapt to how they converge."""

    def __init__(self, relaxation: Relaxation, tolerance: float, rng: np.random.Generator) -> None:
        self.relaxation, self.rng = relaxation, rng
        self.real = np.float32 if tolerance >= _SINGLE_PRECISION_TOLERANCE else np.float64
        self.penalty, self.steps, self.has_grown = _FIRST_PENALTY, _FIRST_STEPS, False
        size, matrix = relaxation.size, relaxation.matrix
        rank = self._allowed_rank(_first_rank(relaxation))
        self.vectors = unit_rows(rng.standard_normal((size, rank)).astype(self.real))
        # These multipliers are optimal when every edge can reach the floor. At k = 2 the floor
        # never binds.
        multipliers = np.maximum(matrix.data, 0) * (relaxation.k > 2)
        self.pairs = Pairs(
            matrix.indptr.astype(np.int64),
            matrix.indices.astype(np.int64),
            matrix.data,
            multipliers,
        )

    def advance(self) -> float:
        """Run one round, and return the value its vectors have once they are made feasible."""
        relaxation = self.relaxation
        degrees = np.bincount(relaxation.edges.ravel())
        self.vectors, updated = descend(
            self.vectors.copy(),
            self.pairs,
            relaxation.floor,
            np.sqrt(self.penalty * relaxation.strengths / degrees),
            (1 / ((1 + self.penalty) * relaxation.strengths)).astype(self.real),
            self.steps,
            float(np.finfo(self.real).eps * np.linalg.norm(relaxation.weights)),
        )
        level = relaxation.floor * _ACTIVE_SHARE if relaxation.k > 2 else -2.0
        self.pairs, lowest = _active_pairs(
            self.vectors, self.pairs._replace(multipliers=updated), level
        )
        return relaxation.value(relaxation.made_feasible(self.vectors, lowest))

    def multipliers(self) -> sparse.csr_array:
        """The multipliers, above the diagonal."""
        starts, partners, _, values = self.pairs
        return sparse.csr_array((values, partners, starts), self.relaxation.matrix.shape)

    def balance(self, infeasibility: float, slackness: float) -> None:
        """Work on the larger part of the gap: a penalty mends one, and descent the other."""
        if infeasibility > 5 * slackness:
            self.penalty = min(self.penalty * 1.5, 1000.0)
        elif slackness > infeasibility:
            self.penalty = max(self.penalty / 1.5, 1.0)
            self.steps = min(self.steps + self.steps // 4, _MOST_STEPS)

    def fit_rank(self, slow: bool) -> None:
        """Add dimensions if progress is slow and all are in use, or drop unused ones."""
        size, rank = self.vectors.shape
        spreads, axes = np.linalg.eigh(self.vectors.T @ self.vectors)
        in_use = int(np.count_nonzero(spreads > 1e-3 * spreads.mean()))
        if slow and in_use == rank < size:
            extra = self.rng.standard_normal((size, self._allowed_rank(1.3 * rank) - rank))
            extra *= 0.1 / math.sqrt(extra.shape[1])
            self.vectors = unit_rows(np.hstack([self.vectors, extra], dtype=self.real))
            self.has_grown = True
        elif not self.has_grown and (enough := self._allowed_rank(in_use + 8)) < rank:
            self.vectors = unit_rows(self.vectors @ axes[:, -enough:])

    def _allowed_rank(self, wanted: float) -> int:
        size = self.relaxation.size
        rank = min(size, _RANK_STEP * math.ceil(wanted / _RANK_STEP))
        require_memory(
            12 * size**2 + 24 * size * rank * np.dtype(self.real).itemsize,
            f"The low-rank solver on {size} vertices",
            "Use anneal or dsatur, which give a cut but no bound.",
        )
        return rank


def _first_rank(relaxation: Relaxation) -> float:
    # Random vectors in r dimensions have inner products of about 1/√r. With this many, few
    # enough pairs lie below the floor that the vectors have room to lift them all.
    roomy = max(3, 2 * math.log(relaxation.size / 200)) * (relaxation.k - 1) ** 2
    return max(roomy, 0.6 * math.sqrt(len(relaxation.edges)))


def _active_pairs(vectors: Vectors, old: Pairs, level: float) -> tuple[Pairs, Vectors]:
    """The next active set, and each vertex's least inner product among them."""
    lowest = np.ones(len(vectors), vectors.dtype)
    parts, starts = [], [np.zeros(1, np.int64)]
    for start, block in gram_blocks(vectors):
        room = block.size
        new = Pairs(np.empty(len(block), np.int64), np.empty(room, np.int64), *np.empty((2, room)))
        select_pairs(block, start, level, old, new, lowest)
        parts.append([column[: new.starts[-1]].copy() for column in new[1:]])
        starts.append(starts[-1][-1] + new.starts)
    return Pairs(np.concatenate(starts), *map(np.concatenate, zip(*parts, strict=True))), lowest
