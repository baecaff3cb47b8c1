"""Numbers as they are typed: with marks for thousands, a currency or a unit, or as degrees."""

import re
from collections.abc import Iterable

from routerace.instances.text import Row, is_number
from routerace.instances.units import Unit, find_unit

_QUANTITY = re.compile(
    r"([€£$]|[A-Z]{3})?\s*([-+−]?[.,]?\d(?:[\d.,'’ \u202f\xa0]*\d)?(?:[eE][-+]?\d+)?\.?)\s*(\D.*)?"
)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,'’ \u202f\xa0])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_FRACTION = re.compile(r"[-+]?\d+([.,])\d+|\d{1,3}(?:\.\d{3})+(,)\d+|\d{1,3}(?:,\d{3})+(\.)\d+")
_PLAIN_DEGREES = re.compile(r"-?[0-9]{1,3}\.[0-9]{1,20}")
_DEGREES = re.compile(
    r"""([NSEWO])?\s*(-?[\d.,]+)\s*[°º]?\s*(?:([\d.,]+)\s*['′’]\s*(?:([\d.,]+)\s*(?:["″”]|'')?)?)?\s*([NSEWO])?""",
    re.IGNORECASE,
)
_PAIR = re.compile(
    r"(?:POINT\s*)?[(\[]?\s*(\S.*?)\s*(?:;|, |,(?=[^,]*$)|(?<=[\dNS]) (?=[-\dEW]))\s*(\S.*?)[)\]]?"
)


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The marks in those of a table's numbers that can be read in one way only."""
    found = (_FRACTION.fullmatch(cell) for cell in cells if len(cell) < 30 and not is_ambiguous(cell))
    return {each[1] or each[2] or each[3] for each in found if each}


def decimal_mark(cells: Iterable[str]) -> str | None:
    """That of a table. A comma outweighs a point, since coordinates are often pasted in with points."""
    return min(decimal_marks(cells), default=None)


def is_ambiguous(text: str) -> bool:
    """Whether it is like 1,200 or 1.200, which may be a thousand times what it seems."""
    return _EITHER.fullmatch(text) is not None


def split_quantity(text: str, kind: str | None = None) -> tuple[str, Unit | None] | None:
    """The number and the unit in `12 kg` or `€ 40`; None if it is no such thing."""
    if is_number(text):
        return text, None
    found = _QUANTITY.fullmatch(text) if len(text) < 64 else None
    if found is None:
        return None
    name = found[3] or found[1]
    unit = find_unit(name, kind) if name else None
    return (found[2], unit) if unit or not name else None


def number(row: Row, text: str, what: str, mark: str | None, least: float = 0.0) -> float:
    """`mark` is the decimal mark of the table, if that is known."""
    if len(text) < 12 and text.isascii() and text.isdecimal():  # most are, and need no more
        return float(text)
    if grouped := _GROUPED.fullmatch(text):
        if not is_ambiguous(text) or mark not in (None, grouped[1]):
            text = text.replace(grouped[1], "")
        elif mark is None and grouped[1] == "," and not row.decimal_comma:
            raise row.error(
                f"{what} {text!r} could have a decimal comma or a thousands mark; "
                "say which with --option decimal=comma or decimal=point"
            )
    return Row(row.file, row.line, [text], decimal_comma=True).number(0, what, least)


def degrees(row: Row, text: str, what: str) -> float:
    """A latitude or longitude: `-1.85`, `1.85 W` or `1°51'00"W`."""
    if _PLAIN_DEGREES.fullmatch(text):  # most are, and need no more
        return float(text) + 0.0
    found = None if is_number(text) or len(text) > 40 else _DEGREES.fullmatch(text)
    if found is None:
        return Row(row.file, row.line, [text], decimal_comma=True).number(0, what)
    parts = Row(row.file, row.line, [part or "0" for part in found.group(2, 3, 4)], decimal_comma=True)
    whole, minutes, seconds = (parts.number(at, what) for at in range(3))
    side = (found[1] or found[5] or "").upper()
    if side == "O":
        raise row.error(f"the O in {text!r} is east in some languages and west in others; write E or W")
    if max(minutes, seconds) >= 60 or side not in ("", *("NS" if what.endswith("lat") else "EW")):
        raise row.error(f"{what} cannot be {text!r}")
    size = abs(whole) + minutes / 60 + seconds / 3600
    return -size if side in ("S", "W") or found[2].startswith("-") else size


def split_pair(text: str) -> tuple[str, str] | None:
    """The latitude and the longitude in one cell. `POINT (x y)` has the longitude first."""
    found = _PAIR.fullmatch(text) if len(text) < 80 else None
    if found is None or not all(
        _DEGREES.fullmatch(part) and re.search("[.,°]", text) for part in found.groups()
    ):
        return None
    return (found[2], found[1]) if text.startswith("POINT") else (found[1], found[2])
