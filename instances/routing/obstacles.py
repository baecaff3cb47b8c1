"""Why a client cannot be served: by any plan at all, or beside the routes of a given one."""

import math
from collections import Counter
from collections.abc import Iterator

import numpy as np

from routerace.instances.model import Solution
from routerace.instances.routing.checker import Driven, follow, limit_faults, resource_faults
from routerace.instances.routing.model import Client, RoutingInstance, VehicleType
from routerace.instances.routing.schedule import drive, exceeds, leg_lengths

_EXPLAINED_VISITS = 40_000
"""How many (unserved client, place in a route) pairs are tried before the explaining stops."""


def obstacles(instance: RoutingInstance) -> list[str]:
    """Proofs that the instance has no solution."""
    required = [c for c in instance.clients if not instance.is_optional(c) and () not in c.patterns]
    reach = _Reach(instance)
    found = [f"client {c.id} {cause}" for c in required if (cause := _never(instance, c, reach))]
    return found or list(_shortages(instance, required))


class _Reach:
    """Lower bounds on the travel from each depot to each place and back, at speed 1.

    A detour can beat the direct leg where lengths are rounded or come from a matrix, so a client counts as
    out of reach only if it is so by the shortest path.
    """

    def __init__(self, instance: RoutingInstance) -> None:
        self.instance = instance
        self.paths: dict[tuple[int, bool], np.ndarray] = {}

    def least(self, depot: int, index: int, outward: bool, direct: bool) -> float:
        if direct:
            return self._legs(depot, [index], outward)[0]
        if (depot, outward) not in self.paths:
            self.paths[depot, outward] = self._dijkstra(depot, outward)
        return self.paths[depot, outward][index]

    def _legs(self, origin: int, others: list[int], outward: bool) -> np.ndarray:
        if (times := self.instance.durations) is not None:
            return times[origin, others] if outward else times[others, origin]
        star = [index for other in others for index in (origin, other)] + [origin]
        return np.array(leg_lengths(self.instance, star)[0 if outward else 1 :: 2])

    def _dijkstra(self, depot: int, outward: bool) -> np.ndarray:
        instance = self.instance
        everyone = list(range(len(instance.places)))
        best = self._legs(depot, everyone, outward).copy()
        if instance.distances is None and instance.durations is None:
            # Rounding takes less than this off a leg, so it bounds what a detour over every place gains.
            gain = {"none": 0.0, "milli": 0.001, "dimacs": 0.1}.get(instance.rounding, 1.0)
            if gain == 0 or len(everyone) > 1500:
                return np.maximum(0.0, best - gain * len(everyone))
        open_places = np.ones(len(everyone), bool)
        for _ in everyone:
            nearest = int(np.argmin(np.where(open_places, best, np.inf)))
            open_places[nearest] = False
            best = np.minimum(best, best[nearest] + self._legs(nearest, everyone, outward))
        return best


def _usable(instance: RoutingInstance, client: Client) -> list[VehicleType]:
    allowed = range(len(instance.vehicle_types)) if client.vehicle_types is None else client.vehicle_types
    return [instance.vehicle_types[index] for index in allowed if instance.vehicle_types[index].count != 0]


def _never(instance: RoutingInstance, client: Client, reach: _Reach) -> str | None:
    kinds = _usable(instance, client)
    if not kinds:
        return "allows no vehicle of the fleet"
    if not (roomy := [kind for kind in kinds if not exceeds(client.demand, kind.capacity)]):
        largest = max(kind.capacity or 0 for kind in kinds)
        return f"has demand {client.demand:g}, but the largest capacity it may use is {largest:g}"
    for resource in instance.resources:
        if exceeds(need := client.needs.get(resource.name, 0), resource.limit):
            return f"needs {need:g} of resource {resource.name}, of which there is {resource.limit:g}"
    if all(kind.periods is not None for kind in roomy):
        worked = {period for kind in roomy for period in kind.periods or ()}
        if not any(worked.issuperset(pattern) for pattern in instance.patterns_of(client)):
            return "has no pattern on whose periods a suitable vehicle works"
    for direct in (True, False):
        homes = ((kind, depot) for kind in roomy for depot in instance.depots_of(kind))
        causes = []
        for kind, depot in homes:
            if (cause := _too_far(instance, client, kind, depot, reach, direct)) is None:
                return None
            causes.append(cause)
    return causes[0]


def _too_far(
    instance: RoutingInstance, client: Client, kind: VehicleType, depot: int, reach: _Reach, direct: bool
) -> str | None:
    home = instance.depots[depot]
    if (client.latest, home.latest, kind.latest_return, kind.max_duration) == (None,) * 4:
        return None
    index = instance.index[client.id]
    out, back = (reach.least(depot, index, way, direct) / kind.speed for way in (True, False))
    arrival = max(home.earliest, client.release) + out
    if exceeds(arrival, client.latest):
        return f"cannot be reached before {arrival:g}, and its time window closes at {client.latest:g}"
    returns = max(arrival, client.earliest) + client.service + back
    for deadline in (home.latest, kind.latest_return):
        if exceeds(returns, deadline):
            return f"keeps a vehicle out until {returns:g}, but it must be back by {deadline:g}"
    if exceeds(alone := out + client.service + back, kind.max_duration):
        return f"takes {alone:g} even alone, over the longest duration of {kind.max_duration:g}"
    return None


def _shortages(instance: RoutingInstance, required: list[Client]) -> Iterator[str]:
    visits = [min(map(len, client.patterns), default=1) for client in required]
    demand = math.fsum(client.demand * count for client, count in zip(required, visits, strict=True))
    room = 0.0
    for kind in instance.vehicle_types:
        factors = (kind.count, kind.capacity, kind.max_trips, len(kind.periods or range(instance.periods)))
        if 0 not in factors:
            room += math.prod(math.inf if factor is None else factor for factor in factors)
    if exceeds(demand, room):
        yield f"the total demand is {demand:g}, but the capacity of the whole fleet is {room:g}"
    for resource in instance.resources:
        need = sum(c.needs.get(resource.name, 0) * count for c, count in zip(required, visits, strict=True))
        if not resource.renewable and exceeds(need, resource.limit):
            yield f"the clients need {need:g} of resource {resource.name}, but there is {resource.limit:g}"


def explain_unserved(instance: RoutingInstance, solution: Solution) -> list[str]:
    """For each client that a feasible solution leaves out, what keeps it out of those routes."""
    routes = follow(instance, solution, [])
    served = {client.id for route in routes for client in route.clients}
    unserved = [c for c in instance.clients if c.id not in served and () not in c.patterns]
    most = _EXPLAINED_VISITS // (1 + sum(len(route.schedule.stops) for route in routes))
    reach = _Reach(instance)
    notes = [
        f"client {c.id} is unserved: it {_never(instance, c, reach) or _kept_out(instance, c, routes)}"
        for c in unserved[:most]
    ]
    return notes + [f"{len(unserved) - most} more unserved clients are not explained"] * (
        len(unserved) > most
    )


def _kept_out(instance: RoutingInstance, client: Client, routes: list[Driven]) -> str:
    """Name the causes that would each, if lifted alone, let the client in."""
    blocks = [set(_blocks(instance, client, routes, period)) for period in range(instance.periods)]
    patterns = instance.patterns_of(client)

    def fits(lifted: set[str]) -> bool:
        return any(
            all(any(b <= lifted for b in blocks[period]) for period in pattern) for pattern in patterns
        )

    if fits(set()) and instance.objective != "served" and not client.prize:
        return "would fit, but has no prize; to serve as many as possible, use objective=served"
    if fits(set()):
        return "would fit" + ", but its prize is below the cost of the detour" * (
            instance.objective != "served"
        )
    causes = sorted({cause for period in blocks for block in period for cause in block})
    sole = [cause for cause in causes if fits({cause})]
    if len(sole) > 1 and "the size of the fleet" in sole:
        sole.remove("the size of the fleet")  # one more vehicle nearly always helps; the others say more
    return f"is kept out by {' or '.join(sole)}" if sole else "is kept out by several limits together"


def _blocks(
    instance: RoutingInstance, client: Client, routes: list[Driven], period: int
) -> Iterator[frozenset[str]]:
    """For each place where the client could go in a period, the limits that this would break."""
    index = instance.index[client.id]
    today = [route for route in routes if route.period == period]
    used = Counter(route.vehicle_type for route in today)
    for number, kind in enumerate(instance.vehicle_types):
        if kind.periods is not None and period not in kind.periods:
            continue
        barred = {"its allowed vehicle types"} if number not in (client.vehicle_types or [number]) else set()
        for route in [None, *(route for route in today if route.vehicle_type == number)]:
            loads = [(r.period, r.clients + [client] * (r is route)) for r in routes]
            loads += [(period, [client])] * (route is None)
            causes = barred | {f"resource {name}" for name, _ in resource_faults(instance, loads)}
            if route is None and exceeds(used[number] + 1, kind.count):
                causes.add("the size of the fleet")
            for depot in instance.depots_of(kind) if route is None else [route.depot]:
                for trips in _placements(index, kind, route):
                    faults = limit_faults(kind, drive(instance, kind, depot, trips))
                    yield frozenset(causes | {name for name, _ in faults})


def _placements(index: int, kind: VehicleType, route: Driven | None) -> Iterator[list[list[int]]]:
    trips = route.trips if route else []
    for number, trip in enumerate(trips):
        for place in range(len(trip) + 1):
            yield [*trips[:number], [*trip[:place], index, *trip[place:]], *trips[number + 1 :]]
    if kind.max_trips is None or len(trips) < kind.max_trips:
        yield from ([*trips[:number], [index], *trips[number:]] for number in range(len(trips) + 1))
