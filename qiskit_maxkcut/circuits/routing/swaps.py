"""Find a layout and layers of swaps under which the ends of every edge meet at some time.

Edge terms commute, so it does not matter when or in which order they meet. A plan is each vertex's
path through the sites over time, and annealing reshapes two paths at a time. One exchange of
paths adds, drops or moves a swap, or changes the layout, so layout and route improve together.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from qiskit_maxkcut.model.arrays import FloatArray, IntArray


class Prices(NamedTuple):
    """What things cost, by pair of sites, in units of the cheapest swap.

    Attributes:
        links: The linked pairs of sites.
        swap: A swap on a link.
        edge: An edge term on a link; for other pairs, a penalty that grows with distance.
        merged: What an edge term adds to a swap of its own ends.
        hops: The number of links between two sites.
    """

    links: IntArray
    swap: FloatArray
    edge: FloatArray
    merged: FloatArray
    hops: IntArray


@njit(cache=True, nogil=True)
def seed_generator(seed: int) -> None:
    """Seed this thread's generator in compiled code, which is not NumPy's global one."""
    np.random.seed(seed)  # noqa: NPY002


@njit(cache=True, nogil=True)
def uniform() -> float:
    """A draw from [0, 1) by that generator."""
    return np.random.random()  # noqa: NPY002


@njit(cache=True, nogil=True, inline="always")
def _edge_price(paths: IntArray, u: int, v: int, prices: Prices) -> float:
    best = prices.edge[paths[u, 0], paths[v, 0]]
    for time in range(1, paths.shape[1]):
        a, b = paths[u, time], paths[v, time]
        if a == paths[v, time - 1] and b == paths[u, time - 1]:
            best = min(best, prices.merged[a, b])
        else:
            best = min(best, prices.edge[a, b])
    return best


@njit(cache=True, nogil=True, inline="always")
def _toggle_price(paths: IntArray, x: int, y: int, layer: int, prices: Prices) -> float:
    """The price of adding or dropping a swap of x and y in a layer; infinite if impossible."""
    a, b = paths[x, layer], paths[y, layer]
    if paths[x, layer + 1] == a and paths[y, layer + 1] == b:
        return prices.swap[a, b]
    if paths[x, layer + 1] == b and paths[y, layer + 1] == a:
        return -prices.swap[a, b]
    return np.inf


@njit(cache=True, nogil=True, inline="always")
def _exchange(paths: IntArray, x: int, y: int, start: int, stop: int) -> None:
    for time in range(start, stop):
        paths[x, time], paths[y, time] = paths[y, time], paths[x, time]


@njit(cache=True, nogil=True)
def anneal_paths(
    paths: IntArray,
    adjacency: tuple[IntArray, IntArray, IntArray],
    prices: Prices,
    temperatures: FloatArray,
    proposals: int,
    seed: int,
) -> None:
    """Improve ``paths[vertex, time]`` in place, with ``proposals`` tries at each temperature."""
    seed_generator(seed)
    starts, neighbors, edge_ids = adjacency
    size, times = paths.shape
    occupant = np.empty((times, size), dtype=np.int64)
    price = np.empty(len(neighbors))
    trial = np.empty(len(neighbors))
    for u in range(size):
        for time in range(times):
            occupant[time, paths[u, time]] = u
        for slot in range(starts[u], starts[u + 1]):
            price[edge_ids[slot]] = _edge_price(paths, u, neighbors[slot], prices)
    for temperature in temperatures:
        for _ in range(proposals):
            draw = uniform()
            if times == 1 or draw < 0.1:
                x, y = int(uniform() * size), int(uniform() * size)
                start, stop, change = 0, times, 0.0
            else:
                layer = int(uniform() * (times - 1))
                link = int(uniform() * len(prices.links))
                x = occupant[layer, prices.links[link, 0]]
                y = occupant[layer, prices.links[link, 1]]
                change = _toggle_price(paths, x, y, layer, prices)
                if change == np.inf:
                    continue
                if draw < 0.35:
                    start, stop = 0, layer + 1
                elif draw < 0.6:
                    start, stop = layer + 1, times
                elif draw < 0.7:
                    start, stop, change = 0, times, 0.0
                else:  # A second toggle nearby, which mostly moves a swap in time.
                    other = layer + 1 + int(uniform() ** 2 * 4)
                    if other >= times - 1:
                        continue
                    change += _toggle_price(paths, x, y, other, prices)
                    start, stop = layer + 1, other + 1
            if x == y or change == np.inf:
                continue
            _exchange(paths, x, y, start, stop)
            for u in (x, y):
                for slot in range(starts[u], starts[u + 1]):
                    if u == y and neighbors[slot] == x:
                        continue
                    edge = edge_ids[slot]
                    trial[edge] = _edge_price(paths, u, neighbors[slot], prices)
                    change += trial[edge] - price[edge]
            if change > 0 and uniform() >= np.exp(-change / temperature):
                _exchange(paths, x, y, start, stop)
                continue
            for u in (x, y):
                for slot in range(starts[u], starts[u + 1]):
                    price[edge_ids[slot]] = trial[edge_ids[slot]]
                for time in range(start, stop):
                    occupant[time, paths[u, time]] = u


def complete_paths(paths: IntArray, edges: IntArray, prices: Prices) -> IntArray:
    """Append layers of swaps, greedily, until the ends of every edge have met."""
    hops = prices.hops
    waiting = edges[hops[paths[edges[:, 0]], paths[edges[:, 1]]].min(axis=1) > 1]
    layers = list(paths.T)
    a, b = prices.links.T
    while len(waiting):
        place = layers[-1].copy()
        ends = place[waiting]
        # pull[s, t]: how far the vertex on site s would be from its waiting partners on site t.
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
