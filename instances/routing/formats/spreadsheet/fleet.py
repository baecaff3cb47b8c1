"""The rows of a fleet, as vehicle types and their drivers' homes."""

import re
from collections.abc import Callable, Sequence
from typing import Any

from routerace.instances.errors import InputError, unknown
from routerace.instances.routing.formats import cells
from routerace.instances.routing.formats.spreadsheet import places
from routerace.instances.routing.formats.spreadsheet import vocabulary as v
from routerace.instances.routing.formats.spreadsheet.account import Account, listed, on_lines
from routerace.instances.routing.formats.spreadsheet.context import Context
from routerace.instances.routing.formats.spreadsheet.fleet_headings import ONE_VEHICLE_A_ROW
from routerace.instances.routing.formats.spreadsheet.identity import Directory
from routerace.instances.routing.formats.spreadsheet.sheet import Cell, Record, Sheet
from routerace.instances.routing.formats.spreadsheet.shifts import shift_fields
from routerace.instances.routing.formats.spreadsheet.skills import skills_of
from routerace.instances.routing.formats.spreadsheet.vocabulary import DEFAULT_KMH, key
from routerace.instances.routing.model import Depot, VehicleType
from routerace.instances.routing.quantities import speed_in
from routerace.instances.text import Row, is_number
from routerace.instances.units import HOURS, KM, LENGTH, MILES, MINUTES, SPEED, TIME

_OFF = v.words(
    "no,n,false,0,off,inactive,unavailable,out of service,workshop,in workshop,repair,maintenance,sick,holiday,nein"
)
_ON = v.words("yes,y,true,1,x,on,active,available,ok,in service,ready,ja")
_NOWHERE = v.words("open,none,anywhere,last stop,first stop,no return")
_NO_LIMIT = ("unlimited", "no limit")
_TIMED = (
    "max_duration",
    "latest_return",
    "time_cost",
    "max_driving",
    "breaks",
    "rest",
    "overtime_cost",
    "driving_cost",
)


def working_vehicles(sheet: Sheet, account: Account) -> list[Record]:
    """The rows whose status does not say that they are out of service."""
    off = [record for record in sheet.records if key(record.text("status")) in _OFF]
    for cell in (record.cells["status"] for record in sheet.records if "status" in record.cells):
        if key(cell.text) not in _OFF | _ON:
            account.fault(cell.unreadable("yes or no, for whether the vehicle works"))
    if off:
        account.doubt(
            f"left out, as not in service: {on_lines(record.row for record in off)}", sheet.header.file
        )
    if len(off) == len(sheet.records):
        raise sheet.header.error("no vehicle is in service")
    return [record for record in sheet.records if record not in off]


def has_own_start(record: Record) -> bool:
    """Whether a vehicle starts at coordinates of its own, rather than at a depot."""
    return "depot" not in record.cells and any(
        f"{place} {axis}" in record.cells for place in ("home", "start") for axis in ("lat", "x")
    )


class Fleet:
    """Without a table, there is one type, which the options describe."""

    def __init__(
        self, sheet: Sheet | None, records: Sequence[Record], depots: Directory, context: Context
    ) -> None:
        self.sheet, self.depots, self.context, self.account = sheet, depots, context, context.account
        self.records = list(records) or [Record(context.header, {})]
        self.homes: list[tuple[Row, Depot]] = []
        self.one_a_row = self._is_one_a_row()
        self.fields = [self._fields(at, record) for at, record in enumerate(self.records)]
        self._keep_others_from_homes()
        self._doubt_kilometres()

    def types(self, has_windows: bool) -> list[VehicleType]:
        """A faulty row gives a type without limits, so that the other rows can still be judged."""
        found = []
        for record, fields in zip(self.records, self.fields, strict=True):
            found.append(VehicleType())
            with self.account.collecting():
                fields = (
                    fields | self._speed(record, fields, has_windows) | self._distance_cost(record, fields)
                )
                found[-1] = VehicleType.parse(fields, record.row.file, record.row.line)
        return found

    def named(self, name: str) -> list[int]:
        """The types that go by this name or else, as their kind, plate or driver, by this word."""
        found = [
            at for at, record in enumerate(self.records) if record.text("name").casefold() == name.casefold()
        ]
        others = (
            [c.title for c in self.sheet.columns if c.passed_over and c.passed_over.meaning == "name"]
            if self.sheet
            else []
        )
        return found or [
            at
            for at, record in enumerate(self.records)
            if any(record.own.get(t, "").casefold() == name.casefold() for t in others)
        ]

    def named_in(self, cell: Cell) -> tuple[int, ...]:
        chosen: set[int] = set()
        for part in (
            [cell.text] if self.named(cell.text) else re.split(r"\s*(?:[,;|/+]|\bor\b)\s*", cell.text)
        ):
            for word in [part] if self.named(part) else part.split():
                if not self.named(word):
                    raise self.unknown(cell, part)
                chosen.update(self.named(word))
        return tuple(sorted(chosen))

    def unknown(self, cell: Cell, name: str) -> InputError:
        return cell.error(
            unknown("vehicle", name, filter(None, (record.text("name") for record in self.records)))
        )

    def _is_one_a_row(self) -> bool:
        if self.sheet is None or self.sheet.has("count"):
            if self.sheet is None and self.context.options.vehicles is None:
                self.account.assume("there are as many vehicles as needed (--option vehicles=N)")
            return False
        name, first = self.sheet.column("name"), self.sheet.columns[0]
        single = name is not None and key(name.read_as or name.title) in ONE_VEHICLE_A_ROW
        single = single or key(first.title) in ONE_VEHICLE_A_ROW or self.sheet.has("home lat", "home x")
        meaning = "one vehicle" if single else "a type with as many vehicles as needed"
        if single:
            self.account.assume(f"the fleet has no count column, so each row is {meaning}")
        else:
            self.account.doubt(f"there is no count column, so each row is {meaning}", self.sheet.header.file)
        return single

    def _fields(self, at: int, record: Record) -> dict[str, Any]:
        """But for a capacity, an empty cell means no limit, or the default."""
        fields: dict[str, Any] = {"count": 1} if self.one_a_row else {}
        loads = self.context.loads
        if loads.capacities[at]:
            fields["capacity"] = loads.as_load(loads.capacities[at])
        readers = self._readers()
        for slot, cell in record.cells.items():
            if slot in readers:
                with self.account.collecting():
                    fields[slot.replace(" ", "_")] = (
                        None if cell.text.casefold() in _NO_LIMIT else readers[slot](cell)
                    )
        for part in (self._ends, self._days_and_skills, lambda record: shift_fields(record, self.context)):
            with self.account.collecting():
                fields |= part(record)
        return fields

    def _readers(self) -> dict[str, Callable[[Cell], Any]]:
        measures = self.context.measures
        by_the_hour = HOURS if measures.hourly else None
        return {
            **dict.fromkeys(("name", "profile"), lambda cell: cell.text),
            **dict.fromkeys(("count", "max trips", "max stops"), Cell.integer),
            **dict.fromkeys(
                ("max duration", "regular duration", "max driving", "reload time"), measures.duration
            ),
            **dict.fromkeys(
                ("time cost", "overtime cost", "driving cost", "service cost"),
                lambda cell: measures.rate(cell, TIME, by_the_hour),
            ),
            "fixed cost": measures.money,
            "distance cost": lambda cell: measures.rate(cell, LENGTH),
            "max distance": measures.distance,
            "speed": measures.speed,
            "reload depots": lambda cell: [stop.id for stop in self.depots.named_in(cell)],
        }

    def _days_and_skills(self, record: Record) -> dict[str, Any]:
        fields: dict[str, Any] = {"skills": skills_of(record)}
        if self.sheet and (aboard := self.context.loads.aboard(record)):
            fields["initial_load"] = self.context.loads.as_load(aboard)
        if "days" in record.cells:
            days = sorted({day for each in cells.day_lists(record.row, record.text("days")) for day in each})
            fields["periods"] = self.context.periods_on(days, record.cells["days"])
        return fields

    def _ends(self, record: Record) -> dict[str, Any]:
        """Where its routes start and end."""
        fields: dict[str, Any] = {}
        home = self._home(record, "home")
        for slot, field, place, is_open in (
            ("depot", "depot", "start", "open_start"),
            ("end depot", "end", "end", "open_end"),
        ):
            text = record.text(slot)
            if text and self.depots.knows(text):
                fields[field] = self.depots.one_in(record.cells[slot]).id
            elif key(text) in _NOWHERE:
                fields[is_open] = True
            elif text.casefold() not in v.NOTHING and not (home and key(text) == "home"):
                only = self.depots.stops[0] if key(text) == "depot" and len(self.depots.stops) == 1 else None
                fields[field] = (only or self.depots.one_in(record.cells[slot])).id
            elif own := self._home(record, place) or home:
                fields[field] = own
        for slot in ("open start", "open end"):
            if cells.yes(record.row, record.text(slot), slot):
                fields[slot.replace(" ", "_")] = True
        if (
            "returns" in record.cells
            and not cells.yes(record.row, record.text("returns"), "returns")
            and "end" not in fields
        ):
            fields["open_end"] = True
        if fields.get("end") == fields.get("depot"):
            fields.pop("end", None)
        elif home and fields.get("end") == home:
            self.account.assume("a vehicle with a depot and a home starts at the depot, and ends at home")
        return fields

    def _home(self, record: Record, place: str) -> str | None:
        """The id of a further depot, at the coordinates that the row gives."""
        if not any(f"{place} {axis}" in record.cells for axis in ("lat", "lon", "x", "y")):
            return None
        context = self.context
        if context.on_earth is None or (
            context.on_earth != any(f"{place} {a}" in record.cells for a in ("lat", "lon"))
        ):
            raise record.row.error(f"its {place} must have the same kind of coordinates as the stops")
        name = f"{record.text('name') or 'vehicle'} {place}"
        if any(depot.id == name for _, depot in self.homes):
            name += f" (line {record.row.line})"
        where = places.position(record, context.on_earth, context.measures, f"{place} ")
        self.homes.append((record.row, Depot.parse({"id": name} | where, record.row.file, record.row.line)))
        return name

    def _keep_others_from_homes(self) -> None:
        """To the model a home is a depot, at which any vehicle without one of its own could start or reload."""
        homes, depots = {depot.id for _, depot in self.homes}, [stop.id for stop in self.depots.stops]
        for record, fields in zip(self.records, self.fields, strict=True) if homes else ():
            if "depot" not in fields and len(depots) == 1:
                fields["depot"] = depots[0]
            elif "depot" not in fields:
                self.account.fault(
                    record.row.error(f"needs a home, or a `depot` out of {listed(depots) or 'none'}")
                )
            elif fields["depot"] in homes and depots:
                if "max_trips" in fields or self.context.options.trips:
                    fields.setdefault("reload_depots", depots)
                if self.context.loads.has_loads:
                    self.account.doubt(
                        "a vehicle that starts at home is taken to be loaded there; give it a `depot` if it is not",
                        record.row.file,
                    )

    def _doubt_kilometres(self) -> None:
        """In a fleet that counts in miles, a plain speed or range may do so too."""
        cells = [cell for record in self.records for cell in record.cells.values()]
        units = {unit.name for cell in cells for unit in (cell.heading.unit, cell.heading.per) if unit}
        if units & {"mi", "mph"} and self.context.measures.length == KM:
            for cell in cells:
                if cell.heading.kind in (SPEED, LENGTH) and not cell.heading.unit and is_number(cell.text):
                    self.account.doubt(
                        f"{cell.column.title!r} is read in km, though other columns are in miles; state its unit",
                        cell.row.file,
                    )

    def _speed(self, record: Record, fields: dict[str, Any], has_windows: bool) -> dict[str, float]:
        context, measures, options = self.context, self.context.measures, self.context.options
        given = fields.get("speed") or options.speed
        if context.is_timed(fields.get("profile")):
            if given:
                raise record.row.error(
                    "a speed has no meaning beside a matrix of travel times; leave one of them out"
                )
            return {"speed": 1.0}
        matters = has_windows or options.max_duration is not None or any(fields.get(name) for name in _TIMED)
        if not measures.hourly and matters:
            self.account.assume(
                "without clock times or latitudes, travel takes the distance divided by the speed, which is 1 by default"
            )
            plain = [text for text in (str(options.speed), record.text("speed")) if is_number(text)]
            if measures.time == MINUTES and plain and not (self.sheet and self.sheet.states_unit("speed")):
                self.account.doubt(
                    f"speeds are read as {measures.speed_unit}; write {plain[0]}km/h if they are that"
                )
        if fields.get("speed") is not None or not measures.hourly:
            return {}
        if not given and options.osrm is None:
            unit = "mph" if measures.length == MILES else "km/h"
            text = f"no speed is given, so it is {DEFAULT_KMH:g} {unit} (--option speed=...)"
            (self.account.doubt if matters else self.account.assume)(text)
        return {"speed": speed_in(DEFAULT_KMH, None, measures.length, measures.time, hourly=True)}

    def _distance_cost(self, record: Record, fields: dict[str, Any]) -> dict[str, float]:
        """Beside costs in money, the default of 1 for each km would be a price that nobody stated."""
        length = self.context.measures.length
        unit = length.name if length else "unit of distance"
        if self.sheet is None or self.sheet.has("distance cost"):
            return {}
        if self.sheet.has("time cost", "driving cost") and any(
            each.get("time_cost") or each.get("driving_cost") for each in self.fields
        ):
            self.account.doubt(
                f"time has a cost and distance has none, so each {unit} is free", record.row.file
            )
            return {"distance_cost": 0.0}
        if fields.get("fixed_cost") or fields.get("overtime_cost"):
            self.account.doubt(
                f"no cost of distance is given, so each {unit} costs 1 (column `cost per km`)",
                record.row.file,
            )
        return {}
