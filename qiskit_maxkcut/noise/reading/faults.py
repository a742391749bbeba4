"""Every fault of a circuit as a Pauli on its measured qubits, and the signs that faults flip."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qiskit_maxkcut.model.arrays import FloatArray, IntArray
from qiskit_maxkcut.noise.reading.draws import Bits
from qiskit_maxkcut.noise.reading.frame import Frame, Pauli, in_words
from qiskit_maxkcut.noise.reading.kak import pauli_transfer
from qiskit_maxkcut.noise.reading.rotations import MovedChannel

_LEAST_RATE = 1e-14
# A share of a channel's rate that is this small comes from rounding.
_LEAST_MISFIT = 1e-6
_CHANNELS_AT_ONCE = 2048


class Faults(NamedTuple):
    """Arrays with a row for each fault, in order of time.

    Attributes:
        rates: Each strikes a Poisson number of times with this mean.
        misfits: The fault's share of the squared norm of its channel's part that is not Pauli.
        sources: Its position in `SOURCES`.
        origins: The two qubits of its channel, or the only one and −1.
        sites: Of the faults at one site, only the first to strike counts. −1 for no site.
        times: How many of the frame's ``signs`` come after it.
        paulis: Its X bits and then its Z bits, in 64-bit words.
    """

    rates: FloatArray
    misfits: FloatArray
    sources: IntArray
    origins: IntArray
    sites: IntArray
    times: IntArray
    paulis: NDArray[np.uint64]

    def part(self, rows: Any) -> "Faults":
        """Some of the faults."""
        return Faults(*(column[rows] for column in self))

    def flips(self, strikes: Sequence[IntArray], signs: NDArray[np.uint64]) -> Bits:
        """For each run's faults, which of ``signs`` they flip. Those come as `words`, Z first."""
        struck = np.concatenate([np.zeros(0, dtype=np.int64), *strikes])
        runs = np.repeat(np.arange(len(strikes)), [len(run) for run in strikes])
        counts = self.sites[struck] < 0
        counts[np.unique(self.sites[struck] * len(strikes) + runs, return_index=True)[1]] = True
        runs, struck = runs[counts], struck[counts]
        clashes = np.zeros((len(strikes), len(signs)), dtype=np.uint64)
        for word, against in zip(self.paulis[struck].T, signs.T, strict=True):
            # From the start of the circuit on, the product of the faults so far.
            product = np.zeros_like(clashes)
            np.bitwise_xor.at(product, (runs, len(signs) - self.times[struck]), word)
            clashes ^= np.bitwise_xor.accumulate(product, axis=1)[:, ::-1] & against
        return (np.bitwise_count(clashes) & 1).view(bool)


def words(paulis: list[Pauli], num_qubits: int, z_first: bool = False) -> NDArray[np.uint64]:
    """A row for each Pauli: the words of its X bits and of its Z bits."""
    halves = [in_words([p[axis] for p in paulis], num_qubits) for axis in (0, 1)]
    return np.hstack(halves[::-1] if z_first else halves)


def place_faults(moved: list[MovedChannel], frame: Frame) -> Faults:
    """Put each channel in its best slot, and add up faults of one origin and one effect."""
    empty: Any = np.zeros(0, dtype=np.int64)
    none = Faults(
        empty, empty, empty, empty.reshape(0, 2), empty, empty, words([], frame.num_qubits)
    )
    batches = [(none, empty.astype(np.uint64)), *_batches(moved, frame)]
    every = Faults(*map(np.concatenate, zip(*(faults for faults, _ in batches), strict=True)))
    places = np.column_stack([every.sources, every.origins, every.sites]).astype(np.uint64)
    keys = places @ np.random.default_rng(0).integers(2**64, size=4, dtype=np.uint64)
    keys ^= np.concatenate([hashes for _, hashes in batches])
    _, firsts, which = np.unique(keys, return_index=True, return_inverse=True)
    rates, misfits = (np.bincount(which, each).astype(float) for each in every[:2])
    merged = every.part(firsts)._replace(rates=rates, misfits=misfits)
    return merged.part(np.argsort(-merged.times, kind="stable"))


def _batches(moved: list[MovedChannel], frame: Frame) -> Iterator[tuple[Faults, Any]]:
    """The faults that have an effect, and the hash of that effect, for some channels at a time."""
    for width in (1, 2):
        every = [site for site, each in enumerate(moved) if len(each.qubits) == width]
        for start in range(0, len(every), _CHANNELS_AT_ONCE):
            sites = every[start : start + _CHANNELS_AT_ONCE]
            batch = [moved[site] for site in sites]
            chosen, rates, misfits = in_best_slots(batch)
            slots = [frame.slots[each.slots[i]] for each, i in zip(batch, chosen, strict=True)]
            images = [image for _, of_slot in slots for image in of_slot[: 2 * width]]
            hashes = _products(np.array([p.flips for p in images], np.uint64)[:, None], width)
            paulis = _products(words(images, frame.num_qubits), width)
            channels = [each.channel for each in batch]
            exclusive = np.array([channel.exclusive for channel in channels])
            # An exclusive fault with no effect of its own still keeps the others from striking.
            kept = (rates > _LEAST_RATE) & ((hashes[..., 0] != 0) | exclusive[:, None])
            rows, _ = kept.nonzero()
            faults = Faults(
                rates[kept],
                misfits[kept],
                np.array([channel.source for channel in channels])[rows],
                np.array([(*sorted(channel.qubits), -1)[:2] for channel in channels])[rows],
                np.where(exclusive, sites, -1)[rows],
                np.array([time for time, _ in slots])[rows],
                paulis[kept],
            )
            yield faults, hashes[kept][:, 0]


def in_best_slots(batch: list[MovedChannel]) -> tuple[list[int], FloatArray, FloatArray]:
    """For each channel, the slot where it is nearest to Pauli faults, their rates and misfits.

    A change of basis makes a channel's rates a matrix over Paulis, of which a slot keeps the
    diagonal. The misfit is the squared norm of the rest. It is 0 if the change is a Clifford gate,
    or if it leaves the channel as it is, as any does with depolarising noise.
    """
    rates = np.array([_table(each).ravel() for each in batch])
    bases = np.array([each.basis for each in batch])[:, None] @ [each.offsets for each in batch]
    diagonals = (rates[:, None, None] @ pauli_transfer(bases) ** 2)[:, :, 0]
    lost = (rates**2).sum(axis=1, keepdims=True) - (diagonals**2).sum(axis=2)
    totals = np.maximum(rates.sum(axis=1, keepdims=True), _LEAST_RATE)
    shares = np.sqrt(np.maximum(lost, 0)) / totals
    shares[shares < _LEAST_MISFIT] = 0
    chosen = shares.argmin(axis=1)
    kept = diagonals[np.arange(len(batch)), chosen]
    return chosen.tolist(), kept, kept * totals * shares.min(axis=1, keepdims=True) ** 2


def _table(moved: MovedChannel) -> FloatArray:
    """A channel's rates, with an axis for each of its slots' qubits."""
    qubits, rates = moved.channel[:2]
    if len(qubits) < len(moved.qubits):
        rates = rates[:, None] * [1, 0, 0, 0]
    return rates if qubits[0] == moved.qubits[0] else rates.T


def _products(images: NDArray[np.uint64], width: int) -> NDArray[np.uint64]:
    """From rows for each slot's X and Z on each qubit, rows for all products of I, X, Y and Z."""
    x, z = images[0::2], images[1::2]
    each: Any = np.stack([0 * x, x, x ^ z, z], axis=1)
    if width == 1:
        return each
    return (each[0::2, :, None] ^ each[1::2, None]).reshape(-1, 16, images.shape[1])
