"""Other providers, as strict stand-ins that run in this process."""

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Gate
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.providers import BackendV2, Options
from qiskit.quantum_info import Operator
from qiskit.transpiler import InstructionProperties, Target
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, depolarizing_error

import qiskit_maxkcut as mk
from qiskit_maxkcut.runners import native

PROBLEM = mk.MaxKCutProblem([("a", "b", 2.0), ("b", "c", 1.0), ("a", "c", 0.5)], 2)
ANGLES = mk.Angles([0.6], [-0.9])
BASES = [("r", "cz"), ("rx", "ry", "rxx"), ("rz", "sx", "iswap"), ("u1", "u2", "u3", "cx")]


class Provider(BackendV2):
    """Refuses any gate that it lacks, and optimises what it is given, as providers do."""

    def __init__(self, basis, error=0.02, calibrated=True):
        super().__init__(name="provider")
        self._target, self.compiled, self.entangler = Target(num_qubits=3), [], basis[-1]
        self.basis, self.model = list(basis), NoiseModel()
        self.model.add_all_qubit_quantum_error(depolarizing_error(error * 4 / 3, 2), "unitary")
        for name in *basis, "measure":
            gate = get_standard_gate_name_mapping()[name]
            places = (
                [(0,), (1,), (2,)] if gate.num_qubits == 1 else [(0, 1), (1, 0), (1, 2), (2, 1)]
            )
            stated = InstructionProperties(error=error * (gate.num_qubits - 1))
            self._target.add_instruction(
                gate, dict.fromkeys(places, stated) if calibrated else None
            )

    target = property(lambda self: self._target)
    max_circuits = None

    @classmethod
    def _default_options(cls):
        return Options(shots=1024, noise_model="ideal", sampler_seed=None)

    def run(self, circuits, shots, sampler_seed):
        plain = []
        for circuit in circuits:
            for step in circuit.data:
                qubits = tuple(circuit.find_bit(qubit).index for qubit in step.qubits)
                assert step.name == "barrier" or self.target.instruction_supported(
                    step.name, qubits
                )
            self.compiled.append(transpile(circuit, basis_gates=self.basis, optimization_level=2))
            plain.append(circuit.copy_empty_like())
            for step in circuit.data:
                if step.name == self.entangler:
                    plain[-1].unitary(Operator(step.operation), step.qubits)
                else:
                    plain[-1].append(step)
        simulator = AerSimulator(noise_model=self.model)
        return simulator.run(plain, shots=shots, seed_simulator=sampler_seed)


@pytest.mark.parametrize("basis", BASES)
def test_mitigation_stays_in_a_providers_gates_and_survives_its_compiler(basis):
    provider = Provider(basis)
    check = mk.cross_check(PROBLEM, ANGLES, provider, 20000, mitigate=True)
    entanglers = check.sampled.circuit.count_ops()[provider.entangler]
    assert provider.compiled[1].count_ops()[provider.entangler] == 3 * entanglers
    assert check.agrees_with_prediction and not check.agrees
    mitigated = check.sampled.mitigated
    assert abs(mitigated.cut_fraction - check.analytic.cut_fraction) < 3 * mitigated.error < 0.02


def test_a_provider_with_no_calibration_and_a_named_noise_model_is_sampled(capsys):
    provider = Provider(("rx", "ry", "rz", "rxx"), error=0, calibrated=False)
    check = mk.cross_check(PROBLEM, ANGLES, provider)
    assert (check.agrees, check.predicted, check.sampled.simulator) == (True, None, None)
    assert "No calibration is known for provider" in check.no_prediction_reason
    assert f"Submitted job {check.sampled.job_id} to provider" in capsys.readouterr().err
    assert (mk.sample(PROBLEM, ANGLES, provider).labels == check.sampled.labels).all()


def test_a_device_of_u_gates_is_mitigated(maxkcut):
    pytest.importorskip("qiskit_ibm_runtime")
    arguments = "-k", 2, "--backend", "fake_almaden", "--mitigate", "--no-costs"
    assert "readout corrected to" in maxkcut("check", "triangle", *arguments).out


def test_every_standard_gate_is_inverted_with_one_gate_of_its_width():
    rng = np.random.default_rng(1)
    for name, gate in get_standard_gate_name_mapping().items():
        if isinstance(gate, Gate) and 1 <= gate.num_qubits <= 2:
            gate = gate.to_mutable()
            gate.params = rng.uniform(0.2, 1.4, len(gate.params)).tolist()
            undone = native.inverse(gate, [name, "rz", "sx", "cx"])
            assert Operator(undone).equiv(Operator(gate).adjoint()), name
            if name in ("iswap", "rxx", "ryy", "rzz", "rzx", "ecr", "cz"):
                wide = [step.operation for step in undone.data if len(step.qubits) == 2]
                assert wide == [gate]


def test_a_gate_that_knows_only_its_matrix_is_inverted():
    class Pulse(Gate):
        def __array__(self, dtype=None, copy=None):
            phase = np.exp(1j * self.params[0])
            return np.array([[1, -1j / phase], [-1j * phase, 1]]) / np.sqrt(2)

    pulse = Pulse("pulse", 1, [0.3])
    assert Operator(native.inverse(pulse, ["pulse", "rz"])).equiv(Operator(pulse).adjoint())


@pytest.mark.parametrize("entangler", ["cz", "cx", "ecr"])
def test_a_clifford_rzz_becomes_the_devices_own_gate_in_its_own_direction(entangler):
    target, gates = Target(num_qubits=2), get_standard_gate_name_mapping()
    target.add_instruction(gates[entangler], {(1, 0): None})
    circuit = QuantumCircuit(2)
    circuit.rzz(np.pi / 2, 0, 1)
    circuit.rzz(0.4, 0, 1)
    rewritten = native.without_clifford_rzz(circuit, target)
    assert Operator(rewritten).equiv(circuit)
    wide = [
        (s.name, rewritten.find_bit(s.qubits[0]).index) for s in rewritten if len(s.qubits) == 2
    ]
    assert wide == [(entangler, 1), ("rzz", 0)]
