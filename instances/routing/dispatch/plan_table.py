"""Reading a plan from a CSV file or a workbook: one that we wrote, or one typed by hand."""

import re
import warnings
from collections import Counter, defaultdict
from itertools import groupby
from typing import Any

from routerace.instances.errors import listed
from routerace.instances.model import Id, Solution
from routerace.instances.routing.checker import unserved_clients
from routerace.instances.routing.dispatch.layouts import Stop, read_stops
from routerace.instances.routing.dispatch.names import Places, loosely, vehicle_types
from routerace.instances.routing.dispatch.plan_columns import VEHICLE_WORDS
from routerace.instances.routing.formats.cells import day_lists
from routerace.instances.routing.model import RoutingInstance
from routerace.instances.tables import plain
from routerace.instances.text import Row, Source

NO_TYPE = -1
"""The vehicle type of a route whose vehicle the fleet does not have."""
_NUMBERED_VEHICLE = re.compile(rf"(?:{'|'.join(VEHICLE_WORDS)}|v|r)?[#._-]?(\d{{1,6}})")
_NO_VEHICLE = ("", "unserved", "unassigned", "unplanned", "none")
_SOL_ROUTE = re.compile(r"^\W*route\s*(?:#\s*\d+\s*:|\d+\s*:[\d ,;\t]*$)", re.IGNORECASE | re.MULTILINE)


def read_plan(instance: RoutingInstance, source: Source) -> Solution | None:
    """None if the file holds no table of a plan. Times, loads and distances are not read, but worked out anew."""
    if source.is_text and not source.is_json and _SOL_ROUTE.search(source.head(100_000)):
        return None
    reader = _Reader(instance)
    stops = read_stops(source, lambda word: bool(reader.places.find(word)), reader.is_vehicle)
    return None if stops is None else reader.plan(stops)


def has_headings(source: Source) -> bool:
    """Whether it looks like a table of a plan, without an instance to go by."""
    head = source.head(2000).casefold() if source.is_text else ""
    return not source.is_text or (
        not re.search(r"route\s*[#\d]", head)
        and any(word in head for word in (*VEHICLE_WORDS, "stop", "customer"))
    )


def number_in(vehicle: str) -> int | None:
    """Of `3`, `Van 3` or `route #3`."""
    match = _NUMBERED_VEHICLE.fullmatch(loosely(vehicle))
    return int(match[1]) if match else None


class _Reader:
    def __init__(self, instance: RoutingInstance) -> None:
        self.instance, self.places, self._types = instance, Places(instance), vehicle_types(instance)
        self._depots = {depot.id for depot in instance.depots}
        self._earlier = {(each.route["period"], each.number): each for each in instance.labels.earlier}

    def is_vehicle(self, word: str) -> bool:
        """Whether it is one by its name alone, which a bare number is not."""
        named = bool(self._types.find(word)) or number_in(word) is not None
        return named and not loosely(word).isdecimal() and not self.places.find(word)

    def plan(self, stops: list[Stop]) -> Solution:
        by_vehicle: dict[tuple[int, str, str], list[Stop]] = defaultdict(list)
        for stop in stops:
            if plain(stop.vehicle) not in _NO_VEHICLE and plain(stop.cells.get("kind", "")) != "unserved":
                # In our own table, a row that was moved to another vehicle keeps its old type.
                kind = "" if "kind" in stop.cells else loosely(stop.cells.get("vehicle_type", ""))
                by_vehicle[self._period(stop), loosely(stop.vehicle), kind].append(stop)
        routes = [self._route(period, own) for (period, *_), own in by_vehicle.items()]
        routes = [route for route in routes if route["trips"]]
        visited = {name for route in routes for trip in route["trips"] for name in trip}
        unserved = [client.id for client in unserved_clients(self.instance, visited)]
        return {"routes": routes, "unserved": unserved}

    def _period(self, stop: Stop) -> int:
        if self.instance.periods == 1 and not stop.cells.get("day", "").isdecimal():
            return 0
        if "day" not in stop.cells:
            raise stop.row.error(f"the day is missing, and the instance has {self.instance.periods}")
        days = day_lists(stop.row, stop.cells["day"])
        if len(days) != 1 or len(days[0]) != 1:
            raise stop.row.error(f"a row is for one day, not for {stop.cells['day'][:40]!r}")
        return days[0][0]

    def _route(self, period: int, stops: list[Stop]) -> dict[str, Any]:
        route: dict[str, Any] = {
            "period": period,
            "number": number_in(stops[0].vehicle),
            **self._vehicle(period, stops),
        }
        ordered = _in_order([stop for stop in stops if stop.place])
        trips, origins = self._trips(ordered)
        home = origins[0] if origins else None
        if home is None and (stated := next((stop for stop in stops if "depot" in stop.cells), None)):
            home = next(iter(self.places.find(stated.cells["depot"])), stated.cells["depot"])
        if home is None and trips and route["vehicle_type"] != NO_TYPE:
            kind = self.instance.vehicle_types[route["vehicle_type"]]
            homes = self.instance.depots_of(kind)
            last = self._place(ordered[-1])
            if kind.end is None and self.instance.index.get(last) in homes:  # it ends where it is at home
                homes = [self.instance.index[last]]
            if len(homes) > 1 and not kind.open_start:
                raise stops[0].row.error(
                    f"vehicle {stops[0].vehicle[:40]} could leave from several depots; list one as its first stop"
                )
            home = self.instance.depots[homes[0]].id
        if len(self._depots) > 1 and origins[1:] and None not in origins[1:]:
            route["reloads"] = origins[1:]
        return route | {"depot": home, "trips": trips}

    def _trips(self, stops: list[Stop]) -> tuple[list[list[Id]], list[Id | None]]:
        """Each with the depot that is listed before it. A new one begins with a new `trip`, or else at a depot."""
        trips: list[list[Id]] = []
        origins: list[Id | None] = []
        depot: Id | None = None
        last: Stop | None = None
        for stop in stops:
            name = self._place(stop)
            if name in self._depots or plain(stop.cells.get("kind", "")) == "depot":
                depot = name
                continue
            if last and "trip" in stop.cells and "trip" in last.cells:
                begins = loosely(stop.cells["trip"]) != loosely(last.cells["trip"])
            else:
                begins = last is None or depot is not None
            if begins:
                trips.append([])
                origins.append(depot)
            is_another_order = (
                last and trips[-1][-1:] == [name] and loosely(last.place) != loosely(stop.place)
            )
            if not is_another_order:
                trips[-1].append(name)
            depot, last = None, stop
        return trips, origins

    def _place(self, stop: Stop) -> Id:
        """A word that names nothing is kept, for the checker to refuse or a start to drop."""
        found = self.places.find(stop.place)
        if len(found) > 1:
            raise stop.row.error(
                f"{stop.place[:40]!r} could be any of {listed(sorted(map(str, found)))}; give its id"
            )
        return next(iter(found), stop.place)

    def _vehicle(self, period: int, stops: list[Stop]) -> dict[str, int]:
        """The route's `vehicle_type` and, if it drove in the instance's earlier plan, its `vehicle`."""
        first, stated = stops[0], Counter(s.cells["vehicle_type"] for s in stops if "vehicle_type" in s.cells)
        earlier = self._earlier.get((period, number_in(first.vehicle) or 0))
        if stated:
            index = self._stated_type(first.row, stated.most_common(1)[0][0])
        elif earlier and not self._types.find(first.vehicle):
            index = earlier.route["vehicle_type"]
        else:
            index = self._type_of(first.row, first.vehicle)
        if not earlier or earlier.route["vehicle_type"] != index or index == NO_TYPE:
            return {"vehicle_type": index}
        if earlier.is_out:
            return {"vehicle_type": _missing(first.row, first.vehicle)}
        return {"vehicle_type": index, "vehicle": earlier.route["vehicle"]}

    def _stated_type(self, row: Row, word: str) -> int:
        """By its name or, as we write one that has none, by its index."""
        kinds = self.instance.vehicle_types
        if len(found := self._types.find(word)) > 1:
            raise row.error(
                f"{len(found)} vehicle types are called {word[:40]!r}; give each a name of its own"
            )
        unnamed = {str(index): index for index, kind in enumerate(kinds) if not kind.name}
        if found or loosely(word) in unnamed:
            return min(found) if found else unnamed[loosely(word)]
        return 0 if len(kinds) == 1 and not kinds[0].name else _missing(row, word)

    def _type_of(self, row: Row, vehicle: str) -> int:
        """Where no column states it: by the vehicle's name, or by the number in that."""
        kinds, number = self.instance.vehicle_types, number_in(vehicle)
        if len(kinds) == 1:
            return 0
        numbers = [number_in(kind.name) for kind in kinds]
        # `large 2` is a vehicle of the type `large`.
        found = self._types.find(vehicle) or self._types.find(re.sub(r"\W*\d+$", "", vehicle))
        found = found or {index for index, own in enumerate(numbers) if number is not None and own == number}
        if len(found) == 1:
            return min(found)
        one_each = all(kind.count in (0, 1) for kind in kinds)
        if found or not one_each:
            names = listed(kind.name or index for index, kind in enumerate(kinds))
            raise row.error(
                f"the type of vehicle {vehicle[:40]} is not clear; add a column vehicle_type, with one of {names}"
            )
        if number is None or not 1 <= number <= len(kinds) or None not in numbers:
            return _missing(row, vehicle)
        _warn(
            row, f"vehicle {number} is taken to be the fleet's {kinds[number - 1].name or f'number {number}'}"
        )
        return number - 1


def _warn(row: Row, words: str) -> None:
    warnings.warn(str(row.error(words)), stacklevel=1)


def _missing(row: Row, vehicle: str) -> int:
    _warn(row, f"the fleet has no vehicle {vehicle[:40]!r}")
    return NO_TYPE


def _bare(number: str) -> str:
    """Of `2nd`, `2.` or `Run 2`."""
    found = re.fullmatch(r"[^\W\d]*[ #]*(\d+)(?:st|nd|rd|th|\.)?", number)
    return found[1] if found else number


def _in_order(stops: list[Stop]) -> list[Stop]:
    """By `trip` and `stop`. A row that lacks either stays behind the row above it."""
    keys, key = [], {"trip": 0.0, "stop": 0.0}
    for stop in stops:
        for name in key.keys() & stop.cells.keys():
            cell = Row(stop.row.file, stop.row.line, [_bare(stop.cells[name])], stop.row.decimal_comma)
            key[name] = cell.number(0, f"the {name}'s number")
        keys.append((key["trip"], key["stop"]))
    runs = Counter(key for key, _ in groupby(keys))
    if sum(count > 1 for count in runs.values()) > 1 and "kind" not in stops[0].cells:
        raise stops[0].row.error(
            f"the stops of vehicle {stops[0].vehicle[:40]} are numbered twice over; add a column `trip`, or `day`"
        )
    ordered = [stops[at] for at in sorted(range(len(stops)), key=keys.__getitem__)]
    if ordered != stops:
        warnings.warn(
            "the plan's stops are taken by their numbers, not in the order of the rows", stacklevel=1
        )
    return ordered
