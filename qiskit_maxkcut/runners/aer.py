"""Aer, and the other simulators on this machine that hold every amplitude."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.primitives import StatevectorSampler
from qiskit.providers.basic_provider import BasicSimulator
from qiskit.providers.fake_provider import GenericBackendV2

from qiskit_maxkcut.model import costs
from qiskit_maxkcut.model.memory import fits_in_memory, require_memory
from qiskit_maxkcut.model.progress import progress_bar
from qiskit_maxkcut.model.threads import thread_count
from qiskit_maxkcut.noise.calibration import AerNoise
from qiskit_maxkcut.noise.devices import explained
from qiskit_maxkcut.runners import noise_models
from qiskit_maxkcut.runners.own import StandInRunner
from qiskit_maxkcut.runners.raw_shots import RawShots
from qiskit_maxkcut.runners.runner import (
    Circuits,
    Runner,
    RunOptions,
    counted_bits,
    is_instance,
    steps_of,
)

_BYTES_PER_AMPLITUDE = 16
_WHOLE_STATE = ("automatic", "statevector", "density_matrix")
_LIBRARIES = ("qiskit.", "qiskit_aer.", "qiskit_ibm_runtime.")
_WITHOUT_AER = StatevectorSampler | BasicSimulator
# Aer cannot be interrupted, so it gets its shots in batches of about this length.
_SECONDS_A_BATCH = 3.0


class SimulatorRunner(Runner):
    """An ``AerSimulator``, a device that Aer simulates, or one of Qiskit's own simulators."""

    is_local = True
    idle_noise = False

    @staticmethod
    def accepts(backend: object) -> bool:
        is_aer = is_instance(backend, "qiskit_aer", "AerSimulator")
        return is_aer or isinstance(backend, GenericBackendV2 | _WITHOUT_AER)

    def __init__(self, given: Any, options: RunOptions) -> None:
        super().__init__(given, options)
        backend = self.backend
        self._is_aer = is_instance(backend, "qiskit_aer", "AerSimulator")
        self._model = backend and backend.options.get("noise_model")
        self._holds_state = not self._is_aer or backend.options.method in _WHOLE_STATE
        # A subclass with a way of running of its own has nothing simulated in its place.
        self._is_plain = not self.sampler and backend.run.__module__.startswith(_LIBRARIES)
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
        costs = (self._core_seconds(circuit, shots) for circuit in circuits)
        return sum(costs) / thread_count() if self._holds_state else 0.0

    def run(self, circuits: Circuits, shots: int) -> RawShots:
        if self.sampler or not self._holds_state:
            return super().run(circuits, shots)
        engine, seed, bits = self._engine(circuits), self.options.seed, []
        costs = [self._core_seconds(circuit, shots) for circuit in circuits]
        with progress_bar(f"Simulating {shots} shots", sum(costs)) as bar:
            for circuit, cost in zip(circuits, costs, strict=True):
                size, parts = shots, []
                if self._runs_each_shot(circuit, shots):
                    size = math.ceil(shots * _SECONDS_A_BATCH / max(cost, _SECONDS_A_BATCH))
                for start in range(0, shots, size):
                    count = min(size, shots - start)
                    # Aer seeds shot i with seed + i, so batches go on where the last one stopped.
                    with explained("The simulation failed", "Nothing was measured."):
                        job = engine.run(circuit, shots=count, seed_simulator=seed + start)
                        parts.append(counted_bits(job.result().get_counts(), circuit, seed))
                    bar.update(cost * count / shots)
                bits.append(np.concatenate(parts))
                seed += shots
        return self.described(bits, job, circuits)

    def _noise(self) -> Any:
        """What our sampler takes to stand in. A user's noise model gets nothing added to it."""
        if self.noisy and self._model:
            return AerNoise(self.target, self.name, idle=False, model=self._model)
        return self.calibration

    def _engine(self, circuits: Circuits) -> Any:
        """Aer with a device's options and noise.

        The device's own ``run`` would drop a user's noise model, and build one for all its qubits,
        which on a large device takes far longer than simulating a small circuit does.
        """
        if self._is_aer or not (self._is_plain and self.simulator and self.noisy):
            return self.backend
        from qiskit_aer import AerSimulator

        model = self._model or noise_models.device_noise(self.backend, *circuits)
        return AerSimulator(**{**self.backend.options, "noise_model": model})

    def _core_seconds(self, circuit: QuantumCircuit, shots: int) -> float:
        qubits = _used_qubits(circuit)
        self.require_room(qubits)
        rate = costs.AER_NOISY_AMPLITUDE if self.noisy else costs.AER_AMPLITUDE
        runs = shots if self._runs_each_shot(circuit, shots) else 2**qubits if self.noisy else 1
        return runs * rate * len(circuit) * (2**qubits + costs.AER_GATE_AMPLITUDES)

    def _runs_each_shot(self, circuit: QuantumCircuit, shots: int) -> bool:
        """Noise, or measuring midway, takes a run a shot, unless a density matrix is cheaper."""
        qubits = _used_qubits(circuit)
        dense = shots > 2**qubits and fits_in_memory(_BYTES_PER_AMPLITUDE << 2 * qubits)
        return circuit.has_control_flow_op() or (self.noisy and not dense)


def _used_qubits(circuit: QuantumCircuit) -> int:
    return len({qubit for _, qubits in steps_of(circuit) for qubit in qubits})
