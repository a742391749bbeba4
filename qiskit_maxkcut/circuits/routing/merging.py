"""Shorten the mixers of a QAOA circuit whose angles are numbers."""

from qiskit.circuit import Gate, QuantumCircuit

from qiskit_maxkcut.circuits.gates import MixerGate
from qiskit_maxkcut.circuits.mixing import unitary_on_labels
from qiskit_maxkcut.circuits.routing.sizes import two_qubit_size
from qiskit_maxkcut.model.mixers import get_mixer

# Up to this many qubits Qiskit merges gates itself. Beyond the other, a unitary is slow to write.
_MERGED_BY_QISKIT, _WIDEST_PACKED = 2, 4


def merge_mixers(circuit: QuantumCircuit) -> QuantumCircuit:
    """Write each mixer as one unitary, where that is shorter than a change of basis and back.

    This changes what it does on spare codes, so the circuit must be one from `qaoa_circuit`.
    """
    merged, shorter = circuit.copy_empty_like(), {}
    for step in circuit.data:
        gate = step.operation
        if id(gate) not in shorter:  # The gate is kept too, so that its id stays its own.
            shorter[id(gate)] = gate, _shorter(gate) if isinstance(gate, MixerGate) else None
        written = shorter[id(gate)][1]
        merged._append(step if written is None else step.replace(operation=written))
    return merged


def _shorter(gate: MixerGate) -> Gate | None:
    vertex, states = gate.vertex, None if gate.state is None else gate.state[None]
    is_worth_trying = vertex.is_one_hot or vertex.width <= _WIDEST_PACKED
    if gate.num_ancillas or vertex.width <= _MERGED_BY_QISKIT or not is_worth_trying:
        return None
    unitary = get_mixer(gate.mixer).unitaries(gate.k, gate.params, states)[0, 0]
    whole = unitary_on_labels(vertex, unitary)
    is_shorter = two_qubit_size(whole)[0] < two_qubit_size(gate.definition)[0]
    return whole.to_gate() if is_shorter else None
