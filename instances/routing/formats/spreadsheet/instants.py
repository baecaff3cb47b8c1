"""Every time in a table, as a date and the minutes of that day, read in the light of all the others."""

import datetime
import zoneinfo
from collections.abc import Sequence
from dataclasses import dataclass

from routerace.instances import times
from routerace.instances.errors import InputError
from routerace.instances.routing.formats.spreadsheet import notation as n
from routerace.instances.routing.formats.spreadsheet import vocabulary as v
from routerace.instances.routing.formats.spreadsheet.account import Account, listed
from routerace.instances.routing.formats.spreadsheet.afternoons import FIRST_HOUR, with_afternoons
from routerace.instances.routing.formats.spreadsheet.sheet import Cell, Record
from routerace.instances.routing.options import RoutingOptions
from routerace.instances.times import DAY, Moment
from routerace.instances.units import HOURS

_OTHERWISE = "--option times=minutes, hours, hhmm, seconds or unix says otherwise"


@dataclass(frozen=True)
class Instant:
    """One end of a period."""

    value: float
    on_clock: bool = True
    """Then `value` is in minutes since midnight. Else it is a plain number, in its column's unit."""
    date: datetime.date | None = None


Span = tuple[Instant | None, Instant | None]


class Instants:
    """`spans` has the periods in each cell of times. A single time stands at both ends of one."""

    def __init__(self, tables: Sequence[Sequence[Record]], options: RoutingOptions, account: Account) -> None:
        self.options, self.account = options, account
        self.zone = _zone(options.timezone)
        self.spans: dict[Cell, list[Span]] = {}
        self.notations: set[str] = set()
        self.written = [self._written(records) for records in tables]
        dated = [record.cells["date"] for records in tables for record in records if "date" in record.cells]
        days = {cell: times.moment(n.serial_day(cell.text) or cell.text) for cell in dated}
        moments = [*(end for table in self.written for _, end in _ends(table)), *filter(None, days.values())]
        self.order = self._date_order({end.date for end in moments if end.date})
        self.dates: dict[Cell, datetime.date] = {}
        for cell, day in days.items():
            with account.collecting():
                self.dates[cell] = self._date(cell, day.date if day else None)

    def read(self, is_real: bool, all_in_seconds: bool) -> None:
        """`is_real` says that plain times would be minutes of a day, not the units of a made-up instance.

        `all_in_seconds` says that travel times and durations may be in seconds too, so that nothing need change.
        """
        for table in self.written:
            notation = self._notation(table, is_real or self.on_clock, all_in_seconds)
            in_hours = notation in (n.HOURS, n.DOTTED, n.MIXED, n.HHMM)
            for cell, periods in with_afternoons(table, in_hours, self.account).items():
                with self.account.collecting():
                    self.spans[cell] = [
                        (
                            self._instant(cell, first, notation, False),
                            self._instant(cell, last, notation, True),
                        )
                        for first, last in periods
                    ]

    @property
    def on_clock(self) -> bool:
        """Whether the plan is shown on a clock, which a time to be back by does not bring about alone."""
        spans = (
            span
            for cell, each in self.spans.items()
            if cell.heading.meaning != "latest return"
            for span in each
        )
        return any(end.on_clock for span in spans for end in span if end)

    def _written(self, records: Sequence[Record]) -> dict[Cell, list[times.Period]]:
        found: dict[Cell, list[times.Period]] = {}
        for cell in (cell for record in records for cell in record.of_kind(v.MOMENT, v.WINDOW)):
            text = cell.text.removesuffix(f" {cell.heading.unit.name}") if cell.heading.unit else cell.text
            single = times.moment(text) if cell.heading.kind == v.MOMENT else None
            periods = [(single, single)] if single else times.periods(text)
            if periods is not None:
                found[cell] = list(periods)
                if (
                    not single
                    and periods
                    and all(end and end.half == "p" for end in periods[0])
                    and text.lower().count("p") == 1
                ):
                    self.account.assume(f"in {text!r}, pm holds for both ends")
            elif cell.text.casefold() != "unlimited":
                example = "08:30" if cell.heading.kind == v.MOMENT else "08:00-12:00, 14:00-17:00"
                self.account.fault(cell.unreadable(example))
        return found

    def _date_order(self, dates: set[str]) -> str:
        """Whether the day or the month comes first, which for a single date makes no difference to the plan."""
        readings = {
            order: [times.calendar_date(text, order) for text in sorted(dates)] for order in ("dmy", "mdy")
        }
        possible = {order: sorted(filter(None, days)) for order, days in readings.items() if all(days)}
        if self.options.dates or len(possible) < 2 or possible["dmy"] == possible["mdy"]:
            return self.options.dates or next(iter(possible), "dmy")
        order = min(possible, key=lambda each: possible[each][-1] - possible[each][0])
        text = (
            f"{listed(sorted(dates))}: the {'day' if order == 'dmy' else 'month'} is taken to come first "
            f"(--option dates={'mdy' if order == 'dmy' else 'dmy'})"
        )
        (self.account.doubt if len(set(possible[order])) > 1 else self.account.assume)(text)
        return order

    def _date(self, cell: Cell, text: str | None) -> datetime.date:
        date = times.calendar_date(text, self.order) if text else None
        if date is None or not 1900 < date.year < 2200:
            raise cell.unreadable("2026-03-02")
        return date

    def _notation(self, table: dict[Cell, list[times.Period]], is_real: bool, all_in_seconds: bool) -> str:
        bare = [(cell, end.text) for cell, end in _ends(table) if end.minutes is None and end.date is None]
        bare = [
            (cell, text) for cell, text in bare if not cell.heading.unit or n.value_of(text) >= n.FIRST_UNIX
        ]
        texts = [text for _, text in bare]
        if not any(map(n.value_of, texts)):
            return n.PLAIN
        file, likeliest = bare[0][0].row.file, n.notation_of(texts)
        if self.options.times:
            notation = n.hours_notation(texts) if self.options.times == n.HOURS else self.options.times
        elif any(map(n.is_plainly_hhmm, texts)):
            notation = n.HHMM
        elif likeliest == n.UNIX and is_real and not all_in_seconds:
            notation = n.UNIX
        elif any(end.minutes is not None for _, end in _ends(table)):
            return n.MIXED
        elif any(cell.heading.notation for cell, _ in bare) and likeliest == n.PLAIN:
            notation = n.HHMM
        elif (
            is_real and likeliest not in (n.PLAIN, n.UNIX) and not (likeliest == n.SECONDS and all_in_seconds)
        ):
            notation = likeliest
            self.account.doubt(
                f"times such as {texts[0]} are read as {n.IN_WORDS[notation]}; {_OTHERWISE}", file
            )
        else:
            notation = n.PLAIN
            self._doubt_plain(texts, likeliest, is_real, str(file))
        self.notations.add(notation)
        for cell, _ in bare:
            cell.column.note = n.IN_WORDS.get(notation, "")
        return notation

    def _doubt_plain(self, texts: list[str], likeliest: str, is_real: bool, file: str) -> None:
        latest = max(texts, key=n.value_of)
        if likeliest == n.UNIX:
            text = (
                "look like Unix times, but are taken as they stand, so that all other times must be seconds"
            )
        elif is_real and n.value_of(latest) > 7 * DAY:
            text = "are read as minutes, but may be seconds"
        elif likeliest in (n.HOURS, n.DOTTED) and min(map(n.value_of, texts)) >= FIRST_HOUR:
            text = "are taken as they stand, but may be hours of the day"
        elif n.could_be_hhmm(texts) and (is_real or likeliest == n.HHMM):
            text = "are taken as they stand, but may be clock times without the colon"
        else:
            return
        self.account.doubt(f"times such as {latest} {text}; {_OTHERWISE}", file)

    def _instant(self, cell: Cell, end: Moment | None, notation: str, closes: bool) -> Instant | None:
        if end is None:
            return None
        date = self._date(cell, end.date) if end.date else None
        if end.minutes is not None:
            if date is None or end.offset is None:
                return Instant(end.minutes, True, date)
            zone = datetime.timezone(datetime.timedelta(minutes=max(-DAY + 1, min(DAY - 1, end.offset))))
            self.zone = self.zone or zone
            midnight = datetime.datetime.combine(date, datetime.time(), zone)
            return _of((midnight + datetime.timedelta(minutes=end.minutes)).astimezone(self.zone))
        if date is not None and times.is_date(end.text):
            return Instant(DAY if closes else 0, True, date)
        instant = self._bare(cell, end.text, notation)
        return Instant(instant.value, instant.on_clock, instant.date or date)

    def _bare(self, cell: Cell, text: str, notation: str) -> Instant:
        value = n.value_of(text)
        if (
            notation == n.UNIX
            and n.FIRST_UNIX
            <= (seconds := value / 1000 if value > 100 * n.FIRST_UNIX else value)
            < 5 * n.FIRST_UNIX
        ):
            self.account.assume(
                f"Unix times are shown in {self.zone or 'UTC'} (--option timezone=Europe/Paris)"
            )
            return _of(datetime.datetime.fromtimestamp(seconds, self.zone or datetime.UTC))
        value = cell.number(text)
        if (
            cell.heading.unit
            or notation == n.PLAIN
            or (not value and notation in (n.MIXED, n.UNIX, n.SERIAL))
        ):
            return Instant(value, on_clock=False)
        if notation == n.SERIAL:
            return _of(n.EXCEL_EPOCH + datetime.timedelta(seconds=round(value * DAY * 60)))
        in_hours = value <= 24 and (cell.heading.kind == v.WINDOW or (value > 1 and not text.isdecimal()))
        if notation in (n.MIXED, n.HHMM) and in_hours and not n.is_plainly_hhmm(text):
            notation = n.hours_notation([text])
            if text[-3:] in (".25", ".50", ",25", ",50"):  # 9.50 may as well be ten to ten
                read_as = times.shown(n.minutes_of(text, notation) or 0)
                self.account.doubt(f"{text!r} among clock times is read as {read_as}", cell.row)
        if notation == n.MIXED and (value < 1 or (value >= 100 and n.is_hhmm(text))):
            notation = n.FRACTION if value < 1 else n.HHMM
            self.account.doubt(
                f"{text!r} among clock times is read as {times.shown(n.minutes_of(text, notation) or 0)}",
                cell.row,
            )
        minutes = None if notation in (n.MIXED, n.UNIX) else n.minutes_of(text, notation)
        if minutes is None:
            kind = "Unix" if notation == n.UNIX else "clock"
            raise cell.error(f"{text[:40]!r} stands among {kind} times; write it as one, such as 08:00")
        return Instant(minutes)

    def in_hours_only(self) -> bool:
        """Whether there are plain times, and all of them could be hours of a day."""
        plain = [
            (cell, end.value)
            for cell, spans in self.spans.items()
            for span in spans
            for end in span
            if end and not end.on_clock
        ]
        return bool(plain) and all(cell.heading.unit == HOURS or value <= 24 for cell, value in plain)


def _ends(table: dict[Cell, list[times.Period]]) -> list[tuple[Cell, Moment]]:
    return [(cell, end) for cell, periods in table.items() for period in periods for end in period if end]


def _of(time: datetime.datetime) -> Instant:
    return Instant(60 * time.hour + time.minute + time.second / 60, True, time.date())


def _zone(name: str | None) -> datetime.tzinfo | None:
    try:
        return zoneinfo.ZoneInfo(name) if name else None
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(f"there is no time zone {str(name)[:60]!r}; name one such as Europe/Paris") from None
