"""A plan as drivers see it: for each vehicle a round, whose lines carry the user's own columns along."""

import datetime
import math
from dataclasses import dataclass
from typing import Any

from routerace.instances.model import Solution
from routerace.instances.routing.checker import Driven, unserved_clients
from routerace.instances.routing.model import Client, Place, RoutingInstance
from routerace.instances.routing.plan_rows import Row, Rows, clock_time, tidy
from routerace.instances.routing.schedule import Halt, Visit

_DEPOT_ACTS = {"start": "Start", "reload": "Reload", "end": "End"}
_LOADS = {"demand": "Deliver", "pickup": "Collect", "load": "Aboard"}


@dataclass(frozen=True)
class Line:
    kind: str
    """`client`, `depot`, `break`, `rest` or `unserved`."""
    place: Place | None
    cells: dict[str, Any]
    """By heading, and only those that have something to say."""


@dataclass(frozen=True)
class Round:
    number: int
    route: Driven
    title: str
    facts: dict[str, str]
    lines: list[Line]


class Day:
    """All that sheets and maps show of a plan, which need not be feasible."""

    def __init__(self, instance: RoutingInstance, solution: Solution) -> None:
        self.instance, self.rows, self._labels = instance, Rows(instance, solution), instance.labels
        self._headings = self._heading_of_each_column()
        self.rounds = [self._round(number, route) for number, route in self.rows.routes]
        visited = {client.id for _, route in self.rows.routes for client in route.clients}
        self.unserved = [
            self._line(client, self.rows.of_unserved(client.id))
            for client in unserved_clients(instance, visited)
        ]

    def headings(self, lines: list[Line]) -> list[str]:
        """Of the columns in which some of these lines have something to say."""
        filled = {heading for line in lines for heading in line.cells}
        return [heading for heading in self._headings.values() if heading in filled]

    def day_name(self, period: int) -> str:
        """Empty where there is but one day, and no date."""
        if self._labels.first_day:
            return f"{self._labels.first_day + datetime.timedelta(period):%a %Y-%m-%d}"
        return f"Day {period + 1}" if self.instance.periods > 1 else ""

    def _heading_of_each_column(self) -> dict[str, str]:
        """Of the plan's rows, and of two more, whose leading blank no user's heading has."""
        ours = {"stop": "Stop", "id": "Id", "name": "Name", "arrival": "Arrive", "start": "Begin"}
        ours |= {"departure": "Leave", " hours": "Window", "late": "Late by", "shipment": "Shipment"}
        for column, act in _LOADS.items():
            for name in self.instance.dimensions:
                ours[f"{column} {name}".strip()] = self._with_unit(f"{act} {name}".strip(), name or "load")
        ours[" leg"] = self._with_unit("Leg", "distance")
        own = self.rows.own.values()
        return ours | {
            column: f"Your {column}" if column in (*ours.values(), "Done") else column for column in own
        }

    def _with_unit(self, heading: str, quantity: str) -> str:
        unit = self._labels.units.get(quantity)
        return f"{heading} ({unit})" if unit and unit != quantity else heading

    def _round(self, number: int, route: Driven) -> Round:
        name, schedule = self.instance.vehicle_types[route.vehicle_type].name, route.schedule
        title = f"Vehicle {number}: {name}" if name else f"Vehicle {number}"
        facts = dict(self._labels.vehicle_columns.get(route.vehicle_type, {}))
        if tags := self._labels.vehicles.get(route.vehicle_type, ())[route.vehicle : route.vehicle + 1]:
            facts["Id"] = f"{tags[0].id} {tags[0].description}".strip()
        facts["Stops"] = str(len(route.clients))
        if not self._labels.distances_are_times:
            facts["Distance"] = (
                f"{round(schedule.distance, 1):.12g} {self._labels.units.get('distance', '')}".strip()
            )
        facts["Time"] = f"{self._time(schedule.departure)} to {self._time(schedule.back)}"
        lines = [self._line_of(event, row) for event, row in self.rows.of_route(number, route)]
        return Round(
            number, route, ", ".join(filter(None, [self.day_name(route.period), title])), facts, lines
        )

    def _line_of(self, event: Visit | Halt, row: Row) -> Line:
        if isinstance(event, Halt):
            times = {"start": self._time(event.start), "departure": self._time(event.end)}
            return self._line(
                None, times | {"kind": row["kind"], "name": row.get("name") or row["kind"].capitalize()}
            )
        arrive, begin, leave = map(self._time, (event.arrival, event.start, event.end))
        row = row | {
            "arrival": None if event.kind == "start" else arrive,
            "start": None
            if event.kind == "end" or begin == (leave if event.kind == "start" else arrive)
            else begin,
            "departure": None if event.kind == "end" else leave,
            " leg": None if self._labels.distances_are_times else tidy(round(event.distance, 1)),
        }
        if event.kind != "client":
            row |= {"stop": None, "name": ": ".join(filter(None, [_DEPOT_ACTS[event.kind], row.get("name")]))}
        return self._line(event.place, row)

    def _line(self, place: Place | None, row: Row) -> Line:
        """Zeros are left out, and so is a cell that only repeats the place's name."""
        if isinstance(place, Client):
            row = row | {" hours": self._hours(place)}
        name = self._labels.names.get(place.id) if place else None
        cells = {
            heading: row[column]
            for column, heading in self._headings.items()
            if (column == "id" and place) or (row.get(column) and (column == "name" or row[column] != name))
        }
        return Line(row["kind"], place, cells)

    def _hours(self, client: Client) -> str:
        return ", ".join(
            f"from {self._time(opens)}" if closes == math.inf else f"{self._time(opens)}–{self._time(closes)}"
            for opens, closes in client.open_windows
            if opens or closes < math.inf
        )

    def _time(self, time: float) -> str:
        return clock_time(self.instance, time if self.instance.clock else round(time, 1))
