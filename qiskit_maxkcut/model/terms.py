"""Turn the scores, bonuses and initial states that users give into checked arrays."""

import reprlib
from collections.abc import Hashable, Mapping
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from qiskit_maxkcut.model.arrays import ComplexArray, FloatArray
from qiskit_maxkcut.model.checks import check_finite_array
from qiskit_maxkcut.model.edges import EdgeList
from qiskit_maxkcut.model.errors import MaxKCutError
from qiskit_maxkcut.model.labels import by_index
from qiskit_maxkcut.model.memory import require_memory

Array = TypeVar("Array", bound=NDArray[Any])


def label_matrix(name: str, given: Any, k: int) -> FloatArray:
    """A real k × k matrix, from such a matrix or from a function of two labels."""
    if callable(given):
        require_memory(64 * k * k, f"{name} at k={k}", "Use fewer labels.")
        given = [[given(a, b) for b in range(k)] for a in range(k)]
    matrix = check_finite_array(name, given)
    if matrix.shape != (k, k):
        raise MaxKCutError(
            f"{name} must be a {k} × {k} matrix or a function of two labels, "
            f"got shape {matrix.shape}."
        )
    return matrix


def symmetric_matrix(name: str, given: Any, k: int, remedy: str = "") -> FloatArray:
    """A `label_matrix` that serves edges in either direction."""
    matrix = label_matrix(name, given, k)
    gaps = np.abs(matrix - matrix.T)
    if gaps.max() > 1e-12 * np.abs(matrix).max():
        a, b = np.unravel_index(gaps.argmax(), gaps.shape)
        raise MaxKCutError(
            f"{name} must be symmetric, since edges have no direction, but {name}[{a}, {b}] is "
            f"{matrix[a, b]} and {name}[{b}, {a}] is {matrix[b, a]}. "
            f"Use ({name} + {name}.T) / 2{remedy}."
        )
    return matrix / 2 + matrix.T / 2


def edge_scores(score: Any, graph: EdgeList, k: int) -> FloatArray:
    """Shape (1, k, k) if all edges score alike, else (edges, k, k), with rows for the lower end."""
    if not isinstance(score, Mapping):
        remedy = ", or give each edge its own as {(u, v): matrix}"
        return _frozen(symmetric_matrix("score", score, k, remedy)[None])
    require_tables(len(graph.edges), k)
    names = [(graph.vertices[u], graph.vertices[v]) for u, v in graph.edges.tolist()]
    places = {(u, v): (edge, False) for edge, (u, v) in enumerate(names)}
    places |= {(v, u): (edge, True) for edge, (u, v) in enumerate(names)}
    tables, is_given = np.zeros((max(1, len(names)), k, k)), np.zeros(len(names), dtype=bool)
    for pair, given in score.items():
        if pair not in places:
            raise MaxKCutError(f"score has the key {reprlib.repr(pair)}, which is not an edge.")
        edge, is_reversed = places[pair]
        table = label_matrix(f"score[{pair!r}]", given, k)
        table = table.T if is_reversed else table
        if is_given[edge] and not np.array_equal(table, tables[edge]):
            raise MaxKCutError(
                f"score has {pair!r} in both directions, and one matrix is not the other's "
                "transpose. Give each edge once."
            )
        tables[edge], is_given[edge] = table, True
    if not is_given.all():
        missing = [names[edge] for edge in np.flatnonzero(~is_given)]
        raise MaxKCutError(
            f"score needs a matrix for every edge; {reprlib.repr(missing)} lack one."
        )
    return _frozen(tables[:1] if (tables == tables[0]).all() else tables)


def vertex_bonuses(bonus: Any, vertices: tuple[Hashable, ...], k: int) -> FloatArray | None:
    """Shape (vertices, k), or None if there is no bonus."""
    if bonus is None:
        return None
    require_rows("bonus", len(vertices), k)
    rows = _vertex_rows("bonus", bonus, vertices, np.zeros(k))
    return _frozen(rows) if rows.any() else None


def vertex_states(given: Any, vertices: tuple[Hashable, ...], k: int) -> ComplexArray | None:
    """Shape (vertices, k) with rows of norm one, or None if none was given."""
    if given is None:
        return None
    require_rows("initial_state", len(vertices), k)
    rows = _vertex_rows("initial_state", given, vertices, np.ones(k, dtype=complex))
    largest = np.abs(rows).max(axis=1, keepdims=True)
    if not largest.all():
        raise MaxKCutError(
            "initial_state needs an amplitude that is not 0 in every row, got all zeros for "
            f"vertex {vertices[int(largest.argmin())]!r}."
        )
    rows /= largest
    return _frozen(rows / np.linalg.norm(rows, axis=1, keepdims=True))


def unit_state(name: str, given: Any, k: int) -> ComplexArray:
    """One vertex's k amplitudes, scaled to norm one."""
    state = check_finite_array(name, given, allow_complex=True)
    if state.shape != (k,):
        raise MaxKCutError(f"{name} must hold {k} amplitudes, got shape {state.shape}.")
    if not state.any():
        raise MaxKCutError(f"{name} must have amplitudes that are not all 0, so its norm is not 0.")
    # Scaling a state again would change its last digits, and a recipe must give the same gate.
    if np.abs(state).max() > 2 or abs(np.linalg.norm(state) - 1) > 1e-14:
        state /= np.abs(state).max()
        state /= np.linalg.norm(state)
    return _frozen(state)


def require_tables(count: int, k: int) -> None:
    """Refuse a k × k table for each of ``count`` edges, unless they and two copies fit."""
    what = f"A table of {k} × {k} labels for each of {count} edges"
    require_memory(24 * count * k * k, what, "Use fewer labels.")


def require_rows(name: str, count: int, k: int) -> None:
    """Refuse k numbers for each of ``count`` vertices, unless they and a few copies fit."""
    require_memory(64 * count * k, f"{name} for {count} vertices at k={k}", "Use fewer labels.")


def _vertex_rows(name: str, given: Any, vertices: tuple[Hashable, ...], default: Array) -> Array:
    """A row for each vertex, from such rows, from one row for all, or from ``{vertex: row}``."""
    k, allow_complex = len(default), np.iscomplexobj(default)
    rows: Any = np.tile(default, (len(vertices), 1))
    # A Series of numbers is one row, indexed by label.
    if getattr(given, "ndim", 0) == 2 or getattr(given, "dtype", None) == np.dtype(object):
        given = by_index(given, vertices)
    if not isinstance(given, Mapping):
        array = check_finite_array(name, given, allow_complex=allow_complex)
        if array.shape not in ((k,), rows.shape):
            raise MaxKCutError(
                f"{name} must have a row of {k} numbers for each of {len(vertices)} vertices, or "
                f"be one such row, or {{vertex: row}}; got shape {array.shape}."
            )
        rows[:] = array
        return rows
    position = {vertex: index for index, vertex in enumerate(vertices)}
    for vertex, values in given.items():
        if vertex not in position:
            raise MaxKCutError(f"{name} has the key {reprlib.repr(vertex)}, which is no vertex.")
        row = check_finite_array(f"{name}[{vertex!r}]", values, allow_complex=allow_complex)
        if row.shape != (k,):
            raise MaxKCutError(f"{name}[{vertex!r}] must hold {k} numbers, got shape {row.shape}.")
        rows[position[vertex]] = row
    return rows


def _frozen(array: Array) -> Array:
    array.flags.writeable = False
    return array
