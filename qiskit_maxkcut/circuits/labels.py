"""Circuits on one vertex's qubits: the uniform state over k labels, and their Fourier basis."""

import math
from functools import lru_cache

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.synthesis import qs_decomposition

from qiskit_maxkcut.model.mixers import qubits_per_vertex


@lru_cache(maxsize=64)
def uniform_labels(k: int) -> QuantumCircuit:
    """Take 0…0 to the uniform state over codes 0 to k − 1. Callers must not change the result.

    The codes split into one aligned block for each set bit of k, and the blocks are filled from
    the smallest up (the method of Shukla and Vedula), at one CX a controlled step.
    """
    circuit = QuantumCircuit(qubits_per_vertex(k))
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


def odd_part(k: int) -> int:
    """k without its factors of two."""
    return k // (k & -k)


@lru_cache(maxsize=16)
def fourier_basis(k: int) -> tuple[QuantumCircuit, tuple[int | None, ...]]:
    """A circuit that takes each Fourier state of the k labels to a code, and which one.

    Returns:
        The circuit, which callers must not change, and for each code the frequency that lands on
        it. Spare codes mix only among themselves, and have None.
    """
    m, odd = qubits_per_vertex(k), odd_part(k)
    twos = (k // odd).bit_length() - 1
    circuit = QuantumCircuit(m)
    # A Cooley-Tukey split: only the odd factor needs a general unitary, on the high qubits.
    if odd > 1:
        matrix = np.eye(2 ** (m - twos), dtype=complex)
        matrix[:odd, :odd] = np.fft.fft(np.eye(odd), norm="ortho")
        circuit.compose(qs_decomposition(matrix), range(twos, m), inplace=True)
    place_values = {qubit: 2 ** (qubit - twos) for qubit in range(twos, m)}
    for qubit in reversed(range(twos)):
        for done, value in place_values.items():
            circuit.cp(-2 * math.pi * 2**qubit * value / k, done, qubit)
        circuit.h(qubit)
        place_values[qubit] = k >> (qubit + 1)
    frequencies = [
        sum(value for qubit, value in place_values.items() if code >> qubit & 1)
        for code in range(k)
    ]
    return circuit, (*frequencies, *[None] * (2**m - k))
