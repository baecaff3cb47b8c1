"""The one place that turns a user's file into text, and text into numbered rows of words."""

import codecs
import json
import math
import os
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from routerace.instances import limits
from routerace.instances.errors import InputError

ENCODING_VARIABLE = "ROUTERACE_ENCODING"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NUMBER = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}")


def is_number(word: str) -> bool:
    return len(word) < 64 and _NUMBER.fullmatch(word.replace(",", ".").replace("\u2212", "-")) is not None


@dataclass(frozen=True)
class Row:
    """One line of a file, split into words or cells. Its errors name the file and the line."""

    file: Path
    line: int
    words: list[str]
    decimal_comma: bool = False
    """Whether the file is known to write 1,250 for one and a quarter."""

    def __len__(self) -> int:
        return len(self.words)

    def error(self, cause: str) -> InputError:
        return InputError(cause, self.file, self.line)

    def word(self, index: int, what: str) -> str:
        if index >= len(self.words) or not self.words[index]:
            raise self.error(f"{what} is missing")
        return self.words[index]

    def number(self, index: int, what: str, least: float = -limits.MAGNITUDE) -> float:
        word = self.word(index, what)
        if not is_number(word):
            raise self.error(f"{what} must be a number, not {word[:40]!r}")
        if not self.decimal_comma and _THOUSANDS.fullmatch(word):
            raise self.error(f"{what} {word!r} could have a decimal comma or a thousands mark; use a point")
        value = float(word.replace(",", ".").replace("\u2212", "-"))
        if not math.isfinite(value) or abs(value) > limits.MAGNITUDE:
            raise self.error(f"{what} is {word}, beyond the limit of {limits.MAGNITUDE:g}")
        if value < least:
            raise self.error(f"{what} must be at least {least:g}, not {word}")
        return value + 0.0  # -0.0 would hash apart from 0.0

    def integer(self, index: int, what: str, least: int = 0, most: float = limits.MAGNITUDE) -> int:
        value = self.number(index, what, least)
        if not value.is_integer():
            raise self.error(f"{what} must be a whole number, not {self.words[index]}")
        if value > most:
            raise self.error(f"{what} is {int(value):,}, beyond the limit of {int(most):,}")
        return int(value)

    def expect(self, count: int, what: str) -> None:
        if len(self.words) != count:
            raise self.error(f"expected {count} values ({what}), found {len(self.words)}")

    @property
    def numeric(self) -> bool:
        return all(is_number(word) for word in self.words)


class Rows:
    """A cursor over rows, for formats that are read from top to bottom."""

    def __init__(self, file: Path, rows: list[Row]) -> None:
        self.file, self.rows, self.position = file, rows, 0

    def take(self, what: str) -> Row:
        if self.position == len(self.rows):
            last = self.rows[-1].line if self.rows else None
            raise InputError(f"the file ends where {what} should follow; is it cut off?", self.file, last)
        self.position += 1
        return self.rows[self.position - 1]

    def rest(self) -> list[Row]:
        return self.rows[self.position :]

    def finish(self) -> None:
        if rest := self.rest():
            raise rest[0].error("there are more rows than the header announces")


class Source:
    """A file or folder given by a user. Text is decoded on first use, however it was saved."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)

    def error(self, cause: str, line: int | None = None) -> InputError:
        return InputError(cause, self.path, line)

    @cached_property
    def data(self) -> bytes:
        try:
            with self.path.open("rb") as file:
                size = os.fstat(file.fileno()).st_size
                data = (
                    file.read(limits.FILE_BYTES + 1 if size == 0 else -1)
                    if size <= limits.FILE_BYTES
                    else b""
                )
        except (OSError, ValueError) as error:
            raise self.error(f"cannot be read ({getattr(error, 'strerror', None) or error})") from None
        if max(size, len(data)) > limits.FILE_BYTES:
            raise self.error(f"is larger than the limit of {limits.FILE_BYTES >> 20} MiB")
        return data

    @cached_property
    def text(self) -> str:
        """The content with plain line ends and spaces."""
        text = self._decode()
        if "\0" in text:
            raise self.error("is not a text file", text.count("\n", 0, text.index("\0")) + 1)
        text = re.sub(r"\r+\n?", lambda end: "\n" * (1 if end[0][-1] == "\n" else len(end[0])), text)
        return text.replace("\ufeff", "").replace("\u200b", "").replace("\xa0", " ").rstrip("\x1a")

    def _decode(self) -> str:
        data = self.data
        encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
        head = data[:400]
        if encoding is None and head.count(0) * 3 > len(head):
            encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
        try:
            return data.decode(encoding or "utf-8")
        except UnicodeDecodeError as error:
            if encoding is not None:
                raise self.error(f"is not valid {encoding} text (at byte {error.start})") from None
            line = data.count(b"\n", 0, error.start) + 1
        # No file says which code page it has. The choice can only affect names, never numbers.
        if chosen := os.environ.get(ENCODING_VARIABLE):
            try:
                return data.decode(chosen)
            except (LookupError, UnicodeError):
                raise self.error(
                    f"is neither UTF-8 nor {chosen}, as {ENCODING_VARIABLE} says", line
                ) from None
        warnings.warn(
            f"{self.path}, line {line}: not UTF-8, so read as Windows-1252. If names look wrong, save it as "
            f"UTF-8, or set {ENCODING_VARIABLE} to its code page",
            stacklevel=1,
        )
        return data.decode("cp1252", errors="replace")

    def lines(self) -> Iterator[tuple[int, str]]:
        """The lines that hold anything, trimmed, with their numbers."""
        for number, line in enumerate(self.text.split("\n"), 1):
            if line.strip(" \t;,"):
                yield number, line.strip()

    def rows(self, comment: str | None = None, limit: int | None = None) -> list[Row]:
        """The first `limit` lines that hold anything, split at blanks and semicolons."""
        rows: list[Row] = []
        if not self.is_text:  # a workbook, which a text format must pass by rather than refuse
            return rows
        decimal_comma = self.decimal_comma
        for number, line in self.lines():
            if comment is not None:
                line = line.partition(comment)[0]
            if words := line.replace(";", " ").split():
                rows.append(Row(self.path, number, words, decimal_comma))
                if len(rows) == limit:
                    break
        return rows

    @cached_property
    def decimal_comma(self) -> bool:
        """Whether some number in the file can only be read with a decimal comma."""
        proof = r"(?<![\d,.])(?:\d+,(?:\d{1,2}|\d{4,})|0,\d+|\d{4,},\d+)(?![\d,.])"
        return "," in self.text and re.search(proof, self.text) is not None

    def numeric_rows(self, comment: str | None = None, limit: int | None = None) -> list[Row]:
        """As `rows`, for formats that hold only numbers: a title above them is passed over."""
        rows = self.rows(comment, limit)
        # A row that is mostly numbers is spoilt data, which must be named rather than skipped.
        is_data = (2 * sum(map(is_number, row.words)) > len(row) for row in rows[:5])
        return rows[next((index for index, found in enumerate(is_data) if found), 0) :]

    @property
    def is_text(self) -> bool:
        """False for a zip archive, as a workbook is."""
        return not self.data.startswith(b"PK\x03\x04")

    @property
    def is_json(self) -> bool:
        return self.is_text and self.text.lstrip()[:1] == "{"

    def json(self) -> Any:
        depth = 0
        for bracket in re.finditer(r'"[^"\\]*(?:\\.[^"\\]*)*"?|([\[{])|([\]}])', self.text):
            depth += bool(bracket[1]) - bool(bracket[2])
            if depth > limits.NESTING:
                line = self.text.count("\n", 0, bracket.start()) + 1
                raise self.error(f"nests deeper than the limit of {limits.NESTING} levels", line)
        try:
            return json.loads(self.text, object_pairs_hook=self._without_repeats)
        except json.JSONDecodeError as error:
            raise self.error(f"is not valid JSON: {error.msg}", error.lineno) from None
        except InputError:
            raise
        except ValueError:
            raise self.error("holds a number with too many digits") from None

    def _without_repeats(self, pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for key, value in pairs:
            if key in found:
                raise self.error(f"the key {key!r} stands twice in one object")
            found[key] = value
        return found


def write_atomically(path: str | os.PathLike[str], content: str | bytes) -> None:
    """Replace a file whole or not at all. Raises `OSError`, and leaves no scratch file."""
    path = Path(path)
    data = content.encode() if isinstance(content, str) else content
    if path.exists() and not path.is_file():  # a device or a pipe must be written to, never replaced
        path.write_bytes(data)
        return
    path = path.resolve()
    scratch = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        with scratch.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)
