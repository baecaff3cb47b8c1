"""A random generator whose whole state is a struct, so that a search can pause, move and repeat."""

import numpy as np

from routerace.solvers.jit import kernel
from routerace.solvers.structs import Ints, Struct


class Random(Struct):
    """SplitMix64 (Steele, Lea and Flood 2014)."""

    state: int


def seeded(seed: int) -> Random:
    return Random(state=int(np.random.SeedSequence(seed).generate_state(1, np.uint64)[0] >> np.uint64(1)))


@kernel(inline=True)
def uniform(random: Random) -> float:
    """A number in [0, 1)."""
    bits = np.uint64(np.int64(random.state)) + np.uint64(0x9E3779B97F4A7C15)
    random.state = np.int64(bits)  # type: ignore[assignment]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(11))) * 2.0**-53


@kernel(inline=True)
def below(random: Random, count: int) -> int:
    """A whole number from 0 to `count` - 1."""
    return int(uniform(random) * count)


@kernel
def shuffle(random: Random, items: Ints, count: int) -> None:
    """Put the first `count` items in random order."""
    for last in range(count - 1, 0, -1):
        other = below(random, last + 1)
        items[last], items[other] = items[other], items[last]
