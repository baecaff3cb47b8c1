"""The driver on one leg of a walk: driving through traffic, pausing, and waiting for a window.

Every time carries its *slope*, by which it grows with the departure. So a drive also finds how much later the
departure may be before some slope changes, which is the next departure worth trying.
"""

from routerace.solvers.jit import kernel
from routerace.solvers.routing.core.activities import NONE
from routerace.solvers.routing.core.segments import TOLERANCE, excess
from routerace.solvers.routing.core.walk import MOST_STEPS, Driver, Walk

_NUDGE = 1e-5
"""How far past the closing of a window the next departure goes."""


@kernel
def take_break(walk: Walk, number: int, last_here: bool) -> float:
    """As soon as it may begin, driving on until then; but one that is a rest, as late in the leg as is of use."""
    calendar, driver, kind = walk.problem.calendar, walk.driver, walk.problem.fleet.type[walk.vehicle]
    index = calendar.first_break[kind] + number
    owner, duration = walk.problem.places + index, calendar.break_duration[index]
    window = _window_at(walk, owner, driver.time)
    drive_until(walk, calendar.windows[window, 0])
    if duration >= calendar.rest_duration[kind] and last_here:
        drive_until(
            walk, min(calendar.windows[window, 1], driver.time + calendar.rest_after[kind] - driver.since)
        )
    begin_in_windows(walk, owner)
    if not walk.lightest[driver.place - 1] >> number & 1:
        driver.warp += 1 + duration
    pause(walk, number, duration)
    return duration


@kernel
def pause(walk: Walk, number: int, duration: float) -> None:
    driver, kind = walk.driver, walk.problem.fleet.type[walk.vehicle]
    if walk.logging and walk.pause_count < len(walk.pauses):
        row = walk.pauses[walk.pause_count]
        row[0], row[1], row[2] = driver.place - 1, driver.time, number
        walk.pause_count += 1
    driver.time, driver.paused = driver.time + duration, driver.paused + duration
    if duration >= walk.problem.calendar.rest_duration[kind]:
        driver.since = 0.0


@kernel
def drive_until(walk: Walk, until: float) -> None:
    """Or to the end of the leg, resting whenever that is due and there is time for it."""
    calendar, driver, kind = walk.problem.calendar, walk.driver, walk.problem.fleet.type[walk.vehicle]
    zone, leg_class = 0, 0
    if len(calendar.classes):
        leg_class = calendar.classes[
            calendar.row[walk.stops[driver.place - 1]], calendar.row[walk.stops[driver.place]]
        ]
    for _ in range(MOST_STEPS):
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
            move(driver, allowed, speed)
            if driver.time + calendar.rest_duration[kind] > until:
                return
            pause(walk, NONE, calendar.rest_duration[kind])
        elif needed < span - 1e-9:
            driver.slope, driver.left_slope = driver.slope + driver.left_slope / speed, 0.0
            watch(walk, span - needed, driver.slope)
            move(driver, needed, speed)
            driver.left = 0.0
        else:
            watch(walk, span, driver.slope)
            driver.slope, driver.left_slope = 0.0, driver.left_slope + speed * driver.slope
            move(driver, span, speed)
    driver.warp += 1e9


@kernel(inline=True)
def move(driver: Driver, time: float, speed: float) -> None:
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
def begin_in_windows(walk: Walk, owner: int) -> None:
    calendar, window = walk.problem.calendar, _window_at(walk, owner, walk.driver.time)
    last = window + 1 == calendar.first_window[owner + 1]
    begin_in(walk, calendar.windows[window, 0], calendar.windows[window, 1], last)


@kernel(inline=True)
def begin_in(walk: Walk, opens: float, closes: float, last: bool) -> None:
    driver = walk.driver
    driver.opened, driver.closes = opens, closes
    wait_until(walk, opens)
    if excess(driver.time, closes):
        driver.warp, driver.time, driver.slope = driver.warp + driver.time - closes, closes, 0.0
    watch_closing(walk, closes - driver.time, driver.slope, last and not walk.problem.calendar.pauses)


@kernel(inline=True)
def wait_until(walk: Walk, time: float) -> None:
    driver = walk.driver
    if driver.time < time - 1e-9:
        watch(walk, time - driver.time, driver.slope)
        driver.time, driver.slope = time, 0.0


@kernel(inline=True)
def watch(walk: Walk, gap: float, slope: float) -> None:
    """Something changes once a time with this slope has grown by `gap`."""
    if gap > 1e-9 and gap < walk.room * slope:
        walk.room = gap / slope


@kernel(inline=True)
def watch_closing(walk: Walk, gap: float, slope: float, for_good: bool) -> None:
    if gap > TOLERANCE:
        watch(walk, gap, slope)
    elif slope > 0:
        walk.room = min(walk.room, -1.0 if for_good else _NUDGE)
