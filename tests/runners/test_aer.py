import math
import os
import signal
import threading
import time
from functools import partial

import networkx as nx
import numpy as np
import psutil
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import RZZGate
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, coherent_unitary_error, depolarizing_error

import qiskit_maxkcut as mk
from qiskit_maxkcut.model import costs
from qiskit_maxkcut.runners.waiting import in_worker

ANGLES = mk.Angles([0.5], [-0.9])
RING = mk.MaxKCutProblem(nx.cycle_graph(8), 3)


def noisy_aer():
    model = NoiseModel()
    model.add_all_qubit_quantum_error(depolarizing_error(0.05, 2), "cx")
    return AerSimulator(noise_model=model)


def workers():
    found = psutil.Process().children()
    return [each for each in found if "popen_loky" in " ".join(each.cmdline())]


def test_a_long_simulation_shows_progress_and_stops_at_ctrl_c(capsys):
    from qiskit_maxkcut.model.progress import SHOW_PROGRESS

    before, shown, finished = workers(), [], threading.Event()

    def interrupt_once_shown():
        while not finished.wait(0.2):
            shown.append(capsys.readouterr().err)
            if "Simulating 100000 shots" in shown[-1]:
                signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
                break

    showing = SHOW_PROGRESS.set(True)
    threading.Thread(target=interrupt_once_shown, daemon=True).start()
    try:
        with pytest.raises(KeyboardInterrupt):
            mk.sample(RING, ANGLES, noisy_aer(), 100_000, simulator="aer", max_seconds=None)
    finally:
        finished.set()
        SHOW_PROGRESS.reset(showing)
    assert "% " in "".join(shown)
    assert workers() == before


def test_a_wrong_constant_neither_refuses_quick_work_nor_admits_slow_work(monkeypatch):
    rate = costs.AER_NOISY_AMPLITUDE
    monkeypatch.setattr(costs, "AER_NOISY_AMPLITUDE", rate / 10)
    with pytest.raises(mk.TooLargeError, match="would take roughly"):
        mk.sample(RING, ANGLES, noisy_aer(), 20_000, simulator="aer", max_seconds=60)
    monkeypatch.setattr(costs, "AER_NOISY_AMPLITUDE", rate * 100)
    assert mk.sample(RING, ANGLES, noisy_aer(), 20, simulator="aer", max_seconds=30).shots == 20


def test_work_in_a_worker_gives_its_result_or_is_stopped_at_its_limit():
    assert in_worker(os.getpid, math.inf) != os.getpid()
    with pytest.raises(mk.TooLargeError, match=r"limit of 0\.5 s"):
        in_worker(partial(time.sleep, 600), 0.5)


def test_the_error_under_twirling_is_the_spread_over_runs():
    pytest.importorskip("qiskit_ibm_runtime")
    model, device = NoiseModel(), mk.get_backend("fake_manila")
    model.add_all_qubit_quantum_error(coherent_unitary_error(RZZGate(0.5).to_matrix()), "cx")
    device.set_options(noise_model=model, max_parallel_threads=1)
    edge, angles = mk.MaxKCutProblem([(0, 1)], 2), mk.Angles([0.4], [-0.8])
    options = {"circuit": mk.device_circuit(edge, angles, device), "twirling": True}
    runs = [mk.sample(edge, angles, device, 8192, seed, **options) for seed in range(100, 116)]
    spread = np.std([run.cut_fraction for run in runs], ddof=1)
    assert spread > 2.5 * runs[0].cut_fractions.std() / 90
    assert np.mean([run.error for run in runs]) == pytest.approx(spread, rel=0.5)
    assert np.bincount(runs[0].twirls).tolist() == [256] * 32


def test_a_delay_on_a_fake_device_lets_its_qubit_decay():
    pytest.importorskip("qiskit_ibm_runtime")
    device, circuit = mk.get_backend("fake_manila"), QuantumCircuit(2)
    circuit.x(0)
    circuit.delay(device.qubit_properties(0).t1, 0, "s")
    circuit.measure_all()
    shots = mk.sample(
        mk.MaxKCutProblem([(0, 1)], 2), ANGLES, device, circuit=circuit, simulator="aer"
    )
    assert shots.labels[:, 0].mean() == pytest.approx(1 / math.e, abs=0.05)
