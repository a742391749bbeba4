"""Turn paths into a sequence of moves: when each edge term is applied, and in which frames."""

from typing import NamedTuple

import numpy as np
from numba import njit

from qiskit_maxkcut.circuits.routing.moves import Kind
from qiskit_maxkcut.circuits.routing.swaps import Prices, seed_generator, uniform
from qiskit_maxkcut.model.arrays import FloatArray, IntArray

_ORDER_WORK = 3_000_000
_FRAME_SWEEPS = 600


class Move(NamedTuple):
    """A move on the link between sites a < b, which hold vertices u and v before it."""

    kind: Kind
    a: int
    b: int
    u: int
    v: int


class Schedule(NamedTuple):
    """Each vertex's first site, the moves in order, their total price and their longest chain."""

    layout: IntArray
    moves: list[Move]
    price: float
    span: float


def schedule_moves(paths: IntArray, edges: IntArray, prices: Prices, seed: int) -> Schedule:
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
    picks, span = _order(starts, sites, timing, len(options) - len(unmerged), tries, seed)
    moves = [flat[pick][0] for pick in picks]
    return Schedule(paths[:, 0], moves, float(timing[picks, 2].sum()), span)


@njit(cache=True, nogil=True)
def _order(
    starts: IntArray, sites: IntArray, timing: FloatArray, fixed: int, tries: int, seed: int
) -> tuple[IntArray, float]:
    """Hill-climb on the option and time of each move after the first ``fixed``."""
    seed_generator(seed)
    count = len(starts) - 1
    picks, order, times = starts[:-1].copy(), np.arange(count), np.empty(count)
    for move in range(count):
        times[move] = timing[picks[move], 0]
    ready = np.empty(sites.max() + 1)
    best = span = np.inf
    for attempt in range(tries + 1):
        move = min(fixed + int(uniform() * (count - fixed)), count - 1)
        old_pick, old_time = picks[move], times[move]
        if attempt < tries:
            picks[move] = starts[move] + int(uniform() * (starts[move + 1] - starts[move]))
            times[move] = timing[picks[move], 0] + uniform() * timing[picks[move], 1]
        for index in range(1, count):  # Insertion sort, as the order is nearly right.
            while index and times[order[index - 1]] > times[order[index]]:
                order[index - 1], order[index] = order[index], order[index - 1]
                index -= 1
        ready[:] = span = squares = 0.0
        for step in order:
            a, b = sites[picks[step], 0], sites[picks[step], 1]
            ready[a] = ready[b] = max(ready[a], ready[b]) + timing[picks[step], 2]
            span = max(span, ready[a])
            squares += ready[a] ** 2
        # The longest chain alone is too flat to climb.
        score = span + 2 * np.sqrt(squares / count)
        if score <= best + 0.3 * uniform() * (1 - attempt / (tries + 1)) ** 2:
            best = score
        else:
            picks[move], times[move] = old_pick, old_time
    for index in range(count):
        order[index] = picks[order[index]]
    return order, span


def choose_frames(
    slots: IntArray, costs: IntArray, tables: IntArray, extra: IntArray, seed: int
) -> IntArray:
    """The frames, one for each stretch of a vertex between its moves, that cost least in all.

    Args:
        slots: For each move, its four stretches: both vertices' before it, then after it.
        costs: Tables of cost by the frames of those four stretches.
        tables: The table of each move.
        extra: A further cost by stretch and frame.
        seed: The seed of the annealing.
    """
    users = np.full((len(extra), 2), -1)
    for side in (0, 1):
        users[slots[:, 2 * side : 2 * side + 2], side] = np.arange(len(slots))[:, None]
    temperatures = np.geomspace(3, 0.3, _FRAME_SWEEPS)
    return _anneal_frames(slots, users, costs, tables, extra, temperatures, seed)


@njit(cache=True, nogil=True)
def _anneal_frames(
    slots: IntArray,
    users: IntArray,
    costs: IntArray,
    tables: IntArray,
    extra: IntArray,
    temperatures: FloatArray,
    seed: int,
) -> IntArray:
    seed_generator(seed)
    count, choices = extra.shape
    frames = np.zeros(count, dtype=np.int64)
    for temperature in temperatures:
        for stretch in range(count):
            best, chosen = np.inf, 0
            for frame in range(choices):
                frames[stretch] = frame
                # Gumbel noise makes the least total a draw from the Boltzmann distribution.
                total = extra[stretch, frame] + temperature * np.log(-np.log(uniform()))
                for move in users[stretch]:
                    if move >= 0:
                        s, t, u, v = slots[move]
                        total += costs[tables[move], frames[s], frames[t], frames[u], frames[v]]
                if total < best:
                    best, chosen = total, frame
            frames[stretch] = chosen
    return frames
