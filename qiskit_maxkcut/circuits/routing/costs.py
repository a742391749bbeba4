"""What each synthesis costs, on a device or with all qubits coupled."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

from qiskit import transpile
from qiskit.circuit import QuantumCircuit

from qiskit_maxkcut.circuits.ansatz import qaoa_circuit
from qiskit_maxkcut.circuits.polynomial import vertex_of
from qiskit_maxkcut.circuits.routing.device import device_circuit, suited_synthesis
from qiskit_maxkcut.circuits.routing.hardware import Device, target_of
from qiskit_maxkcut.circuits.routing.sizes import two_qubit_size
from qiskit_maxkcut.circuits.synthesis import SYNTHESES, Synthesis
from qiskit_maxkcut.model.angles import Angles
from qiskit_maxkcut.model.checks import check_instance, check_seed
from qiskit_maxkcut.model.errors import MaxKCutError, TooLargeError
from qiskit_maxkcut.model.problem import IntegerGraphProblem, check_problem
from qiskit_maxkcut.model.progress import progress_bar


@dataclass(frozen=True)
class CircuitCost:
    """The size of one synthesis's circuit.

    Attributes:
        synthesis: Its name.
        qubits: The qubits that any gate touches.
        two_qubit_gates: Their number. A conditional gate counts as if it ran.
        two_qubit_depth: The longest chain of them.
        depth: The longest chain of all gates.
        unavailable: Why the device cannot run this synthesis. The counts are then None.

    >>> CircuitCost("cx", 4, 10, 6, 15).to_dict()["two_qubit_gates"]
    10
    """

    synthesis: str
    qubits: int | None = None
    two_qubit_gates: int | None = None
    two_qubit_depth: int | None = None
    depth: int | None = None
    unavailable: str | None = None

    @classmethod
    def of(cls, synthesis: str, circuit: QuantumCircuit) -> "CircuitCost":
        """Count a circuit of one- and two-qubit gates."""
        used = {qubit for step in circuit.data if not step.is_directive() for qubit in step.qubits}
        return cls(synthesis, len(used), *two_qubit_size(circuit), circuit.depth())

    def to_dict(self) -> dict[str, Any]:
        """The fields as plain values."""
        return asdict(self)


def circuit_costs(
    problem: IntegerGraphProblem,
    angles: Angles,
    backend: Device | None = None,
    *,
    seed: int | None = 1,
    routed: Mapping[str, QuantumCircuit] | None = None,
) -> list[CircuitCost]:
    """The cost of every synthesis: of `device_circuit`, or without a backend, of `qaoa_circuit`.

    Args:
        problem: The problem. Pass ``problem.encoded("one-hot")`` for that encoding's costs.
        angles: The angles and their mixer.
        backend: As for `device_circuit`. Without one all qubits are coupled, and two-qubit gates
            are CX, and RZZ too in the synthesis of that name.
        seed: The seed of the routing.
        routed: Circuits from `device_circuit` for this backend, by the name of their synthesis.
            They are counted as they are, and not routed again.

    Returns:
        A `CircuitCost` for each synthesis.

    >>> from qiskit_maxkcut import MaxKCutProblem
    >>> costs = circuit_costs(MaxKCutProblem([("a", "b")], k=4), Angles([0.8], [-0.9]))
    >>> costs[0].synthesis, costs[0].qubits, costs[0].two_qubit_gates
    ('cx', 4, 10)
    """
    check_instance("angles", angles, Angles).check_labels(check_problem(problem).k)
    check_seed(seed)
    target, vertex = None if backend is None else target_of(backend), vertex_of(problem)
    if routed and target is None:
        raise MaxKCutError("routed holds circuits for a backend, so give that backend too.")
    given = {suited_synthesis(name, problem, target): each for name, each in (routed or {}).items()}
    suited = {name: suited_synthesis(name, problem, target) for name in SYNTHESES}
    distinct, costs, refusal = dict.fromkeys(suited.values()), {}, None
    doing = f"{'Building' if backend is None else 'Routing'} each synthesis, {vertex.encoding.name}"
    with progress_bar(doing, len(distinct), "circuit") as bar:
        for synthesis in distinct:
            try:
                if synthesis in given:
                    circuit = given[synthesis]
                elif backend is None:
                    circuit = _elementary(qaoa_circuit(problem, angles, synthesis.name), synthesis)
                else:
                    circuit = device_circuit(
                        problem, angles, backend, seed, synthesis=synthesis.name
                    )
                costs[synthesis] = CircuitCost.of(synthesis.name, circuit)
            except TooLargeError:
                raise
            except MaxKCutError as error:
                refusal = refusal or error
                costs[synthesis] = CircuitCost(synthesis.name, unavailable=str(error))
            bar.update()
    if refusal and all(cost.unavailable for cost in costs.values()):
        raise refusal
    return [replace(costs[synthesis], synthesis=name) for name, synthesis in suited.items()]


def _elementary(circuit: QuantumCircuit, synthesis: Synthesis) -> QuantumCircuit:
    """A circuit in CX and one-qubit gates, as it is written and not optimised."""
    gates = ["cx", "h", "x", "p", "rx", "ry", "rz", "u", "t", "tdg", "if_else"]
    return transpile(
        circuit, basis_gates=gates + ["rzz"] * synthesis.native_rzz, optimization_level=0
    )


def cost_table(costs: Sequence[CircuitCost]) -> str:
    """The costs as aligned text."""
    if len(reasons := {cost.unavailable for cost in costs}) == 1 and (reason := reasons.pop()):
        return reason
    lines = ["synthesis      qubits  two-qubit gates  two-qubit depth   depth"]
    for cost in costs:
        figures = cost.unavailable or (
            f"{cost.qubits:6} {cost.two_qubit_gates:16} {cost.two_qubit_depth:16} {cost.depth:7}"
        )
        lines.append(f"{cost.synthesis:15}{figures}")
    return "\n".join(lines)
