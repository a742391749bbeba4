"""Plan the contraction of a shape once, then run it on many cones at a time."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

from qiskit_maxkcut.evaluators.light_cone.cones import Shape
from qiskit_maxkcut.evaluators.light_cone.network import (
    FIXED,
    Indices,
    Path,
    Tensor,
    core_tensors,
    elimination_path,
    improved_path,
    is_hopeless,
)
from qiskit_maxkcut.model.arrays import ComplexArray, FloatArray, IntArray

# BLAS repays the copies it needs once each entry moved takes part in this many multiplications.
_REUSE_FOR_BLAS = 3
_INNER_LOOP = 256


class _Step(NamedTuple):
    """Tensors ``left`` and ``right`` as stacks of matrices, multiplied.

    Attributes:
        counts: How many indices form the stack, the rows, the columns and the inner dimension.
        axes: For each of those indices, its axis in either tensor counted from the end, or −1.
    """

    left: int
    right: int
    counts: tuple[int, int, int, int]
    axes: IntArray


class Contraction:
    """A way to contract a shape, with what it costs for one cone.

    Attributes:
        largest: The entries of the largest tensor.
        peak: The most entries held at once.
        seconds: A rough running time.
    """

    def __init__(self, k: int, num_vertices: int, tensors: list[Tensor], path: Path) -> None:
        self._k, self._num_vertices, self._tensors, self._path = k, num_vertices, tensors, path
        self._steps: list[_Step] = []
        terms = _free_indices(tensors)
        uses = Counter(index for term in terms for index in term)
        self.largest = max(k ** len(tensor.indices) for tensor in tensors)
        held = self.peak = sum(k ** len(tensor.indices) for tensor in tensors)
        moved = multiplied = 0
        for left, right in path:
            a, b = terms[left], terms[right]
            shared = [index for index in a if index in b]
            stack, inner = [i for i in shared if uses[i] > 2], [i for i in shared if uses[i] == 2]
            rows, columns = [i for i in a if i not in b], [i for i in b if i not in a]
            uses.subtract(shared)
            terms.append((*stack, *rows, *columns))
            indices = (*terms[-1], *inner)
            counts = len(stack), len(rows), len(columns), len(inner)
            axes = tuple((_axis(a, index), _axis(b, index)) for index in indices)
            self._steps.append(_Step(left, right, counts, np.array(axes, dtype=np.int64)))
            read, written = k ** len(a) + k ** len(b), k ** len(terms[-1])
            self.largest = max(self.largest, written)
            self.peak = max(self.peak, held + read + 2 * written)
            held += written - read
            moved += read + written
            multiplied += k ** len(indices)
        self.seconds = 4e-9 * min(moved + multiplied // 12, 10**300)

    def improved(self, count: int) -> "Contraction":
        """This plan or a better one, after a search worth its time for ``count`` cones."""
        path = improved_path(
            _free_indices(self._tensors), self._k, self._path, count * self.seconds
        )
        other = Contraction(self._k, self._num_vertices, self._tensors, path)
        return min(self, other, key=lambda plan: plan.seconds)

    def run(
        self, mixers: ComplexArray, phases: ComplexArray, bundles: Sequence[ComplexArray]
    ) -> FloatArray:
        """The probability that each cone's central edge is uncut.

        Args:
            mixers: Shape (p, k, k).
            phases: exp(−iγw), of shape (p, edges, cones).
            bundles: For each bundle of the shape, an array of shape (cones, histories).
        """
        k = self._k
        # Every vertex starts with weight 1/k. Spreading that out keeps each tensor in range.
        num_phases = sum(tensor.kind == "phase" for tensor in self._tensors)
        scale = k ** ((1 - self._num_vertices) / num_phases)
        on_equal_labels = np.eye(k, dtype=bool)[:, :, None]
        arrays = {}
        for number, (kind, item, layer, is_bra, indices) in enumerate(self._tensors):
            if kind == "mixer":
                array = mixers[layer, :, :, None].repeat(phases.shape[-1], axis=-1)
            elif kind == "phase":
                array = np.where(on_equal_labels, scale * phases[layer, item], scale)
            else:
                array = bundles[item].T.reshape(*(k,) * len(indices), -1)
            if FIXED in indices:
                array = array[(slice(None),) * indices.index(FIXED) + (0,)]
            array = array.reshape(-1, array.shape[-1])
            arrays[number] = np.ascontiguousarray(array.conj() if is_bra else array)
        for number, step in enumerate(self._steps, start=len(arrays)):
            arrays[number] = _multiply(k, step, arrays.pop(step.left), arrays.pop(step.right))
        return np.prod(np.broadcast_arrays(*arrays.values()), axis=0).real[0]


def plan_contraction(shape: Shape, k: int, most_entries: float) -> Contraction | None:
    """A first plan for a shape, or None if its tensors would be far above ``most_entries``."""
    tensors = core_tensors(shape)
    terms = _free_indices(tensors)
    if is_hopeless(terms, math.log(most_entries, k)):
        return None
    return Contraction(k, len(shape.depths), tensors, elimination_path(terms))


def _free_indices(tensors: list[Tensor]) -> list[Indices]:
    return [tuple(index for index in tensor.indices if index != FIXED) for tensor in tensors]


def _axis(term: Indices, index: int) -> int:
    return len(term) - 1 - term.index(index) if index in term else -1


def _multiply(k: int, step: _Step, left: ComplexArray, right: ComplexArray) -> ComplexArray:
    """Contract two tensors of shape (entries, cones)."""
    stack, rows, columns, inner = (k**count for count in step.counts)
    cones = left.shape[1]
    if rows * columns * inner < _REUSE_FOR_BLAS * (rows * columns + (rows + columns) * inner):
        out = np.empty((stack * rows * columns, cones), dtype=complex)
        _multiply_unmoved(
            k, step.axes, step.counts[3], cones, left.ravel(), right.ravel(), out.ravel()
        )
        return out

    def matrices(tensor: ComplexArray, axes: IntArray, height: int) -> ComplexArray:
        order = axes.max() - axes[axes >= 0]
        moved = tensor.reshape(*(k,) * len(order), cones).transpose(len(order), *order)
        return np.ascontiguousarray(moved).reshape(cones * stack, height, inner)

    product = matrices(left, step.axes[:, 0], rows) @ matrices(right, step.axes[:, 1], columns).mT
    return np.ascontiguousarray(product.reshape(cones, -1).T)


@numba.njit(cache=True, nogil=True, fastmath=True)
def _multiply_unmoved(
    k: int,
    axes: IntArray,
    summed: int,
    cones: int,
    left: ComplexArray,
    right: ComplexArray,
    out: ComplexArray,
) -> None:
    """Read both tensors where they lie, since moving their axes would cost more than the sums."""
    kept = len(axes) - summed
    split = kept
    while split and cones * k ** (kept - split + 1) <= _INNER_LOOP:
        split -= 1
    slow, inner = _offsets(k, axes[:split], cones, 1), _offsets(k, axes[kept:], cones, 1)
    fast = _offsets(k, axes[split:kept], cones, cones)
    in_left, in_right, length = fast[0], fast[1], fast.shape[1]
    for i in range(slow.shape[1]):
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
