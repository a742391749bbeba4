"""Plan the contraction of a shape once, then run it on many cones at a time."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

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
from qiskit_maxkcut.model.arrays import ComplexArray, FloatArray

# Below this many multiplications a matrix product costs more to start than to do.
_SMALLEST_MATRIX_PRODUCT = 200


class _Step(NamedTuple):
    """Tensors ``left`` and ``right`` as stacks of matrices, multiplied.

    The axes put them in the orders (stack, rows, inner, cone) and (stack, inner, columns, cone).
    """

    left: int
    right: int
    left_axes: tuple[int, ...]
    right_axes: tuple[int, ...]
    stack: int
    rows: int
    inner: int
    columns: int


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
            left_axes = (*map(a.index, stack + rows + inner), len(a))
            right_axes = (*map(b.index, stack + inner + columns), len(b))
            sizes = [k ** len(group) for group in (stack, rows, inner, columns)]
            self._steps.append(_Step(left, right, left_axes, right_axes, *sizes))
            read, written = k ** len(a) + k ** len(b), k ** len(terms[-1])
            self.largest = max(self.largest, written)
            self.peak = max(self.peak, held + read + 2 * written)
            held += written - read
            moved += read + written
            multiplied += math.prod(sizes)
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
                array = mixers[layer, :, :, None]
            elif kind == "phase":
                array = np.where(on_equal_labels, scale * phases[layer, item], scale)
            else:
                array = bundles[item].T.reshape(*(k,) * len(indices), -1)
            if FIXED in indices:
                array = array[(slice(None),) * indices.index(FIXED) + (0,)]
            arrays[number] = array.conj() if is_bra else array
        for number, step in enumerate(self._steps, start=len(arrays)):
            product = _multiply(step, arrays.pop(step.left), arrays.pop(step.right))
            rank = round(math.log(step.stack * step.rows * step.columns, k))
            arrays[number] = product.reshape(*(k,) * rank, -1)
        return np.real(math.prod(arrays.values()))


def plan_contraction(shape: Shape, k: int, most_entries: float) -> Contraction | None:
    """A first plan for a shape, or None if its tensors would be far above ``most_entries``."""
    tensors = core_tensors(shape)
    terms = _free_indices(tensors)
    if is_hopeless(terms, math.log(most_entries, k)):
        return None
    return Contraction(k, len(shape.depths), tensors, elimination_path(terms))


def _free_indices(tensors: list[Tensor]) -> list[Indices]:
    return [tuple(index for index in tensor.indices if index != FIXED) for tensor in tensors]


def _multiply(step: _Step, left: ComplexArray, right: ComplexArray) -> ComplexArray:
    a = left.transpose(step.left_axes).reshape(step.stack, step.rows, step.inner, -1)
    b = right.transpose(step.right_axes).reshape(step.stack, step.inner, step.columns, -1)
    if step.inner > 1 and step.rows * step.inner * step.columns >= _SMALLEST_MATRIX_PRODUCT:
        a, b = (np.ascontiguousarray(array.transpose(3, 0, 1, 2)) for array in (a, b))
        return (a @ b).transpose(1, 2, 3, 0)
    product = a[:, :, 0, None] * b[:, None, 0]
    for inner in range(1, step.inner):
        product += a[:, :, inner, None] * b[:, None, inner]
    return product
