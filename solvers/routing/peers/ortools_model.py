"""An instance as a routing model of OR-Tools: its costs, loads and limits, and its plans both ways."""

from dataclasses import replace
from typing import Any

import numpy as np

from routerace.instances.routing.model import RoutingInstance
from routerace.solvers.routing.peers.fleet import Vehicles
from routerace.solvers.routing.peers.integers import NEVER
from routerace.solvers.routing.peers.legs import Table
from routerace.solvers.routing.peers.ortools_network import Network
from routerace.solvers.routing.peers.ortools_rules import add_rules
from routerace.solvers.routing.peers.ortools_times import add_times
from routerace.solvers.routing.peers.tours import Tour


class Formulation(Network):
    """The whole model, ready to be closed and solved.

    For a warm start, and under side constraints, any client may be dropped at a forbidding cost. So a partial plan
    is a solution, from which the search can begin.
    """

    def __init__(self, instance: RoutingInstance, is_warm: bool = False) -> None:
        super().__init__(instance)
        for vehicle, costs in enumerate(self.transits(self.legs.costs)):
            self.routing.SetArcCostEvaluatorOfVehicle(costs, vehicle)
            self.routing.SetFixedCostOfVehicle(self.model.fixed_cost(self.vehicles[vehicle].kind), vehicle)
        for dimension in range(len(instance.dimensions)):
            self._add_load(dimension)
        self._durations = add_times(self)
        self._add_limits()
        self._forbid_legs()
        add_rules(self, may_drop=is_warm or self.has_side_constraints)

    def _add_load(self, at: int) -> None:
        """With deliveries alone, the load counts up from the start of a trip. Else it is what is aboard."""
        instance, model, routing = self.instance, self.model, self.routing
        delivered, taken = np.zeros((2, self.legs.size), np.int64)
        for node, client in self.legs.clients.items():
            delivered[node], taken[node] = model.amounts(client.demand)[at], model.amounts(client.pickup)[at]
        for shipment in instance.shipments:
            taken[instance.index[shipment.pickup]] += model.amounts(shipment.amount)[at]
            taken[instance.index[shipment.delivery]] -= model.amounts(shipment.amount)[at]
        capacities = [model.capacity(each.kind)[at] for each in self.vehicles]
        initial = [model.amounts(each.kind.initial_load)[at] for each in self.vehicles]
        for vehicle in np.flatnonzero(np.greater(initial, capacities)).tolist():
            routing.NextVar(routing.Start(vehicle)).SetValue(routing.End(vehicle))
            initial[vehicle] = 0
        both = delivered.any() and taken.any()
        change = taken - delivered if taken.any() else delivered.copy()
        refill = int(delivered.sum()) + max(initial) if self.legs.reloads else 0
        change[list(self.legs.reloads)] = -refill
        transits = [self.register(change)] * len(self.vehicles)
        load = self.dimension(f"load {at}", transits, capacities, refill, not (both or any(initial)))
        if refill:  # only a reload may have slack, by which the count comes back to no less than zero
            for index in range(routing.Size()):
                if self.nodes.IndexToNode(index) not in self.legs.reloads:
                    load.SlackVar(index).SetValue(0)
        if both:
            total = self.dimension(f"delivered {at}", [self.register(delivered)] * len(transits), capacities)
        for vehicle, aboard in enumerate(initial):
            start = load.CumulVar(routing.Start(vehicle))
            if both:
                self.constrain(start == total.CumulVar(routing.End(vehicle)) + aboard)
            else:
                start.SetValue(aboard)

    def _add_limits(self) -> None:
        model, legs, kinds = self.model, self.legs, [each.kind for each in self.vehicles]
        if any(kind.max_distance is not None for kind in kinds):
            lengths = self.transits(lambda each: legs.lengths(each, round_up=True))
            self.dimension("distance", lengths, [model.down(kind.max_distance) for kind in kinds])
        if any(kind.max_driving is not None for kind in kinds):
            self.dimension("driving", self.transits(legs.driving), [model.down(k.max_driving) for k in kinds])
        if any(kind.max_stops is not None for kind in kinds):
            self.count(
                "stop limit", legs.clients, [NEVER if k.max_stops is None else k.max_stops for k in kinds]
            )
        if legs.reloads:
            self.count("reloads", legs.reloads, [(kind.max_trips or NEVER) - 1 for kind in kinds])

    def _forbid_legs(self) -> None:
        """A leg that no vehicle may drive is taken out. The others add to a dimension that has no room."""
        routing, fleet = self.routing, self.model.fleet
        tables = {each.kind.profile: self.legs.forbidden(each) for each in fleet}
        if all(table is None for table in tables.values()):
            return

        def forbidden(vehicles: Vehicles) -> Table:
            table = tables[vehicles.kind.profile]
            return np.zeros((self.legs.size,) * 2, np.int64) if table is None else table.astype(np.int64)

        distinct = [forbidden(each) for each in {each.kind.profile: each for each in fleet}.values()]
        common = np.all(distinct, axis=0)
        nodes = [self.nodes.IndexToNode(index) for index in range(routing.Size() + len(self.vehicles))]
        for index in range(routing.Size()):
            routing.NextVar(index).RemoveValues(np.flatnonzero(common[nodes[index], nodes]).tolist())
        if (np.any(distinct, axis=0) != common).any():
            self.dimension("forbidden", self.transits(forbidden), [0] * len(self.vehicles))

    def rank(self) -> tuple[int, int]:
        """Of the solution at hand: its longest route where that counts, and the library's objective."""
        return max((each.Min() for each in self._durations), default=0), self.routing.CostVar().Min()

    def tours(self) -> list[Tour]:
        """Of the solution at hand."""
        routing, tours = self.routing, []
        for vehicle, (each, number) in enumerate(zip(self.vehicles, self.numbers, strict=True)):
            nodes, index = [], routing.NextVar(routing.Start(vehicle)).Value()
            while not routing.IsEnd(index):
                nodes.append(self.nodes.IndexToNode(index))
                index = routing.NextVar(index).Value()
            if nodes:
                tours.append(replace(self.legs.tour(each, nodes), number=number))
        return tours

    def assignment(self, tours: list[Tour]) -> Any:
        """For the closed model: a solution with those of the tours that keep its limits, or None."""
        routes = self._routes(tours)
        if not self._is_feasible(routes):
            offered, routes = routes, [[] for _ in routes]
            for vehicle, route in enumerate(offered):
                routes[vehicle] = route
                if route and not self._is_feasible(routes):
                    routes[vehicle] = []
        return self.routing.ReadAssignmentFromRoutes(routes, True)

    def _is_feasible(self, routes: list[list[int]]) -> bool:
        assignment = self.solver.Assignment()
        is_stated = self.routing.RoutesToAssignment(routes, True, True, assignment)
        return is_stated and self.routing.CheckIfAssignmentIsFeasible(assignment, False)

    def _routes(self, tours: list[Tour]) -> list[list[int]]:
        """The inverse of `tours`: the indices that each vehicle visits."""
        routes: list[list[int]] = [[] for _ in self.vehicles]
        spare = dict(self.legs.reloads)
        numbered = [(tour, self._number_of(tour)) for tour in tours]
        for tour, number in sorted(numbered, key=lambda pair: pair[1] is None):
            free = [v for v, each in enumerate(self.vehicles) if each is tour.vehicles and not routes[v]]
            # Those with locks come first in their type, so a tour without a number takes the last.
            vehicle = next((v for v in free if self.numbers[v] == number), free[-1])
            nodes = list(tour.trips[0])
            for depot, trip in zip(tour.depots[1:], tour.trips[1:], strict=True):
                if fitting := [node for node, reload in spare.items() if reload == (tour.vehicles, depot)]:
                    nodes += [fitting[0], *trip]
                    del spare[fitting[0]]
            routes[vehicle] = [self.nodes.NodeToIndex(node) for node in nodes]
        return routes

    def _number_of(self, tour: Tour) -> int | None:
        """That which it states, or else that of a lock on one of its clients; hard locks first."""
        served = {self.instance.places[place].id for trip in tour.trips for place in trip}
        locks = [lock for lock in self.instance.locks if lock.vehicle_type == tour.vehicles.index]
        locks.sort(key=lambda lock: lock.price is not None)
        held = (lock.vehicle for lock in locks if not served.isdisjoint(lock.clients))
        return next(held, None) if tour.number is None else tour.number
