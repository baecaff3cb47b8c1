"""The vehicles as the peers see them: each has one depot, and there are only so many."""

import math
from dataclasses import dataclass

from routerace.instances import limits
from routerace.instances.model import Id
from routerace.instances.routing.model import Client, RoutingInstance, VehicleType
from routerace.solvers.contract import UnsupportedError


@dataclass(frozen=True)
class Vehicles:
    """Those of one type at one depot. Places are positions in `instance.places`, and None is an open end."""

    index: int
    kind: VehicleType
    depot: int
    count: int
    start: int | None
    end: int | None
    reloads: tuple[int, ...]
    """Where a later trip may begin."""
    earliest_departure: float
    latest_departure: float
    latest_return: float

    @property
    def is_round_trip(self) -> bool:
        return self.start == self.end == self.depot

    @property
    def reloads_as_it_starts(self) -> bool:
        """Whether any reload is just like the start. If not, a trip without clients could gain something."""
        kind = self.kind
        alike = not kind.reload_time and not kind.initial_load and kind.latest_departure is None
        return not self.reloads or (alike and self.is_round_trip and self.reloads == (self.depot,))


def may_serve(instance: RoutingInstance, vehicle_type: int, client: Client) -> bool:
    """By the types that the client allows, and the skills that it needs."""
    allowed = client.vehicle_types is None or vehicle_type in client.vehicle_types
    return allowed and all(skill in instance.vehicle_types[vehicle_type].skills for skill in client.skills)


def optional_clients(instance: RoutingInstance) -> set[Id]:
    """Those that some plan may leave out, be it for another of their group."""
    names = {client.id for client in instance.clients if instance.is_optional(client)}
    names.update(name for group in instance.groups for name in group.clients)
    return names | {shipment.delivery for shipment in instance.shipments if shipment.pickup in names}


def fleet_refusal(instance: RoutingInstance) -> str | None:
    """Why no peer that is given this fleet and a matrix can take the instance, if that is so."""
    kinds = instance.vehicle_types
    if any(len(instance.depots_of(k)) > 1 and k.count is not None and k.count < instance.size for k in kinds):
        return "it cannot share a limited fleet among depots"
    if not all(all(client.patterns) for client in instance.clients):
        return "it has no model of clients that need no visit"
    if len(instance.places) > limits.MATRIX_NODES:
        return f"it needs a full matrix, which is limited to {limits.MATRIX_NODES:,} places"
    return None


def fleet_of(instance: RoutingInstance) -> list[Vehicles]:
    """Of each type and depot, no more vehicles than there are clients."""
    fleet = [
        vehicles_at(instance, index, depot)
        for index, kind in enumerate(instance.vehicle_types)
        for depot in instance.depots_of(kind)
        if kind.count != 0 and kind.periods != ()
    ]
    if not (fleet := list(filter(_can_leave, fleet))) or not instance.clients:
        raise UnsupportedError("it needs a vehicle and a client")
    return fleet


def vehicles_at(instance: RoutingInstance, index: int, depot: int) -> Vehicles:
    """Of the type with this index."""
    kind, end = instance.vehicle_types[index], depot
    if kind.end is not None:
        end = instance.index[kind.end]
    home = instance.depots[depot]
    reloads = tuple(dict.fromkeys(instance.index[name] for name in kind.reload_depots or (home.id,)))
    return Vehicles(
        index,
        kind,
        depot,
        count=min(instance.size, instance.size if kind.count is None else kind.count),
        start=None if kind.open_start else depot,
        end=None if kind.open_end else end,
        reloads=() if kind.max_trips == 1 else reloads,
        earliest_departure=max(kind.earliest_departure, 0.0 if kind.open_start else home.earliest),
        latest_departure=tightest(kind.latest_departure, None if kind.open_start else home.latest),
        latest_return=tightest(kind.latest_return, None if kind.open_end else instance.depots[end].latest),
    )


def _can_leave(vehicles: Vehicles) -> bool:
    # A round trip that must be back before it leaves is barred by its own window.
    in_time = vehicles.is_round_trip or vehicles.earliest_departure <= vehicles.latest_return
    return in_time and vehicles.earliest_departure <= vehicles.latest_departure


def tightest(*bounds: float | None) -> float:
    """The least of some limits, where None is no limit."""
    return min((bound for bound in bounds if bound is not None), default=math.inf)


def may_wait(instance: RoutingInstance) -> bool:
    """Whether a route can last longer than its driving and its work."""
    return (
        any(c.open_windows[0][0] or len(c.open_windows) > 1 or c.early_cost for c in instance.clients)
        or any(kind.breaks for kind in instance.vehicle_types)
        or any(kind.max_trips != 1 and kind.reload_depots for kind in instance.vehicle_types)
        or any(kind.max_trips != 1 and kind.open_start for kind in instance.vehicle_types)
    )


def waiting_and_work(instance: RoutingInstance) -> float:
    """With all its driving, this is a time by which any route can be back."""
    kinds, clients, depots = instance.vehicle_types, instance.clients, instance.depots
    openings = [max(c.open_windows[-1][0], c.release, c.soft_earliest) for c in clients]
    openings += [pause.open_windows[-1][0] for kind in kinds for pause in kind.breaks]
    openings += [*(depot.earliest for depot in depots), *(kind.earliest_departure for kind in kinds)]
    serving = sum(max([c.service, *c.service_by_type.values()]) for c in clients)
    setting_up = sum(max([c.setup, *c.setup_by_type.values()]) for c in clients)
    loading = max(depot.loading for depot in depots) + max(kind.reload_time for kind in kinds)
    trips = max(min(kind.max_trips or instance.size, instance.size) for kind in kinds)
    breaks = max(sum(pause.duration for pause in kind.breaks) for kind in kinds)
    return max(openings) + serving + setting_up + trips * loading + breaks
