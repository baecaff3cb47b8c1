"""A course driven at given times: when the vehicle arrives where, and what that costs."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

from routerace.instances.routing.driving.cargo import Amounts
from routerace.instances.routing.driving.course import Course
from routerace.instances.routing.driving.roads import Pace, exceeds
from routerace.instances.routing.model import Client, Place


@dataclass(frozen=True)
class Halt:
    """A break or a rest, as it is taken."""

    after: int
    """The stop behind it, as an index of `Schedule.visits`."""
    start: float
    end: float
    index: int | None
    """Which of the vehicle type's breaks it is; None for a rest."""
    driven: float = 0.0
    """For how long the vehicle has driven since that stop."""


class Times(NamedTuple):
    """All that there is to choose of a schedule."""

    starts: list[float]
    """Of each stop from the departure on, without the return."""
    pauses: Sequence[Halt] = ()


@dataclass(frozen=True)
class Visit:
    """One stop of a schedule."""

    place: Place
    kind: Literal["start", "client", "reload", "end"]
    open: bool
    """Whether it is an open start or end, for which `place` only stands in."""
    trip: int
    distance: float
    """Of the leg that leads here, as is `driving`."""
    driving: float
    arrival: float
    wait: float
    """The time since the stop before in which the vehicle neither drove nor paused."""
    start: float
    setup: float
    service: float
    """At a depot, the loading."""
    end: float
    load: Amounts
    """On leaving; at the end, on arriving."""
    early: float
    """By how much the work begins before its soft window, as `late` is after it."""
    late: float


@dataclass
class Schedule:
    """A route with its times, loads and cost. `visits` has all that is known of each stop."""

    course: Course
    arrivals: list[float]
    starts: list[float]
    """When work begins at each stop. The first is the departure, and the last the return."""
    drives: list[float]
    """The driving time of each leg."""
    pauses: Sequence[Halt] = ()
    is_proven: bool = True
    """False if the search for a feasible or cheaper schedule was cut short."""

    def __post_init__(self) -> None:
        self.driving = math.fsum(self.drives)
        self.costs = self.course.costs(self.driving, self.duration) | {"early": 0.0, "late": 0.0}
        for stop, client in self.course.soft.items():
            early, late = self._outside_soft_window(stop)
            self.costs["early"] += client.early_cost * early
            self.costs["late"] += client.late_cost * late
        self.cost = sum(self.costs.values())

    @property
    def stops(self) -> list[Place]:
        """The depot, a trip's clients, a depot again, and so on."""
        return self.course.stops

    @property
    def legs(self) -> list[float]:
        return self.course.legs

    @property
    def peaks(self) -> list[Amounts]:
        """The most that is aboard on each trip."""
        return self.course.cargo.peaks

    @property
    def loads(self) -> list[float]:
        """The peaks in the first dimension."""
        return [peak[0] for peak in self.peaks]

    @property
    def distance(self) -> float:
        return math.fsum(self.legs)

    @property
    def departure(self) -> float:
        return self.starts[0]

    @property
    def back(self) -> float:
        return self.starts[-1]

    @property
    def duration(self) -> float:
        return self.starts[-1] - self.starts[0]

    @cached_property
    def visits(self) -> list[Visit]:
        return list(self._visits())

    def _outside_soft_window(self, stop: int) -> tuple[float, float]:
        if (client := self.course.soft.get(stop)) is None:
            return 0.0, 0.0
        late = 0.0 if client.soft_latest is None else max(0.0, self.starts[stop] - client.soft_latest)
        return max(0.0, client.soft_earliest - self.starts[stop]), late

    def _visits(self) -> Iterator[Visit]:
        course, last, trip, left = self.course, len(self.stops) - 1, 0, self.departure
        aboard, legs, drives = course.cargo.aboard, [0.0, *self.legs], [0.0, *self.drives]
        paused: dict[int, float] = defaultdict(float)
        for pause in self.pauses:
            paused[pause.after + 1] += pause.end - pause.start
        for stop, (place, start) in enumerate(zip(self.stops, self.starts, strict=True)):
            is_reload = 0 < stop < last and not isinstance(place, Client)
            trip += is_reload
            setup, (early, late) = course.setups.get(stop, 0.0), self._outside_soft_window(stop)
            yield Visit(
                place=place,
                kind="start" if stop == 0 else "end" if stop == last else "reload" if is_reload else "client",
                open=(stop == 0 and course.kind.open_start) or (stop == last and course.kind.open_end),
                trip=trip,
                distance=legs[stop],
                driving=drives[stop],
                arrival=self.arrivals[stop],
                wait=max(0.0, round(start - left - drives[stop] - paused[stop], 9)),
                start=start,
                setup=setup,
                service=course.work[stop] - setup,
                end=(left := start + course.work[stop]),
                load=aboard[min(stop, last - 1)],
                early=early,
                late=late,
            )


class Progress:
    """A vehicle on one leg. It drives whenever it does not pause, until it has arrived."""

    def __init__(self, pace: Pace, now: float, travel: float) -> None:
        self.pace, self.now, self.ahead = pace, now, travel
        self.driven = 0.0
        self.arrived: float | None = None

    @property
    def arrival(self) -> float:
        """If it does not pause again."""
        return self.pace.arrival(self.now, self.ahead) if self.arrived is None else self.arrived

    @property
    def driving_ahead(self) -> float:
        return self.arrival - self.now if self.arrived is None else 0.0

    def pause(self, start: float, end: float) -> None:
        if self.arrived is None and not exceeds(self.arrival, start):
            self.driven += self.driving_ahead
            self.arrived = self.arrival
        elif self.arrived is None and start > self.now:
            self.driven += start - self.now
            self.ahead -= self.pace.covered(self.now, start)
        self.now = max(self.now, end)


def play(course: Course, times: Times) -> Schedule:
    """Drive a course at these times, whether or not they can be kept."""
    by_leg = defaultdict(list)
    for pause in times.pauses:
        by_leg[pause.after].append(pause)
    arrivals, drives, pauses = [times.starts[0]], [], []
    for leg, start in enumerate(times.starts):
        progress = Progress(course.pace(leg), start + course.work[leg], course.travel[leg])
        for pause in by_leg.get(leg, ()):
            progress.pause(pause.start, pause.end)
            pauses.append(Halt(leg, pause.start, pause.end, pause.index, progress.driven))
        arrivals.append(progress.arrival)
        drives.append(progress.driven + progress.driving_ahead if course.paces else course.travel[leg])
    return Schedule(course, arrivals, [*times.starts, max(arrivals[-1], progress.now)], drives, pauses)
