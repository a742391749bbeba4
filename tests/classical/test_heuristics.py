import csv
from itertools import product

import networkx as nx
import numpy as np
import pytest

import qiskit_maxkcut as mk


def random_problem(k, size, edges, seed, scale=1.0):
    rng, graph = np.random.default_rng(seed), nx.gnm_random_graph(size, edges, seed=seed)
    nx.set_edge_attributes(graph, {e: scale * rng.normal(0.5) for e in graph.edges}, "weight")
    return mk.MaxKCutProblem(nx.relabel_nodes(graph, lambda v: f"v{v}"), k)


def assert_local_optimum(problem, cut):
    assert cut.cut_value == problem.cut_value(cut.labels)
    for vertex, label in product(problem.vertices, range(problem.k)):
        moved = problem.cut_value(cut.labels | {vertex: label})
        assert moved <= cut.cut_value + 1e-12 * problem.absolute_weight


@pytest.mark.parametrize("seed", range(8))
def test_dsatur_ends_at_a_local_optimum_on_real_weights(seed):
    problem = random_problem(2 + seed % 4, 30, 100, seed, scale=10.0 ** (5 * seed - 20))
    assert_local_optimum(problem, mk.dsatur(problem))
    assert mk.dsatur(problem).cut_value >= mk.dsatur(problem, improve=False).cut_value


def test_dsatur_colours_bipartite_graphs_as_brelaz_proved():
    graph = nx.bipartite.random_graph(40, 50, 0.06, seed=1)
    assert mk.dsatur(mk.MaxKCutProblem(graph, 2), improve=False).cut_fraction == 1


def test_dsatur_gives_the_papers_gset_table(shared_data):
    with (shared_data / "gset_max3cut.csv").open() as lines:
        rows = list(csv.DictReader(lines))
    assert len(rows) == 71
    for row in rows:
        problem = mk.MaxKCutProblem.from_file(shared_data / "gset" / f"{row['instance']}.txt", 3)
        assert mk.dsatur(problem).cut_value == int(row["dsatur_cut"]), row["instance"]


@pytest.mark.parametrize(("k", "size"), [(2, 14), (3, 9), (4, 8)])
@pytest.mark.parametrize("scale", [1e-9, 1.0, 1e12])
def test_annealing_finds_the_optimum_by_enumeration(k, size, scale):
    problem = random_problem(k, size, 3 * size, size, scale)
    best = problem.cut_values(list(product(range(k), repeat=size))).max()
    for budget in {"sweeps": 300}, {"seconds": 0.05}:
        cut = mk.anneal(problem, **budget)
        assert cut.cut_value == pytest.approx(best, rel=1e-9)
        assert_local_optimum(problem, cut)


def test_annealing_reaches_mohs_cut_on_g1(shared_data):
    problem = mk.MaxKCutProblem.from_file(shared_data / "gset" / "G1.txt", 3)
    assert mk.anneal(problem, sweeps=10_000).cut_value >= 0.9995 * 15165


def test_sweeps_are_repeatable_on_any_number_of_threads(monkeypatch):
    problem, cuts = random_problem(3, 300, 1500, 1), []
    for threads in "1", "3":
        monkeypatch.setenv("NUMBA_NUM_THREADS", threads)
        cuts.append(mk.anneal(problem, sweeps=2500))
    assert cuts[0] == cuts[1]
    assert mk.anneal(problem, sweeps=20, seed=1) != mk.anneal(problem, sweeps=20, seed=2)
    assert cuts[0].cut_value > mk.dsatur(problem).cut_value


@pytest.mark.parametrize("solve", [mk.dsatur, lambda problem: mk.anneal(problem, sweeps=200)])
def test_corner_cases(solve):
    assert solve(mk.MaxKCutProblem(nx.empty_graph(3), 3)).cut_value == 0
    assert solve(mk.MaxKCutProblem([(0, 1, -1), (1, 2, -2), (0, 2, 0)], 3)).cut_value == 0
    assert solve(mk.MaxKCutProblem(nx.complete_graph(5), 10**9)).cut_value == 10
    assert solve(mk.MaxKCutProblem(nx.complete_graph(131), 130)).cut_value == 131 * 65 - 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"seconds": 1, "sweeps": 1}, "one budget"),
        ({"seconds": -1}, "above 0"),
        ({"seed": -1}, "seed"),
    ],
)
def test_bad_budgets_are_refused(options, message, lopsided):
    with pytest.raises(mk.MaxKCutError, match=message):
        mk.anneal(lopsided(3), **options)
