"""A two-qubit unitary as ZZ rotations between one-qubit unitaries: its KAK decomposition."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from qiskit.synthesis import TwoQubitWeylDecomposition

from qiskit_maxkcut.model.arrays import ComplexArray, FloatArray

# Angles closer than this are equal. Qiskit's own rewriting leaves errors of about 1e-8.
TOLERANCE = 1e-7

_PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
_PAULI_ROWS = {2: _PAULIS.reshape(4, 4), 4: np.kron(_PAULIS[:, None], _PAULIS).reshape(16, 16)}
IDENTITY = _PAULIS[0]
# The order of two qubits' states after a swap.
SWAPPED = np.array([0, 2, 1, 3])
# Each takes X, Y or Z to Z, and back again.
_TO_Z = [(_PAULIS[1] + _PAULIS[3]) / 2**0.5, (_PAULIS[2] + _PAULIS[3]) / 2**0.5, IDENTITY]

Pair = tuple[ComplexArray, ComplexArray]


class KAKFactor(NamedTuple):
    """One-qubit unitaries, a rotation about ZZ, perhaps a swap, and one-qubit unitaries again."""

    before: Pair
    angle: float
    swaps: bool
    after: Pair


def kron(first: ComplexArray, second: ComplexArray) -> ComplexArray:
    """The Kronecker product of square matrices, or of each two in stacks of them."""
    size = first.shape[-1] * second.shape[-1]
    product = first[..., :, None, :, None] * second[..., None, :, None, :]
    return product.reshape(*product.shape[:-4], size, size)


def pauli_transfer(unitaries: ComplexArray) -> FloatArray:
    """For each unitary U, how much of the row's Pauli there is in U·(the column's Pauli)·U†."""
    rows = _PAULI_ROWS[size := unitaries.shape[-1]]
    return (rows.conj() @ kron(unitaries, unitaries.conj()) @ rows.T).real / size


def kak_factors(matrix: ComplexArray) -> tuple[KAKFactor, ...]:
    """One factor for any circuit of CX gates and phases on a pair, and up to three for others."""
    before, (a, b, c), after = _weyl(matrix.tobytes())
    if math.pi / 4 - b < TOLERANCE / 2:
        angle = math.pi / 2 - 2 * c
        if angle > math.pi / 2:  # A rotation by π about ZZ is a Z on each qubit.
            angle, before = angle - math.pi, (_PAULIS[3] @ before[0], _PAULIS[3] @ before[1])
        return (KAKFactor(before, angle, True, after),)
    count = max(1, sum(abs(2 * each) > TOLERANCE for each in (a, b, c)))
    factors = []
    for index, (to_z, half) in enumerate(zip(_TO_Z[:count], (a, b, c), strict=False)):
        first = (to_z @ before[0], to_z @ before[1]) if index == 0 else (to_z, to_z)
        last = (after[0] @ to_z, after[1] @ to_z) if index == count - 1 else (to_z, to_z)
        factors.append(KAKFactor(first, -2 * half, False, last))
    return tuple(factors)


@lru_cache(maxsize=4096)
def _weyl(entries: bytes) -> tuple[Pair, tuple[float, float, float], Pair]:
    """One-qubit unitaries, the a, b and c of exp(i·(a·XX + b·YY + c·ZZ)), and unitaries again."""
    matrix = np.frombuffer(entries, complex).reshape(4, 4)
    # Qiskit fails on a matrix that rounding has left 1e-13 from unitary. Newton's step mends that.
    matrix = 1.5 * matrix - 0.5 * matrix @ matrix.conj().T @ matrix
    parts = TwoQubitWeylDecomposition(matrix, fidelity=None)
    return (parts.K2l, parts.K2r), (parts.a, parts.b, parts.c), (parts.K1l, parts.K1r)


def two_factors(
    matrix: ComplexArray, held: Pair, joined: list[bool]
) -> list[tuple[KAKFactor, ...]]:
    """Ways to read an edge's gates in two layers, merged with the mixers between them.

    But for a swap, they are exp(i·(a·XX + b·YY)) in some bases, and the first factor may have any
    axes in the XY plane. It must commute with the earlier edges of its layer, so on a qubit that
    has ``joined`` such an edge its axis is Z, as seen before the unitary ``held``. On another
    qubit, it is either of the two axes that make the two mixers alike.
    """
    found = []
    for unswapped in (matrix, matrix[SWAPPED]) if any(joined) else ():
        before, (a, b, c), _ = _weyl(unswapped.tobytes())
        # X + iY and Z of each known axis, in those bases.
        zeros = [(before[i] @ held[i])[:, 0].tolist() for i in (0, 1) if joined[i]]
        axes = [(2 * up.conjugate() * down, abs(up) ** 2 - abs(down) ** 2) for up, down in zeros]
        if max(abs(c), *(abs(z) for _, z in axes)) > TOLERANCE:
            continue
        u, v = axes[0][0], axes[-1][0]
        for pair in [(u, v)] if all(joined) else [(u, u), (u, u.conjugate())[:: joined[0] or -1]]:
            found.append(_split(matrix, before, 2 * a, 2 * b, *pair))
    return [factors for factors in found if len(factors) == 2]


def _split(
    matrix: ComplexArray, before: Pair, a: float, b: float, u: complex, v: complex
) -> tuple[KAKFactor, ...]:
    """A factor about the axes u and v, with the angle that leaves only one other factor.

    The rest is one factor if it rotates the states of even and of odd parity by the same angle.
    """
    across = (
        math.cos(a) * math.sin(b) * u.real * v.real + math.sin(a) * math.cos(b) * u.imag * v.imag
    )
    angle = math.remainder(math.atan2(-math.sin(a) * math.sin(b), across), math.pi)
    first, second = (
        _TO_Z[0] @ np.diag([1, abs(axis) / axis]) @ basis
        for axis, basis in zip((u, v), before, strict=True)
    )
    frame = kron(first, second)
    undone = (frame.conj().T * np.exp(0.5j * angle * np.array([1, -1, -1, 1]))) @ frame
    rest = kak_factors(matrix @ undone)
    factor = KAKFactor((first, second), angle, False, (first.conj().T, second.conj().T))
    return factor, *rest
