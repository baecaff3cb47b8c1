"""What has been settled for a whole table before any row is read as a client or a vehicle."""

from collections.abc import Sequence
from dataclasses import dataclass

from routerace.instances import limits
from routerace.instances.routing.formats import cells
from routerace.instances.routing.formats.spreadsheet.account import Account
from routerace.instances.routing.formats.spreadsheet.loads import Loads
from routerace.instances.routing.formats.spreadsheet.measures import Measures
from routerace.instances.routing.formats.spreadsheet.sheet import Cell, Record
from routerace.instances.routing.formats.spreadsheet.timeline import Timeline
from routerace.instances.routing.options import RoutingOptions
from routerace.instances.text import Row

_WEEK, _WORKING_WEEK = 7, 5


@dataclass
class Context:
    """The units, the clock, the loads and the days of one instance."""

    header: Row
    options: RoutingOptions
    account: Account
    on_earth: bool | None
    """None if the places have no coordinates."""
    measures: Measures
    timeline: Timeline
    loads: Loads
    timed: frozenset[str]
    """The profiles that have a matrix of travel times; the instance's own is ''."""
    periods: int = 1
    names_days: bool = False
    """Whether the stops name days of the week, so that period 0 is a Monday."""

    def is_timed(self, profile: str | None) -> bool:
        return (profile or "") in self.timed

    def settle_periods(self, records: Sequence[Record]) -> None:
        """The plan covers up to the last day that is named or, with frequencies alone, a working week."""
        last, most = -1, 0
        for record in records:
            with self.account.collecting():
                if text := record.text("days"):
                    last = max(last, *(max(days) for days in cells.day_lists(record.row, text)))
                if "frequency" in record.cells:
                    most = max(most, record.cells["frequency"].integer(limits.PERIODS))
        self.names_days = last >= 0
        if self.names_days and self.timeline.days > 1:
            self.account.fault(
                self.header.error("has both dates and days of the week; keep one, or --option ignore=HEADING")
            )
        self.periods = self.options.days or max(last + 1, most, self.timeline.days)
        if not self.options.days and most > 1 and not self.names_days:
            self.periods = max(self.periods, _WORKING_WEEK)
        if not self.options.days and (self.periods > 1 or self.names_days):
            self.account.doubt(f"the plan covers {self.periods} days (--option days=...)")

    def periods_on(self, weekdays: Sequence[int], cell: Cell) -> list[int]:
        """The periods that fall on these days of the week."""
        first = self.timeline.first_day
        if first is not None and not self.names_days:
            return [
                period for period in range(self.periods) if (first.weekday() + period) % _WEEK in weekdays
            ]
        if self.periods == 1 and not self.names_days:
            self.account.doubt(
                f"the stops name no day, so {cell.column.title!r} is held against a Monday", cell.row.file
            )
        return [day for day in weekdays if day < self.periods]
