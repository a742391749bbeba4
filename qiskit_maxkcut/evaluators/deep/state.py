"""The QAOA state of an infinite regular tree as a tensor network, and one layer's effect on it.

Bundle n is the space of n sibling subtrees, so bundle 1 is one subtree. A layer acts on a bundle by
an isometry that depends on the parent's label. Relabelling turns these into one another, so only U,
the one for label 0, is ever formed. Even U is known only by its overlaps U†·g·U with each
relabelling g, which have the size of the old space and not of the k times larger new one.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from qiskit_maxkcut.evaluators.deep.blocks import (
    BlockTensor,
    Key,
    reduce_density,
    sandwich,
    transform,
)
from qiskit_maxkcut.evaluators.deep.charges import LabelGroup, Space, adjoint
from qiskit_maxkcut.evaluators.deep.truncation import Basis, heaviest_states, orthonormal_rows
from qiskit_maxkcut.model.angles import Angles
from qiskit_maxkcut.model.arrays import ComplexArray, IntArray
from qiskit_maxkcut.model.mixers import mixer_matrices

# The last layer builds no three-leg tensors, so it can afford this many times the bond.
LAST_LAYER_GROWTH = 4


class Tree:
    """What stays the same from layer to layer.

    Attributes:
        group: The relabellings.
        children: degree − 1, the size of the bundle under a vertex.
        chain: The two smaller bundles that make up each bundle, smallest first.
    """

    def __init__(self, k: int, degree: int, mixer: str) -> None:
        self.group = LabelGroup(k, mixer)
        self.children = degree - 1
        self.chain: dict[int, tuple[int, int]] = {}
        size = 1
        for bit in f"{self.children:b}"[1:]:
            self.chain[2 * size] = (size, size)
            size *= 2
            if bit == "1":
                self.chain[size + 1] = (size, 1)
                size += 1


@dataclass(frozen=True)
class State:
    """The tree's state between layers.

    Attributes:
        spaces: The basis of each bundle.
        edge: Amplitudes across one edge, with both ends in bundle 1.
        root: √k times the part of a subtree's state in which its top vertex has label 0, as a map
            from bundle 1 to the children's bundle. The columns of each charge are orthonormal.
        splits: For each bundle of the chain, its states in terms of its two parts.
    """

    spaces: dict[int, Space]
    edge: ComplexArray
    root: ComplexArray
    splits: dict[int, BlockTensor]

    def cut_fraction(self, k: int) -> float:
        """The chance that the ends of the edge differ."""
        return 1 - float(np.linalg.norm(self.root @ self.edge @ self.root.T)) ** 2 / k


@dataclass(frozen=True)
class Layer:
    """One layer's step from state to state, with all that the reverse pass needs.

    Attributes:
        kick: (exp(−iγ) − 1)/k, the amplitude for the phase separator to move any given charge.
        mixing: The mixer's eigenvalue on a label of each charge.
        root_scales: The triangular matrices that made the root orthonormal, by charge.
        split_scales: The same for each split.
        norm: The norm of the edge before it was rescaled.
    """

    before: State
    after: State
    kick: complex
    mixing: ComplexArray
    overlaps: dict[int, ComplexArray]
    grams: dict[int, ComplexArray]
    densities: dict[int, ComplexArray]
    bases: dict[int, Basis]
    root_scales: dict[int, ComplexArray]
    split_scales: dict[int, dict[int, ComplexArray]]
    norm: float


def evolve(tree: Tree, angles: Angles, bond: int) -> Iterator[Layer]:
    """Apply the layers in turn to the uniform state, keeping at most ``bond`` states a bundle."""
    k, single, one = tree.group.k, Space([1]), np.ones((1, 1), complex)
    splits = {n: BlockTensor((single,) * 3, {(0, 0, 0): one[None]}) for n in tree.chain}
    state = State(dict.fromkeys({1, tree.children, *tree.chain}, single), one, one, splits)
    mixings = tree.group.eigenvalues(mixer_matrices(k, angles))
    for t, (gamma, mixing) in enumerate(zip(angles.gammas, mixings, strict=True), start=1):
        layer = _apply_layer(tree, state, np.expm1(-1j * gamma) / k, mixing, bond, t == angles.p)
        state = layer.after
        yield layer


def kick_factors(old: IntArray, new: IntArray, kick: complex) -> ComplexArray:
    """What the parent's phase multiplies a subtree's state by, from each old charge to each new."""
    return (old[:, None] == new) + kick


def _apply_layer(
    tree: Tree, state: State, kick: complex, mixing: ComplexArray, bond: int, last: bool
) -> Layer:
    group, old = tree.group, state.spaces[1].charges
    root_gram = adjoint(state.root) @ state.root
    overlaps, grams = _overlaps(tree, state, root_gram, kick)
    densities = _densities(tree, state, root_gram, last)
    bond *= LAST_LAYER_GROWTH if last else 1
    bases = {n: heaviest_states(grams[n], density, bond) for n, density in densities.items()}
    spaces = {n: basis.space for n, basis in bases.items()}
    new = spaces[1].charges
    kicked = kick_factors(old, new, kick) * bases[1].coefficients

    moved = adjoint(kicked) @ root_gram
    stayed = moved * (new[:, None] == old)
    edge = stayed @ state.edge @ stayed.T + kick * (moved @ state.edge @ moved.T)
    edge *= new[:, None] == group.difference[0, new]
    norm = float(np.linalg.norm(edge))

    label_charges = group.difference[new, spaces[tree.children].charges[:, None]]
    root = mixing[label_charges] * (bases[tree.children].projection @ state.root @ kicked)
    root_scales = {}
    for charge, sector in spaces[1].sectors.items():
        rows, root_scales[charge] = orthonormal_rows(root[:, sector].T)
        root[:, sector] = rows.T

    splits, split_scales = {}, {}
    for n, (left, right) in () if last else tree.chain.items():
        parts = bases[n], bases[left], bases[right]
        splits[n], split_scales[n] = _next_split(group, state.splits[n], *parts)
    after = State(spaces, edge / norm, root, splits)
    return Layer(
        state,
        after,
        kick,
        mixing,
        overlaps,
        grams,
        densities,
        bases,
        root_scales,
        split_scales,
        norm,
    )


def _overlaps(
    tree: Tree, state: State, root_gram: ComplexArray, kick: complex
) -> tuple[dict[int, ComplexArray], dict[int, ComplexArray]]:
    """For every bundle, U†·g·U by relabelling and U†·P·U by charge, from one subtree upwards."""
    group = tree.group
    factors = kick_factors(state.spaces[1].charges, np.arange(group.k), kick).T
    grams = {1: factors.conj()[:, :, None] * root_gram * factors[:, None, :]}
    overlaps = {1: group.to_overlaps(grams[1])}
    for n, (left, right) in tree.chain.items():
        split, pairs = state.splits[n], zip(overlaps[left], overlaps[right], strict=True)
        overlaps[n] = np.array([sandwich(split, split, *pair) for pair in pairs])
        grams[n] = group.to_grams(overlaps[n])
    if tree.children == 0:
        grams[0] = np.eye(group.k, 1, dtype=complex)[:, :, None]
    return overlaps, grams


def _densities(
    tree: Tree, state: State, root_gram: ComplexArray, last: bool
) -> dict[int, ComplexArray]:
    """Each bundle's density matrix given that its parent has label 0, from the largest down."""
    half = state.root @ state.edge
    densities = {tree.children: half @ adjoint(half)}
    densities[1] = state.edge @ root_gram.T @ adjoint(state.edge)
    for n, (left, _) in () if last else reversed(tree.chain.items()):
        if left > 1:
            densities[left] = reduce_density(state.splits[n], densities[n])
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
    matrices = whole.coefficients.T, left.projection, right.projection
    grown = transform(split, matrices, legs, keys)
    rows, scales = {}, {}
    for charge, matrix in grown.rows().items():
        rows[charge], scales[charge] = orthonormal_rows(matrix)
    return grown.with_rows(rows), scales
