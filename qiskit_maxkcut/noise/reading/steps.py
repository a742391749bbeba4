"""A circuit as plain steps on one or two qubits, each with its matrix and its faults."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from qiskit.circuit import ControlFlowOp, Gate, Instruction, QuantumCircuit
from qiskit.circuit.exceptions import CircuitError
from qiskit.utils import apply_prefix

from qiskit_maxkcut.model.arrays import ComplexArray, FloatArray
from qiskit_maxkcut.model.errors import MaxKCutError
from qiskit_maxkcut.noise.calibration import DeviceNoise, Qubits

SOURCES = ("two-qubit gates", "one-qubit gates", "idling", "readout")
TWO_QUBIT, ONE_QUBIT, IDLING, READOUT = range(len(SOURCES))

_NOTHING = np.eye(2, dtype=complex)
_OTHER_ORDER = np.ix_([0, 2, 1, 3], [0, 2, 1, 3])
_SHORTEST_WAIT = 1e-12


class Step(NamedTuple):
    """A unitary, whose first qubit is the high bit, and then faults from one source."""

    qubits: Qubits
    matrix: ComplexArray
    rates: FloatArray | None = None
    source: int = ONE_QUBIT


def unreadable(reason: str, remedy: str) -> MaxKCutError:
    """The error for a circuit that cannot be read."""
    return MaxKCutError(f"The circuit cannot be read: {reason}. {remedy}")


def circuit_steps(
    circuit: QuantumCircuit, noise: DeviceNoise | None
) -> tuple[list[Step], dict[int, int]]:
    """A circuit's steps in order, and the qubit that each classical bit measures at the end."""
    if circuit.parameters:
        raise unreadable("it has unbound parameters", "Bind them with assign_parameters.")
    placed = list(_placed(circuit))
    waits = _waits(placed, noise, circuit.num_qubits)
    steps: list[Step] = []
    measured: dict[int, int] = {}
    started: set[int] = set()
    finished: set[int] = set()
    rates: dict[tuple[Any, ...], FloatArray | None] = {}
    for (operation, qubits, clbits), waited in zip(placed, waits, strict=True):
        name = operation.name
        if noise:
            # A qubit that has had no gate yet is in its ground state, and nothing decays.
            spans = [(q, seconds, False) for q, seconds in zip(qubits, waited, strict=True)]
            if name == "delay":
                spans.append((qubits[0], _seconds(operation, qubits, noise), True))
            steps += [
                Step((q,), _NOTHING, noise.waiting_rates(q, seconds, is_delay), IDLING)
                for q, seconds, is_delay in spans
                if seconds > _SHORTEST_WAIT and q in started and q not in finished
            ]
        if name in ("barrier", "delay"):
            continue
        if not finished.isdisjoint(qubits) or (name == "reset" and qubits[0] in started):
            raise _not_at_the_end()
        key = name, operation.label, qubits
        if key not in rates:
            rates[key] = noise.gate_rates(operation, qubits) if noise else None
        if name == "measure":
            finished.add(qubits[0])
            measured[clbits[0]] = qubits[0]
            steps.append(Step(qubits, _NOTHING, rates[key], READOUT))
        elif name == "reset":
            steps.append(Step(qubits, _NOTHING, rates[key]))
        else:
            started.update(qubits)
            steps += _gate_steps(operation, qubits, rates[key])
    if not measured:
        raise unreadable("it measures nothing", "Measure the labels, as device_circuit does.")
    return steps, measured


def _not_at_the_end() -> MaxKCutError:
    return unreadable(
        "it measures, resets or branches before its end",
        "Use the 'cx' or 'toffoli' synthesis in place of 'temporary-and', or simulate it with Aer.",
    )


def _placed(circuit: QuantumCircuit) -> Iterator[tuple[Any, Qubits, Qubits]]:
    """Each operation with the positions of its qubits and classical bits, boxes opened."""
    position = {bit: i for bits in (circuit.qubits, circuit.clbits) for i, bit in enumerate(bits)}
    for entry in circuit.data:
        operation = entry.operation
        qubits = tuple(position[bit] for bit in entry.qubits)
        clbits = tuple(position[bit] for bit in entry.clbits)
        if operation.name == "box":
            for inner, on, into in _placed(operation.body):
                yield inner, tuple(qubits[q] for q in on), tuple(clbits[c] for c in into)
        elif isinstance(operation, ControlFlowOp):
            raise _not_at_the_end()
        elif not isinstance(operation, Instruction):
            raise unreadable(f"{operation.name!r} is not written in gates", "Transpile it first.")
        elif qubits:
            yield operation, qubits, clbits


def _gate_steps(gate: Instruction, qubits: Qubits, rates: FloatArray | None) -> Iterator[Step]:
    if isinstance(gate, Gate) and len(qubits) <= 2:
        try:
            matrix = gate.to_matrix()
        except CircuitError:
            pass
        else:
            if not np.isfinite(matrix).all():
                raise unreadable(f"{gate.name!r} has the angles {gate.params}", "Use finite ones.")
            if len(qubits) == 1:
                yield Step(qubits, matrix, rates)
            else:
                yield Step(qubits, matrix[_OTHER_ORDER], rates, TWO_QUBIT)
            return
    if gate.definition is None or gate.num_clbits or (rates is not None and len(qubits) > 2):
        raise unreadable(
            f"{gate.name!r} is not a gate on one or two qubits", "Transpile it to such gates."
        )
    for inner, on, _ in _placed(gate.definition):
        if inner.name not in ("barrier", "delay"):
            yield from _gate_steps(inner, tuple(qubits[q] for q in on), None)
    if rates is not None:
        source = TWO_QUBIT if len(qubits) == 2 else ONE_QUBIT
        yield Step(qubits, np.eye(2 ** len(qubits), dtype=complex), rates, source)


def _seconds(operation: Any, qubits: Qubits, noise: DeviceNoise) -> float:
    if operation.name != "delay":
        return noise.duration(operation.name, qubits)
    if operation.unit == "expr" or (operation.unit == "dt" and not noise.target.dt):
        raise unreadable("the length of a delay is unknown", "Give it in seconds.")
    if operation.unit == "dt":
        return float(operation.duration * noise.target.dt)
    return float(apply_prefix(operation.duration, operation.unit))


def _waits(
    placed: list[tuple[Any, Qubits, Qubits]], noise: DeviceNoise | None, num_qubits: int
) -> list[list[float]]:
    """The seconds that each qubit waits before each operation, if all run as late as they can."""
    waits = [[0.0] * len(qubits) for _, qubits, _ in placed]
    if not noise or not noise.idle:
        return waits
    before_end = [0.0] * num_qubits
    following: dict[int, tuple[int, int]] = {}
    for index in reversed(range(len(placed))):
        operation, qubits, _ = placed[index]
        end = max(before_end[q] for q in qubits)
        start = end + _seconds(operation, qubits, noise)
        for place, q in enumerate(qubits):
            if q in following:
                later, later_place = following[q]
                waits[later][later_place] = end - before_end[q]
            before_end[q], following[q] = start, (index, place)
    return waits
