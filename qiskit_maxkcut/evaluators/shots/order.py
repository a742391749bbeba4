"""Choose the order of the mixers, which sets the size of the tensors that a shot needs.

A step is one vertex's mixer in one layer, with those of any later layers that give the vertex no
edge. It can come once that vertex and its neighbours have reached its layer. Vertices are
finished one by one, each step as late as it can be.
"""

import heapq
import math
import random
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qiskit_maxkcut.model import costs
from qiskit_maxkcut.model.arrays import IntArray

MixerStep = tuple[int, int]  # (layer, vertex)
# No search brings a tensor of this many entries within any machine's memory.
_HOPELESS = 2**48
# What the search may take: this share of the time that the shots would, within a limit.
_SEARCH_SHARE = 0.15
_MOST_SEARCH_SECONDS = 3.0


class Order(NamedTuple):
    """Steps, with the rough seconds and the most complex numbers held for one shot."""

    steps: list[MixerStep]
    seconds: float
    entries: float


def find_order(
    k: int, n: int, edges: IntArray, active: NDArray[np.bool_], shots: int, rival: float
) -> Order:
    """A cheap order, from a search that is brief beside the shots and ``rival`` seconds.

    ``active[layer, edge]`` says whether that phase table is applied. The same arguments always
    give the same order.
    """
    p = len(active)
    layers = [_neighbors(n, edges[row]) for row in active]
    histories = [[(t, v) for t in range(p) if not t or layers[t][v]] for v in range(n)]
    following = {step: later for history in histories for step, later in pairwise(history)}
    preceding = {later: step for step, later in following.items()}
    partners = {(t, v): [(t, w) for w in layers[t][v]] for history in histories for t, v in history}
    needs = {
        step: [preceding[each] for each in (step, *others) if each in preceding]
        for step, others in partners.items()
    }
    labels = {s: [*partners[s], following[s]] if s in following else partners[s] for s in partners}

    def order_of(vertices: list[int]) -> Order:
        return _priced(k, labels, _steps(needs, [histories[vertex][-1] for vertex in vertices]))

    neighbors = _neighbors(n, edges[active.any(axis=0)])
    starts = [_fewest_neighbors_first(k, neighbors), _breadth_first(neighbors)]
    vertices = min(starts, key=lambda start: order_of(start).seconds)
    best = current = order_of(vertices)
    rng, spent = random.Random(0), 0.0
    while n > 2 and best.seconds < math.inf:
        allowed = min(_SEARCH_SHARE * min(shots * best.seconds, rival), _MOST_SEARCH_SECONDS)
        spent += costs.SHOT_ORDER_TRIAL * len(labels)
        if spent > allowed:
            break
        moved = vertices.copy()
        moved.insert(rng.randrange(n), moved.pop(rng.randrange(n)))
        tried = order_of(moved)
        # Annealing: a somewhat dearer order is taken too, less often as time runs out.
        tolerance = 0.06 * (1 - spent / allowed) * rng.expovariate(1)
        if tried.seconds <= current.seconds * (1 + tolerance):
            vertices, current = moved, tried
            best = min(best, current, key=lambda order: order.seconds)
    return best


def _neighbors(n: int, edges: IntArray) -> list[list[int]]:
    neighbors: list[list[int]] = [[] for _ in range(n)]
    for u, v in edges.tolist():
        neighbors[u].append(v)
        neighbors[v].append(u)
    return neighbors


def _steps(
    needs: dict[MixerStep, list[MixerStep]], last_steps: list[MixerStep]
) -> dict[MixerStep, int]:
    """The place of each step, where each comes just after those that it needs."""
    places: dict[MixerStep, int] = {}
    waiting = [(step, False) for step in reversed(last_steps)]
    while waiting:
        step, is_ready = waiting.pop()
        if is_ready:
            places[step] = len(places)
        elif step not in places:
            waiting.append((step, True))
            waiting += [(earlier, False) for earlier in needs[step]]
    return places


def _priced(
    k: int, labels: dict[MixerStep, list[MixerStep]], places: dict[MixerStep, int]
) -> Order:
    """Follow the contraction on bit masks, where bit i is the label summed i steps from now."""
    steps = list(places)
    buckets: list[list[int]] = [[] for _ in steps]
    moved = held = most = 0
    for step, place in places.items():
        own = 0
        for other in labels[step]:
            if (distance := places[other] - place) > 0:
                own |= 1 << distance
        *smaller, largest = sorted(buckets[place], key=int.bit_count) or [0]
        for mask in smaller:
            own |= mask
        result = (own | largest) & ~1
        read = k ** largest.bit_count() + k ** (own | 1).bit_count()
        written = k ** result.bit_count()
        if written > _HOPELESS:
            return Order(steps, math.inf, math.inf)
        moved += read + written
        most = max(most, held + 2 * read + written)
        for mask in buckets[place]:
            held -= k ** mask.bit_count()
        if result:
            distance = (result & -result).bit_length() - 1
            buckets[place + distance].append(result >> distance)
            held += written
    return Order(steps, costs.SHOT_ENTRY * moved + costs.SHOT_MIXER * len(steps), most)


def _fewest_neighbors_first(k: int, neighbors: list[list[int]]) -> list[int]:
    """The minimum-degree order: a finished vertex makes its neighbours adjacent."""
    left = {vertex: set(others) for vertex, others in enumerate(neighbors)}
    heap, vertices = sorted((len(others), vertex) for vertex, others in left.items()), []
    while heap and k ** heap[0][0] <= _HOPELESS:
        degree, vertex = heapq.heappop(heap)
        if vertex in left and degree == len(left[vertex]):
            vertices.append(vertex)
            for other in (others := left.pop(vertex)):
                left[other] = (left[other] | others) - {other, vertex}
                heapq.heappush(heap, (len(left[other]), other))
    return vertices + list(left)


def _breadth_first(neighbors: list[list[int]]) -> list[int]:
    """One front that sweeps the graph, which suits deeper circuits."""
    vertices: list[int] = []
    seen: set[int] = set()
    for start in sorted(range(len(neighbors)), key=lambda vertex: len(neighbors[vertex])):
        reached = [] if start in seen else [start]
        seen.add(start)
        for vertex in reached:
            reached += [other for other in neighbors[vertex] if other not in seen]
            seen.update(neighbors[vertex])
        vertices += reversed(reached)
    return vertices
