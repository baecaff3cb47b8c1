"""An instance in whole numbers, as PyVRP and OR-Tools need it.

Where scaling is not exact, travel, service and demand round up and limits round down, so that what a peer
finds feasible is feasible.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from routerace.instances import limits
from routerace.instances.routing.distances import distance_table
from routerace.instances.routing.model import Client, Place, RoutingInstance, VehicleType
from routerace.solvers.contract import UnsupportedError

_USUAL_SCALE = 1000
_FINEST_EXACT = 1_000_000
_RESOLUTION = 10_000
_NOISE = 1e-6
_LARGEST = 1 << 42
_ROOMY = 1 << 32
"""Finer scales than the usual one stop here, which leaves room for the rates of cost."""
NEVER = 1 << 43


def common_refusal(instance: RoutingInstance) -> str | None:
    kinds = instance.vehicle_types
    if any(len(instance.depots_of(k)) > 1 and k.count is not None and k.count < instance.size for k in kinds):
        return "it cannot share a limited fleet among depots"
    if not instance.paid_service and len({kind.time_cost for kind in kinds}) > 1:
        return "it cannot leave service unpaid where vehicles differ in their cost of time"
    if not all(all(client.patterns) for client in instance.clients):
        return "it has no model of clients that need no visit"
    if len(instance.places) > limits.MATRIX_NODES:
        return f"it needs a full matrix, which is limited to {limits.MATRIX_NODES:,} places"
    return None


def _numbers(values: Iterable[float | None]) -> NDArray[np.float64]:
    return np.array([value for value in values if value is not None], np.float64)


def _fractional(numbers: NDArray[np.float64]) -> NDArray[np.float64]:
    """Those that are not whole, but for the noise of floating-point arithmetic."""
    return numbers[abs(numbers - np.round(numbers)) > np.minimum(_NOISE, 1e-9 * abs(numbers))]


def _exact_scale(numbers: NDArray[np.float64]) -> int | None:
    """A factor that makes all numbers whole: a small power of ten, else a common denominator, as for thirds."""
    for scale in (1, 10, 100, _USUAL_SCALE):
        if not len(_fractional(numbers * scale)):
            return scale
    scale = 1
    while len(left := _fractional(numbers * scale)):
        denominator = Fraction(left[0]).limit_denominator(_FINEST_EXACT // scale).denominator
        if denominator == 1 or len(_fractional(left[:1] * denominator)):
            return None
        scale *= denominator
    return scale


def _scale_for(numbers: NDArray[np.float64], typical: float, largest: float) -> tuple[int, bool]:
    """A scale and whether it is exact. One that is not gives a typical number five to eight digits."""
    exact = _exact_scale(numbers)
    if exact is not None and (exact <= _USUAL_SCALE or largest * exact <= _ROOMY):
        return exact, True
    scale = _USUAL_SCALE
    while 0 < typical * scale < _RESOLUTION and largest * scale * 10 <= _ROOMY:
        scale *= 10
    while scale > 1 and typical * scale > _RESOLUTION**2:
        scale //= 10
    return scale, False


def _typical(numbers: NDArray[np.float64]) -> float:
    return float(np.median(numbers[numbers > 0])) if numbers.any() else 0.0


@dataclass(frozen=True)
class Vehicles:
    """Those of one type at one depot."""

    index: int
    kind: VehicleType
    depot: int
    count: int


class Integers:
    """Lengths and times share one scale, and loads too where it suits them. Costs have a further one."""

    def __init__(self, instance: RoutingInstance) -> None:
        self.instance, kinds = instance, instance.vehicle_types
        lengths = distance_table(instance)
        self._travel = (
            lengths if instance.durations is None else instance.durations * (1 - np.eye(len(lengths)))
        )
        times = _numbers(
            [
                *(time for place in instance.places for time in (place.earliest, place.latest)),
                *(time for client in instance.clients for time in (client.service, client.release)),
                *(time for kind in kinds for time in (kind.max_duration, kind.latest_return)),
            ]
        )
        span = max(self._travel.max() / min(kind.speed for kind in kinds), lengths.max(), times.max())
        sums = _numbers(
            [*(kind.fixed_cost for kind in kinds), *(client.prize for client in instance.clients)]
        )
        legs = [
            lengths[:50].ravel(),
            *(self._travel[:50].ravel() / speed for speed in {k.speed for k in kinds}),
        ]
        self._leg = min(filter(None, map(_typical, legs)), default=0.0)
        self.scale, exact_times = _scale_for(np.concatenate([*legs, times]), self._leg, max(span, sums.max()))

        loads = _numbers(
            [*(client.demand for client in instance.clients), *(kind.capacity for kind in kinds)]
        )
        self.load_scale, exact_loads = _scale_for(loads, _typical(loads), loads.max(initial=0))
        if self.scale <= _USUAL_SCALE and self.scale % self.load_scale == 0:
            self.load_scale = self.scale  # as PyVRP's own reader has it
        self._rounded = [
            name for name, exact in (("times", exact_times), ("demands", exact_loads)) if not exact
        ]

        rates = _numbers(rate for kind in kinds for rate in (kind.distance_cost, kind.time_cost))
        self.cost_scale = _scale_for(np.concatenate([rates, sums * self.scale]), 0, math.inf)[0]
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
        self.dominant = self.money(
            2 * max(k.fixed_cost + (k.distance_cost + k.time_cost) * 4 * span for k in kinds)
        )
        """A cost that outweighs any one route's, to rank vehicles or unserved clients first."""
        self._longest = self.up(span)
        self.prohibitive = min(NEVER, 100 * max(self.dominant, self._longest))
        """A leg that no good plan drives, yet short enough that penalties on it do not overflow."""
        largest = (span * self.scale, loads.max(initial=0) * self.load_scale, self.money(sums.max()))
        if max(self.dominant, *largest) > _LARGEST:
            raise UnsupportedError("its numbers are too large for 64-bit integer arithmetic")

    def up(self, amount: float) -> int:
        return math.ceil(amount * self.scale - _NOISE)

    def down(self, *bounds: float | None) -> int:
        """The tightest of some limits, where None is no limit."""
        return min(
            [NEVER, *(math.floor(bound * self.scale + _NOISE) for bound in bounds if bound is not None)]
        )

    def demand(self, place: Place) -> int:
        return math.ceil(getattr(place, "demand", 0) * self.load_scale - _NOISE)

    def capacity(self, kind: VehicleType) -> int:
        return NEVER if kind.capacity is None else math.floor(kind.capacity * self.load_scale + _NOISE)

    def window(self, earliest: float, *latest: float | None) -> tuple[int, int]:
        return min(self.up(earliest), self.down(*latest)), self.down(*latest)

    def rate(self, cost: float) -> int:
        return round(cost * self.cost_scale)

    def money(self, cost: float) -> int:
        return round(cost * self.cost_scale * self.scale)

    def times(self, speed: float) -> NDArray[np.int64]:
        return np.ceil(self._travel * (self.scale / speed) - _NOISE).astype(np.int64)

    def fixed_cost(self, kind: VehicleType) -> int:
        return self.money(kind.fixed_cost) + self.dominant * (self.instance.objective == "vehicles")

    def prize(self, client: Client) -> int:
        """Peers pay for service time. Where the instance does not, serving a client earns that back."""
        refund = (
            0.0 if self.instance.paid_service else client.service * self.instance.vehicle_types[0].time_cost
        )
        return self.money(client.prize + refund) + self.dominant * (self.instance.objective == "served")

    def deterrent(self) -> float:
        """A penalty for each unit of excess load or lateness at which a small excess costs more than it saves."""
        instance = self.instance
        demands = [self.demand(client) for client in instance.clients]
        capacities = [self.capacity(kind) for kind in instance.vehicle_types if kind.capacity is not None]
        small = min(
            math.gcd(*demands, *capacities) or self.scale, self.scale, self.up(self._leg) or self.scale
        )
        saving = self.dominant + max(self.money(client.prize) for client in instance.clients)
        longest = self.prohibitive if any(map(self.barred, self.fleet)) else self._longest
        return min(saving / small, 2.0**62 / max(1, sum(demands), 2 * instance.size * longest))

    def none_found(self) -> str | None:
        """What the user should know if the peer finds no solution."""
        if not self._rounded:
            return None
        rounded = " and ".join(self._rounded)
        return f"none was found; this peer needs whole numbers, and {rounded} rounded up may bar an exact fit"

    def barred(self, vehicles: Vehicles) -> tuple[int, ...]:
        """The places that these vehicles may not visit."""
        clients = enumerate(self.instance.clients, len(self.instance.depots))
        return tuple(
            p for p, c in clients if c.vehicle_types is not None and vehicles.index not in c.vehicle_types
        )
