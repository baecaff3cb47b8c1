"""The cheapest schedule of a course with any mix of features, as a mixed-integer program.

It is needed where waiting on purpose can pay (soft windows, ride limits, driving time under traffic), and
where breaks, rest and traffic meet. With one window a stop and no pauses or traffic it is a linear program.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

from routerace.instances.routing.driving.course import Course, Due
from routerace.instances.routing.driving.linear import ALWAYS, Program, Sum, total
from routerace.instances.routing.driving.roads import Pace, exceeds
from routerace.instances.routing.driving.timetable import Halt, Times
from routerace.instances.routing.places import Window

MOST_FLAGS = 600
"""A program with more choices than these is not tried."""
_AHEAD = 1e5
"""By how much the first goal outweighs the second."""


def cheapest(course: Course, shortest_first: bool = False) -> tuple[Times | None, bool]:
    """The times of least cost and then duration, or the reverse, and whether that is proven.

    If there are none and that is proven, the course cannot be driven.
    """
    spans, rests = _spans(course), _most_rests(course)
    if any(exceeds(low, high) for low, high in spans):
        return None, True
    if rests * (len(course.breaks) + 1) * len(course.travel) > MOST_FLAGS:
        return None, False
    model = _Model(course, spans, rests)
    if len(model.program.flags) > MOST_FLAGS:
        return None, False
    cost, duration = model.cost(), model.starts[-1] - model.starts[0]
    goal = duration * _AHEAD + cost if shortest_first else cost * _AHEAD + duration
    soon = total([*model.starts, *(pause.start for pause in model.pauses)])
    values, is_proven = model.program.minimise(goal, soon * (0.01 / len(soon.terms)))
    if values is None:
        return None, is_proven
    pauses = [
        Halt(leg, start := round(pause.start.value(values), 10), start + pause.due.duration, pause.due.number)
        for pause in model.pauses
        for leg in pause.driving
        if (pause.driving[leg] + pause.waiting[leg]).value(values) > 0.5
    ]
    return Times([round(start.value(values), 10) for start in model.starts[:-1]], pauses), is_proven


def _most_driving(course: Course) -> float:
    return math.fsum(time / min(course.pace(leg).speeds) for leg, time in enumerate(course.travel))


def _most_rests(course: Course) -> int:
    """With more, two stretches in a row would fit into one."""
    if course.rest is None or not course.may_add_rests:
        return 0
    tiring = _most_driving(course) + math.fsum(map(course.tiring, range(len(course.travel))))
    return 2 * max(0, math.ceil((tiring - 1e-6) / course.rest.after) - 1)


def _spans(course: Course) -> list[Window]:
    """Bounds on the start of each stop."""
    paused = sum(due.duration for due in course.breaks)
    paused += _most_rests(course) * course.rest.duration if course.rest else 0.0
    horizon = course.last_change + math.fsum(course.work) + _most_driving(course) + paused
    lows, highs = [course.opens[0]], [min(course.closes[-1], horizon)]
    for leg, travel in enumerate(course.travel):
        lows.append(max(course.opens[leg + 1], course.pace(leg).arrival(lows[-1] + course.work[leg], travel)))
    for leg, travel in reversed(list(enumerate(course.travel))):
        highs.append(
            min(course.closes[leg], course.pace(leg).departure(highs[-1], travel) - course.work[leg])
        )
    return list(zip(lows, reversed(highs), strict=True))


@dataclass
class _Pause:
    due: Due
    start: Sum
    taken: Sum
    driving: dict[int, Sum]
    """By leg, the flag that it interrupts the driving, as `waiting` is that it comes after the arrival."""
    waiting: dict[int, Sum]
    at_start: Callable[[Callable[[float], float]], Sum] | None = None
    """Under traffic, gives the value of a piecewise linear function of its start."""


class _Model:
    def __init__(self, course: Course, spans: list[Window], rests: int) -> None:
        self.course, self.spans = course, spans
        program = self.program = Program()
        self.starts = [program.number(low, high) for low, high in spans]
        self.ends = [start + work for start, work in zip(self.starts, course.work, strict=True)]
        for stop, windows in course.several.items():
            self._within(self.starts[stop], windows)
        self.pauses = list(self._pauses(rests))
        self.drives = [self._leg(leg) for leg in range(len(course.travel))]
        for pause, following in pairwise(self.pauses):
            program.at_most(pause.start + pause.taken * pause.due.duration, following.start)
        for pause, following in pairwise(each for each in self.pauses if each.taken is ALWAYS):
            program.at_most(_leg_of(pause), _leg_of(following))
        if course.rest:
            self._limit_stretches()
        for pickup, delivery, limit in course.rides:
            program.at_most(self.starts[delivery] - self.ends[pickup], limit)
        if course.max_duration is not None:
            program.at_most(self.starts[-1] - self.starts[0], course.max_duration)
        if course.paces and course.kind.max_driving is not None:
            program.at_most(total(self.drives), course.kind.max_driving)

    def cost(self) -> Sum:
        """What depends on the times, in units of the least rate."""
        kind, duration = self.course.kind, self.starts[-1] - self.starts[0]
        parts = [(kind.time_cost, duration), (kind.driving_cost, total(self.drives))]
        if kind.regular_duration is not None:
            parts.append((kind.overtime_cost, self.program.positive_part(duration - kind.regular_duration)))
        for stop, client in self.course.soft.items():
            start = self.starts[stop]
            parts.append((client.early_cost, self.program.positive_part(Sum(client.soft_earliest) - start)))
            if client.soft_latest is not None:
                parts.append((client.late_cost, self.program.positive_part(start - client.soft_latest)))
        rates = [rate for rate, _ in parts if rate] or [1.0]
        unit = max(min(rates), max(rates) * 1e-6)
        return total(amount * (rate / unit) for rate, amount in parts)

    def _within(self, time: Sum, windows: tuple[Window, ...]) -> None:
        low, high = self.program.span(time)
        near = [(max(a, low), min(b, high)) for a, b in windows if not (exceeds(a, high) or exceeds(low, b))]
        flags = list(zip(self.program.one_of(len(near)), near, strict=True))
        self.program.at_most(total(flag * (opens - low) for flag, (opens, _) in flags), time - low)
        self.program.at_most(time - low, total(flag * max(0.0, closes - low) for flag, (_, closes) in flags))

    def _pauses(self, rests: int) -> Iterator[_Pause]:
        """The breaks in their order, with room for rests before, between and after them."""
        course, earliest = self.course, self.spans[0][0]
        for due in (*course.breaks, None):
            latest = min(self.spans[-1][1], math.inf if due is None else due.windows[-1][1])
            before = ALWAYS
            for _ in range(rests):
                assert course.rest is not None
                self.program.at_most(taken := self.program.flag(), before)
                rest = Due(course.rest.duration, (), range(len(course.travel)), None)
                yield self._pause(rest, before := taken, earliest, latest)
            if due is not None:
                earliest = max(earliest, due.windows[0][0])
                pause = self._pause(due, ALWAYS, earliest, latest)
                self._within(pause.start, due.windows)
                yield pause

    def _pause(self, due: Due, taken: Sum, earliest: float, latest: float) -> _Pause:
        legs = []
        for leg in sorted(due.legs):
            begins = max(earliest, self.spans[leg][0] + self.course.work[leg])
            if not exceeds(begins, latest) and not exceeds(begins + due.duration, self.spans[leg + 1][1]):
                legs.append(leg)
        flags = self.program.one_of(2 * len(legs), taken)
        driving, waiting = (dict(zip(legs, flags[half::2], strict=True)) for half in (0, 1))
        return _Pause(due, self.program.number(earliest, latest), taken, driving, waiting)

    def _leg(self, leg: int) -> Sum:
        """Tie a leg and its pauses to the stops at its ends. Gives its driving time."""
        program, travel = self.program, self.course.travel[leg]
        leaves, following = self.ends[leg], self.starts[leg + 1]
        pauses = [pause for pause in self.pauses if leg in pause.driving]
        interrupted = total(pause.driving[leg] * pause.due.duration for pause in pauses)
        if self.course.paces and travel:
            arrival = self._arrival_in_traffic(leg, pauses)
            driving = program.number(*(travel / pick(self.course.paces[leg].speeds) for pick in (max, min)))
            program.equal(driving, arrival - leaves - interrupted)
        else:
            arrival, driving = leaves + interrupted + travel, Sum(travel)
        program.at_most(
            arrival + total(pause.waiting[leg] * pause.due.duration for pause in pauses), following
        )
        for pause in pauses:
            end, on_leg = pause.start + pause.due.duration, pause.driving[leg] + pause.waiting[leg]
            program.at_most(leaves, pause.start, on_leg)
            program.at_most(end, following, on_leg)
            program.at_most(end, arrival, pause.driving[leg])
            program.at_most(arrival, pause.start, pause.waiting[leg])
        return driving

    def _arrival_in_traffic(self, leg: int, pauses: list[_Pause]) -> Sum:
        """What could be covered from leaving to arriving is the leg, and what its pauses forgo."""
        program, pace, travel = self.program, self.course.pace(leg), self.course.travel[leg]
        earliest = self.spans[leg][0] + self.course.work[leg]
        arrival = program.number(pace.arrival(earliest, travel), self.spans[leg + 1][1])
        since = partial(pace.covered, earliest)
        covered = program.piecewise(arrival, pace.changes)(since)
        covered -= program.piecewise(self.ends[leg], pace.changes)(since)
        for pause in pauses:
            flag, duration = pause.driving[leg], pause.due.duration
            forgone = program.number(0.0, duration * max(pace.speeds))
            program.at_most(forgone, flag * (duration * max(pace.speeds)))
            program.at_most(flag * (duration * min(pace.speeds)), forgone)
            program.equal(forgone, self._forgone(pause, pace), flag)
            covered -= forgone
        program.equal(covered, travel)
        return arrival

    def _forgone(self, pause: _Pause, pace: Pace) -> Sum:
        duration = pause.due.duration
        if pause.at_start is None:
            kinks = [time - shift for time in pace.changes for shift in (0.0, duration)]
            pause.at_start = self.program.piecewise(pause.start, kinks)
        return pause.at_start(lambda time: pace.covered(time, time + duration))

    def _limit_stretches(self) -> None:
        """Mark how much has been done at each rest, and keep the marks near enough to each other."""
        program, course, rest = self.program, self.course, self.course.rest
        assert rest is not None
        on_leaving, done = [], Sum()
        for leg, driving in enumerate(self.drives):
            on_leaving.append(done + course.tiring(leg))
            done = on_leaving[-1] + driving
        previous = Sum()
        for number, pause in enumerate(self.pauses):
            if pause.due.duration < rest.duration:
                continue
            mark = program.number(0.0, program.span(done)[1])
            for leg in pause.driving:
                earlier = [each for each in self.pauses[:number] if leg in each.driving]
                paused = total(each.driving[leg] * each.due.duration for each in earlier)
                driven = pause.start - self.ends[leg] - paused
                program.equal(mark, on_leaving[leg] + driven, pause.driving[leg])
                program.equal(mark, on_leaving[leg] + self.drives[leg], pause.waiting[leg])
            program.at_most(mark - previous, pause.taken * rest.after)
            previous = mark
        program.at_most(done - previous, rest.after)


def _leg_of(pause: _Pause) -> Sum:
    return total((pause.driving[leg] + pause.waiting[leg]) * leg for leg in pause.driving)
