"""Turn the graph objects people hold into an `EdgeList`."""

import os
import reprlib
import warnings
from collections.abc import Hashable, Iterable, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from qiskit_maxkcut.model.checks import check_finite_array, is_a
from qiskit_maxkcut.model.edges import EdgeList, simple_edges, without_totals
from qiskit_maxkcut.model.errors import MaxKCutError
from qiskit_maxkcut.model.headings import choose_weight, named_ends, stray_labels

# With either of these, the weights are looked for under their usual names.
_UNNAMED = ("weight", "auto")


def to_edge_list(graph: Any, duplicates: str, weight: str | None) -> EdgeList:
    """Read a networkx or rustworkx graph, an edge list, a DataFrame, or a matrix."""
    if isinstance(graph, EdgeList):
        return graph
    if is_a(graph, "networkx", "Graph"):
        rule = "sum" if graph.is_multigraph() else duplicates
        return _from_triples(graph.nodes, graph.edges(data=True), rule, weight)
    if type(graph).__module__ == "networkx.classes.reportviews" and "Edge" in type(graph).__name__:
        return _from_edge_view(graph, duplicates, weight)
    if is_a(graph, "pandas", "DataFrame"):
        return _from_frame(graph, duplicates, weight)
    if is_a(graph, "rustworkx", "PyGraph") or is_a(graph, "rustworkx", "PyDiGraph"):
        return _from_rustworkx(graph, duplicates, weight)
    if is_a(graph, "scipy.sparse", "sparray") or is_a(graph, "scipy.sparse", "spmatrix"):
        _check_square(graph.shape)
        entries = graph.tocoo(copy=True)
        entries.sum_duplicates()
        entries.eliminate_zeros()
        names = range(graph.shape[0])
        return _from_entries(names, entries.row, entries.col, entries.data, duplicates, weight)
    if isinstance(graph, str | bytes | os.PathLike):
        raise MaxKCutError(
            f"graph must be a graph, an edge list or a matrix, got {reprlib.repr(graph)}. "
            "Use MaxKCutProblem.from_file for a file, or named_graph for a name."
        )
    if isinstance(graph, Mapping):
        raise MaxKCutError(
            f"graph must be a graph, an edge list or a matrix, got a {type(graph).__name__}, "
            "which could mean several of these. Pass a list of (u, v) or (u, v, weight)."
        )
    if not isinstance(graph, Iterable):
        raise MaxKCutError(
            "graph must be a networkx or rustworkx graph, an edge list or a matrix, "
            f"got {type(graph).__name__}."
        )
    return _from_rows(graph, duplicates, weight)


def _from_rustworkx(graph: Any, duplicates: str, weight: str | None) -> EdgeList:
    names, payloads = list(graph.node_indices()), list(graph.nodes())
    try:
        if None not in set(payloads) and len(set(payloads)) == len(payloads):
            names = payloads
    except TypeError:
        pass  # Unhashable payloads cannot name vertices; the indices do.
    name_of = dict(zip(graph.node_indices(), names, strict=True))
    triples = ((name_of[u], name_of[v], data) for u, v, data in graph.weighted_edge_list())
    rule = "sum" if graph.has_parallel_edges() else duplicates
    return _from_triples(names, triples, rule, weight)


def _from_edge_view(view: Any, duplicates: str, weight: str | None) -> EdgeList:
    """``G.edges`` keeps the edges' attributes. A multigraph's keys are never weights."""
    is_multigraph = "Multi" in type(view).__name__
    if callable(view):
        rows = iter(view(data=True))
    elif is_multigraph and view.keys:
        rows = ((u, v, *data) for u, v, _, *data in view)
    else:
        rows = iter(view)
    triples = ((*row, None)[:3] for row in rows)
    return _from_triples((), triples, "sum" if is_multigraph else duplicates, weight)


def _from_frame(frame: Any, duplicates: str, weight: str | None) -> EdgeList:
    """A matrix whose rows and columns have the same labels, or a table of edges."""
    headings = list(map(str, frame.columns))
    if len(set(headings)) < len(headings):
        raise MaxKCutError(f"A DataFrame's columns need distinct names, got {headings[:20]}.")
    if len(frame) == len(headings) - 1 > 1 and set(map(str, frame.iloc[:, 0])) == set(headings[1:]):
        frame, headings = frame.set_index(frame.columns[0]), headings[1:]  # As read_csv leaves it.
    labels = list(map(str, frame.index))
    if headings == list(map(str, range(len(headings)))) and len(headings) in (2, 3):
        is_square = frame.shape[0] == frame.shape[1] and sorted(labels) == headings
        if not is_square or frame.select_dtypes(["number", "bool"]).shape != frame.shape:
            return _from_records(frame, (0, 1), duplicates, weight)
        _is_matrix(frame.to_numpy(float), is_array=True)  # It refuses what could be either.
    if sorted(labels) == sorted(headings):
        position = {heading: place for place, heading in enumerate(headings)}
        square = frame.iloc[:, [position[label] for label in labels]]
        # Spreadsheets leave zeros empty.
        matrix = check_finite_array("An adjacency matrix", np.where(square.isna(), 0, square))
        names, _ = without_totals(frame.index.tolist(), np.argwhere(matrix), matrix[matrix != 0])
        return _from_matrix(matrix[: len(names), : len(names)], names, duplicates, weight)
    if ends := named_ends(headings):
        return _from_records(frame, ends, duplicates, weight)
    if labels == list(map(str, range(len(headings)))) and _has_matrix_pattern(frame.to_numpy()):
        return _from_matrix(frame.to_numpy(), frame.columns.tolist(), duplicates, weight)
    first_column = frame.iloc[:, :1].to_numpy(str).ravel().tolist()
    if fault := stray_labels(headings, labels) or stray_labels(headings[1:], first_column):
        raise MaxKCutError(f"In a DataFrame, {fault}")
    raise MaxKCutError(
        "A DataFrame must be an adjacency matrix, with the same labels for its rows and columns, "
        f"or have the columns 'source' and 'target', got the columns {reprlib.repr(headings)}."
    )


def _from_records(
    frame: Any, ends: tuple[int, int], duplicates: str, weight: str | None
) -> EdgeList:
    u, v = (frame.iloc[:, end] for end in ends)
    for label in frame.index[u.isna() | v.isna()][:1]:
        raise MaxKCutError(f"An edge needs two vertices, and row {label!r} lacks one.")
    others = frame.drop(columns=[u.name, v.name]).rename(
        columns=lambda x: {"2": "weight"}.get(str(x), x)
    )
    data = others.to_dict("records") or [None] * len(frame)
    return _from_triples((), zip(u.tolist(), v.tolist(), data, strict=True), duplicates, weight)


def _from_rows(graph: Iterable[Any], duplicates: str, weight: str | None) -> EdgeList:
    is_array = isinstance(graph, np.ndarray)
    if isinstance(graph, np.ndarray) and graph.ndim != 2:
        _check_square(graph.shape)
    rows: Any = np.asarray(graph) if is_array else list(graph)
    if all(isinstance(row, list) and row[i:] == [0] for i, row in enumerate(rows)):
        rows = [[*row, *[0] * (len(rows) - len(row))] for row in rows]  # A lower triangle.
    if _is_matrix(rows, is_array):
        return _from_matrix(rows, range(len(rows)), duplicates, weight)
    triples = []
    for number, row in enumerate(rows.tolist() if isinstance(rows, np.ndarray) else rows, start=1):
        if not _is_row(row) or len(row) not in (2, 3):
            raise MaxKCutError(
                f"An edge must be (u, v) or (u, v, weight), got {reprlib.repr(row)} "
                f"as edge {number}."
            )
        triples.append((*row, None)[:3])
    return _from_triples((), triples, duplicates, weight)


def _is_row(row: object) -> bool:
    return isinstance(row, Sequence | np.ndarray | set | frozenset) and not isinstance(row, str)


def _is_matrix(rows: Any, is_array: bool) -> bool:
    """Tell a matrix from an edge list. Only 2 × 2 and 3 × 3 tables of numbers could be both."""
    if len(rows) == 0 or not _is_row(rows[0]):
        return False
    if len(rows[0]) not in (2, 3):
        return is_array or len(rows) == len(rows[0])
    try:
        table = np.asarray(rows) if len(rows) == len(rows[0]) else None
    except ValueError:
        return False
    if table is None or table.ndim != 2 or table.dtype.kind not in "biuf":
        return False
    if _has_matrix_pattern(table):
        return True
    is_hollow = len(table) == 3 and not table.diagonal().any()
    if is_array or (is_hollow and not isinstance(rows[0], tuple)):
        raise MaxKCutError(
            f"A table of shape {table.shape} could be a matrix or a list of edges. Pass edges as "
            "a list of tuples, or a matrix as scipy.sparse.coo_array(table)."
        )
    return False


def _has_matrix_pattern(table: Any) -> bool:
    """A zero diagonal, and symmetry or an empty triangle."""
    if table.dtype.kind not in "biuf" or table.diagonal().any():
        return False
    return bool((table == table.T).all() or not np.tril(table).any() or not np.triu(table).any())


def _check_square(shape: tuple[int, ...]) -> None:
    if len(shape) != 2 or shape[0] != shape[1]:
        raise MaxKCutError(f"An adjacency matrix must be square, got shape {shape}.")


def _from_matrix(
    table: Any, names: Sequence[Hashable], duplicates: str, weight: str | None
) -> EdgeList:
    matrix = check_finite_array("An adjacency matrix", table)
    _check_square(matrix.shape)
    u, v = np.nonzero(matrix)
    return _from_entries(names, u, v, matrix[u, v], duplicates, weight)


def _from_entries(
    names: Sequence[Hashable], u: Any, v: Any, values: Any, duplicates: str, weight: str | None
) -> EdgeList:
    if weight is not None and weight not in _UNNAMED:
        raise MaxKCutError(f"A matrix has no attribute {weight!r}. Leave weight out.")
    return simple_edges(
        names,
        np.column_stack([u, v]),
        np.ones(len(u)) if weight is None else check_finite_array("An adjacency matrix", values),
        duplicates,
        source="The matrix",
        place=lambda row: f"entry ({names[u[row]]!r}, {names[v[row]]!r})",
    )


def _from_triples(
    vertices: Iterable[Hashable], triples: Iterable[Any], duplicates: str, weight: str | None
) -> EdgeList:
    """``(u, v, data)``, where ``data`` is a weight, a mapping of attributes, or None."""
    position = {vertex: index for index, vertex in enumerate(vertices)}
    ends, values = [], []
    for u, v, data in triples:
        try:
            ends += [position.setdefault(u, len(position)), position.setdefault(v, len(position))]
        except TypeError:
            raise MaxKCutError(f"Vertex names must be hashable, got {u!r} and {v!r}.") from None
        values.append(data)
    names, weights = list(position), np.ones(len(values))
    if weight is not None and values:
        key = _weight_attribute(values, weight)
        for row, data in enumerate(values):
            value = data.get(key, 1.0) if isinstance(data, Mapping) else data
            try:
                if isinstance(value, np.complexfloating):
                    raise TypeError
                weights[row] = 1.0 if data is None else float(value)
            except (TypeError, ValueError, OverflowError):
                u, v = (names[end] for end in ends[2 * row : 2 * row + 2])
                raise MaxKCutError(
                    f"The weight of edge ({u!r}, {v!r}) must be a real number, "
                    f"got {reprlib.repr(value)}."
                ) from None
    return simple_edges(
        names,
        ends,
        weights,
        duplicates,
        place=lambda row: f"edge {row + 1} {(names[ends[2 * row]], names[ends[2 * row + 1]])!r}",
    )


def _weight_attribute(values: list[Any], weight: Hashable) -> Hashable:
    """The attribute that was named, or the one that a file's reader would choose."""
    if not isinstance(weight, Hashable):
        raise MaxKCutError(f"weight must name an edge attribute, got {reprlib.repr(weight)}.")
    is_numeric: dict[Hashable, bool] = {}
    kinds = {kind for kind in set(map(type, values)) if issubclass(kind, Mapping)}
    for data in (data for data in values if type(data) in kinds) if kinds else ():
        if weight in data:
            return weight
        for name in data.keys() - is_numeric.keys():
            is_numeric[name] = isinstance(data[name], Real) and not isinstance(data[name], bool)
    names = sorted(is_numeric, key=str)
    if weight not in _UNNAMED and not kinds and any(data is not None for data in values):
        warnings.warn(
            f"These edges have no attribute {weight!r}, so each one's third value is its weight. "
            "Leave weight out.",
            stacklevel=2,
        )
    elif weight not in _UNNAMED:
        known = reprlib.repr(names) if names else "none"
        raise MaxKCutError(f"No edge has the attribute {weight!r}. They have {known}.")
    chosen, doubtful = choose_weight([(str(name), is_numeric[name]) for name in names])
    if doubtful:
        warnings.warn(
            f"Every edge was given weight 1, but {' or '.join(map(repr, doubtful[:5]))} could hold "
            f"the weights. Choose with weight={doubtful[0]!r}, or pass weight=None to ignore them.",
            stacklevel=2,
        )
    return weight if chosen is None else names[chosen]
