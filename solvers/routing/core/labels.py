"""One drive along a route from a given departure, with its windows, breaks, rests, set-up and traffic.

Each stop has *labels*: the ways to get there that no other beats. They differ in the breaks taken, and in how long
ago the driver rested. As in a `Timing`, what comes too late turns the clock back and counts as warp.
"""

import math

from routerace.solvers.jit import kernel
from routerace.solvers.routing.core.activities import NONE
from routerace.solvers.routing.core.driver import (
    begin_in,
    begin_in_windows,
    drive_until,
    move,
    pause,
    take_break,
    wait_until,
    watch,
    watch_closing,
)
from routerace.solvers.routing.core.problem import Problem
from routerace.solvers.routing.core.segments import TOLERANCE, excess
from routerace.solvers.routing.core.walk import LABEL_FIELDS, MOST_LABELS, Walk
from routerace.solvers.structs import Floats

(
    _READY, _SLOPE, _TAKEN, _SINCE, _WARP, _PRICE, _DRIVING, _WAITED,
    _START, _BUSY, _OPENED, _CLOSES, _LEAVE_BY, _RESTED, _PARENT,
) = range(LABEL_FIELDS)  # fmt: skip
"""Of a label: up to its stop, and then of the leg to it. See `Walk` and `Driver`."""


@kernel
def drive(walk: Walk) -> None:
    """From the departure `hold[0]`, with all work as early as `hold` allows."""
    calendar, kind, first = walk.problem.calendar, walk.problem.fleet.type[walk.vehicle], walk.labels[0, 0]
    for field in range(LABEL_FIELDS):
        first[field] = 0.0
    first[_START], first[_READY], first[_SLOPE] = walk.hold[0], walk.hold[0] + walk.work[0], 1.0
    first[_SINCE], first[_WARP] = walk.work[0] * calendar.rest_counts_work[kind], walk.fixed_warp
    first[_OPENED], first[_CLOSES] = walk.opens[0], walk.closes[0]
    walk.counts[0], walk.room, walk.waited = 1, math.inf, 0.0
    watch_closing(walk, walk.closes[0] - walk.hold[0], 1.0, True)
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
            watch(walk, opens - ready, slope)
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
        duration = take_break(walk, number, number == taken - 1)
        opened, leave_by = max(opened, driver.opened) + duration, min(leave_by, driver.closes - paused)
    if calendar.traffic or calendar.rest_after[kind] < math.inf:
        drive_until(walk, math.inf)
    else:
        driver.slope += driver.left_slope
        move(driver, driver.left, 1.0)
    work = walk.work[place] * calendar.rest_counts_work[kind]
    if resting or (driver.since > 0 and excess(driver.since + work, calendar.rest_after[kind])):
        pause(walk, NONE, calendar.rest_duration[kind])
    arrival = driver.time
    wait_until(walk, walk.hold[place])
    if stop >= problem.depots:
        begin_in_windows(walk, stop)
    else:
        begin_in(walk, walk.opens[place], walk.closes[place], True)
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
            watch(walk, calendar.soft_earliest[stop] - start, driver.slope)
            watch(walk, calendar.soft_latest[stop] - start, driver.slope)
    return waited


@kernel(inline=True)
def soft_price(problem: Problem, stop: int, start: float) -> float:
    calendar = problem.calendar
    early, late = max(0.0, calendar.soft_earliest[stop] - start), max(0.0, start - calendar.soft_latest[stop])
    return calendar.early_cost[stop] * early + calendar.late_cost[stop] * late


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
            for field in range(LABEL_FIELDS if kept < index else 0):
                labels[kept, field] = labels[index, field]
            kept += 1
    return min(kept, MOST_LABELS - 1)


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
        label, spare = walk.labels[place, walk.path[place]], walk.labels[place, MOST_LABELS - 1]
        _reach(walk, place, int(label[_PARENT]), int(label[_TAKEN]), label[_RESTED] > 0, spare)
    walk.logging = False
