"""Read graph files: `source` makes text, `detect` names its format, and one module parses each."""

from collections.abc import Callable, Sequence

from qiskit_maxkcut.graphs.readers.counted import read_dimacs, read_gset
from qiskit_maxkcut.graphs.readers.detect import detect_format
from qiskit_maxkcut.graphs.readers.gml import read_gml
from qiskit_maxkcut.graphs.readers.graph6 import read_graph6
from qiskit_maxkcut.graphs.readers.graphml import read_graphml
from qiskit_maxkcut.graphs.readers.matrix_market import read_matrix_market
from qiskit_maxkcut.graphs.readers.options import Options
from qiskit_maxkcut.graphs.readers.raw import RawGraph
from qiskit_maxkcut.graphs.readers.source import Source, load_source
from qiskit_maxkcut.graphs.readers.table import read_table
from qiskit_maxkcut.model.checks import check_choice
from qiskit_maxkcut.model.edges import DUPLICATE_RULES, EdgeList, simple_edges
from qiskit_maxkcut.model.files import PathLike

_TABLE_OPTIONS = ("weight", "decimal", "delimiter", "columns", "header")
# Each format's parser, and the options it takes.
_READERS: dict[str, tuple[Callable[[Source, Options], RawGraph], tuple[str, ...]]] = {
    "gset": (read_gset, ("weight", "decimal", "delimiter")),
    "dimacs": (read_dimacs, ("weight", "decimal")),
    "mtx": (read_matrix_market, ("weight", "decimal")),
    "edgelist": (read_table, _TABLE_OPTIONS),
    "csv": (read_table, _TABLE_OPTIONS),
    "graphml": (read_graphml, ("weight", "decimal", "index")),
    "gml": (read_gml, ("weight", "decimal", "index")),
    "graph6": (read_graph6, ("weight", "index")),
    "sparse6": (read_graph6, ("weight", "index")),
}
_ALIASES = {"rudy": "gset", "matrixmarket": "mtx", "snap": "edgelist", "tsv": "csv"}


def read_graph(
    path: PathLike,
    *,
    format: str | None = None,
    duplicates: str = "error",
    weight: str | int | None = "auto",
    columns: Sequence[str | int] | None = None,
    header: bool | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    index: int | None = None,
) -> EdgeList:
    """Read a graph file. What is not given is told from its content, or asked for by an error.

    Args:
        path: The file, which may be compressed with gzip, bzip2 or xz.
        format: gset, dimacs, mtx, edgelist, csv, graphml, gml, graph6 or sparse6.
        duplicates: ``"error"`` takes a pair listed again with the same weight as one edge and
            refuses another weight; ``"sum"`` adds all listings.
        weight: The column (a name, or a number from 1) or edge attribute that holds the weights.
            None gives every edge weight 1.
        columns: The two columns of a table that hold an edge's ends, by name or number from 1.
        header: Whether a table starts with column names.
        delimiter: The character between cells. ``" "`` stands for any run of blanks.
        decimal: The decimal mark, ``"."`` or ``","``. The other one then groups thousands.
        encoding: The text encoding, if it is not Unicode.
        index: Which graph to read from a file that holds several, counting from 0.
    """
    check_choice("duplicates", duplicates, DUPLICATE_RULES)
    if isinstance(format, str):
        format = "".join(filter(str.isalnum, format.lower()))
        format = _ALIASES.get(format, format)
    if format is not None:
        check_choice("format", format, _READERS)
    options = Options(
        weight, columns, header, delimiter, decimal, index, duplicates, format is not None
    )
    source = load_source(path, encoding)
    format = format or detect_format(source, options)
    parse, accepted = _READERS[format]
    options.refuse_others(accepted, source, format)
    raw = parse(source, options)
    if not len(raw.vertices):
        raise source.error(None, "it holds no vertices and no edges.")
    source.warn_of_guessed_encoding(raw.vertices)
    name = source.name
    del source  # The text is as large as the arrays that come next.
    return simple_edges(
        raw.vertices,
        raw.pairs,
        raw.weights,
        "sum" if raw.is_multigraph else duplicates,
        source=name,
        place=lambda row: f"line {raw.lines[row]}",
    )
