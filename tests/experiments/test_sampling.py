import networkx as nx
import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.primitives import StatevectorSampler
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import CouplingMap
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, depolarizing_error
from qiskit_aer.primitives import SamplerV2

import qiskit_maxkcut as mk

ANGLES = mk.Angles([0.5], [-0.9])


def noise_on(gate, width=2):
    model = NoiseModel()
    model.add_all_qubit_quantum_error(depolarizing_error(0.05, width), gate)
    return model


def noisy_aer(gate="cx"):
    return AerSimulator(noise_model=noise_on(gate))


@pytest.mark.parametrize(
    "backend",
    [
        lambda: None,
        lambda: "aer",
        lambda: StatevectorSampler(seed=1),
        lambda: SamplerV2(seed=1),
        lambda: GenericBackendV2(10, coupling_map=CouplingMap.from_line(10), noise_info=False),
    ],
)
def test_each_edge_is_cut_as_often_as_brute_force_says(backend, lopsided, brute_force_cuts):
    problem = lopsided(3)
    check = mk.cross_check(problem, ANGLES, backend(), shots=8000)
    labels = check.sampled.labels
    shares = (labels[:, problem.edges[:, 0]] != labels[:, problem.edges[:, 1]]).mean(axis=0)
    assert shares == pytest.approx(brute_force_cuts(problem, ANGLES), abs=0.025)
    assert check.agrees
    assert check.sampled.spare_share == 0
    assert check.sampled.best.cut_value == problem.cut_value(check.sampled.best.labels) == 4.9


@pytest.mark.parametrize("synthesis", ["toffoli", "temporary-and", "rzz"])
def test_every_synthesis_agrees(synthesis, lopsided):
    assert mk.cross_check(lopsided(3), ANGLES, shots=400, synthesis=synthesis).agrees


@pytest.mark.parametrize("simulator", ["aer", "maxkcut"])
@pytest.mark.parametrize(
    ("mixer", "encoding"), [("custom", "binary"), ("grover", "one-hot"), ("xy", "one-hot")]
)
def test_a_general_problem_is_sampled_as_brute_force_says(mixer, encoding, simulator, random_case):
    problem, angles, _, value, joints = random_case(3, 4, 2, 5, mixer, label_encoding=encoding)
    check = mk.cross_check(problem, angles, shots=8000, simulator=simulator)
    shots = check.sampled
    for (u, v), joint in zip(problem.edges, joints, strict=True):
        counts = np.bincount(3 * shots.labels[:, u] + shots.labels[:, v], minlength=9)
        assert counts / 8000 == pytest.approx(joint.ravel(), abs=0.022)
    assert shots.cut_value == pytest.approx(value, abs=4 * shots.error * problem.scale)
    assert (check.agrees, check.predicted, check.agrees_with_prediction) == (True, None, None)
    assert shots.simulator.startswith({"aer": "Aer", "maxkcut": "MaxKCutSampler"}[simulator])


def test_an_invalid_one_hot_code_is_a_spare_code():
    problem = mk.MaxKCutProblem([(0, 1)], 3, label_encoding="one-hot")
    circuit = QuantumCircuit(6)
    circuit.x([1, 3, 4])
    circuit.measure_all()
    shots = mk.sample(problem, ANGLES, shots=300, circuit=circuit)
    assert (shots.spare_share, set(shots.labels[:, 0]), set(shots.labels[:, 1])) == (
        1,
        {1},
        {0, 1, 2},
    )


def test_aer_gives_way_where_it_is_slow():
    ring = mk.MaxKCutProblem(nx.cycle_graph(40), 3)
    check = mk.cross_check(ring, ANGLES, shots=1000)
    assert (check.sampled.simulator, check.agrees) == ("MaxKCutSampler (contraction)", True)
    with pytest.raises(mk.TooLargeError, match="80 qubits"):
        mk.sample(ring, ANGLES, simulator="aer")


def test_z_scores_are_standard_normal_over_200_seeds():
    problem = mk.MaxKCutProblem(nx.complete_graph(4), 3)
    scores = [mk.cross_check(problem, ANGLES, shots=500, seed=seed).z_score for seed in range(200)]
    assert abs(np.mean(scores)) < 0.2
    assert np.std(scores) == pytest.approx(1, abs=0.15)


def test_a_seed_fixes_the_shots(lopsided):
    first, again, other = (
        mk.sample(lopsided(3), ANGLES, shots=50, seed=s).labels for s in (1, 1, 2)
    )
    assert (first == again).all()
    assert (first != other).any()


def test_noise_is_caught_and_spare_codes_are_repaired_or_discarded():
    problem, angles = mk.MaxKCutProblem(nx.cycle_graph(3), 3), mk.known_angles(3, 3, 1)
    check = mk.cross_check(problem, angles, noisy_aer(), shots=2000, improve=True)
    repaired = check.sampled
    discarded = mk.sample(problem, angles, noisy_aer(), shots=2000, spare="discard")
    assert not check.agrees
    assert repaired.spare_share == discarded.spare_share > 0.1
    assert (repaired.shots, repaired.labels.max()) == (2000, 2)
    assert discarded.shots == 2000 - discarded.discarded == round(2000 * (1 - repaired.spare_share))
    assert repaired.improved.cut_fraction == 1 > repaired.cut_fraction


@pytest.mark.parametrize("gate", ["cz", "ecr", "rzz"])
def test_noise_on_any_one_two_qubit_gate_takes_effect(gate):
    problem = mk.MaxKCutProblem(nx.cycle_graph(3), 3)
    assert mk.sample(problem, ANGLES, noisy_aer(gate), shots=500).spare_share > 0.1


@pytest.mark.parametrize("place", ["backend_options", "run_options"])
def test_an_aer_sampler_may_hold_its_noise_in_either_of_its_options(place):
    problem = mk.MaxKCutProblem(nx.cycle_graph(3), 3)
    sampler = SamplerV2(seed=1, options={place: {"noise_model": noise_on("cz")}})
    check = mk.cross_check(problem, ANGLES, sampler, 2000)
    assert check.sampled.spare_share > 0.1
    assert check.agrees_with_prediction and not check.agrees


def test_noise_that_the_circuit_never_meets_is_named():
    problem, far = mk.MaxKCutProblem([(0, 1)], 2), NoiseModel()
    far.add_quantum_error(depolarizing_error(0.05, 2), "cx", [7, 8])
    for model, words in (noise_on("swap"), "swap"), (noise_on("t", 1), "t"), (far, "qubits .7, 8."):
        with pytest.warns(UserWarning, match=f"errors on {words} have no effect"):
            mk.sample(problem, ANGLES, AerSimulator(noise_model=model), shots=10)


def test_a_fake_device_keeps_the_noise_model_that_it_was_given():
    pytest.importorskip("qiskit_ibm_runtime")
    problem, fake = mk.MaxKCutProblem([(0, 1)], 3), mk.get_backend("fake_nairobi")
    fake.set_options(noise_model=NoiseModel())
    assert mk.sample(problem, ANGLES, fake, shots=500).spare_share == 0


def test_cvar_averages_the_best_shots(lopsided):
    sampled = mk.sample(lopsided(3), ANGLES, shots=100)
    assert sampled.cvar(0.4) == pytest.approx(np.sort(sampled.cut_fractions)[60:].mean())
    assert sampled.cvar(1) == pytest.approx(sampled.cut_fraction)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"shots": 1}, "shots"),
        ({"backend": "quantum"}, "backend name"),
        ({"backend": 3}, "BackendV2"),
        ({"spare": "ignore"}, "spare"),
        ({"simulator": "fast"}, "simulator"),
        ({"simulator": "maxkcut", "backend": SamplerV2()}, "cannot run this sampler"),
        ({"circuit": QuantumCircuit(10)}, "take 10 bits"),
        ({"circuit": QuantumCircuit(ClassicalRegister(10, "meas"))}, "measures 0"),
        ({"circuit": QuantumCircuit(10), "synthesis": "cx"}, "own synthesis"),
        ({"mitigate": True, "backend": noisy_aer(), "synthesis": "temporary-and"}, "amplify"),
        ({"twirling": True}, "IBM device"),
        ({"backend": GenericBackendV2(4, seed=1)}, "needs 10 qubits"),
        ({"backend": noisy_aer(), "max_seconds": 1e-3}, "would take"),
    ],
)
def test_bad_input_is_refused(options, message, lopsided):
    with pytest.raises(mk.MaxKCutError, match=message):
        mk.sample(lopsided(3), ANGLES, **options)
