"""A user's file: its bytes, its text, and errors that point into it."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from problems.errors import InputError

MAX_BYTES = 2**30
MAX_SIDE = 10**7  # rows or columns: even a sparse matrix needs dense vectors of this length

_HEAD = 100_000  # characters
_DECOMPRESSORS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zX": lzma.open}
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16's, which it starts with
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_BINARY_FORMATS = {
    b"PK\x03\x04": "a workbook or a zip archive",
    b"\xd0\xcf\x11\xe0": "an old or a locked Excel workbook",
    b"PAR1": "a Parquet file",
    b"ARROW1": "a Feather file",
    b"MATLAB 5.0": "a MATLAB file",
    b"\x89HDF": "an HDF5 file",
    b"\x80\x04\x95": "a pickle, which could run code",
    b"\x80\x05\x95": "a pickle, which could run code",
}
# "#N/A", "#DIV/0!" and "####" are a spreadsheet's failed cells, in a row that holds data.
_COMMENT_MARK = r"#(?!N/?[AVDB]\b|[¡¿]?[A-ZÄÖÜ/0]+[!?]|#+[,;\t] ?[-+\d#])"
_COMMENT = re.compile(rf"\s*{_COMMENT_MARK}")
_TRAILING_COMMENT = re.compile(rf"^([-+.\d].*?[\d.])\s+{_COMMENT_MARK}(?!.*\t[-+.\d]).*")
_RULE = re.compile(r"\s*[-=_]{3}[-=_\s]*")


class Line(NamedTuple):
    number: int
    text: str


class Origin:
    """Where data comes from. Its `str` opens every message about the data."""

    @property
    def encoding_hint(self) -> str:
        return ""

    def error(self, cause: str, place: str = "") -> InputError:
        return InputError(printable(f"{self}{', ' if place else ''}{place}: {cause}"))

    def check_shape(self, shape: tuple[int, ...], place: str = "") -> None:
        if max(shape, default=0) > MAX_SIDE:
            size = " × ".join(map(str, shape))
            raise self.error(f"{size} is too large: at most {MAX_SIDE:,} rows or columns", place)

    def check_bytes(self, unpacked: int, place: str = "") -> None:
        if unpacked > MAX_BYTES:
            raise self.error(f"larger than the limit of {MAX_BYTES:,} bytes once unpacked", place)


@dataclass(frozen=True)
class Source(Origin):
    """A file, with the options that settle how to read it."""

    path: Path
    decimal: str | None = None
    header: bool | None = None
    encoding: str | None = None
    sheet: int | str | None = None

    def __str__(self) -> str:
        return str(self.path)

    @cached_property
    def content(self) -> bytes:
        """The bytes, decompressed if need be."""
        try:
            if not self.path.is_file():
                raise self.error("not a file" if self.path.exists() else "no such file")
            self.check_bytes(self.path.stat().st_size)
            content = self.path.read_bytes()
            for magic, decompress in _DECOMPRESSORS.items():
                if content.startswith(magic):
                    with decompress(self.path) as stream:
                        content = stream.read(MAX_BYTES + 1)
                    break
        except (OSError, EOFError, lzma.LZMAError, zlib.error) as error:
            raise self.error(f"cannot be read ({error})") from error
        self.check_bytes(len(content))
        return content

    def check_archive(self) -> list[str]:
        """The names in a zip archive that unpacks within the limit."""
        content = io.BytesIO(self.content)
        with self.reading("archive"), zipfile.ZipFile(content) as archive:
            members = archive.infolist()
        self.check_bytes(sum(member.file_size for member in members))
        return [member.filename for member in members]

    @contextmanager
    def reading(self, kind: str) -> Iterator[None]:
        """For a library's reader, whose errors have no common base."""
        try:
            yield
        except InputError:
            raise
        except Exception as error:
            raise self.error(f"a damaged {kind} ({error})") from error

    @cached_property
    def _decoded(self) -> tuple[str, bool]:
        content = self.content
        for magic, kind in _BINARY_FORMATS.items():
            if content.startswith(magic):
                raise self.error(f"this is {kind}; save it as plain text, or a table as .xlsx")
        declared = _marked_encoding(content) or self.encoding or _unmarked_utf16(content)
        try:
            return content.decode(declared or "utf-8"), False
        except LookupError:
            raise self.error(
                f"{declared} is not a known encoding; change problem.encoding"
            ) from None
        except UnicodeError as error:
            if declared:
                cause = f"not valid {declared} ({error}); check the file and problem.encoding"
                raise self.error(cause) from None
        # Code pages agree on digits, signs and separators, so the guess can only garble names.
        return content.decode("cp1252", errors="replace"), True

    @cached_property
    def text(self) -> str:
        """The text, with every kind of line end as a line feed."""
        text = self._decoded[0].replace("\r\n", "\n").replace("\r", "\n")
        text = text.lstrip("\ufeff").rstrip("\x1a")
        if "```" in text:  # copied from a README with its code fence
            text = re.sub(r"(?m)^```\w* *$", "", text)
        if "\0" in text:
            raise self.error("not a text file; if it is one, set problem.encoding")
        return text

    @property
    def encoding_hint(self) -> str:
        """What to add to a message about a name, which a wrong code page may have garbled."""
        guessed = "_decoded" in vars(self) and self._decoded[1]  # a binary file is never decoded
        return "; the file was read as cp1252: if it is not, set problem.encoding" * guessed

    @cached_property
    def lines(self) -> list[Line]:
        """The lines that say something, without their comments."""
        return _lines(self.text)

    @cached_property
    def head(self) -> list[Line]:
        """The first of those lines, which tell the format. The last may be cut short."""
        return _lines(self.text[:_HEAD])[:100]

    @cached_property
    def comments(self) -> dict[int, str]:
        """The words of each comment that fills a line, by the line's number."""
        if "text" not in vars(self) or "#" not in self.text:  # a workbook has no text
            return {}
        numbered = enumerate(self.text.split("\n"), start=1)
        return {number: text.lstrip("# \t") for number, text in numbered if _COMMENT.match(text)}


def _lines(whole: str) -> list[Line]:
    return [
        Line(number, _TRAILING_COMMENT.sub(r"\1", text.strip(" ")) if "#" in text else text)
        for number, text in enumerate(whole.split("\n"), start=1)
        if text.strip() and not _COMMENT.match(text) and not _RULE.fullmatch(text)
    ]


def _marked_encoding(content: bytes) -> str | None:
    marked = (name for mark, name in _BYTE_ORDER_MARKS.items() if content.startswith(mark))
    return next(marked, None)


def _unmarked_utf16(content: bytes) -> str | None:
    """Digits in UTF-16 leave every other byte zero."""
    start = content[:4096]
    for offset, name in ((1, "utf-16-le"), (0, "utf-16-be")):
        if start[offset::2].count(0) > len(start) / 4 > start[1 - offset :: 2].count(0):
            return name
    return None


def quoted(text: object) -> str:
    """A user's text, short enough for a message."""
    text = str(text)
    return repr(text if len(text) <= 40 else text[:37] + "...")


def counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'s' * (count != 1)}"


def printable(text: str) -> str:
    """One line, without control characters."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)
