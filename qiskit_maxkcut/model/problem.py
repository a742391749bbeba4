"""Problems: labels on a graph's vertices under any score, and Max-k-Cut as the main case."""

import copy
import numbers
import reprlib
from collections.abc import Hashable, Iterable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from qiskit_maxkcut.model.arrays import FloatArray, IntArray
from qiskit_maxkcut.model.checks import check_choice, check_instance, check_k
from qiskit_maxkcut.model.convert import to_edge_list
from qiskit_maxkcut.model.edges import DUPLICATE_RULES, EdgeList
from qiskit_maxkcut.model.encodings import Encoding, get_encoding
from qiskit_maxkcut.model.errors import MaxKCutError
from qiskit_maxkcut.model.files import PathLike
from qiskit_maxkcut.model.labels import decode_key, label_array, label_rows
from qiskit_maxkcut.model.memory import require_memory
from qiskit_maxkcut.model.results import Cut
from qiskit_maxkcut.model.symmetry import Symmetry, symmetry_of
from qiskit_maxkcut.model.terms import edge_scores, require_rows, vertex_bonuses, vertex_states

if TYPE_CHECKING:
    import networkx as nx
    from qiskit.quantum_info import SparseObservable, SparsePauliOp

Labels = Cut | Mapping[Any, Any] | Iterable[Any] | ArrayLike
_OWN_OPTIONS = ("score", "bonus", "initial_state", "label_encoding")


class Adjacency(NamedTuple):
    """Compressed rows: vertex v's entries are ``starts[v]:starts[v + 1]``, in edge order."""

    starts: IntArray
    neighbors: IntArray
    weights: FloatArray
    edge_ids: IntArray


class IntegerGraphProblem:
    """Label each vertex 0 to k − 1 to maximise ``Σ w_uv·score[x_u, x_v] + Σ bonus[v][x_v]``.

    Results call that sum ``cut_value``. Divided by `scale`, it is their ``cut_fraction``.

    Args:
        graph: As for `MaxKCutProblem`.
        k: The number of labels, at least 2.
        score: One symmetric k × k matrix for all edges, or ``{(u, v): matrix}`` for every edge,
            with rows for u. A function of two labels may stand for a matrix.
        bonus: ``{vertex: k values}``, where a vertex left out gets zeros, or a row for each vertex.
        initial_state: A row of k amplitudes for each vertex, or one row for all, or
            ``{vertex: row}``. Rows are scaled to norm one. By default the uniform state.
        label_encoding: How a label is held on qubits: ``"binary"`` or ``"one-hot"``.
        duplicates: As for `MaxKCutProblem`.
        weight: As for `MaxKCutProblem`.

    Attributes:
        k: The number of labels.
        vertices: The vertex names. Vertex i holds qubits m·i to m·i + m − 1, with m given by
            `qubits_per_vertex`.
        edges: Shape (num_edges, 2): positions in ``vertices``, the lower first.
        weights: The weight of each edge.
        scores: Shape (1, k, k), or (num_edges, k, k) with rows for each edge's lower end.
        bonuses: Shape (num_vertices, k), or None if there is no bonus.
        initial_state: Shape (num_vertices, k), or None for the uniform state.
        label_encoding: The name of the encoding.
        start: The `Cut` that `warm_started` was given, or None.

    >>> distance = lambda a, b: abs(a - b)
    >>> apart = IntegerGraphProblem([("a", "b")], 3, score=distance, bonus={"a": [0, 0, 5]})
    >>> apart.cut_value({"a": 2, "b": 0})
    7.0
    """

    k: int
    vertices: tuple[Hashable, ...]
    edges: IntArray
    weights: FloatArray

    def __init__(
        self,
        graph: Any,
        k: int = 3,
        *,
        score: Any,
        bonus: Any = None,
        initial_state: Any = None,
        label_encoding: str = "binary",
        duplicates: str = "error",
        weight: str | None = "weight",
    ) -> None:
        edge_list = self._set_up(graph, k, initial_state, label_encoding, duplicates, weight)
        self.scores = edge_scores(score, edge_list, self.k)
        self.bonuses = vertex_bonuses(bonus, self.vertices, self.k)
        with np.errstate(over="ignore"):
            if not np.isfinite(self.scale):
                raise MaxKCutError("The scores and bonuses overflow when added. Scale them down.")

    def _set_up(
        self, graph: Any, k: int, state: Any, encoding: str, duplicates: str, weight: str | None
    ) -> EdgeList:
        self.k = check_k(k)
        self.label_encoding = get_encoding(encoding).name
        check_choice("duplicates", duplicates, DUPLICATE_RULES)
        edge_list = to_edge_list(graph, duplicates, weight)
        if not edge_list.vertices:
            raise MaxKCutError("The graph must have at least one vertex, got an empty one.")
        self.vertices = edge_list.vertices
        self.edges = edge_list.edges
        self.weights = edge_list.weights
        self.initial_state = vertex_states(state, self.vertices, self.k)
        self.start: Cut | None = None
        return edge_list

    @classmethod
    def from_file(
        cls,
        path: PathLike,
        k: int = 3,
        *,
        format: str | None = None,
        duplicates: str = "error",
        sort_vertices: bool = False,
        **options: Any,
    ) -> Self:
        """Read a graph file, telling its format from its content unless ``format`` names it.

        Args:
            path: The file.
            k: The number of labels.
            format: The name of its format.
            duplicates: As for `MaxKCutProblem`.
            sort_vertices: Order the vertices, and so the qubits, by name and not as the file does.
            options: The readers' further options, which the manual's page on graphs lists, and
                the class's own, such as ``label_encoding``.

        Returns:
            The problem.
        """
        from qiskit_maxkcut.graphs.readers import read_graph

        check_k(k)
        own = {name: options.pop(name) for name in _OWN_OPTIONS if name in options}
        graph = read_graph(path, format=format, duplicates=duplicates, **options)
        return cls(graph.sorted() if sort_vertices else graph, k, **own)

    def warm_started(self, labels: Labels, confidence: float = 0.7) -> Self:
        """A copy in which each vertex starts near a label that you give.

        The Grover mixer then rotates each vertex about its own initial state.

        Args:
            labels: A solver's `Cut`, or anything else that `cut` takes.
            confidence: The probability of that label. The other labels share the rest equally.

        Returns:
            The new problem. Its ``start`` is the cut of ``labels``.

        >>> warm = MaxKCutProblem([("a", "b")], k=3).warm_started({"a": 0, "b": 2}, 0.8)
        >>> (abs(warm.initial_state[1]) ** 2).round(2).tolist(), warm.start.cut_value
        ([0.1, 0.1, 0.8], 1.0)
        """
        is_number = isinstance(confidence, numbers.Real) and not isinstance(confidence, bool)
        if not is_number or not 0 <= confidence <= 1:
            got = reprlib.repr(confidence)
            raise MaxKCutError(f"confidence must be a probability from 0 to 1, got {got}.")
        array = label_array(labels, self.vertices, self.k)
        require_rows("A warm start", self.num_vertices, self.k)
        rest = (1 - confidence) / (self.k - 1)
        chances = np.where(array[:, None] == np.arange(self.k), confidence, rest)
        warm = copy.copy(self)
        warm.initial_state = vertex_states(np.sqrt(chances), self.vertices, self.k)
        warm.start = self.cut(array)
        return warm

    def encoded(self, label_encoding: str) -> Self:
        """A copy whose circuits hold their labels in another encoding."""
        other = copy.copy(self)
        other.label_encoding = get_encoding(label_encoding).name
        return other

    @property
    def encoding(self) -> Encoding:
        """The encoding that ``label_encoding`` names."""
        return get_encoding(self.label_encoding)

    @property
    def separator_scores(self) -> FloatArray:
        """``scores``, less any constant that circuits leave out of their global phase."""
        return self.scores

    @property
    def symmetry(self) -> Symmetry:
        """The relabellings that leave the scores, bonuses and initial state unchanged."""
        on_edges = symmetry_of(self.k, self.scores, self.bonuses)
        return on_edges & symmetry_of(self.k, vectors=self.initial_state)

    @property
    def scale(self) -> float:
        """What fractions are taken of: the largest size of each term, added up over all terms."""
        largest = np.abs(self.weights) * np.abs(self.scores).max(axis=(1, 2))
        bonuses = 0 if self.bonuses is None else np.abs(self.bonuses).max(axis=1).sum()
        return float(largest.sum() + bonuses)

    @property
    def random_value(self) -> float:
        """The mean cut value of labels drawn uniformly at random."""
        bonuses = 0 if self.bonuses is None else self.bonuses.mean(axis=1).sum()
        return float((self.weights * self.scores.mean(axis=(1, 2))).sum() + bonuses)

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
        """m: ⌈log₂ k⌉ in the binary encoding, and k in the one-hot one."""
        return self.encoding.width(self.k)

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
        return cut_value / (self.scale or 1.0)

    def cut_value(self, labels: Labels) -> float:
        """The objective at these labels, in any form that `cut` takes."""
        return float(self.cut_values(label_array(labels, self.vertices, self.k)))

    def cut_fraction(self, labels: Labels) -> float:
        """`cut_value` over `scale`, which for a cut is the sum of absolute weights."""
        return float(self.fraction_of(self.cut_value(labels)))

    def cut_values(self, labels: ArrayLike) -> FloatArray:
        """The objective at each row of an array of shape (..., num_vertices), unchecked."""
        rows = np.asarray(label_rows(labels, self.vertices, self.k))
        tables = np.arange(self.num_edges) if len(self.scores) > 1 else 0
        values = self.scores[tables, rows[..., self.edges[:, 0]], rows[..., self.edges[:, 1]]]
        if self.bonuses is None:
            return values @ self.weights
        return values @ self.weights + self.bonuses[np.arange(self.num_vertices), rows].sum(-1)

    def cut(self, labels: Labels) -> Cut:
        """Score labels, and return them with their value as a `Cut`.

        They may be ``{vertex: label}``, a pandas Series indexed by vertex, a sequence in the order
        of ``vertices``, or groups of vertices: ``[{"a", "c"}, {"b"}]`` or ``{label: vertices}``.
        """
        array = label_array(labels, self.vertices, self.k)
        value = float(self.cut_values(array))
        named = dict(zip(self.vertices, array.tolist(), strict=True))
        return Cut(named, value, self.fraction_of(value))

    def decode(self, bitstring: str) -> dict[Hashable, int]:
        """Turn a key of Qiskit counts, whose last character is qubit 0, into labels.

        Ancillas, left of the label qubits, are ignored, and any further bits draw a warning. If
        the key holds several registers and just one is wide enough for the labels, that is read.
        """
        return decode_key(bitstring, self.vertices, self.k, self.encoding)

    def cut_operator(self) -> "SparsePauliOp | SparseObservable":
        """The observable on the label qubits whose expectation is the cut value."""
        from qiskit_maxkcut.circuits.observable import cut_operator

        return cut_operator(self)

    def to_networkx(self) -> "nx.Graph":
        """The graph, with a ``weight`` on each edge."""
        import networkx as nx

        graph = nx.Graph()
        graph.add_nodes_from(self.vertices)
        for (u, v), weight in zip(self.edges.tolist(), self.weights.tolist(), strict=True):
            graph.add_edge(self.vertices[u], self.vertices[v], weight=weight)
        return graph

    def __repr__(self) -> str:
        size = f"k={self.k}, {self.num_vertices} vertices, {self.num_edges} edges"
        return f"<{type(self).__name__}: {size}>"


class MaxKCutProblem(IntegerGraphProblem):
    """A weighted graph whose vertices are to take k labels, so that most weight is cut.

    This is the `IntegerGraphProblem` that scores 1 where an edge's labels differ, and it has the
    same attributes and methods.

    Args:
        graph: A networkx or rustworkx graph, an edge view such as ``G.edges``, a list of ``(u, v)``
            or ``(u, v, weight)``, a pandas DataFrame, or a dense or sparse adjacency matrix.
            Vertices keep their names and order. Self-loops are dropped with a warning, and a
            multigraph's parallel edges add.
        k: The number of labels, at least 2.
        duplicates: What to do with a pair listed again. ``"error"`` takes equal weights as one
            edge and refuses unequal ones; ``"sum"`` adds them.
        weight: The edge attribute that holds weights. By default a usual name, such as weight or
            value. None makes every weight 1.
        initial_state: As for `IntegerGraphProblem`.
        label_encoding: As for `IntegerGraphProblem`.

    >>> problem = MaxKCutProblem([("a", "b", 2.0), ("b", "c", -1.0)], k=3)
    >>> problem.cut_value({"a": 0, "b": 1, "c": 1})
    2.0
    >>> problem.decode("000110")
    {'a': 2, 'b': 1, 'c': 0}
    """

    def __init__(
        self,
        graph: Any,
        k: int = 3,
        *,
        duplicates: str = "error",
        weight: str | None = "weight",
        initial_state: Any = None,
        label_encoding: str = "binary",
    ) -> None:
        self._set_up(graph, k, initial_state, label_encoding, duplicates, weight)
        self.bonuses = None

    @cached_property
    def scores(self) -> FloatArray:  # type: ignore[override]
        """Shape (1, k, k): 1 where the labels differ."""
        require_memory(16 * self.k**2, f"The table of scores at k={self.k}", "Use fewer labels.")
        return 1 - np.eye(self.k)[None]

    @property
    def separator_scores(self) -> FloatArray:
        return self.scores - 1

    @property
    def scale(self) -> float:
        return self.absolute_weight

    @property
    def symmetry(self) -> Symmetry:
        return symmetry_of(self.k, vectors=self.initial_state)

    @property
    def random_value(self) -> float:
        return self.total_weight * (1 - 1 / self.k)

    def cut_values(self, labels: ArrayLike) -> FloatArray:
        rows = np.asarray(label_rows(labels, self.vertices, self.k))
        is_cut = rows[..., self.edges[:, 0]] != rows[..., self.edges[:, 1]]
        return is_cut.astype(float) @ self.weights


def check_problem(problem: object) -> IntegerGraphProblem:
    """Return ``problem`` if it is a problem of either kind."""
    if isinstance(problem, IntegerGraphProblem):
        return problem
    return check_instance("problem", problem, MaxKCutProblem)


def check_cut_problem(problem: object, what: str) -> MaxKCutProblem:
    """Return ``problem`` if it is a cut, for ``what`` works only on those."""
    if not isinstance(check_problem(problem), MaxKCutProblem):
        raise MaxKCutError(
            f"{what} is only for cuts, so it needs a MaxKCutProblem, got an IntegerGraphProblem. "
            "anneal, MaxKCutEstimator, tune_angles and the circuits take any score."
        )
    return check_instance("problem", problem, MaxKCutProblem)
