"""The ten removal operators of Hojabri et al. (2018), §3.3; six are Pisinger and Ropke's (2007).

Each yields visits in the order in which it would remove them, and is cut off when there are enough.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.cluster.hierarchy import cut_tree, linkage

from routerace.solvers.sync.circuits import DEPOT, Routes
from routerace.solvers.sync.problem import Problem

ELITE_SIZE = 100


@dataclass
class History:
    arc_scores: dict[tuple[int, int], float] = field(default_factory=dict)
    """The objective of the best plan that used each arc."""
    elite: list[tuple[float, NDArray[np.int64]]] = field(default_factory=list)
    """The best plans: their objective, and a vehicle of each visit."""

    def record(self, routes: Routes, objective: float, vehicle_of: NDArray[np.int64]) -> None:
        for arc in (pair for route in routes if route for pair in pairwise([DEPOT, *route, DEPOT])):
            self.arc_scores[arc] = min(objective, self.arc_scores.get(arc, objective))
        if all(objective != known for known, _ in self.elite):
            self.elite = sorted([*self.elite, (objective, vehicle_of)], key=lambda entry: entry[0])[
                :ELITE_SIZE
            ]


@dataclass
class Scene:
    """What an operator looks at. `removed` grows as it yields."""

    problem: Problem
    routes: Routes
    starts: NDArray[np.float64]
    """By visit."""
    links: Sequence[tuple[int, int]]
    history: History
    random: np.random.Generator
    determinism: float
    removed: list[int] = field(default_factory=list)

    def remaining(self) -> list[int]:
        return sorted({visit for route in self.routes for visit in route}.difference(self.removed))

    def any_of(self, visits: Sequence[int]) -> int:
        return visits[int(self.random.integers(len(visits)))]

    def one_of_least(self, visits: Sequence[int], keys: Sequence[float] | NDArray[np.float64]) -> int:
        """The visit at ⌊r^D × length⌋ when they are sorted by key."""
        place = int(self.random.random() ** self.determinism * len(visits))
        return visits[int(np.argsort(keys, kind="stable")[min(place, len(visits) - 1)])]

    def distances(self, visit: int, others: Sequence[int]) -> NDArray[np.float64]:
        problem = self.problem
        return problem.distance[
            problem.exit[problem.first_point[visit]], problem.entry[problem.first_point[others]]
        ]

    def near(self, visit: int, others: Sequence[int]) -> int:
        return self.one_of_least(others, self.distances(visit, others))

    def route_with(self, visit: int) -> list[int]:
        """What is left of a route of the visit."""
        route = self.routes[self.any_of([k for k, route in enumerate(self.routes) if visit in route])]
        return [other for other in route if other not in self.removed]

    def special(self) -> dict[int, list[int]]:
        """The second visits of links with their first ones, and the visits of teams."""
        found: dict[int, list[int]] = {int(visit): [] for visit in self.problem.visit[self.problem.share < 1]}
        for first, second in self.links:
            found.setdefault(second, []).append(first)
        return found


Operator = Callable[[Scene], Iterator[int]]


def remove(operator: Operator, scene: Scene, count: int) -> list[int]:
    """Up to `count` routed visits."""
    routed = set(scene.remaining())
    count, visits = min(count, len(routed)), operator(scene)
    while len(scene.removed) < count:
        visit = next(visits)
        if visit in routed and visit not in scene.removed:
            scene.removed.append(visit)
    return scene.removed


def _outwards(route: list[int], visit: int) -> list[int]:
    """A route from one visit outwards, so that a removal that is cut off takes a stretch of it."""
    return [route[k] for k in np.argsort(np.abs(np.arange(len(route)) - route.index(visit)), kind="stable")]


def route(scene: Scene) -> Iterator[int]:
    first = list(scene.routes[scene.any_of([k for k, visits in enumerate(scene.routes) if visits])])
    yield from _outwards(first, scene.any_of(first))
    while True:
        visit = scene.near(scene.any_of(scene.removed), scene.remaining())
        yield from _outwards(scene.route_with(visit), visit)


def node_pair(scene: Scene) -> Iterator[int]:
    scores = dict.fromkeys(scene.random.permutation(scene.remaining()).tolist(), -np.inf)
    known = scene.history.arc_scores
    for visits in scene.routes:
        for before, visit, after in zip([DEPOT, *visits], visits, [*visits[1:], DEPOT], strict=False):
            scores[visit] = max(
                scores[visit], known.get((before, visit), np.inf) + known.get((visit, after), np.inf)
            )
    yield from sorted(scores, key=lambda visit: -scores[visit])


def random(scene: Scene) -> Iterator[int]:
    yield from scene.random.permutation(scene.remaining()).tolist()


def synchro_vertex(scene: Scene) -> Iterator[int]:
    special = scene.special()
    for visit in scene.random.permutation(list(special)).tolist():
        yield from (visit, *special[visit])
    yield from random(scene)


def synchro_route(scene: Scene) -> Iterator[int]:
    special = scene.special()
    for vehicle in scene.random.permutation(len(scene.routes)):
        if special.keys() & scene.routes[vehicle]:
            for visit in scene.routes[vehicle]:
                yield from (visit, *special.get(visit, ()))
    yield from random(scene)


def worst(scene: Scene) -> Iterator[int]:
    problem = scene.problem
    while True:
        savings = dict.fromkeys(scene.remaining(), 0.0)
        for vehicle, whole in enumerate(scene.routes):
            visits, start = [visit for visit in whole if visit in savings], problem.points + vehicle
            nodes = np.array([start, *problem.first_point[visits], start + problem.vehicles])
            exits, entries = problem.exit[nodes], problem.entry[nodes]
            legs = np.nan_to_num(problem.distance[exits[:-1], entries[1:]], posinf=0.0)
            detours = legs[:-1] + legs[1:] - problem.distance[exits[:-2], entries[2:]]
            for visit, detour in zip(visits, detours, strict=True):
                savings[visit] += problem.guide[vehicle] * detour + problem.preference[visit, vehicle]
        visits = list(savings)
        leaders = problem.first_point[visits]
        late = problem.late_rate[leaders] * np.maximum(0.0, scene.starts[visits] - problem.due[leaders])
        yield scene.one_of_least(visits, -late - list(savings.values()))


def _related(scene: Scene, apart: Callable[[int, list[int]], NDArray[np.float64]]) -> Iterator[int]:
    yield scene.any_of(scene.remaining())
    while True:
        others = scene.remaining()
        yield scene.one_of_least(others, apart(scene.any_of(scene.removed), others))


def related_distance(scene: Scene) -> Iterator[int]:
    return _related(scene, scene.distances)


def related_time(scene: Scene) -> Iterator[int]:
    return _related(scene, lambda visit, others: np.abs(scene.starts[others] - scene.starts[visit]))


def route_pair(scene: Scene) -> Iterator[int]:
    vehicles = np.array([labels for _, labels in scene.history.elite], int).reshape(-1, len(scene.starts))
    return _related(
        scene, lambda visit, others: -1.0 * (vehicles[:, others] == vehicles[:, [visit]]).sum(axis=0)
    )


def cluster(scene: Scene) -> Iterator[int]:
    visit = scene.any_of(scene.remaining())
    while True:
        whole = part = scene.route_with(visit)
        if len(whole) > 1:  # single linkage into two cuts the longest edge of the spanning tree
            apart = np.nan_to_num([scene.distances(one, whole) for one in whole], posinf=1e15)
            sides = cut_tree(linkage(apart[np.triu_indices(len(whole), 1)], "single"), 2)[:, 0]
            side = scene.random.choice(np.unique(sides))
            part = [member for member, own in zip(whole, sides, strict=True) if own == side]
        yield from part
        remaining = scene.remaining()
        visit = scene.near(
            scene.any_of(part), [other for other in remaining if other not in whole] or remaining
        )


OPERATORS: dict[str, Operator] = {
    operator.__name__: operator
    for operator in (
        route,
        node_pair,
        synchro_vertex,
        synchro_route,
        random,
        worst,
        related_distance,
        related_time,
        cluster,
        route_pair,
    )
}
