"""What users' own solvers are given, and the short form in which they may answer."""

import math
from typing import Any

from routerace.instances.routing.model import RoutingInstance


def for_programs(instance: RoutingInstance) -> tuple[str, RoutingInstance]:
    """VRPLIB, of an instance with the same plans and costs that leans less on what VRPLIB lacks."""
    # HGS-CVRP needs a capacity. All the demand together is as good as none.
    everything = max(1, math.ceil(math.fsum(client.demand for client in instance.clients)))
    timed = _time_matters(instance)
    kinds = [
        kind.model_dump()
        | {"capacity": everything if kind.capacity is None else kind.capacity}
        | {"speed": kind.speed if timed else 1.0}
        for kind in instance.vehicle_types
    ]
    return ".vrp", instance.replace(vehicle_types=kinds, durations=instance.durations if timed else None)


def _time_matters(instance: RoutingInstance) -> bool:
    return any(place.latest is not None for place in instance.places) or any(
        kind.max_duration is not None or kind.latest_return is not None or kind.time_cost
        for kind in instance.vehicle_types
    )


def shorthand(answer: Any) -> Any:
    """A route may be a plain list of client ids, and a solution a plain list of routes."""
    if isinstance(answer, list):
        answer = {"routes": answer}
    if not (isinstance(answer, dict) and isinstance(answer.get("routes"), list)):
        return answer
    routes = [{"trips": [route]} if isinstance(route, list) else route for route in answer["routes"]]
    return answer | {"routes": routes}
