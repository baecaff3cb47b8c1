"""Which numbered vehicle drives each route."""

from collections import defaultdict
from itertools import count
from typing import Any

import numpy as np

from routerace.instances.model import Id
from routerace.instances.routing.model import RoutingInstance


def number_vehicles(instance: RoutingInstance, routes: list[dict[str, Any]]) -> list[int]:
    """For routes as a solution states them. Those without a `vehicle` get the ones that suit the locks best."""
    fleets = defaultdict(list)
    for at, route in enumerate(routes):
        fleets[route["period"], route["vehicle_type"]].append(at)
    vehicles = {at: route["vehicle"] for at, route in enumerate(routes) if route.get("vehicle") is not None}
    for (_, vehicle_type), members in fleets.items():
        if instance.locks and (nameless := {at: routes[at] for at in members if at not in vehicles}):
            taken = {vehicles[at] for at in members if at in vehicles}
            vehicles |= _matched(instance, vehicle_type, nameless, taken)
        taken = {vehicles[at] for at in members if at in vehicles}
        free = (number for number in count() if number not in taken)
        vehicles |= {at: next(free) for at in members if at not in vehicles}
    return [vehicles[at] for at in range(len(routes))]


def _matched(
    instance: RoutingInstance, vehicle_type: int, routes: dict[int, dict[str, Any]], taken: set[int]
) -> dict[int, int]:
    """The assignment that keeps most visits on the vehicle that they must have, and then saves most."""
    from scipy.optimize import linear_sum_assignment  # slow to import

    fleet = instance.vehicle_types[vehicle_type].count
    locks = [
        lock
        for lock in instance.locks
        if lock.vehicle_type == vehicle_type and lock.vehicle not in taken
        if fleet is None or lock.vehicle < fleet
    ]
    vehicles, rows = sorted({lock.vehicle for lock in locks}), list(routes)
    column_of = {vehicle: column for column, vehicle in enumerate(vehicles)}
    row_of: dict[Id, int] = {
        name: row for row, at in enumerate(rows) for trip in routes[at]["trips"] for name in trip
    }
    binding = 1 + sum((lock.price or 0) * len(lock.clients) for lock in locks)
    gains = np.zeros((len(rows), len(vehicles)))
    for lock in locks:
        for name in row_of.keys() & lock.clients:
            gains[row_of[name], column_of[lock.vehicle]] += binding if lock.price is None else lock.price
    pairs = zip(*linear_sum_assignment(gains, maximize=True), strict=True)
    return {rows[row]: vehicles[column] for row, column in pairs if gains[row, column]}
