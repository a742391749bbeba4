"""The smallest eigenvalue of a sparse symmetric matrix: a quick estimate and a proven floor."""

import numpy as np
from scipy import linalg, sparse

# Up to this size the dense eigenvalue is as quick as an estimate.
_DENSE_SIZE = 400
_CAREFUL_STEPS = 600


def eigenvalue_estimate(matrix: sparse.csr_array, steps: int) -> float:
    """The smallest eigenvalue, or above it by what ``steps`` Lanczos steps leave."""
    size = matrix.shape[0]
    if size <= _DENSE_SIZE:
        return float(linalg.eigvalsh(matrix.toarray(), subset_by_index=(0, 0))[0])
    # Plain Lanczos: ARPACK insists on a converged eigenvector, and near the optimum the
    # smallest eigenvalues form a tight cluster.
    vector = np.random.default_rng(0).standard_normal(size)
    vector /= np.linalg.norm(vector)
    previous = np.zeros(size)
    diagonal: list[float] = []
    beside = [0.0]
    while len(diagonal) < steps:
        image = matrix @ vector - beside[-1] * previous
        diagonal.append(image @ vector)
        image -= diagonal[-1] * vector
        beside.append(float(np.linalg.norm(image)))
        if beside[-1] < 1e-12:
            break
        previous, vector = vector, image / beside[-1]
    return float(linalg.eigvalsh_tridiagonal(diagonal, beside[1:-1], "i", (0, 0))[0])


def eigenvalue_floor(matrix: sparse.csr_array) -> float:
    """A number that no eigenvalue lies below, as a Cholesky factorisation confirms."""
    size = matrix.shape[0]
    # Covers the rounding error of the factorisation.
    rounding = 8 * size * np.finfo(float).eps * max(1.0, abs(matrix).sum(axis=1).max())
    estimate = eigenvalue_estimate(matrix, _CAREFUL_STEPS)
    margin = rounding if size <= _DENSE_SIZE else 0.01 * abs(estimate) + 1e-8
    while not _exceeds(matrix, estimate - margin):
        margin *= 4
    return float(estimate - margin - rounding)


def _exceeds(matrix: sparse.csr_array, level: float) -> bool:
    shifted = (matrix - level * sparse.eye_array(matrix.shape[0])).toarray(order="F")
    return bool(linalg.lapack.dpotrf(shifted, lower=True, clean=False, overwrite_a=True)[1] == 0)
