"""VROOM's vehicles, as vehicle types."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from routerace.instances.routing.formats.json_values import Value
from routerace.instances.routing.formats.vroom import values
from routerace.instances.routing.formats.vroom.values import FOR_EVER, LARGEST_ID, Reader, Spot
from routerace.instances.routing.labels import Tag, VehicleTag

HOUR, KM = 3600, 1000
_LIMITS = {"max_tasks": "max_stops", "max_travel_time": "max_driving", "max_distance": "max_distance"}
_COSTS = {"fixed": 0, "per_hour": HOUR, "per_km": 0, "per_task_hour": 0}
_KEYS = (
    *(
        "id",
        "start",
        "start_index",
        "end",
        "end_index",
        "profile",
        "type",
        "capacity",
        "skills",
        "time_window",
    ),
    *("breaks", "speed_factor", "costs", "steps", "description", *_LIMITS),
)
_BREAK_KEYS = ("id", "time_windows", "service", "max_load", "description")


@dataclass
class Vehicle:
    value: Value
    tag: VehicleTag
    start: Spot | None
    end: Spot | None
    profile: str
    type: str
    speed_factor: float
    costs: dict[str, int]
    fields: dict[str, Any]
    """Those of its `VehicleType` that depend on nothing else in the file."""

    def rates(self, timed: bool, has_leg_costs: bool) -> dict[str, float]:
        """Its speed and costs, such that a route costs what VROOM reports for it.

        VROOM keeps time in hundredths of a second, and rounds the factors that give it. If the file is `timed`, with
        any window or break, it reports the cost of the driving time; with none, a sum that has a rounded factor of its own.
        """
        costs, pace = self.costs, rounded(100 / self.speed_factor) / 100
        driving = costs["per_hour"] / HOUR
        if not timed:
            driving = rounded(100 * costs["per_hour"] / self.speed_factor) / (100 * HOUR * pace)
        resting = sum(each["duration"] for each in self.fields["breaks"])
        return {
            "speed": 1 / pace,
            "fixed_cost": costs["fixed"] + costs["per_task_hour"] * resting / HOUR,
            "service_cost": costs["per_task_hour"] / HOUR,
            "driving_cost": 0 if has_leg_costs else driving,
            "distance_cost": 0 if has_leg_costs else costs["per_km"] / KM,
        }


def has_windows(parts: Iterable[dict[str, Any]]) -> bool:
    """Whether there is any window or break in these fields of clients and vehicle types."""
    openings, closings = ("earliest", "windows", "earliest_departure", "breaks"), ("latest", "latest_return")
    return any(
        any(map(fields.get, openings)) or any(fields.get(name) is not None for name in closings)
        for fields in parts
    )


def rounded(value: float) -> int:
    """Half up, as VROOM rounds."""
    return math.floor(value + 0.5)


def read_vehicle(position: int, value: Value, reader: Reader) -> Vehicle:
    reader.expect_keys(value, "vehicle", _KEYS)
    number = value["id"].whole(LARGEST_ID)
    start, end = reader.spot(value, "start"), reader.spot(value, "end")
    if start is None and end is None:
        raise value.error("has neither a start nor an end")
    if reader.dimensions and "capacity" not in value:
        raise value.error("`capacity` is missing, though the first vehicle has one")
    capacity = reader.load(value, "capacity")
    opens, closes = values.window(value.get("time_window", [0, FOR_EVER]))
    breaks = _breaks(value, reader, opens, closes)
    fields = {
        "capacity": capacity if reader.dimensions else None,
        "skills": values.skills(value),
        "earliest_departure": opens,
        "latest_return": None if closes == FOR_EVER else closes,
        "breaks": [fields for fields, _ in breaks],
        **{field: value[key].whole() for key, field in _LIMITS.items() if key in value},
    }
    factor = value.get("speed_factor", 1)
    if not 1e-6 <= factor.number() <= 5:
        raise factor.error(f"must be above 0 and at most 5, not {factor.data:g}")
    costs = value.get("costs", {})
    reader.expect_keys(costs, "costs", _COSTS)
    description = value.get("description", "").text()
    return Vehicle(
        value,
        VehicleTag(
            id=number, description=description, position=position, breaks=tuple(tag for _, tag in breaks)
        ),
        start,
        end,
        value.get("profile", "").text() or "car",
        value.get("type", "").text(),
        factor.number(),
        {key: costs.get(key, default).whole() for key, default in _COSTS.items()},
        fields,
    )


def _breaks(vehicle: Value, reader: Reader, opens: int, closes: int) -> list[tuple[dict[str, Any], Tag]]:
    """In the order in which VROOM takes them, which is that of their first windows."""
    found: list[tuple[dict[str, Any], Tag]] = []
    for value in vehicle.get("breaks", []).each(most=16):
        reader.expect_keys(value, "break", _BREAK_KEYS)
        tag = Tag(id=value["id"].whole(LARGEST_ID), description=value.get("description", "").text())
        if any(tag.id == other.id for _, other in found):
            raise value.error(f"the break id {tag.id} stands twice in one vehicle")
        fields: dict[str, Any] = {
            "duration": value.get("service", 0).whole(),
            "windows": values.windows(value),
        }
        if "max_load" in value:
            limit = reader.load(value, "max_load")
            fields["max_load"] = limit if reader.dimensions else None
        found.append((fields, tag))
    found.sort(key=lambda each: each[0]["windows"][0])
    free = opens
    for fields, tag in found:
        starts = (max(free, earliest) for earliest, latest in fields["windows"] if free <= latest)
        free = next(starts, closes + 1) + fields["duration"]
        if free > closes:
            raise vehicle["breaks"].error(
                f"break {tag.id} does not fit into the shift, even without any task"
            )
    return found
