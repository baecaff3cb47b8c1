"""Routes by positions in `instance.places`: from a peer to a solution, and from a warm start to a peer."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

from routerace.instances.model import Solution
from routerace.instances.routing.model import RoutingInstance
from routerace.solvers.routing.peers.fleet import Vehicles
from routerace.solvers.routing.solutions import solution_from


@dataclass
class Tour:
    vehicles: Vehicles
    trips: list[list[int]] = field(default_factory=list)
    """None is empty."""
    depots: list[int] = field(default_factory=list)
    """Where each trip begins."""
    number: int | None = None
    """Of its vehicle, where locks tell those of its type apart."""

    def add_trip(self, depot: int, trip: list[int]) -> None:
        if trip:
            self.depots.append(depot if self.trips else self.vehicles.depot)
            self.trips.append(trip)


def solution_of(instance: RoutingInstance, tours: list[Tour]) -> Solution:
    """It leaves the times to the checker. The other members of a group that is served are not listed as unserved."""
    tours = sorted(tours, key=lambda tour: (tour.vehicles.index, tour.vehicles.depot, tour.trips))
    solution = solution_from(instance, [(0, t.vehicles.index, t.vehicles.depot, t.trips) for t in tours])
    for route, tour in zip(solution["routes"], tours, strict=True):
        if tour.number is not None:
            route["vehicle"] = tour.number
        if tour.vehicles.kind.reload_depots and len(tour.trips) > 1:
            route["reloads"] = [instance.depots[depot].id for depot in tour.depots[1:]]
    unserved, deliveries = (
        set(solution["unserved"]),
        {each.pickup: each.delivery for each in instance.shipments},
    )
    spared = {
        name for group in instance.groups if not unserved.issuperset(group.clients) for name in group.clients
    }
    spared |= {deliveries[name] for name in spared & deliveries.keys()}
    return solution | {"unserved": [name for name in solution["unserved"] if name not in spared]}


def tours_of(instance: RoutingInstance, fleet: list[Vehicles], start: Solution) -> list[Tour]:
    """As much of a warm start as a peer can hold. It may still break limits on load and time.

    Routes and trips beyond the fleet's, second visits, second members of a group and broken shipments are left out.
    """
    tours: list[Tour] = []
    used: Counter[int] = Counter()
    requests = _Requests(instance)
    for route in start["routes"]:
        for at, vehicles in enumerate(fleet):
            home = instance.depots[vehicles.depot].id
            fits = vehicles.index == route["vehicle_type"] and route["depot"] in (None, home)
            if fits and used[at] < vehicles.count:
                if (tour := _tour(instance, vehicles, route, requests)).trips:
                    tours.append(tour)
                    used[at] += 1
                break
    return tours


class _Requests:
    """Hands out each client, and each group, once."""

    def __init__(self, instance: RoutingInstance) -> None:
        index = instance.index
        self._deliveries = {index[each.pickup]: index[each.delivery] for each in instance.shipments}
        self._pickups = {delivery: pickup for pickup, delivery in self._deliveries.items()}
        self._groups = {index[name]: index[g.clients[0]] for g in instance.groups for name in g.clients}
        self._taken = set(range(len(instance.depots)))

    def take(self, trip: list[int]) -> list[int]:
        """What is kept of a trip."""
        kept: list[int] = []
        for at, place in enumerate(trip):
            request = self._groups.get(place, place)
            if place in self._pickups:
                whole = self._pickups[place] in kept
            else:
                whole = place not in self._deliveries or self._deliveries[place] in trip[at:]
            if whole and request not in self._taken:
                self._taken.add(request)
                kept.append(place)
        return kept


def _tour(instance: RoutingInstance, vehicles: Vehicles, route: dict[str, Any], requests: _Requests) -> Tour:
    tour = Tour(vehicles, number=route.get("vehicle"))
    stated = dict(enumerate((instance.index[name] for name in route.get("reloads") or ()), 1))
    allowed = vehicles.reloads or (vehicles.depot,)
    for at, trip in enumerate(route["trips"]):
        if len(tour.trips) == vehicles.kind.max_trips:
            break
        depot = stated.get(at, vehicles.depot)
        places = [instance.index[name] for name in trip]
        tour.add_trip(depot if depot in allowed else allowed[0], requests.take(places))
    return tour
