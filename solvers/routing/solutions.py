"""From a solver's positions in `instance.places` to a solution with the instance's own ids."""

from routerace.instances.model import Solution
from routerace.instances.routing.model import RoutingInstance


def solution_from(instance: RoutingInstance, routes: list[tuple[int, int, int, list[list[int]]]]) -> Solution:
    """Each route is its period, vehicle type, depot and trips."""
    ids = list(instance.index)
    served = {ids[stop] for *_, trips in routes for trip in trips for stop in trip}
    return {
        "routes": [
            {
                "period": period,
                "vehicle_type": kind,
                "depot": ids[depot],
                "trips": [[ids[stop] for stop in trip] for trip in trips],
            }
            for period, kind, depot, trips in sorted(routes)
        ],
        "unserved": [c.id for c in instance.clients if c.id not in served and () not in c.patterns],
    }
