"""Pass messages up trees of any degrees and weights.

The message of level r is a function of the receiver's history of r layers, with axes ket 1,
bra 1, ket 2 and so on. It is stored before its last layer is applied, and only for senders that
end on label 0, since symmetry gives the rest: k^(2r−2) numbers in place of k^(2r).
"""

from collections.abc import Sequence

import numba
import numpy as np

from qiskit_maxkcut.evaluators.light_cone.chunks import entries_in_flight, for_each_chunk
from qiskit_maxkcut.evaluators.light_cone.subtrees import Level, Products
from qiskit_maxkcut.evaluators.symmetry import label_differences, relabelled_positions
from qiskit_maxkcut.model.angles import Angles
from qiskit_maxkcut.model.arrays import ComplexArray, FloatArray, IntArray
from qiskit_maxkcut.model.mixers import mixer_matrices


class Messages:
    """The messages of the given levels at one set of angles."""

    def __init__(self, k: int, angles: Angles, levels: Sequence[Level]) -> None:
        self._k, self._gammas = k, angles.gammas
        self._mixers = mixer_matrices(k, angles)
        differences = label_differences(k, angles.mixer)
        no_messages = np.zeros((0, 1), dtype=complex), np.zeros(0, dtype=complex)
        self._stored = [(*no_messages, relabelled_positions(differences, 0))]
        for depth, level in enumerate(levels):
            jumps = np.exp(-1j * self._gammas[depth] * level.weights) - 1
            shifts = relabelled_positions(differences, 2 * depth)
            self._stored.append((self._send(depth, level), jumps, shifts))

    def products(self, depth: int, products: Products) -> ComplexArray:
        """A row over the histories of ``depth`` layers for each product."""
        rows = np.empty((len(products.groups), self._k ** (2 * depth)), dtype=complex)
        _multiply(*self._stored[depth], *products, rows)
        return rows

    def same_label(self, weights: FloatArray, left: Products, right: Products) -> FloatArray:
        """The probability that an edge between each pair of subtrees is uncut."""
        depth = len(self._gammas)
        paths, same = self._paths(depth), np.empty(len(weights))

        def evaluate(chunk: slice) -> None:
            near = self._histories(depth, left.select(chunk), paths)
            self._cross(depth, near, weights[chunk])
            near *= self._histories(depth, right.select(chunk), paths)
            same[chunk] = self._k * near.sum(axis=1).real

        for_each_chunk(evaluate, len(weights), len(paths))
        return same

    def _send(self, depth: int, level: Level) -> ComplexArray:
        paths = self._paths(depth)
        rows = np.empty((len(level.weights), len(paths)), dtype=complex)

        def send(chunk: slice) -> None:
            rows[chunk] = self._histories(depth, level.senders.select(chunk), paths)
            self._cross(depth, rows[chunk], level.weights[chunk])

        for_each_chunk(send, len(rows), len(paths))
        return rows

    def _paths(self, depth: int) -> ComplexArray:
        """The amplitude of each history of a lone vertex that ends on label 0, unnormalised."""
        if depth == 0:
            return np.ones(1, dtype=complex)
        last = self._mixers[depth - 1, 0]
        paths = np.kron(last, last.conj())
        for mixer in self._mixers[: depth - 1][::-1]:
            step = np.kron(mixer, mixer.conj()).T
            paths = (step[:, :, None] * paths.reshape(len(step), -1)).ravel()
        return paths

    def _histories(self, depth: int, products: Products, paths: ComplexArray) -> ComplexArray:
        rows = self.products(depth, products)
        rows *= paths
        # Without rescaling to trace one, each level multiplies rounding error by the degree.
        rows *= 1 / (self._k * rows.sum(axis=1, keepdims=True))
        return rows

    def _cross(self, depth: int, rows: ComplexArray, weights: FloatArray) -> None:
        _cross_edges(self._k, np.exp(-1j * np.outer(weights, self._gammas[:depth])) - 1, rows)


def message_bytes(k: int, levels: Sequence[Level]) -> int:
    """The peak memory of `Messages`."""
    stored = sum((len(level.weights) + k) * k ** (2 * depth) for depth, level in enumerate(levels))
    row = k ** (2 * len(levels))
    return 16 * (stored + 3 * row + 2 * int(entries_in_flight(row)))


def message_seconds(k: int, depth: int, count: int) -> float:
    """A rough running time for ``count`` messages or edges."""
    return count * float(k) ** min(2 * depth, 600 // k.bit_length()) * (depth + 4) * 5e-9


@numba.njit(cache=True, nogil=True)
def _cross_edges(k: int, jumps: ComplexArray, rows: ComplexArray) -> None:
    """Apply each layer's phase: J + jump·I on the ket axis, and its conjugate on the bra axis."""
    for index in range(len(rows)):
        row, stride = rows[index], rows.shape[1]
        for axis in range(2 * jumps.shape[1]):
            jump = jumps[index, axis // 2].conjugate() if axis % 2 else jumps[index, axis // 2]
            stride //= k
            for block in range(0, len(row), k * stride):
                for start in range(block, block + stride):
                    total = 0j
                    for label in range(k):
                        total += row[np.uint64(start + label * stride)]
                    for label in range(k):
                        entry = np.uint64(start + label * stride)
                        row[entry] = total + jump * row[entry]


@numba.njit(cache=True, nogil=True)
def _multiply(
    stored: ComplexArray,
    jumps: ComplexArray,
    shifts: IntArray,
    starts: IntArray,
    messages: IntArray,
    counts: IntArray,
    groups: IntArray,
    left_out: IntArray,
    out: ComplexArray,
) -> None:
    """Compute `Products`. Dividing a message out again keeps a hub's cost linear in its degree."""
    size = out.shape[1]
    total, factor = np.empty(size, np.complex128), np.empty(size, np.complex128)
    for index in range(len(out)):
        group, row = groups[index], out[index]
        if index == 0 or group != groups[index - 1]:
            total[:] = 1
            for member in range(starts[group], starts[group + 1]):
                _expand(stored[messages[member]], jumps[messages[member]], shifts, factor)
                power = counts[member]
                while power:
                    if power % 2:
                        for i in range(size):
                            total[i] *= factor[i]
                    power //= 2
                    if power:
                        for i in range(size):
                            factor[i] *= factor[i]
        if left_out[index] < 0:
            for i in range(size):
                row[i] = total[i]
        else:
            _expand(stored[left_out[index]], jumps[left_out[index]], shifts, factor)
            for i in range(size):
                scale = 1 / (factor[i].real ** 2 + factor[i].imag ** 2)
                row[i] = total[i] * (factor[i].conjugate() * scale)


@numba.njit(cache=True, nogil=True)
def _expand(stored: ComplexArray, jump: complex, shifts: IntArray, out: ComplexArray) -> None:
    """Apply a stored message's last layer, in which the sender has one label for ket and bra."""
    k = len(shifts)
    for history in range(len(stored)):
        total = 0j
        for label in range(k):
            total += stored[shifts[label, history]]
        for ket in range(k):
            with_ket = total + jump * stored[shifts[ket, history]]
            for bra in range(k):
                value = with_ket + jump.conjugate() * stored[shifts[bra, history]]
                value = total if ket == bra else value
                if abs(value.real) + abs(value.imag) < 1e-30:  # So that it can be divided out.
                    value = 1e-30
                out[np.uint64((history * k + ket) * k + bra)] = value
