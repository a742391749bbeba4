import itertools
import pickle
import runpy
import time
from collections import Counter
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp

import qiskit_maxkcut as mk
from qiskit_maxkcut.evaluators.network import state
from qiskit_maxkcut.evaluators.network.cycles import cycles_by_length
from qiskit_maxkcut.evaluators.network.estimate import FACTORS
from qiskit_maxkcut.evaluators.network.plan import NetworkPlan
from qiskit_maxkcut.evaluators.network.state import network_distributions
from qiskit_maxkcut.model import costs
from qiskit_maxkcut.model.qudits import qaoa_model
from qiskit_maxkcut.model.threads import THREAD_LIMIT

BENCHMARKS = Path(__file__).parents[2] / "benchmarks"
HUB = [(0, v) for v in range(1, 8)] + [(1, 8)]
# General models, and cuts with a shift symmetry, with that of bit flips, and with both.
KINDS = [
    (2, 4, {}),
    (3, 2, {}),
    (2, 4, {"mixer": "grover", "score": "cut", "warm": False}),
    (3, 2, {"mixer": "bkkt", "score": "cut", "warm": False}),
    (4, 2, {"mixer": "transverse-field", "score": "cut", "warm": False}),
]


def ramp(p):
    times = (np.arange(p) + 0.5) / p
    return mk.Angles(times, 1.2 * (times - 1))


def weighted(graph, k):
    rng = np.random.default_rng(1)
    return mk.MaxKCutProblem([(u, v, rng.uniform(0.5, 1.5)) for u, v in graph.edges], k)


def network(problem, angles, **options):
    return mk.MaxKCutEstimator("network", **options).estimate(problem, angles)


def exact(problem, angles):
    return mk.MaxKCutEstimator("statevector").estimate(problem, angles)


@pytest.fixture
def benchmark(monkeypatch):
    monkeypatch.syspath_prepend(BENCHMARKS)
    return lambda name: runpy.run_path(BENCHMARKS / f"{name}.py")


@pytest.mark.parametrize(("k", "p", "kind"), KINDS)
def test_a_tree_with_a_hub_is_right_at_a_wide_bond_but_never_called_exact(k, p, kind, random_case):
    case = random_case(k, 10 if k < 4 else 9, p, 1, edges=HUB, **kind)
    found = network(case.problem, case.angles, max_bond=16)
    assert found.edge_distributions == pytest.approx(case.joints, abs=1e-8)
    assert abs(found.cut_value - case.value) / case.problem.scale < found.error < 1e-7
    assert (found.exact, found.method, found.bond) == (False, "network", min(16, k**p))
    assert found.likely_error == found.error


@pytest.mark.parametrize(
    ("k", "p", "kind"), [(2, 3, {}), (3, 2, {}), KINDS[3], (2, 3, KINDS[2][2])]
)
def test_one_cycle_through_a_hub_is_corrected_on_and_off_it(k, p, kind, random_case):
    case = random_case(k, 9, p, 2, edges=[*HUB, (8, 5)], **kind)
    plain = network_distributions([qaoa_model(case.problem, case.angles)], 9)[0]
    assert abs(plain - case.joints).max() > 1e-4
    found = network(case.problem, case.angles, max_bond=9)
    assert found.edge_distributions == pytest.approx(case.joints, abs=2e-6)


def test_a_deep_chain_equals_free_fermions(benchmark, brute_force_cuts):
    fermions = benchmark("network")["free_fermion_cuts"]
    short, chain = weighted(nx.path_graph(6), 2), weighted(nx.path_graph(30), 2)
    assert fermions(short.weights, ramp(5)) == pytest.approx(brute_force_cuts(short, ramp(5)))
    found = mk.MaxKCutEstimator(approximate=True).estimate(chain, ramp(60))
    misses = found.edge_probabilities - fermions(chain.weights, ramp(60))
    assert abs(misses @ chain.weights) / chain.scale < found.error < 1e-6


def test_models_side_by_side_and_on_threads_give_what_each_does_alone(random_case, monkeypatch):
    case = random_case(2, 9, 4, 3, edges=[*HUB, (8, 5)])
    scaled = [mk.Angles(x * case.angles.gammas, case.angles.betas) for x in (1, 0.7, 0.4)]
    models = [qaoa_model(case.problem, angles) for angles in scaled]
    alone = np.array([network_distributions([model], 4)[0] for model in models])
    monkeypatch.setattr(costs, "NETWORK_LAYER", 1.0)  # So that threads seem worthwhile.
    limit = THREAD_LIMIT.set(2)
    try:
        assert network_distributions(models, 4) == pytest.approx(alone, abs=1e-9)
        assert state.NetworkState(models[1], 4).distributions() == pytest.approx(alone[1], abs=1e-9)
    finally:
        THREAD_LIMIT.reset(limit)


@pytest.mark.parametrize("seed", range(3))
def test_every_cycle_is_found_once(seed):
    graph = nx.gnm_random_graph(9, 16, seed=seed)
    edges, found = np.array(graph.edges), Counter()
    for cycles, share in cycles_by_length(edges, 6, 10**6):
        assert share == 1
        assert (edges.ravel()[cycles ^ 1] == np.roll(edges.ravel()[cycles], -1, axis=1)).all()
        found.update(frozenset(row) for row in edges.ravel()[cycles].tolist())
    assert found == Counter(map(frozenset, nx.simple_cycles(graph, 6)))


def test_cycles_too_many_to_list_are_counted_by_a_sample():
    cycles, share = next(cycles_by_length(np.array(nx.complete_graph(40).edges), 3, 20_000))
    assert share < 0.5
    assert len(cycles) / share == pytest.approx(40 * 39 * 38 / 6, rel=0.25)


def test_cycles_bring_cubic_graphs_closer_to_the_statevector():
    misses, plain_misses = [], []
    for seed in range(3):
        problem = weighted(nx.random_regular_graph(3, 12, seed=seed), 3)
        truth, found = exact(problem, ramp(6)), network(problem, ramp(6), max_bond=8)
        misses.append(abs(found.cut_fraction - truth.cut_fraction))
        plain_misses.append(
            abs(NetworkPlan(problem, 6).quick_values([ramp(6)]) - truth.cut_fraction)
        )
        held = abs(found.edge_probabilities - truth.edge_probabilities) < found.edge_errors
        assert held.mean() > 0.8
        assert misses[-1] < found.error
    assert np.sum(misses) < np.sum(plain_misses) / 2
    assert not truth.edge_errors.any()


@pytest.mark.parametrize(
    ("graph", "k", "p"),
    [
        (nx.grid_2d_graph(4, 4), 2, 10),
        (nx.complete_graph(16), 2, 3),
        (nx.complete_bipartite_graph(8, 8), 2, 3),
    ],
)
def test_the_error_says_so_where_cycles_spoil_the_value(graph, k, p):
    problem = mk.MaxKCutProblem(graph, k)
    found, truth = network(problem, ramp(p), max_bond=8), exact(problem, ramp(p))
    assert abs(found.cut_fraction - truth.cut_fraction) < found.error
    assert (found.edge_distributions >= 0).all()


def test_the_error_says_so_where_the_series_of_cycles_diverges():
    problem, angles = mk.MaxKCutProblem(nx.grid_2d_graph(3, 6), 2), mk.known_angles(2, 3, 10)
    found, truth = network(problem, angles, max_bond=12), exact(problem, angles)
    assert 0.05 < abs(found.cut_fraction - truth.cut_fraction) < found.error


def test_the_factors_fit_a_sample_of_their_calibration(benchmark):
    point = benchmark("network_errors")["calibration_point"]
    cases = [("cubic", 4), ("4-regular", 5), ("lattice", 5), ("deep tree", 3), ("deep tree", 4)]
    shares = [error / (FACTORS @ symptoms) for error, symptoms in itertools.starmap(point, cases)]
    assert 0.2 < max(shares) < 1


def test_the_bond_grows_until_the_target_is_met(monkeypatch):
    monkeypatch.setattr(costs, "NETWORK_LAYER", 0.3)  # So that no bond is cheap enough to be free.
    problem, angles = weighted(nx.balanced_tree(2, 3), 2), mk.Angles([0.9] * 7, [-0.9] * 7)
    truth = exact(problem, angles).cut_fraction
    loose, tight = (network(problem, angles, target_error=x) for x in (0.1, 1e-3))
    assert loose.bond < tight.bond
    assert abs(tight.cut_fraction - truth) < tight.error < 1e-3 < loose.error


def test_a_time_limit_goes_by_the_clock(monkeypatch):
    problem, angles = weighted(nx.balanced_tree(2, 3), 2), ramp(12)
    unhurried = network(problem, angles, time_limit=3)
    monkeypatch.setattr(time, "perf_counter", itertools.count().__next__)  # A second a reading.
    hurried = network(problem, angles, time_limit=3)
    assert hurried.bond < unhurried.bond
    assert abs(hurried.cut_fraction - exact(problem, angles).cut_fraction) < hurried.error


@pytest.mark.parametrize("graph", [nx.path_graph(60), nx.cycle_graph(60), nx.ladder_graph(30)])
def test_a_refusal_names_the_network_and_approximate_turns_to_it(graph):
    problem = mk.MaxKCutProblem(graph, 2)
    with pytest.raises(mk.TooLargeError, match=r'method="network".*approximate=True'):
        mk.MaxKCutEstimator().estimate(problem, ramp(20))
    for limit in (None, 5):
        estimator = mk.MaxKCutEstimator(approximate=True, max_bond=4, time_limit=limit)
        assert estimator.estimate(problem, ramp(20)).method == "network"
    assert estimator.estimate(problem, ramp(1)).exact


def test_a_bond_that_does_not_fit_is_refused(monkeypatch):
    monkeypatch.setenv("MAXKCUT_MEMORY_GB", "1")
    with pytest.raises(mk.TooLargeError, match="smaller max_bond"):
        network(weighted(nx.petersen_graph(), 3), ramp(8), max_bond=1000)


@pytest.mark.parametrize("option", [{"max_bond": 0}, {"max_bond": 2.5}, {"target_error": -1}])
def test_bad_options_are_refused(option):
    with pytest.raises(mk.MaxKCutError, match=next(iter(option))):
        mk.MaxKCutEstimator("network", **option)


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("auto", {"max_bond": 8}),
        ("light-cone", {"target_error": 0.1, "approximate": True}),
        ("network", {"target_error": 0.1, "max_bond": 8}),
        ("network", {"max_cone_size": 9}),
    ],
)
def test_an_option_without_effect_is_pointed_out(method, options):
    with pytest.warns(UserWarning, match=f"{next(iter(options))} has no effect"):
        mk.MaxKCutEstimator(method, **options)


def test_no_edges_and_zero_weights_need_no_special_care():
    assert network(mk.MaxKCutProblem(nx.empty_graph(3)), ramp(3)).cut_value == 0
    problem = mk.MaxKCutProblem([(0, 1, 0.0), (1, 2, 1e150), (0, 2, 2e150)], 3)
    angles = mk.Angles(ramp(2).gammas / 1e150, ramp(2).betas)
    found = pickle.loads(pickle.dumps(network(problem, angles)))
    assert found.edge_distributions == pytest.approx(
        exact(problem, angles).edge_distributions, abs=1e-6
    )


def test_a_pub_gets_the_network_s_error_also_for_vertices_that_are_not_neighbours():
    problem = weighted(nx.path_graph(6), 2)
    observables = [problem.cut_operator(), SparsePauliOp("IIZIZI")]
    pub = (mk.qaoa_circuit(problem, ramp(3)), observables)
    found, truth = (
        mk.MaxKCutEstimator(method).run([pub]).result()[0] for method in ("network", "statevector")
    )
    assert (abs(found.data.evs - truth.data.evs) < found.data.stds).all()
    assert found.data.evs == pytest.approx(truth.data.evs, abs=1e-5)
    assert (found.metadata["method"], found.metadata["exact"]) == ("network", False)


def test_the_gradient_on_a_tree_is_that_of_the_statevector(random_case):
    case = random_case(2, 10, 2, 4, edges=HUB, mixer="bkkt")
    found, truth = (
        mk.MaxKCutEstimator(method).gradient(case.problem, case.angles)
        for method in ("network", "statevector")
    )
    for ours, theirs in zip(found, truth, strict=True):
        assert ours == pytest.approx(theirs, abs=2e-4)


def test_tuning_turns_to_the_network_and_does_not_exploit_it(benchmark):
    problem, start = weighted(nx.path_graph(36), 2), ramp(18)
    with pytest.raises(mk.TooLargeError, match="network"):
        mk.tune_angles(problem, 18, start=start, approximate=False)
    tuned = mk.tune_angles(problem, 18, start=start, max_iterations=1)
    truth = benchmark("network")["free_fermion_cuts"](problem.weights, tuned.angles)
    assert abs(tuned.cut_fraction - truth @ problem.weights / problem.scale) < tuned.error < 1e-3
    assert tuned.cut_fraction > tuned.start_cut_fraction + 0.001
    assert (tuned.method, tuned.exact, tuned.converged) == ("network", False, False)
