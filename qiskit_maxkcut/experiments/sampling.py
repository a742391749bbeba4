"""Run a QAOA circuit and score its shots."""

import math
import reprlib
import warnings
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.primitives import BaseSamplerV2
from qiskit.providers import BackendV2

from qiskit_maxkcut.circuits.synthesis import SYNTHESES
from qiskit_maxkcut.experiments.job_record import fingerprint, read_record, write_record
from qiskit_maxkcut.experiments.mitigation import CIRCUITS, NOISE_FACTOR, mitigation_circuits
from qiskit_maxkcut.experiments.preparation import check_circuit, unrouted_circuit, verify_circuit
from qiskit_maxkcut.experiments.run import Run
from qiskit_maxkcut.experiments.saved import save_run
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
from qiskit_maxkcut.model.files import PathLike, check_writable
from qiskit_maxkcut.model.memory import require_memory
from qiskit_maxkcut.model.problem import IntegerGraphProblem, check_problem
from qiskit_maxkcut.noise.calibration import read_noise
from qiskit_maxkcut.noise.reader import CircuitReader
from qiskit_maxkcut.runners.ibm import job_shots, stored_job
from qiskit_maxkcut.runners.runner import Circuits, Runner, RunOptions
from qiskit_maxkcut.runners.table import SIMULATORS, choose_way, get_runner, ways_of


@dataclass(eq=False)
class Experiment:
    """The arguments of `sample`, checked at once, and the steps from them to raw shots."""

    problem: IntegerGraphProblem
    angles: Any  # None only with a circuit.
    backend: Any = None
    shots: int = 4096
    seed: int | None = 1
    _: KW_ONLY
    synthesis: str | None = None
    spare: str = "repair"
    improve: bool = False
    dynamical_decoupling: bool = False
    twirling: bool = False
    max_seconds: float | None = 3600
    mitigate: bool = False
    circuit: QuantumCircuit | PathLike | None = None
    simulator: str = "auto"
    calibration: Any = None
    save_to: PathLike | None = None

    def __post_init__(self) -> None:
        self.reader = CircuitReader(check_problem(self.problem))
        if self.angles is not None or self.circuit is None:
            check_instance("angles", self.angles, Angles).check_labels(self.problem.k)
        if self.save_to is not None:
            check_writable(self.save_to)
        self.shots, self.seed = check_integer("shots", self.shots, 2), check_seed(self.seed)
        check_choice("spare", self.spare, SPARE_RULES)
        check_choice("simulator", self.simulator, SIMULATORS)
        if self.max_seconds is not None:
            check_positive("max_seconds", self.max_seconds)
        if self.synthesis is not None:
            check_choice("synthesis", self.synthesis, SYNTHESES)
            if self.circuit is not None:
                raise MaxKCutError("A given circuit has its own synthesis. Leave synthesis out.")
        # Aer seeds shot i with seed + i, so neighbouring seeds would share nearly all their shots.
        seed = int(np.random.SeedSequence(self.seed).generate_state(1)[0]) >> 1
        options = RunOptions(
            self.reader,
            seed,
            self.max_seconds or math.inf,
            self.dynamical_decoupling,
            self.twirling,
        )
        self._noise = read_noise(self.calibration)
        self.runner = get_runner(self._noise if self.backend is None else self.backend, options)
        self.calibration = self._noise or self.runner.calibration
        self._ways = ways_of(self.runner, self.simulator)
        self._factor = NOISE_FACTOR if self.mitigate else None
        self._executions = self.shots * (CIRCUITS if self.mitigate else 1)
        if self._executions > (most := self.runner.max_executions):
            raise MaxKCutError(
                f"{self.runner.name} takes at most {most:,} executions in a job, and this one has "
                f"{self._executions:,}{', those of mitigation included' * self.mitigate}. "
                f"Take at most {most * self.shots // self._executions:,} shots."
            )

    @cached_property
    def routed(self) -> QuantumCircuit | None:
        """The circuit that was given, or one that is planned for the device. None without one."""
        if self.circuit is not None:
            remedy = "Transpile and bind it for this backend, as device_circuit does."
            return check_circuit(self.circuit, self.problem, self.runner, remedy)
        if self._noise and self.runner.device:
            remedy = "The calibration is of another device, or of other gates."
            return check_circuit(self._route(self._noise), self.problem, self.runner, remedy)
        return self.runner.device and self._route(self.runner.device)

    def run(self) -> Run:
        """Run the circuit, and any that mitigate it, in the way that suits them."""
        size = 24 * self.problem.num_qubits + 24 * self.problem.num_edges + 200
        require_memory(self._executions * size, f"Scoring {self.shots} shots", "Take fewer shots.")
        if self.routed is not None:
            self.runner.check_circuit(self.routed)
        limit = self.runner.options.max_seconds
        way, circuits = choose_way(self._ways, self.circuits_for, self.shots, limit)
        if not way.is_local:
            verify_circuit(self.reader, self.angles, circuits[0])
        raw = way.run(circuits, self.shots)
        run = Run(
            **vars(replace(raw, calibration=self._noise) if self._noise else raw),
            fingerprint=fingerprint(self.problem),
            angles=self.angles,
            noise_factor=self._factor,
            spare=self.spare,
            improve=self.improve,
            seed=self.seed,
        )
        return _saved(run, self.save_to)

    def costs(self) -> list[Any]:
        """What each synthesis takes on the device. The routed circuit counts as it is."""
        from qiskit_maxkcut.circuits.routing.costs import circuit_costs
        from qiskit_maxkcut.circuits.routing.device import default_synthesis

        device = self._noise or self.runner.device
        routed = {
            self.synthesis or default_synthesis(getattr(device, "target", device)): self.routed
        }
        return circuit_costs(self.problem, self.angles, device, seed=self.seed, routed=routed)

    def _route(self, device: Any) -> QuantumCircuit:
        from qiskit_maxkcut.experiments.planning import choose_route

        return choose_route(self.reader, self.angles, device, self.seed, self.synthesis)

    def circuits_for(self, way: Runner) -> Circuits:
        """The circuits of the job, in the form that a runner takes."""
        way.require_room(self.problem.num_qubits)
        if (first := self.routed) is None:
            first = unrouted_circuit(self.problem, self.angles, self.synthesis, way.takes_own_gates)
            if not way.takes_own_gates and way.target and set(first.count_ops()) - {*way.target}:
                first = self._route(way.backend)
        first.metadata = write_record(self.problem, self.angles, self._factor)
        return [
            first,
            *(
                mitigation_circuits(first, self.runner.target)
                if self.mitigate and way.noisy
                else []
            ),
        ]


def sample(
    problem: IntegerGraphProblem,
    angles: Angles | None,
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
    circuit: QuantumCircuit | PathLike | None = None,
    simulator: str = "auto",
    calibration: Any = None,
    save_to: PathLike | None = None,
) -> Sample:
    """Run the QAOA circuit, and give the cuts that its shots reach.

    Before a job goes to a real device, the routed circuit's value without noise is checked against
    the analytic one, where that is quick. The job's id is then printed on standard error.

    Args:
        problem: A `MaxKCutProblem`, or any `IntegerGraphProblem`.
        angles: The angles and their mixer. With a ``circuit`` they may be None.
        backend: A ``BackendV2``, a ``BaseSamplerV2``, a name for `get_backend`, or a `DeviceNoise`
            to simulate. None is Aer without noise. A device's circuit is `planned_circuit`.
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
            backend, or the path of its QPY or OpenQASM, to run in place of a new one.
        simulator: What simulates Aer or a fake device. ``"auto"`` is Aer where that takes
            seconds, and otherwise `MaxKCutSampler`. ``"aer"`` and ``"maxkcut"`` insist on one.
        calibration: The noise to route for and predict from, in place of the backend's own, as
            anything that `read_noise` takes. Without a backend, it is what is simulated.
        save_to: A file for `load_sample`, written as soon as the shots arrive, before they are
            scored.

    Returns:
        The shots and their figures.

    Raises:
        TooLargeError: The simulation cannot fit in memory or in ``max_seconds``.

    >>> from qiskit_maxkcut import MaxKCutProblem
    >>> problem = MaxKCutProblem([("a", "b"), ("b", "c"), ("c", "a")], k=3)
    >>> sample(problem, Angles([0.8], [-0.9])).best.cut_value
    3.0
    """
    return score_run(problem, Experiment(**locals()).run())


def fetch_sample(
    problem: IntegerGraphProblem,
    job_id: str,
    *,
    seed: int | None = 1,
    spare: str = "repair",
    improve: bool = False,
    save_to: PathLike | None = None,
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
        save_to: As for `sample`.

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
    if save_to is not None:
        check_writable(save_to)
    job, result = stored_job(job_id.strip())
    angles, factor = read_record(getattr(result[0], "metadata", None), problem, job_id)
    run = Run(
        **vars(job_shots(job, result)),
        fingerprint=fingerprint(problem),
        angles=angles,
        noise_factor=factor,
        spare=spare,
        improve=improve,
        seed=seed,
    )
    return score_run(problem, _saved(run, save_to))


def _saved(run: Run, path: PathLike | None) -> Run:
    """The run, written first if that was asked for. A failure to write it loses no shots."""
    run = run.seeded()
    try:
        if path is not None:
            save_run(run, path)
    except (MaxKCutError, OSError) as error:
        warnings.warn(f"The shots were not saved. {error}", stacklevel=3)
    return run
