"""Search for a short *parity network*: CX gates that bring given parities onto single qubits.

This one search writes the moves that are too many for a table, and fits mixers to a site.

A parity is followed as the mask of the wires whose contents add up to it. A CX changes every mask
in the same way, and a parity can be rotated when its mask has one bit. The fewest gates that one
mask still needs are known exactly, and their sum over all masks guides a beam search.
"""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import TypeVar

import numpy as np

from qiskit_maxkcut.circuits.routing.moves import Window, WindowGate
from qiskit_maxkcut.model.arrays import IntArray

Tag = TypeVar("Tag")

# Beyond these the search is too slow: qubits in a site, and rotations in an edge term.
WIDEST_SITE, MOST_TERMS = 6, 256
# A mask's entry holds its cost above these bits, and a random number in them. So one sum gives both
# the cost of a state and a hash of it.
_HASH_BITS, _HASH_RANGE = 40, 2**26
# The cost of one gate or layer, in whole numbers.
_GATE, _UNREACHED = 8, 1000


class NoNetworkError(Exception):
    """No network was found, so the circuit is left to Qiskit."""


def find_network(
    window: Window,
    use_rzz: bool,
    rotated: Iterable[int],
    goals: Sequence[tuple[int, int]],
    ready: Sequence[int],
    widths: Iterable[int],
) -> list[WindowGate]:
    """Few gates on a window's couplers that rotate some parities and deliver others.

    Args:
        window: The wires and couplers.
        use_rzz: Whether an RZZ may rotate the sum of two coupled wires.
        rotated: The masks of the parities that must each pass through one wire, or such an RZZ.
        goals: Pairs of masks: a parity, and the wires that it must be a sum of in the end.
        ready: The layer in which each wire becomes free.
        widths: How many networks to keep at each length, tried in turn until one succeeds.
    """
    gates = [gate for gate in window.steps if use_rzz or not gate.is_rzz]
    places = list(dict.fromkeys([0, *(wires for _, wires in goals)]))
    size = 2**window.num_wires
    tables = [_tables(window, use_rzz, wires) for wires in places]
    following = np.concatenate([table[0] + size * row for row, table in enumerate(tables)])
    entries = np.concatenate([table[1] for table in tables])
    # Each gate towards a rotation moves about half of the goals further off, so it weighs more.
    entries[:size] *= 1 + len(goals) // 2
    masks = [mask for mask in rotated if mask.bit_count() > 1]
    if not masks and not any(mask & ~wires for mask, wires in goals):
        return []
    masks += [mask + size * places.index(wires) for mask, wires in goals]
    longest = 20 + window.num_wires**2 + 3 * sum(mask < size for mask in masks)
    for width in widths:
        if found := _beam_search(gates, following, entries, masks, ready, width, longest):
            return found
    raise NoNetworkError


def _beam_search(
    gates: list[WindowGate],
    following: IntArray,
    entries: IntArray,
    masks: list[int],
    ready: Sequence[int],
    width: int,
    longest: int,
) -> list[WindowGate] | None:
    """Add one gate at a time to the ``width`` best networks, until one costs nothing."""
    firsts, seconds = np.array(gates)[:, 1:].T
    beam, times = np.array(masks)[:, None], np.array([ready])
    history: list[IntArray] = []
    recent = np.zeros(0, dtype=np.int64)
    while len(history) < longest and beam.size:
        totals = entries[beam].sum(axis=0).ravel()
        ends = (np.maximum(times[:, firsts], times[:, seconds]) + 1).ravel()
        depths = np.maximum(ends, times.max(axis=1).repeat(len(gates)))
        if len(done := np.flatnonzero(totals >> _HASH_BITS == 0)):
            choice, network = int(done[depths[done].argmin()]), []
            for kept in [*history[::-1], np.zeros(1, dtype=np.int64)]:
                network.append(gates[choice % len(gates)])
                choice = int(kept[choice // len(gates)])
            return network[::-1]
        best = np.argsort(totals + (_GATE * depths << _HASH_BITS))[: 4 * width]
        firsts_seen = np.unique(np.append(recent, totals[best]), return_index=True)[1] - len(recent)
        kept = best[np.sort(firsts_seen[firsts_seen >= 0])[:width]]
        history.append(kept)
        recent = np.append(recent[-2 * width - 500 :], totals[kept])
        parents, chosen = np.divmod(kept, len(gates))
        beam, times = following[beam[:, parents], chosen], times[parents]
        rows = np.arange(len(kept))
        times[rows, firsts[chosen]] = times[rows, seconds[chosen]] = ends[kept]
    return None


def site_goals(m: int, swapped: bool) -> list[tuple[int, int]]:
    """The goals that leave two vertices of m qubits on their own sites, or on each other's."""
    # Each qubit's parity would be enough, and their sums guide the search better.
    masks, site = range(1, 2**m), 2**m - 1
    return [
        (mask << own, site << (m - own if swapped else own)) for own in (0, m) for mask in masks
    ]


def mask_after(network: Iterable[WindowGate], mask: int) -> int:
    """The wires that add up to a parity after a network, from those that did before it."""
    for is_rzz, control, target in network:
        mask ^= (mask >> target & (not is_rzz)) << control
    return mask


def with_rotations(
    network: Iterable[WindowGate], contents: list[int], tags: dict[int, Tag]
) -> list[tuple[str, tuple[int, ...], Tag | None]]:
    """Follow the wires' ``contents``, and rotate each parity of ``tags`` where it first appears.

    Returns:
        Each gate's name, its wires, and for a rotation its parity's tag.
    """
    gates: list[tuple[str, tuple[int, ...], Tag | None]]
    gates = [("rz", (wire,), tags.pop(held)) for wire, held in enumerate(contents) if held in tags]
    for is_rzz, first, second in network:
        parity = contents[first] ^ contents[second]
        if not is_rzz:
            contents[second] = parity
            gates.append(("cx", (first, second), None))
        if parity in tags:
            name, wires = ("rzz", (first, second)) if is_rzz else ("rz", (second,))
            gates.append((name, wires, tags.pop(parity)))
    return gates


@lru_cache(maxsize=128)
def _tables(window: Window, use_rzz: bool, wires: int) -> tuple[IntArray, IntArray]:
    """By mask and gate: the mask after that gate, and its cost and hash.

    The goal is to end within ``wires``, or if that is 0 to be rotated, which makes the mask 0.
    """
    masks = np.arange(2**window.num_wires)[:, None]
    is_rzz, firsts, seconds = np.array([g for g in window.steps if use_rzz or not g.is_rzz]).T
    following = masks ^ (masks >> seconds & 1 - is_rzz) << firsts
    if not wires:
        pairs = is_rzz * (1 << firsts | 1 << seconds)
        following[(np.bitwise_count(following) == 1) | (following == pairs)] = 0
    needed = np.where(masks[:, 0] & ~wires, _UNREACHED, 0)
    while ((fewer := needed[following].min(axis=1) + 1) < needed).any():
        needed = np.minimum(needed, fewer)
    # The square root favours finishing parities that are nearly done, which frees their wires.
    costs = (_GATE * (2 * np.sqrt(needed) if wires else needed + (needed > 0))).astype(np.int64)
    hashes = np.random.default_rng(wires).integers(_HASH_RANGE, size=len(masks))
    return following, ((costs << _HASH_BITS) + hashes)[following]
