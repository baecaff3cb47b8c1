"""Telling from its cells how a matrix is laid out."""

import math

import numpy as np
from numpy.typing import NDArray

from routerace.instances.routing.formats.spreadsheet import vocabulary as v
from routerace.instances.routing.formats.spreadsheet.book import PARTS
from routerace.instances.routing.formats.spreadsheet.headings import tokens
from routerace.instances.text import Row, is_number
from routerace.instances.units import LENGTH, TIME, find_unit

Numbers = NDArray[np.float64]
_NO_WAY = (v.NOTHING - {""}) | {"inf", "infinity", "∞", "-1", "-1.0", "x", "#n/a", "unreachable", "no route"}


def is_gap(word: str) -> bool:
    """Whether a cell is empty, or says that there is no way."""
    return not word or word.casefold() in _NO_WAY


def starts_data(row: Row, labels: set[str]) -> bool:
    """Whether a row is of numbers or of ids, rather than a title."""
    return all(map(is_number, row.words)) or sum(v.caseless(word) in labels for word in row.words) > 1


def is_list(head: list[Row], labels: set[str]) -> bool:
    """Whether these rows are legs without a header: two ids that are no numbers, and a number."""
    return all(
        len(row) == 3
        and is_number(row.words[2])
        and all(v.caseless(word) in labels and not is_number(word) for word in row.words[:2])
        for row in head
    )


def is_bare(head: list[Row], size: int, labels: set[str]) -> bool:
    """Whether a matrix that begins with these rows has no labels."""
    first = head[0]
    if first.words[0][:1].isalpha() and first.words[0].casefold() not in _NO_WAY:
        return False
    if all(len(row) == size for row in head[:2]) and first.words[0]:
        return not (len(head) > 1 and set(first.words) == labels and len(head[-1]) > size)
    words = list(first.words)
    names_all = set(map(v.caseless, words[1:] or words)) >= labels or {w.casefold() for w in words} == labels
    return (
        not names_all
        and len(first) <= size
        and all(is_gap(word) or is_number(word) or ":" in word for word in words)
    )


def aligned(rows: dict[str, Numbers], across: dict[str, int]) -> dict[str, Numbers]:
    """An upper triangle whose rows were typed from the left edge, moved to the right."""
    size = len(across)
    spare = {size - across[label] - len(values) for label, values in rows.items() if label in across}
    from_the_diagonal = spare == {0} and not any(
        0 < values[0] < math.inf for values in rows.values() if len(values)
    )
    if len(rows) < 2 or not (from_the_diagonal or spare == {1}):
        return rows
    return {
        label: np.concatenate([np.full(size - len(values), np.nan), values]) for label, values in rows.items()
    }


def list_column(header: Row, part: str) -> int | None:
    """In the header of a list of legs, where the distances or the durations are."""
    kind = TIME if part == "durations" else LENGTH
    for at, title in enumerate(header.words):
        words = tokens(title)
        units = [unit.kind for word in words if (unit := find_unit(word)) and unit.kind in (TIME, LENGTH)]
        other = PARTS["distances" if kind == TIME else "durations"]
        if not PARTS[part].isdisjoint(words) or (kind in units and other.isdisjoint(words)):
            return at
    return None
