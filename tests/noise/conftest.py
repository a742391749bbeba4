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
