"""Count a compiled circuit's two-qubit gates and their depth."""

from qiskit.circuit import CircuitInstruction, QuantumCircuit


def two_qubit_size(circuit: QuantumCircuit) -> tuple[int, int]:
    """The number of two-qubit gates, and their depth. A conditional gate counts as if it ran."""
    return sum(map(_count, circuit.data)), circuit.depth(lambda step: _count(step) > 0)


def _count(instruction: CircuitInstruction) -> int:
    if instruction.is_control_flow():
        return max(sum(map(_count, block.data)) for block in instruction.operation.blocks)
    return int(len(instruction.qubits) == 2 and not instruction.is_directive())
