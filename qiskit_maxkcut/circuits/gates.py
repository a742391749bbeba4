"""The gates of Max-k-Cut QAOA.

A label takes m = ⌈log₂ k⌉ qubits, lowest bit first. Codes from k to 2^m − 1 are spare, and no gate
here moves amplitude from a label to a spare code.
"""

import reprlib
from collections.abc import Iterable, Sequence
from typing import Any

from qiskit.circuit import Gate, Operation, ParameterExpression, QuantumCircuit

from qiskit_maxkcut.circuits.labels import uniform_labels
from qiskit_maxkcut.circuits.phases import Angle
from qiskit_maxkcut.circuits.recipe import attach_recipe
from qiskit_maxkcut.circuits.synthesis import (
    UNITARY_SYNTHESES,
    ancilla_count,
    append_bkkt_mixer,
    append_grover_mixer,
    append_separator,
    gates_per_edge,
    gates_per_vertex,
    require_gates_fit,
)
from qiskit_maxkcut.model.checks import check_choice, check_finite_array, check_instance, check_k
from qiskit_maxkcut.model.errors import MaxKCutError
from qiskit_maxkcut.model.mixers import check_mixer, qubits_per_vertex
from qiskit_maxkcut.model.problem import MaxKCutProblem


class MaxKCutGate(Gate):
    """What our gates share: k, a lazy definition that records its recipe, and an exact inverse."""

    NAME: str

    def __init__(
        self,
        k: int,
        angles: Sequence[Angle],
        label: str | None,
        num_vertices: int = 1,
        synthesis: str = "cx",
    ) -> None:
        if synthesis == "temporary-and":
            raise MaxKCutError(
                "The 'temporary-and' synthesis measures its ancillas, so it cannot be a gate. "
                "Pass it to qaoa_circuit or qaoa_ansatz, or use 'toffoli' here."
            )
        self.k = check_k(k)
        self.synthesis = check_choice("synthesis", synthesis, UNITARY_SYNTHESES)
        self.num_vertices = num_vertices
        self.num_ancillas = ancilla_count(self.k, synthesis)
        width = num_vertices * qubits_per_vertex(self.k) + self.num_ancillas
        super().__init__(self.NAME, width, [_check_angle(angle) for angle in angles], label=label)

    def validate_parameter(self, parameter: Any) -> Angle:
        """Refuse an angle that is not a finite real number, also when it is bound later."""
        return _check_angle(parameter)

    def inverse(self, annotated: bool = False) -> Operation:
        """The exact inverse: where the angles are numbers, the same gate with them negated."""
        # OpenQASM 3 export would apply the sign of a negated Parameter twice.
        if annotated or not self.params or self.is_parameterized():
            return super().inverse(annotated)
        inverse = self.copy()
        inverse.params = [-angle for angle in self.params]
        inverse.definition = inverse.label = None
        return inverse

    def _define(self) -> None:
        circuit = QuantumCircuit(self.num_qubits, name=self.NAME)
        self._append_gates(circuit, self.synthesis)
        attach_recipe(circuit, self._recipe())
        self.definition = circuit

    def _recipe(self) -> dict[str, Any]:
        return {"k": self.k, "synthesis": self.synthesis}

    def _append_gates(self, circuit: QuantumCircuit, synthesis: str) -> None:
        """Write this gate on the circuit's first qubits, with any ancillas on its last."""
        raise NotImplementedError


def _check_angle(angle: Any) -> Angle:
    if isinstance(angle, ParameterExpression):
        if angle.parameters:
            return angle
        angle = angle.numeric()
    value = check_finite_array("An angle", angle)
    if value.ndim:
        raise MaxKCutError(
            f"An angle must be one number or a Parameter, got {reprlib.repr(angle)}. "
            "A gate is one layer; qaoa_circuit builds several."
        )
    return float(value)


class UniformLabels(MaxKCutGate):
    """Take one vertex's qubits from all zeros to the uniform state over the labels 0 to k − 1.

    Args:
        k: The number of labels.
        label: A name to draw the gate under.

    >>> from qiskit.quantum_info import Statevector
    >>> Statevector(UniformLabels(3)).probabilities().round(3).tolist()
    [0.333, 0.333, 0.333, 0.0]
    """

    NAME = "maxkcut_labels"

    def __init__(self, k: int, *, label: str | None = None) -> None:
        super().__init__(k, [], label)

    def _append_gates(self, circuit: QuantumCircuit, synthesis: str) -> None:
        circuit.compose(uniform_labels(self.k), inplace=True)


class PhaseSeparator(MaxKCutGate):
    """The unitary ``exp(−iγ Σ w_uv [x_u = x_v])`` on all of a problem's vertices.

    Vertex i of ``problem.vertices`` is on qubits m·i to m·i + m − 1, lowest bit first.

    Args:
        problem: The graph and k.
        gamma: The angle γ, a number or a ``Parameter``.
        synthesis: ``"cx"``, ``"rzz"``, or ``"toffoli"``, which adds m − 1 last qubits to the gate.
            They must be 0, and are left so.
        label: A name to draw the gate under.

    >>> gate = PhaseSeparator(MaxKCutProblem([("a", "b"), ("b", "c")], k=3), 0.4)
    >>> gate.num_qubits, gate.definition.count_ops()["cx"]
    (6, 12)
    """

    NAME = "maxkcut_phase"

    def __init__(
        self,
        problem: MaxKCutProblem,
        gamma: Angle,
        *,
        synthesis: str = "cx",
        label: str | None = None,
    ) -> None:
        self.problem = check_instance("problem", problem, MaxKCutProblem)
        self.edges, self.weights = problem.edges, problem.weights
        super().__init__(problem.k, [gamma], label, problem.num_vertices, synthesis)

    def _recipe(self) -> dict[str, Any]:
        return super()._recipe() | {
            "vertices": self.num_vertices,
            "edges": self.edges.ravel().tolist(),
            "weights": self.weights.tolist(),
        }

    def _append_gates(self, circuit: QuantumCircuit, synthesis: str) -> None:
        require_gates_fit(
            len(self.edges) * gates_per_edge(self.k, synthesis),
            f"The separator of {len(self.edges)} edges at k={self.k}",
            "Use a smaller graph or k, or the 'toffoli' synthesis.",
        )
        append_separator(circuit, self.k, self.edges, self.weights, self.params[0], synthesis)


class GroverMixer(MaxKCutGate):
    """The unitary ``exp(−iβ |+⟩⟨+|)`` on one vertex, for the uniform state over k labels.

    It is the identity on spare codes.

    Args:
        k: The number of labels.
        beta: The angle β, a number or a ``Parameter``.
        synthesis: As for `PhaseSeparator`.
        label: A name to draw the gate under.
    """

    NAME = "maxkcut_grover"
    mixer = "grover"

    def __init__(
        self, k: int, beta: Angle, *, synthesis: str = "cx", label: str | None = None
    ) -> None:
        super().__init__(k, [beta], label, synthesis=synthesis)

    def _append_gates(self, circuit: QuantumCircuit, synthesis: str) -> None:
        append_grover_mixer(circuit, self.k, [0], self.params[0], synthesis)


class TransverseFieldMixer(MaxKCutGate):
    """The unitary ``exp(−i(β/2) Σ X)`` on one vertex's qubits.

    Args:
        k: The number of labels, a power of two.
        beta: The angle β, a number or a ``Parameter``.
        label: A name to draw the gate under.
    """

    NAME = "maxkcut_transverse"
    mixer = "transverse-field"

    def __init__(self, k: int, beta: Angle, *, label: str | None = None) -> None:
        super().__init__(k, [beta], label)
        check_mixer(self.mixer, self.k)

    def _append_gates(self, circuit: QuantumCircuit, synthesis: str) -> None:
        circuit.rx(self.params[0], range(self.num_qubits))


class BKKTMixer(MaxKCutGate):
    """The unitary ``Σ_c exp(+iβ_c) |c̃⟩⟨c̃|`` on one vertex, in the Fourier basis of its labels.

    The state c̃ has amplitude exp(2πi·c·x/k)/√k on label x. The gate is the identity on spare codes.

    Args:
        k: The number of labels.
        betas: The k angles, each a number or a ``Parameter``.
        label: A name to draw the gate under.
    """

    NAME = "maxkcut_bkkt"
    mixer = "bkkt"

    def __init__(self, k: int, betas: Iterable[Angle], *, label: str | None = None) -> None:
        try:
            angles = list(betas)
        except TypeError:
            angles = [betas]
        if len(angles) != check_k(k):
            raise MaxKCutError(f"At k={k} the bkkt mixer takes {k} angles, got {len(angles)}.")
        super().__init__(k, angles, label)

    def _append_gates(self, circuit: QuantumCircuit, synthesis: str) -> None:
        require_gates_fit(
            gates_per_vertex(self.k, self.mixer, synthesis),
            f"The bkkt mixer at k={self.k}",
            "Use the 'grover' mixer, or a k with more factors of two.",
        )
        append_bkkt_mixer(circuit, self.params)
