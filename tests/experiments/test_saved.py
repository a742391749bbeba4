"""A saved run gives the same figures and verdicts, and nothing else passes for it."""

import contextlib
import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from qiskit.primitives import BitArray, DataBin, PrimitiveResult, SamplerPubResult
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, ReadoutError, pauli_error
from qiskit_ibm_runtime import RuntimeEncoder

import qiskit_maxkcut as mk

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
EDGES = [("b", "a", 1.7), ("a", "c", 0.6)]
PROBLEM, ANGLES = mk.MaxKCutProblem(EDGES, k=3), mk.Angles([0.6], [-0.9])


def figures(sample):
    parts = (sample, sample.improved, sample.all_shots)
    scored = [(x.cut_fraction, x.error, x.best, x.labels.tolist()) for x in parts if x]
    named = ("mitigated", "spare_share", "discarded", "angles", "backend", "job_id", "simulator")
    return scored, [getattr(sample, name) for name in named]


def uneven_simulator():
    model = NoiseModel(["cz", "sx", "rz", "x"])
    model.add_all_qubit_quantum_error(pauli_error([("ZI", 0.02), ("II", 0.98)]), "cz")
    model.add_readout_error(ReadoutError([[0.99, 0.01], [0.08, 0.92]]), [1])
    return AerSimulator(noise_model=model)


@pytest.mark.parametrize(
    ("backend", "options"),
    [
        (None, {"improve": True}),
        ("line", {"mitigate": True, "spare": "discard", "seed": None}),
        ("fake_perth", {"twirling": True, "mitigate": True}),
        ("model", {}),
    ],
)
def test_figures_and_verdicts_come_back(backend, options, line, tmp_path):
    backend = {"line": lambda: line(6), "model": uneven_simulator}.get(backend, lambda: backend)()
    taken, path = mk.sample(PROBLEM, ANGLES, backend, 256, **options), tmp_path / "run.json"
    taken.save(path)
    loaded = mk.load_sample(PROBLEM, path)
    assert figures(taken) == figures(loaded) == figures(mk.score_counts(PROBLEM, path))
    before, after = (mk.check_sample(PROBLEM, sample) for sample in (taken, loaded))
    assert (before.predicted is None) == (backend is None)
    for name in ("agrees", "z_score", "agrees_with_prediction", "prediction_gap"):
        assert getattr(after, name) == pytest.approx(getattr(before, name), abs=1e-9)


def test_any_score_start_and_mixer_come_back(random_case, tmp_path):
    case = random_case(3, 3, 1, seed=2, label_encoding="one-hot")
    taken = mk.sample(case.problem, case.angles, mk.MaxKCutSampler(seed=1), shots=50)
    taken.save(tmp_path / "run.json")
    loaded = mk.load_sample(case.problem, tmp_path / "run.json")
    assert figures(loaded) == figures(taken)
    assert mk.predict(case.problem, loaded.circuit).cut_value == pytest.approx(case.value)


@pytest.fixture(scope="module")
def saved(line, tmp_path_factory):
    path = tmp_path_factory.mktemp("saved") / "run.json"
    taken = mk.sample(PROBLEM, ANGLES, line(6), 200, mitigate=True, spare="discard")
    taken.save(path)
    return taken, path


def test_arguments_overrule_what_was_saved(saved):
    taken, path = saved
    again = mk.score_counts(PROBLEM, path, mk.Angles([1], [2]), spare="repair")
    assert (again.cut_fraction, again.angles.gammas[0]) == (taken.all_shots.cut_fraction, 1)


def test_the_download_of_our_own_job_keeps_its_angles_and_mitigation(saved, tmp_path):
    from qiskit_maxkcut.experiments.job_record import write_record

    taken, metadata = saved[0], {"circuit_metadata": write_record(PROBLEM, ANGLES, 3)}
    arrays = (BitArray.from_bool_array(bits, "little") for bits in taken.run.bits)
    result = PrimitiveResult([SamplerPubResult(DataBin(meas=x), metadata) for x in arrays])
    (tmp_path / "job.json").write_text(json.dumps(result, cls=RuntimeEncoder))
    found = mk.score_counts(PROBLEM, tmp_path / "job.json")
    assert (found.angles, found.mitigated) == (ANGLES, taken.mitigated)


@pytest.mark.parametrize("load", [mk.load_sample, mk.score_counts])
def test_another_problem_is_refused(load, saved):
    for other in (
        mk.MaxKCutProblem(EDGES, k=4),
        mk.MaxKCutProblem(EDGES, k=3, weight=None),
        mk.MaxKCutProblem(EDGES[::-1], k=3),
        PROBLEM.warm_started([0, 1, 2]),
    ):
        with pytest.raises(mk.MaxKCutError, match="was run for"):
            load(other, saved[1])


@pytest.mark.parametrize("load", [mk.load_sample, mk.score_counts])
def test_a_file_may_be_laid_out_anew_but_not_edited(load, saved, tmp_path):
    text, path = saved[1].read_text(), tmp_path / "run.json"
    document = json.loads(text)
    path.write_text(json.dumps(document, indent=4, sort_keys=True), "utf-16", newline="\r\n")
    assert figures(load(PROBLEM, path)) == figures(saved[0])
    fields = document.keys() - {"format", "version"}
    edits = [(json.dumps(document | {name: 7}), "checksum") for name in fields]
    edits += [(text[:-50], "cut short"), (json.dumps(document | {"version": 2}), "upgrade")]
    for edited, words in edits:
        path.write_text(edited)
        with pytest.raises(mk.MaxKCutError, match=words):
            load(PROBLEM, path)


def test_bare_counts_are_no_saved_run(tmp_path):
    (tmp_path / "counts.json").write_text('{"000110": 5}')
    with pytest.raises(mk.MaxKCutError, match="score_counts"):
        mk.load_sample(PROBLEM, tmp_path / "counts.json")


def test_the_shots_are_saved_whatever_else_fails(saved, tmp_path):
    with pytest.warns(UserWarning, match="lack the calibration"):
        replace(saved[0], calibration=object()).save(tmp_path / "run.json")
    assert figures(mk.load_sample(PROBLEM, tmp_path / "run.json")) == figures(saved[0])


@settings(
    max_examples=150, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck)
)
@given(st.floats(0, 1), st.integers(0, 2), st.binary(max_size=2))
def test_a_damaged_file_is_refused_or_unchanged(saved, tmp_path, place, cut, piece):
    content = saved[1].read_bytes()
    at = int(place * len(content))
    (tmp_path / "run.json").write_bytes(content[:at] + piece + content[at + cut :])
    with contextlib.suppress(mk.MaxKCutError):
        loaded = mk.load_sample(PROBLEM, tmp_path / "run.json")
        assert figures(loaded) == figures(saved[0])
        assert np.array_equal(loaded.run.bits, saved[0].run.bits)
