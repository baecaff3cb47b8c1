"""The instance on which solvers warm up. Kernels have one signature, so any instance compiles them whole."""

from routerace.instances.routing.model import Client, Depot, RoutingInstance, VehicleType


def sample_instance() -> RoutingInstance:
    return RoutingInstance(
        depots=(Depot(id=0, x=0, y=0),),
        clients=tuple(Client(id=number, x=number % 3, y=number // 3, demand=1) for number in range(1, 7)),
        vehicle_types=(VehicleType(capacity=3),),
    )
