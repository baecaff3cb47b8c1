"""The parts of AVNR that run on workers. A search depends on nothing but its step, its seed and its plan."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from routerace.solvers.context import Budget, Context
from routerace.solvers.routing.avnr.oscillating import OPERATORS, Oscillation, oscillate
from routerace.solvers.routing.operators.breeding import fix_and_split
from routerace.solvers.routing.operators.diversity import Yardstick, traits_of, yardstick
from routerace.solvers.routing.operators.local_search import UNLIMITED, local_search, repair
from routerace.solvers.routing.operators.reinsertion import INSERTIONS
from routerace.solvers.routing.operators.removal import REMOVALS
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
from routerace.solvers.structs import Floats2, Ints2

Start = tuple[int, bytes | None]
"""A seed and a packed plan, as bytes since those travel fastest. With no plan, Fix and Split builds one."""
FIGURES, FEASIBLE, WEIGHTS, SCORES, USES = slice(0, 3), 3, slice(4, 6), slice(6, 15), slice(15, 24)
"""The columns of `Finds.table`: a plan's cost, overload and lateness; and its search's last penalty weights, and the
scores and uses of the removals and then the insertions."""


@dataclass(frozen=True)
class Step:
    """What all searches of one step start from."""

    parameters: Any
    weights: tuple[float, float]
    operator_weights: list[float]
    removed: tuple[float, float]
    budget: Budget | None
    """Of each search. If None, those of a batch share the time until `ends`."""
    ends: float = math.inf
    """On the run's clock. No search with a budget of its own begins later."""


class Finds(NamedTuple):
    """Of a batch, with a row for each search, so that how a step is cut into batches has no effect."""

    plans: list[bytes]
    traits: Ints2
    table: Floats2
    iterations: int


def search_batch(context: Context, task: tuple[Step, list[Start]]) -> Finds:
    step, starts = task
    search, stick = _equipment(context, step.parameters)
    work, wheels = search.work, (search.removals, search.insertions)
    search.removals.weights[:] = step.operator_weights[: len(REMOVALS)]
    search.insertions.weights[:] = step.operator_weights[len(REMOVALS) :]
    work.removal.least_removed, work.removal.most_removed = step.removed
    plans: list[bytes] = []
    traits, table = np.zeros((len(starts), stick.width), np.int32), np.zeros((len(starts), USES.stop))
    iterations = 0
    for number, (seed, plan) in enumerate(starts):
        left = step.ends - context.elapsed()
        if context.remaining() <= 0 or (left < 0 and step.budget):
            break
        begin(work, context, seed, step.weights)
        if plan is None:
            fix_and_split(work)
            local_search(work, 3 * context.instance.size * step.parameters.local_search)
        else:
            load(work, np.frombuffer(bytearray(plan), np.int32))
        found, done = _iterated_oscillating_search(context, search, step, left / (len(starts) - number))
        iterations += done
        plans.append(found.flat.tobytes())
        traits[number], row = traits_of(stick, found.flat), table[number]
        row[: WEIGHTS.stop] = found.cost, found.overload, found.late, found.feasible, *weights_of(work)
        row[SCORES.start :] = np.concatenate(
            [wheels[0].scores, wheels[1].scores, wheels[0].uses, wheels[1].uses]
        )
        for wheel in wheels:
            wheel.scores[:] = wheel.uses[:] = 0
    hand_in(search.tally, OPERATORS, context.counts)
    return Finds(plans, traits[: len(plans)], table[: len(plans)], iterations)


def _stretches(context: Context, step: Step, seconds: float) -> Iterator[tuple[int, int]]:
    """The iterations of a search: its budget, or else whole segments until so many seconds are over."""
    done, segment = 0, step.parameters.segment
    for piece in context.slices(step.budget or Budget(seconds, UNLIMITED)):
        yield piece.first, (done := piece.stop)
    if step.budget is None:
        for piece in context.slices(Budget(iterations=-done % segment if done else segment)):
            yield done + piece.first, done + piece.stop


def _iterated_oscillating_search(
    context: Context, search: Oscillation, step: Step, seconds: float
) -> tuple[Individual, int]:
    work, parameters, done = search.work, step.parameters, 0
    search.promising = search.best.cost = search.current.cost = math.inf
    for first, done in _stretches(context, step, seconds):
        oscillate(search, first, done)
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
            removals=roulette(np.ones(len(REMOVALS))),
            insertions=roulette(np.ones(len(INSERTIONS))),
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
