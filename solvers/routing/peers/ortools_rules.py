"""Who serves whom in the routing model of OR-Tools: optional clients, groups, shipments, ties and locks."""

from itertools import pairwise

import numpy as np

from routerace.instances.routing.model import Lock, RoutingInstance, Tie
from routerace.solvers.routing.peers.fleet import may_serve, optional_clients
from routerace.solvers.routing.peers.integers import NEVER
from routerace.solvers.routing.peers.ortools_network import Network
from routerace.solvers.routing.peers.tours import Tour

_FORBIDDING = 1 << 48


def add_rules(network: Network, may_drop: bool) -> None:
    """With `may_drop`, a client that must be served can be left out too, at a forbidding cost."""
    instance, routing = network.instance, network.routing
    _add_choices(network, may_drop)
    for shipment in instance.shipments:
        routing.AddPickupAndDelivery(network.index(shipment.pickup), network.index(shipment.delivery))
        pickup, delivery = (
            routing.VehicleVar(network.index(n)) for n in (shipment.pickup, shipment.delivery)
        )
        network.solver.Add(pickup == delivery)
    for number, tie in enumerate(instance.ties):
        _add_tie(network, f"tie {number}", tie)
    for number, lock in enumerate(instance.locks):
        if lock.price is None:
            _add_lock(network, f"lock {number}", lock)
    _add_lock_prices(network)
    if instance.use_all_vehicles:
        stops = network.count("stops", network.legs.clients, [instance.size] * len(network.vehicles))
        for vehicle in range(len(network.vehicles)):
            routing.SetVehicleUsedWhenEmpty(True, vehicle)
            stops.SetCumulVarSoftLowerBound(routing.End(vehicle), 1, network.model.prohibitive)


def _add_choices(network: Network, may_drop: bool) -> None:
    instance, routing, nodes = network.instance, network.routing, network.nodes
    for depot in set(range(len(instance.depots))) - network.terminals:
        routing.AddDisjunction([nodes.NodeToIndex(depot)], 0)
        routing.ActiveVar(nodes.NodeToIndex(depot)).SetValue(0)
    for node, reload in network.legs.reloads.items():
        routing.AddDisjunction([nodes.NodeToIndex(node)], 0)
        owners = [vehicle for vehicle, each in enumerate(network.vehicles) if each is reload.vehicles]
        routing.VehicleVar(nodes.NodeToIndex(node)).SetValues([-1, *owners])
    optional = optional_clients(instance)
    for index, client in network.indexed_clients():
        if client.id in optional:
            routing.AddDisjunction([index], network.model.prize(client))
        elif may_drop:
            routing.AddDisjunction([index], _FORBIDDING)
        if client.vehicle_types is not None or client.skills:
            allowed = [
                v for v, each in enumerate(network.vehicles) if may_serve(instance, each.index, client)
            ]
            routing.VehicleVar(index).SetValues([-1, *allowed])
    for group in instance.groups:
        required = _FORBIDDING if may_drop else -1  # a negative penalty cannot be paid
        members = [network.index(name) for name in group.clients]
        routing.AddDisjunction(members, 0 if instance.is_optional(group) else required)


def _add_tie(network: Network, name: str, tie: Tie) -> None:
    """One route for all is a soft constraint, since under a hard one the library finds no first solution."""
    nodes, indices = (
        [network.instance.index[each] for each in tie.clients],
        list(map(network.index, tie.clients)),
    )
    if tie.rule == "apart":
        network.count(name, nodes, [1] * len(network.vehicles))
        return
    network.routing.AddSoftSameVehicleConstraint(indices, _FORBIDDING)
    if tie.rule == "order":
        # No client may come after a later one. If any may be left out, each outweighs all that are before it.
        growth = 1 if optional_clients(network.instance).isdisjoint(tie.clients) else 2
        weights = np.zeros(network.legs.size, np.int64)
        weights[nodes] = growth ** np.arange(len(nodes))
        count = len(network.vehicles)
        passed = network.dimension(name, [network.register(weights)] * count, [int(weights.sum())] * count)
        for at, index in enumerate(indices):
            passed.CumulVar(index).SetMax(int(weights[nodes[:at]].sum()))


def breaks_a_soft_rule(instance: RoutingInstance, tours: list[Tour]) -> bool:
    """Whether it leaves out a client or a vehicle that is needed, or parts a tie. To the library that is only dear."""
    wanted = sum(kind.count or 0 for kind in instance.vehicle_types if kind.periods != ())
    if instance.use_all_vehicles and len(tours) < wanted:
        return True
    routes = {
        instance.places[place].id: at for at, t in enumerate(tours) for trip in t.trips for place in trip
    }
    optional = optional_clients(instance)
    if any(client.id not in routes and client.id not in optional for client in instance.clients):
        return True
    if any(routes.keys().isdisjoint(g.clients) and not instance.is_optional(g) for g in instance.groups):
        return True
    tied = (tie.clients for tie in instance.ties if tie.rule != "apart")
    return any(len({routes[name] for name in names if name in routes}) > 1 for names in tied)


def _holds(network: Network, lock: Lock, vehicle: int) -> bool:
    return (network.vehicles[vehicle].index, network.numbers[vehicle]) == (lock.vehicle_type, lock.vehicle)


def _add_lock(network: Network, name: str, lock: Lock) -> None:
    routing, solver, indices = network.routing, network.solver, list(map(network.index, lock.clients))
    vehicle = next((v for v in range(len(network.vehicles)) if _holds(network, lock, v)), None)
    if vehicle is None:
        solver.Add(solver.FalseConstraint())
        return
    for index in indices:
        solver.Add(routing.VehicleVar(index) == vehicle)
    if lock.order == "sequence":
        nodes = [network.instance.index[each] for each in lock.clients]
        passed = network.count(name, nodes, [len(nodes)] * len(network.vehicles))
        for at, index in enumerate(indices):
            passed.CumulVar(index).SetValue(at)
    if lock.order == "start":
        for one, following in pairwise([routing.Start(vehicle), *indices]):
            solver.Add(routing.NextVar(one) == following)


def _add_lock_prices(network: Network) -> None:
    """A dimension of what each vehicle pays for the clients of others."""
    if not (locks := [lock for lock in network.instance.locks if lock.price]):
        return
    prices = np.zeros((len(network.vehicles), network.legs.size), np.int64)
    for lock in locks:
        others = [vehicle for vehicle in range(len(prices)) if not _holds(network, lock, vehicle)]
        nodes = [network.instance.index[name] for name in lock.clients]
        prices[np.ix_(others, nodes)] += network.model.money(lock.price or 0)
    paid = network.dimension("locks", [network.register(row) for row in prices], [NEVER] * len(prices))
    paid.SetSpanCostCoefficientForAllVehicles(1)
