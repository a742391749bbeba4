"""Predictions against analytic values and Aer's density matrix."""

import itertools
import time
from functools import partial

import networkx as nx
import numpy as np
import pytest
from qiskit import transpile
from qiskit.circuit.library import RZGate
from qiskit.quantum_info import Statevector
from qiskit.transpiler import CouplingMap
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, ReadoutError, depolarizing_error

import qiskit_maxkcut as mk
from qiskit_maxkcut.evaluators.methods import Evaluator
from qiskit_maxkcut.evaluators.network.state import network_distributions
from qiskit_maxkcut.evaluators.shots.models import Models
from qiskit_maxkcut.noise.averaging import Clock, average
from qiskit_maxkcut.noise.prediction import predict
from qiskit_maxkcut.noise.reading import read_circuit
from qiskit_maxkcut.noise.scoring import CUT, Scorer

BASIS = ["cz", "rz", "sx", "x"]
TRIANGLE = mk.MaxKCutProblem([("b", "a", 1.0), ("a", "c", 2.0), ("b", "c", 0.6)], 3)
ANGLES = mk.Angles([0.55], [-1.0])
MISREAD = np.array([[0.98, 0.02], [0.07, 0.93]])


def figures(problem, chances, misread=None, spare="repair"):
    """The mean cut fraction, each edge's chance of being cut, and the share of spoiled shots."""
    k, width = problem.k, problem.num_qubits
    if misread is not None:
        chances = chances.reshape((2,) * width)
        for axis in range(width):
            chances = np.moveaxis(np.tensordot(misread, chances, (0, axis)), 0, axis)
    labels = problem.encoding.decode(k, np.arange(2**width)[:, None] >> np.arange(width) & 1)
    spoiled, chances = (labels < 0).any(axis=1), chances.ravel()
    share = chances @ spoiled
    if spare == "discard":
        chances = chances * ~spoiled / (1 - share)
    rows = np.where(labels[..., None] < 0, 1 / k, labels[..., None] == np.arange(k))
    joints = np.einsum("s,sea,seb->eab", chances, *(rows[:, end] for end in problem.edges.T))
    value = (joints * problem.scores).sum(axis=(1, 2)) @ problem.weights
    if problem.bonuses is not None:
        value += np.einsum("s,sva,va->", chances, rows, problem.bonuses)
    return value / problem.scale, 1 - np.einsum("eaa->e", joints), share


def noise_model(two=0.01, one=0.002, misread=MISREAD):
    model = NoiseModel(BASIS)
    model.add_all_qubit_quantum_error(depolarizing_error(two, 2), "cz")
    model.add_all_qubit_quantum_error(depolarizing_error(one, 1), ["sx", "x"])
    if misread is not None:
        model.add_all_qubit_readout_error(ReadoutError(misread))
    return model


@pytest.fixture(scope="module")
def routed(line):
    return mk.device_circuit(TRIANGLE, ANGLES, line(6))


@pytest.mark.parametrize(("vertices", "k", "p"), [(50, 3, 1), (50, 4, 2), (150, 2, 2), (34, 8, 1)])
def test_a_large_circuit_without_noise_gives_the_analytic_value(measured, vertices, k, p):
    problem = mk.MaxKCutProblem(nx.random_regular_graph(3, vertices, seed=1), k)
    angles = mk.known_angles(k, 3, p)
    options = {"layout_method": "trivial", "optimization_level": 2, "seed_transpiler": 1}
    grid = CouplingMap.from_grid(13, 12)
    circuit = transpile(measured(problem, angles), basis_gates=BASIS, coupling_map=grid, **options)
    found, analytic = predict(problem, circuit), mk.MaxKCutEstimator().estimate(problem, angles)
    assert found.cut_fraction == pytest.approx(analytic.cut_fraction, abs=1e-9)
    assert (found.error, found.draws) == (0, 0)
    assert found.spare_share < 1e-9


def test_altered_gates_are_followed(routed, aer_chances):
    turns = [index for index, step in enumerate(routed.data) if step.name == "rz"]
    pairs = [index for index, step in enumerate(routed.data) if step.name == "cz"]
    values = []
    for index in turns[5::17] + pairs[3::7]:
        altered, step = routed.copy(), routed.data[index]
        if step.name == "cz":
            del altered.data[index]
        else:
            altered.data[index] = step.replace(operation=RZGate(step.params[0] + 0.4))
        values.append(predict(TRIANGLE, altered).cut_fraction)
        assert values[-1] == pytest.approx(figures(TRIANGLE, aer_chances(altered))[0], abs=1e-9)
    assert np.ptp(values) > 0.05


@pytest.mark.parametrize("spare", ["repair", "discard"])
@pytest.mark.parametrize("encoding", ["binary", "one-hot"])
def test_with_pauli_noise_it_is_aers_mean(line, aer_chances, encoding, spare):
    scores = {(0, 1): [[0, 1, 3], [2, 0, 1], [1, 1, 0]]}
    problem = mk.IntegerGraphProblem([(0, 1)], 3, score=scores, bonus={1: [0, 1, 0.5]})
    problem = problem.warm_started([0, 2]).encoded(encoding)
    circuit, model = mk.device_circuit(problem, ANGLES, line(6)), noise_model(0.005, 0.001)
    fraction, edges, share = figures(problem, aer_chances(circuit, model), MISREAD, spare)
    found = predict(problem, circuit, AerSimulator(noise_model=model), spare=spare, precision=1e-3)
    assert 0 < found.error <= 1e-3
    assert found.cut_fraction == pytest.approx(fraction, abs=4 * found.error)
    assert found.noiseless - found.cut_fraction > 10 * found.error
    assert found.edge_probabilities == pytest.approx(edges, abs=0.01)
    assert found.spare_share == pytest.approx(share, abs=0.02)


@pytest.mark.parametrize("gates", [["ecr"], ["cz", "rzz", "rx"]])
def test_a_devices_calibration_gives_aers_mean(line, aer_chances, gates):
    device = line(6, *gates)
    circuit = mk.device_circuit(TRIANGLE, ANGLES, device)
    model = NoiseModel.from_backend(device)
    found = predict(TRIANGLE, circuit, device.target, idle=False, precision=1e-3)
    before_readout = found.cut_fraction + found.costs["readout"]
    truth = figures(TRIANGLE, aer_chances(circuit, model))[0]
    assert before_readout == pytest.approx(truth, abs=0.003)
    assert found.noiseless - truth > 0.015


def test_the_error_covers_the_truth_and_the_costs_add_up(routed, aer_chances):
    def truth(**noise):
        return figures(TRIANGLE, aer_chances(routed, noise_model(**noise)))[0]

    simulator = AerSimulator(noise_model=noise_model(misread=None))
    found = [predict(TRIANGLE, routed, simulator, seed=s, precision=0.006) for s in range(14)]
    scores = [(each.cut_fraction - truth()) / each.error for each in found]
    assert 0.5 < np.sqrt(np.mean(np.square(scores))) < 1.7
    for each in found:
        assert sum(each.costs.values()) == pytest.approx(each.noiseless - each.cut_fraction)
        assert each.costs["idling"] == each.costs["readout"] == 0
    ideal = found[0].noiseless
    for source, alone in [("two-qubit gates", truth(one=0)), ("one-qubit gates", truth(two=0))]:
        cost = np.mean([each.costs[source] for each in found])
        assert cost == pytest.approx(ideal - alone, rel=0.25)


def test_a_seed_fixes_the_draws(line, routed):
    first, again, other = (
        predict(TRIANGLE, routed, line(6), seed=seed, precision=0.01) for seed in (1, 1, 2)
    )
    assert first.cut_fraction == again.cut_fraction != other.cut_fraction


def test_vertices_and_edges_without_gates_are_scored(measured):
    graph = nx.Graph([(0, 1), (1, 2)])
    graph.add_node(3)
    problem = mk.IntegerGraphProblem(graph, 3, score=1 - np.eye(3), bonus={3: [0, 2, 1]})
    for angles in mk.Angles([0.7], [-0.9]), mk.Angles([0], [-0.9]):
        circuit = measured(problem, angles)
        chances = Statevector(mk.qaoa_circuit(problem, angles)).probabilities()
        assert predict(problem, circuit).cut_fraction == pytest.approx(figures(problem, chances)[0])


def test_bad_input_is_refused(line, routed, measured):
    larger = mk.MaxKCutProblem(nx.path_graph(4), 3)
    for arguments, options, words in [
        ((larger, routed), {}, "take 8 bits"),
        ((TRIANGLE, measured(larger, ANGLES)), {}, "take 6 bits"),
        ((routed, TRIANGLE), {}, "problem must be"),
        ((TRIANGLE, routed), {"spare": "keep"}, "spare must be"),
        ((TRIANGLE, routed), {"precision": 0}, "precision must be"),
        ((TRIANGLE, routed, line(6)), {"idle": "no"}, "idle must be"),
        ((TRIANGLE, routed, line(6)), {"max_seconds": 1e-4}, "raise max_seconds"),
    ]:
        with pytest.raises(mk.MaxKCutError, match=words):
            predict(*arguments, **options)


def test_a_rough_first_guess_is_corrected(line, aer_chances):
    problem = mk.MaxKCutProblem(nx.complete_graph(4), 2)
    circuit = mk.device_circuit(problem, mk.Angles([0.5, 0.9], [-1.1, -0.6]), line(4))
    reading = read_circuit(circuit, AerSimulator(noise_model=noise_model()))
    rough = Evaluator("network", 1e-4, partial(network_distributions, bond=4))

    class RoughFirst(Scorer):
        def evaluators(self, *limits):
            return [rough, *super().evaluators(*limits)]

    scorer, faultless = RoughFirst(problem, reading, False), Models.of(reading.ideal)
    guess, exact = (scorer.score(faultless, way)[0, CUT] for way in scorer.evaluators(1))
    assert abs(exact - guess) > 0.05
    found = average(problem, reading, scorer, 0.004, Clock(None), np.random.default_rng(1))
    fraction, edges, _ = figures(problem, aer_chances(circuit, noise_model()), MISREAD)
    assert found.fraction == pytest.approx(fraction, abs=4 * found.errors[0])
    assert 1 - np.einsum("eaa->e", found.joints) == pytest.approx(edges, abs=0.03)
    assert found.costs.sum() == pytest.approx(found.noiseless - found.fraction)


def test_each_edge_has_its_own_error(routed, aer_chances):
    simulator = AerSimulator(noise_model=noise_model())
    truth = figures(TRIANGLE, aer_chances(routed, noise_model()), MISREAD)[1]
    found = [predict(TRIANGLE, routed, simulator, seed=s, precision=0.01) for s in range(12)]
    scores = [(each.edge_scores - truth) / each.edge_errors for each in found]
    assert 0.6 < np.sqrt(np.mean(np.square(scores))) < 1.5
    assert all(each.edge_errors.mean() > each.error and each.exact for each in found)


@pytest.mark.parametrize("error", [0, 0.01])
def test_a_deep_chain_gives_the_value_of_free_fermions(noisy_chain, error):
    problem, circuit, simulator, truth = noisy_chain(40, 16, error)
    found = predict(problem, circuit, simulator, precision=0.006)
    assert (found.method, found.exact) == ("network", False)
    assert 0 < found.error < (0.007 if error else 1e-3)
    assert abs(found.cut_fraction - truth @ problem.weights / problem.scale) < 3 * found.error
    assert np.mean(abs(found.edge_scores - truth) < 3 * found.edge_errors + 1e-5) > 0.9


def test_drawing_stops_when_the_time_is_up(line, routed, monkeypatch):
    ticks = itertools.count(step=0.5)
    monkeypatch.setattr(time, "perf_counter", lambda: next(ticks))
    found = predict(TRIANGLE, routed, line(6), precision=1e-6, max_seconds=40)
    assert 30 < next(ticks) < 50
    assert found.draws > 8
    assert found.error > 1e-4
