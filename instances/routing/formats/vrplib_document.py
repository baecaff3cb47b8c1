"""The keys and sections of a VRPLIB or TSPLIB file, with their lines, before they mean anything.

The `vrplib` library is not used for this: it drops node ids and line numbers, and wants keys first.
"""

import re
import statistics
from array import array
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from routerace.instances import limits
from routerace.instances.errors import InputError
from routerace.instances.matrices import numbers_in, row_entries
from routerace.instances.routing.loads import Load
from routerace.instances.text import Row, Source, filled_lines, is_number

_KEY = re.compile(r"([A-Za-z][A-Za-z0-9_]*)\s*[:=]?\s*(.*)")

_WEIGHTS = "EDGE_WEIGHT_SECTION"

# The columns that each row of a triangle fills. A triangle by columns is the other one by rows.
_TRIANGLES: dict[str, Callable[[int], slice]] = {
    **dict.fromkeys(("UPPER_ROW", "LOWER_COL"), lambda row: slice(row + 1, None)),
    **dict.fromkeys(("UPPER_DIAG_ROW", "LOWER_DIAG_COL"), lambda row: slice(row, None)),
    **dict.fromkeys(("LOWER_ROW", "UPPER_COL"), lambda row: slice(row)),
    **dict.fromkeys(("LOWER_DIAG_ROW", "UPPER_DIAG_COL"), lambda row: slice(row + 1)),
}


@dataclass
class Section:
    name: str
    heading: Row
    rows: list[Row] = field(default_factory=list)

    def by_id(self, count: int, what: str, width: int | None = None) -> dict[int, Row]:
        """One row for each of `count` nodes or vehicles, by the id in its first column."""
        found: dict[int, Row] = {}
        for row in self.rows:
            if width is not None:
                row.expect(width, f"a row of {self.name}")
            if (number := row.integer(0, f"the {what} id")) in found:
                raise row.error(f"{what} {number} stands twice in {self.name}")
            found[number] = row
        if len(found) != count:
            cut = "; is the file cut off?" * (len(found) < count)
            last = self.rows[-1] if self.rows else self.heading
            raise last.error(f"{self.name} has {len(found)} rows, but there are {count} {what}s{cut}")
        return found


class _Entries:
    """The numbers of a matrix, gathered before its size or its use is known. A fault waits for that too."""

    def __init__(self) -> None:
        self.count = 0
        self.fault: InputError | None = None
        self._values = array("d")

    def add(self, values: NDArray[np.float64]) -> None:
        self.count += len(values)
        if self.count <= limits.MATRIX_NODES**2:
            self._values.frombytes(values.tobytes())

    def add_row(self, row: Row) -> None:
        try:
            self.add(row_entries(row))
        except InputError as error:
            self.count, self.fault = self.count + len(row), self.fault or error

    def hand_over(self) -> NDArray[np.float64]:
        values, self._values = self._values, array("d")
        return np.frombuffer(values)


class Document:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.keys: dict[str, Row] = {}
        self.sections: dict[str, Section] = {}
        self._section: Section | None = None
        self._entries = _Entries()
        for first, block in source.blocks():
            if self._took_as_entries(block):
                continue
            for line, text in filled_lines(block, first):
                match = _KEY.fullmatch(text.strip("; \t"))
                name = match[1].upper() if match else ""
                if name == "EOF":
                    return
                if match and name not in ("NAN", "INF"):
                    self._add_heading(name, match[2].strip("; \t"), line)
                elif not text.startswith("#"):
                    self._add_data(
                        Row(source.path, line, text.replace(";", " ").split(), source.decimal_comma)
                    )

    def _took_as_entries(self, block: str) -> bool:
        """In the midst of a large matrix, whole blocks of lines hold nothing but numbers."""
        if self._section is None or self._section.name != _WEIGHTS or not self.source.is_large:
            return False
        block = block.replace(",", ".") if self.source.decimal_comma else block
        values = numbers_in(block.replace(";", " "))
        if values is not None:
            self._entries.add(values)
        return values is not None

    def _add_heading(self, name: str, value: str, line: int) -> None:
        row, self._section = Row(self.source.path, line, [value], self.source.decimal_comma), None
        if not name.endswith("_SECTION"):
            self._add_key(name, row)
        elif name in self.sections:
            raise row.error(f"{name} stands twice")
        else:
            self._section = self.sections[name] = Section(name, row)

    def _add_data(self, row: Row) -> None:
        if self._section is None:
            if row.words and is_number(row.words[0]) and self.keys:
                raise row.error("this row of data stands outside any section")
        elif self._section.name == _WEIGHTS:
            self._entries.add_row(row)
        else:
            self._section.rows.append(row)

    def _add_key(self, name: str, row: Row) -> None:
        first = self.keys.setdefault(name, row)
        if first.words != row.words and name != "COMMENT":
            raise row.error(f"{name} stands twice, first on line {first.line}")

    def word(self, key: str, default: str = "") -> str:
        return self.keys[key].words[0] if key in self.keys else default

    def amount(self, key: str) -> float | None:
        return self.keys[key].number(0, key, least=0) if key in self.keys else None

    @property
    def kind(self) -> str:
        """The TYPE of problem."""
        return self.word("TYPE").upper()

    @cached_property
    def dimensions(self) -> int:
        """How many columns a load has: as many as a vehicle's capacity or, failing that, most demands."""
        for name in ("CAPACITY_SECTION", "DEMAND_SECTION", "LINEHAUL_SECTION"):
            if name in self.sections and self.sections[name].rows:
                return max(1, statistics.mode(map(len, self.sections[name].rows)) - 1)
        return 1

    def load(self, row: Row, what: str) -> Load:
        """The load after the id in a row. Several columns are the dimensions "1", "2" and so on."""
        amounts = {str(at): row.number(at, what, least=0) for at in range(1, len(row))}
        return amounts if len(amounts) > 1 else amounts["1"]

    def matrix(self, size: int) -> NDArray[np.float64]:
        section = self.sections.get(_WEIGHTS)
        if section is None:
            raise self.source.error("EDGE_WEIGHT_SECTION is missing; is the file cut off?")
        layout = self.word("EDGE_WEIGHT_FORMAT", "FULL_MATRIX").upper()
        if layout != "FULL_MATRIX" and layout not in _TRIANGLES:
            raise self.keys["EDGE_WEIGHT_FORMAT"].error(f"EDGE_WEIGHT_FORMAT {layout} is not supported")
        expected = (
            size * size if layout == "FULL_MATRIX" else size * (size + (1 if "DIAG" in layout else -1)) // 2
        )
        if (found := self._entries.count) != expected:
            raise section.heading.error(f"a {layout} of {size} nodes has {expected} entries, found {found}")
        if self._entries.fault:
            raise self._entries.fault
        values = self._entries.hand_over()
        matrix = values.reshape(size, size) if layout == "FULL_MATRIX" else _mirrored(values, size, layout)
        np.fill_diagonal(matrix, 0)  # asymmetric files put a huge number there
        return matrix


def _mirrored(values: NDArray[np.float64], size: int, layout: str) -> NDArray[np.float64]:
    matrix, taken = np.zeros((size, size)), 0
    for row in range(size):
        columns = _TRIANGLES[layout](row)
        count = len(matrix[row, columns])
        matrix[row, columns] = matrix[columns, row] = values[taken : taken + count] + 0.0
        taken += count
    return matrix
