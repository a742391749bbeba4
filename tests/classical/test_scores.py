"""Annealing and local search on problems that are not cuts."""

from itertools import product

import networkx as nx
import numpy as np
import pytest

import qiskit_maxkcut as mk
from qiskit_maxkcut.classical.annealing.crossover import absorb
from qiskit_maxkcut.classical.annealing.landscapes import CostLandscape
from qiskit_maxkcut.classical.annealing.replicas import Replicas
from qiskit_maxkcut.classical.costs import costs_of


def optimum(problem):
    return problem.cut_values(list(product(range(problem.k), repeat=problem.num_vertices))).max()


@pytest.mark.parametrize("score", ["edge", "one"])
@pytest.mark.parametrize(("k", "n"), [(2, 13), (3, 9), (5, 6)])
def test_annealing_finds_the_optimum_by_enumeration(k, n, score, random_case):
    edges = nx.gnm_random_graph(n, 2 * n, seed=k).edges
    problem = random_case(k, n, 1, k, edges=edges, score=score, bonus=k != 3).problem
    assert mk.anneal(problem, sweeps=100).cut_value == pytest.approx(optimum(problem))


@pytest.mark.parametrize("scale", [1, 1e-150, 1e150])
def test_a_cut_written_as_a_score_anneals_as_well(scale):
    graph = nx.random_regular_graph(8, 100, seed=1)
    problem = mk.IntegerGraphProblem(graph, 3, score=scale * (5 - np.eye(3)))
    best = mk.anneal(mk.MaxKCutProblem(graph, 3), sweeps=2000).cut_value
    assert mk.MaxKCutProblem(graph, 3).cut_value(mk.anneal(problem, sweeps=400).labels) >= best - 2


def test_local_search_ends_where_no_move_gains(random_case):
    problem = random_case(4, 6, 1, 3, edges=nx.complete_graph(6).edges).problem
    starts = np.random.default_rng(0).integers(4, size=(20, 6))
    improved = mk.improve_labels(problem, starts)
    values = problem.cut_values(improved)
    assert (values >= problem.cut_values(starts)).all()
    for vertex, label in product(range(6), range(4)):
        moved = np.where(np.arange(6) == vertex, label, improved)
        assert (problem.cut_values(moved) <= values + 1e-12).all()


def test_energies_fall_as_the_score_rises_and_crossover_keeps_the_best(random_case):
    problem = random_case(3, 10, 1, 5).problem
    graph, costs = costs_of(problem)
    landscape, replicas = CostLandscape(graph, costs), Replicas(10, 3, np.random.default_rng(0))
    values = problem.cut_values(replicas.labels.T)
    assert np.corrcoef(values, landscape.energies(replicas))[0, 1] == pytest.approx(-1, abs=1e-12)
    for lane in range(31):
        labels = replicas.replica(lane)
        absorb(landscape, labels, replicas.replica(lane + 1), related=False)
        assert problem.cut_values(labels) >= values[lane : lane + 2].max() - 1e-12


def test_corner_cases():
    bonus = {0: [0, 2, 1], 2: [-1, -3, 0]}
    for graph, score in (nx.empty_graph(3), np.eye(3)), (nx.path_graph(3), np.zeros((3, 3))):
        problem = mk.IntegerGraphProblem(graph, 3, score=score, bonus=bonus)
        assert mk.anneal(problem, sweeps=5).cut_value == 2
    # A perfect labelling ends the search, or this would take an hour.
    channels = mk.IntegerGraphProblem(nx.cycle_graph(9), 5, score=lambda a, b: abs(a - b) >= 2)
    assert mk.anneal(channels, seconds=3600).cut_value == 9


@pytest.mark.parametrize("solve", [mk.dsatur, mk.frieze_jerrum, mk.exact_cut])
def test_what_is_only_for_cuts_refuses(solve):
    with pytest.raises(mk.MaxKCutError, match="only for cuts"):
        solve(mk.IntegerGraphProblem([(0, 1)], 3, score=np.eye(3)))
