"""The measured circuit that a backend or sampler accepts, and the checks before it runs."""

from qiskit.circuit import ClassicalRegister, QuantumCircuit

from qiskit_maxkcut.circuits.ansatz import qaoa_circuit
from qiskit_maxkcut.circuits.synthesis import PLAIN
from qiskit_maxkcut.model.angles import Angles
from qiskit_maxkcut.model.encodings import LABEL_REGISTER
from qiskit_maxkcut.model.errors import MaxKCutError, TooLargeError
from qiskit_maxkcut.model.problem import IntegerGraphProblem
from qiskit_maxkcut.noise.measurements import with_label_register
from qiskit_maxkcut.noise.prediction import predict_reading
from qiskit_maxkcut.noise.reader import CircuitReader
from qiskit_maxkcut.runners.runner import Runner, steps_of
from qiskit_maxkcut.runners.waiting import tell

# A check before a real job takes at most this long, for each of its two values.
_CHECK_SECONDS = 15
_ROUNDING = 1e-6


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


def check_circuit(circuit: object, problem: IntegerGraphProblem, runner: Runner) -> QuantumCircuit:
    """A copy of a user's circuit, if it has the problem's labels and ``runner`` can take it."""
    remedy = "Make it with device_circuit, for this problem and backend."
    if not isinstance(circuit, QuantumCircuit):
        raise MaxKCutError(
            f"circuit must be a QuantumCircuit, got {type(circuit).__name__}. {remedy}"
        )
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


def verify_circuit(reader: CircuitReader, angles: Angles, circuit: QuantumCircuit) -> None:
    """Refuse a routed circuit whose gates, without noise, miss the analytic value.

    Standard error gets a line with the outcome, or with why the check could not be quick.
    """
    from qiskit_maxkcut.evaluators.methods import Options, make_plan

    problem = reader.problem
    try:
        routed = predict_reading(
            problem, reader.read(circuit, None), max_seconds=_CHECK_SECONDS
        ).cut_fraction
        plan = make_plan(problem, angles.p, Options(), mixer=angles.mixer)
        if plan.seconds > _CHECK_SECONDS:
            raise TooLargeError
        analytic = plan.estimate(angles).cut_fraction
    except MaxKCutError as error:
        reason = "That would not be quick." if isinstance(error, TooLargeError) else error
        tell(f"The routed circuit was not checked. {reason}")
        return
    if abs(routed - analytic) > _ROUNDING:
        raise MaxKCutError(
            f"Without noise the routed circuit cuts {routed:.6f}, and the analytic value is "
            f"{analytic:.6f}, so nothing was submitted. If you gave the circuit, give the problem "
            "and angles that it was made for. Otherwise this is a fault in qiskit-maxkcut."
        )
    tell(f"Without noise the routed circuit gives the analytic value, {analytic:.6f}.")
