"""How activities are numbered: depots, then *nowhere* if any route has an open end, then clients.

In a route a depot stands for the departure, a reload or the return; a client for a visit, a pickup or a delivery.
Where each takes place is the network's affair, and which go together that of `requests`.
"""

from typing import Any

import numpy as np

from routerace.instances.model import Id
from routerace.instances.routing.model import Place, RoutingInstance
from routerace.solvers.structs import Floats, Ints

NONE = -1


class Activities:
    def __init__(self, instance: RoutingInstance) -> None:
        self.instance = instance
        has_open_ends = any(kind.open_start or kind.open_end for kind in instance.vehicle_types)
        self.nowhere = len(instance.depots) if has_open_ends else NONE
        self.depots = len(instance.depots) + has_open_ends
        self.count = self.depots + instance.size
        self.places: list[Place | None] = [*instance.depots, *[None] * has_open_ends, *instance.clients]

    def of(self, name: Id) -> int:
        """The activity of a depot or client."""
        position = self.instance.index[name]
        return position + (self.nowhere != NONE and position >= self.nowhere)

    def position(self, activity: int) -> int:
        """In `instance.places`."""
        return activity - (self.nowhere != NONE and activity > self.nowhere)

    def column(self, name: str, missing: float = 0.0) -> Floats:
        """A field of each place."""
        return np.array([otherwise(getattr(place, name, None), missing) for place in self.places], np.float64)


def otherwise(value: Any, missing: Any) -> Any:
    return missing if value is None else value


def firsts(lists: list[Any]) -> Ints:
    """Where each list begins, and the last ends, once they are written one after another."""
    return np.cumsum([0, *map(len, lists)], dtype=np.int32)


def mask(periods: Any) -> int:
    return sum(1 << period for period in set(periods))
