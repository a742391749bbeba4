"""Run a QAOA circuit and score its shots."""

import hashlib
import json
import reprlib
from typing import Any

import numpy as np
from qiskit.primitives import BaseSamplerV2
from qiskit.providers import BackendV2

from qiskit_maxkcut.circuits.synthesis import SYNTHESES
from qiskit_maxkcut.model.angles import Angles
from qiskit_maxkcut.model.checks import (
    check_choice,
    check_instance,
    check_integer,
    check_positive,
    check_seed,
)
from qiskit_maxkcut.model.errors import MaxKCutError
from qiskit_maxkcut.model.memory import require_memory
from qiskit_maxkcut.model.problem import MaxKCutProblem
from qiskit_maxkcut.primitives import execution, ibm
from qiskit_maxkcut.primitives.backends import get_backend
from qiskit_maxkcut.primitives.shots import SPARE_RULES, Sample, score_shots

# The circuit's metadata comes back with a job's result, and says there what was run.
_RECORD_KEY = "qiskit-maxkcut/job"
_RECORD_VERSION = 1


def sample(
    problem: MaxKCutProblem,
    angles: Angles,
    backend: BackendV2 | BaseSamplerV2 | str | None = None,
    shots: int = 4096,
    seed: int | None = 1,
    *,
    synthesis: str | None = None,
    spare: str = "repair",
    improve: bool = False,
    dynamical_decoupling: bool = False,
    twirling: bool = False,
    max_seconds: float | None = 3600,
) -> Sample:
    """Run the QAOA circuit, and give the cuts that its shots reach.

    A device's job id is printed on standard error as soon as the job is submitted.

    Args:
        problem: The graph and k.
        angles: The angles and their mixer.
        backend: A ``BackendV2``, a ``BaseSamplerV2``, or a name for `get_backend`. None is Aer
            without noise. A device gets its circuit from `device_circuit`.
        shots: How many times to run the circuit, at least 2.
        seed: Fixes routing, simulation and repair. A sampler keeps its own simulation seed.
        synthesis: As for `qaoa_circuit`. None picks the one that suits the backend.
        spare: What to do where noise leaves a vertex on a code that is no label. ``"repair"``
            gives it a random label; ``"discard"`` drops the shot.
        improve: Also run local search from every shot, and report that under ``improved``.
        dynamical_decoupling: Have IBM's runtime fill idle time with X pulses.
        twirling: Have IBM's runtime twirl two-qubit gates and measurements.
        max_seconds: Refuse a simulation that is expected to take longer. None sets no limit.

    Raises:
        TooLargeError: The simulation cannot fit in memory or in ``max_seconds``.

    >>> problem = MaxKCutProblem([("a", "b"), ("b", "c"), ("c", "a")], k=3)
    >>> sample(problem, Angles([0.8], [-0.9])).best.cut_value
    3.0
    """
    check_instance("problem", problem, MaxKCutProblem)
    check_instance("angles", angles, Angles).check_labels(problem.k)
    shots, seed = check_options(shots, seed, synthesis, spare, max_seconds)
    mitigated = dynamical_decoupling or twirling
    runner = _runner(backend, synthesis, mitigated)
    circuit = execution.prepare_circuit(
        problem, angles, runner, shots, seed, synthesis, max_seconds
    )
    require_memory(
        shots * (24 * problem.num_qubits + 24 * problem.num_edges + 200),
        f"Scoring {shots} shots",
        "Take fewer shots.",
    )
    record = {"version": _RECORD_VERSION, "problem": _fingerprint(problem), **angles.to_dict()}
    circuit.metadata = {_RECORD_KEY: json.dumps(record)}
    # Aer seeds shot i with seed + i, so neighbouring seeds would share nearly all their shots.
    run_seed = int(np.random.SeedSequence(seed).generate_state(1)[0]) >> 1
    if mitigated or ibm.is_real(runner):
        runner = ibm.runtime_sampler(runner, run_seed, dynamical_decoupling, twirling)
    if isinstance(runner, BackendV2):
        measured = execution.run_on_backend(circuit, runner, shots, run_seed)
    else:
        measured = execution.run_on_sampler(circuit, runner, shots)
    return score_shots(problem, angles, measured, spare, improve, seed)


def fetch_sample(
    problem: MaxKCutProblem,
    job_id: str,
    *,
    seed: int | None = 1,
    spare: str = "repair",
    improve: bool = False,
) -> Sample:
    """Wait for a job that `sample` sent to an IBM device, and score it. Nothing is run again.

    The job carries its own angles, and is refused for any problem but its own.

    Args:
        problem: The graph and k that the job was made for.
        job_id: The id that `sample` printed.
        seed: Fixes the repair.
        spare: As for `sample`.
        improve: As for `sample`.
    """
    check_instance("problem", problem, MaxKCutProblem)
    check_choice("spare", spare, SPARE_RULES)
    seed = check_seed(seed)
    if not isinstance(job_id, str) or not job_id.strip().replace("-", "").isalnum():
        raise MaxKCutError(f"job_id must be the id that was printed, got {reprlib.repr(job_id)}.")
    job = ibm.stored_job(job_id.strip())
    result = execution.wait_for(job)
    record = _record_of(result, job_id)
    if record["problem"] != _fingerprint(problem):
        raise MaxKCutError(
            f"Job {job_id} was run for {record['problem']}, and this problem is "
            f"{_fingerprint(problem)}. Give the same graph, in the same vertex order, and k."
        )
    name = getattr(execution.backend_of(job), "name", "an IBM device")
    measured = execution.Shots(execution.label_bits(result), name, job.job_id())
    return score_shots(problem, Angles.from_dict(record), measured, spare, improve, seed)


def check_options(
    shots: int, seed: int | None, synthesis: str | None, spare: str, max_seconds: float | None
) -> tuple[int, int | None]:
    """Check these options of `sample`, and return the shots and seed as plain ints."""
    check_choice("spare", spare, SPARE_RULES)
    if synthesis is not None:
        check_choice("synthesis", synthesis, SYNTHESES)
    if max_seconds is not None:
        check_positive("max_seconds", max_seconds)
    return check_integer("shots", shots, 2), check_seed(seed)


def _runner(backend: Any, synthesis: str | None, mitigated: bool) -> BackendV2 | BaseSamplerV2:
    if backend is None or isinstance(backend, str):
        name = "aer" if backend is None else backend
        backend = get_backend(name, fractional_gates=synthesis == "rzz")
    if not isinstance(backend, BackendV2 | BaseSamplerV2):
        raise MaxKCutError(
            "backend must be a BackendV2, a BaseSamplerV2, a name or None, "
            f"got {reprlib.repr(backend)}."
        )
    if mitigated and isinstance(backend, BaseSamplerV2):
        raise MaxKCutError(
            "A sampler has its own options for dynamical decoupling and twirling. Set them there, "
            "or pass its backend."
        )
    if mitigated and not (ibm.is_real(backend) or ibm.is_fake(backend)):
        raise MaxKCutError(
            "Dynamical decoupling and twirling need an IBM device, real or fake, "
            f"got {backend.name}. Leave them out, or choose one such as 'fake_kingston'."
        )
    return backend


def _fingerprint(problem: MaxKCutProblem) -> str:
    order = np.lexsort(problem.edges.T)
    digest = hashlib.sha256(problem.edges[order].astype("<i8").tobytes())
    digest.update(problem.weights[order].astype("<f8").tobytes())
    return (
        f"k={problem.k} on {problem.num_vertices} vertices and {problem.num_edges} edges "
        f"(checksum {digest.hexdigest()[:12]})"
    )


def _record_of(result: Any, job_id: str) -> dict[str, Any]:
    try:
        record = json.loads(result.metadata["circuit_metadata"][_RECORD_KEY])
    except (AttributeError, KeyError, TypeError):
        raise MaxKCutError(
            f"Job {job_id} was not submitted by sample() or maxkcut check. Read its result with "
            "qiskit-ibm-runtime, and its bitstrings with problem.decode."
        ) from None
    if record["version"] > _RECORD_VERSION:
        raise MaxKCutError(f"A later release submitted job {job_id}. Upgrade qiskit-maxkcut.")
    return dict(record)
