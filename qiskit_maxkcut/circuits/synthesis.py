"""The separator and the mixers in elementary gates, and what they cost in memory."""

from collections.abc import Sequence

import numpy as np
from qiskit.circuit import QuantumCircuit

from qiskit_maxkcut.circuits.labels import fourier_basis, odd_part, uniform_labels
from qiskit_maxkcut.circuits.phases import (
    WIDEST_WALK,
    Angle,
    append_diagonal,
    append_phase_unless_zero,
    parity_walk,
)
from qiskit_maxkcut.model.arrays import FloatArray, IntArray
from qiskit_maxkcut.model.memory import require_memory
from qiskit_maxkcut.model.mixers import qubits_per_vertex

UNITARY_SYNTHESES = ("cx", "toffoli", "rzz")
SYNTHESES = ("cx", "toffoli", "temporary-and", "rzz")

_BYTES_PER_GATE = 200


def ancilla_count(k: int, synthesis: str) -> int:
    """The clean ancillas that a synthesis needs. All edges and vertices reuse them."""
    return qubits_per_vertex(k) - 1 if synthesis in ("toffoli", "temporary-and") else 0


def append_separator(
    circuit: QuantumCircuit,
    k: int,
    edges: IntArray,
    weights: FloatArray,
    gamma: Angle,
    synthesis: str,
) -> None:
    """Apply exp(−iγ Σ w [x_u = x_v]) to a circuit whose vertices start at qubit 0."""
    m = qubits_per_vertex(k)
    angle_of = {weight: gamma * weight for weight in set(weights.tolist())}
    terms = [
        (m * u, m * v, angle_of[weight])
        for (u, v), weight in zip(edges.tolist(), weights.tolist(), strict=True)
    ]
    if synthesis == "rzz":
        _append_zz_layers(circuit, m, terms, (m * np.unique(edges)).tolist())
        circuit.global_phase -= gamma * (float(weights.sum()) / 2**m)
        return
    for u, v, angle in terms:
        for bit in range(m):
            circuit.cx(u + bit, v + bit)
        append_phase_unless_zero(circuit, range(v, v + m), angle, synthesis)
        for bit in range(m):
            circuit.cx(u + bit, v + bit)
    circuit.global_phase -= gamma * float(weights.sum())


def _append_zz_layers(
    circuit: QuantumCircuit, m: int, terms: list[tuple[int, int, Angle]], starts: list[int]
) -> None:
    """[x_u = x_v] is the mean, over all parities of a label's bits, of that parity's ZZ."""
    shares = [(u, v, angle / 2 ** (m - 1)) for u, v, angle in terms]
    for control, target, parity in parity_walk(m) if terms else ():
        if control is not None:
            for start in starts:
                circuit.cx(start + control, start + target)
        if parity:
            for u, v, share in shares:
                circuit.rzz(share, u + target, v + target)


def append_grover_mixer(
    circuit: QuantumCircuit, k: int, starts: Sequence[int], beta: Angle, synthesis: str
) -> None:
    """Apply the Grover mixer to each vertex whose lowest qubit is in ``starts``."""
    prepare = uniform_labels(k)
    undo = prepare.inverse()
    for start in starts:
        qubits = range(start, start + prepare.num_qubits)
        circuit.compose(undo, qubits, inplace=True)
        append_phase_unless_zero(circuit, qubits, beta, synthesis)
        circuit.compose(prepare, qubits, inplace=True)
    circuit.global_phase -= beta * len(starts)


def append_bkkt_mixer(circuit: QuantumCircuit, betas: Sequence[Angle]) -> None:
    """Apply the BKKT mixer to a circuit that holds one vertex."""
    to_codes, frequencies = fourier_basis(len(betas))
    circuit.compose(to_codes, inplace=True)
    append_diagonal(circuit, [0.0 if c is None else betas[c] for c in frequencies])
    circuit.compose(to_codes.inverse(), inplace=True)


def gates_per_edge(k: int, synthesis: str) -> int:
    """Roughly how many elementary gates one edge of the separator takes."""
    m = qubits_per_vertex(k)
    return 2 ** (m + 1) if synthesis == "rzz" else 2 * m + _phase_gates(m, synthesis)


def gates_per_vertex(k: int, mixer: str, synthesis: str) -> int:
    """Roughly how many elementary gates a mixer takes."""
    m = qubits_per_vertex(k)
    if mixer == "transverse-field":
        return m
    if mixer == "bkkt":
        return 4 * 4 ** qubits_per_vertex(odd_part(k)) + 2 ** (m + 1) + m * m
    return 2 * len(uniform_labels(k)) + _phase_gates(m, synthesis)


def _phase_gates(m: int, synthesis: str) -> int:
    if m > 1 and synthesis in ("toffoli", "temporary-and"):
        return 4 * m + 1 if synthesis == "toffoli" else 20 * m  # Each branch is a circuit.
    return 2 ** (m + 1) - 3 if m <= WIDEST_WALK else 20 * m * m


def require_gates_fit(count: int, what: str, remedy: str) -> None:
    """Refuse ``what`` if ``count`` elementary gates cannot fit in memory."""
    require_memory(count * _BYTES_PER_GATE, f"{what}, written in elementary gates,", remedy)
