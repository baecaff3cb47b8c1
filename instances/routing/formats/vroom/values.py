"""The values that VROOM's tasks and vehicles have in common, held to VROOM's own rules."""

import warnings
from collections.abc import Collection
from itertools import pairwise
from typing import NamedTuple

from routerace.instances import limits
from routerace.instances.errors import closest
from routerace.instances.routing.formats.json_values import Value
from routerace.instances.routing.loads import Load

FOR_EVER = 2**32 - 1
LARGEST_ID = 2**64 - 1


class Spot(NamedTuple):
    """Where a task is, or where a vehicle starts or ends. The fields are those of a `Place`."""

    location: int | None
    x: float | None
    y: float | None


class Reader:
    """Reads the values whose meaning depends on the file as a whole."""

    def __init__(self, dimensions: int, matrix_size: int | None) -> None:
        self.dimensions, self.matrix_size = dimensions, matrix_size
        self._said: set[tuple[str, str]] = set()

    def remark(self, value: Value, topic: str, message: str) -> None:
        """Warn, but only at the first place in the file that gives cause."""
        if (topic, message) not in self._said:
            self._said.add((topic, message))
            warnings.warn(str(value.error(message)), stacklevel=1)

    def expect_keys(self, value: Value, what: str, known: Collection[str]) -> None:
        """VROOM passes over any other key, so that a misspelt limit is none. So do we, but not in silence."""
        for key in value.names():
            if key not in known:
                hint = f"; did you mean {match!r}?" if (match := closest(key, known, 0.8)) else ""
                self.remark(value, what, f"the key {key[:40]!r} is not used, as in VROOM{hint}")

    def load(self, owner: Value, key: str) -> Load:
        """A plain number for one dimension, and for several the amounts in "1", "2" and so on."""
        value = owner.get(key, [0] * self.dimensions)
        amounts = [float(item.whole()) for item in value.each()]
        if len(amounts) != self.dimensions:
            raise value.error(
                f"has {len(amounts)} amounts, but the capacity of the first vehicle has {self.dimensions}"
            )
        if self.dimensions > 1:
            return {str(number): amount for number, amount in enumerate(amounts, 1)}
        return sum(amounts, 0.0)

    def spot(self, owner: Value, key: str) -> Spot | None:
        """From `key`, which has coordinates, and `key_index`. None if there is neither."""
        index_key = f"{key}_index"
        if key not in owner and index_key not in owner:
            return None
        x = y = None
        if key in owner:
            if len(point := owner[key].numbers(least=-limits.MAGNITUDE)) < 2:
                raise owner[key].error("must be [longitude, latitude]")
            x, y = point[:2]
        if self.matrix_size is None:
            if index_key in owner:
                raise owner[index_key].error("is a row of a matrix, but the file has no `matrices`")
            return Spot(None, x, y)
        if index_key not in owner:
            raise owner.error(f"`{index_key}` is missing, which every place needs in a file with matrices")
        if (index := owner[index_key].whole()) >= self.matrix_size:
            raise owner[index_key].error(f"is {index}, but the matrices have only {self.matrix_size} rows")
        return Spot(index, x, y)


def window(value: Value) -> tuple[int, int]:
    earliest, latest = (item.whole() for item in value.each(2))
    if latest < earliest:
        raise value.error(f"closes at {latest}, before it opens")
    return earliest, latest


def windows(owner: Value) -> tuple[tuple[int, int], ...]:
    """Its `time_windows`, in order."""
    value = owner.get("time_windows", [[0, FOR_EVER]])
    found = sorted(map(window, value.each()))
    if not found:
        raise value.error("is empty; leave it out to allow any time")
    for one, other in pairwise(found):
        if other[0] <= one[1]:
            raise value.error(f"{list(one)} and {list(other)} overlap")
    return tuple(found)


def skills(owner: Value) -> tuple[str, ...]:
    return tuple(map(str, sorted({item.whole() for item in owner.get("skills", []).each()})))
