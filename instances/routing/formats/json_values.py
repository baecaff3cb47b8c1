"""Taking typed values out of other programs' JSON, with errors that say where in the file they stand."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from routerace.instances import limits
from routerace.instances.errors import InputError

_KINDS = {dict: "an object", list: "a list", np.ndarray: "a matrix", type(None): "null"}


@dataclass(frozen=True)
class Value:
    """A piece of JSON data, and the path to it, such as `jobs[3].service`."""

    data: Any
    file: Path
    path: str = ""

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.path}: {cause}" if self.path else cause, self.file)

    def _expected(self, what: str) -> InputError:
        found = _KINDS.get(type(self.data)) or repr(self.data)[:40]
        return self.error(f"must be {what}, not {found.lower() if isinstance(self.data, bool) else found}")

    def names(self) -> list[str]:
        """The keys of an object."""
        if not isinstance(self.data, dict):
            raise self._expected("an object")
        return list(self.data)

    def __contains__(self, key: str) -> bool:
        if not isinstance(self.data, dict):
            raise self._expected("an object")
        return key in self.data

    def __getitem__(self, key: str) -> Self:
        if key not in self:
            raise self.error(f"`{key}` is missing")
        return self.get(key, None)

    def get(self, key: str, default: Any) -> Self:
        """What an object has under this key, or else the default."""
        data = self.data[key] if key in self else default
        return type(self)(data, self.file, f"{self.path}.{key[:40]}" if self.path else key)

    def each(self, length: int | None = None, most: int = limits.NODES) -> Iterator[Self]:
        """The items of a list."""
        if not isinstance(self.data, list):
            raise self._expected("a list")
        if length is not None and len(self.data) != length:
            raise self.error(f"must have {length} items, not {len(self.data)}")
        if len(self.data) > most:
            raise self.error(f"has {len(self.data):,} items, beyond the limit of {most:,}")
        return (type(self)(item, self.file, f"{self.path}[{at}]") for at, item in enumerate(self.data))

    def text(self) -> str:
        if not isinstance(self.data, str):
            raise self._expected("a string")
        return self.data

    def whole(self, most: int = 2**32 - 1) -> int:
        if type(self.data) is not int or not 0 <= self.data <= most:
            raise self._expected(f"a whole number from 0 to {most}")
        return self.data

    def number(self, least: float = 0) -> float:
        if type(self.data) not in (int, float) or not least <= self.data <= limits.MAGNITUDE:
            raise self._expected(f"a number from {least:g} to {limits.MAGNITUDE:g}")
        return self.data + 0.0

    def numbers(self, length: int | None = None, least: float = 0) -> list[float]:
        return [item.number(least) for item in self.each(length)]

    def matrix(self) -> NDArray[np.float64]:
        """A square one, with no negative entry."""
        if isinstance(self.data, np.ndarray):  # a large one, which was checked as it was read
            return self.data
        rows = list(self.each(most=limits.MATRIX_NODES))
        if not rows:
            raise self.error("is empty")
        matrix = np.empty((len(rows), len(rows)))
        for at, row in enumerate(rows):
            matrix[at] = row.data if _is_plain(row.data, len(rows)) else row.numbers(len(rows))
        if not 0 <= matrix.min() <= matrix.max() <= limits.MAGNITUDE:
            for row in rows:
                row.numbers()
        return matrix


def _is_plain(row: Any, length: int) -> bool:
    """Whether NumPy can take it as it is, which is far quicker than looking at each entry."""
    if not (isinstance(row, list) and len(row) == length and set(map(type, row)) <= {int, float}):
        return False
    return bool(min(row) >= 0 and max(row) <= limits.MAGNITUDE)
