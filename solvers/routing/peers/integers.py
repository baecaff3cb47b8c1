"""An instance in whole numbers, as PyVRP and OR-Tools need it.

Where scaling is not exact, travel, service and demand round up and limits round down, so that what a peer
finds feasible is feasible.
"""

import math
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from routerace.instances.model import Id
from routerace.instances.routing.loads import Load, amounts, ceilings
from routerace.instances.routing.model import Client, RoutingInstance, VehicleType
from routerace.solvers.contract import UnsupportedError
from routerace.solvers.routing.peers import scales
from routerace.solvers.routing.peers.fleet import Vehicles, fleet_of, fleet_refusal, tightest
from routerace.solvers.routing.peers.scales import NOISE, USUAL_SCALE, scale_for, stated, typical_of
from routerace.solvers.routing.peers.travel import SAMPLE, shared_places, travel_of

_LARGEST = 1 << 42
_LARGEST_SUM = 1 << 58
NEVER = 1 << 43


def common_refusal(instance: RoutingInstance) -> str | None:
    """Why neither PyVRP nor OR-Tools can take the instance, if that is so."""
    kinds, clients = instance.vehicle_types, instance.clients
    shared = shared_places(instance)
    timed = {shipment.delivery for shipment in instance.shipments if shipment.max_ride is not None}
    breaks = any(kind.breaks for kind in kinds)
    for place, client in enumerate(clients, len(instance.depots)):
        windows = client.open_windows != ((0, math.inf),) or client.early_cost or client.late_cost
        if (
            (client.setup or client.setup_by_type)
            and place in shared
            and (windows or breaks or client.id in timed)
        ):
            return "it cannot spare the set-up at a shared place that has a window, a ride limit or breaks"
    return fleet_refusal(instance)


def has_uneven_unpaid_work(instance: RoutingInstance) -> bool:
    """Whether the time at stops is unpaid, and what that saves depends on more than who is served."""
    kinds = instance.vehicle_types
    if instance.paid_service or not any(kind.time_cost for kind in kinds):
        return False
    return (
        len({kind.time_cost for kind in kinds}) > 1
        or any(c.service_by_type or c.setup or c.setup_by_type for c in instance.clients)
        or any(depot.loading for depot in instance.depots)
        or any(kind.reload_time for kind in kinds)
    )


class Integers:
    """Lengths and times share one scale, and loads too where it suits them. Costs have a further one."""

    def __init__(self, instance: RoutingInstance) -> None:
        self.instance, kinds, clients = instance, instance.vehicle_types, instance.clients
        self.fleet, self.travel = fleet_of(instance), travel_of(instance)
        times, ways = scales.times_of(instance), {(kind.profile, kind.speed) for kind in kinds}
        span = max(
            *(self.travel[profile].durations.max() / speed for profile, speed in ways),
            *(travel.lengths.max() for travel in self.travel.values()),
            times.max(),
        )
        prices = [lock.price for lock in instance.locks]
        sums = stated([*(kind.fixed_cost for kind in kinds), *(client.prize for client in clients), *prices])
        legs = [
            *(travel.lengths[SAMPLE].ravel() for travel in self.travel.values()),
            *(
                self.travel[profile].durations[SAMPLE].ravel() / speed
                for profile, speed in sorted(ways, key=str)
            ),
        ]
        self.leg = min(filter(None, map(typical_of, legs)), default=0.0)
        """The length or time of a typical leg, whichever is less."""
        self.scale, exact_times = scale_for(np.concatenate([*legs, times]), self.leg, max(span, sums.max()))

        loads = scales.loads_of(instance)
        self.load_scale, exact_loads = scale_for(loads, typical_of(loads), loads.max(initial=0))
        if self.scale <= USUAL_SCALE and self.scale % self.load_scale == 0:
            self.load_scale = self.scale  # as PyVRP's own reader has it
        self.none_found = scales.rounding_remark(times=exact_times, demands=exact_loads)
        """What the user should know if the peer finds no solution."""

        soft = stated(rate for client in clients for rate in (client.early_cost, client.late_cost))
        rates = stated(rate for kind in kinds for rate in _rates(kind))
        tolls = [travel.costs for travel in self.travel.values() if travel.costs is not None]
        amounts_of_money = np.concatenate([sums, *(table[SAMPLE].ravel() for table in tolls)])
        self.cost_scale = scale_for(
            np.concatenate([rates, soft, amounts_of_money * self.scale]), 0, math.inf
        )[0]
        charges = soft.max() * span + stated(prices).max(initial=0) + max((t.max() for t in tolls), default=0)
        self.dominant = self.money(
            2 * max(k.fixed_cost + sum(_rates(k)) * 4 * span for k in kinds) + 8 * charges
        )
        """A cost that outweighs any one route's, to rank vehicles or unserved clients first."""
        self._longest, self._prize = self.up(span), max(map(self.prize, clients))
        self.prohibitive = min(NEVER, max(100 * self.dominant, 100 * self._longest, 4 * self._prize))
        """A leg that no good plan drives, yet short enough that penalties on it do not overflow."""
        largest = (span * self.scale, loads.max(initial=0) * self.load_scale, self.money(sums.max()))
        if max(self.dominant, *largest) > _LARGEST or self._prize * instance.size > _LARGEST_SUM:
            raise UnsupportedError("its numbers are too large for 64-bit integer arithmetic")

    def up(self, amount: float) -> int:
        return math.ceil(amount * self.scale - NOISE)

    def all_up(self, table: NDArray[np.float64], speed: float = 1.0) -> NDArray[np.int64]:
        return np.ceil(table * (self.scale / speed) - NOISE).astype(np.int64)

    def down(self, *bounds: float | None) -> int:
        """The tightest of some limits, where None is no limit."""
        return math.floor(min(NEVER, tightest(*bounds) * self.scale + NOISE))

    def amounts(self, load: Load) -> list[int]:
        """In each dimension."""
        return [math.ceil(each * self.load_scale - NOISE) for each in amounts(load, self.instance.dimensions)]

    def capacity(self, kind: VehicleType) -> list[int]:
        limits = ceilings(kind.capacity, self.instance.dimensions)
        return [math.floor(min(NEVER, limit * self.load_scale + NOISE)) for limit in limits]

    def window(self, earliest: float, *latest: float | None) -> tuple[int, int]:
        return min(self.up(earliest), self.down(*latest)), self.down(*latest)

    def shift(self, vehicles: Vehicles) -> tuple[int, int, int]:
        """The earliest and the latest departure, and the latest return."""
        opens, leaves = self.window(
            vehicles.earliest_departure, vehicles.latest_departure, vehicles.latest_return
        )
        return opens, leaves, self.down(vehicles.latest_return)

    def rate(self, cost: float) -> int:
        return round(cost * self.cost_scale)

    def money(self, cost: float) -> int:
        return round(cost * self.cost_scale * self.scale)

    def fixed_cost(self, kind: VehicleType) -> int:
        return self.money(kind.fixed_cost) + self.dominant * (self.instance.objective == "vehicles")

    def prize(self, client: Client) -> int:
        """What is lost if it is left out."""
        refund = client.service * self.refunded_rate
        return self.money(client.prize + refund) + self.dominant * self._ranks.get(client.id, 0)

    @cached_property
    def refunded_rate(self) -> float:
        """Peers pay for service time. Where the instance does not, serving a client earns back so much a unit."""
        instance = self.instance
        return (
            0.0
            if instance.paid_service or has_uneven_unpaid_work(instance)
            else instance.vehicle_types[0].time_cost
        )

    @cached_property
    def _ranks(self) -> dict[Id, int]:
        """What each client counts among those served. Any member of a group counts as the whole group."""
        instance = self.instance
        if instance.objective != "served":
            return {}
        step = math.gcd(*(client.priority for client in instance.clients)) or 1
        ranks = {c.id: 1 + c.priority // step * (instance.size + 1) for c in instance.clients}
        deliveries = {shipment.pickup: shipment.delivery for shipment in instance.shipments}
        for group in instance.groups:
            rank = max(ranks[name] for name in group.clients) if instance.is_optional(group) else 0
            ranks |= dict.fromkeys(group.clients, rank)
            ranks |= {deliveries[name]: 0 for name in group.clients if name in deliveries}
        return ranks

    def deterrent(self, prohibits: bool = False) -> float:
        """A penalty for each unit of excess load or lateness at which a small excess costs more than it saves.

        `prohibits` says whether any leg has the prohibitive length.
        """
        instance = self.instance
        loads = [
            each
            for _, load, is_limit in instance.stated_loads()
            if not is_limit
            for each in self.amounts(load)
        ]
        capacities = [each for kind in instance.vehicle_types for each in self.capacity(kind) if each < NEVER]
        small = min(math.gcd(*loads, *capacities) or self.scale, self.scale, self.up(self.leg) or self.scale)
        prizes = max(self.money(client.prize) for client in instance.clients)
        saving = (
            self._prize if any(client.priority for client in instance.clients) else self.dominant + prizes
        )
        longest = self.prohibitive if prohibits else self._longest
        return min(
            max(saving, self.dominant) / small, 2.0**62 / max(1, sum(loads), 2 * instance.size * longest)
        )


def _rates(kind: VehicleType) -> tuple[float, ...]:
    return kind.distance_cost, kind.time_cost, kind.overtime_cost, kind.driving_cost, kind.service_cost
