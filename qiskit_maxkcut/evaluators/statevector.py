"""The state of a small graph's model, on k-level systems in place of qubits."""

import math
from functools import reduce

import numpy as np

from qiskit_maxkcut.evaluators.state_space import Space, apply_phases, symmetrised
from qiskit_maxkcut.model import costs
from qiskit_maxkcut.model.angles import Angles
from qiskit_maxkcut.model.arrays import ComplexArray, FloatArray, IntArray
from qiskit_maxkcut.model.checks import check_instance
from qiskit_maxkcut.model.memory import fits_in_memory, require_memory
from qiskit_maxkcut.model.problem import IntegerGraphProblem, check_problem
from qiskit_maxkcut.model.progress import progress_bar
from qiskit_maxkcut.model.qudits import QuditModel, qaoa_model
from qiskit_maxkcut.model.symmetry import symmetry_of

# A gradient keeps each layer's state if they take at most this, and otherwise undoes the layers.
_HISTORY_BYTES = 10**9


def qudit_statevector(problem: IntegerGraphProblem, angles: Angles) -> ComplexArray:
    """The QAOA state, with one axis of k labels for each vertex.

    Args:
        problem: The graph and k, with any scores, bonuses and initial state.
        angles: The angles and their mixer.

    Returns:
        An array of shape ``(k,) * num_vertices``. Axis i is vertex i of ``problem.vertices``, so
        ``state[a, b, c]`` is the amplitude of the labels a, b, c. In the binary encoding, for k a
        power of two, ``state.ravel(order="F")`` is in Qiskit's order.

    Raises:
        TooLargeError: If the state does not fit in memory.

    >>> from qiskit_maxkcut import MaxKCutProblem
    >>> state = qudit_statevector(MaxKCutProblem([(0, 1)], k=3), Angles([0.9], [-1.2]))
    >>> state.shape, round(float(abs(state[0, 0]) ** 2), 4)
    ((3, 3), 0.0652)
    """
    check_problem(problem)
    model = qaoa_model(problem, check_instance("angles", angles, Angles))
    k, n, pinned = model.k, model.num_vertices, model.symmetry.differences is not None
    require_memory(
        statevector_bytes(k, n, pinned) * ((k + 2) / 2 if pinned else 1),
        f"The statevector of {n} vertices at k={k}",
        "MaxKCutEstimator gives the expected cut of large graphs without it.",
    )
    space = Space(n, model.symmetry)
    stored = space.evolve(model)
    if not pinned:
        return stored.reshape((k,) * n)
    matrix = stored.reshape(space.rows.shape[1], -1)
    state = np.empty((k, *matrix.shape), dtype=complex)
    for label, (rows, columns) in enumerate(zip(space.rows, space.columns, strict=True)):
        np.take(matrix[rows], columns, axis=1, out=state[label], mode="clip")
    return state.reshape((k,) * n)


def edge_distributions(model: QuditModel, pairs: IntArray) -> FloatArray:
    """The joint distribution of the labels of each pair of vertices, of shape (pairs, k, k).

    Any two vertices make a pair, in either order. The pair (v, v) has v's distribution on its
    diagonal. The caller checks that `statevector_bytes` fits.
    """
    space = Space(model.num_vertices, model.symmetry)
    return space.pair_sums(space.marginals(_squared(space.evolve(model))), pairs)[0]


def expectation_gradient(
    model: QuditModel, pairs: IntArray, observables: FloatArray
) -> tuple[float, ComplexArray, ComplexArray]:
    """``Σ observables · edge_distributions(model, pairs)``, and its gradients for `angle_gradient`.

    The gradients have an entry for each edge and each vertex. The caller checks that twice
    `statevector_bytes` fits.
    """
    k, n, p = model.k, model.num_vertices, model.p
    space = Space(n, model.symmetry & symmetry_of(k, observables))
    history_bytes = 16 * p * math.prod(space.shape)
    needed = history_bytes + 2 * statevector_bytes(k, n, bool(space.pinned))
    history: list[ComplexArray] | None
    history = [] if history_bytes <= _HISTORY_BYTES and fits_in_memory(needed) else None
    tables = space.tables(np.multiply, model.edges, model.phases)
    state = space.evolve(model, tables, history)
    bra, spare = state.conj(), np.empty_like(state)
    bra *= reduce(np.add, space.tables(np.add, pairs, observables[None]))[0]
    value = space.copies * float((bra.ravel() @ state.ravel()).real)

    # Undo the layers on both. Their overlap, with some labels left open, is a gradient.
    unitaries = np.broadcast_to(model.unitaries, (p, n, k, k))
    overlaps, marginals = np.empty_like(unitaries, order="C"), []
    with progress_bar("Gradient", p) as bar:
        for layer in reversed(range(p)):
            bra, spare, overlaps[layer] = space.mix_back(bra, spare, unitaries[layer], state)
            apply_phases(bra, [table[layer] for table in tables], bra)
            if history:
                state = history.pop()
            else:
                state, spare = space.mix(state, spare, unitaries[layer].mT.conj())
                apply_phases(state, [table[layer].conj() for table in tables], state)
            marginals.append(space.marginals(np.multiply(state, bra, out=spare)))
            bar.update()
    stacked = [np.concatenate(tables) for tables in zip(*marginals[::-1], strict=True)]
    d_phases = 2 * space.pair_sums(stacked, model.edges) * model.phases.conj()
    return value, d_phases, 2 * symmetrised(space.differences, overlaps) @ unitaries.conj()


def draw_labels(model: QuditModel, shots: int, rng: np.random.Generator) -> IntArray:
    """Independent measurements of every vertex, of shape (shots, vertices)."""
    space = Space(model.num_vertices, model.symmetry)
    totals = _squared(space.evolve(model)).ravel()
    np.cumsum(totals, out=totals)
    drawn = np.searchsorted(totals, rng.random(shots) * totals[-1], side="right")
    labels = np.stack(np.unravel_index(drawn, space.sizes), axis=1)
    if space.differences is None:
        return labels
    return space.differences[rng.integers(model.k, size=(shots, 1)), labels]


def statevector_bytes(k: int, n: int, symmetric: bool = True) -> float:
    """The peak memory of `edge_distributions`, infinite beyond any machine.

    ``symmetric`` says whether the model's symmetry has ``differences``.
    """
    free = n - symmetric
    if free * math.log2(k) > 900:
        return math.inf
    return 32.0 * k**free + 120.0 * k ** (free - free // 3) + 80.0 * k * k


def statevector_seconds(k: int, n: int, p: int, symmetric: bool = True) -> float:
    """A rough running time of `edge_distributions`."""
    passes = statevector_bytes(k, n, symmetric) * n * max(math.log2(k), k / 5)
    return p * (costs.STATEVECTOR_LAYER + costs.STATEVECTOR_BYTE * passes)


def _squared(state: ComplexArray) -> FloatArray:
    parts = state.view(float).reshape(*state.shape, 2)
    np.square(parts, out=parts)
    return parts[..., 0] + parts[..., 1]
