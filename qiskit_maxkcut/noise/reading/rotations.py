"""Gates as rotations about Z, Y or ZZ, in a form that does not depend on a transpiler's choices.

A transpiler that rewrites the gates on a pair of qubits may put a rotation before them and undo it
after them. Read gate by gate, those two would look like a mixer in the middle of a separator. So
each run of gates on one pair is read whole, by its KAK factors, and a rotation about Z is carried
along its qubit until something does not commute with it.

A gate's faults then have no place of their own. They are given a few slots nearby, each with the
change of basis from there to the gate.
"""

import cmath
import math
from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from qiskit_maxkcut.model.arrays import ComplexArray
from qiskit_maxkcut.noise.calibration import Qubits
from qiskit_maxkcut.noise.reading.gates import Channel, NoisyGate
from qiskit_maxkcut.noise.reading.kak import (
    IDENTITY,
    SWAPPED,
    TOLERANCE,
    KAKFactor,
    kak_factors,
    kron,
    two_factors,
)


class Rotation(NamedTuple):
    """exp(−i·angle·P/2), where P is Z on each of the qubits, or Y on the only one."""

    qubits: Qubits
    angle: float
    about_y: bool = False


class Swap(NamedTuple):
    """An exchange of two qubits."""

    qubits: Qubits


class Slot(NamedTuple):
    """A point on one or two qubits at which faults may be put."""

    qubits: Qubits


class MovedChannel(NamedTuple):
    """A gate's faults. ``basis @ offsets[i]`` takes the state at ``slots[i]`` to the gate's."""

    channel: Channel
    basis: ComplexArray
    slots: tuple[int, ...]
    offsets: tuple[ComplexArray, ...]
    qubits: Qubits


def to_rotations(
    gates: list[NoisyGate], measured: set[int], by_gate: bool = False
) -> tuple[list[Rotation | Swap | Slot], list[MovedChannel]]:
    """The same circuit, up to what its measurements cannot see, and its faults.

    With ``by_gate``, no rotation is moved past a fault, so every fault has an exact slot.
    """
    writer = _Writer()
    for run in ([gate] for gate in gates) if by_gate else _runs(gates):
        if by_gate and run[0].channel:
            writer.add([run[0]._replace(channel=None)])
            writer.add_in_place(run[0].channel)
        else:
            writer.add(run)
    for qubit in sorted(measured):
        writer.settle(qubit)
    return writer.written, writer.moved


def _runs(gates: list[NoisyGate]) -> list[list[NoisyGate]]:
    """Single one-qubit gates, and runs that start and end with a gate on the same pair."""
    runs: list[list[NoisyGate]] = []
    latest: dict[int, list[NoisyGate]] = {}
    since: dict[int, list[NoisyGate]] = defaultdict(list)
    for gate in gates:
        if len(gate.qubits) == 1:
            since[gate.qubits[0]].append(gate)
            continue
        a, b = gate.qubits
        between = since.pop(a, []) + since.pop(b, [])
        if a in latest and latest[a] is latest.get(b):
            latest[a] += [*between, gate]
        else:
            latest[a] = latest[b] = [gate]
            runs += [*([single] for single in between), latest[a]]
    return runs + [[single] for rest in since.values() for single in rest]


@dataclass(eq=False)
class _Wire:
    """A qubit's state, followed through swaps.

    Attributes:
        held: The unitary that is not written yet.
        waiting: The faults that are not written yet, each with what was held at its time.
        partner: The other wire in its latest factor.
        tilt: The angle of its latest rotation about Y before a factor.
    """

    held: ComplexArray = field(default_factory=IDENTITY.copy)
    waiting: list[tuple[Channel, ComplexArray]] = field(default_factory=list)
    partner: "_Wire | None" = None
    tilt: float = 0.0


class _Writer:
    def __init__(self) -> None:
        self.written: list[Rotation | Swap | Slot] = []
        self.moved: list[MovedChannel] = []
        self._wires: dict[int, _Wire] = defaultdict(_Wire)

    def add(self, run: list[NoisyGate]) -> None:
        pair = run[0].qubits
        if len(pair) == 1:
            wire, (_, matrix, channel) = self._wires[pair[0]], run[0]
            wire.held = matrix.dot(wire.held)
            if channel:
                wire.waiting.append((channel, wire.held))
            return
        products = [run[0].matrix]
        for gate in run[1:]:
            products.append(_applied(gate, pair, products[-1]))
        factors = kak_factors(products[-1])
        wires = self._wires[pair[0]], self._wires[pair[1]]
        if len(factors) > 1 and (two := _two_layers(products[-1], *wires)):
            factors = two
        elif len(factors) > 1 and len(run) > 1:
            for gate in run:
                self.add([gate])
            return
        (first, held), *_ = [self._add_factor(factor, pair) for factor in factors]
        if noisy := [(g.channel, p) for g, p in zip(run, products, strict=True) if g.channel]:
            at_start = kron(*factors[0].before).conj().T @ kron(*held)
            at_end = products[-1].conj().T @ kron(*(self._wires[qubit].held for qubit in pair))
            place = (self._slot(pair), first), (at_end, at_start), pair
            self.moved += [MovedChannel(channel, product, *place) for channel, product in noisy]

    def add_in_place(self, channel: Channel) -> None:
        """Write all that a channel's qubits hold, and then its faults."""
        for qubit in channel.qubits:
            self.settle(qubit)
            wire = self._wires[qubit]
            self.written.append(Rotation((qubit,), cmath.phase(wire.held[1, 1])))
            wire.held = IDENTITY
        same = np.eye(2 ** len(channel.qubits), dtype=complex)
        slots = (self._slot(channel.qubits),)
        self.moved.append(MovedChannel(channel, same, slots, (same,), channel.qubits))

    def settle(self, qubit: int) -> None:
        """Write all that a qubit holds, but for a last rotation about Z."""
        wire = self._wires[qubit]
        (stay, upper), (flip, lower) = wire.held.tolist()
        tilt = 2 * math.atan2(abs(flip), abs(stay))
        # The unitary is Rz(last)·Ry(tilt)·Rz(first), up to a phase.
        if tilt < TOLERANCE:
            first, tilt, last = 0.0, 0.0, cmath.phase(lower / stay)
        elif math.pi - tilt < TOLERANCE:
            first, tilt, last = 0.0, math.pi, cmath.phase(-flip / upper)
        else:
            first, last, wire.tilt = cmath.phase(lower / flip), cmath.phase(flip / stay), tilt
        wire.held = np.array([[1, 0], [0, cmath.exp(1j * last)]])
        on, start = (qubit,), len(self.written)
        about_z, about_y = Rotation(on, first), Rotation(on, tilt, about_y=True)
        if wire.waiting:
            self.written += [Slot(on), about_z, Slot(on), about_y, Slot(on)]
            back, cos, sin = cmath.exp(-1j * first), math.cos(tilt / 2), math.sin(tilt / 2)
            undone = np.array([[[1, 0], [0, back]], [[cos, sin], [-sin * back, cos * back]]])
            place = (start, start + 2, start + 4), (IDENTITY, *undone), on
            self.moved += [MovedChannel(channel, held, *place) for channel, held in wire.waiting]
            wire.waiting = []
        elif tilt:
            self.written += [about_z, about_y]

    def _slot(self, qubits: Qubits) -> int:
        self.written.append(Slot(qubits))
        return len(self.written) - 1

    def _add_factor(self, factor: KAKFactor, pair: Qubits) -> tuple[int, list[ComplexArray]]:
        """Write a factor. Returns the slot just before its rotation, and what is held there."""
        wires = [self._wires[qubit] for qubit in pair]
        for qubit, wire, other, matrix in zip(pair, wires, wires[::-1], factor.before, strict=True):
            wire.held = matrix.dot(wire.held)
            if abs(factor.angle) > TOLERANCE:
                self.settle(qubit)
                wire.partner = other
        slot, held = self._slot(pair), [wire.held for wire in wires]
        self.written.append(Rotation(pair, factor.angle))
        if factor.swaps:
            self.written.append(Swap(pair))
            self._wires[pair[1]], self._wires[pair[0]] = wires
        for qubit, matrix in zip(pair, factor.after, strict=True):
            self._wires[qubit].held = matrix.dot(self._wires[qubit].held)
        return slot, held


def _two_layers(matrix: ComplexArray, a: _Wire, b: _Wire) -> tuple[KAKFactor, ...]:
    """The likeliest of `two_factors`, or nothing."""
    # An edge comes once in a layer, so a wire whose latest edge was this one starts a layer.
    joined = [a.partner not in (None, b), b.partner not in (None, a)]
    side = int(joined[0])
    starting, other = (b, a) if side else (a, b)

    def oddness(factors: tuple[KAKFactor, ...]) -> float:
        """The mixer before the layer should be like the other wire's. First layers are weak."""
        if starting.partner is None:
            return sum(abs(factor.angle) for factor in factors)
        stays = abs((factors[0].before[side] @ starting.held)[0, 0]) ** 2
        return abs(abs(2 * stays - 1) - abs(math.cos(other.tilt)))

    return min(two_factors(matrix, (a.held, b.held), joined), key=oddness, default=())


def _applied(gate: NoisyGate, pair: Qubits, product: ComplexArray) -> ComplexArray:
    """A gate on one or both qubits of a pair, times a matrix on the pair."""
    qubits, matrix, _ = gate
    if qubits[0] == pair[0]:
        return matrix.dot(product.reshape(len(matrix), -1)).reshape(4, 4)
    return _applied(gate, pair[::-1], product.take(SWAPPED, 0)).take(SWAPPED, 0)
