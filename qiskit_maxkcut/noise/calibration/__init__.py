"""A device's noise as rates of Pauli faults, from a backend, a calibration or a file."""

from qiskit_maxkcut.noise.calibration.device import AerNoise, DeviceNoise, Place, Qubits
from qiskit_maxkcut.noise.calibration.sources import Backend, read_noise

__all__ = ["AerNoise", "Backend", "DeviceNoise", "Place", "Qubits", "read_noise"]
