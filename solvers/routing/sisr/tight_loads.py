"""A plan for a fleet with almost no room to spare, as an exact cover of the clients by nearly full loads."""

from collections.abc import Callable, Iterator

import numpy as np

from routerace.solvers.routing.core import savings
from routerace.solvers.routing.core.packing import flat_of
from routerace.solvers.routing.core.problem import Problem
from routerace.solvers.routing.core.segments import TOLERANCE
from routerace.solvers.structs import Ints

_MOST_CLIENTS, _MOST_LOADS, _MOST_STEPS = 200, 5000, 1_000_000
"""Where there are more ways to fill a vehicle, annealing finds them by itself."""
Load = tuple[float, frozenset[int]]
"""The room that it leaves, and its clients."""


class _OutOfStepsError(Exception):
    pass


def tight_plan(problem: Problem, is_late: Callable[[], bool]) -> Ints | None:
    """A packed plan that heeds capacity alone, and lacks the clients with no demand. None if none is soon found."""
    capacity, clients = float(problem.fleet.capacity[0]), np.flatnonzero(problem.demand).tolist()
    spare = capacity * int(problem.fleet.count[0]) - problem.demand.sum() + TOLERANCE
    if not (savings.suits(problem) and 0 <= spare < capacity and len(clients) <= _MOST_CLIENTS):
        return None
    packer = _Packer(problem.demand.tolist(), is_late)
    clients.sort(key=lambda client: -packer.demand[client])
    try:
        loads = []
        for load in packer.fillings(clients, capacity, spare, frozenset()):
            loads.append(load)
            if len(loads) > _MOST_LOADS:
                return None
        chosen = packer.cover(frozenset(clients), sorted(loads, key=lambda load: load[0]), spare)
    except _OutOfStepsError:
        return None
    return None if chosen is None else flat_of([(0, 0, sorted(members)) for members in chosen])


class _Packer:
    def __init__(self, demand: list[float], is_late: Callable[[], bool]) -> None:
        self.demand, self.is_late, self.steps = demand, is_late, 0

    def _count(self, steps: int) -> None:
        self.steps += steps
        if self.steps > _MOST_STEPS or self.is_late():
            raise _OutOfStepsError

    def fillings(self, others: list[int], room: float, spare: float, taken: frozenset[int]) -> Iterator[Load]:
        """All ways to add some of the others, which fall in demand, so that at most `spare` of the room is left."""
        self._count(len(others))
        if room <= spare:
            yield room, taken
        for index, client in enumerate(others):
            left = room - self.demand[client]
            if -TOLERANCE <= left <= spare or left >= self.demand[others[-1]] - TOLERANCE:
                yield from self.fillings(others[index + 1 :], left, spare, taken | {client})

    def cover(self, clients: frozenset[int], loads: list[Load], spare: float) -> list[frozenset[int]] | None:
        """Loads that hold each client once. It branches on the client with the fewest (Knuth's Algorithm X)."""
        if not clients:
            return []
        self._count(len(loads))
        choices: dict[int, list[Load]] = {client: [] for client in sorted(clients)}
        for load in loads:
            for client in load[1]:
                choices[client].append(load)
        for room, members in min(choices.values(), key=len):
            others = [load for load in loads if load[0] <= spare - room and members.isdisjoint(load[1])]
            rest = self.cover(clients - members, others, spare - room)
            if rest is not None:
                return [members, *rest]
        return None
