"""Start times from who waits for whom, and the circles of waiting that leave none."""

from collections.abc import Sequence
from typing import NamedTuple

from routerace.instances.sync.model import SyncInstance


class Wait(NamedTuple):
    """Visit `later` starts at least `lag` after visit `earlier` does. Visits are given by position."""

    earlier: int
    later: int
    lag: float
    reason: str


def tolerance(value: float) -> float:
    """What sums of doubles may be off by, near `value`."""
    return 1e-6 + 1e-13 * abs(value)


def link_waits(instance: SyncInstance) -> list[Wait]:
    waits = []
    for link in instance.links:
        first, second = instance.index_of[str(link.first)], instance.index_of[str(link.second)]
        if link.min_lag is not None:
            waits.append(Wait(first, second, link.min_lag, "link"))
        if link.max_lag is not None:
            waits.append(Wait(second, first, -link.max_lag, "link"))
    return waits


def earliest_starts(floors: Sequence[float], waits: Sequence[Wait]) -> tuple[list[float], list[Wait]]:
    """The least starts at or above `floors` that honour all waits (Bellman-Ford), and an empty list.

    Where there are none, the list is a circle of waits whose lags add up to more than nothing.
    """
    starts = list(floors)
    cause: dict[int, Wait] = {}
    while True:
        moved = False
        for wait in waits:
            start = starts[wait.earlier] + wait.lag
            if start > starts[wait.later] + tolerance(start) / 10:
                starts[wait.later], cause[wait.later], moved = start, wait, True
        circle = _circle(cause)
        if circle or not moved:
            return starts, circle


def _circle(cause: dict[int, Wait]) -> list[Wait]:
    reached_from: dict[int, int] = {}
    for origin in cause:
        visit = origin
        while visit in cause and visit not in reached_from:
            reached_from[visit] = origin
            visit = cause[visit].earlier
        if reached_from.get(visit) == origin:
            circle = [cause[visit]]
            while circle[-1].earlier != visit:
                circle.append(cause[circle[-1].earlier])
            return circle
    return []


def word_circle(instance: SyncInstance, circle: list[Wait]) -> str:
    steps = [f"waits for {instance.visits[wait.earlier].id} ({wait.reason})" for wait in circle]
    return f"circular waiting: visit {instance.visits[circle[0].later].id} " + ", which ".join(steps)
