"""A feasible solution as people use it: in the terminal, as a table of stops, or on a map."""

import csv
import io
import json
from collections.abc import Iterator
from typing import Any

from routerace.instances.errors import InputError
from routerace.instances.model import Solution, Verdict
from routerace.instances.routing.attributes import attributes
from routerace.instances.routing.checker import Driven, follow
from routerace.instances.routing.model import Client, RoutingInstance
from routerace.instances.tables import as_text

_COLUMNS = (
    *("vehicle", "vehicle_type", "day", "trip", "stop", "id", "kind"),
    *("arrival", "start", "departure", "demand", "load", "distance"),
)


def _numbered(instance: RoutingInstance, solution: Solution) -> Iterator[tuple[int, Driven]]:
    """Routes by period, with vehicles numbered from 1 in each, as people count."""
    routes = follow(instance, solution, [])
    for period in range(instance.periods):
        today = sorted((r for r in routes if r.period == period), key=lambda r: (r.depot, r.vehicle_type))
        yield from enumerate(today, 1)


def _time(instance: RoutingInstance, time: float) -> str:
    if instance.clock:
        return f"{round(time) // 60:02}:{round(time) % 60:02}"
    return f"{round(time, 3):.12g}"


def _type_name(instance: RoutingInstance, route: Driven) -> str:
    return instance.vehicle_types[route.vehicle_type].name or str(route.vehicle_type)


def describe(instance: RoutingInstance, solution: Solution) -> str:
    timed = {"windows", "duration", "release times"} & set(attributes(instance))
    lines = []
    for vehicle, route in _numbered(instance, solution):
        schedule, capacity = route.schedule, instance.vehicle_types[route.vehicle_type].capacity
        title = f"day {route.period + 1}, " * (instance.periods > 1) + f"vehicle {vehicle}"
        title += f" (type {_type_name(instance, route)})" * (len(instance.vehicle_types) > 1)
        figures = [f"distance {round(schedule.distance, 2):.12g}"]
        if capacity is not None:
            figures.append(f"load {' + '.join(f'{load:.12g}' for load in schedule.loads)} of {capacity:.12g}")
        if timed:
            figures.append(
                f"{_time(instance, schedule.starts[0])} to {_time(instance, schedule.arrivals[-1])}"
            )
        stops = " ".join(str(s.id) if isinstance(s, Client) else f"[{s.id}]" for s in schedule.stops)
        lines += [f"{title}: {', '.join(figures)}", f"  {stops}"]
    if solution["unserved"]:
        lines.append(f"unserved: {' '.join(map(str, solution['unserved']))}")
    return "\n".join(lines)


def _stops(instance: RoutingInstance, vehicle: int, route: Driven) -> Iterator[dict[str, Any]]:
    """`load` is what is on board on leaving a stop, and `distance` what has been driven on reaching it."""
    schedule, trip, load, distance = route.schedule, 0, 0.0, 0.0
    for number, stop in enumerate(schedule.stops):
        demand, service = (stop.demand, stop.service) if isinstance(stop, Client) else (0.0, 0.0)
        load -= demand
        if not isinstance(stop, Client) and trip < len(schedule.loads):
            trip, load = trip + 1, schedule.loads[trip]
        distance += schedule.legs[number - 1] if number else 0.0
        start = schedule.starts[number]
        values = (
            *(vehicle, _type_name(instance, route), route.period + 1, trip, number, stop.id),
            "client" if isinstance(stop, Client) else "depot",
            *(_time(instance, time) for time in (schedule.arrivals[number], start, start + service)),
            *(_tidy(amount) for amount in (demand, load, distance)),
        )
        yield dict(zip(_COLUMNS, values, strict=True))


def _tidy(amount: float) -> float:
    return int(rounded) if (rounded := round(float(amount), 3)).is_integer() else rounded


def write_table(instance: RoutingInstance, solution: Solution, verdict: Verdict) -> str:
    text = io.StringIO()
    writer = csv.DictWriter(text, _COLUMNS, lineterminator="\n")
    writer.writeheader()
    rows = [
        stop for vehicle, route in _numbered(instance, solution) for stop in _stops(instance, vehicle, route)
    ]
    rows += [{"id": name, "kind": "unserved"} for name in solution["unserved"]]
    writer.writerows({column: as_text(value) for column, value in row.items()} for row in rows)
    # Spreadsheets need the mark to see UTF-8; a file of plain ASCII is better off without.
    return "\ufeff" * (not text.getvalue().isascii()) + text.getvalue()


def write_geojson(instance: RoutingInstance, solution: Solution, verdict: Verdict) -> str:
    if instance.metric != "great-circle" or any(place.x is None for place in instance.places):
        raise InputError("GeoJSON needs latitudes and longitudes, which this instance does not have")

    def feature(kind: str, coordinates: Any, properties: dict[str, Any]) -> dict[str, Any]:
        return {
            "type": "Feature",
            "geometry": {"type": kind, "coordinates": coordinates},
            "properties": properties,
        }

    features = []
    for vehicle, route in _numbered(instance, solution):
        points = [[stop.x, stop.y] for stop in route.schedule.stops]
        stops = list(_stops(instance, vehicle, route))
        summary = {column: stops[-1][column] for column in ("vehicle", "vehicle_type", "day", "distance")}
        features.append(feature("LineString", points, summary))
        features += [feature("Point", point, stop) for point, stop in zip(points, stops, strict=True)]
    for place in (instance.places[instance.index[name]] for name in solution["unserved"]):
        features.append(feature("Point", [place.x, place.y], {"id": place.id, "kind": "unserved"}))
    return json.dumps({"type": "FeatureCollection", "features": features}, ensure_ascii=False) + "\n"
