"""The judge of routing solutions."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from routerace.instances.model import Id, Solution, Verdict
from routerace.instances.routing.model import Client, RoutingInstance, VehicleType
from routerace.instances.routing.schedule import Schedule, drive, exceeds


@dataclass(frozen=True)
class Driven:
    """A route of a solution that serves someone, with its ids resolved."""

    number: int
    period: int
    vehicle_type: int
    depot: int
    trips: list[list[int]]
    schedule: Schedule

    @property
    def clients(self) -> list[Client]:
        return [stop for stop in self.schedule.stops if isinstance(stop, Client)]


def check(instance: RoutingInstance, solution: Solution) -> Verdict:
    violations: list[str] = []
    routes = follow(instance, solution, violations)
    visits: dict[Id, list[int]] = defaultdict(list)
    for route in routes:
        kind = instance.vehicle_types[route.vehicle_type]
        faults = [
            *permission_faults(instance, route),
            *(text for _, text in limit_faults(kind, route.schedule)),
        ]
        violations += [f"route {route.number}: {fault}" for fault in faults]
        for client in route.clients:
            visits[client.id].append(route.period)
    unserved = [c for c in instance.clients if c.id not in visits and () not in c.patterns]
    violations += _visit_faults(instance, visits, unserved, solution["unserved"])
    violations += _fleet_faults(instance, routes)
    violations += (text for _, text in resource_faults(instance, [(r.period, r.clients) for r in routes]))

    cost = math.fsum([*(route.schedule.cost for route in routes), *(client.prize for client in unserved)])
    primary = {"served": len(unserved), "vehicles": fleet_size(routes)}.get(instance.objective)
    # Fifteen digits drop the noise of adding tenths, so that 827.3 is not stored as 827.3000000000001.
    return Verdict(float(f"{cost:.15g}"), tuple(violations), primary)


def follow(instance: RoutingInstance, solution: Solution, violations: list[str]) -> list[Driven]:
    """Drive each route. What names nothing in the instance is left out and added to `violations`."""
    routes, depots = [], len(instance.depots)
    for number, route in enumerate(solution["routes"]):
        named = [name for trip in route["trips"] for name in trip]
        strangers = [name for name in named if instance.index.get(name, -1) < depots]
        violations += [f"route {number}: {name!r} is not a client" for name in strangers]
        trips = [
            [i for name in trip if (i := instance.index.get(name, -1)) >= depots] for trip in route["trips"]
        ]
        if not (trips := [trip for trip in trips if trip]):
            continue
        if not 0 <= route["vehicle_type"] < len(instance.vehicle_types):
            violations.append(f"route {number}: there is no vehicle type {route['vehicle_type']}")
            continue
        kind = instance.vehicle_types[route["vehicle_type"]]
        homes = instance.depots_of(kind)
        depot = homes[0] if route["depot"] is None and len(homes) == 1 else instance.index.get(route["depot"])
        if depot is None or depot >= depots:
            violations.append(f"route {number}: its depot, {route['depot']!r}, is not one of the instance")
            continue
        schedule = drive(instance, kind, depot, trips)
        routes.append(Driven(number, route["period"], route["vehicle_type"], depot, trips, schedule))
    return routes


def permission_faults(instance: RoutingInstance, route: Driven) -> Iterator[str]:
    kind = instance.vehicle_types[route.vehicle_type]
    if not 0 <= route.period < instance.periods:
        yield f"there is no period {route.period}"
    elif kind.periods is not None and route.period not in kind.periods:
        yield f"vehicle type {route.vehicle_type} does not work in period {route.period}"
    if route.depot not in instance.depots_of(kind):
        yield f"vehicle type {route.vehicle_type} belongs to depot {kind.depot}"
    for client in route.clients:
        if client.vehicle_types is not None and route.vehicle_type not in client.vehicle_types:
            yield f"client {client.id} does not allow vehicle type {route.vehicle_type}"


def limit_faults(kind: VehicleType, schedule: Schedule) -> Iterator[tuple[str, str]]:
    """The limits that a route breaks: the name of each, and what is wrong."""
    if kind.max_trips is not None and len(schedule.loads) > kind.max_trips:
        yield "trips", f"has {len(schedule.loads)} trips, over the limit of {kind.max_trips}"
    for load in schedule.loads:
        if exceeds(load, kind.capacity):
            yield "capacity", f"a load of {load:.10g} exceeds the capacity of {kind.capacity:.10g}"
    for stop, start in zip(schedule.stops, schedule.starts, strict=True):
        if exceeds(start, stop.latest):
            what = f"client {stop.id} is served" if isinstance(stop, Client) else f"is at depot {stop.id}"
            yield "time", f"{what} at {start:.10g}, too late: its time window closes at {stop.latest:.10g}"
    if exceeds(back := schedule.arrivals[-1], kind.latest_return):
        yield "time", f"is back at {back:.10g}, after the latest return of {kind.latest_return:.10g}"
    if exceeds(schedule.duration, kind.max_duration):
        yield "time", f"a duration of {schedule.duration:.10g} exceeds the limit of {kind.max_duration:.10g}"


def _visit_faults(
    instance: RoutingInstance, visits: dict[Id, list[int]], unserved: list[Client], listed: list[Id]
) -> Iterator[str]:
    for client in instance.clients:
        periods = sorted(visits.get(client.id, ()))
        if len(set(periods)) < len(periods):
            yield f"client {client.id} is visited more than once" + " in a period" * (instance.periods > 1)
        elif periods and all(periods != sorted(pattern) for pattern in instance.patterns_of(client)):
            yield f"client {client.id} is visited in periods {periods}, which is none of its patterns"
    yield from (f"client {c.id} is not visited" for c in unserved if not instance.is_optional(c))
    for name in listed:
        if name in visits:
            yield f"client {name} is listed as unserved, but is visited"
        elif instance.index.get(name, -1) < len(instance.depots):
            yield f"{name!r} is listed as unserved, but is not a client"


def _fleet_faults(instance: RoutingInstance, routes: list[Driven]) -> Iterator[str]:
    for (period, index), used in sorted(Counter((r.period, r.vehicle_type) for r in routes).items()):
        if exceeds(used, count := instance.vehicle_types[index].count):
            when = f" in period {period}" * (instance.periods > 1)
            yield f"{used} vehicles of type {index} are used{when}, but the fleet has {count}"


def fleet_size(routes: list[Driven]) -> int:
    """The vehicles that must be owned: of each type, as many as its busiest period needs."""
    peaks: Counter[int] = Counter()
    for (_, index), used in Counter((route.period, route.vehicle_type) for route in routes).items():
        peaks[index] = max(peaks[index], used)
    return peaks.total()


def resource_faults(
    instance: RoutingInstance, routes: list[tuple[int, list[Client]]]
) -> Iterator[tuple[str, str]]:
    """The resources that routes, each a period and its clients, use too much of."""
    for resource in instance.resources:
        used: dict[int, float] = defaultdict(float)
        for period, clients in routes:
            needs = [client.needs.get(resource.name, 0.0) for client in clients]
            used[period if resource.renewable else 0] += max(needs) if resource.renewable else sum(needs)
        for period, amount in used.items():
            if exceeds(amount, resource.limit):
                when = f" in period {period}" * (resource.renewable and instance.periods > 1)
                text = f"{amount:.10g} of resource {resource.name} is used{when}"
                yield resource.name, f"{text}, over the limit of {resource.limit:.10g}"
