"""The gradient of the compressed cut fraction, by one reverse pass.

It is exact where nothing is truncated, and elsewhere leaves out the abrupt changes of the kept
states that `pull_through_basis` softens. ``d_x`` is the array for which the cut fraction changes by
Re⟨d_x, δx⟩.
"""

from dataclasses import dataclass

import numpy as np

from qiskit_maxkcut.evaluators.deep.blocks import BlockTensor, reduce_density, sandwich, transform
from qiskit_maxkcut.evaluators.deep.charges import adjoint
from qiskit_maxkcut.evaluators.deep.state import Layer, Tree, evolve, kick_factors
from qiskit_maxkcut.evaluators.deep.truncation import pull_through_basis, pull_through_orthonormal
from qiskit_maxkcut.model.angles import Angles
from qiskit_maxkcut.model.arrays import ComplexArray, FloatArray
from qiskit_maxkcut.model.mixers import mixer_generators
from qiskit_maxkcut.model.threads import one_blas_thread


@one_blas_thread()
def compressed_gradient(k: int, degree: int, angles: Angles, bond: int) -> tuple[float, FloatArray]:
    """The cut fraction at one bond size, and its gradient in the order of ``parameter_values``."""
    tree = Tree(k, degree, angles.mixer)
    layers = list(evolve(tree, angles, bond))
    final = layers[-1].after
    d_joint = -2 / k * final.root @ final.edge @ final.root.T
    d_state = _StateDerivative(
        edge=adjoint(final.root) @ d_joint @ final.root.conj(),
        root=2 * d_joint @ (final.root @ final.edge).conj(),
        splits={},
    )
    rates = tree.group.eigenvalues(mixer_generators(angles.mixer, k)).real
    d_gammas, d_betas = np.empty(angles.p), np.empty((angles.p, len(rates)))
    for t in reversed(range(angles.p)):
        step = _ReverseLayer(tree, layers.pop())
        d_state = step.pull(d_state)
        d_gammas[t] = (np.conj(step.d_kick) * -1j * np.exp(-1j * angles.gammas[t]) / k).real
        d_betas[t] = rates @ step.d_mixer_phases
    return final.cut_fraction(k), np.concatenate([d_betas.ravel(), d_gammas])


@dataclass
class _StateDerivative:
    edge: ComplexArray
    root: ComplexArray
    splits: dict[int, BlockTensor]

    def add_split(self, n: int, term: BlockTensor) -> None:
        self.splits[n] = self.splits[n] + term if n in self.splits else term


class _ReverseLayer:
    """The steps of one layer in reverse order, each adding to the derivatives of its inputs."""

    def __init__(self, tree: Tree, layer: Layer) -> None:
        self.tree, self.layer = tree, layer
        before, bases = layer.before, layer.bases
        self.root_gram = adjoint(before.root) @ before.root
        self.factors = kick_factors(before.spaces[1].charges, bases[1].space.charges, layer.kick)
        self.kicked = self.factors * bases[1].coefficients

        self.d_before = _StateDerivative(np.zeros_like(before.edge), np.zeros_like(before.root), {})
        self.d_root_gram = np.zeros_like(self.root_gram)
        self.d_kicked = np.zeros_like(self.kicked)
        self.d_coefficients = {n: np.zeros_like(basis.coefficients) for n, basis in bases.items()}
        self.d_projections = {n: np.zeros_like(basis.projection) for n, basis in bases.items()}
        self.d_grams = {n: np.zeros_like(grams) for n, grams in layer.grams.items()}
        self.d_kick = np.complex128(0)
        self.d_mixer_phases = np.zeros(tree.group.k)

    def pull(self, d_after: _StateDerivative) -> _StateDerivative:
        """From the derivative in the state after the layer to that in the state before."""
        for n, d_split in d_after.splits.items():
            self._split(n, d_split)
        self._root(d_after.root)
        self._edge(d_after.edge)
        self.d_coefficients[1] += self.factors.conj() * self.d_kicked
        self.d_kick += np.vdot(self.layer.bases[1].coefficients, self.d_kicked)
        d_densities = {}
        for n, basis in self.layer.bases.items():
            self.d_grams[n], d_densities[n] = pull_through_basis(
                basis, self.layer.grams[n], self.d_coefficients[n], self.d_projections[n]
            )
        self._densities(d_densities)
        self._overlaps()
        self.d_before.root += self.layer.before.root @ (
            self.d_root_gram + adjoint(self.d_root_gram)
        )
        return self.d_before

    def _split(self, n: int, d_split: BlockTensor) -> None:
        layer, (left, right) = self.layer, self.tree.chain[n]
        share = 1.0
        if left == right:  # Twins stay symmetric, so only that part of the derivative counts.
            d_split, share = d_split + d_split.transpose(0, 2, 1), 0.5
        old, scales, d_rows = layer.before.splits[n], layer.split_scales[n], d_split.rows()
        d_grown = d_split.with_rows(
            {
                charge: pull_through_orthonormal(rows, share * scales[charge], d_rows[charge])
                for charge, rows in layer.after.splits[n].rows().items()
            }
        )
        on_whole = layer.bases[n].coefficients.T
        on_left, on_right = layer.bases[left].projection, layer.bases[right].projection
        self.d_coefficients[n] += adjoint(sandwich(d_grown, old, on_left, on_right))
        d_left, d_right = _pull_to_parts(d_grown, old, on_whole, on_left, on_right, left == right)
        self.d_projections[left] += d_left
        self.d_projections[right] += d_right
        back = adjoint(on_whole), adjoint(on_left), adjoint(on_right)
        self.d_before.add_split(n, transform(d_grown, back, old.legs, list(old.blocks)))

    def _root(self, d_root: ComplexArray) -> None:
        layer, top = self.layer, self.tree.children
        spaces, d_mixed = layer.after.spaces, np.empty_like(d_root)
        for charge, sector in spaces[1].sectors.items():
            d_mixed[:, sector] = pull_through_orthonormal(
                layer.after.root[:, sector].T, layer.root_scales[charge], d_root[:, sector].T
            ).T
        label_charges = self.tree.group.difference[spaces[1].charges, spaces[top].charges[:, None]]
        d_unmixed = layer.mixing[label_charges].conj() * d_mixed
        projection, lifted = layer.bases[top].projection, layer.before.root @ self.kicked
        turns = (d_unmixed * (projection @ lifted).conj()).imag
        self.d_mixer_phases += np.bincount(label_charges.ravel(), turns.ravel(), self.tree.group.k)
        self.d_projections[top] += d_unmixed @ adjoint(lifted)
        d_lifted = adjoint(projection) @ d_unmixed
        self.d_before.root += d_lifted @ adjoint(self.kicked)
        self.d_kicked += adjoint(layer.before.root) @ d_lifted

    def _edge(self, d_edge: ComplexArray) -> None:
        layer, edge = self.layer, self.layer.before.edge
        old, new = layer.before.spaces[1].charges, layer.after.spaces[1].charges
        d_edge = (d_edge + d_edge.T) / 2 * (new[:, None] == self.tree.group.difference[0, new])
        d_edge = (d_edge - np.vdot(layer.after.edge, d_edge).real * layer.after.edge) / layer.norm
        moved, same = adjoint(self.kicked) @ self.root_gram, new[:, None] == old
        stayed, kick = moved * same, np.conj(layer.kick)
        through_moved = adjoint(moved) @ d_edge @ moved.conj()
        self.d_before.edge += adjoint(stayed) @ d_edge @ stayed.conj() + kick * through_moved
        self.d_kick += np.vdot(edge, through_moved)
        d_moved = 2 * (
            same * (d_edge @ (stayed @ edge).conj()) + kick * d_edge @ (moved @ edge).conj()
        )
        self.d_kicked += self.root_gram @ adjoint(d_moved)
        self.d_root_gram += self.kicked @ d_moved

    def _densities(self, d_densities: dict[int, ComplexArray]) -> None:
        before, top = self.layer.before, self.tree.children
        for n, (left, _) in self.tree.chain.items():
            if left > 1 and left in d_densities:
                split, d_left = before.splits[n], d_densities[left]
                d_densities[n] += reduce_density(split.transpose(1, 0, 2), d_left.conj()).conj()
                matrices = (
                    2 * self.layer.densities[n].T,
                    d_left,
                    np.eye(split.legs[2].size, dtype=complex),
                )
                term = transform(split, matrices, split.legs, list(split.blocks))
                self.d_before.add_split(n, term)
        self.d_before.edge += 2 * d_densities[1] @ before.edge @ self.root_gram.T
        self.d_root_gram += (adjoint(before.edge) @ d_densities[1] @ before.edge).T
        if top != 1:
            d_half = 2 * d_densities[top] @ before.root @ before.edge
            self.d_before.root += d_half @ adjoint(before.edge)
            self.d_before.edge += adjoint(before.root) @ d_half

    def _overlaps(self) -> None:
        layer, group = self.layer, self.tree.group
        d_overlaps = {n: group.pull_to_overlaps(self.d_grams[n]) for n in self.tree.chain}
        d_overlaps[1] = np.zeros_like(layer.overlaps[1])
        for n, (left, right) in reversed(self.tree.chain.items()):
            split, keys = layer.before.splits[n], list(layer.before.splits[n].blocks)
            for b, d_overlap in enumerate(d_overlaps[n]):
                forth = d_overlap.conj(), layer.overlaps[left][b], layer.overlaps[right][b]
                d_left, d_right = _pull_to_parts(split, split, *forth, left == right)
                d_overlaps[left][b] += d_left
                d_overlaps[right][b] += d_right
                term = transform(split, forth, split.legs, keys)
                self.d_before.add_split(n, term)
                if not group.is_own_inverse[b]:
                    back = adjoint(forth[0]), adjoint(forth[1]), adjoint(forth[2])
                    term = transform(split, back, split.legs, keys)
                self.d_before.add_split(n, term)
        d_grams = self.d_grams[1] + group.pull_to_grams(d_overlaps[1])
        factors = kick_factors(layer.before.spaces[1].charges, np.arange(group.k), layer.kick).T
        d_grams = factors[:, :, None] * (d_grams + adjoint(d_grams))
        self.d_root_gram += (d_grams * factors.conj()[:, None, :]).sum(axis=0) / 2
        self.d_kick += np.vdot(self.root_gram, d_grams.sum(axis=0))


def _pull_to_parts(
    bra: BlockTensor,
    ket: BlockTensor,
    on_whole: ComplexArray,
    on_left: ComplexArray,
    on_right: ComplexArray,
    twins: bool,
) -> tuple[ComplexArray, ComplexArray]:
    """Derivatives of Re⟨bra| on_whole ⊗ on_left ⊗ on_right |ket⟩ in the last two matrices."""
    d_left = sandwich(bra.transpose(1, 0, 2), ket.transpose(1, 0, 2), on_whole, on_right).conj()
    if twins:
        return d_left, d_left
    return d_left, sandwich(
        bra.transpose(2, 0, 1), ket.transpose(2, 0, 1), on_whole, on_left
    ).conj()
