"""The runtime's own service, backend and job classes, over an in-process API client."""

import json
import math
import re
import socket
import time
from contextlib import nullcontext
from datetime import UTC, datetime
from pathlib import Path
from types import SimpleNamespace

import networkx as nx
import pytest
from qiskit import qpy

import qiskit_maxkcut as mk

runtime = pytest.importorskip("qiskit_ibm_runtime")
PROBLEM = mk.MaxKCutProblem([("x", "y", 2.0), ("y", "z", 1.0)], 3)
ANGLES = mk.Angles([0.6], [-0.9])
RELEASED_JOB = Path(__file__).parents[1] / "formats" / "version-1" / "job.json"
INSTANCE = "crn:v1:test"
RAN_AT = datetime(2026, 1, 2, tzinfo=UTC)


class Api:
    """Answers as IBM's server does, in JSON. Its devices are fake ones under real names."""

    _instance = INSTANCE

    def __init__(self):
        from qiskit_ibm_runtime.fake_provider import FakeFractionalBackend, FakeNairobiV2

        self.devices = {"ibm_nairobi": FakeNairobiV2(), "ibm_fractional": FakeFractionalBackend()}
        self.jobs, self.broken, self.drift = {}, set(), 1
        self.status, self.polls = "Completed", 0

    def fail_if_broken(self, part):
        from qiskit_ibm_runtime.api.exceptions import RequestsApiError

        if part in self.broken:
            raise RequestsApiError("503 Server Error", 503)

    def snapshot(self, name, file):
        device = self.devices[name]
        found = json.loads((Path(device.dirname) / getattr(device, file)).read_text())
        return found | {"backend_name": name}

    def list_backends(self, include_mocks=False):
        return [{"name": name} for name in self.devices]

    def backend_configuration(self, backend_name, **_):
        return self.snapshot(backend_name, "conf_filename")

    def backend_properties(self, backend_name, datetime=None, calibration_id=None):
        """Gate errors have grown by ``drift`` since the jobs ran. A calibration id halves them."""
        self.fail_if_broken("properties")
        found = self.snapshot(backend_name, "props_filename")
        factor = 0.5 if calibration_id else 1 if datetime == RAN_AT else self.drift
        for gate in found["gates"]:
            for entry in gate["parameters"]:
                entry["value"] *= factor if entry["name"] == "gate_error" else 1
        return found

    def backend_status(self, name):
        state = {"operational": True, "pending_jobs": 0, "status_msg": "active"}
        return {"backend_name": name, "backend_version": "1"} | state

    def cloud_usage(self):
        return {}

    def create_session(self, backend, instance, max_time, mode):
        return {"id": mode}

    def close_session(self, session_id):
        pass

    def program_run(self, program_id, backend_name, params, session_id, calibration_id, **_):
        from ibm_quantum_schemas.executor import version_2_0 as schema
        from ibm_quantum_schemas.executor.version_2_0.models import CompressedTensorModel
        from qiskit_ibm_runtime.fake_provider.executor import run_quantum_program as local
        from qiskit_ibm_runtime.options_models.simulator import SimulatorOptions
        from qiskit_ibm_runtime.quantum_program.converters import quantum_program_from_2_0

        self.fail_if_broken("run")
        params = json.loads(json.dumps(params))
        program, _ = quantum_program_from_2_0(schema.ParamsModel.model_validate(params))
        device, options = self.devices[backend_name], SimulatorOptions(seed_simulator=1)
        for item in program.items:
            if hasattr(item, "samplex"):
                item.samplex.finalize()
            for step in item.circuit.data:
                qubits = tuple(item.circuit.find_bit(qubit).index for qubit in step.qubits)
                angles = None if step.is_parameterized() or step.name != "rzz" else step.params
                assert step.name == "barrier" or device.target.instruction_supported(
                    step.name, qubits, parameters=angles
                )
        data = [
            {name: CompressedTensorModel.from_numpy(bits) for name, bits in item.items()}
            for item in local.run_quantum_program(device, program, options)
        ]
        result = schema.QuantumProgramResultModel(
            data=[{"results": tensors, "metadata": {}} for tensors in data],
            metadata={"chunk_timing": []},
            passthrough_data=params["quantum_program"]["passthrough_data"],
            semantic_role=params["quantum_program"]["semantic_role"],
        )
        job = {"id": f"job{len(self.jobs)}", "backend": backend_name, "session_id": session_id}
        job |= {"program": {"id": program_id}, "state": {"status": self.status}, "params": params}
        self.jobs[job["id"]] = job | {
            "calibration_id": calibration_id,
            "result": result.model_dump_json(),
        }
        return job

    def job_get(self, job_id, exclude_params=True):
        from qiskit_ibm_runtime.api.exceptions import RequestsApiError

        if job_id not in self.jobs:
            raise RequestsApiError("404 Not Found", 404)
        self.polls += 1
        if self.status == "Queued" and self.polls == 2:
            raise KeyboardInterrupt
        return self.jobs[job_id]

    def job_metadata(self, job_id):
        self.fail_if_broken("metrics")
        return {"timestamps": {"running": "2026-01-02T00:00:00Z"}}

    def job_results(self, job_id):
        if "results" in self.broken:
            raise ConnectionError("connection reset")
        return self.jobs[job_id]["result"]


@pytest.fixture
def api(monkeypatch):
    """Every QiskitRuntimeService gets this client. No account is read, and no socket connects."""

    def offline(*arguments, **_):
        raise AssertionError("A test tried to use the network.")

    monkeypatch.setattr(socket, "getaddrinfo", offline)
    monkeypatch.setattr(socket.socket, "connect", offline)
    unset = ["token", "url", "proxies", "verify", "private_endpoint", "region", "plans_preference"]
    account = SimpleNamespace(channel="ibm_quantum_platform", instance=INSTANCE, tags=None)
    vars(account).update(dict.fromkeys(unset), list_instances=lambda: [{"crn": INSTANCE}])
    api = Api()
    monkeypatch.setattr(runtime.QiskitRuntimeService, "_discover_account", lambda *_, **__: account)
    monkeypatch.setattr(runtime.qiskit_runtime_service, "RuntimeClient", lambda _: api)
    return api


def options_of(job):
    return job["params"]["quantum_program"]["passthrough_data"]["post_processor"]["options"]


def test_a_noisy_fake_device_disagrees_with_the_ideal_value():
    problem = mk.MaxKCutProblem(nx.complete_graph(3), 3)
    check = mk.cross_check(problem, mk.known_angles(3, 3, 2), "FakeNairobi", shots=2000)
    assert check.z_score < -4
    assert not check.agrees
    assert check.sampled.spare_share > 0.05


@pytest.mark.parametrize(
    ("name", "fractional_gates", "has_rzz"),
    [
        ("fake_fractional", None, True),
        ("fake_fractional", False, False),
        ("fake_kingston", None, False),
        ("fake_kingston", True, True),
        ("ibm_fractional", None, True),
        ("ibm_fractional", False, False),
        ("ibm_nairobi", None, False),
    ],
)
def test_fractional_gates_are_offered_as_asked(name, fractional_gates, has_rzz, api):
    target = mk.get_backend(name, fractional_gates=fractional_gates).target
    assert ("rzz" in target, "rx" in target) == (has_rzz, has_rzz)
    assert not has_rzz or 0 < min(known.error for known in target["rzz"].values()) < 0.01


@pytest.mark.parametrize("name", ["fake_nairobi", "ibm_nairobi"])
def test_fractional_gates_are_refused_where_there_are_none(name, api):
    with pytest.raises(mk.MaxKCutError, match="fractional gates"):
        mk.get_backend(name, fractional_gates=True)


def test_a_device_by_name_runs_and_is_costed_with_its_fractional_gates(api, maxkcut):
    outcome = maxkcut("check", "triangle", "-k", 2, "--backend", "ibm_fractional", "--json")
    gates = {row["synthesis"]: row["two_qubit_gates"] for row in json.loads(outcome.out)["costs"]}
    ran = mk.fetch_sample(mk.MaxKCutProblem(nx.cycle_graph(3), 2), "job0").circuit.count_ops()
    assert ran["rzz"] + ran.get("cx", 0) == gates["rzz"] < gates["cx"]


@pytest.mark.parametrize("device", ["ibm_nairobi", "ibm_fractional"])
def test_the_runtime_gets_decoupling_and_twirling(device, api):
    problem = mk.MaxKCutProblem(nx.cycle_graph(3), 2)
    check = mk.cross_check(problem, ANGLES, device, 500, dynamical_decoupling=True, twirling=True)
    assert options_of(api.jobs["job0"])["dynamical_decoupling"]["enable"]
    assert options_of(api.jobs["job0"])["twirling"]["enable_gates"]
    assert check.sampled.shots == 512
    assert "delay" in check.sampled.circuit.count_ops()
    assert check.predicted.noiseless == pytest.approx(check.analytic.cut_fraction, abs=1e-5)
    assert check.agrees_with_prediction


@pytest.mark.parametrize("kind", ["Session", "Batch"])
def test_a_device_by_name_joins_the_open_session(kind, api):
    edge = mk.MaxKCutProblem([(0, 1)], 2)
    device = runtime.QiskitRuntimeService().backend("ibm_fractional")
    with getattr(runtime, kind)(device) as session:
        assert mk.get_backend("ibm_fractional") is device
        for backend in "ibm_fractional", mk.get_backend("ibm_fractional", fractional_gates=True):
            shots = mk.sample(edge, ANGLES, backend, shots=10)
            assert api.jobs[shots.job_id]["session_id"] == session.session_id
        with pytest.raises(mk.MaxKCutError, match=f"open {kind} is on ibm_fractional"):
            mk.sample(edge, ANGLES, "ibm_nairobi")
    assert len(api.jobs) == 2


@pytest.mark.parametrize("part", ["properties", "run"])
def test_a_server_error_is_one_message(part, api, maxkcut):
    device = runtime.QiskitRuntimeService().backend("ibm_nairobi")
    api.broken = {part}
    for backend in "ibm_nairobi", device, runtime.executor_sampler.Sampler(device):
        with pytest.raises(mk.MaxKCutError, match="503 Server Error"):
            mk.sample(PROBLEM, ANGLES, backend)
    outcome = maxkcut("check", "triangle", "--backend", "ibm_nairobi")
    assert (outcome.status, api.jobs) == (2, {})


def test_a_dropped_connection_loses_no_job(api, capsys, maxkcut, tmp_path):
    api.broken = {"results"}
    with pytest.raises(mk.MaxKCutError, match=r"connection reset.*fetch_sample"):
        mk.sample(PROBLEM, ANGLES, "ibm_nairobi", shots=200)
    assert "Submitted job job0" in capsys.readouterr().err
    api.broken = {"metrics"}
    with pytest.warns(UserWarning, match="calibration of job job0"):
        fetched = mk.fetch_sample(PROBLEM, "job0")
    assert (fetched.shots, fetched.angles, fetched.job_id) == (200, ANGLES, "job0")
    api.broken = set()
    (tmp_path / "graph.txt").write_text("x y 2\ny z 1\n")
    outcome = maxkcut("check", tmp_path / "graph.txt", "--job", "job0", "--mitigate")
    assert "whatever --mitigate may say" in outcome.err
    assert "agree with the prediction" in outcome.out
    assert f"{fetched.cut_fraction:.6f}" in outcome.out
    assert list(api.jobs) == ["job0"]
    with pytest.raises(mk.MaxKCutError, match="Cannot find job job9"):
        mk.fetch_sample(PROBLEM, "job9")


def test_a_fetched_job_is_checked_against_the_calibration_of_its_day(api):
    warm = PROBLEM.warm_started([0, 1, 0])
    # Aer, behind this API, lets idle qubits decay only in the delays that decoupling writes.
    sent = mk.sample(warm, ANGLES, "ibm_nairobi", 1000, mitigate=True, dynamical_decoupling=True)
    assert len(api.jobs) == 1
    api.drift = 5
    fetched = mk.fetch_sample(warm, "job0")
    assert fetched.mitigated == sent.mitigated
    assert fetched.mitigated.cut_fraction > fetched.cut_fraction + 0.02
    assert mk.check_sample(warm, fetched).agrees_with_prediction
    today = mk.check_sample(warm, fetched, calibration=mk.get_backend("ibm_nairobi"))
    assert today.agrees_with_prediction is False


def test_a_wrong_circuit_is_caught_before_it_is_paid_for(api, capsys):
    device = mk.get_backend("ibm_nairobi")
    circuit = mk.device_circuit(PROBLEM, ANGLES, device)
    with pytest.raises(mk.MaxKCutError, match="nothing was submitted"):
        mk.sample(PROBLEM, mk.Angles([0.61], [-0.9]), device, circuit=circuit)
    assert not api.jobs
    mk.sample(PROBLEM, ANGLES, device, shots=10, circuit=circuit)
    assert "gives the analytic value" in capsys.readouterr().err
    assert not circuit.metadata


def test_a_job_of_the_first_release_opens(api):
    stored = json.loads(RELEASED_JOB.read_text())
    api.jobs[stored["id"]] = stored
    fetched = mk.fetch_sample(PROBLEM, stored["id"])
    assert (fetched.shots, fetched.angles, fetched.mitigated) == (200, ANGLES, None)
    assert fetched.cut_fraction == pytest.approx(0.785, abs=1e-12)
    # The service holds its circuit as QPY 18. An older Qiskit gets the shots and no prediction.
    verdict = mk.check_sample(PROBLEM, fetched).agrees_with_prediction
    assert verdict is (True if qpy.QPY_VERSION >= 18 else None)
    with pytest.raises(mk.MaxKCutError, match="same graph"):
        mk.fetch_sample(PROBLEM.warm_started([0, 1, 0]), stored["id"])
    stored["result"] = stored["result"].replace('version\\": 1', 'version\\": 3')
    with pytest.raises(mk.MaxKCutError, match="later release"):
        mk.fetch_sample(PROBLEM, stored["id"])


def test_a_missing_account_or_device_is_explained(api, monkeypatch):
    from qiskit_ibm_runtime.accounts import AccountNotFoundError

    def no_account(*_, **__):
        raise AccountNotFoundError("Unable to find account.")

    with pytest.raises(mk.MaxKCutError, match="lists your devices"):
        mk.get_backend("ibm_kingston")
    monkeypatch.setattr(runtime.QiskitRuntimeService, "_discover_account", no_account)
    with pytest.raises(mk.MaxKCutError, match="save_account"):
        mk.get_backend("ibm_kingston")
    with pytest.raises(mk.MaxKCutError, match="nearest are fake_kingston"):
        mk.get_backend("fake_kingstone")


def test_fractional_gates_of_mixed_angles_are_twirled(api):
    device = mk.get_backend("fake_kingston", fractional_gates=True)
    problem = mk.MaxKCutProblem(nx.cycle_graph(3), 3)
    circuit = mk.device_circuit(problem, ANGLES, device)
    angles = {round(step.params[0], 9) for step in circuit.data if step.name == "rzz"}
    assert {round(math.pi / 2, 9)} < angles
    check = mk.cross_check(problem, ANGLES, device, 500, circuit=circuit, twirling=True)
    assert check.predicted.noiseless == pytest.approx(check.analytic.cut_fraction, abs=1e-5)
    assert check.agrees_with_prediction


def test_twirls_that_cannot_be_drawn_are_found_before_submitting(api, monkeypatch):
    from samplomatic.samplex import Samplex

    def fail(*_, **__):
        raise ValueError("shapes differ")

    monkeypatch.setattr(Samplex, "sample", fail)
    with pytest.raises(mk.MaxKCutError, match=r"nothing was submitted \(shapes differ"):
        mk.sample(PROBLEM, ANGLES, "ibm_nairobi", twirling=True)
    assert not api.jobs


def test_a_fetched_job_knows_its_twirls(api):
    sent = mk.sample(mk.MaxKCutProblem([(0, 1)], 2), ANGLES, "ibm_nairobi", 500, twirling=True)
    fetched = mk.fetch_sample(mk.MaxKCutProblem([(0, 1)], 2), "job0")
    assert fetched.twirls.tolist() == sent.twirls.tolist() == [i // 64 for i in range(512)]


@pytest.mark.parametrize("kind", [None, "Session", "Batch"])
def test_a_calibration_id_reaches_the_job_and_the_prediction(kind, api):
    edge, service = mk.MaxKCutProblem([(0, 1)], 2), runtime.QiskitRuntimeService()
    usual = service.backend("ibm_fractional")
    device = service.backend("ibm_fractional", use_fractional_gates=True, calibration_id="mine")
    with getattr(runtime, kind)(usual) if kind else nullcontext() as session:
        sent = mk.sample(edge, ANGLES, device, 10, dynamical_decoupling=True)
    assert api.jobs["job0"]["calibration_id"] == "mine"
    assert api.jobs["job0"]["session_id"] == (session and session.session_id)
    assert "rzz" in sent.circuit.count_ops()
    for shots in sent, mk.fetch_sample(edge, "job0"):
        error = mk.read_noise(shots.calibration).target["sx"][0,].error
        assert error == pytest.approx(usual.target["sx"][0,].error / 2)


def test_a_job_past_the_limit_of_executions_is_refused(api, maxkcut):
    with pytest.raises(mk.MaxKCutError, match=r"10,000,004, those of mitigation.*2,500,000 shots"):
        mk.sample(PROBLEM, ANGLES, "ibm_nairobi", 2_500_001, mitigate=True)
    outcome = maxkcut("check", "triangle", "--backend", "ibm_nairobi", "--shots", 10**7 + 1)
    assert (outcome.status, api.jobs) == (2, {})


def test_a_jobs_seconds_are_shown_before_it_is_submitted(api, capsys):
    api.broken = {"run"}
    with pytest.raises(mk.MaxKCutError, match="503"):
        mk.sample(PROBLEM, ANGLES, "ibm_nairobi", 10_000, mitigate=True)
    seconds = float(re.search(r"use about (.*) s of", capsys.readouterr().err)[1])
    assert 2 + 40_000 * 250e-6 < seconds < 2 + 40_000 * 320e-6


def test_ctrl_c_stops_polling_and_says_how_to_cancel(api, capsys):
    api.status = "Queued"
    with pytest.raises(KeyboardInterrupt):
        mk.sample(PROBLEM, ANGLES, "ibm_nairobi", 10)
    time.sleep(0.7)
    assert api.polls == 2
    assert re.search(r"job0 is still queued.*--job job0.*job0'\).cancel", capsys.readouterr().err)


def test_a_job_keeps_both_readout_errors_of_its_day(api, tmp_path):
    mk.sample(PROBLEM, ANGLES, "ibm_nairobi", 10, save_to=tmp_path / "run.json")
    stated = api.devices["ibm_nairobi"].properties().qubit_property(1)
    both = stated["prob_meas1_prep0"][0], stated["prob_meas0_prep1"][0]
    noise = mk.read_noise(mk.load_sample(PROBLEM, tmp_path / "run.json").calibration)
    assert noise.misreadings(1) == pytest.approx(both)
    assert both[0] != both[1]
    assert noise.name == "ibm_nairobi"


def test_a_cancelled_job_says_so(api):
    api.status = "Cancelled"
    with pytest.raises(mk.MaxKCutError, match="job0 was cancelled"):
        mk.sample(PROBLEM, ANGLES, "ibm_nairobi", 10)
    with pytest.raises(mk.MaxKCutError, match="job0 was cancelled"):
        mk.fetch_sample(PROBLEM, "job0")


def test_a_retired_device_is_named_and_its_shots_are_kept(api):
    sent = mk.sample(PROBLEM, ANGLES, "ibm_nairobi", 100)
    del api.devices["ibm_nairobi"]
    with pytest.warns(UserWarning, match="ibm_nairobi has been retired"):
        fetched = mk.fetch_sample(PROBLEM, "job0")
    assert fetched.cut_fraction == sent.cut_fraction
    for backend in "ibm_nairobi", runtime.QiskitRuntimeService().job("job0").backend():
        with pytest.raises(mk.MaxKCutError, match="retired"):
            mk.sample(PROBLEM, ANGLES, backend)
