"""The one class behind which every backend stands. As it is, it serves any provider."""

import copy
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from qiskit.circuit import QuantumCircuit
from qiskit.primitives import BaseSamplerV2
from qiskit.providers import BackendV2
from qiskit.transpiler import Target

from qiskit_maxkcut.model.errors import MaxKCutError
from qiskit_maxkcut.noise.calibration import Backend
from qiskit_maxkcut.noise.devices import explained
from qiskit_maxkcut.noise.reader import CircuitReader
from qiskit_maxkcut.runners.run import Run, counted_bits, sampler_shots
from qiskit_maxkcut.runners.waiting import result_of, tell

Circuits = list[QuantumCircuit]


@dataclass(frozen=True)
class RunOptions:
    """What `sample` asks of a runner. The seed is that of a simulation."""

    reader: CircuitReader
    seed: int = 1
    max_seconds: float = math.inf
    dynamical_decoupling: bool = False
    twirling: bool = False

    @property
    def needs_runtime(self) -> bool:
        """Whether an option is one that only IBM's runtime has."""
        return self.dynamical_decoupling or self.twirling


class Runner:
    """Runs circuits on a ``BackendV2``, or through a sampler. A subclass changes what differs.

    Attributes:
        backend: The backend that was given, or the one behind the sampler, or None.
        sampler: The sampler, if one was given.
        device: What circuits are routed for. None if any gate on any qubits will do.
        calibration: The errors that the device states. It, ``simulator``, ``noisy`` and
            ``idle_noise`` become those of the `Sample`.
        is_local: Whether it runs on this machine, so that a job costs nothing.
        has_runtime: Whether it can twirl and decouple.
        has_pauli_noise: Whether it simulates all noise as Pauli errors.
        takes_own_gates: Whether it runs this package's gates as they are.
        max_executions: The most shots of all circuits together that one job may have.
        later: How to get the result of a job if this process stops, with {0} for its id.
        cancel: How to cancel it, likewise.
    """

    simulator: str | None = None
    noisy = idle_noise = True
    is_local = has_runtime = has_pauli_noise = takes_own_gates = False
    max_executions = math.inf
    later = "Its provider gives the result by that id."
    cancel = "Its provider can also cancel it."

    @staticmethod
    def accepts(backend: object) -> bool:
        """Whether this class serves a backend or sampler."""
        return isinstance(backend, BackendV2 | BaseSamplerV2)

    def __init__(self, given: Any, options: RunOptions) -> None:
        self.options, self.backend = options, backend_of(given)
        self.sampler: Any = given if isinstance(given, BaseSamplerV2) else None
        self.name: str = self.backend.name if self.backend else type(given).__name__
        self.device: Any = self.backend
        self.calibration: Backend = self.target if is_calibrated(self.target) else None

    @cached_property
    def target(self) -> Any:
        """The ``Target`` of the gates that it accepts, or None for any."""
        return self.backend and self.backend.target

    def ways(self) -> Iterator["Runner"]:
        """The runners that could do its work, the preferred one first."""
        yield self

    def require_gates(self, circuit: QuantumCircuit, remedy: str) -> None:
        """Refuse a circuit with a gate that the backend lacks."""
        # Aer's target is only as wide as its statevector can be.
        is_wired = self.backend and self.backend.coupling_map
        for name, qubits in set(steps_of(circuit)) if self.backend else ():
            if not self.target.instruction_supported(name, qubits if is_wired else None):
                raise MaxKCutError(f"{self.name} has no {name} on qubits {qubits}. {remedy}")

    def check_circuit(self, circuit: QuantumCircuit) -> None:
        """Warn of a routed circuit that will not run as its user expects."""

    def require_room(self, qubits: int) -> None:
        """Refuse so many qubits, before any circuit of them is built."""

    def rough_seconds(self, circuits: Circuits, shots: int) -> float:
        """What a simulation takes on a typical machine, or 0 if that is unknown."""
        return 0.0

    def seconds(self, circuits: Circuits, shots: int) -> float:
        """What it takes on this machine, from timing a piece of it."""
        return self.rough_seconds(circuits, shots)

    def run(self, circuits: Circuits, shots: int) -> Run:
        """Submit one job, print its id unless it runs on this machine, and wait for its bits."""
        with explained(f"{self.name} did not accept the circuit", "Nothing was measured."):
            job = self.submit(circuits, shots)
        later = "" if self.is_local else self.later.format(job.job_id())
        if later:
            tell(f"Submitted job {job.job_id()} to {self.name}. {later}")
        result = result_of(job, later, self.cancel.format(job.job_id()))
        return self.shots_of(job, result, circuits)

    def submit(self, circuits: Circuits, shots: int) -> Any:
        """Start a job."""
        if self.sampler:
            return self.sampler.run(circuits, shots=shots)
        seeds = ("seed_simulator", "sampler_seed")
        options = {name: self.options.seed for name in seeds if name in self.backend.options}
        return self.backend.run(circuits, shots=shots, **options)

    def shots_of(self, job: Any, result: Any, circuits: Circuits) -> Run:
        """The bits of a finished job."""
        if self.sampler:
            return self.described(circuits, **sampler_shots(job, result))
        seed = self.options.seed
        bits = [counted_bits(result.get_counts(i), each, seed) for i, each in enumerate(circuits)]
        return self.described(circuits, bits=bits, job_id=job.job_id())

    def described(self, circuits: Circuits, **shots: Any) -> Run:
        """A job's shots, with how this runner took them."""
        names = "simulator", "noisy", "calibration", "idle_noise"
        taken = {name: getattr(self, name) for name in names}
        return Run(backend=self.name, circuit=circuits[0], **taken, **shots)


def backend_of(given: Any) -> Any:
    """The ``BackendV2`` behind a sampler or job, or None. They have no common way to name it."""
    if isinstance(given, BackendV2):
        return given
    found = getattr(given, "backend", None) or getattr(given, "_backend", None)
    found = found() if callable(found) else found
    if not isinstance(found, BackendV2):
        return None
    # Aer's sampler also takes a noise model for each run, which then replaces its backend's.
    run_options = getattr(getattr(given, "options", None), "run_options", None) or {}
    if "noise_model" in run_options:
        found = copy.deepcopy(found)
        found.set_options(noise_model=run_options["noise_model"])
    return found


def is_calibrated(target: Target | None) -> bool:
    """Whether ``target`` states the error of any gate or measurement."""
    entries = (known for gate in (target or {}).values() for known in gate.values())
    return any(getattr(known, "error", None) for known in entries)


def steps_of(
    circuit: QuantumCircuit, places: Sequence[int] | None = None
) -> Iterator[tuple[str, tuple[int, ...]]]:
    """Each gate and measurement with its qubits, those within conditions too."""
    place = dict(zip(circuit.qubits, places or range(circuit.num_qubits), strict=True))
    for step in circuit.data:
        qubits = tuple(place[qubit] for qubit in step.qubits)
        if step.is_control_flow():
            for block in step.operation.blocks:
                yield from steps_of(block, qubits)
        elif step.name != "barrier":
            yield step.name, qubits


def used_qubits(circuit: QuantumCircuit) -> list[int]:
    """The qubits that have a gate or a measurement."""
    return sorted({qubit for _, qubits in steps_of(circuit) for qubit in qubits})
