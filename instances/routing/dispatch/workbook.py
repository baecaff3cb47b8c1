"""A plan as a workbook: the whole of it on the first sheet, and then a sheet for each driver."""

import io
import re
from collections.abc import Sequence
from typing import Any

from routerace.instances.model import Solution, Verdict
from routerace.instances.routing.dispatch.rounds import Day, Line, Round
from routerace.instances.routing.model import RoutingInstance

_WIDEST = 45
_LONGEST_TITLE, _LONGEST_TEXT = 31, 32_767
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def write_workbook(instance: RoutingInstance, solution: Solution, verdict: Verdict) -> bytes:
    """The first sheet can be edited, and read as a plan again. The drivers' sheets are not read."""
    import openpyxl

    day, book = Day(instance, solution), openpyxl.Workbook()
    book.remove(book.active)
    alarm = [] if verdict.feasible else [[f"This plan is not feasible: {verdict.violations[0]}"]]
    _add_sheet(book, "Plan", alarm, *_whole_plan(day))
    for each in day.rounds:
        headings = day.headings(each.lines)
        above: list[Sequence[Any]] = [
            [each.title],
            *alarm,
            *([name, None, value] for name, value in each.facts.items()),
        ]
        _add_sheet(book, _title(day, each), above, headings, [_row(line, headings) for line in each.lines])
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def _whole_plan(day: Day) -> tuple[list[str], list[list[Any]]]:
    """The table that a CSV file holds."""
    rows = [row for number, route in day.rows.routes for _, row in day.rows.of_route(number, route)]
    rows += [day.rows.of_unserved(line.cells["Id"]) for line in day.unserved]
    return day.rows.columns, [[row.get(column) for column in day.rows.columns] for row in rows]


def _row(line: Line, headings: list[str]) -> list[Any]:
    return [line.cells.get(heading) for heading in headings]


def _title(day: Day, each: Round) -> str:
    """The numbers make it unique, and what a sheet's name may not hold is left out."""
    name = day.instance.vehicle_types[each.route.vehicle_type].name
    number = f"{each.route.period + 1}-{each.number}" if day.instance.periods > 1 else str(each.number)
    words = re.sub(r"[^\w .()-]", "", name, flags=re.UNICODE).encode("utf-16-le")[: 2 * (_LONGEST_TITLE - 13)]
    return f"{number} {words.decode('utf-16-le', 'ignore')}".strip() if name else f"Vehicle {number}"


def _add_sheet(
    book: Any, title: str, above: Sequence[Sequence[Any]], headings: list[str], rows: list[list[Any]]
) -> None:
    """A table that prints one page wide, with its headings on every page."""
    from openpyxl.styles import Alignment, Border, Font, Side
    from openpyxl.utils import get_column_letter

    sheet, header = book.create_sheet(title), len(above) + 2 if above else 1
    bold, rule, wrapped = (
        Font(bold=True),
        Border(bottom=Side("thin", "BBBBBB")),
        Alignment("left", "top", wrap_text=True),
    )
    for line, values in enumerate(above, 1):
        for column, value in enumerate(values, 1):
            _put(sheet.cell(line, column), value)
        sheet.cell(line, 1).font = bold
    for line, values in enumerate([headings, *rows], header):
        for column, value in enumerate(values, 1):
            _put(cell := sheet.cell(line, column), value)
            cell.border, cell.alignment = rule, wrapped
    for column, heading in enumerate(headings, 1):
        sheet.cell(header, column).font = bold
        texts = [*heading.split(), *(str(row[column - 1] or "") for row in rows)]
        sheet.column_dimensions[get_column_letter(column)].width = min(
            _WIDEST, max(map(len, texts), default=0) + 2.5
        )
    sheet.freeze_panes = sheet.cell(header + 1, 1)
    sheet.print_title_rows = f"{header}:{header}"
    sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
    sheet.sheet_properties.pageSetUpPr.fitToPage = True


def _put(cell: Any, value: Any) -> None:
    """Text stays text, be it `=1+1` or `#N/A`, also when the cell is edited. So does a long number."""
    if isinstance(value, str) or (isinstance(value, int) and abs(value) >= 10**15):
        cell.value = _NOT_IN_XML.sub("\ufffd", str(value))[:_LONGEST_TEXT]
        cell.data_type, cell.number_format = "s", "@"
    else:
        cell.value = value
