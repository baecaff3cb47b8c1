"""A plan as rows: one for each stop and pause, with only the columns that its instance has use for."""

from collections.abc import Iterator
from typing import Any

from routerace.instances.model import Id, Solution
from routerace.instances.routing.checker import Driven, follow
from routerace.instances.routing.clock import clock_time
from routerace.instances.routing.features import CLASSIC, features_of
from routerace.instances.routing.fleet_numbers import fleet_numbers
from routerace.instances.routing.loads import amounts
from routerace.instances.routing.model import Client, RoutingInstance
from routerace.instances.routing.schedule import Halt, Visit
from routerace.instances.tables import plain

Row = dict[str, Any]


def numbered(instance: RoutingInstance, solution: Solution) -> list[tuple[int, Driven]]:
    """Routes by period, with vehicles numbered from 1 in each, as people count."""
    routes = follow(instance, solution, [])
    pairs = zip(fleet_numbers(instance, solution, routes), routes, strict=True)
    known = [(number, route) for number, route in pairs if 0 <= route.period < instance.periods]
    return sorted(known, key=lambda pair: (pair[1].period, pair[0]))


def tidy(amount: float) -> float:
    return int(rounded) if (rounded := round(float(amount), 3) + 0.0).is_integer() else rounded


def type_name(instance: RoutingInstance, route: Driven) -> str:
    return instance.vehicle_types[route.vehicle_type].name or str(route.vehicle_type)


def pause_name(route: Driven, pause: Halt) -> str:
    """Its own name, if it has one."""
    return "" if pause.index is None else route.schedule.course.kind.breaks[pause.index].name


class Rows:
    """`load` is what is on board on leaving a stop, and `distance` what has been driven on reaching it.

    An open start or end has no row. Beyond the classic features, a route's last stop also has its cost.
    """

    def __init__(self, instance: RoutingInstance, solution: Solution) -> None:
        self.instance, self.routes = instance, numbered(instance, solution)
        self._shipments = {half: s for s in instance.shipments for half in (s.pickup, s.delivery)}
        has = set(features_of(instance))
        parts = [part for _, route in self.routes for part, amount in route.schedule.costs.items() if amount]
        self.cost_columns = (
            [] if has <= CLASSIC else ["cost", *(f"{part} cost" for part in dict.fromkeys(parts))]
        )
        wanted = {
            (
                "vehicle",
                "vehicle_type",
                "day",
                "trip",
                "stop",
                "id",
                "kind",
                "arrival",
                "start",
                "departure",
            ): True,
            self._by_dimension("demand"): True,
            self._by_dimension("pickup"): has & {"pickups", "shipments"},
            self._by_dimension("load"): True,
            ("distance",): not instance.labels.distances_are_times,
            ("shipment",): "shipments" in has,
            ("setup",): "set-up" in has,
            ("early", "late"): "soft windows" in has,
            tuple(self.cost_columns): True,
            ("name",): instance.labels.names
            or any(each.name for k in instance.vehicle_types for each in k.breaks),
        }
        self.columns = [column for columns, is_wanted in wanted.items() if is_wanted for column in columns]
        ours = set(map(plain, self.columns))
        labels = instance.labels
        headings = dict.fromkeys(heading for row in labels.columns.values() for heading in row)
        self.own = {
            heading: f"your {heading}" if plain(heading) in ours else heading
            for heading in headings
            if any(
                row.get(heading) not in (None, labels.names.get(place))
                for place, row in labels.columns.items()
            )
            or plain(heading) != "name"
        }
        """The column for each of the user's own, but for one that would only repeat `name`."""
        self.columns += self.own.values()

    def of_route(self, vehicle: int, route: Driven) -> Iterator[tuple[Visit | Halt, Row]]:
        """In order of time, each with what it tells of."""
        schedule, distance = route.schedule, 0.0
        whose = {"vehicle": vehicle, "vehicle_type": type_name(self.instance, route), "day": route.period + 1}
        last = len(schedule.visits) - 1 - schedule.visits[-1].open
        for stop, visit in enumerate(schedule.visits):
            distance += visit.distance
            row = whose | {"trip": visit.trip + 1}
            if not visit.open:
                cells = {"stop": stop, "distance": tidy(distance)} | self._of_visit(visit)
                yield visit, self._kept(row | cells | (self.costs(route) if stop == last else {}))
            for pause in (pause for pause in schedule.pauses if pause.after == stop):
                cells = {"kind": "rest" if pause.index is None else "break", "name": pause_name(route, pause)}
                cells |= self._times(start=pause.start, departure=pause.end) | self._loads("load", visit.load)
                yield pause, self._kept(row | cells)

    def of_unserved(self, name: Id) -> Row:
        return self._kept({"id": name, "kind": "unserved"} | self._labels(name))

    def costs(self, route: Driven) -> Row:
        parts = {f"{part} cost": amount for part, amount in route.schedule.costs.items()}
        return {column: tidy(parts.get(column, route.schedule.cost)) for column in self.cost_columns}

    def _of_visit(self, visit: Visit) -> Row:
        place, dimensions = visit.place, self.instance.dimensions
        row = {"id": place.id, "kind": "client" if isinstance(place, Client) else "depot"}
        row |= self._times(arrival=visit.arrival, start=visit.start, departure=visit.end)
        row |= self._loads("load", visit.load) | self._labels(place.id)
        moved = {"demand": [0.0], "pickup": [0.0]}
        if isinstance(place, Client):
            moved = {"demand": [place.demand], "pickup": [place.pickup]}
        if shipment := self._shipments.get(place.id):
            is_pickup = place.id == shipment.pickup
            moved["pickup" if is_pickup else "demand"].append(shipment.amount)
            row["shipment"] = f"to {shipment.delivery}" if is_pickup else f"from {shipment.pickup}"
        for column, loads in moved.items():
            row |= self._loads(
                column, tuple(map(sum, zip(*(amounts(x, dimensions) for x in loads), strict=True)))
            )
        return row | {"setup": tidy(visit.setup), "early": tidy(visit.early), "late": tidy(visit.late)}

    def _by_dimension(self, column: str) -> tuple[str, ...]:
        return tuple(f"{column} {name}".rstrip() for name in self.instance.dimensions)

    def _loads(self, column: str, load: tuple[float, ...]) -> Row:
        return dict(zip(self._by_dimension(column), map(tidy, load), strict=True))

    def _times(self, **times: float) -> Row:
        return {column: clock_time(self.instance, time) for column, time in times.items()}

    def _labels(self, name: Id) -> Row:
        labels = self.instance.labels
        cells = labels.columns.get(name, {})
        own = {column: cells[heading] for heading, column in self.own.items() if heading in cells}
        return own | ({"name": labels.names[name]} if name in labels.names else {})

    def _kept(self, row: Row) -> Row:
        return {column: row[column] for column in self.columns if column in row}
