"""The chance that the middle edge is uncut, from the two slices of one of its ends.

Summed over the label c that both ends are measured in, the last layer joins their ket labels a
and b by  u² + u·([a=c] + [b=c]) + w·[a=b=c] + κu²·[a=b],  with w = 1 + κ(2u + 1), and their bra
labels by the conjugate. So only a few marginals of the tensor enter, and the tensor k times
larger that holds c is never made.
"""

from typing import NamedTuple

import numpy as np

from qiskit_maxkcut.evaluators.tree.orbits import BOTH, BRA, KET, ONE
from qiskit_maxkcut.evaluators.tree.tensors import OrbitTensors
from qiskit_maxkcut.model.arrays import ComplexArray


class Overlaps(NamedTuple):
    """Products ⟨x, y⟩ of the two ends' marginals, taken across the phases of the earlier layers.

    *closed* has equal ket and bra labels, and *equal* is its sum over that label. The whole tensor
    summed over its bra label is *by_ket*, over its ket label *by_bra*, and over both *total*.
    """

    totals: complex  # ⟨total, total⟩
    mixed: complex  # 2⟨total, equal⟩ + 2⟨by_ket, by_bra⟩
    kets: complex  # ⟨by_ket, by_ket⟩
    ket_closed: complex  # 2⟨by_ket, closed⟩
    closeds: complex  # ⟨closed, closed⟩
    everything: complex  # ⟨whole, whole⟩

    def uncut(self, k: int, kappa: complex, mix: complex) -> tuple[float, complex, complex]:
        """The chance, and its derivatives in the ket's κ and u."""
        totals, mixed, kets, ket_closed, closeds, everything = self
        bras, bra_closed = kets.conjugate(), ket_closed.conjugate()
        # Rows are the ket's four terms, and columns the bra's.
        form = np.array(
            [
                [k * totals, 2 * totals, bras, k * bras],
                [2 * totals, mixed, bra_closed, 2 * bras],
                [kets, ket_closed, closeds, everything],
                [k * kets, 2 * kets, everything, k * everything],
            ]
        )
        terms = _terms(kappa, mix)
        d_terms = form @ terms.conj()
        return (
            float((terms @ d_terms).real),
            complex(d_terms @ [0, 0, 2 * mix + 1, mix**2]),
            complex(d_terms @ [2 * mix, 1, 2 * kappa, 2 * kappa * mix]),
        )


def _terms(kappa: complex, mix: complex) -> ComplexArray:
    return np.array([mix**2, mix, 1 + kappa * (2 * mix + 1), kappa * mix**2])


def overlaps_in_place(
    tensors: OrbitTensors,
    closeds: complex,
    crossed: ComplexArray,
    split: ComplexArray,
    roots: ComplexArray,
    spare: ComplexArray,
) -> Overlaps:
    """The overlaps, using no memory but that of the arguments, which are overwritten.

    ``crossed`` is the closed slice once it has crossed the phases, and ``split`` has crossed none.
    Each marginal is a closed part plus a split part, so each overlap has three terms. ⟨equal,
    equal⟩ is the norm of the state one layer earlier, which is 1.
    """
    ket_with_closed = tensors.dot_lifted(split, crossed, KET)
    all_with_equal = tensors.dot_lifted(split, tensors.project(crossed, ONE, out=spare), BOTH)
    tensors.mix(split, 2, roots)
    by_ket = tensors.project(split, KET, out=crossed)
    total = tensors.project(by_ket, ONE, out=spare)
    ket_with_bra = closeds + 2 * ket_with_closed.real + tensors.dot_lifted(split, by_ket, BRA)
    return Overlaps(
        totals=1 + 2 * all_with_equal + tensors.dot(total, total, 0),
        mixed=2 * (1 + all_with_equal + ket_with_bra),
        kets=closeds + 2 * ket_with_closed + tensors.dot(by_ket, by_ket, 1),
        ket_closed=2 * (closeds + ket_with_closed),
        closeds=closeds,
        everything=closeds + tensors.dot(split, split, 2),
    )


class MiddleEdge:
    """The overlaps, with the marginals kept for a reverse pass.

    Both slices have crossed half of every phase but the last.
    """

    def __init__(self, tensors: OrbitTensors, closed: ComplexArray, split: ComplexArray) -> None:
        self._tensors, self._closed, self.split = tensors, closed, split
        self._by_ket = by_ket = tensors.project(split, KET, out=tensors.copy(closed, 1), add=True)
        self._by_bra = by_bra = tensors.project(split, BRA, out=tensors.copy(closed, 1), add=True)
        self._total, self._equal = tensors.project(by_ket, ONE), tensors.project(closed, ONE)
        closeds = tensors.dot(closed, closed, 1)
        self.overlaps = Overlaps(
            totals=tensors.dot(self._total, self._total, 0),
            mixed=2 * (tensors.dot(self._total, self._equal, 0) + tensors.dot(by_ket, by_bra, 1)),
            kets=tensors.dot(by_ket, by_ket, 1),
            ket_closed=2 * tensors.dot(by_ket, closed, 1),
            closeds=closeds,
            everything=closeds + tensors.dot(split, split, 2),
        )

    def tensor_derivatives(
        self, k: int, kappa: complex, mix: complex
    ) -> tuple[ComplexArray, ComplexArray, ComplexArray]:
        """Derivatives of the chance in the closed and split slices, and a spent marginal's room."""
        tensors, terms = self._tensors, _terms(kappa, mix)
        pairs = np.outer(terms, terms.conj())
        totals = k * pairs[0, 0] + 2 * (pairs[0, 1] + pairs[1, 0])
        mixed, ket_closed = 2 * pairs[1, 1], 2 * pairs[2, 1]
        kets = pairs[2, 0] + k * pairs[3, 0] + 2 * pairs[3, 1]
        everything = pairs[2, 3] + pairs[3, 2] + k * pairs[3, 3]

        # Each row is a derivative as a sum of by_ket, by_bra and closed, which is in both of those.
        weights = np.array(
            [
                [2 * kets, mixed, ket_closed],
                np.conj([mixed, 2 * kets, ket_closed]),
                [ket_closed, ket_closed.conjugate(), 2 * (pairs[2, 2] + everything)],
            ]
        )
        weights[2] += weights[0] + weights[1]
        d_by_ket, d_by_bra = self._by_ket, self._by_bra
        d_closed = tensors.combine(weights, d_by_ket, d_by_bra, self._closed)
        d_total = tensors.copy(self._equal, 0, mixed, self._equal)
        tensors.add(self._total, 0, 2 * totals, out=d_total)
        tensors.lift(d_total, ONE, out=d_by_ket, add=True)
        tensors.add(self._total, 0, mixed, out=d_total)
        tensors.lift(d_total, ONE, out=d_closed, add=True)
        del self._by_ket, self._by_bra, self._total, self._equal
        d_split = tensors.copy(self.split, 2, 2 * everything)
        tensors.lift(d_by_ket, KET, out=d_split, add=True)
        return d_closed, tensors.lift(d_by_bra, BRA, out=d_split, add=True), d_by_ket
