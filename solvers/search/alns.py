"""The loop of the adaptive large neighbourhood search (Vieira 2021, Algorithm 9), for any problem family."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from routerace.solvers.jit import kernel
from routerace.solvers.search.adaptive import Roulette, adapt, reward, roulette, spin
from routerace.solvers.search.annealing import accepts, temperature
from routerace.solvers.search.multistart import MultiStartParameters
from routerace.solvers.search.random import Random
from routerace.solvers.search.tally import Tally, new_tally, note_use
from routerace.solvers.structs import Struct

TRIAL, PROMISING, CURRENT, BEST, FEASIBLE = range(5)
"""The plans of a search. BEST goes by penalised cost, so it may be infeasible."""
_FRESH, _REBUILDING, _IMPROVING = range(3)
_NOISE = 1e-12


class Chain(Struct):
    """All of a search but its plans. A family's own struct holds it in the field `chain`."""

    random: Random
    removals: Roulette
    insertions: Roulette
    tally: Tally
    """Of the removals, then the insertions, and last the local search."""
    removal: int = 0
    insertion: int = 0
    stage: int = _FRESH
    """Where in an iteration the loop has paused."""
    has_promising: bool = False
    discount: float = 1.0
    """A factor on the score of the last rebuilding, by which a family may allow for the work that it took."""
    feasible_cost: float
    hot: float
    cold: float
    local_search_interval: int
    segment: int
    penalty_growth: float
    penalty_decay: float
    reaction: float
    score_best: float
    score_better: float
    score_accepted: float


def new_chain(
    parameters: MultiStartParameters, random: Random, operators: tuple[int, int], cost: float, feasible: bool
) -> Chain:
    """For so many removal and insertion operators, and an initial plan of this penalised cost."""
    return Chain(
        random=random,
        removals=roulette(np.ones(operators[0])),
        insertions=roulette(np.ones(operators[1])),
        tally=new_tally(sum(operators) + 1),
        feasible_cost=cost if feasible else math.inf,
        hot=parameters.first_temperature * cost,
        cold=parameters.last_temperature * cost,
        **parameters.model_dump(include=set(Chain.__annotations__)),
    )


def alns_loop(
    *,
    rebuild: Callable[[Any, bool], bool],
    improve: Callable[[Any, bool], bool],
    cost_of: Callable[[Any, int], float],
    trial_is_feasible: Callable[[Any], bool],
    keep_as: Callable[[Any, int], None],
    update_penalties: Callable[[Any], None],
) -> Callable[[Any, int, int, float, float], int]:
    """The loop over a family's kernels, each of which takes the family's search first.

    `rebuild` makes the trial from the current plan with the chain's operators, and `improve` makes it from
    the promising plan by local search. To hand control back to the clock they may return False, and are then
    called again with their flag `resuming` set. The loop returns the first iteration that it has not ended.
    """

    @kernel
    def note_if_feasible(search: Any) -> None:
        if trial_is_feasible(search) and cost_of(search, TRIAL) < search.chain.feasible_cost * (1 - _NOISE):
            search.chain.feasible_cost = cost_of(search, TRIAL)
            keep_as(search, FEASIBLE)

    @kernel
    def trial_beats(search: Any, other: int) -> bool:
        return cost_of(search, TRIAL) < cost_of(search, other) * (1 - _NOISE)

    @kernel
    def note_rebuilding(search: Any) -> None:
        chain, improved = search.chain, trial_beats(search, CURRENT)
        note_use(chain.tally, chain.removal, improved)
        note_use(chain.tally, len(chain.removals.weights) + chain.insertion, improved)

    @kernel
    def accept(search: Any, heat: float) -> float:
        """Lines 14 to 21. Returns the operators' score, which a plan of unchanged cost does not earn."""
        chain, cost = search.chain, cost_of(search, TRIAL)
        rise = cost - cost_of(search, CURRENT)
        if cost < cost_of(search, BEST) * (1 - _NOISE):
            keep_as(search, BEST)
            score = chain.score_best
        elif not accepts(chain.random, rise, heat):
            return 0.0
        elif abs(rise) <= _NOISE * cost:
            score = 0.0
        else:
            score = chain.score_better if rise < 0 else chain.score_accepted
        keep_as(search, CURRENT)
        chain.tally.accepted += 1
        return score

    @kernel
    def loop(search: Any, first: int, stop: int, origin: float, step: float) -> int:
        chain = search.chain
        for iteration in range(first, stop):
            if chain.stage == _FRESH:
                chain.removal = spin(chain.removals, chain.random)
                chain.insertion = spin(chain.insertions, chain.random)
            if chain.stage != _IMPROVING:
                if not rebuild(search, chain.stage == _REBUILDING):
                    chain.stage = _REBUILDING
                    return iteration
                note_rebuilding(search)
                note_if_feasible(search)
                if not chain.has_promising or cost_of(search, TRIAL) <= cost_of(search, PROMISING):
                    keep_as(search, PROMISING)
                    chain.has_promising = True
            if (iteration + 1) % chain.local_search_interval == 0:
                if not improve(search, chain.stage == _IMPROVING):
                    chain.stage = _IMPROVING
                    return iteration
                note_use(chain.tally, len(chain.tally.uses) - 1, trial_beats(search, PROMISING))
                chain.has_promising = False
                note_if_feasible(search)
            chain.stage = _FRESH
            chain.tally.trials += 1
            chain.tally.feasible += trial_is_feasible(search)
            score = (
                accept(search, temperature(chain.hot, chain.cold, origin + iteration * step)) * chain.discount
            )
            reward(chain.removals, chain.removal, score)
            reward(chain.insertions, chain.insertion, score)
            if (iteration + 1) % chain.segment == 0:
                update_penalties(search)
                adapt(chain.removals, chain.reaction)
                adapt(chain.insertions, chain.reaction)
        return stop

    return loop
