import pickle

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm3
from qiskit.circuit import Parameter, ParameterVector
from qiskit.quantum_info import Operator, Statevector, random_statevector
from scipy.linalg import block_diag, expm

import qiskit_maxkcut as mk

PATH = [("b", "a", 0.7), ("c", "a", -1.3)]
BUILDERS = {
    "separator": lambda a: mk.PhaseSeparator(mk.MaxKCutProblem(PATH, 3), a[0]),
    "separator-rzz": lambda a: mk.PhaseSeparator(mk.MaxKCutProblem(PATH, 3), a[0], synthesis="rzz"),
    "grover": lambda a: mk.GroverMixer(5, a[0]),
    "grover-toffoli": lambda a: mk.GroverMixer(3, a[0], synthesis="toffoli"),
    "transverse": lambda a: mk.TransverseFieldMixer(4, a[0]),
    "bkkt": lambda a: mk.BKKTMixer(3, a),
    "labels": lambda a: mk.UniformLabels(7),
}
VALUES = [0.37, -1.1, 2.3]


def holding(gate):
    circuit = QuantumCircuit(gate.num_qubits)
    circuit.append(gate, circuit.qubits)
    return circuit


def bound(circuit):
    return circuit.assign_parameters(VALUES[: circuit.num_parameters])


def with_spare_codes(matrix):
    return block_diag(matrix, np.eye(2 ** (len(matrix) - 1).bit_length() - len(matrix)))


@pytest.mark.parametrize("k", [*range(2, 34), 100, 1000, 1023])
def test_uniform_labels(k):
    state = Statevector(mk.UniformLabels(k)).data
    assert np.abs(state - (np.arange(len(state)) < k) / np.sqrt(k)).max() < 1e-13


@pytest.mark.parametrize("synthesis", ["cx", "rzz"])
@pytest.mark.parametrize("k", [*range(2, 10), 16, 21])
def test_grover_mixer(k, synthesis):
    expected = with_spare_codes(expm(-0.8j * np.full((k, k), 1 / k)))
    found = Operator(mk.GroverMixer(k, 0.8, synthesis=synthesis)).data
    assert np.abs(found - expected).max() < 1e-13


def test_a_wide_grover_mixer_is_right_and_cheaper_than_its_parities():
    k, state = 300, random_statevector(512, seed=1)
    mixer = holding(mk.GroverMixer(k, Parameter("β"))).decompose()
    uniform = (np.arange(512) < k) / np.sqrt(k)
    expected = state.data + (np.exp(-1j * VALUES[0]) - 1) * uniform * (uniform @ state.data)
    assert np.abs(state.evolve(bound(mixer)).data - expected).max() < 1e-12
    assert mixer.count_ops()["cx"] < 510
    assert not {"cp", "mcphase", "crz"} & set(mixer.count_ops())


@pytest.mark.parametrize("k", [*range(2, 18), 24])
def test_bkkt_mixer(k):
    betas = np.random.default_rng(k).uniform(-3, 3, k)
    fourier = np.exp(2j * np.pi * np.outer(range(k), range(k)) / k) / np.sqrt(k)
    expected = with_spare_codes(fourier * np.exp(1j * betas) @ fourier.conj().T)
    assert np.abs(Operator(mk.BKKTMixer(k, betas)).data - expected).max() < 1e-11


@pytest.mark.parametrize(
    ("k", "edge", "mixer"),
    [(2, 2, 0), (3, 6, 4), (4, 6, 2), (5, 12, 10), (6, 12, 8), (7, 12, 12), (8, 12, 6)],
)
def test_cx_counts_with_unbound_angles(k, edge, mixer):
    angle = Parameter("θ")
    gates = mk.PhaseSeparator(mk.MaxKCutProblem([(0, 1)], k), angle), mk.GroverMixer(k, angle)
    for gate, count in zip(gates, (edge, mixer), strict=True):
        wide = [step.name for step in gate.definition if len(step.qubits) > 1]
        assert wide == ["cx"] * count


@pytest.mark.parametrize("k", [2, 3, 4, 8])
def test_only_rzz_gates_join_vertices_in_the_rzz_synthesis(k):
    problem = mk.MaxKCutProblem(PATH, k)
    circuit, m = mk.PhaseSeparator(problem, 0.3, synthesis="rzz").definition, (k - 1).bit_length()
    joining = [s.name for s in circuit if len({circuit.find_bit(q)[0] // m for q in s.qubits}) > 1]
    assert joining == ["rzz"] * 2 * (2**m - 1)


@pytest.mark.parametrize("name", BUILDERS)
def test_gates_bind_invert_draw_and_pickle(name):
    gate, unbound = BUILDERS[name](VALUES), holding(BUILDERS[name](ParameterVector("θ", 3)))
    unitary = Operator(gate)
    assert Operator(bound(unbound)) == unitary
    unbound.decompose()  # A definition that exists already must be bound too.
    assert Operator(bound(unbound)) == unitary
    assert Operator(gate.inverse()) == Operator(bound(unbound.inverse())) == unitary.adjoint()
    assert Operator(gate.inverse(annotated=True)) == unitary.adjoint()
    assert Operator(gate) == unitary == Operator(pickle.loads(pickle.dumps(gate)))
    assert gate.name in str(unbound.draw("text")).lower()


@pytest.mark.parametrize("name", BUILDERS)
def test_gates_survive_openqasm(name):
    unitary = Operator(BUILDERS[name](VALUES))
    unbound = holding(BUILDERS[name](ParameterVector("θ", 3)))
    for circuit, expected in [
        (bound(unbound), unitary),
        (unbound, unitary),
        (unbound.inverse(), unitary.adjoint()),
    ]:
        assert Operator(bound(qasm3.loads(qasm3.dumps(circuit)))).equiv(expected)


@pytest.mark.parametrize("mixer", ["grover", "bkkt"])
def test_layers_keep_their_own_angles_in_openqasm(mixer, random_angles):
    problem, angles = mk.MaxKCutProblem(PATH[:1], 3), random_angles(3, 2, mixer)
    circuit = mk.qaoa_circuit(problem, angles)
    ansatz = qasm3.loads(qasm3.dumps(mk.qaoa_ansatz(problem, 2, mixer)))
    for loaded in qasm3.loads(qasm3.dumps(circuit)), ansatz:
        values = angles.parameter_values()[: loaded.num_parameters]
        assert Statevector(loaded.assign_parameters(values)).equiv(Statevector(circuit))


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: mk.UniformLabels(1), "at least 2"),
        (lambda: mk.GroverMixer(3.0, 0.1), "integer"),
        (lambda: mk.GroverMixer(3, np.nan), "finite"),
        (lambda: mk.GroverMixer(3, 1j), "real"),
        (lambda: mk.GroverMixer(3, "0.3"), "real"),
        (lambda: mk.GroverMixer(3, [0.1, 0.2]), "one number"),
        (lambda: mk.GroverMixer(3, 0.1, synthesis="temporary-and"), "qaoa_circuit"),
        (lambda: mk.TransverseFieldMixer(3, 0.1), "power of two"),
        (lambda: mk.BKKTMixer(3, [0.1, 0.2]), "takes 3 angles, got 2"),
        (lambda: mk.BKKTMixer(3, 0.1), "takes 3 angles, got 1"),
        (lambda: mk.BKKTMixer(2**16 + 1, [0.0] * (2**16 + 1)).definition, "memory"),
        (lambda: mk.PhaseSeparator(PATH, 0.1), "MaxKCutProblem"),
    ],
)
def test_bad_input_is_refused(build, message):
    with pytest.raises(mk.MaxKCutError, match=message):
        build()
