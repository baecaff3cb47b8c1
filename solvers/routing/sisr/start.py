"""Setting up a search: its workspace, its first plan, and the scales of temperature and penalties."""

import math

import numpy as np

from routerace.instances.routing.model import RoutingInstance
from routerace.solvers.jit import kernel
from routerace.solvers.routing.core.packing import unpack
from routerace.solvers.routing.core.plan import PADDING, Weights, empty_plan, is_absent
from routerace.solvers.routing.core.problem import Problem
from routerace.solvers.routing.core.scales import dearest_client, depot_distances, distances_to
from routerace.solvers.routing.sisr.annealing import take_stock
from routerace.solvers.routing.sisr.bounds import bounds_are_costs
from routerace.solvers.routing.sisr.recreate import recreate
from routerace.solvers.routing.sisr.state import OPERATORS, Search, Settings, keep, record_if_best
from routerace.solvers.search.marks import Marked, mark, marked
from routerace.solvers.search.random import seeded
from routerace.solvers.search.tally import new_tally
from routerace.solvers.structs import Ints

HARD = 1e150


def new_search(instance: RoutingInstance, problem: Problem, settings: Settings, seed: int) -> Search:
    """A search whose plan is empty."""
    places, slots, periods = problem.places, problem.route_slots, problem.periods
    absent = np.zeros(places, bool)
    absent[problem.depots :] = problem.patterns[problem.first_pattern[problem.depots : -1]] != 0
    dearest = dearest_client(problem)
    rate = (problem.fleet.distance_cost + problem.fleet.time_cost * problem.fleet.pace).mean()
    farthest = problem.neighbours[:, : settings.near_clients][:, -1].copy()
    counted = instance.objective == "served"
    return Search(
        tally=new_tally(len(OPERATORS)),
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
        focus=np.arange(problem.depots, places, dtype=np.int32),
        absent=absent,
        absence_cost=np.where(problem.optional, problem.prize + 2 * dearest * counted, 100 * dearest),
        absence_step=10 * dearest,
        keys=np.zeros(places),
        row=np.zeros(2 * (problem.route_room + 2), np.int32),
        candidates=np.zeros(slots + 1, np.int32),
        stamps=np.zeros(slots + 1, np.int64),
        exact_bounds=bounds_are_costs(problem),
        bounds=np.zeros(problem.route_room + PADDING),
        lengths=np.zeros((2, problem.route_room + PADDING)),
        option_cost=np.zeros(periods),
        option_route=np.zeros(periods, np.int32),
        option_place=np.zeros(periods, np.int32),
        depot_distance=depot_distances(problem),
        near_cost=rate * distances_to(problem, np.arange(places, dtype=np.int32), farthest),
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


def _fleet_floor(problem: Problem, required: np.ndarray) -> int:
    most = float((problem.fleet.capacity * problem.fleet.max_trips).max()) * problem.periods
    return max(1, math.ceil(problem.demand[required].sum() / most - 1e-9)) if most else 1


def construct(search: Search, first: bool) -> None:
    """Insert all clients: within the limits where that can be, and then the rest at a penalty.

    The `first` plan of a search sets the scale of its penalties.
    """
    weights, load, time = search.weights, search.weights.load, search.weights.time
    search.wide, weights.load, weights.time = search.problem.places < 1000, HARD, HARD
    record_if_best(search)
    place(search, np.flatnonzero(search.absent))
    if first:
        _scale_penalties(search)
        load, time = search.base_load, search.base_time
    weights.load, weights.time = 10 * search.base_load, 10 * search.base_time
    place(search, np.flatnonzero(search.absent))
    weights.load, weights.time = load, time


def place(search: Search, clients: np.ndarray) -> None:
    """Give these clients the visits that they lack, whatever that costs."""
    _mark_all(search.removed, clients)
    search.allowance = math.inf
    recreate(search)
    record_if_best(search)
    keep(search)


def _mark_all(members: Marked, items: np.ndarray) -> None:
    members.items[: len(items)], members.count = items, len(items)
    members.has[items] = True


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
    problem.late_toll = search.settings.toll * share / search.base_time


@kernel
def start_from(search: Search, flat: Ints, scope: Ints) -> None:
    """Make a packed plan the current one, with no best yet. Clients outside `scope` are left alone."""
    problem, plan, accepted = search.problem, search.plan, search.accepted
    for route in range(max(plan.slots, accepted.slots, search.best.slots)):
        mark(search.touched, route)
    unpack(problem, plan, flat)
    slots = plan.slots
    for route in range(slots):
        mark(search.touched, route)
    keep(search)
    accepted.slots, search.best_rank, search.best_cost = slots, math.inf, math.inf
    search.wide = search.thrifty = search.resizing = False
    search.unserved = search.missing = search.overloaded = search.late = 0
    for route in range(slots):
        search.overloaded += plan.overload[route] > 0
        search.late += plan.late[route] > 0
    for client in range(problem.places):
        search.absent[client] = False
    for client in scope:
        search.absent[client] = is_absent(problem, plan, client)
        search.unserved += search.absent[client]
        search.missing += search.absent[client] and not problem.optional[client]
    take_stock(search)
