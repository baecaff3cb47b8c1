"""An instance as VROOM's JSON and matrices."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from routerace.instances.routing import features
from routerace.instances.routing.model import RoutingInstance, VehicleType
from routerace.solvers.contract import UnsupportedError
from routerace.solvers.routing.peers.fleet import Vehicles, fleet_of, may_serve, tightest
from routerace.solvers.routing.peers.scales import NOISE
from routerace.solvers.routing.peers.travel import first_at_site
from routerace.solvers.routing.peers.vroom_units import Units, limit, speed_factor

TOP_PRIORITY = 100


def _enough(instance: RoutingInstance, vehicles: Vehicles) -> Vehicles:
    """Idle vehicles slow VROOM down. Where only capacity binds, twice what the load needs are always enough."""
    capacity = vehicles.kind.capacity
    if not capacity or features.unsupported(instance, features.named("basics", "capacity", "matrix")):
        return vehicles
    needed = math.ceil(sum(client.demand for client in instance.clients) / capacity)
    return replace(vehicles, count=min(vehicles.count, 2 * needed + 2))


class Formulation:
    """A task's id is its position in `instance.places`, and a vehicle's its position in `vehicles`.

    Each set of vehicle types that a client allows is a skill. Beside optional clients, the others get the top priority.
    """

    def __init__(self, instance: RoutingInstance) -> None:
        self.instance, fleet = instance, [_enough(instance, each) for each in fleet_of(instance)]
        self.units = Units(instance, legs=instance.size + 2 * sum(each.count for each in fleet))
        sites = first_at_site(instance) if self.has_one_row_a_site(instance) else range(len(instance.places))
        self._firsts, self._rows = np.unique(sites, return_inverse=True)
        self._lasts = np.array(list({site: place for place, site in enumerate(sites)}.values()))
        self._nowhere = any(each.start is None and each.end is None for each in fleet)
        """Whether there is a last location that no leg is needed to reach, since VROOM needs one end of a route."""
        self.matrices: dict[str, dict[str, NDArray[np.uint32]]] = {}
        self._profiles: dict[tuple[Any, ...], str] = {}
        self._skills: dict[tuple[int, ...], int] = {}
        self._has_optional = any(map(instance.is_optional, instance.clients))
        halves = [(instance.index[each.pickup], instance.index[each.delivery]) for each in instance.shipments]
        jobs = sorted(set(range(len(instance.depots), len(instance.places))).difference(*halves))
        self.problem: dict[str, Any] = {
            "jobs": [self._job(place) for place in jobs],
            "shipments": [
                self._shipment(*pair, s.amount) for pair, s in zip(halves, instance.shipments, strict=True)
            ],
            "vehicles": [],
        }
        self.vehicles: list[Vehicles] = []
        for each in filter(self._can_work, fleet):
            fields = self._vehicle(each)
            self.problem["vehicles"] += [fields | {"id": len(self.vehicles) + n} for n in range(each.count)]
            self.vehicles += [each] * each.count
        if not self.vehicles:
            raise UnsupportedError(
                "it needs a vehicle whose shift has room for its breaks and its initial load"
            )

    @staticmethod
    def has_one_row_a_site(instance: RoutingInstance) -> bool:
        """Whether the legs of all places at one site are the same, so that these can share a location."""
        profiles = map(instance.profile_of, instance.vehicle_types)
        computed = all(table is None for p in profiles for table in (p.distances, p.durations, p.costs))
        return computed or instance.places[0].location is not None

    def _task(self, place: int) -> dict[str, Any]:
        client, up = self.instance.clients[place - len(self.instance.depots)], self.units.up
        return {
            "id": place,
            "location_index": int(self._rows[place]),
            "setup": up(client.setup),
            "service": up(client.service),
            "setup_per_type": {str(kind): up(time) for kind, time in client.setup_by_type.items()},
            "service_per_type": {str(kind): up(time) for kind, time in client.service_by_type.items()},
            "time_windows": self.units.windows(client.open_windows),
        }

    def _request(self, *places: int) -> dict[str, Any]:
        instance = self.instance
        clients = [instance.clients[place - len(instance.depots)] for place in places]
        allowed = tuple(
            index
            for index, kind in enumerate(instance.vehicle_types)
            if all(may_serve(self.instance, index, client) for client in clients)
        )
        skills = []
        if len(allowed) < len(instance.vehicle_types):
            skills.append(self._skills.setdefault(allowed, len(self._skills)))
        urgent = self._has_optional and not instance.is_optional(clients[0])
        return {"skills": skills, "priority": TOP_PRIORITY if urgent else clients[0].priority}

    def _job(self, place: int) -> dict[str, Any]:
        client, amounts = self.instance.clients[place - len(self.instance.depots)], self.units.amounts
        loads = {"delivery": amounts(client.demand), "pickup": amounts(client.pickup)}
        return self._task(place) | self._request(place) | loads

    def _shipment(self, pickup: int, delivery: int, amount: Any) -> dict[str, Any]:
        halves = {"pickup": self._task(pickup), "delivery": self._task(delivery)}
        return halves | self._request(pickup, delivery) | {"amount": self.units.amounts(amount)}

    def _loading(self, vehicles: Vehicles) -> float:
        return 0.0 if vehicles.start is None else self.instance.depots[vehicles.start].loading

    def _shift(self, vehicles: Vehicles) -> list[int]:
        """It begins after the loading. Waiting is free, so a route may as well leave at once."""
        earliest, longest = vehicles.earliest_departure, tightest(vehicles.kind.max_duration)
        latest = min(vehicles.latest_return, earliest + longest)
        return [self.units.up(earliest + self._loading(vehicles)), self.units.down(latest)]

    def _can_work(self, vehicles: Vehicles) -> bool:
        """VROOM refuses the whole problem for one vehicle that cannot."""
        units, kind = self.units, vehicles.kind
        time, closes = self._shift(vehicles)
        for pause in kind.breaks:
            reached = [opens for opens, latest in units.windows(pause.open_windows) if time <= latest]
            if not reached:
                return False
            time = max(time, reached[0]) + units.up(pause.duration)
        limits = (kind.capacity, *(pause.max_load for pause in kind.breaks))
        return time <= closes and all(min(units.room(most, kind)) >= 0 for most in limits)

    def _vehicle(self, vehicles: Vehicles) -> dict[str, Any]:
        units, kind = self.units, vehicles.kind
        fields = {
            "type": str(vehicles.index),
            "profile": self._profile(kind),
            "speed_factor": speed_factor(kind),
            "capacity": units.room(kind.capacity, kind),
            "skills": [skill for allowed, skill in self._skills.items() if vehicles.index in allowed],
            "time_window": self._shift(vehicles),
            "breaks": [self._break(kind, number) for number in range(len(kind.breaks))],
            "costs": self._costs(vehicles),
        }
        for key, place in (("start_index", vehicles.start), ("end_index", vehicles.end)):
            if place is not None:
                fields[key] = int(self._rows[place])
        if vehicles.start is None and vehicles.end is None:
            fields["end_index"] = len(self._firsts)
        limits = {
            "max_tasks": (kind.max_stops, 1),
            "max_travel_time": (kind.max_driving, units.time),
            "max_distance": (kind.max_distance, units.length),
        }
        return fields | {key: limit(most, scale) for key, (most, scale) in limits.items() if most is not None}

    def _break(self, kind: VehicleType, number: int) -> dict[str, Any]:
        units, pause = self.units, kind.breaks[number]
        fields = {
            "id": number,
            "service": units.up(pause.duration),
            "time_windows": units.windows(pause.open_windows),
        }
        return fields if pause.max_load is None else fields | {"max_load": units.room(pause.max_load, kind)}

    def _costs(self, vehicles: Vehicles) -> dict[str, int]:
        units, kind = self.units, vehicles.kind
        loading = self._loading(vehicles) * units.work_cost(kind)
        costs = units.rates(kind, units.money) | {
            "fixed": (kind.fixed_cost + loading + units.dominant) * units.money
        }
        if self._has_cost_matrix(kind):
            del costs["per_hour"], costs["per_km"]
        return {key: round(cost) for key, cost in costs.items()}

    def _has_cost_matrix(self, kind: VehicleType) -> bool:
        return not self.units.by_rates or self.units.travel[kind.profile].costs is not None

    def _profile(self, kind: VehicleType) -> str:
        """Vehicle types whose matrices are alike share them."""
        units, speed = self.units, kind.speed / speed_factor(kind)
        rates = (kind.distance_cost, (kind.driving_cost + kind.time_cost) / kind.speed)
        key = (kind.profile, speed, rates if self._has_cost_matrix(kind) else None)
        if key not in self._profiles:
            travel = units.travel[kind.profile]
            tables = {
                "durations": np.ceil(travel.durations * (units.time / speed) - NOISE),
                "distances": np.ceil(travel.lengths * units.length - NOISE),
            }
            if self._has_cost_matrix(kind):
                tables["costs"] = np.round(units.leg_costs(kind) * units.money)
            self._profiles[key] = name = str(len(self._profiles))
            self.matrices[name] = {what: self._by_sites(table) for what, table in tables.items()}
        return self._profiles[key]

    def _by_sites(self, table: NDArray[np.float64]) -> NDArray[np.uint32]:
        """From the first place of a site to the last of another, so that the diagonal has the legs within a site."""
        return np.pad(table[np.ix_(self._firsts, self._lasts)], (0, int(self._nowhere))).astype(np.uint32)
