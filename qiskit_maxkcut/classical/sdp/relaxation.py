"""The relaxation, and the bounds on its optimum that any approximate solution proves.

It maximises (k−1)/k Σ w_uv (1 − X_uv) over Gram matrices X of unit vectors that have
X_uv ≥ −1/(k−1) for every pair. No solver is trusted: its vectors are moved until they are
feasible, which bounds the optimum from below, and its multipliers are shifted until they are
dual feasible, which bounds it from above.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from qiskit_maxkcut.classical.sdp.spectrum import eigenvalue_floor
from qiskit_maxkcut.model.arrays import FloatArray, IntArray

Vectors = NDArray[np.floating[Any]]

_BLOCK_ROWS = 256


class Solution(NamedTuple):
    """Feasible unit vectors, their value, and a value that no feasible vectors exceed."""

    vectors: FloatArray
    value: float
    upper_bound: float


@dataclass(frozen=True)
class Relaxation:
    """The relaxation of a graph that has no isolated vertex and a positive weight."""

    size: int
    edges: IntArray
    weights: FloatArray
    k: int

    @property
    def floor(self) -> float:
        """The least inner product allowed: that of two corners of a simplex."""
        return -1 / (self.k - 1)

    @cached_property
    def positive_weight(self) -> float:
        """The value if every edge had its way, which is an upper bound too."""
        return float(self.weights[self.weights > 0].sum())

    @cached_property
    def matrix(self) -> sparse.csr_array:
        """The weights, above the diagonal."""
        return sparse.csr_array((self.weights, tuple(self.edges.T)), shape=(self.size, self.size))

    @cached_property
    def strengths(self) -> FloatArray:
        """Each vertex's absolute weight, kept away from zero, as a scale for that vertex."""
        sums = np.bincount(self.edges.ravel(), np.repeat(np.abs(self.weights), 2), self.size)
        return np.maximum(sums, 0.1 * sums.mean())

    def allowed_gap(self, upper_bound: float, tolerance: float) -> float:
        """The gap that meets a relative tolerance. A bound near 0 cannot set the scale."""
        return tolerance * max(upper_bound, 0.01 * float(np.abs(self.weights).sum()))

    def value(self, vectors: FloatArray) -> float:
        """The objective at unit vectors."""
        aligned = float(np.vdot(self.matrix @ vectors, vectors))
        return (self.k - 1) / self.k * (float(self.weights.sum()) - aligned)

    def made_feasible(self, vectors: Vectors, lowest: Vectors | None = None) -> FloatArray:
        """Tilt each vector towards a new, shared axis, just enough to lift its pairs to the floor.

        ``lowest`` holds each vector's least inner product, if that is known already.
        """
        units = unit_rows(vectors.astype(float))
        if lowest is None:
            lowest = np.ones(self.size)
            for start, block in gram_blocks(units):
                rows = slice(start, start + len(block))
                lowest[rows] = np.minimum(lowest[rows], block.min(axis=1))
                lowest[start:] = np.minimum(lowest[start:], block.min(axis=0))
        shortfall = np.maximum(self.floor - lowest.astype(float), 0)[:, None]
        tilt = shortfall / (1 - self.floor + shortfall)
        return np.hstack([np.sqrt(1 - tilt) * units, np.sqrt(tilt)])

    def certificate(
        self, multipliers: sparse.csr_array, vectors: Vectors
    ) -> tuple[float, sparse.csr_array, float]:
        """(base, slack, rate): no feasible value exceeds base − rate · λ_min(slack).

        Take multipliers Λ ≥ 0 for the pairs (above the diagonal), any y, and a positive
        diagonal D. With S = W − Λ − diag(y), every feasible X has
        ⟨W, X⟩ ≥ floor · ΣΛ + Σy + tr(D) · λ_min(D^−½ S D^−½).
        The vectors only suggest y.
        """
        half = self.matrix - multipliers
        forces = half + half.T
        diagonal = np.einsum("ij,ij->i", forces @ vectors, vectors)
        aligned = self.floor * multipliers.sum() + diagonal.sum() / 2
        scale = sparse.diags_array(self.strengths**-0.5)
        slack = scale @ (forces - sparse.diags_array(diagonal)) @ scale
        share = (self.k - 1) / self.k
        base = share * (self.weights.sum() - aligned)
        return float(base), slack.tocsr(), float(share * self.strengths.sum() / 2)

    def upper_bound(self, multipliers: sparse.csr_array, vectors: Vectors) -> float:
        """A proven bound on the optimum, from any multipliers ≥ 0 and any vectors."""
        base, slack, rate = self.certificate(multipliers, vectors)
        return min(self.positive_weight, base - rate * eigenvalue_floor(slack))


def unit_rows(vectors: Vectors) -> Vectors:
    """Scale each row to length 1."""
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def gram_blocks(vectors: Vectors) -> Iterator[tuple[int, Vectors]]:
    """(start, block): rows of the Gram matrix from ``start`` on, and its columns from there."""
    for start in range(0, len(vectors), _BLOCK_ROWS):
        yield start, vectors[start : start + _BLOCK_ROWS] @ vectors[start:].T
