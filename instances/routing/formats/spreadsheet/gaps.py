"""Empty cells in a column that is otherwise filled, and numbers that could be read in two ways."""

from collections.abc import Sequence

from routerace.instances import numerals
from routerace.instances.routing.formats.spreadsheet import vocabulary as v
from routerace.instances.routing.formats.spreadsheet.account import Account, on_lines
from routerace.instances.routing.formats.spreadsheet.sheet import Column, Record, Sheet, has_no_value
from routerace.instances.routing.formats.spreadsheet.stops import DEPOT, Stop

_WHEN_EMPTY = {
    "demand": "they carry nothing",
    "service": "they take no time",
    "count": "there are as many as needed",
    "speed": "the default speed holds",
    "distance cost": "each unit of distance costs 1",
    "time cost": "time is free",
    "fixed cost": "they have no fixed cost",
    "max duration": "they have no limit",
    "earliest departure": "they may leave at any time",
    "latest return": "they may be back at any time",
    "shift window": "they may work at any time",
    "date": "they may be on any day",
    "window": "they are open at any time",
    "earliest": "they have no earliest time",
    "latest": "they have no latest time",
}
_USUAL = ("window", "earliest", "latest")


def tell_of_empty_stops(sheet: Sheet, stops: Sequence[Stop], account: Account) -> None:
    """Name the rows that lack what the others have."""
    paired = {half for stop in stops if stop.collected_at for half in (stop, stop.collected_at)}
    records = [
        record for stop in stops if stop.kind != DEPOT and stop not in paired for record in stop.records
    ]
    for column in sheet.columns:
        if column.heading and column.heading.meaning == "demand":  # a row that only collects needs none
            collecting = [
                any(cell.heading.meaning == "pickup" for cell in record.cells.values()) for record in records
            ]
            _tell(
                sheet,
                column,
                [r for r, collects in zip(records, collecting, strict=True) if not collects],
                account,
            )
        else:
            _tell(sheet, column, records, account)


def tell_of_empty_vehicles(sheet: Sheet, records: Sequence[Record], account: Account) -> None:
    """An empty capacity is a fault, since it would mean no limit."""
    for column in sheet.columns:
        heading = column.heading
        if heading and heading.meaning == "capacity" and not column.note.startswith("limits nothing"):
            for record in (record for record in records if heading.slot not in record.cells):
                under = "" if v.key(column.title) == "capacity" else f" under {column.title!r}"
                account.fault(
                    record.row.error(f"the capacity is missing{under}; write `unlimited` if there is none")
                )
        else:
            _tell(sheet, column, records, account)


def _tell(sheet: Sheet, column: Column, records: Sequence[Record], account: Account) -> None:
    heading = column.heading
    if heading is None or heading.meaning not in _WHEN_EMPTY or heading.number > 1:
        return
    empty = [record.row for record in records if heading.slot not in record.cells]
    if empty and any(map(has_no_value, sheet.texts(column))):
        return  # they are among the faults
    if empty and (len(empty) < len(records) or heading.meaning == "demand"):
        text = f"{column.title!r} is empty on {on_lines(empty)}, so {_WHEN_EMPTY[heading.meaning]}"
        if heading.meaning in _USUAL:
            account.assume(text)
        else:
            account.doubt(text, sheet.header.file)


def tell_of_thousands(sheet: Sheet, is_stated: bool, account: Account) -> None:
    """1,200 and 1.200 are read as the table's other numbers suggest."""
    for cell, text in {cell.column: (cell, text) for cell, text in reversed(sheet.ambiguous)}.values():
        mark = "," if "," in text else "."
        as_thousands = sheet.decimal_mark not in (None, mark)
        is_usual = sheet.decimal_mark == mark or (mark == "." and not sheet.header.decimal_comma)
        if mark == "." and cell.heading.kind == v.LOAD:
            is_usual &= not sheet.header.decimal_comma and not _looks_grouped(sheet.texts(cell.column))
        if not is_stated and (as_thousands or not is_usual):
            value = text.replace(mark, "" if as_thousands else ".")
            other = "point" if (mark == ".") == as_thousands else "comma"
            account.doubt(
                f"{text} under {cell.column.title!r} is read as {float(value):g}; else give --option decimal={other}",
                cell.row,
            )


def _looks_grouped(texts: list[str]) -> bool:
    """As 750 and 1.500 do: a program that writes three decimals gives them to every number."""
    others = [text for text in texts if not numerals.is_ambiguous(text)]
    return all(map(str.isdecimal, others)) and any(len(text) == 3 for text in others)
