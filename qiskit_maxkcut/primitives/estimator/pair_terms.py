"""Read a diagonal observable as a constant, plus a table of labels for some pairs of vertices.

Where shifting or flipping all labels at once leaves the state unchanged, each vertex's label is
uniform and a pair's distribution depends only on the difference of its labels. A table may then
come down to one weight on ``[x_u = x_v]``, for which the evaluators have faster paths.
"""

from typing import NamedTuple

import numpy as np
from qiskit.quantum_info import SparseObservable

from qiskit_maxkcut.model.angles import Angles
from qiskit_maxkcut.model.arrays import FloatArray, IntArray
from qiskit_maxkcut.model.memory import require_memory
from qiskit_maxkcut.model.problem import IntegerGraphProblem
from qiskit_maxkcut.model.qudits import qaoa_model, qaoa_symmetry
from qiskit_maxkcut.primitives.estimator.layers import NotRecognisedError, RecognisedLayers, remade

_BitTerm = SparseObservable.BitTerm
_DIAGONAL = [_BitTerm.Z, _BitTerm.ZERO, _BitTerm.ONE]
# A one-hot code can be too long for one integer.
_WORD_BITS = 62


class PairTerms(NamedTuple):
    """An observable on labels.

    Attributes:
        constant: Its constant part.
        pairs: u·n + v for each pair of vertices u < v that it reads.
        values: For each pair, a k × k table or a weight on ``[x_u = x_v]``.
        lone: For each vertex without an edge, k values, or None if it reads no such vertex alone.
    """

    constant: float
    pairs: IntArray
    values: FloatArray
    lone: FloatArray | None = None


class PairReader:
    """Reads the observables of one circuit."""

    def __init__(self, layers: RecognisedLayers, num_qubits: int) -> None:
        self._problem = problem = layers.problem
        self._symmetry = qaoa_symmetry(problem, layers.mixer)
        blocks = np.array(layers.qubits)
        self._vertex, self._bit = np.full(num_qubits, -1), np.zeros(num_qubits, dtype=np.int64)
        self._vertex[blocks], self._bit[blocks] = np.indices(blocks.shape)
        shifts, codes = range(0, blocks.shape[1], _WORD_BITS), problem.encoding.codes(problem.k)
        self._codes = np.array([[code >> s & 2**_WORD_BITS - 1 for s in shifts] for code in codes])

    def read(self, observable: SparseObservable) -> PairTerms:
        """The terms that have the same expectation as ``observable``."""
        n, k = self._problem.num_vertices, self._problem.k
        coefficients, (low, high), masks = self._split_terms(observable)
        kind, first, second = self._kinds(masks)
        is_pair, is_single = low < high, low == high
        constant = coefficients[low > high].sum()

        def summed(chosen: np.ndarray, into: IntArray, count: int, rows: FloatArray) -> FloatArray:
            entries = coefficients[chosen], (into, kind[chosen])
            from scipy.sparse import csr_array  # Slow to load, and only run() needs it.

            return csr_array(entries, shape=(count, len(rows))) @ rows

        singles = summed(is_single, low[is_single], n, first)
        pairs, which = np.unique((low * n + high)[is_pair], return_inverse=True)
        if (differences := self._symmetry.differences) is None:
            self._require_tables(len(first) + len(pairs) + n)
            products = (first[:, :, None] * second[:, None]).reshape(-1, k * k)
            tables = summed(is_pair, which, len(pairs), products).reshape(-1, k, k)
            return self._with_singles(float(constant), pairs, tables, singles)

        constant += singles.mean(axis=1).sum()
        partners = np.argsort(differences, axis=1).T  # For each difference, each label's partner.
        means = np.stack([(first * second[:, partner]).mean(axis=1) for partner in partners], 1)
        by_difference = summed(is_pair, which, len(pairs), means)
        rounding = 1e-14 * np.bincount(which, np.abs(coefficients[is_pair]))
        unequal = by_difference[:, 1:]
        if not self._symmetry.permutation and (np.ptp(unequal, axis=1) > rounding).any():
            self._require_tables(len(pairs))
            return PairTerms(float(constant), pairs, by_difference[:, differences])
        weights = by_difference[:, 0] - unequal.mean(axis=1)
        constant += unequal.mean(axis=1).sum()
        return PairTerms(float(constant), pairs[weights != 0], weights[weights != 0])

    def off_edges(self, terms: PairTerms, angles: Angles) -> float:
        """The expectation of the terms that are on no pair: the constant, and lone vertices."""
        if terms.lone is None:
            return terms.constant
        none = np.zeros((0, 2), dtype=np.int64)
        alone = remade(self._problem, np.flatnonzero(self._problem.degrees == 0), none, none[:, 0])
        model = qaoa_model(alone, angles)
        states = model.states[..., None]
        for unitaries in model.unitaries:
            states = unitaries @ states
        return terms.constant + (terms.lone * np.abs(states[..., 0]) ** 2).sum()

    def _with_singles(
        self, constant: float, pairs: IntArray, tables: FloatArray, singles: FloatArray
    ) -> PairTerms:
        """Add each vertex's row of values to the table of one of its edges."""
        problem = self._problem
        is_lone = problem.degrees == 0
        vertices = np.flatnonzero(singles.any(axis=1) & ~is_lone)
        ends = problem.edges[problem.adjacency.edge_ids[problem.adjacency.starts[vertices]]]
        rows, is_low = singles[vertices], ends[:, 0] == vertices
        more = np.where(is_low[:, None, None], rows[:, :, None], rows[:, None, :])
        codes = np.concatenate([pairs, ends @ [problem.num_vertices, 1]])
        pairs, which = np.unique(codes, return_inverse=True)
        merged = np.zeros((len(pairs), problem.k, problem.k))
        np.add.at(merged, which, np.concatenate([tables, more]))
        lone = singles[is_lone]
        return PairTerms(constant, pairs, merged, lone if lone.any() else None)

    def _split_terms(self, observable: SparseObservable) -> tuple[FloatArray, IntArray, IntArray]:
        """Each term's coefficient, its two vertices, and at each the bits under Z, 0 and 1."""
        letters, qubits = observable.bit_terms[:], observable.indices[:]
        coefficients = observable.coeffs[:].real.copy()
        if not np.isin(letters, _DIAGONAL).all():
            raise NotRecognisedError("an observable is not diagonal")
        count = len(coefficients)
        terms = np.repeat(np.arange(count), np.diff(observable.boundaries[:]).astype(np.int64))
        is_label = self._vertex[qubits] >= 0
        coefficients[terms[~is_label & (letters == _BitTerm.ONE)]] = 0  # Other qubits stay 0.
        terms, letters, qubits = terms[is_label], letters[is_label], qubits[is_label]
        vertices = self._vertex[qubits]
        ends = np.array([np.full(count, len(self._vertex)), np.full(count, -1)])
        np.minimum.at(ends[0], terms, vertices)
        np.maximum.at(ends[1], terms, vertices)
        side = (vertices != ends[0, terms]).astype(np.int64)
        if (vertices != ends[side, terms]).any():
            raise NotRecognisedError("an observable has a term on more than two vertices")
        words = self._codes.shape[1]
        masks = np.zeros((count, 6 * words), dtype=np.int64)
        letter = (letters == _BitTerm.ZERO) + 2 * (letters == _BitTerm.ONE)
        word, bit = np.divmod(self._bit[qubits], _WORD_BITS)
        np.add.at(masks, (terms, (3 * side + letter) * words + word), 1 << bit)
        return coefficients, ends, masks

    def _kinds(self, masks: IntArray) -> tuple[IntArray, FloatArray, FloatArray]:
        """Which distinct row each row of masks is, and those rows' values by label at each end."""
        order = np.lexsort(masks.T)
        is_new = np.diff(masks[order], axis=0, prepend=-1).any(axis=1)
        kind, codes = np.empty_like(order), self._codes
        kind[order] = np.cumsum(is_new) - 1
        distinct = masks[order[is_new]].reshape(-1, 2, 3, 1, codes.shape[1])
        z, zero, one = distinct.transpose(2, 1, 0, 3, 4)
        signs = (-1.0) ** np.bitwise_count(codes & z).sum(axis=-1)
        first, second = signs * ((codes & zero == 0) & (codes & one == one)).all(axis=-1)
        return kind, first, second

    def _require_tables(self, count: int) -> None:
        k = self._problem.k
        require_memory(32 * count * k * k, f"The observable at k={k}", "Use fewer labels or terms.")


def with_pairs(
    problem: IntegerGraphProblem, pair_lists: list[IntArray]
) -> tuple[IntegerGraphProblem, list[IntArray]]:
    """The graph with an edge of weight 0 for each pair it lacks, and each pair's edge in it."""
    n = problem.num_vertices
    codes = problem.edges @ [n, 1]
    if len(extra := np.setdiff1d(np.concatenate([codes[:0], *pair_lists]), codes)):
        sources = np.concatenate([np.arange(len(codes)), np.full(len(extra), -1)])
        codes = np.concatenate([codes, extra])
        problem = remade(problem, np.arange(n), np.column_stack(np.divmod(codes, n)), sources)
    order = np.argsort(codes)
    return problem, [order[np.searchsorted(codes, pairs, sorter=order)] for pairs in pair_lists]
