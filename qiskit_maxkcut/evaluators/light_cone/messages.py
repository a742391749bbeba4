"""Pass messages up trees of any degrees and tables, and gradients back down.

The message of level r is a function of the receiver's history of r layers, with axes ket 1,
bra 1, ket 2 and so on. It is stored before its last layer is applied, for each final label of the
sender: k^(2r−1) numbers in place of k^(2r). With a symmetry, final label 0 gives the others.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qiskit_maxkcut.evaluators.light_cone import kernels
from qiskit_maxkcut.evaluators.light_cone.chunks import Advance, entries_in_flight, map_chunks
from qiskit_maxkcut.evaluators.light_cone.graph import ConeGraph
from qiskit_maxkcut.evaluators.light_cone.subtrees import Products, Senders
from qiskit_maxkcut.evaluators.light_cone.tables import (
    Gradients,
    Paths,
    Tables,
    add_by_layer,
    add_rows,
)
from qiskit_maxkcut.model import costs
from qiskit_maxkcut.model.arrays import ComplexArray, FloatArray, IntArray
from qiskit_maxkcut.model.symmetry import relabelled_positions


class Pulled(NamedTuple):
    """Gradients that a thread has found: in the messages of one level, and in the tables.

    The last two hold ``(first layer, rows, gradients of shape (layers, rows, k, k))``.
    """

    messages: list[tuple[int, IntArray, ComplexArray]]
    phases: list[tuple[int, IntArray, ComplexArray]]
    unitaries: list[tuple[int, IntArray, ComplexArray]]

    @classmethod
    def nothing(cls) -> "Pulled":
        """An empty one to append to."""
        return cls([], [], [])


class Messages:
    """The messages of the given levels in one model. Level r is ``levels[r − 1]``."""

    def __init__(self, tables: Tables, levels: Sequence[Senders], advance: Advance) -> None:
        self.tables, self.advance, self._levels = tables, advance, levels
        self._graph = graph = tables.graph
        self._stored: list[tuple[ComplexArray, ComplexArray, IntArray, bool, IntArray]] = []
        for depth, level in enumerate(levels):
            if graph.differences is None:
                places = np.arange(graph.k ** (2 * depth + 1)).reshape(graph.k, -1)
            else:
                places = relabelled_positions(graph.differences, 2 * depth)
            crossed = graph.table_at[graph.reverse[level.slots]]
            self._stored.append(
                (self._send(depth, level), tables.phases[depth], crossed, tables.is_cut, places)
            )

    @cached_property
    def gradients(self) -> Gradients:
        """What `collect` has gathered. It is complete after `pull_down`."""
        return Gradients(self.tables)

    @cached_property
    def _d_stored(self) -> list[ComplexArray]:
        return [np.zeros_like(stored[0]) for stored in self._stored]

    def products(self, depth: int, products: Products) -> ComplexArray:
        """A row over the histories of ``depth`` layers for each product."""
        if depth == 0:
            return np.ones((len(products.groups), 1), dtype=complex)
        rows = np.empty((len(products.groups), self._graph.k ** (2 * depth)), dtype=complex)
        kernels.multiply_messages(*self._stored[depth - 1], *products, rows)
        return rows

    def pull_products(
        self, depth: int, products: Products, shares: ComplexArray, pulled: Pulled
    ) -> None:
        """Reverse `products`, given each row times the gradient in it."""
        if depth:
            stored, flat = self._stored[depth - 1], shares.reshape(len(shares), -1)
            found, d_stored, d_tables = kernels.multiply_messages_back(*stored, *products, flat)
            pulled.messages.append((depth - 1, found, d_stored))
            pulled.phases.append((depth - 1, stored[2][found], d_tables[None]))

    def collect(self, pulled: Pulled) -> None:
        """Add up what a thread has found."""
        for level, rows, gradients in pulled.messages:
            add_rows(self._d_stored[level], rows, gradients)
        for layer, rows, gradients in pulled.phases:
            add_by_layer(self.gradients.phases[layer:], rows, gradients)
        for layer, rows, gradients in pulled.unitaries:
            add_by_layer(self.gradients.unitaries[layer:], rows, gradients)

    def pull_down(self) -> None:
        """Carry the gradients in the messages down to the leaves."""
        for depth in range(len(self._levels) - 1, 0, -1):
            self._pull_level(depth)

    def _pull_level(self, depth: int) -> None:
        level, d_rows = self._levels[depth], self._d_stored[depth]

        def pull(chunk: slice) -> Pulled:
            pulled = Pulled.nothing()
            End(self, depth, level.select(chunk), True).send_and_pull(d_rows[chunk], pulled)
            return pulled

        for chunk, pulled in map_chunks(pull, *d_rows.shape):
            self.collect(pulled)
            self.advance(message_seconds(self._graph, depth, chunk.stop - chunk.start) / 2)

    def _send(self, depth: int, level: Senders) -> ComplexArray:
        graph = self._graph
        rows = np.empty((len(level.slots), _row_entries(graph, depth)), dtype=complex)

        def send(chunk: slice) -> None:
            rows[chunk] = End(self, depth, level.select(chunk), False).send(rescale=True)

        for chunk, _ in map_chunks(send, *rows.shape):
            self.advance(message_seconds(graph, depth, chunk.stop - chunk.start))
        return rows


class End:
    """Vertices at some depth with all their subtrees but one, across which they send.

    Unless it is ``reversible`` it works in place, and sends only once.

    Attributes:
        paths: Their own amplitudes.
        histories: ``paths.before`` times the messages of those subtrees.
    """

    def __init__(self, messages: Messages, depth: int, senders: Senders, reversible: bool) -> None:
        self._messages, self._depth, self._senders = messages, depth, senders
        self._graph = graph = messages.tables.graph
        self._tables = graph.table_at[graph.reverse[senders.slots]]
        self._crossing = messages.tables.phases[:depth], self._tables, messages.tables.is_cut
        self.paths = Paths(messages.tables, graph.owners[senders.slots], depth)
        products = messages.products(depth, senders.products)
        self._products = products = products.reshape(len(products), *self.paths.before.shape[1:])
        self.histories = np.multiply(products, self.paths.before, None if reversible else products)

    def send(self, rescale: bool = False) -> ComplexArray:
        """A row over their final label and the receiver's history."""
        rows = self._ended(in_place=self._graph.symmetric)
        if rescale:  # Otherwise each level multiplies the trace's rounding error by the degree.
            rows *= self._graph.free_labels / (self._graph.k * rows.sum(axis=1, keepdims=True))
        if self._depth:
            kernels.cross_edges(*self._crossing, rows)
        return rows

    def send_and_pull(self, d_rows: ComplexArray, pulled: Pulled) -> ComplexArray:
        """`send`, and its reverse. This overwrites ``d_rows``."""
        rows, last, labels = self._ended(in_place=False), self.paths.last, self._graph.free_labels
        d_tables = kernels.cross_edges_and_back(*self._crossing, rows, d_rows)
        pulled.phases.append((0, self._tables, d_tables))
        d_ended = d_rows.reshape(len(rows), labels, *self.histories.shape[1:])
        d_last = np.zeros((len(rows), *last.shape[1:]), dtype=complex)
        d_last[:, :labels] = np.einsum("vxha,vha->vxa", d_ended, self.histories)
        self.pull(np.einsum("vxha,vxa->vha", d_ended, last[:, :labels]), d_last, pulled)
        return rows

    def pull(self, d_histories: ComplexArray, d_last: ComplexArray, pulled: Pulled) -> None:
        """Pass on the gradients in ``histories`` and ``paths.last``. This overwrites the first."""
        self._products *= d_histories
        pulled.unitaries.append((0, self.paths.rows, self.paths.pull(self._products, d_last)))
        d_histories *= self.histories
        self._messages.pull_products(self._depth, self._senders.products, d_histories, pulled)

    def _ended(self, in_place: bool) -> ComplexArray:
        count, *size = self.histories.shape
        shape = count, self._graph.free_labels, *size
        out = self.histories.reshape(shape) if in_place else np.empty(shape, dtype=complex)
        kernels.end_histories(self.histories, self.paths.last, out)
        return out.reshape(count, -1)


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
        """The peak memory of `distributions`, or of `expectation`."""
        raise NotImplementedError

    def distributions(self, messages: Messages) -> FloatArray:
        """The joint distribution of each cone's central edge."""
        return self._evaluate(messages, None)

    def expectation(self, messages: Messages, observables: FloatArray) -> float:
        """``Σ observables · distributions``. Its gradients go to `Messages.collect`."""
        return float((observables * self._evaluate(messages, observables)).sum())

    def _evaluate(self, messages: Messages, observables: FloatArray | None) -> FloatArray:
        raise NotImplementedError


class TreeEdges(Part):
    """Distinct edges whose light cones are trees, each with the subtrees at both its ends."""

    def __init__(self, graph: ConeGraph, near: Senders, far: Senders) -> None:
        self._graph, self._near, self._far = graph, near, far
        self.count, self.top_level = len(near.slots), graph.p
        self.seconds = message_seconds(graph, graph.p, self.count)

    def bytes_needed(self, gradient: bool) -> float:
        return passing_bytes(self._graph, self._graph.p, gradient)

    def _evaluate(self, messages: Messages, observables: FloatArray | None) -> FloatArray:
        graph, depth = self._graph, self._graph.p
        joints = np.zeros((self.count, graph.k, graph.k))
        labels = graph.free_labels
        weights = None if observables is None else graph.over_symmetry(observables)[:, :labels]

        def evaluate(chunk: slice) -> Pulled:
            ends = self._near.select(chunk), self._far.select(chunk)
            near, far = (End(messages, depth, end, weights is not None) for end in ends)
            shape, pulled = (-1, labels, *far.histories.shape[1:]), Pulled.nothing()
            if weights is None:
                sent = near.send().reshape(shape)
            else:
                d_met = np.einsum("vxy,vya->vxa", weights[chunk], far.paths.last, order="C")
                d_sent = np.empty((len(d_met), *shape[1:]), dtype=complex)
                kernels.end_histories(far.histories, d_met, d_sent)
                sent = near.send_and_pull(d_sent.reshape(len(d_sent), -1), pulled).reshape(shape)
            met = np.einsum("vxha,vha->vxa", sent, far.histories)
            if weights is not None:
                d_histories = np.einsum("vxha,vxa->vha", sent, d_met)
                far.pull(d_histories, np.einsum("vxy,vxa->vya", weights[chunk], met), pulled)
            joints[chunk, :labels] = np.einsum("vxa,vya->vxy", met, far.paths.last).real
            return pulled

        for chunk, pulled in map_chunks(evaluate, self.count, _row_entries(graph, depth)):
            messages.collect(pulled)
            messages.advance(message_seconds(graph, depth, chunk.stop - chunk.start))
        joints = graph.over_symmetry(joints)
        return joints / joints.sum(axis=(1, 2), keepdims=True)


def stored_bytes(graph: ConeGraph, levels: Sequence[Senders], gradient: bool) -> float:
    """The peak memory of `Messages`."""
    rows = sum((len(lv.slots) + graph.k) * _row_entries(graph, r) for r, lv in enumerate(levels))
    return 16 * (1 + 2 * gradient) * rows + passing_bytes(graph, len(levels) - 1, gradient)


def passing_bytes(graph: ConeGraph, depth: int, gradient: bool) -> float:
    """The working memory of the `End` objects at one depth."""
    flying = int(entries_in_flight(_row_entries(graph, max(0, depth))))
    return 16 * (
        (1 + gradient * (depth + 1)) * flying + (7 + 7 * gradient) * flying // graph.free_labels
    )


def message_seconds(graph: ConeGraph, depth: int, count: int) -> float:
    """A rough running time for ``count`` messages or edges."""
    entries = float(graph.k) ** min(2 * depth, 600 // graph.k.bit_length())
    return count * entries * graph.free_labels * (depth + 4) * costs.CONE_MESSAGE_ENTRY


def _row_entries(graph: ConeGraph, depth: int) -> int:
    return graph.free_labels * graph.k ** (2 * depth)
