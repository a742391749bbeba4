"""Circuits that are ready for a backend."""

from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.providers import BackendV2
from qiskit.transpiler import StagedPassManager, generate_preset_pass_manager

from qiskit_maxkcut.model.angles import Angles
from qiskit_maxkcut.model.errors import MaxKCutError
from qiskit_maxkcut.model.problem import MaxKCutProblem


def device_pass_manager(backend: BackendV2, *, seed: int | None = 1) -> StagedPassManager:
    """A pass manager that makes QAOA circuits ready for ``backend``."""
    return generate_preset_pass_manager(3, backend, seed_transpiler=seed)


def device_circuit(
    problem: MaxKCutProblem,
    angles: Angles,
    backend: BackendV2,
    seed: int | None = 1,
    *,
    synthesis: str | None = None,
) -> QuantumCircuit:
    """The measured QAOA circuit in the backend's own gates and qubits."""
    from qiskit_maxkcut.circuits.ansatz import qaoa_circuit

    circuit = qaoa_circuit(problem, angles, synthesis=synthesis or "cx")
    if circuit.num_qubits > backend.num_qubits:
        raise MaxKCutError(
            f"The circuit needs {circuit.num_qubits} qubits, and {backend.name} has "
            f"{backend.num_qubits}. Choose a larger device or a smaller graph."
        )
    labels = ClassicalRegister(problem.num_qubits, "meas")
    circuit.add_register(labels)
    circuit.measure(range(problem.num_qubits), labels)
    return device_pass_manager(backend, seed=seed).run(circuit)
