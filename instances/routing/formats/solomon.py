"""The time-window files of Solomon, and of Gehring and Homberger."""

import re
from typing import Any

from routerace.instances import limits
from routerace.instances.routing.formats.places import Places
from routerace.instances.routing.model import Client, Depot, RoutingInstance, VehicleType
from routerace.instances.text import Rows, Source, is_number

_COLUMNS = ("id", "x", "y", "demand", "earliest", "latest", "service")


def matches(source: Source) -> bool:
    marks = r"^[ \t]*VEHICLES?\b[\s;]*(NUMBER\b|\d+\s*CAPACITY)"
    return source.is_text and re.search(marks, source.head(2000), re.IGNORECASE | re.MULTILINE) is not None


def read(source: Source, options: Any) -> RoutingInstance:
    everything = source.rows()
    start = next(at for at, row in enumerate(everything) if row.words[0].upper().startswith("VEHICLE"))
    title = everything[start - 1].words if start else [source.path.stem]
    headings = ("VEHICLE", "NUMBER", "CUST")
    rows = Rows(source.path, [r for r in everything[start:] if not r.words[0].upper().startswith(headings)])
    fleet = rows.take("the number of vehicles and their capacity")
    fleet.expect(2, "vehicles, capacity")
    kind = VehicleType(
        count=fleet.integer(0, "the number of vehicles", most=limits.VEHICLES),
        capacity=fleet.number(1, "the capacity", least=0),
    )
    if len(rows.rest()) > limits.NODES:
        raise source.error(f"has over {limits.NODES:,} customers, which is the limit")
    table = [rows.take("the depot"), rows.take("the customers"), *rows.rest()]
    if table[-1].words == ["EOF"] or (len(table[-1]) == 1 and not is_number(table[-1].words[0])):
        table.pop()
    for row in table:
        row.expect(len(_COLUMNS), ", ".join(_COLUMNS))
    table.sort(key=lambda row: row.number(0, "the id"))
    places = Places()
    data = {
        "name": " ".join(title),
        "depots": [places.read(Depot, table[0], _COLUMNS)],
        "clients": [places.read(Client, row, _COLUMNS) for row in table[1:]],
        "vehicle_types": [kind],
    }
    return RoutingInstance.parse(data, source.path)
