"""A simple weighted graph as arrays, and the rules that make raw edges into one."""

import re
import warnings
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from qiskit_maxkcut.model.arrays import FloatArray, IntArray
from qiskit_maxkcut.model.checks import check_choice
from qiskit_maxkcut.model.errors import MaxKCutError

DUPLICATE_RULES = ("error", "sum")


@dataclass(frozen=True, eq=False)
class EdgeList:
    """Distinct edges without self-loops. Build one with `simple_edges`.

    Attributes:
        vertices: The vertex names, in order.
        edges: Shape (m, 2): positions in ``vertices``, the lower first, in the order given.
        weights: Shape (m,): finite weights.
    """

    vertices: tuple[Hashable, ...]
    edges: IntArray
    weights: FloatArray

    def sorted(self) -> "EdgeList":
        """The same graph, with its vertices in sorted order."""
        order = sorted_positions(self.vertices)
        vertices = [self.vertices[position] for position in order]
        return simple_edges(vertices, np.argsort(order)[self.edges], self.weights)


def sorted_positions(vertices: Sequence[Hashable]) -> list[int]:
    """The positions of the vertices, in the order of their names: numbers, and then the rest."""
    keys = [(0, name) if isinstance(name, Real) else (1, str(name)) for name in vertices]
    return sorted(range(len(keys)), key=keys.__getitem__)


def without_totals(
    names: Sequence[Hashable], pairs: IntArray, values: FloatArray
) -> tuple[Sequence[Hashable], IntArray | slice]:
    """The names and entries of a labelled matrix, less a last row and column that add up the rest.

    A vertex could have such weights too, so they must be headed as totals, or meet in their own.
    """
    last = len(names) - 1
    inner = (pairs < last).all(axis=1)
    corner = values[(pairs == last).all(axis=1)].sum()
    is_marked = corner or re.search(r"(?i)total|sum", str(names[-1])) if last > 1 else False
    for own, other in (pairs.T, pairs.T[::-1]) if is_marked else ():
        sums = np.bincount(own[inner], values[inner], last + 1)
        sums[last] = sums.sum() if corner else 0
        stated = np.bincount(own[other == last], values[other == last], last + 1)
        # A spreadsheet rounds what it shows, after adding.
        is_marked = is_marked and np.abs(stated - sums).max() <= 0.01 * np.abs(sums[:-1]).max()
    return (names[:-1], np.flatnonzero(inner)) if is_marked else (names, slice(None))


def simple_edges(
    vertices: Sequence[Hashable],
    pairs: ArrayLike,
    weights: ArrayLike,
    duplicates: str = "error",
    *,
    source: str = "The graph",
    place: Callable[[int], str] = lambda row: f"edge {row + 1}",
) -> EdgeList:
    """Drop self-loops with one warning, and merge pairs that are listed again.

    Args:
        vertices: The vertex names.
        pairs: Shape (m, 2): positions in ``vertices``.
        weights: One weight for each pair.
        duplicates: ``"error"`` takes repeats of equal weight as one edge and refuses others;
            ``"sum"`` adds all repeats up.
        source: How messages name the input, such as its file name.
        place: How messages name a row of ``pairs``, such as "line 7".
    """
    check_choice("duplicates", duplicates, DUPLICATE_RULES)
    ends = np.asarray(pairs, dtype=np.int64).reshape(-1, 2)
    given = np.asarray(weights, dtype=float)
    if not np.isfinite(given).all():
        row = int(np.argmin(np.isfinite(given)))
        raise MaxKCutError(
            f"{source}, {place(row)}: a weight must be a finite number, got {given[row]}."
        )
    rows = np.flatnonzero(ends[:, 0] != ends[:, 1])
    if len(rows) < len(ends):
        warnings.warn(
            f"{source}: dropped {len(ends) - len(rows)} self-loop(s), which can never be cut.",
            stacklevel=3,
        )
    u, v = ends[rows, 0], ends[rows, 1]
    edges, kept = np.column_stack([np.minimum(u, v), np.maximum(u, v)]), given[rows]
    keys = edges[:, 0] * len(vertices) + edges[:, 1]
    if not np.diff(np.sort(keys)).all():
        _, first, group = np.unique(keys, return_index=True, return_inverse=True)
        if duplicates == "sum":
            merged = np.bincount(group, kept)
        else:
            merged = kept[first]
            for again in np.flatnonzero(kept != merged[group])[:1]:
                earlier = first[group[again]]
                names = " and ".join(repr(vertices[end]) for end in edges[again])
                raise MaxKCutError(
                    f"{source}: the pair {names} has weight {kept[earlier]} at "
                    f"{place(int(rows[earlier]))} and {kept[again]} at {place(int(rows[again]))}. "
                    'Give it one weight, or pass duplicates="sum" (--duplicates sum) to add them.'
                )
        order = np.argsort(first)
        edges, kept = edges[first[order]], merged[order]
    with np.errstate(over="ignore"):
        if not np.isfinite(np.abs(kept).sum()):
            raise MaxKCutError(f"{source}: the weights overflow when added up. Scale them down.")
    edges.flags.writeable = kept.flags.writeable = False
    return EdgeList(tuple(vertices), edges, kept)
