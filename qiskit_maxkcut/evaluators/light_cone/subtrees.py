"""Sort the subtrees that hang from each edge into classes, so that equal ones share a message.

A *slot* is a position in ``problem.adjacency``: the edge from one neighbour into a vertex. Its
message at level r sums up the tree of walks of r steps that leave through it. Equal multisets
of messages are found by adding random 128-bit tokens, which is wrong with a chance near 2⁻¹²⁸.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qiskit_maxkcut.model.arrays import FloatArray, IntArray
from qiskit_maxkcut.model.problem import MaxKCutProblem

Tokens = NDArray[np.uint64]


class Products(NamedTuple):
    """Products of one level's messages.

    Group g holds ``counts[i]`` copies of ``messages[i]`` for i in ``starts[g]:starts[g + 1]``.
    Product j is ``groups[j]`` less one copy of the message ``left_out[j]``, unless that is −1.
    """

    starts: IntArray
    messages: IntArray
    counts: IntArray
    groups: IntArray
    left_out: IntArray

    def select(self, rows: IntArray | slice) -> "Products":
        """Some of the products."""
        return self._replace(groups=self.groups[rows], left_out=self.left_out[rows])


class Level(NamedTuple):
    """Distinct messages: each crosses an edge of some weight from a product of the level below."""

    weights: FloatArray
    senders: Products


class Subtrees:
    """The distinct messages of levels 1 to p that the edges ``wanted`` depend on.

    Attributes:
        levels: ``levels[r − 1]`` says how to compute the messages of level r.
        message_at: ``message_at[r − 1, slot]`` is the message of level r at that slot.
        weight_at: A number for each slot's weight, which indexes ``distinct_weights``.
    """

    def __init__(self, problem: MaxKCutProblem, p: int, wanted: IntArray) -> None:
        self._problem = problem
        _, neighbors, weights, edge_ids = problem.adjacency
        self._owners = np.repeat(np.arange(problem.num_vertices), problem.degrees)
        self._slots = np.argsort(edge_ids, kind="stable").reshape(-1, 2)
        reverse = np.empty_like(neighbors)
        reverse[self._slots] = self._slots[:, ::-1]
        self.distinct_weights, self.weight_at = np.unique(weights, return_inverse=True)
        self._random = np.random.default_rng(0)
        weight_tokens = self._tokens(len(self.distinct_weights))[self.weight_at]

        # For each slot: the product of all the *other* messages into its vertex, and its token.
        none = np.zeros(0, dtype=np.int64)
        zeros = np.zeros_like(neighbors)
        self._others = Products(np.zeros(2, dtype=np.int64), none, none, zeros, zeros - 1)
        self._other_tokens = np.zeros_like(weight_tokens)
        self.levels: list[Level] = []
        self.message_at = np.full((p, len(neighbors)), -1)
        depths = self._depths(p, wanted)[self._owners]
        for level, messages in enumerate(self.message_at, start=1):
            slots = np.flatnonzero(depths >= level)
            # Messages from one group are numbered in a run, so its product is computed once.
            slots = slots[np.argsort(self._others.groups[reverse[slots]], kind="stable")]
            tokens = weight_tokens[slots] + self._other_tokens[reverse[slots]]
            first, messages[slots] = _distinct(tokens)
            chosen = slots[first]
            self.levels.append(Level(weights[chosen], self._others.select(reverse[chosen])))
            self._gather(messages, np.sort(slots), len(chosen))

    def tree_edges(self, edges: IntArray) -> tuple[FloatArray, Products, Products, IntArray]:
        """The distinct ones of ``edges`` as trees: weights, both ends, and which each edge is."""
        slots = self._slots[edges]
        ends = _distinct(self._other_tokens[slots.ravel()])[1].reshape(-1, 2)
        keys = np.column_stack([np.sort(ends), self.weight_at[slots[:, 0]]])
        degrees = self._problem.degrees[self._owners[slots]]
        slots = np.where(degrees[:, :1] < degrees[:, 1:], slots[:, ::-1], slots)
        order = np.argsort(self._others.groups[slots[:, 0]], kind="stable")
        which = np.empty_like(order)
        first, which[order] = _distinct(keys[order])
        hubs, others = slots[order[first]].T
        weights = self._problem.adjacency.weights[hubs]
        return weights, self._others.select(hubs), self._others.select(others), which

    def _depths(self, p: int, wanted: IntArray) -> IntArray:
        """The greatest depth that each vertex has in a wanted cone."""
        depths = np.zeros(self._problem.num_vertices, dtype=np.int64)
        depths[self._problem.edges[wanted]] = p
        for depth in range(p, 1, -1):
            near = self._problem.adjacency.neighbors[depths[self._owners] == depth]
            depths[near] = np.maximum(depths[near], depth - 1)
        return depths

    def _gather(self, messages: IntArray, slots: IntArray, num_messages: int) -> None:
        """Group the vertices by the messages that arrive at their ``slots``."""
        tokens = self._tokens(num_messages)[messages[slots]]
        _, starts, vertex = np.unique(self._owners[slots], return_index=True, return_inverse=True)
        totals = np.add.reduceat(tokens, starts)
        self._other_tokens[slots] = totals[vertex] - tokens
        first, group = _distinct(totals)
        listed = first[group[vertex]] == vertex
        groups = np.zeros_like(messages)
        groups[slots] = group[vertex]
        table = _tally(groups[slots[listed]], messages[slots[listed]], len(first))
        self._others = Products(*table, groups, messages)

    def _tokens(self, count: int) -> Tokens:
        return self._random.integers(2**64, size=(count, 2), dtype=np.uint64)


def whole_products(bundles: Sequence[IntArray]) -> Products:
    """One product for each list of messages."""
    groups = np.arange(len(bundles))
    members = np.repeat(groups, [len(bundle) for bundle in bundles])
    table = _tally(members, np.concatenate(bundles), len(bundles))
    return Products(*table, groups, np.full_like(groups, -1))


def _tally(groups: IntArray, messages: IntArray, count: int) -> tuple[IntArray, IntArray, IntArray]:
    base = messages.max() + 1
    codes, counts = np.unique(groups * base + messages, return_counts=True)
    return np.searchsorted(codes // base, np.arange(count + 1)), codes % base, counts


def _distinct(rows: NDArray[np.integer]) -> tuple[IntArray, IntArray]:
    """Number the distinct rows as they appear: where each first stands, and each row's number."""
    order = np.lexsort(rows.T)
    ranked = rows[order]
    is_new = np.concatenate([[True], (ranked[1:] != ranked[:-1]).any(axis=1)])
    first = order[is_new]
    numbers = np.empty_like(order)
    numbers[order] = np.argsort(np.argsort(first))[np.cumsum(is_new) - 1]
    return np.sort(first), numbers
