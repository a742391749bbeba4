"""Contract two tensors, for many cones at a time."""

from collections.abc import Container
from functools import partial
from typing import NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

from qiskit_maxkcut.evaluators.light_cone.chunks import LARGEST_THREADED_ROW
from qiskit_maxkcut.evaluators.light_cone.network import Indices
from qiskit_maxkcut.model import costs
from qiskit_maxkcut.model.arrays import ComplexArray, IntArray
from qiskit_maxkcut.model.threads import map_in_threads, thread_count

# BLAS repays the copies it needs once each entry moved takes part in this many multiplications.
_REUSE_FOR_BLAS = 3
_INNER_LOOP = 256


class PairProduct(NamedTuple):
    """Two tensors as stacks of matrices, multiplied.

    Attributes:
        result: The indices of the product.
        sizes: The entries of the product, and its matrices' rows, columns and inner dimension.
        axes: For each of those indices, its axis in either tensor counted from the end, or −1.
        orders: Each tensor's axes in the order that BLAS needs, or None if BLAS would not pay.
        seconds: A rough running time for one cone.
    """

    result: Indices
    sizes: tuple[int, int, int, int]
    axes: IntArray
    orders: list[list[int]] | None
    seconds: float


def plan_step(k: int, a: Indices, b: Indices, kept: Container[int]) -> PairProduct:
    """Multiply tensors with these indices, and sum over those that they share and are not kept."""
    shared = [index for index in a if index in b]
    stack, inner = [i for i in shared if i in kept], [i for i in shared if i not in kept]
    rows, columns = [i for i in a if i not in b], [i for i in b if i not in a]
    result = (*stack, *rows, *columns)
    indices = (*result, *inner)
    axes = np.array([_axis(term, index) for index in indices for term in (a, b)], np.int64)
    size, height, width, length = (k ** len(each) for each in (result, rows, columns, inner))
    orders = None
    if height * width * length >= _REUSE_FOR_BLAS * (height * width + (height + width) * length):
        orders = [[len(term), *(term.index(i) for i in indices if i in term)] for term in (a, b)]
    work = min(k ** len(a) + k ** len(b) + size + size * length // 12, 10**290)
    seconds = costs.CONE_CONTRACTION_ENTRY * work
    return PairProduct(result, (size, height, width, length), axes.reshape(-1, 2), orders, seconds)


def multiply(k: int, step: PairProduct, left: ComplexArray, right: ComplexArray) -> ComplexArray:
    """Contract two tensors of shape (entries, cones)."""
    size, rows, columns, inner = step.sizes
    if step.orders is None:
        out = np.empty((size, left.shape[1]), dtype=complex)
        # Cones that are too large to run side by side leave the other cores free.
        shares = thread_count() if out.size > LARGEST_THREADED_ROW else 1
        work = partial(_multiply_share, k, step.axes, len(step.result), left, right, out, shares)
        list(map_in_threads(work, range(shares)))
        return out
    a, b = (
        np.ascontiguousarray(tensor.reshape(*(k,) * order[0], -1).transpose(order))
        for tensor, order in zip((left, right), step.orders, strict=True)
    )
    product = a.reshape(-1, rows, inner) @ b.reshape(-1, columns, inner).mT
    return np.ascontiguousarray(product.reshape(-1, size).T)


def _axis(term: Indices, index: int) -> int:
    return len(term) - 1 - term.index(index) if index in term else -1


@numba.njit(cache=True, nogil=True, fastmath=True)
def _multiply_share(
    k: int,
    axes: IntArray,
    kept: int,
    left: ComplexArray,
    right: ComplexArray,
    out: ComplexArray,
    shares: int,
    share: int,
) -> None:
    """Read both tensors where they lie, since moving their axes would cost more than the sums."""
    cones, split = out.shape[1], kept
    left, right, out = left.reshape(-1), right.reshape(-1), out.reshape(-1)
    while split and cones * k ** (kept - split + 1) <= _INNER_LOOP:
        split -= 1
    slow, inner = _offsets(k, axes[:split], cones, 1), _offsets(k, axes[kept:], cones, 1)
    fast = _offsets(k, axes[split:kept], cones, cones)
    in_left, in_right, length = fast[0], fast[1], fast.shape[1]
    for i in range(slow.shape[1] * share // shares, slow.shape[1] * (share + 1) // shares):
        start = np.uint64(i * length)
        for term in range(inner.shape[1]):
            a, b = slow[0, i] + inner[0, term], slow[1, i] + inner[1, term]
            if term == 0:
                for j in range(np.uint64(length)):
                    out[start + j] = left[a + in_left[j]] * right[b + in_right[j]]
            else:
                for j in range(np.uint64(length)):
                    out[start + j] += left[a + in_left[j]] * right[b + in_right[j]]


@numba.njit(cache=True, nogil=True)
def _offsets(k: int, axes: IntArray, cones: int, run: int) -> NDArray[np.uint64]:
    """Where ``run`` cones lie in either tensor, for each setting of some indices."""
    table = np.empty((2, run * k ** len(axes)), np.uint64)
    for side in range(2):
        size = run
        for entry in range(run):
            table[side, entry] = entry
        for index in range(len(axes) - 1, -1, -1):
            stride = np.uint64(cones * k ** axes[index, side] if axes[index, side] >= 0 else 0)
            for entry in range(size, k * size):
                table[side, entry] = table[side, entry - size] + stride
            size *= k
    return table
