"""Syntheses: the ways to write phases in elementary gates, and the table of them."""

from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np
from qiskit import transpile
from qiskit.circuit import Parameter, QuantumCircuit

from qiskit_maxkcut.circuits.phases import (
    Angle,
    ParityWalk,
    all_parities,
    append_rotations,
    walk_rank,
)
from qiskit_maxkcut.circuits.polynomial import Terms
from qiskit_maxkcut.circuits.vertex import VertexQubits
from qiskit_maxkcut.model.arrays import IntArray
from qiskit_maxkcut.model.checks import check_choice
from qiskit_maxkcut.model.memory import require_memory

# The walk takes 2^m − 2 CX and Qiskit's multi-controlled phase O(m²), which wins beyond this m.
_WIDEST_WALK = 7
_BYTES_PER_GATE = 200


class Synthesis:
    """As few CX gates as we know how, and no ancilla. The others change parts of this one.

    Attributes:
        name: Its key in `SYNTHESES`.
        measures: Whether it measures ancillas into the circuit's first classical bit.
        native_rzz: Whether it counts RZZ as one gate, and not as two CX.
    """

    name = "cx"
    measures = False
    native_rzz = False

    def ancillas(self, vertex: VertexQubits) -> int:
        """The clean ancillas that it needs. They come last, and all edges and vertices use them."""
        return 0

    def suited_to(self, vertex: VertexQubits) -> "Synthesis":
        """Itself, or the plain synthesis where that writes the same gates."""
        return self

    def append_phase_unless_zero(
        self, circuit: QuantumCircuit, qubits: Sequence[int], angle: Angle
    ) -> None:
        """Multiply by exp(i·angle) every state in which any of ``qubits`` is 1."""
        m = len(qubits)
        if m > _WIDEST_WALK:
            circuit.compose(_wide_phase(m).assign_parameters([angle]), qubits, inplace=True)
            return
        share = angle / 2 ** (m - 1)  # Half of all parities of a non-zero code are odd.
        walk = ParityWalk(circuit, qubits)
        for parity in all_parities(m):
            circuit.p(share, walk.hold(parity))
        walk.restore()

    def phase_size(self, m: int) -> int:
        """Roughly how many gates `append_phase_unless_zero` writes for m qubits."""
        return 2 ** (m + 1) - 3 if m <= _WIDEST_WALK else 20 * m * m

    def append_pairs(
        self, circuit: QuantumCircuit, m: int, edges: IntArray, pairs: Terms, gamma: Angle
    ) -> None:
        """Apply exp(iγ·pairs), edge by edge, to vertices of m qubits that start at qubit 0."""
        for (u, v), angles in zip(edges.tolist(), rotations(pairs, m, gamma), strict=True):
            qubits = [*range(m * u, m * u + m), *range(m * v, m * v + m)]
            if all(mask.bit_count() == 2 for mask in angles):  # A walk would save no CX.
                for mask, angle in angles.items():
                    first, second = (mask & -mask).bit_length(), mask.bit_length()
                    circuit.rzz(angle, qubits[first - 1], qubits[second - 1])
            elif all(mask >> m == mask % 2**m for mask in angles):  # Walk on the codes' sum.
                circuit.cx(qubits[:m], qubits[m:])
                append_rotations(circuit, qubits[m:], {mask >> m: angles[mask] for mask in angles})
                circuit.cx(qubits[:m], qubits[m:])
            else:
                append_rotations(circuit, qubits, angles)


class ZZRotations(Synthesis):
    """Only RZZ gates join vertices."""

    name = "rzz"
    native_rzz = True

    def append_phase_unless_zero(
        self, circuit: QuantumCircuit, qubits: Sequence[int], angle: Angle
    ) -> None:
        if len(qubits) == 2:
            circuit.p(angle / 2, qubits)
            circuit.rzz(angle / 2, *qubits)
            circuit.global_phase += angle / 4
        else:
            super().append_phase_unless_zero(circuit, qubits, angle)

    def append_pairs(
        self, circuit: QuantumCircuit, m: int, edges: IntArray, pairs: Terms, gamma: Angle
    ) -> None:
        """Go term by term, so that one step inside a vertex serves all its edges."""
        walks = {v: ParityWalk(circuit, range(m * v, m * v + m)) for v in np.unique(edges).tolist()}
        angle_of = _angles(pairs, gamma)
        ranks = [[*map(walk_rank, masks)] for masks in pairs.parities]
        for kind in sorted(range(len(ranks)), key=ranks.__getitem__):
            (first, second), used = pairs.parities[kind], pairs.used[:, kind]
            for vertex in np.unique(edges[used]).tolist() if first == second else ():
                walks[vertex].hold(first)
            values = pairs.coefficients[used, kind].tolist()
            for (u, v), value in zip(edges[used].tolist(), values, strict=True):
                circuit.rzz(angle_of[value], walks[u].hold(first), walks[v].hold(second))
        for walk in walks.values():
            walk.restore()


class Toffolis(Synthesis):
    """The paper's circuit: a ladder of Toffoli gates finds whether all qubits are 0."""

    name = "toffoli"

    def ancillas(self, vertex: VertexQubits) -> int:
        return 0 if vertex.is_one_hot else vertex.width - 1

    def suited_to(self, vertex: VertexQubits) -> Synthesis:
        return self if self.ancillas(vertex) else PLAIN

    def append_phase_unless_zero(
        self, circuit: QuantumCircuit, qubits: Sequence[int], angle: Angle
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
            self._erase(circuit, left, right, ancilla)
        circuit.x(qubits)

    def phase_size(self, m: int) -> int:
        return 4 * m + 1

    def _erase(self, circuit: QuantumCircuit, left: int, right: int, ancilla: int) -> None:
        circuit.ccx(left, right, ancilla)


class TemporaryAnds(Toffolis):
    """Half those Toffolis, as a measurement erases each ancilla."""

    name = "temporary-and"
    measures = True

    def phase_size(self, m: int) -> int:
        return 20 * m  # Each branch is a circuit.

    def _erase(self, circuit: QuantumCircuit, left: int, right: int, ancilla: int) -> None:
        # Measuring an AND in the X basis erases it, and leaves a known sign half the time.
        circuit.h(ancilla)
        circuit.measure(ancilla, 0)
        with circuit.if_test((circuit.clbits[0], 1)):
            circuit.cz(left, right)
            circuit.x(ancilla)


PLAIN, FRACTIONAL = Synthesis(), ZZRotations()
SYNTHESES = {each.name: each for each in (PLAIN, Toffolis(), TemporaryAnds(), FRACTIONAL)}


def get_synthesis(name: object) -> Synthesis:
    """The synthesis of that name."""
    return SYNTHESES[check_choice("synthesis", name, SYNTHESES)]


def rotations(terms: Terms, m: int, gamma: Angle) -> Iterator[dict[int, Angle]]:
    """For each vertex or edge, the Z rotation of each parity in exp(iγ·terms), in Gray code order.

    On an edge, a parity has the first end's m bits below the second's.
    """
    masks = [sum(mask << m * end for end, mask in enumerate(ends)) for ends in terms.parities]
    angle_of = _angles(terms, gamma)
    order = sorted(range(len(masks)), key=lambda kind: walk_rank(masks[kind]))
    for values, used in zip(terms.coefficients.tolist(), terms.used.tolist(), strict=True):
        yield {masks[kind]: angle_of[values[kind]] for kind in order if used[kind]}


def require_gates_fit(count: int, what: str, remedy: str) -> None:
    """Refuse ``what`` if ``count`` elementary gates cannot fit in memory."""
    require_memory(count * _BYTES_PER_GATE, f"{what}, written in elementary gates,", remedy)


def _angles(terms: Terms, gamma: Angle) -> dict[float, Angle]:
    """Arithmetic on a ``Parameter`` is slow, so it is done once for each distinct coefficient."""
    return {value: gamma * (-2 * value) for value in np.unique(terms.coefficients).tolist()}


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
