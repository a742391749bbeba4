"""Move every Clifford gate to the start, which leaves Pauli rotations on a stabiliser state.

All Paulis are written on the qubits as they are measured. A fault then only turns the sign of the
later rotations, and flips the measured bits, that it does not commute with.
"""

import math
from collections import defaultdict
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np

from qiskit_maxkcut.noise.reading.turns import TOLERANCE, Faults, Swap, Turn

_LEAST_RATE = 1e-14


class Pauli(NamedTuple):
    """i^quarters · X^x · Z^z, with a bit of x and z for each qubit.

    ``flips`` marks what it would flip as a fault: a bit for each qubit's measurement, and above
    those a bit for each rotation.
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
        faults: The rate of each fault, by its source and its ``flips``.
    """

    num_qubits: int
    rotations: list[Pauli]
    angles: list[float]
    stabilisers: list[Pauli]
    faults: dict[tuple[int, int], float]


def pull_back(turns: list[Turn | Swap | Faults], num_qubits: int, measured: set[int]) -> Frame:
    """Walk from the measurements to the start, following what each qubit's X and Z become."""
    xs = [Pauli(1 << q, 0, 0, (q in measured) << q) for q in range(num_qubits)]
    zs = [Pauli(0, 1 << q) for q in range(num_qubits)]
    rotations: list[Pauli] = []
    angles: list[float] = []
    faults: dict[tuple[int, int], float] = defaultdict(float)
    for turn in reversed(turns):
        a, b = turn.qubits[0], turn.qubits[-1]
        if isinstance(turn, Swap):
            xs[a], xs[b], zs[a], zs[b] = xs[b], xs[a], zs[b], zs[a]
        elif isinstance(turn, Faults):
            flips = [0]
            for q in turn.qubits:
                own = (0, xs[q].flips, xs[q].flips ^ zs[q].flips, zs[q].flips)
                flips = [earlier ^ last for earlier in flips for last in own]
            for flipped, rate in zip(flips, turn.rates.tolist(), strict=True):
                if flipped and rate > _LEAST_RATE:
                    faults[turn.source, flipped] += rate
        else:
            if turn.about_y:
                axis, turned = xs[a].times(zs[a], 1), [(xs, a), (zs, a)]
            else:
                axis = zs[a] if a == b else zs[a].times(zs[b])
                turned = [(xs, q) for q in turn.qubits]
            quarters = round(turn.angle / (math.pi / 2))
            rest, mark = turn.angle - quarters * math.pi / 2, 0
            if abs(rest) > TOLERANCE:
                # Only a turn about one qubit's Z has quarter turns mixed in by changes of basis.
                if turn.about_y or a != b:
                    quarters, rest = 0, turn.angle
                mark = 1 << num_qubits + len(rotations)
                rotations.append(axis)
                angles.append(rest)
            for images, q in turned:
                image = images[q]._replace(flips=images[q].flips ^ mark)
                for _ in range(quarters % 4):
                    image = axis.times(image, 3)
                images[q] = image
    kept = _without_bystanders(rotations + zs, xs, zs, measured)
    return Frame(num_qubits, kept[: len(rotations)], angles, kept[len(rotations) :], dict(faults))


def _without_bystanders(
    paulis: list[Pauli], xs: list[Pauli], zs: list[Pauli], measured: set[int]
) -> list[Pauli]:
    """Put in the value of each unmeasured qubit that never leaves one state, as a borrowed one."""
    has_x, has_y, has_z = (
        reduce(int.__or__, masks, 0)
        for masks in zip(*((p.x & ~p.z, p.x & p.z, p.z & ~p.x) for p in paulis), strict=True)
    )
    for q in np.setdiff1d(range(len(zs)), list(measured)).tolist():
        bit = 1 << q
        if sum(bool(mask & bit) for mask in (has_x, has_y, has_z)) == 1:
            own = Pauli((has_x | has_y) & bit, (has_z | has_y) & bit)
            factors = (z for x, z in zip(xs, zs, strict=True) if not x.commutes(own))
            stabiliser = reduce(Pauli.times, factors)
            paulis = [p.times(stabiliser) if (p.x | p.z) & bit else p for p in paulis]
    return paulis
