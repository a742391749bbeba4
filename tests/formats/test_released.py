"""Files as each release wrote them. They are never made anew, and must always open."""

import json
from pathlib import Path

import networkx as nx
import pytest
from qiskit import qpy

import qiskit_maxkcut as mk

FIRST = Path(__file__).parent / "version-1"


def test_angles():
    assert mk.Angles.load(FIRST / "angles.json") == mk.Angles([0.25, 0.5], [-1.0, -0.5])


def test_a_checkpoint_is_resumed_without_computing(tmp_path):
    path, computed = tmp_path / "checkpoint.json", []
    path.write_bytes((FIRST / "checkpoint.json").read_bytes())
    row = mk.optimize_angles(4, 10, 2, checkpoint=path, callback=computed.append)
    assert (row.cut_fraction, computed) == (pytest.approx(0.888380, abs=1e-6), [])


def test_a_sweep_is_resumed_without_computing(tmp_path):
    path, content = tmp_path / "sweep.jsonl", (FIRST / "sweep.jsonl").read_bytes()
    path.write_bytes(content)
    rows = mk.sweep(path, degree=4, n=20, sweeps=10)
    assert sorted(rows["method"]) == ["anneal", "dsatur", "qaoa", "sdp"]
    assert path.read_bytes() == content


def test_a_cut_keeps_its_fields(maxkcut, tmp_path):
    maxkcut("solve", "petersen", "--method", "dsatur", "-o", tmp_path / "cut.json")
    old, new = (json.loads((folder / "cut.json").read_text()) for folder in (FIRST, tmp_path))
    assert old.items() <= new.items()


def test_a_qpy_circuit_is_still_recognised():
    with (FIRST / "circuit.qpy").open("rb") as stream:
        (circuit,) = qpy.load(stream)
    problem, estimator = mk.MaxKCutProblem(nx.petersen_graph(), 3), mk.MaxKCutEstimator("tree")
    value = estimator.run([(circuit, problem.cut_operator())]).result()[0].data.evs
    assert value == pytest.approx(15 * mk.tree_cut_fraction(3, 3, mk.Angles([0.5], [-1.0])))


def test_a_saved_run_keeps_its_figures_and_its_prediction():
    problem = mk.MaxKCutProblem([("b", "a", 1.7), ("a", "c", 0.6)], k=3)
    run = mk.load_sample(problem, FIRST / "run.json")
    assert (run.angles, run.discarded) == (mk.Angles([0.6], [-0.9]), 31)
    figures = run.cut_fraction, run.error, run.mitigated.cut_fraction
    assert figures == pytest.approx((0.86775739, 0.0119245916, 0.88178442))
    check = mk.check_sample(problem, run)
    assert check.circuit_check.agrees and check.agrees_with_prediction
    assert check.predicted.cut_fraction == pytest.approx(0.8639, abs=4 * check.predicted.error)


def test_a_fitted_noise_opens_whole_and_predicts():
    problem = mk.MaxKCutProblem([("b", "a", 1.7), ("a", "c", 0.6)], k=3)
    noise, stored = mk.read_noise(FIRST / "noise.json"), (FIRST / "noise.json").read_text()
    assert noise.fit == json.loads(stored)["fit"] and len(noise.factors) == 20
    predicted = mk.predict(problem, mk.load_sample(problem, FIRST / "run.json").circuit, noise)
    assert predicted.cut_fraction == pytest.approx(0.8733, abs=2 * predicted.error)
