"""What the readers of plain numeric files share: turning rows into depots and clients."""

from collections.abc import Sequence
from itertools import takewhile
from typing import Any, TypeVar

from routerace.instances import limits
from routerace.instances.routing.model import Place
from routerace.instances.text import Row, Source

PlaceT = TypeVar("PlaceT", bound=Place)


def shape(source: Source, comment: str | None = None) -> list[int]:
    """How many numbers stand in the first two rows, by which these formats are told apart."""
    rows = source.numeric_rows(comment, limit=7)[:2] if source.is_text else []
    if rows and _under_column_headings(source, rows[0], comment):
        return []
    return [len(row) for row in rows if row.numeric]


def _under_column_headings(source: Source, first: Row, comment: str | None) -> bool:
    """These formats may have a title, but three cells or more above the numbers head a table."""
    above = [line for _, line in takewhile(lambda item: item[0] < first.line, source.lines())]
    cells = above[-1].partition(comment or "\n")[0].replace("\t", ";").split(";") if above else []
    return sum(1 for cell in cells if cell.strip()) >= 3


class Places:
    """Reads places, and refuses an id that it has seen before."""

    def __init__(self) -> None:
        self._lines: dict[int, int] = {}

    def read(self, kind: type[PlaceT], row: Row, columns: Sequence[str], **fields: Any) -> PlaceT:
        """`columns` name the row's first numbers. One that `kind` lacks, a depot's demand say, must be 0."""
        for index, name in enumerate(columns):
            if name == "id":
                fields[name] = row.integer(index, "the id")
                continue
            value = row.number(index, name, -limits.MAGNITUDE if name in ("x", "y") else 0)
            if name in kind.model_fields:
                fields[name] = value
            elif value:
                raise row.error(f"the depot has a {name} of {value:g}, which is not supported")
        if (first := self._lines.setdefault(fields["id"], row.line)) != row.line:
            raise row.error(f"the id {fields['id']} stands twice, first on line {first}")
        return kind.parse(fields, row.file, row.line)


def set_bits(row: Row, index: int, width: int, what: str) -> tuple[int, ...]:
    """The positions of the bits that are set in a mask, where the highest bit is position 0."""
    mask = row.integer(index, what, most=2**width - 1)
    return tuple(position for position in range(width) if mask >> (width - 1 - position) & 1)


def visit_patterns(row: Row, first: int, periods: int) -> tuple[tuple[int, ...], ...]:
    """Read `frequency count masks...` from column `first` on."""
    frequency = row.integer(first, "the frequency", most=periods)
    count = row.integer(first + 1, "the number of patterns", least=min(1, frequency), most=len(row))
    patterns = tuple(set_bits(row, first + 2 + index, periods, "a pattern") for index in range(count))
    if frequency and any(len(pattern) != frequency for pattern in patterns):
        raise row.error(f"a pattern does not have the {frequency} visits that the frequency asks for")
    return patterns or ((),)  # one published client has frequency 0, yet is visited by its patterns
