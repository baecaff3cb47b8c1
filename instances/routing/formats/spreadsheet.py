"""A planner's table of clients, as CSV or a workbook. docs/spreadsheets.md explains the columns."""

import warnings
from collections.abc import Iterable
from typing import Any

from routerace.instances import limits
from routerace.instances.routing.formats import spreadsheet_parts
from routerace.instances.routing.formats.spreadsheet_places import PlaceReader
from routerace.instances.routing.model import RoutingInstance, VehicleType
from routerace.instances.routing.options import MINUTES_AN_HOUR, RoutingOptions
from routerace.instances.tables import Table, delimited_rows, find_table, is_workbook, plain, sheets
from routerace.instances.text import Row, Source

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
    reader = PlaceReader(table, options, has_matrix=bool(parts.keys() - {"fleet"}))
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
) -> dict[str, tuple[Iterable[Row], Any]]:
    """The rows of the fleet and of the matrices: from the files that options name, or else from sheets."""
    parts: dict[str, tuple[Iterable[Row], Any]] = {}
    unused = [name for name, rows in book.items() if rows and name != clients]
    for part, names in _SHEETS.items():
        file = getattr(options, part)
        if file and not is_workbook(own_file := Source(file)):  # a matrix is too large to hold as words
            parts[part] = delimited_rows(own_file), file
            continue
        own = sheets(own_file) if file else book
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
