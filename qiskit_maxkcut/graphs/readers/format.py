"""What a file format is: what it is given, and what it returns."""

import re
import reprlib
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Any

from qiskit_maxkcut.graphs.readers.cells import Row, find_delimiter, rows
from qiskit_maxkcut.graphs.readers.source import Source, hint
from qiskit_maxkcut.model.arrays import FloatArray, IntArray
from qiskit_maxkcut.model.checks import check_choice, check_integer
from qiskit_maxkcut.model.edges import DUPLICATE_RULES
from qiskit_maxkcut.model.errors import MaxKCutError

_SAMPLE_ROWS = 200
_HEAD = 1 << 18


@dataclass
class RawGraph:
    """Edges as the file lists them, self-loops and repeats included."""

    vertices: Sequence[Any]
    pairs: IntArray  # Shape (m, 2): positions in ``vertices``.
    weights: FloatArray
    lines: IntArray  # The line that gave each pair, or 0 where that is not known.
    is_multigraph: bool = False  # Whether the file says that parallel edges are meant.

    def line_of(self, vertex: int) -> int:
        """The line where the vertex at this position first appears."""
        return int(self.lines[(self.pairs == vertex).argmax() // 2])

    def nonzero(self, weighted: bool) -> "RawGraph":
        """The edges among a matrix's entries, with their values or with weights of 1."""
        kept = self.weights != 0
        weights = self.weights[kept] if weighted else kept[kept].astype(float)
        return RawGraph(self.vertices, self.pairs[kept], weights, self.lines[kept])


@dataclass(frozen=True)
class ReaderOptions:
    """What the caller said about the file. The manual's page on graphs explains each option."""

    format: str | None = None
    duplicates: str = "error"
    weight: str | int | None = "auto"  # A name, or a column from 1. None makes all weights 1.
    columns: Sequence[str | int] | None = None
    header: bool | None = None
    delimiter: str | None = None  # " " stands for any run of blanks.
    decimal: str | None = None  # "." or ",". The other one then groups thousands.
    encoding: str | None = None
    index: int | None = None

    def __post_init__(self) -> None:
        check_choice("duplicates", self.duplicates, DUPLICATE_RULES)
        columns, delimiter = self.columns, self.delimiter
        is_pair = isinstance(columns, list | tuple) and len(columns) == 2
        is_character = isinstance(delimiter, str) and re.fullmatch(r'[^"\r\n]', delimiter)
        for name, is_valid, expected in (
            ("columns", is_pair, "two column names or numbers"),
            ("header", self.header in (True, False), "True or False"),
            ("delimiter", is_character, "one character, other than a quote or a line end"),
        ):
            if not is_valid and (value := getattr(self, name)) is not None:
                raise MaxKCutError(f"{name} must be {expected}, got {reprlib.repr(value)}.")
        for column in [*(columns or ()), *([] if self.weight is None else [self.weight])]:
            if not isinstance(column, str):
                check_integer("A column that is not given by name", column, 1)
        if self.decimal is not None:
            check_choice("decimal", self.decimal, (".", ","))
        if self.index is not None:
            check_integer("index", self.index, 0)

    @property
    def describe_a_table(self) -> bool:
        """Whether the caller spoke of columns or a header."""
        return bool(self.columns) or self.header is not None or self.weight not in ("auto", None)

    def refuse_others(self, accepted: Collection[str], source: Source, format: str) -> None:
        """Raise rather than ignore an option that this format has no use for."""
        unsaid = {"weight": ("auto", None), "index": (None, 0)}
        for name in ("weight", "columns", "header", "delimiter", "decimal", "index"):
            if name not in accepted and getattr(self, name) not in unsaid.get(name, (None,)):
                raise source.error(None, f"{format} files offer no choice of {name}. Leave it out.")

    def pick_graph(self, source: Source, first_lines: Sequence[int]) -> int:
        """The position of the wanted graph among those that start at ``first_lines``."""
        count, index = len(first_lines), self.index or 0
        if self.index is None and count > 1:
            raise source.error(
                first_lines[1],
                f"a second graph starts here, and the file holds {count} graphs. Pass "
                f"{hint('index', 0)} for the first, or another index up to {count - 1}.",
            )
        if index >= count:
            raise source.error(None, f"it holds {count} graph(s), and none with index {index}.")
        return index


class GraphFile:
    """A file and the caller's options, with the views of its start that formats are told from."""

    def __init__(self, source: Source, options: ReaderOptions) -> None:
        self.source, self.options = source, options
        self.head = source.text[:_HEAD]
        self.comments: list[tuple[int, str]] = []

    @cached_property
    def head_lines(self) -> list[str]:
        """The lines of ``head`` that are neither blank nor comments."""
        stripped = map(str.strip, self.head.split("\n", 5000)[:5000])
        return [line for line in stripped if line and not line.startswith(("#", "%"))]

    @cached_property
    def delimiter(self) -> str:
        """The character between cells."""
        return self.source.delimiter or self.options.delimiter or find_delimiter(self.source)

    def rows(self) -> Iterator[Row]:
        """Every row."""
        return rows(self.source, self.delimiter)

    @cached_property
    def sample(self) -> list[Row]:
        """The first rows. Reading them fills ``comments`` with those above and among them."""
        if sample := list(islice(rows(self.source, self.delimiter, self.comments), _SAMPLE_ROWS)):
            return sample
        raise self.source.error(None, "it holds only comments, and no edges.")


@dataclass(frozen=True)
class Format:
    """A file format. To add one, define it in ``formats/`` and list it in that folder's table.

    Attributes:
        names: What ``format=`` calls it, the usual name first.
        claims: Whether a file looks like one.
        read: Its parser.
        options: The options that it takes. All take ``weight=None``; "weight" stands for a name.
        copies: The bytes of memory that its parser takes for each character.
        lookalike: Its description, if lists of edges can look the same and the caller must name it.
    """

    names: tuple[str, ...]
    claims: Callable[[GraphFile], object]
    read: Callable[[GraphFile], RawGraph]
    options: tuple[str, ...] = ()
    copies: int = 3
    lookalike: str = ""
