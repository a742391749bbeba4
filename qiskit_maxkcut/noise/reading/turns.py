"""Steps as turns about Z, Y or ZZ, in a form that does not depend on the transpiler's choices.

A transpiler that rewrites the gates on a pair of qubits may put a rotation before them and undo it
after them. Read gate by gate, those two would look like a mixer in the middle of a separator. So
each run of gates on one pair is read whole, as ZZ and perhaps a swap between one-qubit unitaries,
and a turn about Z is carried along its qubit until something does not commute with it.
"""

import cmath
import math
from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from qiskit.synthesis import TwoQubitWeylDecomposition

from qiskit_maxkcut.model.arrays import ComplexArray, FloatArray
from qiskit_maxkcut.noise.calibration import Qubits
from qiskit_maxkcut.noise.reading.steps import Step

# Angles closer than this are equal. Qiskit's own rewriting leaves errors of about 1e-8.
TOLERANCE = 1e-7

_PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
_PAULI_ROWS = {2: _PAULIS.reshape(4, 4), 4: np.kron(_PAULIS[:, None], _PAULIS).reshape(16, 16)}
_ONE = _PAULIS[0]
# Each takes X, Y or Z to Z, and back again.
_TO_Z = [(_PAULIS[1] + _PAULIS[3]) / 2**0.5, (_PAULIS[2] + _PAULIS[3]) / 2**0.5, _ONE]

Pair = tuple[ComplexArray, ComplexArray]


class Turn(NamedTuple):
    """exp(−i·angle·P/2), where P is Z on each of the qubits, or Y on the only one."""

    qubits: Qubits
    angle: float
    about_y: bool = False


class Swap(NamedTuple):
    """An exchange of two qubits."""

    qubits: Qubits


class Faults(NamedTuple):
    """Pauli faults from one source, with their rates in a flat table."""

    qubits: Qubits
    rates: FloatArray
    source: int


class _Core(NamedTuple):
    """One-qubit unitaries, a turn about ZZ, perhaps a swap, and one-qubit unitaries again."""

    before: Pair
    angle: float
    swaps: bool
    after: Pair


def to_turns(steps: list[Step], measured: set[int]) -> list[Turn | Swap | Faults]:
    """The same circuit, up to what its measurements cannot see."""
    writer = _Writer()
    for run in _runs(steps):
        writer.add(run)
    for qubit in sorted(measured):
        writer.settle(qubit)
    return writer.written


def _runs(steps: list[Step]) -> list[list[Step]]:
    """Single one-qubit steps, and runs that start and end with a gate on the same pair."""
    runs: list[list[Step]] = []
    latest: dict[int, list[Step]] = {}
    since: dict[int, list[Step]] = defaultdict(list)
    for step in steps:
        if len(step.qubits) == 1:
            since[step.qubits[0]].append(step)
            continue
        a, b = step.qubits
        between = since.pop(a, []) + since.pop(b, [])
        if a in latest and latest[a] is latest.get(b):
            latest[a] += [*between, step]
        else:
            latest[a] = latest[b] = [step]
            runs += [*([single] for single in between), latest[a]]
    return runs + [[single] for rest in since.values() for single in rest]


class _Writer:
    """Writes turns, and holds for each qubit the unitary and the faults not written yet."""

    def __init__(self) -> None:
        self.written: list[Turn | Swap | Faults] = []
        self._held: dict[int, ComplexArray] = defaultdict(lambda: _ONE)
        self._faults: dict[int, dict[int, FloatArray]] = defaultdict(dict)
        self._joined: set[int] = set()

    def add(self, run: list[Step]) -> None:
        pair = run[0].qubits
        if len(pair) == 1:
            (qubit,), matrix, rates, source = run[0]
            self._held[qubit] = matrix @ self._held[qubit]
            if rates is not None:
                faults = self._faults[qubit]
                faults[source] = faults.get(source, 0) + _seen_before(self._held[qubit], rates)
            return
        widened = [_on_pair(step, pair) for step in run]
        whole = widened[0].matrix
        for step in widened[1:]:
            whole = step.matrix @ whole
        cores = _cores(whole.tobytes())
        held = self._held[pair[0]], self._held[pair[1]]
        if len(cores) > 1 and (two := _two_cores(whole, held, [q in self._joined for q in pair])):
            cores = two
        elif len(cores) > 1 and len(run) > 1:
            for step in run:
                self.add([step])
            return
        for core in cores:
            self._add_core(core, pair)
        self._add_faults(widened, pair)

    def settle(self, qubit: int) -> None:
        """Write all that a qubit holds, but for a last turn about Z."""
        self._write_faults(qubit)
        (stay, upper), (flip, lower) = self._held[qubit].tolist()
        tilt = 2 * math.atan2(abs(flip), abs(stay))
        if tilt < TOLERANCE:
            return
        # The unitary is Rz(last)·Ry(tilt)·Rz(first), up to a phase.
        if math.pi - tilt < TOLERANCE:
            first, last = 0.0, cmath.phase(-flip / upper)
        else:
            first, last = cmath.phase(lower / flip), cmath.phase(flip / stay)
        self.written += [Turn((qubit,), first), Turn((qubit,), tilt, about_y=True)]
        self._held[qubit] = np.array([[1, 0], [0, cmath.exp(1j * last)]])

    def _write_faults(self, qubit: int) -> None:
        for source, rates in self._faults.pop(qubit, {}).items():
            self.written.append(Faults((qubit,), rates, source))

    def _add_core(self, core: _Core, pair: Qubits) -> None:
        for qubit, matrix in zip(pair, core.before, strict=True):
            self._held[qubit] = matrix @ self._held[qubit]
            self._write_faults(qubit)
            if abs(core.angle) > TOLERANCE:
                self.settle(qubit)
                self._joined.add(qubit)
        self.written.append(Turn(pair, core.angle))
        held = [self._held[qubit] for qubit in pair]
        if core.swaps:
            self.written.append(Swap(pair))
            held.reverse()
            if len(self._joined.intersection(pair)) == 1:
                self._joined ^= set(pair)
        for qubit, matrix, rest in zip(pair, core.after, held, strict=True):
            self._held[qubit] = matrix @ rest

    def _add_faults(self, run: list[Step], pair: Qubits) -> None:
        """Move a run's faults to its end. Depolarising noise on the pair is the same anywhere."""
        totals: dict[int, FloatArray] = {}
        unitary = _beside(self._held[pair[0]], self._held[pair[1]])
        for _, matrix, rates, source in reversed(run):
            if rates is not None:
                totals[source] = totals.get(source, 0) + _seen_before(unitary, rates)
            unitary = matrix.conj().T @ unitary
        self.written += [Faults(pair, rates, source) for source, rates in totals.items()]


def _beside(first: ComplexArray, second: ComplexArray) -> ComplexArray:
    """The Kronecker product, without the cost of a call to NumPy's."""
    size = len(first) * len(second)
    return (first[:, None, :, None] * second[None, :, None, :]).reshape(size, size)


def _seen_before(unitary: ComplexArray, rates: FloatArray) -> FloatArray:
    """The rates of the Pauli faults before a unitary that are nearest to these after it."""
    rows = _PAULI_ROWS[len(unitary)]
    overlaps = (rows.conj() @ _beside(unitary, unitary.conj()) @ rows.T).real / len(unitary)
    return rates.ravel() @ overlaps**2


def _on_pair(step: Step, pair: Qubits) -> Step:
    """A step as one on both qubits of a pair, in the pair's order."""
    qubits, matrix, rates, source = step
    if len(qubits) == 1:
        matrix = _beside(matrix, _ONE)
        rates = None if rates is None else np.outer(rates, [1, 0, 0, 0])
    if qubits[0] != pair[0]:
        matrix = matrix.reshape(2, 2, 2, 2).transpose(1, 0, 3, 2).reshape(4, 4)
        rates = None if rates is None else rates.T
    return Step(pair, matrix.astype(complex, copy=False), rates, source)


@lru_cache(maxsize=4096)
def _cores(matrix: bytes) -> tuple[_Core, ...]:
    """One core for any circuit of CX gates and phases on a pair, and up to three for others."""
    parts = TwoQubitWeylDecomposition(np.frombuffer(matrix, complex).reshape(4, 4), fidelity=None)
    before, after = (parts.K2l, parts.K2r), (parts.K1l, parts.K1r)
    if math.pi / 4 - parts.b < TOLERANCE / 2:
        angle = math.pi / 2 - 2 * parts.c
        if angle > math.pi / 2:  # Half a turn about ZZ is a Z on each qubit.
            angle, before = angle - math.pi, (_PAULIS[3] @ before[0], _PAULIS[3] @ before[1])
        return (_Core(before, angle, True, after),)
    return tuple(_without_swap(before, [-2 * parts.a, -2 * parts.b, -2 * parts.c], after))


def _without_swap(before: Pair, angles: list[float], after: Pair) -> Iterator[_Core]:
    count = max(1, sum(abs(angle) > TOLERANCE for angle in angles))
    for index, to_z in enumerate(_TO_Z[:count]):
        first = before if index == 0 else (_ONE, _ONE)
        last = after if index == count - 1 else (_ONE, _ONE)
        yield _Core(
            (to_z @ first[0], to_z @ first[1]),
            angles[index],
            False,
            (last[0] @ to_z, last[1] @ to_z),
        )


def _two_cores(matrix: ComplexArray, held: Pair, joined: list[bool]) -> tuple[_Core, ...]:
    """Two cores, of which the first keeps the axes of the qubits' last cores, or else none.

    That is what an edge was before it was rewritten together with its mixers and its next layer.
    A qubit that has not ``joined`` a core yet is taken to turn about an axis across its state.
    """
    rows = _PAULI_ROWS[4]
    inverse = (matrix @ _beside(*held)).conj().T
    back = (rows.conj() @ _beside(inverse, inverse.conj()) @ rows.T).real.reshape(4, 4, 4, 4) / 4
    known = int(joined[1])
    for ends in (back[..., 0, 1:], back[..., 1:, 0]) if any(joined) else ():
        # Some axis at the end comes from the known qubit's X, Y and Z, where the first core has
        # tied X and Y to the other qubit's axis.
        ends = ends if known else ends.swapaxes(0, 1)
        absent = ends[1:, [0, 3]], ends[[1, 2] if all(joined) else [3]]
        _, sizes, axes = np.linalg.svd(np.concatenate([part.reshape(-1, 3) for part in absent]))
        start = ends @ axes[-1]
        x, y = start[0, 1:3]
        tied = y * start[1:, 1] - x * start[1:, 2]
        if sizes[-1] > TOLERANCE or np.linalg.norm(tied) < TOLERANCE:
            continue
        angle = math.atan2(np.linalg.norm(tied), x * x + y * y)
        _, basis = np.linalg.eigh(-np.tensordot(tied, _PAULIS[1:], 1))
        after = (held[0] @ basis, held[1]) if known else (held[0], held[1] @ basis)
        frame = _beside(*after)
        undone = (frame * np.exp(0.5j * angle * np.array([1, -1, -1, 1]))) @ frame.conj().T
        if len(rest := _cores((matrix @ undone).tobytes())) == 1:
            return _Core((after[0].conj().T, after[1].conj().T), angle, False, after), *rest
    return ()
