import math

import cvxpy as cp
import networkx as nx
import numpy as np
import pytest
from scipy import sparse

import qiskit_maxkcut as mk
from qiskit_maxkcut.classical.sdp import spectrum
from qiskit_maxkcut.classical.sdp.relaxation import Relaxation

both_solvers = pytest.mark.parametrize("solver", ["low-rank", "cvxpy"])


def signed_problem(size, k, seed, density=0.5):
    rng = np.random.default_rng(seed)
    graph = nx.gnp_random_graph(size, density, seed=seed)
    return mk.MaxKCutProblem([(u, v, rng.normal(0.3)) for u, v in graph.edges], k)


def regular_problem(size, degree, k):
    return mk.MaxKCutProblem(nx.random_regular_graph(degree, size, seed=1), k)


def relaxation_of(problem):
    return Relaxation(problem.num_vertices, problem.edges, problem.weights, problem.k)


def interior_point_optimum(problem):
    """The paper's program, through a solver that the package does not use."""
    size, k = problem.num_vertices, problem.k
    gram = cp.Variable((size, size), PSD=True)
    value = (k - 1) / k * problem.weights @ (1 - gram[tuple(problem.edges.T)])
    constraints = [cp.diag(gram) == 1, gram >= -1 / (k - 1)]
    return cp.Problem(cp.Maximize(value), constraints).solve(cp.CLARABEL)


def assert_brackets(cut, optimum):
    assert cut.relaxation_value - 1e-6 <= optimum <= cut.upper_bound + 1e-6


@both_solvers
@pytest.mark.parametrize(
    ("graph", "k", "optimum"),
    [
        (nx.cycle_graph(5), 2, 2.5 * (1 + math.cos(math.pi / 5))),
        (nx.petersen_graph(), 2, 12.5),
        (nx.petersen_graph(), 3, 15),
        (nx.complete_graph(12), 5, 12**2 * 4 / 10),
        (nx.path_graph(2), 40, 1),
    ],
)
def test_closed_forms(solver, graph, k, optimum):
    cut = mk.frieze_jerrum(mk.MaxKCutProblem(graph, k), solver=solver)
    assert cut.converged
    assert_brackets(cut, optimum)
    assert cut.upper_bound - cut.relaxation_value <= 5.001e-4 * cut.upper_bound


@both_solvers
@pytest.mark.parametrize("k", [2, 3, 4, 7])
def test_bounds_bracket_an_interior_point_optimum(solver, k):
    problem = signed_problem(16, k, seed=k)
    cut = mk.frieze_jerrum(problem, solver=solver)
    assert cut.converged
    assert_brackets(cut, interior_point_optimum(problem))
    assert cut.cut_value == problem.cut_value(cut.labels)
    assert cut.mean_cut_fraction <= cut.cut_fraction


@both_solvers
def test_floor_holds_for_pairs_that_are_not_edges(solver):
    # Two heavy negative edges pull apart the leaves 0 and 3, which no edge joins.
    problem = mk.MaxKCutProblem([(0, 1, -1), (1, 2, 5), (2, 3, -1), (0, 4, 1), (3, 4, 1)], 4)
    assert_brackets(mk.frieze_jerrum(problem, solver=solver), interior_point_optimum(problem))


@pytest.mark.parametrize(("size", "k"), [(40, 3), (30, 6), (60, 2)])
def test_solvers_agree(size, k):
    problem = signed_problem(size, k, seed=1, density=0.3)
    ours, theirs = (mk.frieze_jerrum(problem, solver=name) for name in ("low-rank", "cvxpy"))
    assert ours.upper_bound == pytest.approx(theirs.upper_bound, rel=1e-3)
    assert ours.relaxation_value == pytest.approx(theirs.relaxation_value, rel=1e-3)


@both_solvers
def test_bound_holds_after_an_early_stop(solver):
    problem = signed_problem(20, 4, seed=3)
    cut = mk.frieze_jerrum(problem, solver=solver, seconds=1e-9)
    assert not cut.converged
    assert_brackets(cut, interior_point_optimum(problem))


def test_certificate_holds_for_any_multipliers_and_vectors():
    problem = signed_problem(14, 3, seed=5)
    relaxation, optimum = relaxation_of(problem), interior_point_optimum(problem)
    rng = np.random.default_rng(0)
    for scale in np.repeat([0, 0.01, 1], 10):
        multipliers = sparse.csr_array(np.triu(scale * rng.random((14, 14)), 1))
        base, slack, rate = relaxation.certificate(multipliers, rng.normal(size=(14, 2)) / 2)
        assert base - rate * spectrum.eigenvalue_floor(slack) >= optimum


def test_any_vectors_are_made_feasible():
    relaxation = relaxation_of(regular_problem(600, 3, k=5))
    vectors = relaxation.made_feasible(np.random.default_rng(0).normal(size=(600, 20)))
    gram = vectors @ vectors.T
    assert np.diag(gram) == pytest.approx(1)
    assert gram.min() == pytest.approx(-1 / 4, abs=1e-12)


@pytest.mark.parametrize("steps", [2, 600])
def test_eigenvalue_floor_survives_a_poor_estimate(monkeypatch, steps):
    monkeypatch.setattr(spectrum, "_CAREFUL_STEPS", steps)
    matrix = nx.to_scipy_sparse_array(nx.random_regular_graph(3, 450, seed=1), dtype=float)
    least = np.linalg.eigvalsh(matrix.toarray())[0]
    assert least * (1.02 if steps == 600 else 5) < spectrum.eigenvalue_floor(matrix) <= least


@pytest.mark.parametrize(("k", "degree", "published"), [(3, 10, 0.8364), (8, 4, 0.9143)])
def test_mean_matches_the_papers_table(k, degree, published):
    cut = mk.frieze_jerrum(regular_problem(1000, degree, k))
    assert cut.converged
    assert cut.mean_cut_fraction == pytest.approx(published, abs=0.003)


@both_solvers
def test_mean_is_the_same_at_every_degenerate_optimum(solver):
    # Goemans and Williamson's (2004) chance of cutting an edge whose inner product is −1/2.
    chance = 7 / 12 + 3 / (4 * math.pi**2) * math.acos(-1 / 4) ** 2
    for graph in (nx.complete_multipartite_graph(3, 3, 3), nx.random_regular_graph(3, 30, seed=1)):
        cut = mk.frieze_jerrum(mk.MaxKCutProblem(graph, 3), solver=solver, roundings=40_000)
        assert cut.mean_error < 1e-3
        assert cut.mean_cut_fraction == pytest.approx(chance, abs=4 * cut.mean_error + 5e-4)


def test_mean_error_matches_the_spread_over_seeds():
    problem = regular_problem(30, 3, k=3)
    cuts = [mk.frieze_jerrum(problem, seed, roundings=50) for seed in range(40)]
    spread = np.std([cut.mean_cut_fraction for cut in cuts], ddof=1)
    assert spread == pytest.approx(np.mean([cut.mean_error for cut in cuts]), rel=0.35)


def test_rank_grows_when_the_first_is_too_small(monkeypatch):
    from qiskit_maxkcut.classical.sdp import low_rank

    monkeypatch.setattr(low_rank, "_RANK_STEP", 1)
    monkeypatch.setattr(low_rank, "_first_rank", lambda relaxation: 4)
    assert mk.frieze_jerrum(regular_problem(60, 12, k=3)).converged


def test_large_graph_above_the_threshold_converges_and_bounds_a_good_cut():
    problem = regular_problem(500, 20, k=3)
    cut = mk.frieze_jerrum(problem)
    assert cut.converged
    assert mk.dsatur(problem).cut_value < cut.upper_bound < 0.95 * problem.total_weight


def test_g1_has_its_published_optimum(shared_data):
    # 12083.2, from Helmberg and Rendl's spectral bundle method.
    cut = mk.frieze_jerrum(mk.MaxKCutProblem.from_file(shared_data / "gset" / "G1.txt", k=2))
    assert cut.converged
    assert cut.relaxation_value <= 12083.25 and cut.upper_bound >= 12083.15


def test_tight_tolerance():
    problem = signed_problem(12, 3, seed=2)
    cut = mk.frieze_jerrum(problem, solver="low-rank", tolerance=1e-6)
    assert cut.converged
    assert cut.upper_bound == pytest.approx(interior_point_optimum(problem), rel=2e-6)


@both_solvers
@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_units_of_weight_do_not_matter(solver, scale):
    problem = mk.MaxKCutProblem([(u, v, scale) for u, v in nx.complete_graph(5).edges], 3)
    cut = mk.frieze_jerrum(problem, solver=solver)
    assert cut.upper_bound / scale == pytest.approx(25 / 3, rel=1e-3)
    assert cut.cut_value / scale == pytest.approx(8)


@both_solvers
def test_names_isolated_vertices_and_zero_weights(solver):
    graph = nx.Graph()
    graph.add_node("alone")
    graph.add_weighted_edges_from([("z", "a", 0), ("a", (1, 2), 2), ((1, 2), 7, -3)])
    cut = mk.frieze_jerrum(mk.MaxKCutProblem(graph, 3), solver=solver)
    assert list(cut.labels) == list(graph)
    assert cut.labels["a"] != cut.labels[1, 2] == cut.labels[7]
    assert cut.cut_value == 2 <= cut.upper_bound < 2.002


@pytest.mark.parametrize("graph", [nx.empty_graph(1), nx.empty_graph(4), [(0, 1, -1), (1, 2, -2)]])
def test_nothing_worth_cutting(graph):
    cut = mk.frieze_jerrum(mk.MaxKCutProblem(graph, 3))
    assert (cut.cut_value, cut.mean_cut_fraction, cut.upper_bound, cut.converged) == (0, 0, 0, True)


def test_seed_fixes_the_result():
    problem = regular_problem(50, 8, k=3)
    assert mk.frieze_jerrum(problem, seed=4) == mk.frieze_jerrum(problem, seed=4)
    assert mk.frieze_jerrum(problem, seed=4).labels != mk.frieze_jerrum(problem, seed=5).labels


@pytest.mark.parametrize(
    "options",
    [{"solver": "scs"}, {"roundings": 1}, {"tolerance": 0}, {"seconds": math.nan}, {"seed": -1}],
)
def test_bad_options(options):
    with pytest.raises(mk.MaxKCutError, match=next(iter(options))):
        mk.frieze_jerrum(regular_problem(6, 3, k=3), **options)


@both_solvers
def test_too_large_is_refused(monkeypatch, solver):
    monkeypatch.setenv("MAXKCUT_MEMORY_GB", "0.1")
    with pytest.raises(mk.TooLargeError, match="5000 vertices"):
        mk.frieze_jerrum(mk.MaxKCutProblem(nx.cycle_graph(5000), 3), solver=solver)
