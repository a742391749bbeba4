"""Whatever may stand for a device's noise, read as a `DeviceNoise`."""

import os
import reprlib
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Protocol, TypeAlias

import numpy as np
from qiskit.providers import BackendV2
from qiskit.providers.basic_provider import BasicSimulator
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import Target

from qiskit_maxkcut.graphs.readers.source import file_bytes, reading, text_source
from qiskit_maxkcut.model.checks import check_positive
from qiskit_maxkcut.model.errors import MaxKCutError
from qiskit_maxkcut.model.files import PathLike, parse_json
from qiskit_maxkcut.noise.calibration.device import AerNoise, DeviceNoise
from qiskit_maxkcut.noise.calibration.ibm import properties_data, table_data
from qiskit_maxkcut.noise.devices import explained, get_backend


class Properties(Protocol):
    """IBM's ``BackendProperties``, whose package may not be installed."""

    def to_dict(self) -> dict[str, Any]: ...


Backend: TypeAlias = (
    BackendV2 | Target | DeviceNoise | Properties | Mapping[str, Any] | PathLike | None
)


def read_noise(backend: Backend, idle: bool = True, scale: float = 1.0) -> DeviceNoise | None:
    """A backend's noise, which serves in its place wherever noise is predicted or simulated.

    Args:
        backend: A real or fake device or its name, an ``AerSimulator``, a ``Target``, or noise
            already read. Or a calibration: IBM's ``BackendProperties``, its dict, or a file that
            holds that as JSON, the CSV that IBM's website exports, or a saved `DeviceNoise`.
        idle: False leaves out decoherence while qubits wait, as Aer's device model does.
        scale: A factor on the rate of every fault.

    Returns:
        The noise, or None for no backend and for a simulator that has none. A calibration and a
        real device give a qubit's two readout errors. A fake device gives their mean for both,
        since that is how Aer simulates it.

    >>> device = GenericBackendV2(2, seed=1)
    >>> twice, once = read_noise(device, scale=2), read_noise(device)
    >>> round(float(twice.misreadings(0)[0] / once.misreadings(0)[0]), 1)
    2.0
    """
    scale = check_positive("scale", scale)
    if not isinstance(idle, bool | np.bool_):
        raise MaxKCutError(f"idle must be True or False, got {idle!r}.")
    if backend is None or (noise := _noise_of(backend)) is None:
        return None
    if not isinstance(noise, AerNoise):
        entries = (known for on_qubits in noise.target.values() for known in on_qubits.values())
        if all(getattr(known, "error", None) is None for known in entries):
            if isinstance(backend, BasicSimulator | GenericBackendV2):
                return None
            raise MaxKCutError(
                f"There are no error rates in {noise.name}, so its noise is unknown. Pass a "
                "calibrated backend, or none for the value without noise."
            )
    if idle >= noise.idle and scale == 1:
        return noise
    return replace(noise, idle=noise.idle and bool(idle), scale=noise.scale * scale)


def _noise_of(given: Any) -> DeviceNoise | None:
    if isinstance(given, DeviceNoise):
        return given
    if isinstance(given, Target):
        return DeviceNoise(given, "the target")
    if isinstance(given, BackendV2):
        return _of_backend(given)
    # A device's name has no dot and no folder.
    if isinstance(given, str) and not (os.path.isfile(given) or {".", "/", os.sep} & set(given)):
        return _of_backend(get_backend(given))
    if isinstance(given, str | os.PathLike):
        source = text_source(name := os.fspath(given), file_bytes(given))
        if source.text.lstrip().startswith(("{", "[")):
            return _of_data(parse_json(name, source.text), name)
        with reading(name, "IBM's table of a calibration"):
            return DeviceNoise.from_dict(table_data(source), name)
    if isinstance(given, Mapping) or _is_a(given, "BackendProperties"):
        return _of_data(given if isinstance(given, Mapping) else given.to_dict(), "The calibration")
    raise MaxKCutError(
        "backend must be a Qiskit BackendV2 or Target, a device's name, a calibration or its file, "
        f"or None, got {type(given).__name__}."
        + " Pass it as AerSimulator(noise_model=...)."
        * _is_a(given, "NoiseModel")
    )


def _of_data(data: Any, name: str) -> DeviceNoise:
    if not isinstance(data, Mapping) or not ("format" in data or {"qubits", "gates"} <= set(data)):
        raise MaxKCutError(
            f'{name} must be a saved noise, or IBM\'s properties with "qubits" and "gates", as '
            f"backend.properties().to_dict() gives them. It holds {reprlib.repr(data)}."
        )
    with reading(name, "IBM's properties"):
        return DeviceNoise.from_dict(data if "format" in data else properties_data(data), name)


def _of_backend(backend: Any) -> DeviceNoise | None:
    if _is_a(backend, "AerBackend"):
        model = getattr(backend.options, "noise_model", None)
        is_ideal = model is None or model.is_ideal()
        return None if is_ideal else AerNoise(backend.target, backend.name, model=model)
    if not _is_a(backend, "IBMBackend"):
        return DeviceNoise(backend.target, backend.name)
    with explained(f"Cannot load the calibration of {backend.name}", "Try again later."):
        target, properties = backend.target, backend.properties()
    readout = _of_data(properties.to_dict(), backend.name).readout if properties else {}
    return DeviceNoise(target, backend.name, readout=readout)


def _is_a(value: object, class_name: str) -> bool:
    """A test that does not import the class's package, which is slow."""
    return any(kind.__name__ == class_name for kind in type(value).__mro__)
