"""A user's table of best-known values: reading it however it was saved, and editing it in that same form."""

import codecs
import contextlib
import csv
import io
import json
import os
import re
import shlex
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from routerace.instances.tables import Table, as_text, find_table, is_workbook, plain, sheets
from routerace.instances.text import ENCODING_VARIABLE, Row, Source, is_number, write_atomically

_COLUMNS = {
    "instance": ("instance name", "name"),
    "value": ("best known", "best known value", "bks", "best", "cost"),
    "primary": ("primary objective", "primary value", "best known primary"),
    "rounding": (),
    "objective": (),
    "options": (),
}
_NO_VALUE = ("", "-", "–", "?", "n/a", "na")
_NEW_FILE = b"instance,value,rounding,objective\n"
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}


@dataclass(frozen=True)
class Line:
    row: Row
    instance: str
    value: float | None
    conditions: dict[str, str]
    """The rounding, objective and other options for which alone it holds."""


def option_words(options: Mapping[str, Any]) -> dict[str, str]:
    """Options in a form in which they compare equal however they were typed."""
    words = {}
    for key, value in options.items():
        text = value if isinstance(value, str) else json.dumps(value, separators=(",", ":"))
        words[key.casefold()] = (
            _number_text(float(text)) if re.fullmatch(r"-?\d+\.?\d*", text) else text.casefold()
        )
    return words


def _number_text(value: float) -> str:
    return f"{value:.15g}"


class ValueTable:
    def __init__(self, path: Path, may_be_absent: bool = False) -> None:
        self._source = Source(path)
        if may_be_absent and not path.exists():
            self._source.data = _NEW_FILE
        self._table = self._find()
        self.lines = [self._line(row) for row in self._table.rows if not row.words[0].startswith("#")]
        self._decimal_comma = any(
            "," in word and is_number(word) for row in self._table.rows for word in row.words
        )
        self._headings = list(self._table.header.words)
        self._columns = dict(self._table.columns)
        self._edits: dict[int, dict[int, str]] = {}
        """New cells by column, for the rows that end on these lines."""
        self._added: list[dict[int, str]] = []

    def _find(self) -> Table:
        first = None
        for rows in sheets(self._source).values():
            first = first or next(iter(rows), None)
            table = find_table([row for row in rows if row.words], _COLUMNS)
            if table and {"instance", "value"} <= table.columns.keys():
                return table
        raise self._source.error(
            "needs a header with the columns instance and value", first.line if first else None
        )

    def _line(self, row: Row) -> Line:
        table = self._table
        conditions = {key: table.word(row, key) for key in ("rounding", "objective") if table.has(row, key)}
        if table.has(row, "options"):
            text = table.word(row, "options")
            try:
                conditions |= dict(word.split("=", 1) for word in shlex.split(text))
            except ValueError:
                raise row.error(f"options are written as `budget=3 vehicles=5`, not {text[:60]!r}") from None
        self._number(row, table.columns.get("primary"), "primary")
        name = table.word(row, "instance")
        name = name[1:] if as_text(name[1:]) == name else name
        return Line(row, name, self._number(row, table.columns["value"], "value"), option_words(conditions))

    @staticmethod
    def _number(row: Row, column: int | None, what: str) -> float | None:
        if column is None or column >= len(row) or row.words[column].casefold() in _NO_VALUE:
            return None
        return row.number(column, what)

    def _primary_column(self, name: str) -> int | None:
        """It is headed `primary`, or by what it counts, such as `vehicles`."""
        named = (at for at, heading in enumerate(self._table.header.words) if plain(heading) == plain(name))
        return self._table.columns.get("primary", next(named, None))

    def primary(self, line: Line, name: str | None) -> float | None:
        """`name` is what the instance ranks ahead of its objective, if anything."""
        return self._number(line.row, self._primary_column(name), name) if name else None

    def update(self, line: Line, value: float, primary: float | None, primary_name: str | None) -> None:
        self._edits[line.row.line] = self._values(value, primary, primary_name)

    def _values(self, value: float, primary: float | None, primary_name: str | None) -> dict[int, str]:
        cells = {self._column("value"): self._text(value)}
        if primary is not None:
            column = self._primary_column(primary_name or "primary")
            cells[self._column("primary") if column is None else column] = self._text(primary)
        return cells

    def add(
        self,
        instance: str,
        value: float,
        primary: float | None,
        primary_name: str | None,
        options: Mapping[str, Any],
        conventions: Mapping[str, Any],
    ) -> None:
        """`conventions` are stated if the table has columns for them, and `options` in any case."""
        cells = {self._column("instance"): as_text(instance)} | self._values(value, primary, primary_name)
        stated = {key: word for key, word in conventions.items() if key in self._table.columns}
        cells |= {self._column(key): word or "" for key, word in stated.items()}
        if others := option_words({key: each for key, each in options.items() if key not in stated}):
            cells[self._column("options")] = shlex.join(f"{key}={word}" for key, word in others.items())
        self._added.append(cells)

    def _column(self, name: str) -> int:
        if name not in self._columns:
            self._columns[name] = len(self._headings)
            self._edits.setdefault(self._table.header.line, {})[len(self._headings)] = name
            self._headings.append(name)
        return self._columns[name]

    def _text(self, number: float) -> str:
        text = _number_text(number)
        if not self._decimal_comma:
            return text
        # 1,250 could be read as a thousands mark.
        return text.replace(".", ",") + ("0" if re.search(r"\.\d{3}$", text) else "")

    def save(self) -> None:
        if not (self._edits or self._added):
            return
        if is_workbook(self._source):
            raise self._source.error("is a workbook, which is only read; save it as CSV to have it updated")
        encoding = _encoding(self._source.data)
        text = self._source.data.decode(encoding, errors="surrogateescape")
        try:
            content = self._edited(text).encode(encoding, errors="surrogateescape")
            mode = self._source.path.stat().st_mode if self._source.path.exists() else None
            write_atomically(self._source.path, content)
            if mode is not None:
                self._source.path.chmod(mode)
        except UnicodeError:
            raise self._source.error(
                f"is saved as {encoding}, which lacks a letter of a name; save it as UTF-8"
            ) from None
        except OSError as error:
            raise self._source.error(f"cannot be written ({error.strerror})") from None

    def _edited(self, text: str) -> str:
        lines = re.findall(r"[^\r\n]*(?:\r*\n|\r)|[^\r\n]+", text)
        header = lines[self._table.header.line - 1]
        ending = header[len(header.rstrip("\r\n")) :] or "\n"
        unquoted = re.sub(r'"[^"]*"', "", header)
        delimiter = max(";\t|,", key=unquoted.count)
        widened = len(self._headings) > len(self._table.header)
        for row in reversed([self._table.header, *self._table.rows]):
            if row.line in self._edits or widened:
                start = row.line - 1 - sum(word.count("\n") for word in row.words)
                old = "".join(lines[start : row.line])
                body, width = old.rstrip("\r\n"), len(self._headings) if widened else 0
                lines[start : row.line] = [
                    _with_cells(body, self._edits.get(row.line, {}), width, delimiter) + old[len(body) :]
                ]
        text = "".join(lines)
        if self._added and not text.endswith(("\r", "\n")):
            text += ending
        return text + "".join(
            _with_cells("", new, len(self._headings), delimiter) + ending for new in self._added
        )


def _with_cells(line: str, new: dict[int, str], width: int, delimiter: str) -> str:
    """The line with some cells replaced, and at least `width` of them. The others keep quotes and blanks."""
    mark = re.escape(delimiter)
    cells = re.findall(rf'((?:[ \ufeff]*"(?:[^"]|"")*")?[^{mark}]*){mark}', line + delimiter)
    cells += [""] * (max([width, *(column + 1 for column in new)]) - len(cells))
    for column, word in new.items():
        quoted = io.StringIO()
        csv.writer(quoted, delimiter=delimiter).writerow([word, ""])
        cells[column] = quoted.getvalue().rstrip("\r\n").removesuffix(delimiter)
    return delimiter.join(cells)


def _encoding(data: bytes) -> str:
    """One that keeps a byte order mark as a character, so that it is written back as it was."""
    for mark, name in _MARKS.items():
        if data.startswith(mark):
            return name
    if 0 in data:
        return "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    with contextlib.suppress(UnicodeError):
        data.decode()
        return "utf-8"
    return os.environ.get(ENCODING_VARIABLE) or "cp1252"
