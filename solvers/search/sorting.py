"""Sorting for kernels, which cannot call NumPy's since it allocates."""

from routerace.solvers.jit import kernel
from routerace.solvers.structs import Floats, Ints


@kernel
def sort_by(items: Ints, keys: Floats, count: int) -> None:
    """Sort the first `count` items and their keys together, by rising key (Shell sort; not stable)."""
    gap = 1
    while gap * 9 < count:
        gap = gap * 3 + 1
    while gap > 0:
        for index in range(gap, count):
            item, key = items[index], keys[index]
            place = index
            while place >= gap and keys[place - gap] > key:
                items[place], keys[place] = items[place - gap], keys[place - gap]
                place -= gap
            items[place], keys[place] = item, key
        gap //= 3
