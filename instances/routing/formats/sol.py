"""VRPLIB solution files: `Route #k: ...` lines and a cost."""

import re
import warnings
from itertools import accumulate
from typing import Any

from routerace.instances.errors import InputError
from routerace.instances.model import Id, Solution, Verdict
from routerace.instances.routing.checker import follow, unserved_clients
from routerace.instances.routing.formats.cordeau import read_result
from routerace.instances.routing.model import RoutingInstance
from routerace.instances.text import Row, Source

_ROUTE = re.compile(r"route\s*#?\s*(\d{1,9})\s*:(.*)", re.IGNORECASE)
_TIMES = re.compile(r"(departure|starts|breaks)\s*#\s*(\d{1,9})\s*:(.*)", re.IGNORECASE)
_COST = re.compile(r"^[ \t;]*cost[ \t;:=]*([-+.\d][^\s;]*)", re.IGNORECASE | re.MULTILINE)


def _numbers(instance: RoutingInstance) -> dict[Id, int]:
    """Places count from 0 here: a node of a VRPLIB file has its id minus 1."""
    ids = [place.id for place in instance.places]
    for first in (0, 1):
        if set(ids) == set(range(first, first + len(ids))):
            return {name: int(name) - first for name in ids}
    return instance.index


def _first_vehicles(instance: RoutingInstance) -> list[int]:
    """With several types, route k is vehicle k of the fleet. These are the numbers before each type's."""
    kinds = instance.vehicle_types
    if instance.periods > 1 or any(len(instance.depots_of(kind)) > 1 for kind in kinds):
        raise InputError("a .sol file cannot state a route's period or choice of depot; use .json")
    counts = (instance.size if kind.count is None else kind.count for kind in kinds[:-1])
    return [0, *accumulate(counts)]


def _type_of(vehicle: int, firsts: list[int]) -> int:
    return max(index for index, first in enumerate(firsts) if first < max(1, vehicle))


def read(instance: RoutingInstance, source: Source) -> Solution:
    """Read a `.sol` file or, if it holds only numbers, a Cordeau `.res` file."""
    lines = [(line, text.replace(";", " ").strip()) for line, text in source.lines()]
    if not any(text.lower().startswith(("route", "cost")) for _, text in lines):
        if (rows := source.numeric_rows(limit=6)) and rows[0].numeric and len(rows[0]) == 1:
            return read_result(instance, source)
        raise source.error("holds no `Route #1: ...` line, and is neither a .res file nor JSON")
    try:
        firsts = _first_vehicles(instance)
    except InputError as error:
        raise source.error(error.cause) from None
    names = {number: name for name, number in _numbers(instance).items()}
    routes: list[dict[str, Any]] = []
    by_vehicle: dict[int, dict[str, Any]] = {}
    for line, text in lines:
        if match := _TIMES.fullmatch(text):
            row, key = Row(source.path, line, match[3].split(), True), match[1].lower()
            if int(match[2]) not in by_vehicle:
                raise row.error(f"route {match[2]} must stand before its {key}")
            by_vehicle[int(match[2])][key] = _times(key, row)
            continue
        if not (match := _ROUTE.fullmatch(text)):
            if text[:1].isdigit() or re.match(r"route\s*[#\d]", text, re.IGNORECASE):
                raise source.error("expected a route such as `Route #1: 5 9 3`", line)
            continue
        kind = _type_of(int(match[1]), firsts)
        row = Row(source.path, line, match[2].replace(",", " ").split())
        # A number that names no place is kept as text, for the checker to refuse.
        numbers = [row.integer(index, "a client") for index in range(len(row))]
        route = _route(instance, kind, [names.get(number, f"#{number}") for number in numbers], row)
        by_vehicle[int(match[1])] = route
        if instance.locks or instance.labels.vehicles:
            route["vehicle"] = max(1, int(match[1])) - 1 - firsts[kind]
        if route["trips"]:
            routes.append(route)
    _doubt_positions(instance, routes, source)
    return {"routes": routes}


def _doubt_positions(instance: RoutingInstance, routes: list[dict[str, Any]], source: Source) -> None:
    """Where ids are text, the numbers stand for rows, which shift when a client is added or taken out."""
    visited = {name for route in routes for trip in route["trips"] for name in trip}
    is_another_list = not visited <= instance.index.keys() or unserved_clients(instance, visited)
    has_names = any(isinstance(client.id, str) for client in instance.clients)
    if has_names and is_another_list and not any(client.optional for client in instance.clients):
        warnings.warn(
            f"{source.path}: its numbers stand for the clients' positions, and do not cover these clients; "
            "if the list has changed, they name the wrong ones. A plan as .csv or .json has the ids",
            stacklevel=1,
        )


def _route(instance: RoutingInstance, index: int, stops: list[Id], row: Row) -> dict[str, Any]:
    """A depot between two clients is a reload. The route's own start and end may be listed too."""
    kind = instance.vehicle_types[index]
    home = instance.depots[instance.depots_of(kind)[0]].id
    end = home if kind.end is None else kind.end
    stops = stops[:-1] if stops[-1:] == [end] else stops
    trips: list[tuple[Id, list[Id]]] = [(home, [])]
    for stop in stops:
        if stop != home and stop not in (kind.reload_depots or ()):
            trips[-1][1].append(stop)
        elif trips[-1][1]:
            trips.append((stop, []))
        elif stop != trips[-1][0]:
            raise row.error("the route drives from one depot straight to another, which is not supported")
    if not trips[-1][1] and trips.pop()[0] not in (home, end):
        raise row.error("the route reloads after its last client, which is not supported")
    route: dict[str, Any] = {"vehicle_type": index, "depot": home, "trips": [clients for _, clients in trips]}
    if kind.reload_depots and len(trips) > 1:
        route["reloads"] = [depot for depot, _ in trips[1:]]
    return route


def stated_cost(source: Source) -> str | None:
    """The number on the `Cost` line or, in a `.res` file, on the first."""
    if costs := _COST.findall(source.text):
        return costs[-1]
    rows = source.numeric_rows(limit=6)
    is_result = rows and len(rows[0]) == 1 and "route" not in source.text.lower()
    return rows[0].words[0] if is_result else None


def write(instance: RoutingInstance, solution: Solution, verdict: Verdict) -> str:
    numbers, firsts = _numbers(instance), _first_vehicles(instance)
    stops: dict[int, str] = {}
    times = []
    faults: list[str] = []
    routes = follow(instance, solution, faults)
    if faults:
        raise InputError(f"a .sol file cannot state this plan ({faults[0]}); use .json")
    for route in routes:
        vehicle = firsts[route.vehicle_type] + route.vehicle + 1
        if vehicle in stops or _type_of(vehicle, firsts) != route.vehicle_type:
            raise InputError("a .sol file cannot state more routes than a type has vehicles; use .json")
        stops[vehicle] = " ".join(str(numbers[stop.id]) for stop in route.schedule.stops[1:-1])
        times += _time_lines(solution["routes"][route.number], vehicle)
    lines = [f"Route #{k}: {stops.get(k, '')}".rstrip() for k in range(1, max(stops, default=0) + 1)]
    return "\n".join([*lines, *times, f"Cost {verdict.objective:.12g}", ""])


def _time_lines(route: dict[str, Any], vehicle: int) -> list[str]:
    """What a route states of its schedule. A pause is three words: `after`, `start`, and its index or `rest`."""
    words = {}
    if route.get("departure") is not None:
        words["Departure"] = [route["departure"]]
    if route.get("starts") is not None:
        words["Starts"] = route["starts"]
    if route.get("breaks"):
        pauses = [
            (p["after"], p["start"], "rest" if p.get("index") is None else p["index"])
            for p in route["breaks"]
        ]
        words["Breaks"] = [word for pause in pauses for word in pause]
    return [f"{key} #{vehicle}: {' '.join(map(str, values))}" for key, values in words.items()]


def _times(key: str, row: Row) -> Any:
    """The value of a route's key, from one of `_time_lines`."""
    if key == "departure":
        row.expect(1, "the departure")
        return row.number(0, "the departure")
    if key == "starts":
        return [row.number(index, "a start") for index in range(len(row))]
    return [
        {
            "after": row.integer(at, "the number of stops before a break"),
            "start": row.number(at + 1, "the start of a break"),
            "index": None
            if row.word(at + 2, "the break").lower() == "rest"
            else row.integer(at + 2, "the break"),
        }
        for at in range(0, len(row), 3)
    ]
