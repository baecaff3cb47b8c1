"""A route laid out stop by stop, with all that does not depend on when it is driven."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from routerace.instances.model import Id
from routerace.instances.routing.driving.cargo import Cargo
from routerace.instances.routing.driving.roads import STEADY, Pace, entries, exceeds, leg_lengths
from routerace.instances.routing.loads import ceilings
from routerace.instances.routing.model import Client, Place, Profile, Rest, RoutingInstance, VehicleType
from routerace.instances.routing.places import Window


class Due(NamedTuple):
    """A pause that a route must take."""

    duration: float
    windows: tuple[Window, ...]
    legs: Collection[int]
    """After which stops it may be taken."""
    number: int | None
    """Which of the vehicle type's breaks it is; None for a rest."""


class Ride(NamedTuple):
    """A limit on the time from the end of the work at one stop to the beginning of that at another."""

    pickup: int
    delivery: int
    limit: float


@dataclass
class Course:
    """Stop 0 is the departure and the last stop the return, also where those are open. Leg k follows stop k."""

    instance: RoutingInstance
    kind: VehicleType
    path: list[int]
    """The stops, as positions in `instance.places`."""
    stops: list[Place]
    cargo: Cargo
    legs: list[float]
    travel: list[float]
    """The time that each leg takes without traffic."""
    max_duration: float | None
    rest: Rest | None
    leg_costs: float = 0.0
    paces: list[Pace] | None = None
    """For each leg, where there is traffic."""
    forbidden: Sequence[tuple[Id, Id]] = ()
    """Those of its legs that are."""
    opens: list[float] = field(default_factory=list)
    closes: list[float] = field(default_factory=list)
    several: dict[int, tuple[Window, ...]] = field(default_factory=dict)
    """The windows of the stops that are not open throughout from `opens` to `closes`."""
    work: list[float] = field(default_factory=list)
    """Loading, or set-up and service."""
    setups: dict[int, float] = field(default_factory=dict)
    soft: dict[int, Client] = field(default_factory=dict)
    """The stops that have a soft window."""
    rides: Sequence[Ride] = ()
    breaks: Sequence[Due] = ()
    may_add_rests: bool = True

    def windows(self, stop: int) -> tuple[Window, ...]:
        return self.several.get(stop) or ((self.opens[stop], self.closes[stop]),)

    def pace(self, leg: int) -> Pace:
        return self.paces[leg] if self.paces else STEADY

    def tiring(self, stop: int) -> float:
        """How much of the work at a stop counts towards a rest."""
        return self.work[stop] if self.rest and self.rest.counts == "work" else 0.0

    @property
    def least_driving(self) -> float:
        """At the top speed of every leg."""
        return math.fsum(time / max(self.pace(leg).speeds) for leg, time in enumerate(self.travel))

    @property
    def last_change(self) -> float:
        """The time after which nothing opens or speeds up, so that leaving still later gains nothing."""
        windows = [*self.several.values(), *(due.windows for due in self.breaks)]
        soft = [client.soft_earliest for client in self.soft.values()]
        zones = self.paces[0].changes[-1:] if self.paces else ()
        return max(*self.opens, *(each[-1][0] for each in windows), *soft, *zones)

    def costs(self, driving: float, duration: float) -> dict[str, float]:
        """The parts of its cost, but for those of soft windows."""
        kind, work = self.kind, math.fsum(self.work)
        overtime = 0.0 if kind.regular_duration is None else max(0.0, duration - kind.regular_duration)
        return {
            "fixed": kind.fixed_cost,
            "distance": kind.distance_cost * math.fsum(self.legs),
            "legs": self.leg_costs,
            "driving": kind.driving_cost * driving,
            "service": kind.service_cost * work,
            "time": kind.time_cost * (duration - (0.0 if self.instance.paid_service else work)),
            "overtime": kind.overtime_cost * overtime,
        }

    def least_cost(self, duration: float = 0.0) -> float:
        """A lower bound on the cost of any schedule that lasts at least so long."""
        driving = self.least_driving
        busy = driving + math.fsum(self.work) + sum(due.duration for due in self.breaks)
        return sum(self.costs(driving, max(duration, busy)).values())


class Network:
    """Lays out the routes of an instance, and keeps what it looks up for one of them for the next."""

    def __init__(self, instance: RoutingInstance) -> None:
        self.instance = instance
        self.shipments = {half: s for s in instance.shipments for half in (s.pickup, s.delivery)}
        traffic = instance.traffic
        self._paces = [Pace(traffic.starts[1:], speeds) for speeds in traffic.speeds] if traffic else []
        self._profiles: dict[str | None, tuple[Profile, frozenset[tuple[Id, Id]]]] = {}

    def reload_depots(self, kind: VehicleType, depot: int) -> list[int]:
        """Where a route from this depot may reload."""
        if kind.reload_depots is None:
            return [depot]
        return [self.instance.index[name] for name in dict.fromkeys(kind.reload_depots)]

    def course(
        self,
        vehicle_type: int,
        depots: Sequence[int],
        trips: list[list[int]],
        kind: VehicleType | None = None,
    ) -> Course:
        """Each trip leaves from its entry in `depots`. `kind` stands in for the instance's own vehicle type."""
        instance = self.instance
        kind = kind or instance.vehicle_types[vehicle_type]
        path = [index for depot, trip in zip(depots, trips, strict=True) for index in (depot, *trip)]
        path.append(depots[0] if kind.end is None else instance.index[kind.end])
        places, first, everyone = instance.places, len(instance.depots), instance.clients
        clients = [[everyone[index - first] for index in trip] for trip in trips]
        cargo = Cargo(instance, clients, kind.initial_load, self.shipments)
        stops = [places[index] for index in path]
        course = Course(instance, kind, path, stops, cargo, [], [], kind.max_duration, kind.rest)
        self.add_legs(course)
        _add_windows_and_work(course, depots)
        _add_particulars(course, vehicle_type)
        if self.shipments:
            course.rides = self._rides(course)
        if kind.breaks:
            course.breaks = _breaks(course)
        return course

    def add_legs(self, course: Course) -> None:
        """Fill in the length, time and cost of each leg of its path."""
        instance, kind, path = self.instance, course.kind, course.path
        if kind.profile not in self._profiles:
            profile = instance.profile_of(kind)
            self._profiles[kind.profile] = profile, frozenset(profile.forbidden_legs)
        profile, forbidden = self._profiles[kind.profile]
        driven = path[kind.open_start : len(path) - kind.open_end]
        before, after = [0.0] if kind.open_start else [], [0.0] if kind.open_end else []
        lengths = leg_lengths(instance, driven, profile)
        times = (
            lengths if profile.durations is None else entries(instance, profile.durations, driven).tolist()
        )
        course.legs = before + lengths + after
        course.travel = before + (times if kind.speed == 1 else [time / kind.speed for time in times]) + after
        if profile.costs is not None:
            course.leg_costs = math.fsum(entries(instance, profile.costs, driven))
        if forbidden:
            course.forbidden = [
                leg for leg in pairwise(instance.places[i].id for i in driven) if leg in forbidden
            ]
        if traffic := instance.traffic:
            classes = (
                [0] * len(course.legs)
                if traffic.classes is None
                else entries(instance, traffic.classes, path)
            )
            course.paces = [self._paces[int(number)] for number in classes]

    def _rides(self, course: Course) -> list[Ride]:
        rides, fetched = [], {}
        for stop, place in enumerate(course.stops):
            if (shipment := self.shipments.get(place.id)) and shipment.max_ride is not None:
                if shipment.pickup == place.id:
                    fetched[place.id] = stop
                elif shipment.pickup in fetched:
                    rides.append(Ride(fetched[shipment.pickup], stop, shipment.max_ride))
        return rides


def _or_never(time: float | None) -> float:
    return math.inf if time is None else time


def _add_windows_and_work(course: Course, depots: Sequence[int]) -> None:
    kind, opens, work = course.kind, course.opens, course.work
    for number, (index, trip) in enumerate(zip(depots, course.cargo.trips, strict=True)):
        depot, release = course.instance.depots[index], max([client.release for client in trip])
        if number == 0 and kind.open_start:
            opens.append(release)
            work.append(0.0)
        else:
            opens.append(max(depot.earliest, release))
            work.append(depot.loading + (kind.reload_time if number else 0.0))
        opens += [client.earliest for client in trip]
        work += [client.service for client in trip]
    opens[0] = max(opens[0], kind.earliest_departure)
    opens.append(0.0)
    work.append(0.0)
    closes = course.closes = [math.inf if stop.latest is None else stop.latest for stop in course.stops]
    closes[0] = min(math.inf if kind.open_start else closes[0], _or_never(kind.latest_departure))
    closes[-1] = min(math.inf if kind.open_end else closes[-1], _or_never(kind.latest_return))


def _add_particulars(course: Course, vehicle_type: int) -> None:
    """Several windows, soft windows, set-up, and times that depend on the vehicle type."""
    instance, path, stop = course.instance, course.path, 0
    for trip in course.cargo.trips:
        for client in trip:
            stop += 1
            if client.windows:
                windows = client.open_windows
                course.opens[stop], course.closes[stop] = windows[0][0], windows[-1][1]
                if len(windows) > 1:
                    course.several[stop] = windows
            if client.early_cost or client.late_cost:
                course.soft[stop] = client
            if client.service_by_type:
                course.work[stop] = client.service_by_type.get(vehicle_type, client.service)
            if client.setup or client.setup_by_type:
                from_nowhere = stop == 1 and course.kind.open_start
                if from_nowhere or instance.site(path[stop - 1]) != instance.site(path[stop]):
                    course.setups[stop] = client.setup_by_type.get(vehicle_type, client.setup)
                    course.work[stop] += course.setups[stop]
        stop += 1


def _breaks(course: Course) -> list[Due]:
    breaks = []
    for number, each in enumerate(course.kind.breaks):
        legs: Collection[int] = range(len(course.legs))
        if each.max_load is not None:
            most = ceilings(each.max_load, course.instance.dimensions)
            legs = {leg for leg, load in enumerate(course.cargo.aboard) if not any(map(exceeds, load, most))}
        breaks.append(Due(each.duration, each.open_windows, legs, number))
    return breaks
