"""Times from a clock of twelve hours that lack their pm, as in `9:00-12:00, 1:00-5:00`."""

import re
from collections.abc import Mapping

from routerace.instances import times
from routerace.instances.routing.formats.spreadsheet import vocabulary as v
from routerace.instances.routing.formats.spreadsheet.account import Account, on_lines
from routerace.instances.routing.formats.spreadsheet.sheet import Cell, Column
from routerace.instances.text import Row
from routerace.instances.times import Moment, Period

FIRST_HOUR = 5
"""Few working days begin before it."""
_LAST_HOUR = 7
_LOOSE = re.compile(r"(1[0-2]|[1-9])(?:[:.,][0-5]\d)?")
_OPENINGS = ("earliest", "earliest departure")


def loose_hour(end: Moment | None) -> int | None:
    """The hour of a time that has neither am, pm nor a leading zero, and so may be of either half of the day."""
    return int(found[1]) if end and (found := _LOOSE.fullmatch(end.text)) else None


def with_afternoons(
    table: Mapping[Cell, list[Period]], bare_are_hours: bool, account: Account
) -> dict[Cell, list[Period]]:
    """Its periods, moved to the afternoon where that is plain. Those that may have to be are named."""
    ends = {
        end.text: end for periods in table.values() for period in periods for end in period if end
    }.values()
    by_day = not any(map(_is_late, ends))
    small = {end.text for end in ends if 0 < (loose_hour(end) or 0) < 12 and (bare_are_hours or end.minutes)}
    moved, nightly = dict(table), dict[Column, list[Row]]()
    for cell, periods in table.items() if small else ():
        found: list[Period] = []
        for period in periods:
            hours = [loose_hour(end) or 0 for end in period if end and end.text in small]
            is_loose = len(hours) == sum(end is not None for end in period)
            is_small = bool(hours) and by_day and _is_small(period)
            is_bare = cell.heading.kind == v.WINDOW and not any(end and end.minutes for end in period)
            if is_loose and (_follows(found, hours[0]) or (is_small and is_bare and _are_small(hours))):
                text = "-".join(end.text for end in period if end)
                account.doubt(f"{text} is read as after noon; write am if it is not", cell.row)
                period = _after_noon(period[0]), _after_noon(period[1])
            elif is_small and (cell.heading.kind == v.WINDOW or _stands_alone(cell)):
                nightly.setdefault(cell.column, []).append(cell.row)
            found.append(period)
        moved[cell] = found
    for column, rows in nightly.items():
        account.doubt(
            f"{column.title!r} has times without pm that are read as in the night: {on_lines(rows)}; "
            "write 14:00 or 2 pm for the afternoon, and 02:00 for the night",
            rows[0].file,
        )
    return moved


def _is_late(end: Moment) -> bool:
    """Whether a time shows that the table's work goes on into the night."""
    return (end.minutes or 0) >= 22 * 60 or (end.text.isdecimal() and 20 < int(end.text) <= 24)


def _is_small(period: Period) -> bool:
    """Whether it begins before the working day or, having no beginning, ends as that begins."""
    opens, closes = period
    return (loose_hour(opens) or 12) < FIRST_HOUR if opens else (loose_hour(closes) or 12) <= FIRST_HOUR


def _are_small(hours: list[int]) -> bool:
    return hours == sorted(set(hours)) and hours[-1] <= _LAST_HOUR


def _stands_alone(cell: Cell) -> bool:
    """An end that has a beginning in another column is judged by that."""
    return cell.heading.meaning in _OPENINGS or not cell.sheet.has(*_OPENINGS)


def _follows(earlier: list[Period], hour: int) -> bool:
    """Whether this hour, as one of the morning, would lie before a period that is written ahead of it."""
    closes = earlier[-1][1] if earlier else None
    return closes is not None and hour < (loose_hour(closes) or (closes.minutes or 0) // 60) <= hour + 12


def _after_noon(end: Moment | None) -> Moment | None:
    return end and times.moment(f"{end.text.replace(',', ':')} pm")
