"""What all phases of a solve share: the budget, the best plan, and the penalty weights."""

import math
from collections.abc import Sequence
from dataclasses import replace
from statistics import geometric_mean
from typing import Any

import numpy as np

from routerace.solvers.context import Budget, Context
from routerace.solvers.routing.core.pricing import VIOLATIONS
from routerace.solvers.routing.sisr.runs import Bench, Found, Order, Result, report, run
from routerace.solvers.routing.sisr.state import HARD

_WARM_HEAT, _EFFORT_OF_A_WARM_RUN = 5.0, 500
"""A search from a good plan starts at so many times the last temperature, and hotter given more effort."""


class Campaign:
    def __init__(self, context: Context, parameters: Any) -> None:
        self.context, self.parameters, self.iterations = context, parameters, 0
        self.bench = bench = context.cached(Bench, parameters, context.seed)
        self.best, self.weights, self.patch_level = bench.first.best, bench.first.weights, 1.0
        self.fleet_limit = bench.problem.route_slots
        self.random = np.random.default_rng(context.derive_seed(0))
        self.hot = parameters.hot * bench.unit * bench.calibration.hotter
        self.cold = parameters.cold * bench.unit * bench.calibration.colder
        self.warm = False
        """Whether it began from a given plan that is worth keeping."""
        self.offer(self.best)

    def warm_heat(self, effort: float) -> float:
        """For a search from a good plan, with so many iterations a visit."""
        return min(self.hot, self.cold * _WARM_HEAT * max(1.0, effort / _EFFORT_OF_A_WARM_RUN) ** 0.5)

    def heat(self, progress: float) -> float:
        return self.hot * (self.cold / self.hot) ** progress

    def iterations_left(self) -> float:
        """Each replica brings the whole of an iteration budget."""
        each = self.context.budget.iterations
        return math.inf if each is None else each * self.parameters.replicas - self.iterations

    def left(self) -> float:
        """In the budget's own unit."""
        timed = self.context.budget.iterations is None or self.context.stopping.is_set()
        return self.context.remaining() if timed else self.iterations_left()

    def budget(self, amount: float, runs: int = 1) -> Budget:
        """For each of so many runs that are to take `amount` of the budget together."""
        if self.context.budget.iterations is None:
            return Budget(seconds=amount / math.ceil(runs / self.context.workers))
        return Budget(iterations=int(amount / runs))

    def order(self, budget: Budget, heat: tuple[float, float], **more: Any) -> Order:
        seed = int(self.random.integers(2**62))
        order = Order(self.parameters, seed, budget, heat, self.weights, self.fleet_limit, self.patch_level)
        return replace(order, **more)

    def shedding_order(self, budget: Budget, **more: Any) -> Order:
        """To shed vehicles under hard limits, leaving clients out meanwhile."""
        return self.order(budget, (self.hot, self.cold), weights=(HARD,) * VIOLATIONS, shedding=True, **more)

    def carry_out(self, orders: Sequence[Order]) -> list[Result]:
        results = self.context.map(run, orders)
        self.iterations += sum(result.iterations for result in results)
        if not orders[0].shedding:
            self.weights = tuple(map(geometric_mean, zip(*(each.weights for each in results), strict=True)))
            self.patch_level = geometric_mean(each.patch_level for each in results)
        for result in results if orders[0].region is None else ():
            self.offer(result.best)
        return results

    def offer(self, found: Found) -> None:
        if found.rank <= self.best.rank:
            self.best = found
            if found.feasible:
                report(self.context, self.bench, found.rank, found.plan)
