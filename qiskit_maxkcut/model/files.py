"""Atomic writes, and JSON documents that carry a format name and version."""

import json
import os
import reprlib
import shutil
import uuid
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from qiskit_maxkcut.model.errors import MaxKCutError

PathLike = str | os.PathLike[str]


def check_writable(path: PathLike) -> Path:
    """Fail now, not after a long computation, if ``path`` cannot take a file."""
    target = Path(path)
    if target.is_dir():
        raise MaxKCutError(f"Cannot write {path}: it is a folder. Give a file name.")
    if not target.parent.is_dir():
        raise MaxKCutError(f"Cannot write {path}: the folder {target.parent} does not exist.")
    if not os.access(target if target.exists() else target.parent, os.W_OK):
        raise MaxKCutError(f"Cannot write {path}: permission denied. Choose another place.")
    return target


def write_atomically(path: PathLike, content: str | bytes) -> None:
    """Replace ``path`` whole or not at all. Text is written as UTF-8."""
    target = check_writable(path)
    data = content.encode() if isinstance(content, str) else content
    try:
        if target.exists() and not target.is_file():
            target.write_bytes(data)  # A pipe or device must not be replaced by a file.
        else:
            _replace(target.resolve(), data)
    except OSError as error:
        raise MaxKCutError(f"Cannot write {path}: {error.strerror}.") from error


def _replace(target: Path, data: bytes) -> None:
    draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("wb") as stream:
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def write_document(path: PathLike, kind: str, version: int, body: Mapping[str, Any]) -> None:
    """Write ``body`` as JSON under the format name ``qiskit-maxkcut/<kind>``, a field a line."""
    fields = {"format": f"qiskit-maxkcut/{kind}", "version": version, **body}
    lines = (f"{json.dumps(name)}: {_field_text(value)}" for name, value in fields.items())
    write_atomically(path, "{\n" + ",\n".join(lines) + "\n}\n")


def _field_text(value: Any) -> str:
    if isinstance(value, list) and value and isinstance(value[0], dict):
        return "[\n" + ",\n".join(json.dumps(row, allow_nan=False) for row in value) + "\n]"
    return json.dumps(value, allow_nan=False)


def read_bytes(path: PathLike) -> bytes:
    """A file's content, or an error that says why it cannot be read."""
    try:
        return Path(path).read_bytes()
    except OSError as error:
        raise MaxKCutError(f"Cannot read {path}: {error.strerror}.") from error


def read_document(path: PathLike, kind: str, newest_version: int) -> dict[str, Any]:
    """Read what `write_document` wrote, refusing other formats and later versions."""
    return check_document(path, parse_json(path, read_bytes(path)), kind, newest_version)


def parse_json(name: PathLike, content: str | bytes) -> Any:
    """The value in a file's content. Bytes may be UTF-8 or UTF-16, with a byte-order mark."""
    try:
        return json.loads(content, object_pairs_hook=_without_repeats)
    except (ValueError, RecursionError) as error:
        cause = f"{name} is not valid JSON: {error}. It may be cut short or edited."
        raise MaxKCutError(cause) from error


def check_document(name: PathLike, document: Any, kind: str, newest_version: int) -> dict[str, Any]:
    """A copy of a document, if it has this format in a version that this release reads."""
    expected = f"qiskit-maxkcut/{kind}"
    found = document.get("format") if isinstance(document, Mapping) else None
    if found != expected:
        raise MaxKCutError(f'{name} must have "format": "{expected}", got {reprlib.repr(found)}.')
    check_version(name, document.get("version"), newest_version)
    return dict(document)


def check_version(name: PathLike, version: object, newest_version: int) -> None:
    """Refuse anything stored, in a file or elsewhere, in a version that this release lacks."""
    if type(version) is not int or not 1 <= version <= newest_version:
        raise MaxKCutError(
            f"{name} has format version {reprlib.repr(version)}, and this release reads up to "
            f"version {newest_version}. If a later release wrote it, upgrade qiskit-maxkcut."
        )


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    for name, value in pairs if len(fields) < len(pairs) else ():
        if fields[name] != value:
            raise ValueError(f"the field {name!r} is given twice with different values")
    return fields
