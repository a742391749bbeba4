"""Circuits that take a mixer's eigenvectors to codes, where a phase is easy to apply."""

import cmath
import math
from functools import lru_cache

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.quantum_info import random_statevector, random_unitary
from qiskit.synthesis import qs_decomposition

from qiskit_maxkcut.model.arrays import ComplexArray, FloatArray
from qiskit_maxkcut.model.errors import MaxKCutError

_EXACT = 1e-12


def exact_circuit(unitary: ComplexArray) -> QuantumCircuit:
    """Any unitary in CX and one-qubit gates, checked to be exact. Do not change the result.

    Qiskit rounds a unitary that is near a cheaper one to that one, by up to 1e-4 in an amplitude.
    Such a unitary is written as the product of two random ones, which are not rounded.
    """
    return _exact_circuit(unitary.astype(complex).tobytes(), len(unitary))


@lru_cache(maxsize=16)
def _exact_circuit(entries: bytes, size: int) -> QuantumCircuit:
    unitary = np.frombuffer(entries, dtype=complex).reshape(size, size).copy()
    probe = random_statevector(size, seed=0)
    for attempt in range(4):
        if attempt:
            detour = random_unitary(size, seed=attempt).data
            circuit = qs_decomposition(detour).compose(qs_decomposition(unitary @ detour.conj().T))
        else:
            circuit = qs_decomposition(unitary)
        if np.abs(probe.evolve(circuit).data - unitary @ probe.data).max() < _EXACT:
            return circuit
    raise MaxKCutError(
        f"Qiskit found no exact circuit for a mixer's {size} × {size} basis. "
        'Use label_encoding="one-hot", whose mixers need no such search.'
    )


def givens_basis(columns: ComplexArray) -> tuple[QuantumCircuit, FloatArray]:
    """Take orthonormal column c of one-hot amplitudes to qubit c alone, and say at which phase.

    Each step is a rotation of two neighbouring qubits, in two CX, that keeps the number of ones.
    """
    rows, circuit = columns.astype(complex), QuantumCircuit(len(columns))
    for column in range(rows.shape[1]):
        for high in range(len(rows) - 1, column, -1):
            low = high - 1
            kept, moved = rows[low, column], rows[high, column]
            if abs(moved) < 1e-15:
                continue
            phase, angle = cmath.phase(kept * moved.conjugate()), math.atan2(abs(moved), abs(kept))
            if abs(kept) < 1e-15:
                phase = 0.0
            if phase:
                circuit.p(phase, high)
            circuit.h(low)
            circuit.cx(low, high)
            circuit.ry(-angle, [low, high])
            circuit.cx(low, high)
            circuit.h(low)
            cos, sin = math.cos(angle), math.sin(angle)
            rows[high] *= cmath.exp(1j * phase)
            rows[[low, high]] = np.array([[cos, sin], [-sin, cos]]) @ rows[[low, high]]
    return circuit, np.angle(rows.diagonal())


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
    m, odd = (k - 1).bit_length(), odd_part(k)
    twos = (k // odd).bit_length() - 1
    circuit = QuantumCircuit(m)
    # A Cooley-Tukey split: only the odd factor needs a general unitary, on the high qubits.
    if odd > 1:
        matrix = np.eye(2 ** (m - twos), dtype=complex)
        matrix[:odd, :odd] = np.fft.fft(np.eye(odd), norm="ortho")
        circuit.compose(exact_circuit(matrix), range(twos, m), inplace=True)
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
