"""Files of the kinds that people publish give the right graph, or say why they give none."""

import ast
import json
import re
import warnings
from functools import partial
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import qiskit_maxkcut as mk

INPUTS = Path(__file__).parent / "inputs"
HINT = re.compile(r'(\w+)=("[^"]*"|\(\d+, \d+\)|\w+) \(--')


def given(name):
    return (INPUTS / name).read_text()


# The text, and its vertices, edges and total weight. None of these may even warn.
PLAIN = [
    (given("heading_word.txt"), (7, 5, 5)),
    (given("heading_word.txt").replace(" ", ","), (7, 5, 5)),
    (given("heading_word.txt").replace("start end", "head tail"), (7, 5, 5)),
    (given("heading_word.txt").replace("start end", "u v"), (7, 5, 5)),
    ("the cat\ncat from\nfrom to\nto the\n", (4, 4, 4)),
    ("a b 1\nb c 2\nstart end 3\n", (5, 3, 6)),
    (given("grid_tuples.txt"), (6, 7, 14)),
    ("(0, 0) (0, 1) {}\n(0, 0) (1, 0) {'weight': 2}\n", (3, 2, 3)),
    ("((0, 0), 1) ('a', 2)\n('a', 2) ('b', 3)\n", (3, 2, 2)),
    ("source,target\nParis (TX),Rome (GA)\nRome (GA),Lima\n", (3, 2, 2)),
    (given("matrix_totals.csv"), (4, 5, 12.5)),
    (given("matrix_totals.csv").replace("Total", "Gesamt"), (4, 5, 12.5)),
    (given("matrix_totals.csv").replace("25.0", ""), (4, 5, 12.5)),
    (given("matrix_blanks.csv"), (4, 5, 12.5)),
    # The last vertex has the sum of the others' weights, and is no total.
    (",a,b,c\na,0,1,1\nb,1,0,1\nc,1,1,0\n", (3, 3, 3)),
    (",a,b,Total\na,0,1,2\nb,1,0,5\nTotal,2,5,0\n", (3, 3, 8)),
    (given("konect_bip.txt"), (6, 4, 4)),
    ("% bip positive\n1 1 2 1200000000\n1 2 3 1200000001\n2 1 1 1200000002\n", (4, 3, 6)),
    ("% bip unweighted\n0 0\n0 1\n1 0\n", (4, 3, 3)),
    ("% sym unweighted\n% 3 3 3\n1 2\n2 3\n3 1\n", (3, 3, 3)),
    (given("keyword_header.txt"), (3, 3, 15)),
    ("MAX-CUT 3 3\na b 4\nb c 5\na c 6\n", (3, 3, 15)),
    ("3 3\n0 1 1\n1 0 2\n1 2 0\n", (3, 3, 4)),
    ("3 3\n1 2 3\n2 3 1\n3 1 2\n", (3, 3, 6)),
    ("maxcut 5 2\n1 2\n2 3\n", (5, 2, 2)),
    ("SPINS 4 3\n1 2 4\n2 3 5\n1 3 6\n", (4, 3, 15)),
    ("nodes 5\nedges 3\n1 2\n2 3\n3 4\n", (5, 3, 3)),
    ("3 edges, 5 vertices\n1 2\n2 3\n3 4\n", (5, 3, 3)),
    ("n=4 m=2\n0 1 1.5\n1 2 2\n", (4, 2, 3.5)),
    (given("count_first.txt"), (4, 3, 3)),
    ("5\n3\n0 1\n1 2\n2 3\n", (5, 3, 3)),
    ("5\n3\n1 2 2\n2 3 2\n3 4 2\n", (5, 3, 6)),
    ("3\n0 1\n1 2\n2 3\n", (4, 3, 3)),
    ("3\na b\nb c\n", (3, 2, 2)),
    ("4 3\na b 1\nb c 2\nc d 3\n", (4, 3, 6)),
    ("5 5 3\n2 1\n3 2\n4 1\n", (5, 3, 3)),
    # Lists that start as pandas' header does, or whose weights could be neighbours.
    ("0 1\n1 2\n2 3\n", (4, 3, 3)),
    ("0 1\n2 3\n", (4, 2, 2)),
    ("0 1\n1 0\n1 2\n2 1\n", (3, 2, 2)),
    ("0 1 2\n0 2 5\n1 2 3\n", (3, 3, 10)),
    ("1 2 3\n2 3 4\n3 4 2\n4 1 7\n", (4, 4, 16)),
    ("A small graph of mine\n0 1\n1 2\n", (3, 2, 2)),
    (given("labelled_matrix.csv"), (4, 4, 4)),
    (given("labelled_matrix_corner.csv"), (4, 4, 4)),
    ("Distances\n;a;b;c\na;;1,5;2\nb;;;4\nc;;;\n", (3, 3, 7.5)),
    (",c,a,b\na,2,0,1\nb,0,1,0\nc,0,2,0\n", (3, 2, 3)),
    (",a,b\na,0,3\nb,3,0\n", (2, 1, 3)),
    ("a 0 1 2\nb 1 0 0\nc 2 0 0\n", (3, 2, 3)),
    ("4\n0 1 1 0\n1 0 1 0\n1 1 0 1\n0 0 1 0\n", (4, 4, 4)),
    ("0\n4 0\n6 5 0\n", (3, 3, 15)),
    ("0 2.5\n2.5 0\n", (2, 1, 2.5)),
    # R's write.csv and write.table.
    ('"","from","to","weight"\n"1","a","b",2\n"2","b","c",3\n', (3, 2, 5)),
    ('"from" "to" "weight"\n"1" 1 2 2\n"2" 2 3 3\n', (3, 2, 5)),
    ('"from" "to"\n"1" 5 6\n"2" 6 7\n"3" 5 7\n', (3, 3, 3)),
    ('"V1" "V2" "V3"\n"1" 5 6 0.5\n"2" 6 7 2\n', (3, 2, 2.5)),
    ('"V1" "V2"\n"1" "a" "b"\n"2" "b" "c"\n', (3, 2, 2)),
    ('"","V1","V2","V3"\n"1",0,2,0\n"2",2,0,3\n"3",0,3,0\n', (3, 2, 5)),
    ('"a" "b" "c"\n"a" 0 2 0\n"b" 2 0 3\n"c" 0 3 0\n', (3, 2, 5)),
    ("0,a,b\n1,b,c\n2,c,a\n", (3, 3, 3)),
    ("0,1,2\na,b,2\nb,c,3\n", (3, 2, 5)),
    ("0,1\na,b\nb,c\n", (3, 2, 2)),
    ("Unnamed: 0,a,b\n0,5,6\n1,6,7\n", (3, 2, 2)),
    ("# Directed graph\n# Nodes: 3 Edges: 2\n# FromNodeId\tToNodeId\n0\t1\n1\t2\n", (3, 2, 2)),
    (
        '{"nodes": [{"name": "a"}, {}], "links": [{"source": 0, "target": 1, "value": 4}]}',
        (2, 1, 4),
    ),
]
# The text, words of the first message, and the graph that its hints must lead to, if there is one.
DOUBTFUL = [
    (given("box.tsp"), "TSPLIB", None),
    (given("nx.adjlist"), "adjacency list", (4, 5, 5)),
    ("a b c\nb c\nc d\n", "adjacency list", (4, 4, 4)),
    ("0 1 2 3\n1 0 2 3\n2 0 1 3\n3 0 1 2\n", "adjacency list", (4, 6, 6)),
    ("a b d\nb a c\nc b d\nd c a\n", "adjacency list", (4, 4, 4)),
    ("0: 1, 2\n1: 0, 2\n2: 0, 1\n3:\n", "adjacency list", (4, 3, 3)),
    (given("metis_k4.graph"), "METIS", (4, 6, 6)),
    ("% a ring\n5 4\n2 4\n1 3\n2 4\n1 3\n\n", "METIS", (5, 4, 4)),
    ("3 2 011\n9 2 5\n8 1 5 3 7\n7 2 7\n", "METIS", (3, 2, 12)),
    ("4 2\n\n3\n2 4\n3\n", "METIS", (4, 2, 2)),
    ("4 6\n2 3 4\n1 3 4\n1 2 4\n", "cut short", None),
    ('*Vertices 2\n1 "a"\n2 "b"\n*Edges\n1 2\n', "Pajek", None),
    ("1 First\n2 Second\n#\n1 2\n", "Trivial Graph", None),
    ("digraph G {\n a -> b\n}\n", "DOT", None),
    ("p qubo 0 3 1 1\n0 0 1\n0 1 2\n", "qubo", None),
    ("2\n3 2\n1 2 5\n2 3 6\n3 1\n1 3 4\n", "OR-Library", None),
    ("4 2\n1 2 5\n2 3 6\n2\n1 3\n", "two vertices", None),
    ("MAX-CUT 3 4\n1 2 4\n2 3 5\n1 3 6\n", "cut short", None),
    ("2\n0 1\n1 2\n2 3\n", "declares 2 vertices", None),
    ("4 4 3\n2 1 5\n3 2 6\n4 1 7\n", "size of a matrix", (4, 3, 18)),
    ("a b\nb c\n2 edges\n", "summary", None),
    ("1 2\n2 3\nEOF\n", "line 3: .*two vertices", None),
    ("a b 1\nb c 2\nsource target weight\nc d 3\n", "header comes at line 3", None),
    ("e 1 2\ne 2 3\n", "p edge", None),
    ("1 2\n2 3\n3 4\nTotal 3\n", "Total", None),
    ("1 2\n2 3\n3 4\n4 5\nthe end\n", "numbered vertices", None),
    ("1 2\n2 3\nsource target\n3 4\n", "header comes at line 3", None),
    ("a b 1\nb c 2\nEnd of file\n", "finite number", None),
    ("a b 1 c d 2\nb c 2\nc a 1\n", "6 cells", None),
    ("a b 1\nb c 2 c d 2\nc a 1\n", "6 cells", None),
    ("a knows b\nb knows c\n", "holds words", None),
    ("a b friend\nb c foe\n", "holds words", (3, 2, 2)),
    ("0,a,,b,c\n2,c,a\n0,a,,b,c\n.", "holds words", None),
    ("1 2 5\n2 3\n3 4 7\n", "no weight", None),
    ("target,weight\nBob,1.5\nDan,3\n", "one column", None),
    (",x,y,z\na,1,0,1\nb,0,1,1\n", "matrix", None),
    (",a,b\na,0,1.5\nb,1.5,0\nc,2,0\n", "matrix", None),
    (",a,b\na,0,1.5\nb,1.5,0\nc\n", "matrix", None),
    ("name,x,y,z\na,1,0,1\nb,0,1,1\n", "matrix", None),
    (",q,x,y,z\na,0,1,1,0\nb,1,0,0,0\nc,1,1,0,1\nd,0,0,1,1\n", "same labels", None),
    ("0 3 4 5 6\n3 0 2 1 7\n4 2 0 9 8\n", "matrix", None),
    ("(0, 0),(0, 1),2\n(0, 0),(1, 0),3\n", "value in brackets", None),
    ("P(0, 0) 1\nP(0, 1) 2\n", "value in brackets", None),
    ("(0, 1) 2.5\n(1, 2) 3.5\n", "other syntax", None),
    (given("w_pipe.madj"), "multiline adjacency", None),
    (given("w_pipe.madj").replace("|", ","), "multiline adjacency", None),
    (given("w_pipe.madj").replace("|", " "), "multiline adjacency", None),
    (given("model_binary.coo"), "QUBO or Ising", None),
    (given("model_binary.coo").replace("BINARY", "SPIN"), "QUBO or Ising", None),
    (given("xy_neighbours.txt"), "declares 5 vertices", None),
    ("3\n0.5 1.5\n0.5 2.5\n3.5 1.5\n", "declares 3 vertices", None),
    ("3\n10 20\n30 45\n7 8\n", "declares 3 vertices", None),
    ("# Nodes: 2 Edges: 2\n0 1\n1 2\n", "declares 2 vertices", None),
    ("# Nodes: 4 Edges: 2\n0 1\n1 2\n2 3\n", "declares 2 edges", None),
    ("% sym unweighted\n% 4 3 3\n1 2\n2 3\n3 1\n", "declares 4 edges", None),
    (given("matrix_notes.csv"), "extra column 'Notes'", None),
    (given("matrix_totals.csv").rpartition("Total,")[0], "extra column 'Total'", None),
    (given("matrix_blanks.csv") + "Sum,9,4.5,8.5,3\n", "extra row 'Sum'", None),
    ('{"nodes": [{"id": "a"}], "links": [{"source": 0, "target": "a"}]}', "no node", None),
    (",source,target,weight\n0,5,6,\n1,6,7,\n2,5,8,\n", "no weight", (4, 3, 3)),
    (",a,b,c\na,0,n/a,1\nb,1,0,0\nc,1,0,0\n", "line 2: .*'n/a'", None),
    ("n/a,1.5,2,0\n1.5,0,3,0\n2,3,0,-1\n0,0,-1,0\n", "missing value", None),
    ("[[1, 2], [2, 3]]", "node-link", None),
]
# Where both readings are sound, the message names the option, and this value gives this graph.
AMBIGUOUS = [
    (given("pandas_default_header.csv"), {"header": True}, (4, 4, 16)),
    (given("pandas_default_header.csv"), {"header": False}, (5, 5, 18)),
    ("0,1,2\n0,1,2\n1,2,5\n", {"header": True}, (3, 2, 7)),
    ("0,1,2\n0,1,7\n1,2,5\n", {"header": True}, (3, 2, 12)),
    (given("pandas_default_header.csv").replace(",", "\t"), {"header": True}, (4, 4, 16)),
    ("a b\nc d\nsource target\ne f\n", {"header": False}, (8, 4, 4)),
    ("0,1\n1,2\n2,3\n", {"header": True}, (3, 2, 2)),
    ("0 1\n0 1\n1 2\n", {"header": True}, (3, 2, 2)),
    ("0 1\n5 6\n6 7\n", {"header": True}, (3, 2, 2)),
    ("0 1 2\n1 2 4\n2 3 5\n1 3 6\n", {"header": True}, (3, 3, 15)),
    ("0 1 2\n0 2 0.5\n1 2 3.0\n", {"header": True}, (3, 2, 3.5)),
    ("1 2 3\n2 3 4\n3 4 5\n4 5 1\n5 1 2\n", {"format": "adjlist"}, (5, 10, 10)),
    ("1 2 3\n2 3 4\n3 4 5\n4 5 1\n5 1 2\n", {"format": "edgelist"}, (5, 5, 15)),
    ("0 2 4\n1 0 3\n2 1 3\n3 0 4\n4 1 2\n", {"format": "adjlist"}, (5, 10, 10)),
    ("4 3\n1 2\n2 3\n3 4\n", {"format": "gset"}, (4, 3, 3)),
    ("4 5 2\n1 2 9\n2 3 9\n3 4 9\n1 4 9\n1 3 9\n", {"header": True}, (4, 5, 45)),
    ("0,5,6,2\n1,6,7,3\n2,7,5,4\n", {"columns": (2, 3)}, (3, 3, 9)),
    ("0,5,6\n1,6,7\n2,7,5\n", {"columns": (2, 3)}, (3, 3, 3)),
    ("0 1 0\n0 0 1\n1 0 0\n", {"format": "matrix"}, (3, 3, 3)),
    ("a b\nb c\nsource target\nc d\n", {"header": False}, (6, 4, 4)),
    ("red blue\nstart end\nblue green\n", {"header": False}, (5, 3, 3)),
    ("1 2 1082040961\n2 3 1082155839\n", {"weight": None}, (3, 2, 2)),
]


def outcome(read, text, **options):
    """The counts, or None after an error, and all that was said."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            problem = read(text, **options)
        except mk.MaxKCutError as error:
            return None, str(error)
    counts = problem.num_vertices, problem.num_edges, problem.total_weight
    return counts, " ".join(str(warning.message) for warning in caught)


def hints(message):
    return [{name: ast.literal_eval(value)} for name, value in HINT.findall(message)]


def graphs_by_following_hints(read, text, **options):
    counts, said = outcome(read, text, **options)
    found = {counts} - {None}
    for hint in hints(said):
        if not hint.keys() & options.keys():
            found |= graphs_by_following_hints(read, text, **options, **hint)
    return found


@pytest.mark.parametrize(("text", "counts"), PLAIN)
def test_a_plain_file_needs_no_option(text, counts, read):
    assert outcome(read, text) == (counts, "")


@pytest.mark.parametrize(("text", "words", "counts"), DOUBTFUL)
def test_hints_lead_to_the_right_graph_or_to_none(text, words, counts, read):
    found, said = outcome(read, text)
    assert found is None and re.search(words, said), said
    assert graphs_by_following_hints(read, text) == {counts} - {None}


@pytest.mark.parametrize(("text", "options", "counts"), AMBIGUOUS)
def test_an_ambiguous_file_names_the_option_that_settles_it(text, options, counts, read):
    assert options in hints(outcome(read, text)[1])
    assert outcome(read, text, **options) == (counts, "")


@pytest.mark.parametrize(
    "text",
    [
        "My network\nsource target\na b\nb c\n",
        "a b\nsource target weight\na b 1\nb c 1\n",
        "New York Boston\na b\nb c\n",
        "x y 2.5\na b\nb c\n",
        "x y\na b 1\nb c 1\n",
        "hub 1\n1 2 1\n2 3 1\n",
        "Results 2026\n1 2\n2 3\n",
    ],
)
def test_a_skipped_line_that_could_be_an_edge_is_named(text, read):
    counts, said = outcome(read, text)
    assert counts == (3, 2, 2) and re.search("line 1: .* was skipped", said)


@pytest.mark.parametrize("name", ["nx.adjlist", "labelled_matrix_corner.csv", "metis_k4.graph"])
@pytest.mark.parametrize("options", [{"weight": None}, {"duplicates": "sum", "weight": None}])
def test_ignoring_weights_never_hides_another_format(name, options, read):
    counts, _ = outcome(read, given(name), **options)
    assert counts is None or counts[:2] == (4, 4)


def test_metis_lists_must_agree(read):
    with pytest.raises(mk.MaxKCutError, match="line 3: vertex 2 lists 3"):
        read("4 2\n2\n1 3\n\n3\n", format="metis")


def test_a_lone_number_that_may_be_no_count_is_named(read):
    assert "count of vertices" in outcome(read, "2026\n1 2\n2 3\n")[1]
    assert "count of edges" in outcome(read, "5\n1 2\n2 3\n3 4\n4 1\n1 3\n")[1]


def test_a_large_metis_file_is_named_from_its_start(read):
    graph = nx.relabel_nodes(nx.cycle_graph(12_000), lambda v: 1 + v // 2 + 6000 * (v % 2))
    text = "12000 12000\n" + "".join("{} {}\n".format(*graph[v]) for v in sorted(graph))
    assert graphs_by_following_hints(read, text) == {(12_000, 12_000, 12_000)}


def edge_frame(graph):
    return pd.DataFrame(graph.edges(data="weight"))


def save_json(graph, path, key):
    path.write_text(json.dumps(nx.node_link_data(graph, edges=key)))


def save_frame(make, separator, index, graph, path):
    make(graph).to_csv(path, sep=separator, index=index)


WRITERS = {
    "edgelist": nx.write_edgelist,
    "weighted edgelist": nx.write_weighted_edgelist,
    "json edges": lambda graph, path: save_json(graph, path, "edges"),
    "json links": lambda graph, path: save_json(graph, path, "links"),
    "savetxt matrix": lambda graph, path: np.savetxt(path, nx.to_numpy_array(graph)),
    "savetxt triangle": lambda graph, path: np.savetxt(
        path, np.tril(nx.to_numpy_array(graph)), fmt="%g", delimiter=","
    ),
    "savetxt edges": lambda graph, path: np.savetxt(path, edge_frame(graph), header="u v w"),
    **{
        f"{make.__name__} {separator!r} {index}": partial(save_frame, make, separator, index)
        for make in (nx.to_pandas_edgelist, nx.to_pandas_adjacency, edge_frame)
        for separator in ",;\t "
        for index in (True, False)
        if index or make is not edge_frame
    },
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("writer", WRITERS)
def test_what_libraries_write_reads_back(writer, tmp_path):
    for size in (3, 4, 5, 9, 40):
        graph = nx.connected_watts_strogatz_graph(size, 2 + 2 * (size > 5), 0.5, seed=size)
        for number, (u, v) in enumerate(graph.edges):
            graph[u][v]["weight"] = 1.5 + number
        named = nx.relabel_nodes(graph, "city{}".format)
        for written in [graph] if "savetxt" in writer else [graph, named]:
            WRITERS[writer](written, tmp_path / "graph")
            found = mk.MaxKCutProblem.from_file(tmp_path / "graph").to_networkx()
            assert found.adj == written.adj, (tmp_path / "graph").read_text()


@pytest.mark.parametrize(
    "graph", [nx.path_graph(5), nx.star_graph(4), nx.petersen_graph(), nx.les_miserables_graph()]
)
def test_networkx_adjacency_lists_are_named_and_then_read(graph, read):
    text = "\n".join(nx.generate_adjlist(graph))
    size = len(graph), graph.number_of_edges(), graph.number_of_edges()
    assert graphs_by_following_hints(read, text) == {size}


@pytest.mark.parametrize(
    ("write", "name"), [(nx.write_pajek, "Pajek"), (nx.write_multiline_adjlist, "multiline")]
)
def test_other_formats_of_networkx_are_named(write, name, tmp_path):
    write(nx.path_graph(4), tmp_path / "graph")
    with pytest.raises(mk.MaxKCutError, match=name):
        mk.MaxKCutProblem.from_file(tmp_path / "graph")
