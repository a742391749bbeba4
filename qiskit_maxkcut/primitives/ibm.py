"""Every call that reaches IBM's service, through the optional qiskit-ibm-runtime."""

import importlib.util
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from qiskit.exceptions import QiskitError
from qiskit.primitives import BaseSamplerV2
from qiskit.providers import BackendV2

from qiskit_maxkcut.model.errors import MaxKCutError


def require_runtime() -> None:
    """Say how to install qiskit-ibm-runtime if it is missing."""
    if importlib.util.find_spec("qiskit_ibm_runtime") is None:
        raise MaxKCutError(
            "IBM's devices, real or fake, and their options need qiskit-ibm-runtime. Install this "
            "package's 'ibm' extra, or run: pip install qiskit-ibm-runtime"
        )


def is_real(backend: object) -> bool:
    """Whether jobs on ``backend`` go to IBM's service."""
    # The runtime takes seconds to import, and none of its backends exists until it has been.
    runtime = sys.modules.get("qiskit_ibm_runtime")
    return runtime is not None and isinstance(backend, runtime.IBMBackend)


def is_fake(backend: object) -> bool:
    """Whether ``backend`` is a snapshot of an IBM device."""
    module = sys.modules.get("qiskit_ibm_runtime.fake_provider.fake_backend")
    return module is not None and isinstance(backend, module.FakeBackendV2)


def real_backend(name: str, fractional_gates: bool) -> BackendV2:
    """A device that the saved account can use."""
    service = _service()
    with explained(f"Cannot use {name}", "QiskitRuntimeService().backends() lists your devices."):
        return service.backend(name, use_fractional_gates=fractional_gates)


def stored_job(job_id: str) -> Any:
    """A job that the saved account submitted earlier."""
    service = _service()
    with explained(f"Cannot find job {job_id}", "QiskitRuntimeService().jobs() lists your jobs."):
        return service.job(job_id)


def runtime_sampler(
    backend: BackendV2, seed: int, dynamical_decoupling: bool, twirling: bool
) -> BaseSamplerV2:
    """The runtime's sampler, which works locally on any backend that is not a real device."""
    require_runtime()
    from qiskit_ibm_runtime.executor_sampler import Sampler

    options: dict[str, Any] = {
        "dynamical_decoupling": {"enable": dynamical_decoupling},
        "twirling": {"enable_gates": twirling, "enable_measure": twirling},
    }
    if not is_real(backend):
        options["simulator"] = {"seed_simulator": seed}
    return Sampler(mode=backend, options=options)


def _service() -> Any:
    require_runtime()
    from qiskit_ibm_runtime import QiskitRuntimeService

    with explained(
        "Cannot open your IBM Quantum account",
        "Save one with QiskitRuntimeService.save_account(token=..., instance=...), "
        "or use a fake device such as 'fake_kingston'.",
    ):
        return QiskitRuntimeService()


@contextmanager
def explained(failure: str, remedy: str) -> Iterator[None]:
    """Turn a refusal by a provider, or a lost connection, into one message with a remedy."""
    try:
        yield
    except (QiskitError, OSError) as error:
        cause = str(getattr(error, "message", error)).rstrip(". ") or type(error).__name__
        raise MaxKCutError(f"{failure}: {cause}. {remedy}") from error
