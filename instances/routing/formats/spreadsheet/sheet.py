"""A table whose headings have been understood: its columns, and its rows as records of cells."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from routerace.instances import numerals
from routerace.instances.errors import InputError, unknown
from routerace.instances.routing.formats.spreadsheet import vocabulary as v
from routerace.instances.routing.formats.spreadsheet.headings import Heading, understand
from routerace.instances.routing.formats.spreadsheet.vocabulary import Vocabulary, key
from routerace.instances.text import Row
from routerace.instances.workbook import UNSAVED

_ERROR_VALUE = re.compile(r"#(?:N/A|NV|[A-Z/0]+[!?])|#{3,}")
_NAMING = ("id", "order", "name", "end depot")


@dataclass(eq=False)
class Column:
    """A column, and what is made of it."""

    index: int
    title: str
    heading: Heading | None
    """None if it is not used for the plan."""
    mapped: bool = False
    """Whether an option gave its meaning, or said to ignore it."""
    read_as: str = ""
    """The heading that it is read as, if not its own."""
    passed_over: Heading | None = None
    """What it would mean, had another column not taken that meaning, or had its cells fitted."""
    note: str = ""
    """What the account says of it besides its meaning, such as a unit that was assumed."""

    def drop(self, note: str = "") -> None:
        self.heading, self.passed_over, self.note = None, self.heading, note

    def meaning_in_words(self) -> str:
        heading = self.heading
        if heading is None:
            return self.note or "only passed on to the drivers"
        parts = [heading.meaning if heading.kind == v.LOAD else heading.slot]
        if heading.measure and not (heading.unit and heading.unit.name == heading.measure):
            parts.append(heading.measure)
        if heading.unit or heading.notation:
            parts.append(f"in {heading.unit.name if heading.unit else heading.notation}")
        if heading.per:
            parts.append(f"per {heading.per.name.removesuffix('s')}")
        return ", ".join([*parts, self.note] if self.note else parts)


@dataclass(eq=False, slots=True)
class Cell:
    """A cell that holds something, in a column that is used."""

    text: str
    heading: Heading
    column: Column
    row: Row
    sheet: "Sheet"

    def error(self, cause: str) -> InputError:
        return self.row.error(cause)

    def unreadable(self, example: str) -> InputError:
        return self.error(
            f"{self.text[:40]!r} under {self.column.title!r} cannot be read; write it as {example}"
        )

    def number(self, text: str | None = None) -> float:
        """The number in it, or in this part of it."""
        text = self.text if text is None else text
        if numerals.is_ambiguous(text):
            self.sheet.ambiguous.append((self, text))
        return numerals.number(self.row, text, self.heading.meaning, self.sheet.decimal_mark)

    def integer(self, most: float = 1e9) -> int:
        return replace(self.row, words=[repr(self.number())]).integer(0, self.heading.meaning, most=most)


@dataclass(eq=False)
class Record:
    """One row: its cells by the slot of their column, and the user's own cells by heading."""

    row: Row
    cells: dict[str, Cell]
    own: dict[str, str] = field(default_factory=dict)

    def text(self, slot: str) -> str:
        return self.cells[slot].text if slot in self.cells else ""

    def of_kind(self, *kinds: str) -> list[Cell]:
        return [cell for cell in self.cells.values() if cell.heading.kind in kinds]


@dataclass(eq=False)
class Sheet:
    """A header, and the rows below it."""

    header: Row
    vocabulary: Vocabulary
    columns: list[Column]
    rows: list[Row]
    remarks: list[Row] = field(default_factory=list)
    """Its title, and the lines of text among and below its rows."""
    decimal_mark: str | None = None
    ambiguous: list[tuple[Cell, str]] = field(default_factory=list)
    """The numbers like 1,200 that were read."""
    _texts: dict[int, list[str]] = field(default_factory=dict, init=False)

    def column(self, slot: str) -> Column | None:
        return next((each for each in self.columns if each.heading and each.heading.slot == slot), None)

    def has(self, *meanings: str) -> bool:
        return any(column.heading and column.heading.meaning in meanings for column in self.columns)

    def states_unit(self, slot: str) -> bool:
        column = self.column(slot)
        return bool(column and column.heading and column.heading.unit)

    def texts(self, column: Column) -> list[str]:
        """Its cells that hold something."""
        if (at := column.index) not in self._texts:
            found = (row.words[at] for row in self.rows if at < len(row.words))
            self._texts[at] = [text for text in found if text.casefold() not in v.NOTHING]
        return self._texts[at]

    def keep(self, rows: list[Row]) -> None:
        """Leave out the rows that are no data."""
        self.rows, self._texts = rows, {}

    @cached_property
    def records(self) -> list[Record]:
        """To be asked for once the columns' meanings are settled."""
        return [self._record(row) for row in self.rows]

    def _record(self, row: Row) -> Record:
        record = Record(row, {})
        for column, text in zip(self.columns, row.words, strict=False):
            heading = column.heading
            if not text or has_no_value(text):
                continue
            if heading is None or heading.meaning in ("order", "status", "type"):
                record.own[column.title] = text
            if heading is not None and (text.casefold() not in v.NOTHING or heading.meaning in _NAMING):
                record.cells[heading.slot] = Cell(text, heading, column, row, self)
        return record

    def cells_without_value(self) -> Iterator[InputError]:
        for column in (c for c in self.columns if c.heading and any(map(has_no_value, set(self.texts(c))))):
            for row in self.rows:
                text = row.words[column.index] if column.index < len(row) else ""
                if text == UNSAVED:
                    yield row.error(
                        f"{column.title!r} is a formula with no saved value; "
                        "open the workbook in a spreadsheet program and save it"
                    )
                elif has_no_value(text):
                    yield row.error(f"{column.title!r} holds the error {text}")


def has_no_value(text: str) -> bool:
    """Whether a cell is a formula that failed, or that was never worked out."""
    return text == UNSAVED or (text[:1] == "#" and _ERROR_VALUE.fullmatch(text) is not None)


def is_named(title: str, index: int, names: Iterable[str]) -> str | None:
    """Which of the names in an option means this column: its heading, with or without brackets, or `#3`."""
    for name in names:
        if name == f"#{index + 1}" or name.casefold() == title.casefold():
            return name
    bare = (name for name in names if not re.search(r"[(\[]|^#\d", name))
    return next((name for name in bare if key(name) and key(name) == key(title)), None)


def columns_of(titles: Sequence[str], vocabulary: Vocabulary, mapping: Mapping[str, str]) -> list[Column]:
    """`mapping` gives headings the meaning of others, or `ignore`."""
    columns = []
    for index, title in enumerate(titles):
        column = Column(index, title or f"#{index + 1}", None)
        if (name := is_named(title, index, mapping)) is None:
            column.heading = understand(title, vocabulary)
        elif mapping[name] == "ignore":
            column.mapped, column.note = True, "ignored, as asked"
        else:
            column.mapped, column.heading = True, _mapped(title, mapping[name], vocabulary)
            column.read_as = mapping[name]
        columns.append(column)
    return columns


def _mapped(title: str, target: str, vocabulary: Vocabulary) -> Heading:
    """A unit in the column's own brackets holds, unless the option states one."""
    heading = understand(target, vocabulary)
    if heading is None:
        known = [*vocabulary.meanings, *vocabulary.roles, "weight", "volume", "pallets"]
        raise InputError(f"--option {vocabulary.option}: {unknown('meaning', target, known)}")
    if not (heading.unit or heading.notation):
        brackets = re.findall(r"[(\[].*?[)\]]", title) or [
            f"({word})" for word in re.split(r"[\s_]+", title)[1:][-1:]
        ]
        with_unit = understand(" ".join([target, *brackets]), vocabulary)
        if with_unit and with_unit.meaning == heading.meaning and (with_unit.unit or with_unit.notation):
            heading = with_unit
    return replace(heading, rank=-2)
