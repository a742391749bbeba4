"""Diagonal gates on one label's qubits, from which separators and mixers are made.

Angles that may be unbound go only into ``p``, ``rz`` and ``rzz``. Aer's primitives silently ignore
the values that a PUB gives for ``cp``, ``mcp`` and ``crz``.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple, TypeAlias

from qiskit import transpile
from qiskit.circuit import Parameter, ParameterExpression, QuantumCircuit

Angle: TypeAlias = float | ParameterExpression

# The walk takes 2^m − 2 CX and Qiskit's multi-controlled phase O(m²), which wins beyond this m.
WIDEST_WALK = 7


class Step(NamedTuple):
    """Apply CX(control, target) unless control is None; the target then holds ``parity``.

    ``parity`` is a mask of the label's bits, or 0 on a step that only restores the target.
    """

    control: int | None
    target: int
    parity: int


@lru_cache(maxsize=16)
def parity_walk(m: int) -> tuple[Step, ...]:
    """Visit every non-empty parity of m bits once, and restore the bits, in 2^m − 2 CX."""
    steps = []
    for target in range(m):
        parity = 1 << target
        steps.append(Step(None, target, parity))
        for count in range(1, 2**target):
            control = (count & -count).bit_length() - 1  # Gray code order.
            parity ^= 1 << control
            steps.append(Step(control, target, parity))
        if target:
            steps.append(Step(target - 1, target, 0))
    return tuple(steps)


def append_diagonal(circuit: QuantumCircuit, phases: Sequence[Angle]) -> None:
    """Multiply each basis state x of the whole circuit by exp(i·phases[x])."""
    m = circuit.num_qubits
    spectrum = list(phases)
    for bit in range(m):
        for low in (code for code in range(2**m) if not code >> bit & 1):
            high = low | 1 << bit
            spectrum[low], spectrum[high] = (
                spectrum[low] + spectrum[high],
                spectrum[low] - spectrum[high],
            )
    circuit.global_phase += spectrum[0] / 2**m
    for control, target, parity in parity_walk(m):
        if control is not None:
            circuit.cx(control, target)
        if parity:
            circuit.rz(spectrum[parity] * (-2 / 2**m), target)


def append_phase_unless_zero(
    circuit: QuantumCircuit, qubits: Sequence[int], angle: Angle, synthesis: str
) -> None:
    """Multiply by exp(i·angle) every state in which any of ``qubits`` is 1.

    ``"toffoli"`` and ``"temporary-and"`` use the circuit's last ``len(qubits) − 1`` qubits as
    clean ancillas, and ``"temporary-and"`` its first classical bit too.
    """
    m = len(qubits)
    if m > 1 and synthesis in ("toffoli", "temporary-and"):
        _with_ancillas(circuit, qubits, angle, measured=synthesis == "temporary-and")
    elif m == 2 and synthesis == "rzz":
        circuit.p(angle / 2, qubits)
        circuit.rzz(angle / 2, *qubits)
        circuit.global_phase += angle / 4
    elif m > WIDEST_WALK:
        circuit.compose(_wide_phase(m).assign_parameters([angle]), qubits, inplace=True)
    else:
        share = angle / 2 ** (m - 1)  # Half of all parities of a non-zero code are odd.
        for control, target, parity in parity_walk(m):
            if control is not None:
                circuit.cx(qubits[control], qubits[target])
            if parity:
                circuit.p(share, qubits[target])


def _with_ancillas(
    circuit: QuantumCircuit, qubits: Sequence[int], angle: Angle, measured: bool
) -> None:
    ancillas = range(circuit.num_qubits - len(qubits) + 1, circuit.num_qubits)
    ands = list(zip([qubits[0], *ancillas[:-1]], qubits[1:], ancillas, strict=True))
    circuit.x(qubits)
    for left, right, ancilla in ands:
        circuit.ccx(left, right, ancilla)
    circuit.x(ancillas[-1])
    circuit.p(angle, ancillas[-1])
    circuit.x(ancillas[-1])
    for left, right, ancilla in reversed(ands):
        if measured:
            # Measuring an AND in the X basis erases it, and leaves a known sign half the time.
            circuit.h(ancilla)
            circuit.measure(ancilla, 0)
            with circuit.if_test((circuit.clbits[0], 1)):
                circuit.cz(left, right)
                circuit.x(ancilla)
        else:
            circuit.ccx(left, right, ancilla)
    circuit.x(qubits)


@lru_cache(maxsize=16)
def _wide_phase(m: int) -> QuantumCircuit:
    angle = Parameter("angle")
    circuit = QuantumCircuit(m, global_phase=angle)
    circuit.x(range(m))
    circuit.mcp(-angle, list(range(m - 1)), m - 1)
    circuit.x(range(m))
    return transpile(
        circuit,
        basis_gates=["cx", "p", "rz", "h", "x"],
        optimization_level=0,
        qubits_initially_zero=False,
    )
