"""The `sisr` solver: parameters, phases and reporting."""

import functools

from instances.routing.model import RoutingInstance
from solvers.context import Budget, Context
from solvers.contract import Outcome, Solver
from solvers.parameters import Parameters, tunable
from solvers.routing.core.packing import packed, to_solution
from solvers.routing.core.problem import build_problem
from solvers.routing.core.sample import sample_instance
from solvers.routing.sisr.annealing import anneal
from solvers.routing.sisr.start import HARD, construct, leg_cost, new_search, restart_from, soften
from solvers.routing.sisr.state import Search, Settings

_SHEDDING_SHARE = 0.5


class SisrParameters(Parameters):
    removed: float = tunable(10.0, "mean number of visits that a ruin removes", (5, 25), ge=1, le=1000)
    max_string: float = tunable(10.0, "longest string removed from one route", (5, 30), ge=1, le=1000)
    split_rate: float = tunable(0.5, "chance that a string keeps a block in its middle", (0, 1), ge=0, le=1)
    blink_rate: float = tunable(0.01, "chance that an insertion overlooks a place", (0, 0.1), ge=0, le=0.9)
    near_clients: int = tunable(
        20, "insertions try the routes of this many neighbours", (5, 60), ge=1, le=1000
    )
    wide_rate: float = tunable(0.1, "chance that an iteration tries every route", (0, 1), ge=0, le=1)
    opening_rate: float = tunable(
        0.03, "chance that an iteration opens a route or trip", (0, 0.2), ge=0, le=1
    )
    exchange_rate: float = tunable(
        0.05, "chance of a swap of tails, vehicles or trips", (0, 0.25), ge=0, le=0.25
    )
    feasible_share: float = tunable(
        0.3, "share of iterations that should end feasible", (0.05, 0.95), gt=0, le=1
    )
    steering: float = 0.05
    hot: float = tunable(0.5, "first temperature, in mean leg costs", (0.05, 3), log=True, gt=0, le=1000)
    cold: float = tunable(0.01, "last temperature, in mean leg costs", (0.001, 0.05), log=True, gt=0, le=1000)
    x1: float = 0.5
    x2: float = 0.01
    x3: float = 0.5


def solve(instance: RoutingInstance, parameters: SisrParameters, context: Context) -> Outcome:
    if not instance.clients:
        return Outcome({"routes": [], "unserved": []}, proven=True)
    problem = build_problem(instance, neighbours=200 if instance.size <= 2000 else 64)
    search = new_search(
        instance,
        problem,
        Settings(
            **parameters.model_dump(exclude={"blink_rate"}),
            blink_spacing=1 / max(parameters.blink_rate, 1e-18),
        ),
        context.seed,
    )
    construct(search)
    unit = leg_cost(search)
    search.settings.hot, search.settings.cold = parameters.hot * unit, parameters.cold * unit
    iterations = _minimise_fleet(search, context) if search.count_vehicles else 0
    left = None if context.budget.iterations is None else context.budget.iterations - iterations
    iterations += _run(search, context, Budget(iterations=left))
    found = search.improvements > 0
    return Outcome(to_solution(instance, problem, packed(search.best)) if found else None, iterations)


def _run(search: Search, context: Context, budget: Budget) -> int:
    iterations, reported = 0, 0
    for piece in context.slices(budget):
        anneal(search, *piece)
        iterations = piece.stop
        if search.improvements > reported:
            reported = search.improvements
            context.report(
                functools.partial(to_solution, context.instance, search.problem, packed(search.best))
            )
    return iterations


def _minimise_fleet(search: Search, context: Context) -> int:
    """Shed vehicles under hard limits, leaving clients out meanwhile; then return to the smallest fleet."""
    search.shedding, search.weights.load, search.weights.time = True, HARD, HARD
    iterations = _run(search, context, context.portion(_SHEDDING_SHARE))
    search.shedding = False
    soften(search)
    if search.improvements:
        restart_from(search, packed(search.best))
        search.fleet_limit = int(search.best_rank)
    return iterations


def warm_up() -> None:
    instance = sample_instance().replace(objective="vehicles")
    solve(instance, SisrParameters(), Context(instance, Budget(iterations=4)))


SOLVER = Solver(
    name="sisr",
    summary="Ruin and recreate by string removals, with annealing; takes every attribute",
    parameters=SisrParameters,
    solve=solve,
    warm_up=warm_up,
    compiles=True,
)
