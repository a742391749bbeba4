"""A Max-k-Cut instance."""

import reprlib
from collections.abc import Hashable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qiskit_maxkcut.model.arrays import FloatArray, IntArray
from qiskit_maxkcut.model.checks import check_choice, check_integer, check_k
from qiskit_maxkcut.model.convert import to_edge_list
from qiskit_maxkcut.model.edges import DUPLICATE_RULES
from qiskit_maxkcut.model.errors import MaxKCutError
from qiskit_maxkcut.model.files import PathLike
from qiskit_maxkcut.model.mixers import qubits_per_vertex
from qiskit_maxkcut.model.results import Cut

if TYPE_CHECKING:
    import networkx as nx
    from qiskit.quantum_info import SparsePauliOp


class Adjacency(NamedTuple):
    """Compressed rows: vertex v's entries are ``starts[v]:starts[v + 1]``, in edge order."""

    starts: IntArray
    neighbors: IntArray
    weights: FloatArray
    edge_ids: IntArray


class MaxKCutProblem:
    """A weighted graph whose vertices are to take k labels, so that most weight is cut.

    Args:
        graph: A networkx or rustworkx graph, a list of ``(u, v)`` or ``(u, v, weight)``, or a
            dense or sparse adjacency matrix. Vertices keep their names and order. Self-loops are
            dropped with a warning, and a multigraph's parallel edges add.
        k: The number of labels, at least 2.
        duplicates: What to do with a pair listed again. ``"error"`` takes equal weights as one
            edge and refuses unequal ones; ``"sum"`` adds them.
        weight: The edge attribute that holds weights. None ignores the weights of graph objects
            and edge lists.

    Attributes:
        k: The number of labels.
        vertices: The vertex names. Vertex i holds qubits m·i to m·i + m − 1, lowest bit first.
        edges: Shape (num_edges, 2): positions in ``vertices``, the lower first.
        weights: The weight of each edge.

    >>> problem = MaxKCutProblem([("a", "b", 2.0), ("b", "c", -1.0)], k=3)
    >>> problem.cut_value({"a": 0, "b": 1, "c": 1})
    2.0
    >>> problem.decode("000110")
    {'a': 2, 'b': 1, 'c': 0}
    """

    def __init__(
        self, graph: Any, k: int = 3, *, duplicates: str = "error", weight: str | None = "weight"
    ) -> None:
        self.k = check_k(k)
        check_choice("duplicates", duplicates, DUPLICATE_RULES)
        edge_list = to_edge_list(graph, duplicates, weight)
        if not edge_list.vertices:
            raise MaxKCutError("The graph must have at least one vertex, got an empty one.")
        self.vertices = edge_list.vertices
        self.edges = edge_list.edges
        self.weights = edge_list.weights

    @classmethod
    def from_file(
        cls,
        path: PathLike,
        k: int = 3,
        *,
        format: str | None = None,
        duplicates: str = "error",
        **options: Any,
    ) -> "MaxKCutProblem":
        """Read a graph file, telling its format from its content unless ``format`` names it.

        The manual's page on graphs lists the formats and the further ``options``.
        """
        from qiskit_maxkcut.graphs.readers import read_graph

        check_k(k)
        return cls(read_graph(path, format=format, duplicates=duplicates, **options), k)

    @property
    def num_vertices(self) -> int:
        """The number of vertices, isolated ones included."""
        return len(self.vertices)

    @property
    def num_edges(self) -> int:
        """The number of distinct edges."""
        return len(self.edges)

    @property
    def qubits_per_vertex(self) -> int:
        """m = ⌈log₂ k⌉."""
        return qubits_per_vertex(self.k)

    @property
    def num_qubits(self) -> int:
        """The qubits that hold the labels, without ancillas."""
        return self.num_vertices * self.qubits_per_vertex

    @cached_property
    def total_weight(self) -> float:
        """The sum of the weights, with their signs."""
        return float(self.weights.sum())

    @cached_property
    def absolute_weight(self) -> float:
        """The sum of absolute weights, which cut fractions are taken of."""
        return float(np.abs(self.weights).sum())

    @cached_property
    def degrees(self) -> IntArray:
        """The number of edges at each vertex."""
        return np.bincount(self.edges.ravel(), minlength=self.num_vertices)

    @cached_property
    def adjacency(self) -> Adjacency:
        """Each vertex's neighbours, as arrays for compiled code."""
        ends = self.edges.ravel()
        order = np.argsort(ends, kind="stable")
        starts = np.concatenate([[0], np.cumsum(self.degrees)])
        return Adjacency(starts, ends[order ^ 1], self.weights[order // 2], order // 2)

    def fraction_of(self, cut_value: Any) -> Any:
        """Turn cut values into cut fractions, which are 0 for a graph without weight."""
        return cut_value / (self.absolute_weight or 1.0)

    def cut_value(self, labels: Mapping[Hashable, int] | ArrayLike) -> float:
        """The weight cut by ``{vertex: label}``, or by labels in the order of ``vertices``."""
        return float(self.cut_values(self._label_array(labels)))

    def cut_fraction(self, labels: Mapping[Hashable, int] | ArrayLike) -> float:
        """`cut_value` over the sum of absolute weights."""
        return float(self.fraction_of(self.cut_value(labels)))

    def cut_values(self, labels: ArrayLike) -> FloatArray:
        """The weight cut by each row of an array of shape (..., num_vertices), unchecked."""
        rows = np.asarray(labels)
        return (rows[..., self.edges[:, 0]] != rows[..., self.edges[:, 1]]) @ self.weights

    def cut(self, labels: Mapping[Hashable, int] | ArrayLike) -> Cut:
        """Score labels, and return them with their value as a `Cut`."""
        array = self._label_array(labels)
        value = float(self.cut_values(array))
        named = dict(zip(self.vertices, array.tolist(), strict=True))
        return Cut(named, value, self.fraction_of(value))

    def decode(self, bitstring: str) -> dict[Hashable, int]:
        """Turn a key of Qiskit counts, whose last character is qubit 0, into labels.

        Bits left of the label qubits (ancillas) are ignored. If the key holds several registers
        and just one is wide enough for the labels, that one is read.
        """
        if not isinstance(bitstring, str) or not set(bitstring) <= set("01 "):
            raise MaxKCutError(f"A bitstring must hold 0 and 1, got {reprlib.repr(bitstring)}.")
        wide = [part for part in bitstring.split() if len(part) >= self.num_qubits]
        if len(wide) > 1:
            raise MaxKCutError(
                f"The key {reprlib.repr(bitstring)} has {len(wide)} registers that could hold "
                "the labels. Pass the one that does, or measure only once."
            )
        bits = (wide[0] if wide else bitstring.replace(" ", ""))[::-1]
        if len(bits) < self.num_qubits:
            raise MaxKCutError(
                f"{self.num_vertices} vertices at k={self.k} take {self.num_qubits} bits, "
                f"got {len(bits)}. Measure every label qubit."
            )
        m = self.qubits_per_vertex
        labels = {v: int(bits[m * i : m * i + m][::-1], 2) for i, v in enumerate(self.vertices)}
        for vertex, code in labels.items():
            if code >= self.k:
                raise MaxKCutError(
                    f"Vertex {vertex!r} holds the spare code {code}, and labels run from 0 to "
                    f"{self.k - 1}. Noise does this; sample() can repair or discard such shots."
                )
        return labels

    def cut_operator(self) -> "SparsePauliOp":
        """The observable on the label qubits whose expectation is the cut value."""
        from qiskit_maxkcut.circuits.observable import cut_operator

        return cut_operator(self)

    def to_networkx(self) -> "nx.Graph":
        """The graph, with a ``weight`` on each edge."""
        import networkx as nx

        graph = nx.Graph()
        graph.add_nodes_from(self.vertices)
        graph.add_weighted_edges_from(
            (self.vertices[u], self.vertices[v], weight)
            for (u, v), weight in zip(self.edges.tolist(), self.weights.tolist(), strict=True)
        )
        return graph

    def _label_array(self, labels: Any) -> IntArray:
        if isinstance(labels, Mapping):
            missing = [vertex for vertex in self.vertices if vertex not in labels]
            if missing:
                raise MaxKCutError(f"Every vertex needs a label; {reprlib.repr(missing)} lack one.")
            if len(labels) > self.num_vertices:
                strangers = list(labels.keys() - set(self.vertices))
                raise MaxKCutError(f"{reprlib.repr(strangers)} are not vertices of this graph.")
            labels = [labels[vertex] for vertex in self.vertices]
        array = np.asarray(labels)
        if array.shape != (self.num_vertices,):
            raise MaxKCutError(
                f"Expected one label for each of {self.num_vertices} vertices, "
                f"got {reprlib.repr(labels)}."
            )
        if array.dtype.kind not in "biu" or array.min() < 0 or array.max() >= self.k:
            for vertex, label in zip(self.vertices, labels, strict=True):
                check_integer(f"The label of vertex {vertex!r}", label, 0, self.k - 1)
        return array.astype(np.int64)

    def __repr__(self) -> str:
        return f"<MaxKCutProblem: k={self.k}, {self.num_vertices} vertices, {self.num_edges} edges>"
