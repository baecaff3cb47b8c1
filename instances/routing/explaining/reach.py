"""Lower bounds on the travel between two places."""

from collections import defaultdict
from typing import Literal

import numpy as np

from routerace.instances.model import round_lengths
from routerace.instances.routing.driving.roads import leg_lengths
from routerace.instances.routing.model import Profile, RoutingInstance, VehicleType

_MOST_PLACES = 1500
"""Above this, shortest paths between coordinates are bounded instead of searched."""


class Reach:
    """A detour can beat the direct leg where lengths are rounded, come from a matrix, or legs are forbidden.

    So a proof must hold by the shortest path, and `direct` legs serve only to rule one out quickly.
    """

    def __init__(self, instance: RoutingInstance) -> None:
        self.instance = instance
        self._graphs: dict[tuple[str | None, str], _Graph] = {}
        self._top_speed = max(map(max, instance.traffic.speeds)) if instance.traffic else 1.0

    def time(self, kind: VehicleType, origin: int, destination: int, direct: bool) -> float:
        return self._graph(kind, "time").least(origin, destination, direct) / (kind.speed * self._top_speed)

    def distance(self, kind: VehicleType, origin: int, destination: int, direct: bool) -> float:
        return self._graph(kind, "distance").least(origin, destination, direct)

    def has_forbidden_legs(self, kind: VehicleType) -> bool:
        return bool(self._graph(kind, "time").profile.forbidden_legs)

    def _graph(self, kind: VehicleType, measure: Literal["time", "distance"]) -> "_Graph":
        if (kind.profile, measure) not in self._graphs:
            profile = self.instance.profile_of(kind)
            times = profile.durations if measure == "time" else None
            self._graphs[kind.profile, measure] = _Graph(self.instance, profile, times)
        return self._graphs[kind.profile, measure]


class _Graph:
    """The legs of a profile: their `times` if there are any, and else their lengths."""

    def __init__(self, instance: RoutingInstance, profile: Profile, times: np.ndarray | None) -> None:
        self.instance, self.profile, self.times = instance, profile, times
        self.matrix = profile.distances if times is None else times
        self.rows = np.array(instance.rows)
        self.paths: dict[tuple[int, bool], np.ndarray] = {}
        self.stars: dict[tuple[int, bool], np.ndarray] = {}
        self.barred: dict[tuple[int, bool], set[int]] = defaultdict(set)
        for origin, destination in profile.forbidden_legs:
            self.barred[instance.index[origin], True].add(instance.index[destination])
            self.barred[instance.index[destination], False].add(instance.index[origin])

    def least(self, origin: int, destination: int, direct: bool) -> float:
        if direct and destination in self.barred.get((origin, True), ()):
            return np.inf
        if direct and self.times is not None:
            return self.times[self.rows[origin], self.rows[destination]]
        if direct:
            return leg_lengths(self.instance, [origin, destination], self.profile)[0]
        outward = destination >= len(self.instance.depots)  # so that paths to a depot are searched once
        root, other = (origin, destination) if outward else (destination, origin)
        if (root, outward) not in self.paths:
            self.paths[root, outward] = self._dijkstra(root, outward)
        return self.paths[root, outward][other]

    def _star(self, centre: int, outward: bool) -> np.ndarray:
        """The legs from one place to all, or from all to it."""
        if self.matrix is not None:
            legs = (self.matrix if outward else self.matrix.T)[self.rows[centre], self.rows]
            return legs if self.times is not None else round_lengths(legs, self.instance.rounding)
        if (centre, outward) not in self.stars:
            path = [index for other in range(len(self.rows)) for index in (centre, other)] + [centre]
            lengths = leg_lengths(self.instance, path, self.profile)
            self.stars[centre, outward] = np.array(lengths[0 if outward else 1 :: 2])
        return self.stars[centre, outward].copy()

    def _dijkstra(self, root: int, outward: bool) -> np.ndarray:
        count = len(self.rows)
        if self.matrix is None:
            # Rounding takes less than this off a leg, so it bounds what a detour over every place gains.
            gain = {"none": 0.0, "milli": 0.001, "dimacs": 0.1}.get(self.instance.rounding, 1.0)
            if (gain == 0 and not self.barred) or count > _MOST_PLACES:
                return np.maximum(0.0, self._star(root, outward) - gain * count)
        best, unsettled = np.full(count, np.inf), np.ones(count, bool)
        best[root] = 0.0
        for _ in range(count):
            nearest = int(np.argmin(np.where(unsettled, best, np.inf)))
            unsettled[nearest] = False
            legs = self._star(nearest, outward)
            legs[list(self.barred.get((nearest, outward), ()))] = np.inf
            best = np.minimum(best, best[nearest] + legs)
        return best
