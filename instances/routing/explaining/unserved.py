"""What keeps a client out of the routes of a given plan."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations_with_replacement

from routerace.instances.model import Id, Solution
from routerace.instances.routing.checker import Driven, follow, resource_faults, unserved_clients
from routerace.instances.routing.driving.choice import attempt, choose, keeps_time
from routerace.instances.routing.driving.course import Course, Network
from routerace.instances.routing.driving.faults import course_faults
from routerace.instances.routing.driving.prompt import plain_schedule
from routerace.instances.routing.driving.roads import exceeds
from routerace.instances.routing.explaining.alone import Prover
from routerace.instances.routing.model import Client, RoutingInstance

_EXPLAINED_VISITS = 40_000
"""How many (unserved client, place in a route) pairs are tried before the explaining stops."""
_PROGRAMS = 20
"""For how many places of one client the schedule may be searched in full, where the quick one fails."""
_FLEET = "the size of the fleet"


def explain_unserved(instance: RoutingInstance, solution: Solution) -> list[str]:
    """For each client that a feasible solution leaves out, what keeps it out of those routes."""
    routes = follow(instance, solution, [])
    unserved = unserved_clients(instance, {client.id for route in routes for client in route.clients})
    prover, network, effort = Prover(instance), Network(instance), 0
    notes: list[str] = []
    reasons: dict[Id, str] = {}
    for client in unserved:
        request = prover.request(client)
        if request[0].id not in reasons:
            places = sum(math.comb(len(route.schedule.stops), len(request)) for route in routes)
            if effort + places > _EXPLAINED_VISITS:
                break
            trial = _Trial(network, request, routes, _EXPLAINED_VISITS - effort)
            try:
                reasons[request[0].id] = prover.never(client) or trial.reason()
            except _OutOfEffort:
                break
            effort += trial.effort + len(routes) + 1
        notes.append(f"client {client.id} is unserved: it {prover.never(client) or reasons[request[0].id]}")
    if len(notes) < len(unserved):
        notes.append(f"{len(unserved) - len(notes)} more unserved clients are not explained")
    return notes


class _OutOfEffort(Exception):
    """A trial has used up what was left."""


class _Trial:
    """Tries a client, or both halves of a shipment, in every place."""

    def __init__(self, network: Network, request: list[Client], routes: list[Driven], most: int) -> None:
        self.network, self.instance, self.request, self.routes = network, network.instance, request, routes
        self.names = {client.id for client in request}
        self.ties = [tie for tie in self.instance.ties if self.names.intersection(tie.clients)]
        self.programs, self.most = _PROGRAMS, most
        self.effort = 0
        """The places that were tried, each counting for more where its schedule was laborious."""

    def reason(self) -> str:
        """Name the causes that would each, if lifted alone, let the request in."""
        instance = self.instance
        keys = [self._keys(period) for period in range(instance.periods)]
        patterns = instance.patterns_of(self.request[0])

        def fits(lifted: str | None) -> bool:
            return any(all(keys[period] & {None, lifted} for period in pattern) for pattern in patterns)

        if fits(None) and instance.objective == "served":
            return "would fit"
        if fits(None) and not any(client.prize for client in self.request):
            return "would fit, but has no prize; to serve as many as possible, use objective=served"
        if fits(None) and instance.objective == "longest":
            return "would fit, but a shorter longest route ranks ahead of its prize"
        if fits(None):
            return "would fit, but its prize is below the cost of the detour"
        sole = sorted(cause for cause in set().union(*keys) if cause and fits(cause))
        if len(sole) > 1 and _FLEET in sole:
            sole.remove(_FLEET)  # one more vehicle nearly always helps; the others say more
        return f"is kept out by {' or '.join(sole)}" if sole else "is kept out by several limits together"

    def _keys(self, period: int) -> set[str | None]:
        """The limits that alone stand in the way of some place in a period; None if nothing does."""
        keys: set[str | None] = set()
        today = [route for route in self.routes if route.period == period]
        for number, kind in enumerate(self.instance.vehicle_types):
            if kind.periods is not None and period not in kind.periods:
                continue
            for route in [None, *(route for route in today if route.vehicle_type == number)]:
                outright = self._outright(number, period, route, today)
                for course in self._placements(number, route) if len(outright) < 2 else ():
                    if outright and outright <= keys:
                        break
                    self.effort += 1
                    causes = outright | {name for name, _ in course_faults(course)}
                    causes.update(self._out_of_order(course, route))
                    if not causes:
                        keys.update(self._time_keys(course, keys))
                    elif len(causes) == 1 and not causes <= keys and self._can_be_timed(course):
                        keys |= causes
                    if None in keys:
                        return keys
        return keys

    def _outright(self, number: int, period: int, route: Driven | None, today: list[Driven]) -> set[str]:
        """The limits that bar it from a route, or from a new one, wherever in it."""
        kind, causes = self.instance.vehicle_types[number], set()
        if any(number not in (client.vehicle_types or [number]) for client in self.request):
            causes.add("its allowed vehicle types")
        if any(skill not in kind.skills for client in self.request for skill in client.skills):
            causes.add("skills")
        if self.instance.resources:
            self.effort += len(self.routes) // 4
            loads = [(r.period, r.clients + (self.request if r is route else [])) for r in self.routes]
            loads += [(period, self.request)] if route is None else []
            causes |= {f"resource {name}" for name, _ in resource_faults(self.instance, loads)}
        if (
            route is None
            and kind.count is not None
            and Counter(r.vehicle_type for r in today)[number] >= kind.count
        ):
            causes.add(_FLEET)
        for tie in self.ties:
            here = self.names.union(client.id for client in (route.clients if route else ()))
            elsewhere = {client.id for other in today if other is not route for client in other.clients}
            is_crowded, is_split = (
                len(here.intersection(tie.clients)) > 1,
                not elsewhere.isdisjoint(tie.clients),
            )
            if is_crowded if tie.rule == "apart" else is_split:
                causes.add("ties")
        return causes

    def _out_of_order(self, course: Course, route: Driven | None) -> Iterator[str]:
        if not self.ties and not self.instance.locks:
            return
        names = [stop.id for stop in course.stops[1:-1]]
        for tie in self.ties:
            visited = [name for name in names if name in tie.clients]
            if tie.rule == "order" and visited != [name for name in tie.clients if name in visited]:
                yield "ties"
        for lock in self.instance.locks:
            is_fixed = route and lock.order == "start" and (lock.period or 0) == route.period
            if is_fixed and lock.clients[0] in names and tuple(names[: len(lock.clients)]) != lock.clients:
                yield "the locked beginning of a route"

    def _placements(self, number: int, route: Driven | None) -> Iterator[Course]:
        network, kind = self.network, self.instance.vehicle_types[number]
        indices = [self.instance.index[client.id] for client in self.request]
        if route is None:
            yield from (network.course(number, [depot], [indices]) for depot in self.instance.depots_of(kind))
            return
        trips, depots = route.trips, route.depots
        for at, trip in enumerate(trips):
            for places in combinations_with_replacement(range(len(trip) + 1), len(indices)):
                longer = list(trip)
                for place, index in reversed(list(zip(places, indices, strict=True))):
                    longer.insert(place, index)
                yield network.course(number, depots, [*trips[:at], longer, *trips[at + 1 :]])
        for at in range(len(trips) + 1) if kind.max_trips is None or len(trips) < kind.max_trips else ():
            for reload in network.reload_depots(kind, route.depot):
                starts = [*depots[: max(1, at)], reload, *depots[max(1, at) :]]
                yield network.course(number, starts, [*trips[:at], indices, *trips[at:]])

    def _time_keys(self, course: Course, known: set[str | None]) -> list[str | None]:
        if self._can_be_timed(course):
            return [None]
        return [
            name
            for name in _time_limits(course)
            if name not in known and self._can_be_timed(_lifted(course, name))
        ]

    def _can_be_timed(self, course: Course) -> bool:
        course.soft = {}
        if course.several or course.breaks or course.rest or course.paces:
            self._spend(1)
            if not course.paces and _is_late_without_pauses(course):
                return False
            self._spend(len(course.stops))
        schedule, is_final, _ = attempt(course)
        if not is_final and not keeps_time(schedule) and self.programs:
            self.programs -= 1
            self._spend(500)
            schedule = choose(course)
        return keeps_time(schedule)

    def _spend(self, effort: int) -> None:
        self.effort += effort
        if self.effort > self.most:
            raise _OutOfEffort


def _is_late_without_pauses(course: Course) -> bool:
    """Even if each stop were open from its first window to its last."""
    schedule = plain_schedule(course)
    return exceeds(schedule.duration, course.max_duration) or any(
        map(exceeds, schedule.starts, course.closes)
    )


def _time_limits(course: Course) -> list[str]:
    limits = {
        "time": True,
        "breaks": course.breaks,
        "rest": course.rest,
        "a longest ride": course.rides,
        "the limit on driving": course.kind.max_driving is not None,
    }
    return [name for name, is_set in limits.items() if is_set]


def _lifted(course: Course, limit: str) -> Course:
    match limit:
        case "breaks":
            return replace(course, breaks=(), kind=course.kind.replace(breaks=()))
        case "rest":
            return replace(course, rest=None, kind=course.kind.replace(rest=None))
        case "a longest ride":
            return replace(course, rides=())
        case "the limit on driving":
            return replace(course, kind=course.kind.replace(max_driving=None))
    count = len(course.stops)
    return replace(course, opens=[0.0] * count, closes=[math.inf] * count, several={}, max_duration=None)
