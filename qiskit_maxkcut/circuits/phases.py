"""Diagonal gates on a few qubits, from which separators and mixers are made.

Angles that may be unbound go only into ``p``, ``rz`` and ``rzz``. Aer's primitives silently ignore
the values that a PUB gives for ``cp``, ``mcp`` and ``crz``.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import TypeAlias

from qiskit.circuit import ParameterExpression, QuantumCircuit

Angle: TypeAlias = float | ParameterExpression


def bits_of(mask: int) -> tuple[int, ...]:
    """The positions of a mask's ones, lowest first."""
    return tuple(bit for bit in range(mask.bit_length()) if mask >> bit & 1)


def walk_rank(mask: int) -> int:
    """Sorts parities by their highest bit and then in Gray code order, so most steps are one CX."""
    top = 1 << mask.bit_length() >> 1
    rank, rest = top, mask ^ top
    while rest:
        rank, rest = rank ^ rest, rest >> 1
    return rank


@lru_cache(maxsize=16)
def all_parities(m: int) -> tuple[int, ...]:
    """Every non-empty parity of m bits, in the order that visits them with 2^m − 2 CX."""
    return tuple(sorted(range(1, 2**m), key=walk_rank))


class ParityWalk:
    """Computes parities of some qubits in turn by CX gates, each onto its highest qubit."""

    def __init__(self, circuit: QuantumCircuit, qubits: Sequence[int]) -> None:
        self._circuit, self._qubits, self._held = circuit, qubits, 0

    def hold(self, mask: int) -> int:
        """Move on to the parity ``mask``, and return the qubit that holds it."""
        if mask != self._held:
            for control, target in _steps(self._held, mask):
                self._circuit.cx(self._qubits[control], self._qubits[target])
            self._held = mask
        return self._qubits[mask.bit_length() - 1]

    def restore(self) -> None:
        """Give every qubit its own bit again."""
        self.hold(0)


@lru_cache(maxsize=4096)
def _steps(old: int, new: int) -> list[tuple[int, int]]:
    """The CX gates between two parities. Where their highest qubits differ, the old is undone."""
    if old.bit_length() == new.bit_length():
        return [(bit, new.bit_length() - 1) for bit in bits_of(old ^ new)]
    return [(bit, mask.bit_length() - 1) for mask in (old, new) for bit in bits_of(mask)[:-1]]


def walsh_transform(values: Sequence[Angle]) -> list[Angle]:
    """For each parity, the sum of the values where it is even, less those where it is odd."""
    sums = list(values)
    for bit in range(len(sums).bit_length() - 1):
        for low in (code for code in range(len(sums)) if not code >> bit & 1):
            high = low | 1 << bit
            sums[low], sums[high] = sums[low] + sums[high], sums[low] - sums[high]
    return sums


def append_rotations(
    circuit: QuantumCircuit, qubits: Sequence[int], angles: dict[int, Angle]
) -> None:
    """Rotate about Z each parity of ``qubits`` that has an angle."""
    walk = ParityWalk(circuit, qubits)
    for mask, angle in angles.items():
        circuit.rz(angle, walk.hold(mask))
    walk.restore()


def append_diagonal(circuit: QuantumCircuit, phases: Sequence[Angle]) -> None:
    """Multiply each code x of the circuit's first qubits by exp(i·phases[x])."""
    m, spectrum = len(phases).bit_length() - 1, walsh_transform(phases)
    circuit.global_phase += spectrum[0] / 2**m
    angles = {parity: spectrum[parity] * (-2 / 2**m) for parity in all_parities(m)}
    append_rotations(circuit, range(m), angles)
