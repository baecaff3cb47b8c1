"""Distances and travel times between places: from a table where one is given or fits, else computed."""

import math

import numpy as np

from routerace.instances.model import round_lengths
from routerace.instances.routing.model import EARTH_RADIUS_KM, RoutingInstance
from routerace.solvers.jit import kernel
from routerace.solvers.structs import Floats2, Ints2, Struct

_CACHED_PLACES = 300
"""Beyond this a table falls out of the processor's cache, and a square root is quicker than a look-up."""
_TABLE_PLACES = 2000
"""Up to this a table is made all the same, for great circles and to find the nearest clients."""

# Every convention is floor(length * scale + shift) / scale, bar "none" and the negated floor of "ceil".
_CONVENTIONS = {
    "none": (0.0, 0.0),
    "round": (1.0, 0.5),
    "dimacs": (10.0, 1e-9),
    "milli": (1000.0, 0.5),
    "floor": (1.0, 1e-9),
    "ceil": (-1.0, 1e-9),
}


class Network(Struct):
    table: Floats2
    """Empty where distances are computed."""
    times: Floats2
    """Empty where travel at speed 1 takes as long as it is far."""
    points: Floats2
    """x, y, z; on the unit sphere for latitudes and longitudes."""
    sphere: bool
    planar: bool
    """Whether distances are those between the points in the plane."""
    scale: float
    unit: float
    """One over `scale`."""
    shift: float
    symmetric: bool = True


def build_network(instance: RoutingInstance, always_table: bool = False) -> Network:
    sphere, nothing = instance.metric == "great-circle", np.zeros((0, 0))
    points = np.array([(place.x or 0.0, place.y or 0.0, 0.0) for place in instance.places])
    if sphere:
        longitude, latitude = np.radians(points[:, :2]).T
        ring = np.cos(latitude)
        points = np.column_stack([ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)])
    scale, shift = _CONVENTIONS[instance.rounding]
    times = nothing if instance.durations is None else _no_loops(instance.durations)
    network = Network(
        table=nothing,
        times=times,
        points=points,
        sphere=sphere,
        planar=not sphere and instance.distances is None,
        scale=scale,
        unit=1 / (scale or 1),
        shift=shift,
    )
    if instance.distances is not None:
        network.table = _no_loops(round_lengths(instance.distances, instance.rounding))
    elif always_table or len(points) <= _TABLE_PLACES:
        network.table = np.empty((len(points), len(points)))
        _tabulate(network)
    given = [matrix for matrix in (instance.distances, instance.durations) if matrix is not None]
    network.symmetric = all(np.array_equal(matrix, matrix.T) for matrix in given)
    return network


def drop_slow_table(network: Network) -> None:
    if network.planar and len(network.points) > _CACHED_PLACES:
        network.table = np.zeros((0, 0))


def _no_loops(matrix: Floats2) -> Floats2:
    """An empty trip goes from a depot to itself, and must cost nothing."""
    return matrix * (1 - np.eye(len(matrix))) if matrix.diagonal().any() else matrix


@kernel
def _tabulate(network: Network) -> None:
    for a in range(len(network.table)):
        for b in range(len(network.table)):
            network.table[a, b] = _computed(network, a, b)


@kernel(inline=True)
def _computed(network: Network, a: int, b: int) -> float:
    here, there = network.points[np.uint32(a)], network.points[np.uint32(b)]
    square = (here[0] - there[0]) ** 2 + (here[1] - there[1]) ** 2
    length = _arc(square + (here[2] - there[2]) ** 2) if network.sphere else math.sqrt(square)
    return length if network.scale == 0 else np.floor(length * network.scale + network.shift) * network.unit


@kernel
def _arc(squared_chord: float) -> float:
    return 2 * EARTH_RADIUS_KM * math.asin(min(1.0, math.sqrt(squared_chord) / 2))


@kernel(inline=True)
def distance(network: Network, a: int, b: int) -> float:
    if len(network.table):
        return network.table[np.uint32(a), np.uint32(b)]  # unsigned, to spare the test for a negative index
    return _computed(network, a, b)


@kernel(inline=True)
def travel(network: Network, a: int, b: int, length: float) -> float:
    """The time at speed 1 for a leg whose length is known."""
    return network.times[np.uint32(a), np.uint32(b)] if len(network.times) else length


def nearest_clients(network: Network, depots: int, count: int) -> Ints2:
    """For each place, the `count` nearest clients, nearest first; a client is its own nearest."""
    places = len(network.points)
    count = min(count, places - depots)
    nearest = np.zeros((places, count), np.int32)
    if not len(network.table):
        from scipy.spatial import KDTree

        nearest[:] = (
            KDTree(network.points[depots:]).query(network.points, count)[1].reshape(-1, count) + depots
        )
        return nearest
    for first in range(0, places, 256):  # in blocks, to bound the memory that sorting takes
        rows = np.arange(first, min(places, first + 256))
        lengths = network.table[rows, depots:]
        if not network.symmetric:
            lengths = np.minimum(lengths, network.table[depots:, rows].T)
        lengths[rows >= depots, rows[rows >= depots] - depots] = -1
        # The index in the low bits breaks ties alike on every processor, and lets a plain sort do the work.
        keys = (lengths + 1).view(np.int64) >> 20 << 20 | np.arange(depots, places)
        nearest[rows] = np.sort(np.partition(keys, count - 1, axis=1)[:, :count], axis=1) & (1 << 20) - 1
    return nearest
