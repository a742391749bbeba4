"""The table of file formats, and detection of a file's format."""

import re

from qiskit_maxkcut.graphs.readers.format import Format, GraphFile
from qiskit_maxkcut.graphs.readers.formats.attributed import GML, GRAPHML, NODE_LINK
from qiskit_maxkcut.graphs.readers.formats.counted import DIMACS, GSET, MATRIX_MARKET
from qiskit_maxkcut.graphs.readers.formats.graph6 import GRAPH6
from qiskit_maxkcut.graphs.readers.formats.matrix import MATRIX
from qiskit_maxkcut.graphs.readers.formats.neighbours import ADJACENCY_LIST, METIS
from qiskit_maxkcut.graphs.readers.formats.table import TABLE
from qiskit_maxkcut.graphs.readers.source import hint
from qiskit_maxkcut.model.checks import check_choice

# The first to claim a file gets it. Some have a mark of their own, and the rest only a shape.
_MARKED = (GRAPHML, MATRIX_MARKET, NODE_LINK, GML, GRAPH6, DIMACS)
_SHAPED = (METIS, MATRIX, ADJACENCY_LIST, GSET, TABLE)
FORMATS = _MARKED + _SHAPED
# Formats that are not read, and whose lines could pass for edges.
_UNREAD = {
    "TSPLIB, which holds a routing problem": (
        r"^ *((NODE_COORD|EDGE_WEIGHT|EDGE_DATA)_SECTION|EDGE_WEIGHT_TYPE *:)"
    ),
    "Graphviz DOT": r"\A( *((//|#).*)?\n)* *(strict +)?(di)?graph\b[^\n,;{]*\n?\{\s*+(?!['}])",
    "Pajek (networkx.read_pajek reads it)": r"^ *\*(vertices[ \t]+\d|network\b)",
    "LEDA (networkx.read_leda reads it)": r"^LEDA\.GRAPH",
    "a QUBO or Ising model, whose energy is not the cut of its couplings": r"^# *vartype *=",
    "SteinLib's STP": r"^SECTION Graph\s+Nodes",
    "UCINET's DL": r"\A\s*dl[\s,]+n[rcm]? *=",
    "GUESS's GDF": r"^nodedef>",
    "the Trivial Graph Format": r"\A(\d+( [^\d\n].*)?\n)+#\n\d+ \d",
    "gSpan's lists of vertices and edges": r"^v \d+ .*\nv \d+ .*\ne \d+ \d",
    "a Git LFS pointer, not the file that it stands for": r"\Aversion https://git-lfs",
}


def get_format(name: object) -> Format:
    """The format that ``format=`` names."""
    by_name = {alias: kind for kind in FORMATS for alias in kind.names}
    return by_name[check_choice("format", name, by_name)]


def detect_format(file: GraphFile) -> Format:
    """The format that claims this file, or an error that says what the file looks like."""
    source = file.source
    read = f"The formats read are {', '.join(kind.names[0] for kind in FORMATS)}."
    for kind in _MARKED:
        if kind.claims(file):
            return kind
    for title, pattern in _UNREAD.items():
        if re.search(pattern, file.head[:20_000], re.I | re.M):
            raise source.error(None, f"this looks like {title}. {read}")
    for kind in _SHAPED:
        if kind.claims(file):
            if kind.lookalike:
                remedy = f"If so, pass {hint('format', kind.names[0])}. Edges need a line each."
                raise source.error(None, f"this looks like {kind.lookalike}. {remedy}")
            return kind
    raise source.error(file.sample[0][0], f"no line holds two vertices. {read}")
