"""Turn paths into a sequence of moves: each swap, and when each edge term is applied."""

from typing import NamedTuple

import numpy as np
import rustworkx as rx
from numba import njit

from qiskit_maxkcut.circuits.routing.moves import Kind
from qiskit_maxkcut.circuits.routing.swaps import Prices
from qiskit_maxkcut.model.arrays import FloatArray, IntArray

_ORDER_WORK = 3_000_000


class Move(NamedTuple):
    """A move on the link between sites a < b, which hold vertices u and v before it."""

    kind: Kind
    a: int
    b: int
    u: int
    v: int


class Schedule(NamedTuple):
    """Each vertex's first site, the moves in order, their price, and the critical path's."""

    layout: IntArray
    moves: list[Move]
    price: float
    span: float


def schedule_moves(
    paths: IntArray, edges: IntArray, prices: Prices, rng: np.random.Generator
) -> Schedule:
    """Merge edge terms into swaps where possible, and time the others for a short circuit."""
    unmerged = dict.fromkeys(map(tuple, edges.tolist()))
    # Each move has options of (move, earliest time, spread of times, price).
    options: list[list[tuple[Move, float, float, float]]] = []
    occupants = np.argsort(paths, axis=0)
    for layer, u in np.argwhere((paths[:, :-1] < paths[:, 1:]).T).tolist():
        a, b = paths[u, layer : layer + 2].tolist()
        v = int(occupants[b, layer])
        kind, price = Kind.SWAP, prices.swap[a, b]
        if (edge := (min(u, v), max(u, v))) in unmerged:
            del unmerged[edge]
            kind, price = Kind.EDGE_AND_SWAP, price + prices.merged[a, b]
        options.append([(Move(kind, a, b, u, v), layer + 1, 0, price)])
    for u, v in unmerged:
        price_at = np.where(
            prices.hops[paths[u], paths[v]] == 1, prices.edge[paths[u], paths[v]], np.inf
        )
        options.append([])
        for time in np.flatnonzero(price_at == price_at.min()).tolist():
            (a, first), (b, second) = sorted([(int(paths[u, time]), u), (int(paths[v, time]), v)])
            move = Move(Kind.EDGE, a, b, first, second)
            options[-1].append((move, time + 0.01, 0.98, price_at[time]))
    flat = [option for group in options for option in group]
    starts = np.cumsum([0, *map(len, options)])
    sites = np.array([(option[0].a, option[0].b) for option in flat])
    timing = np.array([option[1:] for option in flat], dtype=float)
    tries = min(100 * len(unmerged), _ORDER_WORK // len(options))
    picks, order, draws = starts[:-1].copy(), np.arange(len(options)), rng.random((tries + 1, 4))
    state = picks, timing[picks, 0], order, np.empty(len(paths))
    if paths.shape[1] == 1:  # Without swaps, the edges of one colour go together.
        state[1][:], draws = _edge_colours(edges), draws[:1]
    draws[:, 3] *= 0.3 * prices.swap.min()  # How much worse an accepted step may be, at first.
    span = _shorten(*state, starts, sites, timing, len(options) - len(unmerged), draws)
    moves = [flat[pick][0] for pick in picks[order]]
    return Schedule(paths[:, 0], moves, float(timing[picks, 2].sum()), span)


def _edge_colours(edges: IntArray) -> list[int]:
    graph: rx.PyGraph = rx.PyGraph()
    graph.extend_from_edge_list([(u, v) for u, v in edges.tolist()])
    colour = (
        rx.graph_bipartite_edge_color if rx.is_bipartite(graph) else rx.graph_misra_gries_edge_color
    )
    colours = colour(graph)
    return [colours[edge] for edge in range(len(edges))]


@njit(cache=True, nogil=True)
def _shorten(
    picks: IntArray,
    times: FloatArray,
    order: IntArray,
    ready: FloatArray,
    starts: IntArray,
    sites: IntArray,
    timing: FloatArray,
    fixed: int,
    draws: FloatArray,
) -> float:
    """Anneal the link and time of each move after the first ``fixed``. Return the critical path."""
    count, tries, best, span = len(picks), len(draws) - 1, np.inf, np.inf
    for attempt in range(tries + 1):
        move = count - 1 - int(draws[attempt, 0] * (count - fixed))
        old_pick, old_time = picks[move], times[move]
        if attempt < tries:
            picks[move] = starts[move] + int(draws[attempt, 1] * (starts[move + 1] - starts[move]))
            times[move] = timing[picks[move], 0] + draws[attempt, 2] * timing[picks[move], 1]
        for index in range(1, count):  # Insertion sort, as the order is nearly right.
            while index and times[order[index - 1]] > times[order[index]]:
                order[index - 1], order[index] = order[index], order[index - 1]
                index -= 1
        for site in range(len(ready)):
            ready[site] = 0.0
        span = squares = 0.0
        for step in range(count):
            pick = picks[order[step]]
            a, b = sites[pick, 0], sites[pick, 1]
            end = (ready[a] if ready[a] > ready[b] else ready[b]) + timing[pick, 2]
            ready[a] = ready[b] = end
            span, squares = end if end > span else span, squares + end * end
        # Most changes leave the critical path as it is, so the other moves' ends count too.
        score, left = span + 2 * np.sqrt(squares / count), 1 - attempt / (tries + 1)
        if score <= best + draws[attempt, 3] * left * left:
            best = score
        else:
            picks[move], times[move] = old_pick, old_time
    return span
