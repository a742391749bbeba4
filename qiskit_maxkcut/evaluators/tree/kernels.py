"""Compiled loops over tensors stored by orbit. `orbits` describes the layout.

Indices are unsigned, which spares numba a test for negative ones at every access.
"""

import numpy as np
from numba import njit, uint64

from qiskit_maxkcut.evaluators.tree.lines import mix_one_line, mix_two_lines
from qiskit_maxkcut.model.arrays import ComplexArray, FloatArray, IntArray

compiled = njit(cache=True, nogil=True, fastmath={"contract"}, error_model="numpy")


@compiled
def _scaled(factor: float, value: complex) -> complex:
    """Numba would make the factor complex first, which takes twice the work."""
    return complex(factor * value.real, factor * value.imag)


@compiled
def _scratch(blocks: IntArray) -> ComplexArray:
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
) -> None:
    """fine += factor · coarse, with the factor chosen by each block's heads."""
    for row in range(len(blocks)):
        to, source, table = uint64(blocks[row, 0]), blocks[row, 1], uint64(blocks[row, 2])
        factor = factors[blocks[row, 4]]
        for i in range(uint64(blocks[row, 3])):
            fine[to + i] += factor * coarse[uint64(source + positions[table + i])]


@compiled
def gather_times_power(
    blocks: IntArray,
    positions: IntArray,
    factors: ComplexArray,
    coarse: ComplexArray,
    fine: ComplexArray,
    exponent: int,
) -> None:
    """fine = factor · coarse · fine^exponent."""
    square = _scratch(blocks)
    for row in range(len(blocks)):
        to, source, table = uint64(blocks[row, 0]), blocks[row, 1], uint64(blocks[row, 2])
        factor, length = factors[blocks[row, 4]], uint64(blocks[row, 3])
        for i in range(length):
            square[i] = fine[to + i]
            fine[to + i] = factor * coarse[uint64(source + positions[table + i])]
        _multiply_by_power(fine, to, length, square, exponent)


@compiled
def unpower(
    blocks: IntArray,
    positions: IntArray,
    factors: ComplexArray,
    coarse: ComplexArray,
    base: ComplexArray,
    change: ComplexArray,
    exponent: int,
) -> None:
    """With c = change · base^(exponent − 1): base = c · base, and change = c · factor · coarse."""
    square = _scratch(blocks)
    for row in range(len(blocks)):
        to, source, table = uint64(blocks[row, 0]), blocks[row, 1], uint64(blocks[row, 2])
        factor, length = factors[blocks[row, 4]], uint64(blocks[row, 3])
        for i in range(length):
            square[i] = base[to + i]
        _multiply_by_power(change, to, length, square, exponent - 1)
        for i in range(length):
            base[to + i] *= change[to + i]
            change[to + i] *= factor * coarse[uint64(source + positions[table + i])]


@compiled
def combine(
    blocks: IntArray,
    factors: ComplexArray,
    x: ComplexArray,
    y: ComplexArray,
    z: ComplexArray,
    result: ComplexArray,
) -> None:
    """A weighted sum of three tensors, in one pass."""
    a, b, c = factors[0], factors[1], factors[2]
    for row in range(len(blocks)):
        for i in range(uint64(blocks[row, 0]), uint64(blocks[row, 0] + blocks[row, 3])):
            result[i] = a * x[i] + b * y[i] + c * z[i]


@compiled
def add_up(blocks: IntArray, sizes: FloatArray, x: ComplexArray) -> complex:
    """Σ x over all labels."""
    whole = 0j
    for row in range(len(blocks)):
        start, table = uint64(blocks[row, 0]), uint64(blocks[row, 2])
        part = 0j
        for i in range(uint64(blocks[row, 3])):
            part += _scaled(sizes[table + i], x[start + i])
        whole += part
    return whole


@compiled
def scatter(
    blocks: IntArray,
    positions: IntArray,
    ratios: FloatArray,
    factors: ComplexArray,
    fine: ComplexArray,
    coarse: ComplexArray,
) -> None:
    """coarse += factor · fine, summed over every value of the labels that are unpinned."""
    for row in range(len(blocks)):
        source, to, table = uint64(blocks[row, 0]), blocks[row, 1], uint64(blocks[row, 2])
        factor = factors[blocks[row, 4]]
        for i in range(uint64(blocks[row, 3])):
            term = _scaled(ratios[table + i], factor * fine[source + i])
            coarse[uint64(to + positions[table + i])] += term


@compiled
def dot(blocks: IntArray, sizes: FloatArray, x: ComplexArray, y: ComplexArray) -> complex:
    """Σ x·y over all labels, without conjugation."""
    whole = 0j
    for row in range(len(blocks)):
        start, table = uint64(blocks[row, 0]), uint64(blocks[row, 2])
        part = 0j
        for i in range(uint64(blocks[row, 3])):
            part += _scaled(sizes[table + i], x[start + i] * y[start + i])
        whole += part
    return whole


@njit(inline="always")
def _sum_first_axis(
    x: ComplexArray,
    start: int,
    pinned: int,
    blocks: IntArray,
    positions: IntArray,
    ratios: FloatArray,
    sums: ComplexArray,
) -> None:
    width = len(sums)
    for i in range(width):
        total = 0j
        for label in range(pinned):
            total += x[uint64(start + label * width + i)]
        sums[i] = total
    for row in range(len(blocks)):
        source, table = uint64(start + pinned * width + blocks[row, 0]), uint64(blocks[row, 2])
        for i in range(uint64(blocks[row, 3])):
            term = _scaled(ratios[table + i], x[source + i])
            sums[uint64(blocks[row, 1] + positions[table + i])] += term


@compiled
def mix_orbits(
    starts: IntArray,
    pinned: int,
    width: int,
    blocks: IntArray,
    positions: IntArray,
    ratios: FloatArray,
    x: ComplexArray,
    own: complex,
    shared: complex,
) -> None:
    """Apply own·I + shared·J to the first axis of the tensors that begin at ``starts``."""
    sums = np.empty(width, np.complex128)
    for start in starts:
        _sum_first_axis(x, start, pinned, blocks, positions, ratios, sums)
        for i in range(width):
            sums[i] *= shared
        for label in range(pinned):
            at = uint64(start + label * width)
            for i in range(uint64(width)):
                x[at + i] = own * x[at + i] + sums[i]
        for row in range(len(blocks)):
            at, table = uint64(start + pinned * width + blocks[row, 0]), uint64(blocks[row, 2])
            for i in range(uint64(blocks[row, 3])):
                x[at + i] = own * x[at + i] + sums[uint64(blocks[row, 1] + positions[table + i])]


@compiled
def spread_orbits(
    starts: IntArray,
    pinned: int,
    width: int,
    blocks: IntArray,
    positions: IntArray,
    ratios: FloatArray,
    sizes: FloatArray,
    x: ComplexArray,
    y: ComplexArray,
    k: int,
) -> tuple[complex, complex]:
    """Σ x·y, split into the part of the first axis's mean and that of the spread about it."""
    x_mean, y_mean = np.empty(width, np.complex128), np.empty(width, np.complex128)
    mean_part = spread_part = 0j
    for start in starts:
        _sum_first_axis(x, start, pinned, blocks, positions, ratios, x_mean)
        _sum_first_axis(y, start, pinned, blocks, positions, ratios, y_mean)
        for i in range(width):
            x_mean[i] *= 1 / k
            y_mean[i] *= 1 / k
        for row in range(len(blocks)):
            at, table = uint64(start + pinned * width + blocks[row, 0]), uint64(blocks[row, 2])
            for i in range(uint64(blocks[row, 3])):
                to = blocks[row, 1] + positions[table + i]
                a, b = x_mean[uint64(to)], y_mean[uint64(to)]
                others = 0j
                for label in range(pinned):
                    index = uint64(start + label * width + to)
                    others += (x[index] - a) * (y[index] - b)
                # Each pinned entry is met once for every value of the new label.
                share = sizes[table + i] / (k - pinned)
                spread_part += sizes[table + i] * (x[at + i] - a) * (y[at + i] - b) + share * others
                mean_part += share * k * a * b
    return mean_part, spread_part


# The dense loops take k as the length of a tuple, so that it is known when they are compiled.


@compiled
def mix_dense(
    starts: IntArray,
    labels: tuple[int, ...],
    width: int,
    pitch: int,
    columns: int,
    x: ComplexArray,
    coefficients: ComplexArray,
) -> None:
    """`mix_orbits` on one axis for each row of ``coefficients``, where all labels are pinned.

    The first axis has stride ``width``. Of every ``pitch`` entries, the first ``columns`` are
    visited.
    """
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
    starts: IntArray,
    labels: tuple[int, ...],
    width: int,
    pitch: int,
    columns: int,
    x: ComplexArray,
    y: ComplexArray,
    wanted: IntArray,
) -> ComplexArray:
    """`spread_orbits` on the ``wanted`` axes, counted from the first, as in `mix_dense`."""
    k = len(labels)
    parts = np.zeros((len(wanted), 2), np.complex128)
    for start in starts:
        for row in range(len(wanted)):
            stride = width
            for _ in range(wanted[row]):
                stride //= k
            step, run = uint64(stride), uint64(min(stride, columns))
            mean_part = spread_part = 0j
            for offset in range(0, stride, pitch):
                first = uint64(start + offset)
                for _ in range(width // stride):
                    for i in range(first, first + run):
                        # Differences from the first label are small whenever the spread is.
                        x_sum = y_sum = products = 0j
                        for label in range(1, k):
                            at = i + uint64(label) * step
                            a, b = x[at] - x[i], y[at] - y[i]
                            x_sum, y_sum, products = x_sum + a, y_sum + b, products + a * b
                        a, b = _scaled(1 / k, x_sum), _scaled(1 / k, y_sum)
                        spread_part += products - a * y_sum
                        mean_part += (x[i] + a) * (y[i] + b)
                    first += uint64(k) * step
            parts[row, 0] += k * mean_part
            parts[row, 1] += spread_part
    return parts
