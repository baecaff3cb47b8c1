"""Cordeau's periodic, multi-depot and site-dependent files, with or without windows, and their `.res`.

Belhaiza, Hansen and Laporte give a client several windows in the same layout.
"""

import re
import warnings
from collections import Counter
from typing import Any

from routerace.instances import limits
from routerace.instances.errors import InputError
from routerace.instances.model import Solution, Verdict
from routerace.instances.routing import features
from routerace.instances.routing.checker import follow
from routerace.instances.routing.formats.places import Places, set_bits, shape, visit_patterns
from routerace.instances.routing.model import Client, Depot, RoutingInstance, VehicleType
from routerace.instances.text import Row, Rows, Source

_PERIODIC, _MULTI_DEPOT, _SITE_DEPENDENT = 1, 2, 3
_WINDOWS = 4
"""Types 4 to 7 are types 0 to 3 with a window at the end of each row."""
_COLUMNS = ("id", "x", "y", "service", "demand")


def matches(source: Source) -> bool:
    return shape(source) == [4, 2]


def read(source: Source, options: Any) -> RoutingInstance:
    rows = Rows(source.path, source.numeric_rows())
    header = rows.take("the header")
    windows, problem = divmod(header.integer(0, "the problem type", most=7), _WINDOWS)
    count = header.integer(1, "the number of vehicles", most=limits.VEHICLES)
    size = header.integer(2, "the number of customers", most=limits.NODES)
    most = {_PERIODIC: limits.PERIODS, _MULTI_DEPOT: limits.VEHICLE_TYPES, _SITE_DEPENDENT: 32}.get(
        problem, 1
    )
    groups = header.integer(3, "the number of days, depots or vehicle types", least=1, most=most)
    fleet = [_vehicle(rows.take("a duration and a capacity"), count) for _ in range(groups)]

    places = Places()
    depot_rows = [] if problem == _MULTI_DEPOT else [rows.take("the depot")]
    client_rows = [rows.take(f"customer {number + 1} of {size}") for number in range(size)]
    depot_rows = depot_rows or [rows.take(f"depot {number + 1} of {groups}") for number in range(groups)]
    rows.finish()
    depots = [places.read(Depot, row, _COLUMNS, **_window(row, windows)) for row in depot_rows]
    clients = []
    for row in client_rows:
        times = _windows(row) if windows and not problem else _window(row, windows)
        clients.append(places.read(Client, row, _COLUMNS, **times, **_choices(row, problem, groups, windows)))
    if problem == _MULTI_DEPOT:
        fleet = [kind | {"depot": depot.id} for kind, depot in zip(fleet, depots, strict=True)]
    elif problem == _PERIODIC:
        clients = [_free_if_dummy(client, depots[0], fleet[0]["capacity"]) for client in clients]
        same = all(kind == fleet[0] for kind in fleet)
        fleet = fleet[:1] if same else [kind | {"periods": (day,)} for day, kind in enumerate(fleet)]
    data = {
        "name": source.path.stem,
        "periods": groups if problem == _PERIODIC else 1,
        "depots": depots,
        "clients": clients,
        "vehicle_types": [VehicleType(**kind) for kind in fleet],
    }
    if any(client.optional for client in clients):
        data["objective"] = "cost"  # they are dummies, which it is no merit to serve
    return RoutingInstance.parse(data, source.path)


def _vehicle(row: Row, count: int) -> dict[str, Any]:
    row.expect(2, "duration, capacity")
    duration = row.number(0, "the duration limit", least=0)
    return {"count": count, "max_duration": duration or None, "capacity": row.number(1, "the capacity", 0)}


def _window(row: Row, windows: int) -> dict[str, float]:
    if not windows:
        return {}
    return {"earliest": row.number(len(row) - 2, "earliest"), "latest": row.number(len(row) - 1, "latest")}


def _windows(row: Row) -> dict[str, Any]:
    """In Belhaiza's files the one code, in the eighth column, is the number of windows that follow."""
    if len(row) <= 10 or row.integer(6, "the number of codes") != 1:
        return _window(row, _WINDOWS)
    first, count = 8, row.integer(7, "the number of windows")
    if count == 1 and len(row) == 9 + 2 * row.number(8, "the number of windows"):
        message = "the 1 before the number of windows is passed over; some published files have it by mistake"
        warnings.warn(str(row.error(message)), stacklevel=1)
        first, count = 9, row.integer(8, "the number of windows")
    row.expect(first + 2 * count, f"a customer with {count} windows")
    times = [row.number(index, "a time", least=0) for index in range(first, len(row))]
    return {"windows": tuple(zip(times[::2], times[1::2], strict=True))}


def _choices(row: Row, problem: int, groups: int, windows: int) -> dict[str, Any]:
    if problem not in (_PERIODIC, _SITE_DEPENDENT):
        return {}
    count = row.integer(6, "the number of codes", most=len(row))
    row.expect(7 + count + 2 * windows, f"a customer with {count} codes")
    if problem == _PERIODIC:
        return {"patterns": visit_patterns(row, 5, groups)}
    masks = [set_bits(row, 7 + index, groups, "a vehicle code") for index in range(count)]
    return {"vehicle_types": tuple(sorted({index for mask in masks for index in mask}))}


def _free_if_dummy(client: Client, depot: Depot, capacity: float) -> Client:
    """A customer at the depot that fills a whole vehicle stands for an idle one; solutions may omit it."""
    dummy = (client.x, client.y, client.demand, client.service) == (depot.x, depot.y, capacity, 0)
    return client.model_copy(update={"optional": True}) if dummy else client


def read_result(instance: RoutingInstance, source: Source) -> Solution:
    """After the cost, rows of `day-depot-or-type vehicle duration load depot customers... depot`."""
    routes = []
    for row in source.numeric_rows()[1:]:
        row = Row(row.file, row.line, re.sub(r"\([^()]*\)", " ", " ".join(row.words)).split(), True)
        group = row.integer(0, "the day, depot or vehicle type", least=1) - 1
        stops = [row.integer(index, "a customer") for index in range(4, len(row))]
        homes = {0, *(depot.id for depot in instance.depots)}
        if len(stops) < 2 or stops[0] not in homes:
            raise row.error("a route must start at its depot, after its duration and load")
        period, kind = (group, 0) if instance.periods > 1 else (0, group)
        if instance.periods > 1 and len(instance.vehicle_types) > 1:
            kind = group
        routes.append(
            {"period": period, "vehicle_type": kind, "trips": [[s for s in stops if s not in homes]]}
        )
    return {"routes": routes}


def write_result(instance: RoutingInstance, solution: Solution, verdict: Verdict) -> str:
    kinds, by_day = instance.vehicle_types, instance.periods > 1
    if (
        any(kind.max_trips != 1 or len(instance.depots_of(kind)) > 1 for kind in kinds)
        or (
            by_day
            and len(kinds) > 1
            and [k.periods for k in kinds] != [(d,) for d in range(instance.periods)]
        )
        or any(not isinstance(client.id, int) or client.id < 1 for client in instance.clients)
    ):
        raise InputError("a .res file cannot state this instance's trips, depots, fleet or ids; use .json")
    if reason := features.unsupported(instance, features.CLASSIC | features.named("several windows")):
        raise InputError(f"a .res file cannot state this instance's plans ({reason}); use .json")
    lines, used = [], Counter[int]()
    for route in follow(instance, solution, []):
        group = 1 + (route.period if by_day else route.vehicle_type)
        used[group] += 1
        stops = " ".join(str(client.id) for client in route.clients)
        figures = f"{route.schedule.duration:.2f} {route.schedule.loads[0]:g}"
        lines.append((group, used[group], f"{group} {used[group]} {figures} 0 {stops} 0\n"))
    return f"{verdict.objective:.2f}\n" + "".join(line for *_, line in sorted(lines))
