"""Read a labelling from what users hold: a dict, a sequence, groups, or a key of counts."""

import reprlib
import warnings
from collections.abc import Collection, Hashable, Iterator, Mapping, ValuesView
from typing import Any

import numpy as np

from qiskit_maxkcut.model.arrays import IntArray
from qiskit_maxkcut.model.checks import check_integer, is_a
from qiskit_maxkcut.model.encodings import SPARE, Encoding
from qiskit_maxkcut.model.errors import MaxKCutError
from qiskit_maxkcut.model.results import Cut

Vertices = tuple[Hashable, ...]


def by_index(given: Any, vertices: Vertices) -> Any:
    """A pandas Series or DataFrame as ``{vertex: row}``. Anything else comes back as it is.

    Only an index that does not name vertices leaves the rows in the order of ``vertices``.
    """
    if not (is_a(given, "pandas", "Series") or is_a(given, "pandas", "DataFrame")):
        return given
    index, rows, known = given.index.tolist(), given.to_numpy().tolist(), set(vertices)
    is_default = index == list(range(len(vertices)))
    if is_default and set(index) != known:
        return rows
    if known.isdisjoint(index):
        warnings.warn(
            f"The index {reprlib.repr(index)} names none of the vertices {reprlib.repr(vertices)}, "
            "so the values were read by position. Correct the index, or pass .to_numpy().",
            stacklevel=4,
        )
        return rows
    for vertex in given.index[given.index.duplicated()][:1]:
        raise MaxKCutError(f"The index lists vertex {vertex!r} twice. List each vertex once.")
    named = dict(zip(index, rows, strict=True))
    if is_default and [named[vertex] for vertex in vertices] != rows:
        warnings.warn(
            "The index 0, 1, 2, … was read as the names of vertices, which the problem has in the "
            f"order {reprlib.repr(vertices)}. To confirm that, pass a dict of the values by "
            "vertex. To read them by position, pass .to_numpy().",
            stacklevel=4,
        )
    return named


def label_rows(labels: Any, vertices: Vertices, k: int) -> Any:
    """Unchecked rows of labels, whose columns are put in order if they are named by vertex."""
    if is_a(labels, "pandas", "DataFrame") and isinstance(
        columns := by_index(labels.T, vertices), Mapping
    ):
        return np.transpose(_in_order(columns, vertices))
    is_named = isinstance(labels, Mapping | Cut) or is_a(labels, "pandas", "Series")
    return label_array(labels, vertices, k) if is_named else labels


def label_array(labels: Any, vertices: Vertices, k: int) -> IntArray:
    """Checked labels in the order of ``vertices``. See `IntegerGraphProblem.cut`."""
    labels = labels.labels if isinstance(labels, Cut) else by_index(labels, vertices)
    labels = list(labels) if isinstance(labels, Iterator | ValuesView) else labels
    parts = labels.values() if isinstance(labels, Mapping) else labels
    if _is_group(parts) and len(parts) and all(map(_is_group, parts)):
        labels = _from_groups(labels, vertices, k)
    if isinstance(labels, Mapping):
        labels = _in_order(labels, vertices)
    try:
        array = np.asarray(labels)
    except ValueError:  # Labels mixed with groups.
        array = np.empty(0)
    if array.shape != (len(vertices),):
        raise MaxKCutError(
            f"Expected one label for each of {len(vertices)} vertices, or a group of vertices for "
            f"each label, got {reprlib.repr(labels)}."
        )
    if array.dtype.kind not in "biu" or array.min() < 0 or array.max() >= k:
        for vertex, label in zip(vertices, labels, strict=True):
            check_integer(f"The label of vertex {vertex!r}", label, 0, k - 1)
    return array.astype(np.int64)


def _is_group(value: object) -> bool:
    is_single = isinstance(value, str) or getattr(value, "ndim", 1) == 0
    return isinstance(value, Collection) and not is_single


def _in_order(named: Mapping[Hashable, Any], vertices: Vertices) -> list[Any]:
    if missing := [vertex for vertex in vertices if vertex not in named]:
        raise MaxKCutError(f"Every vertex needs a label; {reprlib.repr(missing)} lack one.")
    if len(named) > len(vertices):
        strangers = list(named.keys() - set(vertices))
        raise MaxKCutError(f"{reprlib.repr(strangers)} are not vertices of this graph.")
    return [named[vertex] for vertex in vertices]


def _from_groups(groups: Any, vertices: Vertices, k: int) -> dict[Hashable, Any]:
    """``{label: vertices}``, or groups whose labels count from 0."""
    if isinstance(groups, set | frozenset):  # A set's own order differs from run to run.
        groups = sorted(groups, key=lambda group: sorted(map(repr, group)))
    labels: dict[Hashable, Any] = {}
    for label, group in groups.items() if isinstance(groups, Mapping) else enumerate(groups):
        for vertex in group:
            if not isinstance(vertex, Hashable) or vertex in labels:
                raise MaxKCutError(
                    f"Expected one label for each of {len(vertices)} vertices, or groups that hold "
                    f"each vertex once, and met {reprlib.repr(vertex)} in {reprlib.repr(groups)}."
                )
            labels[vertex] = label
    if len(set(labels.values())) > k:
        raise MaxKCutError(f"A cut at k={k} has at most {k} groups, got {len(groups)}.")
    return labels


def decode_key(
    bitstring: str, vertices: Vertices, k: int, encoding: Encoding
) -> dict[Hashable, int]:
    """The labels in a key of counts. See `IntegerGraphProblem.decode`."""
    m = encoding.width(k)
    num_qubits = m * len(vertices)
    if not isinstance(bitstring, str) or not set(bitstring) <= set("01 "):
        raise MaxKCutError(f"A bitstring must hold 0 and 1, got {reprlib.repr(bitstring)}.")
    wide = [part for part in bitstring.split() if len(part) >= num_qubits]
    if len(wide) > 1:
        raise MaxKCutError(
            f"The key {reprlib.repr(bitstring)} has {len(wide)} registers that could hold "
            "the labels. Pass the one that does, or measure only once."
        )
    bits = (wide[0] if wide else bitstring.replace(" ", ""))[::-1]
    if len(bits) < num_qubits:
        raise MaxKCutError(
            f"{len(vertices)} vertices at k={k} take {num_qubits} bits, "
            f"got {len(bits)}. Measure every label qubit."
        )
    if len(bits) > num_qubits + encoding.most_ancillas(k):
        warnings.warn(
            f"The key has {len(bits)} bits, and only its last {num_qubits} were read as labels. If "
            "a whole device was measured, those are the wrong ones: score_counts(problem, counts, "
            "circuit=...) follows the circuit's layout.",
            stacklevel=3,
        )
    values = np.frombuffer(bits[:num_qubits].encode(), dtype=np.uint8) == ord("1")
    labels = encoding.decode(k, values)
    for i in np.flatnonzero(labels == SPARE)[:1]:
        raise MaxKCutError(
            f"Vertex {vertices[i]!r} holds the spare code "
            f"{int(bits[m * i : m * i + m][::-1], 2)}, and labels run from 0 to "
            f"{k - 1}. Noise does this; score_counts can repair or discard such shots."
        )
    return dict(zip(vertices, labels.tolist(), strict=True))
