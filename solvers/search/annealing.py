"""Simulated annealing: geometric cooling over a budget, and the Metropolis rule."""

import math

from routerace.solvers.jit import kernel
from routerace.solvers.search.random import Random, uniform


@kernel(inline=True)
def temperature(first: float, last: float, progress: float) -> float:
    """Cool geometrically from `first` to `last` as `progress` goes from 0 to 1."""
    if first <= 0.0:  # temperatures are relative to a cost, which can be zero
        return 0.0
    return first * (last / first) ** min(1.0, max(0.0, progress))


@kernel(inline=True)
def tolerance(random: Random, heat: float) -> float:
    """The largest rise in cost to accept. Drawn ahead of a move, it lets a bound reject the move early."""
    return -heat * math.log(1.0 - uniform(random))


@kernel(inline=True)
def accepts(random: Random, rise: float, heat: float) -> bool:
    """True for a fall in cost, and for a rise with probability exp(-rise / heat)."""
    return rise <= 0.0 or rise < tolerance(random, heat)
