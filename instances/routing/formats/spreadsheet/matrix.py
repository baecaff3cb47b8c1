"""A matrix as it is kept: square, as a triangle or as a list of legs, with its unit and its gaps."""

import contextlib
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice
from pathlib import Path

import numpy as np

from routerace.instances import limits, numerals, times
from routerace.instances.errors import InputError
from routerace.instances.long_lines import joined, with_word
from routerace.instances.matrices import row_entries
from routerace.instances.routing.formats.spreadsheet import vocabulary as v
from routerace.instances.routing.formats.spreadsheet.account import Account
from routerace.instances.routing.formats.spreadsheet.book import MatrixSource
from routerace.instances.routing.formats.spreadsheet.headings import tokens
from routerace.instances.routing.formats.spreadsheet.margins import units_stated
from routerace.instances.routing.formats.spreadsheet.shapes import (
    Numbers,
    aligned,
    is_bare,
    is_gap,
    is_list,
    list_column,
    starts_data,
)
from routerace.instances.text import Row
from routerace.instances.units import KM, LENGTH, MINUTES, TIME, Unit, find_unit

_OF_A_PLACE = ("", "id", "name", "location", "stop", "node", "place", "customer", "site")
_FROM, _TO = (
    frozenset(v.key(end + more) for end in ends.split(",") for more in _OF_A_PLACE)
    for ends in (
        "from,origin,source,start,input,von,de,van,origen,origine,i",
        "to,destination,dest,target,end,nach,naar,vers,destino,ziel,j",
    )
)
_HEAD, _WIDEST_LIST = 21, 50


@dataclass
class Entries:
    """Rows by label, as read. NaN is an empty cell, and infinity a leg that cannot be driven."""

    file: Path
    line: int
    rows: dict[str, Numbers]
    across: dict[str, int]
    unit: Unit | None
    is_labelled: bool = True
    is_list: bool = False
    is_mirrored: bool = False
    """Whether a leg that is given one way holds for both, wherever it stands."""


class MatrixReader:
    """Reads the distances or the durations, a row at a time."""

    def __init__(
        self, source: MatrixSource, part: str, stated: Unit | None, decimal_mark: str | None, account: Account
    ) -> None:
        self.source, self.part, self.account = source, part, account
        self.kind, self.unit = TIME if part == "durations" else LENGTH, stated
        self.notation = ""
        self.known: dict[str, float] = {}
        self.decimal_mark = decimal_mark
        self.foreign: set[int] = set()
        """The columns that are of no place in the table, and may hold anything."""
        self.other_column: str | None = None
        """In a list of legs, the heading of the durations beside the distances, or the reverse."""

    def read(self, labels: Sequence[str], size: int) -> Entries:
        """`labels` are the ids, and `size` is how many rows a matrix without them has."""
        rows = iter(self.source.rows)
        if size > limits.MATRIX_NODES:
            raise InputError(f"a matrix may have at most {limits.MATRIX_NODES:,} rows", self.source.file)
        head = list(islice(rows, _HEAD))
        if not head:
            raise InputError("the matrix is empty", self.source.file)
        self._find_decimal_mark(head)
        wanted = {v.caseless(label) for label in labels}
        for at, row in enumerate(head):
            keys = set(map(v.key, row.words)) if len(row) < _WIDEST_LIST else set()
            if _FROM & keys and _TO & keys and not starts_data(row, wanted):
                return self._list(row, chain(head[at + 1 :], rows), labels)
        if is_list(head, wanted):
            header = replace(head[0], words=["from", "to", self.part])
            return self._list(header, chain(head, rows), labels)
        top = next((at for at, row in enumerate(head) if len(row) >= size or starts_data(row, wanted)), 0)
        first, body = head[top], chain(head[top + 1 :], rows)
        self._find_unit([self.source.title, *(word for row in head[:top] for word in row.words[:5])])
        if is_bare(head[top:], size, wanted):
            return self._bare(chain([first], body), size)
        if v.caseless(first.words[0]) in wanted and len(first) == size:  # as R writes it, without the corner
            first = Row(first.file, first.line, ["", *first.words])
        self._read_corner(first)
        return self._labelled(first, body, wanted)

    def _find_decimal_mark(self, head: list[Row]) -> None:
        """Where a comma may be a decimal mark, 13.000 may be thirteen thousand."""
        if self.decimal_mark is None and head[0].decimal_comma:
            cells = [word for row in head for word in islice(row.words, 100)]
            self.decimal_mark = numerals.decimal_mark(cells)
            if self.decimal_mark != "." and (
                word := next((w for w in cells if "." in w and numerals.is_ambiguous(w)), None)
            ):
                value = numerals.number(head[0], word, "a matrix entry", self.decimal_mark)
                self.account.doubt(
                    f"{word} is read as {value:g}; --option decimal=point or comma settles it", head[0].file
                )

    def _read_corner(self, header: Row) -> None:
        corner = header.words[0]
        words = tokens(corner)
        kinds = {unit.kind for word in words if (unit := find_unit(word, self.kind)) and word != "day"}
        if self.unit is None and self.kind in kinds and any(re.fullmatch("10+", word) for word in words):
            raise header.error(f"{corner[:40]!r} would need a factor; state the {self.part} in a plain unit")
        self._find_unit([corner])
        if self.unit is None and kinds & {TIME, LENGTH}:
            other = "distances" if self.kind == TIME else "durations"
            self.account.doubt(
                f"its corner says {corner[:40]!r}, but it is read as {self.part}, not as {other}", header
            )
        if words == ["to", "from"]:
            self.account.doubt(f"its corner says {corner!r}, but it is read from row to column", header)

    def _find_unit(self, texts: Sequence[str]) -> None:
        if self.kind == TIME and any(re.search(r"(?<![h:])\bm+:ss", text.lower()) for text in texts):
            self.notation = "mm:ss"
        units = (find_unit(word, self.kind) for text in texts for word in tokens(text) if word != "day")
        self.unit = self.unit or next((unit for unit in units if unit and unit.kind == self.kind), None)

    def _numbers(self, row: Row) -> Numbers:
        """The quick way takes plain numbers, and gaps between them. Else each cell is looked at."""
        text, separator = joined(row.words)
        gaps: dict[int, float] = {}
        if (
            any(sign in text for sign in ("-", "n", "N", "x", f"{separator}{separator}"))
            or text[:1] == separator
        ):
            words = list(row.words)
            gaps = {at: math.inf if word else math.nan for at, word in enumerate(words) if is_gap(word)}
            row = replace(row, words=["0" if at in gaps else word for at, word in enumerate(words)])
        values = None
        thousands = {",": ".", ".": ","}.get(self.decimal_mark or "", separator)
        if ":" not in text and (thousands == separator or str(thousands) not in text):
            with contextlib.suppress(InputError):
                values = row_entries(row)
        values = self._each(row) if values is None else values
        values[list(gaps)] = list(gaps.values())
        return values

    def _each(self, row: Row) -> Numbers:
        values = np.full(len(row), np.nan)
        for at, word in enumerate(row.words):
            with contextlib.suppress(InputError) if at in self.foreign else self.account.collecting():
                values[at] = self.known[word] if word in self.known else self._entry(row, word)
        return values

    def _entry(self, row: Row, word: str) -> float:
        if is_gap(word):
            return math.inf if word else math.nan
        parts = (
            times.split_duration(word, self.notation) if self.kind == TIME else numerals.split_quantity(word)
        )
        if parts is None or parts[1] is None or parts[1].kind != self.kind:
            return numerals.number(row, word, "a matrix entry", self.decimal_mark)
        self.unit = self.unit or (MINUTES if self.kind == TIME else KM)
        worked_out = numerals.split_quantity(word, self.kind) is None
        value = (
            float(parts[0])
            if worked_out
            else numerals.number(row, parts[0], "a matrix entry", self.decimal_mark)
        )
        self.known[word] = parts[1].to(self.unit, value)
        return self.known[word]

    def _bare(self, rows: Iterable[Row], size: int) -> Entries:
        found: list[Numbers] = []
        block = np.empty((size + 1, size))
        for row in islice(rows, size + 1):
            if len(row) > size:
                row.expect(size, "a row of the matrix")
            found.append(_stored(self._numbers(row), block[len(found)]))
        lengths = [len(each) for each in found]
        if lengths == list(range(1, size)):  # a triangle without its diagonal
            found.insert(0, np.empty(0))
        elif lengths == list(range(size - 1, 0, -1)) or (len(found) == size - 1 and np.isnan(found[0][0])):
            found.append(np.empty(0))
        if len(found) != size:
            raise row.error(
                f"the matrix has {'more' if len(found) > size else 'fewer'} rows than its {size} columns; "
                "give it one for each row of the table, or label its rows and columns with the ids"
            )
        across = {str(at): at for at in range(size)}
        return Entries(
            row.file,
            row.line,
            aligned(dict(zip(across, found, strict=True)), across),
            across,
            self.unit,
            False,
        )

    def _labelled(self, header: Row, rows: Iterable[Row], wanted: set[str]) -> Entries:
        across: dict[str, int] = {}
        for at, label in enumerate(header.words[1:]):
            if across.setdefault(label, at) != at:
                raise header.error(f"the matrix has two columns for {label!r}")
        found: dict[str, Numbers] = {}
        seen: set[str] = set()
        spelt = {v.caseless(label): label for label in across}
        self.foreign = {at for label, at in across.items() if v.caseless(label) not in wanted}
        block = np.empty((len(across) - len(self.foreign) + 1, len(across)))
        for row in rows:
            label, words = row.words[0], row.words
            label = label if label in across else spelt.get(v.caseless(label), label)
            if label in seen:
                raise row.error(f"the matrix has two rows for {label!r}")
            seen.add(label)
            if len(row) == 1 and label not in across:  # a footnote
                self._find_unit([unit.name for _, unit in units_stated(row)])
            if label in across and 1 + across[label] < len(words) and words[1 + across[label]] in ("", "-"):
                words = with_word(words, 1 + across[label], "0")
            cells = Row(row.file, row.line, words[1:], row.decimal_comma)
            if len(cells) > len(across):
                cells.expect(len(across), "a row of the matrix")
            if v.caseless(label) in wanted:
                values = self._numbers(cells)
                found[label] = _stored(values, block[len(found)]) if len(found) < len(block) else values
        found = aligned(found, across)
        rowless = [label for label in across if label not in seen and v.caseless(label) in wanted]
        columnless = [label for label in found if label not in across]
        in_an_atlas = len(rowless) == len(columnless) == 1  # whose triangle has no diagonal
        if in_an_atlas:
            found[rowless[0]], across[columnless[0]] = np.empty(0), len(across)
        return Entries(header.file, header.line, found, across, self.unit, is_mirrored=in_an_atlas)

    def _list(self, header: Row, rows: Iterable[Row], labels: Sequence[str]) -> Entries:
        keys = list(map(v.key, header.words))
        origin, destination = (
            next(at for at, key in enumerate(keys) if key in ends) for ends in (_FROM, _TO)
        )
        column = list_column(header, self.part)
        opposite = list_column(header, "durations" if self.kind == LENGTH else "distances")
        self.other_column = None if opposite is None else header.words[opposite]
        if column is None:
            others = [at for at in range(len(keys)) if at not in (origin, destination)]
            if len(others) != 1 or others[0] == opposite:
                raise header.error(
                    f"a list of legs needs a column such as `{'minutes' if self.kind == TIME else 'km'}`"
                )
            column = others[0]
        self._find_unit([header.words[column], self.source.title])
        across = {label: at for at, label in enumerate(dict.fromkeys(labels))}
        index = {v.caseless(label): at for label, at in across.items()}
        values, named = np.full((len(across), len(across)), np.nan), set[int]()
        for row, start, end in _legs(rows, origin, destination, across, index):
            word = row.words[column] if column < len(row) else ""
            value = math.nan
            with self.account.collecting():
                is_plain = (
                    self.decimal_mark != ","
                    and len(word) < 12
                    and word.isascii()
                    and word.replace(".", "", 1).isdecimal()
                )
                value = float(word) if is_plain else self._entry(row, word or "null")
            if not math.isnan(values[start, end]) and values[start, end] != value:
                self.account.fault(
                    row.error(
                        f"the leg from {row.words[origin]!r} to {row.words[destination]!r} stands twice"
                    )
                )
            values[start, end] = value
            named.update((start, end))
        across = {label: at for label, at in across.items() if at in named}
        return Entries(
            header.file,
            header.line,
            {k: values[at] for k, at in across.items()},
            across,
            self.unit,
            is_list=True,
            is_mirrored=True,
        )


def _stored(values: Numbers, row: Numbers) -> Numbers:
    """In a row of one block, whose memory goes back to the system when it is freed, as small arrays' does not."""
    row[: len(values)] = values
    return row[: len(values)]


def _legs(
    rows: Iterable[Row], origin: int, destination: int, exact: dict[str, int], folded: dict[str, int]
) -> Iterator[tuple[Row, int, int]]:
    """Those between the table's own places."""
    for row in rows:
        names = row.word(origin, "from"), row.word(destination, "to")
        start, end = (exact.get(name, folded.get(v.caseless(name))) for name in names)
        if start is not None and end is not None:
            yield row, start, end
