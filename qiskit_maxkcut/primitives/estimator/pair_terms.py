"""Read an observable as a constant plus a weight on ``[x_u = x_v]`` for some pairs of vertices.

Shifting all labels leaves a QAOA state unchanged. So each vertex's label is uniform, and a pair's
distribution depends only on the difference of its labels. Under the Grover mixer all differences
but 0 are equally likely too.
"""

from typing import NamedTuple

import numpy as np
from qiskit.quantum_info import SparseObservable

from qiskit_maxkcut.evaluators.symmetry import label_differences
from qiskit_maxkcut.model.arrays import FloatArray, IntArray
from qiskit_maxkcut.primitives.estimator.layers import Layers, NotRecognisedError

_BitTerm = SparseObservable.BitTerm
_DIAGONAL = [_BitTerm.Z, _BitTerm.ZERO, _BitTerm.ONE]


class PairTerms(NamedTuple):
    """``constant + Σ weights[i]·[x_u = x_v]``, where ``pairs[i]`` is u·n + v and u < v."""

    constant: float
    pairs: IntArray
    weights: FloatArray


class PairReader:
    """Reads the observables of one circuit."""

    def __init__(self, layers: Layers, num_qubits: int) -> None:
        self._layers = layers
        blocks = np.array(list(layers.vertex_on))
        self._vertex, self._bit = np.full(num_qubits, -1), np.zeros(num_qubits, dtype=np.int64)
        self._vertex[blocks], self._bit[blocks] = np.indices(blocks.shape)

    def read(self, observable: SparseObservable) -> PairTerms:
        """The terms that have the same expectation as ``observable``."""
        n = self._layers.problem.num_vertices
        coefficients, ends, masks = self._split_terms(observable)
        order = np.lexsort(masks.T)
        is_new = np.diff(masks[order], axis=0, prepend=-1).any(axis=1)
        kind = np.empty_like(order)
        kind[order] = np.cumsum(is_new) - 1
        by_difference = coefficients[:, None] * self._means(masks[order[is_new]])[kind]

        is_pair = ends[0] < ends[1]
        constant = by_difference[~is_pair, 0].sum()
        pairs, which = np.unique((ends[0] * n + ends[1])[is_pair], return_inverse=True)
        table = np.zeros((len(pairs), by_difference.shape[1]))
        np.add.at(table, which, by_difference[is_pair])
        when_cut = table[:, 1:].mean(axis=1)
        rounding = 1e-14 * np.bincount(which, np.abs(coefficients[is_pair]))
        if self._layers.mixer != "grover" and (np.ptp(table[:, 1:], axis=1) > rounding).any():
            raise NotRecognisedError("an observable tells unequal labels apart")
        weights = table[:, 0] - when_cut
        return PairTerms(
            float(constant + when_cut.sum()), pairs[weights != 0], weights[weights != 0]
        )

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
        masks = np.zeros((count, 6), dtype=np.int64)
        letter = (letters == _BitTerm.ZERO) + 2 * (letters == _BitTerm.ONE)
        np.add.at(masks, (terms, 3 * side + letter), 1 << self._bit[qubits])
        return coefficients, ends, masks

    def _means(self, masks: IntArray) -> FloatArray:
        """The mean of each kind of term over the pairs of labels with each difference."""
        k = self._layers.problem.k
        z, zero, one = masks.reshape(-1, 2, 3, 1).transpose(2, 1, 0, 3)
        labels = np.arange(k)
        signs = (-1.0) ** np.bitwise_count(labels & z)
        first, second = signs * (labels & zero == 0) * (labels & one == one)
        shifts = label_differences(k, self._layers.mixer)
        return np.stack([(first * second[:, shift]).mean(axis=1) for shift in shifts], axis=1)
