"""Aer's noise models: a device's, and what a user's own asks of a circuit."""

import warnings
from typing import Any

from qiskit.circuit import Gate, QuantumCircuit
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.providers import BackendV2
from qiskit.transpiler import Target

from qiskit_maxkcut.runners.runner import steps_of, used_qubits

# Any one of these makes every circuit, with gates on one qubit.
_ENTANGLERS = {"cx", "cy", "cz", "ecr", "rxx", "ryy", "rzz", "rzx"}


def noisy_target(whole: Target, model: Any) -> Target | None:
    """A target that keeps only the two-qubit gates on which a user's noise model has errors.

    Aer offers CX whatever the model is, so errors on CZ or ECR alone would never be met.
    None if the backend's own target will do.
    """
    noisy = _ENTANGLERS.intersection(model.noise_instructions)
    joining = {
        name
        for name in whole.operation_names
        if isinstance(gate := whole.operation_from_name(name), Gate) and gate.num_qubits > 1
    }
    if not noisy & joining or joining <= noisy:
        return None
    kept = sorted(set(whole.operation_names) - (joining - noisy))
    return _part_of(whole, {name: dict(whole[name]) for name in kept})


def warn_of_unused_noise(model: Any, circuit: QuantumCircuit) -> None:
    """Say so if a user's noise model has errors of a kind that ``circuit`` never meets."""
    names, qubits = {name for name, _ in steps_of(circuit)}, used_qubits(circuit)
    standard = get_standard_gate_name_mapping()
    by_width: dict[int, set[str]] = {}
    for name in model.noise_instructions:
        if isinstance(gate := standard.get(name), Gate) or gate is None:
            by_width.setdefault(getattr(gate, "num_qubits", 0), set()).add(name)
    unused = [", ".join(sorted(gates)) for gates in by_width.values() if gates.isdisjoint(names)]
    if model.noise_qubits and set(qubits).isdisjoint(model.noise_qubits):
        unused.append(f"qubits {model.noise_qubits}")
    if unused:
        warnings.warn(
            f"The noise model's errors on {' and on '.join(unused)} have no effect: the circuit "
            f"uses {', '.join(sorted(names))} on qubits {qubits}.",
            stacklevel=2,
        )


def device_noise(backend: BackendV2, *circuits: QuantumCircuit) -> Any:
    """Aer's noise model for a device, for just the gates and qubits that ``circuits`` use."""
    from qiskit_aer import AerSimulator
    from qiskit_aer.noise import NoiseModel

    whole = backend.target
    used: dict[str, dict[tuple[int, ...], Any]] = {}
    for circuit in circuits:
        for name, qubits in steps_of(circuit):
            used.setdefault(name, {})[qubits] = whole[name].get(qubits)
    model = NoiseModel.from_backend(AerSimulator(target=_part_of(whole, used)))
    model.add_basis_gates(["if_else"])
    return model


def _part_of(whole: Target, kept: dict[str, dict[Any, Any]]) -> Target:
    """A target with only some of its instructions, each with its properties by qubits."""
    part = Target(num_qubits=whole.num_qubits, dt=whole.dt, qubit_properties=whole.qubit_properties)
    for name, properties in kept.items():
        operation = whole.operation_from_name(name)
        # Control flow is listed by its class, and on no particular qubits.
        part.add_instruction(operation, None if isinstance(operation, type) else properties, name)
    return part
