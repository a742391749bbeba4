"""The relabellings that leave the QAOA state alone, and spaces sorted by their charge."""

from collections.abc import Iterable
from itertools import accumulate

import numpy as np

from qiskit_maxkcut.model.arrays import ComplexArray


class LabelGroup:
    """Shifts of the label modulo k, or XOR masks for the transverse field.

    Elements and charges are both numbered 0 to k − 1. Element b multiplies a state of charge q by
    ``characters[q, b]``.
    """

    def __init__(self, k: int, mixer: str) -> None:
        labels = np.arange(k)
        self.k = k
        self.characters: ComplexArray
        if mixer == "transverse-field":
            self.difference = labels[:, None] ^ labels
            self.characters = (-1.0 + 0j) ** (np.bitwise_count(labels[:, None] & labels) % 2)
        else:
            self.difference = (labels[:, None] - labels) % k
            self.characters = np.exp(2j * np.pi * (np.outer(labels, labels) % k) / k)
        inverse = self.difference[0]
        # An element's overlap matrix is the adjoint of its inverse's, so one of each pair will do.
        self.elements = labels[(labels > 0) & (labels <= inverse)]
        self.is_own_inverse = inverse[self.elements] == self.elements
        self._shares = np.where(self.is_own_inverse, 0.5, 1.0) / k

    def eigenvalues(self, matrices: ComplexArray) -> ComplexArray:
        """What each k × k matrix that commutes with the group does to a label of each charge."""
        return matrices[..., 0, :] @ self.characters.conj().T

    def to_overlaps(self, grams: ComplexArray) -> ComplexArray:
        """From U†·P_q·U for each charge's projector to U†·g_b·U for each of ``elements``."""
        return np.tensordot(self.characters[:, self.elements].T, grams, 1)

    def to_grams(self, overlaps: ComplexArray) -> ComplexArray:
        """Undo `to_overlaps`, for an isometry U."""
        half = np.tensordot(self.characters[:, self.elements].conj() * self._shares, overlaps, 1)
        return half + adjoint(half) + np.eye(half.shape[-1]) / self.k

    def pull_to_grams(self, d_overlaps: ComplexArray) -> ComplexArray:
        """Carry a derivative back through `to_overlaps`."""
        return np.tensordot(self.characters[:, self.elements].conj(), d_overlaps, 1)

    def pull_to_overlaps(self, d_grams: ComplexArray) -> ComplexArray:
        """Carry a derivative back through `to_grams`."""
        weights = self.characters[:, self.elements] * self._shares
        return np.tensordot(weights.T, d_grams + adjoint(d_grams), 1)


class Space:
    """A basis sorted by charge. ``sectors`` has the slice of each charge that is present."""

    def __init__(self, sizes: Iterable[int]) -> None:
        counts = [int(size) for size in sizes]
        self.size = sum(counts)
        self.charges = np.repeat(np.arange(len(counts)), counts)
        self.sectors = {
            charge: slice(end - count, end)
            for charge, (count, end) in enumerate(zip(counts, accumulate(counts), strict=True))
            if count
        }


def adjoint(matrices: ComplexArray) -> ComplexArray:
    """The conjugate transpose of a matrix, or of each in a stack."""
    return matrices.conj().swapaxes(-1, -2)
