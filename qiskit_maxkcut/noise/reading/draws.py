"""The states, phases and unitaries of layers of rotations, for many draws of their signs."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property, lru_cache
from itertools import product

import numpy as np
from numpy.typing import NDArray

from qiskit_maxkcut.evaluators.shots.models import Models
from qiskit_maxkcut.model.arrays import ComplexArray, FloatArray, IntArray
from qiskit_maxkcut.noise.reading.layers import SortedTerms, Term

Bits = NDArray[np.bool_]
Steps = Iterator[tuple[IntArray, FloatArray]]

# A level with less amplitude than this is never reached.
_UNREACHED = 1e-6


class ModelBuilder:
    """Makes the signs of a draw into a model with a level for each code of a vertex's qubits."""

    def __init__(self, layers: SortedTerms, qubits: IntArray) -> None:
        self.p, self._qubits, self._m = layers.p, qubits, qubits.shape[1]
        groups: dict[tuple[int, tuple[int, ...]], list[Term]] = defaultdict(list)
        self._diagonal: dict[tuple[int, int], set[int]] = defaultdict(set)
        for term in reversed(layers.terms):
            if term.vertices[0] > term.vertices[-1]:
                term = term._replace(vertices=term.vertices[::-1], parts=term.parts[::-1])
            groups[term.stage, term.vertices].append(term)
            for vertex, part in zip(term.vertices, term.parts, strict=True):
                self._diagonal[term.stage, vertex].add(part)
        self._starts = np.array([_fixed_state(start, self._m) for start in layers.starts])
        pairs = sorted({vertices for stage, vertices in groups if stage % 2})
        self.edges = np.array(pairs, dtype=np.int64).reshape(-1, 2)
        stages = range(2 * self.p - 1, 0, -2)
        self.active = np.array([[(s, pair) in groups for pair in pairs] for s in stages], bool)
        self._mixers = _Groups(
            [groups[s, (v,)] for s in range(2 * self.p, -1, -2) for v in range(len(qubits))]
        )
        self._tables = _Groups([groups[s, e] for s in stages for e in pairs if (s, e) in groups])

    def build(self, flips: Bits) -> Models:
        """The model of each row of ``flips``."""
        size = 2**self._m
        phases = np.ones((len(flips), self.p, len(self.edges), size, size), dtype=complex)
        if len(self.edges):
            phases[:, self.active] = self._phases(flips)
        mixers = self._unitaries(flips).reshape(len(flips), self.p + 1, -1, size, size)
        states, unitaries = (mixers[:, 0] @ self._starts[..., None])[..., 0], mixers[:, 1:].copy()
        flipped = (flips[:, self._qubits] & (self._qubits >= 0)) @ (1 << np.arange(self._m))
        rows = np.arange(size)[:, None] ^ flipped.astype(np.int64)[:, :, None, None]
        unitaries[:, -1] = np.take_along_axis(unitaries[:, -1], rows, axis=2)
        return Models(self.edges, states, phases, unitaries)

    @cached_property
    def _bases(self) -> ComplexArray:
        """For each separator and vertex, the basis in which it is diagonal, between identities."""
        places = product(range(2 * self.p + 1, -2, -2), range(len(self._qubits)))
        return np.array([_basis(frozenset(self._diagonal[place]), self._m) for place in places])

    @cached_property
    def _eigenvalues(self) -> FloatArray:
        """Shape (terms, 2, levels): those of each separator's term on its two vertices."""
        terms = self._tables.terms
        stages, ends = np.array([term.stage for term in terms]), [term.vertices for term in terms]
        places = (self.p - stages[:, None] // 2) * len(self._qubits) + ends
        keys = places * 4**self._m + [term.parts for term in terms]
        keys, which = np.unique(keys.ravel(), return_inverse=True)
        bases = self._bases[keys // 4**self._m]
        values = (bases.conj() * _apply(keys % 4**self._m, self._m, bases)).real.sum(axis=1)
        return values.round()[which].reshape(len(terms), 2, -1)

    def _unitaries(self, flips: Bits) -> ComplexArray:
        """Each vertex's rotations before each separator and after the last, between their bases."""
        groups, which, steps = self._mixers.distinct(flips)
        result = self._bases[groups]
        for terms, halves in steps:
            part, halves = result[: len(terms)], halves[:, None, None]
            rotated = _apply(self._mixers.parts[terms], self._m, part)
            part *= np.cos(halves)
            part -= 1j * np.sin(halves) * rotated
        return (self._bases[groups + len(self._qubits)].conj().mT @ result)[which]

    def _phases(self, flips: Bits) -> ComplexArray:
        groups, which, steps = self._tables.distinct(flips)
        angles = np.zeros((len(groups), 2**self._m, 2**self._m))
        for terms, halves in steps:
            first, second = self._eigenvalues[terms].swapaxes(0, 1)
            angles[: len(terms)] += (halves[:, None] * first)[:, :, None] * second[:, None]
        return np.exp(-1j * angles)[which]


class _Groups:
    """Lists of terms, each of which makes one matrix."""

    def __init__(self, groups: list[list[Term]]) -> None:
        self.terms = [term for group in groups for term in group]
        self.parts = np.array([term.parts[0] for term in self.terms], dtype=np.int64)
        self._sizes = np.array([len(group) for group in groups], dtype=np.int64)
        self._ends = np.cumsum(self._sizes)
        self._angles = np.array([term.angle for term in self.terms])
        self._signs = np.array([term.sign for term in self.terms], dtype=np.int64)
        self._marks = np.random.default_rng(0).integers(2**63, size=len(self.terms))

    def distinct(self, flips: Bits) -> tuple[IntArray, IntArray, Steps]:
        """Most draws agree on most groups' signs, so each group and signs is made only once.

        Returns the group of each such case, the longest first; each draw's case for each group;
        and for each position in a group, the term and signed half angle of the cases that long.
        """
        flipped = flips[:, self._signs] & (self._signs >= 0)
        hashes = np.zeros((len(flips), len(self.terms) + 1), dtype=np.int64)
        np.cumsum(flipped * self._marks, axis=1, out=hashes[:, 1:])
        keys = hashes[:, self._ends] - hashes[:, self._ends - self._sizes]
        keys += np.arange(len(self._sizes))
        _, firsts, which = np.unique(keys.ravel(), return_index=True, return_inverse=True)
        order = np.argsort(-self._sizes[firsts % len(self._sizes)])
        draws, groups = np.divmod(firsts[order], len(self._sizes))
        sizes = self._sizes[groups]

        def steps() -> Steps:
            for position in range(sizes.max(initial=0)):
                terms = (self._ends[groups] - sizes + position)[sizes > position]
                yield terms, (0.5 - flipped[draws[: len(terms)], terms]) * self._angles[terms]

        return groups, np.argsort(order)[which].reshape(keys.shape), steps()


def fewest_levels(models: Models) -> tuple[Models, IntArray]:
    """One model on only the levels that it reaches, and the old level of each new one."""
    model = models[0]
    reached = [np.abs(model.states) > _UNREACHED]
    for unitaries in model.unitaries:
        reached.append((np.abs(unitaries * reached[-1][:, None]) > _UNREACHED).any(axis=2))
    size = max(2, int(np.sum(reached, axis=2).max()))
    kept = np.argsort(np.logical_not(reached), axis=2, kind="stable")[:, :, :size]
    layers, vertices = np.ogrid[: model.p, : model.num_vertices, :1, :1][:2]
    unitaries = model.unitaries[layers, vertices, kept[1:, :, :, None], kept[:-1, :, None]]
    # Levels that only fill a vertex up get whichever columns make its matrix unitary.
    is_reached = np.take_along_axis(np.array(reached), kept, axis=2)
    left, _, right = np.linalg.svd(unitaries * is_reached[:-1, :, None])
    first, second = kept[:-1, model.edges[:, 0]], kept[:-1, model.edges[:, 1]]
    edges = np.arange(len(model.edges))[:, None, None]
    phases = model.phases[layers, edges, first[..., None], second[:, :, None]]
    states = np.take_along_axis(model.states, kept[0], axis=1)
    return Models(model.edges, states[None], phases[None], (left @ right)[None]), kept[-1]


def _apply(parts: IntArray | int, m: int, matrices: ComplexArray) -> ComplexArray:
    """Each part's Pauli matrix times its own matrix."""
    z, x = np.divmod(np.asarray(parts)[..., None], 2**m)
    sources = np.bitwise_xor(np.arange(2**m), x)
    quarters = np.bitwise_count(x & z) + 2 * np.bitwise_count(sources & z)
    factors = np.array([1, 1j, -1, -1j])[quarters % 4, None]
    return factors * np.take_along_axis(matrices, sources[..., None], axis=-2)


@lru_cache(maxsize=256)
def _basis(parts: frozenset[int], m: int) -> ComplexArray:
    """Columns that are eigenvectors of each of some commuting parts."""
    independent: list[int] = []
    for part in sorted(parts):
        for known in independent:
            part = min(part, part ^ known)
        independent += [part] * (part > 0)
    identity = np.eye(2**m, dtype=complex)
    if not independent:
        return identity
    weighted = sum(2**j * _apply(part, m, identity) for j, part in enumerate(independent))
    return np.linalg.eigh(weighted).eigenvectors


def _fixed_state(stabilisers: list[tuple[int, int]], m: int) -> ComplexArray:
    projector = np.eye(2**m, dtype=complex)
    for part, value in stabilisers:
        projector = projector + value * _apply(part, m, projector)
    column = projector[:, projector.diagonal().real.argmax()]
    return column / np.linalg.norm(column)
