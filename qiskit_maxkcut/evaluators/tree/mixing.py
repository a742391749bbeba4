"""Compiled loops that apply a·I + b·J along the axes of a tensor, and that differentiate it."""

from typing import NamedTuple

import numpy as np
from numba import njit, uint64

from qiskit_maxkcut.evaluators.tree.kernels import compiled, scaled, scratch
from qiskit_maxkcut.evaluators.tree.lines import (
    mix_one_line,
    mix_two_lines,
    spread_one_line,
    spread_two_lines,
)
from qiskit_maxkcut.model.arrays import ComplexArray, FloatArray, IntArray


class OrbitAxis(NamedTuple):
    """The first axis of sub-tensors: ``pinned`` slices of ``width`` entries, then a new label's.

    The tables are those of the `Relabelling` that unpins the new label.
    """

    pinned: int
    width: int
    positions: IntArray
    ratios: FloatArray
    sizes: FloatArray


class DenseAxes(NamedTuple):
    """The leading axes of sub-tensors in which every label is pinned.

    The first has stride ``width``. Of every ``pitch`` entries, the first ``columns`` are visited.
    """

    labels: tuple[int, ...]  # Of length k, so that k is known when a loop is compiled.
    width: int
    pitch: int
    columns: int


# The orbit loops take together the blocks that share a coarse block, whose sums stay in cache.


@compiled
def _runs(blocks: IntArray) -> IntArray:
    """The first row of each coarse block, and then the number of rows."""
    is_first = np.ones(len(blocks) + 1, np.bool_)
    for row in range(1, len(blocks)):
        is_first[row] = blocks[row, 1] != blocks[row - 1, 1]
    return np.flatnonzero(is_first)


@njit(inline="always")
def _sum_first_axis(
    x: ComplexArray,
    start: int,
    axis: OrbitAxis,
    blocks: IntArray,
    first: int,
    end: int,
    factor: complex,
    sums: ComplexArray,
) -> None:
    pinned, width, positions, ratios, _ = axis
    length = uint64(blocks[first, 5])
    for i in range(length):
        sums[i] = 0
    for label in range(pinned):
        at = uint64(start + label * width + blocks[first, 1])
        for i in range(length):
            sums[i] += x[at + i]
    for row in range(first, end):
        source, table = uint64(start + pinned * width + blocks[row, 0]), uint64(blocks[row, 2])
        for i in range(uint64(blocks[row, 3])):
            sums[uint64(positions[table + i])] += scaled(ratios[table + i], x[source + i])
    for i in range(length):
        sums[i] *= factor


@compiled
def mix_orbits(
    starts: IntArray,
    blocks: IntArray,
    axis: OrbitAxis,
    x: ComplexArray,
    own: complex,
    shared: complex,
) -> None:
    """Apply own·I + shared·J to the first axis of the tensors that begin at ``starts``."""
    pinned, width, positions, _, _ = axis
    sums, runs = scratch(blocks), _runs(blocks)
    for start in starts:
        for run in range(len(runs) - 1):
            first, end = runs[run], runs[run + 1]
            _sum_first_axis(x, start, axis, blocks, first, end, shared, sums)
            for label in range(pinned):
                at = uint64(start + label * width + blocks[first, 1])
                for i in range(uint64(blocks[first, 5])):
                    x[at + i] = own * x[at + i] + sums[i]
            for row in range(first, end):
                at, table = uint64(start + pinned * width + blocks[row, 0]), uint64(blocks[row, 2])
                for i in range(uint64(blocks[row, 3])):
                    x[at + i] = own * x[at + i] + sums[uint64(positions[table + i])]


@compiled
def spread_orbits(
    starts: IntArray, blocks: IntArray, axis: OrbitAxis, x: ComplexArray, y: ComplexArray, k: int
) -> tuple[complex, complex]:
    """Σ x·y, split into the part of the first axis's mean and that of the spread about it."""
    pinned, width, positions, _, sizes = axis
    x_mean, y_mean, runs = scratch(blocks), scratch(blocks), _runs(blocks)
    mean_part = spread_part = 0j
    for start in starts:
        for run in range(len(runs) - 1):
            first, end = runs[run], runs[run + 1]
            _sum_first_axis(x, start, axis, blocks, first, end, 1 / k, x_mean)
            _sum_first_axis(y, start, axis, blocks, first, end, 1 / k, y_mean)
            for row in range(first, end):
                at, table = uint64(start + pinned * width + blocks[row, 0]), uint64(blocks[row, 2])
                for i in range(uint64(blocks[row, 3])):
                    to, size = positions[table + i], sizes[table + i]
                    a, b = x_mean[uint64(to)], y_mean[uint64(to)]
                    others = 0j
                    for label in range(pinned):
                        index = uint64(start + label * width + blocks[row, 1] + to)
                        others += (x[index] - a) * (y[index] - b)
                    # Each pinned entry is met once for every value of the new label.
                    share = size / (k - pinned)
                    spread_part += scaled(size, (x[at + i] - a) * (y[at + i] - b))
                    spread_part += scaled(share, others)
                    mean_part += scaled(share * k, a * b)
    return mean_part, spread_part


@compiled
def mix_dense(
    starts: IntArray, axes: DenseAxes, x: ComplexArray, coefficients: ComplexArray
) -> None:
    """`mix_orbits` on one axis for each row of ``coefficients``."""
    labels, width, pitch, columns = axes
    k, two = len(labels), uint64(2)
    for start in starts:
        stride = width
        for axis in range(len(coefficients)):
            own, shared = coefficients[axis, 0], coefficients[axis, 1]
            step, run = uint64(stride), uint64(min(stride, columns))
            for offset in range(0, stride, pitch):
                first = uint64(start + offset)
                for _ in range(width // stride):
                    for pair in range(run // two):
                        mix_two_lines(x, first + two * pair, step, labels, own, shared)
                    if run % two:
                        mix_one_line(x, first + run - uint64(1), step, labels, own, shared)
                    first += uint64(k) * step
            stride //= k


@compiled
def spread_dense(
    starts: IntArray, axes: DenseAxes, x: ComplexArray, y: ComplexArray, wanted: IntArray
) -> ComplexArray:
    """`spread_orbits` on the ``wanted`` axes, counted from the first."""
    labels, width, pitch, columns = axes
    k, two = len(labels), uint64(2)
    parts, sums = np.zeros((len(wanted), 2), np.complex128), np.empty(8, np.complex128)
    for start in starts:
        for row in range(len(wanted)):
            stride = width
            for _ in range(wanted[row]):
                stride //= k
            step, run = uint64(stride), uint64(min(stride, columns))
            sums[:] = 0
            for offset in range(0, stride, pitch):
                first = uint64(start + offset)
                for _ in range(width // stride):
                    for pair in range(run // two):
                        spread_two_lines(x, y, first + two * pair, step, labels, sums)
                    if run % two:
                        spread_one_line(x, y, first + run - uint64(1), step, labels, sums)
                    first += uint64(k) * step
            for part in range(2):
                same = sums[4 * part] + sums[4 * part + 1]
                cross = sums[4 * part + 2] + sums[4 * part + 3]
                total = complex(same.real - same.imag, cross.real + cross.imag)
                parts[row, part] += scaled(1 if part else k, total)
    return parts
