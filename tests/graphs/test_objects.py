"""Graphs that are passed as Python objects."""

import io

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import rustworkx as rx
from matplotlib.figure import Figure

import qiskit_maxkcut as mk
from qiskit_maxkcut.model.problem import IntegerGraphProblem

pytestmark = pytest.mark.filterwarnings("error")

EDGES = [(0, 1, 4.0), (0, 2, 6.0), (1, 2, 5.0), (2, 3, -1.0)]


def built(kind=nx.Graph, attribute="weight"):
    graph = kind()
    graph.add_weighted_edges_from(EDGES, weight=attribute)
    return graph


def adjacency(graph, **options):
    return mk.MaxKCutProblem(graph, **options).to_networkx().adj


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
def test_edge_views_give_their_graph(kind):
    graph = built(kind)
    views = [graph.edges, graph.edges(data=True), graph.edges.data("weight")]
    if graph.is_directed():
        views.append(graph.in_edges)
    if graph.is_multigraph():
        views.append(graph.edges(data=True, keys=True))
    for view in views:
        assert adjacency(view) == built().adj


def test_a_multigraphs_keys_are_no_weights():
    graph = nx.MultiGraph([(0, 1), (0, 1), (0, 1), (1, 2)])
    for view in graph.edges, graph.edges(), graph.edges([0, 1], keys=True):
        assert mk.MaxKCutProblem(view).weights.tolist() == [3, 1]


def test_rustworkx_edge_lists():
    graph = rx.PyGraph()
    graph.extend_from_weighted_edge_list(EDGES)
    assert adjacency(graph.weighted_edge_list()) == built().adj
    assert mk.MaxKCutProblem(graph.edge_list()).total_weight == 4


@pytest.mark.parametrize(
    "graph",
    [built(), built().edges, nx.to_numpy_array(built()), nx.to_pandas_edgelist(built())],
)
def test_the_weight_argument_is_never_ignored(graph):
    with pytest.raises(mk.MaxKCutError, match="attribute 'typo'"):
        mk.MaxKCutProblem(graph, weight="typo")
    assert mk.MaxKCutProblem(graph, weight=None).total_weight == 4


def test_plain_triples_keep_their_weights_under_any_name():
    for graph in EDGES, built(attribute="cost").edges(data="cost"):
        with pytest.warns(UserWarning, match="no attribute 'cost'.*third value"):
            assert adjacency(graph, weight="cost") == built().adj
    with pytest.raises(mk.MaxKCutError, match="attribute 'cost'"):
        adjacency([(0, 1), (1, 2)], weight="cost")


@pytest.mark.parametrize(
    ("attribute", "total"), [("value", 14), ("Weight", 14), ("cost", 14), ("year", 4)]
)
def test_attributes_mean_what_they_do_in_graphml(attribute, total, read):
    graph = built(attribute=attribute)
    nx.set_edge_attributes(graph, "red", "color")
    from_file = read("\n".join(nx.generate_graphml(graph)))
    assert mk.MaxKCutProblem(graph).total_weight == from_file.total_weight == total


def test_an_unknown_numeric_attribute_is_named():
    with pytest.warns(UserWarning, match="weight='flow'"):
        assert mk.MaxKCutProblem(built(attribute="flow")).total_weight == 4
    assert adjacency(built(attribute="flow"), weight="flow") == built().adj


@pytest.mark.parametrize("rows", [[[0, 0, 0], [4, 0, 0], [6, 5, 0]], [[0], [4, 0], [6, 5, 0]]])
def test_a_lower_triangle_is_a_matrix(rows):
    assert adjacency(rows) == adjacency(EDGES[:3])


def test_data_frames():
    named = nx.relabel_nodes(built(), dict(enumerate("abcd")))
    for graph in built(), named, named.subgraph("abc"), built().subgraph(range(3)):
        matrix = nx.to_pandas_adjacency(graph)
        for frame in (
            matrix,
            matrix.iloc[:, ::-1],
            matrix.reset_index(drop=True),
            pd.read_csv(io.StringIO(matrix.to_csv())),
            pd.read_csv(io.StringIO(matrix.to_csv()), index_col=0),
            nx.to_pandas_edgelist(graph),
        ):
            assert adjacency(frame) == graph.adj
    assert adjacency(pd.DataFrame(EDGES)) == built().adj
    assert mk.MaxKCutProblem(nx.to_pandas_edgelist(nx.path_graph(3))).total_weight == 2


@pytest.mark.parametrize(
    ("graph", "message"),
    [
        ([[0, 1, 0], [0, 0, 1], [1, 0, 0]], "matrix or a list of edges"),
        (pd.DataFrame(EDGES[:3]), "matrix or a list of edges"),
        (pd.DataFrame(np.ones((2, 2)), index=["a", "b"], columns=["x", "y"]), "same labels"),
        (pd.DataFrame({"source": [1, None], "target": [2, 3]}), "row 1 lacks"),
        (pd.DataFrame([[0, np.inf], [1, 0]], index=["a", "b"], columns=["a", "b"]), "finite"),
    ],
)
def test_what_could_mean_two_things_is_refused(graph, message):
    with pytest.raises(mk.MaxKCutError, match=message):
        mk.MaxKCutProblem(graph)


def test_girth_and_pictures_take_any_score():
    problem = IntegerGraphProblem(EDGES, 3, score=lambda a, b: abs(a - b))
    assert mk.girth(problem) == 3
    axes = mk.draw_cut(problem, problem.cut([0, 2, 1, 1]), Figure().add_subplot())
    assert axes.get_legend_handles_labels()[1] == [
        "at its best (1)",
        "at its best, negative (1)",
        "below its best (2)",
    ]


@pytest.mark.parametrize("graph", [nx.karate_club_graph(), nx.barbell_graph(6, 12)])
def test_no_edge_is_hidden_behind_its_ends(graph):
    problem, figure = mk.MaxKCutProblem(graph, 3), Figure(figsize=(5, 5))
    axes = mk.draw_cut(problem, problem.cut([0] * len(graph)), figure.add_subplot())
    figure.draw_without_rendering()
    discs = axes.collections[-1]
    centres = axes.transData.transform(discs.get_offsets()) * 72 / figure.dpi
    lengths = np.linalg.norm(np.subtract(*centres[problem.edges.T]), axis=1)
    assert lengths.min() > 1.4 * discs.get_sizes()[0] ** 0.5
