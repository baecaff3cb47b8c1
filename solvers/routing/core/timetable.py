"""The exact walk behind the bound: it chooses a route's departure and waits, and gives the segments that result.

The timetable is always one that can be driven, at the cost stated. It is the cheapest for several windows, breaks,
rest, ride limits, traffic or soft windows alone; in some mixes of them a cheaper one may exist.
"""

import math

import numpy as np

from routerace.solvers.jit import kernel
from routerace.solvers.routing.core.activities import NONE
from routerace.solvers.routing.core.labels import drive, log_pauses
from routerace.solvers.routing.core.pricing import NO_ROUTE, Change, assess, cost_of
from routerace.solvers.routing.core.problem import BY_DURATION, Problem
from routerace.solvers.routing.core.segments import TOLERANCE, Sums, excess
from routerace.solvers.routing.core.soft import Kinks, hold_for_soft_windows, new_kinks
from routerace.solvers.routing.core.walk import Walk, new_walk
from routerace.solvers.structs import Floats, Struct

_MOST_DRIVES = 100
"""No further departure is tried after so many."""
_HOPELESS = 1e100
_CLEARER = 0.85
"""The share of its driving time that a route is taken to need at the best departure, if that is yet to be found."""
_MOST_HOLDS = 12
"""Rounds of holding pickups back for their rides."""


class Timetable(Struct):
    walk: Walk
    kinks: Kinks
    hold: Floats
    """Of the best drive so far, as are the rest."""
    ceiling: float = math.inf
    """A route that is bound to cost more is of no interest, and gets a hopeless lateness."""
    late: float = 0.0
    cost: float = 0.0
    duration: float = 0.0
    warp: float = 0.0
    driving: float = 0.0
    soft_cost: float = 0.0
    service: float = 0.0
    drives: int = 0
    durations_count: bool
    """Whether the plan as a whole gains by shorter routes."""


def new_timetable(problem: Problem) -> Timetable:
    walk = new_walk(problem)
    counted = bool((problem.balances.measure == BY_DURATION).any())
    return Timetable(
        walk=walk, kinks=new_kinks(len(walk.hold)), hold=np.zeros_like(walk.hold), durations_count=counted
    )


@kernel
def choose_times(table: Timetable, sums: Sums, overload: float, shortest: bool) -> Change:
    """The figures of the route that is laid out. `shortest` also makes it short where nothing depends on that."""
    walk, problem = table.walk, table.walk.problem
    calendar, fleet, vehicle = problem.calendar, problem.fleet, walk.vehicle
    table.late, table.warp, table.service = math.inf, _HOPELESS, 0.0
    for place in range(walk.size + 1):
        table.service += walk.work[place]
    priced = (
        fleet.time_cost[vehicle]
        + fleet.overtime_cost[vehicle]
        + calendar.traffic * fleet.driving_cost[vehicle]
    )
    shortest = shortest or priced > 0 or table.durations_count
    departure = walk.opens[0]
    table.drives = 0
    while table.drives < _MOST_DRIVES:
        _free(walk, departure)
        room, waited = _try(table, sums), walk.waited
        if walk.warp > 0 or (table.warp > 0 and not calendar.choices):
            break
        if departure == walk.opens[0] and table.cost > table.ceiling and _is_too_dear(table, sums):
            table.warp = _HOPELESS
            break
        if calendar.soft:
            _try_waiting(table, sums, departure)
        if calendar.soft and not (calendar.choices or calendar.rides or table.durations_count):
            break
        mendable = table.duration > fleet.max_duration[vehicle] or table.warp > 0 or calendar.traffic
        wanted = shortest or (table.late > 0 and mendable) or table.soft_cost > 0
        if not (
            wanted and 0 <= room < math.inf and (waited > TOLERANCE or calendar.traffic or calendar.soft)
        ):
            break
        departure += room
    return _figures(table, sums, overload, (table.duration, table.warp, table.driving, table.soft_cost))


@kernel
def _is_too_dear(table: Timetable, sums: Sums) -> bool:
    """Whether the earliest drive would still be so without its waiting and earliness."""
    walk, calendar, soft_cost = table.walk, table.walk.problem.calendar, 0.0
    for place in range(1, walk.size + 1 if calendar.soft and not calendar.rides else 0):
        stop = walk.stops[place]
        soft_cost += calendar.late_cost[stop] * max(0.0, walk.start[place] - calendar.soft_latest[stop])
    driving = max(sums.driving, _CLEARER * walk.driving)
    return (
        cost_of(_figures(table, sums, 0.0, (table.service + driving, 0.0, driving, soft_cost)))
        > table.ceiling
    )


@kernel(inline=True)
def _free(walk: Walk, departure: float) -> None:
    for place in range(walk.size + 2):
        walk.hold[place] = 0.0
    walk.hold[0] = departure


@kernel(inline=True)
def _figures(
    table: Timetable, sums: Sums, overload: float, driven: tuple[float, float, float, float]
) -> Change:
    duration, warp, driving, soft_cost = driven
    whole = Sums(
        sums.length, table.service, sums.load, driving, sums.charge + soft_cost, sums.visits, sums.broken
    )
    return assess(
        table.walk.problem, table.walk.vehicle, NO_ROUTE, whole, (duration, warp, 0.0, 0.0), overload
    )


@kernel
def _try_waiting(table: Timetable, sums: Sums, departure: float) -> None:
    """Wait where that pays: within the choices of the last drive, and then of one that is nowhere early."""
    walk, calendar = table.walk, table.walk.problem.calendar
    for attempt in range(1 + calendar.choices):
        if attempt:
            if table.soft_cost == 0:
                return
            _free(walk, departure)
            for place in range(1, walk.size + 1):
                stop = walk.stops[place]
                walk.hold[place] = min(calendar.soft_earliest[stop], walk.problem.latest[stop])
            _try(table, sums)
        if walk.warp == 0:
            hold_for_soft_windows(walk, table.kinks)
            _try(table, sums)


@kernel
def _try(table: Timetable, sums: Sums) -> float:
    """Drive with the present holds, and keep the result if it is the best. Returns `walk.room`."""
    walk, room, too_long, stalls = table.walk, math.inf, 0.0, 0
    for rounds_left in range(_MOST_HOLDS, -1, -1):
        drive(walk)
        table.drives += 1
        if walk.warp == math.inf:
            return -1.0
        room = min(room, walk.room)
        if not walk.problem.calendar.rides:
            break
        before = too_long
        too_long, held = _hold_pickups(walk, rounds_left > 0 and walk.warp == 0 and stalls < 2)
        stalls += too_long >= before > 0
        if not held:
            break
    duration = walk.start[walk.size + 1] - walk.start[0]
    if walk.warp > 0:  # no departure is sought for it, so take it that one would do away with the waiting
        duration = table.service
        for place in range(walk.size + 1):
            duration += walk.gap[place] - walk.work[place]
    driven = duration, walk.warp + too_long, walk.driving, walk.soft_cost
    change = _figures(table, sums, 0.0, driven)
    cost = cost_of(change) + duration * (1e6 if walk.problem.balances.longest else 1e-9)
    if change.late < table.late - 1e-9 or (change.late <= table.late and cost < table.cost - 1e-11):
        table.late, table.cost = change.late, cost
        table.duration, table.warp, table.driving, table.soft_cost = driven
        for place in range(walk.size + 2):
            table.hold[place] = walk.hold[place]
    return room


@kernel
def _hold_pickups(walk: Walk, may_hold: bool) -> tuple[float, bool]:
    """By how much rides are too long. A pickup is held back if that takes waiting out of its ride."""
    calendar, too_long, held = walk.problem.calendar, 0.0, False
    for place in range(2, walk.size + 1):
        boarded, first, busy = calendar.boarded[walk.stops[place]], place - 1, 0.0
        if boarded == NONE:
            continue
        while first and walk.stops[first] != boarded:
            busy, first = busy + walk.gap[first], first - 1
        limit = calendar.max_ride[walk.stops[place]] + walk.work[first]
        over = excess(walk.start[place] - walk.start[first], limit) if first else 0.0
        too_long += over
        if over and may_hold and (calendar.choices or not excess(busy + walk.gap[first], limit)):
            walk.hold[first], held = walk.start[first] + over, True
    return too_long, held


@kernel
def replay(table: Timetable) -> None:
    """Leave the starts and the pauses of the best drive in the walk."""
    for place in range(table.walk.size + 2):
        table.walk.hold[place] = table.hold[place]
    drive(table.walk)
    log_pauses(table.walk)
