"""The compiled loops of message passing, each with its reverse.

``is_cut`` says that every table has one value on its diagonal and 1 everywhere else. Such a table
is applied with one multiplication an entry in place of k. Factors that are divided out again must
have the same bits each time, so they are computed without fastmath, and with `times`.
"""

import numba
import numpy as np

from qiskit_maxkcut.model.arrays import ComplexArray, IntArray

# Added to every factor of a product, so that one that is exactly 0 can be divided out again.
FLOOR = 1e-20
# So few messages are multiplied anew for each product, which is quicker than dividing.
_FEW_MESSAGES = 3


@numba.njit(cache=True, nogil=True)
def end_histories(histories: ComplexArray, last: ComplexArray, out: ComplexArray) -> None:
    """``out[v, x, h, a] = histories[v, h, a] · last[v, x, a]``. One ``last`` may serve all."""
    for v in range(len(out)):
        own = v % len(last)
        for x in range(out.shape[1]):
            for h in range(out.shape[2]):
                for a in range(out.shape[3]):
                    out[v, x, h, a] = histories[v, h, a] * last[own, x, a]


@numba.njit(cache=True, nogil=True)
def cross_edges(phases: ComplexArray, tables: IntArray, is_cut: bool, rows: ComplexArray) -> None:
    """Turn functions of a history into functions of a neighbour's, in place.

    ``rows`` has shape (edges, final labels × histories), and ``phases`` one entry for each layer.
    """
    depth, k = len(phases), phases.shape[2]
    spare = np.empty((k + 1, k), np.complex128)
    strides = k ** np.arange(2 * depth - 1, -1, -1)
    for index in range(len(rows)):
        row = rows[index]
        for layer in range(depth):
            table = phases[layer, tables[index]]
            _apply(table, is_cut, False, False, strides[2 * layer], row, spare)
            _apply(table, is_cut, True, False, strides[2 * layer + 1], row, spare)


@numba.njit(cache=True, nogil=True)
def cross_edges_and_back(
    phases: ComplexArray, tables: IntArray, is_cut: bool, rows: ComplexArray, d_rows: ComplexArray
) -> ComplexArray:
    """`cross_edges`, while ``d_rows`` is carried the other way. Returns the tables' gradients."""
    depth, k = len(phases), phases.shape[2]
    spare = np.empty((k + 1, k), np.complex128)
    strides = k ** np.arange(2 * depth - 1, -1, -1)
    inputs = np.empty((depth, rows.shape[1]), np.complex128)
    gradients = np.zeros((depth, len(rows), k, k), np.complex128)
    for index in range(len(rows)):
        row, d_row = rows[index], d_rows[index]
        for step in range(2 * depth):  # The bra's axes go first, since they need no gradients.
            layer, is_bra = step % depth, step < depth
            if not is_bra:
                for entry in range(len(row)):
                    inputs[layer, entry] = row[entry]
            table = phases[layer, tables[index]]
            _apply(table, is_cut, is_bra, False, strides[2 * layer + is_bra], row, spare)
        for step in range(2 * depth - 1, -1, -1):
            layer, is_bra = step % depth, step < depth
            if not is_bra:
                _overlap(d_row, inputs[layer], strides[2 * layer], gradients[layer, index])
            table = phases[layer, tables[index]]
            _apply(table, is_cut, is_bra, True, strides[2 * layer + is_bra], d_row, spare)
    return gradients


@numba.njit(cache=True, nogil=True)
def multiply_messages(
    stored: ComplexArray,
    phases: ComplexArray,
    tables: IntArray,
    is_cut: bool,
    places: IntArray,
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
    spare = np.empty((2, len(places)), np.complex128)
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
                    _expand(stored[each], phases[tables[each]], is_cut, places, spare, factor)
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
            _expand(stored[message], phases[tables[message]], is_cut, places, spare, factor)
            for i in range(size):
                row[i] = divide(total[i], factor[i])


@numba.njit(cache=True, nogil=True)
def multiply_messages_back(
    stored: ComplexArray,
    phases: ComplexArray,
    tables: IntArray,
    is_cut: bool,
    places: IntArray,
    starts: IntArray,
    messages: IntArray,
    counts: IntArray,
    groups: IntArray,
    left_out: IntArray,
    shares: ComplexArray,
) -> tuple[IntArray, ComplexArray, ComplexArray]:
    """Some messages, the gradients in what they store, and the gradients in their last tables.

    ``shares`` is each product times its gradient. A message's is the sum of the shares
    that hold it, over the message. Where a message is nearly 0, so is that sum, and it is the
    difference of large ones. So those are kept to twice the usual precision.
    """
    size, k, count = shares.shape[1], len(places), 0
    for index in range(len(groups)):
        if index == 0 or groups[index] != groups[index - 1]:
            count += starts[groups[index] + 1] - starts[groups[index]]
    found, d_tables = np.empty(count, np.int64), np.zeros((count, k, k), np.complex128)
    d_stored = np.zeros((count, stored.shape[1]), np.complex128)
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
            table = phases[tables[message]]
            _expand(stored[message], table, is_cut, places, spare, factor)
            for i in range(size):
                held = (power * total[0, i] - own[0, i]) + (power * total[1, i] - own[1, i])
                factor[i] = divide(held, factor[i])
            _expand_back(
                stored[message], table, is_cut, places, factor, d_stored[count], d_tables[count]
            )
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
def _apply_jump(jump: complex, k: int, stride: int, row: ComplexArray) -> None:
    """`_apply` for a table of ones with ``jump`` added to its diagonal."""
    for block in range(0, len(row), k * stride):
        for start in range(block, block + stride):
            total = 0j
            for c in range(k):
                total += row[np.uint64(start + c * stride)]
            for a in range(k):
                entry = np.uint64(start + a * stride)
                row[entry] = total + jump * row[entry]


@numba.njit(cache=True, nogil=True)
def _apply(
    table: ComplexArray,
    is_cut: bool,
    is_bra: bool,
    is_back: bool,
    stride: int,
    row: ComplexArray,
    spare: ComplexArray,
) -> None:
    """Multiply one axis of ``row`` by a table: conjugated for a bra, transposed on the way back."""
    k = len(table)
    if is_cut:
        _apply_jump((table[0, 0].conjugate() if is_bra else table[0, 0]) - 1, k, stride, row)
        return
    for a in range(k):
        for c in range(k):
            value = table[c, a] if is_back else table[a, c]
            spare[a, c] = value.conjugate() if is_bra else value
    for block in range(0, len(row), k * stride):
        for start in range(block, block + stride):
            for c in range(k):
                spare[k, c] = row[np.uint64(start + c * stride)]
            for a in range(k):
                total = 0j
                for c in range(k):
                    total += spare[a, c] * spare[k, c]
                row[np.uint64(start + a * stride)] = total


@numba.njit(cache=True, nogil=True, fastmath=True)
def _overlap(left: ComplexArray, right: ComplexArray, stride: int, out: ComplexArray) -> None:
    """Sum ``left × right`` over all axes but the one with this stride."""
    k = len(out)
    for a in range(k):
        for c in range(k):
            total = 0j
            for block in range(0, len(left), k * stride):
                here, there = np.uint64(block + a * stride), np.uint64(block + c * stride)
                for i in range(np.uint64(stride)):
                    total += left[here + i] * right[there + i]
            out[a, c] = total


@numba.njit(cache=True, nogil=True)
def _expand(
    stored: ComplexArray,
    table: ComplexArray,
    is_cut: bool,
    places: IntArray,
    spare: ComplexArray,
    out: ComplexArray,
) -> None:
    """Apply a stored message's last layer, in which the sender has one label for ket and bra."""
    k, jump = len(table), table[0, 0] - 1
    if is_cut:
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
    stored: ComplexArray,
    table: ComplexArray,
    is_cut: bool,
    places: IntArray,
    d_out: ComplexArray,
    d_stored: ComplexArray,
    d_table: ComplexArray,
) -> None:
    k, jump = len(table), table[0, 0] - 1
    for history in range(places.shape[1]):
        for ket in range(k):
            start, total = (history * k + ket) * k, 0j
            for bra in range(k):
                total += d_out[np.uint64(start + bra)]
            for c in range(k):
                if is_cut:
                    pulled = total + jump.conjugate() * d_out[np.uint64(start + c)]
                else:
                    pulled = 0j
                    for bra in range(k):
                        pulled += d_out[np.uint64(start + bra)] * table[bra, c].conjugate()
                place = np.uint64(places[c, history])
                d_stored[place] += pulled * table[ket, c]
                d_table[ket, c] += pulled * stored[place]
