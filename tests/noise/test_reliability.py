"""The range that real devices showed, and the study that it comes from."""

import json
from pathlib import Path

import numpy as np
import pytest

import qiskit_maxkcut as mk
from qiskit_maxkcut.noise.reliability import likely_range, shown_factors

BENCHMARKS = Path(__file__).parents[2] / "benchmarks"


@pytest.fixture(scope="module")
def study():
    return json.loads((BENCHMARKS / "results" / "hardware.json").read_text())


@pytest.mark.parametrize("column", ["calibration", "fitted"])
def test_nine_in_ten_published_runs_lie_within_the_shipped_factors(study, column):
    factors, inside = shown_factors(column == "fitted"), []
    for job in study.values():
        for p, (value, _, ideal) in job.get(column, {}).items():
            low, high = likely_range(0.5, ideal, value, 0, factors)
            inside += [low <= job["measured"][p] <= high] * (column != "fitted" or int(p) > 10)
    assert 0.9 < np.mean(inside) < 0.98


def test_a_range_follows_the_factors_and_is_never_below_the_error():
    assert likely_range(0.5, 0.9, 0.7, 0, [0.5, 2]) == pytest.approx((0.6, 0.5 + 0.4 / 2**0.5))
    assert likely_range(0.5, 0.9, 0.7, 0.1, [1, 1]) == pytest.approx((0.5355, 0.8645))
    assert likely_range(0.5, 0.5, 0.5, 0, [0.5, 2]) == (0.5, 0.5)


def test_a_figure_of_the_study_is_had_again(study, shared_data, monkeypatch):
    pytest.importorskip("qiskit_ibm_runtime")
    monkeypatch.syspath_prepend(BENCHMARKS)
    from published_runs import Job

    job = Job(shared_data / "hardware" / "boston_100_1D.json.gz")
    noise = mk.read_noise(job.backend).mended()
    found = mk.predict(job.problem, job.circuit(3), noise, precision=0.003)
    value, error, ideal = study[job.name]["calibration"]["3"]
    assert found.noiseless == pytest.approx(ideal, abs=1e-5)
    assert found.noiseless == pytest.approx(
        mk.MaxKCutEstimator().estimate(job.problem, job.angles(3)).cut_fraction
    )
    assert found.cut_fraction == pytest.approx(value, abs=3 * np.hypot(error, found.error))
