"""From rows of cells to arrays of edges, for every format that has one edge a line."""

import re
import warnings
from array import array
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from qiskit_maxkcut.graphs.readers.cells import BLANKS, Row
from qiskit_maxkcut.graphs.readers.format import GraphFile, RawGraph
from qiskit_maxkcut.graphs.readers.limits import check_graph_size
from qiskit_maxkcut.graphs.readers.numbers import is_number
from qiskit_maxkcut.graphs.readers.source import Source, hint, quoted
from qiskit_maxkcut.graphs.readers.weights import attribute_weights, read_weights
from qiskit_maxkcut.model.arrays import IntArray

_SIZE_CHECK_EDGES = 1 << 18
_LISTS = " If lines hold a vertex and its neighbours, see adjacency lists in the manual."
_ATTRIBUTE = re.compile(r"""['"]([^'"]*)['"]\s*:\s*(?:np\.\w+\()?['"]?([^,'")}]*)""")


@dataclass(frozen=True)
class Layout:
    """Which cells of a row hold what."""

    line: int  # The line of the first edge.
    delimiter: str
    width: int  # The number of cells in a row.
    ends: tuple[int, int]
    weight: int | None  # The cell may also hold networkx's ``{'weight': 2.5}``.
    header: list[str] | None = None
    tag: str = ""  # The word that starts each edge's row, such as DIMACS's "e".
    numbered: bool = False  # Whether pairs may be the file's own numbers, with no vertices.


def collect_edges(file: GraphFile, rows: Iterable[Row], layout: Layout) -> RawGraph:
    """The edges of these rows, between names in the order of their first appearance."""
    if graph := _plain_table(file, layout):
        return graph
    source, ends, lines, texts = file.source, array("q"), array("q"), []
    index: dict[str, int] = {}
    for line, cells in rows:
        if len(cells) != layout.width:
            _check_width(file, line, cells, layout)
        if cells == layout.header:  # Tables that were joined end to end repeat their header.
            continue
        for end in layout.ends:
            ends.append(index.setdefault(cells[end], len(index)))
        if "" in index:
            raise source.error(line, "an edge needs two vertices, and one is empty. Fill it in.")
        if layout.weight is not None:
            texts.append(cells[layout.weight])
        lines.append(line)
        if not len(lines) % _SIZE_CHECK_EDGES:
            check_graph_size(source.where(line), len(index), len(lines))
    if not texts:
        weights = np.ones(len(lines))
    elif all(text.startswith("{") and text.endswith("}") for text in texts):
        weights = attribute_weights(file, [dict(_ATTRIBUTE.findall(x)) for x in texts], lines)
    else:
        weights = read_weights(file, texts, lines, layout.delimiter)
    return RawGraph(list(index), np.array(ends).reshape(-1, 2), weights, np.array(lines))


def _plain_table(file: GraphFile, layout: Layout) -> RawGraph | None:
    """The same graph from numpy's parser, or None at anything unusual, faults included."""
    source, start = file.source, file.source.start_of(layout.line)
    is_plain = layout.delimiter in (BLANKS, ",", "\t") and file.options.decimal != ","
    if not is_plain or not layout.line:
        return None
    if any(source.text.find(mark, start) >= 0 for mark in ('"', "#", "%", "{", "//")):
        return None
    count = source.text.count("\n", start, len(source.text.rstrip())) + 1
    check_graph_size(source.name, 0, count)
    separator = None if layout.delimiter == BLANKS else layout.delimiter
    # Names of up to seven bytes are compared as integers, which is far quicker.
    for spelling in ("i8",) if layout.numbered else ("S8", "O"):
        kinds = dict.fromkeys(layout.ends, spelling) | {layout.weight: "f8"}
        row = [(str(column), kinds.get(column, "U2")) for column in range(layout.width)]
        try:
            with warnings.catch_warnings(action="error"):  # Older numpy only warns of 1.5 as 1.
                table = np.loadtxt(source.lines(start), row, delimiter=separator, ndmin=1)
        except (ValueError, Warning):
            continue
        ends = np.column_stack([table[str(end)] for end in layout.ends]).ravel()
        if spelling != "S8" or np.strings.str_len(ends).max() < 8:
            break
    else:
        return None
    weights = np.ones(len(table)) if layout.weight is None else table[str(layout.weight)].copy()
    has_other_rows = len(table) != count or (layout.tag and (table["0"] != layout.tag).any())
    if has_other_rows or not np.isfinite(weights).all():
        return None
    lines = np.arange(layout.line, layout.line + count)
    if layout.numbered:
        return RawGraph((), ends.reshape(-1, 2), weights, lines)
    index: dict[str, int] = {}
    group: slice | IntArray = slice(None)
    if spelling == "S8":
        _, first, group = np.unique(ends.view(np.int64), return_index=True, return_inverse=True)
        group = first.argsort().argsort()[group]
        ends = np.strings.decode(ends[np.sort(first)], "latin-1")
    positions = np.array([index.setdefault(name.strip(), len(index)) for name in ends.tolist()])
    if "" in index or (layout.header and layout.header[layout.ends[0]] in index):
        return None
    return RawGraph(list(index), positions[group].reshape(-1, 2), weights, lines)


def _check_width(file: GraphFile, line: int, cells: list[str], layout: Layout) -> None:
    source, shown, further = file.source, quoted(" ".join(cells[:10])), cells[layout.width :]
    if len(cells) <= max(layout.ends):
        remedy = "Complete the line, or start it with '# ' if it is no edge."
        raise source.error(line, f"an edge needs two vertices, got {shown}. {remedy}")
    if layout.weight is not None and len(cells) <= layout.weight:
        # Without a header, to ignore the weights could be to drop neighbours.
        other = f" To ignore weights, pass {hint('weight', None)}." if layout.header else _LISTS
        raise source.error(line, f"{shown} has no weight. Add one.{other}")
    is_ignored = file.options.weight is None
    # A remark after the weight is harmless, unless a second edge could hide in it.
    is_remark = layout.weight is not None and not any(map(is_number, further[:3:2]))
    is_harmless = layout.header is None and (is_ignored or is_remark)
    if further and not is_harmless and not further[0].startswith(("#", "%", "//")):
        raise source.error(
            line,
            f"{shown} has {len(cells)} cells, where {layout.width} were expected. Give "
            "every edge the same columns, and put double quotes around a name or number that "
            f"holds the delimiter.{'' if layout.header else _LISTS}",
        )


def check_count(source: Source, line: int | None, count: int, graph: RawGraph) -> None:
    """Compare the edges with a declared count, which may take a pair listed both ways as one."""
    found = len(graph.pairs)
    if found < count:
        cause = f"it declares {count} edges, and only {found} follow. The file may be cut short."
        raise source.error(line, f"{cause} If it is whole, correct this line.")
    if found > count:
        distinct = np.unique(np.sort(graph.pairs, axis=1), axis=0)
        if count not in (len(distinct), np.count_nonzero(distinct[:, 0] != distinct[:, 1])):
            cause = f"it declares {count} edges, and {found} follow."
            raise source.error(line, f"{cause} Correct this line, or give each graph its own file.")
