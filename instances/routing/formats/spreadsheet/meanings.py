"""Settling what each column means, where its cells must decide or two headings compete."""

from collections.abc import Callable
from dataclasses import replace

from routerace.instances import numerals, times
from routerace.instances.routing.formats import cells
from routerace.instances.routing.formats.spreadsheet import notation
from routerace.instances.routing.formats.spreadsheet import vocabulary as v
from routerace.instances.routing.formats.spreadsheet.account import Account
from routerace.instances.routing.formats.spreadsheet.fleet_headings import FLEET
from routerace.instances.routing.formats.spreadsheet.headings import Heading, tokens
from routerace.instances.routing.formats.spreadsheet.place_headings import PLACES
from routerace.instances.routing.formats.spreadsheet.sheet import Column, Sheet, has_no_value
from routerace.instances.routing.formats.spreadsheet.vocabulary import key
from routerace.instances.text import is_number
from routerace.instances.units import HOURS, TIME, WEIGHT, find_unit

_SAMPLE = 200


def _is_period(text: str) -> bool:
    return bool(times.periods(text))


def _is_word(text: str) -> bool:
    return times.moment(text) is None and not times.periods(text)


def _is_day(text: str) -> bool:
    """A workbook gives a date without a time as its midnight."""
    return (found := times.moment(text)) is not None and found.date is not None and not found.minutes


def _is_pair(text: str) -> bool:
    return not is_number(text) and numerals.split_pair(text) is not None


_BY_CELLS: dict[str, list[tuple[frozenset[str], Callable[[str], object], str | None]]] = {
    "columns": [
        (v.words("time,delivery time,delivery times,times,when,appointment"), _is_period, "window"),
        (v.words("after"), times.is_time, "earliest"),
        (v.words("before,deliver to,delivery to"), times.is_time, "latest"),
        (v.words("pickup from,collect from"), times.is_time, "pickup earliest"),
        (v.words("pickup to"), times.is_time, "pickup latest"),
        (v.words("day,delivery day"), _is_day, "date"),
        (v.words("due date,due"), _is_day, "date"),
        (v.words("pickup,collection"), lambda text: text.isalpha() and cells.is_yes_or_no(text), "is pickup"),
        (v.words("units"), find_unit, "unit"),
        (v.words("depot"), lambda text: not cells.is_yes_or_no(text), "served from"),
    ],
    "fleet_columns": [
        (v.words("shift,working time,arbeitszeit"), _is_period, "shift window"),
        (v.words("working hours,shift hours,hours"), times.split_duration, "max duration"),
        (v.words("start,from"), _is_word, "depot"),
        (v.words("end,to,finish"), _is_word, "end depot"),
        (v.words("return"), times.is_time, "latest return"),
        (v.words("max,regular"), is_number, None),
        (v.words("available"), str.isalpha, "status"),
        (v.words("unit"), lambda text: not find_unit(text), "name"),
    ],
}
"""Headings that mean something else, or nothing, if all their cells pass a test."""


def find_coordinates(sheet: Sheet) -> None:
    """`location` is an id, unless it holds latitudes and longitudes."""
    for column in sheet.columns if sheet.vocabulary is PLACES else ():
        if not column.mapped and key(column.title) in ("location", "place", "position", "coordinate"):
            texts = sheet.texts(column)[:_SAMPLE]
            if texts and all(map(_is_pair, texts)):
                column.heading = Heading("coordinates", v.TEXT)


def settle(sheet: Sheet, account: Account) -> None:
    """Leave one column for each meaning."""
    for column in sheet.columns:
        if not column.mapped:
            _look_at_cells(sheet, column)
    if sheet.vocabulary is FLEET:
        _name_or_count(sheet, account)
        _own_weight(sheet)
    _by_vehicle_type(sheet)
    taken: dict[str, Column] = {}
    for column in sorted(sheet.columns, key=lambda each: each.heading.rank if each.heading else 0):
        if column.heading and (first := taken.setdefault(column.heading.slot, column)) is not column:
            if column.title.casefold() == first.title.casefold():
                raise sheet.header.error(f"the column {first.title!r} stands twice")
            column.drop()
    for column in sheet.columns:
        if (
            (heading := column.heading)
            and heading.remark
            and heading.kind not in (v.PLACE, v.MOMENT, v.WINDOW)
        ):
            account.doubt(f"{heading.remark!r} in {column.title!r} is no unit that is known", sheet.header)


def _look_at_cells(sheet: Sheet, column: Column) -> None:
    texts = [text for text in sheet.texts(column)[:_SAMPLE] if not has_no_value(text)]
    heading = column.heading
    if not texts:
        return
    for titles, test, meaning in _BY_CELLS[sheet.vocabulary.option]:
        if (
            key(column.title) in titles
            and not (heading and heading.unit)
            and all(map(test, texts))
            and key(texts[0]) != "unlimited"
        ):
            if meaning is None:
                column.drop()
            else:
                unit = HOURS if meaning == "max duration" else None
                column.heading = Heading(meaning, sheet.vocabulary.kind(meaning), 100, unit)
            return
    if sheet.vocabulary is PLACES and not (heading and heading.kind == v.TEXT) and _are_row_types(texts):
        column.heading = Heading("type", v.TEXT, -1)
    elif heading and heading.meaning in ("deliver to", "pickup from") and not _names_stops(sheet, texts):
        column.heading = None  # a recipient or an address
    elif heading and heading.meaning == "break" and all(map(_is_period, texts)):
        column.heading = replace(heading, meaning="break window", kind=v.WINDOW)
    elif heading and not any(_could_hold(heading, text) for text in texts):
        column.drop()


def _names_stops(sheet: Sheet, texts: list[str]) -> bool:
    naming = [c for c in sheet.columns if c.heading and c.heading.meaning in ("id", "order")]
    names = {text.casefold() for column in naming for text in sheet.texts(column)}
    return any(text.casefold() in names or text.isdecimal() for text in texts)


def _are_row_types(texts: list[str]) -> bool:
    """Whatever its heading, a column that says `collection` and `delivery` tells which is which."""
    words = set(map(key, texts))
    return not words.isdisjoint(v.TYPES["pickup"]) and words <= frozenset().union(*v.TYPES.values())


def _could_hold(heading: Heading, text: str) -> bool:
    """A column of words under `Size` or `Open` is something else than its heading suggests."""
    if heading.meaning == "date":
        return _is_day(text) or notation.serial_day(text) is not None
    if heading.meaning == "unit":
        return find_unit(text) is not None
    if heading.kind == v.LOAD and heading.rank > 0:
        return numerals.split_quantity(text) is not None or key(text) == "unlimited"
    if heading.kind in (v.MOMENT, v.WINDOW, TIME) and heading.rank > 0:
        return (
            any(map(str.isdigit, text))
            or times.moment(text) is not None
            or times.periods(text) == []
            or key(text) == "unlimited"
        )
    return True


def _name_or_count(sheet: Sheet, account: Account) -> None:
    """Without a count, a first column such as `vehicle` names the vehicles. `number` may be either."""
    first, count = sheet.columns[0], sheet.column("count")
    if (
        count is None
        and first.heading
        and first.heading.meaning == "name"
        and key(first.title)
        in v.words("vehicle,id,vehicle id,plate,truck,vehicle no,vehicle number,registration,van")
    ):
        first.heading = replace(first.heading, rank=-1)
    if count is None or count.mapped or key(count.title) != "number" or sheet.has("name"):
        return
    values = sorted(int(text) for text in sheet.texts(count) if text.isdecimal() and len(text) < 10)
    in_a_row = len(values) > 2 and values == list(range(values[0], values[0] + len(values)))
    if in_a_row or len(values) < len(sheet.texts(count)):
        count.heading, count.read_as = Heading("name", v.TEXT), "vehicle"
        reading, other = "each vehicle's own number", "count"
    else:
        reading, other = "how many vehicles there are", "vehicle"
    account.doubt(
        f"{count.title!r} is read as {reading}; if it is not, give --option fleet_columns={count.title}={other}",
        sheet.header,
    )


def _own_weight(sheet: Sheet) -> None:
    """`Gross weight`, or `Weight` beside `Payload`, is what the vehicle weighs, not what it may carry."""
    limits = [
        c
        for c in sheet.columns
        if c.heading and c.heading.meaning == "capacity" and c.heading.measure in (None, WEIGHT)
    ]
    for column in (column for column in limits if not column.mapped):
        names = set(tokens(column.title))
        is_bare = names.isdisjoint(sheet.vocabulary.roles["capacity"].split(",")) and not names.isdisjoint(
            v.LOAD_WORDS[WEIGHT]
        )
        if not names.isdisjoint(("gross", "brutto")) or (is_bare and len(limits) > 1):
            column.heading = None


def _by_vehicle_type(sheet: Sheet) -> None:
    """Beside a plain `service`, `service (van)` is the time that a van takes."""
    for meaning in ("service", "setup"):
        found = [
            (each, each.heading) for each in sheet.columns if each.heading and each.heading.slot == meaning
        ]
        for column, heading in found if len(found) > 1 else ():
            if heading.remark:
                column.heading = replace(heading, meaning=f"{meaning} by {heading.remark}", remark="")
