"""The seconds for which a job occupies a device, which is what IBM charges for.

The formula and its constants are those of "Workload usage" in IBM Quantum's documentation:
an overhead, and for each shot the circuit's duration, a reset and a repetition delay.
"""

from collections.abc import Iterable

from qiskit.circuit import QuantumCircuit

from qiskit_maxkcut.circuits.routing.hardware import Device, target_of
from qiskit_maxkcut.noise.calibration import DeviceNoise

JOB_OVERHEAD = 2.0
_USUAL_REPETITION_DELAY = 250e-6
# IBM's quick formula takes this for a circuit whose duration is not known.
_USUAL_DURATION = 100e-6


def device_seconds(circuits: Iterable[QuantumCircuit], backend: Device, shots: int) -> float:
    """The device time of one job that takes ``shots`` shots of each transpiled circuit."""
    device = DeviceNoise(target_of(backend), "")
    pause = getattr(backend, "default_rep_delay", None) or _USUAL_REPETITION_DELAY
    pause += device.duration("reset", (0,))
    each = (_circuit_seconds(circuit, device) or _USUAL_DURATION for circuit in circuits)
    return JOB_OVERHEAD + shots * sum(pause + seconds for seconds in each)


def _circuit_seconds(circuit: QuantumCircuit, device: DeviceNoise) -> float:
    """The duration of one shot. A gate without one counts as instant, where Qiskit would fail."""
    index = {qubit: position for position, qubit in enumerate(circuit.qubits)}
    units = {"dt": device.target.dt or 0, "s": 1, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "ps": 1e-12}
    ready = [0.0] * circuit.num_qubits
    for step in circuit.data:
        qubits = tuple(index[qubit] for qubit in step.qubits)
        if step.name == "delay":
            seconds = step.params[0] * units.get(step.operation.unit, 0.0)
        else:
            seconds = device.duration(step.name, qubits)
        end = seconds + max((ready[qubit] for qubit in qubits), default=0.0)
        for qubit in qubits:
            ready[qubit] = end
    return max(ready, default=0.0)
