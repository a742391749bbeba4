"""Tell a table's titles, header and edges apart, and choose its columns."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from qiskit_maxkcut.graphs.readers import headings
from qiskit_maxkcut.graphs.readers.cells import BLANKS, Row, split_line
from qiskit_maxkcut.graphs.readers.collect import Layout
from qiskit_maxkcut.graphs.readers.numbers import is_number
from qiskit_maxkcut.graphs.readers.options import Options, hint
from qiskit_maxkcut.graphs.readers.source import Source, quoted

_MOST_TITLE_ROWS = 30


@dataclass
class TableHead:
    """The first rows and comments of a table, from which its layout is told."""

    source: Source
    options: Options
    delimiter: str
    sample: list[Row]
    comments: list[tuple[int, str]]

    def read(self) -> tuple[Layout, list[Row]]:
        """The layout, and the sampled rows that are edges."""
        header, start = self._find_header()
        body = self.sample[start:]
        if not body:
            raise self.source.error(self.sample[-1][0], "no edge follows this header.")
        if header is None and self.options.header is None:
            header = self._commented_header(body[0])
            if header is None:
                self._refuse_one_end_and_weights(body)
        return self._choose_columns(header, body), body

    def _refuse_one_end_and_weights(self, body: list[Row]) -> None:
        """``target,weight`` over names and numbers has lost a column, and is no edge list."""
        (line, cells), *rest = body
        named = len(cells) == 2 and len(cells[1]) > 2 and headings.is_weight(cells[1])
        if named and rest and all(is_number(row[-1]) for _, row in rest):
            raise self.source.error(
                line,
                f"beside {quoted(cells[1])} there is one column, and an edge needs two vertices. "
                f"Add the other, or if this line is an edge, pass {hint('header', False)}.",
            )

    def _find_header(self) -> tuple[Row | None, int]:
        """The header row, if there is one, and the position of the first edge."""
        if self.options.header is False:
            return None, 0
        for position, row in enumerate(self.sample[:_MOST_TITLE_ROWS]):
            if self._is_named_header(position):
                for line, cells in self.sample[:position]:
                    if len(cells) == len(row[1]) and self._is_edge_above_header(line, cells):
                        raise self.source.error(
                            line,
                            f"this looks like an edge, but the header comes at line {row[0]}. "
                            "Move the header to the top, or start this line with '# '.",
                        )
                return row, position + 1
        width = self._usual_width()
        if self.options.header:
            position = next(i for i, (_, cells) in enumerate(self.sample) if len(cells) >= width)
            return self.sample[position], position + 1
        start = self._count_titles(width)
        if start and self.delimiter != BLANKS and len(self.sample[start - 1][1]) == width:
            return self.sample[start - 1], start
        self._warn_of_doubtful_start(start, width)
        return None, start

    def _is_named_header(self, position: int) -> bool:
        line, cells = self.sample[position]
        asked = [*(self.options.columns or ()), self.options.weight]
        names = {name.casefold() for name in asked if isinstance(name, str) and name != "auto"}
        if names and names <= {cell.casefold() for cell in cells} and len(cells) > 1:
            return True
        if not headings.is_header(cells):
            return False
        if self.delimiter == BLANKS and len(cells) > self._usual_width():
            return False  # A sentence, such as "Flights from Oslo to Rome".
        ends = headings.named_ends(cells)
        if self.options.header or ends is None or any(map(headings.is_weight, cells)):
            return True
        recurs = any(self._recurs(line, cells[end]) for end in ends)
        if headings.named_ends(cells, clear_only=True):
            if recurs and len(cells) == 2:
                raise self.source.error(
                    line,
                    f"{quoted(cells[0])} and {quoted(cells[1])} could be column names or an edge. "
                    f"Pass {hint('header', True)} or {hint('header', False)}.",
                )
            return True
        # "v1 v2" is an edge among names like v3, and "u v" among other single letters.
        stem = cells[ends[0]][:-1]
        others = [name for row in self.sample if row[0] != line for name in row[1][:2]]
        has_kin = any(x[:-1].rstrip("0123456789") == stem and not is_number(x) for x in others)
        return not recurs and (len(cells) > 2 or not has_kin)

    def _is_edge_above_header(self, line: int, cells: list[str]) -> bool:
        return all(map(is_number, cells)) or all(self._recurs(line, name) for name in cells[:2])

    def _usual_width(self) -> int:
        later = self.sample[len(self.sample) // 3 :]
        return Counter(len(cells) for _, cells in reversed(later)).most_common(1)[0][0]

    def _count_titles(self, width: int) -> int:
        """The leading rows that are shaped unlike the rest and name no vertex."""
        later = [cells for _, cells in self.sample[max(len(self.sample) // 3, 1) :]]
        numbered = 2 * sum(all(map(is_number, cells[:2])) for cells in later) > len(later)
        weighted = 2 * sum(map(_has_weight, later)) > len(later)
        for position, (line, cells) in enumerate(self.sample[:_MOST_TITLE_ROWS]):
            fits = _has_weight(cells) if weighted else len(cells) == width
            if numbered and not any(map(is_number, cells[:2])):
                fits = fits and weighted
            names = cells[:1] if numbered and not fits else cells[:2]
            if fits or is_number(cells[0]) or any(self._recurs(line, name) for name in names):
                return position
        return 0

    def _warn_of_doubtful_start(self, start: int, width: int) -> None:
        line, cells = self.sample[start]
        if is_number(cells[0]):
            return
        for title_line, title in self.sample[:start]:
            if 2 <= len(title) <= width:
                self.source.warn(
                    title_line,
                    f"{quoted(' '.join(title))} was skipped as a title. Start it with '# ' to "
                    "confirm that, or give it a weight if it is an edge.",
                )
        is_lone_pair = len(cells) == 2 and not any(self._recurs(line, name) for name in cells)
        if is_lone_pair and len(self.sample) - start > 2:
            self.source.warn(
                line,
                f"{quoted(cells[0])} and {quoted(cells[1])} were read as an edge, and appear "
                f"nowhere else. If they are column names, pass {hint('header', True)}; "
                f"{hint('header', False)} confirms the edge.",
            )

    def _recurs(self, line: int, name: str) -> bool:
        """Whether a name on this line is also a cell of a later, different row."""
        if not name:
            return False
        cells = next(cells for number, cells in self.sample if number == line)
        text, resume = self.source.text, self.source.start_of(line + 1)
        whole_word = re.compile(re.escape(name) + r"(?!\w)")
        while found := whole_word.search(text, resume):
            start = text.rfind("\n", 0, found.start()) + 1
            resume = text.find("\n", found.end()) + 1 or len(text)
            later = split_line(text[start:resume].rstrip("\n"), self.delimiter)
            if later != cells and name in later and not later[0].startswith(("#", "%")):
                return True
        return False

    def _commented_header(self, first: Row) -> Row | None:
        """Column names in the last comment above the edges, as SNAP and numpy write them."""
        for line, text in [comment for comment in self.comments if comment[0] < first[0]][-1:]:
            for spelling in (text.lstrip("#%/ \t"), text):
                cells = split_line(spelling, self.delimiter)
                if len(cells) == len(first[1]) and headings.is_header(cells):
                    return line, cells
        return None

    def _choose_columns(self, header: Row | None, body: list[Row]) -> Layout:
        line, cells = header or body[0]
        names = cells if header else []
        options = self.options
        has_attributes = len(body[0][1]) == 3 and body[0][1][2].startswith("{")
        weight = None
        if has_attributes and options.weight is not None:
            weight = 2
        elif options.weight not in ("auto", None):
            weight = self._column(line, names, len(cells), options.weight)
        if options.columns:
            first, second = (self._column(line, names, len(cells), c) for c in options.columns)
            ends = first, second
        else:
            ends = self._ends(line, names, weight) if header else (0, 1)
        if len({*ends, weight}) < 3:
            raise self.source.error(line, "the two ends and the weight need a column each.")
        if options.weight == "auto" and not has_attributes:
            weight = self._weight(line, names, len(cells), ends, body)
        any_width = header is None and options.weight is None
        return Layout(line, len(cells), ends, weight, names or None, any_width)

    def _column(self, line: int, names: Sequence[str], width: int, wanted: object) -> int:
        if isinstance(wanted, str) and (wanted in names or not wanted.isdecimal()):
            return headings.find_heading(self.source, line, names, wanted)
        number = int(str(wanted))
        if not 1 <= number <= width:
            raise self.source.error(line, f"the columns are 1 to {width}, and {number} was asked.")
        return number - 1

    def _ends(self, line: int, names: list[str], weight: int | None) -> tuple[int, int]:
        if ends := headings.named_ends(names):
            return ends
        free = [i for i, name in enumerate(names) if i != weight and not headings.is_weight(name)]
        if len(free) > 2:
            free = [i for i in free if not headings.is_aside(names[i])]
        if len(free) == 2 or free[:2] == [0, 1]:
            return free[0], free[1]
        raise self.source.error(
            line,
            f"cannot tell which of {', '.join(map(quoted, names[:20]))} hold an edge's ends. "
            f"Give their names or numbers, as in {hint('columns', (1, 2))}.",
        )

    def _weight(
        self, line: int, names: list[str], width: int, ends: tuple[int, int], body: list[Row]
    ) -> int | None:
        if not names and set(ends) == {0, 1}:
            return 2 if width > 2 else None
        free = [position for position in range(width) if position not in ends]
        columns = [
            (names[i] if names else str(i + 1), [c[i] for _, c in body if i < len(c) and c[i]])
            for i in free
        ]
        chosen = headings.find_weight(self.source, line, columns)
        return None if chosen is None else free[chosen]


def _has_weight(cells: Sequence[str]) -> bool:
    return len(cells) > 2 and (is_number(cells[2]) or cells[2].startswith("{"))
