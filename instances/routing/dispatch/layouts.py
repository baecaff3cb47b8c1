"""The ways in which a table lays out a plan. Each becomes a list of stops, with their cells still as typed."""

import re
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import zip_longest

from routerace.instances import limits
from routerace.instances.routing.dispatch.plan_columns import (
    COLUMNS,
    HEADER_ROWS,
    VEHICLE_WORDS,
    Test,
    find_plan,
)
from routerace.instances.routing.formats.json_values import Value
from routerace.instances.tables import Table, find_table, plain, sheets
from routerace.instances.text import Row, Source

_LISTS = ("stops", "clients", "customers", "orders", "route", "sequence")
_NUMBERED_STOP = re.compile(r"(?:stop|drop|client|customer)\d+|\d+(?:st|nd|rd|th)(?:stop|drop)?")
_MOST_ROWS = limits.PERIODS * limits.NODES
_PAUSES = ("break", "rest", "lunch", "lunchbreak", "pause")


@dataclass(frozen=True)
class Stop:
    row: Row
    vehicle: str
    """Empty for a client that no vehicle serves."""
    place: str
    cells: dict[str, str] = field(default_factory=dict)
    """The filled ones of the other `COLUMNS`."""


def read_stops(source: Source, is_place: Test, is_vehicle: Test) -> list[Stop] | None:
    """From the first sheet that names vehicles, or else from a sheet for each vehicle. None if it is no plan."""
    stops = _in_any_layout(
        _points(source) if source.is_json else sheets(source, _MOST_ROWS), is_place, is_vehicle
    )
    return stops and [stop for stop in stops if plain(stop.place) not in _PAUSES or is_place(stop.place)]


def _points(source: Source) -> dict[str, list[Row]]:
    """The points of our GeoJSON, as the rows of the table that they stand for."""
    names = ("vehicle", "vehicle_type", "day", "trip", "stop", "id", "kind")
    rows = [Row(source.path, 1, names)]
    for feature in Value(source.document, source.path)["features"].each():
        own = feature.get("properties", {}).data
        if isinstance(own, dict) and "kind" in own:
            rows.append(
                Row(source.path, 1, ["" if own.get(name) is None else str(own[name]) for name in names])
            )
    return {"": rows} if rows[1:] else {}


def _in_any_layout(book: dict[str, list[Row]], is_place: Test, is_vehicle: Test) -> list[Stop] | None:
    for rows in book.values():
        if (stops := _headed(rows, is_place, is_vehicle)) is not None:
            return stops
    for rows in book.values():
        if stops := _by_vehicle(rows, is_place, is_vehicle):
            return stops
    tables = {
        name: find_table(rows, COLUMNS, least=1) for name, rows in book.items() if name and is_vehicle(name)
    }
    stops = [
        replace(stop, vehicle=name)
        for name, table in tables.items()
        if table and (column := _column_of_places(table))
        for stop in _row_by_row(table, column, is_place)
    ]
    return stops or None


def _headed(rows: list[Row], is_place: Test, is_vehicle: Test) -> list[Stop] | None:
    """A table with a column of vehicles, and a row for each stop or for each vehicle."""
    for at, header in enumerate(rows[:HEADER_ROWS]):
        names = [plain(word) for word in header.words]
        listing = [at for at, name in enumerate(names) if _NUMBERED_STOP.fullmatch(name)]
        if names[1:] == [str(at) for at in range(1, len(names))] or (len(names) == 2 and names[1] in _LISTS):
            listing = list(range(1, len(names)))
        if names[0] in VEHICLE_WORDS and listing:
            listing += range(len(names), max(map(len, rows)))
            return [
                stop
                for row in rows[at + 1 :]
                for stop in _listed(
                    row, row.words[0], [row.words[c] for c in listing if c < len(row)], is_place
                )
            ]
    table = find_plan(rows, is_place, is_vehicle)
    if not (table and (column := _column_of_places(table))):
        return None
    stops = list(_row_by_row(table, column, is_place))
    named = [(stop.vehicle, stop.cells.get("day")) for stop in stops if stop.vehicle]
    is_sparse = len(set(named)) == len(named) and stops and stops[0].vehicle
    if is_sparse and "kind" not in table.columns:  # each vehicle heads its block, as merged cells do
        if len(named) < len(stops):
            words = "a stop with no vehicle is taken to be on that of the row above"
            warnings.warn(f"{table.header.file}: {words}", stacklevel=1)
        for at, stop in enumerate(stops):
            if not stop.vehicle:
                above = {
                    name: word
                    for name, word in stops[at - 1].cells.items()
                    if name in ("day", "vehicle_type")
                }
                stops[at] = replace(stop, vehicle=stops[at - 1].vehicle, cells=above | stop.cells)
    return stops


def _column_of_places(table: Table) -> str | None:
    """Without a column of ids, the one called `stop` holds them."""
    return next((name for name in ("id", "stop") if name in table.columns), None)


def _row_by_row(table: Table, column: str, is_place: Test) -> Iterator[Stop]:
    vehicles = [table.word(row, "vehicle") for row in table.rows if table.has(row, "vehicle")]
    is_one_a_row = len(set(vehicles)) == len(table.rows) and "kind" not in table.columns
    for row in table.rows:
        cells = {name: table.word(row, name) for name in table.columns if table.has(row, name)}
        vehicle, place = cells.pop("vehicle", ""), cells.pop(column, "")
        if list(row.words) == list(table.header.words) or plain(cells.get("kind", "")) in ("break", "rest"):
            continue
        if plain(vehicle or place) in ("total", "totals", "sum") and not is_place(place):
            continue
        if plain(table.header.words[table.columns[column]]) in _LISTS or is_one_a_row:
            yield from (replace(stop, cells=cells) for stop in _listed(row, vehicle, [place], is_place))
        elif place or vehicle:
            yield Stop(row, vehicle, place, cells)


def _listed(row: Row, vehicle: str, cells: Sequence[str], is_place: Test) -> Iterator[Stop]:
    """The stops in some cells, of which each may hold several: `A, B`, `A > B` or `A B`."""
    for cell in filter(None, cells):
        parts = [cell] if is_place(cell) else re.split(r"\s*(?:[,;>|→\n]|->|\s[-–]\s)\s*", cell)
        if len(parts) == 1 and not is_place(cell):
            words = re.split(r"\s+", cell) if " " in cell else cell.split("-")
            parts = words if 2 * sum(map(is_place, words)) > len(words) else parts
        yield from (Stop(row, vehicle, part) for part in parts if part)


def _by_vehicle(rows: list[Row], is_place: Test, is_vehicle: Test) -> list[Stop]:
    """With no headings but the vehicles' names, which stand side by side above their stops, or each before its own."""

    knows_one = any(is_vehicle(row.words[0].partition(":")[0]) for row in rows[:HEADER_ROWS])

    def split(row: Row) -> tuple[str, list[str]]:
        first, _, rest = row.words[0].partition(":")
        name = first if is_vehicle(first) else re.sub(r"\s*\(.*\)$", "", first)  # `Van 1 (Bob)`
        stops = (
            () if is_place(row.words[0]) or is_place(name) else _listed(row, name, [rest.strip()], is_place)
        )
        heads_stops = name[:1].isalpha() and any(is_place(stop.place) for stop in stops)
        is_named = is_vehicle(name) or (
            heads_stops and (knows_one or not any(map(str.isdecimal, rest.split())))
        )
        return (name, [rest.strip(), *row.words[1:]]) if is_named else ("", list(row.words))

    for at, top in enumerate(rows[:HEADER_ROWS]):
        names = list(filter(None, top.words))
        if (
            sum(map(is_vehicle, names)) > 1
            and 2 * sum(map(is_vehicle, names)) > len(names)
            and not any(map(is_place, names))
        ):
            return _in_columns(top, rows[at + 1 :])
        if split(top)[0]:
            stops, vehicle = list[Stop](), ""
            for row in rows[at:]:
                name, cells = split(row)
                vehicle = name or vehicle
                stops += _listed(row, vehicle, cells, is_place)
            return stops
    return []


def _in_columns(header: Row, rows: list[Row]) -> list[Stop]:
    stops = []
    for row in rows:
        for vehicle, word in zip_longest(header.words, row.words, fillvalue=""):
            if word and vehicle:
                stops.append(Stop(row, vehicle, word))
            elif word and not word.isdecimal():  # a margin may number the stops
                raise row.error(f"{word[:40]!r} stands in a column that names no vehicle")
    return stops
