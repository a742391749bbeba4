"""Edge lists, SNAP and KONECT files, CSV and TSV: one edge a row, between vertices of any name."""

import re
from itertools import dropwhile

import numpy as np

from qiskit_maxkcut.graphs.readers.cells import is_header, rows, split_line
from qiskit_maxkcut.graphs.readers.collect import Layout, check_count, collect_edges
from qiskit_maxkcut.graphs.readers.columns import Columns
from qiskit_maxkcut.graphs.readers.doubts import check_first_row, check_further_columns
from qiskit_maxkcut.graphs.readers.format import Format, GraphFile, RawGraph
from qiskit_maxkcut.graphs.readers.formats.matrix import MATRIX
from qiskit_maxkcut.graphs.readers.limits import check_graph_size
from qiskit_maxkcut.graphs.readers.names import settle_names
from qiskit_maxkcut.graphs.readers.numbers import is_number
from qiskit_maxkcut.graphs.readers.preamble import Preamble
from qiskit_maxkcut.graphs.readers.source import Source, quoted
from qiskit_maxkcut.model.errors import MaxKCutError
from qiskit_maxkcut.model.headings import stray_labels

_SNAP_COUNTS = re.compile(r"#\s*nodes:\s*(\d{1,30})\s+edges:\s*(\d{1,30})", re.I)
_KONECT = re.compile(
    r"\s*%\s*(sym|asym|bip)\b.*\n(?:\s*%\s*(\d{1,18})\s+(\d{1,18})\s+\d+\s*$)?", re.I | re.M
)


def _read(file: GraphFile) -> RawGraph:
    """Read edges from rows, under titles, counts and a header if there are any."""
    source, options, delimiter = file.source, file.options, file.delimiter
    if options.format in ("csv", "tsv") and not options.describe_a_table and MATRIX.claims(file):
        return MATRIX.read(file)
    line, top = max(file.sample, key=lambda row: len(row[1]))
    side = [cells[0] for number, cells in file.sample if number > line]
    if not options.columns and not is_header(top) and (fault := stray_labels(top[1:], side)):
        raise source.error(line, fault)
    preamble = Preamble(file)
    body = preamble.body
    layout = Columns(file, preamble.header, body).choose()
    comments: list[tuple[int, str]] = []
    content = dropwhile(lambda row: row[0] < layout.line, rows(source, delimiter, comments))
    graph = collect_edges(file, content, layout)
    if not graph.vertices:
        raise source.error(layout.line, "no edge follows this header.")
    settle_names(file, graph)
    if isinstance(graph.vertices[0], str):
        first_line = (preamble.header or body[0])[0]
        _refuse_names_like_comments(source, comments or file.comments, first_line, layout, graph)
    for line, found in [(n, x) for n, text in file.comments if (x := _SNAP_COUNTS.match(text))][:1]:
        check_graph_size(source.where(line), int(found[1]), int(found[2]))
        check_count(source, line, int(found[2]), graph)
        if len(graph.vertices) > int(found[1]):
            raise _other_vertices(source, line, int(found[1]), graph)
    if konect := _KONECT.match(file.head):
        _apply_konect_header(source, konect, graph)
    elif preamble.header is None:
        if options.header is None and len(body) > 1:
            check_first_row(file, body, graph, has_counts=bool(preamble.counts))
        check_further_columns(file, body, graph)
    _apply_counts(source, preamble, graph)
    return graph


def _apply_konect_header(source: Source, header: re.Match[str], graph: RawGraph) -> None:
    """``% bip`` means two sides that are each numbered from 1. ``% m n1 n2`` may follow."""
    if header[2]:
        check_count(source, source.line_at(header.start(2)), int(header[2]), graph)
    if header[1].lower() != "bip":
        return
    if not all(isinstance(name, int) and 0 <= name < 2**60 for name in graph.vertices):
        if len(np.intersect1d(*graph.pairs.T)):
            raise source.error(1, "the two sides of this bipartite graph share names. Rename one.")
        return
    numbers = np.array(graph.vertices)[graph.pairs]
    numbers[:, 1] += max(int(header[3] or 0), numbers[:, 0].max() + (0 in numbers[:, 1]))
    vertices, positions = np.unique(numbers, return_inverse=True)
    graph.vertices, graph.pairs = vertices.tolist(), positions.reshape(-1, 2)


def _apply_counts(source: Source, preamble: Preamble, graph: RawGraph) -> None:
    """Hold the edges to the declared counts, and add the vertices that have no edge."""
    declared, is_lone = preamble.counts, preamble.has_lone_number
    if "edges" in declared:
        check_count(source, *declared["edges"], graph)
    line, size = declared.get("vertices", (0, len(graph.vertices)))
    if size == len(graph.vertices):
        return
    check_graph_size(source.where(line), size, len(graph.pairs))
    named, first = set(graph.vertices), 0 if 0 in graph.vertices else 1
    numbered = range(first, first + size)
    are_numbered = all(isinstance(name, int) and name in numbered for name in named)
    # Coordinates or neighbours also fill as many rows as their count, and are no plain edges.
    is_plain = max(len(cells) for _, cells in preamble.body) <= 3 and len(named) < 2 * size
    is_plain &= not any(isinstance(x, str) and is_number(x) and "." in x for x in named)
    meaning = "edges" if is_lone and is_plain and size == len(graph.pairs) else "vertices"
    if is_lone and are_numbered and (meaning == "edges" or size > 2 * len(named)):
        doubt = f"{size} was read as the count of {meaning}."
        source.warn(line, f"{doubt} Write 'nodes' or 'edges' before it, or '# ' if it is neither.")
    if meaning == "vertices":
        if not are_numbered:
            raise _other_vertices(source, line, size, graph)
        graph.vertices = [*graph.vertices, *(name for name in numbered if name not in named)]


def _other_vertices(source: Source, line: int, size: int, graph: RawGraph) -> MaxKCutError:
    cause = f"this declares {size} vertices, and the {len(graph.vertices)} below do not match."
    return source.error(line, f"{cause} Correct or remove this count, and give each edge a line.")


def _refuse_names_like_comments(
    source: Source, comments: list[tuple[int, str]], top: int, layout: Layout, graph: RawGraph
) -> None:
    """``#python,java`` could be an edge between tags, and must not vanish as a comment."""
    known = set(graph.vertices) if comments else set()
    for line, text in comments:
        cells = split_line(text, layout.delimiter)
        if not re.match(r"[#%]\w", text) or len(cells) != layout.width or is_header(cells):
            continue
        is_edge = line > top or cells[0] in known or cells[1] in known
        is_edge = is_edge if layout.weight is None else is_number(cells[layout.weight])
        if is_edge and (cells[0] in known or cells[0][1:] not in known):
            remedy = f"Put the name in double quotes, or a space after the {text[0]} of a comment."
            raise source.error(line, f"{quoted(text)} could be a comment or an edge. {remedy}")


TABLE = Format(
    ("edgelist", "snap", "konect", "csv", "tsv"),
    lambda file: any(len(cells) > 1 for _, cells in file.sample),
    _read,
    ("weight", "decimal", "delimiter", "columns", "header"),
)
