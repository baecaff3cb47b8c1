"""Annealing one patch, and handing its routes back to the plan."""

from routerace.solvers.jit import kernel
from routerace.solvers.routing.sisr.ledger import is_feasible, keep, record_if_best, undo
from routerace.solvers.routing.sisr.patches.cutting import cut_patch, put_back
from routerace.solvers.routing.sisr.patches.prices import is_loose, set_prices, steer_loose, steer_strict
from routerace.solvers.routing.sisr.patches.recreate import recreate_patch
from routerace.solvers.routing.sisr.patches.ruin import ruin_patch
from routerace.solvers.routing.sisr.patches.state import (
    Patch,
    copy_links,
    copy_row,
    is_within_limits,
    penalised_length,
)
from routerace.solvers.routing.sisr.state import STRING_REMOVAL, Search
from routerace.solvers.search.annealing import temperature, tolerance
from routerace.solvers.search.random import below
from routerace.solvers.search.tally import note_trial, note_use


@kernel
def anneal_patch(search: Search, patch: Patch, iterations: int, progress: float) -> int:
    """Returns how many iterations it made, which is none if the plan is infeasible and patches are not loose."""
    heat = temperature(search.settings.hot, search.settings.cold, progress)
    loose = is_loose(search, patch, heat)
    if not (loose or is_feasible(search)) or iterations <= 0:
        return 0
    seed, scales = search.focus[below(patch.random, len(search.focus))], patch.scales
    cut_patch(search, patch, seed)
    if patch.visits == 0:
        return 0
    set_prices(search, patch, seed, heat, loose)
    record = (search.best.cost - search.ledger.cost) * scales.cost - 0.5
    shortest, feasible = _iterate(search, patch, iterations, heat * scales.cost, record)
    if loose:
        steer_loose(search, patch)
    else:
        steer_strict(patch, feasible / iterations)
    ending = patch.accepted.following if loose else patch.last
    for last in range(int(shortest >= record), 2):
        if put_back(search, patch, ending if last else patch.best, loose):
            record_if_best(search)
            if last:
                keep(search)
        undo(search)
    return iterations


@kernel(inline=True)
def _iterate(search: Search, patch: Patch, iterations: int, heat: float, record: float) -> tuple[float, int]:
    """Returns the least feasible length, if it is below `record`, and how many iterations ended feasible."""
    now, accepted, feasible = patch.now, patch.accepted, 0
    copy_row(now.following, patch.last)
    for _ in range(iterations):
        before = penalised_length(patch, accepted)
        ruin_patch(search, patch)
        kept = recreate_patch(search, patch, before + tolerance(patch.random, heat))
        patch.has_moved = kept and now.length != accepted.length
        if kept:
            copy_links(patch, now, accepted)
            if is_within_limits(now):
                copy_row(now.following, patch.last)
                if now.length < record:
                    record = now.length
                    copy_row(now.following, patch.best)
        else:
            copy_links(patch, accepted, now)
        feasible += is_within_limits(accepted)
        note_use(search.tally, STRING_REMOVAL, penalised_length(patch, accepted) < before)
        note_trial(search.tally, is_within_limits(accepted), kept)
    return record, feasible
