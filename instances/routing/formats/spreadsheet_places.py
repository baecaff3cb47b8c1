"""The rows of a planner's table, read as depots and clients."""

import re
import warnings
from typing import Any

from routerace.instances import limits
from routerace.instances.errors import unknown
from routerace.instances.model import Id
from routerace.instances.routing.formats import cells
from routerace.instances.routing.model import Client, Depot
from routerace.instances.routing.options import RoutingOptions
from routerace.instances.tables import Table, plain
from routerace.instances.text import Row

_TIMES = ("earliest", "latest", "release")


class PlaceReader:
    def __init__(self, table: Table, options: RoutingOptions, has_matrix: bool) -> None:
        self.table, rows = table, table.rows
        self.axes = ("lon", "lat") if {"lat", "lon"} & table.columns.keys() else ("x", "y")
        if {"x", "y"} & table.columns.keys() and self.axes[0] == "lon":
            raise table.header.error("has both x and y, and latitudes and longitudes; keep one pair")
        self.located = all(axis in table.columns for axis in self.axes)
        if not self.located and (not has_matrix or any(axis in table.columns for axis in self.axes)):
            raise table.header.error(
                "needs the columns x and y, or lat and lon, or else a matrix (--option distances=FILE)"
            )
        if not 1 < len(rows) <= limits.NODES:
            raise table.header.error(
                f"needs a depot and at least one client below it, and at most {limits.NODES:,} rows"
            )
        marked = [self._is_depot(row) for row in rows]
        self.rows = list(
            zip(rows, self._ids(), marked if any(marked) else [True] + [False] * (len(rows) - 1), strict=True)
        )
        self.clock = self._uses_clock()
        self.periods = self._periods(options)

    def _cell(self, row: Row, column: str) -> str:
        return self.table.word(row, column) if self.table.has(row, column) else ""

    def _is_depot(self, row: Row) -> bool:
        word = self._cell(row, "depot")
        if word and "depot" not in plain(self.table.header.words[self.table.columns["depot"]]):
            return plain(word) in ("depot", "warehouse")
        return cells.yes(row, word, "depot")

    def _ids(self) -> list[Id]:
        """Text, unless every id is a plain whole number. Without the column, rows count from 0."""
        if "id" not in self.table.columns:
            return list(range(len(self.table.rows)))
        lines: dict[str, int] = {}
        for row in self.table.rows:
            if (first := lines.setdefault(word := self.table.word(row, "id"), row.line)) != row.line:
                raise row.error(f"the id {word!r} stands twice, first on line {first}")
        whole = all(re.fullmatch(r"0|[1-9][0-9]{0,14}", word) for word in lines)
        return [int(word) if whole else word for word in lines]

    def _time_words(self, row: Row) -> dict[str, str]:
        words = {column: word for column in _TIMES if (word := self._cell(row, column))}
        if window := self._cell(row, "window"):
            if words.keys() & {"earliest", "latest"}:
                raise row.error("has a window, and also an earliest or latest time")
            words |= zip(("earliest", "latest"), cells.split_window(row, window), strict=True)
        return words

    def _uses_clock(self) -> bool:
        words = [
            (row, word) for row in self.table.rows for word in self._time_words(row).values() if word != "0"
        ]
        clock = any(cells.is_clock(word) for _, word in words)
        for row, word in words:
            if clock and not cells.is_clock(word):
                raise row.error(f"{word[:40]!r} stands among clock times; write it as one, such as 08:00")
        return clock

    def _periods(self, options: RoutingOptions) -> int:
        rows = self.table.rows
        listed = [
            day
            for row in rows
            if (word := self._cell(row, "days"))
            for days in cells.day_lists(row, word)
            for day in days
        ]
        most = max(
            (
                row.integer(self.table.columns["frequency"], "frequency", most=limits.PERIODS)
                for row in rows
                if self._cell(row, "frequency")
            ),
            default=0,
        )
        if options.days or not (listed or most > 1):
            return options.days or 1
        needed = max(most, max(listed, default=0) + 1)
        periods = needed if listed else max(5, needed)
        warnings.warn(
            f"{self.table.header.file}: the plan covers {periods} days (--option days=...)", stacklevel=1
        )
        return periods

    def _place(self, row: Row, id: Id) -> dict[str, Any]:
        fields: dict[str, Any] = {"id": id}
        if self.located:
            fields |= {name: self.table.number(row, axis) for name, axis in zip("xy", self.axes, strict=True)}
            if self.axes[0] == "lon" and (abs(fields["y"]) > 90 or abs(fields["x"]) > 360):
                raise row.error(
                    f"latitude {fields['y']:g} and longitude {fields['x']:g} are not on earth; are they swapped?"
                )
        fields |= {name: cells.minutes(row, word, name) for name, word in self._time_words(row).items()}
        fields |= {
            name: self.table.number(row, name, least=0)
            for name in ("demand", "prize")
            if self._cell(row, name)
        }
        return fields | (
            {"service": cells.minutes(row, word, "service")} if (word := self._cell(row, "service")) else {}
        )

    def depot(self, row: Row, id: Id) -> Depot:
        fields = self._place(row, id)
        for name in sorted(fields.keys() - Depot.model_fields.keys()):
            if fields.pop(name):
                raise row.error(
                    f"the depot {id!r} has a {name}; without a `depot` column, the first row is the depot"
                )
        return Depot.parse(fields, row.file, row.line)

    def client(self, row: Row, id: Id, vehicle_names: list[str]) -> Client:
        fields = self._place(row, id)
        if word := self._cell(row, "optional"):
            fields["optional"] = cells.yes(row, word, "optional")
        frequency = (
            row.integer(self.table.columns["frequency"], "frequency")
            if self._cell(row, "frequency")
            else None
        )
        days = cells.day_lists(row, word) if (word := self._cell(row, "days")) else []
        if any(day >= self.periods for listed in days for day in listed):
            raise row.error(f"its visit days go beyond the {self.periods} days of the plan")
        if days or frequency not in (None, 1):
            fields["patterns"] = cells.patterns(row, frequency, days, self.periods)
        if (word := self._cell(row, "vehicles")) and word.casefold() not in ("all", "any", "*"):
            fields["vehicle_types"] = _vehicle_types(row, word, vehicle_names)
        return Client.parse(fields, row.file, row.line)


def _vehicle_types(row: Row, cell: str, names: list[str]) -> tuple[int, ...]:
    known, chosen = [name.casefold() for name in names], set[int]()
    for part in [cell] if cell.casefold() in known else re.split(r"\s*[,;|/+]\s*", cell):
        for word in [part] if part.casefold() in known else part.split():
            if word.casefold() not in known:
                raise row.error(unknown("vehicle", word, filter(None, names)))
            chosen.update(index for index, name in enumerate(known) if name == word.casefold())
    return tuple(sorted(chosen))
