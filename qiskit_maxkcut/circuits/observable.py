"""The cut value as a Qiskit observable."""

import numpy as np
from qiskit.quantum_info import SparseObservable, SparsePauliOp

from qiskit_maxkcut.model.checks import check_instance
from qiskit_maxkcut.model.memory import require_memory
from qiskit_maxkcut.model.problem import MaxKCutProblem

# A SparsePauliOp stores every qubit of every term: 10 GB for a grid of 20,000 vertices at k = 3.
_LARGEST_DENSE_TABLE = 2**24


def cut_operator(problem: MaxKCutProblem) -> SparsePauliOp | SparseObservable:
    """The observable Σ w_uv [x_u ≠ x_v] on the label qubits, in Pauli Z terms.

    Returns:
        A ``SparsePauliOp``, or a ``SparseObservable`` where terms × qubits exceeds 2²⁴. Qiskit's
        estimators take both, and both have ``apply_layout``.

    >>> cut_operator(MaxKCutProblem([("a", "b", 3.0)], k=2)).to_list()
    [('II', (1.5+0j)), ('ZZ', (-1.5+0j))]
    """
    m = check_instance("problem", problem, MaxKCutProblem).qubits_per_vertex
    require_memory(
        max(problem.num_edges, 1) * 2**m * (24 * m + 48),
        f"The cut operator of {problem.num_edges} edges at k={problem.k}",
        "Use a smaller graph or k. MaxKCutEstimator.estimate and sample need no operator.",
    )
    # [x_u = x_v] is the mean, over all subsets of a label's bits, of Z on that subset of both ends.
    subsets = np.arange(1, 2**m)[:, None, None] >> np.arange(m) & np.ones((2, 1), dtype=int)
    _, end, bit = np.nonzero(subsets)
    indices = (m * problem.edges[:, end] + bit).ravel()
    sizes = np.tile(subsets.sum(axis=(1, 2)), problem.num_edges)
    coefficients = np.repeat(-problem.weights / 2**m, 2**m - 1)
    observable = SparseObservable.from_raw_parts(
        problem.num_qubits,
        np.concatenate([[problem.total_weight * (1 - 2.0**-m)], coefficients]).astype(complex),
        np.full(len(indices), SparseObservable.BitTerm.Z, dtype=np.uint8),
        indices.astype(np.uint32),
        np.concatenate([[0, 0], np.cumsum(sizes)]).astype(np.uintp),
    )
    if observable.num_terms * observable.num_qubits > _LARGEST_DENSE_TABLE:
        return observable
    return SparsePauliOp.from_sparse_observable(observable)
