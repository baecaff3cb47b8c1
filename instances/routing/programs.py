"""What users' own solvers are given, and the short form in which they may answer."""

import math
from typing import Any

from routerace.instances.routing.features import unsupported
from routerace.instances.routing.formats.vrplib_writer import STATED
from routerace.instances.routing.loads import PLAIN, Load, amounts, ceilings
from routerace.instances.routing.model import RoutingInstance, VehicleType


def for_programs(instance: RoutingInstance) -> tuple[str, RoutingInstance]:
    """VRPLIB, of an instance with the same plans and costs that leans less on what VRPLIB lacks."""
    timed = _time_matters(instance)
    kinds = [
        kind.replace(capacity=_capacity(instance, kind), speed=kind.speed if timed else 1.0)
        for kind in instance.vehicle_types
    ]
    return ".vrp", instance.replace(vehicle_types=kinds, durations=instance.durations if timed else None)


def _capacity(instance: RoutingInstance, kind: VehicleType) -> Load:
    """HGS-CVRP needs a capacity. All the loads together are as good as none."""
    dimensions = instance.dimensions
    limits = dict(zip(dimensions, ceilings(kind.capacity, dimensions), strict=True))
    for at, name in enumerate(dimensions):
        if limits[name] == math.inf:
            loads = (
                amounts(load, dimensions)[at] for _, load, is_limit in instance.stated_loads() if not is_limit
            )
            limits[name] = max(1, math.ceil(math.fsum(loads)))
    return limits if instance.named_loads else limits[PLAIN]


def _time_matters(instance: RoutingInstance) -> bool:
    """It may for any feature that VRPLIB lacks, and the writer then refuses the instance as it is."""
    return (
        unsupported(instance, STATED) is not None
        or any(place.latest is not None for place in instance.places)
        or any(
            kind.max_duration is not None or kind.latest_return is not None or kind.time_cost
            for kind in instance.vehicle_types
        )
    )


def shorthand(answer: Any) -> Any:
    """A route may be a plain list of client ids, and a solution a plain list of routes."""
    if isinstance(answer, list):
        answer = {"routes": answer}
    if not (isinstance(answer, dict) and isinstance(answer.get("routes"), list)):
        return answer
    routes = [{"trips": [route]} if isinstance(route, list) else route for route in answer["routes"]]
    return answer | {"routes": routes}
