"""The matrices of an instance and of its profiles, in the order of its places and in its units."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from routerace.instances.errors import InputError, unknown
from routerace.instances.model import Id
from routerace.instances.routing import doubts
from routerace.instances.routing.formats.spreadsheet.account import listed
from routerace.instances.routing.formats.spreadsheet.book import Book, MatrixSource
from routerace.instances.routing.formats.spreadsheet.matrix import Entries, MatrixReader
from routerace.instances.routing.formats.spreadsheet.measures import Measures
from routerace.instances.routing.formats.spreadsheet.shapes import Numbers
from routerace.instances.routing.formats.spreadsheet.vocabulary import caseless
from routerace.instances.units import LENGTH, TIME, Unit, find_unit

_OPTIONS = {"distances": ("distance_unit", LENGTH), "durations": ("duration_unit", TIME)}
_MOST_FORBIDDEN = 1_000_000
_SAMPLE, _MOST_SEARCHED = 100, 300
_NINES = [10.0**digits - 1 for digits in range(3, 13)]


@dataclass(frozen=True)
class Node:
    """A place, as a matrix knows it: by a label or, where that has none, by the position of its row."""

    id: Id
    label: str
    position: int
    x: float | None
    y: float | None


def stated_unit(book: Book, part: str) -> Unit | None:
    """What an option says of the unit of distances or durations."""
    option, kind = _OPTIONS[part]
    name = getattr(book.options, option)
    unit = find_unit(name, kind) if name else None
    if name and (unit is None or unit.kind != kind):
        raise InputError(
            f"{option}: {unknown('unit', name, ['s', 'min', 'h'] if kind == TIME else ['m', 'km', 'mi', 'ft'])}"
        )
    return unit


class Travel:
    """Matrices are keyed by profile and part; the instance's own profile is ''."""

    def __init__(self, book: Book, profiles: Sequence[str]) -> None:
        self.book, self.account = book, book.account
        self.profiles = list(dict.fromkeys(profiles))
        self.sources: dict[tuple[str, str], MatrixSource] = {}
        for profile in ("", *self.profiles):
            self.sources |= {
                (profile, part): found for part in _OPTIONS if (found := book.matrix(part, profile))
            }
        self.entries: dict[tuple[str, str], Entries] = {}

    def read(self, labels: Sequence[str], size: int) -> None:
        for (profile, part), source in self.sources.items():
            with self.account.collecting():
                reader = MatrixReader(
                    source, part, stated_unit(self.book, part), self.book.decimal_mark, self.account
                )
                self.entries[profile, part] = reader.read(labels, size)
                other = "durations" if part == "distances" else "distances"
                if reader.other_column and (profile, other) not in self.sources:
                    self.account.doubt(
                        f"the column {reader.other_column!r} is not used; to use it, give this list as --option {other} too",
                        source.file,
                    )

    def has(self, part: str) -> bool:
        return any(each == part for _, each in self.sources)

    def unit(self, part: str) -> Unit | None:
        return next(
            (entries.unit for (_, each), entries in self.entries.items() if each == part and entries.unit),
            None,
        )

    def fields(self, nodes: Sequence[Node], measures: Measures, on_earth: bool | None) -> dict[str, Any]:
        """Those of the instance. With nothing else to go by, travel time is what is minimised."""
        found: dict[str, dict[str, Any]] = {profile: {} for profile in ("", *self.profiles)}
        for profile, fields in found.items():
            no_way = np.zeros((0, 0), bool)
            for part in (part for part in _OPTIONS if (profile, part) in self.entries):
                with self.account.collecting():
                    fields[part], gaps = self._matrix(
                        self.entries.pop((profile, part)), part, nodes, measures, on_earth
                    )
                    no_way = no_way | gaps if no_way.size and gaps.size else gaps if gaps.size else no_way
            if profile and not any(each == profile for each, _ in self.sources):
                self.account.fault(
                    InputError(
                        f"the profile {profile!r} needs a sheet `distances {profile}` or `durations {profile}`",
                        self.account.path,
                    )
                )
            if profile and "distances" not in fields and "distances" in found[""] and on_earth is not None:
                fields["distances"] = found[""]["distances"]
            if "durations" in fields and "distances" not in fields and on_earth is None:
                fields["distances"] = fields["durations"]
                self.account.assume("there are no distances, so travel time is what is minimised")
            fields["forbidden_legs"] = self._forbidden(no_way, nodes)
        return found.pop("") | {"profiles": [{"name": name} | fields for name, fields in found.items()]}

    def _forbidden(self, no_way: Any, nodes: Sequence[Node]) -> list[tuple[Id, Id]]:
        if no_way.sum() > _MOST_FORBIDDEN:
            raise InputError(
                f"more than {_MOST_FORBIDDEN:,} legs of the matrix have no number", self.account.path
            )
        legs = [(nodes[start].id, nodes[end].id) for start, end in np.argwhere(no_way)]
        if legs:
            named = listed(f"{start} to {end}" for start, end in legs)
            self.account.doubt(f"legs without a number in the matrix cannot be driven: {named}")
        return legs

    def _matrix(
        self, entries: Entries, part: str, nodes: Sequence[Node], measures: Measures, on_earth: bool | None
    ) -> tuple[Numbers, Any]:
        """Its numbers, and where it has none."""
        values, columns = _arranged(entries, nodes)
        shape = "a list of legs" if entries.is_list else "a square from row to column"
        gaps = np.zeros((0, 0), bool)
        if (blank := _side_of_zeros(values, columns)) is not None:
            values[blank] = np.nan
            self.account.doubt("one half of the matrix is all 0, and is taken from the other", entries.file)
        self._doubt_entries(values, nodes, columns, entries)
        if not np.isfinite(values).all():
            values[np.equal.outer(columns, columns) & ~np.isfinite(values)] = 0
            empty = np.isnan(values)
            if _is_triangle(empty, columns) or (entries.is_mirrored and (empty & ~empty.T).any()):
                values[empty] = values.T[empty]
                shape = (
                    "a list of legs; one that is given one way holds for both"
                    if entries.is_list
                    else "a triangle, the same both ways"
                )
            gaps = ~np.isfinite(values)
            values[gaps] = values[~gaps].max(initial=0)
        own = measures.length if part == "distances" else measures.time
        if entries.unit and own and entries.unit != own:
            values *= entries.unit.size
            values /= own.size
            values.round(10, out=values)
        unit = (
            f"in {entries.unit.name}" if entries.unit else f"taken as {own.name}" if own else "as they stand"
        )
        option = "" if entries.unit else f" (--option {_OPTIONS[part][0]}=...)"
        self.account.sections[f"{entries.file}, the {part}:"] = [f"{shape}, {unit}{option}"]
        if on_earth and own and not entries.unit:
            self._doubt_unit(values, part, nodes, entries)
        return values, gaps

    def _doubt_entries(self, values: Numbers, nodes: Sequence[Node], columns: Any, entries: Entries) -> None:
        """Name the numbers that seem to stand for a leg that is not known."""
        size = min(len(values), _MOST_SEARCHED)
        values = values[:size, :size]
        known = values[np.isfinite(values) & (values > 0)]
        nines = np.isin(values, _NINES) & (values > 20 * np.median(known)) if known.size else values < 0
        zeros = [
            (start, end)
            for start, end in np.argwhere(values == 0)
            if columns[start] != columns[end]
            and not np.array_equal(values[start], values[end], equal_nan=True)
        ]
        for what, legs in (("0", zeros), ("all nines", np.argwhere(nines)[:_SAMPLE])):
            if len(legs):
                named = listed(f"{nodes[start].id} to {nodes[end].id}" for start, end in legs)
                self.account.doubt(
                    f"legs that are {what} are taken as they stand: {named}; write null if one cannot be driven",
                    entries.file,
                )

    def _doubt_unit(self, values: Numbers, part: str, nodes: Sequence[Node], entries: Entries) -> None:
        """Compare a matrix that states no unit with the straight lines."""
        points = np.array([(node.x, node.y) for node in nodes[:_SAMPLE]], np.float64)
        straight = doubts.lengths(points[:, None], points[None], on_earth=True)
        apart = straight > 0.2
        ratio = float(np.median(values[:_SAMPLE, :_SAMPLE][apart] / straight[apart])) if apart.any() else 1.0
        if part == "distances" and not 0.97 < ratio < 20:
            text, unit = (
                f"the distances are {ratio:.3g} times the straight lines in km",
                "m" if ratio > 1 else "mi",
            )
        elif part == "durations" and ratio and not 0.3 < ratio < 25:
            text, unit = (
                f"as minutes, the durations mean about {60 / ratio:.3g} km/h",
                "s" if ratio > 1 else "h",
            )
        else:
            return
        self.account.doubt(
            f"{text}; if they are in another unit, give --option {_OPTIONS[part][0]}={unit}", entries.file
        )


def _side_of_zeros(values: Numbers, columns: Any) -> Any:
    """Where a triangle is filled up with zeros, if it is."""
    first, last = columns.argmin(), columns.argmax()
    if len(set(columns.tolist())) < 3 or (values[first, last] and values[last, first]):
        return None
    above = np.less.outer(columns, columns)
    return next((side for side in (above, above.T) if not values[side].any() and values[side.T].all()), None)


def _is_triangle(empty: Any, columns: Any) -> bool:
    """Whether one side of the file's diagonal is empty, and the other is not."""
    above = np.less.outer(columns, columns)
    return bool(empty[above].all() != empty[above.T].all())


def _arranged(entries: Entries, nodes: Sequence[Node]) -> tuple[Numbers, Any]:
    """The square of these places, and each one's column in the file."""
    names = [node.label if entries.is_labelled else str(node.position) for node in nodes]
    for what, found in (("column", entries.across), ("row", entries.rows)):
        spelt = {caseless(label): label for label in found}
        if missing := [
            node.label for node, name in zip(nodes, names, strict=True) if caseless(name) not in spelt
        ]:
            raise InputError(
                f"the matrix has no {what} for {listed(map(repr, missing))}; label its rows and columns with the ids",
                entries.file,
                entries.line,
            )
        labels = [name if name in found else spelt[caseless(name)] for name in names]
        if what == "column":
            columns = np.array([entries.across[label] for label in labels])
    values = np.full((len(nodes), len(nodes)), np.nan)
    for at, label in enumerate(labels):
        row = entries.rows[label]
        present = columns < len(row)
        values[at, present] = row[columns[present]]
    entries.rows.clear()
    return values, columns
