"""An instance in whole numbers, as PyVRP and OR-Tools need it.

Where scaling is not exact, travel, service and demand round up and limits round down, so that what a peer
finds feasible is feasible.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from routerace.instances import limits
from routerace.instances.routing.distances import distance_table
from routerace.instances.routing.model import Client, RoutingInstance, VehicleType
from routerace.solvers.contract import UnsupportedError

_FINEST = 1000
_LARGEST = 1 << 42
NEVER = 1 << 43


def common_refusal(instance: RoutingInstance) -> str | None:
    kinds = instance.vehicle_types
    if instance.periods > 1:
        return "it has no model of periods"
    if instance.resources:
        return "it has no model of shared resources"
    if any(len(instance.depots_of(k)) > 1 and k.count is not None and k.count < instance.size for k in kinds):
        return "it cannot share a limited fleet among depots"
    if not instance.paid_service and len({kind.time_cost for kind in kinds}) > 1:
        return "it cannot leave service unpaid where vehicles differ in their cost of time"
    if not all(all(client.patterns) for client in instance.clients):
        return "it has no model of clients that need no visit"
    if len(instance.places) > limits.MATRIX_NODES:
        return f"it needs a full matrix, which is limited to {limits.MATRIX_NODES:,} places"
    return None


def _scale_for(values: Iterable[float | None], least: int = 1) -> int:
    """The least power of ten that makes all values whole, as far as `_FINEST` goes."""
    numbers, scale = np.array([value for value in values if value is not None], np.float64), least
    while scale < _FINEST and not np.allclose(numbers * scale, np.round(numbers * scale), rtol=0, atol=1e-6):
        scale *= 10
    return scale


@dataclass(frozen=True)
class Vehicles:
    """Those of one type at one depot."""

    index: int
    kind: VehicleType
    depot: int
    count: int


class Integers:
    """Lengths, times and loads share one scale, as in PyVRP's own reader; costs have a further one."""

    def __init__(self, instance: RoutingInstance) -> None:
        self.instance, kinds = instance, instance.vehicle_types
        lengths = distance_table(instance)
        self._travel = (
            lengths if instance.durations is None else instance.durations * (1 - np.eye(len(lengths)))
        )
        amounts = [
            v for c in instance.clients for v in (c.demand, c.service, c.earliest, c.latest, c.release)
        ]
        amounts += [v for k in kinds for v in (k.capacity, k.max_duration, k.latest_return, 1 / k.speed)]
        self.scale = _scale_for([*lengths[:50].ravel(), *self._travel[:50].ravel(), *amounts])
        if any(kind.speed != 1 for kind in kinds):
            self.scale = _FINEST
        rates = [rate for kind in kinds for rate in (kind.distance_cost, kind.time_cost)]
        sums = [*(kind.fixed_cost for kind in kinds), *(client.prize for client in instance.clients)]
        self.cost_scale = _scale_for([*rates, *(amount * self.scale for amount in sums)])
        self.lengths = np.round(lengths * self.scale).astype(np.int64)
        self.fleet = [
            Vehicles(
                index, kind, depot, min(instance.size, instance.size if kind.count is None else kind.count)
            )
            for index, kind in enumerate(kinds)
            for depot in instance.depots_of(kind)
            if kind.count != 0 and kind.periods != ()
        ]
        if not self.fleet or not instance.clients:
            raise UnsupportedError("it needs a vehicle and a client")
        span = max(
            [self._travel.max() / min(k.speed for k in kinds), lengths.max(), *(a or 0 for a in amounts)]
        )
        self.dominant = self.money(
            2 * max(k.fixed_cost + (k.distance_cost + k.time_cost) * 4 * span for k in kinds)
        )
        """A cost that outweighs any one route's, to rank vehicles or unserved clients first."""
        self.prohibitive = min(NEVER, 100 * max(self.dominant, self.up(span)))
        """A leg that no good plan drives, yet short enough that penalties on it do not overflow."""
        if max(self.dominant, span * self.scale, self.money(max(sums))) > _LARGEST:
            raise UnsupportedError("its numbers are too large for 64-bit integer arithmetic")

    def up(self, amount: float) -> int:
        return math.ceil(amount * self.scale - 1e-6)

    def down(self, *bounds: float | None) -> int:
        """The tightest of some limits, where None is no limit."""
        return min([NEVER, *(math.floor(bound * self.scale + 1e-6) for bound in bounds if bound is not None)])

    def window(self, earliest: float, *latest: float | None) -> tuple[int, int]:
        return min(self.up(earliest), self.down(*latest)), self.down(*latest)

    def rate(self, cost: float) -> int:
        return round(cost * self.cost_scale)

    def money(self, cost: float) -> int:
        return round(cost * self.cost_scale * self.scale)

    def times(self, speed: float) -> NDArray[np.int64]:
        return np.ceil(self._travel * (self.scale / speed) - 1e-6).astype(np.int64)

    def fixed_cost(self, kind: VehicleType) -> int:
        return self.money(kind.fixed_cost) + self.dominant * (self.instance.objective == "vehicles")

    def prize(self, client: Client) -> int:
        """Peers pay for service time. Where the instance does not, serving a client earns that back."""
        refund = (
            0.0 if self.instance.paid_service else client.service * self.instance.vehicle_types[0].time_cost
        )
        return self.money(client.prize + refund) + self.dominant * (self.instance.objective == "served")

    def barred(self, vehicles: Vehicles) -> tuple[int, ...]:
        """The places that these vehicles may not visit."""
        clients = enumerate(self.instance.clients, len(self.instance.depots))
        return tuple(
            p for p, c in clients if c.vehicle_types is not None and vehicles.index not in c.vehicle_types
        )
