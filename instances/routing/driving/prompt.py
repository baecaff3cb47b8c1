"""Schedules in which, once the vehicle has left, everything happens as early as it can."""

import math
from collections.abc import Collection, Sequence

from routerace.instances.routing.driving.course import Course, Due
from routerace.instances.routing.driving.roads import exceeds
from routerace.instances.routing.driving.timetable import Halt, Progress, Schedule, Times
from routerace.instances.routing.places import Window

MOST_RESTS = 1000
"""No more than these are put into one route."""


def plain_schedule(course: Course) -> Schedule:
    """For one window a stop, with no pauses or traffic: the earliest of the shortest schedules."""
    busy = [work + travel for work, travel in zip(course.work, course.travel, strict=False)]
    arrivals, starts = _times(course.opens[0], course.opens, busy)
    if arrivals != starts and (delay := _harmless_delay(course.closes, arrivals, starts)):
        arrivals, starts = _times(course.opens[0] + delay, course.opens, busy)
    return Schedule(course, arrivals, starts, course.travel)


def _times(now: float, opens: list[float], busy: list[float]) -> tuple[list[float], list[float]]:
    arrivals, starts = [now], [now]
    for opening, time in zip(opens[1:], busy, strict=True):
        now += time
        arrivals.append(now)
        if now < opening:
            now = opening
        starts.append(now)
    return arrivals, starts


def _harmless_delay(closes: list[float], arrivals: list[float], starts: list[float]) -> float:
    """How much waiting a later departure removes without making any stop late or the return later."""
    waited, slack = 0.0, math.inf
    for closing, arrival, start in zip(closes, arrivals, starts, strict=True):
        waited += start - arrival
        if (room := waited + (closing - start if closing > start else 0.0)) < slack:
            slack = room
    return min(slack, waited)


def first_open(time: float, windows: tuple[Window, ...]) -> float:
    """The first moment from `time` on that lies in a window; if all have closed, `time`."""
    return next((max(time, opens) for opens, closes in windows if not exceeds(time, closes)), time)


def promptly(
    course: Course, departure: float, legs: Sequence[int] | None = None, early_rests: Collection[int] = ()
) -> Times:
    """Take each break on its entry in `legs`, or else when it can wait no longer.

    A rest is taken when it falls due, and at the end of each leg in `early_rests`.
    """
    driver, starts = _Driver(course), [departure]
    for leg, travel in enumerate(course.travel):
        driver.tired += course.tiring(leg)
        progress = Progress(course.pace(leg), starts[-1] + course.work[leg], travel)
        while driver.taken < len(course.breaks):
            due = course.breaks[driver.taken]
            if not (legs[driver.taken] == leg if legs else _is_last_chance(course, due, leg, progress)):
                break
            driver.take_break(leg, progress, due)
        while driver.rest_if_due(leg, progress, math.inf):
            pass
        if leg in early_rests or driver.is_too_tired_for(progress.driving_ahead + course.tiring(leg + 1)):
            driver.rest(leg, progress, max(progress.now, progress.arrival))
        driver.tired += progress.driving_ahead
        starts.append(first_open(max(progress.now, progress.arrival), course.windows(leg + 1)))
    return Times(starts[:-1], driver.pauses)


def _is_last_chance(course: Course, due: Due, leg: int, progress: Progress) -> bool:
    if leg + 1 == len(course.travel):
        return True
    done = first_open(max(progress.now, progress.arrival), course.windows(leg + 1)) + course.work[leg + 1]
    return leg in due.legs and (leg == max(due.legs) or exceeds(done, due.windows[-1][1]))


class _Driver:
    """The pauses that have been taken, and how much has been done since the last rest."""

    def __init__(self, course: Course) -> None:
        self.rule = course.rest if course.may_add_rests else None
        self.pauses: list[Halt] = []
        self.taken, self.tired = 0, 0.0

    def is_too_tired_for(self, more: float) -> bool:
        if self.rule is None or len(self.pauses) >= MOST_RESTS:
            return False
        return exceeds(self.tired + more, self.rule.after)

    def rest_if_due(self, leg: int, progress: Progress, before: float) -> bool:
        """Rest if the limit is reached on the road, and before a time."""
        driving = min(progress.driving_ahead, before - progress.now)
        if self.rule is None or not self.is_too_tired_for(driving):
            return False
        self.rest(leg, progress, progress.now + max(0.0, self.rule.after - self.tired))
        return True

    def rest(self, leg: int, progress: Progress, start: float) -> None:
        assert self.rule is not None
        self._pause(leg, progress, start, self.rule.duration, None)

    def take_break(self, leg: int, progress: Progress, due: Due) -> None:
        while self.rest_if_due(leg, progress, first_open(progress.now, due.windows)):
            pass
        self._pause(leg, progress, first_open(progress.now, due.windows), due.duration, due.number)
        self.taken += 1

    def _pause(self, leg: int, progress: Progress, start: float, duration: float, index: int | None) -> None:
        driven = progress.driven
        progress.pause(start, start + duration)
        self.tired += progress.driven - driven
        if self.rule and duration >= self.rule.duration:
            self.tired = 0.0
        self.pauses.append(Halt(leg, start, start + duration, index))
