import networkx as nx
import pytest

import qiskit_maxkcut as mk
from qiskit_maxkcut.graphs import girth as girth_module
from qiskit_maxkcut.graphs.named import GRAPH_NAMES


@pytest.mark.parametrize(
    ("degree", "n", "girth"),
    [
        (0, 3, 3),
        (1, 6, 9),
        (2, 9, 9),
        (3, 4, 3),
        (3, 200, 8),
        (4, 101, 5),
        (10, 500, 4),
        (9, 10, 3),
    ],
)
def test_random_graphs_are_regular_with_their_girth(degree, n, girth):
    graph = mk.random_regular_graph(degree, n, girth=girth, seed=5)
    assert [d for _, d in graph.degree] == [degree] * n
    assert nx.girth(graph) >= girth


def test_a_seed_fixes_the_graph():
    first, again, other = (list(mk.random_regular_graph(3, 30, seed=s).edges) for s in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize(
    ("case", "message"),
    [((3, 12, 6), "Moore bound needs at least 14"), ((3, 9, 3), "even"), ((3, 22, 7), "Found no")],
)
def test_impossible_graphs_are_refused(case, message):
    with pytest.raises(mk.MaxKCutError, match=message):
        mk.random_regular_graph(*case)


@pytest.mark.parametrize("interpreted_steps", [0, 10**6])
def test_girth_equals_networkxs(interpreted_steps, monkeypatch):
    monkeypatch.setattr(girth_module, "_INTERPRETED_STEPS", interpreted_steps)
    graphs = [nx.gnm_random_graph(40, 25 + seed, seed=seed) for seed in range(30)]
    for graph in graphs + [mk.named_graph(name) for name in GRAPH_NAMES]:
        assert mk.girth(graph) == nx.girth(graph)
        assert mk.girth(graph, cutoff=6) == min(nx.girth(graph), 6)


@pytest.mark.parametrize(
    ("name", "n", "degree", "girth"),
    [
        ("McGee", 24, 3, 7),
        ("Tutte Coxeter", 30, 3, 8),
        ("foster", 90, 3, 10),
        ("harries", 70, 3, 10),
        ("balaban-11-cage", 112, 3, 11),
        ("tutte_12_cage", 126, 3, 12),
        ("robertson", 19, 4, 5),
    ],
)
def test_named_graphs_have_their_known_sizes(name, n, degree, girth):
    graph = mk.named_graph(name)
    assert ([d for _, d in graph.degree], nx.girth(graph)) == ([degree] * n, girth)


def test_the_colourability_threshold():
    assert [mk.colorability_threshold(k) for k in range(3, 9)] == [2, 6, 11, 16, 21, 27]
