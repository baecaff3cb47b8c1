"""Sets of small numbers for kernels."""

import numpy as np

from routerace.solvers.jit import kernel
from routerace.solvers.structs import Flags, Ints, Struct


class Marked(Struct):
    """A set of small numbers that lists its members in order of arrival."""

    items: Ints
    has: Flags
    count: int = 0


def marked(size: int) -> Marked:
    return Marked(items=np.zeros(size, np.int32), has=np.zeros(size, bool))


@kernel(inline=True)
def mark(members: Marked, item: int) -> None:
    if not members.has[item]:
        members.has[item], members.items[members.count] = True, item
        members.count += 1


@kernel(inline=True)
def clear(members: Marked) -> None:
    for index in range(members.count):
        members.has[members.items[index]] = False
    members.count = 0
