"""What all our gates share."""

import reprlib
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from qiskit.circuit import Gate, Operation, Parameter, ParameterExpression, QuantumCircuit

from qiskit_maxkcut.circuits.phases import Angle
from qiskit_maxkcut.circuits.recipe import attach_recipe
from qiskit_maxkcut.circuits.synthesis import PLAIN, Synthesis, get_synthesis, require_gates_fit
from qiskit_maxkcut.circuits.vertex import VertexQubits
from qiskit_maxkcut.model.checks import check_finite_array, check_k
from qiskit_maxkcut.model.encodings import get_encoding
from qiskit_maxkcut.model.errors import MaxKCutError
from qiskit_maxkcut.model.terms import unit_state


class MaxKCutGate(Gate):
    """A gate on whole vertices, with a lazy definition that records its recipe.

    Attributes:
        k: The number of labels.
        vertex: The qubits of one vertex.
        state: The k amplitudes that it prepares or gives a phase, or None for the uniform state.
        synthesis: The name of its synthesis.
        num_ancillas: Its last qubits, which must be 0 and are left so.
    """

    NAME: str

    def __init__(
        self,
        k: int,
        angles: Sequence[Angle],
        label: str | None,
        num_vertices: int = 1,
        synthesis: str = PLAIN.name,
        label_encoding: str = "binary",
        state: Any = None,
    ) -> None:
        if (method := get_synthesis(synthesis)).measures:
            raise MaxKCutError(
                f"The {synthesis!r} synthesis measures its ancillas, so it cannot be a gate. "
                "Pass it to qaoa_circuit or qaoa_ansatz, or use 'toffoli' here."
            )
        self.k = check_k(k)
        self.synthesis = synthesis
        self.num_vertices = num_vertices
        self.vertex = VertexQubits(self.k, get_encoding(label_encoding))
        self.state = None if state is None else unit_state("state", state, self.k)
        self.num_ancillas = method.ancillas(self.vertex)
        width = num_vertices * self.vertex.width + self.num_ancillas
        super().__init__(self.NAME, width, [_check_angle(angle) for angle in angles], label=label)

    def validate_parameter(self, parameter: Any) -> Angle:
        """Refuse an angle that is not a finite real number, also when it is bound later."""
        return _check_angle(parameter)

    def inverse(self, annotated: bool = False) -> Operation:
        """The exact inverse: if the gate has angles, the same gate with them negated."""
        if annotated or not self.params:
            return super().inverse(annotated)
        inverse = self._with_angles([-angle for angle in self.params])
        inverse.label = None
        return inverse

    def written(self, synthesis: Synthesis, spare_qubits: int = 0) -> QuantumCircuit:
        """This gate in elementary ones, by any synthesis whose ancillas fit on its last qubits."""
        synthesis = synthesis.suited_to(self.vertex)
        require_gates_fit(
            self._size(synthesis),
            f"The gate {self.NAME} at k={self.k}",
            "Use a smaller graph or k, the 'grover' mixer, or the 'toffoli' synthesis.",
        )
        circuit = QuantumCircuit(
            self.num_qubits + spare_qubits, int(synthesis.measures), name=self.NAME
        )
        self._append_gates(circuit, synthesis)
        return circuit

    @classmethod
    def from_recipe(cls, recipe: dict[str, Any], angles: Sequence[Angle]) -> Self:
        """The gate that wrote ``recipe`` into its definition."""
        raise NotImplementedError

    def _define(self) -> None:
        circuit = self.written(get_synthesis(self.synthesis))
        attach_recipe(circuit, self._recipe())
        self.definition = circuit

    def _recipe(self) -> dict[str, Any]:
        recipe: dict[str, Any] = {"k": self.k, "synthesis": self.synthesis}
        if self.vertex.encoding is not get_encoding("binary"):
            recipe["label_encoding"] = self.vertex.encoding.name
        if self.state is not None:
            recipe["state"] = self.state.view(float).tolist()
        return recipe

    def _with_angles(self, angles: Sequence[Angle]) -> Self:
        other = self.copy()
        other.params, other.definition = list(angles), None
        return other

    def _qasm_decomposition(self) -> Gate:
        """What Qiskit's OpenQASM exporters write in this gate's place.

        They take a definition's parameters, sorted by name, for the gate's arguments. So the
        definition must be in plain parameters that sort in order, whatever the call passes.
        """
        if not self.is_parameterized():
            return self
        digits = len(str(len(self.params)))
        names = [f"angle_{index:0{digits}}" for index in range(len(self.params))]
        gate = Gate(self.name, self.num_qubits, self.params)
        gate.definition = self._with_angles([*map(Parameter, names)]).definition
        return gate

    def _size(self, synthesis: Synthesis) -> int:
        """Roughly how many elementary gates it takes."""
        raise NotImplementedError

    def _append_gates(self, circuit: QuantumCircuit, synthesis: Synthesis) -> None:
        """Write this gate on the circuit's first qubits, with any ancillas on its last."""
        raise NotImplementedError


def recipe_options(recipe: dict[str, Any]) -> dict[str, Any]:
    """The encoding and the state in a recipe, as keyword arguments."""
    options = {"label_encoding": recipe.get("label_encoding", "binary")}
    if "state" in recipe:
        options["state"] = np.array(recipe["state"], dtype=float).view(complex)
    return options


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
