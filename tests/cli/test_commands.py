import json
import os
import subprocess
import sys

import networkx as nx
import pytest
from qiskit import qasm3, qpy
from qiskit.quantum_info import Statevector

import qiskit_maxkcut as mk

pytestmark = pytest.mark.usefixtures("folder")


def figures(outcome):
    assert outcome.status == 0, outcome.err
    return json.loads(outcome.out)


def test_angles_say_where_they_come_from(maxkcut):
    for arguments, source in [
        (["-d", 10], "from the table"),
        (["-d", 11], "interpolated between degrees 10 and 12"),
        (["-d", 10, "--optimize"], "optimised"),
        (["-d", 10, "-k", 9], "optimised"),
    ]:
        found = figures(maxkcut("angles", "-p", 2, "--json", *arguments))
        value = mk.tree_cut_fraction(found["k"], found["degree"], mk.Angles.from_dict(found))
        assert (found["source"], found["cut_fraction"]) == (source, pytest.approx(value))
    assert "(approximate)" in maxkcut("angles", "-d", 10, "-p", 20).out


def test_tuned_angles_go_through_a_file_to_check(maxkcut):
    tuned = figures(maxkcut("angles", "mine.csv", "-p", 2, "-o", "a.json", "--json"))
    checked = figures(maxkcut("check", "mine.csv", "--angles", "a.json", "--json"))
    assert checked["analytic"]["cut_fraction"] == pytest.approx(tuned["cut_fraction"])
    assert tuned["cut_fraction"] > tuned["start_cut_fraction"]


@pytest.mark.parametrize("name", ["c.qasm", "c.qpy"])
def test_a_saved_circuit_has_the_analytic_cut(name, maxkcut, folder):
    found = figures(maxkcut("circuit", "mine.csv", "-p", 2, "-o", name, "--draw", "--json"))
    assert found["costs"][0]["two_qubit_gates"] == 4 + 2 * (4 * 6 + 4 * 4)
    with (folder / name).open("rb") as stream:
        circuit = qpy.load(stream)[0] if name == "c.qpy" else qasm3.load(name)
    problem = mk.MaxKCutProblem.from_file("mine.csv")
    expected = mk.MaxKCutEstimator().estimate(problem, mk.Angles.from_dict(found["angles"]))
    assert Statevector(circuit).expectation_value(problem.cut_operator()) == pytest.approx(
        expected.cut_value
    )


def test_reader_options_reach_every_command(maxkcut, folder):
    (folder / "two.g6").write_bytes(b"".join(nx.to_graph6_bytes(nx.cycle_graph(n)) for n in (4, 5)))
    for command in "check", "circuit", "solve":
        assert "--index 0" in maxkcut(command, "two.g6").err
        assert figures(maxkcut(command, "two.g6", "--index", 1, "--json"))["edges"] == 5
    assert figures(maxkcut("solve", "mine.csv", "--weight", "none", "--json"))["cut_value"] == 4


def test_a_sweep_is_run_and_drawn(maxkcut, folder):
    found = figures(
        maxkcut(
            "sweep",
            "rows.jsonl",
            "-d",
            "3,4",
            "-p",
            "1-5",
            "-n",
            30,
            "--method",
            "qaoa,dsatur",
            "--seed",
            "1-2",
            "--json",
        )
    )
    assert (found["tasks"], found["failed"]) == (14, 0)
    drawn = figures(maxkcut("plot", "--results", "rows.jsonl", "--json"))["figures"]
    assert set(drawn) == {"mixers", "depth", "classical"}
    assert all((folder / path).stat().st_size > 5000 for path in drawn.values())


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("check -k 1", "at least 2"),
        ("check --mixer transverse-field", "power of two"),
        ("check -p 2 --method tree", "girth is 5"),
        ("check tutte-12-cage -p 9 --method light-cone", "memory|fit"),
        ("check nowhere.txt", "neither a file nor a known graph"),
        ("check --plot cuts.txt", "must end in"),
        ("check --index 0", "is for a graph file"),
        ("angles -p 0", "layers"),
        ("angles petersen -d 3", "do not apply"),
        ("circuit --synthesis best", "must be one of"),
        ("circuit -o missing/c.qasm", "does not exist"),
        ("solve mine.csv -o mine.csv", "would overwrite"),
        ("solve mine.csv --method sdp --sweeps 5", "--sweeps"),
        ("sweep rows.jsonl", "--degree"),
        ("plot everything", "must be one of"),
    ],
)
def test_bad_input_is_one_line_and_status_2(line, message, maxkcut, folder):
    before = {path: path.read_bytes() for path in folder.iterdir()}
    outcome = maxkcut(*line.split())
    assert (outcome.status, outcome.err.count("\n")) == (2, 1)
    assert any(words in outcome.err for words in message.split("|"))
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_a_terminal_without_unicode_gets_escapes(tmp_path):
    (tmp_path / "graph.csv").write_text("source,target\nZoë,Bob\n", encoding="utf-8")
    command = ["-m", "qiskit_maxkcut", "solve", tmp_path / "graph.csv", "--method", "dsatur"]
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    assert rb"Zo\xeb" in subprocess.check_output([sys.executable, *command], env=environment)
