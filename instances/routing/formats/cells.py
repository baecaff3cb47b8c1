"""What planners type into cells: clock times, days of the week, yes and no."""

import re
from itertools import combinations

from routerace.instances import limits, times
from routerace.instances.errors import unknown
from routerace.instances.text import Row

_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_YES = ("1", "yes", "y", "true", "x", "depot", "warehouse", "ja", "oui", "sim", "si", "sí", "wahr", "✓")
_NO = (
    "",
    "0",
    "no",
    "n",
    "false",
    "-",
    "client",
    "customer",
    "stop",
    "delivery",
    "nein",
    "non",
    "nao",
    "nee",
    "falsch",
)
_MOST_PATTERNS = 500


def minutes(row: Row, word: str, what: str) -> float:
    """A number as it stands, or a clock time as minutes since midnight."""
    if (found := times.moment(word)) is not None and found.minutes is not None:
        return found.minutes
    if ":" in word:
        raise row.error(f"{what} {word[:40]!r} is not a time of day")
    return Row(row.file, row.line, [word], row.decimal_comma).number(0, what, least=0)


def is_yes_or_no(word: str) -> bool:
    return word.casefold() in (*_YES, *_NO)


def yes(row: Row, word: str, what: str) -> bool:
    if not is_yes_or_no(word):
        raise row.error(f"{what} must be yes or no, not {word[:40]!r}")
    return word.casefold() in _YES


def day_lists(row: Row, word: str) -> list[tuple[int, ...]]:
    """Alternatives such as `Mon Thu | Tue Fri` or `1-5`. Days count from 1 here, and from 0 in the result."""
    found = []
    for alternative in re.split(r"\||\bor\b", word.casefold()):
        days: set[int] = set()
        for span in re.findall(r"[^\s,;+&/]+", re.sub(r"\s*[-–]\s*", "-", alternative.replace(" and ", " "))):
            first, _, last = span.partition("-")
            days.update(range(_day(row, first), _day(row, last or first) + 1) or [-1])
        if not days or -1 in days:
            raise row.error(f"the visit days {word[:40]!r} cannot be read; write them as Mon Thu | Tue Fri")
        found.append(tuple(sorted(days)))
    return found


def _day(row: Row, word: str) -> int:
    if word.isascii() and word.isdecimal() and len(word) < 3 and 1 <= int(word) <= limits.PERIODS:
        return int(word) - 1
    named = [
        number for number, name in enumerate(_DAYS) if len(word) > 1 and name.startswith(word.rstrip("."))
    ]
    if len(named) != 1:
        raise row.error(unknown("day", word, _DAYS) + f", or a number from 1 to {limits.PERIODS}")
    return named[0]


def patterns(
    row: Row, frequency: int | None, days: list[tuple[int, ...]], periods: int
) -> tuple[tuple[int, ...], ...]:
    """Days alone are all visited. A frequency chooses that many of them or, alone, evenly spread ones."""
    if frequency is None:
        return tuple(days)
    if not days and frequency <= periods:
        spread = [round(visit * periods / frequency) for visit in range(frequency)]
        return tuple(
            sorted({tuple(sorted((day + shift) % periods for day in spread)) for shift in range(periods)})
        )
    chosen: list[tuple[int, ...]] = []
    for pattern in (pattern for listed in days for pattern in combinations(listed, frequency)):
        if len(chosen) == _MOST_PATTERNS:
            raise row.error(
                f"its frequency and days allow over {_MOST_PATTERNS} patterns; list the wanted ones"
            )
        chosen.append(pattern)
    if not chosen:
        raise row.error(f"a frequency of {frequency} needs at least as many days")
    return tuple(chosen)
