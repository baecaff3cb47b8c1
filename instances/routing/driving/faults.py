"""The limits that one route breaks. Each fault is the name of a limit, and what is wrong."""

import math
from collections.abc import Iterator
from functools import partial
from itertools import accumulate, pairwise

from routerace.instances.routing.clock import exact_time
from routerace.instances.routing.driving.cargo import Amounts
from routerace.instances.routing.driving.course import Course
from routerace.instances.routing.driving.roads import exceeds
from routerace.instances.routing.driving.timetable import Schedule
from routerace.instances.routing.loads import Load, ceilings
from routerace.instances.routing.model import Client, Place
from routerace.instances.routing.places import Window

Faults = Iterator[tuple[str, str]]


def course_faults(course: Course) -> Faults:
    """Those that no choice of times can mend."""
    kind, trips = course.kind, course.cargo.trips
    if kind.max_trips is not None and len(trips) > kind.max_trips:
        yield "trips", f"has {len(trips)} trips, over the limit of {kind.max_trips}"
    for peak in course.cargo.peaks if kind.capacity is not None else ():
        if isinstance(kind.capacity, float) and peak[0] <= kind.capacity:
            continue
        for load, most in _overloads(course, peak, kind.capacity):
            yield "capacity", f"a load of {load} exceeds the capacity of {most}"
    if kind.max_stops is not None and (stops := sum(map(len, trips))) > kind.max_stops:
        yield "the limit on stops", f"has {stops} stops, over the limit of {kind.max_stops}"
    if kind.max_distance is not None and exceeds(distance := math.fsum(course.legs), kind.max_distance):
        text = f"a distance of {distance:.10g} exceeds the limit of {kind.max_distance:.10g}"
        yield "the limit on distance", text
    for origin, destination in course.forbidden:
        yield "forbidden legs", f"the leg from {origin} to {destination} is forbidden"
    for trip in trips:
        for client, following in pairwise(trip):
            if client.backhaul and not following.backhaul:
                yield "backhauls", f"client {following.id} follows the backhaul {client.id} on its trip"
        if course.cargo.shipments:
            yield from _shipment_faults(course, trip)


def _overloads(course: Course, load: Amounts, limit: Load) -> Iterator[tuple[str, str]]:
    """In words, the amount and the limit in each dimension in which there is too much."""
    dimensions = course.instance.dimensions
    for name, amount, most in zip(dimensions, load, ceilings(limit, dimensions), strict=True):
        if exceeds(amount, most):
            yield f"{amount:.10g} {name}".rstrip(), f"{most:.10g}"


def _shipment_faults(course: Course, trip: list[Client]) -> Faults:
    order = {client.id: at for at, client in enumerate(trip)}
    for client in trip:
        if shipment := course.cargo.shipments.get(client.id):
            name = f"the shipment from {shipment.pickup} to {shipment.delivery}"
            if shipment.pickup not in order:
                yield "shipments", f"{name} is delivered, but not picked up on that trip"
            elif shipment.delivery not in order:
                yield "shipments", f"{name} is picked up, but not delivered on that trip"
            elif client.id == shipment.delivery and order[client.id] < order[shipment.pickup]:
                yield "shipments", f"{name} is delivered before it is picked up"


def time_faults(schedule: Schedule) -> Faults:
    """Those of the times at which it is driven."""
    course, kind, starts = schedule.course, schedule.course.kind, schedule.starts
    times = zip(schedule.arrivals, starts, course.opens, course.closes, strict=True)
    for stop, (arrival, start, opens, closes) in enumerate(times):
        if start < arrival or not opens <= start <= closes or stop in course.several:
            yield from (("time", text) for text in _stop_faults(schedule, stop))
    if exceeds(schedule.duration, course.max_duration):
        yield (
            "time",
            f"a duration of {schedule.duration:.10g} exceeds the limit of {course.max_duration:.10g}",
        )
    if exceeds(schedule.driving, kind.max_driving):
        text = f"a driving time of {schedule.driving:.10g} exceeds the limit of {kind.max_driving:.10g}"
        yield "the limit on driving", text
    for pickup, delivery, limit in course.rides:
        if exceeds(ride := starts[delivery] - starts[pickup] - course.work[pickup], limit):
            name = f"the shipment from {course.stops[pickup].id} to {course.stops[delivery].id}"
            yield "a longest ride", f"{name} rides for {ride:.10g}, over the limit of {limit:.10g}"
    if kind.breaks or schedule.pauses:
        yield from (("breaks", text) for text in _pause_faults(schedule))
    if kind.rest:
        yield from (("rest", text) for text in _rest_faults(schedule))


def _name(place: Place) -> str:
    return f"client {place.id}" if isinstance(place, Client) else f"depot {place.id}"


def _misses(time: float, windows: tuple[Window, ...]) -> bool:
    return all(exceeds(opens, time) or exceeds(time, closes) for opens, closes in windows)


def _stop_faults(schedule: Schedule, stop: int) -> Iterator[str]:
    at = partial(exact_time, schedule.course.instance)
    course, kind, last = schedule.course, schedule.course.kind, len(schedule.stops) - 1
    place, start = schedule.stops[stop], schedule.starts[stop]
    what = f"{_name(place)} is served" if isinstance(place, Client) else f"is at {_name(place)}"
    what += f" at {at(start)}"
    closes = course.closes[stop] if isinstance(place, Client) else place.latest
    is_open = (stop == 0 and kind.open_start) or (stop == last and kind.open_end)
    if exceeds(schedule.arrivals[stop], start):
        yield f"{what}, but the vehicle arrives only at {at(schedule.arrivals[stop])}"
    if exceeds(start, closes) and not is_open:
        yield f"{what}, too late: its time window closes at {at(closes)}"
    elif exceeds(opens := course.opens[stop], start):
        if isinstance(place, Client):
            yield f"{what}, too early: its time window opens at {at(opens)}"
        else:
            yield f"begins a trip at {at(start)}, but its depot, shift and releases allow none before {at(opens)}"
    elif stop in course.several and _misses(start, course.several[stop]):
        yield f"{what}, between its time windows"
    if stop == 0 and exceeds(start, kind.latest_departure):
        yield f"leaves at {at(start)}, after the latest departure of {at(kind.latest_departure)}"
    if stop == last and exceeds(start, kind.latest_return):
        yield f"is back at {at(start)}, after the latest return of {at(kind.latest_return)}"


def _pause_faults(schedule: Schedule) -> Iterator[str]:
    at = partial(exact_time, schedule.course.instance)
    course, breaks, free = schedule.course, schedule.course.kind.breaks, -math.inf
    taken = [pause.index for pause in schedule.pauses if pause.index is not None]
    if taken != list(range(len(breaks))):
        yield f"takes the breaks {taken}, but must take {list(range(len(breaks)))}, in that order"
    for pause in schedule.pauses:
        leg = pause.after
        name = "a rest" if pause.index is None else f"break {breaks[pause.index].name or pause.index}"
        what = f"{name} begins at {at(pause.start)}"
        if exceeds(done := schedule.starts[leg] + course.work[leg], pause.start):
            yield f"{what}, but the work at {_name(course.stops[leg])} ends only at {at(done)}"
        elif exceeds(free, pause.start):
            yield f"{what}, but the pause before it ends only at {at(free)}"
        if exceeds(free := pause.end, following := schedule.starts[leg + 1]):
            yield f"{name} ends at {at(free)}, after work at {_name(course.stops[leg + 1])} begins at {at(following)}"
        if pause.index is None:
            continue
        if _misses(pause.start, breaks[pause.index].open_windows):
            yield f"{what}, outside its time windows"
        if (limit := breaks[pause.index].max_load) is not None:
            for load, most in _overloads(course, course.cargo.aboard[leg], limit):
                yield f"{name} is taken with a load of {load}, over its limit of {most}"


def _rest_faults(schedule: Schedule) -> Iterator[str]:
    at = partial(exact_time, schedule.course.instance)
    course, kind, rest = schedule.course, schedule.course.kind, schedule.course.kind.rest
    assert rest is not None
    before = [0.0, *accumulate(course.tiring(leg) + time for leg, time in enumerate(schedule.drives))]
    marks = [
        (before[pause.after] + course.tiring(pause.after) + pause.driven, pause.start)
        for pause in schedule.pauses
        if pause.index is None or kind.breaks[pause.index].duration >= rest.duration
    ]
    for (done, _), (total, time) in pairwise([(0.0, 0.0), *marks, (before[-1], schedule.back)]):
        if exceeds(total - done, rest.after):
            amount = f"{total - done:.10g} of {rest.counts}"
            yield f"by {at(time)} it has done {amount} without a rest, over the limit of {rest.after:.10g}"
