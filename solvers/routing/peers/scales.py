"""Factors that turn an instance's numbers into the whole ones that the peers need."""

import math
from collections.abc import Iterable
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from routerace.instances.routing.loads import amounts, ceilings
from routerace.instances.routing.model import RoutingInstance

USUAL_SCALE = 1000
NOISE = 1e-6
_FINEST_EXACT = 1_000_000
_RESOLUTION = 10_000
_ROOMY = 1 << 32
"""Finer scales than the usual one stop here, which leaves room for the rates of cost."""


def stated(values: Iterable[float | None]) -> NDArray[np.float64]:
    """The values that are not None."""
    return np.array([value for value in values if value is not None], np.float64)


def _fractional(numbers: NDArray[np.float64]) -> NDArray[np.float64]:
    """Those that are not whole, but for the noise of floating-point arithmetic."""
    return numbers[abs(numbers - np.round(numbers)) > np.minimum(NOISE, 1e-9 * abs(numbers))]


def _exact_scale(numbers: NDArray[np.float64]) -> int | None:
    """A factor that makes all numbers whole: a small power of ten, else a common denominator, as for thirds."""
    for scale in (1, 10, 100, USUAL_SCALE):
        if not len(_fractional(numbers * scale)):
            return scale
    scale = 1
    while len(left := _fractional(numbers * scale)):
        denominator = Fraction(left[0]).limit_denominator(_FINEST_EXACT // scale).denominator
        if denominator == 1 or len(_fractional(left[:1] * denominator)):
            return None
        scale *= denominator
    return scale


def scale_for(numbers: NDArray[np.float64], typical: float, largest: float) -> tuple[int, bool]:
    """A scale and whether it is exact. One that is not gives a typical number five to eight digits."""
    exact = _exact_scale(numbers)
    if exact is not None and (exact <= USUAL_SCALE or largest * exact <= _ROOMY):
        return exact, True
    scale = USUAL_SCALE
    while 0 < typical * scale < _RESOLUTION and largest * scale * 10 <= _ROOMY:
        scale *= 10
    while scale > 1 and typical * scale > _RESOLUTION**2:
        scale //= 10
    return scale, False


def typical_of(numbers: NDArray[np.float64]) -> float:
    """The median of those above zero."""
    return float(np.median(numbers[numbers > 0])) if numbers.any() else 0.0


def is_whole(numbers: NDArray[np.float64]) -> bool:
    return not len(_fractional(numbers))


def times_of(instance: RoutingInstance) -> NDArray[np.float64]:
    """Every time of day and length of time that the instance states, but for those of travel."""
    times: list[float | None] = [time for place in instance.places for time in (place.earliest, place.latest)]
    for client in instance.clients:
        times += (client.service, client.release, client.setup, client.soft_earliest, client.soft_latest)
        times += (*client.service_by_type.values(), *client.setup_by_type.values())
        times += (time for window in client.windows for time in window)
    for kind in instance.vehicle_types:
        times += (kind.max_duration, kind.latest_return, kind.earliest_departure, kind.latest_departure)
        times += (kind.regular_duration, kind.reload_time, *(pause.duration for pause in kind.breaks))
        times += (time for pause in kind.breaks for window in pause.windows for time in window)
    times += (depot.loading for depot in instance.depots)
    times += (shipment.max_ride for shipment in instance.shipments)
    return stated(times)


def loads_of(instance: RoutingInstance) -> NDArray[np.float64]:
    """Every amount and limit of load, in all dimensions."""
    loads = [(load, is_limit) for _, load, is_limit in instance.stated_loads()]
    loads.sort(key=lambda each: each[1])
    numbers = (
        number
        for load, is_limit in loads
        for number in (ceilings if is_limit else amounts)(load, instance.dimensions)
    )
    return stated(number for number in numbers if number < math.inf)


def rounding_remark(**exact: bool) -> str | None:
    """What the user should know if a peer finds no solution, given which numbers it got exactly."""
    if rounded := " and ".join(name for name, is_exact in exact.items() if not is_exact):
        return f"none was found; this peer needs whole numbers, and {rounded} rounded up may bar an exact fit"
    return None
