"""Aer and its kin: what noise a simulated backend has, and what simulating a circuit takes."""

import sys
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

from qiskit.circuit import Gate, QuantumCircuit
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.primitives import StatevectorSampler
from qiskit.providers import BackendV2
from qiskit.providers.basic_provider import BasicSimulator
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import Target

from qiskit_maxkcut.model.memory import fits_in_memory, require_memory
from qiskit_maxkcut.noise.calibration import AerNoise, read_noise
from qiskit_maxkcut.runners import ibm
from qiskit_maxkcut.runners.backends import is_own_sampler

_BYTES_PER_AMPLITUDE = 16
# Aer's rough core-seconds for each gate and amplitude. They tell minutes from hours, no more.
_SECONDS_NOISELESS = 1.5e-9
_SECONDS_NOISY = 4e-9
# A gate costs as much as this many amplitudes, however small the state.
_GATE_OVERHEAD = 500
# Any one of these makes every circuit, with gates on one qubit.
_ENTANGLERS = {"cx", "cy", "cz", "ecr", "rxx", "ryy", "rzz", "rzx"}


def is_aer(runner: object) -> bool:
    """Whether ``runner`` is an ``AerSimulator``."""
    aer = sys.modules.get("qiskit_aer")
    return aer is not None and isinstance(runner, aer.AerSimulator)


def is_on_aer(runner: object) -> bool:
    """Whether Aer does the work of ``runner``."""
    return is_aer(runner) or ibm.is_fake(runner) or isinstance(runner, GenericBackendV2)


def is_local(runner: object) -> bool:
    """Whether ``runner`` is known to be a simulator on this machine."""
    return is_on_aer(runner) or isinstance(runner, StatevectorSampler | BasicSimulator)


def holds_whole_state(runner: Any) -> bool:
    """Whether ``runner`` is a simulator that keeps every amplitude of its qubits."""
    if is_aer(runner):
        return runner.options.method in ("automatic", "statevector", "density_matrix")
    return is_local(runner)


def noise_model_of(backend: BackendV2 | None) -> Any:
    """The Aer noise model that a user gave ``backend``, if any."""
    return None if backend is None else backend.options.get("noise_model")


def own_noise(backend: BackendV2) -> AerNoise | None:
    """That noise model, in the form that predictions and our sampler take."""
    model = noise_model_of(backend)
    return model and AerNoise(backend.target, backend.name, idle=False, model=model)


def is_noisy(runner: Any) -> bool:
    """False for a simulator that is known to be free of noise."""
    if is_own_sampler(runner):
        return read_noise(runner.backend) is not None
    if isinstance(runner, GenericBackendV2):
        return is_calibrated(runner.target)
    if is_aer(runner):
        return (model := noise_model_of(runner)) is not None and not model.is_ideal()
    return not isinstance(runner, StatevectorSampler | BasicSimulator)


def is_calibrated(target: Target) -> bool:
    """Whether ``target`` states the error of any gate or measurement."""
    return any(getattr(known, "error", None) for name in target for known in target[name].values())


def require_state_fits(qubits: int) -> None:
    """Refuse a simulation whose statevector cannot fit in memory."""
    require_memory(
        _BYTES_PER_AMPLITUDE << qubits,
        f"Simulating {qubits} qubits",
        "Sample a smaller graph or k, or use a real device.",
    )


def core_seconds(circuit: QuantumCircuit, shots: int, noisy: bool) -> float:
    """Roughly what Aer takes on one core, if the state fits in memory."""
    qubits = _used_qubits(circuit)
    require_state_fits(qubits)
    rate = _SECONDS_NOISY if noisy else _SECONDS_NOISELESS
    runs = shots if runs_each_shot(circuit, shots, noisy) else 2**qubits if noisy else 1
    return runs * rate * len(circuit) * (2**qubits + _GATE_OVERHEAD)


def runs_each_shot(circuit: QuantumCircuit, shots: int, noisy: bool) -> bool:
    """Noise, or a measurement midway, takes one run a shot, unless a density matrix is cheaper."""
    qubits = _used_qubits(circuit)
    dense = shots > 2**qubits and fits_in_memory(_BYTES_PER_AMPLITUDE << 2 * qubits)
    return circuit.has_control_flow_op() or (noisy and not dense)


def noisy_target(backend: BackendV2) -> Target | None:
    """A target that keeps only the two-qubit gates on which a user's noise model has errors.

    Aer offers CX whatever the model is, so errors on CZ or ECR alone would never be met.
    None if the backend's own target will do.
    """
    model = noise_model_of(backend)
    noisy = _ENTANGLERS.intersection(model.noise_instructions) if model else set()
    whole = backend.target
    joining = {
        name
        for name in whole.operation_names
        if isinstance(gate := whole.operation_from_name(name), Gate) and gate.num_qubits > 1
    }
    if not noisy & joining or joining <= noisy:
        return None
    target = Target(num_qubits=whole.num_qubits, dt=whole.dt)
    for name in sorted(set(whole.operation_names) - (joining - noisy)):
        operation = whole.operation_from_name(name)
        if isinstance(operation, type):
            target.add_instruction(operation, name=name)
        else:
            target.add_instruction(operation, dict(whole[name]), name=name)
    return target


def warn_of_unused_noise(backend: BackendV2 | None, circuit: QuantumCircuit) -> None:
    """Say so if a user's noise model has errors of a kind that ``circuit`` never meets."""
    if not (model := noise_model_of(backend)):
        return
    steps, standard = set(steps_of(circuit)), get_standard_gate_name_mapping()
    names = {name for name, _ in steps}
    by_width: dict[int, set[str]] = {}
    for name in model.noise_instructions:
        if isinstance(gate := standard.get(name), Gate) or gate is None:
            by_width.setdefault(getattr(gate, "num_qubits", 0), set()).add(name)
    unused = [", ".join(sorted(gates)) for gates in by_width.values() if gates.isdisjoint(names)]
    qubits = {qubit for _, on in steps for qubit in on}
    if model.noise_qubits and qubits.isdisjoint(model.noise_qubits):
        unused.append(f"qubits {model.noise_qubits}")
    if unused:
        warnings.warn(
            f"The noise model's errors on {' and on '.join(unused)} have no effect: the circuit "
            f"uses {', '.join(sorted(names))} on qubits {sorted(qubits)}.",
            stacklevel=2,
        )


def device_simulator(fake: BackendV2, circuits: Sequence[QuantumCircuit]) -> BackendV2:
    """Aer with a fake device's options, and its noise unless a user gave it another model.

    The device's own ``run`` would drop that model, and build one for all its qubits, which on a
    large device takes far longer than simulating a small circuit does.
    """
    from qiskit_aer import AerSimulator

    simulator = AerSimulator(**dict(fake.options.items()))
    if noise_model_of(fake) is None:
        simulator.set_options(noise_model=device_noise(fake, *circuits))
    return simulator


def device_noise(backend: BackendV2, *circuits: QuantumCircuit) -> Any:
    """Aer's noise model for a device, for just the gates and qubits that ``circuits`` use."""
    from qiskit_aer.noise import NoiseModel
    from qiskit_aer.noise.device import basic_device_gate_errors, basic_device_readout_errors

    whole = backend.target
    used: dict[str, dict[tuple[int, ...], Any]] = {}
    for circuit in circuits:
        for name, qubits in steps_of(circuit):
            used.setdefault(name, {})[qubits] = whole[name].get(qubits)
    part = Target(num_qubits=whole.num_qubits, dt=whole.dt, qubit_properties=whole.qubit_properties)
    for name, properties in used.items():
        part.add_instruction(whole.operation_from_name(name), properties)
    model = NoiseModel(basis_gates=[*used, "if_else"])
    for name, qubits, error in basic_device_gate_errors(target=part):
        model.add_quantum_error(error, name, qubits)
    for qubits, error in basic_device_readout_errors(target=part):
        model.add_readout_error(error, qubits)
    return model


def steps_of(
    circuit: QuantumCircuit, places: Sequence[int] | None = None
) -> Iterator[tuple[str, tuple[int, ...]]]:
    """Each gate and measurement with its qubits, those within conditions too."""
    place = dict(zip(circuit.qubits, places or range(circuit.num_qubits), strict=True))
    for step in circuit.data:
        qubits = tuple(place[qubit] for qubit in step.qubits)
        if step.is_control_flow():
            for block in step.operation.blocks:
                yield from steps_of(block, qubits)
        elif step.name != "barrier":
            yield step.name, qubits


def _used_qubits(circuit: QuantumCircuit) -> int:
    return len({qubit for step in circuit.data if step.name != "barrier" for qubit in step.qubits})
