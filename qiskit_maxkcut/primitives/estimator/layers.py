"""Read a circuit as QAOA layers on one graph, or say why it is not."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from qiskit.circuit import (
    Barrier,
    Gate,
    Instruction,
    Measure,
    Parameter,
    ParameterExpression,
    QuantumCircuit,
)

from qiskit_maxkcut.circuits.gates import MaxKCutGate, PhaseSeparator, UniformLabels
from qiskit_maxkcut.circuits.recognise import recognise
from qiskit_maxkcut.model.angles import Angles
from qiskit_maxkcut.model.edges import EdgeList
from qiskit_maxkcut.model.mixers import qubits_per_vertex
from qiskit_maxkcut.model.problem import MaxKCutProblem

Qubits = tuple[int, ...]


class NotRecognisedError(Exception):
    """A circuit or observable is not one that the native methods cover. The message says why."""


@dataclass
class Layers:
    """A QAOA circuit. Qubits that belong to no vertex stay 0.

    Attributes:
        vertex_on: The vertex that each tuple of label qubits holds, in the order of the vertices.
        gammas: Each layer's angle, a number or an expression.
        betas: Each layer's list of mixer angles.
    """

    problem: MaxKCutProblem
    vertex_on: dict[Qubits, int]
    mixer: str = ""
    gammas: list[Any] = field(default_factory=list)
    betas: list[list[Any]] = field(default_factory=list)

    def angles(self, values: Mapping[Parameter, float]) -> Angles:
        """The angles at these values of the circuit's parameters."""

        def bind(angle: Any) -> Any:
            return angle.bind_all(values) if isinstance(angle, ParameterExpression) else angle

        betas = np.array([[bind(beta) for beta in layer] for layer in self.betas])
        gammas = [bind(gamma) for gamma in self.gammas]
        return Angles(gammas, betas if self.mixer == "bkkt" else betas[:, 0], self.mixer)


def read_layers(circuit: QuantumCircuit) -> Layers:
    """Accept uniform labels, then layers of one separator and the same mixer on every vertex."""
    gates = _our_gates(circuit)
    labelled = [(gate, qubits) for gate, qubits in gates if isinstance(gate, UniformLabels)]
    rest = gates[len(labelled) :]
    if len({gate.k for gate, _ in gates}) > 1:
        raise NotRecognisedError("its gates differ in k")
    vertex_on = {qubits: vertex for vertex, (_, qubits) in enumerate(labelled)}
    label_qubits = {qubit for qubits in vertex_on for qubit in qubits}
    if not labelled or len(label_qubits) < sum(len(qubits) for _, qubits in labelled):
        raise NotRecognisedError("it does not start with one UniformLabels on each vertex")
    if not rest or not isinstance(rest[0][0], PhaseSeparator):
        raise NotRecognisedError("its UniformLabels are not followed by a PhaseSeparator")

    layers, unmixed = None, set[int]()
    for gate, qubits in rest:
        vertices = _vertices(gate, qubits, vertex_on, label_qubits)
        if isinstance(gate, PhaseSeparator) and not unmixed:
            problem = _placed_problem(gate, vertices, len(vertex_on))
            layers = layers or Layers(problem, vertex_on)
            if not (
                np.array_equal(problem.edges, layers.problem.edges)
                and np.array_equal(problem.weights, layers.problem.weights)
            ):
                raise NotRecognisedError("its separators are for different graphs")
            layers.gammas.append(gate.params[0])
            unmixed = set(range(len(vertex_on)))
        elif layers and hasattr(gate, "mixer") and vertices[0] in unmixed:
            if len(unmixed) == len(vertex_on):
                layers.mixer = layers.mixer or gate.mixer
                layers.betas.append(gate.params)
            if gate.mixer != layers.mixer or gate.params != layers.betas[-1]:
                raise NotRecognisedError("its mixers differ in kind, or in angle within a layer")
            unmixed.remove(vertices[0])
        else:
            raise NotRecognisedError("a layer is not one separator and one mixer on each vertex")
    if unmixed or not layers:
        raise NotRecognisedError("its last layer leaves a vertex without a mixer")
    return layers


def _our_gates(circuit: QuantumCircuit) -> list[tuple[MaxKCutGate, Qubits]]:
    gates, measured = [], set[int]()
    for operation, qubits in _flattened(circuit, range(circuit.num_qubits)):
        if isinstance(operation, MaxKCutGate) and measured.isdisjoint(qubits):
            gates.append((operation, qubits))
        elif isinstance(operation, MaxKCutGate):
            raise NotRecognisedError("it measures a qubit and then acts on it")
        else:
            measured.update(qubits)
    return gates


def _flattened(circuit: QuantumCircuit, places: Sequence[int]) -> Iterator[tuple[Any, Qubits]]:
    """Our gates and measurements, also from within wrappers such as ``circuit.to_gate()``."""
    place_of = dict(zip(circuit.qubits, places, strict=True))
    for instruction in circuit.data:
        operation = instruction.operation
        qubits = tuple(place_of[qubit] for qubit in instruction.qubits)
        kind = getattr(operation, "base_class", None)
        if gate := recognise(operation):
            yield gate, qubits
        elif kind in (Gate, Instruction) and operation.definition is not None:
            yield from _flattened(operation.definition, qubits)
        elif kind is Measure:
            yield operation, qubits
        elif kind is not Barrier:
            raise NotRecognisedError(f"it holds the instruction {operation.name!r}")


def _vertices(
    gate: MaxKCutGate, qubits: Qubits, vertex_on: dict[Qubits, int], label_qubits: set[int]
) -> list[int]:
    """The vertices that a gate acts on."""
    m = qubits_per_vertex(gate.k)
    blocks = [qubits[m * i : m * i + m] for i in range(gate.num_vertices)]
    if not all(block in vertex_on for block in blocks):
        raise NotRecognisedError("a gate's qubits do not line up with those of the UniformLabels")
    if not label_qubits.isdisjoint(qubits[m * gate.num_vertices :]):
        raise NotRecognisedError("it uses a label qubit as an ancilla")
    return [vertex_on[block] for block in blocks]


def _placed_problem(gate: PhaseSeparator, vertices: list[int], count: int) -> MaxKCutProblem:
    """The separator's graph, with its vertices numbered as the circuit prepares them."""
    if vertices == list(range(count)):
        return gate.problem
    edges = np.sort(np.array(vertices)[gate.edges], axis=1)
    return MaxKCutProblem(EdgeList(tuple(range(count)), edges, gate.weights), gate.k)
