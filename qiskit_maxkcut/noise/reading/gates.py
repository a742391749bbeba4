"""A circuit as plain gates on one or two qubits, each with its matrix and its faults."""

import cmath
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
from qiskit.circuit import CircuitInstruction, ControlFlowOp, Gate, Instruction, QuantumCircuit
from qiskit.circuit.exceptions import CircuitError
from qiskit.utils import apply_prefix

from qiskit_maxkcut.model.arrays import ComplexArray, FloatArray
from qiskit_maxkcut.model.errors import MaxKCutError
from qiskit_maxkcut.noise.calibration import DeviceNoise, Qubits
from qiskit_maxkcut.noise.calibration.channels import IDLING, source_of
from qiskit_maxkcut.noise.devices import get_backend

_NOTHING = np.eye(2, dtype=complex)
_OTHER_ORDER = np.ix_([0, 2, 1, 3], [0, 2, 1, 3])
_SHORTEST_WAIT = 1e-12

Placed = tuple[CircuitInstruction, Qubits, Qubits]


class Channel(NamedTuple):
    """Pauli faults from one of `SOURCES`. If they are ``exclusive``, only one can strike."""

    qubits: Qubits
    rates: FloatArray
    source: int
    exclusive: bool = False


class NoisyGate(NamedTuple):
    """A unitary, whose first qubit is the high bit, and then any faults."""

    qubits: Qubits
    matrix: ComplexArray
    channel: Channel | None = None


def unreadable(reason: str, remedy: str) -> MaxKCutError:
    """The error for a circuit that cannot be read."""
    return MaxKCutError(f"The circuit cannot be read: {reason}. {remedy}")


def noisy_gates(
    circuit: QuantumCircuit, noise: DeviceNoise | None
) -> tuple[list[NoisyGate], dict[int, int]]:
    """A circuit's gates in order, and the qubit that each classical bit measures at the end."""
    if circuit.parameters:
        raise unreadable("it has unbound parameters", "Bind them with assign_parameters.")
    placed = list(_placed(circuit))
    gates: list[NoisyGate] = []
    measured: dict[int, int] = {}
    started: set[int] = set()
    finished: set[int] = set()
    channels: dict[tuple[Any, ...], Channel | None] = {}
    idling = cache(_idling)
    for (entry, qubits, clbits), waits in zip(placed, _waits(placed, noise), strict=True):
        name = entry.name
        # A qubit that has had no gate yet is in its ground state, and nothing decays.
        gates += [idling(noise, *w) for w in waits if w[0] in started and w[0] not in finished]
        if name in ("barrier", "delay"):
            continue
        if not finished.isdisjoint(qubits) or (name == "reset" and qubits[0] in started):
            raise _not_at_the_end()
        key = name, entry.label, qubits
        if key not in channels:
            channels[key] = _channel(noise, entry.operation, qubits) if noise else None
        if name == "measure":
            finished.add(qubits[0])
            measured[clbits[0]] = qubits[0]
        if name in ("measure", "reset"):
            gates.append(NoisyGate(qubits, _NOTHING, channels[key]))
        else:
            started.update(qubits)
            gates += _opened(entry, qubits, channels[key])
    if not measured:
        raise unreadable("it measures nothing", "Measure the labels, as device_circuit does.")
    if noise:
        noise.warn_of_gaps({(name, qubits) for name, _, qubits in channels})
    return gates, measured


def _channel(noise: DeviceNoise, gate: Instruction, qubits: Qubits) -> Channel | None:
    if (rates := noise.gate_rates(gate, qubits)) is None:
        return None
    return Channel(qubits, rates, source_of(gate.name, qubits), noise.is_exclusive(gate, qubits))


def _idling(noise: DeviceNoise, qubit: int, seconds: float, is_delay: bool) -> NoisyGate:
    rates = noise.waiting_rates(qubit, seconds, is_delay)
    return NoisyGate((qubit,), _NOTHING, Channel((qubit,), rates, IDLING))


def _not_at_the_end() -> MaxKCutError:
    return unreadable(
        "it measures, resets or branches before its end",
        "Use the 'cx' or 'toffoli' synthesis in place of 'temporary-and', or simulate it with Aer.",
    )


def _placed(circuit: QuantumCircuit) -> Iterator[Placed]:
    """Each instruction with the positions of its qubits and classical bits, boxes opened."""
    position = {bit: i for bits in (circuit.qubits, circuit.clbits) for i, bit in enumerate(bits)}
    for entry in circuit.data:
        qubits = tuple([position[bit] for bit in entry.qubits])
        if (
            qubits and entry.is_standard_gate()
        ):  # Making its operation would take longer than reading it.
            yield entry, qubits, ()
            continue
        operation, clbits = entry.operation, tuple(position[bit] for bit in entry.clbits)
        if operation.name == "box":
            for inner, on, into in _placed(operation.body):
                yield inner, tuple(qubits[q] for q in on), tuple(clbits[c] for c in into)
        elif isinstance(operation, ControlFlowOp):
            raise _not_at_the_end()
        elif not isinstance(operation, Instruction):
            raise unreadable(f"{operation.name!r} is not written in gates", "Transpile it first.")
        elif qubits:
            yield entry, qubits, clbits


def _opened(
    entry: CircuitInstruction, qubits: Qubits, channel: Channel | None
) -> Iterator[NoisyGate]:
    """An instruction as gates on one or two qubits, by its definition if need be."""
    if len(qubits) <= 2 and (matrix := _matrix(entry)) is not None:
        if not cmath.isfinite(sum(matrix.ravel().tolist())):
            raise unreadable(f"{entry.name!r} has the angles {entry.params}", "Use finite ones.")
        yield NoisyGate(qubits, matrix if len(qubits) == 1 else matrix[_OTHER_ORDER], channel)
        return
    gate = entry.operation
    if gate.definition is None or gate.num_clbits or (channel and len(qubits) > 2):
        raise unreadable(
            f"{gate.name!r} is not a gate on one or two qubits", "Transpile it to such gates."
        )
    for inner, on, _ in _placed(gate.definition):
        if inner.name not in ("barrier", "delay"):
            yield from _opened(inner, tuple(qubits[q] for q in on), None)
    if channel:
        yield NoisyGate(qubits, np.eye(2 ** len(qubits), dtype=complex), channel)


def _matrix(entry: CircuitInstruction) -> ComplexArray | None:
    if entry.is_standard_gate():
        return entry.matrix
    with suppress(CircuitError):
        if isinstance(entry.operation, Gate):
            return np.asarray(entry.operation.to_matrix(), dtype=complex)
    return None


def _delay_seconds(delay: Any, dt: Callable[[], float | None]) -> float:
    if delay.unit == "expr" or (delay.unit == "dt" and not dt()):
        raise unreadable("the length of a delay is unknown", "Give it in seconds.")
    if delay.unit == "dt":
        return float(delay.duration * dt())
    return float(apply_prefix(delay.duration, delay.unit))


def _time_step(noise: DeviceNoise) -> float | None:
    """The seconds in a delay's unit dt. IBM's calibration files leave it out."""
    if noise.target.dt or not noise.name.startswith(("ibm", "fake")):
        return noise.target.dt
    with suppress(MaxKCutError):
        snapshot = get_backend("fake_" + noise.name.partition("_")[2])
        cause = f"The calibration of {noise.name} lacks dt, the unit of the circuit's delays"
        warnings.warn(f"{cause}. {snapshot.name}'s {snapshot.dt:.3g} s is used.", stacklevel=2)
        return snapshot.dt
    return None


def _waits(placed: list[Placed], noise: DeviceNoise | None) -> list[list[tuple[int, float, bool]]]:
    """The waits that end with each instruction, if all run as late as they can.

    Each is a qubit, its seconds, and whether it is a delay, as opposed to a wait for other qubits.
    """
    waits: list[list[tuple[int, float, bool]]] = [[] for _ in placed]
    if not noise:
        return waits
    duration, dt = cache(noise.duration), cache(partial(_time_step, noise))
    # For each qubit, its next instruction and how long before the circuit's end that starts.
    following: dict[int, tuple[int, float]] = {}
    for index in reversed(range(len(placed))):
        entry, qubits, _ = placed[index]
        if entry.name != "delay":
            seconds = duration(entry.name, qubits)
        elif seconds := _delay_seconds(entry.operation, dt):
            waits[index].append((qubits[0], seconds, True))
        later = [(q, *following[q]) for q in qubits if q in following]
        end = max([start for _, _, start in later], default=0.0)
        for qubit, its_index, start in later:
            if noise.idle and end - start > _SHORTEST_WAIT:
                waits[its_index].append((qubit, round(end - start, 15), False))
        following.update(dict.fromkeys(qubits, (index, end + seconds)))
    return waits
