"""Circuits from files: QPY, OpenQASM 2 and OpenQASM 3."""

import io
import os
import re

from qiskit import qasm2, qpy
from qiskit.circuit import QuantumCircuit

from qiskit_maxkcut.circuits.qasm import from_qasm3
from qiskit_maxkcut.graphs.readers.source import file_bytes, reading, text_source
from qiskit_maxkcut.model.errors import MaxKCutError
from qiskit_maxkcut.model.files import PathLike

_VERSION_LINE = re.compile(r"^\s*OPENQASM\s+(\d)", re.M)


def load_circuit(given: QuantumCircuit | PathLike, index: int | None = None) -> QuantumCircuit:
    """The circuit in a file, whose format is told from its content. A circuit comes back as it is.

    Args:
        given: A circuit, or the path of a file, which may be compressed.
        index: Which circuit, if a QPY file holds several.
    """
    if isinstance(given, QuantumCircuit):
        return given
    if not isinstance(given, str | os.PathLike) or "\n" in os.fspath(given):
        raise MaxKCutError(
            "circuit must be a QuantumCircuit, or the path of a QPY or OpenQASM file, got "
            f"{type(given).__name__}. from_qasm3 reads a program's text."
        )
    name, data = os.fspath(given), file_bytes(given)
    if data.startswith(b"QISKIT"):
        circuits = qpy_circuits(name, data)
        if len(circuits) != 1 and index not in range(len(circuits)):
            raise MaxKCutError(f"{name} holds {len(circuits)} circuits. Save one by itself.")
        return circuits[index or 0] if len(circuits) > 1 else circuits[0]
    text = text_source(name, data).text
    version = _VERSION_LINE.search(text)
    if not version and not re.search(r"\bqubit\b|\$\d", text):  # Version 3 may omit its line.
        raise MaxKCutError(f"{name} must be a circuit in QPY, OpenQASM 2 or OpenQASM 3.")
    if version and version[1] == "2":
        with reading(name, "OpenQASM 2"):
            # Qiskit writes gates such as SX and RZZ without defining them.
            known = qasm2.LEGACY_CUSTOM_INSTRUCTIONS
            return qasm2.loads(text, include_path=(), custom_instructions=known)
    try:
        return from_qasm3(text)
    except MaxKCutError as error:
        raise MaxKCutError(f"{name}: {error}") from error


def qpy_circuits(name: str, data: bytes) -> list[QuantumCircuit]:
    """The circuits of a QPY file's content."""
    with reading(name, "QPY"):
        return list(qpy.load(io.BytesIO(data)))
