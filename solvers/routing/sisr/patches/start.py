"""Which problems can be annealed in patches, and the scales and workspace for that."""

import math
from typing import Any

import numpy as np

from routerace.solvers.lanes import aligned_zeros
from routerace.solvers.routing.core.problem import Problem
from routerace.solvers.routing.sisr.patches.state import (
    LEGS,
    NODES,
    Links,
    Nodes,
    Offers,
    Patch,
    Policy,
    Scales,
)
from routerace.solvers.routing.sisr.state import Search
from routerace.solvers.search.marks import marked

_LONGEST, _LATEST, _LARGEST_LOAD = 2**21, 2**23, 4e6
"""Single precision holds whole numbers up to 2**24, and so the sums of a few of these."""
_LEAST_RESOLUTION = 100
"""Where lengths cannot be exact, the units that an average leg must have."""


def patch_scales(search: Search) -> Scales | None:
    """For a search that has its first plan. None if the problem does not suit patches."""
    return _scales(search) if _suits(search.problem) and not search.goal.count_unserved else None


def new_patch(search: Search, scales: Scales, policy: Policy) -> Patch:
    problem = search.problem
    nodes = Nodes(
        lengths=aligned_zeros(LEGS * LEGS, np.float32).reshape(LEGS, LEGS),
        **_rows(np.float32, "east north demand opens closes work fixed depot_distance"),
        **_rows(np.int32, "stop route first last vehicle period"),
        **_rows(np.uint32, "partner followed_by"),
    )
    return Patch(
        random=search.random,
        scales=scales,
        policy=policy,
        nodes=nodes,
        now=_new_links(),
        accepted=_new_links(),
        offers=Offers(**_rows(np.float32, "going cost least")),
        members=marked(problem.places),
        routes=marked(problem.route_slots),
        node_of=np.zeros(problem.places, np.int32),
        **_rows(np.uint32, "best last removed queue"),
        **_rows(np.float32, "keys nearness"),
    )


def _suits(problem: Problem) -> bool:
    """Required clients in the plane, and vehicles of one type that pay for distance and make one trip."""
    fleet, network = problem.fleet, problem.network
    if problem.has.wide or problem.trips or problem.releases or len(problem.stock) or problem.allowed.size:
        return False
    if not network.planar or len(network.times) or problem.requests.optional.any():
        return False
    if len(fleet.count) > 1 or fleet.time_cost.any() or not fleet.distance_cost.all():
        return False
    if problem.windows and np.isfinite(fleet.max_duration).any():  # a duration then depends on the departure
        return False
    # A client has a node for each visit, so all of its patterns must have equally many.
    visits = np.array([pattern.bit_count() for pattern in problem.patterns.tolist()])
    firsts = problem.first_pattern[problem.depots : -1]
    return bool(visits[firsts].all()) and np.array_equal(
        np.minimum.reduceat(visits, firsts), np.maximum.reduceat(visits, firsts)
    )


def _scales(search: Search) -> Scales | None:
    """Whole units of the instance's own rounding where those fit, and else the finest that do."""
    problem, fleet, network = search.problem, search.problem.fleet, search.problem.network
    limited = not problem.windows and bool(np.isfinite([*fleet.max_duration, *fleet.closing]).any())
    origin, extent = problem.earliest[: problem.depots].min(), math.hypot(*np.ptp(network.points, axis=0))
    if not extent:
        return None
    length, shift = _LONGEST / extent, 0.5
    if problem.windows or limited:
        horizon = problem.earliest.max() - origin + 2 * search.accepted.duration.max()
        length = min(length, _LATEST * fleet.pace[0] / (horizon or 1.0))
    if 0 < abs(network.scale) <= length:
        length, shift = abs(network.scale), network.shift if network.scale > 0 else 0.9999
    elif length * search.levels.leg_cost / fleet.distance_cost[0] < _LEAST_RESOLUTION:
        return None
    fullest = min(fleet.capacity[0], problem.demand.sum()) or 1.0
    load = 10.0 ** math.floor(math.log10(_LARGEST_LOAD / fullest))  # which keeps short decimals exact
    return Scales(
        length=length,
        shift=shift,
        time=length / fleet.pace[0],
        origin=origin,
        load=load,
        cost=length / fleet.distance_cost[0],
        windows=problem.windows,
        limited=limited,
        depot_distance=search.placing.depot_distance[problem.depots :].mean() or 1.0,
        capacity=fullest * load,
    )


def _new_links() -> Links:
    return Links(
        **_rows(np.uint32, "following previous"),
        **_rows(np.float32, "leg next_east next_north route room slack leaves due"),
    )


def _rows(dtype: type, names: str) -> dict[str, Any]:
    return {name: aligned_zeros(NODES, dtype) for name in names.split()}
