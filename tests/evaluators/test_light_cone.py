import itertools
import math
import os
import subprocess
import sys
import threading

import networkx as nx
import numpy as np
import pytest
from scipy.stats import unitary_group

import qiskit_maxkcut as mk
from qiskit_maxkcut.evaluators.light_cone import chunks, pairwise, planner
from qiskit_maxkcut.evaluators.light_cone.graph import ConeGraph
from qiskit_maxkcut.evaluators.methods import Options, make_plan
from qiskit_maxkcut.evaluators.statevector import edge_distributions
from qiskit_maxkcut.model.progress import SHOW_PROGRESS
from qiskit_maxkcut.model.qudits import QuditModel, qaoa_model
from qiskit_maxkcut.model.threads import THREAD_LIMIT

SMOOTH = mk.Angles([0.4, 0.7, 0.9], [-1.2, -0.9, -0.5])


def cone_plan(problem, angles):
    return make_plan(problem, angles.p, Options("light-cone"), mixer=angles.mixer)


def assert_equals_the_statevector(problem, angles):
    cones = cone_plan(problem, angles)
    whole = make_plan(problem, angles.p, Options("statevector"), mixer=angles.mixer)
    assert cones.distributions(angles) == pytest.approx(whole.distributions(angles), abs=1e-10)
    assert cones.gradient(angles)[1] == pytest.approx(whole.gradient(angles)[1], abs=1e-9)


@pytest.mark.parametrize("p", [1, 2, 3])
def test_one_plan_serves_many_models_and_some_edges(p, contract_everything):
    rng, k, n = np.random.default_rng(p), 2, 9
    edges, wanted = np.sort(list(nx.gnm_random_graph(n, 11, seed=2).edges)), [7, 2, 5, 2]
    cones = planner.plan_light_cones(k, n, edges, p, wanted)
    for _ in range(2):
        states = unitary_group.rvs(k, n, rng)[:, 0]
        phases = np.exp(1j * rng.normal(size=(p, len(edges), k, k)))
        unitaries = unitary_group.rvs(k, p * n, rng).reshape(p, n, k, k)
        labels = np.indices((k,) * n, sparse=True)
        psi = math.prod(states[v][labels[v]] for v in range(n))
        for tables, mixers in zip(phases, unitaries, strict=True):
            for table, (u, v) in zip(tables, edges, strict=True):
                psi = psi * table[labels[u], labels[v]]
            for mixer in mixers:
                psi = np.tensordot(psi, mixer, (0, 1))
        expected = [np.einsum(abs(psi) ** 2, range(n), pair) for pair in edges[wanted].tolist()]
        found = cones.edge_distributions(QuditModel(n, edges, states, phases, unitaries))
        assert found == pytest.approx(np.array(expected), abs=1e-10)


@pytest.mark.parametrize("differs", ["nothing", "weight", "score", "direction", "state", "bonus"])
@pytest.mark.parametrize("shape", ["triangles", "tree"])
def test_cones_are_shared_only_where_all_their_terms_agree(shape, differs, contract_everything):
    """A graph with many equal cones, in which one term sets some of them apart."""
    rng = np.random.default_rng(1)
    edges = list(nx.balanced_tree(2, 3).edges)
    if shape == "triangles":
        edges = [(a + i, a + (i + 1) % 3) for a in (0, 3, 6, 9) for i in range(3)]
        edges += [(0, 12), (3, 12), (6, 13), (9, 13), (12, 13)]
    graph = nx.empty_graph(rng.permutation(np.max(edges) + 1).tolist())
    graph.add_edges_from(edges, weight=1.0)
    scores = dict.fromkeys(edges, np.array([[0.3, 1.0], [-0.4, 0.1]]))
    states, bonuses = dict.fromkeys(graph, (1, 0.5j)), dict.fromkeys(graph, (0, 0.2))
    u, v = edges[4]
    graph.edges[u, v]["weight"] += differs == "weight"
    scores[u, v] = {"score": np.eye(2), "direction": scores[u, v].T}.get(differs, scores[u, v])
    states[v] = (1, -0.5j) if differs == "state" else states[v]
    bonuses[v] = (0, 0.9) if differs == "bonus" else bonuses[v]
    for score in (scores, np.array([[0.3, 1.0], [1.0, 0.1]])):
        problem = mk.IntegerGraphProblem(graph, 2, score=score, bonus=bonuses, initial_state=states)
        assert_equals_the_statevector(problem, mk.Angles([0.5, 0.9], [-1.1, -0.6]))


def test_equal_cones_that_are_simulated_keep_their_direction(monkeypatch):
    monkeypatch.setattr(planner, "plan_contraction", lambda *_: None)
    monkeypatch.setattr(planner, "statevector_seconds", lambda k, n, *_: 1e6 if n > 12 else 1)
    graph = nx.empty_graph(np.random.default_rng(0).permutation(14).tolist())
    graph.add_edges_from([*nx.path_graph(14).edges, (0, 2), (11, 13)])
    problem = mk.IntegerGraphProblem(graph, 2, score=[[0.3, 1.0], [1.0, 0.1]])
    assert_equals_the_statevector(problem, mk.Angles([0.5, 0.9], [-1.1, -0.6]))


@pytest.mark.parametrize(("k", "gamma"), [(2, np.pi / 2), (4, np.pi), (3, 2 * np.pi / 3), (3, 0)])
@pytest.mark.parametrize("p", [1, 2])
@pytest.mark.parametrize("is_cut", [True, False])
def test_slopes_hold_where_a_message_vanishes(k, gamma, p, is_cut, contract_everything):
    edges = [(0, 1, 1), (0, 2, 0.3), (0, 3, 0.6), (2, 3, 1), (3, 4, 0.8), (4, 5, 1), (4, 6, 0.4)]
    problem = mk.MaxKCutProblem(edges, k)
    if not is_cut:
        problem = mk.IntegerGraphProblem(edges, k, score=1 - np.eye(k))
    assert_equals_the_statevector(problem, mk.Angles([gamma, 0.7][:p], [-0.9, 0.0][:p]))


@pytest.mark.parametrize("p", [1, 2, 3])
def test_chunks_and_threads_change_nothing(p, random_case, contract_everything, monkeypatch):
    case = random_case(
        2, 10, p, 1, edges=[*nx.wheel_graph(5).edges, *nx.path_graph(range(4, 10)).edges]
    )
    monkeypatch.setattr(chunks, "CHUNK_ENTRIES", 40)
    limit = THREAD_LIMIT.set(3)
    try:
        assert_equals_the_statevector(case.problem, case.angles)
    finally:
        THREAD_LIMIT.reset(limit)


STAGED = """
import sys, numba, numpy as np, qiskit_maxkcut as mk
edges = [(0, 1, 1), (0, 2, 0.3), (0, 3, 0.6), (2, 3, 1), (3, 4, 0.8)]
problem = mk.IntegerGraphProblem(edges, 3, score=1 - np.eye(3))
angles, cones = mk.Angles([2 * np.pi / 3], [-0.9]), mk.MaxKCutEstimator("light-cone")
if sys.argv[1] == "value":
    cones.estimate(problem, angles)
else:
    numba.njit(fastmath={"contract"})(lambda a, b: a * b)(1j, 1j)  # As the tree formula does.
    whole = mk.MaxKCutEstimator("statevector")
    print(*(cones.gradient(problem, angles)[1] - whole.gradient(problem, angles)[1]))
"""


def test_slopes_hold_whatever_was_compiled_before_them(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    for stage in "value", "gradient":
        printed = subprocess.check_output([sys.executable, "-c", STAGED, stage], env=environment)
    assert abs(float(printed)) < 1e-9


def test_the_ways_of_large_tensors_change_nothing(random_case, contract_everything, monkeypatch):
    monkeypatch.setattr(pairwise, "_REUSE_FOR_BLAS", 1)
    monkeypatch.setattr(pairwise, "_INNER_LOOP", 3)
    for module in (chunks, pairwise):
        monkeypatch.setattr(module, "LARGEST_THREADED_ROW", 0)
    case = random_case(3, 6, 2, 1, edges=nx.complete_bipartite_graph(3, 3).edges)
    assert_equals_the_statevector(case.problem, case.angles)
    monkeypatch.setattr(chunks, "CHUNK_ENTRIES", 1)
    assert_equals_the_statevector(case.problem, case.angles)


@pytest.mark.parametrize("kind", [{}, {"mixer": "bkkt", "score": "cut", "warm": False}])
def test_a_path_that_cotengra_improved_is_quicker_and_gives_the_same(
    kind, random_case, monkeypatch
):
    import cotengra

    trees, from_path = [], cotengra.ContractionTree.from_path
    monkeypatch.setattr(
        cotengra.ContractionTree, "from_path", lambda *a, **k: trees.append(1) or from_path(*a, **k)
    )
    case = random_case(3, 14, 2, 1, edges=nx.random_regular_graph(3, 14, seed=1).edges, **kind)
    model = qaoa_model(case.problem, case.angles)
    graph, wanted = ConeGraph(3, 14, model.edges, 2, model.symmetry), np.arange(6)
    first = planner.Planner(graph, most_entries=3**8).plan(wanted)
    assert not trees
    improved = planner.Planner(graph, most_entries=3**8).plan(wanted, models=10**4)
    assert trees
    assert improved.seconds < first.seconds
    expected = edge_distributions(model, model.edges[wanted])
    assert improved.edge_distributions(model) == pytest.approx(expected, abs=1e-12)


def test_a_weighted_tree_is_exact_at_depth_4(random_angles, brute_force_cuts, contract_everything):
    rng, angles = np.random.default_rng(3), random_angles(3, 4)
    problem = mk.MaxKCutProblem([(v, int(rng.integers(v)), rng.normal()) for v in range(1, 11)], 3)
    found = mk.MaxKCutEstimator("light-cone").estimate(problem, angles).edge_probabilities
    assert found == pytest.approx(brute_force_cuts(problem, angles), abs=1e-10)


def test_a_large_graph_is_the_sum_of_its_cones(random_angles, brute_force_cuts):
    graph, angles = nx.random_regular_graph(3, 300, seed=4), random_angles(2, 2)
    problem = mk.MaxKCutProblem(graph, 2)
    found = mk.MaxKCutEstimator().estimate(problem, angles)
    assert (found.method, found.exact) == ("light-cone", True)
    on_tree = np.isclose(
        found.edge_probabilities, mk.tree_cut_fraction(2, 3, angles), atol=1e-12, rtol=0
    )
    assert 0 < (~on_tree).sum() < 100
    for edge in np.flatnonzero(~on_tree):
        ends = [problem.vertices[end] for end in problem.edges[edge]]
        near = nx.multi_source_dijkstra_path_length(graph, ends, cutoff=2)
        cone = mk.MaxKCutProblem([tuple(ends), *graph.subgraph(near).edges], 2)
        assert found.edge_probabilities[edge] == pytest.approx(brute_force_cuts(cone, angles)[0])


def test_cones_are_treated_as_trees_only_on_request(random_angles):
    graph = nx.complete_graph(30)
    graph.add_edges_from(nx.path_graph(range(30, 40)).edges)
    problem, angles = mk.MaxKCutProblem(graph, 3), random_angles(3, 2)
    with pytest.raises(mk.TooLargeError, match="approximate"):
        mk.MaxKCutEstimator().estimate(problem, angles)
    estimate = mk.MaxKCutEstimator("light-cone", approximate=True).estimate(problem, angles)
    assert not estimate.exact
    assert estimate.error > 0
    assert estimate.approximate_share == 435 / 444
    assert estimate.edge_probabilities[0] == pytest.approx(mk.tree_cut_fraction(3, 29, angles))


def test_the_bound_holds_for_any_score(random_case):
    case = random_case(3, 7, 2, 1, edges=nx.wheel_graph(7).edges)
    estimator = mk.MaxKCutEstimator("light-cone", approximate=True, max_cone_size=1)
    found = estimator.estimate(case.problem, case.angles)
    tables = make_plan(case.problem, 2, Options(), mixer=case.angles.mixer).observables
    extremes = [each(tables, axis=(1, 2)).sum() for each in (np.min, np.max)]
    assert 1e-6 < abs(found.cut_value - case.value) / case.problem.scale < found.error
    assert max(abs(found.cut_fraction - each) for each in extremes) <= found.error + 1e-12
    assert abs(found.cut_value - case.value) / case.problem.scale < found.likely_error


def test_the_likely_error_covers_the_true_one_and_is_far_below_the_bound():
    problem = mk.MaxKCutProblem(nx.icosahedral_graph(), 2)
    angles = mk.default_angles(problem, 3)[0]
    exact = mk.MaxKCutEstimator().estimate(problem, angles)
    estimator = mk.MaxKCutEstimator("light-cone", approximate=True, max_cone_size=4)
    found = estimator.estimate(problem, angles)
    assert 0.01 < abs(found.cut_fraction - exact.cut_fraction) < found.likely_error
    assert found.likely_error < found.error / 3
    assert exact.likely_error is None


@pytest.mark.parametrize("is_cut", [True, False])
def test_one_layer_with_too_many_labels_is_refused(is_cut, monkeypatch):
    monkeypatch.setenv("MAXKCUT_MEMORY_GB", "2")
    problem = mk.MaxKCutProblem(nx.complete_graph(3), 100_000)
    if not is_cut:
        problem = mk.IntegerGraphProblem(nx.complete_graph(3), 1000, score=np.eye(1000))
    with pytest.raises(mk.TooLargeError, match="fewer labels"):
        mk.MaxKCutEstimator("light-cone").estimate(problem, mk.Angles([0.4], [-0.9]))


def test_progress_runs_to_its_end(monkeypatch, capsys):
    monkeypatch.setattr(chunks, "_QUICK_SECONDS", 0)
    monkeypatch.setattr("qiskit_maxkcut.model.progress._QUIET_SECONDS", 0)
    problem = mk.MaxKCutProblem(nx.random_regular_graph(3, 60, seed=1), 3)
    shown = SHOW_PROGRESS.set(True)
    try:
        mk.MaxKCutEstimator().estimate(problem, mk.Angles([0.5, 0.9], [-1.1, -0.6]))
    finally:
        SHOW_PROGRESS.reset(shown)
    err = capsys.readouterr().err
    assert "Planning light cones: 100%" in err
    assert "Light cones: 100%" in err


def test_an_interruption_drops_the_chunks_that_are_left():
    started, threads, limit = itertools.count(), threading.active_count(), THREAD_LIMIT.set(2)

    def work(chunk):
        next(started)
        threading.Event().wait(0.01)
        raise KeyboardInterrupt

    try:
        with pytest.raises(KeyboardInterrupt):
            list(chunks.map_chunks(work, 2000, chunks.CHUNK_ENTRIES))
    finally:
        THREAD_LIMIT.reset(limit)
    assert next(started) < 2000
    assert threading.active_count() == threads
