"""One drive along a route from a given departure, with its windows, breaks, rests, set-up and traffic.

Each stop has *labels*: the ways to get there that no other beats. They differ in the breaks taken, and in how long
ago the driver rested. As in a `Timing`, what comes too late turns the clock back and counts as warp.

Every time carries its *slope*, by which it grows with the departure. So a drive also finds how much later the
departure may be before some slope changes, which is the next departure worth trying.
"""

import math

import numpy as np

from routerace.solvers.jit import kernel
from routerace.solvers.routing.core.activities import NONE
from routerace.solvers.routing.core.loads import ABOARD, ROWS
from routerace.solvers.routing.core.problem import Problem
from routerace.solvers.routing.core.segments import (
    DURATION,
    EARLIEST,
    LATEST,
    TOLERANCE,
    WARP,
    driving_time,
    excess,
    service_of,
    trip_start,
)
from routerace.solvers.structs import Floats, Floats2, Floats3, Ints, Struct

_MOST_LABELS = 24
_MOST_STEPS = 10_000
"""Of one leg, each a zone or a spell between rests. A leg that needs more counts as never ending."""
_NUDGE = 1e-5
"""How far past the closing of a window the next departure goes."""
_FIELDS = 15
(
    _READY, _SLOPE, _TAKEN, _SINCE, _WARP, _PRICE, _DRIVING, _WAITED,
    _START, _BUSY, _OPENED, _CLOSES, _LEAVE_BY, _RESTED, _PARENT,
) = range(_FIELDS)  # fmt: skip
"""Of a label: up to its stop, and then of the leg to it. See `Walk` and `Driver`."""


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
        labels=np.zeros((width, _MOST_LABELS, _FIELDS)),
        pauses=np.zeros((width * _MOST_LABELS + _MOST_STEPS * bool(width), 3)),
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


@kernel
def drive(walk: Walk) -> None:
    """From the departure `hold[0]`, with all work as early as `hold` allows."""
    calendar, kind, first = walk.problem.calendar, walk.problem.fleet.type[walk.vehicle], walk.labels[0, 0]
    for field in range(_FIELDS):
        first[field] = 0.0
    first[_START], first[_READY], first[_SLOPE] = walk.hold[0], walk.hold[0] + walk.work[0], 1.0
    first[_SINCE], first[_WARP] = walk.work[0] * calendar.rest_counts_work[kind], walk.fixed_warp
    first[_OPENED], first[_CLOSES] = walk.opens[0], walk.closes[0]
    walk.counts[0], walk.room, walk.waited = 1, math.inf, 0.0
    _watch_closing(walk, walk.closes[0] - walk.hold[0], 1.0, True)
    for place in range(1, walk.size + 2):
        walk.counts[place] = 0
        for parent in range(walk.counts[place - 1]):
            _branch(walk, place, parent)
        if walk.counts[place] == 0:
            walk.warp = math.inf
            return
    _trace(walk)


@kernel(inline=True)
def _branch(walk: Walk, place: int, parent: int) -> None:
    """Take none of the breaks that are left on the way to a stop, or the next one, or the next two, and so on."""
    calendar, kind = walk.problem.calendar, walk.problem.fleet.type[walk.vehicle]
    breaks, places = calendar.first_break[kind + 1] - calendar.first_break[kind], walk.problem.places
    last = place > walk.size
    for taken in range(breaks if last else int(walk.labels[place - 1, parent, _TAKEN]), breaks + 1):
        label = walk.labels[place, walk.counts[place]]
        waited = _reach(walk, place, parent, taken, False, label)
        opens, closes, light = math.inf, math.inf, True
        if taken < breaks:
            owner = places + calendar.first_break[kind] + taken
            opens = calendar.windows[calendar.first_window[owner], 0]
            closes = calendar.windows[calendar.first_window[owner + 1] - 1, 1]
            light = walk.lightest[place] >> taken & 1 == 1
        walk.waited = max(walk.waited, waited)
        ready, slope = label[_READY], label[_SLOPE]
        if ready <= closes + TOLERANCE:  # else the next break cannot be put off
            may_rest = waited > 0 and label[_SINCE] > 0 and not last and calendar.rest_after[kind] < math.inf
            _admit(walk, place)
            if may_rest:
                _reach(walk, place, parent, taken, True, walk.labels[place, walk.counts[place]])
                _admit(walk, place)
        if ready <= opens and light:  # it can be put off, and begins no later for that
            _watch(walk, opens - ready, slope)
            return


@kernel
def _reach(walk: Walk, place: int, parent: int, taken: int, resting: bool, label: Floats) -> float:
    """Fill in the label of a way to the next stop. Returns how long it waits there."""
    problem, driver, before = walk.problem, walk.driver, walk.labels[place - 1, parent]
    calendar, kind, stop = problem.calendar, problem.fleet.type[walk.vehicle], walk.stops[place]
    driver.place, driver.time, driver.slope = place, before[_READY], before[_SLOPE]
    driver.since, driver.warp, driver.left = before[_SINCE], before[_WARP], walk.legs[place - 1]
    driver.left_slope = driver.driving = driver.paused = 0.0
    opened, leave_by = 0.0, math.inf
    for number in range(int(before[_TAKEN]), taken):
        paused = driver.paused
        duration = _take_break(walk, number, number == taken - 1)
        opened, leave_by = max(opened, driver.opened) + duration, min(leave_by, driver.closes - paused)
    if calendar.traffic or calendar.rest_after[kind] < math.inf:
        _drive_until(walk, math.inf)
    else:
        driver.slope += driver.left_slope
        _move(driver, driver.left, 1.0)
    work = walk.work[place] * calendar.rest_counts_work[kind]
    if resting or (driver.since > 0 and excess(driver.since + work, calendar.rest_after[kind])):
        _pause(walk, NONE, calendar.rest_duration[kind])
    arrival = driver.time
    _wait_until(walk, walk.hold[place])
    if stop >= problem.depots:
        _begin_in_windows(walk, stop)
    else:
        _begin_in(walk, walk.opens[place], walk.closes[place], True)
    start, waited = driver.time, max(0.0, driver.time - arrival)
    label[_READY], label[_SLOPE], label[_TAKEN] = start + walk.work[place], driver.slope, taken
    label[_SINCE], label[_WARP], label[_PRICE] = driver.since + work, driver.warp, before[_PRICE]
    label[_START], label[_BUSY], label[_RESTED], label[_PARENT] = (
        start,
        driver.driving + driver.paused,
        resting,
        parent,
    )
    label[_DRIVING] = before[_DRIVING] + driver.driving
    label[_WAITED] = before[_WAITED] + max(0.0, start - before[_READY] - label[_BUSY])
    label[_OPENED], label[_CLOSES], label[_LEAVE_BY] = max(opened, driver.opened), driver.closes, leave_by
    if calendar.soft:
        label[_PRICE] += soft_price(problem, stop, start)
        if calendar.traffic:
            _watch(walk, calendar.soft_earliest[stop] - start, driver.slope)
            _watch(walk, calendar.soft_latest[stop] - start, driver.slope)
    return waited


@kernel(inline=True)
def soft_price(problem: Problem, stop: int, start: float) -> float:
    calendar = problem.calendar
    early, late = max(0.0, calendar.soft_earliest[stop] - start), max(0.0, start - calendar.soft_latest[stop])
    return calendar.early_cost[stop] * early + calendar.late_cost[stop] * late


@kernel
def _take_break(walk: Walk, number: int, last_here: bool) -> float:
    """As soon as it may begin, driving on until then; but one that is a rest, as late in the leg as is of use."""
    calendar, driver, kind = walk.problem.calendar, walk.driver, walk.problem.fleet.type[walk.vehicle]
    index = calendar.first_break[kind] + number
    owner, duration = walk.problem.places + index, calendar.break_duration[index]
    window = _window_at(walk, owner, driver.time)
    _drive_until(walk, calendar.windows[window, 0])
    if duration >= calendar.rest_duration[kind] and last_here:
        _drive_until(
            walk, min(calendar.windows[window, 1], driver.time + calendar.rest_after[kind] - driver.since)
        )
    _begin_in_windows(walk, owner)
    if not walk.lightest[driver.place - 1] >> number & 1:
        driver.warp += 1 + duration
    _pause(walk, number, duration)
    return duration


@kernel
def _pause(walk: Walk, number: int, duration: float) -> None:
    driver, kind = walk.driver, walk.problem.fleet.type[walk.vehicle]
    if walk.logging and walk.pause_count < len(walk.pauses):
        row = walk.pauses[walk.pause_count]
        row[0], row[1], row[2] = driver.place - 1, driver.time, number
        walk.pause_count += 1
    driver.time, driver.paused = driver.time + duration, driver.paused + duration
    if duration >= walk.problem.calendar.rest_duration[kind]:
        driver.since = 0.0


@kernel
def _drive_until(walk: Walk, until: float) -> None:
    """Or to the end of the leg, resting whenever that is due and there is time for it."""
    calendar, driver, kind = walk.problem.calendar, walk.driver, walk.problem.fleet.type[walk.vehicle]
    zone, leg_class = 0, 0
    if len(calendar.classes):
        leg_class = calendar.classes[
            calendar.row[walk.stops[driver.place - 1]], calendar.row[walk.stops[driver.place]]
        ]
    for _ in range(_MOST_STEPS):
        if driver.time >= until - 1e-9 or (driver.left <= 0 and driver.left_slope <= 0):
            return
        while calendar.zone_ends[zone] <= driver.time + 1e-9:
            zone += 1
        speed, limit = calendar.speeds[leg_class, zone], min(calendar.zone_ends[zone], until)
        needed, allowed, span = (
            driver.left / speed,
            calendar.rest_after[kind] - driver.since,
            limit - driver.time,
        )
        if allowed < min(needed, span) - 1e-9:
            _move(driver, allowed, speed)
            if driver.time + calendar.rest_duration[kind] > until:
                return
            _pause(walk, NONE, calendar.rest_duration[kind])
        elif needed < span - 1e-9:
            driver.slope, driver.left_slope = driver.slope + driver.left_slope / speed, 0.0
            _watch(walk, span - needed, driver.slope)
            _move(driver, needed, speed)
            driver.left = 0.0
        else:
            _watch(walk, span, driver.slope)
            driver.slope, driver.left_slope = 0.0, driver.left_slope + speed * driver.slope
            _move(driver, span, speed)
    driver.warp += 1e9


@kernel(inline=True)
def _move(driver: Driver, time: float, speed: float) -> None:
    driver.time, driver.left = driver.time + time, max(0.0, driver.left - time * speed)
    driver.since, driver.driving = driver.since + time, driver.driving + time


@kernel(inline=True)
def _window_at(walk: Walk, owner: int, time: float) -> int:
    """The first that has not closed, or else the last."""
    calendar = walk.problem.calendar
    window = calendar.first_window[owner]
    while window + 1 < calendar.first_window[owner + 1] and excess(time, calendar.windows[window, 1]):
        window += 1
    return window


@kernel(inline=True)
def _begin_in_windows(walk: Walk, owner: int) -> None:
    calendar, window = walk.problem.calendar, _window_at(walk, owner, walk.driver.time)
    last = window + 1 == calendar.first_window[owner + 1]
    _begin_in(walk, calendar.windows[window, 0], calendar.windows[window, 1], last)


@kernel(inline=True)
def _begin_in(walk: Walk, opens: float, closes: float, last: bool) -> None:
    driver = walk.driver
    driver.opened, driver.closes = opens, closes
    _wait_until(walk, opens)
    if excess(driver.time, closes):
        driver.warp, driver.time, driver.slope = driver.warp + driver.time - closes, closes, 0.0
    _watch_closing(walk, closes - driver.time, driver.slope, last and not walk.problem.calendar.pauses)


@kernel(inline=True)
def _wait_until(walk: Walk, time: float) -> None:
    driver = walk.driver
    if driver.time < time - 1e-9:
        _watch(walk, time - driver.time, driver.slope)
        driver.time, driver.slope = time, 0.0


@kernel(inline=True)
def _watch(walk: Walk, gap: float, slope: float) -> None:
    """Something changes once a time with this slope has grown by `gap`."""
    if gap > 1e-9 and gap < walk.room * slope:
        walk.room = gap / slope


@kernel(inline=True)
def _watch_closing(walk: Walk, gap: float, slope: float, for_good: bool) -> None:
    if gap > TOLERANCE:
        _watch(walk, gap, slope)
    elif slope > 0:
        walk.room = min(walk.room, -1.0 if for_good else _NUDGE)


@kernel(inline=True)
def _beats(one: Floats, other: Floats, rests: bool) -> bool:
    if one[_TAKEN] != other[_TAKEN] or one[_WARP] != other[_WARP]:
        return one[_TAKEN] == other[_TAKEN] and one[_WARP] < other[_WARP]
    fresher = not rests or one[_SINCE] <= other[_SINCE] + 1e-9
    return fresher and one[_READY] <= other[_READY] + 1e-9 and one[_PRICE] <= other[_PRICE] + 1e-9


@kernel(inline=True)
def _admit(walk: Walk, place: int) -> None:
    """Keep the label that follows the stop's others, unless it is of no use."""
    if walk.labels[place, walk.counts[place], _WARP] > walk.tolerated:
        return
    walk.counts[place] = _sift(walk, place) if walk.counts[place] else 1


@kernel
def _sift(walk: Walk, place: int) -> int:
    """Drop the new label if another beats it, or else those that it beats. Returns how many are left."""
    labels, count, kept = walk.labels[place], walk.counts[place], 0
    rests = walk.problem.calendar.rest_after[walk.problem.fleet.type[walk.vehicle]] < math.inf
    for index in range(count):
        if _beats(labels[index], labels[count], rests):
            return count
    for index in range(count + 1):
        if index == count or not _beats(labels[count], labels[index], rests):
            for field in range(_FIELDS if kept < index else 0):
                labels[kept, field] = labels[index, field]
            kept += 1
    return min(kept, _MOST_LABELS - 1)


@kernel
def _trace(walk: Walk) -> None:
    """Take the best label at the return, and those that led to it."""
    end, rate = walk.size + 1, walk.problem.fleet.time_cost[walk.vehicle] + 1e-9
    ends, chosen = walk.labels[end], 0
    for index in range(1, walk.counts[end]):
        if (
            ends[index, _PRICE] + rate * ends[index, _READY]
            < ends[chosen, _PRICE] + rate * ends[chosen, _READY]
        ):
            chosen = index
    walk.warp, walk.soft_cost = ends[chosen, _WARP], ends[chosen, _PRICE]
    walk.driving, walk.waited = ends[chosen, _DRIVING], max(walk.waited, ends[chosen, _WAITED])
    leave_by = math.inf
    for place in range(end, -1, -1):
        label, walk.path[place] = walk.labels[place, chosen], chosen
        walk.start[place], walk.low[place] = label[_START], label[_OPENED]
        walk.high[place], leave_by = min(label[_CLOSES], leave_by - walk.work[place]), label[_LEAVE_BY]
        if place:
            walk.gap[place - 1], chosen = walk.work[place - 1] + label[_BUSY], int(label[_PARENT])


@kernel
def log_pauses(walk: Walk) -> None:
    """List those of the last drive."""
    walk.logging, walk.pause_count = True, 0
    for place in range(1, walk.size + 2):
        label, spare = walk.labels[place, walk.path[place]], walk.labels[place, _MOST_LABELS - 1]
        _reach(walk, place, int(label[_PARENT]), int(label[_TAKEN]), label[_RESTED] > 0, spare)
    walk.logging = False
