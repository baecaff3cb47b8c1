"""The vehicles as arrays.

A *kind* is a vehicle type, or one vehicle of a type that a lock names. A *vehicle* is a kind at one of its depots.
"""

import math
from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from routerace.instances.routing.loads import amounts, ceilings
from routerace.instances.routing.model import RoutingInstance, VehicleType
from routerace.solvers.routing.core.activities import NONE, Activities, firsts, mask, otherwise
from routerace.solvers.structs import Floats, Floats2, Ints, Struct


class Fleet(Struct, frozen=True):
    """All is by vehicle but for `count`, which is by kind. Fields that the model has too mean the same."""

    kind: Ints
    type: Ints
    home: Ints
    """The depot that a solution names."""
    depot: Ints
    """Where it starts, which like `end` may be nowhere."""
    end: Ints
    reloads: Ints
    """The depots at which vehicle v may reload run from `first_reload[v]` to `first_reload[v + 1]`."""
    first_reload: Ints
    profile: Ints
    capacity: Floats
    """In the first dimension."""
    capacities: Floats2
    initial_load: Floats2
    fixed_cost: Floats
    distance_cost: Floats
    time_cost: Floats
    driving_cost: Floats
    service_cost: Floats
    overtime_cost: Floats
    regular_duration: Floats
    pace: Floats
    """Time per unit of travel: one over the speed, in the best traffic of the first class."""
    max_duration: Floats
    max_distance: Floats
    max_driving: Floats
    max_stops: Floats
    opening: Floats
    """The earliest departure, by the shift and the depot; likewise `last_departure`, and `closing` for the return."""
    last_departure: Floats
    closing: Floats
    working_time: Floats
    """What the shift leaves for driving and service once the breaks are taken."""
    reload_time: Floats
    max_trips: Ints
    periods: Ints
    """A bit for each period in which it works."""
    count: Ints


class Kind(NamedTuple):
    type: int
    number: int
    """Within its type; NONE for all that no lock names."""
    vehicles: int


def kinds_of(instance: RoutingInstance) -> list[Kind]:
    """The types, in their order, and then the vehicles that locks name."""
    types, size = instance.vehicle_types, instance.size
    named = {(lock.vehicle_type, lock.vehicle) for lock in instance.locks}
    named = {(index, number) for index, number in named if number < otherwise(types[index].count, math.inf)}
    taken = Counter(index for index, _ in named)
    counts = [min(otherwise(kind.count, math.inf) - taken[index], size) for index, kind in enumerate(types)]
    return [Kind(index, NONE, count) for index, count in enumerate(counts)] + [
        Kind(index, number, 1) for index, number in sorted(named)
    ]


def profiles_of(instance: RoutingInstance) -> list[str | None]:
    """The names of those that are driven, in the order of their numbers."""
    return list(dict.fromkeys(kind.profile for kind in instance.vehicle_types))


def best_traffic(instance: RoutingInstance) -> Floats:
    """The highest speed of each class of leg."""
    return np.max(instance.traffic.speeds, axis=1) if instance.traffic else np.ones(1)


def build_fleet(activities: Activities) -> Fleet:
    instance = activities.instance
    kinds, profiles = kinds_of(instance), profiles_of(instance)
    pairs = [
        (index, depot)
        for index, kind in enumerate(kinds)
        for depot in instance.depots_of(instance.vehicle_types[kind.type])
    ]
    vehicles = [(instance.vehicle_types[kinds[index].type], depot) for index, depot in pairs]
    types = [kind for kind, _ in vehicles]

    def column(name: str) -> Any:
        return np.array([otherwise(getattr(kind, name), math.inf) for kind in types], np.float64)

    def end_of(kind: VehicleType, home: int) -> int:
        return activities.nowhere if kind.open_end else home if kind.end is None else activities.of(kind.end)

    starts = np.array([activities.nowhere if kind.open_start else home for kind, home in vehicles])
    ends = np.array([end_of(kind, home) for kind, home in vehicles])
    reloads = [
        [activities.of(name) for name in kind.reload_depots or ()] or [home] for kind, home in vehicles
    ]
    depots = activities.places[: activities.depots]
    opens = np.array([depot.earliest if depot else 0.0 for depot in depots])
    closes = np.array([otherwise(depot and depot.latest, math.inf) for depot in depots])
    opening = np.maximum(column("earliest_departure"), opens[starts])
    closing = np.minimum(column("latest_return"), closes[ends])
    capacities = np.array([ceilings(kind.capacity, instance.dimensions) for kind in types])
    pauses = [sum(each.duration for each in kind.breaks) for kind in types]
    plain = "fixed_cost distance_cost time_cost driving_cost service_cost overtime_cost regular_duration"
    plain += " max_duration max_distance max_driving max_stops reload_time"
    return Fleet(
        kind=np.array([index for index, _ in pairs]),
        type=np.array([kinds[index].type for index, _ in pairs]),
        home=np.array([home for _, home in pairs]),
        depot=starts,
        end=ends,
        reloads=np.concatenate(reloads),
        first_reload=firsts(reloads),
        profile=np.array([profiles.index(kind.profile) for kind in types]),
        capacity=capacities[:, 0],
        capacities=capacities,
        initial_load=np.array([amounts(kind.initial_load, instance.dimensions) for kind in types]),
        pace=1 / (column("speed") * best_traffic(instance)[0]),
        opening=opening,
        last_departure=np.minimum(column("latest_departure"), closes[starts]),
        closing=closing,
        working_time=np.minimum(column("max_duration"), closing - opening) - pauses,
        max_trips=np.minimum(column("max_trips"), max(instance.size, 1)),
        periods=np.array([mask(otherwise(kind.periods, range(instance.periods))) for kind in types]),
        count=np.array([kind.vehicles for kind in kinds]),
        **{name: column(name) for name in plain.split()},
    )
