"""From a file's bytes to clean text: compression, encodings and line ends, for every format."""

import base64
import bz2
import codecs
import gzip
import io
import json
import lzma
import os
import re
import reprlib
import shlex
import unicodedata
import warnings
import zlib
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain
from typing import IO, Any

from qiskit_maxkcut.graphs.readers.limits import MAX_LINE_LENGTH, check_text_size
from qiskit_maxkcut.model.errors import MaxKCutError, TooLargeError
from qiskit_maxkcut.model.files import PathLike
from qiskit_maxkcut.model.memory import memory_budget

_BLOCK = 1 << 22
_LINES_BLOCK = 1 << 16
_COMPRESSIONS: dict[bytes, Callable[..., Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]1AY&SY": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
_ARCHIVES = {
    rb"PK\x03\x04": "a zip archive. Unpack it and read the file in it",
    rb"(?s).{257}ustar[\x00 ][0 ][0\x00]": "a tar archive. Unpack it and read the file in it",
}
# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["'](?!(?i:utf))([\w.-]+)""")
_CP1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)
}


@dataclass
class Source:
    """A file's text, with ``\\n`` for line ends, and errors and warnings that name its lines.

    A parser calls ``reached`` with the offset that it has come to, which moves the progress bar.
    ``delimiter`` is known only for the text of a spreadsheet's cells.
    """

    name: str
    text: str
    guessed_line: int | None = None
    delimiter: str | None = None
    reached: Callable[[int], object] = lambda offset: None

    def where(self, line: int | None) -> str:
        """The start of a message."""
        return f"{self.name}, line {line}" if line else self.name

    def error(self, line: int | None, cause: str) -> MaxKCutError:
        """The error to raise for a fault on this line."""
        return MaxKCutError(f"{self.where(line)}: {cause}")

    def warn(self, line: int | None, cause: str) -> None:
        """Say how something doubtful was read."""
        warnings.warn(f"{self.where(line)}: {cause}", stacklevel=2)

    def line_at(self, offset: int) -> int:
        """The number of the line that holds this character."""
        return self.text.count("\n", 0, offset) + 1

    def start_of(self, line: int) -> int:
        """The offset of this line's first character."""
        offset = 0
        for _ in range(line - 1):
            offset = self.text.find("\n", offset) + 1 or len(self.text)
        return offset

    def lines(self, start: int = 0) -> Iterator[str]:
        """Every line from an offset on, split a block at a time to spare memory."""
        return chain.from_iterable(self._blocks(start))

    def _blocks(self, start: int) -> Iterator[list[str]]:
        while start < len(self.text):
            end = self.text.find("\n", start + _LINES_BLOCK)
            end = len(self.text) if end < 0 else end
            if end - start > _LINES_BLOCK + MAX_LINE_LENGTH:
                raise TooLargeError(
                    f"{self.where(self.line_at(end))}: it is past the limit of "
                    f"{MAX_LINE_LENGTH:,} characters a line. Put one edge on each line."
                )
            self.reached(start)
            yield self.text[start:end].split("\n")
            start = end + 1

    def warn_of_guessed_encoding(self, vertices: Sequence[Hashable]) -> None:
        """A guessed code page can only matter through the names that it spelled."""
        if self.guessed_line and not isinstance(vertices, range):
            for name in [name for name in map(str, vertices) if not name.isascii()][:1]:
                self.warn(
                    self.guessed_line,
                    f"this is not UTF-8, so it was read as Windows-1252, giving names such as "
                    f"{quoted(name)}. If those look wrong, name the code page (--encoding).",
                )


def quoted(text: object) -> str:
    """A piece of the file, cut short for a message."""
    return repr(text if len(str(text)) <= 60 else str(text)[:57] + "...")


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


@contextmanager
def reading(name: str, kind: str) -> Iterator[None]:
    """Give our error for whatever another library raises at a damaged file."""
    try:
        yield
    except (MaxKCutError, KeyboardInterrupt):
        raise
    except BaseException as error:  # A panic in Rust is no Exception.
        cause = "it holds Python objects" if "allow_pickle" in str(error) else str(error)[:300]
        remedy = "It may be damaged or cut short: save it again."
        raise MaxKCutError(f"{name}: cannot read it as {kind} ({cause}). {remedy}") from error


def text_source(name: str, data: bytes, encoding: str | None = None) -> Source:
    """Decode what `file_bytes` gave, within the size limits."""
    for signature, kind in _ARCHIVES.items():
        if re.match(signature, data):
            raise MaxKCutError(f"{name}: this is {kind}.")
    source = _decoded(name, data, encoding)
    del data
    text = source.text.rstrip("\x1a")  # The end-of-file mark of DOS.
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if not text.isascii():
        text = re.sub("[\ufeff\u200b\u2060]", "", re.sub("[\x85\u2028\u2029]", "\n", text))
        text = unicodedata.normalize("NFC", text)
    source.text = text
    for offset in [at for at in map(text.find, "\0\1\2\3\4") if at >= 0][:1]:
        cause = "expected text, got binary data. If it is text, name its encoding (--encoding)."
        raise source.error(source.line_at(offset), cause)
    check_text_size(name, len(text), text.count("\n"))
    if not text or text.isspace():
        raise source.error(None, "the file is empty.")
    return source


def file_bytes(path: PathLike) -> bytes:
    """Read and unpack a file, within the size limits."""
    if not isinstance(path, str | os.PathLike):
        raise MaxKCutError(f"path must be the name of a file, got {reprlib.repr(path)}.")
    name = os.fspath(path)
    try:
        with open(name, "rb") as stream:
            check_text_size(name, os.fstat(stream.fileno()).st_size)
            data = b"".join(_checked_blocks(name, stream))  # A pipe does not tell its size.
    except OSError as error:
        raise MaxKCutError(f"Cannot read {name}: {error.strerror}.") from error
    # Browsers sometimes pack a packed download, so each kind is tried twice.
    for signature, opener in 2 * list(_COMPRESSIONS.items()):
        if re.match(signature, data):
            try:
                # A small file can unpack to any size, so it is measured before any of it is kept.
                size = sum(map(len, _checked_blocks(name, opener(io.BytesIO(data)))))
                data = opener(io.BytesIO(data)).read(size)
            except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
                cause = f"the compressed data is damaged or cut short ({error})"
                raise MaxKCutError(f"{name}: {cause}. Get the file again.") from error
    return data


def inflated(text: str) -> bytes:
    """Unpack what zlib and then base 64 made, within the size limits."""
    stream = zlib.decompressobj()
    data = stream.decompress(base64.b64decode(text), memory_budget() // 16)
    check_text_size("The compressed data", len(data), copies=32)
    if not stream.eof:
        raise zlib.error("the compressed data ends too soon")
    return data


def _checked_blocks(name: str, stream: IO[bytes]) -> Iterator[bytes]:
    size = lines = 0
    while block := stream.read(_BLOCK):
        size, lines = size + len(block), lines + block.count(b"\n")
        check_text_size(name, size, lines)
        yield block


def _decoded(name: str, data: bytes, encoding: str | None) -> Source:
    marked = next((codec for mark, codec in _MARKS.items() if data.startswith(mark)), None)
    codec = marked or encoding or _unmarked_wide_encoding(data[:4096]) or _declared_encoding(data)
    try:
        return Source(name, data.decode(codec or "utf-8"))
    except (LookupError, TypeError):
        cause = f"{codec!r} is not a text encoding that Python knows, such as utf-8 or cp1252."
        raise MaxKCutError(f"{name}: {cause}") from None
    except UnicodeError as error:
        start = getattr(error, "start", 0)
        before = data[:start].decode(codec or "utf-8", "replace")
        line = max(before.count("\n"), before.count("\r")) + 1
        if codec is not None:
            raise MaxKCutError(
                f"{name}, line {line}: the byte 0x{data[start]:02x} is not valid {codec}. "
                "Save the file as UTF-8, or pass its true encoding (--encoding)."
            ) from None
    return Source(name, data.decode("utf-8", "surrogateescape").translate(_CP1252), line)


def _unmarked_wide_encoding(head: bytes) -> str | None:
    """Digits, delimiters and line ends leave zero bytes in fixed places of UTF-16 and UTF-32."""
    zeros = [head[offset::4].count(0) * 4 / max(len(head), 1) for offset in range(4)]
    if min(zeros[1:3]) > 0.9 and min(zeros[0], zeros[3]) < 0.1:
        return "utf-32-le" if zeros[0] < 0.1 else "utf-32-be"
    even, odd = zeros[0] + zeros[2], zeros[1] + zeros[3]
    if max(even, odd) > 0.2 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _declared_encoding(data: bytes) -> str | None:
    """Editors change the encoding and leave XML's declaration, so valid UTF-8 overrules it."""
    declared = _XML_ENCODING.match(data[:200])
    return (
        declared[1].decode() if declared and data.decode(errors="ignore").encode() != data else None
    )
