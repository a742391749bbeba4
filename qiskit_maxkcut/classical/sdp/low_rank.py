"""Solve the relaxation on the vectors themselves (Burer and Monteiro's factorisation).

An augmented Lagrangian enforces the floor. Only the edges and the pairs near the floor enter its
inner loop; after each round, one pass over the Gram matrix checks all pairs and picks them anew.
"""

import math
import time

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

P = dict(steps=20, rho=2.0, margin=0.03, rank=0, log=0, rounds=300)


def solve_low_rank(
    relaxation: Relaxation, tolerance: float, deadline: float, rng: np.random.Generator
) -> Solution:
    """Iterate until the bounds meet within ``tolerance``, or the clock passes ``deadline``."""
    size, floor = relaxation.size, relaxation.floor
    real = np.float32 if tolerance >= 1e-5 else np.float64
    rank = P["rank"] or min(size, 32 * math.ceil(max(2 * math.sqrt(size), 3 / floor**2) / 32))
    vectors = unit_rows(rng.standard_normal((size, rank)).astype(real))
    matrix = relaxation.matrix
    pairs = Pairs(
        matrix.indptr.astype(np.int64),
        matrix.indices.astype(np.int64),
        matrix.data,
        np.maximum(matrix.data, 0) * (relaxation.k > 2),
    )
    degrees = np.bincount(relaxation.edges.ravel(), minlength=size)
    stiffness = np.sqrt(P["rho"] * relaxation.strengths / degrees)
    mobility = (1 / (1 + P["rho"]) / relaxation.strengths).astype(real)
    noise = float(np.finfo(real).eps * np.linalg.norm(relaxation.weights))
    for it in range(P["rounds"]):
        vectors, pushes = descend(vectors, pairs, floor, stiffness, mobility, P["steps"], noise)
        pairs, lowest = _watch(vectors, pairs._replace(multipliers=pushes), floor + P["margin"])
        multipliers = sparse.csr_array((pairs.multipliers, pairs.partners, pairs.starts), (size, size))
        value = relaxation.value(relaxation.made_feasible(vectors, lowest))
        allowed = relaxation.allowed_gap(value, tolerance)
        if relaxation.positive_weight - value <= allowed:
            break
        base, slack, rate = relaxation.certificate(multipliers, vectors)
        if P["log"] and it % P["log"] == 0:
            s = np.linalg.eigvalsh(vectors.T @ vectors)
            print(it, len(pairs.partners), (pairs.multipliers > 0).sum(), f"val {value/relaxation.positive_weight:.5f} feas {(base-value)/value:.1e} eig {-rate*eigenvalue_estimate(slack)/value:.1e} rank {(s>1e-3*s[-1]).sum()}/{rank}")
        if base - value <= allowed and base - rate * eigenvalue_estimate(slack) - value <= 0.95 * allowed:
            break
        if time.monotonic() > deadline:
            break
    P["it"] = it
    feasible = relaxation.made_feasible(vectors)
    return Solution(feasible, relaxation.value(feasible), relaxation.upper_bound(multipliers, vectors))


def _watch(vectors: Vectors, old: Pairs, level: float) -> tuple[Pairs, Vectors]:
    """The pairs to watch next, and each vertex's least inner product among them."""
    lowest = np.ones(len(vectors), vectors.dtype)
    parts, starts = [], [np.zeros(1, np.int64)]
    for start, block in gram_blocks(vectors):
        room = block.size
        new = Pairs(np.empty(len(block), np.int64), np.empty(room, np.int64), *np.empty((2, room)))
        select_pairs(block, start, level, old, new, lowest)
        parts.append([column[: new.starts[-1]].copy() for column in new[1:]])
        starts.append(starts[-1][-1] + new.starts)
    return Pairs(np.concatenate(starts), *map(np.concatenate, zip(*parts, strict=True))), lowest
