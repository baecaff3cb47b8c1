"""Finding the table on a sheet: its header, and which of the rows below it are data."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise, zip_longest

from routerace.instances import numerals
from routerace.instances.routing.formats.spreadsheet import vocabulary as v
from routerace.instances.routing.formats.spreadsheet.account import Account, listed, on_lines
from routerace.instances.routing.formats.spreadsheet.fleet_headings import FLEET
from routerace.instances.routing.formats.spreadsheet.headings import tokens, understand
from routerace.instances.routing.formats.spreadsheet.meanings import find_coordinates
from routerace.instances.routing.formats.spreadsheet.sheet import Column, Sheet, columns_of
from routerace.instances.routing.formats.spreadsheet.vocabulary import Vocabulary, key
from routerace.instances.text import Row, is_number
from routerace.instances.units import find_unit
from routerace.instances.workbook import Worksheet, trimmed

HEADER_ROWS = 20
_MOST_COLUMNS = 500


def find_sheet(rows: Sequence[Row], vocabulary: Vocabulary, mapping: Mapping[str, str]) -> Sheet | None:
    """The header is the row near the top that names the most known columns; what stands above is a title."""
    top = [row for row in rows[:HEADER_ROWS] if len(row) <= _MOST_COLUMNS and not _is_mostly_numbers(row)]
    headers = [(row, row.words, row) for row in top]
    for upper, lower in pairwise(top):
        below = ["" if word.casefold() in v.NOTHING else word for word in lower.words]
        if sum(map(bool, upper.words)) > 1 and not any(re.search(r"(?<![a-z])\d", word) for word in below):
            joined = (upper, _joined(upper.words, below, vocabulary), lower)
            units = [word for word in below if find_unit(word.strip("()[]"))]
            holds_units = 2 * len(units) >= sum(map(bool, below))
            headers.insert(0 if holds_units else len(headers), joined)
    best, most = None, 0
    for first, titles, last in headers:
        columns = columns_of(titles, vocabulary, mapping)
        if (known := len({column.heading.slot for column in columns if column.heading})) > most:
            body = [row for row in rows if row.line > last.line]
            title = [row for row in top if row.line < first.line]
            best, most = Sheet(replace(first, words=titles), vocabulary, columns, body, title), known
    if best is not None:
        find_coordinates(best)
    return best


def _is_mostly_numbers(row: Row) -> bool:
    return 2 * sum(map(is_number, row.words)) > len(row)


def _joined(upper: Sequence[str], lower: Sequence[str], vocabulary: Vocabulary) -> list[str]:
    """A header of two rows, as `Window` over `from` and `to`, or `Weight` over `kg`."""
    titles, above = [], ""
    for top, bottom in zip_longest(upper, lower, fillvalue=""):
        above, is_note = top or above, bool(find_unit(bottom)) or not understand(bottom, vocabulary)
        if not bottom or top == bottom or f"({bottom})" in top:
            titles.append(top)
        elif (
            top and not understand(f"{top} {bottom}", vocabulary) and is_note and understand(top, vocabulary)
        ):
            titles.append(f"{top} ({bottom.strip('()[]')})")
        elif understand(f"{above} {bottom}", vocabulary) or not understand(bottom, vocabulary):
            titles.append(f"{above} {bottom}".strip())
        else:
            titles.append(bottom)
    return titles


def as_seen(worksheet: Worksheet) -> list[Row]:
    """Its rows with a merged cell's value on each line that it covers, and units that formats show."""
    words = (
        {row.line: list(row.words) for row in worksheet.rows} if worksheet.merged or worksheet.units else {}
    )
    for (line, column), unit in worksheet.units.items():
        words[line][column] += f" {unit}"
    last = max(words, default=0)
    for lines, columns in worksheet.merged:
        top = words.get(lines[0], [])
        for line in range(lines[0] + 1, min(lines[-1], last) + 1) if columns[0] < len(top) else ():
            if (cells := words.get(line)) is not None:
                cells += [""] * (columns[0] + 1 - len(cells))
                cells[columns[0]] = top[columns[0]]
    return [replace(row, words=trimmed(words[row.line])) if words else row for row in worksheet.rows]


def keep_data_rows(sheet: Sheet, worksheet: Worksheet, skip_hidden: bool | None, account: Account) -> None:
    """Take out totals, repeated headers and remarks, each with a word to the user."""
    left_out: dict[str, list[Row]] = {}
    kept: list[Row] = []
    for row in sheet.rows:
        what = "hidden" if skip_hidden and row.line in worksheet.hidden_lines else _not_data(sheet, row, kept)
        if what == "totals" and sheet.vocabulary is FLEET:
            account.fault(row.error("a row of totals would be read as a vehicle; take it out"))
        elif what:
            left_out.setdefault(what, []).append(row)
        elif len(row) > len(sheet.header):
            account.fault(row.error(f"has {len(row)} cells, but the header has only {len(sheet.header)}"))
        else:
            kept.append(row)
    sheet.keep(kept)
    sheet.remarks += left_out.get("a remark", [])
    for what, rows in left_out.items():
        if what in ("hidden", "the header again"):
            account.assume(f"left out of {sheet.header.file}, as {what}: {on_lines(rows)}")
        else:
            account.doubt(
                f"left out, as {what}: {on_lines(rows)} ({rows[0].words[_first(rows[0])][:40]!r})",
                sheet.header.file,
            )
    if skip_hidden is None and (hidden := [row for row in kept if row.line in worksheet.hidden_lines]):
        account.doubt(
            f"hidden rows were read too: {on_lines(hidden)}; --option hidden=skip leaves them out",
            sheet.header.file,
        )
    _tell_of_merged(sheet, worksheet, account)


def _first(row: Row) -> int:
    return next(at for at, word in enumerate(row.words) if word)


def _not_data(sheet: Sheet, row: Row, above: list[Row]) -> str | None:
    filled = {at: word for at, word in enumerate(row.words) if word}
    if list(row.words) == list(sheet.header.words):
        return "the header again"
    used = [column for column in sheet.columns if column.heading and column.index in filled]
    if any(
        column.heading
        and column.heading.kind == v.PLACE
        and is_number(filled[column.index])
        and not (key(row.words[0]) in v.TOTALS and _is_sum(column, filled, above))
        for column in used
    ):
        return None
    texts = [word for word in filled.values() if not numerals.split_quantity(word)]
    if texts and _says_total(texts[0], has_places=sheet.has("lat", "x")):
        return "totals"
    if not texts and len(above) > 1 and used and all(_is_sum(column, filled, above) for column in used):
        return "totals"
    if (
        len(filled) == 1
        and texts
        and row is sheet.rows[-1]
        and sheet.has("lat", "x")
        and len(tokens(texts[0])) > 3
    ):
        return "a remark"
    return "a remark" if row.words[0].startswith(("# ", "```")) else None


def _says_total(text: str, has_places: bool) -> bool:
    """A row without coordinates may be `Total north`; in a table that has none, that could be a customer."""
    return key(text) in v.TOTALS or (has_places and not v.TOTALS.isdisjoint(tokens(text)))


def _is_sum(column: Column, filled: dict[int, str], above: list[Row]) -> bool:
    cells = [row.words[column.index] for row in above if column.index < len(row)]
    values = [
        float(text.replace(",", ".").replace("−", "-"))
        for text in (filled[column.index], *cells)
        if is_number(text)
    ]
    is_name = column.heading is not None and column.heading.kind == v.TEXT
    return not is_name and len(values) > 2 and abs(values[0] - sum(values[1:])) < 1e-6 * (1 + values[0])


def _tell_of_merged(sheet: Sheet, worksheet: Worksheet, account: Account) -> None:
    by_index = {column.index: column for column in sheet.columns if column.heading}
    spans: dict[Column, list[str]] = {}
    for lines, columns in worksheet.merged:
        if len(lines) > 1 and lines[0] > sheet.header.line and columns[0] in by_index:
            spans.setdefault(by_index[columns[0]], []).append(f"{lines[0]} to {lines[-1]}")
    for column, covered in spans.items():
        text = f"a merged cell under {column.title!r} holds for each of its lines: {listed(covered)}"
        if column.heading and column.heading.kind == v.LOAD:
            account.doubt(f"{text}; if it is their sum, state each", sheet.header.file)
        else:
            account.assume(text)
