"""The sheets of an .xlsx workbook as rows of text, and what their cells' values alone do not tell."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from xml.parsers import expat

from routerace.instances import limits
from routerace.instances.errors import InputError
from routerace.instances.text import Row, Source
from routerace.instances.units import find_unit

UNSAVED = "(a formula with no saved value)"
"""What such a cell reads as, so that it is never taken for an empty one."""

_LONGEST_TIME = 60
"""In days. A date so near the workbook's epoch is a time of more than 24 hours."""
_WORTH_A_LOOK = re.compile(rb'hidden="(?:1|true)"|mergeCell|<(?:\w+:)?f[ >/]')
_COMMENT = re.compile(rb'<(?:\w+:)?comment [^<>]*?ref="([A-Z]+[0-9]+)"')


@dataclass
class Worksheet:
    """Lines count from 1, as the workbook shows them, and columns from 0."""

    name: str
    rows: list[Row] = field(default_factory=list)
    hidden: bool = False
    hidden_lines: set[int] = field(default_factory=set)
    struck_lines: set[int] = field(default_factory=set)
    commented: list[str] = field(default_factory=list)
    """The cells that have a comment, as `B3`."""
    merged: list[tuple[range, range]] = field(default_factory=list)
    """The lines and columns of each merged range. Its value stands in its first cell alone."""
    units: dict[tuple[int, int], str] = field(default_factory=dict)
    """By line and column, the unit that a number's format shows after it, as `0 "kg"` does."""


def trimmed(cells: Sequence[str]) -> list[str]:
    """Without blanks around each cell, or empty cells at the end."""
    words = list(map(str.strip, cells))
    while words and not words[-1]:
        words.pop()
    return words


def read_workbook(source: Source, limit: int | None = None) -> list[Worksheet]:
    """The first `limit` filled rows of every sheet."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(source.data)) as archive, warnings.catch_warnings():
            if sum(member.file_size for member in archive.infolist()) > limits.FILE_BYTES:
                raise source.error(f"unpacks to more than the limit of {limits.FILE_BYTES >> 20} MiB")
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
            book = openpyxl.load_workbook(io.BytesIO(source.data), read_only=True, data_only=True)
            stale = any(
                b'fullCalcOnLoad="1"' in archive.read(n)
                for n in archive.namelist()
                if n.endswith("workbook.xml")
            )
            return [_read_sheet(source, sheet, archive, stale, limit) for sheet in book]
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise
        raise source.error(f"is not a readable .xlsx workbook ({error})") from None


def _read_sheet(
    source: Source, sheet: Any, archive: zipfile.ZipFile, stale: bool, limit: int | None
) -> Worksheet:
    xml = archive.read(sheet._worksheet_path)
    found = Worksheet(sheet.title, hidden=sheet.sheet_state != "visible")
    unsaved = _Layout(found).read(xml, stale) if _WORTH_A_LOOK.search(xml) else {}
    found.commented = _commented(archive, sheet._worksheet_path)
    has_struck = any(font.strike for font in sheet.parent._fonts)
    place, epoch = Path(f"{source.path}, sheet {sheet.title}"), sheet.parent.epoch
    sheet.reset_dimensions()  # writers often state them wrongly
    for line, cells in enumerate(sheet.iter_rows(), 1):
        words = [_cell_text(cell.value, epoch) for cell in cells]
        for column, cell in enumerate(cells):
            if column in unsaved.get(line, ()):
                words[column] = UNSAVED
            elif isinstance(cell.value, int | float) and (unit := _shown_unit(cell.number_format)):
                found.units[line, column] = unit
        if has_struck and any(cell.value is not None and cell.font.strike for cell in cells):
            found.struck_lines.add(line)
        if row := Row(place, line, trimmed(words)):
            found.rows.append(row)
        if len(found.rows) == limit:
            break
    return found


def _commented(archive: zipfile.ZipFile, sheet_path: str) -> list[str]:
    from openpyxl.packaging.relationship import get_dependents, get_rels_path
    from openpyxl.xml.constants import COMMENTS_NS

    members = archive.namelist()
    if (links := get_rels_path(sheet_path)) not in members:
        return []
    parts = [link.target for link in get_dependents(archive, links).find(COMMENTS_NS)]
    return [
        cell.decode() for part in parts if part in members for cell in _COMMENT.findall(archive.read(part))
    ]


def _shown_unit(number_format: str) -> str | None:
    if '"' not in number_format and "\\" not in number_format:
        return None
    shown = re.fullmatch(r"[#0,.]*0(\D.*)", re.sub(r'["\\]', "", number_format.partition(";")[0]))
    return shown[1].strip() if shown and find_unit(shown[1]) else None


def _cell_text(value: Any, epoch: datetime.datetime) -> str:
    if isinstance(value, datetime.datetime) and (value - epoch).days <= _LONGEST_TIME:
        from openpyxl.utils.datetime import to_excel

        value = datetime.timedelta(days=to_excel(value, epoch))
    if isinstance(value, datetime.timedelta):
        seconds = round(value.total_seconds())
        return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if value is None else str(value)


class _Layout:
    """A pass over a sheet's XML for what openpyxl's streaming reader leaves out."""

    def __init__(self, sheet: Worksheet) -> None:
        self.sheet, self.line, self.column, self.tag, self.is_text = sheet, 0, 0, "", False
        self.formulas: dict[tuple[int, int], str | None] = {}

    def read(self, xml: bytes, stale: bool) -> dict[int, set[int]]:
        """Note the hidden rows and merged ranges. Returns, by line, the columns of formulas with no value."""
        parser = expat.ParserCreate()
        parser.StartElementHandler, parser.CharacterDataHandler = self._start, self._text
        parser.Parse(xml, True)
        # Some writers save 0 for every formula, and leave the sums to the program that opens the workbook.
        never_worked_out = stale and set(self.formulas.values()) == {"0"}
        unsaved: dict[int, set[int]] = {}
        for (line, column), value in self.formulas.items():
            if value is None or never_worked_out:
                unsaved.setdefault(line, set()).add(column)
        return unsaved

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries

        self.tag = name.rpartition(":")[2]
        if self.tag == "row":
            self.line, self.column = int(attributes.get("r", self.line + 1)), -1
            if attributes.get("hidden") in ("1", "true"):
                self.sheet.hidden_lines.add(self.line)
        elif self.tag == "c":
            self.column = (
                coordinate_to_tuple(attributes["r"])[1] - 1 if "r" in attributes else self.column + 1
            )
            self.is_text = attributes.get("t") in ("str", "inlineStr")
        elif self.tag == "f" and not name.startswith("xm:"):  # that one belongs to a rule for formats
            self.formulas[self.line, self.column] = "" if self.is_text else None
        elif self.tag == "mergeCell":
            left, top, right, bottom = range_boundaries(attributes["ref"])
            self.sheet.merged.append((range(top, bottom + 1), range(left - 1, right)))

    def _text(self, text: str) -> None:
        if self.tag == "v" and text.strip() and (self.line, self.column) in self.formulas:
            self.formulas[self.line, self.column] = text
