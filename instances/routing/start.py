"""Making an earlier plan fit an instance that may have changed since, so that a search can begin from it."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from routerace.instances.errors import listed
from routerace.instances.model import Id, Solution
from routerace.instances.routing.checker import check
from routerace.instances.routing.model import RoutingInstance
from routerace.instances.routing.numbering import number_vehicles

Route = dict[str, Any]
TIMES = ("departure", "starts", "breaks")
"""The keys of a route that the checker chooses afresh if they are left out."""


def as_start(instance: RoutingInstance, solution: Solution) -> tuple[Solution, list[str]]:
    """The plan with only what exists, and a sentence for each kind of thing that was dropped or changed."""
    cleaner = Cleaner(instance)
    routes = cleaner.visits(cleaner.existing([without(route, ["number"]) for route in solution["routes"]]))
    if instance.locks and instance.labels.earlier:  # the plan may be from before the vehicles closed ranks
        routes = [without(route, ["vehicle"]) for route in routes]
    routes = without_stale_times(instance, cleaner.within_fleet(routes))
    if instance.locks:
        vehicles = number_vehicles(instance, routes)
        routes = [route | {"vehicle": vehicle} for route, vehicle in zip(routes, vehicles, strict=True)]
    visited = {name for route in routes for name in clients_of(route)}
    unserved = [c.id for c in instance.clients if c.id not in visited and () not in c.patterns]
    return {"routes": routes, "unserved": unserved}, cleaner.remarks()


def clients_of(route: Route) -> list[Id]:
    return [name for trip in route["trips"] for name in trip]


def without(route: Route, keys: Iterable[str]) -> Route:
    return {key: value for key, value in route.items() if key not in keys}


class Cleaner:
    """The steps of cleaning. Each returns new routes, and notes what it left out."""

    def __init__(self, instance: RoutingInstance) -> None:
        self._instance = instance
        # By their text, since a table or another program may have made the id 7 into "7".
        self._clients = {str(client.id): client.id for client in instance.clients}
        self._depots = {str(depot.id): depot.id for depot in instance.depots}
        self._changes: dict[str, list[Any]] = defaultdict(list)

    def remarks(self) -> list[str]:
        return [f"{change}: {listed(dict.fromkeys(names))}" for change, names in self._changes.items()]

    def existing(self, routes: list[Route]) -> list[Route]:
        """The routes of vehicle types and periods that exist, with the clients and depots that do."""
        kept = []
        for route in routes:
            if not 0 <= route["vehicle_type"] < len(self._instance.vehicle_types):
                self._drop(route, "whose vehicle type does not exist")
            elif route["period"] not in self._periods_of(route):
                self._drop(route, "in a period in which their vehicle does not work")
            elif route := self._with_trips(self._at_a_depot(route), self.known_clients(route)):
                kept.append(route)
        return kept

    def within_fleet(self, routes: list[Route]) -> list[Route]:
        """Where a type has more routes than vehicles, those with the fewest locked clients go, then the smallest."""
        locked = {name for lock in self._instance.locks for name in lock.clients}

        def claim(at: int) -> tuple[int, int]:
            return -len(locked.intersection(clients_of(routes[at]))), -len(clients_of(routes[at]))

        taken: dict[tuple[int, int], list[int | None]] = defaultdict(list)
        kept = {}
        for at in sorted(range(len(routes)), key=claim):
            route = routes[at]
            count = self._instance.vehicle_types[route["vehicle_type"]].count
            numbers, number = taken[route["period"], route["vehicle_type"]], route.get("vehicle")
            if count is not None and len(numbers) == count:
                self._drop(route, "for which the fleet has no vehicle")
                continue
            if number is not None and (number in numbers or number < 0 or (count and number >= count)):
                route = without(route, ["vehicle"])
            numbers.append(route.get("vehicle"))
            kept[at] = route
        return [kept[at] for at in sorted(kept)]

    def visits(self, routes: list[Route]) -> list[Route]:
        """Only the first visit to a client in each period."""
        seen, kept = set(), []
        for route in routes:
            trips: list[list[Id]] = []
            for trip in route["trips"]:
                trips.append([])
                for name in trip:
                    if (route["period"], name) in seen:
                        self._changes["dropped the later visits to clients that stand twice"].append(name)
                    else:
                        seen.add((route["period"], name))
                        trips[-1].append(name)
            if route := self._with_trips(route, trips):
                kept.append(route)
        return kept

    def _drop(self, route: Route, why: str) -> None:
        if names := clients_of(route):
            self._changes[f"dropped routes {why}, with the clients"] += names

    def _periods_of(self, route: Route) -> Iterable[int]:
        periods = self._instance.vehicle_types[route["vehicle_type"]].periods
        return range(self._instance.periods) if periods is None else periods

    def known_clients(self, route: Route) -> list[list[Id]]:
        """The route's trips, with the clients that exist."""
        if gone := [name for name in clients_of(route) if str(name) not in self._clients]:
            self._changes["dropped clients that the instance does not have"] += gone
        return [
            [self._clients[key] for key in map(str, trip) if key in self._clients] for trip in route["trips"]
        ]

    def _at_a_depot(self, route: Route) -> Route:
        """The route from a depot of its vehicle type, and with its reloads only if all of them are allowed."""
        instance, kind = self._instance, self._instance.vehicle_types[route["vehicle_type"]]
        homes = [instance.depots[at].id for at in instance.depots_of(kind)]
        home = self._depots.get(str(route["depot"]))
        if home not in homes:
            home = homes[0]
            if route["depot"] is not None:
                self._changes["moved routes away from depots that are gone, or not theirs"].append(
                    route["depot"]
                )
                route = without(route, TIMES)
        if (stated := route.get("reloads")) is not None:
            allowed = kind.reload_depots or (home,)
            if strange := [name for name in stated if self._depots.get(str(name)) not in allowed]:
                self._changes["dropped reloads at depots that are gone, or not allowed"] += strange
            if strange or len(stated) != len(route["trips"]) - 1:
                route = without(route, ["reloads", *TIMES])
            else:
                route = route | {"reloads": [self._depots[str(name)] for name in stated]}
        return route | {"depot": home}

    @staticmethod
    def _with_trips(route: Route, trips: list[list[Id]]) -> Route:
        """The route with what is left of its trips, or nothing if they are all empty."""
        filled = [at for at, trip in enumerate(trips) if trip]
        if not filled:
            return {}
        if sum(map(len, trips)) < len(clients_of(route)) or len(filled) < len(trips):
            route = without(route, TIMES)
        if route.get("reloads") is not None:
            route = route | {"reloads": [route["reloads"][at - 1] for at in filled[1:]]}
        return route | {"trips": [trips[at] for at in filled]}


def without_stale_times(instance: RoutingInstance, routes: list[Route]) -> list[Route]:
    """A route keeps the times that it states only if they are better than those which the checker chooses."""

    def standing(route: Route) -> tuple[float, ...]:
        verdict = check(instance, {"routes": [route], "unserved": []})
        return len(verdict.violations), *verdict.rank

    chosen = []
    for route in routes:
        bare = without(route, TIMES)
        chosen.append(route if bare != route and standing(route) < standing(bare) else bare)
    return chosen
