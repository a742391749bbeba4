"""The table of shortest circuits for a *move*: an edge term, a swap of two vertices, or both.

A vertex sits on a *site*, a path of coupled qubits, and a move acts on the *window* that two
neighbouring sites form. Between moves a site need not hold the label's own bits: any independent
parities of them will do, and that choice is the vertex's *frame*. An edge term is a Z rotation
for each parity, applied when a qubit holds the sum of that parity of both labels.

The table covers sites of one or two qubits. ``tools/move_search.py`` writes it to ``moves.json``.
"""

from collections.abc import Sequence
from enum import IntEnum
from functools import cache
from itertools import permutations, product
from pathlib import Path
from typing import NamedTuple

import numpy as np

from qiskit_maxkcut.model.arrays import IntArray
from qiskit_maxkcut.model.files import read_document

TABLE = Path(__file__).with_name("moves.json")
TABLE_VERSION = 1
# A circuit's cost is this many for each two-qubit gate, and one for each layer of them.
GATE_COST = 3

Frame = tuple[int, ...]
FRAMES: dict[int, list[Frame]] = {1: [(1,)], 2: list(permutations((1, 2, 3), 2))}


class Kind(IntEnum):
    """What a move does to the two vertices."""

    EDGE = 0
    SWAP = 1
    EDGE_AND_SWAP = 2


class Interactions(NamedTuple):
    """All that a route depends on in a circuit. Angles, weights and depth are no part of it."""

    size: int  # The number of vertices.
    m: int  # The qubits of each.
    edges: tuple[tuple[int, int], ...]  # The lower vertex comes first.
    terms: tuple[tuple[int, int], ...]  # For each rotation of an edge, the parity of each end.
    use_rzz: bool

    @property
    def tabled(self) -> bool:
        """Whether the table reaches every term: the same parity of one or two qubits."""
        return self.m <= 2 and all(first == second for first, second in self.terms)


class WindowGate(NamedTuple):
    """A CX from ``first`` to ``second``, or an RZZ on them."""

    is_rzz: bool
    first: int
    second: int


class Window(NamedTuple):
    """How two sites of m qubits are coupled.

    The *wires* number the qubits: one site's, the other's, then any idle qubit that bridges them.
    """

    name: str
    m: int
    couplers: tuple[tuple[int, int], ...]

    @property
    def num_wires(self) -> int:
        return max(map(max, self.couplers)) + 1

    @property
    def steps(self) -> list[WindowGate]:
        """Every gate the window allows. The table writes them as the letters from ``a`` on."""
        forward = [WindowGate(False, a, b) for a, b in self.couplers]
        backward = [WindowGate(False, b, a) for a, b in self.couplers]
        return forward + backward + [WindowGate(True, a, b) for a, b in self.couplers]


PAIR = Window("pair", 1, ((0, 1),))
BRIDGED_PAIR = Window("bridged pair", 1, ((0, 2), (1, 2)))
PATH = Window("path", 2, ((0, 1), (2, 3), (0, 2)))
LADDER = Window("ladder", 2, ((0, 1), (2, 3), (0, 2), (1, 3)))
BRIDGED_PATH = Window("bridged path", 2, ((0, 1), (2, 3), (0, 4), (2, 4)))
WINDOWS = (PAIR, BRIDGED_PAIR, PATH, LADDER, BRIDGED_PATH)


class Moves(NamedTuple):
    """Circuits and their costs, by the kind of move and both vertices' frames before and after."""

    circuits: dict[tuple[int, ...], list[WindowGate]]
    costs: IntArray


@cache
def window_moves(window: Window, use_rzz: bool) -> Moves:
    """Every move on a window."""
    frames, steps = FRAMES[window.m], window.steps
    position = {frame: index for index, frame in enumerate(frames)}
    # The table starts the first vertex in the plain frame. Relabelling the parities of both
    # vertices alike leaves the edge term as it is, which gives the other starts.
    relabellings = [
        [position[tuple(combined(basis, parity) for parity in frame)] for frame in frames]
        for basis in frames
    ]
    circuits: dict[tuple[int, ...], list[WindowGate]] = {}
    costs = np.zeros((len(Kind), *[len(frames)] * 4), dtype=np.int64)
    for row in read_document(TABLE, "moves", TABLE_VERSION)["rows"]:
        if (row["window"], row["rzz"]) != (window.name, use_rzz):
            continue
        ends = product(range(len(frames)), repeat=2)
        for (first, second), letters in zip(ends, row["circuits"].split(), strict=True):
            circuit = [steps[ord(letter) - ord("a")] for letter in letters]
            cost = GATE_COST * len(circuit) + max(depths_after(circuit, [0] * window.num_wires))
            for new in relabellings:
                key = (row["kind"], new[0], new[row["start"]], new[first], new[second])
                circuits[key], costs[key] = circuit, cost
    return Moves(circuits, costs)


def wire_contents(window: Window, first: Frame, second: Frame) -> list[int]:
    """The parity on each wire: the first vertex in the low m bits, the second above it."""
    contents = [*first, *(parity << window.m for parity in second)]
    return contents + [0] * (window.num_wires - len(contents))


def edge_terms(m: int) -> dict[int, tuple[int, int]]:
    """The parities that an edge term rotates, as in `wire_contents`, each with its ends' own."""
    return {parity | parity << m: (parity, parity) for parity in range(1, 2**m)}


def combined(basis: Sequence[int], parity: int) -> int:
    """The sum modulo 2 of the masks in ``basis`` that the bits of ``parity`` pick."""
    total = 0
    for bit, vector in enumerate(basis):
        total ^= vector * (parity >> bit & 1)
    return total


def depths_after(circuit: list[WindowGate], before: list[int]) -> list[int]:
    """Each wire's depth in two-qubit gates after a circuit, given its depth before."""
    depths = list(before)
    for _, a, b in circuit:
        depths[a] = depths[b] = max(depths[a], depths[b]) + 1
    return depths
