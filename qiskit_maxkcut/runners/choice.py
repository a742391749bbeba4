"""What simulates a backend: Aer where it is quick, as the independent witness, or our sampler."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from qiskit.circuit import QuantumCircuit
from qiskit.providers import BackendV2

from qiskit_maxkcut.model.errors import MaxKCutError, TooLargeError
from qiskit_maxkcut.model.threads import thread_count
from qiskit_maxkcut.runners import ibm, simulation
from qiskit_maxkcut.runners.backends import Runner, backend_of, is_own_sampler

SIMULATORS = ("auto", "aer", "maxkcut")
# On one core, so that a seed gives the same shots on every machine.
_QUICK_SECONDS = 8.0

Circuits = list[QuantumCircuit]


class Choice(NamedTuple):
    """A runner, the circuits in the form that it takes, and a rough running time."""

    runner: Runner
    circuits: Circuits
    seconds: float


def choose_runner(
    runner: Runner,
    circuits_for: Callable[[bool], Circuits],
    qubits: int,
    shots: int,
    seed: int,
    simulator: str,
    max_seconds: float | None,
) -> Choice:
    """``runner`` or our sampler in its place, unless neither fits in memory and the time.

    ``circuits_for(True)`` gives the circuits for our sampler, and ``circuits_for(False)`` for
    any other runner. ``qubits`` is the fewest that they use.
    """
    device = backend_of(runner) or runner

    def as_given() -> Choice:
        simulation.require_state_fits(qubits)
        circuits, noisy = circuits_for(False), simulation.is_noisy(device)
        seconds = sum(simulation.core_seconds(circuit, shots, noisy) for circuit in circuits)
        return Choice(runner, circuits, seconds / thread_count())

    def on_ours() -> Choice:
        sampler: Any = runner if is_own_sampler(runner) else _stand_in(runner, seed)
        circuits = circuits_for(True)
        return Choice(sampler, circuits, sum(sampler.seconds(each, shots) for each in circuits))

    if is_own_sampler(runner):
        ways = {"maxkcut": on_ours}
    elif not simulation.holds_whole_state(device):
        ways = {"aer": lambda: Choice(runner, circuits_for(False), 0)}
    elif isinstance(runner, BackendV2) and (ibm.is_plain_fake(runner) or not ibm.is_fake(runner)):
        ways = {"aer": as_given, "maxkcut": on_ours}
    else:
        ways = {"aer": as_given}
    if simulator != "auto":
        if simulator not in ways or (simulator == "aer" and not simulation.is_on_aer(device)):
            raise MaxKCutError(
                f"simulator={simulator!r} cannot run {getattr(runner, 'name', 'this sampler')}. "
                "Leave it out, or give 'aer' or a fake device as the backend."
            )
        ways = {simulator: ways[simulator]}
    return _quickest(
        list(ways.values()), shots, simulation.is_noisy(device), max_seconds or math.inf
    )


def _quickest(ways: list[Callable[[], Choice]], shots: int, noisy: bool, limit: float) -> Choice:
    """The first way if it is quick, and otherwise the quickest."""
    choices: list[Choice] = []
    refusals: list[MaxKCutError] = []
    for way in ways:
        try:
            choices.append(way())
        except TooLargeError as error:
            refusals.append(error)
        except MaxKCutError as error:
            if not choices and not refusals:
                raise
            refusals.append(error)
        if choices and choices[0].seconds <= min(_QUICK_SECONDS / thread_count(), limit):
            break
    best = min(choices, key=lambda choice: choice.seconds, default=None)
    if best and best.seconds <= limit:
        return best
    reasons = [str(error) for error in refusals]
    if best:
        affordable = int(shots * limit / best.seconds)
        fewer = f"Take at most {affordable} shots, sample" if noisy and affordable > 1 else "Sample"
        too_slow = (
            f"Simulating {shots} shots would take roughly {_duration(best.seconds)}, and the limit "
            f"is {_duration(limit)}. {fewer} a smaller graph or k, or raise max_seconds "
            "(--max-seconds)."
        )
        reasons = [too_slow] + ([] if is_own_sampler(best.runner) else reasons)
    raise TooLargeError(" MaxKCutSampler cannot stand in: ".join(reasons))


def _stand_in(backend: Any, seed: int) -> Any:
    """Our sampler with a backend's noise. A user's noise model gets nothing added to it."""
    from qiskit_maxkcut.primitives.sampler import MaxKCutSampler

    if not simulation.is_noisy(backend):
        return MaxKCutSampler(None, seed)
    return MaxKCutSampler(simulation.own_noise(backend) or backend, seed)


def _duration(seconds: float) -> str:
    for unit, length in (("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:.3g} {unit}"
    return f"{seconds:.3g} s"
