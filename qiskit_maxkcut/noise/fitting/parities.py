"""What a fit compares: the means of products of Z on the bits of one vertex, or of one edge.

Together these *parities* give each edge's joint distribution of codes. Noise pulls all of them
towards 0, about exponentially in its rates, and a misreading scales those that hold its bit.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from qiskit_maxkcut.model.arrays import FloatArray, IntArray
from qiskit_maxkcut.model.problem import IntegerGraphProblem


class Parities:
    """A problem's parities: those of its vertices, and then those that join each edge's ends.

    Attributes:
        ends: Shape (sites, 2). A *site* is an edge, or a vertex written as a pair with itself.
        sites: Each parity's site.
        masks: Shape (parities, 2): the bits that it takes from each end.
        weights: Its coefficient in the cut fraction, with spare codes repaired.
    """

    def __init__(self, problem: IntegerGraphProblem) -> None:
        count, self._width = problem.num_vertices, problem.qubits_per_vertex
        self._count, codes = count, np.arange(2**self._width)
        self.ends = np.vstack([np.arange(count).repeat(2).reshape(-1, 2), problem.edges])
        is_used = np.zeros((len(self.ends), len(codes), len(codes)), dtype=bool)
        is_used[:count, 1:, 0] = is_used[count:, 1:, 1:] = True
        self.sites, *masks = np.nonzero(is_used)
        self.masks = np.column_stack(masks)
        labels = codes[:, None] == problem.encoding.bits(problem.k) @ 2 ** np.arange(self._width)
        labels = labels + ~labels.any(axis=1, keepdims=True) / problem.k
        shown = self._signs(self._bits(codes)).T @ labels / len(codes)
        tables = problem.weights[:, None, None] * (shown @ problem.scores @ shown.T)
        tables = np.concatenate([np.zeros((count, *tables.shape[1:])), tables])
        np.add.at(tables[:, :, 0], problem.edges[:, 0], tables[count:, :, 0])
        np.add.at(tables[:, :, 0], problem.edges[:, 1], tables[count:, 0])
        if problem.bonuses is not None:
            tables[:count, :, 0] += problem.bonuses @ shown.T
        self.weights = problem.fraction_of(tables[is_used])

    def of_shots(self, bits: NDArray[np.bool_]) -> NDArray[np.int8]:
        """Shape (shots, parities), of ±1."""
        signs = self._signs(bits.reshape(len(bits), self._count, -1).astype(np.int8))
        first, second = (signs[:, self.ends[self.sites, end], self.masks[:, end]] for end in (0, 1))
        return first * second

    def of_models(
        self, singles: FloatArray, joints: FloatArray, codes: IntArray, misreadings: FloatArray
    ) -> FloatArray:
        """Shape (models, parities), from the distributions of levels that stand for ``codes``."""
        bits, wrong = self._bits(codes), misreadings[:, None]
        signs = self._signs(np.where(bits, 1 - wrong[..., 1], wrong[..., 0]))[..., 1:]
        first, second = signs[self.ends[self._count :].T]
        parts = (singles[:, :, None] @ signs, first.mT @ joints @ second)
        return np.hstack([part.reshape(len(singles), -1) for part in parts])

    def holding(self) -> csr_array:
        """Shape (parities, label qubits): 1 where a parity holds a qubit."""
        rows, end, bit = np.nonzero(self._bits(self.masks))
        qubits = self.ends[self.sites[rows], end] * self._width + bit
        shape = len(self.sites), self._count * self._width
        return csr_array((np.ones(len(rows)), (rows, qubits)), shape=shape)

    def _bits(self, codes: IntArray) -> IntArray:
        return codes[..., None] >> np.arange(self._width) & 1

    def _signs(self, ones: NDArray) -> NDArray:
        """From each bit's chance of being 1, along the last axis, to the mean Z of each mask."""
        signs = np.ones_like(ones[..., :1])
        for bit in range(self._width):
            signs = np.concatenate([signs, signs * (1 - 2 * ones[..., [bit]])], axis=-1)
        return signs
