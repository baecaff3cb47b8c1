"""The distances, loads and times along one route, worked out plainly. No solver uses this."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from routerace.instances.model import round_lengths
from routerace.instances.routing.model import EARTH_RADIUS_KM, Client, Place, RoutingInstance, VehicleType


def exceeds(value: float, limit: float | None) -> bool:
    """Whether a limit is broken by more than adding up floating-point numbers can explain."""
    return limit is not None and value > limit + 1e-6 + 1e-12 * limit


@dataclass(frozen=True)
class Schedule:
    """A route driven from the earliest departure that makes it as short as it can be."""

    stops: list[Place]
    """The depot, a trip's clients, the depot again, and so on."""
    legs: list[float]
    arrivals: list[float]
    starts: list[float]
    loads: list[float]
    """Of each trip."""
    cost: float

    @property
    def distance(self) -> float:
        return math.fsum(self.legs)

    @property
    def duration(self) -> float:
        return self.arrivals[-1] - self.starts[0]


def leg_lengths(instance: RoutingInstance, path: list[int]) -> list[float]:
    if instance.distances is not None:
        lengths = instance.distances[path[:-1], path[1:]]
    else:
        measure = math.dist if instance.metric == "euclidean" else _haversine
        points = [(instance.places[index].x, instance.places[index].y) for index in path]
        lengths = np.array([measure(a, b) for a, b in pairwise(points)])  # type: ignore[arg-type]
    return round_lengths(lengths, instance.rounding).tolist()


def _haversine(a: tuple[float, float], b: tuple[float, float]) -> float:
    longitude_a, latitude_a, longitude_b, latitude_b = map(math.radians, (*a, *b))
    across = math.cos(latitude_a) * math.cos(latitude_b) * math.sin((longitude_b - longitude_a) / 2) ** 2
    half_chord = math.sqrt(math.sin((latitude_b - latitude_a) / 2) ** 2 + across)
    return 2 * EARTH_RADIUS_KM * math.asin(min(1.0, half_chord))


def drive(instance: RoutingInstance, kind: VehicleType, depot: int, trips: list[list[int]]) -> Schedule:
    """Follow trips, given as positions in `instance.places`, none of them empty."""
    home, path, opens, services, loads = instance.depots[depot], [], [], [], []
    for trip in trips:
        clients: list[Client] = [instance.clients[index - len(instance.depots)] for index in trip]
        path += [depot, *trip]
        opens += [max(home.earliest, *(c.release for c in clients)), *(c.earliest for c in clients)]
        services += [0.0, *(client.service for client in clients)]
        loads.append(math.fsum(client.demand for client in clients))
    path.append(depot)
    opens.append(0.0)
    stops = [instance.places[index] for index in path]
    legs = leg_lengths(instance, path)
    travel = legs if instance.durations is None else instance.durations[path[:-1], path[1:]].tolist()
    busy = [service + time / kind.speed for service, time in zip(services, travel, strict=True)]

    arrivals, starts = _times(opens[0], opens, busy)
    if delay := _harmless_delay(stops, arrivals, starts):
        arrivals, starts = _times(opens[0] + delay, opens, busy)
    paid = arrivals[-1] - starts[0] - (0.0 if instance.paid_service else math.fsum(services))
    cost = kind.fixed_cost + kind.distance_cost * math.fsum(legs) + kind.time_cost * paid
    return Schedule(stops, legs, arrivals, starts, loads, cost)


def _times(departure: float, opens: list[float], busy: list[float]) -> tuple[list[float], list[float]]:
    arrivals, starts = [departure], [departure]
    for opening, time in zip(opens[1:], busy, strict=True):
        arrivals.append(starts[-1] + time)
        starts.append(max(arrivals[-1], opening))
    return arrivals, starts


def _harmless_delay(stops: list[Place], arrivals: list[float], starts: list[float]) -> float:
    """How much waiting a later departure removes without making any stop late or the return later."""
    waited, slack = 0.0, math.inf
    for stop, arrival, start in zip(stops, arrivals, starts, strict=True):
        waited += start - arrival
        if stop.latest is not None:
            slack = min(slack, waited + max(0.0, stop.latest - start))
    return min(slack, waited)
