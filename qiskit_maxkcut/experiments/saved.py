"""A run as one JSON file, from which every figure can be had again."""

import base64
import hashlib
import io
import json
import math
import zlib
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from qiskit import qpy
from qiskit.circuit import QuantumCircuit
from qiskit.transpiler import Target

from qiskit_maxkcut.circuits.files import qpy_circuits
from qiskit_maxkcut.graphs.readers.source import inflated, reading
from qiskit_maxkcut.model.angles import Angles
from qiskit_maxkcut.model.errors import MaxKCutError
from qiskit_maxkcut.model.files import PathLike, check_document, write_document
from qiskit_maxkcut.noise.calibration import DeviceNoise, read_noise
from qiskit_maxkcut.runners.run import Run
from qiskit_maxkcut.runners.waiting import or_warning

_VERSION = 1
_NO_PREDICTION = ", so there can be no prediction from it."
_PLAIN_FIELDS = (
    *("fingerprint", "backend", "job_id", "simulator", "noisy", "idle_noise", "twirl_size"),
    *("noise_factor", "spare", "improve", "seed"),
)


def save_run(run: Run, path: PathLike) -> None:
    """Write a run. If its circuit or calibration cannot be written, the shots still are."""
    body = {name: np.array(getattr(run, name)).tolist() for name in _PLAIN_FIELDS}
    body["angles"] = run.angles and run.angles.to_dict()
    lack = f"{path} will lack the"
    body["calibration"] = or_warning(f"{lack} calibration{_NO_PREDICTION}", _noise_dict, run)
    body["circuit"] = or_warning(f"{lack} circuit{_NO_PREDICTION}", _circuit_text, run.circuit)
    body["bits"] = [
        {"shape": list(bits.shape), "data": _text(np.packbits(bits, bitorder="little").tobytes())}
        for bits in run.bits
    ]
    write_document(path, "run", _VERSION, body | {"checksum": _checksum(body)})


def run_from(name: str, document: Any) -> Run:
    """The run in a file's JSON."""
    if isinstance(document, dict) and "format" not in document:
        raise MaxKCutError(
            f"{name} is no saved run. If it holds counts, score them with their circuit and save "
            "that: score_counts(...).save(path), or maxkcut check --counts --circuit -o."
        )
    body = check_document(name, document, "run", _VERSION)
    if body.pop("checksum", None) != _checksum(body):
        raise MaxKCutError(
            f"{name} was edited or damaged after it was saved, as its checksum does not match. "
            "Use the original. To try another circuit or calibration, pass those to score_counts."
        )
    with reading(name, "a saved run"):
        loss = f"The circuit of {name} is left out{_NO_PREDICTION}"
        return Run(
            **{field: body[field] for field in _PLAIN_FIELDS},
            bits=[unpacked_bits(base64.b64decode(x["data"]), x["shape"]) for x in body["bits"]],
            angles=body["angles"] and Angles.from_dict(body["angles"]),
            calibration=body["calibration"] and DeviceNoise.from_dict(body["calibration"]),
            circuit=body["circuit"] and or_warning(loss, _circuit_from, body["circuit"]),
        )


def _checksum(body: Mapping[str, Any]) -> str:
    """Of the values alone, so that line ends, indentation and the fields' order may change."""
    fields = {name: body[name] for name in body.keys() - {"format", "version"}}
    plain = json.loads(json.dumps(fields), parse_int=float)  # Some tools write 1.0 as 1.
    return "sha256:" + hashlib.sha256(json.dumps(plain, sort_keys=True).encode()).hexdigest()


def _noise_dict(run: Run) -> dict[str, Any] | None:
    noise = read_noise(run.calibration)
    if noise and isinstance(run.calibration, Target):  # A target has no name of its own.
        noise = replace(noise, name=run.backend)
    return noise.to_dict() if noise else None


def _circuit_text(circuit: QuantumCircuit | None) -> str | None:
    """QPY, which every later Qiskit reads. Its oldest version serves earlier ones too."""
    if circuit is None:
        return None
    bare, stream = circuit.copy(), io.BytesIO()
    bare.metadata = {}
    qpy.dump(bare, stream, version=qpy.QPY_COMPATIBILITY_VERSION)
    return _text(zlib.compress(stream.getvalue()))


def _circuit_from(text: str) -> QuantumCircuit:
    return qpy_circuits("The circuit", inflated(text))[0]


def unpacked_bits(data: bytes, shape: list[int]) -> np.ndarray:
    """Bits that were packed in one run, lowest first, as IBM's executor packs them too."""
    bits = np.unpackbits(np.frombuffer(data, np.uint8), bitorder="little")
    return bits[: math.prod(shape)].reshape(shape).view(bool)


def _text(data: bytes) -> str:
    return base64.b64encode(data).decode()
