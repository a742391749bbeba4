"""Choose the columns of a table that hold an edge's ends and its weight."""

from collections.abc import Sequence
from functools import partial

from qiskit_maxkcut.graphs.readers.cells import Row, is_positional
from qiskit_maxkcut.graphs.readers.collect import Layout
from qiskit_maxkcut.graphs.readers.format import GraphFile
from qiskit_maxkcut.graphs.readers.names import refuse_fragments
from qiskit_maxkcut.graphs.readers.numbers import MISSING, counts_rows, is_number, is_path, is_zero
from qiskit_maxkcut.graphs.readers.source import hint, quoted
from qiskit_maxkcut.graphs.readers.weights import find_heading, find_weight
from qiskit_maxkcut.model.headings import is_aside, is_weight, named_ends


class Columns:
    """A table's header, if it has one, and its first edges."""

    def __init__(self, file: GraphFile, header: Row | None, body: list[Row]) -> None:
        self._file, self._source, self._options = file, file.source, file.options
        self._first_line, self._delimiter = body[0][0], file.delimiter
        self._line, cells = header or body[0]
        self._names, self._width = cells if header else [], max(len(cells), 1 if header else 2)
        self._error = partial(file.source.error, self._line)
        self._rows = [row for _, row in body]
        if not header and 3 in map(len, self._rows) and not any(map(is_number, cells[3:4])):
            self._width = min(self._width, 3)  # The first edge has a remark.

    def choose(self) -> Layout:
        """The columns of the ends and of the weight."""
        options, names = self._options, self._names
        has_attributes = len(self._rows[0]) == 3 and self._rows[0][2].startswith("{")
        weight = 2 if has_attributes and options.weight is not None else None
        if not has_attributes and options.weight not in ("auto", None):
            weight = self._find(options.weight)
        if options.columns:
            ends = self._find(options.columns[0]), self._find(options.columns[1])
        else:
            ends = named_ends(names) or self._unnamed_ends(weight)
        if len({*ends, weight}) < 3:
            raise self._error("the two ends and the weight need a column each.")
        if options.weight == "auto" and not has_attributes:
            weight = self._weight(ends)
        # A header of numbers must not be looked for among the edges, where it may well be one.
        repeated = None if all(map(is_number, names)) else names
        return Layout(self._first_line, self._delimiter, self._width, ends, weight, repeated)

    def _cells(self, column: int) -> list[str]:
        return [row[column] for row in self._rows if column < len(row) and row[column]]

    def _find(self, wanted: object) -> int:
        if isinstance(wanted, str) and (wanted in self._names or not wanted.isdecimal()):
            return find_heading(self._source, self._line, self._names, wanted)
        number = int(str(wanted))
        if not 1 <= number <= self._width:
            raise self._error(f"the columns are 1 to {self._width}, and {number} was asked.")
        return number - 1

    def _unnamed_ends(self, weight: int | None) -> tuple[int, int]:
        names = self._names
        if not names:
            ends = (1, 2) if weight not in (1, 2) and self._starts_with_index() else (0, 1)
        else:
            free = [i for i, name in enumerate(names) if i != weight and not is_weight(name)]
            kept = [i for i in free if not is_aside(names[i])] if len(free) > 2 else free
            in_order = kept[:2] == [0, 1] or (kept[:2] == [1, 2] and counts_rows(self._cells(0)))
            if len(kept) < 2 or not (len(kept) == 2 or in_order or self._is_positional(kept)):
                self._refuse_matrix((1, 2))
                listed = ", ".join(map(quoted, names[:20]))
                doubt = f"cannot tell which two of {listed} hold an edge's ends."
                raise self._error(f"{doubt} Give their names or numbers as columns (--columns).")
            ends = kept[0], kept[1]
        self._refuse_matrix(ends)
        return ends

    def _is_positional(self, columns: Sequence[int]) -> bool:
        names = [self._names[column] for column in columns]
        return is_positional(names) or all(map(is_number, names))

    def _starts_with_index(self) -> bool:
        """Whether the first column of a table without a header only numbers the rows."""
        first, second, third = map(self._cells, range(3))
        if len(first) < 2 or len(third) < len(first) or not counts_rows(first):
            return False
        if not any(map(is_number, second + third)):
            return not third[0].startswith("{")
        are_vertices = all(map(str.isdigit, third)) and bool(set(second) & set(third))
        is_varied = len(first) > 2 and len(set(third)) > 1 and not is_path(self._rows)
        if are_vertices and is_varied and self._options.weight in ("auto", None):
            either = f"Pass {hint('columns', (2, 3))} or {hint('columns', (1, 2))}."
            doubt = f"column 1 counts the rows, so it could be an index or a vertex. {either}"
            if self._width > 3:
                raise self._error(doubt)
            self._source.warn(self._line, f"{doubt} It was read as a vertex.")
        return False

    def _refuse_matrix(self, ends: tuple[int, int]) -> None:
        """The rows of a matrix that is not square would pass for edges with extra columns."""
        top = set(self._names[1:])
        names_rows = self._names[:1] == [""] and top <= set(self._cells(0))
        is_labelled = names_rows and not any(map(is_number, top))
        rows = [row for row in self._rows if is_labelled or len(row) > max(3, *ends)]
        values = [cell for row in rows for cell in row[1:]]
        if len(rows) < 2 or not all(is_number(x) or not x or x == "-" for x in values):
            return
        corner = rows[: min(map(len, rows)) - 1]
        loops = sum(row[ends[0]] == row[ends[1]] for row in rows if len(row) > max(ends))
        if (
            all(is_zero(cell) or cell in ("1", "1.0") for cell in values)
            or 3 * loops > len(rows)
            or any(all(is_zero(row[i + side]) for i, row in enumerate(corner)) for side in (0, 1))
            or (self._names[:1] == [""] and not is_number(rows[0][0]))
        ):
            raise self._error(
                "this looks like a matrix, not a list of edges. An adjacency matrix must be "
                "square and all numbers, with the same labels for its rows and columns."
            )

    def _weight(self, ends: tuple[int, int]) -> int | None:
        names = self._names
        free = [column for column in range(self._width) if column not in ends]
        if free[:1] == [0] and counts_rows(self._cells(0)) and not is_weight("".join(names[:1])):
            free = free[1:]
        if not free:
            return None
        if names and self._is_positional([*ends, *free]) and len(free) == 1:
            return free[0] if any(map(is_number, self._cells(free[0]))) else None
        if not names and (max(ends) == 1 or (max(ends) == 2 and free == [3])):
            self._refuse_words(free[0], ends)
            return free[0]
        columns = [(names[i] if names else str(i + 1), self._cells(i)) for i in free]
        chosen = find_weight(self._source, self._line, columns)
        return None if chosen is None else free[chosen]

    def _refuse_words(self, column: int, ends: tuple[int, int]) -> None:
        words = self._cells(column)
        if not words or any(is_number(word) or MISSING.fullmatch(word) for word in words):
            return
        refuse_fragments(self._file, self._rows[0], lambda position: self._first_line)
        first, second = (set(self._cells(end)) for end in ends)
        # In "a knows b", "New York Boston" or prose, the first two words are not the ends.
        are_ends = first & second or all(map(is_number, first | second))
        is_label = len(words) == len(self._rows) and not (first | second) & set(words)
        cause = f"column {column + 1} holds words, such as {quoted(words[0])}, not weights."
        if are_ends and is_label:
            raise self._error(f"{cause} Pass {hint('weight', None)} to ignore it.")
        raise self._error(f"{cause} Quote names with blanks, or name the ends (--columns).")
