"""The cheapest starts under soft windows, along the gaps and within the windows that a drive has chosen.

Less the gaps before them, starts may not fall from one stop to the next, and each has a convex price. So the
least price up to a stop is a convex function of its start, which is kept as its sorted kinks.
"""

import math

import numpy as np

from routerace.solvers.jit import kernel
from routerace.solvers.routing.core.labels import soft_price
from routerace.solvers.routing.core.segments import excess
from routerace.solvers.routing.core.walk import Walk
from routerace.solvers.structs import Floats, Floats2, Struct

_MOST_CUTS = 12
_HASTE = 1e-7
"""A price on duration, so that the shortest of equally cheap schedules is taken."""


class Kinks(Struct):
    at: Floats
    bend: Floats
    """By how much the slope rises there. After the last it is level."""
    count: int = 0
    starts: Floats2
    """A schedule that is too long, one that is short enough, and one being tried."""


def new_kinks(width: int) -> Kinks:
    return Kinks(at=np.zeros(3 * width), bend=np.zeros(3 * width), starts=np.zeros((3, width)))


@kernel
def hold_for_soft_windows(walk: Walk, kinks: Kinks) -> None:
    """Set `walk.hold` to the cheapest starts, with the prices of time and overtime and the limit on duration."""
    fleet, vehicle, end, starts = walk.problem.fleet, walk.vehicle, walk.size + 1, kinks.starts[0]
    rate = fleet.time_cost[vehicle] + _HASTE
    _schedule(walk, kinks, rate, starts)
    regular, longest = fleet.regular_duration[vehicle], fleet.max_duration[vehicle]
    if regular < longest and excess(starts[end] - starts[0], regular):
        rate += fleet.overtime_cost[vehicle]
        _shorten(walk, kinks, regular, rate)
    if excess(starts[end] - starts[0], longest):
        for stop in walk.stops[:end]:
            rate += walk.problem.calendar.early_cost[stop] + walk.problem.calendar.late_cost[stop]
        _shorten(walk, kinks, longest, 2 * rate)
    for place in range(end):
        walk.hold[place] = starts[place]


@kernel
def _shorten(walk: Walk, kinks: Kinks, duration: float, rate: float) -> None:
    """Bring the first schedule down to a duration, as far as that is worth `rate` a unit.

    The price is convex in the duration, so the rate at which a long and a short schedule tie finds a better one
    between them, until there is none and a blend of the two is best.
    """
    end, long, short, trial = walk.size + 1, kinks.starts[0], kinks.starts[1], kinks.starts[2]
    _schedule(walk, kinks, rate, short)
    for _ in range(_MOST_CUTS if short[end] - short[0] < duration else 0):
        saved = long[end] - long[0] - (short[end] - short[0])
        rate = max(_HASTE, (_price(walk, short) - _price(walk, long)) / saved)
        _schedule(walk, kinks, rate, trial)
        gain = _price(walk, long) - _price(walk, trial) + rate * (long[end] - long[0] - trial[end] + trial[0])
        if gain < 1e-9 * (1 + rate * saved):
            break
        for place in range(end + 1):
            (long if trial[end] - trial[0] > duration else short)[place] = trial[place]
    saved = long[end] - long[0] - (short[end] - short[0])
    share = min(1.0, (long[end] - long[0] - duration) / saved) if saved > 0 else 0.0
    for place in range(end + 1):
        long[place] += share * (short[place] - long[place])


@kernel
def _price(walk: Walk, starts: Floats) -> float:
    total = 0.0
    for place in range(1, walk.size + 1):
        total += soft_price(walk.problem, walk.stops[place], starts[place])
    return total


@kernel
def _schedule(walk: Walk, kinks: Kinks, rate: float, starts: Floats) -> None:
    """The cheapest starts if each unit of duration costs `rate`."""
    calendar, end, horizon = walk.problem.calendar, walk.size + 1, 0.0
    for place in range(end + 1):
        horizon = max(horizon, walk.low[place], calendar.soft_earliest[walk.stops[place]])
    kinks.count, offset, floor = 0, 0.0, -math.inf
    _bend(kinks, horizon, rate)
    for place in range(end + 1):
        stop = walk.stops[place]
        _bend(kinks, calendar.soft_earliest[stop] - offset, calendar.early_cost[stop])
        if calendar.soft_latest[stop] < math.inf:
            _bend(kinks, calendar.soft_latest[stop] - offset, calendar.late_cost[stop])
            _tilt(kinks, calendar.late_cost[stop])
        if place == end:
            _tilt(kinks, rate)
        ceiling, beyond = walk.high[place] - offset, 0.0
        while kinks.count and kinks.at[kinks.count - 1] > ceiling:
            kinks.count -= 1
            beyond += kinks.bend[kinks.count]
        _bend(kinks, ceiling, beyond)
        floor = max(floor, walk.low[place] - offset)
        starts[place] = offset + (max(floor, kinks.at[kinks.count - 1]) if kinks.count else floor)
        offset += walk.gap[place] if place < end else 0.0
    for place in range(end - 1, -1, -1):
        starts[place] = min(starts[place], starts[place + 1] - walk.gap[place])


@kernel(inline=True)
def _bend(kinks: Kinks, at: float, bend: float) -> None:
    """Add a price that falls by `bend` a unit up to `at`."""
    if bend <= 0:
        return
    index = kinks.count
    while index and kinks.at[index - 1] > at:
        kinks.at[index], kinks.bend[index] = kinks.at[index - 1], kinks.bend[index - 1]
        index -= 1
    kinks.at[index], kinks.bend[index] = at, bend
    kinks.count += 1


@kernel(inline=True)
def _tilt(kinks: Kinks, slope: float) -> None:
    """Add a price that rises by `slope` a unit, and level off what then rises: an earlier start is allowed."""
    noise = 1e-12 * slope
    while kinks.count and kinks.bend[kinks.count - 1] <= slope + noise:
        kinks.count -= 1
        slope -= kinks.bend[kinks.count]
    if kinks.count:
        kinks.bend[kinks.count - 1] -= max(0.0, slope)
