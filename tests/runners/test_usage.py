"""Device time, against Qiskit's scheduler and IBM's quick formula."""

import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.random import random_circuit
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import Target

from qiskit_maxkcut.runners.usage import device_seconds


def test_a_job_takes_the_overhead_and_each_shots_circuit_reset_and_delay():
    device = GenericBackendV2(4, seed=1)
    plain = transpile(random_circuit(4, 9, 2, measure=True, seed=2), device, seed_transpiler=1)
    waiting = plain.copy()
    waiting.delay(40e-6, 2, unit="s")
    each = sum(circuit.estimate_duration(device.target) for circuit in (plain, waiting))
    each += 2 * device.target["reset"][0,].duration
    assert device_seconds([plain, waiting], device, 1000) == pytest.approx(
        2 + 1000 * (each + 2 * 250e-6)
    )
    device.default_rep_delay = 1e-3
    assert device_seconds([plain, waiting], device, 10) == pytest.approx(2 + 10 * (each + 2e-3))


def test_without_durations_it_is_ibms_quick_formula():
    circuit = QuantumCircuit(1)
    circuit.measure_all()
    assert device_seconds([circuit], Target(), 4000) == pytest.approx(2 + 0.00035 * 4000)
