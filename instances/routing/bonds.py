"""How the checker judges locks, ties and balance."""

import math
from collections import defaultdict
from collections.abc import Iterator

from routerace.instances.model import Id
from routerace.instances.routing.driven import Driven
from routerace.instances.routing.model import Balance, Lock, RoutingInstance, Tie

Visits = dict[Id, list[Driven]]
"""For each client that is visited, the route of each of its visits."""


def visits_of(routes: list[Driven]) -> Visits:
    visits: Visits = {}
    for route in routes:
        for client in route.clients:
            visits.setdefault(client.id, []).append(route)
    return visits


def vehicle_name(instance: RoutingInstance, lock: Lock) -> str:
    """No two vehicles have the same."""
    kinds, numbered = instance.vehicle_types, f"vehicle {lock.vehicle} of type {lock.vehicle_type}"
    name = kinds[lock.vehicle_type].name if 0 <= lock.vehicle_type < len(kinds) else ""
    return f"{name} ({numbered})" if name else numbered


def listed(names: "list[Id] | tuple[Id, ...]") -> str:
    """Ids for a message, the first few of many."""
    return ", ".join([*map(str, names[:8]), "..."] if len(names) > 9 else map(str, names))


def _is_on(lock: Lock, route: Driven) -> bool:
    return (route.vehicle_type, route.vehicle) == (lock.vehicle_type, lock.vehicle)


def _by_route(names: tuple[Id, ...], visits: Visits) -> list[tuple[Driven, list[Id]]]:
    """The routes that visit any of these clients, each with those that it visits, in the order given."""
    found: dict[int, tuple[Driven, list[Id]]] = {}
    for name in names:
        for route in visits.get(name, ()):
            found.setdefault(route.number, (route, []))[1].append(name)
    return list(found.values())


def _is_in_order(route: Driven, names: list[Id]) -> bool:
    wanted = set(names)
    return [client.id for client in route.clients if client.id in wanted] == names


def lock_faults(instance: RoutingInstance, visits: Visits) -> Iterator[str]:
    for lock in instance.locks:
        if lock.price is not None:
            continue
        vehicle = vehicle_name(instance, lock)
        for name in lock.clients:
            if instance.index[name] < len(instance.depots):
                continue
            if name not in visits:
                yield f"client {name} is locked to {vehicle}, but is not visited"
            elif lock.period is not None and all(route.period != lock.period for route in visits[name]):
                yield f"client {name} is locked to period {lock.period}, but is not visited then"
        for route, names in _by_route(lock.clients, visits):
            if not _is_on(lock, route):
                yield f"{route.name}: is not driven by {vehicle}, to which {listed(names)} is locked"
            elif lock.order == "sequence" and not _is_in_order(route, names):
                yield f"{route.name}: does not keep the locked order {listed(names)}"
            elif lock.order == "start" and route.period == (lock.period or 0):
                begins = tuple(stop.id for stop in route.schedule.stops[1:-1][: len(lock.clients)])
                if begins != lock.clients:
                    yield f"{route.name}: does not begin with the locked stops {listed(lock.clients)}"


def lock_costs(instance: RoutingInstance, visits: Visits) -> float:
    """The price of the visits that have gone to another vehicle."""
    return math.fsum(
        lock.price
        for lock in instance.locks
        if lock.price
        for name in lock.clients
        for route in visits.get(name, ())
        if not _is_on(lock, route)
    )


def tie_faults(tie: Tie, visits: Visits) -> Iterator[str]:
    by_period = defaultdict(list)
    for route, names in _by_route(tie.clients, visits):
        by_period[route.period].append((route, names))
        if tie.rule == "apart" and len(names) > 1:
            yield f"{route.name}: clients {listed(names)} may not share a route"
        elif tie.rule == "order" and not _is_in_order(route, names):
            yield f"{route.name}: clients {listed(names)} must be visited in that order"
    for today in by_period.values():
        if tie.rule != "apart" and len(today) > 1:
            (route, names), (other, others) = today[:2]
            where = f"routes {route.number} and {other.number}"
            yield f"clients {names[0]} and {others[0]} must share a route, but are on {where}"


def measured(instance: RoutingInstance, balance: Balance, route: Driven) -> float:
    """What a balance compares of a route."""
    match balance.measure:
        case "duration":
            return route.schedule.duration
        case "distance":
            return route.schedule.distance
        case "stops":
            return sum(map(len, route.trips))
    dimension = 0 if balance.dimension is None else instance.dimensions.index(balance.dimension)
    return route.schedule.course.cargo.handled[dimension]


def balance_costs(instance: RoutingInstance, routes: list[Driven]) -> float:
    cost = 0.0
    for balance in instance.balance if routes else ():
        values = [measured(instance, balance, route) for route in routes]
        cost += balance.cost * (max(values) - min(values))
    return cost
