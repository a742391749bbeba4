"""Edge lists, SNAP files, CSV and TSV: one edge a row, between vertices of any name."""

import re
from collections.abc import Callable
from itertools import dropwhile, islice

import numpy as np

from qiskit_maxkcut.graphs.readers import headings
from qiskit_maxkcut.graphs.readers.cells import Row, find_delimiter, rows, sample_rows, split_line
from qiskit_maxkcut.graphs.readers.collect import Layout, collect_edges
from qiskit_maxkcut.graphs.readers.layout import TableHead
from qiskit_maxkcut.graphs.readers.limits import check_graph_size
from qiskit_maxkcut.graphs.readers.names import NameIndex, settle_names
from qiskit_maxkcut.graphs.readers.numbers import WeightReader, is_number
from qiskit_maxkcut.graphs.readers.options import Options, hint
from qiskit_maxkcut.graphs.readers.plain import plain_edges
from qiskit_maxkcut.graphs.readers.raw import RawGraph
from qiskit_maxkcut.graphs.readers.source import Source, quoted

_SNAP_COUNTS = re.compile(r"#\s*nodes:\s*(\d{1,30})\s+edges:\s*(\d{1,30})", re.I)
_ATTRIBUTE = re.compile(r"""['"]([^'"]*)['"]\s*:\s*(?:np\.\w+\()?['"]?([^,'")}]*)""")


def read_table(source: Source, options: Options) -> RawGraph:
    """Read edges from rows, under titles and a header if there are any."""
    delimiter = options.delimiter or find_delimiter(source)
    comments: list[tuple[int, str]] = []
    sample = sample_rows(source, delimiter, comments)
    if not sample:
        raise source.error(None, "it holds only comments, and no edges.")
    declared = _snap_counts(source, comments)
    layout, body = TableHead(source, options, delimiter, sample, comments).read()
    unguided = not options.format_given and options.header is None and options.columns is None
    if unguided:
        _refuse_matrix(source, delimiter, body)

    weights = WeightReader(source, options.decimal, delimiter)
    weight: Callable[[str, int], float] = weights.read
    if layout.weight == 2 and body[0][1][-1].startswith("{") and layout.header is None:
        weight = _attribute_reader(source, options, body, weights)
    index = NameIndex()
    graph = plain_edges(source, body[0][0], layout, index.__getitem__, delimiter, options.decimal)
    if graph is None:
        comments.clear()
        edge_rows = dropwhile(lambda row: row[0] < body[0][0], rows(source, delimiter, comments))
        index = NameIndex()
        graph = collect_edges(source, edge_rows, layout, index.__getitem__, weight)
        weights.finish()
    names = index.names
    del index
    check_graph_size(source.name, len(names), 0)
    settle_names(source, graph, names, trusted=options.delimiter is not None)

    if declared and len(graph.pairs) < declared[1]:
        raise source.error(
            declared[0],
            f"it declares {declared[1]} edges, and only {len(graph.pairs)} follow. The file may "
            "be cut short; if it is whole, correct or delete this comment.",
        )
    if isinstance(graph.vertices[0], str):
        _refuse_names_like_comments(source, delimiter, comments, layout, graph)
    elif unguided and layout.header is None:
        _check_first_row_is_an_edge(source, graph)
    if layout.header is None and options.weight == "auto" and any(map(is_number, body[0][1][3:4])):
        source.warn(
            layout.line,
            f"with no header, columns 1 and 2 were read as the ends, 3 as the weight, and the "
            f"rest ignored. Confirm with {hint('weight', 3)}, or choose other columns.",
        )
    return graph


def _snap_counts(source: Source, comments: list[tuple[int, str]]) -> tuple[int, int] | None:
    """The line and edge count of SNAP's ``# Nodes: n Edges: m``."""
    for line, text in comments:
        if found := _SNAP_COUNTS.match(text):
            check_graph_size(source.where(line), int(found[1]), int(found[2]))
            return line, int(found[2])
    return None


def _attribute_reader(
    source: Source, options: Options, body: list[Row], weights: WeightReader
) -> Callable[[str, int], float]:
    """Read weights from the ``{'weight': 2.5}`` that networkx writes, where none means 1."""
    values: dict[str, list[str]] = {}
    for _, cells in body:
        for name, value in _ATTRIBUTE.findall(cells[-1]):
            values.setdefault(name, []).append(value.strip())
    wanted = str(options.weight)
    if wanted == "auto":
        chosen = headings.find_weight(source, body[0][0], list(values.items()))
        wanted = "weight" if chosen is None else list(values)[chosen]
    elif wanted not in source.text:
        headings.find_heading(source, body[0][0], list(values), wanted)

    def read(text: str, line: int) -> float:
        if not (text.startswith("{") and text.endswith("}")):
            raise source.error(line, f"expected attributes in braces, got {quoted(text)}.")
        for name, value in _ATTRIBUTE.findall(text):
            if name.casefold() == wanted.casefold():
                return weights.read(value, line)
        return 1.0

    return read


def _refuse_matrix(source: Source, delimiter: str, body: list[Row]) -> None:
    """The rows of an adjacency matrix would pass for edges with extra columns."""
    for labels in (0, 1):
        table = [cells[labels:] for _, cells in body]
        size = len(table[0])
        if size < 3 or any(len(row) != size or not all(map(is_number, row)) for row in table):
            continue
        height = sum(line >= body[0][0] for line, _ in islice(rows(source, delimiter), size + 50))
        corner = range(min(size, len(table)))
        symmetric = all(table[i][j] == table[j][i] for i in corner for j in range(i))
        hollow = not any(table[i][i].strip("0.,e+") for i in corner)
        if height == size and (symmetric or hollow):
            raise source.error(
                body[0][0],
                f"this looks like a {size} × {size} adjacency matrix, not a list of edges. Load it "
                "with numpy or pandas and pass the array to MaxKCutProblem. If the rows are "
                f"edges, pass {hint('format', 'edgelist')}.",
            )


def _refuse_names_like_comments(
    source: Source, delimiter: str, comments: list[tuple[int, str]], layout: Layout, graph: RawGraph
) -> None:
    """``#python,java`` could be an edge between tags, and must not vanish as a comment."""
    known = set(graph.vertices) if comments else set()
    for line, text in comments:
        cells = split_line(text, delimiter)
        if not re.match(r"[#%]\w", text) or len(cells) != layout.width or headings.is_header(cells):
            continue
        if layout.weight is None:
            is_edge = line > layout.line or cells[0] in known or cells[1] in known
        else:
            is_edge = is_number(cells[layout.weight])
        if is_edge and (cells[0] in known or cells[0][1:] not in known):
            raise source.error(
                line,
                f"{quoted(text)} could be a comment or an edge. Put the name in double quotes, or "
                f"a space after the {text[0]} of a comment.",
            )


def _check_first_row_is_an_edge(source: Source, graph: RawGraph) -> None:
    """A first row of counts, ``n m`` or ``n n m``, would pass for an edge."""
    first, second = (graph.vertices[end] for end in graph.pairs[0])
    assert isinstance(first, int) and isinstance(second, int)
    line, following = int(graph.lines[0]), len(graph.pairs) - 1
    is_size_line = first == second and graph.weights[0] == following > 1
    could_be_counts = second == following or first < second <= first * (first - 1) // 2
    if first < 1 or not (is_size_line or (could_be_counts and (graph.weights == 1).all())):
        return
    used = np.flatnonzero(np.bincount(graph.pairs[1:].ravel())).tolist()
    if not all(0 <= graph.vertices[position] <= first for position in used):  # type: ignore[operator]
        return
    choice = f"{hint('format', 'mtx' if is_size_line else 'gset')} or {hint('format', 'edgelist')}"
    if is_size_line or second == following:
        raise source.error(
            line,
            f"this could be an edge, or a header that declares {first} vertices and the "
            f"{following} edges that follow. Pass {choice}.",
        )
    if following > 1:
        source.warn(
            line,
            f"this was read as an edge, but it could be a header that declares {second} edges "
            f"where {following} follow. Settle it with {choice}.",
        )
