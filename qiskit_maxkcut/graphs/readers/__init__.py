"""Read graph files: `source` makes text, and the table in `formats` finds its parser."""

import os
from dataclasses import replace
from typing import Any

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
from qiskit_maxkcut.model.edges import EdgeList, simple_edges
from qiskit_maxkcut.model.files import PathLike
from qiskit_maxkcut.model.progress import progress_bar


def read_graph(path: PathLike, format: str | None = None, **given: Any) -> EdgeList:
    """Read text, a spreadsheet or NumPy's arrays, perhaps compressed with gzip, bzip2 or xz.

    The keywords are the fields of `ReaderOptions`. What is not given is told from the file's
    content, or asked for by an error.
    """
    if isinstance(format, str):
        format = "".join(filter(str.isalnum, format.lower()))
    named = None if format is None else get_format(format)
    options = ReaderOptions(format, **given)
    data, name = file_bytes(path), os.fspath(path)
    if holds_arrays(data):
        return read_arrays(name, data, options)
    if holds_sheets(data):
        source, options = sheet_source(name, data, options), replace(options, index=None)
    else:
        source = text_source(name, data, options.encoding)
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
        "sum" if raw.is_multigraph else options.duplicates,
        source=name,
        place=lambda row: f"line {raw.lines[row]}" if raw.lines[row] else f"edge {row + 1}",
    )
