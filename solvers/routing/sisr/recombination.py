"""Set partitioning: the cheapest plan that can be put together from the routes that searches have met."""

import math

import numpy as np

from solvers.routing.core.plan import Plan
from solvers.routing.sisr.state import Search
from solvers.structs import Ints

_MOST_ROUTES = 12_000
_COLUMNS = 1500
"""The integer program gets this many routes: those that its relaxation prices lowest."""
_NODES = 200


class RoutePool:
    """For problems of one period with no shared resources, whose routes are independent of each other."""

    def __init__(self, search: Search) -> None:
        self._search = search
        self._marks = np.random.default_rng(0).integers(2**62, size=search.problem.places)
        self._marks[: search.problem.depots] = 0
        self._routes: dict[tuple[int, int], tuple[float, Ints]] = {}
        """By vehicle and a hash of the set of clients; the most recently met come last."""

    def add(self, plan: Plan) -> None:
        """Take in the routes that break no limit."""
        slots = np.flatnonzero(
            (plan.size > 0)[: plan.slots] & ((plan.overload + plan.late)[: plan.slots] == 0)
        )
        sizes = plan.size[slots]
        stops = plan.stops[slots, 1 : 1 + sizes.max(initial=0)]
        hashes = (self._marks[stops] * (np.arange(stops.shape[1]) < sizes[:, None])).sum(axis=1)
        keys = zip(plan.vehicle[slots].tolist(), hashes.tolist(), strict=True)
        for at, (key, cost) in enumerate(zip(keys, plan.cost[slots].tolist(), strict=True)):
            known = self._routes.pop(key, None)
            self._routes[key] = known if known and known[0] <= cost else (cost, stops[at, : sizes[at]].copy())

    def recombine(self, seconds: float) -> Ints | None:
        """A packed plan that is cheaper than the best, if one is found."""
        from scipy import optimize, sparse

        search, problem = self._search, self._search.problem
        self.add(search.best)
        routes = [(vehicle, *route) for (vehicle, _), route in self._routes.items()][-_MOST_ROUTES:]
        clients = (
            np.flatnonzero(problem.patterns[problem.first_pattern[problem.depots : -1]]) + problem.depots
        )
        optional = clients[problem.optional[clients]]
        # A column for each route, and one for leaving out each optional client.
        members = [stops for *_, stops in routes] + [optional[at : at + 1] for at in range(len(optional))]
        costs = np.array([cost for _, cost, _ in routes] + search.absence_cost[optional].tolist())
        columns = np.repeat(np.arange(len(members)), list(map(len, members)))
        cover = sparse.csr_array(
            (np.ones(len(columns)), (np.concatenate(members), columns)), (problem.places, len(members))
        )[clients]
        kinds = np.array([problem.fleet.kind[vehicle] for vehicle, *_ in routes] + [-1] * len(optional))
        fleet = sparse.csr_array(
            np.array([*(kinds == kind for kind in range(len(problem.fleet.count))), kinds >= 0], float)
        )
        counts = np.append(problem.fleet.count, search.fleet_limit)
        limit = {} if math.isinf(seconds) else {"time_limit": seconds / 2}
        relaxed = optimize.linprog(costs, fleet, counts, cover, np.ones(len(clients)), options=limit)
        if relaxed.status != 0:
            return None
        best = search.best.cost.sum() + search.absence_cost[np.setdiff1d(optional, self._served())].sum()
        reduced = relaxed.lower.marginals
        kept = np.argsort(reduced, kind="stable")[:_COLUMNS]
        kept = kept[reduced[kept] < best - relaxed.fun - 1e-6]
        if len(kept) == 0:
            return None
        rules = [(cover[:, kept], 1, 1), (fleet[:, kept], 0, counts)]
        options = limit | {"node_limit": _NODES, "mip_rel_gap": 1e-5}
        found = optimize.milp(costs[kept], integrality=1, bounds=(0, 1), constraints=rules, options=options)
        if found.x is None or found.fun > best * (1 - 1e-9):
            return None
        chosen = [routes[index] for index in kept[found.x > 0.5] if index < len(routes)]
        return np.array(
            [n for vehicle, _, stops in chosen for n in (0, vehicle, len(stops), *stops)], np.int32
        )

    def _served(self) -> Ints:
        best = self._search.best
        return np.concatenate(
            [best.stops[route, 1 : 1 + best.size[route]] for route in range(max(1, best.slots))]
        )
