"""Devices whose couplers differ in their gate, such as CX on some and ECR on others.

Qiskit cannot reverse gates on such a device. So a circuit is compiled as if every coupler had
CX in both directions, and each CX is then written in the gate that its coupler has.
"""

from collections.abc import Sequence
from functools import cache

from qiskit import transpile
from qiskit.circuit import QuantumCircuit
from qiskit.circuit.library import CXGate
from qiskit.transpiler import Target

from qiskit_maxkcut.circuits.routing.hardware import FIXED_GATES, rebuilt_target


def with_one_gate(target: Target) -> Target:
    """``target`` with CX on every coupler if they differ in their gate, or else ``target``."""
    gates = {
        name: target[name] for name in FIXED_GATES if name in target and None not in target[name]
    }
    couplers = [set(map(frozenset, known)) for known in gates.values()]
    if all(each == couplers[0] for each in couplers):
        return target
    uniform = rebuilt_target(target, {(name, on) for name in gates for on in gates[name]})
    both_ways = {
        on[::step]: properties
        for known in gates.values()
        for on, properties in known.items()
        for step in (1, -1)
    }
    uniform.add_instruction(CXGate(), both_ways)
    return uniform


def in_native_gates(
    circuit: QuantumCircuit, target: Target, places: Sequence[int] | None = None
) -> QuantumCircuit:
    """Write each CX in its coupler's gate and direction. ``places`` are the qubits of a branch."""
    place = dict(zip(circuit.qubits, places or range(circuit.num_qubits), strict=True))
    native = circuit.copy_empty_like()
    for step in circuit.data:
        on = tuple(place[qubit] for qubit in step.qubits)
        if step.is_control_flow():
            blocks = [in_native_gates(block, target, on) for block in step.operation.blocks]
            native.append(step.replace(operation=step.operation.replace_blocks(blocks)))
        elif step.name == "cx":
            name, direction = next(
                (name, direction)
                for name in FIXED_GATES
                for direction in (1, -1)
                if target.instruction_supported(name, on[::direction])
            )
            native.compose(_cx_by(name, direction), step.qubits, inplace=True)
        else:
            native.append(step)
    return native


@cache
def _cx_by(name: str, direction: int) -> QuantumCircuit:
    circuit = QuantumCircuit(2)
    circuit.cx(0, 1)
    coupler = [[0, 1][::direction]]
    return transpile(
        circuit,
        basis_gates=[name, "u"],
        coupling_map=coupler,
        initial_layout=[0, 1],
        optimization_level=0,
    )
