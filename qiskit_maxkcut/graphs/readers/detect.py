"""Tell a graph file's format from its content."""

import re

from qiskit_maxkcut.graphs.readers import graph6
from qiskit_maxkcut.graphs.readers.cells import find_delimiter, sample_rows
from qiskit_maxkcut.graphs.readers.gml import GRAPH_START
from qiskit_maxkcut.graphs.readers.headings import is_header
from qiskit_maxkcut.graphs.readers.matrix_market import BANNER
from qiskit_maxkcut.graphs.readers.numbers import is_number
from qiskit_maxkcut.graphs.readers.options import Options
from qiskit_maxkcut.graphs.readers.source import Source

_HEAD = 1 << 18
_XML = re.compile(r"\s*<(\?xml|!--|!doctype|(\w+:)?graphml|gexf|html)", re.I)
_DIMACS_PROBLEM = re.compile(r"p\s+([a-z]\S*\s+)?\S*\d\S*\s+\S*\d\S*(\s.*)?", re.I)
_DIMACS_EDGE = re.compile(r"[ea]\s+\d+\s+\d+(\s.*)?", re.I)
_UNREAD = {
    "JSON": r'\s*(\{\s*"|\[\s*[\[{])',
    "Graphviz DOT": r"(?im)(\s*(//|#).*\n)*\s*(strict\s+)?(di)?graph\b[^\n,;]*\s*\{\s*(?!['}])",
    "Pajek": r"(?i)(\s*%.*\n)*\s*\*(vertices|network)\b",
    "a Git LFS pointer, not the file that it stands for": r"version https://git-lfs",
}


def detect_format(source: Source, options: Options) -> str:
    """The name of the format. Anything without the marks of another is a table of edges."""
    head = source.text[:_HEAD]
    if _XML.match(head):
        return "graphml"
    if BANNER.search(head):
        return "mtx"
    if (start := GRAPH_START.search(head)) and re.match(
        r"\s*([a-z#\]]|$)", head[start.end() :], re.I
    ):
        return "gml"
    stripped = (line.strip() for line in head.split("\n"))
    lines = [line for line in stripped if line and not line.startswith(("#", "%"))]
    if _is_graph6(lines, len(head) < len(source.text)):
        return "graph6"
    if _is_dimacs(lines):
        return "dimacs"
    for kind, pattern in _UNREAD.items():
        if re.match(pattern, head[:2000]):
            raise source.error(
                1,
                f"this looks like {kind}. The formats read are GSet, DIMACS, Matrix Market, edge "
                "lists, CSV, GraphML, GML, graph6 and sparse6.",
            )
    is_table = options.columns or options.header is not None or options.weight not in ("auto", None)
    return "gset" if not is_table and _is_gset(source, options) else "edgelist"


def _is_graph6(lines: list[str], continues: bool) -> bool:
    for position, line in enumerate(lines[:5]):
        if line.lower().startswith((">>graph6<<", ">>sparse6<<", ">>digraph6<<")):
            return True
        parts = graph6.GRAPH_LINE.fullmatch(line)
        if parts is None:
            if " " in line:
                continue  # Perhaps a title.
            return False
        if not all(map(graph6.GRAPH_LINE.fullmatch, lines[position:50])):
            return False
        size, skipped = graph6.vertex_count(parts[3])
        fits = len(parts[3]) == skipped + graph6.dense_length(size)
        # "a|b" is an edge, and a last line of one word is a fault in an edge list.
        could_be_damaged = position == 0 and ("|" not in line or len(line) > 200)
        return fits or bool(parts[2]) or could_be_damaged or (continues and len(lines) == 1)
    return False


def _is_dimacs(lines: list[str]) -> bool:
    content = [line for line in lines[:5000] if line.split()[0] not in ("c", "C")][:50]
    for position, line in enumerate(content):
        if found := _DIMACS_PROBLEM.fullmatch(line):
            # Without a word, "p 1 2" could be an edge from the vertex p.
            return bool(found[1]) or all(x[0] in "eEnN" for x in content[position + 1 :])
    return bool(content) and all(
        _DIMACS_EDGE.fullmatch(line) and line[0] in "eE" for line in content
    )


def _is_gset(source: Source, options: Options) -> bool:
    """Two numbers above rows of three. Above rows of two, the table reader checks the counts."""
    sample = [
        cells for _, cells in sample_rows(source, options.delimiter or find_delimiter(source))
    ]
    for position, cells in enumerate(sample):
        if is_number(cells[0]):
            below = sample[position + 1 :]
            triples = sum(len(row) > 2 and is_number(row[0]) for row in below)
            return len(cells) == 2 and is_number(cells[1]) and 2 * triples >= max(len(below), 1)
        if is_header(cells) or (len(cells) == 3 and is_number(cells[2]) and len(cells[0]) < 3):
            return False
    return False
