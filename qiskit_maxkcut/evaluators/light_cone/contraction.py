"""Plan the contraction of a shape once, then run it on many cones at a time, and in reverse."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from qiskit_maxkcut.evaluators.light_cone.chunks import Advance, entries_in_flight, map_chunks
from qiskit_maxkcut.evaluators.light_cone.cones import Cone, Shape
from qiskit_maxkcut.evaluators.light_cone.graph import ConeGraph
from qiskit_maxkcut.evaluators.light_cone.messages import Messages, Part
from qiskit_maxkcut.evaluators.light_cone.network import (
    FIXED,
    OUTPUT,
    Indices,
    Path,
    Tensor,
    core_tensors,
    elimination_path,
    improved_path,
    is_hopeless,
)
from qiskit_maxkcut.evaluators.light_cone.pairwise import PairProduct, multiply, plan_step
from qiskit_maxkcut.evaluators.light_cone.subtrees import whole_products
from qiskit_maxkcut.evaluators.light_cone.tables import Pulled, by_layer, collect
from qiskit_maxkcut.model import costs
from qiskit_maxkcut.model.arrays import ComplexArray, FloatArray, IntArray


class Contraction:
    """A way to contract a shape, with what it costs for one cone.

    Every array has the shape (entries, cones).

    Attributes:
        largest: The entries of the largest tensor.
        peak: The most entries held at once.
        peak_in_reverse: Likewise for a reverse pass, which keeps every tensor.
        seconds: A rough running time.
    """

    def __init__(self, k: int, tensors: list[Tensor], path: Path) -> None:
        self._k, self.tensors, self._path = k, tensors, path
        self._steps: list[PairProduct] = []
        self._terms = terms = _free_indices(tensors)
        uses = Counter(index for term in (*terms, OUTPUT) for index in term)
        self.largest = max(k ** len(tensor.indices) for tensor in tensors)
        held = self.peak = total = sum(k ** len(tensor.indices) for tensor in tensors)
        for left, right in path:
            a, b = terms[left], terms[right]
            shared = [index for index in a if index in b]
            self._steps.append(plan_step(k, a, b, [index for index in shared if uses[index] > 2]))
            uses.subtract(shared)
            terms.append(self._steps[-1].result)
            read, written = k ** len(a) + k ** len(b), k ** len(terms[-1])
            self.largest = max(self.largest, written)
            self.peak = max(self.peak, held + read + 2 * written)
            held, total = held + written - read, total + written
        self.peak_in_reverse = total + self.peak
        self.seconds = sum(step.seconds for step in self._steps)

    def improved(self, count: int) -> "Contraction":
        """This plan or a better one, after a search worth its time for ``count`` cones."""
        terms = self._terms[: len(self.tensors)]
        path = improved_path(terms, self._k, self._path, count * self.seconds)
        return min(self, Contraction(self._k, self.tensors, path), key=lambda plan: plan.seconds)

    def run(self, arrays: dict[int, ComplexArray], keep: bool, advance: Advance) -> FloatArray:
        """Contract the numbered tensors to shape (cones, k, k). `reverse` needs them kept."""
        take = arrays.__getitem__ if keep else arrays.pop
        for number, (left, right) in enumerate(self._path):
            step = self._steps[number]
            result = multiply(self._k, step, take(left), take(right))
            arrays[len(self.tensors) + number] = result
            advance(step.seconds * result.shape[1] / (3 if keep else 1))
        return self._reordered(result, self._terms[-1], OUTPUT).real

    def reverse(
        self, arrays: dict[int, ComplexArray], observables: FloatArray, advance: Advance
    ) -> Iterator[tuple[Tensor, ComplexArray]]:
        """The gradient in each of the ket's tensors and each bundle, with cones as first axis."""
        seed = observables if self._terms[-1] == OUTPUT else observables.mT
        gradients = {
            len(self._terms) - 1: np.array(seed.reshape(len(seed), -1).T, complex, order="C")
        }
        for parent, children in self._reverse_steps:
            gradient = gradients.pop(parent)
            advance(self._steps[parent - len(self.tensors)].seconds * gradient.shape[1] * 2 / 3)
            for child, sibling, step in children:
                found = multiply(self._k, step, gradient, arrays.pop(sibling))
                if child < len(self.tensors):
                    ordered = self._reordered(found, step.result, self._terms[child])
                    yield self.tensors[child], ordered
                else:
                    gradients[child] = found

    @cached_property
    def _reverse_steps(self) -> list[tuple[int, list[tuple[int, int, PairProduct]]]]:
        """A tensor's gradient is the gradient in its product, contracted with the other factor."""
        matters = [not tensor.is_bra and tensor.kind != "chances" for tensor in self.tensors]
        for left, right in self._path:
            matters.append(matters[left] or matters[right])
        terms, orders, steps = self._terms, {len(matters) - 1: self._terms[-1]}, []
        for parent, pair in reversed(list(enumerate(self._path, start=len(self.tensors)))):
            children = [
                (child, sibling, plan_step(self._k, orders[parent], terms[sibling], terms[child]))
                for child, sibling in (pair, pair[::-1])
                if matters[child]
            ]
            orders.update({child: step.result for child, _, step in children})
            if children:
                steps.append((parent, children))
        return steps

    def _reordered(self, array: ComplexArray, indices: Indices, order: Indices) -> ComplexArray:
        array = array.reshape(*(self._k,) * len(indices), -1)
        return array.transpose(len(indices), *map(indices.index, order))


def plan_contraction(shape: Shape, graph: ConeGraph, most_entries: float) -> Contraction | None:
    """A first plan for a shape, or None if its tensors would be far above ``most_entries``."""
    tensors = core_tensors(shape, graph.symmetric)
    terms = _free_indices(tensors)
    if is_hopeless(terms, math.log(most_entries, graph.k)):
        return None
    return Contraction(graph.k, tensors, elimination_path(terms))


class Batch(Part):
    """Distinct cones of one shape, which are contracted together."""

    def __init__(
        self, graph: ConeGraph, plan: Contraction, cones: Sequence[Cone], bundles: list[IntArray]
    ) -> None:
        self._graph, self._plan = graph, plan
        self._kinds = _numbers([cone.kinds for cone in cones])
        self._tables = _numbers([cone.tables for cone in cones])
        self._bundles = [
            (tensor.layer, whole_products([bundles[cone.bundles[tensor.item]] for cone in cones]))
            for tensor in plan.tensors
            if tensor.kind == "bundle"
        ]
        self.count = len(cones)
        self.seconds = len(cones) * plan.seconds + costs.CONE_TENSOR * len(plan.tensors)
        self.top_level = max((depth for depth, _ in self._bundles), default=0)

    def bytes_needed(self, gradient: bool) -> float:
        plan = self._plan
        cones = min(self.count, int(entries_in_flight(plan.peak)) // plan.peak)
        return 16 * cones * (plan.peak_in_reverse if gradient else plan.peak)

    def evaluate(self, messages: Messages, weights: FloatArray | None = None) -> FloatArray:
        graph, tables, plan = self._graph, messages.tables, self._plan
        joints = np.empty((self.count, graph.k, graph.k))

        def contract(chunk: slice) -> Pulled:
            # Each has the axes (layer, vertex or edge, cone, labels).
            rows, edges = self._kinds[:, chunk] % len(tables.states), self._tables[:, chunk]
            states, mixers = tables.states[rows], tables.unitaries[:, rows]
            mixers[0] *= states[:, :, None]
            bundles = [messages.products(r, each.select(chunk)) for r, each in self._bundles]
            chances = (states * states.conj())[None]
            sources = {"mixer": mixers, "phase": tables.phases[:, edges], "chances": chances}
            arrays = {
                number: self._leaf(
                    t, bundles[t.item] if t.kind == "bundle" else sources[t.kind][t.layer, t.item]
                )
                for number, t in enumerate(plan.tensors)
            }
            joints[chunk] = plan.run(arrays, weights is not None, messages.advance)
            pulled: Pulled = []
            if weights is None:
                return pulled
            gradients = {
                kind: np.zeros(sources[kind].shape, complex) for kind in ("mixer", "phase")
            }
            for tensor, gradient in plan.reverse(arrays, weights[chunk], messages.advance):
                if tensor.kind != "bundle":
                    _unfixed(tensor, gradients[tensor.kind][tensor.layer, tensor.item])[:] = (
                        gradient
                    )
                    continue
                shares = np.zeros((len(gradient), *(graph.k,) * len(tensor.indices)), dtype=complex)
                _unfixed(tensor, shares)[:] = gradient
                shares *= bundles[tensor.item].reshape(shares.shape)
                depth, products = self._bundles[tensor.item]
                pulled += messages.pull_products(depth, products.select(chunk), shares)
            gradients["mixer"][0] *= states[:, :, None]
            pulled += by_layer(tables.d_unitaries, rows, gradients["mixer"])
            return pulled + by_layer(tables.d_phases, edges, gradients["phase"])

        for _, pulled in map_chunks(contract, self.count, plan.peak):
            collect(pulled)
        messages.advance(costs.CONE_TENSOR * len(plan.tensors))
        return joints

    def _leaf(self, tensor: Tensor, array: ComplexArray) -> ComplexArray:
        if FIXED in tensor.indices:
            array = _unfixed(tensor, array.reshape(-1, *(self._graph.k,) * len(tensor.indices)))
        array = array.reshape(len(array), -1).T
        return np.conjugate(array, order="C") if tensor.is_bra else np.ascontiguousarray(array)


def _unfixed(tensor: Tensor, array: ComplexArray) -> ComplexArray:
    """The part of an array, with an axis for cones first, at which a fixed index is 0."""
    return array[(slice(None), *(0 if index == FIXED else slice(None) for index in tensor.indices))]


def _numbers(rows: list[bytes]) -> IntArray:
    return np.frombuffer(b"".join(rows), dtype=np.int64).reshape(len(rows), -1).T.copy()


def _free_indices(tensors: list[Tensor]) -> list[Indices]:
    return [tuple(index for index in tensor.indices if index != FIXED) for tensor in tensors]
