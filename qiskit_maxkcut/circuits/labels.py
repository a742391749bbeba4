"""Circuits that prepare one vertex's state."""

import math
from functools import lru_cache

import numpy as np
from qiskit.circuit import QuantumCircuit

from qiskit_maxkcut.circuits.phases import (
    ParityWalk,
    append_diagonal,
    walk_rank,
    walsh_transform,
)
from qiskit_maxkcut.circuits.vertex import VertexQubits
from qiskit_maxkcut.model.arrays import ComplexArray


def prepare_state(vertex: VertexQubits, state: ComplexArray | None) -> QuantumCircuit:
    """Take 0…0 to ``state``, or to the uniform state. Callers must not change the result."""
    if state is None:
        if vertex.is_counting:
            return uniform_labels(vertex.k)
        state = np.full(vertex.k, vertex.k**-0.5, dtype=complex)
    if vertex.is_one_hot:
        return _one_hot_state(vertex.by_qubit(state))
    return _any_state(vertex.by_code(state))


def preparation_size(vertex: VertexQubits, is_uniform: bool) -> int:
    """Roughly how many elementary gates `prepare_state` writes."""
    if is_uniform and vertex.is_counting:
        return 8 * vertex.width
    return 5 * (vertex.k if vertex.is_one_hot else 2**vertex.width)


@lru_cache(maxsize=64)
def uniform_labels(k: int) -> QuantumCircuit:
    """Take 0…0 to the uniform state over codes 0 to k − 1. Callers must not change the result.

    The codes split into one aligned block for each set bit of k, and the blocks are filled from
    the smallest up (the method of Shukla and Vedula), at one CX a controlled step.
    """
    circuit = QuantumCircuit((k - 1).bit_length())
    lowest, *higher = [bit for bit in range(k.bit_length()) if k >> bit & 1]
    for qubit in range(lowest):
        circuit.h(qubit)
    previous, left = lowest, k
    for bit in higher:
        # This bit stays 1 in the block just filled, and is 0 in all the larger ones.
        stay = math.asin(math.sqrt(2**previous / left))
        if previous == lowest:
            circuit.ry(2 * stay, bit)
        else:
            circuit.x(bit)
            _reflect_if_zero(circuit, previous, bit, -stay)
        for qubit in range(previous, bit):
            _reflect_if_zero(circuit, bit, qubit, math.pi / 4)
        previous, left = bit, left - 2**previous
    return circuit


def _reflect_if_zero(circuit: QuantumCircuit, control: int, target: int, angle: float) -> None:
    """Apply cos(angle)·X + sin(angle)·Z to the target where the control is 0."""
    circuit.ry(angle, target)
    circuit.x(target)
    circuit.cx(control, target)
    circuit.ry(-angle, target)


def _one_hot_state(amplitudes: ComplexArray) -> QuantumCircuit:
    """A W state with any amplitudes, in 2k − 3 CX: the one 1 is handed on along the qubits."""
    sizes = np.abs(amplitudes)
    later = np.sqrt(np.cumsum(sizes[::-1] ** 2))[::-1]
    circuit = QuantumCircuit(len(sizes))
    circuit.x(0)
    for qubit in range(1, len(sizes)):
        onward = math.atan2(later[qubit], sizes[qubit - 1])
        if qubit == 1:
            circuit.ry(2 * onward, 1)
        else:
            circuit.ry(math.pi / 2 - onward, qubit)
            circuit.cx(qubit - 1, qubit)
            circuit.ry(onward - math.pi / 2, qubit)
        circuit.cx(qubit, qubit - 1)
    for qubit, phase in enumerate(np.angle(amplitudes).tolist()):
        if phase:
            circuit.p(phase, qubit)
    return circuit


def _any_state(amplitudes: ComplexArray) -> QuantumCircuit:
    """Rotate each qubit by an angle that depends on those below it, and then add the phases.

    This is the method of Möttönen and others, in 2^m − m − 1 CX for amplitudes without phases.
    """
    m = len(amplitudes).bit_length() - 1
    circuit, chances = QuantumCircuit(m), np.abs(amplitudes) ** 2
    for target in range(m):
        top = 1 << target
        zero, one = np.sqrt(chances.reshape(-1, 2, top).sum(axis=0))
        # The walk is not undone: its last CX is left out by exchanging the amplitudes it would.
        flipped = np.arange(top) & top >> 1 > 0
        angles = 2 * np.where(flipped, np.arctan2(zero, one), np.arctan2(one, zero))
        spectrum, walk = walsh_transform((angles / top).tolist()), ParityWalk(circuit, range(m))
        for mask in sorted(range(top, 2 * top), key=walk_rank):
            circuit.ry(spectrum[mask - top], walk.hold(mask))
    if (phases := np.angle(amplitudes)).any():
        append_diagonal(circuit, phases.tolist())
    return circuit
