"""IBM's runtime in its local mode. The service is a stand-in, so nothing leaves the machine."""

import networkx as nx
import pytest

import qiskit_maxkcut as mk
from qiskit_maxkcut.primitives import ibm

runtime = pytest.importorskip("qiskit_ibm_runtime")
PROBLEM = mk.MaxKCutProblem([("x", "y", 2.0), ("y", "z", 1.0)], 3)
ANGLES = mk.Angles([0.6], [-0.9])


class Service:
    """Offers a fake device as a real one, and keeps the jobs that are sent to it."""

    def __init__(self):
        self.device, self.jobs, self.drops_connection = mk.get_backend("fake_nairobi"), {}, False

    def backend(self, name, use_fractional_gates):
        return self.device

    def job(self, job_id):
        return self.jobs[job_id]


@pytest.fixture
def service(monkeypatch):
    from qiskit_ibm_runtime.executor_sampler import Sampler

    service, run = Service(), Sampler.run

    class Dropped:
        def __init__(self, job):
            self.job_id = job.job_id

        def result(self):
            raise ConnectionError("connection reset")

    def submit(sampler, *arguments, **options):
        job = run(sampler, *arguments, **options)
        service.jobs[job.job_id()], service.options = job, sampler.options
        return Dropped(job) if service.drops_connection else job

    monkeypatch.setattr(runtime, "QiskitRuntimeService", lambda: service)
    monkeypatch.setattr(ibm, "is_real", lambda backend: backend is service.device)
    monkeypatch.setattr(Sampler, "run", submit)
    return service


def test_a_noisy_fake_device_disagrees():
    problem = mk.MaxKCutProblem(nx.complete_graph(3), 3)
    check = mk.cross_check(problem, mk.known_angles(3, 3, 2), "FakeNairobi", shots=2000)
    assert check.z_score < -4
    assert not check.agrees
    assert check.sampled.spare_share > 0.05


def test_the_runtime_gets_decoupling_and_twirling(service):
    check = mk.cross_check(
        PROBLEM, ANGLES, "ibm_nairobi", 512, dynamical_decoupling=True, twirling=True
    )
    assert service.options.dynamical_decoupling.enable
    assert service.options.twirling.enable_gates
    assert check.sampled.shots >= 512
    assert 2 / 3 + 0.05 < check.sampled.cut_fraction < check.analytic.cut_fraction + 0.03


def test_a_dropped_connection_loses_no_job(service, capsys, maxkcut, tmp_path):
    service.drops_connection = True
    with pytest.raises(mk.MaxKCutError, match=r"connection reset.*fetch_sample"):
        mk.sample(PROBLEM, ANGLES, "ibm_nairobi", shots=200)
    (job_id,) = service.jobs
    assert f"Submitted job {job_id}" in capsys.readouterr().err
    fetched = mk.fetch_sample(PROBLEM, job_id)
    assert (fetched.shots, fetched.angles, fetched.job_id) == (200, ANGLES, job_id)
    with pytest.raises(mk.MaxKCutError, match="same graph"):
        mk.fetch_sample(mk.MaxKCutProblem(nx.path_graph(3), 3), job_id)
    (tmp_path / "graph.txt").write_text("x y 2\ny z 1\n")
    outcome = maxkcut("check", tmp_path / "graph.txt", "--job", job_id)
    assert f"{fetched.cut_fraction:.6f}" in outcome.out
    assert len(service.jobs) == 1


def test_a_missing_account_or_device_is_explained(monkeypatch):
    from qiskit_ibm_runtime.accounts import AccountNotFoundError

    def no_account():
        raise AccountNotFoundError("Unable to find account.")

    monkeypatch.setattr(runtime, "QiskitRuntimeService", no_account)
    with pytest.raises(mk.MaxKCutError, match="save_account"):
        mk.get_backend("ibm_kingston")
    with pytest.raises(mk.MaxKCutError, match="nearest are fake_kingston"):
        mk.get_backend("fake_kingstone")
