"""Labels mean the same in every form that users hold them in."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import qiskit_maxkcut as mk
from qiskit_maxkcut.circuits.synthesis import SYNTHESES

pytestmark = pytest.mark.filterwarnings("error")
NAMED = mk.MaxKCutProblem([("c", "a", 1), ("a", "d", 2), ("d", "b", 4), ("b", "a", 8)], k=3)
NUMBERED = mk.MaxKCutProblem([(2, 0, 1), (0, 3, 2), (3, 1, 4), (1, 0, 8)], k=3)
LABELS = {"a": 0, "b": 1, "c": 0, "d": 1}


@pytest.mark.parametrize(
    "labels",
    [
        pd.Series(LABELS),
        pd.Series(LABELS, dtype="Int64"),
        pd.Series(LABELS, dtype="category"),
        pd.Series([0, 0, 1, 1]),
        ({"a", "c"}, {"b", "d"}),
        [["a", "c"], np.array(["b", "d"]), []],
        {1: ["b", "d"], 0: ("a", "c")},
        {frozenset("bd"), frozenset("ac")},
        NAMED.cut(LABELS),
    ],
)
def test_every_form_gives_the_same_cut(labels):
    assert NAMED.cut(labels).labels == NAMED.warm_started(labels).start.labels == LABELS
    assert NAMED.cut_value(labels) == 10


def test_rows_of_labels_are_read_by_their_names():
    frame = pd.DataFrame([LABELS, LABELS | {"b": 2}])
    assert NAMED.cut_values(frame).tolist() == [10, 14]
    assert NAMED.cut_values(frame.iloc[0]) == 10
    in_order = frame[list(NAMED.vertices)].to_numpy()
    assert (mk.improve_labels(NAMED, frame) == mk.improve_labels(NAMED, in_order)).all()


def test_bonuses_and_states_are_read_by_their_index():
    rows = {"a": [1, 0, 0], "b": [0, 2, 0], "c": [0, 0, 3], "d": [4, 0, 0]}
    for given in (pd.DataFrame(rows).T, pd.Series(rows)):
        problem = mk.IntegerGraphProblem(
            NAMED.to_networkx(), score=np.eye(3), bonus=given, initial_state=given
        )
        assert problem.bonuses.tolist() == [rows[vertex] for vertex in NAMED.vertices]
        assert problem.initial_state.argmax(axis=1).tolist() == [2, 0, 0, 1]


def test_an_index_that_could_be_positions_warns_only_if_that_matters():
    with pytest.warns(UserWarning, match="read as the names"):
        assert NUMBERED.cut_value(pd.Series([0, 1, 0, 1])) == 10
    assert NUMBERED.cut_value(pd.Series([0, 1, 0, 1]).iloc[::-1]) == 10
    assert NUMBERED.cut_value(pd.Series([1, 1, 1, 1])) == 0
    with pytest.warns(UserWarning, match="read by position"):
        NUMBERED.cut_value(pd.Series(LABELS))


@pytest.mark.parametrize(
    ("labels", "words"),
    [
        (pd.Series([0, 1, 0, 1], list("abcx")), "'d'.* lack"),
        (pd.Series([0, 1, 0, 1, 2], list("abcda")), "'a' twice"),
        ([{"a", "b"}, {"b", "c", "d"}], "each vertex once"),
        ([{"a", "b"}, {"c"}], "'d'.* lack"),
        ([{"a"}, {"b"}, {"c"}, {"d"}], "at most 3 groups"),
        ([{"a", "b"}, {"c", "d", "e"}], "'e'.* not vertices"),
        ([0, 1, [2], 0], "one label for each"),
        ({"a", "b"}, "a group of vertices"),
    ],
)
def test_faulty_labels_are_refused(labels, words):
    with pytest.raises(mk.MaxKCutError, match=words):
        NAMED.cut(labels)


@pytest.mark.parametrize("encoding", ["binary", "one-hot"])
@pytest.mark.parametrize("k", [2, 3, 5])
def test_decode_warns_of_keys_wider_than_any_of_our_circuits(encoding, k):
    problem = mk.MaxKCutProblem([(0, 1)], k=k, label_encoding=encoding)
    circuits = [mk.qaoa_circuit(problem, mk.Angles([1], [1]), synthesis=name) for name in SYNTHESES]
    labels = f"{problem.encoding.code(1):0{problem.qubits_per_vertex}b}" * 2
    key = labels.zfill(max(circuit.num_qubits for circuit in circuits))
    assert problem.decode(key) == problem.decode(f"{key} 0") == {0: 1, 1: 1}
    with pytest.warns(UserWarning, match="whole device"):
        problem.decode("0" + key)


def test_a_file_of_labels_may_have_blanks_around_its_names():
    inputs = Path(__file__).parents[1] / "graphs" / "inputs"
    problem = mk.MaxKCutProblem.from_file(inputs / "streets.csv")
    assert mk.read_labels(inputs / "streets_labels_space.csv", problem).labels["North Gate"] == 2
