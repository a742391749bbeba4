"""``maxkcut predict``."""

import json

import pytest

import qiskit_maxkcut as mk
from qiskit_maxkcut.cli import common

pytest.importorskip("qiskit_ibm_runtime")
SMALL = "predict", "petersen", "-k", 2, "--backend", "fake_guadalupe", "--precision", 0.01


def test_the_figures_and_the_plot(maxkcut, tmp_path):
    picture = tmp_path / "depths.svg"
    done = maxkcut(*SMALL, "-p", "1-2", "--json", "--plot", picture, "--warm-start", "dsatur")
    figures = json.loads(done.out)
    assert [depth["p"] for depth in figures["depths"]] == [1, 2]
    for depth in figures["depths"]:
        predicted = depth["predicted"]
        loss = depth["ideal"] - predicted["cut_fraction"]
        assert 0 < loss == pytest.approx(sum(predicted["costs"].values()))
        assert depth["precision_shots"] == 167  # A random guess has a variance of 1/60.
        assert 2.04 < depth["device_seconds"] < 2.2
    assert figures["best_p"] in (1, 2)
    assert figures["comparisons"][0]["depths"] == figures["pilot"]["depths"] == [1, 2]
    assert figures["start"]["cut_fraction"] > figures["random"] == 0.5
    assert "random guess" in picture.read_text()


def test_a_depth_that_does_not_fit_leaves_the_others(maxkcut, tmp_path):
    mk.Angles([0.4] * 400, [-0.3] * 400).save(path := tmp_path / "deep.json")
    done = maxkcut("predict", "heawood", "--angles", path, "--max-seconds", 0.05)
    assert done.status == 0
    assert "p=400      no prediction. Predicting" in done.out
    assert "best       unknown" in done.out


@pytest.mark.parametrize(("stop", "status"), [(KeyboardInterrupt, 130), (mk.MaxKCutError, 2)])
def test_finished_rows_are_kept(maxkcut, monkeypatch, stop, status):
    def first_only(problem, path, p, mixer):
        if p > 1:
            raise stop("No more.")
        return mk.Angles([0.6], [-0.8]), "given"

    monkeypatch.setattr(common, "load_angles", first_only)
    done = maxkcut(*SMALL, "-p", "1-2")
    assert done.status == status
    assert "best       p=1, at 0." in done.out
    assert "of the depths that were done" in done.out
    figures = json.loads(maxkcut(*SMALL, "-p", "1-2", "--json").out)
    assert (len(figures["depths"]), figures["complete"]) == (1, False)


def test_a_given_circuit_under_a_saved_calibration(maxkcut, tmp_path):
    circuit, noise, angles = (tmp_path / name for name in ("c.qpy", "noise.json", "angles.json"))
    problem = "tetrahedron", "-k", 2
    maxkcut("circuit", *problem, "-p", 2, "--backend", "fake_manila", "-o", circuit)
    mk.read_noise("fake_manila", scale=3).save(noise)
    given = "predict", *problem, "--circuit", circuit, "--precision", 0.005
    usual, worse = (
        json.loads(maxkcut(*given, *device, "--json").out)
        for device in (["--backend", "fake_manila", "-p", 2], ["--calibration", noise])
    )
    assert usual["circuit"]["agrees"] is worse["circuit"]["agrees"] is True
    (usual,), (worse,) = usual["depths"], worse["depths"]
    assert usual["p"] == worse["p"] == 2
    assert worse["predicted"]["cut_fraction"] < usual["predicted"]["cut_fraction"] - 0.02
    mk.Angles([0.1, 0.2], [0.3, 0.4]).save(angles)
    assert "circuit    WRONG" in maxkcut(*given, "--calibration", noise, "--angles", angles).out


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--backend", "aer"], "has no noise"),
        (["-p", "0"], "from 1 to"),
        (["-p", "1-1000"], "at most 100"),
        (["--circuit", "c.qpy", "-p", "1-2"], "one depth"),
        (["--circuit", "c.qpy", "--synthesis", "cx"], "as it is"),
        (["--spare", "keep"], "spare must be"),
        (["--plot", "depths.txt"], "must end in"),
    ],
)
def test_bad_options(maxkcut, options, words):
    done = maxkcut(*SMALL, *options)
    assert done.status == 2
    assert words in done.err
