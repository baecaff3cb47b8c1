"""VRPLIB solution files: `Route #k: ...` lines and a cost."""

import re
from itertools import accumulate

from routerace.instances.errors import InputError
from routerace.instances.model import Id, Solution, Verdict
from routerace.instances.routing.formats.cordeau import read_result
from routerace.instances.routing.model import RoutingInstance
from routerace.instances.text import Row, Source

_ROUTE = re.compile(r"route\s*#?\s*(\d{1,9})\s*:(.*)", re.IGNORECASE)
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
    routes = []
    for line, text in lines:
        if not (match := _ROUTE.fullmatch(text)):
            if text[:1].isdigit() or re.match(r"route\s*[#\d]", text, re.IGNORECASE):
                raise source.error("expected a route such as `Route #1: 5 9 3`", line)
            continue
        kind = max(index for index, first in enumerate(firsts) if first < max(1, int(match[1])))
        home = instance.depots[instance.depots_of(instance.vehicle_types[kind])[0]].id
        row = Row(source.path, line, match[2].replace(",", " ").split())
        trips: list[list[Id]] = [[]]
        for index in range(len(row)):
            number = row.integer(index, "a client")
            if names.get(number) == home:
                trips.append([])
            else:  # a number that names no place is kept as text, for the checker to refuse
                trips[-1].append(names.get(number, f"#{number}"))
        if trips := [trip for trip in trips if trip]:
            routes.append({"vehicle_type": kind, "depot": home, "trips": trips})
    return {"routes": routes}


def stated_cost(source: Source) -> str | None:
    """The number on the `Cost` line or, in a `.res` file, on the first."""
    if costs := _COST.findall(source.text):
        return costs[-1]
    rows = source.numeric_rows(limit=6)
    is_result = rows and len(rows[0]) == 1 and "route" not in source.text.lower()
    return rows[0].words[0] if is_result else None


def write(instance: RoutingInstance, solution: Solution, verdict: Verdict) -> str:
    numbers, taken = _numbers(instance), _first_vehicles(instance)
    stops: dict[int, str] = {}
    for route in solution["routes"]:
        kind = route["vehicle_type"]
        home = instance.depots[instance.depots_of(instance.vehicle_types[kind])[0]].id
        taken[kind] += 1
        trips = (" ".join(str(numbers[name]) for name in trip) for trip in route["trips"])
        stops[taken[kind]] = f" {numbers[home]} ".join(trips)
    lines = [f"Route #{k}: {stops.get(k, '')}".rstrip() for k in range(1, max(stops, default=0) + 1)]
    return "\n".join([*lines, f"Cost {verdict.objective:.12g}", ""])
