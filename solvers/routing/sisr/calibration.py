"""The constants of a search that depend on the kind of problem, and on whether it is annealed in patches."""

import math
from dataclasses import dataclass

import numpy as np

from routerace.solvers.routing.core.plan import Plan
from routerace.solvers.routing.core.problem import Problem
from routerace.solvers.routing.sisr.patches.state import Policy

_LONG_ROUTE, _LONGEST_FELT = 10.0, 6.0
"""In mean legs between its first client and its last; and in multiples of that."""
_PACKING, _MOST_PACKING = 140.0, 30.0


@dataclass(frozen=True)
class Calibration:
    hotter: float
    """A factor on the first temperature, as `colder` is on the last."""
    colder: float
    longer: float = 1.0
    """A factor on the longest string."""
    worth: float = 1.0
    """Of an iteration, against one on the whole plan."""
    visits_of_a_member: float = math.inf
    """A plan with more visits gains more from slow cooling than from mates, so it has fewer."""
    is_local: bool = False
    """Whether the work stays within the processor's cache, so that one worker gains nothing by regions."""
    policy: Policy | None = None
    """Of the patches, if there are any."""


def calibrate(problem: Problem, first: Plan, in_patches: bool) -> Calibration:
    """Windows, patterns and unequal loads make a rougher landscape, which takes more heat.

    So do long routes: which clients they share out is settled at a heat where their order is still loose.
    Overload pays least if all demands are equal, and loose patches only where load must shift between periods.
    """
    if not in_patches:
        roughness = 4.0 if problem.windows else 2.0 if problem.periods > 1 else 1.0
        return Calibration(roughness, roughness**0.5)
    periodic, unequal = problem.periods > 1, bool(np.ptp(problem.demand[problem.depots :]))
    policy = Policy(
        fewest_strings=3.2 if periodic else 2.2,
        far_odds=4.0 if periodic or problem.windows else 15.0,
        feasible_share=0.9 if unequal else 0.98,
        loose_above=0.025 if periodic else math.inf,
        packing=0.0 if periodic else min(_MOST_PACKING, _PACKING * _bulk(problem) ** 2),
    )
    if problem.windows:
        hotter, colder = 5.5, 2.35
    elif periodic:
        hotter, colder = 1.5, 1.22
    elif unequal:
        hotter, colder = 1.2, 1.22
    else:
        hotter, colder = 0.7, 0.5
    excess = 1.0 if problem.windows else min(_LONGEST_FELT, max(1.0, _span(first) / _LONG_ROUTE))
    hotter, colder, longer = hotter * excess, colder * excess**0.3, excess**0.5
    return Calibration(
        hotter, colder, longer, worth=0.65, visits_of_a_member=300, is_local=True, policy=policy
    )


def _bulk(problem: Problem) -> float:
    """The share of a vehicle that a client takes, on average over all units of demand."""
    demands = problem.demand[problem.depots :]
    fullest = min(problem.fleet.capacity[0], demands.sum())
    return min(1.0, (demands**2).sum() / demands.sum() / fullest) if fullest else 0.0


def _span(plan: Plan) -> float:
    """Of an average route from its first client to its last, in mean legs. The way there and back adds heat by itself."""
    routes = np.flatnonzero(plan.size)
    whole = plan.length[routes].sum()
    if not whole:
        return 0.0
    inner = whole - plan.legs[routes, 0].sum() - plan.legs[routes, plan.size[routes]].sum()
    return float(inner / whole * (plan.size[routes].mean() + 1))
