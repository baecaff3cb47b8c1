"""The numbers by which people know the vehicles of a plan. They count from 1 in each period, over all types."""

from itertools import count

from routerace.instances.model import Solution
from routerace.instances.routing.driven import Driven
from routerace.instances.routing.model import RoutingInstance


def fleet_numbers(instance: RoutingInstance, solution: Solution, routes: list[Driven]) -> list[int]:
    """One for each of the solution's driven routes.

    A vehicle keeps the number that it had in an earlier plan. The others take the lowest that were never
    given, by depot and vehicle type.
    """
    labels, numbers = instance.labels, dict[int, int]()
    for period in {route.period for route in routes}:
        earlier = {key: number for key, number in labels.vehicle_numbers.items() if key[0] == period}
        reserved = {*labels.gone, *earlier.values()}
        free = (number for number in count(1) if number not in reserved)
        today = [route for route in routes if route.period == period]
        for route in sorted(today, key=lambda route: (route.depot, route.vehicle_type, route.vehicle)):
            numbers[route.number] = earlier.pop((period, route.vehicle_type, route.vehicle), 0) or next(free)
    return [numbers[route.number] for route in routes]
