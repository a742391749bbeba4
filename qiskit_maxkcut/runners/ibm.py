"""Every call that reaches IBM's service, through the optional qiskit-ibm-runtime."""

import importlib.util
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from typing import Any

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.exceptions import QiskitError
from qiskit.primitives import BaseSamplerV2
from qiskit.providers import BackendV2
from qiskit.transpiler import Target

from qiskit_maxkcut.model.errors import MaxKCutError

_RUNTIME = "qiskit_ibm_runtime"


def require_runtime() -> None:
    """Say how to install qiskit-ibm-runtime if it is missing."""
    if importlib.util.find_spec(_RUNTIME) is None:
        raise MaxKCutError(
            "IBM's devices, real or fake, and their options need qiskit-ibm-runtime. Install this "
            "package's 'ibm' extra, or run: pip install qiskit-ibm-runtime"
        )


def is_real(backend: object) -> bool:
    """Whether jobs on ``backend`` go to IBM's service."""
    # The runtime takes seconds to import, and none of its backends exists until it has been.
    runtime = sys.modules.get(_RUNTIME)
    return runtime is not None and isinstance(backend, runtime.IBMBackend)


def is_fake(backend: object) -> bool:
    """Whether ``backend`` is a snapshot of an IBM device."""
    module = sys.modules.get("qiskit_ibm_runtime.fake_provider.fake_backend")
    return module is not None and isinstance(backend, module.FakeBackendV2)


def is_plain_fake(backend: object) -> bool:
    """Whether ``backend`` is such a snapshot, with no way of running that a subclass added."""
    return is_fake(backend) and backend.run.__module__.startswith(_RUNTIME)  # type: ignore[attr-defined]


def real_backend(name: str, fractional_gates: bool | None) -> BackendV2:
    """A device of the open session, or else one that the saved account can use."""
    service, session = _service(), _open_session()
    with explained(f"Cannot use {name}", "QiskitRuntimeService().backends() lists your devices."):
        if session and session.backend() == name and fractional_gates is None:
            backend = _sampler_class()(mode=session).backend()
        else:
            backend = _device(service, name, fractional_gates)
    load_target(backend)
    return backend


def load_target(backend: Any) -> Target:
    """A real device's gates and calibration, which it asks the server for on first use."""
    with explained(
        f"Cannot load the calibration of {backend.name}", "Nothing was submitted. Try again later."
    ):
        return backend.target


def stored_job(job_id: str) -> Any:
    """A job that the account submitted earlier."""
    service = _service()
    with explained(f"Cannot find job {job_id}", "QiskitRuntimeService().jobs() lists your jobs."):
        return service.job(job_id)


def runtime_sampler(
    backend: BackendV2,
    circuit: QuantumCircuit,
    seed: int,
    dynamical_decoupling: bool,
    twirling: bool,
) -> BaseSamplerV2:
    """The runtime's sampler for ``circuit``. It works locally on a backend that is not real."""
    options: dict[str, Any] = {
        "dynamical_decoupling": {"enable": dynamical_decoupling},
        "twirling": {"enable_gates": twirling, "enable_measure": twirling},
    }
    if twirling and "rzz" in circuit.count_ops():
        options["twirling"]["group"] = "local_pauli"  # The default group twirls only Cliffords.
    mode = backend
    if not is_real(backend):
        options["simulator"] = {"seed_simulator": seed}
    elif session := _open_session():
        if session.backend() != backend.name:
            raise MaxKCutError(
                f"The open {type(session).__name__} is on {session.backend()}, and this job is "
                f"for {backend.name}. Use that device, or submit outside the with block."
            )
        mode = session
    return _sampler_class()(mode=mode, options=options)


def is_runtime_job(job: object) -> bool:
    """Whether the runtime made ``job``, on a real device or in its local mode."""
    return type(job).__module__.startswith(_RUNTIME)


def is_real_job(job: object) -> bool:
    """Whether ``job`` is with IBM's service."""
    return is_runtime_job(job) and isinstance(job, sys.modules[_RUNTIME].RuntimeJobV2)


def calibration_of(job: Any) -> Target:
    """A real device's target as it was when ``job`` started to run."""
    with explained(f"Cannot load the calibration of job {job.job_id()}", "Fetch it again later."):
        started = job.metrics().get("timestamps", {}).get("running")
        # A stored job's own backend never has fractional gates, whatever the job used.
        ran_on = job.backend()
        device = _device(ran_on.service, ran_on.name, None, calibration_id=ran_on.calibration_id)
        return device.target_history(
            datetime.fromisoformat(started) if started else job.creation_date
        )


def circuit_of(job: Any) -> QuantumCircuit:
    """A runtime job's first circuit as it ran, with its decoupling pulses and one of its twirls."""
    from qiskit_ibm_runtime.quantum_program.params_converters import (
        QUANTUM_PROGRAM_PARAMS_CONVERTERS,
    )

    with explained(f"Cannot load the circuit of job {job.job_id()}", "Fetch it again later."):
        program = job.inputs
    if isinstance(program, dict):
        if "pubs" in program:  # The runtime's earlier sampler.
            first = program["pubs"][0]
            return first.circuit if hasattr(first, "circuit") else first[0]
        converter = QUANTUM_PROGRAM_PARAMS_CONVERTERS.get(program.get("schema_version"))
        if converter is None:
            raise MaxKCutError(f"The service no longer gives the circuit of job {job.job_id()}.")
        program, _ = converter.decoder(converter.model.model_validate(program))
    return _item_circuit(program.items[0])


def circuits_as_run(
    circuits: list[QuantumCircuit], backend: BackendV2, shots: int, *options: Any
) -> list[QuantumCircuit]:
    """What `circuit_of` would give for each, with the options of `runtime_sampler`."""
    from qiskit_ibm_runtime.executor_sampler.prepare import prepare

    sampler: Any = runtime_sampler(backend, circuits[0], *options)
    with explained(f"{backend.name} did not accept the circuit", "Nothing was measured."):
        program, _ = prepare(circuits, sampler.options, shots, backend=backend)
    return [_item_circuit(item) for item in program.items]


def _item_circuit(item: Any) -> QuantumCircuit:
    """Under Pauli noise every twirl has the same pulses and the same mean, so any one will do."""
    if not hasattr(item, "samplex"):
        return item.circuit
    item.samplex.finalize()
    drawn = item.samplex.sample(item.samplex_arguments, num_randomizations=1, rng=1)
    # The angles come in single precision, which would hide those that are Clifford gates.
    quarters = drawn["parameter_values"][0].astype(float) / (np.pi / 2)
    quarters = np.where(abs(quarters - quarters.round()) < 1e-6, quarters.round(), quarters)
    bound = item.circuit.assign_parameters(quarters * (np.pi / 2))
    flipped = {
        bit
        for register in bound.cregs
        if (key := f"measurement_flips.{register.name}") in drawn
        for bit, flip in zip(register, drawn[key].ravel(), strict=True)
        if flip
    }
    circuit = bound.copy_empty_like()
    for step in bound.data:
        if step.name == "measure" and step.clbits[0] in flipped:
            circuit.x(step.qubits)  # The runtime undoes this flip in the results.
        circuit.append(step)
    return circuit


def _device(service: Any, name: str, fractional_gates: bool | None, **options: Any) -> Any:
    """For None, the runtime itself would give whichever kind of device it last made."""
    from qiskit_ibm_runtime.exceptions import IBMInputValueError

    if fractional_gates is None:
        with suppress(IBMInputValueError):
            return service.backend(name, use_fractional_gates=True, **options)
    return service.backend(name, use_fractional_gates=bool(fractional_gates), **options)


def _sampler_class() -> Any:
    require_runtime()
    from qiskit_ibm_runtime.executor_sampler import Sampler

    return Sampler


def _open_session() -> Any:
    from qiskit_ibm_runtime.utils.default_session import get_cm_session

    return get_cm_session()


def _service() -> Any:
    require_runtime()
    from qiskit_ibm_runtime import QiskitRuntimeService

    session = _open_session()
    if session and isinstance(session.service, QiskitRuntimeService):
        return session.service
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
