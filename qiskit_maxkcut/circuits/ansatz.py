"""Whole QAOA circuits."""

from collections.abc import Sequence
from typing import Any

from qiskit.circuit import (
    AncillaRegister,
    ClassicalRegister,
    ParameterVector,
    QuantumCircuit,
    QuantumRegister,
)

from qiskit_maxkcut.circuits.gates import (
    BKKTMixer,
    GroverMixer,
    MaxKCutGate,
    PhaseSeparator,
    TransverseFieldMixer,
    UniformLabels,
)
from qiskit_maxkcut.circuits.phases import Angle
from qiskit_maxkcut.circuits.synthesis import (
    SYNTHESES,
    ancilla_count,
    append_grover_mixer,
    append_separator,
    gates_per_edge,
    gates_per_vertex,
    require_gates_fit,
)
from qiskit_maxkcut.model.angles import Angles
from qiskit_maxkcut.model.checks import check_choice, check_instance, check_integer
from qiskit_maxkcut.model.mixers import check_mixer
from qiskit_maxkcut.model.problem import MaxKCutProblem

# What a gate object of ours weighs, in elementary gates.
_GATE_OBJECT = 5


def qaoa_circuit(problem: MaxKCutProblem, angles: Angles, synthesis: str = "cx") -> QuantumCircuit:
    """The circuit that prepares a problem's QAOA state, with its labels not measured.

    Vertex i of ``problem.vertices`` is on qubits m·i to m·i + m − 1, lowest bit first, where
    m = ⌈log₂ k⌉. Ancillas come last, and end as 0.

    Args:
        problem: The graph and k.
        angles: The angles and their mixer.
        synthesis: ``"cx"`` needs no ancilla. ``"rzz"`` makes the separator of ZZ rotations.
            ``"toffoli"`` uses m − 1 ancillas, and ``"temporary-and"`` halves its Toffolis by
            measuring those ancillas into a one-bit register.

    >>> problem = MaxKCutProblem([("a", "b"), ("b", "c")], k=3)
    >>> dict(qaoa_circuit(problem, Angles([0.8], [-0.9])).count_ops())
    {'maxkcut_labels': 3, 'maxkcut_grover': 3, 'maxkcut_phase': 1}
    """
    check_instance("problem", problem, MaxKCutProblem)
    check_instance("angles", angles, Angles).check_labels(problem.k)
    _check_size(problem, angles.p, angles.mixer, synthesis)
    return _layers(problem, angles.gammas.tolist(), angles.betas.tolist(), angles.mixer, synthesis)


def qaoa_ansatz(
    problem: MaxKCutProblem, p: int, mixer: str = "grover", *, synthesis: str = "cx"
) -> QuantumCircuit:
    """`qaoa_circuit` with parameters for angles, in the order of `Angles.parameter_values`.

    Args:
        problem: The graph and k.
        p: The number of layers.
        mixer: ``"grover"``, ``"transverse-field"`` or ``"bkkt"``, which has k β's a layer.
        synthesis: As for `qaoa_circuit`.

    >>> ansatz = qaoa_ansatz(MaxKCutProblem([("a", "b")], k=3), p=2)
    >>> [parameter.name for parameter in ansatz.parameters]
    ['β[0]', 'β[1]', 'γ[0]', 'γ[1]']
    """
    k = check_instance("problem", problem, MaxKCutProblem).k
    p = check_integer("p, the number of layers,", p, 1)
    _check_size(problem, p, check_mixer(mixer, k), synthesis)
    betas = list(ParameterVector("β", p * k if mixer == "bkkt" else p))
    if mixer == "bkkt":
        betas = [betas[start : start + k] for start in range(0, p * k, k)]
    return _layers(problem, list(ParameterVector("γ", p)), betas, mixer, synthesis)


def _check_size(problem: MaxKCutProblem, p: int, mixer: str, synthesis: str) -> None:
    check_choice("synthesis", synthesis, SYNTHESES)
    layer = problem.num_edges * gates_per_edge(problem.k, synthesis)
    layer += problem.num_vertices * (gates_per_vertex(problem.k, mixer, synthesis) + _GATE_OBJECT)
    require_gates_fit(
        p * layer,
        f"The circuit of {p} layer(s) on {problem.num_edges} edges at k={problem.k}",
        "Use fewer layers or a smaller graph or k. MaxKCutEstimator.estimate needs no circuit.",
    )


def _layers(
    problem: MaxKCutProblem,
    gammas: Sequence[Angle],
    betas: Sequence[Any],
    mixer: str,
    synthesis: str,
) -> QuantumCircuit:
    k = problem.k
    circuit = QuantumCircuit(QuantumRegister(problem.num_qubits, "q"), name="qaoa")
    if ancillas := ancilla_count(k, synthesis):
        circuit.add_register(AncillaRegister(ancillas, "ancilla"))
    if synthesis == "temporary-and":
        if ancillas:
            circuit.add_register(ClassicalRegister(1, "uncompute"))
        else:
            synthesis = "cx"  # At k = 2 there is no AND to take.
    # A gate cannot hold a measurement, so the steps that have one are written out in place.
    measures = synthesis == "temporary-and"
    _append_to_each_vertex(circuit, problem, UniformLabels(k))
    for gamma, beta in zip(gammas, betas, strict=True):
        if measures:
            append_separator(circuit, k, problem.edges, problem.weights, gamma, synthesis)
        else:
            circuit.append(PhaseSeparator(problem, gamma, synthesis=synthesis), circuit.qubits)
        if mixer == "bkkt":
            _append_to_each_vertex(circuit, problem, BKKTMixer(k, beta))
        elif mixer == "transverse-field":
            _append_to_each_vertex(circuit, problem, TransverseFieldMixer(k, beta))
        elif measures:
            starts = range(0, problem.num_qubits, problem.qubits_per_vertex)
            append_grover_mixer(circuit, k, starts, beta, synthesis)
        else:
            _append_to_each_vertex(circuit, problem, GroverMixer(k, beta, synthesis=synthesis))
    return circuit


def _append_to_each_vertex(
    circuit: QuantumCircuit, problem: MaxKCutProblem, gate: MaxKCutGate
) -> None:
    m, qubits = problem.qubits_per_vertex, circuit.qubits
    ancillas = qubits[problem.num_qubits :] if gate.num_ancillas else []
    for start in range(0, problem.num_qubits, m):
        circuit.append(gate, qubits[start : start + m] + ancillas)
