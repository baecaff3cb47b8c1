"""Why a client cannot be served: by any plan at all, or beside the routes of a given one."""

import math
from collections.abc import Iterator

from routerace.instances.routing.bonds import listed
from routerace.instances.routing.checker import groups_by_client
from routerace.instances.routing.explaining.alone import Prover, may_serve
from routerace.instances.routing.explaining.conflicts import conflicts
from routerace.instances.routing.explaining.unserved import explain_unserved
from routerace.instances.routing.loads import amounts, ceilings
from routerace.instances.routing.model import Client, RoutingInstance, VehicleType
from routerace.instances.routing.schedule import exceeds

__all__ = ["explain_unserved", "obstacles"]


def obstacles(instance: RoutingInstance) -> list[str]:
    """Proofs that the instance has no solution."""
    groups, prover = groups_by_client(instance), Prover(instance)
    required = [
        c
        for c in instance.clients
        if instance.is_locked(c) or not (c.id in groups or instance.is_optional(c) or () in c.patterns)
    ]
    found = [f"client {c.id} {cause}" for c in required if (cause := prover.never(c))]
    for group in instance.groups:
        members = [instance.client(name) for name in group.clients]
        if not instance.is_optional(group) and all(map(prover.never, members)):
            example = f"client {members[0].id} {prover.never(members[0])}"
            found.append(f"no client of the group {listed(group.clients)} can be served; {example}")
    return (
        found or conflicts(prover, required) or [*_shortages(instance, required), *_idle_vehicles(instance)]
    )


def _room(instance: RoutingInstance, kind: VehicleType, *limits: float | None) -> float:
    """The product of limits on one route, over all routes of a vehicle type."""
    factors = (kind.count, len(kind.periods or range(instance.periods)), *limits)
    return 0.0 if 0 in factors else math.prod(math.inf if factor is None else factor for factor in factors)


def _shortages(instance: RoutingInstance, required: list[Client]) -> Iterator[str]:
    visits = [min((len(pattern) for pattern in c.patterns if pattern), default=1) for c in required]
    kinds, dimensions = instance.vehicle_types, instance.dimensions
    for at, dimension in enumerate(dimensions):
        room = sum(_room(instance, k, ceilings(k.capacity, dimensions)[at], k.max_trips) for k in kinds)
        for field in ("demand", "pickup"):
            loads = zip((getattr(client, field) for client in required), visits, strict=True)
            total = math.fsum(amounts(load, dimensions)[at] * count for load, count in loads if load)
            if exceeds(total, room):
                amount = f"{total:g} {dimension}".rstrip()
                yield f"the total {field} is {amount}, but the capacity of the whole fleet is {room:g}"
    if exceeds(sum(visits), stops := sum(_room(instance, kind, kind.max_stops) for kind in kinds)):
        yield f"{sum(visits)} visits are needed, but the whole fleet may make {stops:g} stops"
    for resource in instance.resources:
        need = sum(c.needs.get(resource.name, 0) * count for c, count in zip(required, visits, strict=True))
        if not resource.renewable and exceeds(need, resource.limit):
            yield f"the clients need {need:g} of resource {resource.name}, but there is {resource.limit:g}"


def _idle_vehicles(instance: RoutingInstance) -> Iterator[str]:
    """Where all vehicles are to be used: each needs a client or a shipment of its own."""
    deliveries = {shipment.delivery for shipment in instance.shipments}
    for period in range(instance.periods if instance.use_all_vehicles else 0):
        when = f" in period {period}" if instance.periods > 1 else ""
        today = [
            c
            for c in instance.clients
            if c.id not in deliveries and any(period in p for p in instance.patterns_of(c))
        ]
        counts = {
            number: kind.count or 0
            for number, kind in enumerate(instance.vehicle_types)
            if kind.periods is None or period in kind.periods
        }
        if (count := sum(counts.values())) > len(today):
            yield f"all {count} vehicles must be used{when}, but there is work for at most {len(today)}"
            continue
        for number, count in counts.items():
            if count > (served := sum(may_serve(instance, number, client) for client in today)):
                yield f"all {count} vehicles of type {number} must be used{when}, but there is work for at most {served}"
