"""What a patch charges for overload, overtime and scattered room, and how the first two are steered.

A patch is *strict* if it is cut from a feasible plan and hands back only feasible routes. A *loose* one hands back
its last routes, over their limits or not. An excess can then travel from patch to patch until it meets room.
"""

import math

from routerace.solvers.jit import kernel
from routerace.solvers.routing.core.pricing import LOAD, TIME
from routerace.solvers.routing.sisr.ledger import is_feasible
from routerace.solvers.routing.sisr.patches.state import Patch
from routerace.solvers.routing.sisr.state import LIGHTENING, Search

_STEERING, _LIGHTEST, _HEAVIEST = 0.1, 0.1, 100.0
_LOOSE_FEASIBLE_SHARE = 0.3
"""Of loose patches, that should find the whole plan feasible."""
_PACKING_ENDS = 0.03
"""A temperature, in mean leg costs."""


@kernel(inline=True)
def is_loose(search: Search, patch: Patch, heat: float) -> bool:
    """Never before a run has had a feasible plan, nor while a request is out or a window is missed."""
    if heat <= patch.policy.loose_above * search.levels.leg_cost or search.best.cost == math.inf:
        return False
    return not search.ledger.missing and not (patch.scales.windows and search.ledger.violating[TIME])


@kernel(inline=True)
def set_prices(search: Search, patch: Patch, seed: int, heat: float, loose: bool) -> None:
    """A loose patch has the weights of the whole plan, and a strict one its own."""
    scales, distance = patch.scales, search.placing.depot_distance[seed]
    weights, factor = (search.weights, 1.0) if loose else (search.penalties.base, patch.level)
    # Room in a vehicle is worth more the farther it has come.
    remoteness = 0.3 + 0.7 * distance / scales.depot_distance
    patch.weight = factor * remoteness * weights[LOAD] * scales.cost / scales.load
    patch.time_weight = factor * weights[TIME] * scales.cost / scales.time
    warmth = max(0.0, heat / search.levels.leg_cost - _PACKING_ENDS)
    patch.packing = (
        patch.policy.packing * warmth * 2 * distance * scales.length / (scales.capacity * scales.capacity)
    )


@kernel(inline=True)
def steer_strict(patch: Patch, feasible_share: float) -> None:
    """After a patch in which this share of the iterations ended feasible."""
    level = patch.level * math.exp(_STEERING * (patch.policy.feasible_share - feasible_share))
    patch.level = min(_HEAVIEST, max(_LIGHTEST, level))


@kernel(inline=True)
def steer_loose(search: Search, patch: Patch) -> None:
    """A feasible plan lightens all weights, and a broken limit adds to its own.

    Steering each by itself would let the plan break the two limits in turn, and never be feasible. Reviews of the
    whole plan are too rare to follow its patches, but they keep these weights from running away.
    """
    weights, feasible = search.weights, is_feasible(search)
    for violation in range(LOAD, (TIME if patch.scales.limited else LOAD) + 1):
        if search.ledger.violating[violation]:
            weights[violation] *= math.exp(_STEERING * _LOOSE_FEASIBLE_SHARE)
        elif feasible and weights[violation] > search.penalties.base[violation] / LIGHTENING:
            weights[violation] *= math.exp(_STEERING * (_LOOSE_FEASIBLE_SHARE - 1))
