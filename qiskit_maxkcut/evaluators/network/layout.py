"""The graph of a network's tensors, in which none has more than three legs."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from qiskit_maxkcut.model.arrays import IntArray


class Nodes(NamedTuple):
    """Tensors of one shape.

    Attributes:
        level: 0 for a vertex's own tensor, which holds its label. A vertex of degree over 3 has a
            binary tree of branches below that, each with its last leg towards the vertex.
        vertices: The vertex that each belongs to.
        legs: Shape (tensors, legs). Bond b joins the legs 2b and 2b + 1. The first bonds are the
            edges, from their lower ends. The others lie inside a vertex, and point away from it.
    """

    level: int
    vertices: IntArray
    legs: IntArray


def lay_out(edges: IntArray) -> list[Nodes]:
    """The tensors of every vertex that has an edge, in order of level."""
    at, found = defaultdict(list), defaultdict(list)
    for leg, vertex in enumerate(edges.ravel().tolist()):
        at[vertex].append(leg)
    free = edges.size
    waiting: list[tuple[int, int, list[int], list[int]]] = [(0, v, at[v], []) for v in at]
    for level, vertex, outer, inner in waiting:
        legs, ways = [], min(len(outer), 3 - len(inner))
        for part in (outer[start::ways] for start in range(ways)):
            legs.append(part[0] if len(part) == 1 else free)
            if len(part) > 1:
                waiting.append((level + 1, vertex, part, [free + 1]))
                free += 2
        found[level, ways].append([vertex, *legs, *inner])
    tables = {key: np.array(found[key]) for key in sorted(found)}
    return [Nodes(level, rows[:, 0], rows[:, 1:]) for (level, _), rows in tables.items()]


def count_bonds(edges: IntArray) -> int:
    """The edges, and the bonds inside vertices."""
    return len(edges) + int(np.maximum(np.bincount(edges.ravel()) - 3, 0).sum())
