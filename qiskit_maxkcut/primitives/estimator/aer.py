"""Expectation values from Aer's statevector, for any circuit that fits."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from qiskit import transpile
from qiskit.circuit import Gate, Parameter, QuantumCircuit
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import SparseObservable, SparsePauliOp

from qiskit_maxkcut.circuits.ansatz import qaoa_circuit
from qiskit_maxkcut.model.angles import Angles
from qiskit_maxkcut.model.arrays import FloatArray
from qiskit_maxkcut.model.errors import MaxKCutError
from qiskit_maxkcut.model.memory import require_memory
from qiskit_maxkcut.model.problem import IntegerGraphProblem

_FEWEST_RUNS = 64


class AerCircuit:
    """A circuit without its final measurements and without the qubits that nothing touches.

    The ``observed`` qubits stay. ``remedy`` is what to tell the user if the rest does not fit.
    """

    def __init__(self, circuit: QuantumCircuit, observed: Iterable[int], remedy: str) -> None:
        dag = circuit_to_dag(circuit.remove_final_measurements(inplace=False))
        for name in ("barrier", "delay"):
            dag.remove_all_ops_named(name)
        idle = set(dag.idle_wires()) - {circuit.qubits[i] for i in (0, *observed)}
        active = [i for i, qubit in enumerate(circuit.qubits) if qubit not in idle]
        _require_qubits(len(active), remedy)
        dag.remove_qubits(*idle.intersection(circuit.qubits))
        self._circuit = dag_to_circuit(dag)
        self._position = {index: position for position, index in enumerate(active)}
        # Whether one run gives the exact state.
        self.is_unitary = _is_unitary(self._circuit)

    def expectations(
        self,
        values: Mapping[Parameter, float],
        observables: Sequence[SparseObservable],
        precision: float,
    ) -> tuple[FloatArray, FloatArray]:
        """Each observable's mean, and its standard error where measurements make runs differ."""
        # Aer ignores some gates' angles if it is left to bind them.
        bound = _translate(self._circuit.assign_parameters(values, strict=False))
        for number, observable in enumerate(observables):
            operator = self._operator(observable)
            bound.save_expectation_value(operator, bound.qubits, f"value {number}", pershot=True)

        def run(shots: int) -> FloatArray:
            data = _run(bound, shots)
            return np.array([data[f"value {number}"] for number in range(len(observables))])

        if self.is_unitary:
            return run(1)[:, 0], np.zeros(len(observables))
        samples = run(_FEWEST_RUNS)
        if precision and (needed := samples.var(axis=1).max() / precision**2) > _FEWEST_RUNS:
            require_memory(
                100 * needed * len(observables),
                f"Averaging {needed:.3g} runs of a circuit with measurements",
                "Ask for a coarser precision.",
            )
            samples = run(math.ceil(needed))
        return samples.mean(axis=1), samples.std(axis=1) / math.sqrt(max(1, samples.shape[1] - 1))

    def _operator(self, observable: SparseObservable) -> SparsePauliOp:
        terms = [
            (letters, [self._position[qubit] for qubit in qubits], coefficient.real)
            for letters, qubits, coefficient in observable.as_paulis().to_sparse_list()
        ]
        return SparsePauliOp.from_sparse_list(terms, self._circuit.num_qubits)


def distributions_on_aer(problem: IntegerGraphProblem, angles: Angles) -> FloatArray:
    """The joint distribution of each edge's labels, from the qubit circuit."""
    _require_qubits(problem.num_qubits, 'Use method="auto", which simulates no qubits.')
    if not problem.num_edges:
        return np.zeros((0, problem.k, problem.k))
    circuit, m = _translate(qaoa_circuit(problem, angles)), problem.qubits_per_vertex
    for number, ends in enumerate(problem.edges.tolist()):
        circuit.save_probabilities([m * v + i for v in ends for i in range(m)], f"edge {number}")
    data, codes = _run(circuit, 1), np.array(problem.encoding.codes(problem.k))
    both = codes[:, None] | codes << m
    return np.array([data[f"edge {number}"][both] for number in range(problem.num_edges)])


def _require_qubits(count: int, remedy: str) -> None:
    require_memory(17 * 2**count, f"Aer's statevector of {count} qubits", remedy)


def _is_unitary(circuit: QuantumCircuit) -> bool:
    for instruction in circuit.data:
        operation = instruction.operation
        if not isinstance(operation, Gate) and operation.name not in ("barrier", "delay"):
            inner = getattr(operation, "definition", None)
            if operation.name != "annotated" and (inner is None or not _is_unitary(inner)):
                return False
    return True


def _simulator() -> Any:
    from qiskit_aer import AerSimulator

    return AerSimulator(method="statevector")


def _translate(circuit: QuantumCircuit) -> QuantumCircuit:
    try:
        # Higher levels may move qubits, or drop gates that are nearly the identity.
        return transpile(circuit, _simulator(), optimization_level=0)
    except QiskitError as error:
        raise MaxKCutError(f"The circuit cannot be translated for Aer: {error}") from error


def _run(circuit: QuantumCircuit, shots: int) -> dict[str, Any]:
    result = _simulator().run(circuit, shots=shots, seed_simulator=0).result()
    if not result.success:
        raise MaxKCutError(f"Aer could not simulate the circuit: {result.status}")
    return result.data(0)
