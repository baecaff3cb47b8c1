"""Times, periods and durations as people write them, one cell at a time."""

import datetime
import re
from dataclasses import dataclass, replace
from functools import lru_cache

from routerace.instances.numerals import split_quantity
from routerace.instances.text import is_number
from routerace.instances.units import MINUTES, TIME, Unit, find_unit, folded

DAY = 1440
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?:{'|'.join(_MONTHS)})[a-z]*\.?"
_DATE = (
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    rf"(\d{{4}}[-/.]\d\d?[-/.]\d\d?|\d\d?/\d\d?/(?:\d{{4}}|\d\d)|\d\d?[.-]\d\d?[.-]\d{{4}}|\d\d\.\d\d\.\d\d(?= \d)"
    rf"|\d\d?[ -]{_MONTH}[ -](?:\d{{4}}|\d\d)|{_MONTH} \d\d?,? \d{{4}})"
)
_TIME = (
    r"(\d{1,3})(?:(?:[:.]|\s?h\s?|u)(\d\d)(?::(\d\d(?:\.\d+)?))?)?"
    r"\s*(?:([ap])\.?\s?(?:m\.?)?|(h|hrs?|uhr|uur|o'clock))?"
)
_MOMENT = re.compile(
    rf"(?:{_DATE}(?:,? |t))?{_TIME}\s*(z|utc|[+-]\d\d:?\d\d)?\s*(?:\(?\+(\d)d?\)?|(next day))?"
)
_MILITARY = re.compile(r"(\d\d)(\d\d)\s*(?:h|hrs?)|(\d\d?)(\d\d)\s*([ap]\.?m\.?)")
_DASH = re.compile(r"\s*(?:[-–—~→]|\.\.|\b(?:to|till|until|bis|tot|a|and)\b|/)\s*")
_BETWEEN_PERIODS = re.compile(r"\s*(?:[;|&+\n/]|,|\b(?:and|or|und|et|y|en)\b)\s*|(?<=[\dm])\s+(?=\d)")
_OPEN_ENDED = re.compile(r"(?:(before|by|until|till|up to|bis|<=?)|(?:after|from|ab|>=?))\s*(.+)")
_ALWAYS = ("any", "anytime", "any time", "all day", "24h", "24/7", "24 hours", "flexible")
_WORDS = {"noon": "12:00", "midday": "12:00", "midnight": "0:00"}
_PART = re.compile(r"(\d+(?:[.,]\d+)?)\s*([a-z]+)\.?\s*")


@dataclass(frozen=True)
class Moment:
    """A clock time, in minutes since midnight, or else a bare number whose meaning depends on the whole table."""

    text: str
    minutes: float | None = None
    date: str | None = None
    offset: int | None = None
    """Minutes ahead of UTC, if it says so."""
    half: str | None = None
    """`a` or `p`, if it has am or pm."""


Period = tuple[Moment | None, Moment | None]


@lru_cache(maxsize=4096)
def moment(text: str) -> Moment | None:
    """None if it is no time."""
    text = re.sub(
        r"^(?:12 )?(noon|midday|midnight)$", lambda word: _WORDS[word[1]], folded(text[:60]).strip()
    )
    if is_number(text):
        return Moment(text)
    if military := _MILITARY.fullmatch(text):
        text = f"{military[1] or military[3]}:{military[2] or military[4]}{military[5] or ''}"
    if day := re.fullmatch(_DATE, text):
        return Moment(text, None, day[1])
    found = _MOMENT.fullmatch(text)
    if found is None:
        return None
    date, hours, past, seconds, half, _, zone, days, next_day = found.groups()
    if int(past or 0) > 59 or float(seconds or 0) >= 60 or (half and not 1 <= int(hours) <= 12):
        return None
    if zone and zone[0] in "+-" and not (date and (seconds or "t" in text)):
        return None  # the end of a period, not an offset
    hour = int(hours) % 12 + 12 * (half == "p") if half else int(hours)
    minutes = 60 * hour + int(past or 0) + float(seconds or 0) / 60 + DAY * int(days or bool(next_day))
    if date and date[:4] in ("1899", "1900", "1904"):  # how a spreadsheet dates a time that has no date
        minutes, date = minutes + (DAY * int(date[-2:]) if date.startswith("1900-01") else 0), None
    return Moment(text, minutes, date, _offset(zone) if zone else None, half)


def _offset(zone: str) -> int:
    return 0 if zone[0] not in "+-" else int(f"{zone[0]}1") * (60 * int(zone[1:3]) + int(zone[-2:]))


def periods(text: str) -> list[Period] | None:
    """Those of `8-12, 2-5pm`, `before 10:00` or `any time`; None if it is no such thing."""
    text = re.sub(r"^between ", "", folded(text[:400]).strip())
    if text in _ALWAYS:
        return []
    if whole := _period(text):
        return [whole]
    for cut in _BETWEEN_PERIODS.finditer(text):
        if (first := _period(text[: cut.start()])) is not None:
            rest = periods(text[cut.end() :])
            if rest:
                return [first, *rest]
            return None
    return None


@lru_cache(maxsize=4096)
def _period(text: str) -> Period | None:
    for dash in _DASH.finditer(text):
        first, last = (
            moment(re.sub("^(?:from|von|de|van) ", "", text[: dash.start()])),
            moment(text[dash.end() :]),
        )
        if first and last and (dash[0].strip() != "/" or first.date):
            return _completed(first, last)
    if (one_end := _OPEN_ENDED.fullmatch(text)) and (end := moment(one_end[2])):
        return (None, end) if one_end[1] else (end, None)
    return None


def _completed(first: Moment, last: Moment) -> Period:
    """What one end says of both: the pm of `2-5pm`, or the date of `2026-03-02 8:00-12:00`."""
    if bool(first.half) != bool(last.half):
        first, last = _with_half(first, last, before=True), _with_half(last, first, before=False)
    return first, replace(last, date=last.date or first.date)


def _with_half(end: Moment, other: Moment, before: bool) -> Moment:
    """Of am and pm, that which makes the period the shorter."""
    readings = [moment(f"{end.text} {half}m") for half in "ap"]
    if end.half or end.text.startswith("0") or None in readings:
        return end

    def length(reading: Moment | None) -> float:
        gap = (other.minutes or 0) - ((reading and reading.minutes) or 0)
        return (gap if before else -gap) % DAY or DAY

    return min(readings, key=length) or end


def is_time(text: str) -> bool:
    """Whether a cell plainly holds a clock time or periods, as a bare number or a date does not."""
    ends = [end for period in periods(text) or [(moment(text), None)] for end in period if end]
    return any(end.minutes is not None for end in ends)


def is_date(text: str) -> bool:
    return (found := moment(text)) is not None and found.date is not None


def calendar_date(text: str, order: str) -> datetime.date | None:
    """`order` is `dmy` or `mdy`, and settles only 02/03/2026 and its like. None if there is no such day."""
    parts = re.findall(r"\d+|[a-z]+", text)
    if named := [part for part in parts if part.isalpha()]:
        day, year = (int(part) for part in parts if part.isdecimal())
        month = _MONTHS.index(named[0][:3]) + 1
    elif len(parts[0]) == 4:
        year, month, day = map(int, parts)
    else:
        day, month, year = map(int, parts)
        if order == "mdy" and "." not in text:
            day, month = month, day
    try:
        return datetime.date(year if year > 99 else 2000 + year, month, day)
    except ValueError:
        return None


@lru_cache(maxsize=4096)
def split_duration(text: str, notation: str = "") -> tuple[str, Unit | None] | None:
    """The number and the unit of `90`, `1.5 h`, `1:30` or `1h 30m`; None if it is no duration."""
    if plain := split_quantity(text, TIME):
        return plain
    text = folded(text[:60])
    if notation == "mm:ss" and (short := re.fullmatch(r"(\d+):([0-5]\d)|0*([1-9]\d*):([0-5]\d):00", text)):
        # The second form is what a spreadsheet makes of 05:30, which it takes for hours and minutes.
        return repr(int(short[1] or short[3]) + int(short[2] or short[4]) / 60), MINUTES
    if (clock := moment(text)) and clock.minutes is not None and not (clock.half or clock.date):
        return repr(clock.minutes), MINUTES
    text = text.removeprefix("pt")
    parts = [(float(amount.replace(",", ".")), find_unit(name, TIME)) for amount, name in _PART.findall(text)]
    if not parts or _PART.sub("", text) or any(unit is None or unit.kind != TIME for _, unit in parts):
        return None
    return repr(sum(amount * unit.size for amount, unit in parts if unit)), MINUTES


def shown(minutes: float) -> str:
    """As a clock shows it, with the hours going on past 24."""
    return f"{round(minutes) // 60:02}:{round(minutes) % 60:02}"
