"""Setting up a search: its workspace, its first plan, and the scales of temperature and penalties."""

import math
from typing import Any

import numpy as np

from routerace.instances.routing.model import RoutingInstance
from routerace.solvers.jit import kernel
from routerace.solvers.routing.core.activities import NONE
from routerace.solvers.routing.core.packing import unpack
from routerace.solvers.routing.core.plan import empty_plan, is_absent
from routerace.solvers.routing.core.pricing import DISTANCE, LOAD, RULES, TIME, VIOLATIONS, new_weights
from routerace.solvers.routing.core.problem import Problem
from routerace.solvers.routing.core.rows import PADDING
from routerace.solvers.routing.core.scales import dearest_client, depot_distances, distances_to, length_costs
from routerace.solvers.routing.sisr.annealing import anneal
from routerace.solvers.routing.sisr.bounds import LOOKUPS, bounds_are_costs
from routerace.solvers.routing.sisr.ledger import count_absence, keep, record_if_best, take_stock
from routerace.solvers.routing.sisr.ruin import evict
from routerace.solvers.routing.sisr.state import (
    HARD,
    OPERATORS,
    Absences,
    Goal,
    Ledger,
    Levels,
    Mate,
    Options,
    Penalties,
    Placing,
    Record,
    Search,
    Settings,
    Tactics,
)
from routerace.solvers.search.marks import Marked, clear, mark, marked
from routerace.solvers.search.random import seeded
from routerace.solvers.search.tally import new_tally
from routerace.solvers.structs import Ints


def new_search(instance: RoutingInstance, problem: Problem, settings: Settings, seed: int) -> Search:
    """A search that has yet to `start_from` a plan."""
    places, slots, requests = problem.places, problem.route_slots, problem.requests
    dearest, counted = dearest_client(problem), instance.objective == "served"
    weightiest = float(requests.weight.max()) if counted else 1.0
    required = np.zeros(places, bool)
    required[problem.depots :] = problem.patterns[problem.first_pattern[problem.depots : -1]] != 0
    required &= ~requests.optional & (requests.lead == np.arange(places)) & (requests.rival == NONE)
    absence_costs = requests.prize + 2 * dearest * counted * requests.weight
    prices = problem.balances.cost
    return Search(
        has=problem.has,
        problem=problem,
        settings=settings,
        random=seeded(seed),
        weights=new_weights(HARD),
        tally=new_tally(len(OPERATORS)),
        plan=empty_plan(problem),
        accepted=empty_plan(problem),
        touched=marked(slots),
        seen=marked(slots),
        removed=marked(places),
        focus=np.arange(problem.depots, places, dtype=np.int32),
        keys=np.zeros(places),
        row=np.zeros(2 * (problem.route_room + 4), np.int32),
        goal=Goal(
            count_unserved=counted,
            count_vehicles=instance.objective == "vehicles",
            fleet_limit=slots,
            fleet_floor=slots if instance.use_all_vehicles else _fleet_floor(problem, required),
        ),
        ledger=Ledger(cost=0.0, unserved=0, missing=0, lost=0.0, violating=np.zeros(VIOLATIONS, np.int32)),
        absences=Absences(
            absent=np.zeros(places, bool),
            cost=np.where(requests.optional, absence_costs, 100 * dearest * weightiest),
            step=10 * dearest * weightiest,
            waiting=marked(places),
        ),
        best=Record(plan=empty_plan(problem), stale=marked(slots)),
        # A priority outweighs any penalty that could be steered.
        penalties=Penalties(
            base=new_weights(1.0), within=np.zeros(VIOLATIONS, np.int64), hard=weightiest > 2
        ),
        tactics=Tactics(),
        options=Options(
            cost=np.zeros(problem.periods),
            **{name: np.zeros(problem.periods, np.int32) for name in ("client", "route", "place", "later")},
        ),
        placing=_new_placing(problem, settings),
        mate=_new_mate(problem),
        levels=Levels(
            upper=prices.copy(),
            lower=prices.copy(),
            top=np.zeros_like(prices),
            bottom=np.zeros_like(prices),
            idle_cost=10 * dearest * weightiest * instance.use_all_vehicles,
        ),
    )


def _new_placing(problem: Problem, settings: Settings) -> Placing:
    farthest = problem.neighbours[:, : settings.near_clients][:, -1].copy()
    near = distances_to(problem, np.arange(problem.places, dtype=np.int32), farthest)
    near += np.where(problem.requests.partner == NONE, 0.0, near[problem.requests.partner])
    return Placing(
        candidates=np.zeros(problem.route_slots + 1, np.int32),
        stamps=np.zeros(problem.route_slots + 1, np.int64),
        bounds=np.zeros((3, problem.route_room + PADDING)),
        exact_bounds=bounds_are_costs(problem),
        lookups=np.zeros((LOOKUPS, problem.route_room + PADDING)),
        depot_distance=depot_distances(problem),
        near_cost=length_costs(problem).mean() * near,
    )


def _new_mate(problem: Problem) -> Mate:
    by_route: dict[str, Any] = {
        name: marked(problem.route_slots) for name in ("unlike", "given", "met", "crossed")
    }
    for name in ("first", "end", "period", "vehicle", "new_legs", "covered", "shared"):
        by_route[name] = np.zeros(problem.route_slots, np.int32)
    return Mate(
        plan=np.zeros(0, np.int32),
        route_of=np.zeros((problem.places, problem.periods), np.int32),
        our_period=np.zeros((problem.places, problem.periods), np.int32),
        its_period=np.zeros((problem.places, problem.periods), np.int32),
        changed=marked(problem.places),
        **by_route,
    )


def _fleet_floor(problem: Problem, required: np.ndarray) -> int:
    most = float((problem.fleet.capacity * problem.fleet.max_trips).max()) * problem.periods
    return max(1, math.ceil(problem.demand[required].sum() / most - 1e-9)) if most else 1


def construct(search: Search, first: bool) -> None:
    """Insert all requests: within the limits where that can be, and then the rest at a penalty.

    The `first` plan of a search sets the scale of its penalties.
    """
    weights, penalties = search.weights.copy(), search.penalties
    search.tactics.thorough, search.weights[:] = search.problem.places < 1000, HARD
    record_if_best(search)
    place(search, np.flatnonzero(search.absences.absent))
    if first:
        _scale_penalties(search)
        weights = weights if penalties.hard else penalties.base
    search.weights[:] = HARD if penalties.hard else 10 * penalties.base
    place(search, np.flatnonzero(search.absences.absent))
    search.weights[:] = weights


def place(search: Search, requests: np.ndarray) -> None:
    """Give these requests, and any that are out already, the visits that they lack, whatever that costs."""
    _mark_all(search.removed, requests[~search.removed.has[requests]])
    anneal(search, 0, 0, 0.0, 0.0)


def cross_with(search: Search, mate: Ints, exchanges: int) -> Ints:
    """Make the plan a child of itself and a packed one. Returns the requests in the routes that changed."""
    search.mate.plan, search.mate.exchanges = mate, exchanges
    anneal(search, 0, 0, 0.0, 0.0)
    search.mate.exchanges = 0
    return np.sort(search.mate.changed.items[: search.mate.changed.count])


def _mark_all(members: Marked, items: np.ndarray) -> None:
    members.items[members.count : members.count + len(items)] = items
    members.count += len(items)
    members.has[items] = True


def leg_cost(search: Search) -> float:
    """What the plan pays for travel on an average leg: the unit of temperatures and penalties."""
    plan, problem = search.accepted, search.problem
    fleet, driven = problem.fleet, plan.size > 0
    if not driven.any():
        return float(search.placing.depot_distance.mean() * length_costs(problem).mean()) or 1.0
    vehicles = plan.vehicle[driven]
    travel = (plan.cost[driven] - fleet.fixed_cost[vehicles]).sum()
    if problem.has.wide:  # a first plan's other costs say little about those of a good one
        travel = (length_costs(problem)[vehicles] * plan.length[driven]).sum() or travel
    return float((travel or plan.cost.sum()) / (plan.size[driven] + 1).sum()) or 1.0


def _scale_penalties(search: Search) -> None:
    """At first, a client's worth of any violation costs a few clients' share of the plan."""
    problem, plan, base = search.problem, search.accepted, search.penalties.base
    visits = max(1, int(plan.size.sum()))
    share = 3 * (plan.cost.sum() / visits or leg_cost(search))
    base[LOAD] = share / (problem.cargo.bulk[problem.depots :].mean() or 1.0)
    base[TIME] = share / (plan.duration.sum() / visits or 1.0)
    base[DISTANCE], base[RULES] = share / (plan.length.sum() / visits or 1.0), share
    search.problem = problem.replace(late_toll=search.settings.toll * share / base[TIME])
    search.levels.leg_cost = leg_cost(search)
    for each in (search.plan, search.accepted):
        each.draft.timetable.walk.problem = search.problem


@kernel
def start_from(search: Search, flat: Ints, scope: Ints) -> None:
    """Make a packed plan the current one, with no best yet. Clients outside `scope` are left alone.

    What breaks a tie or a request is then taken out, for `place` to put back.
    """
    problem, plan, accepted, ledger = search.problem, search.plan, search.accepted, search.ledger
    clear(search.removed)
    for route in range(max(plan.slots, accepted.slots, search.best.plan.slots)):
        mark(search.touched, route)
    unpack(problem, plan, flat)
    slots = plan.slots
    for route in range(slots):
        mark(search.touched, route)
    keep(search)
    accepted.slots, search.best.rank, search.best.cost = slots, math.inf, math.inf
    search.tactics.thorough = search.tactics.thrifty = search.tactics.resizing = False
    ledger.unserved, ledger.missing, ledger.lost = 0, 0, 0.0
    for violation in range(VIOLATIONS):
        ledger.violating[violation] = 0
        for route in range(slots):
            ledger.violating[violation] += plan.violations[violation, route] > 0
    for client in range(problem.places):
        search.absences.absent[client] = False
    for client in scope:
        search.absences.absent[client] = is_absent(problem, plan, client)
        count_absence(search, client, search.absences.absent[client])
    take_stock(search)
    if problem.has.requests or problem.has.ties:
        for route in range(slots):
            evict(search, route)
