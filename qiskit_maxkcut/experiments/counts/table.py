"""Counts as a table: a column of outcomes, and perhaps one of counts or probabilities."""

import re
from collections.abc import Mapping, Sequence
from itertools import chain, islice
from numbers import Real
from typing import Any

import numpy as np

from qiskit_maxkcut.experiments.counts.outcomes import Outcomes, is_key, keyed_outcomes
from qiskit_maxkcut.graphs.readers.cells import BLANKS, find_delimiter, is_positional, rows
from qiskit_maxkcut.graphs.readers.numbers import counts_rows, is_number
from qiskit_maxkcut.graphs.readers.source import Source, quoted
from qiskit_maxkcut.model.checks import is_a

# What keeps a spreadsheet from taking bits for a number, and the marks of a ket.
_WRAPPING = "'=\"|>⟩ "
_HEADINGS = ("bit|string|state|outcome|key|hex", "count|shots|occur", "freq", "prob")
_SCORE = re.compile("energy|cut|cost|objective|score", re.I)
_GROUPED = re.compile(r"[1-9]\d{0,2}([,.'’ \xa0\u202f]\d{3})+")
_SAMPLE_ROWS = 50


def is_table(counts: Any) -> bool:
    """Whether this is a DataFrame, or a list of its rows as pairs or as records."""
    row = counts[0] if isinstance(counts, list | tuple) and counts else None
    if isinstance(row, Mapping):
        return not any(map(is_key, row)) and all(map(np.isscalar, row.values()))
    is_pair = isinstance(row, list | tuple) and len(row) == 2 and isinstance(row[1], Real)
    return is_pair or is_a(counts, "pandas", "DataFrame")


def table_text(counts: Any) -> str:
    """Such a table with tabs between its cells. A DataFrame's index may hold the outcomes."""
    import pandas as pd

    frame = pd.DataFrame(counts).rename(columns=lambda heading: f"column {heading}")
    return str(frame.to_csv(sep="\t", index=frame.index.dtype.kind != "i", lineterminator="\n"))


def read_table(source: Source) -> Outcomes:
    """Rows above the first outcome are titles, and the last of them may name the columns."""
    delimiter = source.delimiter or find_delimiter(source)
    content = rows(source, delimiter)
    sample = list(islice(content, _SAMPLE_ROWS))
    start = next((i for i, row in enumerate(sample) if _is_outcome(row[1], sample[-1][1])), None)
    if start is None:
        raise source.error(None, "expected counts as JSON, or rows of a bitstring and its count.")
    below = [cells[0] for _, cells in sample[start + 1 :]]
    if is_positional(sample[start][1]) and _are_bits(below):
        start += 1  # pandas' headings.
    body = [cells for _, cells in sample[start:]]
    header = sample[start - 1][1] if start and len(sample[start - 1][1]) == len(body[0]) else []
    key, value = _columns(source, sample[start][0], header, body, delimiter)
    if (key, value) == (slice(0, 1), 1):  # A million plain rows are matched at once.
        offset = source.start_of(sample[start][0])
        plain_row = re.compile(rf"(?m)^([01]+){re.escape(delimiter)}(\d+)$")
        pairs = plain_row.findall(source.text, offset)
        if len(pairs) == source.text.count("\n", offset, -1) + 1:
            return keyed_outcomes([bits for bits, _ in pairs], [float(n) for _, n in pairs], {})
    keys, texts, lines = [], [], []
    for line, cells in chain(sample[start:], content):
        if cells == header:  # Tables that were joined end to end repeat their header.
            continue
        keys.append(" ".join(cells[key]).strip(_WRAPPING))
        if len(cells) != len(body[0]) or not is_key(keys[-1]):
            raise source.error(
                line,
                f"expected an outcome in {len(body[0])} column(s), got {quoted(' '.join(cells))}. "
                "Start other lines with '# ', and keep bits as text in a spreadsheet.",
            )
        if value is not None:
            texts.append(cells[value])
            lines.append(line)
    return keyed_outcomes(keys, _values(source, texts, lines) if texts else None, {})


def _is_outcome(cells: list[str], last: list[str]) -> bool:
    """Whether a row starts with a number, or has bits like the last row's. A faulty one counts."""
    kept, below = ([cell.strip(_WRAPPING) for cell in row] for row in (cells, last))
    has_bits = any(map(_are_bits, zip(kept, below, strict=False)))
    return has_bits or is_key(kept[0]) or is_number(kept[0].rstrip("% "))


def _columns(
    source: Source, line: int, header: list[str], body: list[list[str]], delimiter: str
) -> tuple[slice, int | None]:
    """The cells of the outcome, and that of its count if there is one."""
    columns = [[cell.strip(_WRAPPING) for cell in column] for column in zip(*body, strict=False)]
    free = list(range(len(columns)))
    named = [[i for i in free if re.search(x, "".join(header[i : i + 1]), re.I)] for x in _HEADINGS]
    keys = [i for i in free if _are_bits(columns[i])]
    is_index = counts_rows(columns[0]) and len(body) > 2 and not any(0 in each for each in named)
    if is_index and (len(free) > 2 or (keys == [1] and (header or columns[0][0] == "0"))):
        free = free[1:]
    if delimiter == BLANKS and not header and not "".join(chain(*columns[:-1])).strip("01"):
        # Registers with spaces between. No count starts with a zero.
        if any(re.fullmatch("0[01]+", cell) for cell in columns[-1]) and keys == free:
            return slice(None), None
        if len(free) > 2:
            return slice(-1), free[-1]
    key = ([i for i in named[0] if i in keys] or named[0] or keys or free)[0]
    others = [i for i in free if i != key]
    is_plain = len(others) < 2 and not _SCORE.search(" ".join(header))
    values = [i for i in chain(*named[1:]) if i != key] or (others if is_plain else None)
    if values is None:
        raise source.error(line, "cannot tell which column has the counts. Head it 'count'.")
    return slice(key, key + 1), next(iter(values), None)


def _are_bits(cells: Sequence[str]) -> bool:
    """Whether these are bitstrings. Single digits could as well be counts."""
    lengths = set(map(len, cells))
    is_even = len(lengths) == 1 and min(lengths) > 1 and not "".join(cells).strip("01 ")
    return is_even or (bool(cells) and all(cell.startswith(("0x", "0b")) for cell in cells))


def _values(source: Source, texts: list[str], lines: list[int]) -> list[float]:
    """Beside whole numbers a mark groups thousands, and otherwise it is the decimal one."""
    values = dict.fromkeys(texts, 0.0)
    is_grouped = any(map(str.isdigit, values)) or any("." not in text for text in values)
    for text in values:
        plain = re.sub(r"\D", "", text) if is_grouped and _GROUPED.fullmatch(text) else text
        try:
            values[text] = float(plain.rstrip("% ").replace(",", ".")) / (100 if "%" in text else 1)
        except ValueError:
            cause = f"expected a count or a probability, got {quoted(text)}."
            raise source.error(lines[texts.index(text)], cause) from None
    return [values[text] for text in texts]
