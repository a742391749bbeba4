"""Turn the graph objects people hold into an `EdgeList`."""

import os
import reprlib
import sys
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from qiskit_maxkcut.model.checks import check_finite_array
from qiskit_maxkcut.model.edges import EdgeList, simple_edges
from qiskit_maxkcut.model.errors import MaxKCutError


def to_edge_list(graph: Any, duplicates: str, weight: str | None) -> EdgeList:
    """Read a networkx or rustworkx graph, an edge list, or a dense or sparse matrix."""
    if isinstance(graph, EdgeList):
        return graph
    if _is_a(graph, "networkx", "Graph"):
        rule = "sum" if graph.is_multigraph() else duplicates
        return _from_triples(graph.nodes, graph.edges(data=True), rule, weight)
    if _is_a(graph, "rustworkx", "PyGraph") or _is_a(graph, "rustworkx", "PyDiGraph"):
        return _from_rustworkx(graph, duplicates, weight)
    if _is_a(graph, "scipy.sparse", "sparray") or _is_a(graph, "scipy.sparse", "spmatrix"):
        _check_square(graph.shape)
        entries = graph.tocoo(copy=True)
        entries.sum_duplicates()
        entries.eliminate_zeros()
        return _from_entries(graph.shape[0], entries.row, entries.col, entries.data, duplicates)
    if isinstance(graph, str | bytes | os.PathLike):
        raise MaxKCutError(
            f"graph must be a graph, an edge list or a matrix, got {reprlib.repr(graph)}. "
            "Use MaxKCutProblem.from_file for a file, or named_graph for a name."
        )
    if isinstance(graph, Mapping) or _is_a(graph, "pandas", "DataFrame"):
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


def _is_a(value: object, module: str, name: str) -> bool:
    # A library that was never imported cannot have made the value, so none is imported here.
    return module in sys.modules and isinstance(value, getattr(sys.modules[module], name))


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


def _from_rows(graph: Iterable[Any], duplicates: str, weight: str | None) -> EdgeList:
    is_array = isinstance(graph, np.ndarray)
    if isinstance(graph, np.ndarray) and graph.ndim != 2:
        _check_square(graph.shape)
    rows: Any = np.asarray(graph) if is_array else list(graph)
    if _is_matrix(rows, is_array):
        matrix = check_finite_array("An adjacency matrix", rows)
        _check_square(matrix.shape)
        u, v = np.nonzero(matrix)
        return _from_entries(len(matrix), u, v, matrix[u, v], duplicates)
    triples = []
    for number, row in enumerate(rows.tolist() if is_array else rows, start=1):
        if not _is_row(row) or len(row) not in (2, 3):
            raise MaxKCutError(
                f"An edge must be (u, v) or (u, v, weight), got {reprlib.repr(row)} "
                f"as edge {number}."
            )
        triples.append((*row, 1.0)[:3])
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
    if not table.diagonal().any() and ((table == table.T).all() or not np.tril(table).any()):
        return True
    if is_array:
        raise MaxKCutError(
            f"An array of shape {table.shape} could be a matrix or a list of edges. For edges "
            "pass array.tolist(); for a matrix make it symmetric with a zero diagonal."
        )
    return False


def _check_square(shape: tuple[int, ...]) -> None:
    if len(shape) != 2 or shape[0] != shape[1]:
        raise MaxKCutError(f"An adjacency matrix must be square, got shape {shape}.")


def _from_entries(size: int, u: Any, v: Any, values: Any, duplicates: str) -> EdgeList:
    return simple_edges(
        range(size),
        np.column_stack([u, v]),
        check_finite_array("An adjacency matrix", values),
        duplicates,
        source="The matrix",
        place=lambda row: f"entry ({u[row]}, {v[row]})",
    )


def _from_triples(
    vertices: Iterable[Hashable], triples: Iterable[Any], duplicates: str, weight: str | None
) -> EdgeList:
    position = {vertex: index for index, vertex in enumerate(vertices)}
    ends, weights = [], []
    for u, v, data in triples:
        try:
            ends += [position.setdefault(u, len(position)), position.setdefault(v, len(position))]
        except TypeError:
            raise MaxKCutError(f"Vertex names must be hashable, got {u!r} and {v!r}.") from None
        value = data.get(weight, 1.0) if isinstance(data, Mapping) else data
        try:
            if np.iscomplexobj(value) if isinstance(value, np.generic) else False:
                raise TypeError
            weights.append(1.0 if data is None or weight is None else float(value))
        except (TypeError, ValueError, OverflowError):
            raise MaxKCutError(
                f"The weight of edge ({u!r}, {v!r}) must be a real number, "
                f"got {reprlib.repr(value)}."
            ) from None
    names = list(position)
    return simple_edges(
        names,
        ends,
        weights,
        duplicates,
        place=lambda row: (
            f"edge {row + 1} ({names[ends[2 * row]]!r}, {names[ends[2 * row + 1]]!r})"
        ),
    )
