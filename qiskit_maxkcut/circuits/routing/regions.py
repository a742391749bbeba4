"""Choose the part of a chip to use, and divide it into one site for each vertex."""

import heapq
import random
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import floyd_warshall

from qiskit_maxkcut.circuits.routing import moves
from qiskit_maxkcut.circuits.routing.hardware import Chip
from qiskit_maxkcut.model.arrays import FloatArray

Site = tuple[int, ...]

# About how many two-qubit gates a qubit sees in a layer, which weighs readout against couplers.
_GATES_PER_QUBIT = 15
_BRIDGE_LENGTH = 1.4


class Link(NamedTuple):
    """Two neighbouring sites: their window, and the qubit of each of its wires."""

    window: moves.Window | None
    qubits: tuple[int, ...]


@dataclass(frozen=True)
class Region:
    """Sites of m coupled qubits, and the links between sites a < b."""

    sites: list[Site]
    links: dict[tuple[int, int], Link]

    @cached_property
    def is_line(self) -> bool:
        """Whether each site is linked to the next."""
        return all((a, a + 1) in self.links for a in range(len(self.sites) - 1))

    @cached_property
    def distances(self) -> FloatArray:
        """How far apart sites are, in units of a direct link."""
        lengths = np.zeros((len(self.sites),) * 2)
        for (a, b), link in self.links.items():
            bridged = len(link.qubits) > 2 * len(self.sites[0])
            lengths[a, b] = _BRIDGE_LENGTH if bridged else 0.6 if link.window is moves.LADDER else 1
        return floyd_warshall(lengths, directed=False)


def candidate_regions(chip: Chip, size: int, m: int, count: int, seed: int) -> list[Region]:
    """Up to ``count`` compact regions of ``size`` sites, best first, then a line if one is found.

    Compact regions suit most graphs; a line suits paths and dense graphs.
    """
    rng = random.Random(seed)
    starts = list(chip.couplers)
    tries = max(40, min(400, 12_000 // size))
    chosen = []
    for line in (False, True):
        grown = (_grow(chip, rng.choice(starts), size, m, line, rng) for _ in range(tries))
        distinct = {frozenset(map(frozenset, sites)): sites for sites in grown if sites}
        regions = [Region(sites, _links(chip, sites)) for sites in distinct.values()]
        if line:
            lines = [region for region in regions if region.is_line]
            chosen += sorted(lines, key=lambda region: _noise(chip, region))[:1]
        else:
            regions.sort(key=lambda region: region.distances.mean() * _noise(chip, region) ** 0.25)
            chosen += regions[:count]
    return chosen


def _grow(
    chip: Chip, start: int, size: int, m: int, line: bool, rng: random.Random
) -> list[Site] | None:
    """Add sites next to those already there: nearest ``start`` first, or after the latest."""
    distance = chip.distances[start].tolist()
    caution = rng.random() * 0.5 / chip.median_error
    taken: set[int] = set()
    sites: list[Site] = []

    def penalty(a: int, b: int) -> float:
        error = chip.couplers[a][b] + chip.readout_errors[b] / _GATES_PER_QUBIT
        return distance[b] * (not line) + caution * error + 2 * rng.random()

    frontier = [(0.0, start)]
    while frontier and len(sites) < size:
        site = [heapq.heappop(frontier)[1]]
        if site[0] in taken:
            continue
        while len(site) < m:
            free = [q for q in chip.couplers[site[-1]] if q not in taken and q not in site]
            if not free:
                break
            site.append(min(free, key=lambda qubit: penalty(site[-1], qubit)))
        else:
            taken.update(site)
            sites.append(tuple(site))
            if line:
                frontier.clear()
            for a in site[-1:] if line else site:
                for b in chip.couplers[a].keys() - taken:
                    heapq.heappush(frontier, (penalty(a, b), b))
    return sites if len(sites) == size else None


def _links(chip: Chip, sites: list[Site]) -> dict[tuple[int, int], Link]:
    m = len(sites[0])
    owner = {qubit: index for index, site in enumerate(sites) for qubit in site}
    links: dict[tuple[int, int], Link] = {}

    def join(a: int, b: int, *bridge: int) -> None:
        if owner[a] >= owner[b] or (owner[a], owner[b]) in links:
            return
        # A window's first wire on each side is the qubit that the link leaves from.
        first, second = ([q, *(r for r in sites[owner[q]] if r != q)] for q in (a, b))
        window = None
        if m == 1:
            window = moves.BRIDGED_PAIR if bridge else moves.PAIR
        elif m == 2 and bridge:
            window = moves.BRIDGED_PATH
        elif m == 2:
            window = moves.LADDER if second[1] in chip.couplers[first[1]] else moves.PATH
        links[owner[a], owner[b]] = Link(window, (*first, *second, *bridge))

    idle = set()
    for a in owner:
        for b in chip.couplers[a]:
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


def _noise(chip: Chip, region: Region) -> float:
    """The mean error that a two-qubit gate brings in this region, with its share of readout."""
    qubits = {qubit for site in region.sites for qubit in site}
    errors = [error for a in qubits for b, error in chip.couplers[a].items() if b in qubits]
    readout = chip.readout_errors[list(qubits)].sum() / len(qubits) / _GATES_PER_QUBIT
    return sum(errors) / max(len(errors), 1) + readout + 1e-9
