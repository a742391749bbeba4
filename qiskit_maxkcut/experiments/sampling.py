"""Run a QAOA circuit and score its shots."""

import math
import reprlib
from contextlib import suppress
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from qiskit.circuit import ClassicalRegister, QuantumCircuit
from qiskit.primitives import BaseSamplerV2
from qiskit.providers import BackendV2

from qiskit_maxkcut.circuits.ansatz import qaoa_circuit
from qiskit_maxkcut.circuits.files import load_circuit
from qiskit_maxkcut.circuits.synthesis import PLAIN, SYNTHESES
from qiskit_maxkcut.experiments.ideal import CHECK_SECONDS, check_gates, ideal_value
from qiskit_maxkcut.experiments.job_record import fingerprint, read_record, write_record
from qiskit_maxkcut.experiments.mitigation import CIRCUITS, NOISE_FACTOR, mitigation_circuits
from qiskit_maxkcut.experiments.saved import save_run
from qiskit_maxkcut.experiments.shots import Sample, score_run
from qiskit_maxkcut.model import checks
from qiskit_maxkcut.model.angles import Angles
from qiskit_maxkcut.model.encodings import LABEL_REGISTER, SPARE_RULES
from qiskit_maxkcut.model.errors import MaxKCutError, TooLargeError
from qiskit_maxkcut.model.files import PathLike, check_writable
from qiskit_maxkcut.model.memory import require_memory
from qiskit_maxkcut.model.problem import IntegerGraphProblem, check_problem
from qiskit_maxkcut.noise.calibration import DeviceNoise, read_noise
from qiskit_maxkcut.noise.measurements import with_label_register
from qiskit_maxkcut.noise.reader import CircuitReader
from qiskit_maxkcut.runners.ibm import job_shots, stored_job
from qiskit_maxkcut.runners.run import Run
from qiskit_maxkcut.runners.runner import Circuits, Runner, RunOptions
from qiskit_maxkcut.runners.table import SIMULATORS, choose_way, get_runner, ways_of
from qiskit_maxkcut.runners.waiting import or_warning, tell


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
            checks.check_instance("angles", self.angles, Angles).check_labels(self.problem.k)
        if self.save_to is not None:
            check_writable(self.save_to)
        self.shots = checks.check_integer("shots", self.shots, 2)
        self.seed = checks.check_seed(self.seed)
        checks.check_choice("spare", self.spare, SPARE_RULES)
        checks.check_choice("simulator", self.simulator, SIMULATORS)
        if self.max_seconds is not None:
            checks.check_positive("max_seconds", self.max_seconds)
        if self.synthesis is not None:
            checks.check_choice("synthesis", self.synthesis, SYNTHESES)
            if self.circuit is not None:
                raise MaxKCutError("A given circuit has its own synthesis. Leave synthesis out.")
        # Aer seeds shot i with seed + i, so neighbouring seeds would share nearly all their shots.
        seed = int(np.random.SeedSequence(self.seed).generate_state(1)[0]) >> 1
        limit = self.max_seconds or math.inf
        options = RunOptions(self.reader, seed, limit, self.dynamical_decoupling, self.twirling)
        self.given_noise = read_noise(self.calibration)
        self.runner = get_runner(
            self.given_noise if self.backend is None else self.backend, options
        )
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
        if self.circuit is None:
            circuit = self.runner.device and self._route(self.given_noise or self.runner.device)
            if circuit and self.given_noise:
                self.runner.require_gates(circuit, "The calibration is not of this backend.")
            return circuit
        remedy = "Transpile and bind it for this backend, as device_circuit does."
        if (circuit := load_circuit(self.circuit)).num_parameters:
            raise MaxKCutError(f"circuit has {circuit.num_parameters} free parameters. {remedy}")
        circuit = with_label_register(self.problem, circuit).copy()
        self.runner.require_gates(circuit, remedy)
        return circuit

    def noise(self) -> DeviceNoise | None:
        """The noise that was given, or else that which the backend states."""
        return self.given_noise or read_noise(self.runner.calibration)

    def run(self) -> Run:
        """Run the circuit, and any that mitigate it, in the way that suits them."""
        size = 24 * self.problem.num_qubits + 24 * self.problem.num_edges + 200
        require_memory(self._executions * size, f"Scoring {self.shots} shots", "Take fewer shots.")
        if self.routed is not None:
            self.runner.check_circuit(self.routed)
        limit = self.runner.options.max_seconds
        way, circuits = choose_way(self._ways, self.circuits_for, self.shots, limit)
        if not way.is_local:
            self._verify(circuits[0])
        raw = way.run(circuits, self.shots)
        raw = replace(raw, calibration=self.given_noise or raw.calibration)
        scoring = {name: getattr(self, name) for name in ("angles", "spare", "improve", "seed")}
        return _kept(raw, self.problem, self.save_to, noise_factor=self._factor, **scoring)

    def _verify(self, circuit: QuantumCircuit) -> None:
        """Before a job is paid for, refuse a circuit that is not of the graph and the angles."""
        analytic = None
        with suppress(TooLargeError):  # Its edges can still be checked.
            analytic = self.angles and ideal_value(self.problem, self.angles, CHECK_SECONDS)
        found = check_gates(self.reader, circuit, analytic, CHECK_SECONDS)
        if found.agrees is False:
            raise MaxKCutError(
                f"The circuit is not this problem's, so nothing was submitted. {found.message} If "
                "you did not give the circuit, this is a fault in qiskit-maxkcut."
            )
        tell(found.message)

    def costs(self) -> list[Any]:
        """What each synthesis takes on the device. The routed circuit counts as it is."""
        from qiskit_maxkcut.circuits.routing.costs import circuit_costs
        from qiskit_maxkcut.circuits.routing.device import default_synthesis

        device = self.given_noise or self.runner.device
        name = self.synthesis or default_synthesis(getattr(device, "target", device))
        return circuit_costs(
            self.problem, self.angles, device, seed=self.seed, routed={name: self.routed}
        )

    def _route(self, device: Any) -> QuantumCircuit:
        from qiskit_maxkcut.experiments.planning import choose_route

        return choose_route(self.reader, self.angles, device, self.seed, self.synthesis)

    def circuits_for(self, way: Runner) -> Circuits:
        """The circuits of the job, in the form that a runner takes."""
        way.require_room(self.problem.num_qubits)
        if (first := self.routed) is None:
            # Loading the transpiler would take seconds. Our sampler keeps our gates, to simulate
            # them on k levels a vertex.
            first = qaoa_circuit(self.problem, self.angles, self.synthesis or PLAIN.name)
            if self.synthesis or not way.takes_own_gates:
                first = first.decompose("maxkcut_*")
            first.add_register(ClassicalRegister(self.problem.num_qubits, LABEL_REGISTER))
            first.measure(range(self.problem.num_qubits), first.cregs[-1])
            if not way.takes_own_gates and way.target and set(first.count_ops()) - {*way.target}:
                first = self._route(way.backend)
        first.metadata = write_record(self.problem, self.angles, self._factor)
        amplifies = self.mitigate and way.noisy
        return [first, *mitigation_circuits(first, self.runner.target)] if amplifies else [first]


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
    checks.check_choice("spare", spare, SPARE_RULES)
    seed = checks.check_seed(seed)
    if not isinstance(job_id, str) or not job_id.strip().replace("-", "").isalnum():
        raise MaxKCutError(f"job_id must be the id that was printed, got {reprlib.repr(job_id)}.")
    if save_to is not None:
        check_writable(save_to)
    job, result = stored_job(job_id.strip())
    angles, factor = read_record(getattr(result[0], "metadata", None), problem, job_id)
    scoring = {"angles": angles, "spare": spare, "improve": improve, "seed": seed}
    run = _kept(job_shots(job, result), problem, save_to, noise_factor=factor, **scoring)
    return score_run(problem, run)


def _kept(raw: Run, problem: IntegerGraphProblem, path: PathLike | None, **fields: Any) -> Run:
    """Raw shots as a run, written first if there is a path. A failure to write loses no shots."""
    run = replace(raw, fingerprint=fingerprint(problem), **fields)
    if path is not None:
        or_warning("The shots were not saved.", save_run, run, path)
    return run
