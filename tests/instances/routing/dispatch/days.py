"""A small day on one road, whose figures follow by arithmetic: client `a` is 10 km out, `b` 20 km, and so on."""

from routerace import Client, Depot, RoutingInstance, VehicleType
from routerace.instances.routing.labels import Labels

NAMES = "abcdef"
PLAN = [["a", "b"], ["c", "d"], ["e", "f"]]
"""40, 80 and 120 km long. At a kilometre a minute from 08:00, with 10 minutes a stop."""


def road(*kinds, **more):
    clients = [Client(id=name, x=10 * at, y=0, demand=1, service=10) for at, name in enumerate(NAMES, 1)]
    labels = Labels(
        names={name: f"Shop {name.upper()}" for name in NAMES},
        columns={name: {"Order": f"SO-{name}1; SO-{name}2", "Town": "Ely"} for name in NAMES},
        vehicle_columns={at: {"Driver": f"Driver {chr(ord('X') + at)}"} for at in range(len(kinds))},
        units={"distance": "km", "load": "kg"},
    )
    fields = {"depots": [Depot(id="yard", x=0, y=0, earliest=480)], "clients": clients, "clock": True}
    fields |= {"vehicle_types": kinds or [VehicleType(capacity=4, count=3)], "labels": labels}
    return RoutingInstance(**fields | more)


def vans(*numbers):
    """A fleet with a row for each van."""
    return road(*(VehicleType(name=f"Van {number}", capacity=4, count=1) for number in numbers))


def trips(solution):
    return [route["trips"] for route in solution["routes"]]
