"""Run a QAOA circuit and score its shots."""

import reprlib
import warnings
from dataclasses import replace

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.primitives import BaseSamplerV2
from qiskit.providers import BackendV2

from qiskit_maxkcut.circuits.synthesis import SYNTHESES
from qiskit_maxkcut.experiments.job_record import fingerprint, read_record, write_record
from qiskit_maxkcut.experiments.mitigation import NOISE_FACTOR, mitigation_circuits
from qiskit_maxkcut.experiments.preparation import (
    check_circuit,
    prepare_circuit,
    routing_target,
    verify_circuit,
)
from qiskit_maxkcut.experiments.run import Run
from qiskit_maxkcut.experiments.shots import Sample, score_run
from qiskit_maxkcut.model.angles import Angles
from qiskit_maxkcut.model.checks import (
    check_choice,
    check_instance,
    check_integer,
    check_positive,
    check_seed,
)
from qiskit_maxkcut.model.encodings import SPARE_RULES
from qiskit_maxkcut.model.errors import MaxKCutError
from qiskit_maxkcut.model.memory import require_memory
from qiskit_maxkcut.model.problem import IntegerGraphProblem, check_problem
from qiskit_maxkcut.runners import execution, ibm, simulation
from qiskit_maxkcut.runners.backends import Runner, backend_of, get_runner, is_own_sampler
from qiskit_maxkcut.runners.choice import SIMULATORS, choose_runner


def sample(
    problem: IntegerGraphProblem,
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
    mitigate: bool = False,
    circuit: QuantumCircuit | None = None,
    simulator: str = "auto",
) -> Sample:
    """Run the QAOA circuit, and give the cuts that its shots reach.

    Before a job goes to a real device, the routed circuit's value without noise is checked against
    the analytic one, where that is quick. The job's id is then printed on standard error.

    Args:
        problem: A `MaxKCutProblem`, or any `IntegerGraphProblem`.
        angles: The angles and their mixer.
        backend: A ``BackendV2``, a ``BaseSamplerV2``, or a name for `get_backend`. None is Aer
            without noise. A device gets its circuit from `planned_circuit`.
        shots: How many times to run the circuit, at least 2.
        seed: Fixes routing, simulation and repair. A sampler keeps its own simulation seed.
        synthesis: As for `qaoa_circuit`. None picks the one that suits the backend.
        spare: What to do where noise leaves a vertex on a code that is no label. ``"repair"``
            gives it a random label; ``"discard"`` drops the shot.
        improve: Also run local search from every shot, and report that under ``improved``.
        dynamical_decoupling: Have IBM's runtime fill idle time with X pulses.
        twirling: Have IBM's runtime twirl two-qubit gates and measurements, which makes their
            errors random. It rounds ``shots`` up to a whole number of equal twirls.
        max_seconds: Refuse a simulation that is expected to take longer. None sets no limit.
        mitigate: Also estimate the mean without noise, and report that under ``mitigated``. The
            job then has four circuits, of ``shots`` shots each.
        circuit: A circuit of this problem and these angles that is already routed for the
            backend, to run in place of a new one.
        simulator: What simulates Aer or a fake device. ``"auto"`` is Aer where that takes
            seconds, and otherwise `MaxKCutSampler`. ``"aer"`` and ``"maxkcut"`` insist on one.

    Returns:
        The shots and their figures.

    Raises:
        TooLargeError: The simulation cannot fit in memory or in ``max_seconds``.

    >>> from qiskit_maxkcut import MaxKCutProblem
    >>> problem = MaxKCutProblem([("a", "b"), ("b", "c"), ("c", "a")], k=3)
    >>> sample(problem, Angles([0.8], [-0.9])).best.cut_value
    3.0
    """
    check_problem(problem)
    check_instance("angles", angles, Angles).check_labels(problem.k)
    shots, seed = check_options(shots, seed, synthesis, spare, max_seconds, simulator)
    runner = get_runner(backend)
    needs_runtime = dynamical_decoupling or twirling
    if needs_runtime:
        check_runtime_options(runner)
    require_memory(
        shots * (24 * problem.num_qubits + 24 * problem.num_edges + 200) * (4 if mitigate else 1),
        f"Scoring {shots} shots",
        "Take fewer shots.",
    )
    if circuit is not None:
        if synthesis is not None:
            raise MaxKCutError("A given circuit has its own synthesis. Leave synthesis out.")
        circuit = check_circuit(circuit, problem, runner)
    elif routing_target(runner) is not None:
        circuit = prepare_circuit(problem, angles, runner, seed, synthesis)
    device, factor = backend_of(runner), NOISE_FACTOR if mitigate else None
    if circuit is not None:
        simulation.warn_of_unused_noise(device, circuit)
    amplify = mitigate and simulation.is_noisy(device or runner)
    # Aer seeds shot i with seed + i, so neighbouring seeds would share nearly all their shots.
    run_seed = int(np.random.SeedSequence(seed).generate_state(1)[0]) >> 1
    options = run_seed, dynamical_decoupling, twirling

    def circuits_for(ours: bool) -> list[QuantumCircuit]:
        first = circuit or prepare_circuit(problem, angles, runner, seed, synthesis, ours)
        first.metadata = write_record(problem, angles, factor)
        circuits = [first, *(mitigation_circuits(first) if amplify else [])]
        if ours and needs_runtime:
            return ibm.circuits_as_run(circuits, runner, shots, *options)
        return circuits

    chosen, circuits, _ = choose_runner(
        runner, circuits_for, problem.num_qubits, shots, run_seed, simulator, max_seconds
    )
    if ibm.is_real(backend_of(chosen)) and not is_own_sampler(chosen):
        verify_circuit(problem, angles, circuits[0])
    if isinstance(chosen, BackendV2) and (needs_runtime or ibm.is_real(chosen)):
        chosen = ibm.runtime_sampler(chosen, circuits[0], *options)
    if isinstance(chosen, BackendV2):
        measured = execution.run_on_backend(circuits, chosen, shots, run_seed)
    else:
        measured = execution.run_on_sampler(circuits, chosen, shots)
    # Our sampler stands for a device by taking its noise, and without noise only for itself.
    if device is not None and (measured.noisy or not is_own_sampler(chosen)):
        measured = replace(measured, backend=device.name)
    return score_run(
        problem,
        Run(
            **vars(measured),
            fingerprint=fingerprint(problem),
            angles=angles,
            noise_factor=factor,
            spare=spare,
            improve=improve,
            seed=seed,
        ),
    )


def fetch_sample(
    problem: IntegerGraphProblem,
    job_id: str,
    *,
    seed: int | None = 1,
    spare: str = "repair",
    improve: bool = False,
) -> Sample:
    """Wait for a job that `sample` sent to an IBM device, and score it. Nothing is run again.

    The job carries its own angles, and is refused for any problem but its own. If it was
    submitted with ``mitigate=True``, the result has the mitigated value too.

    Args:
        problem: The problem that the job was made for.
        job_id: The id that `sample` printed.
        seed: Fixes the repair.
        spare: As for `sample`.
        improve: As for `sample`.

    Returns:
        The shots and their figures, with the circuit and the calibration that the job ran with.
        `check_sample` compares them with the ideal and the predicted value.

    >>> shots = fetch_sample(problem, "d2k4fq0hsgmc73bgk1a0")  # doctest: +SKIP
    """
    check_problem(problem)
    check_choice("spare", spare, SPARE_RULES)
    seed = check_seed(seed)
    if not isinstance(job_id, str) or not job_id.strip().replace("-", "").isalnum():
        raise MaxKCutError(f"job_id must be the id that was printed, got {reprlib.repr(job_id)}.")
    job = ibm.stored_job(job_id.strip())
    result = execution.sampler_result(job)
    angles, factor = read_record(getattr(result[0], "metadata", None), problem, job_id)
    measured = execution.shots_of(job, result, backend_of(job), None)
    return score_run(
        problem,
        Run(
            **vars(measured),
            fingerprint=fingerprint(problem),
            angles=angles,
            noise_factor=factor,
            spare=spare,
            improve=improve,
            seed=seed,
        ),
    )


def check_options(
    shots: int,
    seed: int | None,
    synthesis: str | None,
    spare: str,
    max_seconds: float | None,
    simulator: str,
) -> tuple[int, int | None]:
    """Check these options of `sample`, and return the shots and seed as plain ints."""
    check_choice("spare", spare, SPARE_RULES)
    check_choice("simulator", simulator, SIMULATORS)
    if synthesis is not None:
        check_choice("synthesis", synthesis, SYNTHESES)
    if max_seconds is not None:
        check_positive("max_seconds", max_seconds)
    return check_integer("shots", shots, 2), check_seed(seed)


def check_runtime_options(runner: Runner) -> None:
    """Refuse dynamical decoupling and twirling unless IBM's runtime can do them on ``runner``."""
    if isinstance(runner, BaseSamplerV2):
        raise MaxKCutError(
            "A sampler has its own options for dynamical decoupling and twirling. Set them there, "
            "or pass its backend."
        )
    if not (ibm.is_real(runner) or ibm.is_fake(runner)):
        raise MaxKCutError(
            "Dynamical decoupling and twirling need an IBM device, real or fake, "
            f"got {runner.name}. Leave them out, or choose one such as 'fake_kingston'."
        )
    if simulation.noise_model_of(runner) is not None:
        warnings.warn(
            f"With dynamical decoupling or twirling, Aer simulates {runner.name} from its "
            "calibration, and not from the noise model in its options.",
            stacklevel=3,
        )
