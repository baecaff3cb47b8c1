"""The units of time and length in which an instance is stated, and the cells converted to them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from routerace.instances import limits, numerals, times
from routerace.instances.routing.formats.spreadsheet import notation as n
from routerace.instances.routing.formats.spreadsheet.account import Account
from routerace.instances.routing.formats.spreadsheet.instants import Instants
from routerace.instances.routing.formats.spreadsheet.sheet import Cell, Column, Record
from routerace.instances.routing.formats.spreadsheet.unused import option_for
from routerace.instances.routing.options import RoutingOptions
from routerace.instances.routing.quantities import speed_in, speed_parts
from routerace.instances.text import is_number
from routerace.instances.units import (
    DAYS,
    HOURS,
    KM,
    LENGTH,
    MILES,
    MINUTES,
    MONEY,
    SECONDS,
    SPEED,
    TIME,
    Unit,
    find_unit,
)

_SHIFT_LONG = ("max duration", "regular duration", "max driving", "rest after", "rest after work")
_MOST_HOURS = 16
_LONGEST_STOP, _FEW_HOURS = 240, 3


@dataclass
class Measures:
    """None is no unit at all, as in a made-up instance, where travel takes as long as it is far."""

    account: Account
    time: Unit | None
    length: Unit | None
    hourly: bool
    """Whether plain speeds, and costs of time, are by the hour."""
    clock: bool
    currency: Unit | None = None
    plane: Unit | None = None
    """The unit of x and y, if they state one."""
    guessed: dict[Column, Unit] = field(default_factory=dict)
    plain_times: dict[Column, list[tuple[Cell, float]]] = field(default_factory=dict)

    def time_of(self, cell: Cell, value: float, unit: Unit | None) -> float:
        if unit is None and self.time and value and not cell.column.note:
            cell.column.note = f"plain numbers taken as {self.time.name}"
        return unit.to(self.time, value) if unit and self.time else value

    def follow_notation(self, records: Sequence[Record], notations: set[str]) -> None:
        """Beside times in seconds or in fractions of a day, plain durations that look so are taken to be so too."""
        columns: dict[Column, list[Cell]] = {}
        for cell in (cell for record in records for cell in record.of_kind(TIME)) if notations else ():
            if cell.heading.unit is None and is_number(cell.text) and n.value_of(cell.text):
                columns.setdefault(cell.column, []).append(cell)
        for column, cells in columns.items():
            values = [n.value_of(cell.text) for cell in cells]
            in_seconds = max(values) >= (3600 if cells[0].heading.meaning in _SHIFT_LONG else 120)
            if notations & {n.SECONDS, n.UNIX} and in_seconds:
                self.guessed[column] = SECONDS
            elif notations & {n.FRACTION, n.SERIAL} and max(values) < 1:
                self.guessed[column] = DAYS
            else:
                continue
            column.note = f"taken as {self.guessed[column].name}"
            self.account.doubt(
                f"{column.title!r} is {column.note}, like the times; if it is not, put its unit in its heading",
                cells[0].row.file,
            )

    def duration(self, cell: Cell) -> float:
        parts = times.split_duration(cell.text, cell.heading.notation)
        if parts is None or (parts[1] and parts[1].kind != TIME):
            raise cell.unreadable("90, 1:30 or 1.5 h")
        worked_out = numerals.split_quantity(cell.text, TIME) is None
        value, unit = float(parts[0]) if worked_out else cell.number(parts[0]), parts[1] or cell.heading.unit
        unit = unit or self.guessed.get(cell.column)
        if worked_out and not cell.heading.notation and ":" in cell.text:
            cell.column.note = "written as hours:minutes"
        if (unit is None or (worked_out and not cell.heading.notation)) and self.time == MINUTES and value:
            self.plain_times.setdefault(cell.column, []).append((cell, value))
        if unit is None and self.hourly and cell.heading.meaning in _SHIFT_LONG and 0 < value <= _MOST_HOURS:
            self.account.doubt(f"{cell.text} under {cell.column.title!r} is read as hours", cell.row.file)
            cell.column.note, unit = "taken as hours", HOURS
        return self.time_of(cell, value, unit)

    def doubt_plain_times(self) -> None:
        """Say if a column's durations are unlikely as minutes."""
        for found in self.plain_times.values():
            cell, values = found[0][0], sorted(value for _, value in found)
            if cell.heading.meaning in _SHIFT_LONG:
                continue
            says_minutes = ":" in cell.text and cell.heading.unit == MINUTES
            if values[len(values) // 2] >= (60 if says_minutes else _LONGEST_STOP):
                other = "mm:ss" if ":" in cell.text else "s"
            elif values[-1] <= _FEW_HOURS and is_number(cell.text):
                other = "h"
            else:
                continue
            self.account.doubt(
                f"{cell.text} under {cell.column.title!r} is read as {found[0][1]:g} minutes; if it is not, give "
                + option_for(cell.sheet, cell.column, f"{cell.heading.meaning} ({other})"),
                cell.row,
            )

    def distance(self, cell: Cell) -> float:
        value, unit = quantity(cell, LENGTH)
        if unit is None and self.length:
            cell.column.note = f"taken as {self.length.name}"
        return unit.to(self.length, value) if unit and self.length else value

    def coordinate(self, cell: Cell) -> float:
        text, unit = numerals.split_quantity(cell.text, LENGTH) or (cell.text, None)
        value = numerals.number(
            cell.row,
            text,
            cell.heading.meaning,
            "," if cell.row.decimal_comma and "," in text else ".",
            -limits.MAGNITUDE,
        )
        unit = unit or cell.heading.unit or self.plane
        if unit and unit.kind != LENGTH:
            raise cell.unreadable("a number")
        return unit.to(self.length, value) if unit and self.length else value

    def speed(self, cell: Cell) -> float:
        value, unit = quantity(cell, SPEED)
        if unit is None:
            cell.column.note = f"taken as {self.speed_unit}"
        return speed_in(value, unit, self.length, self.time, self.hourly)

    @property
    def speed_unit(self) -> str:
        per = "h" if self.hourly else self.time.name if self.time else "unit of time"
        return f"{self.length.name if self.length else 'units of distance'} per {per}"

    def money(self, cell: Cell) -> float:
        value, currency = quantity(cell, MONEY)
        self.currency = self.currency or currency
        if currency and self.currency and currency != self.currency:
            raise cell.error(
                f"{cell.column.title!r} is in {currency.name}, but other costs are in {self.currency.name}"
            )
        return value

    def rate(self, cell: Cell, kind: str, usual: Unit | None = None) -> float:
        """A cost for each unit of length or time. `usual` is what it is for if its heading does not say."""
        per, own = cell.heading.per, self.time if kind == TIME else self.length
        if per and per.kind != kind:
            raise cell.error(
                f"{cell.column.title!r} must be a cost for each unit of {kind}, not per {per.name}"
            )
        if per is None and (per := usual or own):
            cell.column.note = f"taken as per {per.name}"
        return self.money(cell) / (per.size / own.size) if per and own else self.money(cell)


def quantity(cell: Cell, kind: str) -> tuple[float, Unit | None]:
    """A cell's number, and its own unit or else its column's."""
    text, unit = numerals.split_quantity(cell.text, kind) or (cell.text, None)
    if unit and unit.kind != kind:
        raise cell.error(f"{cell.text!r} under {cell.column.title!r} is no {kind}")
    return cell.number(text), unit or cell.heading.unit


@dataclass(frozen=True)
class Geometry:
    """Where distances and travel times come from, and the units that they state."""

    on_earth: bool
    has_distances: bool
    has_durations: bool
    length: Unit | None
    time: Unit | None


def stated_times(records: Iterable[Record], options: RoutingOptions) -> list[Unit | None]:
    """The unit of each duration that is not 0; None for a plain number."""
    cells = [cell for record in records for cell in record.of_kind(TIME)]
    texts = {(cell.text, cell.heading.notation, cell.heading.unit) for cell in cells if cell.text != "0"}
    if options.max_duration is not None:
        texts.add((str(options.max_duration), "", None))
    return [
        parts[1] or unit for text, notation, unit in texts if (parts := times.split_duration(text, notation))
    ]


def choose_measures(
    records: Sequence[Record], instants: Instants, geometry: Geometry, account: Account
) -> Measures:
    """A real day is in km and minutes. A table whose units all agree, or that states none, is left as it is."""
    options, clock = instants.options, instants.on_clock
    plain = [
        c
        for c, spans in instants.spans.items()
        if any(e and e.value and not e.on_clock for s in spans for e in s)
    ]
    stated = {*stated_times(records, options), *(cell.heading.unit for cell in plain)}
    stated |= {geometry.time} if geometry.has_durations else set()
    speeds = _stated(records, SPEED) | _stated_by_option(options.speed)
    has_plain = None in stated
    units = {unit for unit in stated if unit and unit.kind == TIME} | {
        speed_parts(unit)[1] for unit in speeds
    }
    by_the_hour = (
        has_plain and any(speed_parts(unit)[1] == HOURS for unit in speeds) and not instants.in_hours_only()
    )
    if not geometry.on_earth and (len(units) > 1 or by_the_hour):
        clock = True  # which is what marks an instance as being in minutes
    keeps_own = not clock and geometry.has_durations and len(units) == 1 and not has_plain
    if (
        geometry.on_earth
        and not keeps_own
        and any(cell.heading.unit not in (None, MINUTES) for cell in plain)
    ):
        clock = True
    hourly = clock or geometry.on_earth
    time = MINUTES if hourly and not keeps_own else next(iter(units), None)

    rates = {cell.heading.per for record in records for cell in record.of_kind(MONEY)}
    ranges = _stated(records, LENGTH) | _stated_by_option(options.max_distance)
    lengths = {speed_parts(unit)[0] for unit in speeds} | {
        u for u in (*rates, *ranges) if u and u.kind == LENGTH
    }
    if geometry.length or (geometry.on_earth and not geometry.has_distances):
        length = KM if hourly else geometry.length
    elif lengths == {MILES}:
        length = MILES
        account.doubt(
            "distances state no unit, and are taken as miles, like the fleet's (--option distance_unit=km)"
        )
    else:
        length = KM if hourly or len(lengths) > 1 else next(iter(lengths), None)
    return Measures(account, time, length, hourly, clock)


def _stated(records: Iterable[Record], kind: str) -> set[Unit]:
    cells = [cell for record in records for cell in record.of_kind(kind)]
    units = ((numerals.split_quantity(cell.text) or ("", None))[1] or cell.heading.unit for cell in cells)
    return {unit for unit in units if unit and unit.kind == kind}


def _stated_by_option(value: float | str | None) -> set[Unit]:
    unit = find_unit(value.lstrip("0123456789.,")) if isinstance(value, str) else None
    return {unit} if unit and unit.kind in (SPEED, LENGTH) else set()
