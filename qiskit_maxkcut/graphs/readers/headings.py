"""What the names of columns and edge attributes mean."""

import re
from collections.abc import Sequence

from qiskit_maxkcut.graphs.readers.numbers import is_number
from qiskit_maxkcut.graphs.readers.options import hint
from qiskit_maxkcut.graphs.readers.source import Source, quoted

_STEM = "(?:node|vertex|id|nid|name|label)*"
# Pairs that are hardly ever the names of two vertices, then pairs that may well be.
_CLEAR_ENDS = [
    (
        f"{_STEM}(source|src|from|start|origin|quelle|von|origen){_STEM}",
        f"{_STEM}(target|tgt|trg|dst|dest|destination|to|end|sink|ziel|nach|destino|cible){_STEM}",
    ),
    ("tail", "head"),
    ("row", "col(umn)?"),
]
_ITEM = "(node|vertex|knoten|id|name|end|endpoint|person|v|n)"
_DOUBTFUL_ENDS = [
    (f"{_ITEM}[1aui]", f"{_ITEM}[2bvj]"),
    ("u", "v"),
    ("i", "j"),
]
_CLEAR_WEIGHT = re.compile("(edge)?(weights?|wt|wgt|w|gewicht|poids|peso)")
_LIKELY_WEIGHT = re.compile("value|val|cost|capacity|strength|distance|length|coupling|wij|jij")
_NO_WEIGHT = re.compile(
    "|(edge|link|row|shared|networkx)?(id|index|idx|key|no|nr|number|label|name|type)|row|suid"
    "|unnamed0|time|timestamp|unixts|date|year|notes?|comments?|colou?r|directed"
)


def plain(heading: str) -> str:
    """A heading without case, punctuation or a unit in brackets."""
    return re.sub(r"\(.*\)|\[.*\]|[\W_]", "", heading[:200].casefold())


def named_ends(cells: Sequence[str], *, clear_only: bool = False) -> tuple[int, int] | None:
    """The columns whose headings say that they hold an edge's ends."""
    names = [plain(cell) for cell in cells]
    for patterns in _CLEAR_ENDS if clear_only else _CLEAR_ENDS + _DOUBTFUL_ENDS:
        found = [[i for i, name in enumerate(names) if re.fullmatch(p, name)] for p in patterns]
        if all(found):
            # Beside "source", a "source label" only describes the vertex.
            first, second = (min(places, key=lambda i: len(names[i])) for places in found)
            return first, second
    return None


def is_weight(heading: str) -> bool:
    """Whether a heading plainly names weights."""
    return _CLEAR_WEIGHT.fullmatch(plain(heading)) is not None


def is_aside(heading: str) -> bool:
    """Whether a heading names something that is no weight, such as an id or a date."""
    return _NO_WEIGHT.fullmatch(plain(heading)) is not None


def is_header(cells: Sequence[str]) -> bool:
    """Whether a row reads as column names: it names the ends or the weight."""
    if named_ends(cells, clear_only=True):
        return len(cells) < 3 or not is_number(cells[2])
    if any(map(is_number, cells)):
        return False
    return bool(named_ends(cells)) or (len(cells) > 2 and any(map(is_weight, cells)))


def find_heading(source: Source, line: int | None, headings: Sequence[str], wanted: str) -> int:
    """The position of a heading that the caller named, in any letter case."""
    for spelling in (str, str.casefold):
        found = [i for i, name in enumerate(headings) if spelling(name) == spelling(wanted.strip())]
        if len(found) == 1:
            return found[0]
    listed = ", ".join(map(quoted, headings[:20])) or "none"
    raise source.error(
        line, f"expected one column or attribute named {quoted(wanted)}; the file has {listed}."
    )


def find_weight(
    source: Source, line: int | None, columns: Sequence[tuple[str, Sequence[str]]]
) -> int | None:
    """Which of these (heading, some values) holds the weights, if any does."""
    numeric = [
        position
        for position, (heading, values) in enumerate(columns)
        if values and 2 * sum(map(is_number, values)) >= len(values) and not is_aside(heading)
    ]
    clear = [position for position, (heading, _) in enumerate(columns) if is_weight(heading)]
    likely = [i for i in numeric if _LIKELY_WEIGHT.fullmatch(plain(columns[i][0]))]
    if len(clear or likely) == 1:
        return (clear or likely)[0]
    doubtful = [columns[position][0] for position in clear or likely or numeric]
    if doubtful:
        choice = int(doubtful[0]) if doubtful[0].isdecimal() else doubtful[0]
        raise source.error(
            line,
            f"{' or '.join(map(quoted, doubtful[:5]))} could hold the weights. Choose with "
            f"{hint('weight', choice)}, or pass {hint('weight', None)} to ignore weights.",
        )
    return None
