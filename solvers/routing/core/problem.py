"""A routing instance as arrays. Places are numbered as in `instance.places`: depots, then clients."""

import math
from typing import Any

import numpy as np

from routerace.instances.routing.model import RoutingInstance
from routerace.solvers.routing.core.network import Network, build_network, drop_slow_table, nearest_clients
from routerace.solvers.structs import Flags, Flags2, Floats, Floats2, Ints, Ints2, Struct

_CELLS = 20_000_000
"""The most stops that a plan has room for. Pages that no route reaches are never touched."""


class Fleet(Struct):
    """A *vehicle* here is a vehicle type at one of its depots. `count` alone is by type."""

    kind: Ints
    depot: Ints
    capacity: Floats
    fixed_cost: Floats
    distance_cost: Floats
    time_cost: Floats
    pace: Floats
    """Time per unit of travel: one over the speed."""
    max_duration: Floats
    closing: Floats
    max_trips: Ints
    periods: Ints
    """A bit for each period in which it works."""
    count: Ints


class Problem(Struct):
    network: Network
    fleet: Fleet
    depots: int
    places: int
    periods: int
    demand: Floats
    service: Floats
    earliest: Floats
    latest: Floats
    release: Floats
    optional: Flags
    prize: Floats
    patterns: Ints
    """Bit masks of periods; those of place i run from `first_pattern[i]` to `first_pattern[i + 1]`."""
    first_pattern: Ints
    allowed: Flags2
    """By place and vehicle type; empty without site dependence."""
    needs: Floats2
    """By place and resource."""
    stock: Floats
    renewable: Flags
    neighbours: Ints2
    windows: bool = False
    """Whether times depend on the order of visits, beyond the sum of travel and service."""
    trips: bool
    releases: bool
    paid_service: bool
    late_toll: float = 0.0
    """Added to any lateness at all, so that being a hair late is not nearly free."""
    route_slots: int = 0
    route_room: int = 0
    """The most stops that a route can hold between leaving its depot and its last return."""


def build_problem(instance: RoutingInstance, neighbours: int, always_table: bool = False) -> Problem:
    places, depots = instance.places, len(instance.depots)

    def column(name: str, missing: float = 0.0) -> Floats:
        return np.array([_or(getattr(place, name, None), missing) for place in places], np.float64)

    network, fleet = build_network(instance, always_table), _build_fleet(instance)
    patterns: list[list[int]] = [[]] * depots + [
        sorted({_mask(p) for p in instance.patterns_of(c)}) for c in instance.clients
    ]
    needs = [[client.needs.get(name, 0.0) for name in instance.resource_names] for client in instance.clients]
    problem = Problem(
        network=network,
        fleet=fleet,
        depots=depots,
        places=len(places),
        periods=instance.periods,
        demand=column("demand"),
        service=column("service"),
        earliest=column("earliest"),
        latest=column("latest", math.inf),
        release=column("release"),
        optional=np.array([False] * depots + [instance.is_optional(client) for client in instance.clients]),
        prize=column("prize"),
        patterns=np.array([mask for masks in patterns for mask in masks]),
        first_pattern=np.cumsum([0, *map(len, patterns)]),
        allowed=_allowed(instance),
        needs=np.array([[0.0] * len(instance.resources)] * depots + needs),
        stock=np.array([resource.limit for resource in instance.resources]),
        renewable=np.array([resource.renewable for resource in instance.resources]),
        neighbours=nearest_clients(network, depots, neighbours),
        trips=bool((fleet.max_trips > 1).any()),
        releases=any(client.release for client in instance.clients),
        paid_service=instance.paid_service,
    )
    bounded = problem.earliest.any() or problem.release.any() or np.isfinite(problem.latest[depots:]).any()
    problem.windows = bool(bounded) or instance.durations is not None
    problem.route_slots, problem.route_room = _plan_shape(problem)
    if not always_table:
        drop_slow_table(network)
    return problem


def _or(value: Any, missing: float) -> float:
    return missing if value is None else value


def _mask(periods: Any) -> int:
    return sum(1 << period for period in set(periods))


def _build_fleet(instance: RoutingInstance) -> Fleet:
    kinds, size = instance.vehicle_types, instance.size
    pairs = [(index, depot) for index, kind in enumerate(kinds) for depot in instance.depots_of(kind)]

    def column(name: str, missing: float = math.inf) -> Any:
        return np.array([_or(getattr(kinds[index], name), missing) for index, _ in pairs], np.float64)

    return Fleet(
        kind=np.array([index for index, _ in pairs]),
        depot=np.array([depot for _, depot in pairs]),
        capacity=column("capacity"),
        fixed_cost=column("fixed_cost"),
        distance_cost=column("distance_cost"),
        time_cost=column("time_cost"),
        pace=1 / column("speed"),
        max_duration=column("max_duration"),
        closing=np.minimum(
            column("latest_return"), [_or(instance.depots[d].latest, math.inf) for _, d in pairs]
        ),
        max_trips=np.minimum(column("max_trips"), max(size, 1)),
        periods=np.array([_mask(_or(kinds[index].periods, range(instance.periods))) for index, _ in pairs]),  # type: ignore[arg-type]
        count=np.array([min(_or(kind.count, size), size) for kind in kinds]),
    )


def _allowed(instance: RoutingInstance) -> Flags2:
    if all(client.vehicle_types is None for client in instance.clients):
        return np.zeros((0, 0), bool)
    allowed = np.ones((len(instance.places), len(instance.vehicle_types)), bool)
    for place, client in enumerate(instance.clients, len(instance.depots)):
        if client.vehicle_types is not None:
            allowed[place] = [kind in client.vehicle_types for kind in range(allowed.shape[1])]
    return allowed


def _plan_shape(problem: Problem) -> tuple[int, int]:
    """Enough routes, and enough room in each for a load half over capacity."""
    fleet, clients = problem.fleet, problem.places - problem.depots
    slots = max(1, min(int(fleet.count.sum()), clients)) * problem.periods
    a_trip = int(
        np.searchsorted(
            np.sort(problem.demand[problem.depots :]).cumsum(), 1.5 * fleet.capacity.max(), "right"
        )
    )
    trips = int(fleet.max_trips.max())
    room = min(clients, (a_trip + 2) * trips) + trips
    if slots * room > _CELLS:
        room = min(room, max(_CELLS // slots, 2000))
        slots = min(slots, _CELLS // room)
    return slots, room
