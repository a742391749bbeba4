"""Read graph files: `source` makes text, and the table in `formats` finds who parses it."""

import os
from collections.abc import Sequence
from dataclasses import replace

from qiskit_maxkcut.graphs.readers.binary import (
    holds_arrays,
    holds_sheets,
    read_arrays,
    sheet_source,
)
from qiskit_maxkcut.graphs.readers.format import GraphFile, ReaderOptions
from qiskit_maxkcut.graphs.readers.formats import detect_format, get_format
from qiskit_maxkcut.graphs.readers.limits import check_text_size
from qiskit_maxkcut.graphs.readers.source import file_bytes, text_source
from qiskit_maxkcut.model.checks import check_choice
from qiskit_maxkcut.model.edges import DUPLICATE_RULES, EdgeList, simple_edges
from qiskit_maxkcut.model.files import PathLike
from qiskit_maxkcut.model.progress import progress_bar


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
        path: Text, a spreadsheet or NumPy's arrays, perhaps compressed with gzip, bzip2 or xz.
        format: gset, dimacs, mtx, edgelist, csv, matrix, adjlist, metis, json, graphml, gml,
            graph6 or sparse6.
        duplicates: ``"error"`` takes a pair listed again with the same weight as one edge and
            refuses another weight; ``"sum"`` adds all listings.
        weight: The column (a name, or a number from 1) or edge attribute that holds the weights.
            None gives every edge weight 1.
        columns: The two columns of a table that hold an edge's ends, by name or number from 1.
        header: Whether a table starts with column names.
        delimiter: The character between cells. ``" "`` stands for any run of blanks.
        decimal: The decimal mark, ``"."`` or ``","``. The other one then groups thousands.
        encoding: The text encoding, if it is not Unicode.
        index: Which graph, sheet or array to read from a file that holds several, counting from 0.

    Returns:
        The vertices, the distinct edges and their weights.
    """
    check_choice("duplicates", duplicates, DUPLICATE_RULES)
    if isinstance(format, str):
        format = "".join(filter(str.isalnum, format.lower()))
    named = None if format is None else get_format(format)
    options = ReaderOptions(weight, columns, header, delimiter, decimal, index, duplicates, format)
    data, name = file_bytes(path), os.fspath(path)
    if holds_arrays(data):
        return read_arrays(name, data, options, encoding)
    if holds_sheets(data):
        source, options = sheet_source(name, data, options, encoding), replace(options, index=None)
    else:
        source = text_source(name, data, encoding)
    del data
    file = GraphFile(source, options)
    with progress_bar("Reading the graph", len(source.text)) as bar:
        source.reached = lambda offset: bar.update(offset - bar.n)
        kind = named or detect_format(file)
        options.refuse_others(kind.options, source, kind.names[0])
        check_text_size(source.name, len(source.text), copies=kind.copies)
        raw = kind.read(file)
        source.reached(len(source.text))
    if not len(raw.vertices):
        raise source.error(None, "it holds no vertices and no edges.")
    source.warn_of_guessed_encoding(raw.vertices)
    del source, file  # The text is as large as the arrays that come next.
    return simple_edges(
        raw.vertices,
        raw.pairs,
        raw.weights,
        "sum" if raw.is_multigraph else duplicates,
        source=name,
        place=lambda row: f"line {raw.lines[row]}" if raw.lines[row] else f"edge {row + 1}",
    )
