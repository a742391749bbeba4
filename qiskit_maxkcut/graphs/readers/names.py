"""Vertex names that a file spells as text."""

import re
from collections.abc import Callable, Hashable, Sequence
from itertools import islice

import numpy as np

from qiskit_maxkcut.graphs.readers.format import GraphFile, RawGraph
from qiskit_maxkcut.graphs.readers.numbers import MISSING, is_number, whole_numbers
from qiskit_maxkcut.graphs.readers.source import Source, quoted

_PADDED = re.compile(r"[-+]?0\d")
_SUMMARY = re.compile(r"(total|sum|count|mean|nodes|vertices|edges|eof)\W*", re.I)
# What is left of a name when a line was split in the wrong place.
_FRAGMENT = re.compile(r"[-<>=→]*[->→]|.*[,;]|\d+:|.*\n.*", re.S)
_ATTRIBUTES = re.compile(r"""\{(['"].*|\})""")


def as_integers(names: Sequence[str]) -> list[int] | None:
    """The names as ints if all are whole numbers. Padded ones, such as ``007``, stay text."""
    numbers = whole_numbers(names)
    return None if numbers is None or any(map(_PADDED.match, names)) else numbers


def distinct_names(names: Sequence[str]) -> Sequence[Hashable]:
    """The names of declared vertices, as ints where that keeps them apart."""
    numbers = as_integers(names)
    return numbers if numbers is not None and len(set(numbers)) == len(names) else names


def could_list_neighbours(lists: Sequence[list[str]]) -> bool:
    """Whether each row starts with another vertex, and holds only distinct names of one kind."""
    names = [name for row in lists for name in row]
    return (
        len({row[0] for row in lists}) == len(lists)
        and all(len(set(row)) == len(row) for row in lists)
        and (all(map(str.isdigit, names)) or not any(is_number(x) or "{" in x for x in names))
    )


def settle_names(file: GraphFile, graph: RawGraph) -> None:
    """Give a table's vertices their final names, and warn of or refuse any that look misread."""
    if (numbers := as_integers(graph.vertices)) is not None:
        positions: dict[int, int] = {}  # One column may say 7 where the other says 7.0.
        merged = np.array([positions.setdefault(number, len(positions)) for number in numbers])
        graph.vertices, graph.pairs = list(positions), merged[graph.pairs]
        return
    refuse_fragments(file, graph.vertices, graph.line_of)
    _check_odd_names(file.source, graph)
    _warn_of_lookalikes(file.source, graph)


def refuse_fragments(
    file: GraphFile, names: Sequence[str], line_of: Callable[[int], int | None]
) -> None:
    """Refuse names that are pieces of other syntax, such as part of a value in brackets."""
    is_checked = not (file.options.delimiter or file.source.delimiter)
    has_numbers = any(map(is_number, names[:2]))  # Beside one, "(1, 2)" is a whole edge.
    for position, name in enumerate(names):
        if name.isalnum():
            continue
        is_open = sum(map(name.count, "([{")) != sum(map(name.count, ")]}"))
        is_pair = has_numbers and name.startswith(("(", "[")) and "," in name
        if _ATTRIBUTES.fullmatch(name):
            cause = (
                "holds an edge's attributes where a vertex belongs, as in a multiline adjacency "
                "list. Read that with networkx.read_multiline_adjlist, and pass its graph."
            )
        elif is_checked and (is_open or is_pair or _FRAGMENT.fullmatch(name)):
            cause = (
                f"looks like a piece of {'a value in brackets' if is_open else 'other syntax'}, "
                "not a vertex name. Write an edge as two names and perhaps a weight, with one kind "
                "of delimiter. Such a name is taken as it stands only where the delimiter is given."
            )
        else:
            continue
        raise file.source.error(line_of(position), f"{quoted(name)} {cause}")


def _check_odd_names(source: Source, graph: RawGraph) -> None:
    """A few words among numbers, or a number beside "Total", come from a line that is no edge."""
    names, degrees = graph.vertices, np.bincount(graph.pairs.ravel())
    found = (i for i, name in enumerate(names) if MISSING.fullmatch(name) or not is_number(name))
    words = list(islice(found, 9))
    if not words and degrees.max() == 1 and any("." in name for name in names):
        source.warn(graph.line_of(0), "these look like coordinates, and were read as vertex names.")
    if len(words) > 8 or 2 * len(words) >= len(names):
        last = [end for end in graph.pairs[-1] if degrees[end] == 1]
        has_number = any(is_number(names[end]) for end in last)
        words = [end for end in last if has_number and _SUMMARY.fullmatch(names[end])]
    lone_lines = [graph.line_of(word) for word in words if degrees[word] == 1]
    for word in words:
        line, shown = graph.line_of(word), quoted(names[word])
        if MISSING.fullmatch(names[word]):
            cause = f"{shown} marks a missing value where a vertex number belongs. Fill it in."
            raise source.error(line, cause)
        if degrees[word] == 1 and (lone_lines.count(line) > 1 or _SUMMARY.fullmatch(names[word])):
            cause = f"{shown} looks like a summary or a remark, not an edge of numbered vertices."
            raise source.error(line, f"{cause} Start this line with '# '.")
    for word in words[:1]:
        doubt = f"{quoted(names[word])} was read as a vertex, though most others are numbers."
        source.warn(graph.line_of(word), f"{doubt} If this line is no edge, start it with '# '.")


def _warn_of_lookalikes(source: Source, graph: RawGraph) -> None:
    seen: dict[str, int] = {}
    for position, name in enumerate(graph.vertices):
        key = name.lstrip("0") if name.isdecimal() else "".join(name.casefold().split())
        earlier = seen.setdefault(key.removesuffix(".0"), position)
        if earlier != position:
            source.warn(
                graph.line_of(position),
                f"{quoted(name)} and {quoted(graph.vertices[earlier])} were read as two vertices. "
                "If they are one, spell them alike.",
            )
            return
