"""The numbers by which people know the vehicles of a plan. They count from 1 in each period, over all types."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from routerace.instances.model import Solution
from routerace.instances.routing.driven import Driven, follow
from routerace.instances.routing.labels import EarlierRoute
from routerace.instances.routing.model import RoutingInstance


class Claim(NamedTuple):
    """A route that wants a number."""

    period: int
    number: int | None
    """The one that it has, if any."""
    standing: tuple[int, ...]
    """Those that have none get theirs in this order."""


def fleet_numbers(instance: RoutingInstance, solution: Solution, routes: list[Driven]) -> list[int]:
    """One for each of the solution's driven routes.

    It is the `number` that the route states, else the one that its vehicle had in the instance's earlier plan.
    The others take the lowest that were not given there, by depot and vehicle type.
    """
    stated = {route.number: solution["routes"][route.number].get("number") for route in routes}
    earlier = instance.labels.earlier
    for period in {each.route["period"] for each in earlier}:
        today = [route for route in routes if route.period == period]
        taken = {stated[route.number] for route in today}
        free = [e for e in earlier if e.route["period"] == period and not e.is_out and e.number not in taken]
        stated |= _kept(instance, [route for route in today if stated[route.number] is None], free)
    claims = [Claim(r.period, stated[r.number], (r.depot, r.vehicle_type, r.vehicle)) for r in routes]
    return completed(claims, {(each.route["period"], each.number) for each in earlier})


def completed(claims: list[Claim], reserved: Collection[tuple[int, int]] = ()) -> list[int]:
    """A number for each. One that is claimed twice goes to the first. `reserved` holds periods and numbers."""
    owners: dict[tuple[int, int], int] = {}
    for at, claim in enumerate(claims):
        if claim.number is not None and claim.number > 0:
            owners.setdefault((claim.period, claim.number), at)
    numbers = {at: number for (_, number), at in owners.items()}
    counters: dict[int, Iterator[int]] = defaultdict(lambda: count(1))
    for at in sorted(set(range(len(claims))) - numbers.keys(), key=lambda at: (claims[at].standing, at)):
        period = claims[at].period
        numbers[at] = next(
            n for n in counters[period] if (period, n) not in owners and (period, n) not in reserved
        )
    return [numbers[at] for at in range(len(claims))]


def with_numbers(instance: RoutingInstance, solution: Solution) -> Solution:
    """The solution, stating its vehicles' numbers if the instance's earlier plan makes them other than usual."""
    if not instance.labels.earlier:
        return solution
    routes = follow(instance, solution, [])
    numbers = fleet_numbers(instance, solution, routes)
    if numbers == completed([Claim(r.period, None, (r.depot, r.vehicle_type, r.vehicle)) for r in routes]):
        return solution
    stated = [
        solution["routes"][r.number] | {"number": number} for r, number in zip(routes, numbers, strict=True)
    ]
    return solution | {"routes": stated}


def _kept(instance: RoutingInstance, routes: list[Driven], earlier: list[EarlierRoute]) -> dict[int, int]:
    """Locks and VROOM's ids tell vehicles apart. Like ones are matched such that most clients stay with theirs."""
    if not (routes and earlier):
        return {}
    from scipy.optimize import linear_sum_assignment  # slow to import

    distinct = {(lock.vehicle_type, lock.vehicle) for lock in instance.locks}
    distinct |= {(kind, at) for kind, tags in instance.labels.vehicles.items() for at in range(len(tags))}

    def identity(vehicle_type: int, vehicle: int) -> tuple[int, int]:
        return (vehicle_type, vehicle) if (vehicle_type, vehicle) in distinct else (vehicle_type, -1)

    now = np.array([identity(route.vehicle_type, route.vehicle) for route in routes])
    before = np.array([identity(each.route["vehicle_type"], each.route["vehicle"]) for each in earlier])
    may_be = (now[:, None] == before).all(axis=2)
    column_of = {name: at for at, each in enumerate(earlier) for trip in each.route["trips"] for name in trip}
    shared = np.full(
        may_be.shape, 1 / (1 + len(routes))
    )  # a vehicle with all new clients is still that vehicle
    for row, route in enumerate(routes):
        for client in route.clients:
            if client.id in column_of:
                shared[row, column_of[client.id]] += 1
    pairs = zip(*linear_sum_assignment(shared * may_be, maximize=True), strict=True)
    return {routes[row].number: earlier[column].number for row, column in pairs if may_be[row, column]}
