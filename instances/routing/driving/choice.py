"""Choosing what a route leaves out: its times, its pauses and where it reloads."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

from routerace.instances.routing.driving.course import Course, Due, Network
from routerace.instances.routing.driving.faults import course_faults, time_faults
from routerace.instances.routing.driving.prompt import plain_schedule, promptly
from routerace.instances.routing.driving.roads import exceeds
from routerace.instances.routing.driving.shortest import shortest
from routerace.instances.routing.driving.timetable import Halt, Schedule, Times, play

MOST_RELOAD_CHOICES = 1024
"""Up to so many combinations of depots are all tried."""


class Given(NamedTuple):
    """What a route states of its schedule."""

    departure: float | None = None
    starts: Sequence[float] | None = None
    pauses: Sequence[Halt] | None = None


NOTHING = Given()


class Attempt(NamedTuple):
    """A schedule that is quick to find."""

    schedule: Schedule
    is_final: bool
    """Whether it is known that none is better or, if it is infeasible, that none is feasible."""
    least_duration: float


def keeps_time(schedule: Schedule) -> bool:
    return not any(time_faults(schedule))


def attempt(course: Course, given: Given = NOTHING) -> Attempt:
    """The shortest schedule, leaving aside whatever the labels cannot weigh."""
    has_pauses = bool(course.breaks or course.rest or given.pauses)
    if (
        given.departure is not None
        and given.starts is not None
        and (given.pauses is not None or not has_pauses)
    ):
        schedule = play(course, Times([given.departure, *given.starts], given.pauses or ()))
        return Attempt(schedule, True, schedule.duration)
    if given == NOTHING and not (has_pauses or course.several or course.paces):
        schedule = plain_schedule(course)
        if not course.soft and not course.rides:
            return Attempt(schedule, True, schedule.duration)
        is_hopeless = any(name != "a longest ride" for name, _ in time_faults(schedule))
        return Attempt(schedule, is_hopeless or _is_best(schedule, schedule.duration), schedule.duration)
    relaxed = bound = _narrowed(course, given)
    if course.paces:
        relaxed = replace(bound, breaks=(), rest=None)
    elif bound.breaks or not bound.may_add_rests:
        relaxed = replace(bound, rest=None)
    if (found := shortest(relaxed)) is None:
        return Attempt(_played(course, given, promptly(bound, bound.opens[0])), True, math.inf)
    schedule = _played(course, given, promptly(bound, found.departure, found.break_legs, found.early_rests))
    is_hopeless = exceeds(found.duration, course.max_duration)
    is_hopeless = is_hopeless or exceeds(course.least_driving, course.kind.max_driving)
    return Attempt(schedule, is_hopeless or _is_best(schedule, found.duration), found.duration)


def _is_best(schedule: Schedule, least_duration: float) -> bool:
    course = schedule.course
    balanced = any(balance.measure == "duration" for balance in course.instance.balance)
    if (balanced or course.instance.objective == "longest") and exceeds(schedule.duration, least_duration):
        return False
    return not exceeds(schedule.cost, course.least_cost(least_duration)) and keeps_time(schedule)


def _narrowed(course: Course, given: Given) -> Course:
    """The course with windows that allow just the times that are given."""
    fixed = dict(enumerate(given.starts or (), 1))
    if given.departure is not None:
        fixed[0] = given.departure
    if fixed:
        course = replace(
            course,
            opens=[fixed.get(stop, time) for stop, time in enumerate(course.opens)],
            closes=[fixed.get(stop, time) for stop, time in enumerate(course.closes)],
            several={stop: windows for stop, windows in course.several.items() if stop not in fixed},
        )
    if given.pauses is not None:
        breaks = [Due(_length(course, p), ((p.start, p.start),), (p.after,), p.index) for p in given.pauses]
        course = replace(course, breaks=breaks, may_add_rests=False)
    return course


def _length(course: Course, pause: Halt) -> float:
    rule = course.rest if pause.index is None else course.kind.breaks[pause.index]
    assert rule is not None
    return rule.duration


def _played(course: Course, given: Given, times: Times) -> Schedule:
    departure = times.starts[0] if given.departure is None else given.departure
    starts = times.starts[1:] if given.starts is None else given.starts
    return play(course, Times([departure, *starts], times.pauses if given.pauses is None else given.pauses))


def choose(course: Course, given: Given = NOTHING, shortest_first: bool = False) -> Schedule:
    """The cheapest feasible schedule that agrees with what is given; if there is none, one that shows why."""
    schedule, is_final, _ = attempt(course, given)
    if is_final:
        return schedule
    from routerace.instances.routing.driving.cheapest import cheapest  # SciPy's optimisers are slow to import

    bound = _narrowed(course, given)
    times, is_proven = cheapest(bound, shortest_first)
    candidates = [schedule] if times is None else [_played(course, given, times), schedule]
    if times is not None and given == NOTHING and not keeps_time(candidates[0]):
        is_proven = False  # the program's rounding errors have outgrown the checker's tolerance
    for departure in () if is_proven else _departures(bound.opens[0], schedule.departure):
        candidates.append(_played(course, given, promptly(bound, departure)))
    best = min(candidates, key=lambda each: (not keeps_time(each), *_rank(each, shortest_first)))
    best.is_proven = is_proven
    return best


def _departures(earliest: float, latest: float) -> list[float]:
    """Some to try where the best is not known."""
    return sorted({earliest + (latest - earliest) * step / 16 for step in range(17)})


def _rank(schedule: Schedule, shortest_first: bool) -> tuple[float, float]:
    cost, duration = round(schedule.cost, 7), round(schedule.duration, 7)
    return (duration, cost) if shortest_first else (cost, duration)


@dataclass
class Itinerary:
    """A route whose clients are settled, and whose schedule is to be chosen."""

    network: Network
    vehicle_type: int
    depots: list[list[int]]
    """For each trip, the depots from which it may leave."""
    trips: list[list[int]]
    given: Given = NOTHING

    def schedule(self, shortest_first: bool = False, longest: float | None = None) -> Schedule:
        """The best over all depots. `longest` replaces the vehicle type's limit on duration."""
        choices = math.prod(map(len, self.depots))
        if choices == 1:
            return choose(
                self._course([each[0] for each in self.depots], longest), self.given, shortest_first
            )
        if choices <= MOST_RELOAD_CHOICES:
            return self._best(list(product(*self.depots)), shortest_first, longest)[1]
        depots: Sequence[int] = [each[0] for each in self.depots]
        for trip in [*range(1, len(self.trips))] * 2:
            changed = [(*depots[:trip], depot, *depots[trip + 1 :]) for depot in self.depots[trip]]
            depots, schedule = self._best(changed, shortest_first, longest)
        schedule.is_proven = False
        return schedule

    def _course(self, depots: Sequence[int], longest: float | None) -> Course:
        course = self.network.course(self.vehicle_type, depots, self.trips)
        if longest is not None:
            course.max_duration = longest
        return course

    def _best(
        self, choices: Sequence[Sequence[int]], shortest_first: bool, longest: float | None
    ) -> tuple[Sequence[int], Schedule]:
        courses = [(depots, self._course(depots, longest)) for depots in choices]
        tried: list[tuple[tuple[int, float, float], Sequence[int], Schedule]] = []
        cost, is_proven = math.inf, True
        for depots, course in sorted(courses, key=lambda each: each[1].least_cost()):
            if not shortest_first and exceeds(course.least_cost(), cost):
                break
            faults = len(list(course_faults(course)))
            if faults:
                schedule = attempt(course, self.given).schedule
            else:
                schedule = choose(course, self.given, shortest_first)
            faults += len(list(time_faults(schedule)))
            tried.append(((faults, *_rank(schedule, shortest_first)), depots, schedule))
            cost = cost if faults else min(cost, schedule.cost)
            is_proven = is_proven and schedule.is_proven
        _, depots, schedule = min(tried, key=lambda each: each[0])
        schedule.is_proven = is_proven
        return depots, schedule
