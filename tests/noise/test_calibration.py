"""Rates of faults against Aer's own channels, and waiting against Qiskit's scheduler."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import CZGate, RZGate
from qiskit.providers.basic_provider import BasicSimulator
from qiskit.quantum_info import Chi
from qiskit.transpiler import InstructionProperties, PassManager, Target
from qiskit.transpiler.passes import ALAPScheduleAnalysis, PadDelay
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, coherent_unitary_error, depolarizing_error
from qiskit_aer.noise.device import basic_device_gate_errors

import qiskit_maxkcut as mk
from qiskit_maxkcut.noise.calibration import read_noise
from qiskit_maxkcut.noise.reading import IDLING, read_circuit


def test_rates_are_those_of_aers_device_model(line):
    device = line(3)
    # One error is less than relaxation alone explains, and one is far more.
    for qubits, error in [((0, 1), 1e-5), ((1, 2), 0.02)]:
        properties = InstructionProperties(duration=5e-7, error=error)
        device.target.update_instruction_properties("cz", qubits, properties)
    errors = [each for each in basic_device_gate_errors(target=device.target) if each[0] != "reset"]
    assert len(errors) > 10
    for noise in read_noise(device.target), read_noise(AerSimulator.from_backend(device)):
        for name, qubits, error in errors:
            rates = noise.gate_rates(device.target.operation_from_name(name), qubits)
            chances = np.diag(Chi(error.to_quantumchannel()).data).real / 2 ** len(qubits)
            np.testing.assert_allclose(rates.T.ravel()[1:], chances[1:], rtol=0.03, atol=1e-5)
        np.testing.assert_allclose(noise.misreadings(1), device.target["measure"][1,].error)


def test_waiting_is_what_a_schedule_as_late_as_possible_pads(line):
    device = line(6)
    problem = mk.MaxKCutProblem([(0, 1), (1, 2), (0, 2)], 3)
    circuit = mk.device_circuit(problem, mk.Angles([0.8], [-0.9]), device)
    passes = [ALAPScheduleAnalysis(target=device.target), PadDelay(target=device.target)]
    padded = PassManager(passes).run(circuit)

    def idling(circuit, backend, idle):
        reading = read_circuit(circuit, backend, idle=idle)
        return reading.rates[reading.sources == IDLING].sum()

    waited = idling(circuit, device, True)
    assert waited > 0.01
    assert idling(circuit, device, False) == 0
    assert idling(padded, device, True) == pytest.approx(waited, rel=1e-6)
    assert idling(padded, device, False) == pytest.approx(waited, rel=1e-6)
    assert idling(padded, AerSimulator.from_backend(device), False) == pytest.approx(waited)
    assert idling(circuit, read_noise(device, scale=2), True) == pytest.approx(2 * waited)


def test_twice_the_noise_is_the_noise_twice_over(line):
    once, twice = read_noise(line(2)), read_noise(read_noise(line(2)), scale=2)
    np.testing.assert_allclose(*(n.gate_rates(CZGate(), (0, 1)) / n.scale for n in (once, twice)))
    wrong = once.misreadings(0)
    np.testing.assert_allclose(twice.misreadings(0), 2 * wrong * (1 - wrong))


def test_noise_that_cannot_be_read_is_never_taken_for_none():
    assert read_noise(AerSimulator()) is read_noise(BasicSimulator()) is None
    for backend in Target.from_configuration(["cz", "sx", "measure"], 2), NoiseModel():
        with pytest.raises(mk.MaxKCutError, match=r"no error rates|AerSimulator"):
            read_noise(backend)
    circuit = QuantumCircuit(2)
    circuit.sx(0)
    circuit.cz(0, 1)
    circuit.measure_all()
    turn = coherent_unitary_error(RZGate(0.1).to_matrix())
    for error, gate in [(turn, "sx"), (turn.tensor(depolarizing_error(0, 1)), "cz")]:
        model = NoiseModel(["sx", "cz"])
        model.add_all_qubit_quantum_error(error, gate)
        with pytest.raises(mk.MaxKCutError, match="cannot be read as Pauli noise"):
            read_circuit(circuit, AerSimulator(noise_model=model))


def test_an_aer_noise_model_serves_more_qubits_than_aer_can_hold():
    model, circuit = NoiseModel(["x"]), QuantumCircuit(100)
    model.add_all_qubit_quantum_error(depolarizing_error(0.02, 1), "x")
    circuit.x(range(100))
    circuit.measure_all()
    rates = read_circuit(circuit, AerSimulator(noise_model=model)).rates
    np.testing.assert_allclose(rates, [-np.log(0.98) / 2] * 100)
