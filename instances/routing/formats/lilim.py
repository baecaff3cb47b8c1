"""Pickup and delivery with time windows, in the files of Li and Lim, and of Sartori and Buriol."""

import re
import warnings
from typing import Any

import numpy as np

from routerace.instances import limits
from routerace.instances.errors import closest
from routerace.instances.matrices import row_entries
from routerace.instances.routing.formats.pairs import Half, shipments
from routerace.instances.routing.formats.places import Places, shape
from routerace.instances.routing.labels import Labels
from routerace.instances.routing.model import Client, Depot, RoutingInstance, VehicleType
from routerace.instances.text import Row, Rows, Source

_COLUMNS = "id, x, y, demand, earliest, latest, service, pickup, delivery"
_KEY = re.compile(r"([A-Za-z][\w-]*)\s*:\s*(.*)")
_SARTORI_KEYS = ("NAME", "LOCATION", "COMMENT", "TYPE", "SIZE", "DISTRIBUTION", "DEPOT", "TIME-WINDOW")
_SARTORI_LIMITS = ("ROUTE-TIME", "CAPACITY")


def matches(source: Source) -> bool:
    return shape(source) == [3, 9]


def read(source: Source, options: Any) -> RoutingInstance:
    rows = Rows(source.path, source.numeric_rows())
    fleet = rows.take("the number of vehicles, their capacity and their speed")
    kind = VehicleType(
        count=fleet.integer(0, "the number of vehicles", most=limits.VEHICLES),
        capacity=fleet.number(1, "the capacity", least=0),
    )
    if (speed := fleet.number(2, "the speed", least=0)) not in (0, 1):
        message = f"the speed of {speed:g} is not used: in this format, travel takes the distance"
        warnings.warn(str(fleet.error(message)), stacklevel=1)
    if len(rows.rest()) > limits.NODES:
        raise source.error(f"has over {limits.NODES:,} stops, which is the limit")
    table = [rows.take("the depot"), rows.take("the stops"), *rows.rest()]
    data = {"name": source.path.stem, "objective": "vehicles", "vehicle_types": [kind]}
    return RoutingInstance.parse(data | _stops(table, ("x", "y")), source.path)


def _stops(table: list[Row], coordinates: tuple[str, str]) -> dict[str, Any]:
    """The depot, clients and shipments in the nine columns that both formats have."""
    places, halves = Places(), {}
    found: list[Depot | Client] = []
    for row in table:
        row.expect(9, _COLUMNS)
        times = {
            name: row.number(at, name, 0) for at, name in enumerate(("earliest", "latest", "service"), 4)
        }
        half = Half.read(row, demand=3, partners=7)
        if found:
            found.append(places.read(Client, row, ("id", *coordinates), **times))
            halves[found[-1].id] = half
        elif times.pop("service") or half.demand or half.pickup or half.delivery:
            raise row.error("the first row is the depot, which can have no demand, service or partner")
        else:
            found.append(places.read(Depot, row, ("id", *coordinates), **times))
    return {"depots": found[:1], "clients": found[1:], "shipments": shipments(halves)}


def matches_sartori(source: Source) -> bool:
    head = source.head(4000).replace(";", " ") if source.is_text else ""
    marks = (r"^[ \t]*SIZE\s*:", r"^[ \t]*(NODES\s*$|ROUTE-TIME\s*:)")
    return all(re.search(mark, head, re.IGNORECASE | re.MULTILINE) for mark in marks)


def read_sartori(source: Source, options: Any) -> RoutingInstance:
    rows = Rows(source.path, source.rows())
    keys = _sartori_header(rows)
    for name in ("SIZE", "CAPACITY"):
        if name not in keys:
            raise source.error(f"{name} is missing")
    size = keys["SIZE"].integer(0, "SIZE", least=1, most=limits.MATRIX_NODES)
    stops = _stops([rows.take(f"node {number} of {size}") for number in range(size)], ("y", "x"))
    if (heading := rows.take("EDGES")).words[0].upper() != "EDGES":
        raise heading.error(f"EDGES should follow the {size} nodes that SIZE announces")
    minutes = np.empty((size, size))
    for number in range(size):
        row = rows.take(f"row {number + 1} of EDGES")
        row.expect(size, "a row of EDGES")
        minutes[number] = row_entries(row)
    if rows.rest() and rows.rest()[0].words[0].upper() != "EOF":
        rows.finish()
    kind = {"capacity": keys["CAPACITY"].number(0, "CAPACITY", least=0)}
    if "ROUTE-TIME" in keys:  # the horizon, with which the depot's window ends in the published files
        horizon = keys["ROUTE-TIME"].number(0, "ROUTE-TIME", least=0)
        if horizon < stops["depots"][0].latest:
            kind["latest_return"] = horizon
    data = {
        "name": keys["NAME"].words[0] if "NAME" in keys else source.path.stem,
        "objective": "vehicles",
        "metric": "great-circle",
        "distances": minutes,
        "vehicle_types": [kind],
        "labels": Labels(units={"time": "min"}, distances_are_times=True),
    }
    return RoutingInstance.parse(data | stops, source.path)


def _sartori_header(rows: Rows) -> dict[str, Row]:
    keys: dict[str, Row] = {}
    while (row := rows.take("NODES")).words[0].upper() != "NODES":
        if match := _KEY.fullmatch(" ".join(row.words)):
            name = match[1].upper()
            if name in keys:
                raise row.error(f"{name} stands twice, first on line {keys[name].line}")
            if meant := name not in (*_SARTORI_KEYS, *_SARTORI_LIMITS) and closest(name, _SARTORI_LIMITS):
                raise row.error(f"unknown key {name}; did you mean {meant}?")
            keys[name] = Row(row.file, row.line, [match[2]], row.decimal_comma)
            if name not in (*_SARTORI_KEYS, *_SARTORI_LIMITS) and keys[name].numeric:
                warnings.warn(str(row.error(f"the key {name} is not used")), stacklevel=1)
        elif row.numeric:
            raise row.error("this row of data stands before NODES")
    if "TYPE" in keys and (kind := keys["TYPE"].words[0]).upper() != "PDPTW":
        raise keys["TYPE"].error(f"problems of TYPE {kind} are not supported in this format")
    return keys
