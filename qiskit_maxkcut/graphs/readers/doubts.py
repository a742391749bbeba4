"""Check a table without a header for other readings, once it has been read as edges."""

import numpy as np

from qiskit_maxkcut.graphs.readers.cells import Row
from qiskit_maxkcut.graphs.readers.format import GraphFile, RawGraph
from qiskit_maxkcut.graphs.readers.names import could_list_neighbours
from qiskit_maxkcut.graphs.readers.numbers import is_number, whole_numbers
from qiskit_maxkcut.graphs.readers.preamble import HEADER_OR_EDGE
from qiskit_maxkcut.graphs.readers.source import hint, quoted
from qiskit_maxkcut.model.headings import is_weight

_UNIX_TIMES = (6e8, 2.2e9)  # From 1989 to 2039.


def check_first_row(file: GraphFile, body: list[Row], graph: RawGraph, has_counts: bool) -> None:
    """Warn or refuse if the first edge could be column names or counts."""
    (line, cells), below = body[0], [row for _, row in body[1:]]
    used = [(graph.pairs[1:] == end).any() for end in graph.pairs[0]]
    source, shown = file.source, quoted(file.delimiter.join(cells))
    names_a_weight = len(cells) == 2 and len(cells[1]) > 2 and is_weight(cells[1])
    if names_a_weight and all(is_number(row[-1]) for row in below):
        cause = f"beside {quoted(cells[1])} there is one column, and an edge needs two vertices."
        raise source.error(line, f"{cause} Add the other.")
    if line == 1 and cells == list(map(str, range(len(cells)))):
        # Very many lists start with "0 1", so with spaces the row must also be unlike the others:
        # listed again, with the only whole weight, or with vertices that no other row has.
        again = graph.weights[(graph.pairs == graph.pairs[0]).all(axis=1)]
        is_only_whole = len(cells) > 2 and all("." in row[-1] for row in below)
        is_matching = len(graph.vertices) == 2 * len(graph.pairs)
        is_apart = not any(used if len(cells) == 2 else used[:1]) and not is_matching
        if len(again) > 1 or is_only_whole or is_apart or not file.head.startswith("0 "):
            doubt = f"{shown} could be an edge, or pandas' default header. {HEADER_OR_EDGE}"
            again = graph.weights[(np.sort(graph.pairs) == graph.pairs[0]).all(axis=1)]
            if len(again) == len(set(again)) == 2:
                raise source.error(line, doubt)
            source.warn(line, f"{doubt} It was read as an edge.")
    elif isinstance(graph.vertices[0], int):
        if not (has_counts or file.options.format or file.options.columns):
            _check_for_counts(file, line, cells, graph)
    elif len(below) > 1 and not any(used) and not any(is_number(x) or "{" in x for x in cells[2:]):
        doubt = f"{shown} was read as an edge, and its names appear nowhere else."
        source.warn(line, f"{doubt} {HEADER_OR_EDGE}")


def _check_for_counts(file: GraphFile, line: int, cells: list[str], graph: RawGraph) -> None:
    """``n m``, ``n n m`` and OR-Library's ``n m p`` would all pass for an edge."""
    numbers, following = whole_numbers(cells[:3]), len(graph.pairs) - 1
    if numbers is None or (size := numbers[0]) < 1:
        return
    is_matrix_size = numbers[1:] == [size, following] and following > 1
    is_exact = numbers[1] == following
    could_be_cut_short = size < numbers[1] <= size * (size - 1) // 2 and (graph.weights == 1).all()
    if not (is_matrix_size or is_exact or (could_be_cut_short and following > 1)):
        return
    used = np.flatnonzero(np.bincount(graph.pairs[1:].ravel())).tolist()
    if not all(graph.vertices[position] in range(size + 1) for position in used):
        return
    if is_matrix_size:
        doubt = f"this looks like the size of a matrix. If so, pass {hint('format', 'mtx')}."
        raise file.source.error(line, f"{doubt} As an edge it is a self-loop: delete it.")
    either = f"Pass {hint('format', 'gset')} or {hint('format', 'edgelist')}."
    doubt = f"this could be an edge, or declare {size} vertices and {numbers[1]} edges. "
    doubt += either if len(cells) == 2 else HEADER_OR_EDGE
    if is_exact and (numbers[1] > size or (graph.weights == 1).all()):
        raise file.source.error(line, doubt)
    file.source.warn(line, f"{doubt} It was read as an edge, and {following} more follow.")


def check_further_columns(file: GraphFile, body: list[Row], graph: RawGraph) -> None:
    """Warn if the columns after the two ends may have been misread."""
    options, rows, weights = file.options, [cells for _, cells in body], graph.weights
    if options.columns or options.weight not in ("auto", None):
        return
    if not options.format and _hides_neighbours(rows, graph):
        doubt = "this could be an adjacency list, but only two names a line were read as vertices."
        remedy = f"Pass {hint('format', 'adjlist')} or {hint('format', 'edgelist')}."
    elif options.weight and len(rows[0]) > 3 and all(map(is_number, rows[0][2:4])):
        doubt = "columns 1 and 2 were read as the ends, 3 as the weight, and the rest ignored."
        remedy = f"Confirm with {hint('weight', 3)}, or choose other columns."
    elif _UNIX_TIMES[0] < weights.min() and weights.max() < _UNIX_TIMES[1] and len(rows[0]) == 3:
        doubt = "column 3 was read as weights, but looks like times."
        remedy = f"Pass {hint('weight', None)} to ignore it, or {hint('weight', 3)} to confirm it."
    else:
        return
    file.source.warn(body[0][0], f"{doubt} {remedy}")


def _hides_neighbours(rows: list[list[str]], graph: RawGraph) -> bool:
    """Whether what follows the ends varies as vertices do, where weights would repeat."""
    further = {name for row in rows for name in row[2:]}
    if not further or not could_list_neighbours(rows):
        return False
    is_ragged = len(set(map(len, rows))) > 1 and bool((graph.weights == 1).all())
    is_varied = len(further) > max(2, len(rows) / 3) and len(graph.pairs) >= len(graph.vertices)
    return is_ragged or (is_varied and further <= set(map(str, graph.vertices)))
