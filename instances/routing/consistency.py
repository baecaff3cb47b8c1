"""The checks of a routing instance that look at several of its parts. Each raises `ValueError`."""

from collections import Counter
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from routerace.instances.model import Id

if TYPE_CHECKING:
    from routerace.instances.routing.model import RoutingInstance


def check_instance(instance: "RoutingInstance") -> None:
    _refuse_repeats("the id {} stands twice", (place.id for place in instance.places))
    _refuse_repeats("the resource {} stands twice", instance.resource_names)
    _refuse_repeats("the profile {} stands twice", (profile.name for profile in instance.profiles))
    _check_geometry(instance)
    _check_vehicles(instance)
    _check_clients(instance)
    _check_loads(instance)
    _check_requests(instance)
    _check_locks(instance)


def _refuse_repeats(message: str, names: Iterable[Any]) -> None:
    if repeated := [name for name, count in Counter(map(str, names)).items() if count > 1]:
        raise ValueError(message.format(repeated[0]))


def _check_geometry(instance: "RoutingInstance") -> None:
    matrices = {"distances": instance.distances, "durations": instance.durations}
    for profile in instance.profiles:
        for name in ("distances", "durations", "costs"):
            matrices[f"{name} of profile {profile.name}"] = getattr(profile, name)
    matrices["classes of the traffic"] = instance.traffic.classes if instance.traffic else None
    located, count = [p.location for p in instance.places if p.location is not None], len(instance.places)
    if 0 < len(located) < count:
        lacking = next(place for place in instance.places if place.location is None)
        raise ValueError(f"{lacking.id} has no location, though other places have one")
    for name, matrix in matrices.items():
        if matrix is None:
            continue
        rows, columns = matrix.shape
        if not located and (rows, columns) != (count, count):
            raise ValueError(f"{name} is {rows} by {columns}, but there are {count} depots and clients")
        if located and (rows != columns or rows <= max(located)):
            raise ValueError(
                f"{name} is {rows} by {columns}, but must be square and hold location {max(located)}"
            )
    driven = [instance.profile_of(kind) for kind in instance.vehicle_types]
    computed = any(profile.distances is None for profile in driven)
    for place in instance.places:
        if place.x is None or place.y is None:
            if computed:
                raise ValueError(f"{place.id} has no coordinates, and there is no distance matrix")
        elif instance.metric == "great-circle" and (abs(place.y) > 90 or abs(place.x) > 360):
            raise ValueError(f"{place.id} has latitude {place.y:g} and longitude {place.x:g}")
    for legs in (instance.forbidden_legs, *(profile.forbidden_legs for profile in instance.profiles)):
        if strangers := [name for leg in legs for name in leg if name not in instance.index]:
            raise ValueError(f"a forbidden leg names {strangers[0]!r}, which is no depot or client")


def _check_vehicles(instance: "RoutingInstance") -> None:
    depots = {depot.id for depot in instance.depots}
    for index, kind in enumerate(instance.vehicle_types):
        uses = [
            ("starts", kind.depot),
            ("ends", kind.end),
            *(("reloads", d) for d in kind.reload_depots or ()),
        ]
        for verb, depot in uses:
            if depot is not None and depot not in depots:
                raise ValueError(f"vehicle type {index} {verb} at {depot!r}, which is no depot")
        if any(period >= instance.periods for period in kind.periods or ()):
            raise ValueError(f"vehicle type {index} names a period beyond the last, {instance.periods - 1}")
        if instance.use_all_vehicles and kind.count is None:
            raise ValueError(f"all vehicles are to be used, but vehicle type {index} has no count")


def _check_clients(instance: "RoutingInstance") -> None:
    for client in instance.clients:
        if any(period >= instance.periods for pattern in client.patterns for period in pattern):
            raise ValueError(f"client {client.id} names a period beyond the last, {instance.periods - 1}")
        if any(index >= len(instance.vehicle_types) for index in client.vehicle_types or ()):
            raise ValueError(f"client {client.id} allows a vehicle type that does not exist")
        if any(i >= len(instance.vehicle_types) for i in (*client.service_by_type, *client.setup_by_type)):
            raise ValueError(f"client {client.id} has a time for a vehicle type that does not exist")
        if client.needs and (missing := client.needs.keys() - set(instance.resource_names)):
            raise ValueError(f"client {client.id} needs {min(missing)!r}, which is no resource")


def _check_loads(instance: "RoutingInstance") -> None:
    for balance in instance.balance:
        if balance.dimension is not None and balance.dimension not in instance.dimensions:
            raise ValueError(f"the load to balance, {balance.dimension!r}, is no dimension of the instance")
    if not instance.named_loads:
        return
    limits = [kind.capacity for kind in instance.vehicle_types if kind.capacity is not None]
    limited = {name for limit in limits if isinstance(limit, dict) for name in limit}
    for owner, load, is_limit in instance.stated_loads():
        if not isinstance(load, dict) and (load or is_limit):
            raise ValueError(f"{owner} has a plain number for a load, but others name their dimensions")
        if limits and isinstance(load, dict) and (unknown := load.keys() - limited):
            raise ValueError(
                f"{owner} has a load of {min(unknown)!r}, for which no vehicle type has a capacity"
            )


def _check_named(instance: "RoutingInstance", owner: str, names: Iterable[Id]) -> None:
    for name in names:
        if instance.index.get(name, -1) < len(instance.depots):
            raise ValueError(f"{owner} names {name!r}, which is no client")


def _check_requests(instance: "RoutingInstance") -> None:
    halves = [name for shipment in instance.shipments for name in (shipment.pickup, shipment.delivery)]
    members = [name for group in instance.groups for name in group.clients]
    _check_named(instance, "a shipment", halves)
    _check_named(instance, "a group", members)
    _refuse_repeats("client {} stands twice in the shipments", halves)
    _refuse_repeats("client {} stands twice in the groups", members)
    for shipment in instance.shipments:
        one, other = instance.client(shipment.pickup), instance.client(shipment.delivery)
        if one.optional != other.optional or set(map(frozenset, one.patterns)) != set(
            map(frozenset, other.patterns)
        ):
            raise ValueError(
                f"{one.id} and {other.id} are one shipment, but differ in `optional` or `patterns`"
            )
    if deliveries := set(members) & set(halves[1::2]):
        raise ValueError(f"a group names the delivery {deliveries.pop()!r}; name its shipment's pickup")
    for name in members:
        if () in instance.client(name).patterns:
            raise ValueError(f"client {name} is in a group, so it cannot have an empty pattern")
    for tie in instance.ties:
        _check_named(instance, "a tie", tie.clients)
        _refuse_repeats("client {} stands twice in one tie", tie.clients)


def _check_locks(instance: "RoutingInstance") -> None:
    """Locks that contradict each other are well formed: `obstacles` explains them."""
    depots = {depot.id for depot in instance.depots}
    for lock in instance.locks:
        reloads = depots if lock.order == "start" else set()
        _check_named(instance, "a lock", [lock.clients[0], lock.clients[-1]])
        _check_named(instance, "a lock", (name for name in lock.clients if name not in reloads))
        _refuse_repeats("client {} stands twice in one lock", (n for n in lock.clients if n not in reloads))
        if lock.vehicle_type >= len(instance.vehicle_types):
            raise ValueError(f"a lock names vehicle type {lock.vehicle_type}, which does not exist")
        if (lock.period or 0) >= instance.periods:
            raise ValueError(f"a lock names a period beyond the last, {instance.periods - 1}")
        if lock.order == "start" and lock.period is None and instance.periods > 1:
            raise ValueError("a lock that fixes the start of a route must name its period")
