"""Count a compiled circuit's two-qubit gates and their depth."""

from qiskit.circuit import CircuitInstruction, QuantumCircuit


def two_qubit_size(circuit: QuantumCircuit) -> tuple[int, int]:
    """The number of two-qubit gates, and their depth. A conditional gate counts as if it ran."""
    total, depths = 0, dict.fromkeys([*circuit.qubits, *circuit.clbits], 0)
    for step in circuit.data:
        if len(wires := step.qubits + step.clbits) > 1:
            total += (count := _count(step))
            depths.update(dict.fromkeys(wires, max(map(depths.__getitem__, wires)) + (count > 0)))
    return total, max(depths.values(), default=0)


def _count(instruction: CircuitInstruction) -> int:
    if instruction.is_control_flow():
        return max(sum(map(_count, block.data)) for block in instruction.operation.blocks)
    return int(len(instruction.qubits) == 2 and not instruction.is_directive())
