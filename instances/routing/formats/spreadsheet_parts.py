"""The fleet and the matrices that may go with a table of clients, as further sheets or files."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from routerace.instances import limits
from routerace.instances.errors import InputError, unknown
from routerace.instances.model import Id
from routerace.instances.routing.formats import cells
from routerace.instances.routing.formats.vrplib_document import matrix_entries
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


def fleet_table(rows: list[Row], file: Any) -> Table:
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


def matrix(rows: list[Row], ids: Sequence[Id], order: Sequence[Id], file: Any) -> NDArray[np.float64]:
    """With the ids along its top and left edges, in any order; or bare, in the order of the table's rows."""
    size, wanted = len(ids), {str(name) for name in ids}
    if size > limits.MATRIX_NODES:
        raise InputError(f"a matrix may have at most {limits.MATRIX_NODES:,} rows", file)
    rows = rows[next((at for at, row in enumerate(rows[:20]) if len(row) >= size), 0) :]
    if len(rows) == size and all(len(row) == size for row in rows):
        across = down = {str(name): at for at, name in enumerate(ids)}
        body = rows
    elif rows:
        across = _positions(rows[0].words[1:], [rows[0]] * len(rows[0]), wanted, "column")
        down = _positions([row.words[0] for row in rows[1:]], rows[1:] or rows, wanted, "row")
        body = []
        for row in rows[1:]:
            words = [*row.words[1:], *[""] * (len(across) + 1 - len(row))]
            if row.words[0] in across and words[across[row.words[0]]] in ("", "-"):
                words[across[row.words[0]]] = "0"
            body.append(Row(row.file, row.line, words, row.decimal_comma))
            body[-1].expect(len(across), "a row of the matrix")
    else:
        raise InputError("the matrix is empty", file)
    timed = [
        Row(r.file, r.line, [repr(cells.minutes(r, w, "a time")) for w in r.words])
        if ":" in "".join(r.words)
        else r
        for r in body
    ]
    values = matrix_entries(timed).reshape(len(down), len(across))
    return values[np.ix_([down[str(name)] for name in order], [across[str(name)] for name in order])]


def _positions(labels: list[str], rows: list[Row], wanted: set[str], what: str) -> dict[str, int]:
    positions: dict[str, int] = {}
    for at, label in enumerate(labels):
        if positions.setdefault(label, at) != at:
            raise rows[at].error(f"the matrix has two {what}s for {label!r}")
    if missing := wanted - positions.keys():
        raise rows[0].error(
            f"the matrix has no {what} for {min(missing)!r}; label its rows and columns with the ids"
        )
    return positions
