"""Setting up a search: its workspace, its first plan, and the scales of temperature and penalties."""

import math

import numpy as np

from instances.routing.model import RoutingInstance
from solvers.jit import kernel
from solvers.routing.core.network import distance
from solvers.routing.core.packing import unpack
from solvers.routing.core.plan import Weights, empty_plan
from solvers.routing.core.problem import Problem
from solvers.routing.sisr.annealing import place_waiting
from solvers.routing.sisr.state import Search, Settings, keep, marked, record_if_best
from solvers.search.random import seeded, shuffle
from solvers.structs import Floats, Ints

HARD = 1e150


def new_search(instance: RoutingInstance, problem: Problem, settings: Settings, seed: int) -> Search:
    """A search whose plan is empty."""
    places, slots, periods = problem.places, problem.route_slots, problem.periods
    absent = np.zeros(places, bool)
    absent[problem.depots :] = problem.patterns[problem.first_pattern[problem.depots : -1]] != 0
    depot_distance = np.zeros(places)
    _measure_depot_distances(problem, depot_distance)
    dearest = _dearest_visit(problem, depot_distance) * periods
    counted = instance.objective == "served"
    return Search(
        problem=problem,
        settings=settings,
        random=seeded(seed),
        weights=Weights(load=HARD, time=HARD),
        plan=empty_plan(problem),
        accepted=empty_plan(problem),
        best=empty_plan(problem),
        touched=marked(slots),
        stale=marked(slots),
        seen=marked(slots),
        removed=marked(places),
        waiting=marked(places),
        absent=absent,
        absence_cost=np.where(problem.optional, problem.prize + 2 * dearest * counted, 100 * dearest),
        absence_step=10 * dearest,
        keys=np.zeros(places),
        row=np.zeros(2 * (problem.route_room + 2), np.int32),
        option_cost=np.zeros(periods),
        option_route=np.zeros(periods, np.int32),
        option_place=np.zeros(periods, np.int32),
        depot_distance=depot_distance,
        cost=float(problem.prize[absent].sum()),
        unserved=int(absent.sum()),
        missing=int((absent & ~problem.optional).sum()),
        best_rank=math.inf,
        best_cost=math.inf,
        count_unserved=counted,
        count_vehicles=instance.objective == "vehicles",
        fleet_limit=slots,
        fleet_floor=_fleet_floor(problem, absent & ~problem.optional),
    )


@kernel
def _measure_depot_distances(problem: Problem, distances: Floats) -> None:
    for place in range(problem.depots, problem.places):
        distances[place] = math.inf
        for depot in range(problem.depots):
            round_trip = distance(problem.network, depot, place) + distance(problem.network, place, depot)
            distances[place] = min(distances[place], round_trip / 2)


def _dearest_visit(problem: Problem, depot_distance: Floats) -> float:
    """Roughly the most that serving one more client can cost."""
    fleet, network = problem.fleet, problem.network
    across = 2 * (network.table.max() if len(network.table) else 2 * depot_distance.max())
    time = fleet.pace * (2 * network.times.max() if len(network.times) else across)
    time += problem.service.max() + max(problem.earliest.max(), problem.release.max())
    dearest = (fleet.fixed_cost + fleet.distance_cost * across + fleet.time_cost * time).max()
    return float(dearest + problem.prize.max()) or 1.0


def _fleet_floor(problem: Problem, required: np.ndarray) -> int:
    most = float((problem.fleet.capacity * problem.fleet.max_trips).max()) * problem.periods
    return max(1, math.ceil(problem.demand[required].sum() / most - 1e-9)) if most else 1


def construct(search: Search) -> None:
    """Insert the clients in random order: within the limits where that can be, then at a penalty."""
    problem = search.problem
    for attempt in range(2):
        waiting = np.flatnonzero(search.absent).astype(np.int32)
        shuffle(search.random, waiting, len(waiting))
        order = waiting[np.argsort(problem.optional[waiting], kind="stable")]
        search.waiting.items[: len(order)] = order
        search.wide = problem.places < 1000
        record_if_best(search)
        place_waiting(search, 0, len(order))
        if attempt == 0:
            _scale_penalties(search)
            search.weights.load, search.weights.time = 10 * search.base_load, 10 * search.base_time
    soften(search)


def soften(search: Search) -> None:
    search.weights.load, search.weights.time = search.base_load, search.base_time


def leg_cost(search: Search) -> float:
    """What the plan pays for travel on an average leg: the unit of temperatures and penalties."""
    plan, fleet = search.accepted, search.problem.fleet
    driven = plan.size > 0
    if not driven.any():
        return (
            float(search.depot_distance.mean() * (fleet.distance_cost + fleet.time_cost * fleet.pace).mean())
            or 1.0
        )
    travel = (plan.cost[driven] - fleet.fixed_cost[plan.vehicle[driven]]).sum()
    return float((travel or plan.cost.sum()) / (plan.size[driven] + 1).sum()) or 1.0


def _scale_penalties(search: Search) -> None:
    """At first, a client's worth of overload or of lateness costs a few clients' share of the plan."""
    problem, plan = search.problem, search.accepted
    visits = max(1, int(plan.size.sum()))
    share = 3 * (plan.cost.sum() / visits or leg_cost(search))
    search.base_load = share / (problem.demand[problem.depots :].mean() or 1.0)
    search.base_time = share / (plan.duration.sum() / visits or 1.0)


def restart_from(search: Search, flat: Ints) -> None:
    """Make a packed plan the current one. The best so far stays."""
    before = search.plan.slots
    unpack(search.problem, search.plan, flat)
    search.plan.slots = max(before, search.plan.slots)
    for members, items in (
        (search.touched, range(search.plan.slots)),
        (search.removed, range(search.problem.depots, search.problem.places)),
    ):
        members.items[: len(items)], members.count = items, len(items)
        members.has[items] = True
    record_if_best(search)
    keep(search)
