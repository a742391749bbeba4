"""How a statevector is laid out, and the steps that act on it.

The vertices form three groups. Every edge lies within two groups, so phases and edge
probabilities need only tables over pairs of groups. Where relabelling all vertices at once changes
no amplitude, vertex 0 is pinned to label 0, which saves a factor of k.
"""

import math
from collections.abc import Callable, Iterator
from functools import reduce
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qiskit_maxkcut.model.arrays import ComplexArray, IntArray
from qiskit_maxkcut.model.progress import progress_bar
from qiskit_maxkcut.model.qudits import QuditModel
from qiskit_maxkcut.model.symmetry import Symmetry, relabelled_positions

# Several vertices are mixed by one matrix product, up to this size, where BLAS is fastest.
_MIXER_BLOCK = 16
# Near the last vertex, one product of up to this size is quicker than a stack of tiny ones.
_LAST_BLOCK = 36
_CACHE_ENTRIES = 2**14


class Space:
    """Where each string of labels lies in an array with one axis for each group of vertices."""

    def __init__(self, n: int, symmetry: Symmetry) -> None:
        self.k, self.differences = symmetry.k, symmetry.differences
        self.pinned = int(self.differences is not None)
        self.copies = self.k**self.pinned
        free = n - self.pinned
        self.sizes = [1] * self.pinned + [self.k] * free
        counts = [(free + axis) // 3 for axis in range(3)]
        self.shape = tuple(self.k**count for count in counts)
        self.groups = [-1] * self.pinned + [g for g in range(3) for _ in range(counts[g])]
        passes = -(-free // max(1, int(math.log(_MIXER_BLOCK + 0.5, self.k))))
        ends = [self.pinned + free * done // max(1, passes) for done in range(passes + 1)]
        self._runs = [range(*run) for run in pairwise(ends)]
        self._sizes_without = [
            [1 if group in (-1, absent) else self.k for group in self.groups] for absent in range(3)
        ]
        if self.differences is not None:
            # How each symmetry permutes the rows and columns of the state, seen as a matrix.
            self.rows = relabelled_positions(self.differences, free // 2)
            self.columns = relabelled_positions(self.differences, free - free // 2)

    def evolve(
        self,
        model: QuditModel,
        tables: list[ComplexArray] | None = None,
        history: list[ComplexArray] | None = None,
    ) -> ComplexArray:
        """The last state. The one before each layer is added to ``history``, if that is given."""
        n = model.num_vertices
        starts = np.broadcast_to(model.states, (n, self.k))
        factors = [np.ones(1, dtype=complex)] * 3
        for start, size, group in zip(starts, self.sizes, self.groups, strict=True):
            factors[group] = (factors[group][:, None] * start[:size]).ravel()
        state = np.multiply.outer(factors[0], np.multiply.outer(factors[1], factors[2]))
        spare = np.empty_like(state)
        tables = tables or self.tables(np.multiply, model.edges, model.phases)
        unitaries = np.broadcast_to(model.unitaries, (model.p, n, self.k, self.k))
        with progress_bar("Statevector", model.p * (n - self.pinned)) as bar:
            for layer, mixers in enumerate(unitaries):
                before = state
                if history is not None:
                    history.append(before)
                    state = np.empty_like(before)
                apply_phases(before, [table[layer] for table in tables], state)
                state, spare = self.mix(state, spare, mixers, bar)
        return state

    def mix(
        self,
        state: ComplexArray,
        spare: ComplexArray,
        mixers: ComplexArray,
        bar: Any = None,
        watch: Callable[[slice, int, ComplexArray], None] | None = None,
    ) -> tuple[ComplexArray, ComplexArray]:
        """Apply each vertex's matrix. Returns the array that holds the result, and the other.

        ``watch`` sees each block of `_relabelled`.
        """
        if self.pinned:
            mixed = spare.reshape(self.rows.shape[1], -1)
            for rows, label, part in self._relabelled(state):
                if watch:
                    watch(rows, label, part)
                if label:
                    part *= mixers[0, 0, label]
                    mixed[rows] += part
                else:
                    np.multiply(part, mixers[0, 0, 0], out=mixed[rows])
            state, spare = spare, state
        # Each product moves the leading vertices to the end, until all are back in place.
        for vertices in self._runs:
            block = reduce(_kronecker, mixers[vertices.start : vertices.stop])
            np.matmul(state.reshape(len(block), -1).T, block.T, out=spare.reshape(-1, len(block)))
            state, spare = spare, state
            if bar is not None:
                bar.update(len(vertices))
        return state, spare

    def mix_back(
        self, bra: ComplexArray, spare: ComplexArray, mixers: ComplexArray, state: ComplexArray
    ) -> tuple[ComplexArray, ComplexArray, ComplexArray]:
        """`mix` for a bra, and its overlaps with the state before that.

        Their entry [v, a, b] sums the bra, with v at a, times the state, with v at b.
        """
        found = self._free_overlaps(bra, state)

        def add_pinned(rows: slice, label: int, part: ComplexArray) -> None:
            found[0, label, 0] += part.ravel() @ state.reshape(-1, part.shape[1])[rows].ravel()

        return *self.mix(bra, spare, mixers.mT, watch=add_pinned), found

    def _free_overlaps(self, bra: ComplexArray, state: ComplexArray) -> ComplexArray:
        k, found = self.k, np.zeros((len(self.sizes), self.k, self.k), dtype=complex)
        for vertices in self._runs:
            size = k ** len(vertices)
            shape = k ** (vertices.start - self.pinned), size, -1
            left, right = bra.reshape(shape), state.reshape(shape)
            if left[0].size <= _LAST_BLOCK or left.shape[2] == 1:
                size = left[0].size
                left, right = bra.reshape(1, -1, size).mT, state.reshape(1, -1, size).mT
            overlap = (left @ right.mT).sum(axis=0)
            for place, vertex in enumerate(vertices):
                around = (k**place, k, size // k ** (place + 1))
                found[vertex] = np.einsum("iajibj->ab", overlap.reshape(around * 2))
        return found

    def tables(self, combine: np.ufunc, pairs: IntArray, terms: NDArray[Any]) -> list[NDArray[Any]]:
        """Gather terms of shape (layers, pairs, k, k) in three tables, each without one group."""
        shapes = [(len(terms), *self.shape[:g], 1, *self.shape[g + 1 :]) for g in range(3)]
        tables = [np.full(shape, combine.identity, dtype=terms.dtype) for shape in shapes]
        terms = np.broadcast_to(terms, (len(terms), len(pairs), self.k, self.k))
        for index, (u, v) in enumerate(pairs.tolist()):
            view = self._view(tables, u, v)
            term = terms[:, index, : self.sizes[u], : self.sizes[v]]
            if u == v:
                term = term.diagonal(0, 1, 2)[:, :, None]
            combine(view, (term.mT if u > v else term)[:, None, :, None, :, None], out=view)
        return tables

    def marginals(self, values: NDArray[Any]) -> list[NDArray[Any]]:
        """The sums over each group, in the order of one layer's `tables`."""
        a, b, c = (np.ones(size, dtype=values.dtype) for size in self.shape)
        sums = a @ values.reshape(len(a), -1), b @ values, values.reshape(-1, len(c)) @ c
        return [each.reshape(1, -1) for each in sums]

    def pair_sums(self, marginals: list[NDArray[Any]], pairs: IntArray) -> NDArray[Any]:
        """The sums over all labels but each pair's, of shape (layers, pairs, k, k)."""
        sums = np.zeros((len(marginals[0]), len(pairs), self.k, self.k), marginals[0].dtype)
        for index, (u, v) in enumerate(pairs.tolist()):
            found = np.einsum("tiajbl->tab", self._view(marginals, u, v))
            if u == v:
                found = found * np.eye(self.sizes[u])
            sums[:, index, : self.sizes[u], : self.sizes[v]] = found.mT if u > v else found
        return symmetrised(self.differences, sums)

    def _view(self, tables: list[NDArray[Any]], u: int, v: int) -> NDArray[Any]:
        """The table that holds both, as (layers, before, lower, between, higher, after)."""
        u, v = min(u, v), max(u, v)
        absent = max({0, 1, 2} - {self.groups[u], self.groups[v]})
        sizes = self._sizes_without[absent]
        before, between = math.prod(sizes[:u]), math.prod(sizes[u + 1 : v])
        table = tables[absent]
        return table.reshape(len(table), before, sizes[u], between, 1 if u == v else sizes[v], -1)

    def _relabelled(self, state: ComplexArray) -> Iterator[tuple[slice, int, ComplexArray]]:
        """Blocks of rows of the state with vertex 0 at each label. Label 0's are not copies."""
        matrix = state.reshape(self.rows.shape[1], -1)
        step = max(1, _CACHE_ENTRIES // matrix.shape[1])
        for start in range(0, len(matrix), step):
            rows = slice(start, start + step)
            yield rows, 0, matrix[rows]
            for label in range(1, self.k):
                part = matrix[self.rows[label, rows]]
                yield rows, label, part.take(self.columns[label], axis=1, mode="clip")


def symmetrised(differences: IntArray | None, matrices: NDArray[Any]) -> NDArray[Any]:
    """The sum of (..., k, k) matrices over all relabellings, which undoes fixing one label."""
    if differences is None:
        return matrices
    labels, partners = np.arange(len(differences))[:, None], differences.argsort(axis=1)
    return matrices[..., labels, partners].sum(axis=-2)[..., differences]


def _kronecker(left: ComplexArray, right: ComplexArray) -> ComplexArray:
    """As np.kron, which takes longer than a small graph's whole layer."""
    return (left[:, None, :, None] * right[:, None]).reshape(len(left) * len(right), -1)


def apply_phases(state: ComplexArray, tables: list[ComplexArray], out: ComplexArray) -> None:
    """Multiply the state by one layer of `Space.tables`. ``out`` may be the state itself."""
    step = max(1, _CACHE_ENTRIES // state[0].size)
    for start in range(0, len(state), step):
        block = np.multiply(state[start : start + step], tables[0], out=out[start : start + step])
        block *= tables[1][start : start + step]
        block *= tables[2][start : start + step]
