"""The fleet and the matrices that may go with a table of clients, as further sheets or files."""

import warnings
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from routerace.instances import limits
from routerace.instances.errors import InputError, unknown
from routerace.instances.long_lines import joined, with_word
from routerace.instances.matrices import row_entries
from routerace.instances.model import Id
from routerace.instances.routing.formats import cells
from routerace.instances.tables import Table, find_table, plain
from routerace.instances.text import Row

FLEET_COLUMNS = {
    "name": ("type", "vehicle type", "kind", "vehicle", "id", "vehicle id", "plate", "truck"),
    "capacity": ("cap", "payload", "max load", "load", "size"),
    "count": ("number", "vehicles", "available", "quantity", "qty", "number of vehicles", "amount"),
    "depot": ("home", "base", "start depot", "depot id"),
    "fixed_cost": ("fixed", "cost per day", "daily cost", "cost per vehicle"),
    "distance_cost": ("cost per km", "cost per distance", "per km", "variable cost", "cost per mile"),
    "time_cost": ("cost per hour", "cost per time", "per hour", "hourly cost"),
    "speed": ("kmh", "average speed"),
    "max_duration": ("duration", "shift", "shift length", "longest duration", "max time", "max route time"),
    "latest_return": ("return by", "back by", "shift end", "end"),
    "max_trips": ("trips",),
}
_ONE_VEHICLE_A_ROW = ("vehicle", "id", "vehicleid", "plate", "truck")


def fleet_table(lines: Iterable[Row], file: Any) -> Table:
    rows = list(lines)
    table = find_table(rows, FLEET_COLUMNS) or find_table(rows, FLEET_COLUMNS, least=1)
    if table is None or not table.rows:
        raise InputError(
            "a fleet needs a header such as `name, count, capacity`, and a row for each type", file
        )
    if len(table.rows) > limits.VEHICLE_TYPES:
        raise table.header.error(f"the fleet has more than the limit of {limits.VEHICLE_TYPES} rows")
    table.warn_of_unused(FLEET_COLUMNS)
    return table


def vehicle_fields(table: Table, depots: Sequence[Id]) -> list[tuple[Row, dict[str, Any]]]:
    """In the table's own units. But for the capacity, an empty cell means no limit, or the default."""
    single = (
        "count" not in table.columns
        and "name" in table.columns
        and plain(table.header.words[table.columns["name"]]) in _ONE_VEHICLE_A_ROW
    )
    if "count" not in table.columns:
        meaning = "one vehicle" if single else "a type with as many vehicles as needed"
        warnings.warn(
            f"{table.header.file}: there is no count column, so each row is {meaning}", stacklevel=1
        )
    homes, found = {str(depot).casefold(): depot for depot in depots}, []
    for row in table.rows:
        if plain(row.words[0]) in ("total", "sum"):
            raise row.error("a row of totals would be read as a vehicle; take it out")
        if "capacity" in table.columns and not table.has(row, "capacity"):
            raise row.error("the capacity is missing; write `unlimited` if there is none")
        fields: dict[str, Any] = {"count": 1} if single else {}
        for column in (column for column in table.columns if table.has(row, column)):
            word = table.word(row, column)
            if column == "name":
                fields[column] = word
            elif column == "depot":
                if word.casefold() not in homes:
                    raise row.error(unknown("depot", word, map(str, depots)))
                fields[column] = homes[word.casefold()]
            elif word.casefold() == "unlimited":
                fields[column] = None
            else:
                is_time = column in ("max_duration", "latest_return")
                fields[column] = (
                    cells.minutes(row, word, column) if is_time else table.number(row, column, least=0)
                )
        found.append((row, fields))
    return found


def matrix(rows: Iterable[Row], ids: Sequence[Id], order: Sequence[Id], file: Any) -> NDArray[np.float64]:
    """With the ids along its top and left edges, in any order; or bare, in the order of the table's rows."""
    size, rows = len(ids), iter(rows)
    if size > limits.MATRIX_NODES:
        raise InputError(f"a matrix may have at most {limits.MATRIX_NODES:,} rows", file)
    head = list(islice(rows, 21))
    head = head[next((at for at, row in enumerate(head[:20]) if len(row) >= size), 0) :]
    if not head:
        raise InputError("the matrix is empty", file)
    positions = {str(name): at for at, name in enumerate(order)}
    if all(len(row) == size for row in head[:2]) and not head[0].words[0][:1].isalpha():
        across = {str(name): at for at, name in enumerate(ids)}
        body = _bare(chain(head, rows), list(across))
    else:
        across = _columns(head[0], positions)
        body = _labelled(head[0], chain(head[1:], rows), across, positions)
    columns, values = np.array([across[name] for name in positions]), np.empty((size, size))
    clock_times: dict[str, float] = {}
    for name, row in body:
        entries = _in_minutes(row, clock_times) if ":" in joined(row.words)[0] else row_entries(row)
        if name in positions:
            values[positions[name]] = entries[columns]
    return values


def _in_minutes(row: Row, known: dict[str, float]) -> NDArray[np.float64]:
    for word in row.words:
        if word not in known:
            known[word] = cells.minutes(row, word, "a time")
    return np.array([known[word] for word in row.words])


def _bare(rows: Iterable[Row], names: list[str]) -> Iterator[tuple[str, Row]]:
    count = 0
    for count, row in enumerate(rows, 1):
        row.expect(len(names), "a row of the matrix")
        if count > len(names):
            break
        yield names[count - 1], row
    if count != len(names):
        raise row.error(
            f"the matrix has {'more' if count > len(names) else 'fewer'} rows than its {len(names)} columns; "
            "give it one for each row of the table, or label its rows and columns with the ids"
        )


def _columns(header: Row, wanted: Iterable[str]) -> dict[str, int]:
    across: dict[str, int] = {}
    for at, label in enumerate(header.words[1:]):
        if across.setdefault(label, at) != at:
            raise header.error(f"the matrix has two columns for {label!r}")
    _require(wanted, across, "column", header)
    return across


def _labelled(
    header: Row, rows: Iterable[Row], across: dict[str, int], wanted: Iterable[str]
) -> Iterator[tuple[str, Row]]:
    """Each row's label, and the row without it."""
    down: dict[str, int] = {}
    for row in rows:
        label, words = row.words[0], row.words
        if label in down:
            raise row.error(f"the matrix has two rows for {label!r}")
        down[label] = row.line
        if len(words) <= len(across):
            words = [*words, *[""] * (1 + len(across) - len(words))]
        if label in across and words[1 + across[label]] in ("", "-"):
            words = with_word(words, 1 + across[label], "0")
        entries = Row(row.file, row.line, words[1:], row.decimal_comma)
        entries.expect(len(across), "a row of the matrix")
        yield label, entries
    _require(wanted, down, "row", Row(header.file, min(down.values(), default=header.line), []))


def _require(wanted: Iterable[str], found: dict[str, int], what: str, row: Row) -> None:
    if missing := set(wanted) - found.keys():
        raise row.error(
            f"the matrix has no {what} for {min(missing)!r}; label its rows and columns with the ids"
        )
