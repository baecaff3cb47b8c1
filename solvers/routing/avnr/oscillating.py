"""The iterated oscillating search (Algorithm 15)."""

import math

from routerace.solvers.jit import kernel
from routerace.solvers.routing.operators.local_search import UNLIMITED, local_search
from routerace.solvers.routing.operators.reinsertion import INSERTIONS, reinsert
from routerace.solvers.routing.operators.removal import REMOVALS, remove
from routerace.solvers.routing.operators.workspace import (
    Saved,
    Workspace,
    commit,
    is_feasible,
    revert,
    save,
    scale_weights,
    total,
    worth,
)
from routerace.solvers.search.adaptive import Roulette, reward, spin
from routerace.solvers.search.tally import Tally, note_trial, note_use, operator_names
from routerace.solvers.structs import Struct

OPERATORS = operator_names(REMOVALS, INSERTIONS)
_FIRST_INSERTION, _LOCAL_SEARCH = len(REMOVALS), len(OPERATORS) - 1


class Oscillation(Struct):
    """The promising solution is the workspace's plan."""

    work: Workspace
    removals: Roulette
    insertions: Roulette
    tally: Tally
    candidate: Saved
    current: Saved
    best: Saved
    promising: float = math.inf
    segment: int
    tolerance: float
    growth: float
    decay: float
    score_best: float
    score_better: float
    searches_locally: bool


@kernel
def oscillate(search: Oscillation, first: int, stop: int) -> None:
    work, candidate = search.work, search.candidate
    for iteration in range(first + 1, stop + 1):
        removal, insertion = spin(search.removals, work.random), spin(search.insertions, work.random)
        remove(work, removal)
        reinsert(work, insertion)
        total(work, candidate)
        improved = _improves(search)
        note_use(search.tally, removal, improved)
        note_use(search.tally, _FIRST_INSERTION + insertion, improved)
        note_trial(search.tally, is_feasible(candidate), worth(work, candidate) <= search.promising)
        score = _record(search)
        reward(search.removals, removal, score)
        reward(search.insertions, insertion, score)
        if worth(work, candidate) <= search.promising:
            search.promising = worth(work, candidate)
            commit(work)
        else:
            revert(work)
        if iteration % search.segment == 0:
            if search.searches_locally:
                local_search(work, UNLIMITED)
                total(work, candidate)
                note_use(search.tally, _LOCAL_SEARCH, _improves(search))
                _record(search)
            search.promising = math.inf  # the next candidate is taken, whatever it costs
            _update_weights(search)


@kernel(inline=True)
def _improves(search: Oscillation) -> bool:
    """Whether the candidate beats a current solution. The first of a search has none to beat."""
    current = worth(search.work, search.current)
    return current < math.inf and worth(search.work, search.candidate) < current * (1 - 1e-12)


@kernel
def _record(search: Oscillation) -> float:
    """Let the candidate replace the best and the current solution, and say what that scores."""
    work, candidate, score = search.work, search.candidate, 0.0
    if worth(work, candidate) < worth(work, search.current) * (1 - 1e-12):
        score = search.score_better if search.current.cost < math.inf else 0.0
        save(work, search.current)
    if is_feasible(candidate) and candidate.cost < search.best.cost * (1 - 1e-12):
        score = search.score_best if search.best.cost < math.inf else score
        save(work, search.best)
    return score


@kernel(inline=True)
def _update_weights(search: Oscillation) -> None:
    current = search.current
    if is_feasible(current):
        scale_weights(search.work, search.decay, search.decay)
    else:
        load = search.growth if current.load_level > search.tolerance else 1.0
        scale_weights(search.work, load, search.growth if current.time_level > search.tolerance else 1.0)
