"""What a vehicle carries along a route."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

from routerace.instances.model import Id
from routerace.instances.routing.loads import Load, amounts
from routerace.instances.routing.model import Client, RoutingInstance, Shipment

Amounts = tuple[float, ...]
"""One for each of the instance's dimensions."""


@dataclass
class Cargo:
    instance: RoutingInstance
    trips: list[list[Client]]
    initial_load: Load
    shipments: Mapping[Id, Shipment]
    """Of the instance, by the id of either half."""

    @cached_property
    def by_trip(self) -> list[list[Amounts]]:
        """For each trip, the load on leaving its depot and each of its clients."""
        return [list(self._along(number)) for number in range(len(self.trips))]

    @property
    def aboard(self) -> list[Amounts]:
        """The load on each leg."""
        return [load for trip in self.by_trip for load in trip]

    @property
    def peaks(self) -> list[Amounts]:
        """The most that is aboard on each trip."""
        if self.shipments or self.initial_load or self.instance.named_loads or self._has_pickups():
            return [tuple(map(max, zip(*trip, strict=True))) for trip in self.by_trip]
        return [(math.fsum([client.demand for client in trip]),) for trip in self.trips]

    @property
    def handled(self) -> Amounts:
        """All that is delivered and picked up, a shipment counting once."""
        clients = [client for trip in self.trips for client in trip]
        loads = [load for client in clients for load in (client.demand, client.pickup)]
        loads += [s.amount for c in clients if (s := self.shipments.get(c.id)) and s.pickup == c.id]
        return self._total(loads)

    def _has_pickups(self) -> bool:
        return any(client.pickup for trip in self.trips for client in trip)

    def _total(self, loads: list[Load]) -> Amounts:
        columns = zip(*(amounts(load, self.instance.dimensions) for load in loads), strict=True)
        return tuple(map(math.fsum, columns))

    def _along(self, number: int) -> Iterator[Amounts]:
        trip, dimensions, fetched = self.trips[number], self.instance.dimensions, set()
        load = self._total([self.initial_load if number == 0 else 0.0, *(client.demand for client in trip)])
        yield load
        for client in trip:
            changes = [(-1, client.demand), (1, client.pickup)]
            if shipment := self.shipments.get(client.id):
                if shipment.pickup == client.id:
                    fetched.add(client.id)
                    changes.append((1, shipment.amount))
                elif shipment.pickup in fetched:
                    changes.append((-1, shipment.amount))
            for sign, change in changes:
                if change:
                    load = tuple(a + sign * b for a, b in zip(load, amounts(change, dimensions), strict=True))
            yield load
