"""All distances of an instance at once, for programs that want a matrix. The checker does not use this."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from routerace.instances.model import round_lengths
from routerace.instances.routing.model import EARTH_RADIUS_KM, RoutingInstance, VehicleType

_BAND = 128


def distance_table(instance: RoutingInstance, kind: VehicleType | None = None) -> NDArray[np.float64]:
    """A new matrix of the rounded distances between `places`, with zeros on its diagonal.

    They are those of this vehicle type, which may be left out if all types have one profile.
    """
    table = np.empty((len(instance.places), len(instance.places)))
    for band, rows in distance_bands(instance, kind):
        table[band] = rows
    return table


def by_places(
    instance: RoutingInstance, matrix: NDArray[np.float64], band: slice = slice(None)
) -> NDArray[np.float64]:
    """A copy of one of the instance's matrices, or of a band of it, with a row and column for each place."""
    if instance.places[0].location is None:
        return matrix[band].copy()
    return matrix[np.ix_(instance.rows[band], instance.rows)]


def distance_bands(
    instance: RoutingInstance, kind: VehicleType | None = None
) -> Iterator[tuple[slice, NDArray[np.float64]]]:
    """`distance_table` a few rows at a time, which takes far less memory."""
    if kind is None and len({each.profile for each in instance.vehicle_types}) > 1:
        raise ValueError("the vehicle types have several profiles, and so no one table of distances")
    given = instance.profile_of(kind or instance.vehicle_types[0]).distances
    x, y = np.array([(place.x, place.y) for place in instance.places], np.float64).T
    for first in range(0, len(x), _BAND):
        band = slice(first, first + _BAND)
        if given is not None:
            lengths = by_places(instance, given, band)
        elif instance.metric == "euclidean":
            lengths = np.sqrt((x[band, None] - x) ** 2 + (y[band, None] - y) ** 2)
        else:
            lengths = _great_circle(np.radians(x), np.radians(y), band)
        np.fill_diagonal(lengths[:, first:], 0)
        yield band, round_lengths(lengths, instance.rounding) + 0.0  # rounding up makes 0.0 into -0.0


def _great_circle(x: NDArray[np.float64], y: NDArray[np.float64], band: slice) -> NDArray[np.float64]:
    across = np.outer(np.cos(y[band]), np.cos(y)) * np.sin((x[band, None] - x) / 2) ** 2
    chord = np.sin((y[band, None] - y) / 2) ** 2 + across
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(chord).clip(max=1))
