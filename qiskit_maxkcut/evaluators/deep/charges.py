"""The relabellings that leave the QAOA state alone, and spaces sorted by their charge."""

from collections.abc import Iterable
from itertools import accumulate

import numpy as np

from qiskit_maxkcut.model.arrays import ComplexArray
from qiskit_maxkcut.model.symmetry import Symmetry


class LabelGroup:
    """Shifts of the label modulo k, XOR masks, or only the identity: whichever the model allows.

    Elements and charges are both numbered 0 to ``size`` − 1. Element h multiplies a state of charge
    q by ``characters[q, h]``. Labels that no element connects are of different *kinds*: there is
    one kind under shifts or masks, and k under the identity. Label ``kind·size + h`` is element h
    applied to the first label of that kind.
    """

    def __init__(self, symmetry: Symmetry) -> None:
        self.size = symmetry.k if symmetry.shift or symmetry.xor else 1
        self.kinds = symmetry.k // self.size
        charges = np.arange(self.size)
        self.characters: ComplexArray
        if symmetry.xor and not symmetry.shift:
            self.difference = charges[:, None] ^ charges
            self.characters = (-1.0 + 0j) ** (np.bitwise_count(charges[:, None] & charges) % 2)
        else:
            self.difference = (charges[:, None] - charges) % self.size
            fractions = np.outer(charges, charges) % self.size / self.size
            self.characters = np.exp(2j * np.pi * fractions)
        # The overlap U_a†·h·U_b is the adjoint of U_b†·h⁻¹·U_a, so one of each pair will do.
        inverse = self.difference[0]
        a, b, h = np.indices((self.kinds, self.kinds, self.size)).reshape(3, -1)
        needed = (a < b) | ((a == b) & (h > 0) & (h <= inverse[h]))
        a, b, h = a[needed], b[needed], h[needed]
        self.is_own_inverse = (a == b) & (inverse[h] == h)
        self._picks = np.zeros((len(h), self.size, self.kinds, self.kinds), complex)
        self._picks[np.arange(len(h)), :, a, b] = self.characters.T[h]
        shares = np.where(self.is_own_inverse, 0.5, 1.0) / self.size
        self._shared_picks = self._picks * shares[:, None, None, None]

    def first_rows(self, matrices: ComplexArray) -> ComplexArray:
        """The entries that fix k × k matrices with this symmetry, as (kinds, kinds, size)."""
        rows = matrices[..., :: self.size, :]
        return rows.reshape(*rows.shape[:-1], self.kinds, self.size)

    def by_charge(self, matrices: ComplexArray) -> ComplexArray:
        """What such matrices do to a label of each charge, as (kinds, kinds, size)."""
        return self.first_rows(matrices) @ self.characters.conj().T

    def to_overlaps(self, grams: ComplexArray) -> ComplexArray:
        """From U†·P_q·U for each charge's projector to the overlaps U_a†·h·U_b."""
        return np.tensordot(self._picks, self._to_blocks(grams), 3)

    def to_grams(self, overlaps: ComplexArray) -> ComplexArray:
        """Undo `to_overlaps`, for isometries U_a."""
        half = _from_blocks(np.tensordot(self._shared_picks.conj(), overlaps, (0, 0)))
        return half + adjoint(half) + np.eye(half.shape[-1]) / self.size

    def pull_to_grams(self, d_overlaps: ComplexArray) -> ComplexArray:
        """Carry a derivative back through `to_overlaps`."""
        return _from_blocks(np.tensordot(self._picks.conj(), d_overlaps, (0, 0)))

    def pull_to_overlaps(self, d_grams: ComplexArray) -> ComplexArray:
        """Carry a derivative back through `to_grams`."""
        return np.tensordot(self._shared_picks, self._to_blocks(d_grams + adjoint(d_grams)), 3)

    def _to_blocks(self, grams: ComplexArray) -> ComplexArray:
        side = grams.shape[-1] // self.kinds
        return grams.reshape(self.size, self.kinds, side, self.kinds, side).swapaxes(2, 3)


def _from_blocks(blocks: ComplexArray) -> ComplexArray:
    charges, kinds, _, side, _ = blocks.shape
    return blocks.swapaxes(2, 3).reshape(charges, kinds * side, kinds * side)


class ChargeSpace:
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
