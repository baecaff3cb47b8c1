"""A driver's day, from a row of the fleet: the shift, its breaks, and rest after driving."""

import math
from typing import Any

from routerace.instances.routing.formats.spreadsheet.context import Context
from routerace.instances.routing.formats.spreadsheet.headings import tokens
from routerace.instances.routing.formats.spreadsheet.sheet import Record
from routerace.instances.routing.formats.spreadsheet.timeline import SHIFT, Window
from routerace.instances.times import DAY, shown

_BREAK = ("break window", "break earliest", "break latest")
_LUNCH = (690.0, 840.0)
_LONGEST_BREAK = 300


def shift_fields(record: Record, context: Context) -> dict[str, Any]:
    """The fields of its vehicle type."""
    shifts = context.timeline.windows(record, SHIFT)
    if len(shifts) > 1 and len(context.timeline.windows(record, SHIFT, placed=False)) > 1:
        raise record.row.error(
            "has several shifts; give each a row of its own, or state the time between as a break"
        )
    begins, ends = max(shifts, key=lambda shift: (shift[1] or 0) - (shift[0] or 0), default=(None, None))
    fields: dict[str, Any] = {"earliest_departure": begins or 0.0, "latest_return": ends}
    fields["latest_departure"] = context.timeline.moment(record, "latest departure")
    rest = _rest(record, context)
    if rest and "rest" not in record.cells:  # the break is the one that is due after so much driving
        return fields | rest
    numbers = {
        cell.heading.number for cell in record.cells.values() if cell.heading.meaning in ("break", *_BREAK)
    }
    breaks = [each for number in sorted(numbers) for each in _breaks(record, number, (begins, ends), context)]
    if all(each["windows"] for each in breaks):
        breaks.sort(key=lambda each: each["windows"])
    return fields | rest | {"breaks": breaks}


def _rest(record: Record, context: Context) -> dict[str, Any]:
    after = record.cells.get("rest after") or record.cells.get("rest after work")
    length = record.cells.get("rest") or record.cells.get("break")
    if after is None and "rest" not in record.cells:
        return {}
    if (
        after is None
        or length is None
        or ("rest" not in record.cells and any(s in record.cells for s in _BREAK))
    ):
        raise record.row.error(
            "a rest needs both columns: `rest`, its length, and `rest after`, the driving before it"
        )
    if "rest after" in record.cells and "rest after work" in record.cells:
        raise record.row.error("can have a rest after driving or after work, but not both")
    counts = "driving" if "rest after" in record.cells else "work"
    return {
        "rest": {
            "after": context.measures.duration(after),
            "duration": context.measures.duration(length),
            "counts": counts,
        }
    }


def _breaks(record: Record, number: int, shift: Window, context: Context) -> list[dict[str, Any]]:
    """Without a length, each window is a break that fills it."""
    cell = record.cells.get("break" if number == 1 else f"break {number}")
    windows = [_within(window, shift) for window in context.timeline.windows(record, _BREAK, number)]
    for opens, closes in windows if context.measures.clock else ():
        if (closes or DAY * 2) < (shift[0] or 0) or (opens or 0) > (shift[1] or math.inf):
            raise record.row.error(
                f"its break at {shown(opens or closes or 0)} lies outside its shift; "
                "write times after noon as 13:00 or 1 pm"
            )
    titles = [
        each.column.title
        for each in record.cells.values()
        if each.heading.meaning.startswith("break") and each.heading.number == number
    ]
    name = "lunch" if any({"lunch", "mittagspause"} & set(tokens(title)) for title in titles) else ""
    if cell is None:
        if any(None in window for window in windows):
            raise record.row.error("has a time for its break, but no length; add a column `break`")
        return [
            {"duration": end - start, "windows": [(start, start)], "name": name}
            for start, end in windows
            if start is not None and end
        ]
    duration = context.measures.duration(cell)
    if context.measures.clock and duration > _LONGEST_BREAK:
        raise cell.error(
            f"{cell.text!r} under {cell.column.title!r} is no length of a break; write 0:30, or 12:00-12:30"
        )
    starts = [_starts(record, window, duration) for window in windows]
    if windows:
        context.account.assume("a break begins within its window, unless it fills it")
    elif name and duration and _spans_midday(shift, context):
        starts = [_LUNCH]
        context.account.assume(
            f"lunch begins between {shown(_LUNCH[0])} and {shown(_LUNCH[1])} (column `break window`)"
        )
    elif duration:
        context.account.assume("a break is taken at any time of the route (column `break window`)")
    return [{"duration": duration, "windows": starts, "name": name}] if duration else []


def _within(window: Window, shift: Window) -> Window:
    """A break at 02:00 lies in a night shift that began the day before."""
    opens, closes = window
    if shift[0] and (shift[1] or 0) > DAY and (closes or opens or DAY) < shift[0]:
        return None if opens is None else opens + DAY, None if closes is None else closes + DAY
    return window


def _starts(record: Record, window: Window, duration: float) -> tuple[float, float]:
    opens, closes = window
    if opens is not None and (closes is None or closes - opens == duration):
        is_start = any(
            "start" in tokens(c.column.title)
            for c in record.cells.values()
            if c.heading.meaning == "break earliest"
        )
        return opens, opens if is_start or closes is not None else opens + DAY
    return opens or 0.0, closes or 0.0


def _spans_midday(shift: Window, context: Context) -> bool:
    day = context.timeline.day or (0, DAY)
    begins, ends = max(shift[0] or 0, day[0]), min(shift[1] or DAY, day[1])
    return context.measures.clock and begins <= _LUNCH[0] + 30 and ends >= _LUNCH[1]
