"""The files of labels that ``maxkcut solve`` writes and ``--warm-start`` reads."""

import codecs
import csv
import io
import math
import os
import re
import reprlib
import unicodedata
import warnings
from collections import Counter
from collections.abc import Hashable, Mapping
from pathlib import Path
from typing import Any

from qiskit_maxkcut.model.errors import MaxKCutError
from qiskit_maxkcut.model.files import PathLike, read_document, write_atomically, write_document
from qiskit_maxkcut.model.problem import IntegerGraphProblem, MaxKCutProblem, check_problem
from qiskit_maxkcut.model.results import Cut
from qiskit_maxkcut.solvers.table import SOLVERS

FORMAT_VERSION = 1
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n", "'")
_HEADER = ["vertex", "label"]
_STARTING_SWEEPS = 1000


def starting_cut(problem: MaxKCutProblem, source: str, seed: int = 1) -> Cut:
    """The cut that a solver's name, or a file of labels, stands for. The same seed repeats it."""
    if os.path.isfile(source):
        return read_labels(source, problem)
    if source not in SOLVERS:
        raise MaxKCutError(
            f"{source!r} is neither a file of labels nor a solver ({', '.join(SOLVERS)})."
        )
    return SOLVERS[source].solve_with(problem, seed=seed, sweeps=_STARTING_SWEEPS)


def check_text_names(problem: IntegerGraphProblem) -> None:
    """Refuse vertices such as 1 and "1", which the keys of a JSON object cannot tell apart."""
    for name, count in Counter(map(str, problem.vertices)).items():
        if count > 1:
            raise MaxKCutError(
                f"{count} vertices are written {name!r}, so JSON cannot hold their labels. "
                "Save them as .csv, or rename one."
            )


def write_labels(path: Path, cut: Cut, figures: Mapping[str, Any]) -> None:
    """Write ``figures``, which hold the labels, to a .json file, or ``cut`` to any other as CSV."""
    if path.suffix.lower() == ".json":
        write_document(path, "cut", FORMAT_VERSION, figures)
        return
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow(_HEADER)
    writer.writerows((_cell(vertex), label) for vertex, label in cut.labels.items())
    # Without a byte-order mark, Excel reads any other letters in a local code page.
    write_atomically(path, ("" if text.getvalue().isascii() else "\ufeff") + text.getvalue())


def read_labels(path: PathLike, problem: IntegerGraphProblem) -> Cut:
    """Read the labels that ``maxkcut solve -o`` saved, and score them afresh.

    Args:
        path: A JSON or CSV file with a label for each vertex, and for nothing else.
        problem: The problem that they are for. Its vertices are matched by name.

    Returns:
        The labels under the problem's own names, with their value.

    >>> path = getfixture("tmp_path") / "labels.csv"
    >>> _ = path.write_text("vertex,label\\n8,0\\n7,2\\n")
    >>> read_labels(path, MaxKCutProblem([(7, 8)], k=3)).labels
    {7: 2, 8: 0}
    """
    check_problem(problem)
    text = _text_of(path)
    if not text.lstrip().startswith("{"):
        return _match(path, problem, _csv_rows(path, text), [_cell(v) for v in problem.vertices])
    document = read_document(path, "cut", FORMAT_VERSION)
    if not isinstance(document.get("labels"), dict):
        raise MaxKCutError(f'{path} must have "labels", an object with a label for each vertex.')
    if document.get("k", problem.k) != problem.k:
        raise MaxKCutError(
            f"{path} holds labels for k={document['k']!r}, and the problem has k={problem.k}. "
            "Use the same k, or solve again."
        )
    cut = _match(path, problem, list(document["labels"].items()), list(problem.vertices))
    saved = document.get("cut_value")
    if isinstance(saved, float) and not math.isclose(
        saved, cut.cut_value, abs_tol=1e-9 * problem.scale
    ):
        warnings.warn(
            f"The labels of {path} cut {saved:.10g} when they were saved, and cut "
            f"{cut.cut_value:.10g} here. The graph, its weights or the labels have changed.",
            stacklevel=2,
        )
    return cut


def _cell(vertex: Hashable) -> Hashable:
    """A spreadsheet would run a name such as =A1, so those get its mark for text, an apostrophe."""
    risky = isinstance(vertex, str) and vertex.lstrip(" ").startswith(_FORMULA_STARTS)
    return f"'{vertex}" if risky else vertex


def _tidied(name: str) -> str:
    """A name without the stray blanks and other spellings of accents that editors leave."""
    return unicodedata.normalize("NFC", " ".join(name.split()))


def _text_of(path: PathLike) -> str:
    try:
        content = Path(path).read_bytes()
        is_wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        return content.decode("utf-16" if is_wide else "utf-8-sig")
    except OSError as error:
        raise MaxKCutError(f"Cannot read {path}: {error.strerror}.") from error
    except UnicodeError:
        raise MaxKCutError(f"{path} is not UTF-8 text. Save it again as UTF-8.") from None


def _csv_rows(path: PathLike, text: str) -> list[tuple[str, Any]]:
    for delimiter in ",;\t":
        try:
            lines = list(csv.reader(io.StringIO(text, newline=""), delimiter=delimiter))
        except csv.Error as error:
            raise MaxKCutError(f"{path} is not valid CSV: {error}.") from error
        rows = [row for row in lines if "".join(row).strip()]
        header = [cell.strip().lower() for cell in rows[0]] if rows else []
        if all(header.count(name) == 1 for name in _HEADER):
            break
    else:
        raise MaxKCutError(
            f"{path} must be a file from 'maxkcut solve -o': JSON, or CSV that starts with "
            f"the line vertex,label. It starts with {reprlib.repr(text.strip()[:80])}."
        )
    name_at, label_at = map(header.index, _HEADER)
    found = []
    for row in rows[1:]:
        fits = max(name_at, label_at) < len(row) and not "".join(row[len(header) :])
        if not (whole := fits and re.fullmatch(r"(\d{1,18})(\.0*)?", row[label_at].strip())):
            raise MaxKCutError(
                f"Each row of {path} must hold a vertex and its label, a whole number. "
                f"Got {reprlib.repr(row)}."
            )
        found.append((row[name_at], int(whole[1])))
    return found


def _match(
    path: PathLike, problem: IntegerGraphProblem, rows: list[tuple[str, Any]], cells: list[Hashable]
) -> Cut:
    """Score the rows, given what stands for each vertex in a file of this kind."""
    names = [str(cell) for cell in cells]
    if [name for name, _ in rows] != names:  # In order, even 1 and "1" can be told apart.
        if len(set(map(_tidied, names))) == len(names):
            names, rows = list(map(_tidied, names)), [(_tidied(x), label) for x, label in rows]
        wanted, found = Counter(names), Counter(name for name, _ in rows)
        faults = {
            "has no label for": list(wanted - found),
            "labels vertices that this graph lacks:": [name for name in found if not wanted[name]],
            "lists more than once": [name for name in found if found[name] > 1 and wanted[name]],
        }
        if said := [f"{fault} {reprlib.repr(which)}" for fault, which in faults.items() if which]:
            raise MaxKCutError(f"{path} {', and '.join(said)}. Give labels saved for this graph.")
        by_name = dict(rows)
        rows = [(name, by_name[name]) for name in names]
    for name, label in rows:
        if type(label) is not int or not 0 <= label < problem.k:
            raise MaxKCutError(
                f"At k={problem.k} labels run from 0 to {problem.k - 1}, and {path} gives "
                f"{reprlib.repr(label)} to {name!r}."
            )
    return problem.cut([label for _, label in rows])
