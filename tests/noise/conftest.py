import numpy as np
import pytest
from qiskit import QuantumCircuit

import qiskit_maxkcut as mk


@pytest.fixture(scope="session")
def measured():
    """`qaoa_circuit` with its labels measured."""

    def make(problem, angles, synthesis="cx"):
        circuit = mk.qaoa_circuit(problem, angles, synthesis)
        whole = QuantumCircuit(circuit.num_qubits, problem.num_qubits).compose(circuit)
        whole.measure(range(problem.num_qubits), range(problem.num_qubits))
        return whole

    return make


@pytest.fixture(scope="session")
def aer_chances():
    """The chance of each value of a circuit's bits, from Aer's density matrix. No misreadings."""
    from qiskit_aer import AerSimulator

    def run(circuit, noise_model=None):
        qubit_of = {
            circuit.find_bit(step.clbits[0]).index: step.qubits[0]
            for step in circuit.data
            if step.name == "measure"
        }
        opened = circuit.copy_empty_like()
        for step in circuit.data:
            if step.name != "measure":
                opened.append(step)
        opened.save_probabilities([qubit_of[bit] for bit in sorted(qubit_of)])
        method = "density_matrix" if noise_model else "statevector"
        simulator = AerSimulator(method=method, noise_model=noise_model, max_parallel_threads=1)
        return np.array(simulator.run(opened).result().data()["probabilities"])

    return run


@pytest.fixture(scope="session")
def noisy_chain():
    """A weighted chain at k=2 with depolarising RZZ gates, and each edge's exact chance of a cut.

    The chain is free fermions, and a Pauli fault only changes signs in their covariance matrix.
    """
    from qiskit_aer import AerSimulator
    from qiskit_aer.noise import NoiseModel, depolarizing_error

    def make(size, p, error):
        weights = np.random.default_rng(size).choice([0.3, 0.7, 1.5], size - 1)
        problem = mk.MaxKCutProblem([(i, i + 1, w) for i, w in enumerate(weights)], 2)
        circuit, model = QuantumCircuit(size), NoiseModel(["rzz", "rx", "h"])
        model.add_all_qubit_quantum_error(depolarizing_error(error, 2), "rzz")
        circuit.h(range(size))
        modes = np.arange(2 * size)
        pairs = np.kron(np.eye(size), [[0, 1], [-1, 0]])

        def rotate(first, angle):
            both, (cos, sin) = [first, first + 1], (np.cos(angle), np.sin(angle))
            pairs[both] = [[cos, sin], [-sin, cos]] @ pairs[both]
            pairs[:, both] = pairs[:, both] @ [[cos, -sin], [sin, cos]]

        for layer in range(p):
            gamma, beta = (layer + 1) / p, 2 * (layer / p - 1)
            for i in [*range(0, size - 1, 2), *range(1, size - 1, 2)]:
                circuit.rzz(gamma * weights[i], i, i + 1)
                rotate(2 * i + 1, gamma * weights[i])
                # Modes that differ in how they commute with these qubits' Paulis lose the error.
                kinds = np.clip(modes, 2 * i - 1, 2 * i + 4)
                pairs *= np.where(kinds[:, None] == kinds, 1, 1 - error)
            circuit.rx(beta, range(size))
            for i in range(size):
                rotate(2 * i, beta)
        circuit.measure_all()
        return problem, circuit, AerSimulator(noise_model=model), (1 - np.diag(pairs, 1)[1::2]) / 2

    return make
