"""Split lines into cells, and tell which character separates them and whether they are headings."""

import csv
import re
from collections.abc import Iterator, Sequence
from itertools import islice

from qiskit_maxkcut.graphs.readers.numbers import counts_rows, is_number
from qiskit_maxkcut.graphs.readers.source import Source
from qiskit_maxkcut.model.headings import is_weight, named_ends

Row = tuple[int, list[str]]

BLANKS = " "
_COMMENT_MARKS = ("#", "%", "//")
_KEPT_COMMENTS = 10_000
_SEPARATOR_LINE = re.compile(r'\s*"?sep=(.)"?[,;\t]*$', re.I | re.M)
# A name such as (0, 1) or ((0, 1), 2), or networkx's attributes, between blanks.
_BRACKETED = r"(?<!\S)(?:\((?:[^()]|\([^()]*+\))*+\)(?!\S)|\{.*\})"
_QUOTED_OR_BARE = re.compile(rf'"((?:[^"]|"")*)"(?!\S)|(#(?:\s.*|$))|({_BRACKETED}|\S+)')
_DECIMAL_COMMA_LAST = re.compile(r"[^\s,;]+\s+[^\s,;]+\s+[-+−]?[\d.]*,\d+(e[-+]?\d+)?(\s.*)?", re.I)


def rows(
    source: Source, delimiter: str, comments: list[tuple[int, str]] | None = None
) -> Iterator[Row]:
    """The cells of each line that is no blank or comment. The first comments go to ``comments``."""
    lines = enumerate(source.lines(), start=1)
    held: list[str] = []
    records = csv.reader(_feed(held, lines), delimiter=delimiter, skipinitialspace=True)
    skipped = source.line_at(found.end()) if (found := _SEPARATOR_LINE.match(source.text)) else 0
    for number, line in islice(lines, skipped, None):
        if line.lstrip().startswith(_COMMENT_MARKS):
            if comments is not None and len(comments) < _KEPT_COMMENTS:
                comments.append((number, line.strip()))
            continue
        if delimiter == BLANKS:
            cells = _split_by_blanks(line)
        elif '"' not in line:
            cells = _trimmed(line.split(delimiter))
        else:
            held.append(line)
            try:
                cells = _trimmed(next(records))
            except csv.Error:
                cause = 'a quote (") opens here and never closes. Close or remove it.'
                raise source.error(number, cause) from None
        if cells:
            yield number, cells


def split_line(line: str, delimiter: str) -> list[str]:
    """The trimmed cells of one line by itself."""
    if delimiter == BLANKS:
        return _split_by_blanks(line)
    line = line[: csv.field_size_limit()]
    return _trimmed(next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), []))


def is_header(cells: Sequence[str]) -> bool:
    """Whether a row reads as column names: it names the ends or the weight."""
    if named_ends(cells, clear_only=True):
        return len(cells) < 3 or not is_number(cells[2])
    if any(map(is_number, cells)):
        return False
    return bool(named_ends(cells)) or (len(cells) > 2 and any(map(is_weight, cells)))


def is_positional(cells: Sequence[str]) -> bool:
    """Whether headings only number the columns, as pandas' ``0,1,2`` and R's ``V1,V2,V3`` do."""
    return counts_rows([re.sub(r"(?i)^(v|x|var|col|column)[ ._]?", "", cell) for cell in cells])


def find_delimiter(source: Source) -> str:
    """The delimiter that an Excel ``sep=`` line, a known header or most lines show."""
    if found := _SEPARATOR_LINE.match(source.text):
        return found[1]
    content = (line for line in source.lines() if line.strip(" \t,;|"))
    lines = list(islice((x for x in content if not x.lstrip().startswith(_COMMENT_MARKS)), 50))
    bare = [re.sub(f'"[^"]*"|{_BRACKETED}', "q", line).strip() for line in lines]
    if all(all(map(is_number, line.split())) and "," not in line for line in bare):
        return BLANKS  # Columns of numbers may be lined up with any mix of tabs and spaces.
    for position, line in enumerate(lines):
        for delimiter in ";|,\t":
            used_below = any(delimiter in below for below in bare[position + 1 :] or [delimiter])
            if used_below and is_header(split_line(line, delimiter)):
                return delimiter
    # Titles come first, so the later lines have the say.
    body = bare[len(bare) // 3 :]
    body = [re.sub(r"\s*([,;|])\s+", r"\1", re.sub(r"\s#\s.*", "", line)) for line in body]
    for delimiter in "\t;|,":
        split = [line for line in body if delimiter in line.strip(delimiter)]
        if 2 * len(split) > len(body) or (
            split and split[-1] is body[-1] and 2 * len(split) == len(body)
        ):
            in_numbers = delimiter == "," and all(map(_DECIMAL_COMMA_LAST.fullmatch, split))
            return BLANKS if in_numbers else delimiter
    return BLANKS


def _trimmed(cells: list[str]) -> list[str]:
    while cells and not cells[-1].strip():
        cells.pop()
    return list(map(str.strip, cells))


def _split_by_blanks(line: str) -> list[str]:
    """Keep a value in quotes or brackets whole, and drop a closing ``# remark``."""
    if '"' not in line and "#" not in line and "{" not in line and "(" not in line:
        return line.split()
    found = _QUOTED_OR_BARE.findall(line)
    return [bare or inner.replace('""', '"').strip() for inner, remark, bare in found if not remark]


def _feed(held: list[str], lines: Iterator[tuple[int, str]]) -> Iterator[str]:
    """Give the csv module the line in hand, and further ones while a quoted cell runs on."""
    while True:
        line = held.pop() if held else next(lines, (0, None))[1]
        if line is None:
            raise csv.Error
        yield line + "\n"
