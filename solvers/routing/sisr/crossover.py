"""Crossing two plans by selective route exchange, after Nagata and Kobayashi (2010)."""

from collections import Counter
from random import Random

import numpy as np

from routerace.solvers.routing.core.packing import Route, flat_of, routes_of
from routerace.solvers.routing.sisr.state import Search
from routerace.solvers.structs import Ints

_SMOOTHINGS = 2


def cross(search: Search, host: Ints, donor: Ints, random: Random) -> tuple[Ints, Ints, Ints]:
    """The host with some of the donor's routes, from one area, in place of its own.

    Also returns the requests that may lack a visit, and all those in routes that changed.
    """
    problem = search.problem
    ours, theirs = _Parent(search, host), _Parent(search, donor)
    given = _routes_of_an_area(search, ours, theirs, random)
    for _ in range(_SMOOTHINGS):  # so that the two sets of routes serve much the same clients
        given = theirs.mostly_within(ours.visits_of(ours.mostly_within(theirs.visits_of(given)))) or given
    gained = theirs.visits_of(given)
    dropped = _make_room(search, ours, [theirs.routes[index] for index in given], gained)
    # Each client that comes along also comes with its periods.
    periods = range(problem.periods)
    gone = gained | {(stop, t) for stop, _ in gained for t in periods if (stop, t) not in theirs.route_of}
    routes = [theirs.routes[index] for index in given]
    changed = {stop for stop, _ in gained}
    for index, (period, vehicle, stops) in enumerate(ours.routes):
        if index in dropped or not gone.isdisjoint(ours.visits[index]):
            changed.update(stop for stop, _ in ours.visits[index])
            stops = (
                [] if index in dropped else [stop for stop in stops if (ours.lead[stop], period) not in gone]
            )
        if stops:
            routes.append((period, vehicle, stops))
    held = Counter(ours.lead[stop] for *_, stops in routes for stop in stops)
    loose = [stop for stop in sorted(changed) if problem.periods > 1 or not held[stop]]
    focus = np.array(sorted(changed), np.int32) if changed else search.focus
    return flat_of(routes), np.array(loose, np.int32), focus


class _Parent:
    def __init__(self, search: Search, flat: Ints) -> None:
        self.routes, depots = routes_of(flat), search.problem.depots
        self.lead = lead = search.problem.requests.lead.tolist()
        self.visits = [
            list(dict.fromkeys((lead[stop], t) for stop in stops if stop >= depots))
            for t, _, stops in self.routes
        ]
        """Of each route: its requests, with its period."""
        self.route_of = {visit: index for index, visits in enumerate(self.visits) for visit in visits}

    def visits_of(self, routes: list[int]) -> set[tuple[int, int]]:
        return {visit for index in routes for visit in self.visits[index]}

    def shares_within(self, visits: set[tuple[int, int]]) -> list[float]:
        return [len(visits.intersection(own)) / len(own) for own in self.visits]

    def mostly_within(self, visits: set[tuple[int, int]]) -> list[int]:
        return [index for index, share in enumerate(self.shares_within(visits)) if share > 0.5]


def _routes_of_an_area(search: Search, ours: _Parent, theirs: _Parent, random: Random) -> list[int]:
    """The donor's routes nearest to a client, among those that the host lacks."""
    problem, known = search.problem, set(map(frozenset, ours.visits))
    new = [index for index, visits in enumerate(theirs.visits) if frozenset(visits) not in known]
    new = new or list(range(len(theirs.routes)))
    if not new:
        return []
    centre, _ = random.choice(theirs.visits[random.choice(new)])
    most = min(search.settings.crossed * problem.periods, max(2, 0.6 * len(new)))
    wanted, open_, chosen = 1 + int(random.random() * most), set(new), []
    for stop in problem.requests.lead[problem.neighbours[centre]].tolist():
        for period in range(problem.periods):
            if (index := theirs.route_of.get((stop, period), -1)) in open_:
                open_.remove(index)
                chosen.append(index)
        if len(chosen) >= wanted:
            break
    return chosen


def _make_room(search: Search, ours: _Parent, coming: list[Route], gained: set[tuple[int, int]]) -> set[int]:
    """The host's routes to dissolve: those that lose most of their visits, and any the fleet cannot keep."""
    fleet, shares = search.problem.fleet, ours.shares_within(gained)
    kinds, counts = fleet.kind.tolist(), fleet.count.tolist()
    used = Counter((period, kinds[vehicle]) for period, vehicle, _ in coming)
    limit = min(search.problem.route_slots, search.goal.fleet_limit * search.problem.periods)
    dropped, slots = set(), limit - len(coming)
    for index in sorted(range(len(shares)), key=shares.__getitem__):
        period, kind = ours.routes[index][0], kinds[ours.routes[index][1]]
        if shares[index] > 0.5 or used[period, kind] >= counts[kind] or slots <= 0:
            dropped.add(index)
        else:
            used[period, kind], slots = used[period, kind] + 1, slots - 1
    return dropped
