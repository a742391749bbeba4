"""Spreadsheets and NumPy's files give the graph that was saved."""

import io
import zipfile
from pathlib import Path

import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import sparse

import qiskit_maxkcut as mk

pytestmark = pytest.mark.filterwarnings("error")
INPUTS = Path(__file__).parent / "inputs"
GRAPH = nx.Graph()
GRAPH.add_weighted_edges_from([(0, 1, 2.5), (1, 2, -1), (2, 3, 1234.5), (1, 3, 4), (3, 4, 0.125)])
NAMED = nx.relabel_nodes(GRAPH, dict(enumerate(["Oslo; N", "Río, (", 'a "b"', "x\ty", "7 up"])))


def size(problem):
    return problem.num_vertices, problem.num_edges, problem.total_weight


def saved(write, *args, **options):
    stream = io.BytesIO()
    write(stream, *args, **options)
    return stream.getvalue()


def test_the_small_inputs():
    assert size(mk.MaxKCutProblem.from_file(INPUTS / "edges.xlsx")) == (4, 5, 19)
    assert size(mk.MaxKCutProblem.from_file(INPUTS / "matrix.npy")) == (4, 4, 8)


@pytest.mark.parametrize("index_col", [0, None])
def test_matrices_from_spreadsheets_as_dataframes(index_col):
    def read(name):
        return mk.MaxKCutProblem(pd.read_csv(INPUTS / name, index_col=index_col))

    assert size(read("matrix_totals.csv")) == size(read("matrix_blanks.csv")) == (4, 5, 12.5)
    with pytest.raises(mk.MaxKCutError, match="extra column 'Notes'"):
        read("matrix_notes.csv")


@pytest.mark.parametrize("engine", ["openpyxl", "odf"])
@pytest.mark.parametrize("frame", [nx.to_pandas_edgelist, nx.to_pandas_adjacency])
@pytest.mark.parametrize("graph", [GRAPH, NAMED])
@pytest.mark.parametrize("offset", [0, 2])
def test_a_sheet_reads_back(engine, frame, graph, offset, read):
    if engine == "odf" and graph is NAMED:
        graph = nx.relabel_nodes(graph, {"x\ty": "xy"})
    data = saved(frame(graph).to_excel, engine=engine, startrow=offset, startcol=offset)
    assert read(data).to_networkx().adj == graph.adj


def test_sheets_are_chosen_and_faults_name_their_row(read):
    book = openpyxl.Workbook()
    for title, weight in (("good", 2), ("bad", "heavy")):
        sheet = book.create_sheet(title)
        for row in ([], ["source", "target", "weight"], ["a", "b", 1], ["b", "c", weight]):
            sheet.append(row)
    with pytest.raises(mk.MaxKCutError, match=r"'good' \(0\), 'bad' \(1\)"):
        read(saved(book.save))
    assert size(read(saved(book.save), index=0)) == (3, 2, 3)
    with pytest.raises(mk.MaxKCutError, match=r"line 4.*heavy"):
        read(saved(book.save), index=1)
    book["good"]["XFD1048576"] = 1
    with pytest.raises(mk.TooLargeError):
        read(saved(book.save), index=0)


def test_arrays_read_back(read):
    matrix = nx.to_numpy_array(GRAPH)
    files = [saved(save, matrix) for save in (np.save, np.savez, np.savez_compressed)]
    files += [saved(sparse.save_npz, sparse.coo_array(matrix).asformat(x)) for x in ("csr", "coo")]
    files.append(saved(np.save, list(GRAPH.edges(data="weight"))))
    for data in files:
        assert read(data).to_networkx().adj == GRAPH.adj
        assert size(read(data, weight=None)) == (5, 5, 5)
    both = saved(np.savez, first=np.eye(4), second=matrix)
    assert read(both, index=1).to_networkx().adj == GRAPH.adj
    three = saved(np.save, [[1, 2, 5], [2, 3, 6], [3, 4, 7]])
    assert size(read(three, format="edgelist")) == (4, 3, 18)
    for data, words in [(both, "'second'"), (three, "--format edgelist")]:
        with pytest.raises(mk.MaxKCutError, match=words):
            read(data)


def test_arrays_that_are_refused(read, monkeypatch):
    def stored(**parts):
        return saved(np.savez, format="csr", data=[1.0], **parts)

    for data, words in [
        (saved(np.save, np.array([{}], dtype=object)), "Python objects"),
        (saved(np.save, np.zeros(4)), "shape"),
        (saved(np.save, np.ones((4, 4), complex)), "real numbers"),
        (saved(np.save, np.ones((4, 4)))[:-9], "cannot read"),
        (stored(shape=[2, 2], indices=[99999], indptr=[0, 1, 1]), "cannot read"),
        (stored(shape=[10**12] * 2, indices=[0], indptr=[0, 1]), "limit"),
    ]:
        with pytest.raises(mk.MaxKCutError, match=words):
            read(data)
    monkeypatch.setattr("qiskit_maxkcut.graphs.readers.limits.MAX_BYTES", 100_000)
    with pytest.raises(mk.TooLargeError):
        read(saved(np.savez_compressed, np.zeros((200, 200))))


def test_another_archive_is_named(read):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr("graph.txt", "0 1\n")
    with pytest.raises(mk.MaxKCutError, match="zip archive"):
        read(stream.getvalue())
