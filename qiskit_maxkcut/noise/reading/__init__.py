"""A transpiled circuit and a backend's noise, read as random models on one graph."""

from qiskit_maxkcut.noise.calibration.channels import IDLING, ONE_QUBIT, READOUT, SOURCES, TWO_QUBIT
from qiskit_maxkcut.noise.reading.circuit import Reading, check_circuit, read_circuit

__all__ = [
    "IDLING",
    "ONE_QUBIT",
    "READOUT",
    "SOURCES",
    "TWO_QUBIT",
    "Reading",
    "check_circuit",
    "read_circuit",
]
