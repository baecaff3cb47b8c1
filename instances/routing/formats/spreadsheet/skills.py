"""Skills: listed in one cell, or as a column of yes and no that the stops and the fleet both have."""

import re
from collections.abc import Sequence

from routerace.instances.routing.formats import cells
from routerace.instances.routing.formats.spreadsheet import vocabulary as v
from routerace.instances.routing.formats.spreadsheet.headings import Heading, tokens
from routerace.instances.routing.formats.spreadsheet.sheet import Column, Record, Sheet

_ABOUT = v.words("needs,need,needed,requires,required,require,has,with,is,fitted,capable,req,reqd,d")


def find_skill_columns(tables: Sequence[Sheet], fleet: Sheet) -> None:
    """`Needs tail lift` among the stops goes with `Tail lift` in the fleet, or with that word among its skills."""
    listing = fleet.column("skills")
    listed = {skill for text in fleet.texts(listing) for skill in _listed(text)} if listing else set()
    offered = _ticked(fleet)
    for table in tables:
        for skill, column in _ticked(table).items():
            if skill in offered or skill in listed:
                for each in (column, offered.get(skill, column)):
                    each.heading = Heading(f"skill {skill}", v.TEXT)


def _ticked(sheet: Sheet) -> dict[str, Column]:
    unused = (column for column in sheet.columns if column.heading is None and not column.mapped)
    return {
        _name(column.title): column
        for column in unused
        if (texts := sheet.texts(column)) and all(map(cells.is_yes_or_no, texts)) and _name(column.title)
    }


def _name(text: str) -> str:
    return " ".join(word for word in tokens(re.sub(r"\(.*?\)", "", text)) if word not in _ABOUT)


def _listed(text: str) -> list[str]:
    return [skill for part in re.split(r"[,;|/+&\n]|\band\b", text) if (skill := " ".join(tokens(part)))]


def skills_of(record: Record) -> tuple[str, ...]:
    """In lower case and without punctuation, so that `Tail-lift` is `tail lift`."""
    ticked = [
        slot.removeprefix("skill ")
        for slot, cell in record.cells.items()
        if slot.startswith("skill ") and cells.yes(cell.row, cell.text, cell.column.title)
    ]
    listed = _listed(record.text("skills")) if "skills" in record.cells else []
    return tuple(sorted({*ticked, *listed}))
