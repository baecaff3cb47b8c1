"""Annealing one patch of a feasible plan, which stays feasible: overload is allowed only in passing."""

import math

from routerace.solvers.jit import kernel
from routerace.solvers.routing.core.pricing import LOAD
from routerace.solvers.routing.sisr.ledger import is_feasible, keep, record_if_best, undo
from routerace.solvers.routing.sisr.patches.cutting import cut_patch, put_back
from routerace.solvers.routing.sisr.patches.recreate import recreate_patch
from routerace.solvers.routing.sisr.patches.ruin import ruin_patch
from routerace.solvers.routing.sisr.patches.state import Patch, copy_links, copy_row, penalised_length
from routerace.solvers.routing.sisr.state import STRING_REMOVAL, Search
from routerace.solvers.search.annealing import temperature, tolerance
from routerace.solvers.search.random import below
from routerace.solvers.search.tally import note_trial, note_use

_FEASIBLE_SHARE = 0.9
"""Of iterations in patches, at which the weight of overload is aimed."""
_STEERING, _LIGHTEST, _HEAVIEST = 0.1, 0.1, 100.0
_PACKING, _MOST_PACKING, _PACKING_ENDS = 140.0, 30.0, 0.03
"""See `_packing_price`. It ends at a temperature of so many mean leg costs."""


@kernel
def anneal_patch(search: Search, patch: Patch, iterations: int, progress: float) -> int:
    """Returns how many iterations it made, which is none while the plan is infeasible."""
    if not is_feasible(search) or iterations <= 0:
        return 0
    seed, scales = search.focus[below(patch.random, len(search.focus))], patch.scales
    cut_patch(search, patch, seed)
    if patch.visits == 0:
        return 0
    # Room in a vehicle is worth more the farther it has come.
    remoteness = 0.3 + 0.7 * search.placing.depot_distance[seed] / scales.depot_distance
    patch.weight = patch.level * remoteness * search.penalties.base[LOAD] * scales.cost / scales.load
    heat = temperature(search.settings.hot, search.settings.cold, progress)
    patch.packing = _packing_price(search, patch, seed, heat)
    record = (search.best.cost - search.ledger.cost) * scales.cost - 0.5
    shortest, feasible = _iterate(search, patch, iterations, heat * scales.cost, record)
    level = patch.level * math.exp(_STEERING * (_FEASIBLE_SHARE - feasible / iterations))
    patch.level = min(_HEAVIEST, max(_LIGHTEST, level))
    for last in range(int(shortest >= record), 2):
        if put_back(search, patch, patch.last if last else patch.best):
            record_if_best(search)
            if last:
                keep(search)
        undo(search)
    return iterations


@kernel(inline=True)
def _packing_price(search: Search, patch: Patch, seed: int, heat: float) -> float:
    """Heat spreads spare room over all routes, and where clients are bulky the plan then freezes with routes too many.

    This price gathers the room in few routes, which can then empty. It goes with the heat, with the way to the depot
    and back, and with the square of the clients' bulk.
    """
    scales, warmth = patch.scales, max(0.0, heat / search.levels.leg_cost - _PACKING_ENDS)
    strength = min(_MOST_PACKING, _PACKING * scales.bulk * scales.bulk)
    return (
        strength
        * warmth
        * 2
        * search.placing.depot_distance[seed]
        * scales.length
        / (scales.capacity * scales.capacity)
    )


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
            if now.overload == 0:
                copy_row(now.following, patch.last)
                if now.length < record:
                    record = now.length
                    copy_row(now.following, patch.best)
        else:
            copy_links(patch, accepted, now)
        feasible += accepted.overload == 0
        note_use(search.tally, STRING_REMOVAL, penalised_length(patch, accepted) < before)
        note_trial(search.tally, accepted.overload == 0, kept)
    return record, feasible
