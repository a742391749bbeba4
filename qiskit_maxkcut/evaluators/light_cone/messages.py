"""Pass messages up trees of any degrees and tables, and gradients back down.

The message of level r is a function of the receiver's history of r layers, with axes ket 1,
bra 1, ket 2 and so on. It is stored before its last layer is applied, for each final label of the
sender: k^(2r−1) numbers in place of k^(2r). With a symmetry, final label 0 gives the others.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qiskit_maxkcut.evaluators.light_cone import kernels
from qiskit_maxkcut.evaluators.light_cone.chunks import Advance, entries_in_flight, map_chunks
from qiskit_maxkcut.evaluators.light_cone.graph import ConeGraph
from qiskit_maxkcut.evaluators.light_cone.subtrees import Products, Senders
from qiskit_maxkcut.evaluators.light_cone.tables import Paths, Pulled, Tables, collect, padded
from qiskit_maxkcut.evaluators.tree.general import with_conjugate
from qiskit_maxkcut.model import costs
from qiskit_maxkcut.model.arrays import ComplexArray, FloatArray, IntArray
from qiskit_maxkcut.model.symmetry import relabelled_positions


class Messages:
    """The messages of the given levels in one model. Level r is ``levels[r − 1]``."""

    def __init__(self, tables: Tables, levels: Sequence[Senders], advance: Advance) -> None:
        self.tables, self.advance, self._levels = tables, advance, levels
        self._graph = graph = tables.graph
        self._stored: list[kernels.Stored] = []
        for depth, level in enumerate(levels):
            if graph.differences is None:
                places = np.arange(graph.k ** (2 * depth + 1)).reshape(graph.k, -1)
            else:
                places = relabelled_positions(graph.differences, 2 * depth)
            crossed = graph.table_at[graph.reverse[level.slots]]
            rows, phases = self._send(depth, level), tables.phases[depth]
            self._stored.append(kernels.Stored(rows, phases, crossed, tables.is_cut, places))
        self._d_stored = [np.zeros(stored.rows.shape, dtype=complex) for stored in self._stored]

    def products(self, depth: int, products: Products) -> ComplexArray:
        """A row over the histories of ``depth`` layers for each product."""
        if depth == 0:
            return np.ones((len(products.groups), 1), dtype=complex)
        rows = np.empty((len(products.groups), self._graph.k ** (2 * depth)), dtype=complex)
        kernels.multiply_messages(self._stored[depth - 1], products, rows)
        return rows

    def pull_products(self, depth: int, products: Products, shares: ComplexArray) -> Pulled:
        """Reverse `products`, given each row times the gradient in it."""
        stored, flat = self._stored[depth - 1], shares.reshape(len(shares), -1)
        found, d_stored, d_tables = kernels.multiply_messages_back(stored, products, flat)
        return [
            (self._d_stored[depth - 1], found, d_stored),
            (self.tables.d_phases[depth - 1], stored.tables[found], d_tables),
        ]

    def pull_down(self) -> None:
        """Carry the gradients in the messages down to the leaves."""
        for depth in range(len(self._levels) - 1, 0, -1):
            self._pull_level(depth)

    def _pull_level(self, depth: int) -> None:
        level, d_rows = self._levels[depth], self._d_stored[depth]

        def pull(chunk: slice) -> Pulled:
            end = End(self, depth, level.select(chunk), reversible=True)
            end.cross(end.measured(), depth)
            d_measured, pulled = end.pull_cross(d_rows[chunk])
            last = end.paths.last[:, : self._graph.free_labels]
            d_measured = d_measured.reshape(*end.histories.shape, -1)
            d_last = np.einsum("vhax,vha->vxa", d_measured, end.histories)
            return pulled + end.pull(np.einsum("vhax,vxa->vha", d_measured, last), d_last)

        for chunk, pulled in map_chunks(pull, len(d_rows), _row_entries(self._graph, depth)):
            collect(pulled)
            self.advance(message_seconds(self._graph, depth, chunk.stop - chunk.start) / 2)

    def _send(self, depth: int, level: Senders) -> ComplexArray:
        graph = self._graph
        rows = np.empty((len(level.slots), _row_entries(graph, depth)), dtype=complex)

        def send(chunk: slice) -> None:
            end = End(self, depth, level.select(chunk), reversible=False)
            measured = end.measured()
            # Unless it is rescaled, each level multiplies the trace's rounding error by the degree.
            scale = graph.free_labels / (graph.k * measured.sum(axis=1, keepdims=True))
            np.multiply(end.cross(measured, depth), scale, out=rows[chunk])

        for chunk, _ in map_chunks(send, *rows.shape):
            self.advance(message_seconds(graph, depth, chunk.stop - chunk.start))
        return rows


class End:
    """Vertices at some depth with all their subtrees but one, across which they send.

    Attributes:
        paths: Their own amplitudes.
        histories: ``paths.before`` times the messages of those subtrees.
        crossed: The tables of the edges that they send across, with rows for themselves.
    """

    def __init__(self, messages: Messages, depth: int, senders: Senders, reversible: bool) -> None:
        self._messages, self._depth, self._senders = messages, depth, senders
        self._tables, graph = messages.tables, messages.tables.graph
        self.crossed = graph.table_at[senders.slots]
        self.paths = Paths(messages.tables, graph.owners[senders.slots], depth)
        products = messages.products(depth, senders.products)
        self._products = products = products.reshape(len(products), *self.paths.before.shape[1:])
        self.histories = np.multiply(products, self.paths.before, None if reversible else products)
        self._reversible = reversible
        self._kets: list[ComplexArray] = []

    def measured(self) -> ComplexArray:
        """A row over their history and their final label."""
        last = self.paths.last[:, None, : self._tables.graph.free_labels].mT
        return (self.histories[..., None] * last).reshape(len(self.histories), -1)

    def cross(self, rows: ComplexArray, layers: int) -> ComplexArray:
        """Turn the first ``layers`` of a history into the receiver's, and move those axes last."""
        count, k = len(rows), self._tables.graph.k
        for table in self._tables.phases[:layers, self.crossed]:
            rows = rows.reshape(count, k, -1)
            if self._reversible:
                self._kets.append(rows)
            rows = (rows.mT @ table).reshape(count, k, -1).mT @ table.conj()
        return rows.reshape(count, -1)

    def pull_cross(self, d_rows: ComplexArray) -> tuple[ComplexArray, Pulled]:
        """Reverse `cross`: the gradients in its rows, and in the tables."""
        count, k, pulled = len(d_rows), self._tables.graph.k, []
        for layer in reversed(range(len(self._kets))):
            table = self._tables.phases[layer, self.crossed]
            d_rows = (table.conj() @ d_rows.reshape(count, -1, k).mT).reshape(count, -1, k)
            pulled.append((self._tables.d_phases[layer], self.crossed, self._kets.pop() @ d_rows))
            d_rows = table @ d_rows.mT
        return d_rows, pulled

    def pull(self, d_histories: ComplexArray, d_last: ComplexArray) -> Pulled:
        """Pass on the gradients in ``histories`` and ``paths.last``. This overwrites the first."""
        self._products *= d_histories
        pulled = self.paths.pull(self._products, d_last)
        d_histories *= self.histories
        return pulled + self._messages.pull_products(
            self._depth, self._senders.products, d_histories
        )


class Part:
    """One way to evaluate some distinct cones.

    Attributes:
        count: The number of cones.
        seconds: A rough running time.
        top_level: The highest level of messages that it reads.
    """

    count: int
    seconds: float
    top_level = 0

    def bytes_needed(self, gradient: bool) -> float:
        """The peak memory of `evaluate`."""
        raise NotImplementedError

    def evaluate(self, messages: Messages, weights: FloatArray | None = None) -> FloatArray:
        """The joint distribution of each cone's central edge, with one label fixed by any symmetry.

        With ``weights``, the gradients of its weighted sum are collected in the tables.
        """
        raise NotImplementedError

    def expectation(self, messages: Messages, weights: FloatArray) -> float:
        """That weighted sum."""
        return float((weights * self.evaluate(messages, weights)).sum())


class TreeEdges(Part):
    """Distinct edges whose light cones are trees, each with the subtrees at both its ends."""

    def __init__(self, graph: ConeGraph, near: Senders, far: Senders) -> None:
        self._graph, self._near, self._far = graph, near, far
        self.count, self.top_level = len(near.slots), graph.p
        self.seconds = message_seconds(graph, graph.p, self.count)

    def bytes_needed(self, gradient: bool) -> float:
        return _passing_bytes(self._graph, self._graph.p, gradient)

    def evaluate(self, messages: Messages, weights: FloatArray | None = None) -> FloatArray:
        graph, tables, depth, k = self._graph, messages.tables, self._graph.p, self._graph.k
        joints, labels = np.empty((self.count, k, k)), graph.free_labels

        def meet(chunk: slice) -> Pulled:
            ends = self._near.select(chunk), self._far.select(chunk)
            near, far = (End(messages, depth, end, weights is not None) for end in ends)
            count, width = len(near.crossed), labels * k
            sent = near.cross(near.histories[:, :, :width], depth - 1).reshape(count, width, -1)
            last_phases = with_conjugate(tables.phases[-1, near.crossed], labels)
            density = (sent @ far.histories) * last_phases
            mixers = near.paths.last[:, :, :width], far.paths.last
            joints[chunk] = mixed(density, *mixers)
            if weights is None:
                return []
            d_density, d_near_last, d_far_last = pull_mixed(density, *mixers, weights[chunk])
            pulled = [pull_last_phases(tables, near.crossed, d_density * density)]
            d_density *= last_phases
            d_sent, of_crossing = near.pull_cross(d_density @ far.histories.mT)
            d_near = np.zeros_like(near.histories)
            d_near[:, :, :width] = d_sent.reshape(count, -1, width)
            pulled += of_crossing + near.pull(d_near, d_near_last)
            return pulled + far.pull(sent.mT @ d_density, d_far_last)

        for chunk, pulled in map_chunks(meet, self.count, k ** (2 * depth)):
            collect(pulled)
            messages.advance(message_seconds(graph, depth, chunk.stop - chunk.start))
        return joints * (labels / k) / joints.sum(axis=(1, 2), keepdims=True)


def mixed(density: ComplexArray, near: ComplexArray, far: ComplexArray) -> FloatArray:
    """Edges' distributions, from their density matrices before the last mixers (`Paths.last`).

    A density has rows for the near end's ket and bra label, and columns for the far end's.
    """
    return _times(_times(density, far.mT).mT, near.mT).mT.real


def pull_mixed(
    density: ComplexArray, near: ComplexArray, far: ComplexArray, weights: FloatArray
) -> tuple[ComplexArray, ComplexArray, ComplexArray]:
    """The gradients of ``Σ weights · mixed`` in each of its arguments."""
    of_near, of_far = _times(weights.mT, near), _times(weights, far)
    return _times(of_near.mT, far), of_far @ density.mT, of_near @ density


def pull_last_phases(
    tables: Tables, crossed: IntArray, shares: ComplexArray
) -> tuple[ComplexArray, IntArray, ComplexArray]:
    """The gradient in the edges' own last tables, from each density times its gradient."""
    k, labels = tables.graph.k, tables.graph.free_labels
    summed = np.einsum("vaxby->vab", shares.reshape(-1, labels, k, k, k))
    return tables.d_phases[-1], crossed, padded(summed, k, k) * tables.phases[-1, crossed].conj()


def _times(stack: NDArray[Any], other: ComplexArray) -> ComplexArray:
    """``stack @ other``, as one large product where ``other`` is a single matrix."""
    if len(other) > 1:
        return stack @ other
    return (stack.reshape(-1, stack.shape[-1]) @ other[0]).reshape(*stack.shape[:2], -1)


def stored_bytes(graph: ConeGraph, levels: Sequence[Senders], gradient: bool) -> float:
    """The peak memory of `Messages`."""
    if not levels:
        return 0
    rows = sum((len(lv.slots) + graph.k) * _row_entries(graph, r) for r, lv in enumerate(levels))
    return 16 * (1 + 2 * gradient) * rows + _passing_bytes(graph, len(levels) - 1, gradient)


def _passing_bytes(graph: ConeGraph, depth: int, gradient: bool) -> float:
    """The working memory of the `End` objects at one depth."""
    histories = int(entries_in_flight(graph.k ** (2 * depth)))
    # At full depth only the middle edge is crossed, and without the final label.
    crossing = histories * graph.free_labels // (graph.k if depth == graph.p else 1)
    return 16 * ((5 + 7 * gradient) * histories + (3 + gradient * depth) * crossing)


def message_seconds(graph: ConeGraph, depth: int, count: int) -> float:
    """A rough running time for ``count`` messages or edges."""
    entries = float(graph.k) ** min(2 * depth, 600 // graph.k.bit_length())
    return count * entries * graph.free_labels * (depth + 4) * costs.CONE_MESSAGE_ENTRY


def _row_entries(graph: ConeGraph, depth: int) -> int:
    return graph.free_labels * graph.k ** (2 * depth)
