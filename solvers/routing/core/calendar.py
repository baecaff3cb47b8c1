"""As arrays, the rules of time that no segment can sum up: those that only a walk of the route heeds."""

import math
from collections import Counter
from typing import Any

import numpy as np

from routerace.instances.routing.loads import ceilings
from routerace.instances.routing.model import Client
from routerace.solvers.routing.core.activities import NONE, Activities, firsts
from routerace.solvers.routing.core.fleet import best_traffic
from routerace.solvers.structs import Flags, Floats, Floats2, Ints, Ints2, Struct


class Calendar(Struct, frozen=True):
    windows: Floats2
    """Opening and closing. Those of activity a begin at `first_window[a]`; breaks follow the activities."""
    first_window: Ints
    setup: Floats2
    """By vehicle type and activity, where it shares its place. Elsewhere it is part of the service."""
    place: Ints
    """Equal for activities at one place."""
    soft_earliest: Floats
    soft_latest: Floats
    early_cost: Floats
    late_cost: Floats
    boarded: Ints
    """For a delivery whose ride has a limit, its pickup; else NONE."""
    max_ride: Floats
    first_break: Ints
    """By vehicle type, as are the three fields of its rest."""
    break_duration: Floats
    break_load: Floats2
    rest_after: Floats
    rest_duration: Floats
    rest_counts_work: Flags
    zone_ends: Floats
    speeds: Floats2
    """By class and zone, as a share of the class's best."""
    classes: Ints2
    """By the `row` of each end of a leg; empty if there is one class."""
    row: Ints
    soft: bool
    rides: bool
    traffic: bool
    pauses: bool
    choices: bool
    """Whether times depend on more than a chain of fixed gaps between single windows."""


def set_up_times(activities: Activities) -> tuple[Floats2, Floats2, Ints]:
    """By type and activity, the set-up that is always due and that which may be spared; and each one's place."""
    instance, numbers = activities.instance, dict[Any, int]()
    keys = [place and instance.site(activities.position(at)) for at, place in enumerate(activities.places)]
    places = [numbers.setdefault(key, len(numbers)) for key in keys]
    visitors = Counter(places)
    shared = np.array([visitors[place] > 1 for place in places])
    setup = by_type(activities, "setup")
    return setup * ~shared, setup * shared, np.array(places)


def by_type(activities: Activities, name: str) -> Floats2:
    """The service or the set-up of each activity, for each vehicle type."""
    times = np.tile(activities.column(name), (len(activities.instance.vehicle_types), 1))
    for activity, client in enumerate(activities.instance.clients, activities.depots):
        for index, time in getattr(client, f"{name}_by_type").items():
            times[index, activity] = time
    return times


def empty_calendar() -> Calendar:
    layout = Calendar._numba_type_.layout.items()
    arrays: dict[str, Any] = {
        name: np.zeros((0,) * kind.ndim) for name, (_, kind) in layout if hasattr(kind, "ndim")
    }
    return Calendar(**arrays)


def build_calendar(activities: Activities) -> Calendar:
    instance, types, traffic = (
        activities.instance,
        activities.instance.vehicle_types,
        activities.instance.traffic,
    )
    breaks = [each for kind in types for each in kind.breaks]
    windows = [p.open_windows if isinstance(p, Client) else ((0.0, math.inf),) for p in activities.places]
    windows += [each.open_windows for each in breaks]
    boarded, max_ride = np.full(activities.count, NONE), np.zeros(activities.count)
    for shipment in instance.shipments:
        if shipment.max_ride is not None:
            delivery = activities.of(shipment.delivery)
            boarded[delivery], max_ride[delivery] = activities.of(shipment.pickup), shipment.max_ride
    _, setup, place = set_up_times(activities)
    early_cost, late_cost = activities.column("early_cost"), activities.column("late_cost")
    rests, limits = [kind.rest for kind in types], [ceilings(b.max_load, instance.dimensions) for b in breaks]
    return Calendar(
        windows=np.array([window for each in windows for window in each]),
        first_window=firsts(windows),
        setup=setup,
        place=place,
        soft_earliest=activities.column("soft_earliest"),
        soft_latest=activities.column("soft_latest", math.inf),
        early_cost=early_cost,
        late_cost=late_cost,
        boarded=boarded,
        max_ride=max_ride,
        first_break=firsts([kind.breaks for kind in types]),
        break_duration=np.array([each.duration for each in breaks]),
        break_load=np.array(limits).reshape(-1, len(instance.dimensions)),
        rest_after=np.array([rest.after if rest else math.inf for rest in rests]),
        rest_duration=np.array([rest.duration if rest else math.inf for rest in rests]),
        rest_counts_work=np.array([bool(rest and rest.counts == "work") for rest in rests]),
        zone_ends=np.array([*(traffic.starts[1:] if traffic else ()), math.inf]),
        speeds=np.array(traffic.speeds if traffic else [[1.0]]) / best_traffic(instance)[:, None],
        classes=traffic.classes.astype(np.int32)
        if traffic and traffic.classes is not None
        else np.zeros((0, 0), np.int32),
        row=np.array(
            [instance.rows[activities.position(at)] if p else 0 for at, p in enumerate(activities.places)]
        ),
        soft=bool(early_cost.any() or late_cost.any()),
        rides=bool((boarded != NONE).any()),
        traffic=traffic is not None,
        pauses=bool(breaks or any(rests)),
        choices=bool(traffic or breaks or any(rests) or any(len(each) > 1 for each in windows)),
    )
