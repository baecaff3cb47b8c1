"""All distances of an instance at once, for programs that want a matrix. The checker does not use this."""

import numpy as np
from numpy.typing import NDArray

from routerace.instances.model import round_lengths
from routerace.instances.routing.model import EARTH_RADIUS_KM, RoutingInstance


def distance_table(instance: RoutingInstance) -> NDArray[np.float64]:
    """A new matrix of the rounded distances between the places, with zeros on its diagonal."""
    lengths = instance.distances
    if lengths is None:
        x, y = np.array([(place.x, place.y) for place in instance.places], np.float64).T
        if instance.metric == "euclidean":
            lengths = np.sqrt((x[:, None] - x) ** 2 + (y[:, None] - y) ** 2)
        else:
            x, y = np.radians(x), np.radians(y)
            chord = (
                np.sin((y[:, None] - y) / 2) ** 2
                + np.outer(np.cos(y), np.cos(y)) * np.sin((x[:, None] - x) / 2) ** 2
            )
            lengths = 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(chord).clip(max=1))
    table = np.array(round_lengths(lengths, instance.rounding))
    np.fill_diagonal(table, 0)
    return table
