"""The states, phases and unitaries of layers of rotations, for many draws of their signs."""

from collections import defaultdict
from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np
from numpy.typing import NDArray

from qiskit_maxkcut.evaluators.shots.models import Models
from qiskit_maxkcut.model.arrays import ComplexArray, FloatArray, IntArray
from qiskit_maxkcut.noise.reading.layers import Layers, Term

Bits = NDArray[np.bool_]

# A level with less amplitude than this is never reached.
_UNREACHED = 1e-6


class ModelBuilder:
    """Turns the signs of a draw into a model with a level for each code of a vertex's qubits."""

    def __init__(self, layers: Layers, qubits: IntArray) -> None:
        self.p, self._qubits, self._m = layers.p, qubits, qubits.shape[1]
        self._terms: dict[tuple[int, tuple[int, ...]], list[Term]] = defaultdict(list)
        diagonal: dict[tuple[int, int], set[int]] = defaultdict(set)
        for term in reversed(layers.terms):
            ends = sorted(zip(term.vertices, term.parts, strict=True))
            vertices, parts = zip(*ends, strict=True)
            self._terms[term.stage, vertices].append(term._replace(parts=parts))
            for vertex, part in ends if term.stage % 2 else ():
                diagonal[term.stage, vertex].add(part)
        self._bases = {key: _basis(frozenset(parts), self._m) for key, parts in diagonal.items()}
        self._starts = [_fixed_state(start, self._m) for start in layers.starts]
        pairs = sorted({vertices for stage, vertices in self._terms if stage % 2})
        self.edges = np.array(pairs, dtype=np.int64).reshape(-1, 2)
        stages = range(2 * self.p - 1, 0, -2)
        self.active = np.array([[(s, pair) in self._terms for pair in pairs] for s in stages], bool)

    def build(self, flips: Bits) -> Models:
        """The model of each row of ``flips``."""
        count, size, vertices = len(flips), 2**self._m, len(self._qubits)
        states = np.empty((count, vertices, size), dtype=complex)
        phases = np.ones((count, self.p, len(self.edges), size, size), dtype=complex)
        unitaries = np.empty((count, self.p, vertices, size, size), dtype=complex)
        for vertex, start in enumerate(self._starts):
            states[:, vertex] = self._mixed(2 * self.p, vertex, start[:, None], flips)[..., 0]
        for layer in range(self.p):
            stage = 2 * (self.p - layer) - 1
            for edge in np.flatnonzero(self.active[layer]):
                pair = tuple(self.edges[edge].tolist())
                terms = self._terms[stage, pair]
                phases[:, layer, edge] = _for_each(terms, flips, partial(self._phases, terms, pair))
            for vertex in range(vertices):
                basis = self._basis_at(stage, vertex)
                unitaries[:, layer, vertex] = self._mixed(stage - 1, vertex, basis, flips)
        flipped = (flips[:, self._qubits] & (self._qubits >= 0)) @ (1 << np.arange(self._m))
        rows = np.arange(size)[:, None] ^ flipped.astype(np.int64)[:, :, None, None]
        unitaries[:, -1] = np.take_along_axis(unitaries[:, -1], rows, axis=2)
        return Models(self.edges, states, phases, unitaries)

    def _basis_at(self, stage: int, vertex: int) -> ComplexArray:
        return self._bases.get((stage, vertex), _basis(frozenset(), self._m))

    def _mixed(self, stage: int, vertex: int, columns: ComplexArray, flips: Bits) -> ComplexArray:
        """Columns after a vertex's rotations of one stage, in the basis of the stage after it."""
        terms = self._terms.get((stage, (vertex,)), [])

        def rotate(halves: FloatArray) -> ComplexArray:
            result = np.broadcast_to(columns, (len(halves), *columns.shape))
            for term, half in zip(terms, halves.T[:, :, None, None], strict=True):
                turned = _apply(term.parts[0], self._m, result)
                result = np.cos(half) * result - 1j * np.sin(half) * turned
            return self._basis_at(stage - 1, vertex).conj().T @ result

        return _for_each(terms, flips, rotate)

    def _phases(self, terms: list[Term], pair: tuple[int, ...], halves: FloatArray) -> ComplexArray:
        values = []
        for end, vertex in enumerate(pair):
            basis = self._basis_at(terms[0].stage, vertex)
            applied = np.array([_apply(term.parts[end], self._m, basis) for term in terms])
            values.append((basis.conj() * applied).real.sum(axis=1).round())
        return np.exp(-1j * ((halves[:, None, :] * values[0].T) @ values[1]))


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


def _for_each(
    terms: list[Term], flips: Bits, make: Callable[[FloatArray], ComplexArray]
) -> ComplexArray:
    """``make`` of each draw's signed half angles. Most draws agree, and are made only once."""
    turned = np.zeros((len(flips), len(terms) + 1), dtype=bool)
    signs = {index: term.sign for index, term in enumerate(terms) if term.sign is not None}
    turned[:, list(signs)] = flips[:, list(signs.values())]
    packed = np.packbits(turned, axis=1)
    keys = packed.view(f"V{packed.shape[1]}").ravel()
    _, firsts, which = np.unique(keys, return_index=True, return_inverse=True)
    return make((0.5 - turned[firsts, :-1]) * [term.angle for term in terms])[which]


@lru_cache(maxsize=4096)
def _action(part: int, m: int) -> tuple[IntArray, ComplexArray]:
    x, z = part & (2**m - 1), part >> m
    sources = np.arange(2**m) ^ x
    signs = np.where(np.bitwise_count(sources & z) % 2, -1, 1)
    return sources, 1j ** (x & z).bit_count() * signs[:, None]


def _apply(part: int, m: int, columns: ComplexArray) -> ComplexArray:
    sources, factors = _action(part, m)
    return columns[..., sources, :] * factors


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
