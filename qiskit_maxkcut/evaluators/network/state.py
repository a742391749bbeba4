"""Evolve the network, with all bonds of a layer at once and tensors of one shape in batches.

Every leg of a tensor is written in the Schmidt basis of what lies beyond it, so a bond holds the
inverses of its Schmidt values, and the messages of belief propagation are identities. Phases on
other edges leave a bond's Schmidt values alone, which is why all bonds can be cut together.

Where shifting all labels (or flipping their bits) changes nothing, each state of a bond has a
*charge*. Only label 0 of each tensor is then stored, and each decomposition falls into k blocks.
"""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial, reduce
from itertools import groupby
from typing import Any

import numpy as np
from scipy.linalg import dft, hadamard

from qiskit_maxkcut.evaluators.network.layout import Nodes, count_bonds, lay_out
from qiskit_maxkcut.model import costs
from qiskit_maxkcut.model.arrays import ComplexArray, FloatArray, IntArray
from qiskit_maxkcut.model.memory import require_memory
from qiskit_maxkcut.model.progress import progress_bar
from qiskit_maxkcut.model.qudits import QuditModel
from qiskit_maxkcut.model.threads import map_in_threads, one_blas_thread, thread_count

# Schmidt values come from their squares, so smaller ones than this are rounding error.
_NEGLIGIBLE = 3e-7
# The entries of a batch: enough to be worth a call, and few enough for the cache.
_BATCH_ENTRIES = 2**17
# Models are joined into graphs of up to the first size. Up to the second, each core takes its own.
_JOINED_BYTES, _SHARED_BYTES = 10**7, 10**8
# A layer that is quicker than this loses more by waiting for threads than it gains.
_THREADED_SECONDS = 0.03


def network_distributions(models: Sequence[QuditModel], bond: int) -> FloatArray:
    """Shape (models, edges, k, k), for models of one graph and depth. Cycles are ignored."""
    return plain_results(models, bond)[0]


def plain_results(models: Sequence[QuditModel], bond: int) -> tuple[FloatArray, FloatArray]:
    """The `distributions` and `edge_losses` of each model. Small ones are evolved side by side."""
    edges, k = models[0].edges, models[0].k
    if not len(edges):
        return np.zeros((len(models), 0, k, k)), np.zeros((len(models), 0))
    size = network_bytes(k, edges, bond)
    parts = _batches(len(models), max(1, round(size / _JOINED_BYTES * _BATCH_ENTRIES)))
    threads = min(len(parts), thread_count()) if size < _SHARED_BYTES else 1

    def evolve(rows: IntArray) -> tuple[FloatArray, FloatArray]:
        state = NetworkState(_side_by_side([models[i] for i in rows]), bond, alone=threads == 1)
        return state.distributions().reshape(len(rows), -1, k, k), state.edge_losses()

    with one_blas_thread():
        joints, losses = zip(*map_in_threads(evolve, parts, threads=threads), strict=True)
    return np.concatenate(joints), np.concatenate(losses).reshape(len(models), -1)


def network_seconds(k: int, edges: IntArray, p: int, bond: int, symmetric: bool = False) -> float:
    """A rough running time of `NetworkState`."""
    bonds, degrees = count_bonds(edges), np.bincount(edges.ravel())
    stored, seconds = 1 if symmetric else k, 0.0
    for layer in range(p + 1):
        size = min(bond, k ** min(layer, 20))
        products = stored * size**4 * (np.maximum(degrees - 2, 0).sum() + len(degrees) / size)
        entries = bonds * k * stored * size**2
        seconds += costs.NETWORK_LAYER + products * costs.NETWORK_PRODUCT
        seconds += entries * costs.NETWORK_ENTRY * (1 + stored * size / 100)
    return float(seconds)


def network_bytes(k: int, edges: IntArray, bond: int, symmetric: bool = False) -> float:
    """The peak memory of `NetworkState`."""
    cubes = int(np.maximum(np.bincount(edges.ravel()) - 2, 0).sum())
    squares = 8 * count_bonds(edges) + 16 * k * thread_count()
    working = (cubes + min(cubes, 4 * thread_count())) * bond + squares
    return 16.0 * (1 if symmetric else k) * bond**2 * working + 64.0 * len(edges) * k * k


class NetworkState:
    """The state of a model that has edges, with bonds of at most ``bond``.

    Unless it is ``alone``, others are using the threads: it starts none, and shows no progress.

    Attributes:
        nodes: Batches of tensors, in order of level.
    """

    def __init__(self, model: QuditModel, bond: int, alone: bool = True) -> None:
        k, edges, differences = model.k, model.edges, model.symmetry.differences
        self.k, self.edges, self._is_symmetric = k, edges, differences is not None
        seconds = network_seconds(k, edges, model.p, bond, self._is_symmetric)
        self._threads = thread_count() if alone and seconds > _THREADED_SECONDS * model.p else 1
        require_memory(
            network_bytes(k, edges, min(bond, k**model.p), self._is_symmetric),
            f"A network of {len(edges)} edges at k={k} with a bond of {bond}",
            "Use a smaller max_bond.",
        )
        # The factor that a state of each charge takes when label 0 becomes each label.
        self._characters = np.ones((1, 1))
        if differences is None:
            differences = np.zeros((1, 1), dtype=np.int64)
        else:
            self._characters = dft(k) if model.symmetry.shift else hadamard(k)
        self._opposite = differences[:, 0]
        self._sums = differences[self._opposite]
        self._stored, bonds = k // len(differences), count_bonds(edges)
        self.nodes = [
            Nodes(level, vertices[rows], legs[rows])
            for level, vertices, legs in lay_out(edges)
            for rows in _batches(len(legs), self._stored * bond ** legs.shape[1], self._threads)
        ]
        states = np.broadcast_to(model.states, (model.num_vertices, k))[:, : self._stored]
        # For each batch, an array with axes for tensors, stored labels and each leg.
        self._tensors = [
            np.expand_dims(
                np.ones((len(legs), 1), complex) if level else states[vertices],
                tuple(range(2, 2 + legs.shape[1])),
            )
            for level, vertices, legs in self.nodes
        ]
        self._inverses, self._discarded = np.ones((bonds, 1)), np.zeros(bonds)
        self._charges = np.zeros((2 * bonds, 1), dtype=np.int64)
        progress = progress_bar(f"Network, bond {bond}", model.p, "layer", None if alone else False)
        with one_blas_thread(), ThreadPoolExecutor(self._threads) as pool, progress as bar:
            self._map: Callable[..., Any] = pool.map if self._threads > 1 else map
            self._find_factors()
            for phases, unitaries in zip(model.phases, model.unitaries, strict=True):
                self._apply_layer(
                    np.broadcast_to(phases, (len(edges), k, k)),
                    np.broadcast_to(unitaries, (model.num_vertices, k, k)),
                    min(bond, k * self._inverses.shape[1]),
                )
                self._find_factors()
                bar.update()

    def distributions(self) -> FloatArray:
        """Shape (edges, k, k), by belief propagation."""
        found = np.empty((len(self.edges), self.k, self.k))
        for rows in _batches(len(self.edges), self.k * self._inverses.shape[1] ** 2):
            first, second = (
                self._factors[legs] * self._characters[self._charges[legs]].mT[:, :, None]
                for legs in (2 * rows, 2 * rows + 1)
            )
            first = first * self._inverses[rows, None, None]
            grams = [(x.mT.conj() @ x).reshape(len(rows), self.k, -1) for x in (first, second)]
            found[rows] = np.maximum((grams[0] @ grams[1].mT).real, 0)
        return found / found.sum(axis=(1, 2), keepdims=True)

    def schmidt_values(self) -> FloatArray:
        """Shape (bonds, size), in falling order."""
        return (self._inverses > 0) / np.maximum(self._inverses, 1)

    def edge_losses(self) -> FloatArray:
        """The weight cut from each edge in all layers, and its share of that inside its ends."""
        ends, inside = self.edges.ravel(), np.zeros(self.edges.max() + 1)
        for _, vertices, legs in (each for each in self.nodes if each.level):
            np.add.at(inside, vertices, self._discarded[legs[:, 2] // 2])
        shares = inside[self.edges] / np.bincount(ends)[self.edges]
        return self._discarded[: len(self.edges)] + shares.sum(axis=1)

    def balanced(self, batch: int, size: int) -> ComplexArray:
        """A batch's tensors for all k labels, cut to ``size``, with half of each bond in them."""
        level, _, legs = self.nodes[batch]
        kept: Any = (..., *[slice(size)] * legs.shape[1])
        tensors: Any = self._tensors[batch][kept].astype(np.complex64)
        for axis, leg in enumerate(legs.T, start=2):
            factors = np.sqrt(self._inverses[leg // 2, None, :size]).repeat(self.k, axis=1)
            if not level:
                factors = factors * self._characters[self._charges[leg, :size]].mT
            others = [other for other in range(2, tensors.ndim) if other != axis]
            tensors = tensors * np.expand_dims(factors.astype(np.complex64), others)
        return tensors

    def _from_above(self, legs: IntArray) -> ComplexArray:
        return self._factors[legs ^ 1] * self._inverses[legs // 2, None, None]

    def _find_factors(self) -> None:
        """For each outward leg and label, a square matrix that stands for all behind the leg."""
        size = self._inverses.shape[1]
        self._factors = np.empty((len(self._charges), self._stored, size, size), complex)
        self._by_level(self._factor_batch, range(len(self.nodes)))

    def _factor_batch(self, batch: int) -> None:
        (level, _, legs), tensors = self.nodes[batch], self._tensors[batch]
        if level:
            tensors = tensors @ self._from_above(legs[:, 2]).mT[:, :, None]
        diagonal = np.arange(tensors.shape[-1])
        for axis, leg in enumerate(legs.T[: 2 if level else 3], start=2):
            rows = np.moveaxis(tensors, axis, -1).reshape(*tensors.shape[:2], -1, len(diagonal))
            grams = rows.mT @ rows.conj()
            weights = grams[..., diagonal, diagonal].real
            grams[..., diagonal, diagonal] = weights * (1 + 1e-12) + 1e-60
            norms = np.sqrt(weights.sum(axis=(1, 2)))[:, None, None, None]
            self._factors[leg] = np.linalg.cholesky(grams).mT / norms

    def _apply_layer(self, phases: ComplexArray, unitaries: ComplexArray, size: int) -> None:
        """Find for each leg and label the map from its old states to its new, and apply those."""
        legs, stored, old, _ = self._factors.shape
        self._maps = np.empty((legs, stored, old, size), complex)
        self._new_inverses = np.empty((legs // 2, size))
        self._new_charges = np.empty((legs, size), dtype=np.int64)
        batches = _batches(len(self.edges), 2 * self.k * stored * old**2, self._threads)
        list(self._map(partial(self._cut_edges, phases), batches))
        self._by_level(partial(self._update_batch, unitaries), range(len(self.nodes))[::-1])
        self._inverses, self._charges = self._new_inverses, self._new_charges

    def _cut_edges(self, phases: ComplexArray, edges: IntArray) -> None:
        first, second = self._factors[2 * edges], self._factors[2 * edges + 1]
        count, stored, old, _ = first.shape
        # What joins the two factors, with axes for edges, charges, both labels and old states.
        links = phases[edges][:, None, :, :, None]
        if self._is_symmetric:
            shifted = links[:, 0, 0] * self._characters[self._charges[2 * edges + 1]].mT
            links = (self._characters @ shifted)[:, :, None, None]
        links = links * self._inverses[edges, None, None, None]
        linked = links.mT[..., None] * second.mT.swapaxes(1, 2)[:, None, None]
        pairs = first[:, None] @ linked.reshape(count, -1, stored, old, stored * old)
        right, charges, scales = self._keep(edges, pairs.reshape(count, -1, *[stored * old] * 2))
        links = links[np.arange(count)[:, None], charges]
        forward = np.einsum("ejabm,ebmj->eamj", links, second.mT @ right) * scales
        left = (first @ forward).conj() * self._new_inverses[edges, None, None]
        self._maps[2 * edges] = forward
        self._maps[2 * edges + 1] = np.einsum("ejabm,eamj->ebmj", links, first.mT @ left) * scales

    def _keep(self, bonds: IntArray, blocks: ComplexArray) -> tuple[Any, IntArray, FloatArray]:
        """Choose new states from the largest singular values of each bond's blocks, one a charge.

        Returns their right singular vectors, (bonds, stored labels, old, new), their charges, and
        factors that normalise them, or are 0 for unused ones.
        """
        weights, vectors = np.linalg.eigh(blocks.mT.conj() @ blocks)
        count, size, width = len(bonds), self._new_inverses.shape[1], vectors.shape[-1]
        rows, totals = np.arange(count)[:, None], weights.sum(axis=(1, 2))[:, None]
        order = np.argsort(-weights.reshape(count, -1), axis=1, kind="stable")[:, :size]
        charges, columns = np.divmod(order, width)
        kept = np.maximum(weights[rows, charges, columns] / totals, 1e-99)
        is_used = kept > _NEGLIGIBLE**2
        self._discarded[bonds] += np.maximum(1 - kept.sum(axis=1), 0)
        self._new_inverses[bonds] = is_used / np.sqrt(kept)
        self._new_charges[2 * bonds] = charges
        self._new_charges[2 * bonds + 1] = self._opposite[charges]
        chosen = vectors[rows, charges, :, columns].mT.reshape(count, self._stored, -1, size)
        return chosen, charges, (is_used / np.sqrt(totals))[:, None, None]

    def _update_batch(self, unitaries: ComplexArray, batch: int) -> None:
        (level, vertices, legs), tensors = self.nodes[batch], self._tensors[batch]
        count, stored, old, size = len(legs), *self._maps.shape[1:]
        outward = legs.T[: 2 if level else 3]
        for leg in outward:  # Each product moves the leg that it maps to the end.
            tensors = tensors.reshape(*tensors.shape[:2], old, -1).mT @ self._maps[leg]
        charges = reduce(
            lambda x, y: self._sums[x[:, :, None], y[:, None]].reshape(count, -1),
            self._new_charges[outward if self._is_symmetric else outward[:1]],
        )
        if level:
            tensors = self._cut_branches(
                legs[:, 2], tensors.reshape(count, stored, old, -1), charges
            )
        elif self._is_symmetric:
            eigenvalues = unitaries[vertices, 0] @ self._characters.T
            tensors = tensors.reshape(count, -1) * np.take_along_axis(eigenvalues, charges, 1)
        else:
            tensors = unitaries[vertices] @ tensors.reshape(count, stored, -1)
        self._tensors[batch] = tensors.reshape(count, -1, *[size] * legs.shape[1])

    def _cut_branches(self, legs: IntArray, tensors: ComplexArray, charges: IntArray) -> Any:
        """Pass the branches' dependence on the label up their bonds, and cut those back."""
        count, bonds = len(legs), legs // 2
        whole = (self._from_above(legs) @ tensors).reshape(count, -1, tensors.shape[-1]).mT
        blocks = whole[:, None]
        if self._is_symmetric:
            blocks = blocks * (charges[:, None] == np.arange(self.k)[:, None])[..., None]
        right, kept, scales = self._keep(bonds, blocks)
        found = whole @ right.reshape(count, -1, right.shape[-1]) * scales[:, 0]
        if self._is_symmetric:
            found *= charges[:, :, None] == kept[:, None]
        maps = tensors @ (found.conj() * self._new_inverses[bonds, None])[:, None]
        self._maps[legs ^ 1] = maps * self._inverses[bonds, None, :, None] * scales
        return found

    def _by_level(self, work: Callable[[int], None], batches: range) -> None:
        for _, alike in groupby(batches, lambda batch: self.nodes[batch].level):
            list(self._map(work, alike))


def _batches(count: int, entries: int, threads: int | None = None) -> list[IntArray]:
    """Split ``count`` items of some ``entries`` each into batches that the threads share evenly."""
    threads = threads or thread_count()
    rounds = math.ceil(count * entries / (_BATCH_ENTRIES * threads))
    return np.array_split(np.arange(count), min(count, rounds * threads))


def _side_by_side(models: list[QuditModel]) -> QuditModel:
    n, edges, k, p = models[0].num_vertices, models[0].edges, models[0].k, models[0].p
    if len(models) == 1:
        return models[0]
    return QuditModel(
        n * len(models),
        np.concatenate([edges + n * index for index in range(len(models))]),
        np.concatenate([np.broadcast_to(x.states, (n, k)) for x in models]),
        np.concatenate([np.broadcast_to(x.phases, (p, len(edges), k, k)) for x in models], 1),
        np.concatenate([np.broadcast_to(x.unitaries, (p, n, k, k)) for x in models], 1),
    )
