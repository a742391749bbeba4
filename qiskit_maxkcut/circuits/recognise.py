"""Turn an instruction back into the gate of ours that it is, also after QPY."""

import cmath

import numpy as np
from qiskit.circuit import Gate, Operation, ParameterExpression, QuantumCircuit
from qiskit.quantum_info import random_statevector

from qiskit_maxkcut.circuits.base_gate import MaxKCutGate
from qiskit_maxkcut.circuits.gates import GATES, MixerGate
from qiskit_maxkcut.circuits.phases import Angle
from qiskit_maxkcut.circuits.recipe import read_recipe

# Binding an expression and computing the angle outright round differently.
_TOLERANCE = 1e-12
_WIDEST_COMPARED = 12


def recognise(operation: Operation) -> MaxKCutGate | None:
    """The gate of ours that ``operation`` is, with its k, graph and angles, or None.

    QPY loads our gates as plain ``Gate`` objects. Such a gate is rebuilt from the recipe in its
    definition, and accepted only if the two definitions agree: gate by gate, or for a mixer in what
    they do to a random state. A name is never enough.
    """
    kind = GATES.get(operation.name)
    if kind is None or not isinstance(operation, Gate):
        return None
    if type(operation) is kind:
        return operation
    definition = operation.definition
    if definition is None:
        return None
    try:
        recipe = read_recipe(definition)
        if recipe.get("vertices", 1) > operation.num_qubits:
            return None
        gate = kind.from_recipe(recipe, operation.params)
        gate.label = operation.label
        if not gate.num_qubits == operation.num_qubits == definition.num_qubits:
            return None
        if _same_circuit(gate.definition, definition):
            return gate
        return gate if isinstance(gate, MixerGate) and _same_action(gate, definition) else None
    except (LookupError, TypeError, ValueError, OverflowError):
        return None  # The recipe is missing, or is not one of ours.


def _same_action(gate: MixerGate, theirs: QuantumCircuit) -> bool:
    """Eigenvectors, and Qiskit's circuits for them, differ between machines and versions."""
    ours = gate.definition
    if gate.num_qubits > _WIDEST_COMPARED or set(theirs.parameters) != set(ours.parameters):
        return False
    if not all(step.is_standard_gate() for step in theirs.data):
        return False
    values = np.random.default_rng(0).uniform(0.5, 1, ours.num_parameters)
    probe = random_statevector(2**gate.num_qubits, seed=0)
    first, second = (probe.evolve(each.assign_parameters(values)).data for each in (ours, theirs))
    return bool(np.abs(first - second).max() < 10 * _TOLERANCE)


def _same_circuit(ours: QuantumCircuit, theirs: QuantumCircuit) -> bool:
    if len(ours) != len(theirs):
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
        gradient = [difference.gradient(parameter) for parameter in difference.parameters]
        if any(isinstance(s, ParameterExpression) or abs(s) > _TOLERANCE for s in gradient):
            return False
        difference = difference.bind_all(dict.fromkeys(difference.parameters, 0.0))
    if periodic:  # A global phase sums over all edges, and is kept modulo 2π.
        return abs(cmath.exp(1j * difference) - 1) < 1e-8
    return abs(difference) <= _TOLERANCE * (1 + (abs(ours) if isinstance(ours, float) else 0))
