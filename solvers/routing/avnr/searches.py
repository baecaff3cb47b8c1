"""The parts of AVNR that run on workers. Each depends on nothing but its task."""

import math
from dataclasses import dataclass
from typing import Any

from routerace.solvers.context import Budget, Context
from routerace.solvers.routing.avnr.oscillating import OPERATORS, Oscillation, oscillate
from routerace.solvers.routing.operators.breeding import fix_and_split
from routerace.solvers.routing.operators.diversity import Yardstick, traits_of, yardstick
from routerace.solvers.routing.operators.local_search import local_search, repair
from routerace.solvers.routing.operators.settings import workspace
from routerace.solvers.routing.operators.workspace import (
    Individual,
    begin,
    load,
    new_saved,
    save,
    weights_of,
    worth,
)
from routerace.solvers.search.adaptive import roulette
from routerace.solvers.search.random import uniform
from routerace.solvers.search.tally import hand_in, new_tally
from routerace.solvers.structs import Floats, Ints, Longs


@dataclass(frozen=True)
class Step:
    """What all searches of one step start from."""

    parameters: Any
    weights: tuple[float, float] | None
    removal_weights: Floats
    insertion_weights: Floats
    removed: tuple[float, float]
    budget: Budget
    deadline: float = math.inf
    """The time on the run's clock after which no further search starts."""


@dataclass(frozen=True)
class Finds:
    """Of a batch of searches."""

    individuals: list[Individual]
    traits: list[Ints]
    weights: list[tuple[float, float]]
    iterations: int
    scores: tuple[Floats, Floats]
    uses: tuple[Longs, Longs]


def search_batch(context: Context, task: tuple[Step, list[tuple[int, Ints | None]]]) -> Finds:
    """Each start is a seed and a packed plan; with no plan, one is built by Fix and Split."""
    step, starts = task
    search, stick = _equipment(context, step.parameters)
    work = search.work
    search.removals, search.insertions = roulette(step.removal_weights), roulette(step.insertion_weights)
    work.removal.least_removed, work.removal.most_removed = step.removed
    individuals, weights, iterations = [], [], 0
    for seed, flat in starts:
        if context.remaining() <= 0 or context.elapsed() > step.deadline:
            break
        begin(work, seed, step.weights)
        if flat is None:
            fix_and_split(work)
            local_search(work, 3 * context.instance.size * step.parameters.local_search)
        else:
            load(work, flat)
        individual, done = _iterated_oscillating_search(context, search, step)
        individuals.append(individual)
        weights.append(weights_of(work))
        iterations += done
    hand_in(search.tally, OPERATORS, context.counts)
    traits = [traits_of(stick, individual.flat) for individual in individuals]
    wheels = search.removals, search.insertions
    return Finds(
        individuals,
        traits,
        weights,
        iterations,
        (wheels[0].scores, wheels[1].scores),
        (wheels[0].uses, wheels[1].uses),
    )


def _iterated_oscillating_search(context: Context, search: Oscillation, step: Step) -> tuple[Individual, int]:
    work, parameters, done = search.work, step.parameters, 0
    search.promising = search.best.cost = search.current.cost = math.inf
    for piece in context.slices(step.budget):
        oscillate(search, piece.first, done := piece.stop)
    if done == 0:
        save(work, search.current)
        return Individual.of(search.current), 0
    best = Individual.of(search.best) if search.best.cost < math.inf else None
    wants_repair = (
        worth(work, search.current) < best.cost * (1 - 1e-12)
        if best
        else uniform(work.random) < parameters.repair_rate
    )
    if wants_repair and parameters.repair and context.remaining() > 0:
        load(work, search.current.flat[: search.current.size])
        repair(work)
        save(work, search.current)
    current = Individual.of(search.current)
    return (current if current.beats(best, weights_of(work)) else best or current), done


def _equipment(context: Context, parameters: Any) -> tuple[Oscillation, Yardstick]:
    if _equipment not in context.memo:
        work = workspace(context, parameters)
        work.removal.determinism, work.insertion.regret = parameters.determinism, parameters.regret
        work.insertion.greed = parameters.greed or work.insertion.greed
        oscillates = parameters.oscillation
        search = Oscillation(
            work=work,
            removals=roulette([1.0]),
            insertions=roulette([1.0]),
            tally=new_tally(len(OPERATORS)),
            candidate=new_saved(work),
            current=new_saved(work),
            best=new_saved(work),
            segment=parameters.segment,
            tolerance=parameters.tolerance,
            growth=parameters.penalty_growth if oscillates else 1.0,
            decay=parameters.penalty_decay if oscillates else 1.0,
            score_best=parameters.score_best,
            score_better=parameters.score_better,
            searches_locally=parameters.local_search,
        )
        context.memo[_equipment] = search, yardstick(work.problem)
    return context.memo[_equipment]
