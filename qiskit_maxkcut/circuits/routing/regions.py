"""Choose the part of a chip to use, and divide it into one site for each vertex."""

import heapq
import random
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, cycle
from typing import NamedTuple

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.transpiler import PropertySet
from qiskit.transpiler.passes import VF2Layout
from scipy.sparse.csgraph import floyd_warshall

from qiskit_maxkcut.circuits.routing import moves
from qiskit_maxkcut.circuits.routing.hardware import Chip

Site = tuple[int, ...]

# About how many two-qubit gates a qubit sees in a layer, which weighs readout against couplers.
_GATES_PER_QUBIT = 15
_BRIDGE_LENGTH = 1.4
# Regions are ranked by their qubits first, and only this many by their links, which takes longer.
_SHORTLIST = 60
# Many short searches for an embedding find more, and quieter ones, than a long one does.
_SHORT_SEARCH = {"call_limit": 3000, "max_trials": -1}


class Link(NamedTuple):
    """Two neighbouring sites: their window, and the qubit of each of its wires."""

    window: moves.Window
    qubits: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Region:
    """Sites on a chip, each a path of coupled qubits, and whether the table gives their moves."""

    chip: Chip
    sites: list[Site]
    tabled: bool

    @cached_property
    def links(self) -> dict[tuple[int, int], Link]:
        """The link of each two neighbouring sites a < b."""
        return (_tabled_links if self.tabled else _direct_links)(self.chip, self.sites)

    @cached_property
    def noise(self) -> float:
        """The mean error that a two-qubit gate brings here, with its share of readout."""
        qubits, chip = {qubit for site in self.sites for qubit in site}, self.chip
        errors = [error for a in qubits for b, error in chip.couplers[a].items() if b in qubits]
        readout = sum(chip.readout_errors[q] for q in qubits) / len(qubits) / _GATES_PER_QUBIT
        return sum(errors) / max(len(errors), 1) + readout + 1e-9

    def mean_distance(self) -> float:
        """How far apart its sites are. A link is shorter the more couplers it has."""
        m, lengths = len(self.sites[0]), np.full((len(self.sites),) * 2, np.inf)
        for (a, b), (window, qubits) in self.links.items():
            bridged, across = len(qubits) > 2 * m, len(window.couplers) - 2 * (m - 1)
            lengths[a, b] = lengths[b, a] = _BRIDGE_LENGTH if bridged else across**-0.7
        return float(floyd_warshall(lengths).mean())


def compact_regions(chip: Chip, task: moves.Interactions, seed: int) -> list[Region]:
    """Regions with a site for each vertex, the most compact and quiet first."""
    rng, starts = random.Random(seed), list(chip.couplers)
    tries = max(40, min(400, 12_000 // task.size))
    grown = (_grow(chip, rng.choice(starts), task.size, task.m, rng) for _ in range(tries))
    distinct = {frozenset(map(frozenset, sites)): sites for sites in grown if sites}

    def spread(region: Region) -> float:
        qubits = np.ravel(region.sites)
        return float(chip.distances[qubits[:, None], qubits].mean() * region.noise**0.25)

    regions = sorted((Region(chip, sites, task.tabled) for sites in distinct.values()), key=spread)
    return sorted(regions[:_SHORTLIST], key=lambda each: each.mean_distance() * each.noise**0.25)


def embedded_region(chip: Chip, task: moves.Interactions, seed: int) -> Region | None:
    """A quiet region in which the sites of each edge's ends are linked, if one is found."""
    size, m = task.size, task.m
    # A vertex's edges leave from the two ends of its site, and then from the qubits between.
    ports = [cycle([m * v, *range(m * v + m - 1, m * v, -1)]) for v in range(size)]
    return _embedded(chip, task, [(next(ports[u]), next(ports[v])) for u, v in task.edges], seed)


def stacked_region(chip: Chip, task: moves.Interactions, seed: int) -> Region | None:
    """Straight sites side by side in the fewest stacks, as a square lattice has room for."""
    size, m = task.size, task.m
    for stacks in range(1, 5 if m > 1 else 1):
        rows = -(-size // stacks)
        pairs = [(q, q + m) for q in range(m * size - m) if (q // m + 1) % rows]
        pairs += [(m * v + m - 1, m * (v + rows)) for v in range(size - rows)]
        if region := _embedded(chip, task, pairs, seed):
            return region
    return None


def _embedded(
    chip: Chip, task: moves.Interactions, pairs: list[tuple[int, int]], seed: int
) -> Region | None:
    """Sites in which these pairs are coupled. Qubit b of site i has the number m·i + b."""
    size, m = task.size, task.m
    pattern = QuantumCircuit(size * m, size * m)
    pairs = pairs + [(q, q + 1) for q in range(size * m) if (q + 1) % m]
    degrees = sorted(np.bincount(np.ravel(pairs), minlength=size * m), reverse=True)
    offered = sorted(map(len, chip.couplers.values()), reverse=True)
    if len(degrees) > len(offered) or np.greater(degrees, offered[: len(degrees)]).any():
        return None
    pattern.cz(*zip(*pairs, strict=True))
    pattern.measure(pattern.qubits, pattern.clbits)
    found = []
    for restart in range(2 + (size * m) ** 2 // 60):
        search = VF2Layout(target=chip.target, seed=seed + restart, **_SHORT_SEARCH)
        search(pattern, outcome := PropertySet())
        if layout := outcome["layout"]:
            found.append([layout[qubit] for qubit in pattern.qubits])

    def error(on: list[int]) -> float:
        readout = sum(chip.readout_errors[qubit] for qubit in on) / _GATES_PER_QUBIT
        return readout + sum(chip.couplers[on[a]][on[b]] for a, b in pairs)

    sites = np.reshape(min(found, key=error, default=[]), (-1, m)).tolist()
    return Region(chip, [*map(tuple, sites)], task.tabled) if sites else None


def _grow(chip: Chip, start: int, size: int, m: int, rng: random.Random) -> list[Site] | None:
    """Add sites next to those already there, nearest to ``start`` first, with random biases."""
    distance, couplers = chip.distances[start].tolist(), chip.couplers
    error_weight, side_bonus = rng.random() * 0.5 / chip.median_error, 4 * rng.random()
    taken: set[int] = set()
    sites: list[Site] = []

    def penalty(a: int, b: int) -> float:
        error = couplers[a][b] + chip.readout_errors[b] / _GATES_PER_QUBIT
        return distance[b] + error_weight * error + 2 * rng.random()

    frontier = [(0.0, start)]
    while frontier and len(sites) < size:
        site = [heapq.heappop(frontier)[1]]
        if site[0] in taken:
            continue
        while len(site) < m:
            # A site that runs alongside earlier ones shares more couplers with them.
            free = [
                (penalty(site[-1], q) - side_bonus * (not taken.isdisjoint(couplers[q])), q)
                for q in couplers[site[-1]]
                if q not in taken and q not in site
            ]
            if not free:
                break
            site.append(min(free)[1])
        else:
            taken.update(site)
            # Sites that lie side by side then mostly run the same way.
            sites.append(tuple(site if site[0] < site[-1] else site[::-1]))
            for a in site:
                for b in couplers[a].keys() - taken:
                    heapq.heappush(frontier, (penalty(a, b), b))
    return sites if len(sites) == size else None


def _direct_links(chip: Chip, sites: list[Site]) -> dict[tuple[int, int], Link]:
    """A link for each two sites that touch, with all the couplers among their qubits."""
    owner = {qubit: index for index, site in enumerate(sites) for qubit in site}
    touching = {(owner[a], owner.get(b, -1)) for a in owner for b in chip.couplers.get(a, ())}
    links = {}
    for a, b in sorted(pair for pair in touching if pair[0] < pair[1]):
        qubits = sites[a] + sites[b]
        pairs = combinations(range(len(qubits)), 2)
        couplers = tuple((i, j) for i, j in pairs if qubits[j] in chip.couplers[qubits[i]])
        links[a, b] = Link(moves.Window("", len(sites[a]), couplers), qubits)
    return links


def _tabled_links(chip: Chip, sites: list[Site]) -> dict[tuple[int, int], Link]:
    """A link for each two sites that touch, or that an idle qubit bridges."""
    m = len(sites[0])
    owner = {qubit: index for index, site in enumerate(sites) for qubit in site}
    links: dict[tuple[int, int], Link] = {}

    def join(a: int, b: int, *bridge: int) -> None:
        if owner[a] >= owner[b] or (owner[a], owner[b]) in links:
            return
        # A window's first wire on each side is the qubit that the link leaves from.
        first, second = ([q, *(r for r in sites[owner[q]] if r != q)] for q in (a, b))
        if m == 1:
            window = moves.BRIDGED_PAIR if bridge else moves.PAIR
        elif bridge:
            window = moves.BRIDGED_PATH
        else:
            window = moves.LADDER if second[1] in chip.couplers[first[1]] else moves.PATH
        links[owner[a], owner[b]] = Link(window, (*first, *second, *bridge))

    idle = set()
    for a in owner:
        for b in chip.couplers.get(a, ()):
            if b in owner:
                join(a, b)
            else:
                idle.add(b)
    for bridge in sorted(idle):
        # A bridge is never needed, so a poor one is not worth having.
        limit = 5 * chip.median_error
        ends = [q for q, error in chip.couplers[bridge].items() if q in owner and error <= limit]
        for a, b in combinations(sorted(ends, key=owner.__getitem__), 2):
            join(a, b, bridge)
    return links
