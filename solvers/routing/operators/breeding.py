"""New plans from giant tours: Fix and Split (section 4.3.9), and the PIX crossover (section 4.3.6).

Giant tours are kept as two rows: each visit's client, and its *key*, period times vehicles plus vehicle.
"""

import math

import numpy as np

from routerace.solvers.jit import kernel
from routerace.solvers.routing.core.plan import periods_visited
from routerace.solvers.routing.core.rows import allows
from routerace.solvers.routing.operators.reinsertion import RANDOM_GREEDY, reinsert
from routerace.solvers.routing.operators.removal import close_gaps, strike_client
from routerace.solvers.routing.operators.split import split
from routerace.solvers.routing.operators.workspace import Workspace, commit, load
from routerace.solvers.search.random import below, shuffle, uniform
from routerace.solvers.search.sorting import sort_by
from routerace.solvers.structs import Ints2

_NO_ROUTES = np.zeros(0, np.int32)


def _room_for_tours(work: Workspace) -> Ints2:
    return np.empty((2, work.problem.places * work.problem.periods), np.int32)


def fix_and_split(work: Workspace) -> None:
    tours = _room_for_tours(work)
    _build(work, tours, _fix(work, tours))


def cross(work: Workspace, first: Ints2, second: Ints2) -> None:
    tours, visited = _room_for_tours(work), np.zeros((1, work.problem.places), np.int32)
    keys = np.arange(work.problem.periods * len(work.problem.fleet.kind), dtype=np.int32)
    _build(work, tours, _pix(work, first, second, tours, visited, keys.reshape(1, -1)))


def giant_tours(work: Workspace) -> Ints2:
    tours = _room_for_tours(work)
    return tours[:, : _list_visits(work, tours)].copy()


def _build(work: Workspace, tours: Ints2, count: int) -> None:
    """Split each giant tour, and then insert whatever visits are still wanting."""
    load(work, _NO_ROUTES)
    clients, keys = tours[0, :count], tours[1, :count]
    for key in dict.fromkeys(keys.tolist()):
        period, vehicle = divmod(key, len(work.problem.fleet.kind))
        split(work, clients[keys == key], vehicle, period)
    complete(work)


def complete(work: Workspace) -> None:
    if _gather_incomplete(work):
        reinsert(work, RANDOM_GREEDY)
        commit(work)
        if _gather_incomplete(work):
            drop_incomplete(work)
    commit(work)


@kernel
def _gather_incomplete(work: Workspace) -> int:
    problem, work.removed_count = work.problem, 0
    for client in range(problem.depots, problem.places):
        held, whole = periods_visited(problem, work.plan, client), False
        for pattern in problem.patterns[problem.first_pattern[client] : problem.first_pattern[client + 1]]:
            whole |= pattern == held
        if not whole:
            work.removed[work.removed_count] = client
            work.removed_count += 1
    return work.removed_count


@kernel
def drop_incomplete(work: Workspace) -> None:
    """Where there was no place for a client's last visits, it loses the others too."""
    for client in work.removed[: work.removed_count]:
        strike_client(work, client)
    close_gaps(work)
    work.removed_count = 0


@kernel
def _fix(work: Workspace, tours: Ints2) -> int:
    """Give each client, in random order, a random pattern and a random vehicle that it allows."""
    problem, random, fleet, count = work.problem, work.random, work.problem.fleet, 0
    clients, vehicles = problem.places - problem.depots, len(fleet.kind)
    for index in range(clients):
        work.order[index] = problem.depots + index
    shuffle(random, work.order, clients)
    for client in work.order[:clients]:
        first, stop = problem.first_pattern[client], problem.first_pattern[client + 1]
        pattern, chosen, suitable = problem.patterns[first + below(random, stop - first)], 0, 0
        for vehicle in range(vehicles):
            if (
                allows(problem, client, vehicle)
                and fleet.count[fleet.kind[vehicle]]
                and pattern & ~fleet.periods[vehicle] == 0
            ):
                suitable += 1
                chosen = vehicle if below(random, suitable) == 0 else chosen
        for period in range(problem.periods if suitable else 0):
            if pattern >> period & 1:
                tours[0, count], tours[1, count] = client, period * vehicles + chosen
                count += 1
    return count


@kernel
def _list_visits(work: Workspace, tours: Ints2) -> int:
    """Routes follow each other by their bearing from the depot, so that a piece of a tour is a sector."""
    problem, plan, points, count = work.problem, work.plan, work.problem.network.points, 0
    for route in range(plan.slots):
        east = north = 0.0
        for stop in plan.stops[route, 1 : plan.size[route] + 1]:
            east += points[stop, 0] - points[plan.stops[route, 0], 0]
            north += points[stop, 1] - points[plan.stops[route, 0], 1]
        work.order[route], work.keys[route] = route, math.atan2(north, east)
    sort_by(work.order, work.keys, plan.slots)
    for route in work.order[: plan.slots]:
        for stop in plan.stops[route, 1 : plan.size[route] + 1]:
            if stop >= problem.depots:
                tours[0, count], tours[1, count] = (
                    stop,
                    plan.period[route] * len(problem.fleet.kind) + plan.vehicle[route],
                )
                count += 1
    return count


@kernel
def _pix(work: Workspace, first: Ints2, second: Ints2, child: Ints2, visited: Ints2, all_keys: Ints2) -> int:
    """Some tours come whole from the first parent, some from the second, and the rest from both."""
    random, keys, count = work.random, all_keys[0], 0
    shuffle(random, keys, len(keys))
    one, other = below(random, len(keys)), below(random, len(keys))
    whole, mixed = min(one, other), max(one, other)
    for index in range(len(keys)):
        if whole <= index < mixed:
            continue
        length = 0
        for key in first[1]:
            length += key == keys[index]
        low, high = (0.0, 1.0) if index < whole else (uniform(random), uniform(random))
        start, stop = math.floor(length * min(low, high)), math.ceil(length * max(low, high))
        count = _inherit(work, first, keys[index], start, stop, child, count, visited)
    for key in keys[whole:]:
        count = _inherit(work, second, key, 0, second.shape[1], child, count, visited)
    return count


@kernel
def _inherit(
    work: Workspace, parent: Ints2, key: int, start: int, stop: int, child: Ints2, count: int, visited: Ints2
) -> int:
    """Add a piece of a parent's tour to the child's, without the visits that fit no pattern any more."""
    problem, place = work.problem, 0
    period = 1 << key // len(problem.fleet.kind)
    for index in range(parent.shape[1]):
        if parent[1, index] != key:
            continue
        client, place, fits = parent[0, index], place + 1, False
        for pattern in problem.patterns[problem.first_pattern[client] : problem.first_pattern[client + 1]]:
            fits |= (visited[0, client] | period) & ~pattern == 0
        if start < place <= stop and fits and not visited[0, client] & period:
            visited[0, client] |= period
            child[0, count], child[1, count] = client, key
            count += 1
    return count
