"""How each profile travels between the places, in the instance's own units."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from routerace.instances.routing.distances import by_places, distance_table
from routerace.instances.routing.model import RoutingInstance

SAMPLE = slice(50)
"""The rows of a matrix from which its scale is chosen."""


@dataclass(frozen=True)
class Travel:
    """Matrices over `instance.places`, with zeros on their diagonals."""

    lengths: NDArray[np.float64]
    durations: NDArray[np.float64]
    """At a speed of 1."""
    costs: NDArray[np.float64] | None


def travel_of(instance: RoutingInstance) -> dict[str | None, Travel]:
    """By the name of each profile that a vehicle type has."""
    tables = {}
    for name, kind in {kind.profile: kind for kind in instance.vehicle_types}.items():
        profile, lengths = instance.profile_of(kind), distance_table(instance, kind)
        durations = lengths if profile.durations is None else _between_places(instance, profile.durations)
        costs = None if profile.costs is None else _between_places(instance, profile.costs)
        tables[name] = Travel(lengths, durations, costs)
    return tables


def _between_places(instance: RoutingInstance, matrix: NDArray[np.float64]) -> NDArray[np.float64]:
    table = by_places(instance, matrix)
    np.fill_diagonal(table, 0)
    return table


def first_at_site(instance: RoutingInstance) -> list[int]:
    """For each place, the first that is at the same site."""
    first: dict[object, int] = {}
    return [first.setdefault(instance.site(place), place) for place in range(len(instance.places))]


def shared_places(instance: RoutingInstance) -> set[int]:
    """Those that are at one site with another, so that their set-up may be spared."""
    sites = first_at_site(instance)
    counts = Counter(sites)
    return {place for place, site in enumerate(sites) if counts[site] > 1}
