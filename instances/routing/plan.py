"""A feasible solution as people use it: in the terminal, as a table of stops, or on a map."""

import csv
import io
import json
import math
from collections.abc import Iterator
from typing import Any

from routerace.instances.errors import InputError
from routerace.instances.model import Solution, Verdict
from routerace.instances.routing.attributes import attributes
from routerace.instances.routing.checker import Driven, cost_parts
from routerace.instances.routing.clock import clock_time
from routerace.instances.routing.loads import ceilings
from routerace.instances.routing.model import RoutingInstance
from routerace.instances.routing.plan_rows import Rows, numbered, pause_name, tidy, type_name
from routerace.instances.routing.schedule import Halt, Schedule, Visit
from routerace.instances.tables import as_text

__all__ = ["clock_time", "describe", "numbered", "place_of", "write_geojson", "write_table"]

_TIMED = {
    *("windows", "duration", "release times", "several windows", "soft windows", "breaks", "rest", "shifts"),
    *("overtime", "traffic", "ride limits", "least longest route"),
}
"""With these features, the plan says when each route is driven."""


def describe(instance: RoutingInstance, solution: Solution) -> str:
    """Each route with its figures and stops, the parts of the cost if there are several, and who is unserved."""
    is_timed = not _TIMED.isdisjoint(attributes(instance)) or any(
        b.measure == "duration" for b in instance.balance
    )
    lines, routes = [], numbered(instance, solution)
    for vehicle, route in routes:
        title = f"day {route.period + 1}, vehicle {vehicle}" if instance.periods > 1 else f"vehicle {vehicle}"
        if len(instance.vehicle_types) > 1:
            title += f" (type {type_name(instance, route)})"
        lines.append(f"{title}: {', '.join(_figures(instance, route.schedule, is_timed))}")
        lines.append(f"  {' '.join(_stops(instance, route))}")
        lines += (
            f"  {topic}: {', '.join(items)}" for topic, items in _remarks(route.schedule).items() if items
        )
    if solution["unserved"]:
        lines.append(f"unserved: {' '.join(map(str, solution['unserved']))}")
    if len(parts := cost_parts(instance, [route for _, route in routes])) > 1:
        names = {"distance": "travel time"} if instance.labels.distances_are_times else {}
        lines.append(
            "cost: " + " + ".join(f"{names.get(part, part)} {_short(parts[part])}" for part in parts)
        )
    return "\n".join(lines)


def _short(amount: float) -> str:
    return f"{round(amount, 2):.12g}"


def _figures(instance: RoutingInstance, schedule: Schedule, is_timed: bool) -> Iterator[str]:
    kind = schedule.course.kind
    if instance.labels.distances_are_times:
        yield f"driving {_short(schedule.driving)}"
    else:
        yield f"distance {_short(schedule.distance)}"
    limits, by_dimension = ceilings(kind.capacity, instance.dimensions), zip(*schedule.peaks, strict=True)
    for name, peaks, limit in zip(instance.dimensions, by_dimension, limits, strict=True):
        if limit < math.inf:
            yield f"{name or 'load'} {' + '.join(f'{round(peak, 9):.12g}' for peak in peaks)} of {limit:.12g}"
    if is_timed:
        yield f"{clock_time(instance, schedule.departure)} to {clock_time(instance, schedule.back)}"
    if schedule.costs["overtime"]:
        yield f"overtime {_short(schedule.duration - (kind.regular_duration or 0))}"


def _stops(instance: RoutingInstance, route: Driven) -> Iterator[str]:
    """Depots stand in brackets, and pauses in parentheses."""
    for stop, visit in enumerate(route.schedule.visits):
        if not visit.open:
            yield str(visit.place.id) if visit.kind == "client" else f"[{visit.place.id}]"
        for pause in (pause for pause in route.schedule.pauses if pause.after == stop):
            name = pause_name(route, pause) or ("rest" if pause.index is None else "break")
            yield f"({name} {clock_time(instance, pause.start)} to {clock_time(instance, pause.end)})"


def _remarks(schedule: Schedule) -> dict[str, list[str]]:
    visits, shipments = schedule.visits, schedule.course.cargo.shipments
    carried = [each for v in visits if (each := shipments.get(v.place.id)) and each.pickup == v.place.id]
    return {
        "shipments": [f"{each.pickup} to {each.delivery}" for each in carried],
        "early": [f"{visit.place.id} by {_short(visit.early)}" for visit in visits if round(visit.early, 2)],
        "late": [f"{visit.place.id} by {_short(visit.late)}" for visit in visits if round(visit.late, 2)],
    }


def write_table(instance: RoutingInstance, solution: Solution, verdict: Verdict) -> str:
    """The plan as CSV."""
    table, text = Rows(instance, solution), io.StringIO()
    writer = csv.DictWriter(text, table.columns, lineterminator="\n")
    rows = [dict(zip(table.columns, table.columns, strict=True))]
    rows += [row for vehicle, route in table.routes for _, row in table.of_route(vehicle, route)]
    rows += map(table.of_unserved, solution["unserved"])
    writer.writerows({column: as_text(value) for column, value in row.items()} for row in rows)
    # Spreadsheets need the mark to see UTF-8; a file of plain ASCII is better off without.
    return text.getvalue() if text.getvalue().isascii() else "\ufeff" + text.getvalue()


def place_of(schedule: Schedule, pause: Halt) -> tuple[int, int, float]:
    """The stops between which a pause is taken, and the share of the driving between them that is done."""
    left, reached = schedule.visits[pause.after : pause.after + 2]
    share = pause.driven / reached.driving if reached.driving else 0.0
    return pause.after + left.open, pause.after + 1 - reached.open, share


def write_geojson(instance: RoutingInstance, solution: Solution, verdict: Verdict) -> str:
    """A line for each route, and a point for each row of the table."""
    if instance.metric != "great-circle" or any(place.x is None for place in instance.places):
        raise InputError("GeoJSON needs latitudes and longitudes, which this instance does not have")
    table, features = Rows(instance, solution), []
    for vehicle, route in table.routes:
        schedule, rows = route.schedule, list(table.of_route(vehicle, route))
        summary = {column: rows[0][1][column] for column in ("vehicle", "vehicle_type", "day")}
        if "distance" in table.columns:
            summary["distance"] = tidy(schedule.distance)
        line = [_point(schedule, visit) for visit in schedule.visits if not visit.open]
        features.append(
            _feature("LineString", line if len(line) > 1 else line * 2, summary | table.costs(route))
        )
        features += [_feature("Point", _point(schedule, event), row) for event, row in rows]
    for place in (instance.places[instance.index[name]] for name in solution["unserved"]):
        features.append(_feature("Point", [place.x, place.y], table.of_unserved(place.id)))
    return json.dumps({"type": "FeatureCollection", "features": features}, ensure_ascii=False) + "\n"


def _point(schedule: Schedule, event: Visit | Halt) -> list[Any]:
    if isinstance(event, Visit):
        return [event.place.x, event.place.y]
    left, reached, share = place_of(schedule, event)
    ends = (_point(schedule, schedule.visits[stop]) for stop in (left, reached))
    return [round(one + share * (other - one), 6) for one, other in zip(*ends, strict=True)]


def _feature(kind: str, coordinates: Any, properties: dict[str, Any]) -> dict[str, Any]:
    return {
        "type": "Feature",
        "geometry": {"type": kind, "coordinates": coordinates},
        "properties": properties,
    }
