"""The shortest schedule of a course that has several windows, and one of breaks, rest and traffic.

Waiting never makes such a route shorter, so all that is to be chosen is its departure and the legs of its
pauses. Labels carry every choice from stop to stop, for all departures at once, and drop the dominated ones.
"""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from routerace.instances.routing.driving.course import Course
from routerace.instances.routing.driving.roads import Pace, exceeds


class Shortest(NamedTuple):
    duration: float
    departure: float
    break_legs: tuple[int, ...]
    early_rests: tuple[int, ...]
    """The legs at whose end a rest is taken that is not yet due."""


class _Label(NamedTuple):
    """Leaving from `first` to `last`, work at a stop begins from `soonest` to `latest`, linearly."""

    first: float
    last: float
    soonest: float
    latest: float
    tired: float = 0.0
    break_legs: tuple[int, ...] = ()
    early_rests: tuple[int, ...] = ()

    def departure(self, time: float) -> float:
        """The last one with which it is there by a time, which is not before `soonest`."""
        if time >= self.latest:
            return self.last
        return self.first + (time - self.soonest) * ((self.last - self.first) / (self.latest - self.soonest))

    def dominates(self, other: "_Label") -> bool:
        """Given that its `soonest` is no later."""
        return (
            self.tired <= other.tired
            and len(self.break_legs) >= len(other.break_legs)
            and self.departure(other.latest) >= other.last - 1e-9
            and self.departure(other.soonest) >= other.first - 1e-9
        )


class _Way(NamedTuple):
    """A way to cross a leg: leaving at t, by `deadline`, the vehicle is ready at max(t + `takes`, `ready`)."""

    takes: float
    ready: float
    deadline: float
    tired: float
    break_legs: tuple[int, ...]
    early_rests: tuple[int, ...]


def shortest(course: Course) -> Shortest | None:
    """The earliest of the shortest ways to keep all windows and take all pauses, if there is one."""
    first = course.opens[0]
    if exceeds(first, course.closes[0]) or (course.rest and exceeds(course.tiring(0), course.rest.after)):
        return None
    last = max(first, min(course.closes[0], course.last_change))
    labels = [_Label(first, last, first, last, course.tiring(0))]
    for leg in range(len(course.travel)):
        labels = _undominated([each for label in labels for each in _extended(course, leg, label)])
    ends = [
        Shortest(back - departure, departure, label.break_legs, label.early_rests)
        for label in labels
        if len(label.break_legs) == len(course.breaks)
        for departure, back in ((label.first, label.soonest), (label.last, label.latest))
    ]
    return min(ends, key=lambda end: (round(end.duration, 8), end.departure), default=None)


def _extended(course: Course, leg: int, label: _Label) -> Iterator[_Label]:
    work, travel = course.work[leg], course.travel[leg]
    label = _Label(label.first, label.last, label.soonest + work, label.latest + work, *label[4:])
    if course.paces:
        pieces, ways = _through_traffic(label, course.paces[leg], travel), _with_breaks(course, leg, label, 0)
    elif course.rest:
        pieces, ways = [label], _with_rests(course, leg, label)
    else:
        pieces, ways = [label], _with_breaks(course, leg, label, travel)
    for way in ways:
        for opens, closes in course.windows(leg + 1):
            ready = max(opens, way.ready)
            for piece in () if exceeds(ready, closes) else pieces:
                if exceeds(piece.soonest, way.deadline) or exceeds(piece.soonest + way.takes, closes):
                    continue
                latest = max(piece.soonest, min(piece.latest, way.deadline, closes - way.takes))
                soonest = min(latest, max(piece.soonest, ready - way.takes))
                times = max(ready, soonest + way.takes), max(ready, latest + way.takes)
                departures = piece.departure(soonest), piece.departure(latest)
                yield _Label(*departures, *times, way.tired, way.break_legs, way.early_rests)


def _through_traffic(label: _Label, pace: Pace, travel: float) -> list[_Label]:
    """Split a label where a departure or an arrival meets a change of speed, and drive each piece."""
    arrives = pace.arrival(label.soonest, travel), pace.arrival(label.latest, travel)
    kinks = {pace.departure(time, travel) for time in pace.changes if arrives[0] < time < arrives[1]}
    inside = sorted(time for time in kinks.union(pace.changes) if label.soonest < time < label.latest)
    points = [(label.departure(time), pace.arrival(time, travel)) for time in inside]
    points = [(label.first, arrives[0]), *points, (label.last, arrives[1])]
    return [_Label(first, last, soonest, latest) for (first, soonest), (last, latest) in pairwise(points)]


def _with_breaks(course: Course, leg: int, label: _Label, travel: float) -> list[_Way]:
    """With none of the breaks that are still due, with the next, with the next two, and so on."""
    ways: list[_Way] = []
    taken, paused, options = label.break_legs, 0.0, [(0.0, math.inf)]
    while True:
        ways += [_Way(travel + paused, ready, deadline, 0.0, taken, ()) for ready, deadline in options]
        if not options or len(taken) == len(course.breaks):
            return ways
        due = course.breaks[len(taken)]
        if leg not in due.legs:
            return ways
        found = sorted(
            (max(ready, opens) + due.duration, min(deadline, closes - paused))
            for ready, deadline in options
            for opens, closes in due.windows
            if not exceeds(max(ready, label.soonest + paused), closes)
        )
        options = []
        for ready, deadline in found:
            if not options or deadline > options[-1][1]:
                options.append((ready, deadline))
        taken, paused = (*taken, leg), paused + due.duration


def _with_rests(course: Course, leg: int, label: _Label) -> list[_Way]:
    """With the rests that fall due on the road, and with one more on arriving."""
    rest, travel, work = course.rest, course.travel[leg], course.tiring(leg + 1)
    assert rest is not None
    due = max(0, math.ceil((label.tired + travel - 1e-6) / rest.after) - 1)
    takes, tired = travel + due * rest.duration, label.tired + travel - due * rest.after
    ways = [
        _Way(takes, 0.0, math.inf, tired + work, (), label.early_rests),
        _Way(takes + rest.duration, 0.0, math.inf, work, (), (*label.early_rests, leg)),
    ]
    return [way for way in ways if not exceeds(way.tired, rest.after)]


def _undominated(labels: list[_Label]) -> list[_Label]:
    labels.sort(key=lambda each: (each.soonest, -each.first, -each.last, each.tired, -len(each.break_legs)))
    kept: list[_Label] = []
    last = -math.inf
    for label in labels:
        if label.last > last + 1e-9 or not any(other.dominates(label) for other in reversed(kept)):
            kept.append(label)
            last = max(last, label.last)
    return kept
