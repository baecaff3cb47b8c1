"""The `sisr` solver: its parameters, and how a budget is spent on annealing runs."""

import functools
import math
import sys

import numpy as np

from instances.routing.model import RoutingInstance
from solvers.context import Budget, Context
from solvers.contract import Outcome, Solver
from solvers.parameters import Parameters, tunable
from solvers.routing.core.packing import packed, to_solution
from solvers.routing.core.problem import build_problem
from solvers.routing.core.sample import sample_instance
from solvers.routing.sisr.annealing import anneal
from solvers.routing.sisr.recombination import RoutePool
from solvers.routing.sisr.start import HARD, construct, leg_cost, new_search, restart_from, soften
from solvers.routing.sisr.state import Search, Settings

_SHEDDING_SHARE, _PILOT_SHARE, _RUNS_SHARE, _RECOMBINING_SHARE = 0.5, 0.02, 0.75, 0.1
_HARVEST_INTERVAL = 600
_POOLED_HEAT = 8
"""In last temperatures. Routes of hotter plans are seldom of use."""
_LOADING_SECONDS = 1.0
_LEAST_TO_RECOMBINE = 150_000
"""With fewer iterations in all, loading the integer solver costs more than it brings."""


def _chance(default: float, description: str, span: tuple[float, float], most: float = 1.0) -> float:
    return tunable(default, f"chance that {description}", span, ge=0, le=most)


class SisrParameters(Parameters):
    removed: float = tunable(10.0, "mean number of visits that a ruin removes", (5, 25), ge=1, le=1000)
    max_string: float = tunable(10.0, "longest string removed from one route", (5, 30), ge=1, le=1000)
    split_rate: float = _chance(0.5, "a string keeps a block in its middle", (0, 1))
    blink_rate: float = _chance(0.01, "an insertion overlooks a place", (0, 0.1), most=0.9)
    near_clients: int = tunable(
        10, "insertions first try the routes of so many neighbours", (5, 40), ge=1, le=64
    )
    reach: float = tunable(
        1.0, "a detour of so many times their distance widens the search", (0.2, 4), ge=0, le=1e6
    )
    opening_rate: float = _chance(
        0.03, "an iteration opens a route, and likewise that it opens none", (0, 0.2)
    )
    exchange_rate: float = _chance(
        0.05, "it swaps tails, and likewise vehicles or trips", (0, 0.25), most=0.25
    )
    feasible_share: float = tunable(
        0.4, "share of iterations that should end feasible", (0.1, 0.95), gt=0, le=1
    )
    toll: float = tunable(
        0.1, "share of a visit's time that any lateness counts extra", (0, 0.5), ge=0, le=100
    )
    mending_rate: float = _chance(0.2, "a ruin is aimed at a route that breaks a limit", (0, 0.6))
    hot: float = tunable(0.7, "first temperature, in mean leg costs", (0.1, 5), log=True, gt=0, le=1000)
    cold: float = tunable(
        0.013, "last temperature, in mean leg costs", (0.002, 0.05), log=True, gt=0, le=1000
    )
    run_length: float = tunable(
        3000.0, "iterations a visit in one run; more make restarts", (500, 30_000), log=True, ge=1, le=1e12
    )
    recombine: bool = tunable(True, "put the best plan together from the routes of all runs")


def solve(instance: RoutingInstance, parameters: SisrParameters, context: Context) -> Outcome:
    if not instance.clients:
        return Outcome({"routes": [], "unserved": []}, proven=True)
    spending = _Spending(begin_search(instance, parameters, context.seed), parameters, context)
    search = spending.search
    if search.count_vehicles:
        spending.minimise_fleet()
    affordable = spending.iterations_left()
    runs = int(
        _RUNS_SHARE * affordable / (parameters.run_length * max(instance.size, search.plan.size.sum()))
    )
    if runs >= 1:
        spending.restart(min(runs, 50), recombining=parameters.recombine and affordable > _LEAST_TO_RECOMBINE)
    else:
        spending.cool(spending.hot, spending.rest())
    found = search.improvements > 0
    return Outcome(
        to_solution(instance, search.problem, packed(search.best)) if found else None, spending.iterations
    )


def begin_search(instance: RoutingInstance, parameters: SisrParameters, seed: int) -> Search:
    problem = build_problem(instance, neighbours=200 if instance.size <= 2000 else 64)
    shared = parameters.model_dump(include=set(Settings.__annotations__))
    search = new_search(
        instance, problem, Settings(**shared, blink_spacing=1 / max(parameters.blink_rate, 1e-18)), seed
    )
    construct(search)
    return search


class _Spending:
    def __init__(self, search: Search, parameters: SisrParameters, context: Context) -> None:
        self.search, self.context, self.iterations, self._reported = search, context, 0, 0
        self.unit, problem = leg_cost(search), search.problem
        # Windows and patterns make a rougher landscape, which takes more heat to cross.
        roughness = 4.0 if problem.windows else 2.0 if problem.periods > 1 else 1.0
        self.hot, self.cold = (
            parameters.hot * self.unit * roughness,
            parameters.cold * self.unit * roughness**0.5,
        )

    def rest(self, share: float = 1.0) -> Budget:
        """A share of what is left of the budget."""
        total = self.context.budget.iterations
        if total is None:
            return Budget(seconds=self.context.remaining() * share)
        return Budget(iterations=round((total - self.iterations) * share))

    def iterations_left(self) -> float:
        """Under a time limit, a short run at full heat shows the pace."""
        if (left := self.rest().iterations) is not None:
            return left
        began, before = self.context.elapsed(), self.iterations
        self.cool(self.hot, self.rest(_PILOT_SHARE), self.hot)
        return (
            (self.iterations - before) / max(1e-9, self.context.elapsed() - began) * self.context.remaining()
        )

    def cool(
        self, hot: float, budget: Budget, cold: float | None = None, pool: RoutePool | None = None
    ) -> None:
        search, settings, done = self.search, self.search.settings, 0
        settings.hot, settings.cold = hot, cold or self.cold
        for first, done, origin, step in self.context.slices(budget):
            # The pool is fed at fixed iterations, so that it does not depend on where slices are cut.
            for stop in (
                range(first - first % _HARVEST_INTERVAL + _HARVEST_INTERVAL, done + 1, _HARVEST_INTERVAL)
                if pool
                else ()
            ):
                anneal(search, first, stop, origin, step)
                first = stop
                if pool and hot * (settings.cold / hot) ** (origin + stop * step) < self.cold * _POOLED_HEAT:
                    pool.add(search.accepted)
            anneal(search, first, done, origin, step)
            self._report()
        self.iterations += done

    def _report(self) -> None:
        if (search := self.search).improvements > self._reported:
            self._reported = search.improvements
            self.context.report(
                functools.partial(to_solution, self.context.instance, search.problem, packed(search.best))
            )

    def restart(self, runs: int, recombining: bool) -> None:
        """Anneal several times over, recombine the routes met, and polish the best plan."""
        search, problem = self.search, self.search.problem
        pool = RoutePool(search) if recombining and problem.periods == 1 and not len(problem.stock) else None
        each = self.rest(_RUNS_SHARE / runs)
        for run in range(runs):
            if run and not search.count_vehicles:  # a smallest fleet is too hard won to start afresh
                restart_from(search, np.zeros(0, np.int32))
                construct(search)
            self.cool(self.hot, each, pool=pool)
        if search.improvements:
            seconds = (self.context.budget.seconds or math.inf) * _RECOMBINING_SHARE
            loading = 0.0 if "scipy.optimize" in sys.modules else _LOADING_SECONDS
            better = (
                pool.recombine(seconds) if pool and self.context.remaining() >= seconds + loading else None
            )
            restart_from(search, packed(search.best) if better is None else better)
            self._report()
        self.cool(self.cold**0.65 * self.hot**0.35 if search.improvements else self.hot, self.rest())

    def minimise_fleet(self) -> None:
        """Shed vehicles under hard limits, leaving clients out meanwhile; then return to the smallest fleet."""
        search = self.search
        search.shedding, search.weights.load, search.weights.time = True, HARD, HARD
        self.cool(self.hot, self.rest(_SHEDDING_SHARE))
        search.shedding = False
        soften(search)
        if search.improvements:
            restart_from(search, packed(search.best))
            search.fleet_limit = int(search.best_rank)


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
