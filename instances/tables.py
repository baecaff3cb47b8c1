"""Tables with a header row, from CSV files or workbooks as people save them."""

import csv
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, dropwhile, islice
from typing import Any

from routerace.instances import limits, long_lines
from routerace.instances.errors import closest
from routerace.instances.long_lines import LongLine
from routerace.instances.text import Row, Source, is_number
from routerace.instances.workbook import Worksheet, read_workbook, trimmed

Synonyms = Mapping[str, Sequence[str]]
"""For each column, the other headings that mean it. Case, blanks, punctuation and (units) are ignored."""

_HEADER_ROWS = 20
_DELIMITERS = ";\t|,"


def plain(heading: str) -> str:
    return re.sub(r"\([^()]*\)|\[[^\[\]]*\]|[\W_]", "", heading[:200].casefold())


@dataclass(frozen=True)
class Table:
    header: Row
    columns: dict[str, int]
    rows: list[Row]
    unused: list[str]

    def has(self, row: Row, column: str) -> bool:
        index = self.columns.get(column)
        return index is not None and index < len(row) and row.words[index] != ""

    def word(self, row: Row, column: str) -> str:
        return row.word(self.columns[column], column)

    def number(self, row: Row, column: str, least: float = -limits.MAGNITUDE) -> float:
        return row.number(self.columns[column], column, least)

    def warn_of_unused(self, synonyms: Synonyms) -> None:
        """Tell the user which columns were not read, so that none is dropped in silence."""
        names = []
        for heading in self.unused:
            match = closest(plain(heading), synonyms.keys() - self.columns.keys(), cutoff=0.75)
            names.append(f"{heading!r} (did you mean {match!r}?)" if match else repr(heading))
        if names:
            warnings.warn(f"{self.header.file}: columns not used: {', '.join(names)}", stacklevel=2)


def is_workbook(source: Source) -> bool:
    return not source.is_text


def sheets(source: Source, limit: int | None = None) -> dict[str, list[Row]]:
    """The first `limit` filled rows of every sheet, by name. A CSV file has one sheet, named ''."""
    return {sheet.name: sheet.rows for sheet in worksheets(source, limit)}


def worksheets(source: Source, limit: int | None = None) -> list[Worksheet]:
    """As `sheets`, with what is hidden or merged in them."""
    if is_workbook(source):
        return read_workbook(source, limit)
    return [Worksheet("", list(islice(delimited_rows(source), limit)))]


def find_table(rows: list[Row], synonyms: Synonyms, least: int = 2) -> Table | None:
    """The table under the first row that names `least` known columns; what stands above is a title."""
    meaning = {plain(word): column for column, words in synonyms.items() for word in (column, *words)}
    for position, header in enumerate(rows[:_HEADER_ROWS]):
        if len({meaning[plain(word)] for word in header.words if plain(word) in meaning}) < least:
            continue
        columns: dict[str, int] = {}
        for column, words in synonyms.items():
            for word in (column, *words):  # where two headings fit, the earlier synonym wins
                found = [index for index, cell in enumerate(header.words) if plain(cell) == plain(word)]
                if len(found) > 1:
                    raise header.error(f"the column {header.words[found[0]]!r} stands twice")
                if found:
                    columns[column] = found[0]
                    break
        body = rows[position + 1 :]
        for row in body:
            if len(row) > len(header):
                raise row.error(f"has {len(row)} cells, but the header has only {len(header)}")
        unused = [word for index, word in enumerate(header.words) if word and index not in columns.values()]
        return Table(header, columns, body, unused)
    return None


def delimited_rows(source: Source) -> Iterator[Row]:
    """The filled rows of a CSV file, one at a time."""
    head = [re.sub(r'"[^"]*"', "", line) for line in source.head(100_000).split("\n") if line.strip()][:50]
    declared = re.fullmatch(r"sep=(.)", head[0].strip(" "), re.IGNORECASE) if head else None
    # Commas come last: in a file of semicolons or tabs they are decimal marks, and as frequent.
    delimiter = (
        declared[1] if declared else max(_DELIMITERS, key=lambda mark: sum(mark in line for line in head))
    )
    decimal_comma = delimiter == ";" or (delimiter != "," and source.decimal_comma)
    rows = (
        Row(source.path, line, cells, decimal_comma) for line, cells in _cells(source, delimiter) if cells
    )
    return dropwhile(lambda row: declared and row.words[0].lower().startswith("sep="), rows)


def _cells(source: Source, delimiter: str) -> Iterator[tuple[int, Sequence[str]]]:
    lines = source.all_lines()
    for number, line in lines:
        if len(line) >= long_lines.LONG and (cells := _left_in_line(line, delimiter)):
            yield number, cells
            continue
        following = (f"{text}\n" for text in chain([line], (text for _, text in lines)))
        reader = csv.reader(following, delimiter=delimiter, skipinitialspace=True, strict=False)
        try:
            quoted = next(reader)
        except csv.Error as error:
            raise source.error(f"is not a readable table: {error}", number + reader.line_num - 1) from None
        yield number + reader.line_num - 1, trimmed(quoted)


def _left_in_line(line: str, delimiter: str) -> LongLine | None:
    """For a row of a matrix, in which nothing is quoted but perhaps its label."""
    label, mark, rest = line.partition(delimiter)
    text = (re.sub(r'^"([^"]*)"$', r"\1", label) + mark + rest).rstrip(f"{delimiter} \t")
    if '"' in text or delimiter not in _DELIMITERS or not text[-1:].strip():
        return None
    return LongLine(text, delimiter)


def as_text(value: Any) -> Any:
    """Guard a cell of a table that we write, so that no spreadsheet runs a user's text as a formula."""
    risky = (
        isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")) and not is_number(value)
    )
    return f"'{value}" if risky else value
