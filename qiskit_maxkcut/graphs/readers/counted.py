"""GSet and DIMACS: a header declares the counts, and vertices are numbered from 1."""

from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np

from qiskit_maxkcut.graphs.readers.cells import BLANKS, Row, find_delimiter, rows
from qiskit_maxkcut.graphs.readers.collect import Layout, collect_edges
from qiskit_maxkcut.graphs.readers.limits import check_graph_size
from qiskit_maxkcut.graphs.readers.numbers import WeightReader, is_number, whole_number
from qiskit_maxkcut.graphs.readers.options import Options, hint
from qiskit_maxkcut.graphs.readers.plain import plain_edges
from qiskit_maxkcut.graphs.readers.raw import RawGraph
from qiskit_maxkcut.graphs.readers.source import Source, quoted

_DIMACS_EDGES = frozenset("eEaA")
# Vertex weights, fixed colours and the geometry that made the graph play no part in a cut.
_DIMACS_ASIDES = frozenset("nNfFdDvVxX")


def read_gset(source: Source, options: Options) -> RawGraph:
    """Read ``n m`` and then ``u v weight`` lines, as rudy writes them."""
    delimiter = options.delimiter or find_delimiter(source)
    content = rows(source, delimiter)
    line, cells = next((row for row in content if is_number(row[1][0].strip())), (None, []))
    size, count = declared_counts(source, line, cells, "the counts of vertices and edges", 2)
    check_graph_size(source.where(line), size, count)
    graph = numbered_edges(source, options, content, delimiter)
    check_count(source, line, count, graph)
    from_zero = len(graph.pairs) > 0 and graph.pairs.min() == 0 and graph.pairs.max() < size
    if from_zero:
        source.warn(line, f"vertex 0 appears, so the vertices were read as 0 to {size - 1}.")
    return number_vertices(source, line, graph, size, first=0 if from_zero else 1)


def read_dimacs(source: Source, options: Options) -> RawGraph:
    """Read ``p edge n m`` and then ``e u v`` lines, with or without weights."""
    content = rows(source, BLANKS)
    for line, cells in content:
        if cells[0] in ("p", "P"):
            break
        if cells[0] in _DIMACS_EDGES and len(cells) > 2 and is_number(cells[1]):
            raise source.error(
                line,
                "a DIMACS edge must come after the line 'p edge VERTICES EDGES'. Add that line, "
                f"or if {cells[0]!r} is a vertex, pass {hint('format', 'edgelist')}.",
            )
    else:
        raise source.error(
            None, "expected the DIMACS line 'p edge VERTICES EDGES', and found none."
        )
    if "".join(cells[1:2]).lower() in ("cnf", "wcnf", "sat", "min"):
        raise source.error(line, f"expected a graph, got a DIMACS {cells[1]} problem.")
    counts = cells[2:] if len(cells) > 1 and not is_number(cells[1]) else cells[1:]
    size, count = declared_counts(source, line, counts, "the counts of vertices and edges", 2)
    check_graph_size(source.where(line), size, count)
    graph = numbered_edges(source, options, _dimacs_edges(source, content), BLANKS, tag="e")
    check_count(source, line, count, graph)
    return number_vertices(source, line, graph, size)


def _dimacs_edges(source: Source, content: Iterator[Row]) -> Iterator[Row]:
    for line, cells in content:
        kind = cells.pop(0)
        if kind in _DIMACS_EDGES:
            yield line, cells
        elif kind in ("p", "P"):
            raise source.error(line, "a second graph starts here. Give each its own file.")
        elif kind not in _DIMACS_ASIDES and kind[:1] not in ("c", "C"):
            raise source.error(
                line,
                f"expected an edge, 'e U V', got {quoted(' '.join([kind, *cells]))}. Start the "
                "line with 'c ' if it is a comment.",
            )


def declared_counts(
    source: Source, line: int | None, cells: Sequence[str], meaning: str, how_many: int
) -> list[int]:
    """The whole numbers of a header line."""
    try:
        counts = [whole_number(cell) for cell in cells]
    except ValueError:
        counts = []
    if len(counts) != how_many or min(counts) < 0:
        got = quoted(" ".join(cells)) if cells else "none"
        raise source.error(line, f"expected {how_many} whole numbers, {meaning}, got {got}.")
    return counts


def numbered_edges(
    source: Source, options: Options, content: Iterator[Row], delimiter: str, tag: str = ""
) -> RawGraph:
    """Collect ``u v`` or ``u v weight`` rows, all shaped like the first. See `plain_edges`."""
    first = next(content, None)
    line, cells = first or (0, [])
    width = max(len(cells), 2)
    weighted = width > 2 and options.weight is not None
    if weighted and width > 3 and is_number(cells[3].strip()):
        raise source.error(
            line,
            f"expected two vertices and a weight, got {quoted(' '.join(cells))}. Remove the "
            f"further numbers, or pass {hint('weight', None)} to give every edge weight 1.",
        )
    layout = Layout(
        line, min(width, 3), weight=2 if weighted else None, any_width=options.weight is None
    )
    weights = WeightReader(source, options.decimal, delimiter)
    # int() is the faster, but would take Python's 1_0 for 10.
    vertex = whole_number if source.text.find("_", source.start_of(line)) >= 0 else int
    if first and (
        graph := plain_edges(source, line, layout, vertex, delimiter, options.decimal, tag)
    ):
        return graph
    graph = collect_edges(
        source, chain([first] if first else [], content), layout, vertex, weights.read
    )
    weights.finish()
    return graph


def check_count(source: Source, line: int | None, count: int, graph: RawGraph) -> None:
    """Compare the edges with the header, which may count a pair listed both ways once."""
    found = len(graph.pairs)
    if found < count:
        raise source.error(
            line,
            f"the header declares {count} edges, and only {found} follow. The file may be cut "
            "short; if it is whole, correct the header.",
        )
    if found > count:
        distinct = np.unique(np.sort(graph.pairs, axis=1), axis=0)
        if count not in (len(distinct), np.count_nonzero(distinct[:, 0] != distinct[:, 1])):
            raise source.error(
                int(graph.lines[count]),
                f"the header at line {line} declares {count} edges, and {found} follow. Correct "
                "the header, or if another graph starts here, give it its own file.",
            )


def number_vertices(
    source: Source, line: int | None, graph: RawGraph, size: int, first: int = 1
) -> RawGraph:
    """Name the declared vertices by their numbers, and refuse an edge to any other."""
    outside = ((graph.pairs < first) | (graph.pairs >= first + size)).ravel()
    if outside.any():
        end = int(outside.argmax())
        raise source.error(
            int(graph.lines[end // 2]),
            f"the header at line {line} declares the vertices {first} to {first + size - 1}, got "
            f"vertex {graph.pairs.flat[end]}. Correct the edge or the header.",
        )
    graph.pairs -= first
    graph.vertices = range(first, first + size)
    return graph
