"""Which column of a plan's table holds what: by its heading, and by its cells where the heading misleads."""

import re
import warnings
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace

from routerace.instances.routing.dispatch.names import loosely
from routerace.instances.tables import Table, find_table, plain
from routerace.instances.text import Row
from routerace.instances.units import find_unit

VEHICLE_WORDS = ("vehicle", "van", "truck", "lorry", "route", "tour", "driver")
COLUMNS = {
    "vehicle": tuple(
        f"{word} {more}" for word in VEHICLE_WORDS for more in ("", "no", "number", "id", "name")
    ),
    "id": (
        *("client id", "customer id", "stop id", "order id", "order no", "order number", "order", "job"),
        *(
            "code",
            "client",
            "customer",
            "name",
            "location",
            "node",
            "stops",
            "clients",
            "customers",
            "orders",
        ),
    ),
    "stop": (
        *("stop no", "stop number", "sequence", "seq", "position", "pos", "drop", "drop no", "drop order"),
        *("stop order", "reihenfolge", "ordre", "orden", "volgorde"),
    ),
    "vehicle_type": ("van type", "truck type"),
    "day": ("period",),
    "trip": ("trip no", "trip number"),
    "kind": (),
    "depot": (),
}
HEADER_ROWS = 20
Test = Callable[[str], bool]
"""Whether a word names a place, or a vehicle."""
_TRIPS = ("run", "runno", "wave", "round", "route", "routeno", "tour")
_AMOUNTS = (
    "qty",
    "quantity",
    "demand",
    "load",
    "weight",
    "volume",
    "service",
    "priority",
    "distance",
    "cost",
)
_SAMPLE = 500


def find_plan(rows: list[Row], is_place: Test, is_vehicle: Test) -> Table | None:
    """The table that has a column `vehicle`, and one of `id` and `stop`."""
    table = find_table(rows, COLUMNS)
    if table and "kind" in table.columns and {"vehicle", "id"} <= table.columns.keys():
        return table  # one that we wrote
    if table is None or "vehicle" not in table.columns:
        table = _by_its_vehicles(rows, is_place, is_vehicle)
    if table is None:
        return None
    table = _with_places(table, is_place)
    if "id" in table.columns:
        table = _with_order(_with_trips(table))
    return table if table.columns.keys() & {"id", "stop"} else None


def _cells(table: Table, column: int) -> list[str]:
    return [row.words[column] if column < len(row) else "" for row in table.rows[:_SAMPLE]]


def _spare(table: Table) -> list[int]:
    """The columns that have no meaning yet, and hold no amounts."""
    return [
        at
        for at, title in enumerate(table.header.words)
        if at not in table.columns.values()
        and not any(word in _AMOUNTS or find_unit(word) for word in re.findall(r"\w+", title.casefold()))
    ]


def _by_its_vehicles(rows: list[Row], is_place: Test, is_vehicle: Test) -> Table | None:
    """Under headings of any language, a column whose cells name vehicles."""
    for at, header in enumerate(rows[:HEADER_ROWS]):
        if any(is_place(word) or is_vehicle(word.partition(":")[0]) for word in header.words):
            return None
        if len(header) < 2 or any(len(row) > len(header) for row in rows[at + 1 :]):
            continue
        table = find_table(rows[at:], COLUMNS, least=0) or Table(header, {}, [], [])
        for column in [*_spare(table), *table.columns.values()]:
            cells = list(filter(None, _cells(table, column)))
            if column == table.columns.get("vehicle") or 2 * sum(map(is_vehicle, cells)) > len(cells):
                others = {name: own for name, own in table.columns.items() if own != column}
                return replace(table, columns=others | {"vehicle": column})
    return None


def _with_places(table: Table, is_place: Test) -> Table:
    """`Order` and `Stop` may hold the places, or count them while another column names them."""

    def named(column: int) -> int:
        cells = set(_cells(table, column))
        listed = (re.split(r"[\s,;>|→-]+", cell) if not is_place(cell) else [cell] for cell in cells)
        return len({word for words in listed for word in words if is_place(word)})

    headed = table.columns.get("id", table.columns.get("stop"))
    best = max(_spare(table), key=named, default=None)
    if best is None or not named(best):
        return table
    columns = dict(table.columns)
    if headed is not None:
        counts = _counts_stops(table, headed)
        if named(best) < (named(headed) + 1 if counts else 2 * named(headed)):
            return table
        if counts or "1" in map(loosely, _cells(table, headed)):
            columns.setdefault("stop", headed)
    return replace(table, columns=columns | {"id": best})


def _by_vehicle(table: Table, column: int) -> list[list[str]]:
    """Its filled cells, for each vehicle, day and trip."""
    keys = [
        _cells(table, table.columns[name]) for name in ("vehicle", "day", "trip") if name in table.columns
    ]
    groups: dict[tuple[str, ...], list[str]] = defaultdict(list)
    key: tuple[str, ...] = ()
    for cell, *own in zip(_cells(table, column), *keys, strict=True):
        key = tuple(own) if own[0] else key
        groups[key] += [cell] if cell else []
    return list(groups.values())


def _counts_stops(table: Table, column: int) -> bool:
    """Whether the vehicles have the numbers from 1, in any order. One row in three may be of totals or the like."""
    groups = [list(map(loosely, cells)) for cells in _by_vehicle(table, column)]
    counted = [cells for cells in groups if set(cells) == {str(at + 1) for at in range(len(cells))}]
    return 3 * sum(map(len, counted)) > 2 * sum(map(len, groups))


def _with_trips(table: Table) -> Table:
    """Beside the vehicle, a column such as `Run` tells its trips apart."""
    runs = [at for at in _spare(table) if plain(table.header.words[at]) in _TRIPS]
    if "trip" in table.columns or not runs:
        return table
    cells = list(filter(None, _cells(table, runs[0])))
    are_numbered = all(re.fullmatch(r"\D*\d+", cell) for cell in cells)
    if not are_numbered or all(len(set(own)) < 2 for own in _by_vehicle(table, runs[0])):
        return table
    _tell(table, runs[0], "the trips of each vehicle")
    return replace(table, columns=table.columns | {"trip": runs[0]})


def _with_order(table: Table) -> Table:
    counting = [at for at in _spare(table) if _counts_stops(table, at)]
    if "stop" in table.columns or not counting:
        return table
    if any(
        cells != sorted(cells, key=lambda cell: (len(cell), cell))
        for cells in _by_vehicle(table, counting[0])
    ):
        _tell(table, counting[0], "the order of the stops")
    return replace(table, columns=table.columns | {"stop": counting[0]})


def _tell(table: Table, column: int, meaning: str) -> None:
    warnings.warn(f"{table.header.file}: {table.header.words[column]!r} is read as {meaning}", stacklevel=1)
