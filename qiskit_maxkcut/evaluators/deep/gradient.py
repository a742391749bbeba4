"""The gradient of the compressed cut fraction, by one reverse pass.

It is exact where nothing is truncated, and elsewhere leaves out the abrupt changes of the kept
states that `pull_through_basis` softens. ``d_x`` is the array for which the cut fraction changes by
Re⟨d_x, δx⟩.
"""

from dataclasses import dataclass

import numpy as np

from qiskit_maxkcut.evaluators.deep.blocks import BlockTensor, reduce_density, sandwich, transform
from qiskit_maxkcut.evaluators.deep.charges import adjoint
from qiskit_maxkcut.evaluators.deep.state import (
    Layer,
    State,
    Tree,
    edge_factors,
    emphasised,
    evolve,
    guiding_density,
    subtree_factors,
)
from qiskit_maxkcut.evaluators.deep.truncation import pull_through_basis, pull_through_orthonormal
from qiskit_maxkcut.model.angles import Angles
from qiskit_maxkcut.model.arrays import ComplexArray, FloatArray
from qiskit_maxkcut.model.mixers import get_mixer
from qiskit_maxkcut.model.threads import one_blas_thread


@one_blas_thread()
def compressed_gradient(
    k: int, degree: int, angles: Angles, bond: int, score: FloatArray | None = None
) -> tuple[float, FloatArray]:
    """The cut fraction at one bond size, and its gradient in the order of ``parameter_values``."""
    tree = Tree(k, degree, angles.mixer, score)
    layers = list(evolve(tree, angles, bond))
    value, d_state = layers[-1].after.value(tree), _value_derivative(tree, layers[-1].after)
    generators = tree.group.by_charge(get_mixer(angles.mixer).generators(k)[:, 0])
    d_gammas, d_betas = np.empty(angles.p), np.empty((angles.p, len(generators)))
    for t in reversed(range(angles.p)):
        phase_rates = 1j * tree.score * np.exp(1j * angles.gammas[t] * tree.score)
        kick_rate = tree.group.by_charge(phase_rates) / tree.group.size
        mixing_rates = 1j * np.einsum("jabq,bcq->jacq", generators, layers[-1].mixing)
        step = _ReverseLayer(tree, layers.pop(), kick_rate, mixing_rates)
        d_state = step.pull(d_state)
        d_gammas[t], d_betas[t] = step.d_gamma, step.d_betas
    return value, np.concatenate([d_betas.ravel(), d_gammas])


@dataclass
class _StateDerivative:
    edge: ComplexArray
    root: ComplexArray
    splits: dict[int, BlockTensor]

    def add_split(self, n: int, term: BlockTensor) -> None:
        self.splits[n] = self.splits[n] + term if n in self.splits else term


def _value_derivative(tree: Tree, state: State) -> _StateDerivative:
    root, d_state = state.root, _StateDerivative(0 * state.edge, 0 * state.root, {})
    for score, a, b, character in state.label_pairs(tree):
        edge = state.edge * character
        d_joint = 2 * score * root[a] @ edge @ root[b].T
        d_state.edge += adjoint(root[a]) @ d_joint @ root[b].conj() * character.conj()
        d_state.root[a] += d_joint @ (root[b] @ edge.T).conj()
        d_state.root[b] += d_joint.T @ (root[a] @ edge).conj()
    return d_state


class _ReverseLayer:
    """The steps of one layer in reverse order, each adding to the derivatives of its inputs.

    The two rates are the derivatives of the layer's ``kick`` in γ and of its ``mixing`` in each β.
    """

    def __init__(
        self, tree: Tree, layer: Layer, kick_rate: ComplexArray, mixing_rates: ComplexArray
    ) -> None:
        self.tree, self.layer = tree, layer
        self.kick_rate, self.mixing_rates = kick_rate, mixing_rates
        before, bases = layer.before, layer.bases
        self.charges = before.spaces[1].charges, bases[1].space.charges
        self.factors = tree.moves(layer.kick, *self.charges)

        self.d_before = _StateDerivative(np.zeros_like(before.edge), np.zeros_like(before.root), {})
        self.d_roots = np.zeros_like(layer.roots)
        self.d_kicked = np.zeros_like(layer.kicked)
        self.d_factors = np.zeros_like(self.factors)
        self.d_coefficients = {n: np.zeros_like(basis.coefficients) for n, basis in bases.items()}
        self.d_projections = {n: np.zeros_like(basis.projection) for n, basis in bases.items()}
        self.d_grams = {n: np.zeros_like(grams) for n, grams in layer.grams.items()}
        self.d_gamma, self.d_betas = 0.0, np.zeros(len(mixing_rates))

    def pull(self, d_after: _StateDerivative) -> _StateDerivative:
        """From the derivative in the state after the layer to that in the state before."""
        for n, d_split in d_after.splits.items():
            self._split(n, d_split)
        self._root(d_after.root)
        self._edge(d_after.edge)
        self.d_coefficients[1] += (self.factors.conj() * self.d_kicked).sum(axis=1)
        self.d_factors += self.layer.bases[1].coefficients.conj()[:, None] * self.d_kicked
        self.d_gamma += np.vdot(self.d_factors, self.tree.moves(self.kick_rate, *self.charges)).real
        d_densities = {}
        for n, basis in self.layer.bases.items():
            self.d_grams[n], d_densities[n] = pull_through_basis(
                basis, self.layer.grams[n], self.d_coefficients[n], self.d_projections[n]
            )
        self._densities(d_densities)
        self._overlaps()
        self.d_before.root += self.layer.before.root @ (self.d_roots + adjoint(self.d_roots))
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
        for kind, coefficients in enumerate(layer.bases[n].coefficients):
            on_left, on_right = (layer.bases[part].projection[kind] for part in (left, right))
            forth = coefficients.T, on_left, on_right
            self.d_coefficients[n][kind] += adjoint(sandwich(d_grown, old, on_left, on_right))
            d_left, d_right = _pull_to_parts(d_grown, old, *forth, left == right)
            self.d_projections[left][kind] += d_left
            self.d_projections[right][kind] += d_right
            back = coefficients.conj(), adjoint(on_left), adjoint(on_right)
            self.d_before.add_split(n, transform(d_grown, back, old.legs, list(old.blocks)))

    def _root(self, d_root: ComplexArray) -> None:
        layer, top = self.layer, self.tree.children
        spaces = layer.after.spaces
        columns, d_columns = np.concatenate(layer.after.root).T, np.concatenate(d_root).T
        for charge, sector in spaces[1].sectors.items():
            d_columns[sector] = pull_through_orthonormal(
                columns[sector], layer.root_scales[charge], d_columns[sector]
            )
        d_mixed = d_columns.T.reshape(d_root.shape)
        charges = spaces[1].charges, spaces[top].charges
        projection, lifted = layer.bases[top].projection, layer.before.root @ layer.kicked
        rates = self.tree.moves(self.mixing_rates, *charges)
        self.d_betas += np.einsum(
            "acm,jabmc,bcm->j", d_mixed.conj(), rates, projection @ lifted
        ).real
        mixers = self.tree.moves(layer.mixing, *charges)
        d_unmixed = np.einsum("abmc,acm->bcm", mixers.conj(), d_mixed)
        self.d_projections[top] += d_unmixed @ adjoint(lifted)
        d_lifted = adjoint(projection) @ d_unmixed
        self.d_before.root += d_lifted @ adjoint(layer.kicked)
        self.d_kicked += adjoint(layer.before.root) @ d_lifted

    def _edge(self, d_edge: ComplexArray) -> None:
        layer, edge, new = self.layer, self.layer.before.edge, self.charges[1]
        d_edge = (d_edge + d_edge.T) / 2 * (new[:, None] == self.tree.group.difference[0, new])
        d_edge = (d_edge - np.vdot(layer.after.edge, d_edge).real * layer.after.edge) / layer.norm
        moved = adjoint(layer.kicked) @ layer.roots
        phased = edge_factors(self.factors, moved)
        self.d_before.edge += (adjoint(phased) @ d_edge @ moved.conj()).sum(axis=0)
        self.d_factors += (d_edge @ (moved @ edge).conj()).mT[:, None] * adjoint(moved)
        d_moved = 2 * d_edge @ (phased @ edge).conj()  # Both ends add the same.
        self.d_kicked += layer.roots @ adjoint(d_moved)
        self.d_roots += layer.kicked @ d_moved

    def _densities(self, d_densities: dict[int, ComplexArray]) -> None:
        before, top = self.layer.before, self.tree.children
        d_guide = np.zeros_like(d_densities[top])
        densities = self.layer.densities | {top: guiding_density(self.tree, before)}
        for n, (left, _) in self.tree.chain.items():
            for kind, d_left in enumerate(d_densities.get(left, ()) if left > 1 else ()):
                split, d_whole = before.splits[n], d_guide if n == top else d_densities[n]
                d_whole[kind] += reduce_density(split.transpose(1, 0, 2), d_left.conj()).conj()
                identity = np.eye(split.legs[2].size, dtype=complex)
                matrices = 2 * densities[n][kind].T, d_left, identity
                term = transform(split, matrices, split.legs, list(split.blocks))
                self.d_before.add_split(n, term)
        self.d_before.edge += 2 * (d_densities[1] @ before.edge @ self.layer.roots.mT).sum(axis=0)
        self.d_roots += (adjoint(before.edge) @ d_densities[1] @ before.edge).mT
        if top != 1:
            guided = emphasised(self.tree, before.edge), d_guide
            for emphasis, d_density in (np.ones(1), d_densities[top]), guided:
                d_half = 2 * d_density @ before.root @ (emphasis * before.edge)
                self.d_before.root += d_half @ adjoint(emphasis * before.edge)
                self.d_before.edge += emphasis * (adjoint(before.root) @ d_half).sum(axis=0)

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
        factors = subtree_factors(self.tree, layer.before, layer.kick)
        d_tiled = factors[..., None] * (d_grams + adjoint(d_grams))[:, None]
        tiles = np.einsum("qaij,qaj->aij", d_tiled, factors.conj())
        self.d_roots += tiles.reshape(group.kinds, *layer.roots.shape[:2] * 2).sum(axis=(1, 3)) / 2
        tiled = np.tile(layer.roots, (group.kinds, group.kinds))
        rates = subtree_factors(self.tree, layer.before, self.kick_rate)
        self.d_gamma += np.einsum("qaij,aij,qaj->", d_tiled.conj(), tiled, rates).real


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
