"""Aer, and the other simulators on this machine that hold every amplitude."""

import math
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from qiskit.circuit import ClassicalRegister, QuantumCircuit
from qiskit.primitives import StatevectorSampler
from qiskit.providers.basic_provider import BasicSimulator
from qiskit.providers.fake_provider import GenericBackendV2

from qiskit_maxkcut.model import costs
from qiskit_maxkcut.model.checks import is_a
from qiskit_maxkcut.model.memory import fits_in_memory, require_memory
from qiskit_maxkcut.model.progress import ticking
from qiskit_maxkcut.model.threads import thread_count
from qiskit_maxkcut.noise.calibration import AerNoise
from qiskit_maxkcut.noise.devices import explained
from qiskit_maxkcut.runners import noise_models
from qiskit_maxkcut.runners.own import StandInRunner
from qiskit_maxkcut.runners.run import Bits, Run, counted_bits, sampler_shots
from qiskit_maxkcut.runners.runner import Circuits, Runner, RunOptions, used_qubits
from qiskit_maxkcut.runners.waiting import in_worker

_BYTES_PER_AMPLITUDE = 16
_WHOLE_STATE = ("automatic", "statevector", "density_matrix")
_LIBRARIES = ("qiskit.", "qiskit_aer.", "qiskit_ibm_runtime.")
_WITHOUT_AER = StatevectorSampler | BasicSimulator
_PIECE_SECONDS = 0.4
# Work of this length is worth starting a worker for.
_WORKER_SECONDS = 4.0
# With fewer gates a piece would mostly time making and measuring the state.
_FEWEST_GATES = 100
_ALWAYS_QUICK_QUBITS = 16
# Aer seeds shot i of a job's circuit j with seed + i + this · j, so more shots would repeat.
_SEED_STRIDE = 2113


class SimulatorRunner(Runner):
    """An ``AerSimulator``, a device that Aer simulates, or one of Qiskit's own simulators."""

    is_local = True
    idle_noise = False

    @staticmethod
    def accepts(backend: object) -> bool:
        is_aer = is_a(backend, "qiskit_aer", "AerSimulator")
        return is_aer or isinstance(backend, GenericBackendV2 | _WITHOUT_AER)

    def __init__(self, given: Any, options: RunOptions) -> None:
        super().__init__(given, options)
        backend = self.backend
        self._is_aer = is_a(backend, "qiskit_aer", "AerSimulator")
        self._model = backend and backend.options.get("noise_model")
        self._method = backend.options.method if self._is_aer else "automatic"
        self._holds_state = self._method in _WHOLE_STATE
        # A subclass with a way of running of its own has nothing simulated in its place.
        self._is_plain = not self.sampler and backend.run.__module__.startswith(_LIBRARIES)
        # What timing a piece found, and what it took, which counts towards the limit.
        self._slowness, self._spent = 0.0, 0.0
        self.simulator = None if isinstance(backend or given, _WITHOUT_AER) else "Aer"
        self.noisy = self.calibration is not None
        if self._is_aer:
            self.noisy = bool(self._model) and not self._model.is_ideal()
            self.calibration = (self.calibration or backend) if self.noisy else None
            if not self.noisy and not backend.coupling_map:
                self.device = None
        if self._model and self.device:
            self.device = noise_models.noisy_target(self.target, self._model) or backend

    def ways(self) -> Iterator[Runner]:
        yield self
        if self._is_plain and self._holds_state:
            yield StandInRunner(self, self._noise)

    def check_circuit(self, circuit: QuantumCircuit) -> None:
        if self._model:
            noise_models.warn_of_unused_noise(self._model, circuit)

    def require_room(self, qubits: int) -> None:
        if self._holds_state:
            remedy = "Sample a smaller graph or k, or use a real device."
            require_memory(_BYTES_PER_AMPLITUDE << qubits, f"Simulating {qubits} qubits", remedy)

    def rough_seconds(self, circuits: Circuits, shots: int) -> float:
        each = (self._core_seconds(circuit, shots) for circuit in circuits)
        return sum(each) / thread_count() if self._holds_state else 0.0

    def seconds(self, circuits: Circuits, shots: int) -> float:
        rough = self.rough_seconds(circuits, shots)
        can_time = self._is_plain or (self.sampler and self._is_aer)
        if rough > _PIECE_SECONDS and can_time and not self._slowness:
            start = time.monotonic()
            self._slowness = self._time_piece(max(circuits, key=len), shots)
            self._spent = time.monotonic() - start
        seconds = rough * (self._slowness or 1) + costs.AER_NOISE_MODEL * self.noisy + self._spent
        return seconds + costs.WORKER_START * (seconds > _WORKER_SECONDS) if rough else 0.0

    def run(self, circuits: Circuits, shots: int) -> Run:
        if is_a(self.sampler, "qiskit_aer.primitives", "SamplerV2"):
            work = partial(_sample, self.sampler, circuits, shots)
        elif self._is_plain:
            engine = self._engine(circuits, shots)
            work = partial(_simulate, engine, circuits, shots, self.options.seed)
        else:
            return super().run(circuits, shots)
        seconds = self.seconds(circuits, shots)
        if not self._holds_state and len(used_qubits(circuits[0])) > _ALWAYS_QUICK_QUBITS:
            seconds = math.inf
        with ticking(f"Simulating {shots} shots", seconds or math.inf):
            return self.described(circuits, **self._finish(work, seconds))

    def _finish(self, work: Callable[[], Any], seconds: float) -> Any:
        with explained("The simulation failed", "Nothing was measured."):
            is_long = seconds > _WORKER_SECONDS
            return in_worker(work, self.options.max_seconds, self._spent) if is_long else work()

    def _time_piece(self, circuit: QuantumCircuit, shots: int) -> float:
        """The time of some of a circuit's shots and gates, over their rough estimate."""
        engine = self._engine([circuit], shots)
        share = _PIECE_SECONDS / self.rough_seconds([circuit], shots)
        if self._runs_each_shot(circuit, shots):
            wanted = min(share * shots, 2 ** len(used_qubits(circuit)))
            fewer = thread_count() * math.ceil(wanted / thread_count())
            share, shots = share * shots / fewer, fewer
        gates = [
            step for step in circuit.data if step.name != "measure" or circuit.has_control_flow_op()
        ]
        count = min(len(gates), max(_FEWEST_GATES, int(share * len(gates))))
        piece, start = circuit.copy_empty_like(), (len(gates) - count) // 2
        for step in gates[start : start + count]:
            piece.append(step)
        # Aer leaves out the qubits that are not measured.
        used = used_qubits(circuit)
        piece.add_register(ClassicalRegister(len(used), "timed"))
        piece.measure(used, piece.cregs[-1])
        rough = self.rough_seconds([piece], shots)
        if rough > _WORKER_SECONDS * 10:
            return 1.0
        return self._finish(partial(_time, engine, piece, shots), rough) / rough

    def _noise(self) -> Any:
        """What our sampler takes to stand in. A user's noise model gets nothing added to it."""
        if self.noisy and self._model:
            return AerNoise(self.target, self.name, idle=False, model=self._model)
        return self.calibration

    def _engine(self, circuits: Circuits, shots: int) -> Any:
        """Aer with a device's options and noise.

        The device's own ``run`` would drop a user's noise model, and build one for all its qubits,
        which on a large device takes far longer than simulating a small circuit does.
        """
        if not (self.simulator and self.noisy):
            return self.backend
        from qiskit_aer import AerSimulator

        options = dict(self.backend.options.items())
        options["noise_model"] = self._model or noise_models.device_noise(self.backend, *circuits)
        # Left to itself, Aer takes a density matrix for many shots even if that cannot fit.
        if self._method == "automatic" and self._runs_each_shot(circuits[0], shots):
            options["method"] = "statevector"
        return AerSimulator(**options)

    def _core_seconds(self, circuit: QuantumCircuit, shots: int) -> float:
        qubits = len(used_qubits(circuit))
        self.require_room(qubits)
        rate = costs.AER_NOISY_AMPLITUDE if self.noisy else costs.AER_AMPLITUDE
        runs = shots if self._runs_each_shot(circuit, shots) else 2**qubits if self.noisy else 1
        return runs * rate * len(circuit) * (2**qubits + costs.AER_GATE_AMPLITUDES)

    def _runs_each_shot(self, circuit: QuantumCircuit, shots: int) -> bool:
        """Noise, or measuring midway, takes a run a shot, unless a density matrix is cheaper."""
        qubits = len(used_qubits(circuit))
        dense = shots > 2**qubits and fits_in_memory(_BYTES_PER_AMPLITUDE << 2 * qubits)
        dense = dense if self._method == "automatic" else self._method == "density_matrix"
        return circuit.has_control_flow_op() or (self.noisy and not dense)


def _simulate(engine: Any, circuits: Circuits, shots: int, seed: int) -> dict[str, Any]:
    bits: list[Bits] = []
    for group in [circuits] if shots <= _SEED_STRIDE else [[circuit] for circuit in circuits]:
        job = engine.run(group, shots=shots, seed_simulator=seed + len(bits) * shots)
        result = job.result()
        bits += [counted_bits(result.get_counts(i), each, seed + i) for i, each in enumerate(group)]
    return {"bits": bits, "job_id": job.job_id()}


def _sample(sampler: Any, circuits: Circuits, shots: int) -> dict[str, Any]:
    job = sampler.run(circuits, shots=shots)
    return sampler_shots(job, job.result())


def _time(engine: Any, circuit: QuantumCircuit, shots: int) -> float:
    """The seconds of the simulation itself, without those of handing over the noise model."""
    return engine.run(circuit, shots=shots, seed_simulator=0).result().results[0].time_taken
