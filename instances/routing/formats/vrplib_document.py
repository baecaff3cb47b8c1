"""The keys and sections of a VRPLIB or TSPLIB file, with their lines, before they mean anything.

The `vrplib` library is not used for this: it drops node ids and line numbers, and wants keys first.
"""

import re
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from routerace.instances import limits
from routerace.instances.text import Row, Source, is_number

_KEY = re.compile(r"([A-Za-z][A-Za-z0-9_]*)\s*[:=]?\s*(.*)")

# Which cells the numbers of a matrix fill, in order. A triangle by columns is the other one by rows.
_TRIANGLES = {
    "UPPER_ROW": (np.triu_indices, 1),
    "LOWER_COL": (np.triu_indices, 1),
    "UPPER_DIAG_ROW": (np.triu_indices, 0),
    "LOWER_DIAG_COL": (np.triu_indices, 0),
    "LOWER_ROW": (np.tril_indices, -1),
    "UPPER_COL": (np.tril_indices, -1),
    "LOWER_DIAG_ROW": (np.tril_indices, 0),
    "UPPER_DIAG_COL": (np.tril_indices, 0),
}


@dataclass
class Section:
    name: str
    heading: Row
    rows: list[Row] = field(default_factory=list)

    def by_id(self, count: int, what: str, width: int | None = None) -> dict[int, Row]:
        """One row for each of `count` nodes or vehicles, by the id in its first column."""
        found: dict[int, Row] = {}
        for row in self.rows:
            if width is not None:
                row.expect(width, f"a row of {self.name}")
            if (number := row.integer(0, f"the {what} id")) in found:
                raise row.error(f"{what} {number} stands twice in {self.name}")
            found[number] = row
        if len(found) != count:
            cut = "; is the file cut off?" * (len(found) < count)
            last = self.rows[-1] if self.rows else self.heading
            raise last.error(f"{self.name} has {len(found)} rows, but there are {count} {what}s{cut}")
        return found


class Document:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.keys: dict[str, Row] = {}
        self.sections: dict[str, Section] = {}
        section = None
        for line, text in source.lines():
            words = text.replace(";", " ").split()
            match = _KEY.fullmatch(text.strip("; \t"))
            name = match[1].upper() if match else ""
            if name == "EOF":
                break
            if text.startswith("#"):
                continue
            if name.endswith("_SECTION"):
                section = Section(name, Row(source.path, line, words))
                if self.sections.setdefault(name, section) is not section:
                    raise source.error(f"{name} stands twice", line)
            elif match and name not in ("NAN", "INF"):
                self._add_key(name, Row(source.path, line, [match[2].strip("; \t")], source.decimal_comma))
                section = None
            elif section is not None:
                section.rows.append(Row(source.path, line, words, source.decimal_comma))
            elif is_number(words[0]) and self.keys:
                raise source.error("this row of data stands outside any section", line)

    def _add_key(self, name: str, row: Row) -> None:
        first = self.keys.setdefault(name, row)
        if first.words != row.words and name != "COMMENT":
            raise row.error(f"{name} stands twice, first on line {first.line}")

    def word(self, key: str, default: str = "") -> str:
        return self.keys[key].words[0] if key in self.keys else default

    def amount(self, key: str) -> float | None:
        return self.keys[key].number(0, key, least=0) if key in self.keys else None

    def matrix(self, size: int) -> NDArray[np.float64]:
        section = self.sections.get("EDGE_WEIGHT_SECTION")
        if section is None:
            raise self.source.error("EDGE_WEIGHT_SECTION is missing; is the file cut off?")
        layout = self.word("EDGE_WEIGHT_FORMAT", "FULL_MATRIX").upper()
        if layout != "FULL_MATRIX" and layout not in _TRIANGLES:
            raise self.keys["EDGE_WEIGHT_FORMAT"].error(f"EDGE_WEIGHT_FORMAT {layout} is not supported")
        expected = (
            size * size if layout == "FULL_MATRIX" else size * (size + (1 if "DIAG" in layout else -1)) // 2
        )
        if (found := sum(map(len, section.rows))) != expected:
            raise section.heading.error(f"a {layout} of {size} nodes has {expected} entries, found {found}")
        values = matrix_entries(section.rows)
        if layout == "FULL_MATRIX":
            matrix = values.reshape(size, size)
        else:
            indices, offset = _TRIANGLES[layout]
            matrix = np.zeros((size, size))
            matrix[indices(size, offset)] = values
            matrix += matrix.T
        np.fill_diagonal(matrix, 0)  # asymmetric files put a huge number there
        return matrix


def matrix_entries(rows: list[Row]) -> NDArray[np.float64]:
    """All the numbers of some rows, none of them negative."""
    parts = [np.zeros(0)]
    for row in rows:
        try:
            values = np.array(row.words, dtype=np.float64)
            sound = "_" not in "".join(row.words) and bool(
                ((values >= 0) & (values <= limits.MAGNITUDE)).all()
            )
        except ValueError:
            sound = False
        if not sound:  # the slow way reads decimal commas, and says which entry is wrong
            values = np.array([row.number(index, "a matrix entry", least=0) for index in range(len(row))])
        parts.append(values)
    return np.concatenate(parts)
