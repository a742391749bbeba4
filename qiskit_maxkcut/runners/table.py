"""The table of runners, and the choice among the ways to run a job."""

import math
import reprlib
from collections.abc import Callable

from qiskit_maxkcut.model.errors import MaxKCutError, TooLargeError
from qiskit_maxkcut.model.threads import thread_count
from qiskit_maxkcut.noise.calibration import DeviceNoise
from qiskit_maxkcut.noise.devices import get_backend
from qiskit_maxkcut.runners.aer import SimulatorRunner
from qiskit_maxkcut.runners.ibm import FakeRunner, IBMRunner
from qiskit_maxkcut.runners.own import OwnRunner
from qiskit_maxkcut.runners.runner import Circuits, Runner, RunOptions, backend_of

# The first that accepts a backend serves it, and `Runner` itself serves any other.
RUNNERS: list[type[Runner]] = [OwnRunner, IBMRunner, FakeRunner, SimulatorRunner]
SIMULATORS = {"auto": None, "aer": "Aer", "maxkcut": OwnRunner.simulator}
# On one core, so that a seed gives the same shots on every machine.
_QUICK_SECONDS = 8.0
# Work is timed unless it would keep within its limit at this many times its rough estimate.
_MOST_MISJUDGED = 20


def get_runner(backend: object, options: RunOptions) -> Runner:
    """What a ``backend`` argument stands for. None is Aer without noise."""
    if backend is None or isinstance(backend, str):
        backend = get_backend("aer" if backend is None else backend)
    if isinstance(backend, DeviceNoise):
        from qiskit_maxkcut.primitives.sampler import MaxKCutSampler

        backend = MaxKCutSampler(backend, options.seed)
    if not Runner.accepts(backend):
        raise MaxKCutError(
            "backend must be a BackendV2, a BaseSamplerV2, a DeviceNoise, a name or None, "
            f"got {reprlib.repr(backend)}."
        )
    kinds = (
        kind for each in (backend, backend_of(backend)) for kind in RUNNERS if kind.accepts(each)
    )
    runner = next(kinds, Runner)(backend, options)
    if options.needs_runtime and runner.sampler:
        raise MaxKCutError(
            "A sampler has its own options for dynamical decoupling and twirling. Set them there, "
            "or pass its backend."
        )
    if options.needs_runtime and not runner.has_runtime:
        raise MaxKCutError(
            "Dynamical decoupling and twirling need an IBM device, real or fake, "
            f"got {runner.name}. Leave them out, or choose one such as 'fake_kingston'."
        )
    return runner


def ways_of(runner: Runner, simulator: str) -> list[Runner]:
    """The ways to run that a ``simulator`` argument leaves."""
    ways = [way for way in runner.ways() if SIMULATORS[simulator] in (None, way.simulator)]
    if not ways:
        name = "this sampler" if runner.sampler else runner.name
        raise MaxKCutError(
            f"simulator={simulator!r} cannot run {name}. "
            "Leave it out, or give 'aer' or a fake device as the backend."
        )
    return ways


def choose_way(
    ways: list[Runner], circuits_for: Callable[[Runner], Circuits], shots: int, limit: float
) -> tuple[Runner, Circuits]:
    """The first way if it is quick, and otherwise the quickest, if it takes under ``limit``.

    Aer comes first, as the witness that shares no code with the analytic value.
    """
    best, least, refusals = None, math.inf, []
    for way in ways:
        try:
            circuits = circuits_for(way)
            if (seconds := way.rough_seconds(circuits, shots)) < least:
                best, least = (way, circuits), seconds
        except MaxKCutError as error:
            if way is ways[0] and not isinstance(error, TooLargeError):
                raise
            refusals.append(str(error))
        if least <= min(_QUICK_SECONDS / thread_count(), limit):
            break
    rough = least
    if best and rough > limit / _MOST_MISJUDGED:
        least = best[0].seconds(best[1], shots)
    if best and least <= limit:
        return best
    if best:
        # Fewer shots save no time where one state serves them all.
        affordable = int(shots * limit / least)
        helps = (
            affordable > 1
            and best[0].rough_seconds(best[1], affordable) < 1.5 * rough * limit / least
        )
        fewer = f"Take at most {affordable} shots, sample" if helps and best[0].noisy else "Sample"
        too_slow = (
            f"Simulating {shots} shots would take roughly {_duration(least)}, and the limit "
            f"is {_duration(limit)}. {fewer} a smaller graph or k, or raise max_seconds "
            "(--max-seconds)."
        )
        refusals = [too_slow, *refusals * (best[0] is ways[0])]
    raise TooLargeError(" MaxKCutSampler cannot stand in: ".join(refusals))


def _duration(seconds: float) -> str:
    for unit, length in (("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:.3g} {unit}"
    return f"{seconds:.3g} s"
