"""The earlier plan that an instance remembers: it numbers the vehicles of later plans, and is their start."""

import warnings
from typing import Any

from routerace.instances import solutions
from routerace.instances.model import Solution
from routerace.instances.routing.fleet_numbers import Claim, completed
from routerace.instances.routing.labels import EarlierRoute
from routerace.instances.routing.model import RoutingInstance
from routerace.instances.routing.numbering import number_vehicles
from routerace.instances.routing.start import Cleaner, clients_of, without


def earlier_routes(instance: RoutingInstance, given: Any) -> tuple[list[EarlierRoute], list[str]]:
    """Of a file, a solution or a result, with only the clients that still exist; and what was dropped.

    A route for which the fleet has no vehicle is marked as gone.
    """
    routes = [route for route in solutions.given_solution(instance, given)["routes"] if clients_of(route)]
    numbers = completed(
        [
            Claim(route["period"], route.get("number"), _standing(instance, route, at))
            for at, route in enumerate(routes)
        ]
    )
    cleaner, kinds = Cleaner(instance), instance.vehicle_types
    kept = []
    for route, number in zip(routes, numbers, strict=True):
        exists = 0 <= route["vehicle_type"] < len(kinds)
        if exists:
            cleaned = cleaner.existing([route])
        else:
            cleaned = [route | {"trips": cleaner.known_clients(route)}]
        kept += [each | {"number": number, "gone": not exists} for each in cleaned]
    kept = cleaner.visits(kept)
    driven = Cleaner(instance).within_fleet([route for route in kept if not route["gone"]])
    by_number = {
        (route["period"], route["number"]): route | {"vehicle": vehicle}
        for route, vehicle in zip(driven, number_vehicles(instance, driven), strict=True)
    }
    earlier = []
    for route in kept:
        route = by_number.get((route["period"], route["number"]), route | {"gone": True})
        own = without(route, ["number", "gone"])
        earlier.append(EarlierRoute(number=route["number"], route=own, gone=bool(route["gone"])))
    return earlier, cleaner.remarks()


def _standing(instance: RoutingInstance, route: dict[str, Any], at: int) -> tuple[int, ...]:
    """The key by which the routes were in order when their plan was printed."""
    kinds, home = instance.vehicle_types, route["depot"]
    if home is None and 0 <= route["vehicle_type"] < len(kinds):
        home = kinds[route["vehicle_type"]].depot
    return instance.index.get(home, 0), route["vehicle_type"], route.get("vehicle", at)


def remember(instance: RoutingInstance, given: Any) -> RoutingInstance:
    """The same instance, for which this is the earlier plan, unless it has one."""
    if instance.labels.earlier:
        return instance
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # they are given where the plan is read for its own sake
        routes, _ = earlier_routes(instance, given)
    return instance.replace(labels=instance.labels.replace(earlier=routes))


def earlier_plan(instance: RoutingInstance) -> Solution | None:
    """The routes of the vehicles that are still there, and what those that are gone have done."""
    if not instance.labels.earlier:
        return None
    routes = [
        each.route if not each.gone else each.route | {"trips": each.done}
        for each in instance.labels.earlier
        if not each.is_out
    ]
    return {"routes": routes, "unserved": []}
