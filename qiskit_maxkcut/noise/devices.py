"""Backends by name, and the IBM account through which real devices are reached."""

import difflib
import importlib.util
import reprlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from qiskit.exceptions import QiskitError
from qiskit.providers import BackendV2

from qiskit_maxkcut.model.errors import MaxKCutError

RUNTIME = "qiskit_ibm_runtime"
_UNKNOWN_DEVICE = "It may have been retired. QiskitRuntimeService().backends() lists your devices."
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
        return _real_backend(name.strip().lower().replace("-", "_"), fractional_gates)
    raise MaxKCutError(f"A backend name must be {_KINDS}, got {reprlib.repr(name)}.")


@contextmanager
def explained(failure: str, remedy: str) -> Iterator[None]:
    """Turn a refusal by a provider, or a lost connection, into one message with a remedy."""
    try:
        yield
    except (QiskitError, OSError) as error:
        cause = str(getattr(error, "message", error)).rstrip(". ") or type(error).__name__
        raise MaxKCutError(f"{failure}: {cause}. {remedy}") from error


def ibm_service() -> Any:
    """IBM's service: that of the open session, or else that of the saved account."""
    _require_runtime()
    from qiskit_ibm_runtime import QiskitRuntimeService

    session = open_session()
    if session and isinstance(session.service, QiskitRuntimeService):
        return session.service
    with explained(
        "Cannot open your IBM Quantum account",
        "Save one with QiskitRuntimeService.save_account(token=..., instance=...), "
        "or use a fake device such as 'fake_kingston'.",
    ):
        return QiskitRuntimeService()


def open_session() -> Any:
    """The ``Session`` or ``Batch`` whose ``with`` block is open, or None."""
    from qiskit_ibm_runtime.utils.default_session import get_cm_session

    return get_cm_session()


def ibm_device(service: Any, name: str, fractional_gates: bool | None, **options: Any) -> Any:
    """A real device. For None the runtime itself would give whichever kind it last made."""
    from qiskit_ibm_runtime.exceptions import IBMInputValueError

    if fractional_gates is None:
        with suppress(IBMInputValueError):
            return service.backend(name, use_fractional_gates=True, **options)
    return service.backend(name, use_fractional_gates=bool(fractional_gates), **options)


def load_target(backend: Any) -> Any:
    """A real device's gates and calibration, which it asks the server for on first use."""
    with explained(
        f"Cannot load the calibration of {backend.name}", "Nothing was submitted. Try again later."
    ):
        return backend.target


def _real_backend(name: str, fractional_gates: bool | None) -> BackendV2:
    """A device of the open session, or else one that the saved account can use."""
    service, session = ibm_service(), open_session()
    with explained(f"Cannot use {name}", _UNKNOWN_DEVICE):
        own = session._backend if session and session.backend() == name else None
        if own and fractional_gates is None:
            backend = own
        else:
            chosen = getattr(own, "calibration_id", None)
            backend = ibm_device(service, name, fractional_gates, calibration_id=chosen)
    load_target(backend)
    return backend


def _require_runtime() -> None:
    if importlib.util.find_spec(RUNTIME) is None:
        raise MaxKCutError(
            "IBM's devices, real or fake, and their options need qiskit-ibm-runtime. Install this "
            "package's 'ibm' extra, or run: pip install qiskit-ibm-runtime"
        )


def _plain(name: str) -> str:
    return "".join(filter(str.isalnum, name.lower())).removesuffix("v2")


def _fake_backend(name: str) -> BackendV2:
    _require_runtime()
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
