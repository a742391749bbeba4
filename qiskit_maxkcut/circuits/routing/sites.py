"""Fit the gates of one vertex, such as its mixer, to its site, which is a path of qubits."""

from collections import Counter
from collections.abc import Iterable
from functools import lru_cache
from itertools import groupby, pairwise, permutations

from qiskit.circuit import CircuitInstruction, QuantumCircuit
from qiskit.circuit.library import CXGate

from qiskit_maxkcut.circuits.routing.moves import Window, WindowGate
from qiskit_maxkcut.circuits.routing.networks import NoNetworkError, find_network, with_rotations

_PARITY_GATES = {"cx", "p", "rz", "z", "s", "sdg", "t", "tdg"}
_WIDTHS = (200, 2000)


def in_cx_gates(circuit: QuantumCircuit) -> QuantumCircuit:
    """A circuit with each larger gate replaced by its definition, down to CX and one qubit."""
    flat = circuit.copy_empty_like()
    for step in circuit.data:
        if len(step.qubits) == 1 or step.name == "cx" or step.is_directive():
            flat._append(step)
        elif (definition := getattr(step.operation, "definition", None)) is None:
            raise NoNetworkError
        else:
            flat.compose(in_cx_gates(definition), step.qubits, inplace=True)
    return flat


def best_positions(m: int, circuits: Iterable[QuantumCircuit]) -> tuple[int, ...]:
    """The position on a site for each of m bits that keeps these circuits' CX gates shortest."""
    pairs = Counter(
        tuple(circuit.find_bit(qubit).index for qubit in step.qubits)
        for circuit in circuits
        for step in circuit.data
        if step.name == "cx"
    )
    return min(
        permutations(range(m)),
        key=lambda at: sum(count * abs(at[a] - at[b]) for (a, b), count in pairs.items()),
    )


def on_site(circuit: QuantumCircuit, positions: tuple[int, ...]) -> QuantumCircuit:
    """The same unitary, with CX only between bits whose ``positions`` are next to each other.

    Each run of CX and phase gates is a parity network, and is searched anew if it has a long CX.
    """
    fitted, wire = circuit.copy_empty_like(), dict(zip(circuit.qubits, positions, strict=True))
    qubits = sorted(wire, key=wire.__getitem__)
    for _, group in groupby(circuit.data, lambda step: step.name in _PARITY_GATES):
        start = [1 << position for position in range(len(qubits))]
        run, contents, is_too_long = list(group), list(start), False
        phases: dict[int, list[CircuitInstruction]] = {}
        for step in run:
            first, last = wire[step.qubits[0]], wire[step.qubits[-1]]
            if step.name == "cx":
                contents[last] ^= contents[first]
                is_too_long |= abs(first - last) > 1
            else:
                phases.setdefault(contents[last], []).append(step)
        if is_too_long:
            network, run = _network(tuple(phases), tuple(contents)), []
            for _, wires, steps in with_rotations(network, start, phases):
                on = [qubits[w] for w in wires]
                run += [step.replace(qubits=on) for step in steps or [CircuitInstruction(CXGate())]]
        for step in run:
            fitted._append(step)
    return fitted


@lru_cache(maxsize=256)
def _network(rotated: tuple[int, ...], contents: tuple[int, ...]) -> list[WindowGate]:
    m = len(contents)
    goals = [(parity, 1 << wire) for wire, parity in enumerate(contents)]
    path = Window("", m, tuple(pairwise(range(m))))
    return find_network(path, False, rotated, goals, [0] * m, _WIDTHS)
