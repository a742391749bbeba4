"""Choosing the states that a bundle of subtrees keeps, and making them orthonormal again."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import lapack

from qiskit_maxkcut.evaluators.deep.charges import ChargeSpace, adjoint
from qiskit_maxkcut.model.arrays import ComplexArray, FloatArray

# Added to a Gram matrix so that rounding cannot make it indefinite.
_RIDGE = 1e-13
NEGLIGIBLE_WEIGHT = 1e-12
_SAME_WEIGHT = 1e-4
_GAP_SOFTENING = 0.25


@dataclass(frozen=True)
class Basis:
    """The states kept after a layer: state m, of charge q, is Σ_a P_q·U_a·coefficients[a, :, m].

    Attributes:
        space: Their charges.
        coefficients: Of shape (kinds, old size, new size).
        projection: ⟨m|U_a|i⟩, of shape (kinds, new size, old size).
        lost: The weight of all states left out.
        cutoff: The weight of the heaviest of them.
        factors: The Cholesky factor of each charge's Gram matrix.
        weights: The weights of all states of each charge, heaviest first.
        vectors: Those states, as columns in the coordinates of ``factors``.
    """

    space: ChargeSpace
    coefficients: ComplexArray
    projection: ComplexArray
    lost: float
    cutoff: float
    factors: ComplexArray
    weights: FloatArray
    vectors: ComplexArray


def heaviest_states(grams: ComplexArray, densities: ComplexArray, bond: int, floor: float) -> Basis:
    """Keep at most ``bond`` states, and never only part of a multiplet.

    Args:
        grams: U†·P_q·U for each charge q, where U is all the U_a side by side.
        densities: The bundle's density matrix before the layer, for each kind of parent's label.
        bond: The most states to keep.
        floor: No state as light as this is kept.
    """
    factors = _cholesky(grams)
    kinds, old, _ = densities.shape
    weighted = (densities @ factors.reshape(len(grams), kinds, old, -1)).reshape(grams.shape)
    weights, vectors = np.linalg.eigh(adjoint(factors) @ weighted)
    weights, vectors = weights[:, ::-1], vectors[:, :, ::-1]
    ranked = np.append(np.sort(weights, axis=None)[::-1], 0.0)
    count = max(1, min(bond, int(np.count_nonzero(ranked > max(floor, NEGLIGIBLE_WEIGHT)))))
    while count > 1 and ranked[count] > ranked[count - 1] * (1 - _SAME_WEIGHT):
        count -= 1
    # Charge 0 always keeps a state, so that the two ends of an edge can always be paired.
    sizes = np.count_nonzero(weights > ranked[count], axis=1)
    sizes[0] = max(sizes[0], 1)
    space = ChargeSpace(sizes)
    coefficients = np.empty((kinds * old, space.size), complex)
    projection = np.empty((space.size, kinds * old), complex)
    for charge, sector in space.sectors.items():
        kept = vectors[charge, :, : sizes[charge]]
        coefficients[:, sector] = _coefficients(factors[charge], kept)
        projection[sector] = adjoint(coefficients[:, sector]) @ grams[charge]
    lost = float(ranked[count:][ranked[count:] > 0].sum())
    coefficients = coefficients.reshape(kinds, old, -1)
    projection = projection.reshape(-1, kinds, old).swapaxes(0, 1)
    return Basis(space, coefficients, projection, lost, ranked[count], factors, weights, vectors)


def pull_through_basis(
    basis: Basis, grams: ComplexArray, d_coefficients: ComplexArray, d_projection: ComplexArray
) -> tuple[ComplexArray, ComplexArray]:
    """Carry derivatives back through `heaviest_states`, to its Gram and density matrices."""
    d_grams, d_density = np.zeros_like(grams), np.zeros_like(grams[0])
    coefficients, d_coefficients = (
        np.concatenate(basis.coefficients),
        np.concatenate(d_coefficients),
    )
    projection, d_projection = (np.concatenate(x, axis=1) for x in (basis.projection, d_projection))
    for charge, sector in basis.space.sectors.items():
        kept, size = coefficients[:, sector], sector.stop - sector.start
        d_kept = d_coefficients[:, sector] + grams[charge] @ adjoint(d_projection[sector])
        # Among themselves the kept states rotate only so far as to stay orthonormal.
        inner = adjoint(kept) @ d_kept
        inner = np.triu(inner) - np.diag(inner.diagonal()) / 2
        d_grams[charge] = kept @ (d_projection[sector] - inner @ adjoint(kept))

        # They rotate towards dropped states by first-order perturbation theory. Softening the gaps
        # ignores the abrupt swap where two weights cross, which says nothing about the true state.
        dropped = _coefficients(basis.factors[charge], basis.vectors[charge, :, size:])
        heavy, light = basis.weights[charge, :size], basis.weights[charge, size:, None]
        gaps, softening = heavy - light, _GAP_SOFTENING * heavy + NEGLIGIBLE_WEIGHT
        rotations = (adjoint(dropped) @ d_kept) * gaps / (gaps**2 + softening**2)
        d_grams[charge] += dropped @ (light * rotations) @ adjoint(kept)
        d_density += grams[charge] @ dropped @ rotations @ projection[sector]
    blocks = d_density.reshape(basis.coefficients.shape[:2] * 2)
    d_densities = np.einsum("aiaj->aij", blocks)
    return d_grams, (d_densities + adjoint(d_densities)) / 2


def orthonormal_rows(rows: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
    """Gram-Schmidt from the first row on, and the triangular matrix that does it.

    Rows come heaviest first, so the light ones, which truncation damages most, give way.
    """
    inverse = lapack.ztrtri(_cholesky(rows @ adjoint(rows)), lower=1)[0]
    return inverse @ rows, inverse


def pull_through_orthonormal(
    rows: ComplexArray, inverse: ComplexArray, d_rows: ComplexArray
) -> ComplexArray:
    """Carry a derivative back through `orthonormal_rows`, given both of its results."""
    inner = d_rows @ adjoint(rows)
    lower = np.tril(inner, -1)
    inner = lower + adjoint(lower) + np.diag(inner.diagonal().real)
    return adjoint(inverse) @ (d_rows - inner @ rows)


def _coefficients(factor: ComplexArray, vectors: ComplexArray) -> ComplexArray:
    return lapack.ztrtrs(factor, vectors, lower=1, trans=2)[0]


def _cholesky(grams: ComplexArray) -> Any:
    identity = np.eye(grams.shape[-1])
    try:
        return np.linalg.cholesky(grams + _RIDGE * identity)
    except np.linalg.LinAlgError:
        # At a high degree, rounding in one subtree is multiplied past the usual ridge.
        ridge = _RIDGE + 2 * abs(np.linalg.eigvalsh(grams).min())
        return np.linalg.cholesky(grams + ridge * identity)
