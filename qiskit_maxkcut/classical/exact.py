"""The best cut of a small graph, proven by integer programming."""

import math
import time
from dataclasses import dataclass
from itertools import chain, combinations

import networkx as nx
import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint

from qiskit_maxkcut.classical.milp import solve_program
from qiskit_maxkcut.model.arrays import IntArray
from qiskit_maxkcut.model.checks import check_positive
from qiskit_maxkcut.model.errors import MaxKCutError
from qiskit_maxkcut.model.memory import require_memory
from qiskit_maxkcut.model.problem import MaxKCutProblem, check_cut_problem
from qiskit_maxkcut.model.progress import ticking
from qiskit_maxkcut.model.results import Cut

# The share of the absolute weight within which floating-point arithmetic proves a cut optimal.
_RESOLUTION = 1e-9
# Past this many entries, rows for cliques slow the solver more than they help.
_MOST_CLIQUE_ENTRIES = 30_000
_BYTES_PER_CONSTRAINT = 5000


@dataclass(frozen=True)
class ExactCut(Cut):
    """The best cut that integer programming found, and what it proved.

    Attributes:
        optimal: Whether the cut is proven optimal. False only with ``allow_unproven=True``.
        upper_bound: A cut value that no labelling exceeds; ``cut_value`` if ``optimal``.
    """

    optimal: bool
    upper_bound: float


def exact_cut(
    problem: MaxKCutProblem, *, seconds: float | None = 60.0, allow_unproven: bool = False
) -> ExactCut:
    """Find a best cut, and prove that none is better by more than 1e-9 of the absolute weight.

    Args:
        problem: The graph and k. Weights may have either sign.
        seconds: The time limit, or None for no limit. If it runs out, a short anneal of about a
            second comes on top, and the better of the two cuts is kept.
        allow_unproven: If time runs out, return the best cut found, with ``optimal`` False.

    Returns:
        The cut, whether it is proven optimal, and a bound on every cut.

    Raises:
        MaxKCutError: If there is no proof in time, unless ``allow_unproven``.

    >>> exact_cut(MaxKCutProblem(nx.petersen_graph(), k=2))
    ExactCut(cut_value=12.0, cut_fraction=0.8, optimal=True, upper_bound=12.0)
    """
    check_cut_problem(problem, "exact_cut")
    limit = math.inf if seconds is None else check_positive("seconds", seconds)
    deadline = time.monotonic() + limit
    graph = nx.Graph()
    graph.add_weighted_edges_from(
        (u, v, weight)
        for (u, v), weight in zip(problem.edges.tolist(), problem.weights.tolist(), strict=True)
        if weight != 0
    )
    peeled = _peel(graph, problem.k)

    # Components are independent. Small ones go first, so that a hard one cannot starve them.
    labels = np.zeros(problem.num_vertices, np.int64)
    gap = 0.0
    with ticking("Integer program", limit):
        for component in sorted(nx.connected_components(graph), key=len):
            order = _dense_first(graph, component)
            part = nx.relabel_nodes(graph.subgraph(order), {v: i for i, v in enumerate(order)})
            labels[order], shortfall = _solve(part, min(problem.k, len(order)), deadline)
            gap += shortfall
    for vertex, neighbors in reversed(peeled):
        labels[vertex] = min(set(range(len(neighbors) + 1)) - set(labels[neighbors].tolist()))

    cut = problem.cut(labels)
    bound, resolution = cut.cut_value + gap, _RESOLUTION * problem.absolute_weight
    if gap > resolution:
        # A solver that ran out of time may have found little; a heuristic may even meet its bound.
        from qiskit_maxkcut.classical.anneal import short_anneal
        from qiskit_maxkcut.classical.dsatur import dsatur

        cut = max(cut, dsatur(problem), short_anneal(problem), key=lambda found: found.cut_value)
    optimal = bound - cut.cut_value <= resolution
    if not (optimal or allow_unproven):
        within = "" if seconds is None else f" within {limit:g} s"
        raise MaxKCutError(
            f"No cut was proven optimal{within}: the optimum lies between {cut.cut_value:.10g} "
            f"and {bound:.10g}. Allow more seconds, pass allow_unproven=True to take the best "
            "cut found, or use anneal."
        )
    return ExactCut(
        cut.labels, cut.cut_value, cut.cut_fraction, optimal, cut.cut_value if optimal else bound
    )


def _peel(graph: nx.Graph, k: int) -> list[tuple[int, list[int]]]:
    """Remove vertices with fewer than k edges, all positive: a label is always left for them."""
    peeled, waiting = [], list(graph)
    while waiting:
        vertex = waiting.pop()
        if vertex not in graph or len(graph[vertex]) >= k:
            continue
        if all(edge["weight"] > 0 for edge in graph[vertex].values()):
            peeled.append((vertex, list(graph[vertex])))
            waiting.extend(graph[vertex])
            graph.remove_node(vertex)
    return peeled


def _dense_first(graph: nx.Graph, component: set[int]) -> list[int]:
    """Breadth first from the busiest vertex, so that breaking the symmetry tells the most."""

    def busiest_first(vertices: set[int]) -> list[int]:
        return sorted(vertices, key=lambda v: (-len(graph[v]), v))

    root = busiest_first(component)[0]
    return [root, *(v for _, v in nx.bfs_edges(graph, root, sort_neighbors=busiest_first))]


def _solve(graph: nx.Graph, k: int, deadline: float) -> tuple[IntArray, float]:
    """Labels for vertices 0 to n − 1, and the most by which any other cut can beat theirs."""
    size, edges = len(graph), np.array(graph.edges)
    weights = np.array([weight for _, _, weight in graph.edges(data="weight")])
    labels = np.zeros(size, np.int64)
    least_uncut = weights[weights < 0].sum()
    if (weights > 0).any() and time.monotonic() < deadline:
        require_memory(
            _BYTES_PER_CONSTRAINT * k * (len(edges) + size),
            f"An exact cut of {size} vertices and {len(edges)} edges",
            "Use anneal for a good cut, and frieze_jerrum for a bound.",
        )
        # Variables: whether each vertex has each label, then whether each edge is uncut.
        has = np.arange(size * k).reshape(size, k)
        uncut = has.size + np.arange(len(edges))
        # Labels can be renamed in order of first use, so vertex i needs none above i.
        upper = np.concatenate([np.tri(size, k).ravel(), np.ones(len(edges))])
        rows = _label_rows(has, uncut, edges, weights > 0) + _clique_rows(graph, uncut, k)
        # The solver's tolerances are absolute, so the weights are brought well above them.
        unit = 2.0 ** (math.frexp(np.abs(weights).max())[1] - 20)
        program = {
            "c": np.concatenate([np.zeros(has.size), weights / unit]),
            "integrality": np.arange(len(upper)) < has.size,
            "bounds": Bounds(0, upper),
            "constraints": [_constraint(len(upper), *row) for row in rows],
        }
        result = solve_program(program, deadline - time.monotonic())
        if result.x is not None:
            labels = result.x[has].argmax(axis=1)
            least_uncut = max(least_uncut, unit * result.mip_dual_bound)
    # The value comes from the labels and not from the solver, whose variables are inexact.
    found_uncut = weights[labels[edges[:, 0]] == labels[edges[:, 1]]].sum()
    return labels, max(float(found_uncut - least_uncut), 0.0)


# Each line of variables, times the coefficients, must sum to between the two limits.
_Rows = tuple[ArrayLike, ArrayLike, float, float]


def _label_rows(
    has: IntArray, uncut: IntArray, edges: IntArray, positive: NDArray[np.bool]
) -> list[_Rows]:
    """One label a vertex, and edges that are uncut when labels match."""
    triples = np.stack(np.broadcast_arrays(uncut[:, None], *has[edges.T]), axis=-1)
    return [
        (has, 1, 1, 1),
        (triples[positive].reshape(-1, 3), (-1, 1, 1), -np.inf, 1),
        (triples[~positive].reshape(-1, 3), (1, 1, -1), -np.inf, 1),
        (triples[~positive].reshape(-1, 3), (1, -1, 1), -np.inf, 1),
    ]


def _clique_rows(graph: nx.Graph, uncut: IntArray, k: int) -> list[_Rows]:
    """Facts about cliques that the linear relaxation would otherwise miss."""
    variable = {frozenset(edge): index for edge, index in zip(graph.edges, uncut, strict=True)}
    cliques: dict[int, list[list[int]]] = {}
    triangles = (
        (u, v, w) for u, v in graph.edges for w in nx.common_neighbors(graph, u, v) if w > max(u, v)
    )
    entries = 0
    for clique in chain(triangles, (c for c in nx.find_cliques(graph) if len(c) > 3)):
        pairs = [variable[frozenset(pair)] for pair in combinations(clique, 2)]
        cliques.setdefault(len(clique), []).append(pairs)
        entries += len(pairs)
        if entries > _MOST_CLIQUE_ENTRIES:
            break
    rows: list[_Rows] = []
    for size, lines in cliques.items():
        if size > k:
            # Equal parts leave the fewest edges uncut (Turán).
            each, larger = divmod(size, k)
            rows.append((lines, 1, k * math.comb(each, 2) + larger * each, np.inf))
        if size == 3:
            # If two sides of a triangle are uncut, so is the third.
            rows += [(lines, signs, -np.inf, 1) for signs in 1 - 2 * np.eye(3)]
    return rows


def _constraint(
    width: int, variables: ArrayLike, coefficients: ArrayLike, low: float, high: float
) -> LinearConstraint:
    columns = np.asarray(variables)
    values = np.broadcast_to(np.asarray(coefficients, float), columns.shape).flatten()
    starts = columns.shape[1] * np.arange(len(columns) + 1)
    matrix = sparse.csr_array((values, columns.ravel(), starts), shape=(len(columns), width))
    return LinearConstraint(matrix, low, high)
