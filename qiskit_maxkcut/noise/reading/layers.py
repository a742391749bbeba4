"""Sort Pauli rotations into layers of terms on one vertex and on two.

A vertex's share of a Pauli is a *part*: its X bits, and above them its Z bits. Time runs backwards
in *stages*: stage 0 is the last mixer, stage 1 the separator before it, and so on. The parts that a
vertex has in an odd stage all commute, so that stage is a table of phases in their common basis.

Where an edge's angle is a multiple of π/2, its gate was moved away with the other Clifford gates,
and earlier rotations reach into neighbouring vertices. Such gates are found again and put back.
"""

import math
from functools import lru_cache
from itertools import permutations
from typing import Any, NamedTuple

import numpy as np

from qiskit_maxkcut.model.arrays import IntArray
from qiskit_maxkcut.noise.reading.frame import Frame, in_words, on_vertices

# A gate is judged by the next rotations on its vertices, the nearest counting most.
_FADING = 0.97 ** np.arange(64)
_ROWS_AHEAD = 128  # Those are sought in this many rows for each vertex.
_MOST_TRIED = 32
# Any gate clears a part of the row that it is made for, so a clear gain is more than that.
_CLEAR_GAIN = 1.5
_FILLED = 0.97


class Term(NamedTuple):
    """A rotation, whose sign is flipped by the bit ``sign`` of a draw, unless that is −1."""

    stage: int
    vertices: tuple[int, ...]
    parts: tuple[int, ...]
    angle: float
    sign: int


class SortedTerms(NamedTuple):
    """The terms from last to first, and each vertex's first state as (part, eigenvalue) pairs."""

    p: int
    terms: list[Term]
    starts: list[list[tuple[int, int]]]


def sort_into_layers(
    frame: Frame, qubits: IntArray, most_layers: float = math.inf
) -> SortedTerms | None:
    """The layers for vertices that are rows of ``qubits``, or None if there would be too many.

    A qubit of −1 stands for one that does not exist, and stays 0.
    """
    best = None
    for eager in (False, True):
        sorter = _Sorter(frame, qubits, eager)
        if most_layers >= 1 and (layers := sorter.run(most_layers)):
            best, most_layers = layers, layers.p - 1
            if _is_regular(layers):
                break
    return best


def _is_regular(layers: SortedTerms) -> bool:
    """Whether nearly every edge has a gate in every layer, so that few could be saved."""
    gates = {(term.stage, *sorted(term.vertices)) for term in layers.terms if term.stage % 2}
    return len(gates) >= _FILLED * layers.p * len({gate[1:] for gate in gates})


class _Sorter:
    def __init__(self, frame: Frame, qubits: IntArray, eager: bool) -> None:
        self.frame, self.m, self.eager = frame, qubits.shape[1], eager
        # Stabilisers on few qubits go first, since they simplify the others.
        paulis = frame.rotations + sorted(frame.stabilisers, key=lambda p: (p.x | p.z).bit_count())
        xs, zs = (
            on_vertices(in_words([p[axis] for p in paulis], frame.num_qubits), qubits)
            for axis in (0, 1)
        )
        self.parts: Any = xs + (zs.astype(np.uint16) << self.m)
        self.signs = np.array([1 - (p.quarters - (p.x & p.z).bit_count()) % 4 for p in paulis])
        every_part = np.arange(4**self.m)
        self._clashes = lru_cache(256)(lambda part: self._clash(every_part, part) == 1)
        # For each vertex and part, the latest stage that holds something it does not commute with.
        self.blocked = np.zeros((len(qubits), 4**self.m), dtype=np.int32)
        absent = (qubits < 0) @ (1 << np.arange(self.m))
        self._on_real_qubits = every_part & (absent << self.m | absent)[:, None] == 0
        self.terms: list[Term] = []
        self.starts = [
            [(1 << self.m + bit, 1) for bit in np.flatnonzero(row < 0).tolist()] for row in qubits
        ]
        self.p = 1

    def run(self, most_layers: float) -> SortedTerms | None:
        for row in range(len(self.parts)):
            if row < len(self.frame.angles):
                self._add_rotation(row, self.frame.angles[row], self.frame.num_qubits + row)
            else:
                self._add_stabiliser(row)
            if self.p > most_layers:
                return None
        return SortedTerms(self.p, self.terms, self.starts)

    def _add_rotation(self, row: int, angle: float, sign: int) -> None:
        while len(reach := self.parts[row].nonzero()[0].tolist()) > 1:
            if not self._narrow(row, reach, may_stay=len(reach) == 2):
                break
        if reach:
            parts = [self.parts.item(row, vertex) for vertex in reach]
            self._place(reach, parts, angle * self.signs[row], sign)
            if self.eager and len(reach) == 2:  # π/2 of its angle may have been moved away.
                gain, _ = self._best_gate(row, reach[0], np.array(parts[:1]), reach[1], parts[1])
                if gain > _CLEAR_GAIN:
                    self._put_back(row, reach[0], parts[0], reach[1], parts[1])

    def _add_stabiliser(self, row: int) -> None:
        while True:
            for vertex in np.flatnonzero(self.parts[row]).tolist():
                self._simplify(row, vertex)
            reach = np.flatnonzero(self.parts[row]).tolist()
            if len(reach) <= 1:
                break
            self._narrow(row, reach, may_stay=False)
        for vertex in reach:
            self.starts[vertex].append((int(self.parts[row, vertex]), int(self.signs[row])))

    def _simplify(self, row: int, vertex: int) -> None:
        """Multiply by a vertex's known stabilisers, so that its part vanishes or fits earliest."""
        parts, signs = self.parts[row, [vertex]], self.signs[[row]]
        for known, value in self.starts[vertex]:
            signs = np.append(signs, signs * value * (1 - self._quarters(parts, known) % 4))
            parts = np.append(parts, parts ^ known)
        best = np.where(parts, (self.blocked[vertex, parts] + 1) // 2, -1).argmin()
        self.parts[row, vertex], self.signs[row] = parts[best], signs[best]

    def _place(self, vertices: list[int], parts: list[int], angle: float, sign: int) -> None:
        blocked = max(map(self.blocked.item, vertices, parts))
        stage = blocked + blocked % 2 + len(vertices) - 1
        self.p = max(self.p, (stage + 1) // 2)
        self.terms.append(Term(stage, tuple(vertices), tuple(parts), float(angle), sign))
        for vertex, part in zip(vertices, parts, strict=True):
            row = self.blocked[vertex]
            np.maximum(row, stage, out=row, where=self._clashes(part))

    def _narrow(self, row: int, reach: list[int], may_stay: bool) -> bool:
        """Put back the controlled Pauli that best takes one vertex out of a row's reach.

        The best fits the earliest layer, and then shortens the coming rows most. A row that may
        stay as it is does so unless that costs a layer or, if eager, the gate shortens others too.
        """
        parts = self.parts[row]
        layers_now = [(self.blocked.item(v, parts.item(v)) + 1) // 2 for v in reach]
        if may_stay and not self.eager and layers_now[0] == layers_now[1]:
            return False
        layer_of = {v: (self.blocked[v] + 1) // 2 for v in reach}
        controls, layers = {}, {}
        for vertex in reach:
            allowed = self._clashes(parts.item(vertex)) & self._on_real_qubits[vertex]
            for known, _ in self.starts[vertex]:
                allowed &= ~self._clashes(known)
            controls[vertex] = np.flatnonzero(allowed)
        for centre, other in permutations(reach, 2):
            earliest = layer_of[centre][controls[centre]].min()
            layers[centre, other] = max(earliest, layer_of[other][parts[other]])
        layer = min(layers.values())
        staying = max(layers_now)
        if may_stay and staying < layer + (not self.eager):
            return False
        options = []
        for centre, other in (pair for pair in layers if layers[pair] == layer):
            fitting = controls[centre][layer_of[centre][controls[centre]] <= layer]
            gate = self._best_gate(row, centre, fitting, other, int(parts[other]))
            options.append((*gate, centre, other))
        gain, control, centre, other = max(options)
        if may_stay and layer == staying and gain <= _CLEAR_GAIN:
            return False
        self._put_back(row, centre, control, other, int(parts[other]))
        return True

    def _best_gate(
        self, row: int, centre: int, controls: IntArray, other: int, target: int
    ) -> tuple[float, int]:
        """The gain and the control of the controlled Pauli that best disentangles two vertices.

        Undoing the gate in the next rotations on these vertices gains for each part that vanishes.
        It also gains for each two rotations that cease to anticommute on both vertices at once,
        which rotations of single vertices never do.
        """
        coming = self.parts[row : row + _ROWS_AHEAD * len(self.starts), [centre, other]]
        here, there = coming[coming.any(axis=1)][: len(_FADING)].T.astype(np.int64)
        weights, gates = _FADING[: len(here)], np.append(0, controls)[:, None]
        there_after = there ^ target * self._clash(here, gates)
        there_after[0] = there
        here_after = here ^ gates * self._clash(there, target)
        lengths = ((here_after != 0).astype(int) + (there_after != 0)) @ weights
        tried = np.append(0, 1 + np.argsort(lengths[1:], kind="stable")[:_MOST_TRIED])
        one, two = (
            self._clash(p[tried, None], p[tried, :, None]) for p in (here_after, there_after)
        )
        costs = lengths[tried] + (one & two) @ weights @ weights
        best = 1 + costs[1:].argmin()
        return float(costs[0] - costs[best]), int(gates[tried[best], 0])

    def _put_back(self, row: int, centre: int, control: int, other: int, target: int) -> None:
        """Write the gate that is −1 where both parts are −1, and undo it in the coming rows."""
        self._place([centre], [control], math.pi / 2, -1)
        self._place([other], [target], math.pi / 2, -1)
        self._place([centre, other], [control, target], -math.pi / 2, -1)
        rows = row + np.flatnonzero(self.parts[row:, centre] | self.parts[row:, other])
        here, there = self.parts[rows, centre], self.parts[rows, other]
        onto_here = control * self._clash(there, target)
        onto_there = target * self._clash(here, control)
        quarters = self._quarters(here, onto_here) + self._quarters(onto_there, there)
        self.signs[rows] *= 1 - quarters % 4
        self.parts[rows, centre], self.parts[rows, other] = here ^ onto_here, there ^ onto_there

    def _clash(self, first: Any, second: Any) -> Any:
        """1 where two parts do not commute."""
        return (self._meet(first, second) + self._meet(second, first)) % 2

    def _quarters(self, first: Any, second: Any) -> Any:
        """The power of i by which the product of two parts differs from a part."""
        both = first ^ second
        own = self._meet(first, first) + self._meet(second, second) - self._meet(both, both)
        return own + 2 * self._meet(first, second)

    def _meet(self, first: Any, second: Any) -> Any:
        """The number of qubits where the first part has a Z bit and the second an X bit."""
        return np.bitwise_count(first >> self.m & second).astype(np.int64)
