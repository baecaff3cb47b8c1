"""Time in the routing model of OR-Tools: windows, shifts, breaks, ride limits, and what a route's duration costs."""

import math
from itertools import pairwise
from typing import Any

import numpy as np
from ortools.constraint_solver import pywrapcp

from routerace.instances.routing.model import RoutingInstance
from routerace.solvers.routing.peers.fleet import Vehicles, may_wait, waiting_and_work
from routerace.solvers.routing.peers.integers import NEVER
from routerace.solvers.routing.peers.legs import Table
from routerace.solvers.routing.peers.ortools_network import Network

_SPAN_WEIGHT = 100
"""How much more the longest route weighs than a cost, as in the library's guide."""


def add_times(network: Network) -> list[Any]:
    """Returns the variables of the routes' durations, if the longest of them counts."""
    instance, clock = network.instance, None
    # The linear program with which the library prices a dimension does not see constraints that we add to it.
    constrained = any(kind.breaks for kind in instance.vehicle_types) or any(
        shipment.max_ride is not None for shipment in instance.shipments
    )
    if constrained or _is_timed(instance):
        clock = _add_clock(network, _horizon(network) if constrained else NEVER)
        _add_shifts(network, clock)
        _add_releases(network, clock)
        _add_ride_limits(network, clock)
    if not constrained and instance.objective != "longest":
        _price_spans(network, clock)
        return []
    duration = _add_duration(network, clock)
    _price_spans(network, duration if constrained else clock)
    if instance.objective != "longest":
        return []
    duration.SetGlobalSpanCostCoefficient(_SPAN_WEIGHT * _worth_of_time(network))
    return [duration.CumulVar(network.routing.End(vehicle)) for vehicle in range(len(network.vehicles))]


def _is_timed(instance: RoutingInstance) -> bool:
    kinds = instance.vehicle_types
    return (
        any(kind.time_cost or kind.overtime_cost for kind in kinds)
        or any((k.max_duration, k.latest_return, k.latest_departure) != (None, None, None) for k in kinds)
        or any(place.latest is not None for place in instance.places)
        or any(client.windows or client.early_cost or client.late_cost for client in instance.clients)
        or (instance.objective == "longest" and may_wait(instance))
    )


def _horizon(network: Network) -> int:
    """A time by which any route can be back. Up to it, constraints that conflict push each other step by step."""
    instance, model = network.instance, network.model
    slowest = max(model.travel[kind.profile].durations.max() / kind.speed for kind in instance.vehicle_types)
    return network.legs.size * (model.up(slowest) + 2) + model.up(waiting_and_work(instance))


def _add_clock(network: Network, horizon: int) -> Any:
    """The dimension of the time at which work begins."""
    instance, model, legs = network.instance, network.model, network.legs
    busy = network.transits(lambda each: legs.add_work(legs.driving(each), each, legs.work(each)))
    clock = network.dimension("time", busy, [horizon] * len(busy), horizon, from_zero=False)
    for index, client in network.indexed_clients():
        windows, begins = [model.window(*window) for window in client.open_windows], clock.CumulVar(index)
        begins.SetRange(windows[0][0], windows[-1][1])
        for (_, closes), (opens, _) in pairwise(windows):
            begins.RemoveInterval(closes + 1, opens - 1)
        if client.early_cost and client.soft_earliest:
            clock.SetCumulVarSoftLowerBound(
                index, model.up(client.soft_earliest), model.rate(client.early_cost)
            )
        if client.late_cost and client.soft_latest is not None:
            clock.SetCumulVarSoftUpperBound(
                index, model.down(client.soft_latest), model.rate(client.late_cost)
            )
    for node, reload in legs.reloads.items():
        depot = instance.depots[reload.depot]
        clock.CumulVar(network.nodes.NodeToIndex(node)).SetRange(*model.window(depot.earliest, depot.latest))
    return clock


def _add_shifts(network: Network, clock: Any) -> None:
    for vehicle, each in enumerate(network.vehicles):
        opens, leaves, closes = network.model.shift(each)
        clock.CumulVar(network.routing.Start(vehicle)).SetRange(opens, leaves)
        clock.CumulVar(network.routing.End(vehicle)).SetRange(opens, closes)
        if each.kind.breaks:
            _add_breaks(network, clock, vehicle)


def _add_breaks(network: Network, clock: Any, vehicle: int) -> None:
    """The library lets a break lie before the start or after the end. Ours lie within a route that is driven."""
    model, routing, solver, each = network.model, network.routing, network.solver, network.vehicles[vehicle]
    time, _, closes = model.shift(each)
    breaks = []
    for pause in each.kind.breaks:
        (opens, latest), length = model.window(*pause.open_windows[0]), model.up(pause.duration)
        time, latest = max(time, opens), min(latest, closes - length)
        if time > latest:
            routing.NextVar(routing.Start(vehicle)).SetValue(routing.End(vehicle))
            return
        breaks.append(solver.FixedDurationIntervalVar(time, latest, length, False, "break"))
        time += length
    work = network.legs.work(each)
    visits = [int(work[network.nodes.IndexToNode(index)]) for index in range(routing.Size())]
    clock.SetBreakIntervalsOfVehicle(breaks, vehicle, visits)
    for one, following in pairwise(breaks):
        network.constrain(following.StartsAfterEnd(one))
    network.constrain(clock.CumulVar(routing.Start(vehicle)) <= breaks[0].StartExpr())
    network.constrain(breaks[-1].EndExpr() <= clock.CumulVar(routing.End(vehicle)))


def _add_releases(network: Network, clock: Any) -> None:
    """A dimension that stays at the time of departure carries it to each client."""
    if not any(client.release for client in network.instance.clients):
        return
    still = [network.register(np.zeros(network.legs.size, np.int64))] * len(network.vehicles)
    departure = network.dimension("departure", still, [NEVER] * len(still), from_zero=False)
    for index, client in network.indexed_clients():
        departure.CumulVar(index).SetMin(network.model.up(client.release))
    for start in map(network.routing.Start, range(len(still))):
        network.constrain(departure.CumulVar(start) == clock.CumulVar(start))


def _add_ride_limits(network: Network, clock: Any) -> None:
    instance, routing = network.instance, network.routing
    if not (limited := [shipment for shipment in instance.shipments if shipment.max_ride is not None]):
        return
    work = {id(each): network.legs.work(each) for each in network.model.fleet}
    for shipment in limited:
        pickup, delivery = network.index(shipment.pickup), network.index(shipment.delivery)
        node, most = instance.index[shipment.pickup], network.model.down(shipment.max_ride)
        # The vehicle of a shipment that is left out is -1.
        limits = [NEVER, *(most + int(work[id(each)][node]) for each in network.vehicles)]
        limit = network.solver.Element(limits, (routing.VehicleVar(pickup) + 1).Var())
        # Its own limit is the same for all vehicles, but its heuristics heed it.
        longest, pair = max(limits[1:]), instance.shipments.index(shipment)
        clock.SetPickupToDeliveryLimitFunctionForPair(lambda *_, longest=longest: longest, pair)
        network.constrain(clock.CumulVar(delivery) <= clock.CumulVar(pickup) + limit)


def _add_duration(network: Network, clock: Any) -> Any:
    """A dimension that starts at zero, and ends at no less than the span of the clock."""
    legs, routing, count = network.legs, network.routing, len(network.vehicles)

    def busy(vehicles: Vehicles) -> Table:
        work = legs.work(vehicles)
        work[legs.ends(vehicles)[0]] += _paused(network, vehicles)
        return legs.add_work(legs.driving(vehicles), vehicles, work)

    waits = may_wait(network.instance)
    duration = network.dimension("duration", network.transits(busy), [NEVER] * count, NEVER if waits else 0)
    for vehicle in range(count if waits else 0):
        span = clock.CumulVar(routing.End(vehicle)) - clock.CumulVar(routing.Start(vehicle))
        leeway = NEVER * (1 - routing.ActiveVehicleVar(vehicle))
        network.constrain(span <= duration.CumulVar(routing.End(vehicle)) + leeway)
    return duration


def _paused(network: Network, vehicles: Vehicles) -> int:
    return sum(network.model.up(pause.duration) for pause in vehicles.kind.breaks)


def _price_spans(network: Network, dimension: Any) -> None:
    """Limit the duration of each route, and charge for it."""
    model, routing = network.model, network.routing
    for vehicle, each in enumerate(network.vehicles):
        kind, rate = each.kind, model.rate(each.kind.time_cost)
        if kind.max_duration is not None:
            dimension.SetSpanUpperBoundForVehicle(model.down(kind.max_duration), vehicle)
        if kind.overtime_cost:
            overtime = pywrapcp.BoundCost(model.down(kind.regular_duration), model.rate(kind.overtime_cost))
            dimension.SetSoftSpanUpperBoundForVehicle(overtime, vehicle)
        if (
            rate and network.legs.has_uneven_unpaid_work
        ):  # the legs pay for driving, which leaves waits and breaks
            dimension.SetSlackCostCoefficientForVehicle(rate, vehicle)
            routing.SetFixedCostOfVehicle(model.fixed_cost(kind) + rate * _paused(network, each), vehicle)
        elif rate:
            dimension.SetSpanCostCoefficientForVehicle(rate, vehicle)


def _worth_of_time(network: Network) -> int:
    """The cost of a unit of time, with a fixed cost and a prize spread over one typical leg."""
    model, kinds = network.model, network.instance.vehicle_types
    at_once = max(map(model.fixed_cost, kinds)) + max(map(model.prize, network.instance.clients))
    rate = max(kind.distance_cost * kind.speed + kind.time_cost + kind.driving_cost for kind in kinds)
    return max(1, math.ceil(model.rate(rate) + at_once / max(1, model.up(model.leg))))
