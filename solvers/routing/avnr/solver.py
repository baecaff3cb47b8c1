"""The adaptive variable neighbourhood race (Algorithm 17), with each step's searches spread over workers."""

import itertools
import math
from collections.abc import Sequence
from statistics import geometric_mean
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from routerace.instances.routing.model import RoutingInstance
from routerace.solvers.context import Budget, Context
from routerace.solvers.contract import Outcome, Solver
from routerace.solvers.parameters import Parameters, tunable
from routerace.solvers.routing.avnr.searches import (
    FEASIBLE,
    FIGURES,
    SCORES,
    USES,
    WEIGHTS,
    Finds,
    Step,
    search_batch,
)
from routerace.solvers.routing.core.pricing import LOAD, TIME
from routerace.solvers.routing.core.sample import sample_instance
from routerace.solvers.routing.operators import settings
from routerace.solvers.routing.operators.diversity import yardstick
from routerace.solvers.routing.operators.population import Population
from routerace.solvers.routing.operators.removal import REMOVALS
from routerace.solvers.routing.operators.workspace import SUPPORTS, Individual, refuses
from routerace.solvers.search.adaptive import adapt, roulette

_FIRST_OPERATOR_WEIGHT = 5.0
_BATCHES_A_WORKER = 12
"""Of searches whose times are not known beforehand, so that the workers can end together."""
_PREPARATION_SHARE = 0.1
"""The most that the warm-up takes of a budget, and the most that the first population takes of a time."""


def _share(default: float, description: str, span: tuple[float, float] = (0, 1)) -> float:
    return tunable(default, description, span, ge=0, le=1)


def _switch(description: str) -> bool:
    return Field(default=True, description=f"false leaves out {description}")


class AvnrParameters(Parameters):
    first_least_removed: float = _share(
        0.1, "least share of the clients removed, at first (n10)", (0.01, 0.5)
    )
    last_least_removed: float = _share(0.06, "the same in the last step (n1F)", (0.01, 0.5))
    first_most_removed: float = _share(
        0.28, "largest share of the clients removed, at first (n20)", (0.01, 0.5)
    )
    last_most_removed: float = _share(0.11, "the same in the last step (n2F)", (0.01, 0.5))
    first_elite: float = _share(0.19, "share of the population that is elite, at first (ε0)")
    last_elite: float = _share(0.79, "the same in the last step (εF)")
    close: float = _share(0.15, "share of the population that counts as a solution's closest (ε close)")
    steps_per_member: float = tunable(
        0.7, "steps for each member of the first population (ζ)", (0.01, 10), log=True, gt=0, le=1000
    )
    last_population: int = tunable(14, "size of the population in the last step (μF)", (1, 50), ge=1, le=2000)
    most_population: int = Field(
        default=250, ge=1, le=2000, description="cap on the first population of (4.16)"
    )
    least_searches: int = Field(
        default=0,
        ge=0,
        le=2000,
        description="the best members get further searches until a step has so many; 0: under a time limit, the workers",
    )
    tolerance: float = _share(0.055, "violation level above which a penalty rises (ξ v)", (0, 0.5))
    segment: int = tunable(
        45, "iterations between local searches and weight updates (ρ)", (10, 200), ge=1, le=10**6
    )
    reaction: float = _share(0.15, "how fast operator weights follow their scores (α A)")
    neighbours: int = settings.least_neighbours(35)
    reach: float = settings.reach(0.18)
    greed: int = Field(
        default=0, ge=0, le=10**6, description="clients that partial insertions compare (κ); 0: one in 100"
    )
    regret: int = settings.regret()
    determinism: float = tunable(4.0, "how strictly removals follow their ranking (p)", (1, 10), ge=1, le=100)
    repair_rate: float = _share(0.5, "chance of repairing a search that met nothing feasible")
    warm_up: int = Field(default=2000, ge=1, le=10**9, description="iterations of the warm-up")
    score_best: float = tunable(15.0, "score for a new best solution (σ1)", (0, 30), ge=0, le=1e6)
    score_better: float = tunable(10.0, "score for beating the current solution (σ2)", (0, 30), ge=0, le=1e6)
    penalty_growth: float = settings.penalty_growth()
    penalty_decay: float = settings.penalty_decay()
    adaptive: bool = _switch("the adaptive layer")
    diversity: bool = _switch("diversity in survival")
    population: bool = _switch("the population: one solution, one step")
    repair: bool = _switch("repair")
    local_search: bool = _switch("the local search")
    oscillation: bool = _switch("the changes of penalty weights")
    ro1: bool = _switch("Shaw removal")
    ro2: bool = _switch("Shaw neighbours removal")
    ro3: bool = _switch("Shaw load removal")
    ro4: bool = _switch("ACUT removal")
    ro5: bool = _switch("worst removal")
    ro6: bool = _switch("random removal")
    io1: bool = _switch("random greedy insertion")
    io2: bool = _switch("partial greedy insertion")
    io3: bool = _switch("partial regret insertion")

    def operator_weights(self) -> list[float]:
        """Of the `REMOVALS` and then the `INSERTIONS`, whose switches bear the thesis's numbers."""
        switches = self.ro1, self.ro2, self.ro3, self.ro4, self.ro5, self.ro6, self.io1, self.io2, self.io3
        return [_FIRST_OPERATOR_WEIGHT * on for on in switches]

    @model_validator(mode="after")
    def _keeps_operators(self) -> Self:
        weights = self.operator_weights()
        if not (any(weights[: len(REMOVALS)]) and any(weights[len(REMOVALS) :])):
            raise ValueError("at least one removal and one insertion operator must stay on")
        return self


def solve(instance: RoutingInstance, parameters: AvnrParameters, context: Context) -> Outcome:
    if not instance.clients:
        return settings.NO_CLIENTS
    race = _Race(parameters, context)
    race.warm_up()
    first_size, steps = race.dimensions()
    context.counts.update(first_population=first_size, steps=0)
    race.populate(4 * first_size if parameters.population else 1)
    for step in range(1, steps + 1):
        if context.finished(race.iterations):
            break
        share = step / steps
        size = round(_between(first_size, min(first_size, parameters.last_population), share))
        elite = (
            _between(parameters.first_elite, parameters.last_elite, share) if parameters.diversity else 1.0
        )
        race.population.select(size, elite, parameters.close, race.weights)
        race.search_around_each(step, share, steps - step + 1)
        context.counts["steps"] += 1
    return race.incumbent.outcome(race.iterations)


def _between(first: float, last: float, share: float) -> float:
    """The linear schedule (4.17)."""
    return first + share * (last - first)


class _Race:
    def __init__(self, parameters: AvnrParameters, context: Context) -> None:
        self.parameters, self.context = parameters, context
        work = settings.workspace(context, parameters)
        self.population: Population[bytes] = Population(yardstick(work.problem))
        self.incumbent = settings.Incumbent(context, work)
        self.weights = float(work.first_weights[LOAD]), float(work.first_weights[TIME])
        self.wheel = roulette(parameters.operator_weights())
        self.iterations = 0
        self.rate = 0.0
        """Iterations a second, on all workers together."""

    def warm_up(self) -> None:
        allowed = self.context.portion(_PREPARATION_SHARE)
        iterations = min(
            self.parameters.warm_up,
            self.parameters.warm_up if allowed.iterations is None else allowed.iterations,
        )
        began = self.context.elapsed()
        self._search(0, 0.0, [None], Budget(allowed.seconds, max(1, iterations)))
        self.rate = self.context.workers * self.iterations / max(1e-6, self.context.elapsed() - began)

    def dimensions(self) -> tuple[int, int]:
        """The size of the first population, by (4.16), and the number of steps."""
        parameters = self.parameters
        if not parameters.population:
            return 1, 1
        size = math.ceil(
            math.sqrt(self._iterations_left() / (parameters.steps_per_member * parameters.segment))
        )
        size = max(1, min(size, parameters.most_population))
        return size, math.ceil(size * parameters.steps_per_member)

    def populate(self, count: int) -> None:
        deadline = self.context.elapsed() + _PREPARATION_SHARE * self.context.remaining()
        self._search(1, 0.0, [None] * count, Budget(iterations=0), deadline)

    def search_around_each(self, step: int, share: float, steps_left: int) -> None:
        """As in (4.18), the steps that are left share the budget equally, and a search is of whole segments."""
        context, segment, plans = self.context, self.parameters.segment, self._plans_to_search()
        if context.budget.iterations is None:
            self._search(1 + step, share, plans, None, context.elapsed() + context.remaining() / steps_left)
            return
        left = int(self._iterations_left())
        length = segment * max(1, math.ceil(left / (steps_left * segment * len(plans))))
        if length * len(plans) > left:
            plans = plans[:left]
            length = left // len(plans)
        self._search(1 + step, share, plans, Budget(iterations=length))

    def _plans_to_search(self) -> list[bytes]:
        members, least = self.population.members, self.parameters.least_searches
        if not least and self.context.budget.iterations is None:
            least = self.context.workers
        best_first = np.argsort(self.population.costs(self.weights), kind="stable")
        return members + [members[at] for at in np.resize(best_first, max(0, least - len(members)))]

    def _iterations_left(self) -> float:
        total = self.context.budget.iterations
        return self.rate * self.context.remaining() if total is None else max(0, total - self.iterations)

    def _search(
        self,
        number: int,
        share: float,
        plans: Sequence[bytes | None],
        budget: Budget | None,
        ends: float = math.inf,
    ) -> None:
        """Run searches, each from this step's weights and its own seed."""
        parameters, context = self.parameters, self.context
        least = _between(parameters.first_least_removed, parameters.last_least_removed, share)
        most = _between(parameters.first_most_removed, parameters.last_most_removed, share)
        step = Step(parameters, self.weights, self.wheel.weights.tolist(), (least, most), budget, ends)
        seeds = np.random.default_rng(context.derive_seed(number)).integers(2**62, size=len(plans))
        starts = list(zip(seeds.tolist(), plans, strict=True))
        count = context.workers * (_BATCHES_A_WORKER if budget and context.workers > 1 else 1)
        count = min(count, len(starts))
        cuts = [len(starts) * batch // count for batch in range(count + 1)]
        self._merge(context.map(search_batch, [(step, starts[a:b]) for a, b in itertools.pairwise(cuts)]))

    def _merge(self, batches: list[Finds]) -> None:
        plans = [plan for batch in batches for plan in batch.plans]
        if not plans:
            return
        table = np.concatenate([batch.table for batch in batches])
        self.population.add(plans, np.concatenate([batch.traits for batch in batches]), table[:, FIGURES])
        best = np.lexsort((self.population.costs(self.weights)[-len(plans) :], -table[:, FEASIBLE]))[0]
        cost, overload, late = table[best, FIGURES].tolist()
        flat = np.frombuffer(bytearray(plans[best]), np.int32)
        self.incumbent.offer(
            Individual(flat, cost, overload, late, bool(table[best, FEASIBLE])), self.weights
        )
        if done := sum(batch.iterations for batch in batches):
            self.iterations += done
            load, time = table[:, WEIGHTS].T.tolist()
            self.weights = geometric_mean(load), geometric_mean(time)
        self.wheel.scores[:], self.wheel.uses[:] = table[:, SCORES].sum(axis=0), table[:, USES].sum(axis=0)
        adapt(self.wheel, self.parameters.reaction * self.parameters.adaptive)


def warm_up() -> None:
    instance, parameters = sample_instance(), AvnrParameters(segment=2)
    context = Context(instance, Budget(iterations=30))
    solve(instance, parameters, context)
    settings.exercise(settings.workspace(context, parameters))


SOLVER = Solver(
    name="avnr",
    summary="Adaptive variable neighbourhood race (Vieira 2021); spreads each step over the workers",
    parameters=AvnrParameters,
    version="2",
    solve=solve,
    supports=SUPPORTS,
    refuses=refuses,
    warm_up=warm_up,
    compiles=True,
    parallel=True,
)
