"""The one place that turns a user's file into text, and text into numbered rows of words."""

import contextlib
import json
import math
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import accumulate
from pathlib import Path
from typing import Any

from routerace.instances import limits, long_lines, matrices
from routerace.instances.decoding import ENCODING_VARIABLE as ENCODING_VARIABLE
from routerace.instances.decoding import TextFile
from routerace.instances.errors import InputError
from routerace.instances.long_lines import LongLine

_NUMBER = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}")
_DECIMAL_COMMA = re.compile(r"(?<![\d,.])(?:\d+,(?:\d{1,2}|\d{4,})|0,\d+|\d{4,},\d+)(?![\d,.])")
_MATRIX_KEYS = ("distances", "durations", "costs", "classes", "matrix")
_STRING = re.compile(r'"[^"\\]*(?:\\.[^"\\]*)*"?')


def is_number(word: str) -> bool:
    return len(word) < 64 and _NUMBER.fullmatch(word.replace(",", ".").replace("\u2212", "-")) is not None


def filled_lines(block: str, first: int) -> Iterator[tuple[int, str]]:
    """The lines of a block that hold anything, trimmed, with their numbers."""
    for number, line in enumerate(block.split("\n"), first):
        if line.strip(" \t;,"):
            yield number, line.strip()


def words_of(line: str) -> Sequence[str]:
    """A line split at blanks and semicolons."""
    line = line.replace(";", " ")
    return LongLine(line) if len(line) >= long_lines.LONG and line.isascii() else line.split()


@dataclass(frozen=True)
class Row:
    """One line of a file, split into words or cells. Its errors name the file and the line."""

    file: Path
    line: int
    words: Sequence[str]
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
        if (
            word.isdecimal() and word.isascii() and len(word) < 12 and least <= 0
        ):  # most are, and need no more
            return float(word)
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


class Source(TextFile):
    """A file or folder given by a user. Text is decoded on first use, however it was saved."""

    def all_lines(self) -> Iterator[tuple[int, str]]:
        """Every line as it stands, with its number."""
        for first, block in self.blocks():
            yield from enumerate(block.split("\n"), first)

    def lines(self) -> Iterator[tuple[int, str]]:
        """The lines that hold anything, trimmed, with their numbers."""
        for first, block in self.blocks():
            yield from filled_lines(block, first)

    def rows(self, comment: str | None = None, limit: int | None = None) -> list[Row]:
        """The first `limit` lines that hold anything, split at blanks and semicolons."""
        rows: list[Row] = []
        if not self.is_text:  # a workbook, which a text format must pass by rather than refuse
            return rows
        decimal_comma = self.decimal_comma
        for number, line in self.lines():
            if comment is not None:
                line = line.partition(comment)[0]
            if words := words_of(line):
                rows.append(Row(self.path, number, words, decimal_comma))
                if len(rows) == limit:
                    break
        return rows

    @cached_property
    def decimal_comma(self) -> bool:
        """Whether some number in the file can only be read with a decimal comma."""
        return any("," in block and _DECIMAL_COMMA.search(block) for _, block in self.blocks())

    def numeric_rows(self, comment: str | None = None, limit: int | None = None) -> list[Row]:
        """As `rows`, for formats that hold only numbers: a title above them is passed over."""
        rows = self.rows(comment, limit)
        # A row that is mostly numbers is spoilt data, which must be named rather than skipped.
        is_data = (2 * sum(map(is_number, row.words)) > len(row) for row in rows[:5])
        return rows[next((index for index, found in enumerate(is_data) if found), 0) :]

    @property
    def first_character(self) -> str:
        """The first that is not blank, if there is one."""
        return next((text[0] for piece in self.pieces() if (text := piece.lstrip())), "")

    @property
    def is_json(self) -> bool:
        return self.is_text and self.first_character == "{"

    @cached_property
    def document(self) -> Any:
        """Its JSON, read once for all who look at it. They must not change it."""
        return self.json(_MATRIX_KEYS)

    def json(self, matrix_keys: Iterable[str] = ()) -> Any:
        """In a large file, the square matrices under these keys, at any depth, come as NumPy arrays."""
        if self.is_large and (parts := matrices.split_json(self.pieces(), matrix_keys)):
            # After a fault the file is read as it stands, for the right line to blame.
            with contextlib.suppress(InputError):
                return self._parse_json(*parts)
        return self._parse_json(self.text, {})

    def _parse_json(self, text: str, stand_ins: Mapping[str, Any]) -> Any:
        brackets = re.findall(r"[\[\]{}]", _STRING.sub("", text))
        if max(accumulate(1 if each in "[{" else -1 for each in brackets), default=0) > limits.NESTING:
            raise self.error(f"nests deeper than the limit of {limits.NESTING} levels", _too_deep(text))
        try:
            return json.loads(text, object_pairs_hook=partial(self._object, stand_ins))
        except json.JSONDecodeError as error:
            raise self.error(f"is not valid JSON: {error.msg}", error.lineno) from None
        except InputError:
            raise
        except ValueError:
            raise self.error("holds a number with too many digits") from None

    def _object(self, stand_ins: Mapping[str, Any], pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for key, value in pairs:
            if key in found:
                raise self.error(f"the key {key!r} stands twice in one object")
            found[key] = stand_ins.get(value, value) if isinstance(value, str) else value
        return found


def _too_deep(text: str) -> int | None:
    """The line on which JSON first nests beyond the limit."""
    depth = 0
    for bracket in re.finditer(rf"{_STRING.pattern}|([\[{{])|([\]}}])", text):
        depth += bool(bracket[1]) - bool(bracket[2])
        if depth > limits.NESTING:
            return text.count("\n", 0, bracket.start()) + 1
    return None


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
