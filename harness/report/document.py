"""A report as blocks of plain text, before it is written in any format. No block holds markup."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Paragraph:
    text: str
    lead: bool = False


@dataclass(frozen=True)
class Code:
    text: str


@dataclass(frozen=True)
class Entry:
    text: str
    value: float | None = None
    """What a column of numbers is sorted by."""
    bold: bool = False
    about: tuple[str, str] | None = None
    """The "solver", "instance" or "group" that its row is about, and its name. The page filters by it."""


@dataclass(frozen=True)
class Table:
    columns: list[str]
    rows: list[list[Entry]]
    groups: list[tuple[str, int]] = field(default_factory=list)
    """Headings above the columns, with the number that each spans; the first is that of the row labels."""
    footer: list[list[Entry]] = field(default_factory=list)

    @property
    def numeric(self) -> list[bool]:
        return [any(row[at].value is not None for row in self.rows) for at in range(len(self.columns))]

    @property
    def full_columns(self) -> list[str]:
        """For formats with one row of headings."""
        above = [name for name, span in self.groups for _ in range(span)] or [""] * len(self.columns)
        return [f"{group} {column}".strip() for group, column in zip(above, self.columns, strict=True)]


@dataclass(frozen=True)
class Picture:
    name: str
    caption: str
    draw: Callable[[Any], None]
    """Draws on matplotlib axes."""
    height: float = 3.6
    """In inches, at a width of six."""


@dataclass(frozen=True)
class Explorer:
    """The place of the page's view of one instance, and the data for it and the filters. Other formats have none."""

    data: dict[str, Any]


Block = Heading | Paragraph | Code | Table | Picture | Explorer
MISSING = Entry("–")


def number(value: float | None, decimals: int = 2, bold: bool = False, mark: str = "") -> Entry:
    return (
        MISSING if value is None else Entry(f"{round(value, decimals) + 0.0:.{decimals}f}{mark}", value, bold)
    )


def texts(*words: Any) -> list[Entry]:
    return [word if isinstance(word, Entry) else Entry(str(word)) for word in words]


def label(kind: str, name: str) -> Entry:
    """The name of a solver, instance or group."""
    return Entry(name, about=(kind, name))


def span(interval: tuple[float, float] | None) -> Entry:
    if interval is None:
        return MISSING
    return Entry(" to ".join(number(end, 3).text for end in interval), interval[0])


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def listed(names: Iterable[str], most: int = 12, between: str = "; ") -> str:
    names = list(names)
    if len(names) > most:
        names[most:] = [f"and {len(names) - most} more"]
    return between.join(names)


def share(part: int, whole: int) -> Entry:
    return Entry(f"{part}/{whole}", part / whole) if whole else MISSING


def significant(value: float | None) -> Entry:
    """For figures of any magnitude: whole numbers in full, others to four digits."""
    if value is None:
        return MISSING
    return Entry(f"{value:.0f}" if 1000 <= abs(value) < 1e15 else f"{value:.4g}", value)
