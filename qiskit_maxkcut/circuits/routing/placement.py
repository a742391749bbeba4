"""Rewrite a QAOA circuit along a route: its separators as the route, the rest where it leads."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from qiskit.circuit import Barrier, CircuitInstruction, Gate, QuantumCircuit, Qubit
from qiskit.circuit.library import CPhaseGate, CXGate, RZGate, RZZGate, XGate
from qiskit.quantum_info import Operator

from qiskit_maxkcut.circuits.base_gate import MaxKCutGate
from qiskit_maxkcut.circuits.gates import GATES, MixerGate, PhaseSeparator, Preparation
from qiskit_maxkcut.circuits.phases import append_rotations
from qiskit_maxkcut.circuits.polynomial import Terms, objective_polynomial, vertex_of
from qiskit_maxkcut.circuits.recognise import recognise
from qiskit_maxkcut.circuits.routing.moves import Interactions
from qiskit_maxkcut.circuits.routing.route import Route
from qiskit_maxkcut.circuits.routing.sites import best_positions, in_cx_gates, on_site
from qiskit_maxkcut.circuits.separator import constant_phase
from qiskit_maxkcut.circuits.synthesis import rotations
from qiskit_maxkcut.model.problem import IntegerGraphProblem

_YY = Operator.from_label("YY").data


@dataclass(frozen=True, eq=False)
class LayeredCircuit:
    """A circuit in which only separators of one graph join one vertex to another."""

    circuit: QuantumCircuit
    problem: IntegerGraphProblem  # The first separator's. Later ones may have other scores.
    label_bit: dict[Qubit, int]  # m·i + b for the qubit that holds bit b of vertex i.
    gates: list[MaxKCutGate | None]  # The gate of ours that each instruction is, if any.

    @classmethod
    def from_circuit(cls, circuit: QuantumCircuit) -> "LayeredCircuit | None":
        """The circuit's structure, or None if it is of any other form or has no edge."""
        gates = [recognise(instruction.operation) for instruction in circuit.data]
        layers = [
            (gate.problem, instruction.qubits)
            for gate, instruction in zip(gates, circuit.data, strict=True)
            if isinstance(gate, PhaseSeparator)
        ]
        if not layers or circuit.has_control_flow_op() or circuit.num_vars:
            return None
        problem, qubits = layers[0]
        if not problem.num_edges or not problem.num_qubits == len(qubits) == circuit.num_qubits:
            return None
        for other, other_qubits in layers:
            same_graph = np.array_equal(other.edges, problem.edges)
            if other_qubits != qubits or vertex_of(other) != vertex_of(problem) or not same_graph:
                return None
        bit = {qubit: index for index, qubit in enumerate(qubits)}
        for gate, step in zip(gates, circuit.data, strict=True):
            vertices = {bit[qubit] // problem.qubits_per_vertex for qubit in step.qubits}
            may_join = isinstance(gate, PhaseSeparator) or step.name == "barrier"
            if not may_join and len(step.qubits if step.clbits else vertices) > 1:
                return None
        return cls(circuit, problem, bit, gates)

    @property
    def num_layers(self) -> int:
        return sum(isinstance(gate, PhaseSeparator) for gate in self.gates)

    def first_layer(self) -> "LayeredCircuit":
        """The circuit up to its second separator, and its measurements."""
        second = [i for i, gate in enumerate(self.gates) if isinstance(gate, PhaseSeparator)][1]
        steps = self.circuit.data
        kept = [i for i, step in enumerate(steps) if i < second or step.name == "measure"]
        circuit = self.circuit.copy_empty_like()
        for index in kept:
            circuit._append(steps[index])
        return replace(self, circuit=circuit, gates=[self.gates[index] for index in kept])

    def interactions(self, use_rzz: bool) -> Interactions:
        """The edges and terms that a route must apply, gathered over all layers."""
        problems = {gate.problem for gate in self.gates if isinstance(gate, PhaseSeparator)}
        terms = {(a, b) for each in problems for a, b in objective_polynomial(each).pairs.parities}
        edges = tuple((u, v) for u, v in self.problem.edges.tolist())
        size, m = self.problem.num_vertices, self.problem.qubits_per_vertex
        return Interactions(size, m, edges, tuple(sorted(terms)), use_rzz)

    @cached_property
    def positions(self) -> tuple[int, ...]:
        """The position on its site of each bit of a label, as suits the preparation and mixer."""
        first = next(iter(self.label_bit))
        own = [s for s in self.circuit.data if first in s.qubits and _is_within_vertex(s)]
        circuits = [self.on_vertex(step) for step in own[:2]]
        return best_positions(self.problem.qubits_per_vertex, circuits)

    def on_vertex(self, step: CircuitInstruction) -> QuantumCircuit:
        """An instruction within one vertex, in elementary gates on that vertex's bits."""
        m = self.problem.qubits_per_vertex
        circuit, bits = QuantumCircuit(m), [self.label_bit[qubit] % m for qubit in step.qubits]
        gates = step.operation.definition if step.name in GATES else step.operation
        circuit.compose(gates, bits, inplace=True)
        return in_cx_gates(circuit) if m > 2 else circuit

    @property
    def preparations(self) -> list[Preparation]:
        """Each vertex's preparation, if nothing else precedes the first separator, or else none."""
        found, prepared = [], []
        for gate, instruction in zip(self.gates, self.circuit.data, strict=True):
            if isinstance(gate, PhaseSeparator):
                break
            if isinstance(gate, Preparation) and gate.vertex == vertex_of(self.problem):
                found.append(gate)
                prepared += instruction.qubits
            elif instruction.name != "barrier":
                return []
        return found if len(prepared) == len(set(prepared)) == self.circuit.num_qubits else []

    @property
    def starts_uniform(self) -> bool:
        """Whether the state before the first separator is uniform over codes 0 to k − 1."""
        found = self.preparations
        return bool(found) and all(g.state is None and g.vertex.is_counting for g in found)

    @property
    def avoids_last_code(self) -> bool:
        """Whether code 11 of two qubits is spare and never has amplitude, so its phase is free."""
        vertex = vertex_of(self.problem)
        return (
            (vertex.k, vertex.is_counting) == (3, True)
            and len(self.preparations) == sum(isinstance(g, Preparation) for g in self.gates) > 0
            and all(
                instruction.name in ("barrier", "measure")
                if gate is None
                else gate.vertex == vertex
                for gate, instruction in zip(self.gates, self.circuit.data, strict=True)
            )
        )

    def in_circuit_order(self, by_label_bit: list[int]) -> list[int]:
        """Reorder a value for each label bit into a value for each of the circuit's qubits."""
        return [by_label_bit[self.label_bit[qubit]] for qubit in self.circuit.qubits]


def follow_route(layered: LayeredCircuit, route: Route, routed: QuantumCircuit) -> list[int]:
    """Fill the empty device-wide circuit ``routed``, and return where each qubit ends.

    Alternate layers run the route backwards, so that no swaps are spent on returning.
    """
    m, bit_of = layered.problem.qubits_per_vertex, layered.label_bit
    untouched = set(route.before) if layered.starts_uniform and m <= 2 else set()
    steps: list[CircuitInstruction] = []
    # The elementary gates of each step that is a gate on one vertex.
    written: dict[int, list[CircuitInstruction]] = {}
    mixers, known = [], {}
    for gate, step in zip(layered.gates, layered.circuit.data, strict=True):
        if isinstance(gate, PhaseSeparator):
            constant, singles, pairs = objective_polynomial(gate.problem)
            routed.global_phase += gate.params[0] * constant_phase(gate.problem, constant)
            steps += _edge_steps(routed.qubits, route, gate, pairs, untouched)
            untouched.clear()
            route = route.reversed()
            for vertex, angles in enumerate(rotations(singles, m, gate.params[0])):
                append_rotations(circuit := QuantumCircuit(m), range(m), angles)
                site = [routed.qubits[q] for q in route.before[m * vertex : m * vertex + m]]
                steps += _moved(on_site(circuit, layered.positions), site)
            continue
        bits = [bit_of[qubit] for qubit in step.qubits]
        if gate or (m > 2 and _is_within_vertex(step)):
            # Vertices share their gates. Each is kept, so that its id stays its own.
            key = id(operation := step.operation), *(bit % m for bit in bits)
            if key not in known:
                known[key] = operation, on_site(layered.on_vertex(step), layered.positions)
            site = [routed.qubits[q] for q in route.before[bits[0] // m * m :][:m]]
            written[len(steps)] = _moved(known[key][1], site)
            routed.global_phase += known[key][1].global_phase
        if isinstance(gate, MixerGate) and not gate.is_parameterized():
            mixers.append(len(steps))
        steps.append(step.replace(qubits=[routed.qubits[route.before[bit]] for bit in bits]))
        if m == 1 and mixers[-1:] == [len(steps) - 1] and _nearly_commutes(step.operation):
            steps.append(CircuitInstruction(Barrier(1), steps[-1].qubits))
    if layered.avoids_last_code:
        for index, shortcut in _mixer_shortcuts(steps, mixers).items():
            written[index].insert(0, shortcut)
    for index, step in enumerate(steps):
        for each in written.get(index, [step]):
            routed._append(each)
    return layered.in_circuit_order(route.before)


def _nearly_commutes(mixer: Gate) -> bool:
    """Whether a qubit's mixer nearly commutes with the edges' terms.

    Qiskit would merge two layers of an edge across it, and round the result to another unitary.
    """
    return 1e-12 < abs(np.prod(Operator(mixer).data[0])) < 0.025


def _moved(circuit: QuantumCircuit, qubits: list[Qubit]) -> list[CircuitInstruction]:
    place = dict(zip(circuit.qubits, qubits, strict=True))
    return [step.replace(qubits=[place[qubit] for qubit in step.qubits]) for step in circuit.data]


def _is_within_vertex(step: CircuitInstruction) -> bool:
    """Whether it joins qubits of one vertex, given that the circuit is a `LayeredCircuit`."""
    return len(step.qubits) > 1 and step.name not in ("barrier", PhaseSeparator.NAME)


def _edge_steps(
    wires: list[Qubit], route: Route, separator: PhaseSeparator, pairs: Terms, untouched: set[int]
) -> list[CircuitInstruction]:
    """The edges' terms along a route. ``untouched`` qubits are still in the uniform state."""
    problem, gamma = separator.problem, separator.params[0]
    coefficients = {
        (tuple(edge), parities): value
        for edge, row in zip(problem.edges.tolist(), pairs.coefficients.tolist(), strict=True)
        for parities, value in zip(pairs.parities, row, strict=True)
    }
    vertex = {qubit: index // separator.vertex.width for index, qubit in enumerate(route.before)}
    steps, cx = [], CXGate()
    for name, qubits, edge, parities in route.gates:
        on = [wires[qubit] for qubit in qubits]
        if edge and parities:
            if (edge, parities) not in coefficients:
                continue
            angle = gamma * (-2 * coefficients[edge, parities])
            steps.append(CircuitInstruction((RZZGate if name == "rzz" else RZGate)(angle), on))
        elif untouched.issuperset(qubits) and vertex[qubits[0]] == vertex[qubits[1]]:
            # On the uniform state of 3 or 4 labels, a CX only moves the missing code 11.
            steps.append(CircuitInstruction(XGate(), on[1:]))
        else:
            steps.append(CircuitInstruction(cx, on))
        untouched.difference_update(qubits)
    return steps


def _mixer_shortcuts(
    steps: list[CircuitInstruction], mixers: list[int]
) -> dict[int, CircuitInstruction]:
    """For each mixer at k = 3, a phase on the spare code with which it takes two CX and not three.

    Qiskit merges the mixer with the gates around it on the same two qubits. A block U takes two CX
    if the trace of U·YY·Uᵀ·YY is real (Shende, Markov and Bullock, Phys. Rev. A 69, 062321).
    """
    site = {qubit: frozenset(steps[at].qubits) for at in mixers for qubit in steps[at].qubits}
    blocks: dict[object, list[int]] = {}  # The latest gates on each site alone.
    block_of, shortcuts, known = {}, {}, {}
    for index, step in enumerate(steps):
        sites = {site.get(qubit) for qubit in step.qubits}
        if len(sites) == 1 and isinstance(step.operation, Gate) and not step.is_parameterized():
            block_of[index] = blocks.setdefault(sites.pop(), [])
            block_of[index].append(index)
        for each in sites:
            blocks.pop(each, None)
    for index in mixers:
        pair, halves = steps[index].qubits, [np.eye(4), np.eye(4)]
        for at in block_of[index]:
            gate = steps[at].operation
            if (key := (id(gate), *map(pair.index, steps[at].qubits))) not in known:
                known[key] = gate, Operator(np.eye(4)).compose(gate, key[1:]).data
            halves[at >= index] = known[key][1] @ halves[at >= index]
        first, last = halves
        # Up to one-qubit gates, the phase 4φ on code 11 is exp(iφ ZZ), and `first` only permutes
        # codes and adds phases. So the trace is a·cos 2φ + b·sin 2φ.
        both = (last @ first, last @ np.diag([1, 1, 1, -1]) @ first)
        traces = np.array([np.trace(block @ _YY @ block.T @ _YY) for block in both])
        a, b = (traces / np.sqrt(np.linalg.det(both[0])) / [1, 1j]).imag
        shortcuts[index] = CircuitInstruction(CPhaseGate(2 * np.arctan2(-a, b)), pair)
    return shortcuts
