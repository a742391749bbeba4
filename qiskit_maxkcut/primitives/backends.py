"""Backends by name."""

import difflib
import reprlib
from typing import Any

from qiskit.providers import BackendV2

from qiskit_maxkcut.model.errors import MaxKCutError
from qiskit_maxkcut.primitives import ibm

_KINDS = "'aer', a fake IBM device such as 'fake_kingston', or a real one such as 'ibm_kingston'"


def get_backend(name: str, *, fractional_gates: bool = False) -> BackendV2:
    """The backend of that name, in any letter case.

    Args:
        name: ``"aer"`` for a noiseless simulator, ``"fake_…"`` for a snapshot of an IBM device
            that is simulated with its noise, or ``"ibm_…"`` for a real device, reached with the
            account saved for qiskit-ibm-runtime. The last two need the ``ibm`` extra.
        fractional_gates: Ask a real device for its ``rzz`` and ``rx`` gates.

    >>> get_backend("aer").name
    'aer_simulator'
    """
    key = _plain(name) if isinstance(name, str) else ""
    if key in ("aer", "aersimulator"):
        from qiskit_aer import AerSimulator

        return AerSimulator()
    if key.startswith("fake"):
        return _fake_backend(name)
    if key.startswith("ibm"):
        return ibm.real_backend(name.strip().lower().replace("-", "_"), fractional_gates)
    raise MaxKCutError(f"A backend name must be {_KINDS}, got {reprlib.repr(name)}.")


def _plain(name: str) -> str:
    return "".join(filter(str.isalnum, name.lower())).removesuffix("v2")


def _fake_backend(name: str) -> BackendV2:
    ibm.require_runtime()
    from qiskit_ibm_runtime import fake_provider

    devices: dict[str, Any] = {
        known: kind
        for kind in vars(fake_provider).values()
        if isinstance(kind, type)
        and issubclass(kind, BackendV2)
        and (known := getattr(kind, "backend_name", ""))
    }
    for known, kind in devices.items():
        if _plain(name) in (_plain(known), _plain(kind.__name__)):
            return kind()
    nearest = ", ".join(difflib.get_close_matches(name.lower(), devices, cutoff=0))
    raise MaxKCutError(f"There is no fake device {reprlib.repr(name)}. The nearest are {nearest}.")
