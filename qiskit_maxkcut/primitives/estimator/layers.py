"""Read a circuit as QAOA layers on one graph, or say why it is not."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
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

from qiskit_maxkcut.circuits.base_gate import MaxKCutGate
from qiskit_maxkcut.circuits.gates import MixerGate, PhaseSeparator, Preparation
from qiskit_maxkcut.circuits.recognise import recognise
from qiskit_maxkcut.model.angles import Angles
from qiskit_maxkcut.model.arrays import IntArray
from qiskit_maxkcut.model.edges import EdgeList
from qiskit_maxkcut.model.mixers import Mixer, get_mixer
from qiskit_maxkcut.model.problem import IntegerGraphProblem, MaxKCutProblem
from qiskit_maxkcut.model.terms import vertex_states

Qubits = tuple[int, ...]


class NotRecognisedError(Exception):
    """A circuit or observable is not one that the native methods cover. The message says why."""


@dataclass(frozen=True)
class RecognisedLayers:
    """A QAOA circuit. Qubits that belong to no vertex stay 0.

    Attributes:
        problem: The separators' problem, with the initial state that the circuit prepares.
        qubits: The label qubits of each vertex.
        mixer: The mixer of every layer.
        gammas: Each layer's angle, a number or an expression.
        betas: Each layer's list of mixer angles.
        measured: The qubit that each classical bit is read from, for those that are.
    """

    problem: IntegerGraphProblem
    qubits: list[Qubits]
    mixer: Mixer
    gammas: list[Any]
    betas: list[list[Any]]
    measured: dict[int, int]

    def angles(self, values: Mapping[Parameter, float]) -> Angles:
        """The angles at these values of the circuit's parameters."""

        def bind(angle: Any) -> Any:
            return angle.bind_all(values) if isinstance(angle, ParameterExpression) else angle

        flat = [bind(beta) for layer in self.betas for beta in layer] + [*map(bind, self.gammas)]
        return Angles.from_parameter_values(flat, len(self.gammas), self.mixer)


def read_layers(circuit: QuantumCircuit) -> RecognisedLayers:
    """Accept a state on each vertex, then layers of one separator and one mixer on every vertex."""
    gates, measured = _our_gates(circuit)
    prepared = {qubits: gate for gate, qubits in gates if isinstance(gate, Preparation)}
    rest = gates[len(prepared) :]
    if len({gate.vertex for gate, _ in gates}) > 1:
        raise NotRecognisedError("its gates differ in k or in encoding")
    label_qubits = {qubit for qubits in prepared for qubit in qubits}
    if not prepared or len(label_qubits) < sum(map(len, prepared)):
        raise NotRecognisedError("it does not start with one UniformLabels or LabelState a vertex")
    if not rest or not isinstance(first := rest[0][0], PhaseSeparator):
        raise NotRecognisedError("its initial state is not followed by a PhaseSeparator")

    joined = _vertices(*rest[0], prepared, label_qubits)
    gammas, betas, mixers, unmixed = [], [], list[tuple[MixerGate, Qubits]](), set[Qubits]()
    for gate, qubits in rest:
        vertices = _vertices(gate, qubits, prepared, label_qubits)
        if isinstance(gate, PhaseSeparator) and not unmixed:
            if vertices != joined or not _same_terms(gate.problem, first.problem):
                raise NotRecognisedError("its separators are for different graphs or scores")
            gammas.append(gate.params[0])
            unmixed = set(prepared)
        elif isinstance(gate, MixerGate) and vertices[0] in unmixed:
            if len(unmixed) == len(prepared):
                betas.append(gate.params)
            mixers.append((gate, vertices[0]))
            if (gate.mixer, gate.params) != (mixers[0][0].mixer, betas[-1]):
                raise NotRecognisedError("its mixers differ in kind, or in angle within a layer")
            unmixed.remove(vertices[0])
        else:
            raise NotRecognisedError("a layer is not one separator and one mixer on each vertex")
    if unmixed:
        raise NotRecognisedError("its last layer leaves a vertex without a mixer")
    order = list(dict.fromkeys([*joined, *prepared]))
    problem = _started(first.problem, [prepared[qubits] for qubits in order])
    return RecognisedLayers(
        problem, order, _common_mixer(mixers, prepared), gammas, betas, measured
    )


def remade(
    problem: IntegerGraphProblem, vertices: IntArray, edges: IntArray, sources: IntArray
) -> IntegerGraphProblem:
    """A problem on a new graph, whose vertices and edges take the terms of given old ones.

    An edge whose source is −1 has weight 0, and such a vertex has no bonus.
    """
    k, states = problem.k, problem.initial_state
    graph = EdgeList(tuple(range(len(vertices))), edges, np.append(problem.weights, 0.0)[sources])
    options: dict[str, Any] = {"label_encoding": problem.label_encoding}
    options["initial_state"] = None if states is None else states[vertices]
    if isinstance(problem, MaxKCutProblem):
        return MaxKCutProblem(graph, k, **options)
    if problem.bonuses is not None:
        options["bonus"] = np.vstack([problem.bonuses, np.zeros(k)])[vertices]
    new = IntegerGraphProblem(graph, k, score=np.zeros((k, k)), **options)
    if len(edges):
        new.scores = problem.scores[sources] if len(problem.scores) > 1 else problem.scores
    return new


def _started(problem: IntegerGraphProblem, gates: list[Preparation]) -> IntegerGraphProblem:
    """The problem in the state that ``gates`` prepare. Those beyond its vertices add lone ones."""
    vertices = np.arange(len(gates))
    vertices[problem.num_vertices :] = -1
    new = remade(problem, vertices, problem.edges, np.arange(problem.num_edges))
    rows = None
    if any(gate.state is not None for gate in gates):
        rows = [np.ones(problem.k) if gate.state is None else gate.state for gate in gates]
    new.initial_state = vertex_states(rows, new.vertices, problem.k)
    return new


def _same_terms(one: IntegerGraphProblem, other: IntegerGraphProblem) -> bool:
    parts = ["edges", "weights"]
    if not isinstance(one, MaxKCutProblem) or not isinstance(other, MaxKCutProblem):
        parts += ["scores", "bonuses"]
    return one is other or all(np.array_equal(getattr(one, p), getattr(other, p)) for p in parts)


def _common_mixer(gates: list[tuple[MixerGate, Qubits]], prepared: dict[Qubits, Any]) -> Mixer:
    """The gates' mixer, if each rotates about its vertex's state, or all about one other state."""

    def key(gate: MaxKCutGate) -> bytes | None:
        return None if gate.state is None else gate.state.tobytes()

    first = gates[0][0]
    mixer = get_mixer(first.mixer)
    if not mixer.follows_state or all(key(gate) == key(prepared[on]) for gate, on in gates):
        return mixer
    if mixer.angle_per_label or any(key(gate) != key(first) for gate, _ in gates):
        raise NotRecognisedError("a mixer rotates about a state other than its vertex's first")
    state = None if first.state is None else first.state[None]
    return Mixer(-mixer.generators(first.k, state)[0, 0])


def _our_gates(circuit: QuantumCircuit) -> tuple[list[tuple[MaxKCutGate, Qubits]], dict[int, int]]:
    """The gates with their qubits, and `RecognisedLayers.measured`."""
    gates, measured, spent = [], {}, set[int]()
    steps = _flattened(circuit, range(circuit.num_qubits), range(circuit.num_clbits))
    for gate, qubits, clbits in steps:
        if gate is None:
            measured[clbits[0]] = qubits[0]
            spent.update(qubits)
        elif spent.isdisjoint(qubits):
            gates.append((gate, qubits))
        else:
            raise NotRecognisedError("it measures a qubit and then acts on it")
    return gates, measured


def _flattened(
    circuit: QuantumCircuit, qubits: Sequence[int], clbits: Sequence[int]
) -> Iterator[tuple[MaxKCutGate | None, Qubits, Qubits]]:
    """Our gates, and None for each measurement, also from within wrappers such as ``to_gate()``."""
    place_of = dict(zip(circuit.qubits + circuit.clbits, [*qubits, *clbits], strict=True))
    for instruction in circuit.data:
        operation = instruction.operation
        on = tuple(place_of[qubit] for qubit in instruction.qubits)
        into = tuple(place_of[clbit] for clbit in instruction.clbits)
        kind = getattr(operation, "base_class", None)
        if (gate := recognise(operation)) or kind is Measure:
            yield gate, on, into
        elif kind in (Gate, Instruction) and operation.definition is not None:
            yield from _flattened(operation.definition, on, into)
        elif kind is not Barrier:
            raise NotRecognisedError(f"it holds the instruction {operation.name!r}")


def _vertices(
    gate: MaxKCutGate, qubits: Qubits, prepared: dict[Qubits, Any], label_qubits: set[int]
) -> list[Qubits]:
    """The qubits of each vertex that a gate acts on."""
    m = gate.vertex.width
    blocks = [qubits[m * i : m * i + m] for i in range(gate.num_vertices)]
    if not all(block in prepared for block in blocks):
        raise NotRecognisedError("a gate's qubits do not line up with those of the initial state")
    if not label_qubits.isdisjoint(qubits[m * gate.num_vertices :]):
        raise NotRecognisedError("it uses a label qubit as an ancilla")
    return blocks
