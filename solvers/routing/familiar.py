"""After a warm start, giving routes back to the vehicles that drove them, where that costs nothing."""

from collections import defaultdict
from typing import Any

from routerace.instances.model import Solution
from routerace.instances.routing.model import RoutingInstance


def on_familiar_vehicles(instance: RoutingInstance, solution: Solution, start: Solution) -> Solution:
    """Where a fleet lists like vehicles one by one, a search swaps them freely. Each gets the most of its old clients."""
    likeness, routes = _likeness(instance), [dict(route) for route in solution["routes"]]
    if len(set(likeness)) == len(likeness) or instance.objective == "vehicles":
        return solution
    earlier = {
        (name, r["period"]): r["vehicle_type"]
        for r in start["routes"]
        for trip in r["trips"]
        for name in trip
    }
    shared: dict[tuple[int, int], int] = defaultdict(int)
    for at, route in enumerate(routes):
        for name in (name for trip in route["trips"] for name in trip):
            kind = earlier.get((name, route["period"]))
            if kind is not None and likeness[kind] == likeness[route["vehicle_type"]]:
                shared[at, kind] += 1
    others = [
        (at, kind)
        for at, route in enumerate(routes)
        for kind in (route["vehicle_type"], *range(len(likeness)))
        if likeness[kind] == likeness[route["vehicle_type"]]
    ]
    used: dict[tuple[int, int], int] = defaultdict(int)
    placed: set[int] = set()
    for at, kind in [*sorted(shared, key=lambda pair: -shared[pair]), *others]:
        count, period = instance.vehicle_types[kind].count, routes[at]["period"]
        if at not in placed and (count is None or used[period, kind] < count):
            routes[at]["vehicle_type"] = kind
            used[period, kind] += 1
            placed.add(at)
    return solution | {"routes": routes}


def _likeness(instance: RoutingInstance) -> list[int]:
    """Equal for vehicle types that nothing tells apart but their names and counts."""
    locked, numbers = {lock.vehicle_type for lock in instance.locks}, dict[str, int]()
    choosy = [
        c for c in instance.clients if c.vehicle_types is not None or c.service_by_type or c.setup_by_type
    ]

    def traits(index: int) -> Any:
        views = [
            (index in (c.vehicle_types or ()), c.service_by_type.get(index), c.setup_by_type.get(index))
            for c in choosy
        ]
        return (
            instance.vehicle_types[index].dump(exclude={"name", "count"}),
            views,
            index in locked and index + 1,
        )

    return [
        numbers.setdefault(repr(traits(index)), len(numbers)) for index in range(len(instance.vehicle_types))
    ]
