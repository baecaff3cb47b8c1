"""The length, time and cost of legs."""

import math
from bisect import bisect_right
from dataclasses import dataclass

import numpy as np

from routerace.instances.model import round_lengths
from routerace.instances.routing.model import EARTH_RADIUS_KM, Profile, RoutingInstance


def exceeds(value: float, limit: float | None) -> bool:
    """Whether a limit is broken by more than adding up floating-point numbers can explain."""
    return limit is not None and value > limit + 1e-6 + 1e-12 * limit


def entries(instance: RoutingInstance, matrix: np.ndarray, path: list[int]) -> np.ndarray:
    """What a matrix holds for each leg of a path of positions in `instance.places`."""
    rows = path if instance.depots[0].location is None else [instance.rows[index] for index in path]
    return matrix[rows[:-1], rows[1:]]


def leg_lengths(instance: RoutingInstance, path: list[int], profile: Profile | None = None) -> list[float]:
    """The rounded length of each leg, by a profile or else by the instance's own distances."""
    distances = (profile or instance).distances
    if distances is not None:
        lengths = entries(instance, distances, path)
    else:
        measure = math.dist if instance.metric == "euclidean" else _haversine
        points = [(place.x, place.y) for place in map(instance.places.__getitem__, path)]
        lengths = np.array(list(map(measure, points, points[1:])))  # type: ignore[arg-type]
    return round_lengths(lengths, instance.rounding).tolist()


def _haversine(a: tuple[float, float], b: tuple[float, float]) -> float:
    longitude_a, latitude_a, longitude_b, latitude_b = map(math.radians, (*a, *b))
    across = math.cos(latitude_a) * math.cos(latitude_b) * math.sin((longitude_b - longitude_a) / 2) ** 2
    half_chord = math.sqrt(math.sin((latitude_b - latitude_a) / 2) ** 2 + across)
    return 2 * EARTH_RADIUS_KM * math.asin(min(1.0, half_chord))


@dataclass(frozen=True)
class Pace:
    """The speeds on one class of legs. A leg's `travel` is the time that it would take at speed 1."""

    changes: tuple[float, ...]
    speeds: tuple[float, ...]
    """Before the first change, and after each."""

    def arrival(self, time: float, travel: float) -> float:
        """When a vehicle that leaves at `time` has covered `travel`."""
        zone = bisect_right(self.changes, time)
        while zone < len(self.changes) and (room := (self.changes[zone] - time) * self.speeds[zone]) < travel:
            time, travel, zone = self.changes[zone], travel - room, zone + 1
        return time + travel / self.speeds[zone]

    def departure(self, time: float, travel: float) -> float:
        """When a vehicle must leave to have covered `travel` at `time`."""
        zone = bisect_right(self.changes, time)
        while zone > 0 and (room := (time - self.changes[zone - 1]) * self.speeds[zone]) < travel:
            time, travel, zone = self.changes[zone - 1], travel - room, zone - 1
        return time - travel / self.speeds[zone]

    def covered(self, start: float, end: float) -> float:
        """How much travel is done by driving from `start` to `end`."""
        zone, travel = bisect_right(self.changes, start), 0.0
        while zone < len(self.changes) and self.changes[zone] < end:
            travel += (self.changes[zone] - start) * self.speeds[zone]
            start, zone = self.changes[zone], zone + 1
        return travel + (end - start) * self.speeds[zone]


STEADY = Pace((), (1.0,))
"""Without traffic."""
