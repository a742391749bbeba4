"""``maxkcut check`` on shots from elsewhere, and on saved runs."""

import json

import pytest
from qiskit import qpy, transpile
from qiskit_aer import AerSimulator

import qiskit_maxkcut as mk
from qiskit_maxkcut.runners.noise_models import device_noise

pytest.importorskip("qiskit_ibm_runtime")
ANGLES = mk.Angles([0.5], [-0.8])
EDGES = "a b 1.7\nb c 0.6\nc a 0.9\nc d 2.3\n"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A run by somebody's own script: Qiskit's transpiler, and all of a device measured."""
    folder, device = tmp_path_factory.mktemp("run"), mk.get_backend("fake_nairobi")
    (folder / "graph.txt").write_text(EDGES)
    (folder / "heavier.txt").write_text(EDGES.replace("0.6", "0.9"))
    (folder / "other.txt").write_text(EDGES.replace("c d", "b d"))
    problem = mk.MaxKCutProblem.from_file(folder / "graph.txt", 2)
    circuit = transpile(mk.qaoa_circuit(problem, ANGLES), device, seed_transpiler=1)
    circuit.measure_all()
    simulator = AerSimulator(noise_model=device_noise(device, circuit))
    counts = simulator.run(circuit, shots=4000, seed_simulator=1).result().get_counts()
    (folder / "counts.json").write_text(json.dumps(counts))
    with (folder / "circuit.qpy").open("wb") as file:
        qpy.dump(circuit, file)
    ANGLES.save(folder / "angles.json")
    mk.Angles([0.5], [0.8]).save(folder / "wrong.json")
    (folder / "plain.json").write_text(json.dumps({"0101": 0.75, "0000": 0.25}))
    return folder


@pytest.fixture
def check(maxkcut, folder, monkeypatch):
    monkeypatch.chdir(folder)

    def run(words, graph="graph.txt", as_json=True):
        outcome = maxkcut("check", graph, "-k", 2, *words.split(), *["--json"] * as_json)
        return json.loads(outcome.out) if as_json and not outcome.status else outcome

    return run


def test_counts_with_their_circuit_and_calibration_get_every_verdict(check, brute_force_cuts):
    problem = mk.MaxKCutProblem.from_file("graph.txt", 2)
    ideal = problem.fraction_of(brute_force_cuts(problem, ANGLES) @ problem.weights)
    words = "--counts counts.json --circuit circuit.qpy"
    for more in "--angles angles.json --calibration fake_nairobi", "--backend fake_nairobi":
        found = check(f"{words} {more}")
        assert found["analytic"]["cut_fraction"] == pytest.approx(ideal)
        assert (found["circuit"]["agrees"], found["verdict"]) == (True, "as predicted")
    assert "--calibration" in check(words)["no_prediction_reason"]


def test_counts_from_aer_can_be_told_to_have_no_idle_noise(check):
    words = "--counts counts.json --circuit circuit.qpy --calibration fake_nairobi"
    usual, without = (check(words + more)["predicted"]["costs"] for more in ("", " --no-idle"))
    assert without["idling"] == 0 < usual["idling"]


def test_the_report_names_the_factor_of_noise_and_the_range_of_real_devices(check):
    words = "--counts counts.json --circuit circuit.qpy --no-idle --calibration"
    mk.read_noise("fake_nairobi", scale=0.25).save("hopeful.json")
    found = check(f"{words} hopeful.json")
    assert (found["verdict"], found["in_likely_range"]) == ("worse", False)
    assert found["noise"]["factor"] == pytest.approx(4, rel=0.25)
    lines = check(f"{words} fake_nairobi", as_json=False).out
    assert "no qubit or coupler" in lines
    assert "9 times in 10; these shots fit that" in lines


def test_a_wrong_circuit_is_the_first_thing_said(check):
    words = "--counts counts.json --circuit circuit.qpy"
    lines = check(f"{words} --angles wrong.json", as_json=False).out.splitlines()
    assert lines[2].startswith("circuit    WRONG. Without noise the circuit cuts")
    other = check(words, "other.txt")["circuit"]
    assert other["agrees"] is False
    assert "3 of the graph's 4 edges, and 1 other" in other["message"]
    assert "not in proportion" in check(words, "heavier.txt")["circuit"]["message"]


def test_counts_alone_are_scored_and_no_angles_are_guessed(check):
    found = check("--counts plain.json --shots 400")
    assert found["sampled"]["cut_fraction"] == pytest.approx(0.75 * 4.6 / 5.5)
    assert (found["sampled"]["shots"], found["analytic"], found["p"]) == (400, None, None)
    assert check("--counts plain.json --shots 400 -p 1")["agrees"] is False
    outcome = check("--counts plain.json --shots 400 --mitigate", as_json=False)
    assert "whatever --mitigate may say" in outcome.err
    assert "That takes --angles" in outcome.out


def test_a_saved_run_gives_the_same_report(check):
    options = "--twirling --mitigate --shots 256 --seed 5 --no-costs --improve"
    first = check(f"--backend fake_nairobi {options} -o run.json")
    again = check("--counts run.json")
    for name in "analytic", "sampled", "z_score", "predicted", "verdict", "prediction_tolerance":
        assert again[name] == first[name] is not None
    assert "same graph" in check("--counts run.json", "other.txt").err


def test_shots_are_saved_before_they_are_scored(check, monkeypatch):
    def fail(*_):
        raise mk.MaxKCutError("Scoring failed.")

    with monkeypatch.context() as patch:
        patch.setattr(mk.MaxKCutProblem, "cut_values", fail)
        assert "Scoring failed" in check("--angles angles.json --shots 50 -o early.json").err
    assert check("--counts early.json")["sampled"]["shots"] == 50


def test_a_given_circuit_runs_and_a_calibration_alone_is_simulated(check):
    for noise in "--backend", "--calibration":
        found = check(f"--circuit circuit.qpy {noise} fake_nairobi")
        assert (found["circuit"]["agrees"], found["verdict"], found["p"]) == (
            True,
            "as predicted",
            None,
        )
        assert found["sampled"]["backend"] == "fake_nairobi"


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--counts counts.json --job abc", "Leave one out"),
        ("--counts-index 1", "is for --counts"),
        ("--counts counts.json -o counts.json", "would overwrite"),
        ("--counts counts.json", "give the circuit"),
        ("--counts counts.json --circuit circuit.qpy --method tree", "needs angles"),
        ("--calibration nowhere.json", "nowhere.json"),
        ("-o missing/run.json", "missing"),
    ],
)
def test_bad_input_is_refused(words, message, check):
    outcome = check(words)
    assert outcome.status == 2
    assert message in outcome.err
