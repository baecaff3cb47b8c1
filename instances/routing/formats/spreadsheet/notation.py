"""What the bare numbers in a table's columns of times mean: 830 may be 08:30, and 8 may be 08:00."""

import datetime
import re
from collections.abc import Sequence

from routerace.instances.times import DAY

PLAIN, HOURS, DOTTED, HHMM, FRACTION, SERIAL, UNIX, SECONDS, MIXED = (
    *("minutes", "hours", "h.mm", "hhmm", "days", "serial", "unix", "seconds", "mixed"),
)
IN_WORDS = {
    HOURS: "hours of the day, so that 8.5 is 08:30",
    DOTTED: "hours and minutes, so that 8.30 is 08:30",
    HHMM: "clock times without the colon, so that 830 is 08:30",
    FRACTION: "fractions of a day, so that 0.5 is 12:00",
    SERIAL: "a spreadsheet's days since 1900",
    UNIX: "Unix times",
    SECONDS: "seconds since midnight",
}
FIRST_UNIX = 1e9
EXCEL_EPOCH = datetime.datetime(1899, 12, 30)
_SERIALS = (36_526, 73_050)  # the years 2000 to 2099
_EARLIEST_HHMM = 300


def value_of(text: str) -> float:
    return float(text.replace(",", ".").replace("−", "-"))


def serial_day(text: str) -> str | None:
    """The date that a spreadsheet stores as this whole number, if it is a likely one."""
    if text.isascii() and text.isdecimal() and len(text) == 5 and _SERIALS[0] <= int(text) <= _SERIALS[1]:
        return (EXCEL_EPOCH + datetime.timedelta(days=int(text))).date().isoformat()
    return None


def is_hhmm(text: str) -> bool:
    """Whether it can be a clock time without its colon."""
    return text.isdecimal() and len(text) <= 4 and int(text) % 100 < 60 and int(text) < 4800


def is_plainly_hhmm(text: str) -> bool:
    """Nobody writes a number of minutes as 0830."""
    return len(text) == 4 and text[0] == "0" and is_hhmm(text)


def could_be_hhmm(texts: Sequence[str]) -> bool:
    """Whether all are round clock times of a working day, if read so."""
    if not all(
        is_hhmm(text) and int(text) <= 2400 and int(text) % 100 in (0, 15, 30, 45, 59) for text in texts
    ):
        return False
    values = [int(text) for text in texts]
    return all(value >= _EARLIEST_HHMM or (value == 0 and max(values) >= 2359) for value in values)


def notation_of(texts: Sequence[str]) -> str:
    """The likeliest for a table of a real day, in which plain numbers would be minutes."""
    values = [value for text in texts if (value := value_of(text))]
    if not values:
        return PLAIN
    if min(values) >= FIRST_UNIX:
        return UNIX
    has_fractions = any(value % 1 for value in values)
    if has_fractions and min(values) > _SERIALS[0] and max(values) < min(_SERIALS[1], min(values) + 60):
        return SERIAL
    if has_fractions and max(values) <= 1.5:
        return FRACTION
    if max(values) <= 24:
        return hours_notation(texts)
    if min(values) >= 3600 and 7 * DAY < max(values) <= 2 * 60 * DAY:
        return SECONDS
    odd_as_minutes = len(set(values)) > 1 and min(values) >= 500 and any(value % 15 for value in values)
    if could_be_hhmm(texts) and (max(values) > DAY or odd_as_minutes):
        return HHMM
    return PLAIN


def hours_notation(texts: Sequence[str]) -> str:
    """8.30 and 8.45 are hours and minutes; 8.5 and 8.75 are not."""
    fractions = {found[1].ljust(2, "0") for text in texts if (found := re.search(r"[.,](\d+)$", text))} - {
        "00"
    }
    dotted = all(len(part) == 2 and int(part) < 60 for part in fractions) and fractions - {"25", "50"}
    return DOTTED if dotted else HOURS


def minutes_of(text: str, notation: str) -> float | None:
    """Since midnight; None if it cannot be so written."""
    value = value_of(text)
    if notation == HHMM:
        return int(text) // 100 * 60 + int(text) % 100 if is_hhmm(text) else None
    if notation == DOTTED:
        return int(value) * 60 + round(value % 1 * 100)
    scale = {HOURS: 60, FRACTION: DAY, SECONDS: 1 / 60}[notation]
    return round(value * scale * 60) / 60
