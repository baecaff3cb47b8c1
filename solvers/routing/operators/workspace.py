"""The plan being changed and all that the shared mechanisms need around it."""

import math
from dataclasses import dataclass

import numpy as np

from routerace.instances.routing import features
from routerace.instances.routing.model import RoutingInstance
from routerace.solvers.context import Context
from routerace.solvers.jit import kernel
from routerace.solvers.routing.core.packing import pack, unpack
from routerace.solvers.routing.core.plan import Plan, copy_route, empty_plan, is_absent, roll_back
from routerace.solvers.routing.core.pricing import LOAD, TIME, new_weights
from routerace.solvers.routing.core.problem import Problem, build_problem
from routerace.solvers.routing.core.scales import dearest_client
from routerace.solvers.search.deadline import Deadline, set_deadline
from routerace.solvers.search.marks import Marked, clear, mark, marked
from routerace.solvers.search.random import Random, seeded
from routerace.solvers.structs import Flags2, Floats, Floats2, Ints, Ints2, Ints3, Longs, Longs2, Struct

SUPPORTS = features.CLASSIC - features.named("resources")
_MOST_CLIENTS, _MOST_DEPOTS = 5000, 500
"""The traits of a plan have 25 bits for an edge."""
_LISTED_NEIGHBOURS = 400
_MOST_REGRET = 10
_WEIGHT_RANGE = 1e6


class Saved(Struct):
    """A packed plan with the parts of its penalised cost. An infinite cost stands for none yet."""

    flat: Ints
    size: int = 0
    cost: float = math.inf
    overload: float = 0.0
    late: float = 0.0
    missing: int = 0
    """Required clients for whom no place was left."""
    load_level: float = 0.0
    """The violation levels (4.5) and (4.6)."""
    time_level: float = 0.0


@dataclass(frozen=True)
class Individual:
    """A `Saved` that is done with changing, to keep in a population or send to a worker."""

    flat: Ints
    cost: float
    overload: float
    late: float
    feasible: bool

    @classmethod
    def of(cls, saved: Saved) -> "Individual":
        feasible = saved.overload + saved.late + saved.missing == 0
        return cls(saved.flat[: saved.size].copy(), saved.cost, saved.overload, saved.late, feasible)

    def penalised(self, weights: tuple[float, float]) -> float:
        return self.cost + weights[0] * self.overload + weights[1] * self.late

    def beats(self, other: "Individual | None", weights: tuple[float, float]) -> bool:
        """The condition (4.15)."""
        if other is None or self.feasible != other.feasible:
            return other is None or self.feasible
        return self.penalised(weights) < other.penalised(weights) * (1 - 1e-12)


class Removal(Struct):
    """What the removal operators need."""

    least_removed: float = 0.1
    most_removed: float = 0.25
    determinism: float = 4.0
    frequency: Floats
    longest: float
    """The longest distance between two clients."""
    demand_range: float
    ranking: Ints
    drawn: Ints
    """The positions in the ranking that a removal has taken, in rising order."""
    shaw_order: Ints3
    """The clients by likeness to each client, for each Shaw operator; filled in as needed."""
    shaw_known: Flags2


class Insertion(Struct):
    """What the insertion operators need."""

    greed: int = 1
    regret: int = 3
    sorting: float = 0.0
    """The chance that random greedy insertion takes the largest or the farthest clients first."""
    whole_routes: bool = False
    """Whether the options are the best places of near routes, rather than the places after near clients."""
    searches: int = 0
    """How many neighbourhoods have been searched."""
    near_routes: Ints
    listed: Longs
    """The search that last had each route among its `near_routes`. It is shifted by one, to hold NONE too."""
    option_costs: Floats2
    """The cheapest ways to visit the client at hand in each period; the next two say where the best is."""
    option_route: Ints
    option_place: Ints
    pattern: int = 0


class Moves(Struct):
    """What the local search needs."""

    rows: Ints2
    sums: Floats2
    """Running sums along each route; see `moves`."""
    trip_ends: Ints2
    clock: int = 0
    changed: Longs
    """When each route last changed, and when each visit's moves were last tried, by `clock`."""
    tried: Longs2
    improvements: int = 0
    """How many more the local search may make."""
    gain: float = 0.0
    """What the last move was priced to save."""


class Workspace(Struct):
    problem: Problem
    random: Random
    deadline: Deadline
    """The end of the run, after which every operator takes the quickest way to a whole plan."""
    weights: Floats
    first_weights: Floats
    plan: Plan
    kept: Plan
    """What `plan` was at the last `commit`."""
    touched: Marked
    place: Ints2
    """The position of each client in its route, by period."""
    absence_cost: Floats
    reach: float
    """Places within this distance are neighbours."""
    neighbourhood: Ints
    """How many neighbours each client has."""
    removed: Ints
    removed_count: int = 0
    order: Ints
    keys: Floats
    removal: Removal
    insertion: Insertion
    moves: Moves


def refuses(instance: RoutingInstance) -> str | None:
    if reason := features.unsupported(instance, SUPPORTS):
        return f"{reason}; sisr has"
    if instance.size > _MOST_CLIENTS or len(instance.depots) > _MOST_DEPOTS:
        return f"it takes at most {_MOST_CLIENTS} clients and {_MOST_DEPOTS} depots; sisr takes more"
    return None


def build_workspace(instance: RoutingInstance, least_neighbours: int, reach_share: float) -> Workspace:
    problem = build_problem(instance, _LISTED_NEIGHBOURS, always_table=True)
    places, depots, periods, slots = problem.places, problem.depots, problem.periods, problem.route_slots
    between, demands = problem.network.table[depots:, depots:], problem.demand[depots:]
    longest = float(between.max()) or float(problem.network.table.max()) or 1.0
    demand_range = float(np.ptp(demands)) or float(demands.max()) or 1.0
    dearest, width = dearest_client(problem), problem.route_room + 4
    if instance.objective == "vehicles":
        problem = problem.replace(
            fleet=problem.fleet.replace(fixed_cost=problem.fleet.fixed_cost + 4 * dearest)
        )
    near = (problem.network.table[:, depots:] < reach_share * longest).sum(axis=1) - 1
    weights = _first_weights(problem, longest, demand_range)
    return Workspace(
        problem=problem,
        random=seeded(0),
        deadline=Deadline(),
        weights=weights.copy(),
        first_weights=weights,
        plan=empty_plan(problem),
        kept=empty_plan(problem),
        touched=marked(slots),
        place=np.zeros((places, periods), np.int32),
        absence_cost=np.where(
            problem.requests.optional,
            problem.requests.prize + 2 * dearest * (instance.objective == "served"),
            1e4 * dearest,
        ),
        reach=reach_share * longest,
        neighbourhood=np.maximum(near, least_neighbours),
        removed=np.zeros(places, np.int32),
        order=np.zeros(max(places * periods, slots), np.int32),
        keys=np.zeros(max(places, slots)),
        removal=Removal(
            frequency=np.array([0] * depots + [len(instance.patterns_of(c)[0]) for c in instance.clients]),
            longest=longest,
            demand_range=demand_range,
            ranking=np.zeros(places, np.int32),
            drawn=np.zeros(places, np.int32),
            shaw_order=np.zeros((3, places, instance.size), np.int32),
            shaw_known=np.zeros((3, places), bool),
        ),
        insertion=Insertion(
            greed=max(1, instance.size // 100),
            near_routes=np.zeros(slots + 1, np.int32),
            listed=np.zeros(slots + 1, np.int64),
            option_costs=np.zeros((periods, _MOST_REGRET)),
            option_route=np.zeros(periods, np.int32),
            option_place=np.zeros(periods, np.int32),
        ),
        moves=Moves(
            rows=np.zeros((2, 2 * width), np.int32),
            sums=np.zeros((slots, 4 * width)),
            trip_ends=np.zeros((slots, 2 * width), np.int32),
            changed=np.zeros(slots, np.int64),
            tried=np.zeros((places, periods), np.int64),
        ),
    )


def _first_weights(problem: Problem, longest: float, demand_range: float) -> Floats:
    fleet = problem.fleet
    largest = int(np.argmax(fleet.capacity))
    rate = fleet.distance_cost[largest] + fleet.time_cost[largest] * fleet.pace[largest]
    cost = float(fleet.fixed_cost[largest] + rate * longest) or 1.0
    times = problem.network.times
    span = float(fleet.pace[largest] * (times.max() if len(times) else longest)) or 1.0
    return new_weights(cost / demand_range, cost / span)


def new_saved(work: Workspace) -> Saved:
    problem = work.problem
    return Saved(flat=np.zeros(2 * problem.places * problem.periods + 3 * problem.route_slots, np.int32))


def begin(work: Workspace, context: Context, seed: int, weights: tuple[float, float] | None = None) -> None:
    """Make what follows depend on nothing that this workspace was used for before."""
    work.random.state = seed
    set_deadline(work.deadline, context.remaining())
    work.weights[LOAD], work.weights[TIME] = weights or (work.first_weights[LOAD], work.first_weights[TIME])


def weights_of(work: Workspace) -> tuple[float, float]:
    return float(work.weights[LOAD]), float(work.weights[TIME])


@kernel
def scale_weights(work: Workspace, load: float, time: float) -> None:
    weights, first = work.weights, work.first_weights
    weights[LOAD] = min(max(weights[LOAD] * load, first[LOAD] / _WEIGHT_RANGE), first[LOAD] * _WEIGHT_RANGE)
    weights[TIME] = min(max(weights[TIME] * time, first[TIME] / _WEIGHT_RANGE), first[TIME] * _WEIGHT_RANGE)


@kernel(inline=True)
def locate(work: Workspace, route: int, first: int) -> None:
    """Note that a route has changed from position `first` on."""
    plan = work.plan
    mark(work.touched, route)
    for place in range(first, plan.size[route] + 1):
        work.place[plan.stops[route, place], plan.period[route]] = place


@kernel
def commit(work: Workspace) -> None:
    for route in work.touched.items[: work.touched.count]:
        copy_route(work.problem, work.plan, work.kept, route)
    clear(work.touched)


@kernel
def revert(work: Workspace) -> None:
    count = work.touched.count
    roll_back(work.problem, work.plan, work.kept, work.touched)
    for route in work.touched.items[:count]:
        for place in range(1, work.plan.size[route] + 1):
            work.place[work.plan.stops[route, place], work.plan.period[route]] = place


@kernel
def load(work: Workspace, flat: Ints) -> None:
    for route in range(max(work.plan.slots, work.kept.slots)):
        mark(work.touched, route)
    unpack(work.problem, work.plan, flat)
    slots = work.plan.slots
    for route in range(slots):
        locate(work, route, 1)
    commit(work)
    work.kept.slots = slots


@kernel
def total(work: Workspace, into: Saved) -> None:
    """Fill in the figures of the plan, but not its routes."""
    problem, plan = work.problem, work.plan
    into.cost = into.overload = into.late = 0.0
    into.missing = visits = 0
    for route in range(plan.slots):
        visits += plan.size[route] - max(0, plan.trips[route] - 1)
        into.cost += plan.cost[route]
        into.overload += plan.violations[LOAD, route]
        into.late += plan.violations[TIME, route]
    all_served = problem.periods == 1 and visits == problem.places - problem.depots
    for client in range(problem.depots, 0 if all_served else problem.places):
        if is_absent(problem, plan, client):
            into.cost += work.absence_cost[client]
            into.missing += not problem.requests.optional[client]


@kernel
def save(work: Workspace, into: Saved) -> None:
    problem, plan = work.problem, work.plan
    total(work, into)
    into.size = pack(plan, into.flat)
    into.load_level = into.time_level = 0.0
    for route in range(plan.slots):
        if plan.violations[LOAD, route] > 0:
            capacity, load = problem.fleet.capacity[plan.vehicle[route]], plan.load[route]
            if problem.trips:
                load = 0.0
                for place in range(plan.size[route] + 1):
                    load = max(load, plan.trip_load[route, place])
            into.load_level = max(into.load_level, (load - capacity) / capacity)
        if (
            plan.violations[TIME, route] > 0
        ):  # time warp is measured against one stop's share of the route's time
            allowed = (
                plan.duration[route] / (plan.size[route] + 1)
                if problem.windows
                else plan.duration[route] - plan.violations[TIME, route]
            )
            into.time_level = max(into.time_level, plan.violations[TIME, route] / allowed)


@kernel(inline=True)
def worth(work: Workspace, saved: Saved) -> float:
    """The penalised cost (4.4) under the present weights."""
    return saved.cost + work.weights[LOAD] * saved.overload + work.weights[TIME] * saved.late


@kernel(inline=True)
def is_feasible(saved: Saved) -> bool:
    return saved.overload + saved.late + saved.missing == 0
