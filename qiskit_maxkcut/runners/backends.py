"""Backends by name, and the backend behind a sampler."""

import copy
import difflib
import reprlib
import sys
from typing import Any, TypeAlias

from qiskit.primitives import BaseSamplerV2
from qiskit.providers import BackendV2

from qiskit_maxkcut.model.errors import MaxKCutError
from qiskit_maxkcut.runners import ibm

Runner: TypeAlias = BackendV2 | BaseSamplerV2

_FRACTIONAL = ("rx", "rzz")
_KINDS = "'aer', a fake IBM device such as 'fake_kingston', or a real one such as 'ibm_kingston'"


def get_backend(name: str, *, fractional_gates: bool | None = None) -> BackendV2:
    """The backend of that name, in any letter case.

    Args:
        name: ``"aer"`` for a noiseless simulator, ``"fake_…"`` for a snapshot of an IBM device
            that is simulated with its noise, or ``"ibm_…"`` for a real device, reached with the
            account saved for qiskit-ibm-runtime, or through the ``Session`` or ``Batch`` that is
            open. The last two need the ``ibm`` extra.
        fractional_gates: Whether a device offers ``rzz`` and ``rx``, its gates of any angle.
            None keeps them where the device lists them. True also takes them from a snapshot
            that holds their calibration without listing them, and refuses a device that has none.

    Returns:
        The backend.

    >>> get_backend("aer").name
    'aer_simulator'
    """
    if fractional_gates not in (None, True, False):
        raise MaxKCutError(
            f"fractional_gates must be True, False or None, got {reprlib.repr(fractional_gates)}."
        )
    key = _plain(name) if isinstance(name, str) else ""
    if key in ("aer", "aersimulator"):
        from qiskit_aer import AerSimulator

        return AerSimulator()
    if key.startswith("fake"):
        backend = _fake_backend(name)
        if fractional_gates is not None:
            _set_fractional_gates(backend, fractional_gates)
        return backend
    if key.startswith("ibm"):
        return ibm.real_backend(name.strip().lower().replace("-", "_"), fractional_gates)
    raise MaxKCutError(f"A backend name must be {_KINDS}, got {reprlib.repr(name)}.")


def get_runner(backend: object) -> Runner:
    """What a ``backend`` argument stands for. None is Aer without noise."""
    if backend is None or isinstance(backend, str):
        return get_backend("aer" if backend is None else backend)
    if not isinstance(backend, BackendV2 | BaseSamplerV2):
        raise MaxKCutError(
            "backend must be a BackendV2, a BaseSamplerV2, a name or None, "
            f"got {reprlib.repr(backend)}."
        )
    if ibm.is_real(device := backend_of(backend)):
        ibm.load_target(device)
    return backend


def backend_of(runner: Any) -> BackendV2 | None:
    """The backend behind a sampler or job. They have no common way to name it."""
    if isinstance(runner, BackendV2):
        return runner
    found = getattr(runner, "backend", None) or getattr(runner, "_backend", None)
    found = found() if callable(found) else found
    if not isinstance(found, BackendV2):
        return None
    # Aer's sampler also takes a noise model for each run, which then replaces its backend's.
    run_options = getattr(getattr(runner, "options", None), "run_options", None) or {}
    if "noise_model" in run_options:
        found = copy.deepcopy(found)
        found.set_options(noise_model=run_options["noise_model"])
    return found


def is_own_sampler(runner: object) -> bool:
    """Whether ``runner`` is a `MaxKCutSampler`, which need not be loaded to tell."""
    module = sys.modules.get("qiskit_maxkcut.primitives.sampler")
    return module is not None and isinstance(runner, module.MaxKCutSampler)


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


def _set_fractional_gates(fake: Any, wanted: bool) -> None:
    """Edit the list of gates from which a new fake device will build its target."""
    listed = fake._conf_dict["basis_gates"]
    listed[:] = [gate for gate in listed if gate not in _FRACTIONAL]
    if wanted:
        calibration = fake.properties()
        working = {
            gate.gate
            for gate in calibration.gates
            if gate.gate in _FRACTIONAL and calibration.gate_error(gate.gate, gate.qubits) < 1
        }
        if "rzz" not in working:
            raise MaxKCutError(
                f"{fake.name} has no working fractional gates. Leave fractional_gates out, or "
                "choose a device such as 'fake_kingston' or 'fake_fractional'."
            )
        listed += sorted(working)
