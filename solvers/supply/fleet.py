"""A race among fleets: each round anneals plans for the fleets that promise most."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from routerace.instances.supply.model import SupplyInstance
from routerace.solvers.context import Budget, Context
from routerace.solvers.contract import Outcome, Solver
from routerace.solvers.parameters import Parameters, per_worker, tunable
from routerace.solvers.search.multistart import report_best
from routerace.solvers.search.random import seeded
from routerace.solvers.search.tally import hand_in, new_tally, statistics
from routerace.solvers.supply.annealer import OPERATORS, Annealer, anneal, keep_if_best
from routerace.solvers.supply.drafts import new_draft
from routerace.solvers.supply.edits import new_plan
from routerace.solvers.supply.fleet_choice import Fleet, Race, Trial
from routerace.solvers.supply.operators import insert_in_random_order, new_tools
from routerace.solvers.supply.plan import Penalties, voyages_of
from routerace.solvers.supply.problem import Problem, Voyages, as_solution, build_problem, tiny_instance

NEIGHBOURS = 20
# The shortest useful try, for each unit of the instance.
LEAST_ITERATIONS, LEAST_SECONDS = 10, 5e-4


class FleetParameters(Parameters):
    searches: int = per_worker("Fleets tried side by side in each round")
    rounds: int = tunable(40, "Rounds, which grow longer as the race goes on", (10, 100), ge=1, le=10_000)
    first_temperature: float = tunable(
        0.1, "First temperature of a try, in vessel days", (0.02, 0.5), log=True, gt=0, le=1000
    )
    last_temperature: float = tunable(
        0.01, "Last temperature of a try, in days of sailing", (0.001, 0.05), log=True, gt=0, le=1000
    )
    first_penalty: float = tunable(
        1.0, "Cost of a day's lateness as a try starts, in vessel days", (0.2, 5), log=True, gt=0, le=1e6
    )
    last_penalty: float = tunable(2.0, "The same as a try ends", (1, 50), log=True, gt=0, le=1e6)
    fresh_starts: float = tunable(0.25, "The share of tries that start from no plan", (0, 1), ge=0, le=1)
    head_start: float = tunable(
        0.5, "The largest share of the cooling that a further try of a fleet skips", (0, 0.9), ge=0, le=1
    )


@dataclass(frozen=True)
class Attempt:
    parameters: FleetParameters
    seed: int
    budget: Budget
    fleet: Fleet
    origin: Voyages
    head_start: float = 0.0
    """The share of the cooling to skip, so that more of the original plan survives."""


def race_fleets(
    context: Context, parameters: FleetParameters, budget: Budget
) -> tuple[Voyages | None, float, int]:
    """The best feasible plan found within a budget, its cost, and the iterations done."""
    race, iterations = Race(context.cached(build_problem)), 0
    for number, budgets in _rounds(context, parameters, budget):
        last_round = number == parameters.rounds - 1
        attempts = [
            _attempt(race, parameters, context.derive_seed(number, k), budgets[k], fleet, last_round)
            for k, fleet in enumerate(race.choose(len(budgets), last_round))
        ]
        for attempt, (trial, done) in zip(attempts, context.map(try_fleet, attempts), strict=True):
            iterations += done
            if trial.violation == 0:  # it may have left vessels idle
                race.record(_fleet_of(trial.voyages, len(attempt.fleet)), trial)
            race.record(attempt.fleet, trial)
        if race.leader is not None:
            best = partial(as_solution, context.instance, race.trials[race.leader].voyages)
            report_best(context, (race.cost(race.leader),), best)
    context.counts["fleets"] = len(race.trials)
    if race.leader is None:
        return None, math.inf, iterations
    return race.trials[race.leader].voyages, race.cost(race.leader), iterations


def _rounds(
    context: Context, parameters: FleetParameters, budget: Budget
) -> Iterator[tuple[int, list[Budget]]]:
    """The budgets of each round's searches. Short rounds sort out the fleets, and long ones settle it.

    A round too short to tell anything about a fleet is merged into the next.
    """
    shares = np.cumsum(np.geomspace(1, 25, parameters.rounds))
    count, began, used, units = parameters.searches, context.elapsed(), 0, context.instance.size
    for number, share in enumerate(shares / shares[-1]):
        is_last = number == parameters.rounds - 1
        if budget.iterations is None:
            seconds = budget.seconds or 0.0
            each = max(0.0, began + share * seconds - context.elapsed()) / math.ceil(count / context.workers)
            if each < min(LEAST_SECONDS * units, seconds / 8) and not is_last:
                continue
            yield number, [Budget(seconds=each)] * count
        else:
            due = round(share * budget.iterations) - used
            if due < min(LEAST_ITERATIONS * units * count, budget.iterations / 8) and not is_last:
                continue
            used += due
            yield number, [Budget(iterations=(due + k) // count) for k in range(count)]
        if context.remaining() <= 0:
            return


def _attempt(
    race: Race, parameters: FleetParameters, seed: int, budget: Budget, fleet: Fleet, polish: bool
) -> Attempt:
    """Start afresh, or from the fleet's own best plan, else from the leader's, else from any.

    Annealing seldom changes how many voyages each vessel sails, so some tries must start afresh.
    """
    random = np.random.default_rng(seed)
    known = fleet if fleet in race.trials else race.leader or next(reversed(race.trials), None)
    if known is None or (random.random() < parameters.fresh_starts and not polish):
        return Attempt(parameters, seed, budget, fleet, ())
    head_start = random.uniform(0, parameters.head_start) if known == fleet else 0.0
    return Attempt(
        parameters, seed, budget, fleet, _refit(race.problem, race.trials[known].voyages, fleet), head_start
    )


def _fleet_of(voyages: Voyages, types: int) -> Fleet:
    counts = Counter(kind for _, kind in {(voyage.vessel, voyage.kind) for voyage in voyages})
    return tuple(counts[kind] for kind in range(types))


def _vessels(fleet: Fleet) -> tuple[int, ...]:
    return tuple(kind for kind, count in enumerate(fleet) for _ in range(count))


def _refit(problem: Problem, voyages: Voyages, fleet: Fleet) -> Voyages:
    """Hand a plan to another fleet: the busiest vessels get the largest types, and the idlest retire.

    The units of a retired vessel lose all their visits.
    """
    busy: dict[int, tuple[float, float]] = {}
    for voyage in voyages:
        cargo = busy.get(voyage.vessel, (0.0, 0.0))[1] + problem.cargo[list(voyage.units)].sum()
        busy[voyage.vessel] = (problem.capacity[voyage.kind], cargo)
    kinds = _vessels(fleet)
    largest_first = sorted(range(len(kinds)), key=lambda vessel: -problem.capacity[kinds[vessel]])
    heirs = dict(zip(sorted(busy, key=busy.__getitem__, reverse=True), largest_first, strict=False))
    stranded = {unit for voyage in voyages if voyage.vessel not in heirs for unit in voyage.units}
    return tuple(
        voyage._replace(vessel=heirs[voyage.vessel], kind=kinds[heirs[voyage.vessel]], units=units)
        for voyage in voyages
        if (units := tuple(unit for unit in voyage.units if unit not in stranded))
    )


def try_fleet(context: Context, attempt: Attempt) -> tuple[Trial, int]:
    annealer, done, reported = new_annealer(context, attempt), 0, math.inf
    insert_in_random_order(annealer.plan, annealer.tools)
    keep_if_best(annealer)
    for part in context.slices(attempt.budget):
        anneal(annealer, *part)
        done = part.stop
        if annealer.best_cost < reported:
            reported = annealer.best_cost
            report_best(
                context, (reported,), partial(as_solution, context.instance, voyages_of(annealer.best))
            )
    hand_in(annealer.tally, OPERATORS, context.counts)
    context.counts["annealing_runs"] += 1
    plan = annealer.best if annealer.best_cost < math.inf else annealer.plan
    overload = plan.overload.sum() * plan.problem.cargo_price / plan.problem.day_price
    return Trial(
        voyages_of(plan), float(plan.delay.sum() + overload + plan.unserved), float(plan.sailing.sum())
    ), done


def new_annealer(context: Context, attempt: Attempt) -> Annealer:
    problem, parameters, vessels = context.cached(build_problem), attempt.parameters, _vessels(attempt.fleet)
    # The first insertion is at the last penalty, so that even a run with no time to anneal may find a plan.
    penalty = parameters.last_penalty
    penalties = Penalties(cargo=penalty * problem.cargo_price, time=penalty * problem.day_price)
    first = parameters.first_temperature * problem.day_price
    sailing_day = (problem.distance_cost / problem.pace).max() or problem.day_price
    last = min(first, parameters.last_temperature * sailing_day)
    return Annealer(
        plan=new_plan(problem, penalties, attempt.origin, vessels),
        before=new_plan(problem, penalties, (), vessels),
        best=new_plan(problem, penalties, (), vessels),
        tools=new_tools(problem, seeded(attempt.seed), context.remaining()),
        tally=new_tally(len(OPERATORS)),
        draft=new_draft(problem),
        neighbours=context.cached(_neighbours),
        first_temperature=first * (last / first) ** attempt.head_start,
        last_temperature=last,
        first_penalty=parameters.first_penalty * (penalty / parameters.first_penalty) ** attempt.head_start,
        last_penalty=parameters.last_penalty,
    )


def _neighbours(instance: SupplyInstance) -> NDArray[np.int32]:
    """The nearest other units, those of the same cluster first."""
    apart = instance.distances()[:-1, :-1]
    clusters = np.unique([str(unit.cluster) for unit in instance.units], return_inverse=True)[1]
    apart += (clusters[:, None] != clusters) * (apart.max() + 1)
    np.fill_diagonal(apart, np.inf)
    return np.argsort(apart, axis=1, kind="stable")[:, :NEIGHBOURS].astype(np.int32)


def solve(instance: SupplyInstance, parameters: FleetParameters, context: Context) -> Outcome:
    budget = context.budget if context.budget.seconds is None else Budget(seconds=context.remaining())
    voyages, _, iterations = race_fleets(context, parameters, budget)
    del context.counts["accepted"]  # which is counted for each move, not for the iterations
    solution = None if voyages is None else as_solution(instance, voyages)
    return Outcome(solution, iterations, stats=statistics(context.counts))


def warm_up() -> None:
    instance = tiny_instance()
    solve(instance, FleetParameters(rounds=2), Context(instance, Budget(iterations=4)))


SOLVER = Solver(
    name="fleet",
    summary="A race among fleets, with simulated annealing for each",
    parameters=FleetParameters,
    solve=solve,
    warm_up=warm_up,
    compiles=True,
    parallel=True,
)
