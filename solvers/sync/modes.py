"""The modes of a task and the eight sorting rules of Cavalcanti et al. (2019), §3 and §4.2."""

from collections import Counter
from collections.abc import Callable, Iterator
from itertools import islice, takewhile

import numpy as np
from numpy.typing import NDArray

from routerace.instances.sync.model import SyncInstance
from routerace.solvers.sync.problem import BACKWARD, FORWARD, Problem

MAX_MODES = 10_000

Mode = tuple[int, ...]
"""How many vehicles of each class serve a task."""


def team_modes(
    instance: SyncInstance, in_time: Callable[[], bool] = lambda: True
) -> dict[tuple[str, tuple[int, ...]], list[Mode]]:
    """By role and team: the modes that the fleet can staff, those with the fewest high classes first.

    No more than one beyond `MAX_MODES` are listed, and none once the time is up.
    """
    fleet: Counter[tuple[str, int]] = Counter()
    for kind in instance.vehicle_types:
        fleet[kind.role, kind.vehicle_class] += kind.count
    classes = 1 + max(level for _, level in fleet)
    modes = {}
    for role, team in dict.fromkeys((visit.role, visit.team) for visit in instance.visits):
        supply = [fleet[role, level] for level in range(classes)]
        staffed = all(sum(team[level:]) <= sum(supply[level:]) for level in range(len(team)))
        found = islice(
            takewhile(lambda _: in_time(), _modes(team, supply, ())), MAX_MODES + 1 if staffed else 0
        )
        modes[role, team] = sorted(
            found, key=lambda mode: (sum(c * n for c, n in enumerate(mode)), mode[::-1])
        )
    return modes


def _modes(team: tuple[int, ...], supply: list[int], upper: Mode) -> Iterator[Mode]:
    """All ways to go on from the counts chosen for the upper classes."""
    level, chosen = len(supply) - len(upper) - 1, sum(upper)
    if level < 0:
        yield upper
        return
    # Each lower class must still be able to make up what is needed from there upwards.
    least = max(sum(team[low:]) - sum(supply[low:level]) for low in range(min(level, len(team)) + 1)) - chosen
    for count in range(max(0, least), min(supply[level], sum(team) - chosen) + 1):
        yield from _modes(team, supply, (count, *upper))


def sorted_visits(problem: Problem, rule: int) -> NDArray[np.intp]:
    leader = problem.first_point[:-1]
    opens, closes = problem.floor[FORWARD, leader], -problem.floor[BACKWARD, leader]
    duration, size = problem.duration[leader], np.diff(problem.first_point)
    upper = np.add.reduceat((problem.level > 0).astype(int), leader)
    compatible = compatibility(problem) if rule >= 7 else size
    first, second = {
        1: (opens, closes),
        2: (-size, upper),
        3: (closes, -duration),
        4: (closes, upper),
        5: (closes, -size),
        6: (-size * duration, closes),
        7: (-compatible, closes - opens),
        8: (-compatible, -size),
    }[rule]
    return np.lexsort((second, first))


def compatibility(problem: Problem) -> NDArray[np.int64]:
    """For each visit, how many others the fastest vehicle could serve before or after it."""
    leader = problem.first_point[:-1]
    ends = problem.floor[FORWARD, leader] + problem.duration[leader]
    closes, role = -problem.floor[BACKWARD, leader], problem.first_vehicle[leader]
    entries, pace = problem.entry[leader], problem.pace.min()
    precedes = np.array(
        [
            (end + problem.distance[place, entries] * pace <= closes) & (role == own)
            for end, place, own in zip(ends, problem.exit[leader], role, strict=True)
        ]
    )
    np.fill_diagonal(precedes, False)
    return (precedes | precedes.T).sum(axis=1)
