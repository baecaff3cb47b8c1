"""Distances and travel times between places: from a table where one is given or fits, else computed."""

import math
from typing import Any

import numpy as np

from routerace.instances.model import round_lengths
from routerace.instances.routing.model import EARTH_RADIUS_KM, Profile, RoutingInstance
from routerace.solvers.jit import kernel
from routerace.solvers.routing.core.activities import NONE, Activities, firsts
from routerace.solvers.routing.core.fleet import best_traffic, profiles_of
from routerace.solvers.routing.core.needs import Has
from routerace.solvers.structs import Flags, Floats2, Ints, Ints2, Longs, Struct

_NOTHING = np.zeros((0, 0))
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


class Network(Struct, frozen=True):
    """A table has a column for each *site*, and for each profile in turn a row for each site."""

    has: Has
    table: Floats2
    """Empty where distances are computed."""
    times: Floats2
    """Empty where travel at speed 1 takes as long as it is far."""
    tolls: Floats2
    inward: Floats2
    """`table` with each leg turned round, so that those to one site lie together; `inward_times` likewise."""
    inward_times: Floats2
    site: Ints
    """Of each activity. Nowhere is a site too, and no distance from any other."""
    points: Floats2
    """x, y, z of each activity; on the unit sphere for latitudes and longitudes. Nowhere has NaN."""
    sphere: bool
    planar: bool
    """Whether distances are those between the points in the plane."""
    scale: float
    unit: float
    """One over `scale`."""
    shift: float
    symmetric: bool = True
    bars: Longs
    """The ends of the forbidden legs from activity a run, sorted, from `first_bar[profile * activities + a]`."""
    first_bar: Ints
    backhaul: Flags


def build_network(activities: Activities, has: Has, always_table: bool = False) -> Network:
    instance = activities.instance
    types = {kind.profile: kind for kind in instance.vehicle_types}
    profiles = [instance.profile_of(types[name]) for name in profiles_of(instance)]
    sphere, (scale, shift) = instance.metric == "great-circle", _CONVENTIONS[instance.rounding]
    computed = all(profile.distances is None for profile in profiles)
    site, examples, rows = _sites(activities, any(profile.distances is None for profile in profiles))
    bars = _bars(activities, profiles) if has.bars else []
    classes = instance.traffic.classes if instance.traffic else None
    given = [m for p in profiles for m in (p.distances, p.durations, p.costs, classes) if m is not None]
    network = Network(
        has=has,
        table=_NOTHING,
        times=_NOTHING,
        tolls=_NOTHING,
        inward=_NOTHING,
        inward_times=_NOTHING,
        site=site,
        points=_points(activities, sphere),
        sphere=sphere,
        planar=computed and not sphere,
        scale=scale,
        unit=1 / (scale or 1),
        shift=shift,
        symmetric=all(np.array_equal(matrix, matrix.T) for matrix in given),
        bars=np.array([end for ends in bars for end in ends], np.int64),
        first_bar=firsts(bars),
        backhaul=activities.column("backhaul") > 0 if has.bars else np.zeros(0, bool),
    )
    timed = classes is not None or any(profile.durations is not None for profile in profiles)
    if computed and not (always_table or (timed and has.wide) or len(examples) <= _TABLE_PLACES):
        lengths = []
    else:
        lengths = [_lengths(network, instance, profile, examples, rows) for profile in profiles]
    times = [
        lengths[index] if profile.durations is None else _by_site(instance, profile.durations, rows)
        for index, profile in enumerate(profiles if timed else ())
    ]
    if classes is not None:
        best = best_traffic(instance)
        times = [each * (best[0] / best)[classes[np.ix_(rows, rows)].astype(int)] for each in times]
    tolls = [
        np.zeros((len(rows), len(rows))) if profile.costs is None else _by_site(instance, profile.costs, rows)
        for profile in (profiles if has.tolls else ())
    ]
    if timed and has.wide and not _distance_matters(instance):  # one table is quicker to search than two
        network, lengths, times = network.replace(planar=False), times, []
    network = network.replace(table=_stacked(lengths), times=_stacked(times), tolls=_stacked(tolls))
    if not has.wide:
        return network
    if network.symmetric:
        return network.replace(inward=network.table, inward_times=network.times)
    return network.replace(
        inward=_stacked([each.T for each in lengths]), inward_times=_stacked([each.T for each in times])
    )


def without_slow_table(network: Network) -> Network:
    slow = network.planar and len(network.points) > _CACHED_PLACES
    return network.replace(table=_NOTHING, inward=_NOTHING) if slow else network


def _distance_matters(instance: RoutingInstance) -> bool:
    return any(kind.distance_cost or kind.max_distance is not None for kind in instance.vehicle_types) or any(
        balance.measure == "distance" for balance in instance.balance
    )


def _points(activities: Activities, sphere: bool) -> Floats2:
    points = np.array([(p.x or 0.0, p.y or 0.0, 0.0) if p else (math.nan,) * 3 for p in activities.places])
    if not sphere:
        return points
    longitude, latitude = np.radians(points[:, :2]).T
    ring = np.cos(latitude)
    return np.column_stack([ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)])


def _sites(activities: Activities, by_coordinates: bool) -> tuple[Ints, Ints, Ints]:
    """The site of each activity; and of each site an activity, and its row in the instance's matrices."""
    if activities.instance.depots[0].location is None:
        site = np.arange(activities.count, dtype=np.int32)
        rows = site - (site > activities.nowhere) * (activities.nowhere != NONE)
        return site, site.copy(), np.where(site == activities.nowhere, NONE, rows)
    numbers: dict[Any, int] = {}
    keys = [p and ((p.location, p.x, p.y) if by_coordinates else p.location) for p in activities.places]
    site = np.array([numbers.setdefault(key, len(numbers)) for key in keys], np.int32)
    examples = np.unique(site, return_index=True)[1].astype(np.int32)
    return site, examples, activities.column("location", NONE)[examples].astype(np.int32)


def _lengths(
    network: Network, instance: RoutingInstance, profile: Profile, examples: Ints, rows: Ints
) -> Floats2:
    if profile.distances is not None:
        return _by_site(instance, round_lengths(profile.distances, instance.rounding), rows)
    table = np.empty((len(examples), len(examples)))
    _tabulate(network, examples, table)
    return table


def _by_site(instance: RoutingInstance, matrix: Floats2, rows: Ints) -> Floats2:
    if not np.array_equal(rows, np.arange(len(matrix))):
        matrix = matrix[np.ix_(rows, rows)]
        matrix[rows == NONE] = matrix[:, rows == NONE] = 0.0
    if instance.depots[0].location is None and matrix.diagonal().any():
        return matrix * (1 - np.eye(len(matrix)))  # an empty trip, from a depot to itself, must cost nothing
    return matrix


def _stacked(tables: list[Floats2]) -> Floats2:
    return np.concatenate(tables) if len(tables) > 1 else tables[0] if tables else _NOTHING


def _bars(activities: Activities, profiles: list[Profile]) -> list[list[int]]:
    ends: list[list[int]] = [[] for _ in range(len(profiles) * activities.count)]
    for number, profile in enumerate(profiles):
        for start, end in profile.forbidden_legs:
            ends[number * activities.count + activities.of(start)].append(activities.of(end))
    return [sorted(each) for each in ends]


@kernel
def _tabulate(network: Network, examples: Ints, table: Floats2) -> None:
    for a in range(len(table)):
        for b in range(len(table)):
            table[a, b] = _computed(network, examples[a], examples[b])


@kernel(inline=True)
def _computed(network: Network, a: int, b: int) -> float:
    here, there = network.points[np.uint32(a)], network.points[np.uint32(b)]
    square = (here[0] - there[0]) ** 2 + (here[1] - there[1]) ** 2
    if network.has.sites and not square >= 0:
        return 0.0
    length = _arc(square + (here[2] - there[2]) ** 2) if network.sphere else math.sqrt(square)
    return length if network.scale == 0 else np.floor(length * network.scale + network.shift) * network.unit


@kernel
def _arc(squared_chord: float) -> float:
    return 2 * EARTH_RADIUS_KM * math.asin(min(1.0, math.sqrt(squared_chord) / 2))


@kernel(inline=True)
def entry(network: Network, table: Floats2, profile: int, a: int, b: int) -> float:
    """For the leg from activity a to b. Indices are unsigned, to spare the test for a negative one."""
    if network.has.sites:
        row = profile * table.shape[1] + network.site[np.uint32(a)]
        return table[np.uint32(row), np.uint32(network.site[np.uint32(b)])]
    return table[np.uint32(a), np.uint32(b)]


@kernel(inline=True)
def distance(network: Network, a: int, b: int, profile: int = 0) -> float:
    if len(network.table):
        return entry(network, network.table, profile, a, b)
    return _computed(network, a, b)


@kernel(inline=True)
def travel(network: Network, a: int, b: int, profile: int, length: float) -> float:
    """The time at speed 1 for a leg whose length is known."""
    return entry(network, network.times, profile, a, b) if len(network.times) else length


@kernel
def is_listed(network: Network, a: int, b: int, profile: int) -> bool:
    """Whether the leg is among the profile's forbidden ones."""
    start = profile * len(network.site) + a
    low, high = network.first_bar[start], network.first_bar[start + 1]
    while low < high:
        middle = (low + high) // 2
        if network.bars[middle] == b:
            return True
        low, high = (middle + 1, high) if network.bars[middle] < b else (low, middle)
    return False


def nearest_clients(network: Network, depots: int, count: int) -> Ints2:
    """For each place, the `count` nearest clients, nearest first; a client is its own nearest."""
    places = len(network.points)
    count = min(count, places - depots)
    nearest = np.zeros((places, count), np.int32)
    if not len(network.table):
        from scipy.spatial import KDTree

        found = KDTree(network.points[depots:]).query(np.nan_to_num(network.points), count)[1]
        nearest[:] = found.reshape(-1, count) + depots
        return nearest
    table = network.table if network.table.any() or not network.has.tolls else network.tolls
    site = network.site
    for first in range(0, places, 256):  # in blocks, to bound the memory that sorting takes
        rows = np.arange(first, min(places, first + 256))
        lengths = table[site[rows]].take(site[depots:], axis=1)
        if not network.symmetric:
            lengths = np.minimum(lengths, table[np.ix_(site[depots:], site[rows])].T)
        lengths[rows >= depots, rows[rows >= depots] - depots] = -1
        # The index in the low bits breaks ties alike on every processor, and lets a plain sort do the work.
        keys = (lengths + 1).view(np.int64) >> 20 << 20 | np.arange(depots, places)
        nearest[rows] = np.sort(np.partition(keys, count - 1, axis=1)[:, :count], axis=1) & (1 << 20) - 1
    return nearest
