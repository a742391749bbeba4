"""A reading against Qiskit's statevector and Aer's density matrix."""

import networkx as nx
import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import pauli_twirl_2q_gates
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Statevector, random_hermitian
from qiskit.transpiler import CouplingMap
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, ReadoutError, depolarizing_error, pauli_error

import qiskit_maxkcut as mk
from qiskit_maxkcut.noise.reading import read_circuit

KITE = [(0, 1, 1.0), (1, 2, 2.0), (0, 2, -0.7), (2, 3, 1.3)]
TWO_LAYERS = mk.Angles([0.5, 0.9], [-1.1, -0.6])
BASIS = ["cz", "rz", "sx", "x"]


def model_chances(model):
    """The chance of each string of levels, by brute force."""
    state = np.ones(())
    for row in model.states:
        state = np.multiply.outer(state, row)
    axes = list(range(model.num_vertices))
    for phases, unitaries in zip(model.phases, model.unitaries, strict=True):
        for edge, table in zip(model.edges.tolist(), phases, strict=True):
            state = np.einsum(state, axes, table, edge, axes)
        for vertex, unitary in enumerate(unitaries):
            state = np.moveaxis(np.tensordot(unitary, state, (1, vertex)), 0, vertex)
    return abs(state) ** 2


def read_chances(reading, model):
    """The chance of each value of the classical bits, without misreadings."""
    places = np.where(reading.clbits >= 0, 2.0**reading.clbits, 0).astype(int)
    values = np.zeros((), dtype=int)
    for codes, place in zip(reading.codes, places, strict=True):
        values = np.add.outer(values, (codes[:, None] >> np.arange(len(place)) & 1) @ place)
    return np.bincount(values.ravel(), model_chances(model).ravel(), places.sum() + 1)


def true_chances(circuit):
    measured = {
        circuit.find_bit(step.clbits[0]).index: circuit.find_bit(step.qubits[0]).index
        for step in circuit.data
        if step.name == "measure"
    }
    state = Statevector(circuit.remove_final_measurements(inplace=False))
    return state.probabilities([measured[bit] for bit in sorted(measured)])


def assert_read_exactly(circuit, **options):
    reading = read_circuit(circuit, **options)
    found = read_chances(reading, reading.ideal)
    np.testing.assert_allclose(found, true_chances(circuit), atol=1e-9)
    return reading


def own_bits(problem):
    return np.arange(problem.num_qubits).reshape(problem.num_vertices, -1)


def shape(reading):
    return reading.p, reading.levels, reading.edges.tolist()


@pytest.mark.parametrize("seed", range(12))
def test_any_circuit_is_read_exactly(seed):
    whole = QuantumCircuit(6, 6 - seed % 3).compose(random_circuit(6, 5, 3, seed=seed))
    qubits = np.random.default_rng(seed).permutation(6)[: whole.num_clbits]
    whole.measure(qubits.tolist(), whole.clbits)
    assert_read_exactly(whole)


@pytest.mark.parametrize("level", [0, 1, 3])
@pytest.mark.parametrize(("k", "gate"), [(2, "cz"), (3, "cx"), (4, "ecr"), (5, "cz")])
def test_plain_transpilation_keeps_the_graph_and_the_layers(line, measured, k, gate, level):
    problem = mk.MaxKCutProblem(KITE[: 4 if k < 5 else 3], k)
    circuit = measured(problem, TWO_LAYERS)
    circuit = transpile(circuit, line(9, gate), optimization_level=level, seed_transpiler=2)
    reading = assert_read_exactly(circuit, vertices=own_bits(problem))
    assert shape(reading) == (2, k, sorted(problem.edges.tolist()))


@pytest.mark.parametrize("gates", [["cz"], ["ecr"], ["cz", "rzz", "rx"]])
@pytest.mark.parametrize("k", [2, 3])
def test_the_vertices_of_a_routed_circuit_are_found(line, k, gates):
    problem = mk.MaxKCutProblem([*KITE, (3, 4, 0.4)][: 5 if k == 2 else 4], k)
    reading = assert_read_exactly(mk.device_circuit(problem, TWO_LAYERS, line(9, *gates)))
    assert shape(reading) == (2, k, sorted(problem.edges.tolist()))
    assert reading.clbits.tolist() == own_bits(problem).tolist()


@pytest.mark.parametrize("encoding", ["binary", "one-hot"])
@pytest.mark.parametrize("mixer", ["grover", "xy", "bkkt", "custom"])
def test_any_mixer_score_and_start(line, measured, random_angles, mixer, encoding):
    rng = np.random.default_rng(1)
    problem = mk.IntegerGraphProblem(
        KITE[:3],
        3,
        score={(u, v): rng.normal(size=(3, 3)) for u, v, _ in KITE[:3]},
        bonus=rng.normal(size=(3, 3)),
        initial_state=rng.normal(size=(3, 3)) + 1j * rng.normal(size=(3, 3)),
        label_encoding=encoding,
    )
    mixer = mk.Mixer(random_hermitian(3, seed=1).data) if mixer == "custom" else mixer
    circuit = transpile(measured(problem, random_angles(3, 2, mixer)), line(9), seed_transpiler=1)
    reading = assert_read_exactly(circuit, vertices=own_bits(problem))
    assert (reading.p, reading.levels) == (2, 3)


@pytest.mark.parametrize("k", [2, 3, 4])
@pytest.mark.parametrize(
    ("gammas", "betas"),
    [
        ([np.pi / 2], [-0.6]),
        ([np.pi], [-np.pi / 2]),
        ([0.5, 0.9], [-np.pi / 2, -np.pi / 2]),
        ([np.pi, 0.9], [-1.1, np.pi]),
        ([0, 2.5], [0.3, 0]),
    ],
)
def test_clifford_angles_add_no_layers(measured, k, gammas, betas):
    small = mk.MaxKCutProblem(nx.complete_graph(4), k)
    large = mk.MaxKCutProblem(nx.random_regular_graph(3, 14, seed=3), k)
    options = {
        "basis_gates": BASIS,
        "coupling_map": CouplingMap.from_grid(2, 4),
        "seed_transpiler": 1,
    }
    assert_read_exactly(transpile(measured(small, mk.Angles(gammas, betas)), **options))
    options["coupling_map"] = CouplingMap.from_grid(6, 5)
    circuit = transpile(measured(large, mk.Angles(gammas, betas)), **options)
    assert read_circuit(circuit, vertices=own_bits(large)).p <= len(gammas)


def test_large_angles_in_many_layers_add_no_layers(line):
    problem = mk.MaxKCutProblem(mk.named_graph("petersen"), 2)
    angles = mk.Angles([0.8, 0.9, 1.0, 1.15], [-1.2, -1.0, -0.8, -0.3])
    assert assert_read_exactly(mk.device_circuit(problem, angles, line(10))).p == 4


def test_ancillas_are_further_vertices(line, measured):
    problem = mk.MaxKCutProblem(KITE[:3], 3)
    circuit = transpile(measured(problem, TWO_LAYERS, "toffoli"), line(8), seed_transpiler=1)
    reading = assert_read_exactly(circuit, vertices=own_bits(problem))
    assert reading.clbits.tolist() == [[0, 1], [2, 3], [4, 5], [-1, -1]]


def test_a_borrowed_qubit_is_no_vertex():
    circuit = QuantumCircuit(3, 2)
    circuit.ry(0.7, [0, 2])
    circuit.cx([0, 2], 1)
    circuit.rz(0.4, 1)
    circuit.cx([0, 2], 1)
    circuit.rx(0.9, [0, 2])
    circuit.measure([2, 0], [0, 1])
    assert shape(assert_read_exactly(circuit)) == (1, 2, [[0, 1]])


def test_twirling_and_folding_change_only_the_noise(line):
    problem, device = mk.MaxKCutProblem(KITE, 3), line(8)
    circuit = mk.device_circuit(problem, TWO_LAYERS, device)
    folded = circuit.copy_empty_like()
    for step in circuit.data:
        for _ in range(3 if step.name == "cz" else 1):
            folded.append(step)
    twirled = pauli_twirl_2q_gates(circuit, "cz", seed=1, target=device.target)
    plain, *others = (read_circuit(c, device, idle=False) for c in (circuit, folded, twirled))
    for changed, other, factor in zip((folded, twirled), others, (3, 1), strict=True):
        assert_read_exactly(changed)
        assert shape(other) == shape(plain)
        ratio = other.rates[other.sources == 0].sum() / plain.rates[plain.sources == 0].sum()
        assert ratio == pytest.approx(factor, rel=0.01)


@pytest.mark.parametrize("synthesis", ["cx", "toffoli"])
def test_draws_average_to_the_noisy_distribution(line, measured, aer_chances, synthesis):
    problem = mk.MaxKCutProblem([(0, 1)], 3).warm_started([0, 2], 0.8)
    circuit = transpile(measured(problem, TWO_LAYERS, synthesis), line(5), seed_transpiler=1)
    model = NoiseModel(BASIS)
    model.add_all_qubit_quantum_error(depolarizing_error(0.01, 2), "cz")
    model.add_all_qubit_quantum_error(depolarizing_error(0.003, 1), ["sx", "x"])
    reading = read_circuit(circuit, AerSimulator(noise_model=model), vertices=own_bits(problem))
    models = reading.models(reading.draw(400, np.random.default_rng(1)))
    drawn = np.array([read_chances(reading, models[i]) for i in range(len(models))])
    errors, truth = drawn.std(axis=0) / 20, aer_chances(circuit, model)
    assert (abs(drawn.mean(axis=0) - truth) < 4 * errors + 1e-3).all()  # Some bins are rare.
    assert (abs(true_chances(circuit) - truth) > 8 * errors).any()


def test_a_fault_lands_on_its_own_qubit_and_axis():
    circuit = QuantumCircuit(3, 3)
    circuit.h(2)
    circuit.cx(1, 2)
    circuit.h(2)
    circuit.measure([2, 1, 0], [0, 1, 2])
    for fault, bit in [("ZI", 0), ("IX", 1)]:
        model = NoiseModel(["cx", "h"])
        model.add_quantum_error(pauli_error([(fault, 0.2), ("II", 0.8)]), "cx", [1, 2])
        model.add_readout_error(ReadoutError([[0.7, 0.3], [0.05, 0.95]]), [0])
        reading, rng = (
            read_circuit(circuit, AerSimulator(noise_model=model)),
            np.random.default_rng(1),
        )
        models = reading.models(reading.draw(4000, rng))
        levels = abs(models.unitaries[:, 0] @ models.states[..., None]).argmax(axis=2)[..., 0]
        expected = [0.2 * (bit == 0), 0.2 * (bit == 1), 0.3]
        np.testing.assert_allclose(
            reading.read_bits(levels, rng).mean(axis=0), expected, atol=0.025
        )


def test_what_cannot_be_read_is_refused(line, measured):
    problem = mk.MaxKCutProblem(KITE, 3)
    plain = measured(problem, TWO_LAYERS)
    branching = mk.qaoa_circuit(problem, TWO_LAYERS, "temporary-and").measure_all(inplace=False)
    late = plain.copy()
    late.x(0)
    for circuit, device, words in [
        (branching, None, "before its end"),
        (late, None, "before its end"),
        (mk.qaoa_circuit(problem, TWO_LAYERS), None, "measures nothing"),
        (mk.qaoa_ansatz(problem, 1).measure_all(inplace=False), None, "unbound"),
        (plain, line(8), "Transpile the circuit for this backend"),
        ([plain], None, "must be a QuantumCircuit"),
    ]:
        with pytest.raises(mk.MaxKCutError, match=words):
            read_circuit(circuit, device)
    wide = mk.MaxKCutProblem(nx.cycle_graph(40), 3)
    with pytest.raises(mk.MaxKCutError, match="toffoli"):
        read_circuit(measured(wide, TWO_LAYERS, "toffoli"), vertices=own_bits(wide))


def ramp(p):
    steps = np.arange(1, p + 1) / p
    return mk.Angles(1.1 * steps, -0.1 - 1.1 * steps[::-1])


@pytest.mark.parametrize(
    ("gates", "edges", "p"), [(["cz"], 3, 100), (["ecr"], 8, 5), (["cz", "rzz", "rx"], 5, 30)]
)
def test_deep_routes_keep_their_layers(line, gates, edges, p):
    """On a chain, the transpiler merges an edge's gates in two layers, a leaf's edge included."""
    weights = np.random.default_rng(p).choice([0.5, 1, 1.7, -0.8], edges)
    problem = mk.MaxKCutProblem([(v, v + 1, weight) for v, weight in enumerate(weights)], 2)
    for circuit in mk.device_circuits(problem, ramp(p), line(edges + 1, *gates)):
        reading = read_circuit(circuit, vertices=own_bits(problem))
        assert shape(reading) == (p, 2, problem.edges.tolist())
        found = read_chances(reading, reading.ideal)
        np.testing.assert_allclose(found, true_chances(circuit), atol=1e-7)


@pytest.mark.parametrize("edges", [4, 7])
def test_a_ramp_that_ends_in_faint_mixers_keeps_its_layers(line, edges):
    weights = np.random.default_rng(edges).choice([0.1, 0.2, 0.3, 0.5, 1], edges)
    problem = mk.MaxKCutProblem([(v, v + 1, weight) for v, weight in enumerate(weights)], 2)
    angles = mk.Angles(np.linspace(0.01, 1, 100), np.linspace(-1, -0.01, 100))
    circuit = mk.device_circuit(problem, angles, line(edges + 1, "cz"))
    assert shape(read_circuit(circuit, vertices=own_bits(problem)))[0] == 100
    exact = mk.MaxKCutEstimator().estimate(problem, angles).cut_fraction
    assert mk.predict(problem, circuit).cut_fraction == pytest.approx(exact, abs=1e-9)


@pytest.mark.parametrize("level", range(4))
@pytest.mark.parametrize("basis", [["r", "cz"], ["rxx", "rx", "ry", "rz"], ["iswap", "rz", "sx"]])
def test_other_providers_gates_keep_the_layers(measured, basis, level):
    problem = mk.MaxKCutProblem(KITE, 2 + level % 2)
    options = {"coupling_map": CouplingMap.from_line(problem.num_qubits), "seed_transpiler": 1}
    circuit = measured(problem, ramp(3 if level % 2 else 12))
    circuit = transpile(circuit, basis_gates=basis, optimization_level=level, **options)
    assert assert_read_exactly(circuit, vertices=own_bits(problem)).p == (3 if level % 2 else 12)


def test_faults_name_their_qubits_and_vertices(line):
    circuit = QuantumCircuit(5, 3)
    circuit.sx([0, 3, 4])
    circuit.cz(4, 3)
    circuit.sx([3, 4])
    circuit.measure([3, 0, 4], [0, 1, 2])
    reading = read_circuit(circuit, line(5), idle=False, vertices=[[0], [1], [2]])
    hit = {(0, -1): [0, 1, 0], (3, -1): [1, 0, 1], (4, -1): [1, 0, 1], (3, 4): [1, 0, 1]}
    assert set(map(tuple, reading.origins.tolist())) == set(hit)
    for origin, vertices in hit.items():
        rows = (reading.origins == origin).all(axis=1)
        assert reading.hits().toarray()[rows].any(axis=0).tolist() == vertices
