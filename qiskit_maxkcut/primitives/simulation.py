"""Simulating a circuit on this machine: whether it is within reach, and a device's noise."""

from typing import Any

from qiskit.circuit import QuantumCircuit
from qiskit.providers import BackendV2
from qiskit.transpiler import Target

from qiskit_maxkcut.model.errors import TooLargeError
from qiskit_maxkcut.model.memory import fits_in_memory, require_memory
from qiskit_maxkcut.model.threads import thread_count

_BYTES_PER_AMPLITUDE = 16
# Aer's rough core-seconds for each gate and amplitude. They tell minutes from hours, no more.
_SECONDS_NOISELESS = 1.5e-9
_SECONDS_NOISY = 4e-9
# A gate costs as much as this many amplitudes, however small the state.
_GATE_OVERHEAD = 500


def require_state_fits(qubits: int) -> None:
    """Refuse a simulation whose statevector cannot fit in memory."""
    require_memory(
        _BYTES_PER_AMPLITUDE << qubits,
        f"Simulating {qubits} qubits",
        "Sample a smaller graph or k, or use a real device.",
    )


def require_within_reach(
    circuit: QuantumCircuit, shots: int, noisy: bool, max_seconds: float | None
) -> None:
    """Refuse a simulation that cannot fit in memory, or would take over ``max_seconds``."""
    qubits = len({q for step in circuit.data if step.name != "barrier" for q in step.qubits})
    require_state_fits(qubits)
    rate = _SECONDS_NOISY if noisy else _SECONDS_NOISELESS
    one_run = rate * len(circuit) * (2**qubits + _GATE_OVERHEAD) / thread_count()
    # Noise, or a measurement midway, takes one run a shot, unless a density matrix is cheaper.
    if circuit.has_control_flow_op():
        runs = shots
    elif noisy:
        dense = shots > 2**qubits and fits_in_memory(_BYTES_PER_AMPLITUDE << 2 * qubits)
        runs = 2**qubits if dense else shots
    else:
        runs = 1
    if max_seconds is None or runs * one_run <= max_seconds:
        return
    affordable = int(max_seconds / one_run)
    fewer = f"Take at most {affordable} shots, sample" if affordable >= 2 else "Sample"
    raise TooLargeError(
        f"Simulating {shots} {'noisy ' if noisy else ''}shots of {len(circuit)} gates on {qubits} "
        f"qubits would take roughly {_duration(runs * one_run)}, and the limit is "
        f"{_duration(max_seconds)}. {fewer} a smaller graph or k, or raise max_seconds "
        "(--max-seconds)."
    )


def _duration(seconds: float) -> str:
    for unit, length in (("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:.0f} {unit}"
    return f"{seconds:.3g} s"


def device_noise(backend: BackendV2, circuit: QuantumCircuit) -> Any:
    """Aer's noise model for a device, for just the gates and qubits that ``circuit`` uses.

    A fake device builds the model of all its qubits, which on a large one takes far longer than
    simulating a small circuit does.
    """
    from qiskit_aer.noise import NoiseModel
    from qiskit_aer.noise.device import basic_device_gate_errors, basic_device_readout_errors

    whole = backend.target
    used: dict[str, dict[tuple[int, ...], Any]] = {}
    for step in circuit.data:
        qubits = tuple(circuit.find_bit(qubit).index for qubit in step.qubits)
        if step.name != "barrier":
            used.setdefault(step.name, {})[qubits] = whole[step.name][qubits]
    part = Target(num_qubits=whole.num_qubits, dt=whole.dt, qubit_properties=whole.qubit_properties)
    for name, properties in used.items():
        part.add_instruction(whole.operation_from_name(name), properties)
    model = NoiseModel(basis_gates=list(used))
    for name, qubits, error in basic_device_gate_errors(target=part):
        model.add_quantum_error(error, name, qubits)
    for qubits, error in basic_device_readout_errors(target=part):
        model.add_readout_error(error, qubits)
    return model
