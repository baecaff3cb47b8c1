"""The nodes and vehicles of an OR-Tools routing model, to which its dimensions and rules are added."""

import hashlib
import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from ortools.constraint_solver import pywrapcp

from routerace.instances.model import Id
from routerace.instances.routing.model import RoutingInstance
from routerace.solvers.routing.peers.fleet import Vehicles
from routerace.solvers.routing.peers.integers import Integers
from routerace.solvers.routing.peers.legs import Legs, Reload, Table


class Network:
    """A vehicle is known by its position in `vehicles`. The library calls its own number for a node an index."""

    def __init__(self, instance: RoutingInstance) -> None:
        self.instance, self.model = instance, Integers(instance)
        self.legs = Legs(self.model, [reload for each in self.model.fleet for reload in self._reloads(each)])
        self.vehicles: list[Vehicles] = []
        self.numbers: list[int | None] = []
        """Of each vehicle within its type, where that has locks."""
        for each in self.model.fleet:
            numbers = self._numbers(each)
            self.vehicles += [each] * len(numbers)
            self.numbers += numbers
        starts, ends = map(list, zip(*map(self.legs.ends, self.vehicles), strict=True))
        self.terminals = {*starts, *ends}
        self.nodes = pywrapcp.RoutingIndexManager(self.legs.size, len(self.vehicles), starts, ends)
        self.routing: Any = pywrapcp.RoutingModel(self.nodes)
        self.solver = self.routing.solver()
        self._registered: dict[bytes, int] = {}
        self.has_side_constraints = False

    def constrain(self, constraint: Any) -> None:
        """Add one that the library's heuristics and linear programs do not see, and that only rejects their plans."""
        self.solver.Add(constraint)
        self.has_side_constraints = True

    def _reloads(self, vehicles: Vehicles) -> list[Reload]:
        """Optional nodes, as in the library's own example: twice what the loads need, and one for each vehicle."""
        model, kind, size = self.model, vehicles.kind, self.instance.size
        if not vehicles.reloads:
            return []
        totals = np.sum([model.amounts(client.demand) for client in self.instance.clients], axis=0)
        trips = max(
            math.ceil(total / max(1, most)) for total, most in zip(totals, model.capacity(kind), strict=True)
        )
        count = min(2 * trips + vehicles.count, vehicles.count * ((kind.max_trips or size) - 1), size - 1)
        return [Reload(vehicles, depot) for depot in vehicles.reloads for _ in range(count)]

    def _numbers(self, vehicles: Vehicles) -> Sequence[int | None]:
        named = {lock.vehicle for lock in self.instance.locks if lock.vehicle_type == vehicles.index}
        if not named:
            return [None] * vehicles.count
        locked = sorted(n for n in named if vehicles.kind.count is None or n < vehicles.kind.count)
        others = (number for number in itertools.count() if number not in named)
        return [*locked, *itertools.islice(others, max(0, vehicles.count - len(locked)))]

    def index(self, name: Id) -> int:
        return self.nodes.NodeToIndex(self.instance.index[name])

    def indexed_clients(self) -> Iterator[tuple[int, Any]]:
        return ((self.nodes.NodeToIndex(node), client) for node, client in self.legs.clients.items())

    def register(self, table: Table) -> int:
        """Of a matrix, or of a vector for the legs that leave each node.

        Equal ones are registered once, so that the library sees which vehicles are alike.
        """
        key = hashlib.sha256(table.tobytes()).digest()
        if key not in self._registered:
            routing = self.routing
            register = (
                routing.RegisterTransitMatrix if table.ndim == 2 else routing.RegisterUnaryTransitVector
            )
            self._registered[key] = register(table.tolist())
        return self._registered[key]

    def transits(self, table_of: Callable[[Vehicles], Table]) -> list[int]:
        """For each vehicle."""
        registered = {id(each): self.register(table_of(each)) for each in self.model.fleet}
        return [registered[id(each)] for each in self.vehicles]

    def dimension(
        self, name: str, transits: list[int], limits: list[int], slack: int = 0, from_zero: bool = True
    ) -> Any:
        """A sum along each route, with a transit and a limit for each vehicle."""
        self.routing.AddDimensionWithVehicleTransitAndCapacity(transits, slack, limits, from_zero, name)
        return self.routing.GetDimensionOrDie(name)

    def count(self, name: str, nodes: Iterable[int], limits: list[int]) -> Any:
        """A dimension that counts the visits to some nodes."""
        ones = np.zeros(self.legs.size, np.int64)
        ones[list(nodes)] = 1
        return self.dimension(name, [self.register(ones)] * len(self.vehicles), limits)
