"""Tensors of three legs that conserve charge, and the contractions that take all the time."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from qiskit_maxkcut.evaluators.deep.charges import ChargeSpace
from qiskit_maxkcut.model.arrays import ComplexArray

Key = tuple[int, ...]


@dataclass(frozen=True)
class BlockTensor:
    """One dense block for each triple of charges that may be non-zero: 1/k of all entries."""

    legs: tuple[ChargeSpace, ...]
    blocks: dict[Key, ComplexArray]

    def placed(self) -> Iterator[tuple[slice, slice, slice, ComplexArray]]:
        """Each block, after the slices it takes up on the three legs."""
        first, second, third = (leg.sectors for leg in self.legs)
        for (a, b, c), block in self.blocks.items():
            yield first[a], second[b], third[c], block

    def transpose(self, *order: int) -> "BlockTensor":
        """The same tensor with its legs in another order."""
        blocks = {
            tuple(key[leg] for leg in order): np.ascontiguousarray(block.transpose(order))
            for key, block in self.blocks.items()
        }
        return BlockTensor(tuple(self.legs[leg] for leg in order), blocks)

    def __add__(self, other: "BlockTensor") -> "BlockTensor":
        blocks = {key: block + other.blocks[key] for key, block in self.blocks.items()}
        return BlockTensor(self.legs, blocks)

    def rows(self) -> dict[int, ComplexArray]:
        """For each charge of the first leg, its blocks side by side as one matrix."""
        parts = {
            charge: [np.empty((sector.stop - sector.start, 0), complex)]
            for charge, sector in self.legs[0].sectors.items()
        }
        for key, block in self.blocks.items():
            parts[key[0]].append(block.reshape(len(block), -1))
        return {charge: np.concatenate(row, axis=1) for charge, row in parts.items()}

    def with_rows(self, rows: dict[int, ComplexArray]) -> "BlockTensor":
        """Undo `rows`, for new entries."""
        blocks, used = {}, dict.fromkeys(rows, 0)
        for key, block in self.blocks.items():
            start = used[key[0]]
            used[key[0]] = end = start + block[0].size
            blocks[key] = rows[key[0]][:, start:end].reshape(block.shape)
        return BlockTensor(self.legs, blocks)


def sandwich(
    bra: BlockTensor, ket: BlockTensor, second: ComplexArray, third: ComplexArray
) -> ComplexArray:
    """The matrix ⟨bra_i| second ⊗ third |ket_j⟩, where i and j run over the first legs."""
    moved_bra = np.zeros((bra.legs[0].size, bra.legs[1].size, ket.legs[2].size), complex)
    third = np.ascontiguousarray(third)
    for a, b, c, block in bra.placed():
        np.matmul(block.conj(), third[c], out=moved_bra[a, b])
    moved_ket = _on_second_leg(ket, second)
    return moved_bra.reshape(len(moved_bra), -1) @ moved_ket.reshape(len(moved_ket), -1).T


def transform(
    tensor: BlockTensor,
    matrices: tuple[ComplexArray, ComplexArray, ComplexArray],
    legs: tuple[ChargeSpace, ...],
    keys: list[Key],
) -> BlockTensor:
    """Apply a matrix to each leg, and compute only the blocks ``keys`` of the result."""
    first, second, third = matrices
    moved = _on_second_leg(tensor, second)
    moved = (first @ moved.reshape(len(moved), -1)).reshape(len(first), len(second), -1)
    third = np.ascontiguousarray(third.T)
    on_first, on_second, on_third = (leg.sectors for leg in legs)
    blocks: dict[Key, ComplexArray] = {
        (a, b, c): moved[on_first[a], on_second[b]] @ third[:, on_third[c]] for a, b, c in keys
    }
    return BlockTensor(legs, blocks)


def reduce_density(tensor: BlockTensor, density: ComplexArray) -> ComplexArray:
    """From a density matrix on the first leg to that of the second, with the third traced out."""
    swapped = tensor.transpose(1, 0, 2)
    moved = _on_second_leg(swapped, density.T)
    size = len(moved)
    reduced = np.zeros((size, size), complex)
    for a, b, c, block in swapped.placed():
        reduced[:, a] += moved[:, b, c].reshape(size, -1) @ block.reshape(len(block), -1).conj().T
    return reduced


def _on_second_leg(tensor: BlockTensor, matrix: ComplexArray) -> ComplexArray:
    moved = np.zeros((tensor.legs[0].size, len(matrix), tensor.legs[2].size), complex)
    matrix = np.ascontiguousarray(matrix)
    for a, b, c, block in tensor.placed():
        np.matmul(matrix[:, b], block, out=moved[a, :, c])
    return moved
