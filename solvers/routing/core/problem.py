"""A routing instance as arrays, by activity."""

import math
from dataclasses import dataclass

import numpy as np

from routerace.instances.routing.loads import amounts
from routerace.instances.routing.model import RoutingInstance
from routerace.solvers.routing.core.activities import NONE, Activities, firsts
from routerace.solvers.routing.core.calendar import (
    Calendar,
    build_calendar,
    by_type,
    empty_calendar,
    set_up_times,
)
from routerace.solvers.routing.core.fleet import Fleet, build_fleet
from routerace.solvers.routing.core.needs import Has, needs_of
from routerace.solvers.routing.core.network import Network, build_network, nearest_clients, without_slow_table
from routerace.solvers.routing.core.requests import Requests, Rules
from routerace.solvers.structs import Flags, Flags2, Floats, Floats2, Ints, Ints2, Struct

_CELLS = 20_000_000
"""The most stops that a plan has room for. Pages that no route reaches are never touched."""
BY_DURATION, BY_DISTANCE, BY_STOPS, BY_LOAD = range(4)
_MEASURES = {"duration": BY_DURATION, "distance": BY_DISTANCE, "stops": BY_STOPS, "load": BY_LOAD}


class Cargo(Struct, frozen=True):
    """By activity and dimension."""

    brought: Floats2
    """From the depot at which the trip starts."""
    gain: Floats2
    """By how much the load changes there."""
    scale: Floats
    """What a unit of overload in each dimension counts, so that all weigh alike."""
    bulk: Floats
    """All that a request puts aboard, on that scale."""


class Balances(Struct, frozen=True):
    """The measures whose spread has a price; and last, if the least longest route is sought, duration for that."""

    measure: Ints
    cost: Floats
    handled: Floats2
    """By measure and activity, for those of load."""
    longest: bool
    all_vehicles: bool


class Problem(Struct, frozen=True):
    has: Has
    network: Network
    fleet: Fleet
    requests: Requests
    cargo: Cargo
    calendar: Calendar
    balances: Balances
    depots: int
    places: int
    """How many activities there are, of which the first `depots` are no clients."""
    periods: int
    demand: Floats
    """In the first dimension."""
    service: Floats
    """At a depot, its loading."""
    typed_service: Floats2
    """By vehicle type."""
    earliest: Floats
    """With `latest`, the span of all its windows."""
    latest: Floats
    release: Floats
    patterns: Ints
    """Bit masks of periods; those of activity a run from `first_pattern[a]` to `first_pattern[a + 1]`."""
    first_pattern: Ints
    allowed: Flags2
    """By activity and kind; empty if all is allowed."""
    needs: Floats2
    """By activity and resource."""
    stock: Floats
    renewable: Flags
    neighbours: Ints2
    windows: bool
    """Whether times depend on the order of visits, beyond the sum of travel and service."""
    trips: bool
    releases: bool
    paid_service: bool
    late_toll: float = 0.0
    """Added to any lateness at all, so that being a hair late is not nearly free."""
    route_slots: int
    route_room: int
    """The most stops that a route can hold between leaving its depot and its last return."""


@dataclass(frozen=True)
class _Times:
    service: Floats
    typed_service: Floats2
    earliest: Floats
    latest: Floats


def build_problem(instance: RoutingInstance, neighbours: int, always_table: bool = False) -> Problem:
    activities, has = Activities(instance), needs_of(instance)
    network, fleet, rules = (
        build_network(activities, has, always_table),
        build_fleet(activities),
        Rules(activities),
    )
    requests, cargo, times = rules.requests(), _cargo(activities, has), _times(activities, has)
    patterns = [
        each[:1] if pinned else each for each, pinned in zip(rules.patterns, rules.pinned, strict=True)
    ]
    demand, depots, release = cargo.brought[:, 0].copy(), activities.depots, activities.column("release")
    renewable = np.array([resource.renewable for resource in instance.resources], bool)
    needs = [[client.needs.get(name, 0.0) for name in instance.resource_names] for client in instance.clients]
    wanted = np.array([[0.0] * len(instance.resources)] * depots + needs)
    for pickup in np.flatnonzero(
        (requests.partner != NONE) & (requests.opens > 0)
    ):  # it stands for both halves
        both = [pickup, requests.partner[pickup]]
        wanted[pickup], wanted[both[1]] = np.where(renewable, wanted[both].max(0), wanted[both].sum(0)), 0.0
        release[pickup] = release[both].max()
    bounded = times.earliest.any() or release.any() or np.isfinite(times.latest[depots:]).any()
    if has.wide:
        bounded |= (
            has.walk or fleet.opening.any() or np.isfinite([*times.latest, *fleet.last_departure]).any()
        )
    slots, room = _plan_shape(fleet, demand[depots:], instance.periods, int(requests.beginning.max()))
    return Problem(
        has=has,
        network=network if always_table else without_slow_table(network),
        fleet=fleet,
        requests=requests,
        cargo=cargo,
        calendar=build_calendar(activities) if has.walk else empty_calendar(),
        balances=_balances(activities, cargo),
        depots=depots,
        places=activities.count,
        periods=instance.periods,
        demand=demand,
        release=release,
        patterns=np.array([pattern for each in patterns for pattern in each]),
        first_pattern=firsts(patterns),
        allowed=rules.allowed,
        needs=wanted,
        stock=np.array([resource.limit for resource in instance.resources]),
        renewable=renewable,
        neighbours=nearest_clients(network, depots, neighbours),
        windows=bool(bounded) or len(network.times) > 0,
        trips=bool((fleet.max_trips > 1).any()),
        releases=bool(release.any()),
        paid_service=instance.paid_service,
        route_slots=slots,
        route_room=room,
        **vars(times),
    )


def _times(activities: Activities, has: Has) -> _Times:
    service, typed = activities.column("service"), np.zeros((0, 0))
    earliest, latest = activities.column("earliest"), activities.column("latest", math.inf)
    service[: activities.depots] = [
        getattr(p, "loading", 0.0) for p in activities.places[: activities.depots]
    ]
    if has.typed_service:
        typed = by_type(activities, "service") + set_up_times(activities)[0]
        typed[:, : activities.depots] = service[: activities.depots]
        service = typed.max(axis=0)
    for activity, client in enumerate(activities.instance.clients if has.walk else (), activities.depots):
        earliest[activity], latest[activity] = client.open_windows[0][0], client.open_windows[-1][1]
    return _Times(service, typed, earliest, latest)


def _cargo(activities: Activities, has: Has) -> Cargo:
    instance = activities.instance
    if not has.loads:
        demand = activities.column("demand")
        return Cargo(brought=demand[:, None], gain=-demand[:, None], scale=np.ones(1), bulk=demand)
    brought, taken = (
        np.array([amounts(getattr(place, name, 0.0), instance.dimensions) for place in activities.places])
        for name in ("demand", "pickup")
    )
    gain = taken - brought
    for shipment in instance.shipments:
        amount = amounts(shipment.amount, instance.dimensions)
        gain[activities.of(shipment.pickup)] += amount
        gain[activities.of(shipment.delivery)] -= amount
        taken[activities.of(shipment.pickup)] += amount
    totals = (brought + taken).sum(axis=0)
    totals[totals == 0] = totals.max() or 1.0
    scale = totals[0] / totals
    return Cargo(brought=brought, gain=gain, scale=scale, bulk=(brought + taken) @ scale)


def _balances(activities: Activities, cargo: Cargo) -> Balances:
    instance, longest = activities.instance, activities.instance.objective == "longest"
    handled = np.zeros((len(instance.balance) + longest, activities.count))
    for row, balance in zip(handled, instance.balance, strict=False):
        dimension = instance.dimensions.index(balance.dimension or instance.dimensions[0])
        row[:] = 2 * cargo.brought[:, dimension] + cargo.gain[:, dimension]
        for shipment in instance.shipments:
            row[activities.of(shipment.delivery)] += amounts(shipment.amount, instance.dimensions)[dimension]
    return Balances(
        measure=np.array(
            [_MEASURES[balance.measure] for balance in instance.balance] + [BY_DURATION] * longest
        ),
        cost=np.array([balance.cost for balance in instance.balance] + [0.0] * longest),
        handled=handled,
        longest=longest,
        all_vehicles=instance.use_all_vehicles,
    )


def _plan_shape(fleet: Fleet, demands: Floats, periods: int, pinned: int) -> tuple[int, int]:
    """Enough routes, and enough room in each for a load half over capacity."""
    slots = max(1, min(int(fleet.count.sum()), len(demands))) * periods
    a_trip = int(np.searchsorted(np.sort(demands).cumsum(), 1.5 * fleet.capacity.max(), "right"))
    trips = int(fleet.max_trips.max())
    room = min(len(demands), (a_trip + 2) * trips) + trips
    if slots * room > _CELLS:
        room = min(room, max(_CELLS // slots, 2000))
        slots = min(slots, _CELLS // room)
    return slots, room + pinned
