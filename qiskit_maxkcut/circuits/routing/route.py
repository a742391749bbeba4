"""Write a plan as gates on a chip's qubits, with moves from the table or from a search."""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from qiskit_maxkcut.circuits.routing.moves import (
    FRAMES,
    GATE_COST,
    Frame,
    Kind,
    Window,
    WindowGate,
    combined,
    edge_terms,
    window_moves,
    wire_contents,
)
from qiskit_maxkcut.circuits.routing.networks import (
    find_network,
    mask_after,
    site_goals,
    with_rotations,
)
from qiskit_maxkcut.circuits.routing.regions import Site
from qiskit_maxkcut.circuits.routing.schedule import Move, choose_frames
from qiskit_maxkcut.circuits.routing.search import RoutePlan
from qiskit_maxkcut.model.arrays import IntArray
from qiskit_maxkcut.model.progress import progress_bar

# At three qubits a site, a far wider beam than the first shortens a move by about 2%.
_WIDTHS = (300, 2000)


class RouteGate(NamedTuple):
    """A CX, or an RZ or RZZ that applies the term of ``edge`` with these parities of its ends."""

    name: str
    qubits: tuple[int, ...]
    edge: tuple[int, int] | None = None
    parities: tuple[int, int] | None = None


@dataclass(frozen=True, eq=False)
class Route:
    """One separator on a chip, and the qubit of each label bit before and after it."""

    before: list[int]
    gates: list[RouteGate]
    after: list[int]

    def reversed(self) -> "Route":
        """The same separator, from ``after`` back to ``before``."""
        return Route(self.after, self.gates[::-1], self.before)


@lru_cache(maxsize=8)
def searched_route(plan: RoutePlan, positions: tuple[int, ...]) -> Route:
    """The gates of any plan. Each move starts from the frames that the last one left.

    Before and after the route, bit b of a label is on the qubit ``positions[b]`` of its site.
    """
    task, sites, moves = plan.task, plan.region.sites, plan.schedule.moves
    m, place = task.m, plan.schedule.layout.tolist()
    before = [sites[site][position] for site in place for position in positions]
    # For each vertex and bit of its label, the qubits of its site that add up to that bit.
    frames = [[1 << position for position in positions] for _ in place]
    last_move = {vertex: index for index, move in enumerate(moves) for vertex in (move.u, move.v)}
    ready, gates = dict.fromkeys(before, 0), []
    with progress_bar("Writing the route's gates", len(moves)) as bar:
        for index, move in enumerate(moves):
            kind, a, b, u, v = move
            window, qubits = plan.region.links[a, b]
            bits = {u: frames[u], v: [mask << m for mask in frames[v]]}
            # A term's parities are those of the lower vertex, and then of the higher.
            masks = bits[min(u, v)] + bits[max(u, v)]
            terms = {
                combined(masks, first | second << m): (first, second)
                for first, second in task.terms * (kind != Kind.SWAP)
            }
            shifts = {u: 0, v: m} if kind == Kind.EDGE else {u: m, v: 0}
            goals = site_goals(m, kind != Kind.EDGE) + [
                (mask, 1 << position + shifts[end])
                for end in (u, v)
                if last_move[end] == index
                for mask, position in zip(bits[end], positions, strict=True)
            ]
            times = [ready[qubit] for qubit in qubits]
            network = find_network(window, task.use_rzz, terms, goals, times, _WIDTHS)
            for _, first, second in network:
                times[first] = times[second] = max(times[first], times[second]) + 1
            ready.update(zip(qubits, times, strict=True))
            for end, shift in shifts.items():
                frames[end] = [mask_after(network, mask) >> shift for mask in bits[end]]
                place[end] = b if shift else a
            contents = [1 << wire for wire in range(2 * m)]
            gates += _route_gates(network, contents, terms, qubits, move)
            bar.update()
    return Route(before, gates, [sites[site][position] for site in place for position in positions])


@lru_cache(maxsize=8)
def tabled_route(plan: RoutePlan, free_start: bool, seed: int) -> Route:
    """The gates of a plan whose moves are in the table, in the frames that cost least in all.

    ``free_start`` says that starting in any frame costs nothing.
    """
    use_rzz = plan.task.use_rzz
    sites, links = plan.region.sites, plan.region.links
    layout, moves = plan.schedule.layout.tolist(), plan.schedule.moves
    frames = FRAMES[len(sites[0])]
    # A stretch is a vertex's time between two of its moves. The first ones are the vertices.
    latest, place, slots = list(range(len(layout))), list(layout), []
    for index, (kind, a, b, u, v) in enumerate(moves):
        fresh = len(layout) + 2 * index
        slots.append((latest[u], latest[v], fresh, fresh + 1))
        latest[u], latest[v] = fresh, fresh + 1
        if kind != Kind.EDGE:
            place[u], place[v] = b, a
    extra = np.zeros((len(layout) + 2 * len(moves), len(frames)), dtype=np.int64)
    # A frame other than the label's own bits takes a CX, which the mixer often absorbs.
    extra[latest if free_start else [*range(len(layout)), *latest]] = [
        (GATE_COST - 1) * (3 in frame) for frame in frames
    ]
    wirings = [_wiring(plan, move) for move in moves]
    tables = {wiring: index for index, wiring in enumerate(dict.fromkeys(wirings))}
    costs = np.array([wiring.costs(use_rzz) for wiring in tables])
    chosen = choose_frames(
        np.array(slots), costs, np.array([tables[wiring] for wiring in wirings]), extra, seed
    )

    before, gates = _label_bits([sites[site] for site in layout], chosen[: len(layout)])
    for move, wiring, stretches in zip(moves, wirings, slots, strict=True):
        key = [order[chosen[s]] for order, s in zip(wiring.orders, stretches, strict=True)]
        gates += _route_gates(
            window_moves(wiring.window, use_rzz).circuits[move.kind, *key],
            wire_contents(wiring.window, frames[key[0]], frames[key[1]]),
            {} if move.kind == Kind.SWAP else edge_terms(wiring.window.m),
            links[move.a, move.b].qubits,
            move,
        )
    after, closing = _label_bits([sites[site] for site in place], chosen[latest])
    return Route(before, gates + closing, after)


class _Wiring(NamedTuple):
    """How a move lies in its window, which may take a site's two qubits in either order.

    ``orders`` renumbers the frames accordingly: for both vertices before the move, then after it.
    """

    window: Window
    kind: Kind
    orders: tuple[tuple[int, ...], ...]

    def costs(self, use_rzz: bool) -> IntArray:
        return window_moves(self.window, use_rzz).costs[self.kind][np.ix_(*self.orders)]


def _wiring(plan: RoutePlan, move: Move) -> _Wiring:
    window, qubits = plan.region.links[move.a, move.b]
    frames = FRAMES[window.m]
    same = tuple(range(len(frames)))
    flipped = tuple(frames.index(frame[::-1]) for frame in frames)
    on_a = same if plan.region.sites[move.a][0] == qubits[0] else flipped
    on_b = same if plan.region.sites[move.b][0] == qubits[window.m] else flipped
    after = (on_a, on_b) if move.kind == Kind.EDGE else (on_b, on_a)
    return _Wiring(window, move.kind, (on_a, on_b, *after))


def _label_bits(sites: list[Site], chosen: IntArray) -> tuple[list[int], list[RouteGate]]:
    """The qubit of each label bit, and the CXs between those bits and the chosen frames."""
    qubits, gates = [], []
    for site, index in zip(sites, chosen, strict=True):
        frame: Frame = FRAMES[len(site)][index]
        if 3 in frame:
            target = frame.index(3)
            gates.append(RouteGate("cx", (site[1 - target], site[target])))
            frame = tuple(3 ^ frame[1 - target] if parity == 3 else parity for parity in frame)
        qubits += [qubit for _, qubit in sorted(zip(frame, site, strict=True))]
    return qubits, gates


def _route_gates(
    network: list[WindowGate],
    contents: list[int],
    terms: dict[int, tuple[int, int]],
    qubits: tuple[int, ...],
    move: Move,
) -> list[RouteGate]:
    """A move's network with its rotations, on the qubits of its window."""
    edge = min(move.u, move.v), max(move.u, move.v)
    return [
        RouteGate(name, tuple(qubits[wire] for wire in wires), parities and edge, parities)
        for name, wires, parities in with_rotations(network, contents, terms)
    ]
