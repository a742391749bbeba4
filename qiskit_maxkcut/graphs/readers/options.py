"""The options of `read_graph`, and how messages name them."""

import json
import reprlib
import shlex
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from qiskit_maxkcut.model.checks import check_choice, check_integer
from qiskit_maxkcut.model.errors import MaxKCutError

if TYPE_CHECKING:
    from qiskit_maxkcut.graphs.readers.source import Source


@dataclass(frozen=True)
class Options:
    """What the caller said about the file; see `read_graph`."""

    weight: str | int | None = "auto"
    columns: Sequence[str | int] | None = None
    header: bool | None = None
    delimiter: str | None = None
    decimal: str | None = None
    index: int | None = None
    duplicates: str = "error"
    format_given: bool = False

    def __post_init__(self) -> None:
        if self.columns is not None and (
            not isinstance(self.columns, list | tuple) or len(self.columns) != 2
        ):
            raise MaxKCutError(
                f"columns must be two column names or numbers, got {reprlib.repr(self.columns)}."
            )
        for column in [*(self.columns or ()), *([] if self.weight is None else [self.weight])]:
            if not isinstance(column, str):
                check_integer("A column that is not given by name", column, 1)
        if self.header not in (None, True, False):
            raise MaxKCutError(f"header must be True or False, got {reprlib.repr(self.header)}.")
        if self.delimiter is not None and (
            not isinstance(self.delimiter, str)
            or len(self.delimiter) != 1
            or self.delimiter in '"\r\n'
        ):
            raise MaxKCutError(
                "delimiter must be one character, other than a quote or a line end, "
                f"got {reprlib.repr(self.delimiter)}."
            )
        if self.decimal is not None:
            check_choice("decimal", self.decimal, (".", ","))
        if self.index is not None:
            check_integer("index", self.index, 0)

    def refuse_others(self, accepted: Collection[str], source: "Source", format: str) -> None:
        """Raise rather than ignore an option that this format has no use for."""
        for name in ("columns", "header", "delimiter", "decimal", "index"):
            value = getattr(self, name)
            if name not in accepted and value is not None and (name, value) != ("index", 0):
                raise source.error(None, f"the {format} format takes no {name}. Leave it out.")
        has_named_weights = format in ("edgelist", "csv", "graphml", "gml")
        if self.weight not in ("auto", None) and not has_named_weights:
            raise source.error(
                None,
                f"the {format} format has no columns to choose weights from. Leave weight out, "
                f"or pass {hint('weight', None)} to ignore the weights.",
            )

    def pick_graph(self, source: "Source", first_lines: Sequence[int]) -> int:
        """The position of the wanted graph among those that start at ``first_lines``."""
        count = len(first_lines)
        if count == 0:
            raise source.error(None, "it holds no graph.")
        if self.index is None and count > 1:
            raise source.error(
                first_lines[1],
                f"a second graph starts here, and the file holds {count} graphs. Pass "
                f"{hint('index', 0)} for the first, or another index up to {count - 1}.",
            )
        if (self.index or 0) >= count:
            raise source.error(
                None, f"it holds {count} graph(s), so index must be 0 to {count - 1}, "
                f"got {self.index}.",
            )  # fmt: skip
        return self.index or 0


def hint(name: str, value: object) -> str:
    """An option as Python and the command line spell it.

    >>> hint("weight", None), hint("header", False), hint("decimal", ",")
    ('weight=None (--weight none)', 'header=False (--no-header)', 'decimal="," (--decimal ,)')
    """
    if isinstance(value, bool):
        return f"{name}={value} (--{'' if value else 'no-'}{name})"
    if isinstance(value, str):
        return f"{name}={json.dumps(value, ensure_ascii=False)} (--{name} {shlex.quote(value)})"
    typed = ",".join(map(str, value)) if isinstance(value, tuple) else str(value).lower()
    return f"{name}={value} (--{name} {typed})"
