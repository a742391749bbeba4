"""What single cycles add to the edges' distributions: the first order of the loop series.

A cycle's tensors are contracted as a ring, with the messages of belief propagation outside it.
That changes its own edges, and the messages that leave it, which carry the change further.
A message has a matrix over ket and bra for each label. Crossing an edge sums over the label.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache, reduce
from itertools import accumulate
from typing import Any

import numpy as np

from qiskit_maxkcut.evaluators.network.state import NetworkState
from qiskit_maxkcut.model import costs
from qiskit_maxkcut.model.arrays import ComplexArray, FloatArray, IntArray

_SWEEPS = 4
_CACHED_BYTES = 10**8


def cycles_by_length(
    edges: IntArray, longest: int, most_paths: int
) -> Iterator[tuple[IntArray, float]]:
    """The cycles of each length that has any, as rows of the legs by which they leave vertices.

    Beyond ``most_paths`` the search follows a random share of the paths. That share comes second.
    """
    ends, degrees, rng = edges.ravel(), np.bincount(edges.ravel()), np.random.default_rng(1)
    by_vertex, starts = np.argsort(ends, kind="stable"), degrees.cumsum() - degrees
    # A cycle is found from its vertex of the highest degree, so that few paths pass through hubs.
    ranks = np.argsort(np.argsort(-degrees, kind="stable"))[ends]
    paths, share = np.flatnonzero(ranks < ranks[np.arange(len(ends)) ^ 1])[:, None], 1.0
    while len(paths) and paths.shape[1] < longest:
        if (kept := most_paths / degrees[ends[paths[:, -1] ^ 1]].sum()) < 1:
            paths, share = paths[rng.random(len(paths)) < kept], share * kept
        tips = ends[paths[:, -1] ^ 1]
        counts = degrees[tips]
        steps = np.arange(counts.sum()) + np.repeat(starts[tips] + counts - counts.cumsum(), counts)
        paths = np.column_stack([np.repeat(paths, counts, axis=0), by_vertex[steps]])
        visited, reached = ranks[paths], ranks[paths[:, -1] ^ 1]
        cycles = paths[(reached == visited[:, 0]) & (visited[:, 1] < visited[:, -1])]
        if len(cycles):
            yield rng.permutation(cycles), share
        paths = paths[(reached > visited[:, 0]) & (reached[:, None] != visited).all(axis=1)]


def ring_seconds(k: int, edges: IntArray, steps: int, size: int) -> float:
    """A rough running time of `Rings`, for cycles whose lengths sum to ``steps``."""
    degrees = np.bincount(edges.ravel())
    sweeps = 2 * (_SWEEPS + 2 * np.ceil(np.log2(max(degrees.max(), 3) / 3)))
    products = k * size**4 * np.maximum(degrees - 2, 1 / size).sum()
    sweep = costs.NETWORK_LAYER + products * costs.NETWORK_PRODUCT
    step = costs.RING_STEP + (k + 3) * size**6 * costs.RING_PRODUCT
    tensors = steps * (1 + 2 * np.log2(max(degrees[edges].mean() / 3, 1)))
    return float(sweeps * sweep + tensors * step)


class Rings:
    """The rings of a state, with the heaviest ``size`` states of each bond, in single precision."""

    def __init__(self, state: NetworkState, size: int) -> None:
        self._nodes, self._edge_legs = state.nodes, state.edges.size
        self._tensors = [state.balanced(batch, size) for batch in range(len(state.nodes))]
        self._places = {
            leg: (batch, row)
            for batch, nodes in enumerate(state.nodes)
            for row, legs in enumerate(nodes.legs.tolist())
            for leg in legs
        }
        values = np.repeat(state.schmidt_values()[:, None, :size, None], 2, axis=0)
        values = values * np.eye(values.shape[2])
        self._sent: Any = np.repeat(values, state.k, axis=1).astype(np.complex64)
        self._sweeps = _SWEEPS + 2 * state.nodes[-1].level
        self._sent = self._propagate(np.zeros_like(self._sent))
        self._received = self._receive(self._sent)
        self._plain = self._distributions(self._sent)
        self._matrices = lru_cache(_CACHED_BYTES // (4 * state.k * size**4))(self._transfer)

    def correction(
        self, cycles: Sequence[IntArray], weights: Iterable[float], spread: bool = True
    ) -> FloatArray:
        """What groups of cycles add to each edge: their own, and with ``spread`` the others too."""
        sources, found = np.zeros_like(self._sent), np.zeros_like(self._plain)
        for group, weight in zip(cycles, weights, strict=True):
            for cycle in group:
                joints, leaving = self._ring(cycle.tolist())
                found[cycle // 2] += weight * (joints - self._plain[cycle // 2])
                for leg, change in leaving:
                    sources[leg] += weight * change
        if spread and cycles:
            found += self._distributions(self._propagate(sources)) - self._plain
        return found

    def _ring(self, cycle: list[int]) -> tuple[FloatArray, list[tuple[int, ComplexArray]]]:
        paths = [self._path(cycle[i - 1] ^ 1, leg) for i, leg in enumerate(cycle)]
        chains = [[self._matrices(*step) for step in path] for path in paths]
        vertices = [reduce(np.matmul, chain) for chain in chains]
        sums = [each.sum(axis=0) for each in vertices]
        # For each edge of the cycle, the product of all but its two ends.
        starts = list(accumulate(sums[:-2], np.matmul))
        ends = list(accumulate(sums[:1:-1], lambda x, y: y @ x))[::-1]
        rests = [ends[0], *map(np.matmul, ends[1:], starts), starts[-1]]
        rests.append(reduce(np.matmul, sums[1:-1]))
        joints, leaving, k = [], [], len(vertices[0])
        for i, rest in enumerate(rests):
            around = vertices[(i + 1) % len(cycle)] @ rest
            joint = vertices[i].reshape(k, -1) @ around.mT.reshape(k, -1).T
            joints.append((joint.T if cycle[i] % 2 else joint) / joint.sum())
            outside = around.sum(axis=0) / joint.sum()
            for j, step in enumerate(paths[i]):
                others = reduce(np.matmul, [*chains[i][j + 1 :], outside, *chains[i][:j]])
                tensor, third = self._between(*step)
                if third is not None:
                    sent = tensor.mT @ self._as_complex(others.mT) @ tensor.conj()
                    norm = (self._sent[third] * self._received[third]).sum().real
                    leaving.append((third, sent * norm - self._sent[third]))
        return np.array(joints, dtype=float), leaving

    def _path(self, enter: int, leave: int) -> list[tuple[int, int]]:
        """The legs by which a ring enters and leaves each tensor on its way through a vertex."""
        first, last = self._places[enter], self._places[leave]
        if first == last:
            return [(enter, leave)]
        batch, row = max(first, last)
        up = int(self._nodes[batch].legs[row, 2])
        if first > last:
            return [(enter, up), *self._path(up ^ 1, leave)]
        return [*self._path(enter, up ^ 1), (up, leave)]

    def _between(self, enter: int, leave: int) -> tuple[ComplexArray, int | None]:
        """A tensor as matrices from two of its legs to its third, and that leg if it has one."""
        batch, row = self._places[enter]
        legs, tensor = self._nodes[batch].legs[row].tolist(), self._tensors[batch][row]
        tensor = np.moveaxis(tensor, [1 + legs.index(enter), 1 + legs.index(leave)], [1, 2])
        third = next((leg for leg in legs if leg not in (enter, leave)), None)
        return tensor.reshape(len(tensor), tensor.shape[1] ** 2, -1), third

    def _transfer(self, enter: int, leave: int) -> FloatArray:
        """For each label, the map of messages from one leg to another, as a real matrix.

        A message is Hermitian, so its real plus its imaginary part holds all of it.
        """
        tensor, third = self._between(enter, leave)
        closed = tensor if third is None else tensor @ self._received[third]
        pairs = closed @ tensor.mT.conj()
        parts = pairs.reshape(-1, *self._sent.shape[2:] * 2).swapaxes(2, 3)
        return (parts.real + parts.imag.swapaxes(1, 2)).reshape(pairs.shape)

    def _as_complex(self, matrices: FloatArray) -> ComplexArray:
        """What closes both legs of a `_transfer`, with rows for their kets and columns for bras."""
        parts = matrices.reshape(-1, *self._sent.shape[2:] * 2).swapaxes(2, 3)
        half = (parts - 1j * parts.swapaxes(1, 3)).reshape(matrices.shape)
        return (half + half.mT.conj()) / 2

    def _receive(self, sent: ComplexArray) -> ComplexArray:
        received = sent[np.arange(len(sent)) ^ 1]
        received[: self._edge_legs] = received[: self._edge_legs].sum(axis=1, keepdims=True)
        return received

    def _propagate(self, sources: ComplexArray) -> ComplexArray:
        """The messages after some sweeps of belief propagation, each of which adds ``sources``."""
        sent = self._sent + sources
        for _ in range(self._sweeps):
            received = self._receive(sent)
            for (_, _, legs), tensors in zip(self._nodes, self._tensors, strict=True):
                shape = *tensors.shape[:2], tensors.shape[2], -1
                for axis in range(legs.shape[1]):
                    bras = kets = np.moveaxis(tensors, 2 + axis, -1)
                    for leg in np.delete(legs, axis, axis=1).T:
                        kets = kets.reshape(shape).mT @ received[leg]
                    found = kets.reshape(shape) @ bras.reshape(*shape[:2], -1, shape[2]).conj()
                    norms = np.einsum("laii->l", found).real[:, None, None, None]
                    sent[legs[:, axis]] = found / norms + sources[legs[:, axis]]
        return sent

    def _distributions(self, sent: ComplexArray) -> FloatArray:
        ends = sent[: self._edge_legs].reshape(-1, 2, sent.shape[1], sent.shape[2] ** 2)
        found = (ends[:, 0] @ ends[:, 1].mT).real.astype(float)
        return found / found.sum(axis=(1, 2), keepdims=True)
