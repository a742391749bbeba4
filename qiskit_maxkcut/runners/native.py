"""Small rewrites of a routed circuit that stay within its backend's own gates."""

import math
from collections.abc import Collection
from contextlib import suppress
from itertools import product
from typing import Any

import numpy as np
from qiskit import transpile
from qiskit.circuit import Gate, QuantumCircuit
from qiskit.circuit.equivalence_library import SessionEquivalenceLibrary
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Operator
from qiskit.transpiler.passes import BasisTranslator

from qiskit_maxkcut.model.errors import MaxKCutError

# Z rotations are bookkeeping on a device, and free of noise.
VIRTUAL = ("rz", "u1", "p", "z", "s", "sdg", "t", "tdg")


def translated(piece: QuantumCircuit, gates: Collection[str]) -> QuantumCircuit:
    """A few gates, written in those named."""
    try:
        return BasisTranslator(SessionEquivalenceLibrary, list(gates))(piece)
    except QiskitError:
        raise MaxKCutError(
            f"{', '.join(piece.count_ops())} cannot be written in {', '.join(sorted(gates))}."
        ) from None


def pauli(letters: str, gates: Collection[str]) -> QuantumCircuit:
    """A Pauli on each qubit, in the gates named."""
    piece = QuantumCircuit(len(letters))
    for qubit, letter in enumerate(letters):
        if letter == "Z":
            piece.rz(math.pi, qubit)
        elif letter == "X":
            piece.x(qubit)
    return translated(piece, gates)


def inverse(gate: Gate, gates: Collection[str]) -> QuantumCircuit:
    """A gate's inverse in the gates named, with about the gate's own noise.

    Devices lack SX†, iSWAP† and negative angles on two qubits. A Pauli on either side of the gate
    itself inverts each of those.
    """
    direct = QuantumCircuit(gate.num_qubits)
    with suppress(QiskitError):  # A provider's own gate may not know its inverse.
        direct.append(gate.inverse(), direct.qubits)
    if direct.data and direct[0].name == gate.name and not (gate.params and gate.num_qubits == 2):
        return direct
    matrix, sides = Operator(gate), map("".join, product("IZX", repeat=gate.num_qubits))
    for letters in sorted(sides, key=lambda each: (each.count("X"), each.count("Z"))):
        side = Operator.from_label(letters[::-1])
        if side.dot(matrix).dot(side).equiv(matrix.adjoint()):
            return (around := pauli(letters, gates)).compose(gate).compose(around)
    if not direct.data:
        raise MaxKCutError(f"The gate {gate.name} has no known inverse.")
    return translated(transpile(direct, basis_gates=["u", "cx"], optimization_level=1), gates)


def without_clifford_rzz(circuit: QuantumCircuit, target: Any) -> QuantumCircuit:
    """Each RZZ(π/2) as a CZ, since the runtime cannot twirl one beside RZZ of other angles."""
    rewritten, piece = circuit.copy_empty_like(), QuantumCircuit(2)
    piece.cz(0, 1)
    piece.rz(math.pi / 2, [0, 1])
    pieces = {name: translated(piece, [name, "rz", "sx", "x"]) for name in ("cz", "ecr", "cx")}
    for step in circuit.data:
        if step.name == "rzz" and np.isclose(step.params[0], math.pi / 2):
            pair = tuple(circuit.find_bit(qubit).index for qubit in step.qubits)
            ways = product(pieces, (pair, pair[::-1]))
            if way := next((way for way in ways if target.instruction_supported(*way)), None):
                rewritten.compose(pieces[way[0]], way[1], inplace=True)
                continue
        rewritten.append(step, copy=False)
    return rewritten
