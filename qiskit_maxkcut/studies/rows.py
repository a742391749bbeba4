"""A sweep's file: JSON Lines, a row a task, appended by one writer."""

import json
import os
import sys
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

import pandas as pd

from qiskit_maxkcut.model.errors import MaxKCutError
from qiskit_maxkcut.model.files import (
    PathLike,
    check_version,
    check_writable,
    read_bytes,
    write_atomically,
)
from qiskit_maxkcut.studies.methods import DEFAULT_METHODS, METHODS
from qiskit_maxkcut.studies.tasks import WHOLE_INPUTS, Task

if sys.platform != "win32":
    import fcntl

FORMAT = "qiskit-maxkcut/sweep"
# Version 2 adds methods, and the fields that they need. The first four still write version 1.
FORMAT_VERSION = 2
_COLUMN_TYPES = {
    "method": object,
    **dict.fromkeys(WHOLE_INPUTS, "Int64"),
    **dict.fromkeys(("mixer", "graph", "graph_hash", "status"), object),
    **dict.fromkeys(("cut_fraction", "error", "best_cut", "upper_bound", "seconds"), float),
    "exact": "boolean",
    **dict.fromkeys(("gammas", "betas", "message", "task", "start"), object),
    "start_fraction": float,
}
_NUMBERS = [name for name, kind in _COLUMN_TYPES.items() if kind is float]
_ROW_START = f'{{"format":"{FORMAT}"'

Row = dict[str, Any]


def read_sweep(path: PathLike) -> pd.DataFrame:
    """The rows of a sweep's file, one for each task.

    Unlike ``pandas.read_json(path, lines=True)``, this checks each row, passes over a torn last
    one, drops failures that a rerun has made good, and keeps whole numbers whole. It is safe
    while the sweep still runs.

    Args:
        path: A file that `sweep` wrote.

    Returns:
        A table with a column for each field that the manual's page on file formats lists.

    >>> from qiskit_maxkcut.studies.presets import STORED_ROWS
    >>> set(read_sweep(STORED_ROWS)["status"])
    {'ok'}
    """
    return to_frame(read_rows(path).values())


def to_frame(rows: Iterable[Row]) -> pd.DataFrame:
    """Rows as a table that always has the same columns."""
    listed = list(rows)
    return pd.DataFrame(
        {
            name: pd.Series([row.get(name) for row in listed], dtype=kind)
            for name, kind in _COLUMN_TYPES.items()
        }
    )


def make_row(task: Task, figures: Mapping[str, Any]) -> Row:
    """The row that records a task's figures."""
    version = 1 if task.inputs["method"] in DEFAULT_METHODS else FORMAT_VERSION
    return {"format": FORMAT, "version": version, "task": task.id, **task.inputs, **figures}


def read_rows(path: PathLike) -> dict[str, Row]:
    """The rows of a file by their task's id."""
    return _parse(path, read_bytes(path))[0]


class RowWriter:
    """The one writer of a sweep's file. Opening it mends a torn last row.

    Attributes:
        rows: Every row in the file by its task's id, those just appended included.
    """

    def __init__(self, path: PathLike) -> None:
        self._path = check_writable(path)
        if self._path.exists() and not self._path.is_file():
            raise MaxKCutError(f"A sweep reads its file back, so {path} must be a regular file.")
        self._open()
        try:
            found = read_bytes(path)
            self.rows, sound = _parse(path, found)
            if found.startswith(sound):
                self._stream.truncate(len(sound))
            else:  # Another program has saved it in its own way, and our rows must match the rest.
                self.close()
                write_atomically(path, sound)
                self._open()
        except BaseException:
            self.close()
            raise

    def _open(self) -> None:
        try:
            self._stream = self._path.open("ab", buffering=0)
        except OSError as error:
            raise MaxKCutError(f"Cannot write {self._path}: {error.strerror}.") from error
        if sys.platform != "win32":
            try:
                fcntl.flock(self._stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                self.close()
                raise MaxKCutError(
                    f"Another sweep is writing {self._path}. Wait for it, or use another file."
                ) from None
            except OSError:
                pass  # Some network file systems have no locks.

    def append(self, row: Row) -> None:
        """Add a row, and return once it is on disk."""
        rest = json.dumps(row, separators=(",", ":"), allow_nan=False).encode() + b"\n"
        try:
            while rest:
                rest = rest[self._stream.write(rest) :]
            os.fsync(self._stream.fileno())
        except OSError as error:
            raise MaxKCutError(
                f"Cannot write {self._path}: {error.strerror}. Its rows are safe: "
                "run the sweep again to go on."
            ) from error
        self.rows[row["task"]] = row

    def close(self) -> None:
        """Let go of the file."""
        if sys.platform != "win32" and not self._stream.closed:
            # Processes forked by a user's executor hold the file open, and with it the lock.
            with suppress(OSError):
                fcntl.flock(self._stream, fcntl.LOCK_UN)
        self._stream.close()


def _parse(path: PathLike, content: bytes) -> tuple[dict[str, Row], bytes]:
    """The rows by their task's id, and the file as plain UTF-8 without a torn or blank row."""
    try:
        text = content.decode(json.detect_encoding(content) if content.strip(b"\0") else "utf-8")
    except UnicodeDecodeError as error:
        raise MaxKCutError(f"{path} is not a sweep's file, which is UTF-8 text: {error}.") from None
    # A machine that lost power can leave zeros where its last row was to go.
    lines = text.rstrip("\0 \t\r\n").replace("\r\n", "\n").replace("\r", "\n").split("\n")
    rows: dict[str, Row] = {}
    sound = []
    for number, line in enumerate((line.strip(" \t\ufeff") for line in lines), start=1):
        if not line:
            continue
        try:
            row = json.loads(line)
        except (ValueError, RecursionError):
            if number == len(lines) and _is_torn(line):
                break
            row = None
        if fault := _fault(row):
            raise MaxKCutError(f"{path}, line {number}: {fault}")
        if row["status"] == "ok" or rows.get(row["task"], row)["status"] != "ok":
            rows[row["task"]] = row
        sound.append(line + "\n")
    return rows, "".join(sound).encode()


def _is_torn(line: str) -> bool:
    """Whether this is the start of one of our rows, and so safe to cut from the file."""
    return _ROW_START.startswith(line[: len(_ROW_START)]) and line.count(_ROW_START) <= 1


def _fault(row: Any) -> str | None:
    """What is wrong with a row, and what to do about it."""
    if not isinstance(row, dict) or row.get("format") != FORMAT:
        return (
            f'expected one JSON object with "format": "{FORMAT}". If this is a sweep\'s file, '
            "delete that line and run the sweep again; if not, name another file."
        )
    try:
        check_version("this row", row.get("version"), FORMAT_VERSION)
    except MaxKCutError as error:
        return str(error)
    remedy = "Delete that line, and run the sweep again to compute it anew."
    if row.get("method") not in tuple(METHODS) or row.get("task") != Task.from_row(row).id:
        return f"its inputs are not those of its task, {row.get('task')!r}. {remedy}"
    if row.get("status") not in ("ok", "failed"):
        return f"status must be 'ok' or 'failed', got {row.get('status')!r}. {remedy}"
    for name in _NUMBERS:
        value: Any = row.get(name)
        required = name == "cut_fraction" and row["status"] == "ok"
        finite = type(value) in (int, float) and abs(value) < sys.float_info.max
        if not finite and (required or value is not None):
            return f"{name} must be a finite number, got {value!r}. {remedy}"
    if type(row.get("exact", True)) is not bool:
        return f"exact must be true or false, got {row['exact']!r}. {remedy}"
    return None
