"""IBM's runtime: jobs on real devices, and its twirling and decoupling on fake ones."""

import copy
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from typing import Any

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.transpiler import Target

from qiskit_maxkcut.model.checks import is_a
from qiskit_maxkcut.model.encodings import LABEL_REGISTER
from qiskit_maxkcut.model.errors import MaxKCutError
from qiskit_maxkcut.noise import devices
from qiskit_maxkcut.noise.calibration import read_noise
from qiskit_maxkcut.noise.devices import RUNTIME, explained
from qiskit_maxkcut.runners.aer import SimulatorRunner
from qiskit_maxkcut.runners.native import without_clifford_rzz
from qiskit_maxkcut.runners.run import Bits, Run, label_register, sampler_shots
from qiskit_maxkcut.runners.runner import Circuits, Runner, RunOptions, backend_of
from qiskit_maxkcut.runners.usage import device_seconds
from qiskit_maxkcut.runners.waiting import or_warning, result_of, tell

_CALIBRATION_KEY = "qiskit-maxkcut/calibration_id"
_NO_PREDICTION = "The shots cannot be compared with a prediction."


class IBMRunner(Runner):
    """A real device, through the runtime's sampler."""

    has_runtime = True
    max_executions = 10**7
    later = "Later, fetch_sample(problem, {0!r}) or maxkcut check --job {0} gets its result."
    cancel = "To cancel it: QiskitRuntimeService().job({0!r}).cancel()"

    @staticmethod
    def accepts(backend: object) -> bool:
        return is_a(backend, RUNTIME, "IBMBackend")

    def __init__(self, given: Any, options: RunOptions) -> None:
        devices.load_target(_in_service(backend_of(given)))
        super().__init__(given, options)

    def submit(self, circuits: Circuits, shots: int) -> Any:
        sampler = self.sampler or self._new_sampler(circuits[0])
        circuits = _twirlable(circuits, shots, sampler, self.backend)
        if self.backend.calibration_id:  # A stored job's backend does not know it.
            circuits[0].metadata[_CALIBRATION_KEY] = self.backend.calibration_id
        seconds = device_seconds(circuits, self.backend, shots)
        tell(f"The job is expected to use about {seconds:.1f} s of {self.name}'s time.")
        return sampler.run(circuits, shots=shots)

    def shots_of(self, job: Any, result: Any, circuits: Circuits) -> Run:
        return job_shots(job, result)

    def _new_sampler(self, circuit: QuantumCircuit) -> Any:
        from qiskit_ibm_runtime.executor_sampler import Sampler

        if session := copy.copy(devices.open_session()):
            if session.backend() != self.name:
                raise MaxKCutError(
                    f"The open {type(session).__name__} is on {session.backend()}, and this job is "
                    f"for {self.name}. Use that device, or submit outside the with block."
                )
            # A session would use the gates and calibration of the backend that it was opened with.
            session._backend = self.backend
        return Sampler(session or self.backend, _sampler_options(self.options, circuit))


class FakeRunner(SimulatorRunner):
    """A snapshot of a device, simulated with its noise."""

    has_runtime = True

    @staticmethod
    def accepts(backend: object) -> bool:
        return is_a(backend, f"{RUNTIME}.fake_provider.fake_backend", "FakeBackendV2")

    def ways(self) -> Iterator[Runner]:
        for way in super().ways():
            yield _Rewritten(way, self.backend) if self.options.needs_runtime else way

    def submit(self, circuits: Circuits, shots: int) -> Any:
        return super().submit(_twirlable(circuits, shots, self.sampler, self.backend), shots)

    def shots_of(self, job: Any, result: Any, circuits: Circuits) -> Run:
        raw = super().shots_of(job, result, circuits)
        if type(job).__module__.startswith(RUNTIME):  # Its sampler may have rewritten the circuit.
            return replace(raw, circuit=or_warning(_NO_PREDICTION, _circuit_of, job))
        return raw


class _Rewritten(Runner):
    """A simulator, given the twirled and decoupled circuits that the runtime would submit."""

    def __init__(self, way: Runner, device: Any) -> None:
        super().__init__(device, way.options)
        self._way, self.simulator, self.is_local = way, way.simulator, True
        self._drawn: list[tuple[QuantumCircuit, Bits]] = []

    def rough_seconds(self, circuits: Circuits, shots: int) -> float:
        return self._way.rough_seconds(*self._rewrite(circuits, shots))

    def seconds(self, circuits: Circuits, shots: int) -> float:
        return self._way.seconds(*self._rewrite(circuits, shots))

    def run(self, circuits: Circuits, shots: int) -> Run:
        raw = self._way.run(*self._rewrite(circuits, shots))
        pairs = zip(raw.bits, self._drawn, strict=True)
        bits = np.array([part ^ flips for part, (_, flips) in pairs])
        return replace(
            raw,
            bits=list(bits.reshape(len(circuits), -1, bits.shape[-1])),
            circuit=_unflipped(*self._drawn[0]),
            twirl_size=self._shots if len(bits) > len(circuits) else 1,
        )

    def _rewrite(self, circuits: Circuits, shots: int) -> tuple[Circuits, int]:
        if not self._drawn:
            options = _sampler_options(self.options, circuits[0])
            if self.options.twirling:
                circuits = [without_clifford_rzz(circuit, self.target) for circuit in circuits]
            # Under Pauli noise every twirl has the same pulses and the same mean, so one will do.
            count = 1 if self._way.has_pauli_noise else None
            self._drawn, self._shots = _rewritten(
                circuits, shots, options, self.backend, count, self.options.seed
            )
            if count:
                self._drawn = [(_unflipped(*each), each[1] & False) for each in self._drawn]
        return [circuit for circuit, _ in self._drawn], self._shots


def stored_job(job_id: str) -> tuple[Any, Any]:
    """A job that the account submitted earlier, and its result."""
    service = devices.ibm_service()
    with explained(f"Cannot find job {job_id}", "QiskitRuntimeService().jobs() lists your jobs."):
        job = service.job(job_id)
    return job, result_of(job, IBMRunner.later.format(job_id), IBMRunner.cancel.format(job_id))


def job_shots(job: Any, result: Any) -> Run:
    """A real job's bits, with its circuit and the device's calibration as they were when it ran."""
    chosen = result[0].metadata.get("circuit_metadata", {}).get(_CALIBRATION_KEY)
    return Run(
        **sampler_shots(job, result),
        backend=job.backend().name,
        circuit=or_warning(_NO_PREDICTION, _circuit_of, job),
        calibration=or_warning(_NO_PREDICTION, _calibration_of, job, chosen),
    )


def _in_service(backend: Any) -> Any:
    if is_a(backend, f"{RUNTIME}.ibm_backend", "IBMRetiredBackend"):
        raise MaxKCutError(
            f"{backend.name} has been retired: it runs no jobs, and has no calibration."
        )
    return backend


def _twirlable(circuits: Circuits, shots: int, sampler: Any, backend: Any) -> Circuits:
    """Circuits whose twirls can be drawn, which the service would try only after the queue."""
    if is_a(sampler, f"{RUNTIME}.executor_sampler", "Sampler"):
        twirling = sampler.finalize_options().twirling
        if twirling.enable_gates:
            circuits = [without_clifford_rzz(circuit, backend.target) for circuit in circuits]
        if twirling.enable_gates or twirling.enable_measure:
            _rewritten(circuits, shots, sampler.options, backend, 1)
    return circuits


def _rewritten(
    circuits: Circuits, shots: int, options: Any, backend: Any, count: int | None, seed: int = 1
) -> tuple[list[tuple[QuantumCircuit, Bits]], int]:
    """``count`` twirls of each circuit, or all that the runtime would run, and each one's shots."""
    from qiskit_ibm_runtime.executor_sampler.prepare import prepare

    try:
        program, _ = prepare(circuits, options, shots, backend=backend)
        twirls, rng = program.items[0].size(), np.random.default_rng(seed)
        drawn = [each for item in program.items for each in _twirls(item, count or twirls, rng)]
    except Exception as error:  # The runtime's libraries have no common kind of error.
        raise MaxKCutError(
            f"The runtime cannot twirl or decouple this circuit, so nothing was submitted "
            f"({error}). Leave those options out, or use the synthesis 'cx'."
        ) from error
    return drawn, program.shots * twirls // (count or twirls)


def _sampler_options(options: RunOptions, circuit: QuantumCircuit) -> Any:
    from qiskit_ibm_runtime.options_models import SamplerOptions

    twirling: dict[str, Any] = dict.fromkeys(["enable_gates", "enable_measure"], options.twirling)
    if options.twirling and "rzz" in circuit.count_ops():
        twirling["group"] = "local_pauli"  # The default group twirls only Cliffords.
    return SamplerOptions(
        dynamical_decoupling={"enable": options.dynamical_decoupling}, twirling=twirling
    )


def _calibration_of(job: Any, calibration_id: str | None) -> Target:
    """A real device's target as it was when ``job`` started to run."""
    with explained(f"Cannot load the calibration of job {job.job_id()}", "Fetch it again later."):
        started = job.metrics().get("timestamps", {}).get("running")
        # A stored job's own backend never has fractional gates, whatever the job used.
        ran_on = _in_service(job.backend())
        device = devices.ibm_device(
            ran_on.service, ran_on.name, None, calibration_id=calibration_id
        )
        when = datetime.fromisoformat(started) if started else job.creation_date
        target, both = device.target_history(when), read_noise(device.properties(datetime=when))
    # A target has only the mean of a qubit's two readout errors. These names for both are Aer's.
    for qubit, chances in both.readout.items() if both else ():
        if known := target["measure"].get((qubit,)):
            known.prob_meas1_prep0, known.prob_meas0_prep1 = chances
    return target


def _circuit_of(job: Any) -> QuantumCircuit:
    """A job's first circuit as it ran, with its decoupling pulses and one of its twirls."""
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
    return _unflipped(*next(_twirls(program.items[0], 1, np.random.default_rng(1))))


def _twirls(item: Any, count: int, rng: Any) -> Iterator[tuple[QuantumCircuit, Bits]]:
    """Draws of a program's circuit, each with the label bits that it measures flipped."""
    if not hasattr(item, "samplex"):
        yield item.circuit, np.zeros(1, dtype=bool)
        return
    item.samplex.finalize()
    drawn = item.samplex.sample(item.samplex_arguments, num_randomizations=count, rng=rng)
    # The angles come in single precision, which would hide those that are Clifford gates.
    quarters = drawn["parameter_values"].astype(float) / (np.pi / 2)
    quarters = np.where(abs(quarters - quarters.round()) < 1e-6, quarters.round(), quarters)
    flips = drawn.get(f"measurement_flips.{LABEL_REGISTER}", np.zeros((count, 1), dtype=bool))
    for angles, flipped in zip(quarters * (np.pi / 2), flips, strict=True):
        yield item.circuit.assign_parameters(angles), flipped.ravel()


def _unflipped(twirl: QuantumCircuit, flips: Bits) -> QuantumCircuit:
    """A twirl with gates in place of the flips that the runtime undoes in the results."""
    if not flips.any():
        return twirl
    flipped = {label_register(twirl)[index] for index in np.flatnonzero(flips).tolist()}
    circuit = twirl.copy_empty_like()
    for step in twirl.data:
        if step.name == "measure" and step.clbits[0] in flipped:
            circuit.x(step.qubits)
        circuit.append(step)
    return circuit
