"""Which sheet or file holds what: the stops, depots, orders, the fleet and the matrices."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import product
from pathlib import Path

from routerace.instances import limits, numerals
from routerace.instances.errors import InputError, unknown
from routerace.instances.routing.formats.spreadsheet import layout, margins, meanings
from routerace.instances.routing.formats.spreadsheet import vocabulary as v
from routerace.instances.routing.formats.spreadsheet.account import Account, listed
from routerace.instances.routing.formats.spreadsheet.fleet_headings import FLEET
from routerace.instances.routing.formats.spreadsheet.headings import Heading, tokens
from routerace.instances.routing.formats.spreadsheet.place_headings import PLACES
from routerace.instances.routing.formats.spreadsheet.sheet import Sheet, is_named
from routerace.instances.routing.formats.spreadsheet.vocabulary import Vocabulary, key
from routerace.instances.routing.options import RoutingOptions, entries, names_in
from routerace.instances.tables import delimited_rows, is_workbook, worksheets
from routerace.instances.text import Row, Source, is_number
from routerace.instances.units import find_unit
from routerace.instances.workbook import Worksheet

PARTS = {
    "fleet": v.words(
        "fleet,vehicles,trucks,vans,lorries,fahrzeuge,fuhrpark,véhicules,flotte,vehículos,flota"
    ),
    "depots": v.words("depots,depot,warehouses,warehouse,hubs,lager"),
    "distances": v.words("distances,distance,distance matrix,entfernungen"),
    "durations": v.words(
        "durations,duration,times,time,travel times,travel time,time matrix,duration matrix,fahrzeiten"
    ),
}
"""The names of the sheets that hold these."""
_ORDERS = v.words("orders,order,deliveries,jobs,tasks,order lines,aufträge,commandes,pedidos")
_LIMITS = (
    "capacity",
    "shift window",
    "earliest departure",
    "latest return",
    "max duration",
    "max stops",
    "break",
    "skills",
)
_ROWS = limits.NODES + layout.HEADER_ROWS + 2


@dataclass(frozen=True)
class MatrixSource:
    """The rows of a matrix, which may be read only once."""

    rows: Iterable[Row]
    file: Path
    title: str = ""
    """The name of its sheet, which may state a unit."""


def part_of(sheet_name: str) -> tuple[str, str] | None:
    """What a sheet of this name holds and, for a matrix such as `Durations bike (s)`, for which profile."""
    names = tokens(re.sub(r"\(.*?\)|\[.*?\]", " ", sheet_name))
    for length in range(len(names), 0, -1):
        for part, spellings in PARTS.items():
            rest = [name for name in names[length:] if name != "in" and not find_unit(name)]
            if "".join(names[:length]) in spellings and (not rest or part in ("distances", "durations")):
                return part, "".join(rest)
    return None


def _lists_stops(sheet: Sheet | None) -> bool:
    known = {column.heading.slot for column in sheet.columns if column.heading} if sheet else set()
    return sheet is not None and len(known) > 1 and sheet.has(*v.LOCATING, "demand", "service", "window")


def _link(orders: Sheet, located: list[Sheet]) -> None:
    """A column of any heading that the orders share with the customers is the customer's id."""
    for customers in () if orders.has("id", *v.LOCATING) else located:
        for one, other in product(orders.columns, customers.columns):
            names, known = set(orders.texts(one)), customers.texts(other)
            are_unknown = not any(column.heading or column.mapped for column in (one, other))
            if (
                are_unknown
                and len(set(known)) == len(known)
                and 2 * len(names.intersection(known)) > len(names)
            ):
                one.heading = other.heading = Heading("id", v.TEXT, -1)
                return


def matches(source: Source) -> bool:
    for worksheet in worksheets(source, layout.HEADER_ROWS):
        part = part_of(worksheet.name)
        sheet = None if part and not part[1] else layout.find_sheet(worksheet.rows, PLACES, {})
        if sheet and _lists_stops(sheet):
            plainly = (c for c in sheet.columns if key(c.title) in (*v.PLAIN_LOADS, "service", "window"))
            # A network's list of links has `from` and `to` too, and perhaps a `duration`.
            if sheet.has(*v.LOCATING, "id") or any(plainly):
                return True
    return False


def may_match(source: Source) -> bool:
    return any(_likely_header(sheet.rows) for sheet in worksheets(source, layout.HEADER_ROWS))


def _likely_header(rows: list[Row]) -> Row | None:
    for header, *below in zip(rows, rows[1:], rows[2:], strict=False):
        has_numbers = any(is_number(word) for row in below for word in row.words)
        fits = all(1 < len(row) <= len(header) for row in below)
        if has_numbers and fits and not any(map(is_number, header.words)):
            return header
    return None


class Book:
    """The tables of one instance. A file that an option names wins over a sheet of the workbook."""

    def __init__(self, source: Source, options: RoutingOptions, account: Account) -> None:
        self.source, self.options, self.account = source, options, account
        everything = [sheet for sheet in worksheets(source, _ROWS) if sheet.rows]
        self.spare = sorted(everything, key=lambda sheet: sheet.hidden)
        ignored = dict.fromkeys(names_in(options.ignore), "ignore")
        self.mappings = {
            vocabulary.option: entries(getattr(options, vocabulary.option), vocabulary.option) | ignored
            for vocabulary in (PLACES, FLEET)
        }
        self.decimal_mark = {"comma": ",", "point": "."}.get(options.decimal or "")
        self.sheets: list[Sheet] = []
        self.stops, self.customers = self._stops_and_customers()
        self.depots = self._part("depots", PLACES)
        self.fleet = self._part("fleet", FLEET)
        self._check_mappings()
        self._settle_decimal_marks()

    def matrix(self, part: str, profile: str = "") -> MatrixSource | None:
        file = None if profile else getattr(self.options, part)
        if file and not is_workbook(own_file := Source(file)):  # a matrix is too large to hold as words
            return MatrixSource(delimited_rows(own_file), own_file.path)
        worksheet = self._worksheet(part, file, profile)
        if worksheet is None:
            return None
        return MatrixSource(worksheet.rows, Path(file or self.source.path), worksheet.name)

    def tell_of_spare_sheets(self) -> None:
        if self.spare:
            names = (f"{sheet.name} (hidden)" if sheet.hidden else sheet.name for sheet in self.spare)
            self.account.doubt(
                f"sheets not used: {listed(names)}; --option sheet=NAME chooses that of the stops"
            )
        for worksheet in self.spare:
            orders = self._find(worksheet, PLACES) if key(worksheet.name) in _ORDERS else None
            has_loads = any(sheet.has("demand", "pickup") for sheet in self.sheets)
            if orders and orders.has("demand") and not (has_loads or worksheet.hidden or self.options.sheet):
                self.account.fault(
                    orders.header.error(
                        "these orders would not be planned; say which column names their customer, with "
                        "--option columns=HEADING=id, or choose the sheet of stops, with --option sheet=NAME"
                    )
                )
            sheet = layout.find_sheet(worksheet.rows[: layout.HEADER_ROWS], FLEET, {})
            columns = (
                [c for c in sheet.columns if c.heading and c.heading.meaning in _LIMITS] if sheet else []
            )
            if sheet and columns and sheet.has("name") and not _lists_stops(self._find(worksheet, PLACES)):
                self.account.doubt(
                    f"the plan does not heed {listed(repr(column.title) for column in columns)}; "
                    "vehicles and their drivers are read from one sheet, called `fleet`",
                    sheet.header.file,
                )

    def _worksheet(self, part: str, file: str | None, profile: str = "") -> Worksheet | None:
        choices = (
            sorted(worksheets(Source(file), _ROWS), key=lambda each: each.hidden) if file else self.spare
        )
        found = next((sheet for sheet in choices if part_of(sheet.name) == (part, key(profile))), None)
        if file:
            return found or choices[0]
        if found is not None:
            self._take(found)
        return found

    def _take(self, worksheet: Worksheet) -> None:
        self.spare = [other for other in self.spare if other is not worksheet]
        if worksheet.hidden:
            self.account.doubt(f"the sheet {worksheet.name!r} is hidden, but was read")

    def _find(self, worksheet: Worksheet, vocabulary: Vocabulary) -> Sheet | None:
        return layout.find_sheet(layout.as_seen(worksheet), vocabulary, self.mappings[vocabulary.option])

    def _prepared(self, sheet: Sheet, worksheet: Worksheet) -> Sheet:
        self.sheets.append(sheet)
        most = limits.VEHICLE_TYPES if sheet.vocabulary is FLEET else limits.NODES
        if len(sheet.rows) > most:
            raise sheet.header.error(f"has more than the limit of {most:,} rows")
        skip_hidden = None if self.options.hidden is None else self.options.hidden == "skip"
        layout.keep_data_rows(sheet, worksheet, skip_hidden, self.account)
        meanings.settle(sheet, self.account)
        margins.heed_margins(sheet, worksheet, self.account)
        return sheet

    def _part(self, part: str, vocabulary: Vocabulary) -> Sheet | None:
        file = getattr(self.options, part)
        worksheet = self._worksheet(part, file) if file or part in PARTS else None
        if worksheet is None:
            return None
        sheet = self._find(worksheet, vocabulary)
        if part == "depots" and not file and not (sheet and sheet.rows and sheet.has("id", *v.LOCATING)):
            self.spare.append(worksheet)  # notes on the depot, rather than a table
            return None
        if sheet is None or not sheet.rows:
            example = "name, count, capacity" if part == "fleet" else "id, lat, lon"
            raise InputError(
                f"a table of the {part} needs a header such as `{example}`, and rows below it; "
                f"--option {vocabulary.option}=HEADING=MEANING,... says what other headings mean",
                file or self.source.path,
            )
        return self._prepared(sheet, worksheet)

    def _stops_and_customers(self) -> tuple[Sheet, Sheet | None]:
        """The table with a row for each stop or order and, if that does not say where they are, one that does."""
        tables = [
            (sheet, worksheet)
            for worksheet in self._candidates()
            if (sheet := self._find(worksheet, PLACES)) and (_lists_stops(sheet) or sheet.has("id"))
        ]
        tables.sort(key=lambda pair: not _lists_stops(pair[0]))
        for orders_sheet in (sheet for sheet, own in tables if key(own.name) in _ORDERS and not own.hidden):
            _link(orders_sheet, [sheet for sheet, _ in tables if sheet.has(*v.LOCATING)])
        if not tables:
            raise self._no_table()
        main, shown = tables[0], [pair for pair in tables if not pair[1].hidden]
        located = [pair for pair in shown or tables if pair[0].has(*v.LOCATING)]
        orders = [p for p in shown if p not in located and p[0].has("id") and key(p[1].name) in _ORDERS]
        if self.options.sheet is not None:
            main = next(
                (pair for pair in tables if pair[1].name.casefold() == str(self.options.sheet).casefold()),
                main,
            )
        elif located:
            main = orders[0] if orders else main if main in located or _lists_stops(main[0]) else located[0]
        self._take(main[1])
        first = self._prepared(*main)
        if orders_file := self._part("orders", PLACES):
            return orders_file, first
        if customers := self._part("customers", PLACES):
            return first, customers
        others = [pair for pair in tables if pair[0].has(*v.LOCATING) and pair[0].has("id")]
        if first.has(*v.LOCATING) or not first.has("id") or not others:
            return first, None
        self._take(others[0][1])
        return first, self._prepared(*others[0])

    def _candidates(self) -> list[Worksheet]:
        wanted, names = self.options.sheet, [sheet.name for sheet in self.spare]
        if wanted is not None and str(wanted).casefold() not in map(str.casefold, names):
            raise self.source.error(unknown("sheet", str(wanted), filter(None, names)))
        if len(self.spare) == 1:
            return self.spare
        return [
            sheet
            for sheet in self.spare
            if not (part := part_of(sheet.name)) or part[1] or sheet.name == wanted
        ]

    def _no_table(self) -> InputError:
        header = next(
            filter(None, (_likely_header(sheet.rows[: layout.HEADER_ROWS]) for sheet in self.spare)), None
        )
        if header is None:
            return self.source.error("holds no table of stops")
        return header.error(
            f"the headings {listed(map(repr, header.words))} are not known. A table of stops needs lat and lon, or x "
            "and y, or a matrix; it may have id, weight, service, window and more. Say which is which, as in "
            "--option 'columns=HEADING=id,HEADING=lat,HEADING=lon,HEADING=weight (kg)'"
        )

    def _check_mappings(self) -> None:
        for option, mapping in self.mappings.items():
            for name, meaning in mapping.items():
                sheets = [
                    each for each in self.sheets if meaning == "ignore" or each.vocabulary.option == option
                ]
                columns = [column for sheet in sheets for column in sheet.columns]
                if not any(is_named(column.title, column.index, [name]) for column in columns):
                    cause = unknown("column", name, [column.title for column in columns])
                    self.account.fault(
                        self.source.error(f"--option {'ignore' if meaning == 'ignore' else option}: {cause}")
                    )

    def _settle_decimal_marks(self) -> None:
        """A table whose own numbers do not tell is taken to be written like that of the stops."""
        for sheet in self.sheets:
            used = [
                column.index for column in sheet.columns if column.heading and column.heading.kind != v.TEXT
            ]
            cells = {row.words[at] for row in sheet.rows for at in used if at < len(row.words)}
            if ", sheet " in str(
                sheet.header.file
            ):  # a workbook's numbers come with a point, unless they are text
                sheet.decimal_mark = (
                    "," if numerals.decimal_marks(cells) == {","} and self.decimal_mark != "." else "."
                )
                continue
            alike = sheet.header.decimal_comma == self.stops.header.decimal_comma
            own = self.decimal_mark or numerals.decimal_mark(cells)
            sheet.decimal_mark = own or (self.stops.decimal_mark if alike else None)
