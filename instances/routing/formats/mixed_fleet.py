"""The mixed-fleet files: Taillard's in two layouts, the road matrices of DLP, and Vieira's rich set."""

from typing import Any

import numpy as np

from routerace.instances import limits
from routerace.instances.matrices import row_entries
from routerace.instances.routing.formats.places import Places, set_bits, shape, visit_patterns
from routerace.instances.routing.model import Client, Depot, RoutingInstance, VehicleType
from routerace.instances.text import Row, Rows, Source

_NO_RANGE = 999_999
_METRES_PER_KM = 1000


def _vehicle(row: Row, columns: tuple[str, ...], **fields: Any) -> VehicleType:
    row.expect(len(columns), ", ".join(columns))
    for index, name in enumerate(columns):
        if name in VehicleType.model_fields:
            fields[name] = row.number(index, name, least=0)
    return VehicleType.parse(fields, row.file, row.line)


def _full(rows: Rows, columns: tuple[str, ...], what: str) -> Row:
    row = rows.take(what)
    row.expect(len(columns), ", ".join(columns))
    return row


def matches_lacomme(source: Source) -> bool:
    return shape(source, "//") in ([4, 4], [5, 4], [6, 4])


def read_lacomme(source: Source, options: Any) -> RoutingInstance:
    rows = Rows(source.path, source.numeric_rows("//"))
    header = rows.take("the header")
    size = header.integer(0, "the number of customers", most=limits.NODES)
    kinds = header.integer(1, "the number of vehicle types", least=1, most=limits.VEHICLE_TYPES)
    reach, service = header.number(2, "the range", least=0), header.number(3, "the service time", least=0)
    columns = ("count", "capacity", "fixed_cost", "distance_cost")
    limit = reach if 0 < reach < _NO_RANGE else None
    fleet = [_vehicle(rows.take("a vehicle type"), columns, max_duration=limit) for _ in range(kinds)]
    depot, places = rows.take("the depot"), Places()
    if len(depot) == 1:
        header.integer(0, "the number of customers in a matrix", most=limits.MATRIX_NODES)
        data = _road_network(rows, depot, size, service)
        del rows  # the text of the matrix, before the model makes its copy of the numbers
    else:
        clients = []
        for number in range(1, size + 1):
            row = _full(rows, ("x", "y", "demand"), f"customer {number} of {size}")
            clients.append(places.read(Client, row, ("x", "y", "demand"), id=number, service=service))
        rows.finish()
        data = {"depots": [places.read(Depot, depot, ("x", "y"), id=0)], "clients": clients}
    return RoutingInstance.parse(data | {"name": source.path.stem, "vehicle_types": fleet}, source.path)


def _road_network(rows: Rows, depot_row: Row, size: int, service: float) -> dict[str, Any]:
    depot = depot_row.integer(0, "the depot's index", most=size)
    lines = [rows.take(f"row {number + 1} of the matrix") for number in range(size + 1)]
    for row in lines:
        row.expect(size + 1, "a row of the matrix")
    places, clients = Places(), []
    for number in range(size):
        row = _full(rows, ("id", "demand"), f"demand {number + 1} of {size}")
        if row.integer(0, "the id", most=size) == depot:
            raise row.error("the depot cannot have a demand")
        clients.append(places.read(Client, row, ("id", "demand"), service=service))
    if len(rows.rest()) == 1 and rows.rest()[0].words[0] == str(size + 1):
        rows.take("a stray row")  # one published file lists a demand for a town that its matrix lacks
    rows.finish()
    order = np.array([depot, *(int(client.id) for client in clients)])
    matrix = np.empty((size + 1, size + 1))
    for position, town in enumerate(order):
        matrix[position] = row_entries(lines[town])[order] / _METRES_PER_KM
    return {"depots": [Depot(id=depot)], "clients": clients, "distances": matrix}


def matches_vrpsolver(source: Source) -> bool:
    return shape(source) == [1, 4]


def read_vrpsolver(source: Source, options: Any) -> RoutingInstance:
    rows, places, columns = Rows(source.path, source.numeric_rows()), Places(), ("id", "x", "y", "demand")
    size = rows.take("the header").integer(0, "the number of customers", most=limits.NODES)
    depot = places.read(Depot, _full(rows, columns, "the depot"), columns)
    clients = [places.read(Client, _full(rows, columns, f"customer {n + 1}"), columns) for n in range(size)]
    count = _full(rows, ("vehicle types",), "the fleet").integer(0, "vehicle types", 1, limits.VEHICLE_TYPES)
    fleet = []
    for _ in range(count):
        row = rows.take("a vehicle type")
        fleet.append(_vehicle(row, ("capacity", "fixed_cost", "distance_cost", "least", "count")))
        if row.number(3, "the least number of vehicles"):
            raise row.error("a least number of vehicles is not supported")
    rows.finish()
    data = {"name": source.path.stem, "depots": [depot], "clients": clients, "vehicle_types": fleet}
    return RoutingInstance.parse(data, source.path)


def matches_vieira(source: Source) -> bool:
    return shape(source) == [5, 6]


def read_vieira(source: Source, options: Any) -> RoutingInstance:
    rows, places = Rows(source.path, source.numeric_rows()), Places()
    header = rows.take("the header")
    periods = header.integer(0, "the number of days", least=1, most=limits.PERIODS)
    kinds = header.integer(1, "the number of vehicle types", least=1, most=32)
    size = header.integer(2, "the number of clients", most=limits.NODES)
    depot_count = header.integer(3, "the number of depots", least=1, most=limits.VEHICLE_TYPES)
    day = header.number(4, "the length of a day", least=0)
    columns = ("id", "count", "capacity", "speed", "fixed_cost", "distance_cost")
    fleet = [
        _vehicle(rows.take("a vehicle type"), columns, max_duration=day, max_trips=None) for _ in range(kinds)
    ]
    clients = []
    for number in range(size):
        row = rows.take(f"client {number + 1} of {size}")
        row.expect(8 + row.integer(6, "the number of patterns"), "a client, its patterns and its vehicles")
        choices = {
            "patterns": visit_patterns(row, 5, periods),
            "vehicle_types": set_bits(row, len(row) - 1, kinds, "the allowed vehicle types"),
        }
        clients.append(places.read(Client, row, ("id", "x", "y", "demand", "service"), **choices))
    place = ("id", "x", "y")
    depots = [places.read(Depot, _full(rows, place, f"depot {n + 1}"), place) for n in range(depot_count)]
    rows.finish()
    data = {"periods": periods, "depots": depots, "clients": clients, "vehicle_types": fleet}
    return RoutingInstance.parse(data | {"name": source.path.stem}, source.path)
