"""From the routes that a solution states to routes that are driven."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from routerace.instances.model import Id, Solution
from routerace.instances.routing.driving.choice import Given, Itinerary, keeps_time
from routerace.instances.routing.driving.course import Network
from routerace.instances.routing.driving.timetable import Halt, Schedule
from routerace.instances.routing.model import Client, Lock, RoutingInstance, VehicleType
from routerace.instances.routing.numbering import number_vehicles


@dataclass(frozen=True)
class Driven:
    """A route of a solution that serves someone, with its ids resolved."""

    number: int
    period: int
    vehicle_type: int
    depot: int
    trips: list[list[int]]
    schedule: Schedule
    vehicle: int = 0
    """Its number within its type and period."""
    known_as: int | None = None
    """The `number` that its solution gives it, by which people know its vehicle."""

    @property
    def name(self) -> str:
        """For messages."""
        return _name(self.number, self.known_as)

    @property
    def clients(self) -> list[Client]:
        return [client for trip in self.schedule.course.cargo.trips for client in trip]

    @property
    def depots(self) -> list[int]:
        """From which each trip leaves, as positions in `instance.places`."""
        course = self.schedule.course
        return [index for index in course.path[:-1] if index < len(course.instance.depots)]

    def stated(self) -> dict[str, Any]:
        """As a route of a solution that leaves nothing out."""
        schedule, places = self.schedule, self.schedule.course.instance.places
        return {
            "period": self.period,
            "vehicle_type": self.vehicle_type,
            "depot": places[self.depot].id,
            "trips": [[places[index].id for index in trip] for trip in self.trips],
            "vehicle": self.vehicle,
            "reloads": [places[index].id for index in self.depots[1:]],
            "departure": schedule.departure,
            "starts": schedule.starts[1:-1],
            "breaks": [{"after": p.after, "start": p.start, "index": p.index} for p in schedule.pauses],
        }


def _name(number: int, known_as: int | None) -> str:
    return f"route {number}" if known_as is None else f"route {number} (vehicle {known_as})"


def follow(instance: RoutingInstance, solution: Solution, violations: list[str]) -> list[Driven]:
    """Drive each route. What names nothing in the instance is left out and added to `violations`."""
    network, numbers, itineraries = Network(instance), [], []
    beginnings = {
        (lock.period or 0, lock.clients[0]): lock
        for lock in sorted(instance.locks, key=lambda lock: len(lock.clients))
        if lock.order == "start"
    }
    for number, route in enumerate(solution["routes"]):
        faults: list[str] = []
        if itinerary := _itinerary(network, route, beginnings, faults):
            numbers.append(number)
            itineraries.append(itinerary)
        violations += [f"{_name(number, route.get('number'))}: {fault}" for fault in faults]
    routes = [solution["routes"][number] for number in numbers]
    vehicles = number_vehicles(instance, routes)
    return [
        Driven(
            number,
            route["period"],
            each.vehicle_type,
            each.depots[0][0],
            each.trips,
            schedule,
            vehicle,
            route.get("number"),
        )
        for number, route, each, schedule, vehicle in zip(
            numbers, routes, itineraries, _schedules(instance, itineraries), vehicles, strict=True
        )
    ]


def _schedules(instance: RoutingInstance, itineraries: list[Itinerary]) -> list[Schedule]:
    if instance.objective != "longest":
        return [itinerary.schedule() for itinerary in itineraries]
    schedules = [itinerary.schedule(shortest_first=True) for itinerary in itineraries]
    longest = max((schedule.duration for schedule in schedules), default=0.0)
    for number, (itinerary, schedule) in enumerate(zip(itineraries, schedules, strict=True)):
        course = schedule.course
        if schedule.duration < longest and (course.soft or course.paces or course.kind.reload_depots):
            other = itinerary.schedule(longest=min(longest, course.max_duration or longest))
            if other.cost < schedule.cost and keeps_time(other) and keeps_time(schedule):
                schedules[number] = other
    return schedules


def _itinerary(
    network: Network, route: dict[str, Any], beginnings: dict[tuple[int, Id], Lock], faults: list[str]
) -> Itinerary | None:
    instance = network.instance
    index, first = instance.index, len(instance.depots)
    trips = [[index.get(name, -1) for name in trip] for trip in route["trips"] if trip]
    if any(min(trip) < first for trip in trips):
        named = [name for trip in route["trips"] for name in trip]
        faults += [f"{name!r} is not a client" for name in named if index.get(name, -1) < first]
        trips = [clients for trip in trips if (clients := [at for at in trip if at >= first])]
    if not trips:
        return None
    if not 0 <= route["vehicle_type"] < len(instance.vehicle_types):
        faults.append(f"there is no vehicle type {route['vehicle_type']}")
        return None
    kind = instance.vehicle_types[route["vehicle_type"]]
    homes = instance.depots_of(kind)
    depot = homes[0] if route["depot"] is None and len(homes) == 1 else index.get(route["depot"])
    if depot is None or depot >= first:
        faults.append(f"its depot, {route['depot']!r}, is not one of the instance")
        return None
    depots = [[depot], *(network.reload_depots(kind, depot) for _ in trips[1:])]
    if (reloads := route.get("reloads")) is not None:
        if len(reloads) != len(trips) - 1:
            faults.append(f"names {len(reloads)} depots to reload at, but reloads {len(trips) - 1} times")
        elif strangers := [name for name in reloads if not 0 <= index.get(name, -1) < first]:
            faults.append(f"reloads at {strangers[0]!r}, which is no depot")
        else:
            depots[1:] = [[index[name]] for name in reloads]
    elif lock := beginnings.get((route["period"], instance.places[trips[0][0]].id)):
        locked = [index[name] for name in lock.clients if index[name] < first]
        for trip, reload in zip(range(1, len(trips)), locked, strict=False):
            if reload in depots[trip]:
                depots[trip] = [reload]
    return Itinerary(network, route["vehicle_type"], depots, trips, _given(kind, route, trips, faults))


def _given(kind: VehicleType, route: dict[str, Any], trips: list[list[int]], faults: list[str]) -> Given:
    starts, pauses = route.get("starts"), route.get("breaks")
    stops = sum(map(len, trips)) + len(trips) - 1
    if starts is not None and len(starts) != stops:
        faults.append(f"gives {len(starts)} starts for its {stops} clients and reloads")
        starts = None
    if pauses is not None:
        if wrong := list(_unknown_pauses(kind, pauses, stops)):
            faults += wrong
            pauses = None
        else:
            pauses = [_halt(kind, pause) for pause in pauses]
    return Given(route.get("departure"), starts, pauses)


def _unknown_pauses(kind: VehicleType, pauses: list[dict[str, Any]], stops: int) -> Iterator[str]:
    for pause in pauses:
        index = pause.get("index")
        if not 0 <= pause["after"] <= stops:
            yield f"has a pause after {pause['after']} stops, but has {stops} clients and reloads"
        if index is None and kind.rest is None:
            yield "has a pause without an `index`, but its vehicle type takes no rests"
        elif index is not None and not 0 <= index < len(kind.breaks):
            yield f"its vehicle type has no break {index}"
    if any(one["after"] > other["after"] for one, other in pairwise(pauses)):
        yield "its pauses are not listed in order of time"


def _halt(kind: VehicleType, pause: dict[str, Any]) -> Halt:
    index = pause.get("index")
    rule = kind.rest if index is None else kind.breaks[index]
    assert rule is not None
    return Halt(pause["after"], pause["start"], pause["start"] + rule.duration, index)
