"""The optimum of a tiny instance with any features: every plan is either judged by the checker or bounded away."""

import itertools
import math
from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from functools import cache, cached_property

from routerace.instances.routing import bonds
from routerace.instances.routing.checker import (
    Driven,
    check,
    groups_by_client,
    judge,
    permission_faults,
    shortfall,
    unserved_clients,
)
from routerace.instances.routing.driving.choice import attempt, choose, keeps_time
from routerace.instances.routing.driving.course import Network
from routerace.instances.routing.driving.faults import course_faults
from routerace.instances.routing.loads import amounts, ceilings
from routerace.instances.routing.numbering import number_vehicles
from tests.solvers.routing.mixes import partitions

NEVER = (math.inf, math.inf)


def optimum(instance):
    """The best rank of all plans, as `Verdict.rank`, or None if there is no plan."""
    plan = best_plan(instance)
    return None if plan is None else check(instance, plan).rank


def best_plan(instance):
    """A solution of the best rank, or None. It leaves its times to the checker."""
    return _Search(instance).run()


@dataclass
class _Route:
    """Its `cost` and `duration` are lower bounds, which rise as it is looked at more closely."""

    network: Network
    vehicle_type: int
    path: tuple[int, ...]
    cost: float
    duration: float

    def __post_init__(self):
        self.floor = self.cost  # the bound by which routes are sorted

    @cached_property
    def course(self):
        first = len(self.network.instance.depots)
        cuts = [at for at, index in enumerate(self.path) if index < first]
        self.trips = [list(self.path[a + 1 : b]) for a, b in itertools.pairwise([*cuts, len(self.path)])]
        return self.network.course(self.vehicle_type, [self.path[at] for at in cuts], self.trips)

    @cached_property
    def glance(self):
        """The checker's first attempt at a schedule, unless that shows that there is none."""
        found = None if any(course_faults(self.course)) else attempt(self.course)
        if found is None or (found.is_final and not keeps_time(found.schedule)):
            return None
        self.cost = max(self.cost, self.course.least_cost(found.least_duration))
        self.duration = max(self.duration, found.least_duration)
        return found

    @cached_property
    def schedule(self):
        is_shortest = self.network.instance.objective == "longest"
        schedule = (
            self.glance.schedule if self.glance.is_final else choose(self.course, shortest_first=is_shortest)
        )
        assert schedule.is_proven
        if not keeps_time(schedule):
            return None
        self.cost, self.duration = self.cost if is_shortest else schedule.cost, schedule.duration
        return schedule

    def driven(self, number, period, schedule):
        return Driven(number, period, self.vehicle_type, self.path[0], self.trips, schedule)


def _routes(network, number):
    """By their clients, the routes of a vehicle type that keep its limits if it never pauses or slows down."""
    instance, found = network.instance, defaultdict(list)
    kind, first, dimensions = instance.vehicle_types[number], len(instance.depots), instance.dimensions
    most = ceilings(kind.capacity, dimensions)
    clients = dict(enumerate(instance.clients, first))
    closed = kind.replace(open_start=False, open_end=False, end=None)
    per_time, paused = kind.driving_cost + kind.time_cost, sum(each.duration for each in kind.breaks)

    @cache
    def leg(origin, destination):
        """Its least time and cost."""
        course = network.course(number, [0], [[first]], closed)
        course.path = [origin, destination]
        network.add_legs(course)
        time = course.travel[0] / max(course.pace(0).speeds)
        cost = kind.distance_cost * course.legs[0] + course.leg_costs + per_time * time
        return (time, math.inf if course.forbidden else cost)

    def extend(path, trips, load, now, busy, cost):
        here, visited = path[-1], frozenset(index for index in path if index >= first)
        if here >= first:
            home = path[0] if kind.end is None else instance.index[kind.end]
            time, price = (0, 0) if kind.open_end else leg(here, home)
            bound = cost + price + kind.overtime_cost * max(0, busy + time - (kind.regular_duration or 0))
            found[visited].append(_Route(network, number, path, bound - 1e-9, busy + time - 1e-9))
            for depot in network.reload_depots(kind, path[0]) if trips != kind.max_trips else ():
                time, price = leg(here, depot)
                extend((*path, depot), trips + 1, [0] * len(most), now + time, busy + time, cost + price)
        for index in clients.keys() - visited:
            client = clients[index]
            shipment = network.shipments.get(client.id)
            if shipment and shipment.delivery == client.id and instance.index[shipment.pickup] not in visited:
                continue
            time, price = (0, 0) if kind.open_start and not visited else leg(here, index)
            start = max(now + time, client.open_windows[0][0])
            aboard = [a + b for a, b in zip(load, amounts(client.demand, dimensions), strict=True)]
            if start > client.open_windows[-1][1] + 1e-6 or any(
                a > b for a, b in zip(aboard, most, strict=True)
            ):
                continue
            service = client.service_by_type.get(number, client.service)
            price += service * (kind.service_cost + (kind.time_cost if instance.paid_service else 0))
            price += (
                0 if client.soft_latest is None else client.late_cost * max(0, start - client.soft_latest)
            )
            if price < math.inf and len(visited) != kind.max_stops:
                extend((*path, index), trips, aboard, start + service, busy + time + service, cost + price)

    for depot in instance.depots_of(kind):
        fixed = kind.fixed_cost + kind.time_cost * paused
        extend((depot,), 1, [0] * len(most), kind.earliest_departure, paused, fixed)
    return {
        visited: sorted(usable, key=lambda route: route.cost)
        for visited, routes in found.items()
        if (usable := [route for route in routes if route.cost < math.inf])
    }


class _Search:
    def __init__(self, instance):
        self.instance, self.best, self.plan = instance, NEVER, None
        network = Network(instance)
        self.routes = [_routes(network, number) for number in range(len(instance.vehicle_types))]

    def run(self):
        for _, primary, prizes, shares in sorted(self.divisions(), key=lambda each: each[0]):
            self.descend(primary, prizes, shares, [])
        return self.plan

    def selections(self):
        """Each way to give every client a pattern or leave it out, by id."""
        instance, groups = self.instance, groups_by_client(self.instance)
        options = [
            {*instance.patterns_of(c), *([()] if c.id in groups or instance.is_optional(c) else [])}
            for c in instance.clients
        ]
        for patterns in itertools.product(*map(sorted, options)):
            chosen = {
                c.id: set(pattern) for c, pattern in zip(instance.clients, patterns, strict=True) if pattern
            }
            counts = [
                (len(chosen.keys() & group.clients), instance.is_optional(group)) for group in instance.groups
            ]
            is_paired = all(chosen.get(s.pickup) == chosen.get(s.delivery) for s in instance.shipments)
            if is_paired and all(count == 1 or (count == 0 and optional) for count, optional in counts):
                yield chosen

    def divisions(self):
        """Each way to share the visits among routes of given types, after a lower bound on its rank."""
        instance = self.instance
        for chosen in self.selections():
            prizes = sum(c.prize for c in instance.clients if c.id not in chosen and () not in c.patterns)
            days = [
                self.day(period, frozenset(name for name in chosen if period in chosen[name]))
                for period in range(instance.periods)
            ]
            primary = shortfall(instance, chosen) if instance.objective == "served" else 0
            for plan in itertools.product(*days):
                shares = [share for day in plan for share in day]
                if instance.objective == "vehicles":
                    fleet = Counter()
                    for day in plan:
                        fleet |= Counter(routes[0].vehicle_type for _, routes in day)
                    primary = fleet.total()
                elif instance.objective == "longest":
                    primary = max(
                        (min(route.duration for route in routes) for _, routes in shares), default=0
                    )
                yield (primary, prizes + sum(routes[0].cost for _, routes in shares)), primary, prizes, shares

    def day(self, period, names):
        instance, found = self.instance, []
        for groups in partitions([instance.index[name] for name in sorted(names, key=str)]):
            lists = [
                [each[frozenset(group)] for each in self.routes if frozenset(group) in each]
                for group in groups
            ]
            for shares in itertools.product(*lists):
                used = Counter(routes[0].vehicle_type for routes in shares)
                if all(
                    (count := instance.vehicle_types[kind].count) is None or used[kind] <= count
                    for kind in used
                ):
                    found.append([(period, routes) for routes in shares])
        return found

    def is_promising(self, primary, cost, routes):
        if self.instance.objective == "longest":
            primary = max([primary, *(route.duration for route in routes)])
        cost += sum(route.cost for route in routes)
        return primary < self.best[0] - 1e-6 or (primary < self.best[0] + 1e-6 and cost < self.best[1] - 1e-7)

    def descend(self, primary, prizes, shares, chosen):
        """Try each order of each share. False once it is plain that no order makes this division feasible."""
        others = prizes + sum(routes[0].floor for _, routes in shares[len(chosen) + 1 :])
        if len(chosen) == len(shares):
            return self.consider(primary, prizes, [period for period, _ in shares], chosen)
        period, routes = shares[len(chosen)]
        for route in routes:
            if not self.is_promising(primary, others + route.floor, chosen):
                break
            tried = [*chosen, route]
            if not (
                self.is_promising(primary, others, tried) and route.glance and self.is_allowed(route, period)
            ):
                continue
            if self.is_promising(primary, others, tried) and not self.descend(primary, prizes, shares, tried):
                return False
        return True

    def is_allowed(self, route, period):
        """Whether it keeps the permissions, and those ties and locks that bear on the order of a route."""
        instance, driven = self.instance, route.driven(0, period, route.glance.schedule)
        visits = bonds.visits_of([driven])
        faults = [fault for tie in instance.ties for fault in bonds.tie_faults(tie, visits)]
        for lock in instance.locks:
            on_its_vehicle = bonds.visits_of([replace(driven, vehicle=lock.vehicle)])
            faults += [
                fault for fault in bonds.lock_faults(instance, on_its_vehicle) if "the locked" in fault
            ]
        return not faults and not any(permission_faults(instance, driven))

    def verdict(self, periods, routes, schedules):
        driven = [route.driven(at, periods[at], schedules[at]) for at, route in enumerate(routes)]
        stated = [route.stated() | {"vehicle": None} for route in driven]
        vehicles = number_vehicles(self.instance, stated)
        driven = [replace(route, vehicle=vehicle) for route, vehicle in zip(driven, vehicles, strict=True)]
        return judge(self.instance, driven, [], []), stated

    def consider(self, primary, prizes, periods, routes):
        instance, first = self.instance, [route.glance.schedule for route in routes]
        if all(map(keeps_time, first)) and not self.verdict(periods, routes, first)[0].feasible:
            return False
        if not all(self.is_promising(primary, prizes, routes) and route.schedule for route in routes):
            return True
        verdict, stated = self.verdict(periods, routes, [route.schedule for route in routes])
        if not verdict.feasible:
            return False
        kept = ("period", "vehicle_type", "depot", "trips", "reloads")
        visited = {name for route in stated for trip in route["trips"] for name in trip}
        plan = {
            "routes": [{key: route[key] for key in kept} for route in stated],
            "unserved": [client.id for client in unserved_clients(instance, visited)],
        }
        if instance.objective == "longest" and self.is_promising(primary, prizes, routes):
            verdict = check(instance, plan)  # shorter routes may take longer to cost less
        if verdict.rank < self.best:
            self.best, self.plan = verdict.rank, plan
        return True
