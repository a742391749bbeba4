"""Compiled loops that move and add up tensors stored by orbit. `orbits` describes the layout.

Indices are unsigned, which spares numba a test for negative ones at every access.
"""

from typing import NamedTuple

import numpy as np
from numba import njit, uint64

from qiskit_maxkcut.model.arrays import ComplexArray, FloatArray, IntArray

compiled = njit(cache=True, nogil=True, fastmath={"contract"}, error_model="numpy")
# The tables of positions into a tensor without both pinned labels, the bra's, and the ket's.
Positions = tuple[IntArray, IntArray, IntArray]


class Vertex(NamedTuple):
    """A vertex's split slice: ``paths`` lifted through ``step``, times message^``children``.

    Entry (a, b) of a child's message is total + κ·crossed[a] + conj(κ)·crossed[b].
    """

    kappa: complex
    total: ComplexArray
    crossed: ComplexArray
    step: ComplexArray
    paths: ComplexArray
    children: int


@compiled
def scaled(factor: float, value: complex) -> complex:
    """Numba would make the factor complex first, which takes twice the work."""
    return complex(factor * value.real, factor * value.imag)


@compiled
def scratch(blocks: IntArray) -> ComplexArray:
    """Room for the longest block."""
    longest = 0
    for row in range(len(blocks)):
        longest = max(longest, blocks[row, 3])
    return np.empty(longest, np.complex128)


@compiled
def _multiply_by_power(
    x: ComplexArray, start: int, length: int, square: ComplexArray, exponent: int
) -> None:
    """Squares a whole block at a time, which vectorises."""
    while exponent:
        if exponent & 1:
            for i in range(length):
                x[start + i] *= square[i]
        exponent >>= 1
        if exponent:
            for i in range(length):
                square[i] *= square[i]


@compiled
def gather(
    blocks: IntArray,
    positions: IntArray,
    factors: ComplexArray,
    coarse: ComplexArray,
    fine: ComplexArray,
    add: bool,
) -> None:
    """Set fine to factor · coarse, or ``add`` that. Each block's heads choose the factor."""
    for row in range(len(blocks)):
        to, source, table = uint64(blocks[row, 0]), blocks[row, 1], uint64(blocks[row, 2])
        factor = factors[blocks[row, 4]]
        for i in range(uint64(blocks[row, 3])):
            term = factor * coarse[uint64(source + positions[table + i])]
            fine[to + i] = fine[to + i] + term if add else term


@njit(inline="always")
def _message(block: IntArray, positions: Positions, vertex: Vertex, out: ComplexArray) -> None:
    """One block of a child's message, as `_three_ways` lays it out."""
    (to_total, to_ket, to_bra), total, each = positions, vertex.total, vertex.crossed
    factor, conjugate = vertex.kappa, vertex.kappa.conjugate()
    x, y, z = block[1], block[5], block[7]
    at_x, at_y, at_z = uint64(block[2]), uint64(block[6]), uint64(block[8])
    for i in range(uint64(block[3])):
        out[i] = (
            total[uint64(x + to_total[at_x + i])]
            + factor * each[uint64(y + to_ket[at_y + i])]
            + conjugate * each[uint64(z + to_bra[at_z + i])]
        )


@compiled
def message_power(
    blocks: IntArray, positions: Positions, vertex: Vertex, out: ComplexArray
) -> None:
    """Set out to the vertex's split slice. The message is never stored."""
    factors, paths, exponent = vertex.step, vertex.paths, vertex.children
    square = scratch(blocks)
    for block in blocks:
        to, source, table = uint64(block[0]), block[1], uint64(block[2])
        factor, length = factors[block[4]], uint64(block[3])
        _message(block, positions, vertex, square)
        for i in range(length):
            out[to + i] = factor * paths[uint64(source + positions[0][table + i])]
        _multiply_by_power(out, to, length, square, exponent)


@compiled
def message_power_reversed(
    blocks: IntArray,
    positions: Positions,
    vertex: Vertex,
    change: ComplexArray,
    d_paths: ComplexArray,
) -> None:
    """From the derivative in the result, make ``change`` that in the message, and set d_paths."""
    factors, paths, exponent = vertex.step, vertex.paths, vertex.children
    square = scratch(blocks)
    for block in blocks:
        to, source, table = uint64(block[0]), block[1], uint64(block[2])
        factor, length = exponent * factors[block[4]], uint64(block[3])
        _message(block, positions, vertex, square)
        for i in range(length):
            d_paths[to + i] = square[i] if exponent else 1
        _multiply_by_power(change, to, length, square, max(exponent - 1, 0))
        for i in range(length):
            d_paths[to + i] *= change[to + i]
            change[to + i] *= factor * paths[uint64(source + positions[0][table + i])]


@compiled
def combine(
    blocks: IntArray,
    factors: ComplexArray,
    x: ComplexArray,
    y: ComplexArray,
    z: ComplexArray,
    result: ComplexArray,
) -> None:
    """Set (x, y, result) to the matrix ``factors`` times (x, y, z), in one pass."""
    for row in range(len(blocks)):
        for i in range(uint64(blocks[row, 0]), uint64(blocks[row, 0] + blocks[row, 3])):
            a, b, c = x[i], y[i], z[i]
            x[i] = factors[0, 0] * a + factors[0, 1] * b + factors[0, 2] * c
            y[i] = factors[1, 0] * a + factors[1, 1] * b + factors[1, 2] * c
            result[i] = factors[2, 0] * a + factors[2, 1] * b + factors[2, 2] * c


@compiled
def scatter(
    blocks: IntArray,
    positions: IntArray,
    ratios: FloatArray,
    factors: ComplexArray,
    fine: ComplexArray,
    coarse: ComplexArray,
    add: bool,
) -> None:
    """Set coarse to factor · fine, summed over the labels that are unpinned, or ``add`` that."""
    for row in range(len(blocks)):
        source, to, table = uint64(blocks[row, 0]), blocks[row, 1], uint64(blocks[row, 2])
        if not add and (row == 0 or to != blocks[row - 1, 1]):
            coarse[to : to + blocks[row, 5]] = 0
        factor = factors[blocks[row, 4]]
        for i in range(uint64(blocks[row, 3])):
            term = scaled(ratios[table + i], factor * fine[source + i])
            coarse[uint64(to + positions[table + i])] += term


@compiled
def dot_gathered(
    blocks: IntArray,
    positions: IntArray,
    sizes: FloatArray,
    factors: ComplexArray,
    coarse: ComplexArray,
    fine: ComplexArray,
) -> complex:
    """Σ fine · what `gather` would give, over all labels and without conjugation."""
    whole = 0j
    for row in range(len(blocks)):
        start, source, table = uint64(blocks[row, 0]), blocks[row, 1], uint64(blocks[row, 2])
        part = 0j
        for i in range(uint64(blocks[row, 3])):
            other = coarse[uint64(source + positions[table + i])]
            part += scaled(sizes[table + i], fine[start + i] * other)
        whole += factors[blocks[row, 4]] * part
    return whole
