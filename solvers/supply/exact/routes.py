"""All voyages that the largest vessel can carry, each in its shortest order (thesis §3.2.1).

Sets of units are built by size. With the units in order of cargo, the units that can extend a set form one
range, so a set's index follows from its parent's, and Held and Karp's recursion runs on whole arrays.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from routerace.solvers.supply.problem import SLACK, Problem

Array = NDArray[Any]


@dataclass(frozen=True)
class Routes:
    units: Array
    """A row for each route, in sailing order, padded with -1."""
    cargo: Array
    length: Array
    service: Array

    def order(self, route: int) -> tuple[int, ...]:
        return tuple(unit for unit in self.units[route].tolist() if unit >= 0)


@dataclass(frozen=True)
class _Level:
    """The sets of one size. Columns stand for a set's members."""

    members: Array
    without: Array
    """The set less this member, as an index into the level below."""
    path: Array
    """The shortest way from the base through the set that ends at this member."""
    before: Array
    """The column, in the set `without`, of the unit before it on that way."""


def count_routes(problem: Problem, limit: int) -> Array:
    """How many routes each vessel type can carry. Counting stops soon after any count passes `limit`."""
    counts = np.zeros(len(problem.capacity), int)
    for units in _clusters(problem):
        for _, _, cargo in _extensions(problem, units, limit + 1):
            counts += [np.count_nonzero(cargo <= capacity) for capacity in problem.capacity]
            if counts.max() > limit:
                return counts
    return counts


def enumerate_routes(problem: Problem) -> Routes:
    orders = [order for units in _clusters(problem) for order in _shortest_orders(problem, units)]
    width = max((order.shape[1] for order in orders), default=1)
    padded = [np.pad(order, ((0, 0), (0, width - order.shape[1])), constant_values=-1) for order in orders]
    units = np.concatenate([np.zeros((0, width), int), *padded])
    tours = np.pad(units, ((0, 0), (1, 1)), constant_values=-1)  # -1 indexes the base, which stands last
    return Routes(
        units=units,
        cargo=np.append(problem.cargo, 0.0)[units].sum(axis=1),
        length=problem.distance[tours[:, :-1], tours[:, 1:]].sum(axis=1),
        service=np.append(problem.service, 0.0)[units].sum(axis=1),
    )


def whole_days(duration: Array) -> Array:
    """The days for which a voyage keeps its vessel."""
    return np.clip(np.ceil(duration - SLACK), 1, 1e6).astype(int)


def _clusters(problem: Problem) -> Iterator[Array]:
    by_cargo = np.argsort(problem.cargo, kind="stable")
    return (by_cargo[problem.cluster[by_cargo] == cluster] for cluster in np.unique(problem.cluster))


def _extensions(problem: Problem, units: Array, most: float = np.inf) -> Iterator[tuple[Array, Array, Array]]:
    """For each size, the sets as their parent, their last member (an index into `units`) and their cargo."""
    own, last, cargo = problem.cargo[units], np.array([-1]), np.zeros(1)
    for _ in range(problem.stops):
        stop = np.searchsorted(own, problem.capacity.max() - cargo, side="right")
        children = np.maximum(0, stop - last - 1)
        first = np.cumsum(children) - children
        parent = np.repeat(np.arange(len(last)), np.where(first < most, children, 0))
        if not len(parent):
            return
        last = last[parent] + 1 + np.arange(len(parent)) - first[parent]
        cargo = cargo[parent] + own[last]
        yield parent, last, cargo


def _shortest_orders(problem: Problem, units: Array) -> Iterator[Array]:
    levels: list[_Level] = []
    offset = np.zeros(1, int)  # a set's child with last member u has the index offset[set] + u
    for parent, last, _ in _extensions(problem, units):
        if not levels:
            alone = units[last, None]
            levels.append(_Level(alone, parent[:, None], problem.distance[-1, alone], parent[:, None]))
        else:
            below = levels[-1]
            members = np.column_stack([below.members[parent], units[last]])
            without = np.column_stack([offset[below.without[parent]] + last[:, None], parent])
            levels.append(_next_level(problem, below, members, without))
        offset = np.zeros(parent.max() + 1, int)
        offset[parent] = np.arange(len(parent)) - last
        yield _trace_back(problem, levels)


def _next_level(problem: Problem, below: _Level, members: Array, without: Array) -> _Level:
    path, before = np.zeros(members.shape), np.zeros(members.shape, np.int8)
    for column in range(members.shape[1]):
        rest = without[:, column]
        ways = below.path[rest] + problem.distance[below.members[rest], members[:, column, None]]
        path[:, column], before[:, column] = ways.min(axis=1), ways.argmin(axis=1)
    return _Level(members, without, path, before)


def _trace_back(problem: Problem, levels: list[_Level]) -> Array:
    top = levels[-1]
    row, column = np.arange(len(top.path)), (top.path + problem.distance[top.members, -1]).argmin(axis=1)
    backwards = []
    for level in reversed(levels):
        backwards.append(level.members[row, column])
        row, column = level.without[row, column], level.before[row, column]
    return np.column_stack(backwards[::-1])
