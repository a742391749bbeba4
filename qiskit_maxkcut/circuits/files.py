"""Circuits from files: QPY, OpenQASM 2 and OpenQASM 3."""

import io
import os
import re
from collections.abc import Iterable

from qiskit import qasm2, qpy
from qiskit.circuit import QuantumCircuit

from qiskit_maxkcut.circuits.qasm import from_qasm3
from qiskit_maxkcut.graphs.readers.source import file_bytes, reading, text_source
from qiskit_maxkcut.model.errors import MaxKCutError
from qiskit_maxkcut.model.files import PathLike

_VERSION_LINE = re.compile(r"^\s*OPENQASM\s+(\d)", re.M)
# Where OpenQASM numbers its bits, and a QPY circuit's header: the type and size of its phase, its
# qubits and classical bits, and the sizes of its metadata, registers and instructions.
_QASM_SIZE = re.compile(r"//.*|[\[$]\s*(\d{1,20})")
_QPY_HEADER = re.compile(rb"(?s)[fi]\0\x08(.{4})(.{4})\0{4}(?!\0{4}).{4}\0\0..\0{4}")
# A small file may leave most of a device idle, but no device has this many qubits.
_MOST_IDLE_BITS = 10_000


def load_circuit(given: QuantumCircuit | PathLike, index: int | None = None) -> QuantumCircuit:
    """The circuit in a file, whose format is told from its content. A circuit comes back as it is.

    The file may be compressed. ``index`` picks a circuit if a QPY file holds several.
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
    _check_sizes(name, map(int, filter(None, _QASM_SIZE.findall(text))), len(text))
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
    sizes = (size for header in _QPY_HEADER.findall(data) for size in header)
    _check_sizes(name, map(int.from_bytes, sizes), len(data))
    with reading(name, "QPY"):
        circuits = list(qpy.load(io.BytesIO(data)))
        for each in circuits:  # Qiskit loads a damaged layout, and fails only on its use.
            if each.layout is None:
                continue
            each.layout.final_index_layout()  # Some damage shows only without the ancillas.
            if len(each.layout.final_index_layout(filter_ancillas=False)) != each.num_qubits:
                raise ValueError("its layout and its qubits differ in number")
    return circuits


def _check_sizes(name: str, sizes: Iterable[int], length: int) -> None:
    """Qiskit makes every bit that a file states before it reads on, until memory runs out."""
    if (most := max(sizes, default=0)) > max(length, _MOST_IDLE_BITS):
        raise MaxKCutError(
            f"{name} states {most:,} or more qubits or classical bits, far more than it could use. "
            "It may be damaged: save it again."
        )
