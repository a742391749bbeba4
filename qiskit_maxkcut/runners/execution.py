"""Run measured circuits on a backend or a sampler, and get their bits back."""

import math
import sys
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import Future, wait
from dataclasses import replace
from threading import Thread
from typing import Any

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import QuantumCircuit
from qiskit.primitives import BaseSamplerV2, BitArray
from qiskit.providers import BackendV2

from qiskit_maxkcut.model.encodings import LABEL_REGISTER
from qiskit_maxkcut.model.errors import MaxKCutError
from qiskit_maxkcut.model.progress import progress_bar
from qiskit_maxkcut.noise.calibration import read_noise
from qiskit_maxkcut.runners import ibm, simulation
from qiskit_maxkcut.runners.backends import Runner, backend_of, is_own_sampler
from qiskit_maxkcut.runners.raw_shots import RawShots

# Aer cannot be interrupted, so it gets its shots in batches of about this length.
_SECONDS_A_BATCH = 3.0
_TICK_SECONDS = 0.5


def run_on_backend(
    circuits: Sequence[QuantumCircuit], backend: BackendV2, shots: int, seed: int
) -> RawShots:
    """Run through ``backend.run``, as simulators and most providers allow."""
    runner = (
        simulation.device_simulator(backend, circuits) if ibm.is_plain_fake(backend) else backend
    )
    seeded = "seed_simulator" in runner.options
    rng = np.random.default_rng(seed)
    if simulation.holds_whole_state(runner):
        bits, job = _simulate(circuits, runner, shots, seed)
    else:
        options = {"seed_simulator": seed} if seeded else {}
        job = _submit(runner, lambda: runner.run(list(circuits), shots=shots, **options))
        result = wait_for(job, f"It ran on {backend.name}.")
        bits = [_bits_of(result, index, circuit) for index, circuit in enumerate(circuits)]
    # Counts group equal shots together, and users may take the first few for a fair draw.
    return _described([rng.permutation(part) for part in bits], backend, job, circuits[0])


def run_on_sampler(
    circuits: Sequence[QuantumCircuit], sampler: BaseSamplerV2, shots: int
) -> RawShots:
    """Run through a sampler primitive."""
    job = _submit(sampler, lambda: sampler.run(circuits, shots=shots))
    return shots_of(job, sampler_result(job), sampler, circuits[0])


def sampler_result(job: Any) -> Any:
    """Wait for a sampler's job."""
    result = wait_for(
        job,
        "If it is an IBM job that did not itself fail, get it later with fetch_sample "
        "(maxkcut check --job).",
    )
    if not result:
        raise MaxKCutError(f"Job {job.job_id()} holds no result. It may have been deleted.")
    return result


def shots_of(job: Any, result: Any, runner: Any, circuit: QuantumCircuit | None) -> RawShots:
    """A sampler job's bits. For a runtime job, also its circuit and calibration as they ran."""
    bits = [part.data[LABEL_REGISTER].to_bool_array(order="little") for part in result]
    shots = _described(bits, runner, job, circuit)
    if is_own_sampler(runner):
        return replace(shots, simulator=f"MaxKCutSampler ({result[0].metadata['method']})")
    if not ibm.is_runtime_job(job):
        return shots
    try:
        calibration = ibm.calibration_of(job) if ibm.is_real_job(job) else shots.calibration
        return replace(shots, circuit=ibm.circuit_of(job), calibration=calibration)
    except Exception as error:  # Whatever the service answers, the shots are paid for and good.
        warnings.warn(f"The shots cannot be compared with a prediction. {error}", stacklevel=2)
        return replace(shots, calibration=None)


def wait_for(job: Any, remedy: str) -> Any:
    """A job's result, with the time gone on show meanwhile."""
    outcome: Future[Any] = Future()

    def collect() -> None:
        try:
            outcome.set_result(job.result())
        except BaseException as error:
            outcome.set_exception(error)

    Thread(target=collect, daemon=True).start()
    with progress_bar(f"Waiting for job {job.job_id()}", math.inf, unit="s") as bar:
        while not wait([outcome], _TICK_SECONDS).done:
            bar.update(_TICK_SECONDS)
    with ibm.explained(f"No result came from job {job.job_id()}", remedy):
        return outcome.result()


def _simulate(
    circuits: Sequence[QuantumCircuit], simulator: BackendV2, shots: int, seed: int
) -> tuple[list[NDArray[np.bool_]], Any]:
    """Each circuit's bits from a statevector simulator, and the last job that this took."""
    noisy, bits = simulation.is_noisy(simulator), []
    costs = [simulation.core_seconds(circuit, shots, noisy) for circuit in circuits]
    with progress_bar(f"Simulating {shots} shots", sum(costs)) as bar:
        for circuit, cost in zip(circuits, costs, strict=True):
            size, parts = shots, []
            if simulation.runs_each_shot(circuit, shots, noisy):
                size = math.ceil(shots * _SECONDS_A_BATCH / max(cost, _SECONDS_A_BATCH))
            for start in range(0, shots, size):
                count = min(size, shots - start)
                # Aer seeds shot i with seed + i, so batches go on where the last one stopped.
                with ibm.explained("The simulation failed", "Nothing was measured."):
                    job = simulator.run(circuit, shots=count, seed_simulator=seed + start)
                    result = wait_for(job, "") if size == shots else job.result()
                    parts.append(_bits_of(result, 0, circuit))
                bar.update(cost * count / shots)
            bits.append(np.concatenate(parts))
            seed += shots
    return bits, job


def _submit(runner: Runner, start: Callable[[], Any]) -> Any:
    """Start a job, and print its id unless it runs on this machine."""
    backend = backend_of(runner)
    name = _name(backend or runner)
    with ibm.explained(f"{name} did not accept the circuit", "Nothing was measured."):
        job = start()
    if not is_own_sampler(runner) and not simulation.is_local(backend or runner):
        message = f"Submitted job {job.job_id()} to {name}."
        if ibm.is_real(backend):
            message += (
                f" If this process stops, fetch_sample(problem, {job.job_id()!r}) gets the result, "
                f"as does the same maxkcut check command with --job {job.job_id()}"
            )
        print(message, file=sys.stderr, flush=True)
    return job


def _bits_of(result: Any, index: int, circuit: QuantumCircuit) -> NDArray[np.bool_]:
    keys = {key.replace(" ", ""): count for key, count in result.get_counts(index).items()}
    bits = BitArray.from_counts(keys, circuit.num_clbits).to_bool_array(order="little")
    register = next(register for register in circuit.cregs if register.name == LABEL_REGISTER)
    return bits[:, [circuit.find_bit(bit).index for bit in register]]


def _described(
    bits: list[NDArray[np.bool_]], runner: Any, job: Any, circuit: QuantumCircuit | None
) -> RawShots:
    device = backend_of(runner) or runner
    name, target = _name(device), None
    if is_own_sampler(runner):
        noise = read_noise(runner.backend, runner.idle)
        on_aer, noisy, idle = False, noise is not None, noise is not None and noise.idle
        if noise is not None:
            name, target = noise.name, noise.target
    else:
        on_aer, noisy, noise = simulation.is_on_aer(device), simulation.is_noisy(device), None
        idle = not on_aer
        # A real device's calibration is asked for by the job's date.
        if noisy and isinstance(device, BackendV2) and not ibm.is_real_job(job):
            noise, target = device if simulation.is_aer(device) else None, device.target
    # What a device states comes before a noise model that it was given.
    calibration = target if target and simulation.is_calibrated(target) else noise
    simulator = "Aer" if on_aer else None
    return RawShots(bits, name, job.job_id(), simulator, noisy, circuit, calibration, idle)


def _name(runner: Any) -> str:
    return runner.name if isinstance(runner, BackendV2) else type(runner).__name__
