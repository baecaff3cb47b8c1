"""An instance's numbers as VROOM needs them: whole, and below 2³².

Those of a VROOM file stay as they are. As for the other peers, what cannot be scaled exactly is rounded so that
a plan that VROOM finds is feasible.
"""

import math

import numpy as np
from numpy.typing import NDArray

from routerace.instances.routing.loads import Load, amounts, ceilings
from routerace.instances.routing.model import RoutingInstance, VehicleType
from routerace.solvers.routing.peers import scales
from routerace.solvers.routing.peers.fleet import waiting_and_work
from routerace.solvers.routing.peers.scales import NOISE, is_whole, scale_for, typical_of
from routerace.solvers.routing.peers.travel import SAMPLE, travel_of

LARGEST = 2**32 - 1
_FASTEST = 5


class Units:
    """Time, length, load and money have a scale each. `legs` is the most legs that a plan can have."""

    def __init__(self, instance: RoutingInstance, legs: int) -> None:
        self.instance, self.travel, kinds = instance, travel_of(instance), instance.vehicle_types
        ways = dict.fromkeys((kind.profile, kind.speed / speed_factor(kind)) for kind in kinds)
        driving = np.concatenate(
            [self.travel[name].durations[SAMPLE].ravel() / speed for name, speed in ways]
        )
        slowest = max(
            self.travel[k.profile].durations.max() / min(k.speed, k.speed / speed_factor(k)) for k in kinds
        )
        times = np.concatenate([driving, scales.times_of(instance)])
        self.time, exact_times = _scale(
            times, typical_of(driving), legs * slowest + waiting_and_work(instance)
        )
        lengths = np.concatenate([travel.lengths[SAMPLE].ravel() for travel in self.travel.values()])
        longest = max(travel.lengths.max() for travel in self.travel.values())
        self.length = _scale(lengths, typical_of(lengths), legs * longest)[0]
        loads = scales.loads_of(instance)
        self.load, exact_loads = _scale(loads, typical_of(loads), loads.max(initial=0))
        self.none_found = scales.rounding_remark(times=exact_times, demands=exact_loads)

        dearest = max(self.leg_costs(kind).max() for kind in kinds)
        self.dominant = dearest * instance.size if instance.objective == "vehicles" else 0.0
        """A fixed cost that outweighs all travel."""
        largest = legs * dearest + self.dominant + max(kind.fixed_cost for kind in kinds)
        self.money, self.by_rates = self._money(largest)
        """If not `by_rates`, VROOM's whole rates would be too coarse, and it gets a matrix of costs."""

    def _money(self, largest: float) -> tuple[float, bool]:
        usual, kinds = max(self.time, self.length), self.instance.vehicle_types
        fixed = np.array([kind.fixed_cost for kind in kinds])
        tolls = [travel.costs[SAMPLE].ravel() for travel in self.travel.values() if travel.costs is not None]
        for factor in (1, 10, 100, 1000, 0.1, 0.01, 0.001):
            money = usual * factor
            rates = np.array([list(self.rates(kind, money).values()) for kind in kinds]).ravel()
            fits = max(largest * money, rates.max()) <= LARGEST
            if fits and is_whole(np.concatenate([rates, fixed * money, *(table * money for table in tolls)])):
                return money, True
        return _fitted(1000 * usual, largest), False

    def rates(self, kind: VehicleType, money: float) -> dict[str, float]:
        """Nothing waits where time is paid for, so its cost is one of driving and of work."""
        return {
            "per_hour": (kind.driving_cost + kind.time_cost) * 3600 * money / self.time,
            "per_km": kind.distance_cost * 1000 * money / self.length,
            "per_task_hour": self.work_cost(kind) * 3600 * money / self.time,
        }

    def work_cost(self, kind: VehicleType) -> float:
        return kind.service_cost + (kind.time_cost if self.instance.paid_service else 0.0)

    def leg_costs(self, kind: VehicleType) -> NDArray[np.float64]:
        """In the instance's own units."""
        travel, for_driving = self.travel[kind.profile], (kind.driving_cost + kind.time_cost) / kind.speed
        costs = travel.lengths * kind.distance_cost + travel.durations * for_driving
        return costs if travel.costs is None else costs + travel.costs

    def up(self, time: float) -> int:
        return math.ceil(time * self.time - NOISE)

    def down(self, time: float) -> int:
        return limit(time, self.time)

    def windows(self, windows: tuple[tuple[float, float], ...]) -> list[list[int]]:
        """VROOM refuses two that share an end, as those that hold no whole number might."""
        rounded = {
            self.down(latest): min(self.up(earliest), self.down(latest)) for earliest, latest in windows[::-1]
        }
        return sorted([earliest, latest] for latest, earliest in rounded.items())

    def amounts(self, load: Load) -> list[int]:
        return [math.ceil(each * self.load - NOISE) for each in amounts(load, self.instance.dimensions)]

    def room(self, most: Load | None, kind: VehicleType) -> list[int]:
        """What a limit on load leaves beside the initial load; negative if that is too much."""
        pairs = zip(ceilings(most, self.instance.dimensions), self.amounts(kind.initial_load), strict=True)
        return [limit(ceiling, self.load) - aboard for ceiling, aboard in pairs]


def limit(amount: float, scale: float) -> int:
    """Scaled and rounded down."""
    return math.floor(min(LARGEST, amount * scale + NOISE))


def speed_factor(kind: VehicleType) -> float:
    """The speed if VROOM, which keeps hundredths of a second, can apply it exactly. Else it goes into the matrix."""
    return kind.speed if kind.speed <= _FASTEST and is_whole(np.array([100 / kind.speed])) else 1.0


def _scale(numbers: NDArray[np.float64], typical: float, largest: float) -> tuple[float, bool]:
    scale, exact = scale_for(numbers, typical, largest)
    fitted = _fitted(scale, largest)
    return fitted, exact and fitted == scale


def _fitted(scale: float, largest: float) -> float:
    while largest * scale > LARGEST:
        scale /= 10
    return scale
