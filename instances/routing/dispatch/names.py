"""Finding places and vehicle types by what people call them."""

import re
from collections import defaultdict
from collections.abc import Hashable, Iterable
from typing import Generic, TypeVar

from routerace.instances.model import Id
from routerace.instances.routing.model import RoutingInstance
from routerace.instances.units import folded

T = TypeVar("T", bound=Hashable)


def loosely(word: str) -> str:
    """Without what typing or a spreadsheet changes: case, accents, blanks, the guard of a formula, leading zeros."""
    word = "".join(folded(word.removeprefix("'")).split())
    return match[1] if (match := re.fullmatch(r"0*(\d+)(?:[.,]0+)?", word)) else word


class Directory(Generic[T]):
    """Looks a word up in several lists of names, of which the first that has it decides."""

    def __init__(self, *lists: Iterable[tuple[str, T]]) -> None:
        self._lists: list[dict[str, set[T]]] = []
        for names in lists:
            bearers: dict[str, set[T]] = defaultdict(set)
            self._lists.append(bearers)
            for name, bearer in names:
                bearers[loosely(name)].add(bearer)

    def find(self, word: str) -> set[T]:
        """All that bear this name."""
        key = loosely(word)
        return next((bearers[key] for bearers in self._lists if key and key in bearers), set())


class Places:
    """By id, else by name, else by a cell of the user's own columns, such as an order number."""

    def __init__(self, instance: RoutingInstance) -> None:
        self._exact = {str(place.id): place.id for place in instance.places}
        names = [*self._exact.items()], [(name, place) for place, name in instance.labels.names.items()]
        cells = [(cell, place) for place, row in instance.labels.columns.items() for cell in row.values()]
        # The ids and cells of several orders at one stop are joined. A bare number in a cell is no name.
        parts = [(part, place) for text, place in (*names[0], *cells) for part in text.split("; ")]
        self._directory = Directory[Id](
            *names, [(part, place) for part, place in parts if not re.fullmatch(r"[\d.,]{1,3}", part)]
        )

    def find(self, word: str) -> set[Id]:
        return {self._exact[word]} if word in self._exact else self._directory.find(word)


def vehicle_types(instance: RoutingInstance) -> Directory[int]:
    """By name, else by a cell of the user's own columns, such as the driver."""
    return Directory(
        [(kind.name, index) for index, kind in enumerate(instance.vehicle_types)],
        [
            (cell, index)
            for index, row in instance.labels.vehicle_columns.items()
            for cell in row.values()
            if not cell.isdecimal()
        ],
    )
