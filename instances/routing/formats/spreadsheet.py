"""A planner's table of clients, as CSV or a workbook. docs/spreadsheets.md explains the columns."""

import re
import warnings
from typing import Any

from instances import limits
from instances.errors import unknown
from instances.model import Id
from instances.routing.formats import cells, spreadsheet_parts
from instances.routing.model import Client, Depot, RoutingInstance, VehicleType
from instances.routing.options import MINUTES_AN_HOUR, RoutingOptions
from instances.tables import Table, find_table, plain, sheets
from instances.text import Row, Source

COLUMNS = {
    "id": (
        "client id",
        "customer id",
        "cust no",
        "code",
        "client",
        "customer",
        "node",
        "stop",
        "name",
        "location",
        "no",
        "number",
    ),
    "x": ("xcoord", "x coordinate", "easting"),
    "y": ("ycoord", "y coordinate", "northing"),
    "lat": ("latitude",),
    "lon": ("lng", "long", "longitude"),
    "demand": ("quantity", "qty", "load", "weight", "volume", "amount", "pallets", "kg"),
    "service": (
        "service time",
        "service duration",
        "service minutes",
        "duration",
        "stop time",
        "unloading time",
    ),
    "earliest": (
        "ready time",
        "ready",
        "tw start",
        "tw early",
        "window start",
        "time window start",
        "earliest time",
        "open",
        "opens",
        "start",
        "from",
    ),
    "latest": (
        "due date",
        "due time",
        "due",
        "tw end",
        "tw late",
        "window end",
        "time window end",
        "latest time",
        "close",
        "closes",
        "end",
        "to",
        "until",
    ),
    "window": ("time window", "opening hours"),
    "release": ("release time",),
    "frequency": ("freq", "visits", "visits per week"),
    "days": ("visit days", "delivery days", "day", "patterns"),
    "vehicles": ("allowed vehicles", "vehicle types", "allowed vehicle types", "vehicle type", "vehicle"),
    "depot": ("is depot", "type", "kind", "role"),
    "optional": (),
    "prize": ("profit", "reward"),
}
_SHEETS = {
    "fleet": ("fleet", "vehicles", "trucks"),
    "distances": ("distances", "distance", "distancematrix"),
    "durations": ("durations", "duration", "times", "time", "traveltimes", "timematrix"),
}
_TIMES = ("earliest", "latest", "release")
DEFAULT_KMH = 50.0
_HEADER_ROWS = 20


def _clients_table(book: dict[str, list[Row]]) -> tuple[str, Table] | None:
    for name, rows in book.items():
        table = None if any(plain(name) in names for names in _SHEETS.values()) else find_table(rows, COLUMNS)
        if table and ({"x", "y", "lat", "lon", "demand", "service", "window"} & table.columns.keys()):
            return name, table
    return None


def matches(source: Source) -> bool:
    head = {
        name: rows[: at + 1]
        for name, rows in sheets(source, _HEADER_ROWS).items()
        for at in _header_rows(rows)
    }
    return _clients_table(head) is not None


def _header_rows(rows: list[Row]) -> list[int]:
    """Where the header is, if there is one, so that a faulty row below it is left for `read` to name."""
    known = {plain(word) for column, words in COLUMNS.items() for word in (column, *words)}
    return [at for at, row in enumerate(rows) if len(known.intersection(map(plain, row.words))) > 1][:1]


def read(source: Source, options: RoutingOptions) -> RoutingInstance:
    book = sheets(source, limits.NODES + _HEADER_ROWS + 1)
    name, table = _clients_table(book) or ("", None)
    assert table is not None
    table = _without_false_depot_column(table)
    table.warn_of_unused(COLUMNS)
    parts = _parts(book, name, source, options)
    reader = _Reader(table, options, has_matrix=bool(parts.keys() - {"fleet"}))
    fleet = spreadsheet_parts.fleet_table(*parts["fleet"]) if "fleet" in parts else None
    depots = [reader.depot(row, id) for row, id, is_depot in reader.rows if is_depot]
    vehicles = (
        spreadsheet_parts.vehicle_fields(fleet, [depot.id for depot in depots])
        if fleet
        else [(table.header, {})]
    )
    names = [fields.get("name", "") for _, fields in vehicles]
    clients = [reader.client(row, id, names) for row, id, is_depot in reader.rows if not is_depot]
    data: dict[str, Any] = {
        "name": source.path.stem,
        "depots": depots,
        "clients": clients,
        "periods": reader.periods,
    }
    data |= {"metric": "great-circle" if "lat" in table.columns else "euclidean", "clock": reader.clock}
    ids, order = [id for _, id, _ in reader.rows], [place.id for place in (*depots, *clients)]
    for part in parts.keys() - {"fleet"}:
        data[part] = spreadsheet_parts.matrix(parts[part][0], ids, order, parts[part][1])
    if (
        "durations" in data
        and "distances" not in data
        and any(place.x is None for place in (*depots, *clients))
    ):
        data["distances"] = data["durations"]  # with nothing else to go by, travel time is what is minimised
    if (
        any(client.demand for client in clients)
        and options.capacity is None
        and not any("capacity" in f for _, f in vehicles)
    ):
        raise source.error(
            "the clients have demands, but no vehicle has a capacity: give --option capacity=N, or a fleet"
        )
    data["vehicle_types"] = _in_minutes(vehicles, data, options, source)
    return RoutingInstance.parse(data, source.path)


def _without_false_depot_column(table: Table) -> Table:
    """A column called `type` may as well hold kinds of shop. It marks depots only if it names one."""
    at = table.columns.get("depot")
    if at is None or "depot" in plain(table.header.words[at]):
        return table
    if any(row.words[at : at + 1] and plain(row.words[at]) in ("depot", "warehouse") for row in table.rows):
        return table
    columns = {name: index for name, index in table.columns.items() if name != "depot"}
    return Table(table.header, columns, table.rows, [*table.unused, table.header.words[at]])


def _parts(
    book: dict[str, list[Row]], clients: str, source: Source, options: RoutingOptions
) -> dict[str, tuple[list[Row], Any]]:
    """The rows of the fleet and of the matrices: from the files that options name, or else from sheets."""
    parts, unused = {}, [name for name, rows in book.items() if rows and name != clients]
    for part, names in _SHEETS.items():
        file = getattr(options, part)
        own = sheets(Source(file)) if file else book
        sheet = next((name for name in own if plain(name) in names), next(iter(own), None) if file else None)
        if sheet is not None:
            parts[part] = own[sheet], file or source.path
            unused = [name for name in unused if file or name != sheet]
    if unused:
        warnings.warn(f"{source.path}: sheets not used: {', '.join(unused)}", stacklevel=1)
    return parts


def _in_minutes(
    vehicles: list[tuple[Row, dict[str, Any]]], data: dict[str, Any], options: RoutingOptions, source: Source
) -> list[VehicleType]:
    """With clock times or latitudes, times are in minutes, speeds in km/h and costs of time by the hour."""
    hourly, timed = data["clock"] or data["metric"] == "great-circle", "durations" in data
    matters = (
        any(place.latest is not None for place in (*data["depots"], *data["clients"]))
        or options.max_duration is not None
    )
    kinds = []
    for row, given in vehicles:
        fields = dict(given)
        if timed and (fields.pop("speed", None) or options.speed):
            raise row.error("a speed has no meaning beside a matrix of travel times; leave one of them out")
        if (
            hourly
            and not timed
            and "speed" not in fields
            and options.speed is None
            and (matters or fields.keys() & {"max_duration", "latest_return", "time_cost"})
        ):
            warnings.warn(
                f"{source.path}: no speed is given, so it is {DEFAULT_KMH:g} km/h (--option speed=...)",
                stacklevel=1,
            )
        if hourly:
            fields["speed"] = 1.0 if timed else (fields.get("speed", DEFAULT_KMH) or 0.0) / MINUTES_AN_HOUR
            fields["time_cost"] = (fields.get("time_cost") or 0.0) / MINUTES_AN_HOUR
        kinds.append(VehicleType.parse(fields, row.file, row.line))
    return kinds


class _Reader:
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
