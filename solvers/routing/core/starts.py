"""Packed plans to search from: the fixed beginnings of routes, and a solution that a user gives."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from routerace.instances.model import Solution
from routerace.instances.routing.model import RoutingInstance
from routerace.solvers.routing.core.activities import NONE, Activities
from routerace.solvers.routing.core.fleet import kinds_of
from routerace.solvers.routing.core.packing import Route, flat_of, routes_of
from routerace.solvers.routing.core.problem import Problem
from routerace.solvers.routing.core.segments import TOLERANCE
from routerace.solvers.structs import Floats, Ints


def fixed_beginnings(instance: RoutingInstance, problem: Problem) -> Ints:
    """The plan of nothing but the stops that locks pin."""
    activities, kinds, routes = Activities(instance), [kind[:2] for kind in kinds_of(instance)], {}
    for lock in sorted(instance.locks, key=lambda lock: len(lock.clients)):
        if lock.order == "start" and (lock.vehicle_type, lock.vehicle) in kinds:
            vehicle = problem.fleet.kind.tolist().index(kinds.index((lock.vehicle_type, lock.vehicle)))
            routes[lock.period or 0, vehicle] = [activities.of(name) for name in lock.clients]
    return flat_of([(period, vehicle, stops) for (period, vehicle), stops in routes.items()])


def from_solution(
    instance: RoutingInstance, problem: Problem, start: Solution, beginnings: Ints
) -> tuple[Ints, Ints]:
    """As much of a solution as keeps the limits that have no price, and the requests that may then lack a visit."""
    taker = _Taker(instance, problem, routes_of(beginnings))
    given = sorted(start["routes"], key=lambda route: -sum(map(len, route["trips"])))
    for route, kind in zip(given, taker.kinds_for(given), strict=True):
        if kind != NONE:
            taker.take(route, kind)
    held = np.zeros(problem.places, np.int64)
    for period, _, stops in taker.routes:
        held[stops] |= 1 << period
    clients = np.arange(problem.depots, problem.places)
    whole = np.logical_or.reduceat(
        problem.patterns == np.repeat(held, np.diff(problem.first_pattern)), problem.first_pattern[clients]
    )
    lead = problem.requests.lead[clients]
    loose = np.union1d(lead[~whole & (held[clients] > 0)], np.setdiff1d(lead, lead[whole]))
    return flat_of([route for route in taker.routes if route[2]]), loose.astype(np.int32)


class _Taker:
    """Adds routes to the fixed beginnings, within the fleet, the resources and what clients allow."""

    def __init__(self, instance: RoutingInstance, problem: Problem, beginnings: list[Route]) -> None:
        self.instance, self.problem, self.routes = instance, problem, beginnings
        self.activities, self.kinds = Activities(instance), kinds_of(instance)
        self.begun = {
            (route[0], int(problem.fleet.kind[route[1]])): at for at, route in enumerate(beginnings)
        }
        self.visited = {(stop, period) for period, _, stops in beginnings for stop in stops}
        self.in_use = np.zeros((problem.periods, len(problem.stock)))
        for period, _, stops in beginnings:
            self._use(period, self._held(stops))

    def kinds_for(self, routes: list[dict[str, Any]]) -> list[int]:
        """The vehicle that a route states, else the one whose locks it shares most, else any of its type."""
        owners: dict[Any, list[int]] = {}
        numbered = {kind[:2]: index for index, kind in enumerate(self.kinds)}
        for lock in self.instance.locks:
            for name in lock.clients:
                owners.setdefault(name, []).append(numbered.get((lock.vehicle_type, lock.vehicle), NONE))
        wishes = []
        for at, route in enumerate(routes):
            own = [index for index, kind in enumerate(self.kinds) if kind.type == route["vehicle_type"]]
            shared = Counter(
                kind for trip in route["trips"] for name in trip for kind in owners.get(name, ())
            )
            stated = (
                numbered.get((route["vehicle_type"], route.get("vehicle", NONE)), NONE)
                if "vehicle" in route
                else NONE
            )
            wishes += [(kind != stated, -shared[kind], self.kinds[kind].number, at, kind) for kind in own]
        chosen, used = [NONE] * len(routes), Counter[tuple[int, int]]()
        for *_, at, kind in sorted(wishes):
            if chosen[at] == NONE and used[routes[at]["period"], kind] < self.problem.fleet.count[kind]:
                chosen[at] = kind
                used[routes[at]["period"], kind] += 1
        return chosen

    def take(self, route: dict[str, Any], kind: int) -> None:
        problem, fleet, period = self.problem, self.problem.fleet, route["period"]
        vehicles = np.flatnonzero(fleet.kind == kind).tolist()
        home = self.instance.index.get(route["depot"])
        vehicle = next((each for each in vehicles if fleet.home[each] == home), vehicles[0])
        at = self.begun.get((period, kind), len(self.routes))
        if not (
            0 <= period < problem.periods
            and fleet.periods[vehicle] >> period & 1
            and at < problem.route_slots
        ):
            return
        if at == len(self.routes):
            self.routes.append((period, vehicle, []))
        stops, pinned = self.routes[at][2], len(self.routes[at][2])
        held, trips = self._held(stops), 1 + sum(stop < problem.depots for stop in stops)
        reload = NONE
        for stop in self._stops(route, int(fleet.home[vehicle])):
            if stop < problem.depots:
                reload = stop if stops and trips < fleet.max_trips[vehicle] else NONE
            elif (stop, period) in self.visited:
                reload = NONE if stop in stops[:pinned] else reload
            elif len(stops) + 2 <= problem.route_room + (reload == NONE) and self._may_visit(
                stop, period, kind
            ):
                more = self._held([*stops, stop]) - held if len(held) else held
                if self._use(period, more):
                    stops += [stop] if reload == NONE else [reload, stop]
                    held, trips, reload = held + more, trips + (reload != NONE), NONE
                    self.visited.add((stop, period))
        self.routes[at] = period, vehicle, stops

    def _stops(self, route: dict[str, Any], home: int) -> Iterator[int]:
        reloads = iter(route.get("reloads") or ())
        for number, trip in enumerate(route["trips"]):
            if number:
                depot = self.instance.index.get(next(reloads, None), home)  # type: ignore[arg-type]
                yield depot if depot < len(self.instance.depots) else home
            yield from (self.activities.of(name) for name in trip if name in self.instance.index)

    def _may_visit(self, client: int, period: int, kind: int) -> bool:
        problem = self.problem
        patterns = problem.patterns[
            problem.first_pattern[client] : problem.first_pattern[client + 1]
        ].tolist()
        wanted = 1 << period | sum(
            1 << day for day in range(problem.periods) if (client, day) in self.visited
        )
        allowed = not len(problem.allowed) or bool(problem.allowed[client, kind])
        return allowed and any(pattern & wanted == wanted for pattern in patterns)

    def _held(self, stops: list[int]) -> Floats:
        needs = self.problem.needs[stops]
        return np.where(self.problem.renewable, needs.max(axis=0, initial=0.0), needs.sum(axis=0))

    def _use(self, period: int, more: Floats) -> bool:
        """Take so much more of the resources, if it is there."""
        if not len(more):
            return True
        at = np.where(self.problem.renewable, period, 0), np.arange(len(more))
        if (self.in_use[at] + more > self.problem.stock + TOLERANCE).any():
            return False
        self.in_use[at] += more
        return True
