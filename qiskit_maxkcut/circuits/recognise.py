"""Turn an instruction back into the gate of ours that it is, also after QPY."""

import cmath
from typing import Any

from qiskit.circuit import Gate, Operation, ParameterExpression, QuantumCircuit

from qiskit_maxkcut.circuits.gates import (
    BKKTMixer,
    GroverMixer,
    MaxKCutGate,
    PhaseSeparator,
    TransverseFieldMixer,
    UniformLabels,
)
from qiskit_maxkcut.circuits.phases import Angle
from qiskit_maxkcut.circuits.recipe import read_recipe
from qiskit_maxkcut.model.edges import simple_edges
from qiskit_maxkcut.model.problem import MaxKCutProblem

_CLASSES = {
    kind.NAME: kind
    for kind in (UniformLabels, PhaseSeparator, GroverMixer, TransverseFieldMixer, BKKTMixer)
}
# Binding an expression and computing the angle outright round differently.
_TOLERANCE = 1e-12


def recognise(operation: Operation) -> MaxKCutGate | None:
    """The gate of ours that ``operation`` is, with its k, graph and angles, or None.

    QPY loads our gates as plain ``Gate`` objects. Such a gate is rebuilt from the recipe in its
    definition, and accepted only if the two definitions agree gate by gate. A name is never enough.
    """
    kind = _CLASSES.get(operation.name)
    if kind is None or not isinstance(operation, Gate):
        return None
    if type(operation) is kind:
        return operation
    definition = operation.definition
    if definition is None:
        return None
    try:
        gate = _rebuild(kind, read_recipe(definition), operation)
        return gate if gate and _same_circuit(gate.definition, definition) else None
    except (LookupError, TypeError, ValueError, OverflowError):
        return None  # The recipe is missing, or is not one of ours.


def _rebuild(kind: Any, recipe: dict[str, Any], operation: Gate) -> MaxKCutGate | None:
    k, angles, options = recipe["k"], operation.params, {"label": operation.label}
    if kind in (PhaseSeparator, GroverMixer):
        options["synthesis"] = recipe["synthesis"]
    if kind is PhaseSeparator:
        count, ends = recipe["vertices"], recipe["edges"]
        if count > operation.num_qubits or not all(0 <= end < count for end in ends):
            return None
        edges = simple_edges(range(count), ends, recipe["weights"])
        gate = kind(MaxKCutProblem(edges, k), *angles, **options)
    else:
        gate = kind(k, *([angles] if kind is BKKTMixer else angles), **options)
    return gate if gate.num_qubits == operation.num_qubits else None


def _same_circuit(ours: QuantumCircuit, theirs: QuantumCircuit) -> bool:
    if len(ours) != len(theirs) or ours.num_qubits != theirs.num_qubits:
        return False
    our_qubit = dict(zip(theirs.qubits, ours.qubits, strict=True))
    for expected, found in zip(ours.data, theirs.data, strict=True):
        if not (
            found.is_standard_gate()
            and found.name == expected.name
            and tuple(our_qubit[qubit] for qubit in found.qubits) == expected.qubits
            and all(map(_same_angle, expected.params, found.params))
        ):
            return False
    return _same_angle(ours.global_phase, theirs.global_phase, periodic=True)


def _same_angle(ours: Angle, theirs: Angle, periodic: bool = False) -> bool:
    difference = 0.0 if ours == theirs else ours - theirs
    if isinstance(difference, ParameterExpression):
        # Equal expressions can be written differently. A linear one is zero if its parts are.
        slopes = [difference.gradient(parameter) for parameter in difference.parameters]
        if any(isinstance(s, ParameterExpression) or abs(s) > _TOLERANCE for s in slopes):
            return False
        difference = difference.bind_all(dict.fromkeys(difference.parameters, 0.0))
    if periodic:  # A global phase sums over all edges, and is kept modulo 2π.
        return abs(cmath.exp(1j * difference) - 1) < 1e-8
    return abs(difference) <= _TOLERANCE * (1 + (abs(ours) if isinstance(ours, float) else 0))
