"""Laying the times of a table on one line, which begins at midnight of the first day."""

import datetime
import math
import re
from collections.abc import Sequence

from routerace.instances import limits, times
from routerace.instances.errors import InputError
from routerace.instances.routing.formats.spreadsheet import vocabulary as v
from routerace.instances.routing.formats.spreadsheet.account import Account, on_lines
from routerace.instances.routing.formats.spreadsheet.instants import Instant, Instants
from routerace.instances.routing.formats.spreadsheet.measures import Measures
from routerace.instances.routing.formats.spreadsheet.sheet import Cell, Record
from routerace.instances.times import DAY, shown

Window = tuple[float | None, float | None]
Slots = tuple[str, str, str]
"""The meanings of a window in one cell, and of its two ends."""

OPENING: Slots = ("window", "earliest", "latest")
SHIFT: Slots = ("shift window", "earliest departure", "latest return")
_HOUR, _NOON, _SMALL_HOURS, _MORNING, _EVENING, _LONGEST_NIGHT = 60, 720, 240, 480, 1020, 960


class Timeline:
    """`day` is when work goes on. It tells on which side of midnight an undated time lies."""

    def __init__(self, instants: Instants, measures: Measures, account: Account) -> None:
        self.instants, self.measures, self.account = instants, measures, account
        ends = [end for spans in instants.spans.values() for span in spans for end in span if end]
        self.dated = sorted({end.date for end in ends if end.date})
        self.first_day = min([*self.dated, *instants.dates.values()], default=None)
        self.by_days = not self.dated
        """Whether each date is a period with a clock of its own."""
        self.day: tuple[float, float] | None = None

    def settle_day(
        self, depots: Sequence[Record], vehicles: Sequence[Record], stops: Sequence[Record]
    ) -> None:
        if not self.measures.clock:
            return
        hours = self._hours(depots, OPENING) or self._hours(vehicles, SHIFT)
        if len(self.dated) > 1:
            undated = not any(self._dates(record) for record in (*depots, *vehicles))
            by_day = bool(hours and hours[1] <= DAY) and all(len(self._dates(stop)) < 2 for stop in stops)
            self.by_days = undated and by_day
            if not self.by_days:
                self.account.assume(
                    f"the times lie on one line from {self.first_day}, so a route may go on overnight"
                )
        if self.dated and not self.by_days and (undated_rows := self._undated(stops)):
            text = f"times without a date are on {self.first_day}"
            if len(self.dated) > 1:
                self.account.doubt(f"{text}: {on_lines(record.row for record in undated_rows)}")
            else:
                self.account.assume(text)
        if (begins := self.instants.options.day_starts) is not None:
            start = times.moment(str(begins))
            if start is None or start.minutes is None:
                raise InputError(f"day_starts must be a clock time such as 18:00, not {begins!r}")
            self.day = start.minutes, start.minutes + DAY
        else:
            self.day = hours or self._night(stops)

    def period_of(self, record: Record) -> int | None:
        """The day on which a stop is due, where the table has several."""
        if self.first_day is None:
            return None
        dates = self._dates(record) or {self.instants.dates.get(cell) for cell in record.cells.values()} - {
            None
        }
        if not self.by_days or not dates or self.days == 1:
            return None
        period = (min(filter(None, dates)) - self.first_day).days
        if period >= limits.PERIODS:
            raise record.row.error(
                f"its date is {period} days after the first; a plan covers {limits.PERIODS} at most. "
                "If the dates are not those of the visits, give --option ignore=HEADING"
            )
        return period

    @property
    def days(self) -> int:
        last = max([*self.dated, *self.instants.dates.values()], default=None)
        spanned = (last - self.first_day).days + 1 if self.by_days and last and self.first_day else 1
        return min(spanned, limits.PERIODS)

    def windows(
        self, record: Record, slots: Slots, number: int | None = None, placed: bool = True
    ) -> list[Window]:
        """Those of a row, or only its first or second, on the side of midnight on which the day's work lies."""
        stated = self._stated(record, slots, number)
        return [
            each
            for opens, closes, undated in stated
            for each in self._placed(opens, closes, undated and placed)
        ]

    def moment(self, record: Record, slot: str) -> float | None:
        cell = record.cells.get(slot)
        if cell is None or not (spans := self.instants.spans.get(cell)):
            return None
        if spans[0][0] is None or (spans[0][0] != spans[0][1] and not spans[0][0].date):
            raise cell.unreadable("08:30")
        return self._placed(self._value(record, cell, spans[0][0]), None, spans[0][0].date is None)[0][0]

    def _dates(self, record: Record) -> set[datetime.date | None]:
        spans = [span for cell in record.cells.values() for span in self.instants.spans.get(cell, ())]
        return {end.date for span in spans for end in span if end and end.date}

    def _undated(self, stops: Sequence[Record]) -> list[Record]:
        return [
            s for s in stops if s.of_kind(v.MOMENT, v.WINDOW) and not self._dates(s) and "date" not in s.cells
        ]

    def _value(self, record: Record, cell: Cell, end: Instant) -> float:
        if not end.on_clock:
            return self.measures.time_of(cell, end.value, cell.heading.unit)
        date = end.date or self.instants.dates.get(record.cells.get("date", cell))
        return end.value + (
            DAY * (date - self.first_day).days if date and self.first_day and not self.by_days else 0
        )

    def _stated(
        self, record: Record, slots: Slots, only: int | None = None
    ) -> list[tuple[float | None, float | None, bool]]:
        """Each window's ends, and whether it holds on any day."""
        spans, found = self.instants.spans, []
        cells = {
            (heading.meaning, heading.number): cell
            for cell in record.cells.values()
            if (heading := cell.heading).meaning in slots and cell in spans and only in (None, heading.number)
        }
        for number in sorted({number for _, number in cells}):
            whole, first, last = (cells.get((slot, number)) for slot in slots)
            if whole and (first or last):
                raise record.row.error("has a window, and also an earliest or latest time")
            alone = whole or (first if first and not last and not times.moment(first.text) else None)
            if alone:
                found += [self._ordered(record, (alone, a), (alone, b)) for a, b in spans[alone]]
                continue
            for cell in (first, last):
                if cell and len(spans[cell]) > 1:
                    raise cell.unreadable("08:30")
            opens = (first, spans[first][0][0]) if first and spans[first] else (None, None)
            closes = (last, spans[last][0][1]) if last and spans[last] else (None, None)
            found.append(self._ordered(record, opens, closes))
        return found

    def _ordered(
        self,
        record: Record,
        first: tuple[Cell | None, Instant | None],
        last: tuple[Cell | None, Instant | None],
    ) -> tuple[float | None, float | None, bool]:
        opens, closes = (
            self._value(record, cell, end) if cell and end else None for cell, end in (first, last)
        )
        undated = not any(end and end.date for _, end in (first, last))
        if first[1] and first[1].date and last[1] and not last[1].date and opens and closes is not None:
            closes = closes % DAY + opens // DAY * DAY
        if opens is None and closes == 0 and last[1] and last[1].on_clock:
            closes = DAY
        if opens is None or closes is None or closes >= opens:
            if opens == closes == 0 and self.measures.clock and last[1] and last[1].on_clock:
                self.account.doubt("00:00 to 00:00 is read as all day", record.row)
                return None, None, undated
            return opens, closes, undated
        if not self.measures.clock:
            raise record.row.error(
                f"the window closes at {closes:g}, before it opens at {opens:g}; "
                "if these are clock times, give --option times=hhmm"
            )
        start, end = opens % DAY, closes % DAY
        written = list(dict.fromkeys(cell.text for cell, _ in (first, last) if cell))
        could_be_pm = _HOUR <= end < _NOON and start < min(_NOON + _HOUR, end + _NOON)
        may_be_swapped = len(written) > 1 and end >= _MORNING
        if could_be_pm and not may_be_swapped and all(map(_is_loose, written)):
            self.account.doubt(
                f"{'-'.join(written)!r} is read as {shown(start)}-{shown(end + _NOON)}", record.row
            )
            return opens, closes + _NOON, undated
        if opens - closes < DAY and (
            end <= _SMALL_HOURS < start or (start >= _NOON and end + DAY - start <= _LONGEST_NIGHT)
        ):
            text = f"{shown(start)}-{shown(end)} ends on the next day"
            if could_be_pm and not re.search("[ap]", written[-1].lower()):
                self.account.doubt(f"{text}; if it does not, write {shown(end + _NOON)}", record.row)
            else:
                self.account.assume(text)
            return opens, closes + DAY, undated
        raise record.row.error(
            f"the window closes at {shown(closes)}, before it opens at {shown(opens)}; "
            f"if that is on the next day, write {shown(end + DAY)}"
        )

    def _placed(self, opens: float | None, closes: float | None, undated: bool) -> list[Window]:
        if self.day is None or not undated or self.day[1] - self.day[0] > DAY:
            return [(opens, closes)]
        begins, ends = self.day
        if opens is None or closes is None:
            return [(self._after_midnight(opens), self._after_midnight(closes))]
        shifted: list[Window] = [
            (max(0.0, opens + days), closes + days)
            for days in (-DAY, 0, DAY)
            if opens + days < ends and closes + days > begins
        ]
        return shifted or [(opens, closes)]

    def _after_midnight(self, time: float | None) -> float | None:
        """Of the same time on two days, that which is nearer to the day's work."""
        if time is None or self.day is None or self.day[1] <= DAY or time >= self.day[0]:
            return time
        return time + DAY if time + DAY - self.day[1] < self.day[0] - time else time

    def _all_windows(
        self, records: Sequence[Record], slots: Slots
    ) -> list[list[tuple[float | None, float | None, bool]]]:
        found = []
        for record in records:
            with self.account.collecting():
                found.append(self._stated(record, slots))
        return found

    def _hours(self, records: Sequence[Record], slots: Slots) -> tuple[float, float] | None:
        """From the first opening to the last closing, if these are stated."""
        windows = [
            window for each in self._all_windows(records, slots) for window in each or [(None, None, True)]
        ]
        if not windows or any(closes is None for _, closes, _ in windows):
            return None
        return min(opens or 0.0 for opens, _, _ in windows), max(closes or 0.0 for _, closes, _ in windows)

    def _night(self, stops: Sequence[Record]) -> tuple[float, float] | None:
        """Windows in the evening and before the morning, and none by day, are one night's work."""
        windows = [
            w for each in self._all_windows(stops, OPENING) for w in each if w[2] and w[:2] != (None, None)
        ]
        early = [closes for _, closes, _ in windows if closes is not None and closes <= _MORNING]
        late = [(opens, closes) for opens, closes, _ in windows if opens is not None and opens >= _EVENING]
        if not early or not late or len(early) + len(late) < len(windows):
            return None
        last_evening = max(closes or opens for opens, closes in late)
        first_morning = min(opens or 0.0 for opens, closes, _ in windows if closes in early)
        if first_morning + DAY - last_evening > _LONGEST_NIGHT / 2:
            return None
        self.account.doubt(
            f"the windows until {shown(max(early))} are taken to be on the morning after those of the evening; "
            "--option day_starts=00:00 puts them before"
        )
        begins = math.floor((max(early) + min(opens for opens, _ in late)) / 2)
        return begins, begins + DAY


def _is_loose(text: str) -> bool:
    """Whether a period is written like 9-5, with neither am, pm nor a leading zero."""
    return not any(letter in text.lower() for letter in "ap") and not any(
        part.strip().startswith("0") for part in text.replace("–", "-").split("-")
    )
