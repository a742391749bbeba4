"""The QAOA state of a small graph, on k-level systems in place of qubits.

Shifting all labels at once changes no amplitude, so only those with vertex 0 at label 0 are
evolved. The other vertices form three groups, one for each axis of the array. Every edge lies
within two groups, so phases and edge probabilities need only tables over pairs of groups.
"""

import math
from typing import Any

import numpy as np

from qiskit_maxkcut.evaluators.symmetry import label_differences, relabelled_positions
from qiskit_maxkcut.model.angles import Angles
from qiskit_maxkcut.model.arrays import ComplexArray, FloatArray, IntArray
from qiskit_maxkcut.model.checks import check_instance
from qiskit_maxkcut.model.memory import require_memory
from qiskit_maxkcut.model.mixers import mixer_matrices
from qiskit_maxkcut.model.problem import MaxKCutProblem

# Several vertices are mixed by one matrix product, up to this size, where BLAS is fastest.
_MIXER_BLOCK = 27
_CACHE_ENTRIES = 2**14


def qudit_statevector(problem: MaxKCutProblem, angles: Angles) -> ComplexArray:
    """The QAOA state as an array of shape ``(k,) * num_vertices``.

    Axis i is vertex i of ``problem.vertices``, so ``state[a, b, c]`` is the amplitude of the
    labels a, b, c. For k a power of two, ``state.ravel(order="F")`` is in Qiskit's order.

    Raises:
        TooLargeError: If the state does not fit in memory.

    >>> state = qudit_statevector(MaxKCutProblem([(0, 1)], k=3), Angles([0.9], [-1.2]))
    >>> state.shape, round(float(abs(state[0, 0]) ** 2), 4)
    ((3, 3), 0.0652)
    """
    check_instance("problem", problem, MaxKCutProblem)
    check_instance("angles", angles, Angles).check_labels(problem.k)
    k, n = problem.k, problem.num_vertices
    require_memory(
        statevector_bytes(k, n) * (k + 2) / 2,
        f"The statevector of {n} vertices at k={k}",
        "MaxKCutEstimator gives the expected cut of large graphs without it.",
    )
    reduced = _evolve(k, _group_labels(k, n), problem.edges, problem.weights, angles)
    matrix, rows, columns = _as_matrix(reduced, k, n, angles.mixer)
    state = np.empty((k, *matrix.shape), dtype=complex)
    for label in range(k):
        np.take(matrix[rows[label]], columns[label], axis=1, out=state[label], mode="clip")
    return state.reshape((k,) * n)


def same_label_probabilities(
    k: int, n: int, edges: IntArray, weights: FloatArray, angles: Angles, pairs: IntArray
) -> FloatArray:
    """The probability that the two vertices of each of ``pairs`` take one label.

    The caller checks that `statevector_bytes` fits.
    """
    labels = _group_labels(k, n)
    state = _evolve(k, labels, edges, weights, angles)
    parts = state.view(float).reshape(*state.shape, 2)
    np.square(parts, out=parts)
    probabilities = parts[..., 0] + parts[..., 1]
    marginals = [probabilities.sum(axis, keepdims=True) for axis in range(3)]
    masks = (labels[u] == labels[v] for u, v in pairs.tolist())
    return k * np.array([(marginals[mask.shape.index(1)] * mask).sum() for mask in masks])


def statevector_bytes(k: int, n: int) -> float:
    """The peak memory of `same_label_probabilities`, infinite beyond any machine."""
    if (n - 1) * math.log2(k) > 900:
        return math.inf
    largest_table = k ** (n - 1 - (n - 1) // 3)
    return 32.0 * k ** (n - 1) + 120.0 * largest_table + 80.0 * k * k


def statevector_seconds(k: int, n: int, p: int) -> float:
    """A rough running time, only ever compared with other such figures."""
    return p * (2e-4 + statevector_bytes(k, n) * n * max(1, k / 8) * 1e-10)


def _group_labels(k: int, n: int) -> list[IntArray]:
    """Each vertex's label at every entry of the state, as an array that broadcasts to it."""
    labels = [np.zeros((1, 1, 1), dtype=np.int64)]
    for axis in range(3):
        size = (n - 1 + axis) // 3
        shape = [-1 if other == axis else 1 for other in range(3)]
        positions = np.arange(k**size).reshape(shape)
        labels += [positions // k**digit % k for digit in reversed(range(size))]
    return labels


def _evolve(
    k: int, labels: list[IntArray], edges: IntArray, weights: FloatArray, angles: Angles
) -> ComplexArray:
    n = len(labels)
    shape = np.broadcast_shapes(*{label.shape for label in labels})
    costs = [np.zeros((*shape[:axis], 1, *shape[axis + 1 :])) for axis in range(3)]
    for (u, v), weight in zip(edges.tolist(), weights.tolist(), strict=True):
        same = labels[u] == labels[v]
        costs[same.shape.index(1)] += weight * same
    state = np.full(shape, k ** (-n / 2), dtype=complex)
    spare = np.empty_like(state)
    for gamma, mixer in zip(angles.gammas, mixer_matrices(k, angles), strict=True):
        _apply_phases(state, [np.exp(-1j * gamma * cost) for cost in costs])
        _mix_first_vertex(*_as_matrix(state, k, n, angles.mixer), mixer[0], spare)
        state, spare = _mix_other_vertices(spare, state, mixer, n - 1)
    return state


def _apply_phases(state: ComplexArray, tables: list[ComplexArray]) -> None:
    step = max(1, _CACHE_ENTRIES // state[0].size)
    for start in range(0, len(state), step):
        block = state[start : start + step]
        block *= tables[0]
        block *= tables[1][start : start + step]
        block *= tables[2][start : start + step]


def _as_matrix(
    state: ComplexArray, k: int, n: int, mixer: str
) -> tuple[ComplexArray, IntArray, IntArray]:
    """The state as a matrix, and how each symmetry permutes its rows and its columns."""
    differences = label_differences(k, mixer)
    rows = relabelled_positions(differences, (n - 1) // 2)
    columns = relabelled_positions(differences, n // 2)
    return state.reshape(rows.shape[1], -1), rows, columns


def _mix_first_vertex(
    matrix: ComplexArray, rows: IntArray, columns: IntArray, row: ComplexArray, out: ComplexArray
) -> None:
    """Mix vertex 0, whose other labels are read from the relabelled state."""
    mixed = out.reshape(matrix.shape)
    step = max(1, _CACHE_ENTRIES // matrix.shape[1])
    for start in range(0, len(matrix), step):
        block = slice(start, start + step)
        np.multiply(matrix[block], row[0], out=mixed[block])
        for label in range(1, len(row)):
            relabelled = matrix[rows[label, block]].take(columns[label], axis=1, mode="clip")
            relabelled *= row[label]
            mixed[block] += relabelled


def _mix_other_vertices(
    state: ComplexArray, spare: ComplexArray, mixer: ComplexArray, count: int
) -> tuple[ComplexArray, ComplexArray]:
    """Mix the leading vertices and move them to the end, until all are back in place."""
    most = max(1, int(math.log(_MIXER_BLOCK + 0.5, len(mixer))))
    for passes_left in range(-(-count // most), 0, -1):
        vertices = count // passes_left
        block: Any = mixer.T
        for _ in range(vertices - 1):
            block = np.kron(block, mixer.T)
        np.matmul(state.reshape(len(block), -1).T, block, out=spare.reshape(-1, len(block)))
        state, spare, count = spare, state, count - vertices
    return state, spare
