"""What stands around a table's cells and bears on them: its title, comments, and rows that are struck out."""

import re
from dataclasses import replace

from routerace.instances import numerals
from routerace.instances.routing.formats.spreadsheet import vocabulary as v
from routerace.instances.routing.formats.spreadsheet.account import Account, listed, on_lines
from routerace.instances.routing.formats.spreadsheet.headings import tokens, understand
from routerace.instances.routing.formats.spreadsheet.sheet import Column, Sheet
from routerace.instances.text import Row
from routerace.instances.units import TIME, Unit, find_unit
from routerace.instances.workbook import Worksheet

_IN_A_UNIT = re.compile(
    r"([^.,;:|]*?)\b(?:in|en) ((?:(?:cubic|short|long|metric) )?[^\W\d]\w*)", re.IGNORECASE
)
_LIMITING = v.words("max,maximum,capacity,payload,limit,must,only,speed")


def units_stated(row: Row) -> list[tuple[list[str], Unit]]:
    """Those of a remark such as `All weights in tonnes`, each with the words before it."""
    found = _IN_A_UNIT.findall("|".join(row.words[:20])[:400])
    return [(tokens(what), unit) for what, name in found if (unit := find_unit(name))]


def heed_margins(sheet: Sheet, worksheet: Worksheet, account: Account) -> None:
    """To be called once the columns' meanings are settled."""
    for row in sheet.remarks:
        for words, unit in units_stated(row):
            for column in _meant(sheet, words, unit):
                _give_unit(column, unit, row, account)
        text = " ".join(row.words)
        if row.line < sheet.header.line and not _LIMITING.isdisjoint(tokens(text)):
            account.doubt(f"the plan does not heed {text[:80]!r}, above the table", row)
    if struck := [row for row in sheet.rows if row.line in worksheet.struck_lines]:
        account.doubt(
            f"rows that are struck out were read too: {on_lines(struck)}; delete those that are cancelled",
            sheet.header.file,
        )
    if worksheet.commented:
        account.doubt(
            f"the plan does not heed the comments on {listed(worksheet.commented)}", sheet.header.file
        )


def _meant(sheet: Sheet, words: list[str], unit: Unit) -> list[Column]:
    """The columns with plain numbers and no unit, for which a remark's unit holds."""
    bare = [
        (column, heading)
        for column in sheet.columns
        if (heading := column.heading) and not (heading.unit or heading.notation)
        if any((parts := numerals.split_quantity(text)) and not parts[1] for text in sheet.texts(column))
    ]
    if unit.kind == TIME:  # `times in minutes` may as well be about the windows
        named = {heading.meaning for word in words if (heading := understand(word, sheet.vocabulary))}
        return [column for column, heading in bare if heading.kind == TIME and heading.meaning in named]
    loads = [(column, heading) for column, heading in bare if heading.kind == v.LOAD and unit.is_load]
    has_its_own = any(column.heading and column.heading.measure == unit.kind for column in sheet.columns)
    return [column for column, heading in loads if heading.measure == (unit.kind if has_its_own else None)]


def _give_unit(column: Column, unit: Unit, row: Row, account: Account) -> None:
    if column.heading:
        column.heading = replace(column.heading, unit=unit, measure=unit.kind if unit.is_load else None)
        account.assume(f"{column.title!r} is in {unit.name}, as line {row.line} of {row.file} says")
