"""The phase separator in elementary gates."""

from qiskit.circuit import QuantumCircuit

from qiskit_maxkcut.circuits.phases import Angle, append_rotations
from qiskit_maxkcut.circuits.polynomial import (
    as_equalities,
    objective_polynomial,
    single_terms,
    terms_per_edge,
    vertex_of,
)
from qiskit_maxkcut.circuits.synthesis import Synthesis, rotations
from qiskit_maxkcut.model.problem import IntegerGraphProblem, MaxKCutProblem


def append_separator(
    circuit: QuantumCircuit, problem: IntegerGraphProblem, gamma: Angle, synthesis: Synthesis
) -> None:
    """Apply the separator to a circuit whose vertices start at qubit 0."""
    m, edges = problem.qubits_per_vertex, problem.edges
    if (equalities := as_equalities(problem)) and _compares_codes(problem, synthesis):
        top, weights = equalities
        mean, singles = single_terms(vertex_of(problem), problem.bonuses)
        constant = top - float(weights.sum()) + mean
        angle_of = {weight: gamma * weight for weight in set(weights.tolist())}
        for (u, v), weight in zip((m * edges).tolist(), weights.tolist(), strict=True):
            for bit in range(m):
                circuit.cx(u + bit, v + bit)
            synthesis.append_phase_unless_zero(circuit, range(v, v + m), angle_of[weight])
            for bit in range(m):
                circuit.cx(u + bit, v + bit)
    else:
        constant, singles, pairs = objective_polynomial(problem)
        synthesis.append_pairs(circuit, m, edges, pairs, gamma)
    for vertex, angles in enumerate(rotations(singles, m, gamma)):
        append_rotations(circuit, range(m * vertex, m * vertex + m), angles)
    circuit.global_phase += gamma * constant_phase(problem, constant)


def constant_phase(problem: IntegerGraphProblem, constant: float) -> float:
    """The separator's global phase at γ = 1, from the constant term of the objective."""
    # A cut's separator is 1 where all edges are cut.
    return constant - problem.total_weight if isinstance(problem, MaxKCutProblem) else constant


def separator_size(problem: IntegerGraphProblem, synthesis: Synthesis) -> int:
    """Roughly how many elementary gates the separator takes."""
    m = problem.qubits_per_vertex
    local = 0 if isinstance(problem, MaxKCutProblem) else 2 * problem.k * problem.num_vertices
    if as_equalities(problem) and _compares_codes(problem, synthesis):
        return local + problem.num_edges * (2 * m + synthesis.phase_size(m))
    return local + max(problem.num_edges, 1) * 2 * terms_per_edge(problem)


def _compares_codes(problem: IntegerGraphProblem, synthesis: Synthesis) -> bool:
    """Whether to tell equal labels by adding one code to the other, bit by bit."""
    return vertex_of(problem).is_dense and not synthesis.native_rzz
