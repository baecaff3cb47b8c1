"""An instance as PyVRP's `ProblemData`, and its plans both ways."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pyvrp
from pyvrp import Activity, ActivityType

from routerace.instances.routing.model import Client, RoutingInstance
from routerace.solvers.routing.peers.fleet import Vehicles, may_serve
from routerace.solvers.routing.peers.integers import NEVER, Integers
from routerace.solvers.routing.peers.legs import Legs, Reload
from routerace.solvers.routing.peers.tours import Tour


class _Measure(NamedTuple):
    """What stands for distance in PyVRP's model of some vehicles."""

    name: str
    rate: int
    limit: int


class Formulation:
    """What PyVRP has no field for is stated as its documentation advises.

    A client with several windows is a group of clients with one each. A leg that may not be driven, or that
    leads to a client whom the vehicle may not serve, is too long to drive. A limit on stops is a load.
    """

    def __init__(self, instance: RoutingInstance) -> None:
        self.instance, self.model = instance, Integers(instance)
        fleet = self.model.fleet
        reloads = [Reload(v, depot) for v in fleet if not v.reloads_as_it_starts for depot in v.reloads]
        self.legs = Legs(self.model, reloads)
        self._work = np.min([self.legs.work(vehicles) for vehicles in fleet], axis=0)
        """What all vehicles spend at each node. The rest is part of the legs that leave it."""
        self._counts_stops = any(vehicles.kind.max_stops is not None for vehicles in fleet)
        self.prohibits = False
        """Whether any leg is too long to drive."""
        self._depots = [
            pyvrp.Depot(at, *self.model.window(depot.earliest, depot.latest), int(self._work[at]))
            for at, depot in enumerate(instance.depots)
        ]
        self._profiles: dict[tuple[Any, ...], int] = {}
        self._distances: list[Any] = []
        self._durations: list[Any] = []
        kinds = [self._vehicle_type(vehicles) for vehicles in fleet]
        clients, groups = self._clients_and_groups()
        shipments = list(self._shipments())
        places = [*instance.places, *instance.depots[:1] * (self.legs.size - len(instance.places))]
        locations = [pyvrp.Location(place.x or 0.0, place.y or 0.0) for place in places]
        self.data = pyvrp.ProblemData(
            locations, clients, self._depots, kinds, self._distances, self._durations, groups, shipments
        )
        self._nodes = {
            ActivityType.DEPOT: [depot.location for depot in self._depots],
            ActivityType.CLIENT: [client.location for client in clients],
            ActivityType.PICKUP: [shipment.pickup.location for shipment in shipments],
            ActivityType.DELIVERY: [shipment.delivery.location for shipment in shipments],
        }

    def _clients_and_groups(self) -> tuple[list[pyvrp.Client], list[pyvrp.ClientGroup]]:
        instance, model = self.instance, self.model
        halves = {name for shipment in instance.shipments for name in (shipment.pickup, shipment.delivery)}
        groups = [pyvrp.ClientGroup([], not instance.is_optional(group)) for group in instance.groups]
        group_of = {name: at for at, group in enumerate(instance.groups) for name in group.clients}
        clients: list[pyvrp.Client] = []
        for node, client in self.legs.clients.items():
            if client.id in halves:
                continue
            group = group_of.get(client.id)
            optional = group is not None or instance.is_optional(client)
            if group is None and len(client.open_windows) > 1:
                group = len(groups)
                groups.append(pyvrp.ClientGroup([], not optional))
            for opens, closes in self._windows(client):
                if group is not None:
                    groups[group].add_client(len(clients))
                visit = pyvrp.Client(
                    location=node,
                    delivery=self._with_stops(model.amounts(client.demand), 1),
                    pickup=self._with_stops(model.amounts(client.pickup), 0),
                    service_duration=int(self._work[node]),
                    tw_early=opens,
                    tw_late=closes,
                    release_time=min(model.up(client.release), closes),
                    prize=model.prize(client) if optional else 0,
                    required=not optional and group is None,
                    group=group,
                )
                clients.append(visit)
        return clients, groups

    def _windows(self, client: Client) -> list[tuple[int, int]]:
        """Without those that close before the release, which PyVRP refuses, unless all do."""
        windows = [window for window in client.open_windows if window[1] >= client.release]
        return [self.model.window(*window) for window in windows or client.open_windows[-1:]]

    def _with_stops(self, loads: list[int], stops: int) -> list[int]:
        return [*loads, stops * self.model.load_scale] if self._counts_stops else loads

    def _shipments(self) -> Iterator[pyvrp.Shipment]:
        instance, model = self.instance, self.model
        for shipment in instance.shipments:
            origin, destination = instance.index[shipment.pickup], instance.index[shipment.delivery]
            pickup, delivery = self.legs.clients[origin], self.legs.clients[destination]
            optional = instance.is_optional(pickup)
            yield pyvrp.Shipment(
                origin,
                destination,
                *(*self._windows(pickup)[0], int(self._work[origin])),
                *(*self._windows(delivery)[0], int(self._work[destination])),
                amount=model.amounts(shipment.amount),
                prize=model.prize(pickup) + model.prize(delivery) if optional else 0,
                required=not optional,
            )

    def _vehicle_type(self, vehicles: Vehicles) -> pyvrp.VehicleType:
        model, kind, measure = self.model, vehicles.kind, self._measure(vehicles)
        opens, leaves, closes = model.shift(vehicles)
        start, end = self.legs.ends(vehicles)
        if not vehicles.is_round_trip:
            # These have no window: the shift has it, and a vehicle does not wait for its end to open.
            start, end = self._add_depot(start, 0, NEVER), self._add_depot(end, 0, NEVER)
        longest, regular = model.down(kind.max_duration), model.down(kind.max_duration, kind.regular_duration)
        stops = self.instance.size if kind.max_stops is None else min(kind.max_stops, self.instance.size)
        return pyvrp.VehicleType(
            num_available=vehicles.count,
            capacity=self._with_stops(model.capacity(kind), stops),
            initial_load=self._with_stops(model.amounts(kind.initial_load), 0),
            start_depot=start,
            end_depot=end,
            fixed_cost=model.fixed_cost(kind),
            tw_early=opens,
            tw_late=closes,
            start_late=leaves,
            shift_duration=regular,
            max_overtime=longest - regular,
            unit_overtime_cost=model.rate(kind.overtime_cost),
            max_distance=measure.limit,
            unit_distance_cost=measure.rate,
            unit_duration_cost=model.rate(kind.time_cost),
            profile=self._profile(vehicles, measure.name),
            reload_depots=self._reload_depots(vehicles),
            max_reloads=(kind.max_trips or self.instance.size) - 1,
        )

    def _add_depot(self, node: int, opens: int, closes: int) -> int:
        self._depots.append(pyvrp.Depot(node, opens, closes, int(self._work[node])))
        return len(self._depots) - 1

    def _reload_depots(self, vehicles: Vehicles) -> list[int]:
        """In the order of `vehicles.reloads`."""
        if vehicles.reloads_as_it_starts:
            return list(vehicles.reloads)
        return [
            self._add_depot(node, self._depots[depot].tw_early, self._depots[depot].tw_late)
            for node, (owner, depot) in self.legs.reloads.items()
            if owner is vehicles
        ]

    def _measure(self, vehicles: Vehicles) -> _Measure:
        model, kind, unlimited = self.model, vehicles.kind, np.iinfo(np.int64).max
        if kind.max_distance is None and kind.max_driving is None:
            further = kind.driving_cost or kind.service_cost or model.travel[kind.profile].costs is not None
            # At a rate of zero, only its time makes a leg too dear, and a forbidden leg takes no more of that.
            deters = kind.distance_cost or (kind.time_cost and self.legs.forbidden(vehicles) is None)
            if further or not deters:
                return _Measure("cost", 1, unlimited)
            return _Measure("length", model.rate(kind.distance_cost), unlimited)
        if kind.max_distance is None and not kind.distance_cost:
            return _Measure("driving", model.rate(kind.driving_cost), model.down(kind.max_driving))
        reach = None if kind.max_driving is None else kind.max_driving * kind.speed
        return _Measure(
            "length rounded up", model.rate(kind.distance_cost), model.down(kind.max_distance, reach)
        )

    def _profile(self, vehicles: Vehicles, measure: str) -> int:
        """Vehicles whose matrices are alike share them."""
        legs, kind = self.legs, vehicles.kind
        barred = [
            node
            for node, client in legs.clients.items()
            if not may_serve(self.instance, vehicles.index, client)
            # PyVRP is told that such a client is released as its window closes, which an open start could meet.
            or (vehicles.start is None and client.release > client.open_windows[-1][1])
        ]
        more_work = legs.work(vehicles) - self._work
        rates = (kind.distance_cost, kind.driving_cost, kind.service_cost) if measure == "cost" else None
        times = (more_work.tobytes(), legs.shared_setups(vehicles).tobytes())
        key = (kind.profile, kind.speed, measure, rates, times, tuple(barred))
        if key not in self._profiles:
            self._profiles[key] = len(self._profiles)
            if measure in ("cost", "driving"):
                distances = legs.costs(vehicles) if measure == "cost" else legs.driving(vehicles)
            else:
                distances = legs.lengths(vehicles, round_up=measure == "length rounded up")
            durations = legs.add_work(legs.driving(vehicles), vehicles, more_work)
            forbidden = legs.forbidden(vehicles)
            for table in (distances, durations):
                table[barred] = table[:, barred] = self.model.prohibitive
                np.fill_diagonal(table, 0)
            if (
                forbidden is not None
            ):  # not in time too: with release times, its local search may then never end
                distances[forbidden] = self.model.prohibitive
            self.prohibits |= bool(barred) or forbidden is not None
            self._distances.append(distances)
            self._durations.append(durations)
        return self._profiles[key]

    def is_feasible(self, plan: pyvrp.Solution) -> bool:
        """To PyVRP, a leg that is too long to drive is only dear."""
        return plan.is_feasible() and not (self.prohibits and any(map(self._trespasses, plan.routes())))

    def _trespasses(self, route: pyvrp.Route) -> bool:
        distances = self._distances[self.data.vehicle_type(route.vehicle_type()).profile]
        return any(distances[leg] == self.model.prohibitive for leg in pairwise(self._visited(route)))

    def tours(self, plan: pyvrp.Solution) -> list[Tour]:
        """The routes of one of its solutions."""
        return [
            self.legs.tour(self.model.fleet[route.vehicle_type()], self._visited(route)[1:-1])
            for route in plan.routes()
        ]

    def _visited(self, route: pyvrp.Route) -> list[int]:
        return [self._nodes[stop.type][stop.idx] for stop in route]

    def plan(self, tours: list[Tour]) -> pyvrp.Solution:
        """The inverse of `tours`."""
        choices: dict[int, list[Activity]] = {}
        for kind in (ActivityType.CLIENT, ActivityType.PICKUP, ActivityType.DELIVERY):
            for at, node in enumerate(self._nodes[kind]):
                choices.setdefault(node, []).append(Activity(kind, at))
        return pyvrp.Solution(self.data, [self._route(tour, choices) for tour in tours])

    def _route(self, tour: Tour, choices: dict[int, list[Activity]]) -> pyvrp.Route:
        """Of a client's windows it takes the first that a vehicle which leaves at once can reach."""
        at = self.model.fleet.index(tour.vehicles)
        kind, stops = self.data.vehicle_type(at), []
        durations, node, time = (
            self._durations[kind.profile],
            self._depots[kind.start_depot].location,
            kind.tw_early,
        )
        for number, (depot, trip) in enumerate(zip(tour.depots, tour.trips, strict=True)):
            if number:
                stops.append(
                    Activity(ActivityType.DEPOT, kind.reload_depots[tour.vehicles.reloads.index(depot)])
                )
                reload = self._depots[stops[-1].idx]
                time = max(time + self._work[node] + durations[node, reload.location], reload.tw_early)
                node = reload.location
            time = max(time, *(self.model.up(self.legs.clients[stop].release) for stop in trip))
            for stop in trip:
                time += self._work[node] + durations[node, stop]
                windows = self._windows(self.legs.clients[stop])
                chosen = next((n for n, (_, closes) in enumerate(windows) if time <= closes), -1)
                stops.append(choices[stop][chosen])
                node, time = stop, max(time, windows[chosen][0])
        return pyvrp.Route(self.data, stops, at)
