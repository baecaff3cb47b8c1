"""An instance as arrays for the kernels.

A *point* is one vehicle's part in a visit, so a team of three is three points that must start together.
*Nodes* are the points, then each vehicle's start, then each vehicle's end. A *tie* bounds the time
between two points, and comes from a team or a link.

Time is looked at from two sides. FORWARD times are earliest starts. BACKWARD times are latest starts
with their sign turned, so that on both sides a constraint can only push a time up.
"""

import math
from itertools import chain, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from routerace.instances.sync.model import SyncInstance
from routerace.solvers.structs import Floats, Floats2, Longs, Struct

FORWARD, BACKWARD = 0, 1
# Where distance is free, it still breaks ties, since short routes leave room: a mean arc counts for
# this share of a typical change in the objective.
TIE_BREAK = 0.005

LinkRow = tuple[int, int, float, float]


class Problem(Struct):
    points: int
    vehicles: int
    distance: Floats2
    """Between places, infinite where forbidden. The last place is the end of open routes, at no distance."""
    distance_to: Floats2
    """The transpose."""

    entry: Longs
    exit: Longs
    duration: Floats
    floor: Floats2
    """By side and node: the window, which is always finite."""

    first_point: Longs
    """By visit, and one more. A team's points follow each other, the highest class first."""
    visit: Longs
    level: Longs
    first_vehicle: Longs
    stop_vehicle: Longs
    """By point: the range of the vehicles that have its role."""
    demand: Floats
    due: Floats
    late_rate: Floats
    """The weighted penalty of the point's whole visit."""
    share: Floats
    """One over the size of the point's team."""

    first_tie: Longs
    partner: Longs
    lag: Floats2
    """By side and tie: the partner's time is at least the node's plus this."""
    tied: Longs
    """The points that have ties."""

    fleet_index: Longs
    kind: Longs
    """Vehicles of one kind are interchangeable, and follow each other."""
    vehicle_class: Longs
    capacity: Floats
    pace: Floats
    rate: Floats
    """What a unit of distance adds to the objective."""
    guide: Floats
    """The rate, or the tie-break where that is zero."""
    preference: Floats2
    """Weighted, by visit and vehicle."""

    has_preferences: bool
    has_lateness: bool
    fairness: float
    mean_duration: float
    scale: float
    """The size of a typical change in the terms of the objective other than distance."""
    epsilon: float
    """Times closer than this are equal. It is far below the checker's tolerance."""


def build_problem(instance: SyncInstance) -> Problem:
    sizes = [sum(visit.team) for visit in instance.visits]
    first_point = np.concatenate([[0], np.cumsum(sizes)])
    owner = np.repeat(np.arange(instance.size), sizes)
    fleet = _choose_vehicles(instance, int(first_point[-1]))
    fields = _geography(instance, owner, fleet["fleet_index"])
    fields |= fleet | _point_fields(instance, owner, fleet["fleet_index"])
    links = link_table(instance)
    fields |= _ties(links, first_point, len(fields["entry"]))
    fields |= _objective(instance, fields)
    fields["floor"] = _windows(instance, links, fields)
    largest_time = float(np.abs(fields["floor"][FORWARD]).max())
    return Problem(**fields, first_point=first_point, epsilon=2e-8 + 4e-15 * largest_time)


def _choose_vehicles(instance: SyncInstance, points: int) -> dict[str, Any]:
    """The fleet by role and kind. One more of a kind than there are points keeps an idle one for fairness."""
    liked = [visit.preferences for visit in instance.visits if visit.preferences]
    columns = np.array(liked).T if liked and instance.objective_weights.preference else None
    roles: dict[str, dict[Any, list[int]]] = {}
    for vehicle, index in enumerate(instance.fleet):
        kind = instance.vehicle_types[index]
        key = (kind.model_copy(update={"count": 1}), b"" if columns is None else columns[vehicle].tobytes())
        roles.setdefault(kind.role, {}).setdefault(key, []).append(vehicle)
    groups = [group[: points + 1] for kinds in roles.values() for group in kinds.values()]
    chosen = [vehicle for group in groups for vehicle in group]
    types = [instance.vehicle_types[instance.fleet[vehicle]] for vehicle in chosen]
    return {
        "vehicles": len(chosen),
        "fleet_index": chosen,
        "kind": [number for number, group in enumerate(groups) for _ in group],
        "vehicle_class": [kind.vehicle_class for kind in types],
        "capacity": [math.inf if t.capacity is None else t.capacity * (1 + 1e-14) + 1e-8 for t in types],
        "pace": np.array([1 / kind.speed for kind in types]),
    }


def _geography(instance: SyncInstance, owner: NDArray[Any], fleet: list[int]) -> dict[str, Any]:
    count = instance.place_count
    places = np.arange(count)
    distance = np.zeros((count + 1, count + 1))
    for first in range(0, count, 64):  # in blocks, whose scratch arrays stay in the cache
        rows = places[first : first + 64]
        distance[rows, :count] = instance.lengths(rows[:, None], places)
    for arc in instance.forbidden_arcs:
        distance[arc] = math.inf
    symmetric = instance.distances is None and not instance.forbidden_arcs
    visits = [instance.visits[index] for index in owner]
    types = [instance.vehicle_types[instance.fleet[vehicle]] for vehicle in fleet]
    depots = [t.start_place for t in types] + [count if t.last_place is None else t.last_place for t in types]
    return {
        "distance": distance,
        "distance_to": distance if symmetric else distance.T,
        "entry": [visit.place for visit in visits] + depots,
        "exit": [visit.exit_place for visit in visits] + depots,
        "duration": np.array([visit.duration for visit in visits] + [0.0] * len(depots)),
    }


def _point_fields(instance: SyncInstance, owner: NDArray[Any], fleet: list[int]) -> dict[str, Any]:
    ranges: dict[str, tuple[int, int]] = {}
    for position, vehicle in enumerate(fleet):
        role = instance.vehicle_types[instance.fleet[vehicle]].role
        ranges[role] = (ranges.get(role, (position,))[0], position + 1)
    visits = [instance.visits[index] for index in owner]
    teams = [visit.team for visit in instance.visits]
    return {
        "points": len(owner),
        "visit": owner,
        "level": [
            level for team in teams for level in reversed(range(len(team))) for _ in range(team[level])
        ],
        "first_vehicle": [ranges.get(visit.role, (0, 0))[0] for visit in visits],
        "stop_vehicle": [ranges.get(visit.role, (0, 0))[1] for visit in visits],
        "demand": [visit.demand for visit in visits],
        "due": [visit.due or 0.0 for visit in visits],
        "share": [1 / sum(visit.team) for visit in visits],
    }


def link_table(instance: SyncInstance) -> list[LinkRow]:
    """(first, second, least lag, most lag) of each link, with visits by position and open sides infinite."""
    return [
        (
            instance.index_of[str(link.first)],
            instance.index_of[str(link.second)],
            -math.inf if link.min_lag is None else link.min_lag,
            math.inf if link.max_lag is None else link.max_lag,
        )
        for link in instance.links
    ]


def _ties(links: list[LinkRow], first_point: NDArray[Any], nodes: int) -> dict[str, Any]:
    """Team mates are all tied to each other. A link ties the first points, which binds whole teams."""
    table = np.fromiter(chain.from_iterable(links), float).reshape(-1, 4)
    linked, bounds = first_point[table[:, :2].astype(int)], table[:, 2:] * (1, -1)
    teams = [(first, stop - first) for first, stop in pairwise(first_point.tolist()) if stop - first > 1]
    mates = [first + np.argwhere(~np.eye(size, dtype=bool)) for first, size in teams]
    point, partner = np.concatenate([*mates, _both_ways(linked)]).T
    lag = np.concatenate([np.zeros((len(point) - 2 * len(links), 2)), _both_ways(bounds)])
    order, counts = np.argsort(point, kind="stable"), np.bincount(point, minlength=nodes)
    return {
        "first_tie": np.concatenate([[0], np.cumsum(counts)]),
        "partner": partner[order],
        "lag": lag[order].T,
        "tied": np.flatnonzero(counts),
    }


def _both_ways(pairs: NDArray[Any]) -> NDArray[Any]:
    """Each row, followed by its reverse."""
    return np.hstack([pairs, pairs[:, ::-1]]).reshape(-1, 2)


def _objective(instance: SyncInstance, fields: dict[str, Any]) -> dict[str, Any]:
    weights, fleet = instance.objective_weights, fields["fleet_index"]
    costs = np.array([instance.vehicle_types[instance.fleet[vehicle]].distance_cost for vehicle in fleet])
    rate = weights.travel * instance.report_scale + weights.travel_cost * costs
    liked = [index for index, visit in enumerate(instance.visits) if visit.preferences and weights.preference]
    preference = np.zeros((instance.size, len(fleet)))
    for index in liked:
        preference[index] = weights.preference * np.array(instance.visits[index].preferences)[fleet]
    late_rate = (
        weights.lateness * np.array([visit.late_penalty for visit in instance.visits])[fields["visit"]]
    )
    sample = fields["distance"][:: 1 + instance.place_count // 50]
    mean_arc = float(sample[np.isfinite(sample)].mean()) or 1.0
    mean_duration = float(fields["duration"][: fields["points"]].mean())
    fairness = weights.fairness * instance.report_scale
    scale = float(preference[liked].std(axis=1).sum()) / instance.size + 0.1 * fairness * mean_duration
    scale += 0.03 * late_rate.mean() * (mean_duration + mean_arc * fields["pace"].mean())
    return {
        "rate": rate,
        "guide": np.where(rate > 0, rate, TIE_BREAK * (scale or rate.max() * mean_arc or 1.0) / mean_arc),
        "preference": preference,
        "late_rate": late_rate,
        "has_preferences": bool(liked),
        "has_lateness": bool(late_rate.any()),
        "fairness": fairness,
        "mean_duration": mean_duration or 1.0,
        "scale": scale,
    }


def _windows(instance: SyncInstance, links: list[LinkRow], fields: dict[str, Any]) -> NDArray[np.float64]:
    visits = instance.visits
    types = [instance.vehicle_types[instance.fleet[vehicle]] for vehicle in fields["fleet_index"]]
    opens = [visit.earliest for visit in visits]
    closes = [math.inf if visit.latest is None else visit.latest for visit in visits]
    for first, second, least, most in (
        links + links[::-1]
    ):  # a visit's links bind before its partners are routed
        opens[second] = max(opens[second], opens[first] + least)
        opens[first] = max(opens[first], opens[second] - most)
        closes[second] = min(closes[second], closes[first] + most)
        closes[first] = min(closes[first], closes[second] - least)
    releases = [kind.release for kind in types]
    deadlines = [math.inf if kind.deadline is None else kind.deadline for kind in types]
    # No earliest schedule outlasts doing every visit, longest arc and lag one after the other.
    longest = np.max(fields["distance"], where=np.isfinite(fields["distance"]), initial=0.0)
    horizon = max(opens + releases) + sum(visit.duration for visit in visits)
    horizon += (len(visits) + 1) * longest * fields["pace"].max()
    horizon += sum(max(0.0, least, -most) for _, _, least, most in links)
    earliest = np.concatenate([np.array(opens)[fields["visit"]], releases, releases])
    latest = np.concatenate([np.array(closes)[fields["visit"]], deadlines, deadlines])
    return np.array([earliest, -np.minimum(latest, horizon)])
