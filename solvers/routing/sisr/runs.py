"""One annealing run, as a task whose result depends on nothing but its order."""

import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from routerace.instances.model import Solution
from routerace.instances.routing.model import RoutingInstance
from routerace.solvers.context import Budget, Context
from routerace.solvers.routing.core import savings
from routerace.solvers.routing.core.packing import packed
from routerace.solvers.routing.core.problem import build_problem
from routerace.solvers.routing.core.solutions import to_solution
from routerace.solvers.routing.core.starts import fixed_beginnings
from routerace.solvers.routing.familiar import on_familiar_vehicles
from routerace.solvers.routing.sisr.annealing import anneal
from routerace.solvers.routing.sisr.calibration import calibrate
from routerace.solvers.routing.sisr.patches.start import new_patch, patch_scales
from routerace.solvers.routing.sisr.patches.turns import Turns
from routerace.solvers.routing.sisr.start import (
    construct,
    cross_with,
    leg_cost,
    new_search,
    place,
    start_from,
)
from routerace.solvers.routing.sisr.state import OPERATORS, Settings
from routerace.solvers.search.multistart import report_best
from routerace.solvers.search.tally import hand_in
from routerace.solvers.structs import Ints

NOBODY = np.zeros(0, np.int32)
_CLIENTS_OF_A_COPY = 30
"""A child that can take nothing from its mate is annealed as long as if so many clients had changed."""
_SAVINGS_RATE = 0.6
"""Of new plans. Savings and insertion share out the vehicles between clusters differently, which annealing seldom changes."""


@dataclass(frozen=True)
class Order:
    parameters: Any
    seed: int
    budget: Budget
    """With a `mate`, the iterations are those for each visit in the routes that crossing changes."""
    heat: tuple[float, float]
    weights: tuple[float, ...]
    fleet_limit: int
    patch_level: float
    """See `Patch.level`."""
    plan: Ints | None = None
    """None to build a new one."""
    mate: Ints | None = None
    exchanges: int = 1
    """Of routes with the `mate`, of which the best is made."""
    loose: Ints | None = None
    """Requests that `plan` may lack, and that are put in first."""
    region: Ints | None = None
    """The clients that `plan` is responsible for, if not all; `counts` are then the vehicles it may use."""
    counts: Ints | None = None
    regions: int = 1
    """Into how many the whole plan is cut. It is feasible only while all of them are."""
    shedding: bool = False
    fleet_floor: int = 0
    """Shedding ends once a plan has so few vehicles."""
    most_iterations: float = math.inf


@dataclass(frozen=True)
class Found:
    plan: Ints
    rank: tuple[float, float]
    """What ranks ahead of the cost, and the cost. The first is infinite if the plan is infeasible."""

    @property
    def feasible(self) -> bool:
        return self.rank[0] < math.inf


@dataclass(frozen=True)
class Result:
    best: Found
    """The last plan, if none was feasible."""
    last: Ints
    last_cost: float
    """Without penalties."""
    weights: tuple[float, ...]
    patch_level: float
    iterations: int


class Bench:
    """What a process sets up once for all of its runs. It comes out the same in every process."""

    def __init__(self, instance: RoutingInstance, parameters: Any, seed: int) -> None:
        problem = build_problem(instance, neighbours=200 if instance.size <= 2000 else 80)
        shared = parameters.model_dump(include=set(Settings.__annotations__))
        settings = Settings(**shared, blink_spacing=1 / max(parameters.blink_rate, 1e-18))
        self.search = search = new_search(instance, problem, settings, seed)
        self.beginnings = fixed_beginnings(instance, problem)
        """The plan from which all others are built."""
        start_from(
            search, savings.savings_plan(problem) if savings.suits(problem) else self.beginnings, search.focus
        )
        construct(search, first=True)
        self.problem = search.problem
        scales = patch_scales(search) if parameters.patch_iterations else None
        self.calibration = calibrate(problem, search.plan, scales is not None)
        policy = self.calibration.policy
        self.patch = new_patch(search, scales, policy) if scales and policy else None
        if self.patch:  # iterations on the whole plan are then few, and are there to reshape it
            settings.exchange_rate = min(0.25, 4 * settings.exchange_rate)
        settings.max_string *= self.calibration.longer
        self.first: Result = _result(self, 0)
        self.unit = leg_cost(search)
        self.clients, self.visits = search.focus, max(instance.size, int(search.plan.size.sum()))
        self.absence_cost, self.fleet_floor = search.absences.cost.copy(), search.goal.fleet_floor


def run(context: Context, order: Order) -> Result:
    bench = context.cached(Bench, order.parameters, context.seed)
    search, budget, done = bench.search, _set_up(bench, order), 0
    whole, reported = order.region is None, -1
    turns = (
        Turns(search, bench.patch, order.parameters, budget) if bench.patch and not order.shedding else None
    )
    for piece in context.slices(budget, turns.length if turns else 1):
        done = turns.take(piece) if turns else anneal(search, *piece)
        if whole and search.best.improvements > reported and search.best.cost < math.inf:
            reported = search.best.improvements
            report(context, bench, (search.best.rank, search.best.cost), packed(search.best.plan))
        if done < piece.stop:
            break
    hand_in(search.tally, OPERATORS, context.counts)
    context.counts["annealing_runs"] += 1
    return _result(bench, done)


def report(context: Context, bench: Bench, rank: tuple[float, float], plan: Ints) -> None:
    report_best(context, rank, functools.partial(as_solution, context, bench, plan))


def as_solution(context: Context, bench: Bench, plan: Ints) -> Solution:
    solution = to_solution(context.instance, bench.problem, plan)
    return on_familiar_vehicles(context.instance, solution, context.start) if context.start else solution


def _set_up(bench: Bench, order: Order) -> Budget:
    search, budget = bench.search, order.budget
    search.random.state, search.goal.fleet_limit, search.goal.shedding = (
        order.seed,
        order.fleet_limit,
        order.shedding,
    )
    search.goal.fleet_floor = max(bench.fleet_floor, order.fleet_floor)
    search.goal.least_missing, search.goal.astray = bench.problem.places, 0
    search.settings.hot, search.settings.cold = order.heat
    search.settings.feasible_share = order.parameters.feasible_share ** (1 / order.regions)
    search.weights[:] = order.weights
    if bench.patch:
        bench.patch.level = order.patch_level
    search.absences.cost[:] = bench.absence_cost
    search.levels.upper[:], search.levels.bottom[:] = bench.problem.balances.cost, 0.0
    search.problem = problem = bench.problem
    if order.counts is not None:
        search.problem = problem.replace(fleet=problem.fleet.replace(count=order.counts))
    search.focus = scope = bench.clients if order.region is None else order.region
    if order.plan is None:
        random = np.random.default_rng(order.seed)
        by_savings = savings.suits(problem) and random.random() < _SAVINGS_RATE
        start_from(search, savings.savings_plan(problem, random) if by_savings else bench.beginnings, scope)
        construct(search, first=False)
        return budget
    start_from(search, order.plan, scope)
    if order.mate is None:
        place(search, NOBODY if order.loose is None else order.loose)
        return budget
    changed = cross_with(search, order.mate, order.exchanges)
    if len(changed):
        search.focus = changed
    visits = (len(changed) or min(len(scope), _CLIENTS_OF_A_COPY)) * bench.visits / len(bench.clients)
    return Budget(iterations=int(min(order.most_iterations, (budget.iterations or 0) * visits)))


def _result(bench: Bench, iterations: int) -> Result:
    search = bench.search
    last, weights = packed(search.accepted), tuple(search.weights.tolist())
    if search.best.cost < math.inf:
        best = Found(packed(search.best.plan), (search.best.rank, search.best.cost))
    else:
        plan = search.accepted
        faults = float((plan.violations.sum(axis=1) * search.penalties.base).sum())
        best = Found(last, (math.inf, faults + search.ledger.missing * search.absences.step))
    return Result(
        best, last, search.ledger.cost, weights, bench.patch.level if bench.patch else 1.0, iterations
    )
