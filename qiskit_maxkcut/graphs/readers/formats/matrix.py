"""Adjacency matrices, with or without labels along the top and down the side."""

from collections.abc import Hashable, Sequence
from itertools import islice, product
from typing import NamedTuple

import numpy as np

from qiskit_maxkcut.graphs.readers.cells import is_header, is_positional
from qiskit_maxkcut.graphs.readers.format import Format, GraphFile, RawGraph
from qiskit_maxkcut.graphs.readers.limits import check_text_size
from qiskit_maxkcut.graphs.readers.names import distinct_names
from qiskit_maxkcut.graphs.readers.numbers import counts_rows, is_number, is_zero, whole_numbers
from qiskit_maxkcut.graphs.readers.source import hint, quoted
from qiskit_maxkcut.graphs.readers.weights import read_weights
from qiskit_maxkcut.model.edges import without_totals

_MOST_ROWS_ABOVE = 30
_CORNER = 30
_UNLIKELY, _POSSIBLE, _CERTAIN = range(3)


class _Square(NamedTuple):
    """One way to see the rows as a square, and how surely that is what was meant."""

    certainty: int
    rows_above: int
    size: int
    top: list[str]
    side: list[str]


def _best_square(file: GraphFile) -> _Square | None:
    most = max(len(cells) for _, cells in file.sample) + _MOST_ROWS_ABOVE
    rows = [(len(cells), cells[: _CORNER + 1]) for _, cells in islice(file.rows(), most + 1)]
    squares = []
    starts = range(min(_MOST_ROWS_ABOVE, len(rows)) if len(rows) <= most else 0)
    for above, has_side in product(starts, (False, True)):
        body, size = rows[above:], len(rows) - above
        titles = [cells for _, cells in file.sample[:above]]
        last = titles[-1] if titles else []
        has_top = len(last) == size or (len(last) == size + has_side and not is_number(last[0]))
        top = titles.pop()[-size:] if has_top else []
        counts = [row for row in titles if any(map(is_number, row[:2]))]
        side = [cells[0] for _, cells in body] if has_side else []
        lengths = [length - has_side for length, _ in body]
        seen = min(size, _CORNER)
        corner = [(cells[has_side:] + [""] * seen)[:seen] for _, cells in body[:seen]]
        # Spreadsheets leave zeros empty, and some people write only the lower triangle.
        is_full = set(lengths) == {size} and all(all(row) for row in corner)
        is_triangle = lengths == list(range(1, size + 1))
        has_gaps = bool(top and side) and max(lengths) <= size and file.delimiter != " "
        words = sum(not is_number(cell) for row in corner for cell in row if cell)
        # Where the labels leave no doubt, it is for the reader to point at a faulty entry.
        is_labelled = set(top) == set(side) and not all(map(is_number, top))
        is_numeric = not words or (is_labelled and size > 2 and words <= size)
        is_square = (is_full or is_triangle or has_gaps) and _are_labels(top) and _are_labels(side)
        if is_square and is_numeric and all(x[0] == str(size) and len(x) < 3 for x in counts):
            certainty = _certainty(corner, top, side)
            if certainty != _POSSIBLE or not counts:  # Below "3 3", three rows are rather edges.
                squares.append(_Square(certainty, above, size, top, side))
    return max(squares, key=lambda square: square.certainty, default=None)


def _are_labels(cells: list[str]) -> bool:
    are_values = all(map(is_number, cells)) and whole_numbers(cells) is None
    return len(set(cells)) == len(cells) and all(cells) and not are_values


def _certainty(corner: list[list[str]], top: list[str], side: list[str]) -> int:
    """Up to three columns could be edges, so small squares need more signs of a matrix."""
    size = len(corner)
    if size > 1 and top and set(top) == set(side):
        if size > 4 or not all(map(is_number, top)):
            return _CERTAIN
    elif (is_header(top) and not is_positional(top)) or (
        size < 3 and (top or side or all(map(str.isdigit, corner[0])))
    ):
        return _UNLIKELY
    entries = np.array([["" if is_zero(cell) else cell for cell in row] for row in corner])
    edges, symmetric = entries != "", (entries == entries.T).all()
    hollow, binary = not edges.diagonal().any(), np.isin(entries, ["", "1", "1.0"]).all()
    triangular = not np.tril(edges, -1).any() or not np.triu(edges, 1).any()
    signs = [hollow, symmetric or triangular]
    if (size > 3 and (any(signs) or binary)) or (size > 1 and all(signs)):
        return _CERTAIN
    return _POSSIBLE if size == 3 and (hollow or symmetric) else _UNLIKELY


def _claims(file: GraphFile) -> bool:
    square = _best_square(file)
    if square and square.certainty == _POSSIBLE and not file.options.describe_a_table:
        either = f"Pass {hint('format', 'matrix')} or {hint('format', 'edgelist')}."
        cause = f"this could be a 3 × 3 adjacency matrix, or three edges. {either}"
        raise file.source.error(file.sample[square.rows_above][0], cause)
    return square is not None and square.certainty == _CERTAIN


def _read(file: GraphFile) -> RawGraph:
    """Each entry other than 0 is one listing of an edge."""
    source, square = file.source, _best_square(file)
    if square is None:
        shape = "as many rows of numbers as columns, perhaps with labels on top and at the side"
        raise source.error(None, f"expected an adjacency matrix: {shape}.")
    check_text_size(source.name, square.size**2, copies=150)
    top, side = square.top, square.side
    lines, content = zip(*islice(file.rows(), square.rows_above, None), strict=True)
    padded = [(cells[bool(side) :] + [""] * square.size)[: square.size] for cells in content]
    table = np.array(padded, dtype=object)
    if top and set(top) == set(side):
        table = table[:, [top.index(label) for label in side]]
    elif top and side and counts_rows(side):
        side = side if is_positional(top) else top
    elif top and side and not is_positional(top):
        stray = quoted(next(name for name in top if name not in side))
        cause = f"a matrix's rows and columns need the same labels, and no row is called {stray}."
        raise source.error(file.sample[square.rows_above - 1][0], cause)
    pairs = np.argwhere((table != "") & (table != "0"))
    texts, places = table[*pairs.T].tolist(), np.array(lines)[pairs[:, 0]]
    values = read_weights(file, texts, places.tolist(), file.delimiter, needed=True)
    vertices: Sequence[Hashable] = range(square.size)
    if side or top:
        labels, kept = without_totals(side or top, pairs, values)
        vertices = distinct_names(list(map(str, labels)))
        pairs, values, places = pairs[kept], values[kept], places[kept]
    return RawGraph(vertices, pairs, values, places).nonzero(file.options.weight is not None)


MATRIX = Format(("matrix", "adjacencymatrix"), _claims, _read, ("decimal", "delimiter"))
