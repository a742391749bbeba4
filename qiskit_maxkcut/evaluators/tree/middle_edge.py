"""The chance that the middle edge is uncut, from the two slices of one of its ends.

Summed over the label c that both ends are measured in, the last layer joins their ket labels a
and b by  u² + u·([a=c] + [b=c]) + w·[a=b=c] + κu²·[a=b],  with w = 1 + κ(2u + 1), and their bra
labels by the conjugate. So only a few marginals of the tensor enter, and the tensor k times
larger that holds c is never made.
"""

import numpy as np

from qiskit_maxkcut.evaluators.tree.orbits import FREE
from qiskit_maxkcut.evaluators.tree.tensors import OrbitTensors
from qiskit_maxkcut.model.arrays import ComplexArray

KET, BRA = (0, FREE), (FREE, 0)


class MiddleEdge:
    """Two equal ends, each of which has crossed half of every phase but the last."""

    def __init__(
        self,
        k: int,
        tensors: OrbitTensors,
        closed: ComplexArray,
        split: ComplexArray,
        kappa: complex,
        mix: complex,
    ) -> None:
        self._k, self._tensors, self._kappa, self._mix = k, tensors, kappa, mix
        self._closed, self.split = closed, split
        self._by_ket = by_ket = tensors.project(split, KET, 1, closed.copy())
        self._by_bra = by_bra = tensors.project(split, BRA, 1, closed.copy())
        self._total = total = tensors.project(by_ket, (FREE,), 1, tensors.zeros(0))
        self._equal = tensors.project(closed, (FREE,), 1, tensors.zeros(0))

        totals = tensors.dot(total, total, 0)
        mixed = 2 * (tensors.dot(total, self._equal, 0) + tensors.dot(by_ket, by_bra, 1))
        kets, ket_closed = tensors.dot(by_ket, by_ket, 1), 2 * tensors.dot(by_ket, closed, 1)
        bras, bra_closed = kets.conjugate(), ket_closed.conjugate()
        closeds = tensors.dot(closed, closed, 1)
        everything = closeds + tensors.dot(split, split, 2)
        # Rows are the ket's four terms, and columns the bra's.
        self._form = np.array(
            [
                [k * totals, 2 * totals, bras, k * bras],
                [2 * totals, mixed, bra_closed, 2 * bras],
                [kets, ket_closed, closeds, everything],
                [k * kets, 2 * kets, everything, k * everything],
            ]
        )
        self._terms = np.array([mix**2, mix, 1 + kappa * (2 * mix + 1), kappa * mix**2])
        self.uncut = float((self._terms @ self._form @ self._terms.conj()).real)

    def layer_derivatives(self) -> tuple[complex, complex]:
        """Derivatives of `uncut` in the ket's κ and u."""
        kappa, mix = self._kappa, self._mix
        d_terms = self._form @ self._terms.conj()
        return (
            complex(d_terms @ [0, 0, 2 * mix + 1, mix**2]),
            complex(d_terms @ [2 * mix, 1, 2 * kappa, 2 * kappa * mix]),
        )

    def tensor_derivatives(self) -> tuple[ComplexArray, ComplexArray]:
        """Derivatives of `uncut` in the closed and split slices."""
        k, tensors = self._k, self._tensors
        closed, by_ket, by_bra = self._closed, self._by_ket, self._by_bra
        pairs = np.outer(self._terms, self._terms.conj())
        totals = k * pairs[0, 0] + 2 * (pairs[0, 1] + pairs[1, 0])
        mixed, ket_closed = 2 * pairs[1, 1], 2 * pairs[2, 1]
        kets = pairs[2, 0] + k * pairs[3, 0] + 2 * pairs[3, 1]
        everything = pairs[2, 3] + pairs[3, 2] + k * pairs[3, 3]

        marginals = by_ket, by_bra, closed
        d_by_ket = tensors.combine([2 * kets, mixed, ket_closed], *marginals)
        tensors.lift(2 * totals * self._total + mixed * self._equal, (FREE,), 1, d_by_ket)
        d_by_bra = tensors.combine(np.conj([mixed, 2 * kets, ket_closed]), *marginals)
        own = [ket_closed, ket_closed.conjugate(), 2 * (pairs[2, 2] + everything)]
        d_closed = tensors.lift(self._total, (FREE,), mixed, tensors.combine(own, *marginals))
        d_closed += d_by_ket
        d_closed += d_by_bra
        d_split = tensors.lift(d_by_ket, KET, 1, 2 * everything * self.split)
        return d_closed, tensors.lift(d_by_bra, BRA, 1, d_split)
