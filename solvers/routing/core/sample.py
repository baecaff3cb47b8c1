"""The instances on which solvers warm up. Any instance compiles its build of the kernels whole."""

from typing import Any

from routerace.instances.routing.model import Break, Client, Depot, RoutingInstance, VehicleType

_OF_BUILD: tuple[dict[str, Any], ...] = ({}, {"max_stops": 3}, {"breaks": (Break(duration=1),)})


def sample_instance(build: int = 0) -> RoutingInstance:
    """One that needs this one of the `BUILDS`."""
    return RoutingInstance(
        depots=(Depot(id=0, x=0, y=0),),
        clients=tuple(Client(id=number, x=number % 3, y=number // 3, demand=1) for number in range(1, 7)),
        vehicle_types=(VehicleType(capacity=3, **_OF_BUILD[build]),),
    )
