import networkx as nx
import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, ReadoutError

import qiskit_maxkcut as mk
from qiskit_maxkcut.experiments.mitigation import extrapolate, mitigation_circuits

EDGE = mk.MaxKCutProblem([(0, 1)], 2)


def test_folding_keeps_the_unitary_in_the_devices_own_gates():
    circuit = QuantumCircuit(2)
    circuit.sx(0)
    circuit.rx(0.3, 1)
    circuit.rzz(0.7, 0, 1)
    circuit.rz(0.2, 0)
    circuit.ecr(0, 1)
    folded, _, _ = mitigation_circuits(circuit)
    assert Operator(folded).equiv(circuit)
    gates = {"sx": 3, "rx": 3, "rzz": 3, "ecr": 3, "rz": 3, "x": 2}
    assert folded.count_ops() == gates | {"barrier": 8}


@pytest.mark.parametrize("encoding", ["binary", "one-hot"])
def test_lopsided_readout_errors_are_undone_for_any_score(encoding, random_case):
    problem, angles, _, value, _ = random_case(3, 3, 1, 2, label_encoding=encoding)
    model = NoiseModel()
    for qubit in range(problem.num_qubits):
        up, down = 0.02 * qubit, 0.25 - 0.02 * qubit
        model.add_readout_error(ReadoutError([[1 - up, up], [down, 1 - down]]), [qubit])
    shots = mk.sample(problem, angles, AerSimulator(noise_model=model), 10000, mitigate=True)
    bias = abs(shots.cut_fraction - value / problem.scale)
    assert bias > 6 * shots.error
    assert shots.mitigated.readout_corrected == pytest.approx(value / problem.scale, abs=bias / 2)


def test_most_of_the_bias_goes_on_petersen():
    pytest.importorskip("qiskit_ibm_runtime")
    problem, angles = mk.MaxKCutProblem(nx.petersen_graph(), 3), mk.known_angles(3, 3, 1)
    shots = mk.sample(problem, angles, "fake_kingston", 8000, mitigate=True)
    assert shots.shots == 8000
    assert abs(shots.mitigated.cut_fraction - 0.858073) < 0.2 * (0.858073 - shots.cut_fraction)


def edge_bits(rng, cut, decay, shots=2000):
    """Bits of one edge whose lead over a random guess shrinks by ``decay`` a unit of noise."""
    bits = np.zeros((4, shots, 2), dtype=bool)
    bits[:2, :, 0] = rng.random((2, shots)) < 0.5 + (cut - 0.5) * decay ** np.array([[1], [3]])
    bits[3] = True
    return bits ^ (rng.random(bits.shape) < 0.05)


def test_the_standard_error_is_the_spread_over_runs():
    rng = np.random.default_rng(1)
    runs = [extrapolate(EDGE, edge_bits(rng, 0.9, 0.85), 3) for _ in range(100)]
    scores = [(run.cut_fraction - 0.9) / run.standard_error for run in runs]
    assert {run.method for run in runs} == {"exponential"}
    assert abs(np.mean(scores)) < 0.3
    assert np.std(scores) == pytest.approx(1, abs=0.2)


def test_a_signal_that_is_lost_gets_a_wide_error():
    found = extrapolate(EDGE, edge_bits(np.random.default_rng(1), 0.9, 0.2, 20000), 3)
    assert found.method == "linear"
    assert 10 * found.standard_error < 0.9 - found.cut_fraction < 2 * found.error


def test_a_dead_readout_loses_only_the_mitigated_value():
    model = NoiseModel()
    model.add_readout_error(ReadoutError([[1, 0], [1, 0]]), [1])
    with pytest.warns(UserWarning, match="Bit 1 reads much the same"):
        shots = mk.sample(EDGE, mk.Angles([1], [1]), AerSimulator(noise_model=model), mitigate=True)
    assert (shots.shots, shots.mitigated) == (4096, None)


def test_without_noise_the_mitigated_value_is_the_raw_one():
    shots = mk.sample(EDGE, mk.Angles([1], [1]), mitigate=True)
    assert (shots.mitigated.cut_fraction, shots.mitigated.method) == (shots.cut_fraction, "none")
