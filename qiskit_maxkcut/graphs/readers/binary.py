"""Files that are not text: spreadsheets, whose cells become text, and NumPy's arrays."""

import csv
import io
import re
import zipfile
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from qiskit_maxkcut.graphs.readers.format import ReaderOptions
from qiskit_maxkcut.graphs.readers.limits import check_graph_size, check_text_size
from qiskit_maxkcut.graphs.readers.source import Source, hint, quoted, reading, text_source
from qiskit_maxkcut.model.convert import to_edge_list
from qiskit_maxkcut.model.edges import EdgeList
from qiskit_maxkcut.model.errors import MaxKCutError

_ZIP, _OLD_EXCEL, _NPY = b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x93NUMPY"
_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^>]*?\br=["']([A-Z]+)(\d+)["'][^>]*(?<!/)>""")
_BYTES_PER_CELL = 80


def holds_arrays(data: bytes) -> bool:
    """Whether this is a .npy or .npz file."""
    return data.startswith(_NPY) or re.match(rb"(?s)PK\x03\x04.{26}[^\0]+\.npy", data) is not None


def holds_sheets(data: bytes) -> bool:
    """Whether this is an xlsx, xls or ods file."""
    is_marked = b"xl/workbook." in data or b"opendocument.spreadsheet" in data[:200]
    return data.startswith(_OLD_EXCEL) or (data.startswith(_ZIP) and is_marked)


def sheet_source(name: str, data: bytes, options: ReaderOptions) -> Source:
    """One sheet as text, a line for each row, for the readers of tables and matrices."""
    from python_calamine import CalamineWorkbook

    if options.encoding or options.delimiter:
        raise MaxKCutError(f"{name}: a spreadsheet has no encoding or delimiter. Leave them out.")
    with reading(name, "a spreadsheet"):
        for part in _parts(name, data):
            # The library fills the whole rectangle up to the furthest cell, however few there are.
            cells = _FILLED_CELL.findall(part)
            last = max((column for column, _ in cells), key=lambda x: (len(x), x), default=b"")
            columns = sum((letter - 64) * 26**place for place, letter in enumerate(last[::-1]))
            rows = max((int(row) for _, row in cells), default=0)
            check_text_size(name, rows * columns, copies=_BYTES_PER_CELL)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = [book.get_sheet_by_name(title) for title in book.sheet_names]
        sheets = [sheet for sheet in sheets if sheet.start is not None] or sheets[:1]
        sheet = sheets[_chosen(name, "sheets", [sheet.name for sheet in sheets], options.index)]
        check_text_size(name, sheet.height * sheet.width, copies=_BYTES_PER_CELL)
        text = io.StringIO()
        text.write("\n" * (sheet.start or (0, 0))[0])  # Messages then count rows as the sheet does.
        csv.writer(text, "excel-tab").writerows(map(_cell_text, row) for row in sheet.to_python())
    source = text_source(name, text.getvalue().encode(), "utf-8")
    source.delimiter = "\t"
    return source


def _cell_text(value: object) -> str:
    is_whole = isinstance(value, bool) or (isinstance(value, float) and value.is_integer())
    return f"{value:.0f}" if is_whole else str(value)


def read_arrays(name: str, data: bytes, options: ReaderOptions) -> EdgeList:
    """An adjacency matrix, dense or as scipy saves a sparse one, or an array of edges."""
    from scipy import sparse

    options.refuse_others(("index",), Source(name, ""), "NumPy's")
    if options.encoding or options.format not in (None, "matrix", "edgelist"):
        raise MaxKCutError(f"{name}: an array has no encoding, and the format matrix or edgelist.")
    with reading(name, "NumPy's arrays"):
        next(_parts(name, data), None)  # For its check of the size.
        array = np.load(io.BytesIO(data), allow_pickle=False)
        titles = [""] if data.startswith(_NPY) else array.files
        if {"format", "shape", "data"} <= set(titles):
            check_graph_size(name, int(array["shape"].max()), array["data"].size)
            array, titles = sparse.load_npz(io.BytesIO(data)), [""]
            # An index past the shape would make scipy read outside its arrays.
            getattr(array, "check_format", lambda: None)()
        title = titles[_chosen(name, "arrays", titles, options.index)]
        graph: Any = array[title] if title else array
    if graph.ndim != 2 or graph.dtype.kind not in "biufU":
        got = f"{graph.dtype} of shape {graph.shape}"
        raise MaxKCutError(f"{name}: expected a matrix of real numbers or edges, got {got}.")
    if not sparse.issparse(graph):
        rows, columns = graph.shape
        check_graph_size(name, rows, int(np.count_nonzero(graph)))
        if options.format == "edgelist" or (rows != columns in (2, 3) and not options.format):
            graph = [(*map(_vertex, row[:2]), *row[2:]) for row in graph.tolist()]
        elif options.format and graph.dtype.kind != "U":
            graph = sparse.coo_array(graph.astype(float))
    try:
        return to_edge_list(graph, options.duplicates, "weight" if options.weight else None)
    except MaxKCutError as error:
        either = f"Pass {hint('format', 'matrix')} or {hint('format', 'edgelist')}."
        cause = re.sub("Pass edges as.*", either, str(error))
        raise type(error)(f"{name}: {cause}") from None


def _vertex(value: object) -> object:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _parts(name: str, data: bytes) -> Iterator[bytes]:
    """The files in a zip archive, if they fit. Reading one fails if its stated size is false."""
    if data.startswith(_ZIP):
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            check_text_size(name, sum(part.file_size for part in archive.infolist()), copies=10)
            yield from map(archive.read, archive.infolist())


def _chosen(name: str, kind: str, titles: Sequence[str], index: int | None) -> int:
    if (index is None and len(titles) > 1) or (index or 0) >= len(titles):
        listed = ", ".join(f"{quoted(title)} ({i})" for i, title in enumerate(titles[:20]))
        remedy = f"Save one by itself, or for a graph give its number, as in {hint('index', 0)}."
        raise MaxKCutError(f"{name}: it holds the {kind} {listed}. {remedy}")
    return index or 0
