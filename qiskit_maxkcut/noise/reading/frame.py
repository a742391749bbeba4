"""Move every Clifford gate to the start, which leaves Pauli rotations on a stabiliser state.

All Paulis are written on the qubits as they are measured. A fault then only flips the sign of the
later rotations, and flips the measured bits, that it does not commute with.
"""

import math
import random
from dataclasses import dataclass
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qiskit_maxkcut.model.arrays import IntArray
from qiskit_maxkcut.noise.reading.kak import TOLERANCE
from qiskit_maxkcut.noise.reading.rotations import Rotation, Slot, Swap


class Pauli(NamedTuple):
    """i^quarters · X^x · Z^z, with a bit of x and z for each qubit.

    ``flips`` is a hash of what it would flip as a fault: the XOR of a random number for each such
    measurement and rotation. Faults with one hash have one effect.
    """

    x: int
    z: int
    quarters: int = 0
    flips: int = 0

    def times(self, other: "Pauli", quarters: int = 0) -> "Pauli":
        """i^quarters times this, times the other."""
        quarters += self.quarters + other.quarters + 2 * (self.z & other.x).bit_count()
        return Pauli(self.x ^ other.x, self.z ^ other.z, quarters % 4, self.flips ^ other.flips)

    def commutes(self, other: "Pauli") -> bool:
        return not ((self.x & other.z) ^ (self.z & other.x)).bit_count() % 2


@dataclass(frozen=True)
class Frame:
    """A circuit without its Clifford gates.

    Attributes:
        num_qubits: The circuit's qubits.
        rotations: The Pauli P of each exp(−i·angle·P/2), from the last to the first.
        angles: Their angles.
        stabilisers: The Paulis that fix the state which the first rotation acts on.
        signs: A fault flips each of these that comes after it and does not commute with it: the Z
            of each qubit, then the rotations with any borrowed qubits that they act on.
        slots: For each slot, how many of ``signs`` come after it, and its qubits' X and Z.
    """

    num_qubits: int
    rotations: list[Pauli]
    angles: list[float]
    stabilisers: list[Pauli]
    signs: list[Pauli]
    slots: dict[int, tuple[int, list[Pauli]]]


def pull_back(written: list[Rotation | Swap | Slot], num_qubits: int, measured: set[int]) -> Frame:
    """Walk from the measurements to the start, following what each qubit's X and Z become."""
    marks = random.Random(0)
    xs = [Pauli(1 << q, 0, 0, marks.getrandbits(64) * (q in measured)) for q in range(num_qubits)]
    zs = [Pauli(0, 1 << q) for q in range(num_qubits)]
    signs, angles, slots = zs.copy(), [], {}
    for index in reversed(range(len(written))):
        item = written[index]
        a, b = item.qubits[0], item.qubits[-1]
        if isinstance(item, Slot):
            slots[index] = len(signs), [xs[a], zs[a], xs[b], zs[b]]
        elif isinstance(item, Swap):
            xs[a], xs[b], zs[a], zs[b] = xs[b], xs[a], zs[b], zs[a]
        elif abs(item.angle) > TOLERANCE:
            if item.about_y:
                axis, moving = xs[a].times(zs[a], 1), [(xs, a), (zs, a)]
            else:
                axis = zs[a] if a == b else zs[a].times(zs[b])
                moving = [(xs, q) for q in item.qubits]
            quarters = round(item.angle / (math.pi / 2))
            rest, mark = item.angle - quarters * math.pi / 2, 0
            if abs(rest) > TOLERANCE:
                # Changes of basis add multiples of π/2 only to rotations about one qubit's Z.
                if item.about_y or a != b:
                    quarters, rest = 0, item.angle
                mark = marks.getrandbits(64)
                signs.append(axis)
                angles.append(rest)
            for images, q in moving:
                image = axis.times(images[q], 3) if quarters % 2 else images[q]
                images[q] = Pauli(image.x, image.z, image.quarters ^ quarters & 2, image[3] ^ mark)
    kept = _without_bystanders(signs[num_qubits:] + zs, xs, zs, measured)
    return Frame(num_qubits, kept[: len(angles)], angles, kept[len(angles) :], signs, slots)


def _without_bystanders(
    paulis: list[Pauli], xs: list[Pauli], zs: list[Pauli], measured: set[int]
) -> list[Pauli]:
    """Put in the value of each unmeasured qubit that never leaves one state, as a borrowed one."""
    has_x, has_y, has_z = (
        reduce(int.__or__, masks, 0)
        for masks in zip(*((p.x & ~p.z, p.x & p.z, p.z & ~p.x) for p in paulis), strict=True)
    )
    unmeasured = [1 << q for q in range(len(zs)) if q not in measured]
    mask = sum(unmeasured)
    rows = [row for row, p in enumerate(paulis) if (p.x | p.z) & mask]
    for bit in unmeasured:
        if sum(bool(has & bit) for has in (has_x, has_y, has_z)) == 1:
            own = Pauli((has_x | has_y) & bit, (has_z | has_y) & bit)
            factors = (z for x, z in zip(xs, zs, strict=True) if not x.commutes(own))
            stabiliser = reduce(Pauli.times, factors)
            for row in rows:
                if (paulis[row].x | paulis[row].z) & bit:
                    paulis[row] = paulis[row].times(stabiliser)
    return paulis


def in_words(masks: list[int], num_qubits: int) -> NDArray[np.uint64]:
    """A row of 64-bit words for each integer, lowest first, with a spare bit after the qubits."""
    words = num_qubits // 64 + 1
    packed = b"".join([mask.to_bytes(8 * words, "little") for mask in masks])
    return np.frombuffer(packed, "<u8").reshape(len(masks), words)


def on_vertices(words: NDArray[np.uint64], qubits: IntArray) -> NDArray[np.uint8]:
    """Shape (rows, vertices): each row's bits on a row of up to 8 ``qubits``, as a number."""
    bits: Any = np.unpackbits(words.view(np.uint8), axis=1, bitorder="little")
    return reduce(np.add, (bits[:, column] << place for place, column in enumerate(qubits.T)))
