"""The measured circuit that a backend or sampler accepts, and the checks before it runs."""

from contextlib import suppress
from typing import Any

from qiskit.circuit import ClassicalRegister, QuantumCircuit

from qiskit_maxkcut.circuits.ansatz import qaoa_circuit
from qiskit_maxkcut.circuits.files import load_circuit
from qiskit_maxkcut.circuits.synthesis import PLAIN
from qiskit_maxkcut.experiments.ideal import CHECK_SECONDS, check_gates, ideal_value
from qiskit_maxkcut.model.angles import Angles
from qiskit_maxkcut.model.encodings import LABEL_REGISTER
from qiskit_maxkcut.model.errors import MaxKCutError, TooLargeError
from qiskit_maxkcut.model.problem import IntegerGraphProblem
from qiskit_maxkcut.noise.measurements import with_label_register
from qiskit_maxkcut.noise.reader import CircuitReader
from qiskit_maxkcut.runners.runner import Runner, steps_of
from qiskit_maxkcut.runners.waiting import tell


def unrouted_circuit(
    problem: IntegerGraphProblem, angles: Angles, synthesis: str | None, own_gates: bool
) -> QuantumCircuit:
    """The QAOA circuit, measured into the register ``meas``. The transpiler takes seconds to load.

    With ``own_gates`` and no synthesis it keeps this package's gates, which our sampler simulates
    on k levels a vertex.
    """
    circuit = qaoa_circuit(problem, angles, synthesis or PLAIN.name)
    if synthesis or not own_gates:
        circuit = circuit.decompose("maxkcut_*")
    circuit.add_register(ClassicalRegister(problem.num_qubits, LABEL_REGISTER))
    circuit.measure(range(problem.num_qubits), circuit.cregs[-1])
    return circuit


def check_circuit(
    circuit: Any, problem: IntegerGraphProblem, runner: Runner, remedy: str
) -> QuantumCircuit:
    """A copy of a circuit, if it has the problem's labels and ``runner`` can take it."""
    circuit = load_circuit(circuit)
    if circuit.num_parameters:
        raise MaxKCutError(f"circuit has {circuit.num_parameters} free parameters. {remedy}")
    circuit = with_label_register(problem, circuit)
    if backend := runner.backend:
        for name, qubits in set(steps_of(circuit)):
            # Aer's target is only as wide as its statevector can be.
            where = qubits if backend.coupling_map else None
            if not runner.target.instruction_supported(name, where):
                raise MaxKCutError(f"{backend.name} has no {name} on qubits {qubits}. {remedy}")
    return circuit.copy()


def verify_circuit(reader: CircuitReader, angles: Angles | None, circuit: QuantumCircuit) -> None:
    """Refuse a circuit whose gates, without noise, are not those of the graph and the angles.

    Standard error gets a line with the outcome, or with why the check could not be quick.
    """
    analytic = None
    with suppress(TooLargeError):  # Its edges can still be checked.
        analytic = ideal_value(reader.problem, angles, CHECK_SECONDS) if angles else None
    found = check_gates(reader, circuit, analytic, CHECK_SECONDS)
    if found.agrees is False:
        raise MaxKCutError(
            f"The circuit is not this problem's, so nothing was submitted. {found.message} If you "
            "did not give the circuit, this is a fault in qiskit-maxkcut."
        )
    tell(found.message)
