"""Proofs that no route can serve a client, whatever else it serves or leaves out."""

import math
from collections.abc import Callable
from itertools import pairwise

from routerace.instances.routing.clock import exact_time
from routerace.instances.routing.driving.prompt import first_open
from routerace.instances.routing.driving.roads import exceeds
from routerace.instances.routing.explaining.reach import Reach
from routerace.instances.routing.loads import amounts, ceilings
from routerace.instances.routing.model import Client, RoutingInstance, Shipment, VehicleType


def may_serve(instance: RoutingInstance, number: int, client: Client) -> bool:
    """Whether a vehicle type is among those that a client allows, and has its skills."""
    is_allowed = client.vehicle_types is None or number in client.vehicle_types
    return is_allowed and all(skill in instance.vehicle_types[number].skills for skill in client.skills)


def service_of(client: Client, number: int) -> float:
    """The least work at a client. Its set-up may fall away."""
    return client.service_by_type.get(number, client.service)


class Prover:
    """Looks at one client at a time, with the other half of its shipment."""

    def __init__(self, instance: RoutingInstance) -> None:
        self.instance, self.reach = instance, Reach(instance)
        self.shipments = {half: s for s in instance.shipments for half in (s.pickup, s.delivery)}
        self._types = [number for number, kind in enumerate(instance.vehicle_types) if kind.count != 0]
        self._ceilings = [ceilings(kind.capacity, instance.dimensions) for kind in instance.vehicle_types]

    def request(self, client: Client) -> list[Client]:
        """The client, or both halves of its shipment."""
        shipment = self.shipments.get(client.id)
        return (
            [self.instance.client(name) for name in (shipment.pickup, shipment.delivery)]
            if shipment
            else [client]
        )

    def never(self, client: Client, types: list[int] | None = None) -> str | None:
        """Why none of these vehicle types, by default all, can serve it: words that follow its name."""
        instance, request = self.instance, self.request(client)
        types = self._types if types is None else types
        usable = [number for number in types if all(may_serve(instance, number, each) for each in request)]
        if not usable:
            return self._barred(client, types)
        if not (roomy := [number for number in usable if not self._overload(client, number)]):
            return self._too_heavy(client, usable)
        for resource in instance.resources:
            if exceeds(need := client.needs.get(resource.name, 0), resource.limit):
                return f"needs {need:g} of resource {resource.name}, of which there is {resource.limit:g}"
        kinds = [instance.vehicle_types[number] for number in roomy]
        if all(kind.periods is not None for kind in kinds):
            worked = {period for kind in kinds for period in kind.periods or ()}
            if not any(worked.issuperset(pattern) for pattern in instance.patterns_of(client)):
                return "has no pattern on whose periods a suitable vehicle works"
        for direct in (True, False):
            causes = []
            for number, kind in zip(roomy, kinds, strict=True):
                for depot in instance.depots_of(kind):
                    if (cause := _Errand(self, request, number, depot, direct).obstacle(client)) is None:
                        return None
                    causes.append(cause)
        return causes[0]

    def _barred(self, client: Client, types: list[int]) -> str:
        if any(may_serve(self.instance, number, client) for number in types):
            return "allows no vehicle that the other half of its shipment allows"
        if client.skills and any(client.vehicle_types is None or n in client.vehicle_types for n in types):
            return f"needs the skills {', '.join(client.skills)}, and no vehicle that it may use has them all"
        return "allows no vehicle of the fleet"

    def _overload(self, client: Client, number: int) -> tuple[str, float, int] | None:
        """A load of the client's that does not fit a vehicle type: what it is, its amount and its dimension."""
        kind, dimensions = self.instance.vehicle_types[number], self.instance.dimensions
        shipment = self.shipments.get(client.id)
        loads = (
            ("demand", client.demand),
            ("a pickup of", client.pickup),
            ("a shipment of", shipment and shipment.amount),
        )
        for what, load in loads:
            for at, amount in enumerate(amounts(load, dimensions)) if load else ():
                beside = amounts(kind.initial_load, dimensions)[at] if kind.max_trips == 1 else 0.0
                if exceeds(amount + beside, self._ceilings[number][at]):
                    return what, amount, at
        return None

    def _too_heavy(self, client: Client, usable: list[int]) -> str:
        overloads = {self._overload(client, number) for number in usable}
        if len(overloads) > 1 or (overload := overloads.pop()) is None:
            return "has a load that exceeds one capacity or another of each vehicle that it may use"
        what, amount, at = overload
        largest = max(self._ceilings[number][at] for number in usable)
        load = f"{what} {amount:g} {self.instance.dimensions[at]}".rstrip()
        if not exceeds(amount, largest):
            return f"has {load}, which fits beside the initial load of no vehicle that it may use"
        return f"has {load}, but the largest capacity it may use is {largest:g}"


class _Errand:
    """Bounds on any route of one vehicle type from one depot that serves a request."""

    def __init__(self, prover: Prover, request: list[Client], number: int, depot: int, direct: bool) -> None:
        instance = self.instance = prover.instance
        self.reach, self.request, self.number, self.depot, self.direct = (
            prover.reach,
            request,
            number,
            depot,
            direct,
        )
        kind = self.kind = instance.vehicle_types[number]
        self.end = depot if kind.end is None else instance.index[kind.end]
        self.shipment: Shipment | None = prover.shipments.get(request[0].id)
        self.path = [depot, *(instance.index[client.id] for client in request), self.end]

    def obstacle(self, client: Client) -> str | None:
        kind, request = self.kind, self.request
        if kind.max_stops is not None and len(request) > kind.max_stops:
            return f"takes more stops than the limit of {kind.max_stops}"
        if (
            kind.rest
            and kind.rest.counts == "work"
            and exceeds(work := service_of(client, self.number), kind.rest.after)
        ):
            return f"takes {work:g} to serve, but a rest is due after {kind.rest.after:g} of work"
        if self.reach.has_forbidden_legs(kind) and math.inf in self._legs(self.reach.time):
            return "is cut off by forbidden legs"
        if kind.max_distance is not None and exceeds(
            distance := sum(self._legs(self.reach.distance)), kind.max_distance
        ):
            return f"needs a distance of {distance:g} even alone, over the limit of {kind.max_distance:g}"
        return self._too_slow(client)

    def _legs(self, least: Callable[[VehicleType, int, int, bool], float]) -> list[float]:
        is_open = [self.kind.open_start, *(False for _ in self.request[1:]), self.kind.open_end]
        return [
            0.0 if is_free else least(self.kind, origin, destination, self.direct)
            for is_free, (origin, destination) in zip(is_open, pairwise(self.path), strict=True)
        ]

    def _too_slow(self, client: Client) -> str | None:
        kind, home = self.kind, self.instance.depots[self.depot]
        deadlines = [None if kind.open_end else self.instance.depots[self.end].latest, kind.latest_return]
        limits = [*deadlines, kind.max_duration, kind.max_driving, kind.latest_departure]
        is_timed = any(each.windows or each.latest is not None for each in self.request)
        if not (is_timed or kind.breaks or self.shipment or any(limit is not None for limit in limits)):
            return None
        legs, loading = self._legs(self.reach.time), 0.0 if kind.open_start else home.loading
        leaves = max(kind.earliest_departure, 0.0 if kind.open_start else home.earliest)
        release = max(each.release for each in self.request)
        if kind.max_trips == 1 and exceeds(leaves := max(leaves, release), kind.latest_departure):
            return f"cannot leave before {self._at(leaves)}, but the latest departure is {self._at(kind.latest_departure)}"
        now = max(leaves + loading + legs[0], release + self._from_nearest_depot(legs[0]))
        for each, leg in zip(self.request, legs[1:], strict=True):
            if exceeds(now, closes := each.open_windows[-1][1]):
                who = "" if each is client else f"shares a shipment with client {each.id}, which "
                return f"{who}cannot be reached before {self._at(now)}, and its time window closes at {self._at(closes)}"
            now = first_open(now, each.open_windows) + service_of(each, self.number) + leg
        for deadline in deadlines:
            if exceeds(now, deadline):
                return (
                    f"keeps a vehicle out until {self._at(now)}, but it must be back by {self._at(deadline)}"
                )
        work = loading + sum(service_of(each, self.number) for each in self.request)
        if exceeds(alone := sum(legs) + work + sum(each.duration for each in kind.breaks), kind.max_duration):
            return f"takes {alone:g} even alone, over the longest duration of {kind.max_duration:g}"
        if exceeds(driving := sum(legs), kind.max_driving):
            return f"needs {driving:g} of driving even alone, over the limit of {kind.max_driving:g}"
        return self._ride_too_long(legs[1]) or self._breaks_do_not_fit(leaves + loading, deadlines)

    def _at(self, time: float | None) -> str:
        return exact_time(self.instance, time and round(time, 3))

    def _from_nearest_depot(self, from_home: float) -> float:
        """Its trip may begin wherever the vehicle reloads."""
        others = () if self.kind.max_trips == 1 else self.kind.reload_depots or ()
        times = (
            self.reach.time(self.kind, self.instance.index[name], self.path[1], self.direct)
            for name in others
        )
        return min([from_home, *times])

    def _ride_too_long(self, travel: float) -> str | None:
        if self.shipment is None:
            return None
        pickup, delivery = self.request
        waits = delivery.open_windows[0][0] - pickup.open_windows[-1][1] - service_of(pickup, self.number)
        waits -= pickup.setup_by_type.get(self.number, pickup.setup)
        if exceeds(ride := max(travel, waits), self.shipment.max_ride):
            return f"is in a shipment that rides for at least {ride:g}, over its limit of {self.shipment.max_ride:g}"
        return None

    def _breaks_do_not_fit(self, now: float, deadlines: list[float | None]) -> str | None:
        for number, each in enumerate(self.kind.breaks):
            is_late = exceeds(now, each.open_windows[-1][1])
            now = first_open(now, each.open_windows) + each.duration
            if is_late or any(exceeds(now, deadline) for deadline in deadlines):
                return f"needs vehicle type {self.number}, whose break {each.name or number} does not fit its shift"
        return None
