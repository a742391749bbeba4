"""The QAOA state of an infinite regular tree as a tensor network, and one layer's effect on it.

Bundle n is the space of n sibling subtrees, so bundle 1 is one subtree. A layer acts on a bundle by
an isometry that depends on the parent's label. Relabelling turns these into one another, so only
U_a, the one for the first label of each kind a, is ever formed. Even these are known only by their
overlaps U_a†·h·U_b, which have the size of the old space and not of the k times larger new one.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce
from operator import add

import numpy as np

from qiskit_maxkcut.evaluators.deep.blocks import (
    BlockTensor,
    Key,
    reduce_density,
    sandwich,
    transform,
)
from qiskit_maxkcut.evaluators.deep.charges import ChargeSpace, LabelGroup, adjoint
from qiskit_maxkcut.evaluators.deep.truncation import Basis, heaviest_states, orthonormal_rows
from qiskit_maxkcut.model.angles import Angles
from qiskit_maxkcut.model.arrays import ComplexArray, FloatArray, IntArray
from qiskit_maxkcut.model.mixers import MixerLike, get_mixer
from qiskit_maxkcut.model.symmetry import Symmetry, symmetry_of

# The last layer builds no three-leg tensors, so it can afford this many times the bond.
LAST_LAYER_GROWTH = 4
# From this many children on, one edge is so weak that the rules for a wide tree pay.
_WIDE = 64


def tree_symmetry(k: int, mixer: MixerLike, score: FloatArray | None) -> Symmetry:
    """The relabellings that change neither the mixer nor the score, which None makes a cut's."""
    return get_mixer(mixer).symmetry(k) & symmetry_of(k, score)


class Tree:
    """What stays the same from layer to layer.

    Attributes:
        group: The relabellings.
        offset: The score of labels 0 and k − 1, which for a cut is that of most pairs.
        score: The k × k score less ``offset``.
        children: degree − 1, the size of the bundle under a vertex.
        chain: The two smaller bundles that make up each bundle, smallest first.
        emphasis: The factor on the weight of the states that an edge has disturbed. In a wide tree
            these weigh about 1/degree, yet all that the cut gains lies in them.
        floor_share: A bundle drops the states whose weight per subtree is below this share of what
            the largest part had to drop. In a wide tree most bundles then stay small.
    """

    def __init__(
        self, k: int, degree: int, mixer: MixerLike, score: FloatArray | None = None
    ) -> None:
        self.k, self.group = k, LabelGroup(tree_symmetry(k, mixer, score))
        score = 1 - np.eye(k) if score is None else score
        self.offset, self.score = float(score[0, -1]), score - score[0, -1]
        self.children = degree - 1
        self.emphasis, self.floor_share = (4 * degree, 0.3) if degree > _WIDE else (1, 0.0)
        self.chain: dict[int, tuple[int, int]] = {}
        size = 1
        for bit in f"{self.children:b}"[1:]:
            self.chain[2 * size] = (size, size)
            size *= 2
            if bit == "1":
                self.chain[size + 1] = (size, 1)
                size += 1

    def moves(self, table: ComplexArray, old: IntArray, new: IntArray) -> ComplexArray:
        """``table[kind, kind, charge]`` at the charge that takes each old one to each new one."""
        return table[..., self.group.difference[old[:, None], new]]


@dataclass(frozen=True)
class State:
    """The tree's state between layers.

    Attributes:
        spaces: The basis of each bundle.
        edge: Amplitudes across one edge, with both ends in bundle 1.
        root: For each kind, the part of a subtree's state in which its top vertex has the first
            label of that kind, as a map from bundle 1 to the children's bundle. It is scaled so
            that, with all kinds stacked, the columns of each charge are orthonormal.
        splits: For each bundle of the chain, its states in terms of its two parts.
    """

    spaces: dict[int, ChargeSpace]
    edge: ComplexArray
    root: ComplexArray
    splits: dict[int, BlockTensor]

    def label_pairs(self, tree: Tree) -> Iterator[tuple[float, int, int, ComplexArray]]:
        """Each pair of labels that scores: its score, its kinds, and the second's character."""
        scores = tree.group.first_rows(tree.score)
        for a, b, h in np.argwhere(scores):
            character = tree.group.characters[self.spaces[1].charges, h]
            yield scores[a, b, h] / tree.group.size, a, b, character

    def value(self, tree: Tree) -> float:
        """The expected score of the edge: for a cut, the chance that its ends differ."""
        return tree.offset + sum(
            float(
                score * np.linalg.norm(self.root[a] @ (self.edge * character) @ self.root[b].T) ** 2
            )
            for score, a, b, character in self.label_pairs(tree)
        )


@dataclass(frozen=True)
class Layer:
    """One layer's step from state to state, with all that the reverse pass needs.

    Attributes:
        kick: The amplitude for the phase separator to move each charge, between any two kinds.
        mixing: The mixer on a label of each charge, between any two kinds.
        roots: ``root†·root`` of the state before.
        kicked: The coefficients of bundle 1, after the parent's phase.
        root_scales: The triangular matrices that made the root orthonormal, by charge.
        split_scales: The same for each split.
        norm: The norm of the edge before it was rescaled.
    """

    before: State
    after: State
    kick: ComplexArray
    mixing: ComplexArray
    roots: ComplexArray
    kicked: ComplexArray
    overlaps: dict[int, ComplexArray]
    grams: dict[int, ComplexArray]
    densities: dict[int, ComplexArray]
    bases: dict[int, Basis]
    root_scales: dict[int, ComplexArray]
    split_scales: dict[int, dict[int, ComplexArray]]
    norm: float


def evolve(tree: Tree, angles: Angles, bond: int) -> Iterator[Layer]:
    """Apply the layers in turn to the uniform state, keeping at most ``bond`` states a bundle."""
    group, single, one = tree.group, ChargeSpace([1]), np.ones((1, 1), complex)
    splits = {n: BlockTensor((single,) * 3, {(0, 0, 0): one[None]}) for n in tree.chain}
    root = np.full((group.kinds, 1, 1), group.kinds**-0.5, complex)
    state = State(dict.fromkeys({1, tree.children, *tree.chain}, single), one, root, splits)
    mixings = group.by_charge(angles.unitaries(tree.k)[:, 0])
    for t, (gamma, mixing) in enumerate(zip(angles.gammas, mixings, strict=True), start=1):
        kick = group.by_charge(np.expm1(1j * gamma * tree.score)) / group.size
        kick[..., 0] += 1
        layer = _apply_layer(tree, state, kick, mixing, bond, t == angles.p)
        state = layer.after
        yield layer


def edge_factors(layer_kick: ComplexArray, moved: ComplexArray) -> ComplexArray:
    """⟨m|U_b|i⟩ of one subtree, from the same overlaps with its top label of each kind fixed."""
    return np.einsum("baim,ami->bmi", layer_kick, moved)


def emphasised(tree: Tree, edge: ComplexArray) -> FloatArray:
    """The factor on each row of the edge that applies ``tree.emphasis`` and keeps its norm."""
    weights = np.full(len(edge), float(tree.emphasis))
    weights[0] = 1
    return np.sqrt(weights / (weights @ np.sum(abs(edge) ** 2, axis=1)))[:, None]


def guiding_density(tree: Tree, state: State) -> ComplexArray:
    """The top bundle's densities with ``tree.emphasis``, which choose the states of its parts."""
    half = state.root @ (emphasised(tree, state.edge) * state.edge)
    return half @ adjoint(half)


def _apply_layer(
    tree: Tree, state: State, kick: ComplexArray, mixing: ComplexArray, bond: int, last: bool
) -> Layer:
    group, top = tree.group, tree.children
    roots = adjoint(state.root) @ state.root
    overlaps, grams = _overlaps(tree, state, roots, kick)
    densities = _densities(tree, state, roots, last)
    bond *= LAST_LAYER_GROWTH if last else 1
    bases, floor = {}, 0.0
    for n in sorted(densities, key=lambda n: (n != top, n), reverse=True):
        # The top bundle mirrors the one subtree across the edge, and is as light.
        subtrees = 1 if n == top else n
        bases[n] = heaviest_states(grams[n], densities[n], bond, floor * subtrees)
        if subtrees > 1 and not floor:
            floor = tree.floor_share * bases[n].cutoff / subtrees
    spaces = {n: basis.space for n, basis in bases.items()}
    new = spaces[1].charges
    factors = tree.moves(kick, state.spaces[1].charges, new)
    kicked = np.einsum("baim,bim->aim", factors, bases[1].coefficients)

    moved = adjoint(kicked) @ roots
    edge = (edge_factors(factors, moved) @ state.edge @ moved.mT).sum(axis=0)
    edge *= new[:, None] == group.difference[0, new]
    norm = float(np.linalg.norm(edge))

    unmixed = bases[top].projection @ state.root @ kicked
    mixers = tree.moves(mixing, new, spaces[top].charges)
    columns, root_scales = np.einsum("abmc,bcm->mac", mixers, unmixed).reshape(len(new), -1), {}
    for charge, sector in spaces[1].sectors.items():
        columns[sector], root_scales[charge] = orthonormal_rows(columns[sector])
    root = np.ascontiguousarray(columns.T).reshape(unmixed.shape)

    splits, split_scales = {}, {}
    for n, (left, right) in () if last else tree.chain.items():
        parts = bases[n], bases[left], bases[right]
        splits[n], split_scales[n] = _next_split(group, state.splits[n], *parts)
    after = State(spaces, edge / norm, root, splits)
    found = overlaps, grams, densities, bases, root_scales, split_scales, norm
    return Layer(state, after, kick, mixing, roots, kicked, *found)


def subtree_factors(tree: Tree, state: State, kick: ComplexArray) -> ComplexArray:
    """``[q, a, b·i]``: the phase from a parent of kind b on state i, of top kind a, to charge q."""
    factors = tree.moves(kick, state.spaces[1].charges, np.arange(tree.group.size))
    return factors.transpose(3, 1, 0, 2).reshape(tree.group.size, tree.group.kinds, -1)


def _overlaps(
    tree: Tree, state: State, roots: ComplexArray, kick: ComplexArray
) -> tuple[dict[int, ComplexArray], dict[int, ComplexArray]]:
    """For every bundle, the overlaps and U†·P·U by charge, from one subtree upwards."""
    group, factors = tree.group, subtree_factors(tree, state, kick)
    tiled = np.tile(roots, (group.kinds, group.kinds))
    grams = {1: np.einsum("qai,aij,qaj->qij", factors.conj(), tiled, factors)}
    overlaps = {1: group.to_overlaps(grams[1])}
    for n, (left, right) in tree.chain.items():
        split, pairs = state.splits[n], zip(overlaps[left], overlaps[right], strict=True)
        overlaps[n] = np.array([sandwich(split, split, *pair) for pair in pairs])
        grams[n] = group.to_grams(overlaps[n])
    if tree.children == 0:
        grams[0] = group.to_grams(np.ones((len(overlaps[1]), 1, 1), complex))
    return overlaps, grams


def _densities(
    tree: Tree, state: State, roots: ComplexArray, last: bool
) -> dict[int, ComplexArray]:
    """Each bundle's density matrix for each kind of parent's label, from the largest down."""
    half = state.root @ state.edge
    densities = {tree.children: half @ adjoint(half)}
    densities[1] = state.edge @ roots.mT @ adjoint(state.edge)
    for n, (left, _) in () if last else reversed(tree.chain.items()):
        if left > 1:
            whole = guiding_density(tree, state) if n == tree.children else densities[n]
            densities[left] = np.array([reduce_density(state.splits[n], d) for d in whole])
    return densities


def _next_split(
    group: LabelGroup, split: BlockTensor, whole: Basis, left: Basis, right: Basis
) -> tuple[BlockTensor, dict[int, ComplexArray]]:
    legs = whole.space, left.space, right.space
    keys: list[Key] = [
        (a, b, c)
        for a in whole.space.sectors
        for b in left.space.sectors
        if (c := int(group.difference[a, b])) in right.space.sectors
    ]
    by_kind = zip(whole.coefficients.mT, left.projection, right.projection, strict=True)
    grown = reduce(add, (transform(split, matrices, legs, keys) for matrices in by_kind))
    rows, scales = {}, {}
    for charge, matrix in grown.rows().items():
        rows[charge], scales[charge] = orthonormal_rows(matrix)
    return grown.with_rows(rows), scales
