import pickle
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from matplotlib.figure import Figure
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, ReadoutError, coherent_unitary_error

import qiskit_maxkcut as mk
from qiskit_maxkcut.noise import reading
from qiskit_maxkcut.runners.noise_models import device_noise

PROBLEM = mk.MaxKCutProblem([("a", "b", 2.0), ("b", "c", 1.0), ("a", "c", 0.5)], 3)
ANGLES = mk.Angles([0.6], [-0.9])


@pytest.fixture(scope="module")
def device():
    pytest.importorskip("qiskit_ibm_runtime")
    return mk.get_backend("fake_nairobi")


@pytest.fixture(scope="module")
def circuit(device):
    return mk.device_circuit(PROBLEM, ANGLES, device)


@pytest.mark.parametrize(("simulator", "idle"), [("aer", False), ("maxkcut", True)])
def test_each_simulator_is_compared_with_its_own_noise(simulator, idle, device, circuit):
    check = mk.cross_check(PROBLEM, ANGLES, device, 8000, circuit=circuit, simulator=simulator)
    assert (check.agrees, check.agrees_with_prediction) == (False, True)
    assert (check.predicted.costs["idling"] > 0) == idle == check.sampled.idle_noise
    assert check.random_guess == pytest.approx(2 / 3)
    assert pickle.loads(pickle.dumps(check)).prediction_gap == check.prediction_gap


def test_twice_the_noise_is_flagged_on_aer_and_on_our_sampler(device, circuit):
    worse = mk.get_backend("fake_nairobi")
    for name in "cx", "sx", "x", "measure":
        for known in worse.target[name].values():
            known.error *= 2
    given = mk.get_backend("fake_nairobi")
    given.set_options(noise_model=device_noise(worse, circuit))
    for runner in given, mk.MaxKCutSampler(mk.read_noise(device, scale=2)):
        check = mk.cross_check(PROBLEM, ANGLES, runner, circuit=circuit)
        assert check.agrees_with_prediction is False
        assert check.prediction_gap < 0


def test_discarding_shots_does_not_change_the_verdict(device, circuit):
    kept, dropped = (
        mk.cross_check(PROBLEM, ANGLES, device, circuit=circuit, spare=spare)
        for spare in ("repair", "discard")
    )
    assert dropped.sampled.cut_fraction > kept.sampled.cut_fraction
    assert dropped.prediction_gap == kept.prediction_gap


def test_the_picture_has_four_values_and_every_edge(device, circuit):
    check = mk.cross_check(PROBLEM, ANGLES, device, circuit=circuit)
    lines = check.plot(Figure().add_subplot()).get_lines()
    assert [line.get_xdata()[0] for line in lines] == [
        check.analytic.cut_fraction,
        check.predicted.cut_fraction,
        check.sampled.cut_fraction,
        check.random_guess,
    ]
    edges = check.plot_edges(Figure().add_subplot())
    predicted, sampled = edges.get_lines()[0].get_xydata().T
    widths = [np.ptp(bar[:, 0]) / 2 for bar in edges.collections[0].get_segments()]
    assert widths == pytest.approx(check.predicted.edge_errors)
    assert predicted == pytest.approx(check.predicted.edge_probabilities)
    assert sampled @ PROBLEM.weights == pytest.approx(check.sampled.cut_value)


def test_noise_that_cannot_be_predicted_loses_no_shots():
    model = NoiseModel()
    model.add_all_qubit_quantum_error(coherent_unitary_error([[0.8, -0.6], [0.6, 0.8]]), "sx")
    check = mk.cross_check(PROBLEM, ANGLES, AerSimulator(noise_model=model), 100)
    assert (check.sampled.shots, check.agrees_with_prediction) == (100, None)
    assert "cannot be read as Pauli noise" in check.no_prediction_reason
    with pytest.raises(mk.MaxKCutError, match="no prediction to draw"):
        check.plot_edges()


def test_each_kind_of_analytic_error_enters_the_verdict_as_it_should():
    check = mk.cross_check(PROBLEM, ANGLES)
    spread = check.sampled.error

    def agrees(gap, **errors):
        value = check.sampled.cut_fraction + gap * spread
        analytic = replace(check.analytic, cut_fraction=value, exact=False, **errors)
        return mk.CrossCheck(analytic, check.sampled).agrees

    bound = {"error": 10 * spread}
    drawn = {"error": 0.75 * spread, "sampled_cones": 9}
    for limit, errors in (
        (14, bound),
        (5, drawn),
        (6, bound | {"_likely_error": lambda: 2 * spread}),
    ):
        assert agrees(limit - 0.1, **errors)
        assert not agrees(limit + 0.1, **errors)


def test_shots_of_another_problem_are_refused():
    with pytest.raises(mk.MaxKCutError, match="problem that was sampled"):
        mk.check_sample(
            mk.MaxKCutProblem(nx.cycle_graph(3), 3), mk.sample(PROBLEM, ANGLES, shots=10)
        )


@pytest.mark.parametrize(("simulator", "mitigate"), [("auto", False), ("maxkcut", True)])
def test_a_noisy_cross_check_reads_each_circuit_once(simulator, mitigate, device, monkeypatch):
    read, steps = [], reading.circuit.noisy_gates

    def counted(circuit, *arguments):
        read.append(circuit)
        return steps(circuit, *arguments)

    monkeypatch.setattr(reading.circuit, "noisy_gates", counted)
    check = mk.cross_check(PROBLEM, ANGLES, device, 200, simulator=simulator, mitigate=mitigate)
    assert check.agrees_with_prediction
    assert len(set(map(id, read))) == len(read)
    assert sum(each == check.sampled.circuit for each in read) == 1
    alone = mk.predict(
        PROBLEM, check.sampled.circuit, device, check.sampled.idle_noise, precision=0.003
    )
    assert check.predicted.costs == pytest.approx(alone.costs, abs=0.01)


def test_the_network_serves_where_exact_methods_give_out(maxkcut, tmp_path):
    chain = mk.MaxKCutProblem([(i, i + 1, 1 + i % 3 / 4) for i in range(59)], 2)
    ramp = np.linspace(0.05, 0.4, 20)
    angles = mk.Angles(ramp, -ramp[::-1])
    with pytest.raises(mk.TooLargeError):
        mk.MaxKCutEstimator().estimate(chain, angles)
    check = mk.check_sample(chain, mk.score_counts(chain, {"01" * 30: 90, "0" * 60: 10}, angles))
    assert (check.analytic.method, check.analytic.exact) == ("network", False)
    assert check.tolerance == pytest.approx(4 * check.sampled.error + check.analytic.error)
    nx.write_edgelist(nx.path_graph(60), tmp_path / "chain.txt", data=False)
    angles.save(tmp_path / "angles.json")
    arguments = "-k", 2, "--angles", tmp_path / "angles.json", "--max-seconds", 1e-3
    assert "(network, not exact" in maxkcut("check", tmp_path / "chain.txt", *arguments).out


def test_a_circuit_that_is_not_the_angles_is_warned_of(device, circuit):
    counts = mk.MaxKCutSampler(device).run([circuit], shots=500).result()
    right = mk.check_sample(PROBLEM, mk.score_counts(PROBLEM, counts, ANGLES, circuit, device))
    assert (right.circuit_check.agrees, right.verdict) == (True, "as predicted")
    unknown = mk.check_sample(PROBLEM, mk.score_counts(PROBLEM, counts, None, circuit))
    assert unknown.analytic.cut_fraction == pytest.approx(right.analytic.cut_fraction)
    halved = mk.Angles(ANGLES.gammas / 2, ANGLES.betas)
    with pytest.warns(UserWarning, match="Without noise the circuit cuts"):
        wrong = mk.check_sample(PROBLEM, mk.score_counts(PROBLEM, counts, halved, circuit))
    assert wrong.circuit_check.agrees is False
    with pytest.raises(mk.MaxKCutError, match="the angles or the circuit"):
        mk.check_sample(PROBLEM, mk.score_counts(PROBLEM, counts))


def test_twirled_measurements_are_predicted_to_misread_0_and_1_alike():
    pytest.importorskip("qiskit_ibm_runtime")
    model, device = NoiseModel(["rz", "sx", "x", "cx"]), mk.get_backend("fake_manila")
    model.add_all_qubit_readout_error(ReadoutError([[1, 0], [0.4, 0.6]]))
    device.set_options(noise_model=model)
    warm = mk.MaxKCutProblem([(0, 1)], 2).warm_started([1, 0], 0.99)
    for seed in 1, 2:
        shots = mk.sample(warm, ANGLES, device, 256, seed, twirling=True)
        check = mk.check_sample(warm, shots, calibration=AerSimulator(noise_model=model))
        assert not check.no_prediction_reason
        cut = check.analytic.cut_fraction
        assert check.predicted.cut_fraction == pytest.approx(0.5 + (cut - 0.5) * 0.6**2, abs=1e-3)


def test_the_verdict_says_which_way_by_how_much_and_where(device, circuit):
    noise = mk.read_noise(device)
    for scale, verdict in (0.4, "better"), (2, "worse"):
        check = mk.cross_check(
            PROBLEM, ANGLES, mk.read_noise(noise, scale=scale), 8000, circuit=circuit
        )
        assert check.verdict == verdict
        assert check.compare_noise().factor == pytest.approx(scale, rel=0.25)
        assert not check.compare_noise().standouts
    petersen, noise = mk.MaxKCutProblem(nx.petersen_graph(), 3), mk.read_noise("fake_kingston")
    circuit = mk.device_circuit(petersen, ANGLES, noise)
    measured = [circuit.find_bit(step.qubits[0]).index for step in circuit.data[-20:]]
    qubit = sorted(measured, key=lambda q: noise.misreadings(q).sum())[10]
    spoiled = replace(noise, factors={(reading.READOUT, (qubit,)): 15.0})
    shots = mk.sample(petersen, ANGLES, spoiled, 8000, circuit=circuit)
    check = mk.check_sample(petersen, shots, calibration=noise)
    assert [each[:2] for each in check.compare_noise().standouts] == [("readout", (qubit,))]
    (named,) = check.plot_chip(Figure().add_subplot()).get_legend().get_texts()
    assert named.get_text().startswith(f"readout on {qubit} ")


def test_less_noise_is_better_even_where_the_angles_cut_less_than_a_guess(device):
    angles = mk.Angles(ANGLES.gammas, -ANGLES.betas)
    check = mk.cross_check(PROBLEM, angles, mk.read_noise(device, scale=0.2), 8000)
    assert check.prediction_gap < 0
    assert check.verdict == "better"
