"""What the names of columns and edge attributes mean, in a file or in a graph object."""

import re
from collections.abc import Sequence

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
    r"|unnamed\d+|time|timestamp|unixts|date|year|notes?|comments?|colou?r|directed"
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


def stray_labels(top: Sequence[str], side: Sequence[str]) -> str:
    """If a labelled matrix has columns or rows too many, a message that names them."""
    for kind, longer, shorter in (("column", top, side), ("row", side, top)):
        known = set(shorter)
        strays = [name for name in longer if name not in known]
        is_matrix = 2 < len(shorter) == len(known) and known < set(longer)
        if is_matrix and not any(map(str.isdigit, strays)):
            return (
                "the rows and columns of an adjacency matrix need the same labels, and this one "
                f"has the extra {kind} {', '.join(map(repr, strays[:5]))}. Remove it."
            )
    return ""


def is_weight(heading: str) -> bool:
    """Whether a heading plainly names weights."""
    return _CLEAR_WEIGHT.fullmatch(plain(heading)) is not None


def is_aside(heading: str) -> bool:
    """Whether a heading names something that is no weight, such as an id or a date."""
    return _NO_WEIGHT.fullmatch(plain(heading)) is not None


def choose_weight(columns: Sequence[tuple[str, bool]]) -> tuple[int | None, list[str]]:
    """Which of these (heading, holds numbers) has the weights, or else the headings that might."""
    numeric = [i for i, (name, numbers) in enumerate(columns) if numbers and not is_aside(name)]
    clear = [i for i, (name, _) in enumerate(columns) if is_weight(name)]
    named = clear or [i for i in numeric if _LIKELY_WEIGHT.fullmatch(plain(columns[i][0]))]
    if len(named) == 1:
        return named[0], []
    return None, [columns[i][0] for i in named or numeric]
