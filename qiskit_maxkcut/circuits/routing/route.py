"""Write a plan as gates on a chip's qubits, with moves from the table or from a search."""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numba import njit

from qiskit_maxkcut.circuits.routing.moves import (
    FRAMES,
    GATE_COST,
    Frame,
    Kind,
    WindowGate,
    combined,
    depths_after,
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
from qiskit_maxkcut.circuits.routing.schedule import Move
from qiskit_maxkcut.circuits.routing.search import RoutePlan
from qiskit_maxkcut.model.arrays import FloatArray, IntArray
from qiskit_maxkcut.model.progress import progress_bar

# At three qubits a site, a far wider beam than the first shortens a move by about 2%.
_WIDTHS = (300, 2000)
_FRAME_SWEEPS = 600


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
            ready.update(zip(qubits, depths_after(network, times), strict=True))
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
    orders = [_frame_orders(plan, move) for move in moves]
    tables = [window_moves(links[move.a, move.b].window, plan.task.use_rzz) for move in moves]
    costs = [
        table.costs[move.kind][np.ix_(*order)]
        for move, table, order in zip(moves, tables, orders, strict=True)
    ]
    chosen = _anneal_frames(np.array(slots), np.array(costs), extra, seed)

    before, gates = _label_bits([sites[site] for site in layout], chosen[: len(layout)])
    for move, table, order, stretches in zip(moves, tables, orders, slots, strict=True):
        window, qubits = links[move.a, move.b]
        key = [each[chosen[stretch]] for each, stretch in zip(order, stretches, strict=True)]
        contents = wire_contents(window, frames[key[0]], frames[key[1]])
        terms = {} if move.kind == Kind.SWAP else edge_terms(window.m)
        gates += _route_gates(table.circuits[move.kind, *key], contents, terms, qubits, move)
    after, closing = _label_bits([sites[site] for site in place], chosen[latest])
    return Route(before, gates + closing, after)


def _frame_orders(plan: RoutePlan, move: Move) -> list[list[int]]:
    """The table's number for each frame: of both vertices before a move, and then after it.

    They differ from the site's own where the window takes its two qubits in the other order.
    """
    window, qubits = plan.region.links[move.a, move.b]
    frames, orders = FRAMES[window.m], []
    for site, first_qubit in (move.a, qubits[0]), (move.b, qubits[window.m]):
        direction = 1 if plan.region.sites[site][0] == first_qubit else -1
        orders.append([frames.index(frame[::direction]) for frame in frames])
    return orders + (orders if move.kind == Kind.EDGE else orders[::-1])


def _anneal_frames(slots: IntArray, costs: IntArray, extra: IntArray, seed: int) -> IntArray:
    """The frame of each stretch, for a low total of ``costs[move]`` and ``extra[stretch]``.

    A move's cost is by the frames of its ``slots``: both vertices' stretches before it, then after.
    """
    users = np.full((len(extra), 2), -1)  # The move that ends each stretch, and that starts it.
    for side in (0, 1):
        users[slots[:, 2 * side : 2 * side + 2], side] = np.arange(len(slots))[:, None]
    frames, rng = np.zeros(len(extra), dtype=np.int64), np.random.default_rng(seed)
    for temperature in np.geomspace(3, 0.3, _FRAME_SWEEPS) if extra.shape[1] > 1 else ():
        # Gumbel noise makes the cheapest frame a draw from the Boltzmann distribution.
        noisy = extra + temperature * np.log(rng.standard_exponential(extra.shape))
        _cheapest_frames(frames, slots, users, costs, noisy)
    return frames


@njit(cache=True, nogil=True)
def _cheapest_frames(
    frames: IntArray, slots: IntArray, users: IntArray, costs: IntArray, extra: FloatArray
) -> None:
    for stretch in range(len(frames)):
        best, chosen = np.inf, 0
        for frame in range(extra.shape[1]):
            frames[stretch] = frame
            total = extra[stretch, frame]
            for side in range(2):
                move = users[stretch, side]
                if move >= 0:
                    s, t, u, v = slots[move, 0], slots[move, 1], slots[move, 2], slots[move, 3]
                    total += costs[move, frames[s], frames[t], frames[u], frames[v]]
            if total < best:
                best, chosen = total, frame
        frames[stretch] = chosen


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
