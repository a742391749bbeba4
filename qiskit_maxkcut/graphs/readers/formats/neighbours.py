"""Adjacency lists and METIS graphs: each line holds the neighbours of one vertex."""

import re
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from itertools import islice

import numpy as np

from qiskit_maxkcut.graphs.readers.cells import Row, is_header
from qiskit_maxkcut.graphs.readers.format import Format, GraphFile, RawGraph
from qiskit_maxkcut.graphs.readers.limits import check_graph_size
from qiskit_maxkcut.graphs.readers.names import (
    could_list_neighbours,
    distinct_names,
    refuse_fragments,
)
from qiskit_maxkcut.graphs.readers.numbers import whole_numbers
from qiskit_maxkcut.graphs.readers.source import Source, quoted
from qiskit_maxkcut.graphs.readers.weights import read_weights
from qiskit_maxkcut.model.errors import MaxKCutError

_LISTS_COMPARED = 5000
_AFTER_VERTEX = re.compile(r"\s*(?::|->)(?:\s+|$)")
# The flags say whether lines hold a vertex's size, its weights, and the weights of its edges.
_METIS = re.compile(r"\s*(\d{1,18})\s+(\d{1,18})(?:\s+([01]{1,3})(?:\s+(\d{1,3}))?)?\s*", re.A)
# A line's number, its vertex and that vertex's neighbours, and the weights of those edges.
_MetisLine = tuple[int, list[int], list[str]]


def _count_mutual(lists: Iterable[Sequence[Hashable]]) -> int | None:
    """The pairs whose vertices list each other, or None if a vertex fails to list one back."""
    seen: set[Hashable] = set()
    listed_by: dict[Hashable, set[Hashable]] = defaultdict(set)
    count = 0
    for vertex, *neighbours in islice(lists, _LISTS_COMPARED):
        earlier = seen.intersection(neighbours)
        repeats = vertex in seen or len({vertex, *neighbours}) <= len(neighbours)
        if repeats or earlier != listed_by.pop(vertex, set()):
            return None
        seen.add(vertex)
        count += len(earlier)
        for neighbour in neighbours:
            listed_by[neighbour].add(vertex)
    return count


def _lists(file: GraphFile, rows: Iterable[Row]) -> Iterator[list[str]]:
    """Rows without the punctuation of ``1: 2, 3``."""
    for _, cells in rows:
        first, *rest = _AFTER_VERTEX.split(file.delimiter.join(cells), maxsplit=1)
        yield [first, *filter(None, re.split(r"[,;\s]+", rest[0]))] if rest else cells


def _claims_lists(file: GraphFile) -> bool:
    lists = list(_lists(file, file.sample))
    widths = set(map(len, lists))
    if file.options.columns or widths <= {2} or is_header(lists[0][:20]):
        return False
    if any(text.startswith("# GMT ") for _, text in file.comments[:3]):
        return True  # networkx starts its adjacency lists so.
    if not could_list_neighbours(lists):
        return False
    if len(lists[0]) < 3 and lists[0][0].isdigit() and lists[0][0] not in ("0", "1"):
        below = lists[2:] if len(lists) > 2 and len(lists[1]) == 1 else lists[1:]
        if len(set(map(len, below))) == 1 or lists[0][1:] == [str(len(below))]:
            return False  # Counts above a list of edges.
    if len(widths) == 1:
        mutual = _count_mutual(_lists(file, file.rows())) or 0
        return mutual > 20 or 0 < 2 * mutual == len(lists) * (len(lists[0]) - 1)
    # Rows of several lengths could also be titles, or edges that have lost a cell.
    ends = {name for row in lists if len(row) > 1 for name in row[:2]}
    alone = {row[0] for row in lists if len(row) == 1}
    further = [name for row in lists for name in row[2:]]
    known = sum(name in ends or name in alone for name in further)
    varied = len({len(row) for row in lists if row[0] in ends and len(row) > 1}) > 3
    return varied or 2 * known >= len(further) > 0 or (not further and bool(alone & ends))


def _read_lists(file: GraphFile) -> RawGraph:
    import networkx as nx

    source, lines = file.source, ["\0".join(cells) for cells in _lists(file, file.rows())]
    check_graph_size(source.name, 10 * len(lines), 5 * sum(line.count("\0") for line in lines))
    # A file that holds either of these two control characters was refused as binary.
    graph = nx.parse_adjlist(lines, comments="\1", delimiter="\0", create_using=nx.MultiDiGraph)
    if "" in graph:
        raise source.error(None, "expected a vertex's name, got an empty cell.")
    refuse_fragments(file, list(graph), lambda position: None)
    numbered = nx.convert_node_labels_to_integers(graph)
    pairs, count = np.array(list(numbered.edges()), np.int64).reshape(-1, 2), graph.size()
    return RawGraph(distinct_names(list(graph)), pairs, np.ones(count), np.zeros(count, np.int64))


def _metis(source: Source) -> tuple[int, int, Iterator[_MetisLine]]:
    """The declared counts of vertices and edges, and the lines below them."""
    lines = (x for x in enumerate(source.lines(), 1) if not x[1].lstrip().startswith(("%", "#")))
    line, text = next((x for x in lines if x[1].strip()), (1, ""))
    if not (header := _METIS.fullmatch(text)):
        raise source.error(line, f"expected METIS's 'VERTICES EDGES [FLAGS]', got {quoted(text)}.")
    size, (has_size, has_weights, weighted) = int(header[1]), map(int, (header[3] or "").zfill(3))
    skipped = has_size + has_weights * int(header[4] or 1)

    def parse(vertex: int, row: tuple[int, str]) -> _MetisLine:
        cells = row[1].split()[skipped:]
        neighbours = whole_numbers(cells[:: 1 + weighted]) or []
        weights = cells[1::2] if weighted else ["1"] * len(cells)
        is_whole = len(neighbours) * (1 + weighted) == len(cells)
        if cells and not (is_whole and all(1 <= end <= size for end in [vertex, *neighbours])):
            expected = f"{size} lines of neighbours from 1 to {size}{', with weights' * weighted}"
            raise source.error(row[0], f"expected {expected}, got {quoted(row[1])}.")
        return row[0], [vertex, *neighbours], weights

    return size, int(header[2]), (parse(*numbered) for numbered in enumerate(lines, 1))


def _claims_metis(file: GraphFile) -> bool:
    try:
        size, count, lines = _metis(file.source)
        mutual = _count_mutual(vertices for _, vertices, _ in lines)
    except MaxKCutError:
        return False
    if not mutual:  # In a large graph, no two of the first vertices need be joined.
        return mutual == 0 and _LISTS_COMPARED < size <= file.source.text.count("\n") < size + 100
    widths = {len(cells) for _, cells in file.sample[1:]}
    return mutual == count or mutual > 20 or (mutual > 2 and widths not in ({2}, {3}))


def _read_metis(file: GraphFile) -> RawGraph:
    source, (size, count, content) = file.source, _metis(file.source)
    check_graph_size(source.name, size, 2 * count)
    listed, texts = [], []
    for line, (vertex, *neighbours), weights in content:
        listed += [(line, vertex, neighbour) for neighbour in neighbours]
        texts += ["1"] * len(weights) if file.options.weight is None else weights
    if len(listed) != 2 * count:
        cause = f"{count} edges, listed from both ends, make {2 * count} neighbours"
        raise source.error(None, f"{cause}, and {len(listed)} follow. The file may be cut short.")
    lines, u, v = np.array(listed, dtype=np.int64).reshape(-1, 3).T
    values = read_weights(file, texts, lines.tolist())
    # A complex number holds a pair and its weight as one key.
    is_mutual = np.isin(v * size + u + 1j * values, u * size + v + 1j * values)
    for row in np.flatnonzero(~is_mutual)[:1]:
        cause = f"vertex {u[row]} lists {v[row]}, which does not list it back alike."
        raise source.error(lines[row], cause)
    once, pairs = u <= v, np.column_stack([u, v]) - 1
    return RawGraph(range(1, size + 1), pairs[once], values[once], lines[once])


ADJACENCY_LIST = Format(
    ("adjlist", "adjacencylist"),
    _claims_lists,
    _read_lists,
    ("delimiter",),
    lookalike="an adjacency list, where each line holds a vertex and its neighbours",
)
METIS = Format(
    ("metis", "chaco"),
    _claims_metis,
    _read_metis,
    ("decimal",),
    lookalike="a METIS graph, where line i below the counts holds the neighbours of vertex i",
)
