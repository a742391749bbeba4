"""Find a layout and layers of swaps under which the ends of every edge meet at some time.

Edge terms commute, so it does not matter when or in which order they meet. Each vertex has a
*path*, the site that it is on after each layer of swaps. Annealing exchanges a stretch of two
paths, which adds, drops or moves a swap or changes the layout. So both improve together.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from qiskit_maxkcut.model.arrays import FloatArray, IntArray


class Prices(NamedTuple):
    """What moves cost, by pair of sites."""

    links: IntArray  # The pairs that are linked.
    swap: FloatArray
    edge: FloatArray  # For a pair that is not linked, a penalty that grows with distance.
    merged: FloatArray  # What an edge term adds to the price of a swap of its two ends.
    hops: IntArray  # The number of links between two sites.


def anneal_paths(
    paths: IntArray,
    edges: IntArray,
    prices: Prices,
    temperatures: FloatArray,
    proposals: int,
    rng: np.random.Generator,
) -> None:
    """Improve ``paths[vertex, time]`` in place, with ``proposals`` tries at each temperature.

    Temperatures are in units of the cheapest swap.
    """
    ends = np.concatenate([edges, edges[:, ::-1]])
    order = np.argsort(ends[:, 0], kind="stable")
    starts = np.searchsorted(ends[order, 0], np.arange(len(paths) + 1))
    here, there = paths[edges.T]
    crossed = (here[:, 1:] == there[:, :-1]) & (there[:, 1:] == here[:, :-1])
    offers = prices.edge[here, there]
    offers[:, 1:][crossed] = prices.merged[here, there][:, 1:][crossed]
    state = paths, np.argsort(paths, axis=0), offers.min(axis=1), np.empty(len(edges))
    graph = starts, ends[order, 1], order % len(edges)
    tables = prices.links, prices.swap, prices.edge, prices.merged
    for temperature in (temperatures * prices.swap.min()).tolist():
        draws = rng.random((proposals, 5), dtype=np.float32)
        _sweep(*state, *graph, *tables, draws, temperature)  # type: ignore[arg-type]


# The kernels of routing allocate nothing, call nothing and are handed their random numbers. Each of
# those would add much to the time that they take to compile on first use.
@njit(cache=True, nogil=True)
def _sweep(
    paths: IntArray,
    occupants: IntArray,
    paid: FloatArray,
    trial: FloatArray,
    starts: IntArray,
    neighbors: IntArray,
    edge_ids: IntArray,
    links: IntArray,
    swap: FloatArray,
    edge: FloatArray,
    merged: FloatArray,
    draws: np.ndarray,
    temperature: float,
) -> None:
    """Try an exchange of two paths for each row of ``draws``. ``paid`` is each edge's price."""
    size, times = paths.shape
    for row in range(len(draws)):
        kind, start, stop, change = draws[row, 0], 0, times, 0.0
        if times == 1 or kind < 0.1:  # Any two vertices change places in the layout.
            x, y = int(draws[row, 1] * size), int(draws[row, 2] * size)
        else:
            time, link = int(draws[row, 1] * (times - 1)), int(draws[row, 2] * len(links))
            x, y = occupants[links[link, 0], time], occupants[links[link, 1], time]
            if kind < 0.35:
                stop = time + 1
            elif kind < 0.6:
                start = time + 1
            elif kind > 0.7:  # A short exchange, which mostly moves a swap in time.
                start, stop = time + 1, time + 2 + int(draws[row, 3] * draws[row, 3] * 4)
                if stop >= times:
                    continue
        # Each end of the exchange adds a swap where both vertices rest, or drops one of the two.
        for time in (start, stop):
            if 0 < time < times:
                a, b = paths[x, time - 1], paths[y, time - 1]
                if paths[x, time] == b and paths[y, time] == a:
                    change -= swap[a, b]
                else:
                    change += swap[a, b] if paths[x, time] == a and paths[y, time] == b else np.inf
        if x == y or change == np.inf:
            continue
        for time in range(start, stop):
            paths[x, time], paths[y, time] = paths[y, time], paths[x, time]
        for u in (x, y):
            for slot in range(starts[u], starts[u + 1]):
                v, best, last_a, last_b = neighbors[slot], np.inf, -1, -1
                if u == y and v == x:
                    continue
                for time in range(times):
                    a, b = paths[u, time], paths[v, time]
                    offer = merged[a, b] if a == last_b and b == last_a else edge[a, b]
                    best, last_a, last_b = offer if offer < best else best, a, b
                trial[edge_ids[slot]] = best
                change += best - paid[edge_ids[slot]]
        if change > 0 and draws[row, 4] >= np.exp(-change / temperature):
            for time in range(start, stop):
                paths[x, time], paths[y, time] = paths[y, time], paths[x, time]
            continue
        for u in (x, y):
            for slot in range(starts[u], starts[u + 1]):
                paid[edge_ids[slot]] = trial[edge_ids[slot]]
            for time in range(start, stop):
                occupants[paths[u, time], time] = u


def complete_paths(paths: IntArray, edges: IntArray, prices: Prices) -> IntArray:
    """Append layers of swaps, greedily, until the ends of every edge have met."""
    hops = prices.hops
    waiting = edges[hops[paths[edges[:, 0]], paths[edges[:, 1]]].min(axis=1) > 1]
    layers = list(paths.T)
    a, b = prices.links.T
    while len(waiting):
        place = layers[-1].copy()
        ends = place[waiting]
        # pull[s, t]: how far the vertex on site s would be from its waiting partners, were it on t.
        nearness = 1 / hops[ends[:, 0], ends[:, 1]] ** 2
        pull = np.zeros(hops.shape)
        for side in (0, 1):
            np.add.at(pull, ends[:, side], nearness[:, None] * hops[ends[:, 1 - side]])
        gains = pull[a, a] + pull[b, b] - pull[a, b] - pull[b, a]
        # The nearest pair always comes a step closer, so the loop ends.
        here, there = ends[nearness.argmax()]
        closer = np.flatnonzero((hops[here] == 1) & (hops[there] < hops[here, there]))[0]
        destination = np.arange(len(hops))
        destination[here], destination[closer] = closer, here
        busy = {here, there, closer}
        for link in np.argsort(-gains, kind="stable")[: np.count_nonzero(gains > 1e-9)]:
            if busy.isdisjoint((a[link], b[link])):
                busy.update((a[link], b[link]))
                destination[a[link]], destination[b[link]] = b[link], a[link]
        layers.append(destination[place])
        waiting = waiting[hops[destination[ends[:, 0]], destination[ends[:, 1]]] > 1]
    return np.ascontiguousarray(np.array(layers).T)


def line_network(size: int) -> IntArray:
    """Paths on a line of sites under which every two vertices swap once."""
    layers = [np.arange(size)]
    for time in range(size):
        place = layers[-1]
        layers.append(np.clip(place + 1 - 2 * ((place + time) % 2), 0, size - 1))
    return np.ascontiguousarray(np.array(layers).T)
