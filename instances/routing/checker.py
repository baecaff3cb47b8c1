"""The judge of routing solutions."""

import math
from collections import Counter, defaultdict
from collections.abc import Container, Iterator
from dataclasses import replace
from importlib import import_module

from routerace.instances.model import Id, Solution, Verdict
from routerace.instances.routing import bonds
from routerace.instances.routing.driven import Driven, follow
from routerace.instances.routing.driving.faults import course_faults, time_faults
from routerace.instances.routing.model import Client, Group, RoutingInstance, VehicleType
from routerace.instances.routing.schedule import Schedule, exceeds


def check(instance: RoutingInstance, solution: Solution) -> Verdict:
    violations: list[str] = []
    routes = follow(instance, solution, violations)
    return judge(instance, routes, solution["unserved"], violations)


def warm_up(instance: RoutingInstance) -> None:
    """Import SciPy's optimisers, which is slow, if matching vehicles or choosing schedules may need them."""
    if (
        instance.locks
        or instance.traffic
        or any(kind.rest for kind in instance.vehicle_types)
        or any(shipment.max_ride is not None for shipment in instance.shipments)
        or any(client.early_cost or client.late_cost for client in instance.clients)
    ):
        import_module("routerace.instances.routing.driving.cheapest")


def judge(
    instance: RoutingInstance, routes: list[Driven], listed: list[Id], violations: list[str]
) -> Verdict:
    """The verdict on routes that have been followed, given the ids that are listed as unserved."""
    notes = []
    for route in routes:
        kind = instance.vehicle_types[route.vehicle_type]
        faults = [
            *permission_faults(instance, route),
            *(text for _, text in limit_faults(kind, route.schedule)),
        ]
        violations += [f"{route.name}: {fault}" for fault in faults]
        if not route.schedule.is_proven:
            notes.append(
                f"{route.name} leaves too much to choose, and a {'feasible' if faults else 'cheaper'} "
                "schedule may exist; give its `reloads`, `departure`, `starts` and `breaks`"
            )
    visits = bonds.visits_of(routes)
    missed = _missed(instance, visits)
    violations += _visit_faults(instance, visits, missed, listed)
    violations += _fleet_faults(instance, routes)
    if instance.resources:
        violations += (text for _, text in resource_faults(instance, [(r.period, r.clients) for r in routes]))
    violations += bonds.lock_faults(instance, visits)
    violations += (text for tie in instance.ties for text in bonds.tie_faults(tie, visits))

    charges = bonds.lock_costs(instance, visits), bonds.balance_costs(instance, routes)
    cost = math.fsum([*(route.schedule.cost for route in routes), *(c.prize for c in missed), *charges])
    # Fifteen digits drop the noise of adding tenths, so that 827.3 is not stored as 827.3000000000001.
    return Verdict(float(f"{cost:.15g}"), tuple(violations), _primary(instance, routes, visits), tuple(notes))


def cost_parts(instance: RoutingInstance, routes: list[Driven]) -> dict[str, float]:
    """The parts of a plan's cost that are not 0: those of `Schedule.costs`, `prizes`, `locks` and `balance`."""
    visits = bonds.visits_of(routes)
    names = routes[0].schedule.costs if routes else ()
    parts = {name: math.fsum(route.schedule.costs[name] for route in routes) for name in names}
    parts["prizes"] = math.fsum(client.prize for client in _missed(instance, visits))
    parts["locks"] = bonds.lock_costs(instance, visits)
    parts["balance"] = bonds.balance_costs(instance, routes)
    return {name: amount for name, amount in parts.items() if amount}


def _missed(instance: RoutingInstance, visited: Container[Id]) -> list[Client]:
    return [c for c in instance.clients if c.id not in visited and () not in c.patterns]


def groups_by_client(instance: RoutingInstance) -> dict[Id, Group]:
    """The group of each client that is in one, or whose pickup is."""
    groups = {name: group for group in instance.groups for name in group.clients}
    return groups | {s.delivery: groups[s.pickup] for s in instance.shipments if s.pickup in groups}


def unserved_clients(instance: RoutingInstance, visited: Container[Id]) -> list[Client]:
    """Those that a solution lists as unserved: not visited, nor in a group of which another is."""
    groups = groups_by_client(instance)
    served = {group.clients[0] for group in instance.groups if any(name in visited for name in group.clients)}
    return [
        c for c in _missed(instance, visited) if c.id not in groups or groups[c.id].clients[0] not in served
    ]


def _primary(instance: RoutingInstance, routes: list[Driven], visited: Container[Id]) -> float | None:
    match instance.objective:
        case "vehicles":
            return fleet_size(routes)
        case "longest":
            # Primary objectives are compared for equality, which the noise of another departure must not upset.
            return round(max((route.schedule.duration for route in routes), default=0.0), 6)
        case "served":
            return shortfall(instance, visited)
    return None


def shortfall(instance: RoutingInstance, visited: Container[Id]) -> int:
    """The primary objective under `served`."""
    groups = groups_by_client(instance)
    priorities = [client.priority for client in _missed(instance, visited) if client.id not in groups]
    for group in instance.groups:
        if not any(name in visited for name in group.clients):
            priorities.append(max(instance.client(name).priority for name in group.clients))
    return len(priorities) + instance.priority_weight * sum(priorities)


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
        if client.skills and (lacking := [skill for skill in client.skills if skill not in kind.skills]):
            yield f"client {client.id} needs the skill {lacking[0]}, which vehicle type {route.vehicle_type} lacks"
    for depot in (instance.depots[index].id for index in (route.depots[1:] if len(route.trips) > 1 else ())):
        if depot not in (kind.reload_depots or [instance.depots[route.depot].id]):
            yield f"vehicle type {route.vehicle_type} may not reload at depot {depot}"


def limit_faults(kind: VehicleType, schedule: Schedule) -> Iterator[tuple[str, str]]:
    """The limits that a route driven by this type of vehicle breaks: the name of each, and what is wrong."""
    if kind is not schedule.course.kind:
        course = replace(schedule.course, kind=kind, max_duration=kind.max_duration)
        schedule = replace(schedule, course=course)
    yield from course_faults(schedule.course)
    yield from time_faults(schedule)


def _visit_faults(
    instance: RoutingInstance, visits: bonds.Visits, missed: list[Client], listed: list[Id]
) -> Iterator[str]:
    for client in instance.clients:
        routes = visits.get(client.id, ())
        if len(routes) == 1 and not client.patterns and 0 <= routes[0].period < instance.periods:
            continue
        periods = sorted(route.period for route in routes)
        if len(set(periods)) < len(periods):
            yield f"client {client.id} is visited more than once" + (
                " in a period" if instance.periods > 1 else ""
            )
        elif periods and all(periods != sorted(pattern) for pattern in instance.patterns_of(client)):
            yield f"client {client.id} is visited in periods {periods}, which is none of its patterns"
    groups = groups_by_client(instance)
    for client in missed:
        if client.id not in groups and not instance.is_optional(client):
            yield f"client {client.id} is not visited"
    for group in instance.groups:
        served = [name for name in group.clients if name in visits]
        if len(served) > 1:
            yield f"clients {bonds.listed(served)} are all visited, but are of one group"
        elif not served and not instance.is_optional(group):
            yield f"no client of the group {bonds.listed(group.clients)} is visited"
    for name in listed:
        if name in visits:
            yield f"client {name} is listed as unserved, but is visited"
        elif instance.index.get(name, -1) < len(instance.depots):
            yield f"{name!r} is listed as unserved, but is not a client"


def _fleet_faults(instance: RoutingInstance, routes: list[Driven]) -> Iterator[str]:
    def when(period: int) -> str:
        return f" in period {period}" if instance.periods > 1 else ""

    fleets = Counter((route.period, route.vehicle_type) for route in routes)
    for (period, index), used in sorted(fleets.items()):
        if exceeds(used, count := instance.vehicle_types[index].count):
            yield f"{used} vehicles of type {index} are used{when(period)}, but the fleet has {count}"
    for (period, index, vehicle), uses in Counter(
        (r.period, r.vehicle_type, r.vehicle) for r in routes
    ).items():
        count = instance.vehicle_types[index].count
        if uses > 1:
            yield f"vehicle {vehicle} of type {index} drives {uses} routes{when(period)}"
        if vehicle < 0 or (count is not None and fleets[period, index] <= count <= vehicle):
            yield f"there is no vehicle {vehicle} of type {index}"
    for index, kind in enumerate(instance.vehicle_types if instance.use_all_vehicles else ()):
        for period in range(instance.periods) if kind.periods is None else sorted(set(kind.periods)):
            if (used := fleets[period, index]) < (kind.count or 0):
                yield f"{used} vehicles of type {index} are used{when(period)}, but all {kind.count} must be"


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
