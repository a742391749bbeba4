"""Which classical bits of a circuit hold the labels, by its measurements and its layout."""

from collections.abc import Iterator

import numpy as np
from qiskit.circuit import ClassicalRegister, QuantumCircuit

from qiskit_maxkcut.model.arrays import IntArray
from qiskit_maxkcut.model.encodings import LABEL_REGISTER
from qiskit_maxkcut.model.errors import MaxKCutError
from qiskit_maxkcut.model.problem import IntegerGraphProblem
from qiskit_maxkcut.noise.reading import read_circuit

_ALIKE = 0.95


def label_vertices(problem: IntegerGraphProblem, circuit: QuantumCircuit) -> IntArray:
    """Shape (vertices, qubits of one): the classical bit that each label qubit ends in.

    The layout says where each qubit went, unless the circuit was written with swaps of its own.
    Then its author measured the labels into one register in their order. Where both readings are
    possible and differ, the one under which the gates couple the problem's edges is taken.
    """
    count = problem.num_qubits
    most = count + problem.encoding.most_ancillas(problem.k)
    measured, used = _final_measurements(circuit)
    wide = [register for register in circuit.cregs if register.size >= count]
    wide = [register for register in wide if register.name == LABEL_REGISTER] or wide
    found = []
    for register in wide or [circuit.clbits]:
        bits = [circuit.find_bit(bit).index for bit in register]
        if count <= len(bits) <= most and set(bits[:count]) <= set(measured.values()):
            found.append(bits[:count])
    try:
        ends = circuit.layout.final_index_layout()
    except AttributeError:  # No layout, or the stand-in that OpenQASM's importer makes.
        ends = range(circuit.num_qubits)
    if len(ends) >= count and used.isdisjoint(ends[most:]) and set(ends[:count]) <= set(measured):
        bits = [measured[qubit] for qubit in ends[:count]]
        # With more qubits than the problem needs, it may have been routed and lost its layout.
        if bits not in found and (len(ends) <= most or _likeness(problem, circuit, bits) > _ALIKE):
            found.insert(0, bits)
    if not found:
        sizes = {register.name: register.size for register in circuit.cregs}
        raise MaxKCutError(
            f"{problem.num_vertices} vertices at k={problem.k} take {count} bits, and the circuit "
            f"has gates on {len(used)} qubits and measures {len(measured)} into the registers "
            f"{sizes}. Pass the circuit as it ran, with every label qubit measured, and the "
            "problem that it was made for. If all of a device was measured, the circuit needs its "
            "layout, which QPY and to_qasm3 keep and Qiskit's own OpenQASM does not."
        )
    if len(found) > 1:
        found.sort(key=lambda bits: -_likeness(problem, circuit, bits))
    return np.reshape(found[0], (problem.num_vertices, -1))


def with_label_register(problem: IntegerGraphProblem, circuit: QuantumCircuit) -> QuantumCircuit:
    """The same gates, measured at the end into one register ``meas`` that holds just the labels."""
    old = [circuit.clbits[bit] for bit in label_vertices(problem, circuit).ravel()]
    if any(each.name == LABEL_REGISTER and list(each) == old for each in circuit.cregs):
        return circuit
    register = ClassicalRegister(len(old), LABEL_REGISTER)
    new = dict(zip(old, register, strict=True))
    # Bits that gates depend on stay.
    inner = {bit for step in circuit.data if step.name != "measure" for bit in step.clbits}
    if not inner.isdisjoint(old):
        raise MaxKCutError("The labels must be measured at the circuit's end, outside any block.")
    kept = [each for each in circuit.cregs if each.name != LABEL_REGISTER and inner & set(each)]
    loose = [bit for bit in circuit.clbits if bit in inner]
    result = QuantumCircuit(circuit.qubits, loose, *circuit.qregs, *kept, register)
    result.name, result.metadata, result._layout = circuit.name, circuit.metadata, circuit.layout
    for step in circuit.data:
        if step.name != "measure" or step.clbits[0] in inner:
            result.append(step)
        elif step.clbits[0] in new:
            result.append(step.replace(clbits=[new[step.clbits[0]]]))
    return result


def _final_measurements(circuit: QuantumCircuit) -> tuple[dict[int, int], set[int]]:
    """The classical bit that holds each qubit's last state, and the qubits that have gates."""
    measured: dict[int, int] = {}
    used: set[int] = set()
    for name, qubits, clbits in _operations(circuit):
        if name == "measure":
            measured = {q: bit for q, bit in measured.items() if bit != clbits[0]}
            measured[qubits[0]] = clbits[0]
        elif name not in ("barrier", "delay"):
            used.update(qubits)
            for qubit in qubits:
                measured.pop(qubit, None)
    return measured, used


def _operations(circuit: QuantumCircuit) -> Iterator[tuple[str, list[int], list[int]]]:
    position = {bit: i for bits in (circuit.qubits, circuit.clbits) for i, bit in enumerate(bits)}
    for step in circuit.data:
        qubits, clbits = ([position[bit] for bit in bits] for bits in (step.qubits, step.clbits))
        if step.name == "box":
            for name, on, into in _operations(step.operation.body):
                yield name, [qubits[i] for i in on], [clbits[i] for i in into]
        else:
            yield step.name, qubits, clbits


def _likeness(problem: IntegerGraphProblem, circuit: QuantumCircuit, bits: list[int]) -> float:
    """The cosine between the problem's weights and how strongly the gates couple each pair."""
    try:
        model = read_circuit(circuit, vertices=np.reshape(bits, (problem.num_vertices, -1))).ideal
    except MaxKCutError:
        return -1.0
    strengths = model.couplings
    weights = dict(zip(map(tuple, problem.edges.tolist()), np.abs(problem.weights), strict=True))
    wanted = np.array([weights.get(edge, 0) for edge in map(tuple, model.edges.tolist())])
    norms = np.linalg.norm(strengths) * np.linalg.norm(problem.weights)
    return round(float((strengths * wanted).sum() / (norms or 1)), 6)
