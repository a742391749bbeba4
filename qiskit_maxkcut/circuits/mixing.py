"""Any mixer on one vertex, in elementary gates: change basis, apply phases, and change back.

The basis is fixed and only the phases hold the angles, so these may be unbound.
"""

import math
from collections.abc import Sequence

import numpy as np
from qiskit.circuit import QuantumCircuit

from qiskit_maxkcut.circuits.bases import exact_circuit, fourier_basis, givens_basis
from qiskit_maxkcut.circuits.labels import prepare_state
from qiskit_maxkcut.circuits.phases import Angle, append_diagonal
from qiskit_maxkcut.circuits.synthesis import Synthesis
from qiskit_maxkcut.circuits.vertex import VertexQubits
from qiskit_maxkcut.model.arrays import ComplexArray, FloatArray
from qiskit_maxkcut.model.mixers import Mixer

_ROUNDING = 1e-13


def append_mixer(
    circuit: QuantumCircuit,
    vertex: VertexQubits,
    mixer: Mixer,
    state: ComplexArray | None,
    betas: Sequence[Angle],
    synthesis: Synthesis,
) -> None:
    """Apply one layer of a mixer to the circuit's first qubits, in the cheapest way it allows."""
    k = vertex.k
    basis, rates = _eigensystem(mixer, k, state)
    # The largest eigenspace takes its phase as a global one, and needs no gate.
    alike = sum(np.abs(row[:, None] - row) for row in rates) <= _ROUNDING * np.abs(rates).max()
    common = alike.sum(axis=1).argmax()
    others = np.flatnonzero(~alike[common])
    circuit.global_phase += _phase(rates[:, common], betas)
    phases = [_phase(column, betas) for column in (rates - rates[:, [common]]).T]
    if not len(others):
        return
    if len(others) == 1:
        append_phase_on_state(circuit, vertex, basis[:, others[0]], phases[others[0]], synthesis)
    elif vertex.is_one_hot:
        _append_one_hot(circuit, vertex, basis[:, others], [phases[c] for c in others])
    elif vertex.is_counting and np.allclose(
        np.fft.fft(basis, axis=0), np.eye(k) * k**0.5, 0, 1e-12
    ):
        append_fourier_phases(circuit, phases)
    else:
        by_code = dict(zip(vertex.codes, phases, strict=True))
        diagonal = [by_code.get(code, 0.0) for code in range(2**vertex.width)]
        _append_in_basis(circuit, unitary_on_labels(vertex, basis.conj().T), diagonal)


def append_phase_on_state(
    circuit: QuantumCircuit,
    vertex: VertexQubits,
    state: ComplexArray | None,
    phase: Angle,
    synthesis: Synthesis,
) -> None:
    """Multiply one state, by default the uniform one, by exp(i·phase)."""
    if vertex.is_one_hot:
        column = np.full(vertex.k, vertex.k**-0.5, dtype=complex) if state is None else state
        _append_one_hot(circuit, vertex, column[:, None], [phase])
        return
    prepare, qubits = prepare_state(vertex, state), range(vertex.width)
    circuit.compose(prepare.inverse(), qubits, inplace=True)
    synthesis.append_phase_unless_zero(circuit, qubits, -phase)
    circuit.compose(prepare, qubits, inplace=True)
    circuit.global_phase += phase


def append_fourier_phases(circuit: QuantumCircuit, phases: Sequence[Angle]) -> None:
    """Multiply the c-th Fourier state of labels that are their own codes by exp(i·phases[c])."""
    change, frequencies = fourier_basis(len(phases))
    _append_in_basis(circuit, change, [0.0 if c is None else phases[c] for c in frequencies])


def _append_in_basis(circuit: QuantumCircuit, change: QuantumCircuit, phases: list[Angle]) -> None:
    circuit.compose(change, range(change.num_qubits), inplace=True)
    append_diagonal(circuit, phases)
    circuit.compose(change.inverse(), range(change.num_qubits), inplace=True)


def unitary_on_labels(vertex: VertexQubits, unitary: ComplexArray) -> QuantumCircuit:
    """Any fixed k × k unitary on one vertex. Callers must not change the result."""
    if not vertex.is_one_hot:
        padded = np.eye(2**vertex.width, dtype=complex)
        padded[np.ix_(vertex.codes, vertex.codes)] = unitary
        return exact_circuit(padded)
    circuit, phases = givens_basis(vertex.by_qubit(vertex.by_qubit(unitary).conj().T))
    for qubit, phase in enumerate(phases.tolist()):
        circuit.p(-phase, qubit)
    return circuit


def _append_one_hot(
    circuit: QuantumCircuit, vertex: VertexQubits, columns: ComplexArray, phases: Sequence[Angle]
) -> None:
    (change, _), qubits = givens_basis(vertex.by_qubit(columns)), range(vertex.width)
    circuit.compose(change, qubits, inplace=True)
    for qubit, phase in enumerate(phases):
        circuit.p(phase, qubit)
    circuit.compose(change.inverse(), qubits, inplace=True)


def _eigensystem(
    mixer: Mixer, k: int, state: ComplexArray | None
) -> tuple[ComplexArray, FloatArray]:
    if state is None:
        return mixer.eigensystem(k)
    generators = mixer.generators(k, state[None])[:, 0]
    unrelated = np.sqrt(np.arange(len(generators)) + math.e)
    basis = np.linalg.eigh(np.tensordot(unrelated, generators, 1))[1]
    return basis, np.einsum("ac,jab,bc->jc", basis.conj(), generators, basis).real


def _phase(rates: FloatArray, betas: Sequence[Angle]) -> Angle:
    # A lone angle stays in the expression even at rate 0, or a circuit could lose its parameter.
    used = np.flatnonzero(rates).tolist() if len(betas) > 1 else [0]
    return sum((betas[j] * float(rates[j]) for j in used), 0.0)
