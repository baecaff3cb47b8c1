"""Which strings the ruin step of SISR removes (Christiaens and Vanden Berghe 2020), whatever a route is made of."""

from routerace.solvers.jit import kernel
from routerace.solvers.search.random import Random, below, uniform

_GAP_ENDS = 0.1
"""The chance that the block kept inside a split string grows no further."""


@kernel(inline=True)
def count_strings(random: Random, mean_removed: float, longest: float) -> int:
    """How many routes lose a string of up to `longest` stops, so that about `mean_removed` go in all."""
    return 1 + int(uniform(random) * max(1.0, 4 * mean_removed / (1 + longest) - 1))


@kernel(inline=True)
def choose_string(
    random: Random, size: int, position: int, longest: float, split_rate: float
) -> tuple[int, int, int, int]:
    """A string that spans `position` in a route of `size` stops, counted from 0: (first, gap, resume, end).

    The stops in `range(first, gap)` and `range(resume, end)` go. Those between stay, if the string is split.
    """
    length, kept = min(size, 1 + int(uniform(random) * min(size, longest))), 0
    if 1 < length < size and uniform(random) < split_rate:
        kept = 1
        while length + kept < size and uniform(random) > _GAP_ENDS:
            kept += 1
    span = length + kept
    lowest, highest = max(0, position - span + 1), min(position, size - span)
    first = lowest + below(random, highest - lowest + 1)
    gap = first + 1 + below(random, length - 1)
    return first, gap, gap + kept, first + span
