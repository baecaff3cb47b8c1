"""A route laid out for an exact walk: what `labels` and `driver` work on, and what they find."""

import math

import numpy as np

from routerace.solvers.jit import kernel
from routerace.solvers.routing.core.loads import ABOARD, ROWS
from routerace.solvers.routing.core.problem import Problem
from routerace.solvers.routing.core.segments import (
    DURATION,
    EARLIEST,
    LATEST,
    WARP,
    driving_time,
    excess,
    service_of,
    trip_start,
)
from routerace.solvers.structs import Floats, Floats2, Floats3, Ints, Struct

MOST_LABELS = 24
MOST_STEPS = 10_000
"""Of one leg, each a zone or a spell between rests. A leg that needs more counts as never ending."""
LABEL_FIELDS = 15


class Driver(Struct):
    """On the way to the stop at `place`."""

    place: int
    time: float
    slope: float
    left: float
    """The driving that remains, in the best traffic."""
    left_slope: float
    since: float
    """The driving or work since the last rest."""
    warp: float
    driving: float
    paused: float
    opened: float
    """With `closes`, the window in which the last thing began."""
    closes: float


class Walk(Struct):
    """The route at hand, by position, and what the last drive found."""

    problem: Problem
    driver: Driver
    vehicle: int
    size: int
    stops: Ints
    legs: Floats
    """Their driving times in the best traffic."""
    work: Floats
    opens: Floats
    """With `closes`, the window of each depot."""
    closes: Floats
    lightest: Ints
    """For each leg, a bit for each break that its load allows."""
    hold: Floats
    """Work does not begin before this. The first is the departure."""
    labels: Floats3
    counts: Ints
    path: Ints
    """The label that was taken at each stop."""
    start: Floats
    gap: Floats
    """The least time from each start to the next, as driven; `low` and `high` bound each start likewise."""
    low: Floats
    high: Floats
    fixed_warp: float
    tolerated: float = math.inf
    """A drive is given up once it has more warp."""
    warp: float
    soft_cost: float
    driving: float
    waited: float
    """Above 0 if there is waiting, even such as a rest fills."""
    room: float
    """How much later the next departure worth trying is. Negative if no later one can be on time."""
    pauses: Floats2
    """After how many stops, when, and which break; NONE for a rest. Filled in while `logging`."""
    pause_count: int
    logging: bool


def new_walk(problem: Problem) -> Walk:
    width = problem.route_room + 4 if problem.has.walk else 0
    reals = ("legs", "work", "opens", "closes", "hold", "start", "gap", "low", "high")
    return Walk(
        problem=problem,
        driver=Driver(),  # type: ignore[call-arg]
        labels=np.zeros((width, MOST_LABELS, LABEL_FIELDS)),
        pauses=np.zeros((width * MOST_LABELS + MOST_STEPS * bool(width), 3)),
        **{name: np.zeros(width) for name in reals},  # type: ignore[arg-type]
        **{name: np.zeros(width, np.int32) for name in ("stops", "lightest", "counts", "path")},  # type: ignore[arg-type]
    )


@kernel
def lay_out(walk: Walk, vehicle: int, stops: Ints, legs: Floats, size: int, profile: Floats2) -> None:
    """Make a route the one at hand. `profile` is its load profile."""
    problem, calendar, kind = walk.problem, walk.problem.calendar, walk.problem.fleet.type[vehicle]
    walk.vehicle, walk.size, walk.fixed_warp = vehicle, size, 0.0
    for place in range(size + 1):
        stop = walk.stops[place] = stops[place]
        walk.legs[place] = driving_time(problem, vehicle, stop, stops[place + 1], legs[place])
        if stop >= problem.depots:
            moved = calendar.place[stop] != calendar.place[stops[place - 1]]
            walk.work[place] = service_of(problem, vehicle, stop) + moved * calendar.setup[kind, stop]
        else:
            loading = trip_start(problem, vehicle, stops, place)
            walk.work[place], walk.fixed_warp = loading[DURATION], walk.fixed_warp + loading[WARP]
            walk.opens[place], walk.closes[place] = loading[EARLIEST], loading[LATEST]
        if calendar.rest_counts_work[kind]:
            walk.fixed_warp += excess(walk.work[place], calendar.rest_after[kind])
        walk.lightest[place] = 0
        for number in range(calendar.first_break[kind], calendar.first_break[kind + 1]):
            light = True
            for dimension in range(len(profile) // ROWS):
                light &= not excess(
                    profile[ROWS * dimension + ABOARD, place], calendar.break_load[number, dimension]
                )
            walk.lightest[place] |= light << (number - calendar.first_break[kind])
    walk.stops[size + 1], walk.work[size + 1] = stops[size + 1], 0.0
    walk.opens[size + 1], walk.closes[size + 1] = 0.0, problem.fleet.closing[vehicle]
