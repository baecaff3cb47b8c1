"""The distances, loads and times along one route, worked out plainly. No solver uses this."""

from routerace.instances.routing.driving.choice import choose
from routerace.instances.routing.driving.course import Network
from routerace.instances.routing.driving.roads import exceeds, leg_lengths
from routerace.instances.routing.driving.timetable import Halt, Schedule, Visit
from routerace.instances.routing.model import RoutingInstance, VehicleType

__all__ = ["Halt", "Schedule", "Visit", "drive", "exceeds", "leg_lengths"]


def drive(instance: RoutingInstance, kind: VehicleType, depot: int, trips: list[list[int]]) -> Schedule:
    """Follow trips from one depot, given as positions in `instance.places`, none of them empty."""
    number = next((at for at, each in enumerate(instance.vehicle_types) if each is kind), -1)
    return choose(Network(instance).course(number, [depot] * len(trips), trips, kind))
