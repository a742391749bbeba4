"""The compiled loops that multiply messages, and their reverse.

Factors that are divided out again must have the same bits each time, so they are computed without
fastmath, and with `times`.
"""

from typing import NamedTuple

import numba
import numpy as np

from qiskit_maxkcut.evaluators.light_cone.subtrees import Products
from qiskit_maxkcut.model.arrays import ComplexArray, IntArray

# Added to every factor of a product, so that one that is exactly 0 can be divided out again.
FLOOR = 1e-20
# So few messages are multiplied anew for each product, which is quicker than dividing.
_FEW_MESSAGES = 3


class Stored(NamedTuple):
    """One level's messages, before their last layer."""

    rows: ComplexArray
    phases: ComplexArray  # The tables of that layer.
    tables: IntArray  # Each message's own among them.
    is_cut: bool  # As in `Tables`. Such a table takes one multiplication an entry in place of k.
    places: IntArray  # Where in a row each final label and history is.


@numba.njit(cache=True, nogil=True)
def multiply_messages(level: Stored, products: Products, out: ComplexArray) -> None:
    """Compute `Products`. Dividing a message out again keeps a hub's cost linear in its degree."""
    starts, messages, counts, groups, left_out = products
    size = out.shape[1]
    total, factor = np.empty(size, np.complex128), np.empty(size, np.complex128)
    spare = np.empty((2, len(level.places)), np.complex128)
    for index in range(len(out)):
        group, row, message = groups[index], out[index], left_out[index]
        is_first = index == 0 or group != groups[index - 1]
        is_last = index + 1 == len(out) or group != groups[index + 1]
        divides = starts[group + 1] - starts[group] > _FEW_MESSAGES and not (is_first and is_last)
        if is_first or not divides:
            product = total if divides else row
            for i in range(size):
                product[i] = 1
            for member in range(starts[group], starts[group + 1]):
                each = messages[member]
                power = counts[member] - (each == message and not divides)
                if power:
                    _expand(level, each, spare, factor)
                while power:
                    if power % 2:
                        for i in range(size):
                            product[i] *= factor[i]
                    power //= 2
                    if power:
                        for i in range(size):
                            factor[i] *= factor[i]
        if divides and message < 0:
            for i in range(size):
                row[i] = total[i]
        elif divides:
            _expand(level, message, spare, factor)
            for i in range(size):
                row[i] = divide(total[i], factor[i])


@numba.njit(cache=True, nogil=True)
def multiply_messages_back(
    level: Stored, products: Products, shares: ComplexArray
) -> tuple[IntArray, ComplexArray, ComplexArray]:
    """Some messages, the gradients in what they store, and the gradients in their last tables.

    ``shares`` is each product times its gradient. A message's is the sum of the shares
    that hold it, over the message. Where a message is nearly 0, so is that sum, and it is the
    difference of large ones. So those are kept to twice the usual precision.
    """
    starts, messages, counts, groups, left_out = products
    size, k, count = shares.shape[1], len(level.places), 0
    for index in range(len(groups)):
        if index == 0 or groups[index] != groups[index - 1]:
            count += starts[groups[index] + 1] - starts[groups[index]]
    found, d_tables = np.empty(count, np.int64), np.zeros((count, k, k), np.complex128)
    d_stored = np.zeros((count, level.rows.shape[1]), np.complex128)
    total, own = np.empty((2, size), np.complex128), np.empty((2, size), np.complex128)
    factor, spare = np.empty(size, np.complex128), np.empty((2, k), np.complex128)
    first = count = 0
    while first < len(groups):
        group, stop = groups[first], first
        total[:] = 0
        while stop < len(groups) and groups[stop] == group:
            _accumulate(total, shares[stop])
            stop += 1
        for member in range(starts[group], starts[group + 1]):
            message, power = messages[member], counts[member]
            own[:] = 0
            for index in range(first, stop):
                if left_out[index] == message:
                    _accumulate(own, shares[index])
            _expand(level, message, spare, factor)
            for i in range(size):
                held = (power * total[0, i] - own[0, i]) + (power * total[1, i] - own[1, i])
                factor[i] = divide(held, factor[i])
            _expand_back(level, message, factor, d_stored[count], d_tables[count])
            found[count] = message
            count += 1
        first = stop
    return found, d_stored, d_tables


@numba.njit(cache=True, nogil=True, inline="always")
def times(a: complex, b: complex) -> complex:
    """The product, always rounded alike.

    Numba compiles its own once a process, with the fastmath flags of whichever kernel came first.
    """
    return complex(a.real * b.real - a.imag * b.imag, a.real * b.imag + a.imag * b.real)


@numba.njit(cache=True, nogil=True, inline="always", error_model="numpy")
def divide(top: complex, bottom: complex) -> complex:
    """The quotient, without the checks that make complex division slow."""
    product, scale = top * bottom.conjugate(), 1 / (bottom.real**2 + bottom.imag**2)
    return complex(product.real * scale, product.imag * scale)


@numba.njit(cache=True, nogil=True)
def _accumulate(total: ComplexArray, terms: ComplexArray) -> None:
    """Add to ``total[0]``, and keep what rounding loses in ``total[1]`` (Knuth's two-sum)."""
    for i in range(len(terms)):
        added = total[0, i] + terms[i]
        part = added - total[0, i]
        total[1, i] += (total[0, i] - (added - part)) + (terms[i] - part)
        total[0, i] = added


@numba.njit(cache=True, nogil=True)
def _expand(level: Stored, message: int, spare: ComplexArray, out: ComplexArray) -> None:
    """Apply a stored message's last layer, in which the sender has one label for ket and bra."""
    stored, table, places = level.rows[message], level.phases[level.tables[message]], level.places
    k, jump = len(table), table[0, 0] - 1
    if level.is_cut:
        for history in range(places.shape[1]):
            total = 0j
            for c in range(k):
                sent = stored[np.uint64(places[c, history])]
                spare[0, c], spare[1, c] = times(jump, sent), times(jump.conjugate(), sent)
                total += sent
            for ket in range(k):
                start, with_ket = (history * k + ket) * k, total + spare[0, ket]
                for bra in range(k):
                    out[np.uint64(start + bra)] = (with_ket + spare[1, bra]) + FLOOR
                out[np.uint64(start + ket)] = total + FLOOR
        return
    for history in range(places.shape[1]):
        for ket in range(k):
            for c in range(k):
                spare[0, c] = times(table[ket, c], stored[np.uint64(places[c, history])])
            for bra in range(k):
                total = 0j
                for c in range(k):
                    total += times(spare[0, c], table[bra, c].conjugate())
                out[np.uint64((history * k + ket) * k + bra)] = total + FLOOR


@numba.njit(cache=True, nogil=True, fastmath=True)
def _expand_back(
    level: Stored, message: int, d_out: ComplexArray, d_stored: ComplexArray, d_table: ComplexArray
) -> None:
    stored, table, places = level.rows[message], level.phases[level.tables[message]], level.places
    k, jump = len(table), table[0, 0] - 1
    for history in range(places.shape[1]):
        for ket in range(k):
            start, total = (history * k + ket) * k, 0j
            for bra in range(k):
                total += d_out[np.uint64(start + bra)]
            for c in range(k):
                if level.is_cut:
                    pulled = total + jump.conjugate() * d_out[np.uint64(start + c)]
                else:
                    pulled = 0j
                    for bra in range(k):
                        pulled += d_out[np.uint64(start + bra)] * table[bra, c].conjugate()
                place = np.uint64(places[c, history])
                d_stored[place] += pulled * table[ket, c]
                d_table[ket, c] += pulled * stored[place]
