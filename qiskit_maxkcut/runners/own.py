"""`MaxKCutSampler`: one that a user gave, or one that stands in for a slower simulator."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

from qiskit_maxkcut.model.checks import is_a
from qiskit_maxkcut.noise.calibration import Backend, read_noise
from qiskit_maxkcut.runners.run import Run
from qiskit_maxkcut.runners.runner import Circuits, Runner, RunOptions, is_calibrated


class OwnRunner(Runner):
    """A `MaxKCutSampler`, which shares the experiment's readings of circuits."""

    simulator = "MaxKCutSampler"
    is_local = has_pauli_noise = takes_own_gates = True

    @staticmethod
    def accepts(backend: object) -> bool:
        return is_a(backend, "qiskit_maxkcut.primitives.sampler", "MaxKCutSampler")

    def __init__(self, given: Any, options: RunOptions) -> None:
        super().__init__(given, options)
        self.sampler = given.reading_with(options.reader.read)
        noise = read_noise(given.backend, given.idle)
        self.noisy, self.idle_noise = noise is not None, noise is not None and noise.idle
        self.name = noise.name if noise else self.name
        self.calibration = noise
        if noise and is_calibrated(noise.target):
            # What a device states comes before a noise model or a scale that it was given.
            self.calibration = (
                replace(noise, scale=1.0) if noise.readout or noise.factors else noise.target
            )
        self.device = noise and (self.backend or self.calibration)

    def rough_seconds(self, circuits: Circuits, shots: int) -> float:
        return sum(self.sampler.rough_seconds(circuit, shots) for circuit in circuits)

    def seconds(self, circuits: Circuits, shots: int) -> float:
        return sum(self.sampler.seconds(circuit, shots) for circuit in circuits)

    def shots_of(self, job: Any, result: Any, circuits: Circuits) -> Run:
        raw = super().shots_of(job, result, circuits)
        return replace(raw, simulator=f"{self.simulator} ({result[0].metadata['method']})")


class StandInRunner(OwnRunner):
    """Our sampler with another runner's noise. Nothing is loaded or read until it is asked."""

    def __init__(self, other: Runner, noise: Callable[[], Backend]) -> None:
        self.options, self.noisy, self._noise = other.options, other.noisy, noise
        # It stands for a device by taking its noise, and without noise only for itself.
        self.name = other.name if other.noisy else "MaxKCutSampler"
        self.calibration = other.calibration

    @cached_property
    def sampler(self) -> Any:
        from qiskit_maxkcut.primitives.sampler import MaxKCutSampler

        noise = read_noise(self._noise())
        self.idle_noise = noise is not None and noise.idle
        return MaxKCutSampler(noise, self.options.seed).reading_with(self.options.reader.read)
