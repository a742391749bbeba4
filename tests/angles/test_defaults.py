import networkx as nx
import numpy as np
import pytest

import qiskit_maxkcut as mk


def heavy_hex(rows, columns):
    edges = nx.hexagonal_lattice_graph(rows, columns).edges
    return nx.Graph([(end, middle) for middle in edges for end in middle])


def value(problem, angles):
    return mk.MaxKCutEstimator().estimate(problem, angles).cut_fraction


WEIGHTED = [(0, 1, 0.2), (1, 2, 3.0), (2, 3, -1.0), (3, 0, 1.5), (3, 4, 0.7), (4, 5, 2), (1, 5, 1)]
PROBLEMS = {
    "heavy-hex": mk.MaxKCutProblem(heavy_hex(2, 2), 2),
    "tree": mk.MaxKCutProblem(nx.random_labeled_tree(25, seed=4), 3),
    "grid": mk.MaxKCutProblem(nx.grid_2d_graph(3, 5), 2),
    "torus": mk.MaxKCutProblem(nx.grid_2d_graph(3, 4, periodic=True), 2),
    "scale-free": mk.MaxKCutProblem(nx.barabasi_albert_graph(13, 2, seed=8), 2),
    "weighted": mk.MaxKCutProblem(WEIGHTED, 4),
    "warm": mk.MaxKCutProblem(nx.house_x_graph(), 3).warm_started([0, 1, 2, 0, 1]),
}


@pytest.mark.parametrize("problem", PROBLEMS.values(), ids=PROBLEMS)
def test_defaults_rise_with_depth_and_come_near_tuned_angles(problem):
    found = [mk.default_angles(problem, p) for p in range(1, 5)]
    values = [value(problem, angles) for angles, _ in found]
    assert np.diff(values).min() > -1e-12
    assert not any("checked" in source for _, source in found)
    ramp = mk.Angles(np.linspace(0.4, 1, 4), np.linspace(-1.1, -0.3, 4))
    tuned = max(mk.tune_angles(problem, 4, start=start).cut_fraction for start in (None, ramp))
    assert values[-1] > tuned - 0.02


def test_a_heavy_hex_graph_does_not_get_the_angles_of_a_chain():
    problem = PROBLEMS["heavy-hex"]
    assert value(problem, mk.default_angles(problem, 4)[0]) == pytest.approx(0.8704, abs=1e-3)


def test_the_order_of_calls_changes_nothing():
    first, second = (mk.MaxKCutProblem(WEIGHTED, 2) for _ in range(2))
    rising = [mk.default_angles(first, p) for p in (1, 2, 3)]
    assert rising[::-1] == [mk.default_angles(second, p) for p in (3, 2, 1)]


def test_a_regular_graph_keeps_the_tables_angles_where_they_serve():
    angles, source = mk.default_angles(mk.MaxKCutProblem(nx.petersen_graph(), 3), 3)
    assert (angles, source) == (mk.known_angles(3, 3, 3), "from the table, for degree 3")


def test_a_lattice_too_large_to_check_says_so_and_gains_from_its_cycles():
    problem = mk.MaxKCutProblem(nx.grid_2d_graph(10, 10), 2)
    angles, source = mk.default_angles(problem, 4)
    assert "not checked on this graph past p=2" in source
    smaller = mk.MaxKCutProblem(nx.grid_2d_graph(4, 5), 2)
    assert value(smaller, angles) > max(value(smaller, mk.known_angles(2, d, 4)) for d in (3, 4))


def test_values_of_the_network_are_not_passed_off_as_exact():
    problem = mk.MaxKCutProblem(nx.karate_club_graph(), 3, weight=None)
    assert mk.default_angles(problem, 2)[1].endswith("checked by approximate values only")


def test_a_cut_posed_as_a_score_gets_the_angles_of_the_cut():
    graph = nx.petersen_graph()
    angles, source = mk.default_angles(mk.IntegerGraphProblem(graph, 3, score=1 - 4 * np.eye(3)), 2)
    assert source.startswith("from the table")
    assert 4 * angles.gammas == pytest.approx(mk.known_angles(3, 3, 2).gammas)


@pytest.mark.parametrize("kind", ["warm start", "score"])
def test_other_problems_get_angles_that_beat_the_trees(kind):
    graph = nx.house_x_graph()
    if kind == "score":
        problem = mk.IntegerGraphProblem(graph, 3, score=lambda a, b: 5 * (abs(a - b) == 2))
    else:
        problem = mk.MaxKCutProblem(graph, 3).warm_started([0, 1, 2, 0, 1])
    angles, source = mk.default_angles(problem, 1)
    cold = mk.default_angles(mk.MaxKCutProblem(graph, 3), 1)[0]
    found, poor = (mk.MaxKCutEstimator().estimate(problem, a).cut_fraction for a in (angles, cold))
    assert "search on this graph" in source
    assert found > poor + 0.001
