"""``maxkcut fit``, from saved runs to a file of noise."""

import json

import pytest

import qiskit_maxkcut as mk


def test_saved_runs_give_a_noise_that_can_be_read(maxkcut, line, tmp_path):
    problem, listed = mk.MaxKCutProblem(mk.named_graph("triangle"), 3), mk.read_noise(line(6))
    circuit = mk.device_circuit(problem, mk.Angles([0.6], [-1.0]), listed)
    (result,) = (
        mk.MaxKCutSampler(mk.read_noise(listed, scale=2)).run([circuit], shots=8000).result()
    )
    run, output = tmp_path / "run.json", tmp_path / "noise.json"
    mk.score_counts(problem, result, circuit=circuit, calibration=listed).save(run)
    done = maxkcut("fit", "triangle", run, "-o", output, "--max-seconds", 5)
    assert done.status == 0
    assert "no qubit or coupler" in done.out
    assert mk.read_noise(output).fit["factor"] == pytest.approx(2, abs=0.4)
    again = maxkcut("fit", "triangle", run, "--calibration", output, "--max-seconds", 5, "--json")
    assert json.loads(again.out)["factor"] == pytest.approx(1, abs=0.3)
    for arguments, words in [
        (("petersen", run), "was run for"),
        (("triangle", run, "-o", run), "overwrite"),
        (("triangle", tmp_path / "absent.json"), "absent.json"),
    ]:
        refused = maxkcut("fit", *arguments)
        assert refused.status == 2
        assert words in refused.err
