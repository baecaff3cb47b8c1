"""Delivery with installation: Solomon and Homberger files, extended as in §6.1 of Hojabri et al. (2018)."""

import math
from collections.abc import Callable
from typing import Any

from routerace.instances.errors import InputError
from routerace.instances.sync.model import Link, SyncInstance, VehicleType, Visit

# Every 20th, 4th or 2nd customer is special: the paper's 5%, 25% and 50%.
INTERVALS = (20, 4, 2)
INSTALLER_LAG = 10


def derive(name: str, load: Callable[[str], Any]) -> SyncInstance:
    """Build `R101-25-7`: the first 25 customers of R101, of which 7 are special."""
    base, customers, special = name.rsplit("-", 2)
    size = int(customers)
    source = load(f"{'homberger200' if size == 200 else 'solomon'}/{base}")
    clients = source.clients[:size]
    if len(clients) < size:
        raise InputError(f"{base} has {len(clients)} customers, where vrpms/{name} needs {size}")
    interval = next(step for step in INTERVALS if math.ceil(size / step) == int(special))
    deliveries = [
        Visit(
            id=client.id,
            place=place,
            duration=client.service,
            earliest=client.earliest,
            latest=client.latest,
            demand=client.demand,
            role="delivery",
        )
        for place, client in enumerate(clients, 1)
    ]
    pairs = [
        (delivery, Visit(id=size + rank, place=delivery.place, duration=delivery.duration, role="installer"))
        for rank, delivery in enumerate(deliveries[::interval], 1)
    ]
    trucks = source.vehicle_types[0]
    return SyncInstance(
        coordinates=tuple((node.x, node.y) for node in (source.depots[0], *clients)),
        vehicle_types=(
            VehicleType(count=trucks.count, capacity=trucks.capacity, role="delivery"),
            VehicleType(count=len(pairs), role="installer"),
        ),
        visits=(*deliveries, *(installation for _, installation in pairs)),
        links=tuple(Link(first=a.id, second=b.id, max_lag=INSTALLER_LAG) for a, b in pairs),
    )
