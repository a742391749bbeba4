"""Draw a graph with its vertices coloured by label."""

from typing import TYPE_CHECKING

import numpy as np

from qiskit_maxkcut.model.arrays import FloatArray, IntArray
from qiskit_maxkcut.model.checks import check_instance
from qiskit_maxkcut.model.errors import MaxKCutError
from qiskit_maxkcut.model.problem import IntegerGraphProblem, MaxKCutProblem, check_problem
from qiskit_maxkcut.model.results import Cut

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Past this the layout takes minutes, and the picture shows nothing.
MAX_VERTICES = 3000
_NAMED_VERTICES = 120
_NAME_LENGTH = 24


def check_drawable(problem: IntegerGraphProblem) -> None:
    """Refuse a graph that is too large to draw."""
    if problem.num_vertices > MAX_VERTICES:
        raise MaxKCutError(
            f"A picture holds at most {MAX_VERTICES} vertices, and this graph has "
            f"{problem.num_vertices}. Save the labels instead."
        )


def draw_cut(problem: IntegerGraphProblem, cut: Cut, ax: "Axes | None" = None) -> "Axes":
    """Draw a graph with its vertices coloured by label.

    Uncut edges are red, and negative ones dashed. Under another score, the red edges are those
    whose labels score less than the best pair would.

    Args:
        problem: A `MaxKCutProblem` or an `IntegerGraphProblem`.
        cut: The labels, as a solver returns them.
        ax: The matplotlib axes to draw on. By default those of a new figure.

    Returns:
        The axes.

    >>> from matplotlib.figure import Figure
    >>> problem = MaxKCutProblem([("a", "b"), ("b", "c")], k=2)
    >>> draw_cut(problem, problem.cut([0, 1, 1]), Figure().add_subplot()).get_title()
    'k = 2: cut 1, fraction 0.5000'
    """
    import networkx as nx
    from matplotlib import colormaps
    from matplotlib.collections import LineCollection

    check_drawable(check_problem(problem))
    scored = problem.cut(check_instance("cut", cut, Cut).labels)
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(figsize=(7, 7), layout="constrained").add_subplot()
    n, labels = problem.num_vertices, np.array(list(scored.labels.values()))
    graph = nx.empty_graph(n)
    graph.add_edges_from(problem.edges.tolist())
    is_named = n <= _NAMED_VERTICES
    spread = is_named and nx.is_connected(graph)
    layout = nx.kamada_kawai_layout(graph) if spread else nx.spring_layout(graph, seed=1)
    places = np.array([layout[vertex] for vertex in range(n)])
    # Layouts span 2 units. The discs keep their size in those, whatever the size of the axes.
    diameter = float(np.clip(0.43 / np.sqrt(n), 0.011, 0.09))
    if is_named:
        places = _spaced(places, problem.edges, diameter)

    first, second = labels[problem.edges].T
    if isinstance(problem, MaxKCutProblem):
        is_red, (total, grey, red) = first == second, ("cut", "cut", "uncut")
    else:
        tables = np.arange(problem.num_edges) % len(problem.scores)
        highest, lowest = problem.scores.max(axis=(1, 2)), problem.scores.min(axis=(1, 2))
        best = np.where(problem.weights >= 0, highest[tables], lowest[tables])
        is_red = problem.scores[tables, first, second] != best
        total, grey, red = "score", "at its best", "below its best"
    for chosen, color, name in ((~is_red, "0.78", grey), (is_red, "C3", red)):
        for sign, style, kind in (
            (problem.weights >= 0, "-", ""),
            (problem.weights < 0, "--", ", negative"),
        ):
            if len(edges := problem.edges[chosen & sign]):
                label = f"{name}{kind} ({len(edges)})"
                width = 1.2 if is_named else 0.6 if name == red else 0.3
                lines = LineCollection(
                    list(places[edges]), colors=color, ls=style, lw=width, label=label
                )
                # Too many vertices to be spaced out would cover the short edges that matter.
                lines.set_zorder(4 if name == red and not is_named else 2)
                ax.add_collection(lines)
    used = int(labels.max()) + 1
    colors = colormaps["Set2"](labels) if used <= 8 else colormaps["turbo"](labels / used)
    points = min(ax.bbox.size) * 72 / ax.figure.dpi * diameter / max(np.ptp(places), 2) * 1.1
    ax.scatter(places[:, 0], places[:, 1], s=points**2, c=colors, zorder=3, clip_on=False)
    for vertex, (x, y) in zip(problem.vertices, places, strict=True) if is_named else ():
        name = "".join(c if c.isprintable() else " " for c in str(vertex))[:_NAME_LENGTH]
        ax.text(x, y, name, size=9 if n <= 40 else 6, ha="center", va="center", parse_math=False)
    ax.set_title(
        f"k = {problem.k}: {total} {scored.cut_value:.10g}, fraction {scored.cut_fraction:.4f}"
    )
    if problem.num_edges:
        ax.legend(loc="upper center", bbox_to_anchor=(0.5, 0), ncols=4, frameon=False)
    ax.set_aspect("equal")
    ax.set_axis_off()
    return ax


def _spaced(places: FloatArray, edges: IntArray, diameter: float) -> FloatArray:
    """Push vertices apart until none covers another, and the ends of an edge leave it in sight."""
    places = places + np.random.default_rng(1).normal(0, 1e-6, places.shape)
    wanted = 1.2 * diameter * (1 - np.eye(len(places)))
    wanted[*edges.T] = wanted[*edges.T[::-1]] = 2 * diameter
    for _ in range(200):
        gaps = places[:, None] - places
        lengths = np.linalg.norm(gaps, axis=2) + 1e-12
        places += (gaps * np.maximum(wanted / lengths - 1, 0)[..., None]).sum(axis=1) / 4
    return places
