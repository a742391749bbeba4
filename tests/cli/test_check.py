import json
import math

import networkx as nx
import pytest

import qiskit_maxkcut as mk


@pytest.fixture
def check(maxkcut):
    def run(*arguments):
        outcome = maxkcut("check", *arguments, "--json")
        assert outcome.status == 0, outcome.err
        return json.loads(outcome.out)

    return run


@pytest.fixture
def fake():
    pytest.importorskip("qiskit_ibm_runtime")
    return "triangle", "--backend", "fake_nairobi"


def test_bare_check_sets_a_sample_beside_the_analytic_value(check):
    found = check()
    assert (found["graph"], found["k"], found["p"], found["agrees"]) == ("petersen", 3, 1, True)
    assert found["analytic"]["cut_fraction"] == pytest.approx(0.858073, abs=1e-6)
    assert found["sampled"]["cut_fraction"] == pytest.approx(0.858073, abs=0.006)
    assert (found["sampled"]["simulator"], found["predicted"]) == ("Aer", None)


def test_check_heawood_with_a_plot(maxkcut, tmp_path):
    picture = tmp_path / "cuts.png"
    outcome = maxkcut("check", "heawood", "-p", 2, "--improve", "--plot", picture)
    assert "0.924364 (tree, exact)" in outcome.out
    assert "MaxKCutSampler" in outcome.out
    assert "fractions agree" in outcome.out
    assert picture.read_bytes().startswith(b"\x89PNG")


def test_a_graph_too_large_to_sample_gets_its_analytic_value(check):
    found = check("tutte-12-cage", "-p", 5)
    assert found["analytic"]["cut_fraction"] == pytest.approx(0.982165, abs=1e-6)
    assert found["sampled"] is None
    assert "252 qubits" in found["no_sample_reason"]


def test_a_warm_start_in_one_hot_shows_its_starting_cut(maxkcut):
    arguments = "--warm-start", "dsatur", "--confidence", 0.9, "--label-encoding", "one-hot"
    outcome = maxkcut("check", "triangle", *arguments)
    assert "9 qubits" in outcome.out
    assert "start      1.000000" in outcome.out
    assert "fractions agree" in outcome.out


def test_a_fake_device_gets_a_prediction_and_costs_from_one_routing(check, fake, monkeypatch):
    from qiskit_maxkcut.circuits.routing import costs

    again, route = [], costs.device_circuit

    def counted(*arguments, synthesis):
        again.append(synthesis)
        return route(*arguments, synthesis=synthesis)

    monkeypatch.setattr(costs, "device_circuit", counted)
    found = check(*fake, "--mitigate")
    assert (found["agrees"], found["agrees_with_prediction"]) == (False, True)
    assert found["sampled"]["spare_share"] > 0
    assert found["sampled"]["mitigated"]["cut_fraction"] > found["sampled"]["cut_fraction"]
    assert again == ["toffoli", "temporary-and"]  # Without fractional gates, "rzz" is "cx".
    assert [cost["synthesis"] for cost in found["costs"]] == ["cx", *again, "rzz"]
    assert found["costs"][0]["two_qubit_gates"] < found["costs"][1]["two_qubit_gates"]


def test_check_runs_the_circuit_that_predict_planned(fake, maxkcut, monkeypatch, tmp_path):
    ran, run = [], mk.MaxKCutSampler.run

    def watched(sampler, circuits, shots):
        ran.extend(circuits)
        return run(sampler, circuits, shots=shots)

    monkeypatch.setattr(mk.MaxKCutSampler, "run", watched)
    arguments = "--simulator", "maxkcut", "--shots", 200, "--no-costs", "--plot", tmp_path / "a.svg"
    assert "with the noise of idle qubits" in maxkcut("check", *fake, *arguments).out
    problem = mk.MaxKCutProblem([(0, 1), (0, 2), (1, 2)], 3)
    plan = mk.plan_experiment(problem, mk.get_backend("fake_nairobi"), [1], precision=0.01)
    assert ran == [plan.best.circuit]
    assert "Each edge" in (tmp_path / "a.svg").read_text("utf-8")


def test_a_run_too_long_to_simulate_is_still_predicted(check, fake):
    found = check(
        *fake, "--no-costs", "--shots", 10**6, "--simulator", "maxkcut", "--max-seconds", 0.3
    )
    assert "would take" in found["no_sample_reason"]
    assert (
        found["random_guess"]
        < found["predicted"]["cut_fraction"]
        < found["analytic"]["cut_fraction"]
    )


def test_fractional_gates_can_be_twirled(check, fake):
    arguments = "--backend", "fake_fractional", "--twirling", "--shots", 100, "--no-costs"
    found = check("triangle", "-k", 2, *arguments)
    assert (found["sampled"]["shots"], found["agrees_with_prediction"]) == (128, True)


def test_a_time_limit_gives_a_standard_error_that_the_verdict_counts(check, tmp_path):
    edges = nx.random_regular_graph(4, 14, seed=1).edges
    (tmp_path / "g.txt").write_text(
        "".join(f"{u} {v} {1 + i / 9}\n" for i, (u, v) in enumerate(edges))
    )
    found = check(
        tmp_path / "g.txt", "-k", 2, "-p", 2, "--method", "light-cone", "--time-limit", 1e-4
    )
    analytic, sampled = found["analytic"], found["sampled"]
    assert 0 < analytic["sampled_cones"] < len(edges)
    assert found["tolerance"] == pytest.approx(4 * math.hypot(analytic["error"], sampled["error"]))
    assert found["agrees"]
