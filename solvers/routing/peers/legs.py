"""The matrices and times at stops that PyVRP and OR-Tools are given for some vehicles, in whole numbers."""

from collections.abc import Sequence
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from routerace.instances.routing.model import Client
from routerace.solvers.routing.peers.fleet import Vehicles
from routerace.solvers.routing.peers.integers import Integers, has_uneven_unpaid_work
from routerace.solvers.routing.peers.tours import Tour
from routerace.solvers.routing.peers.travel import first_at_site, shared_places

Table = NDArray[np.int64]


class Reload(NamedTuple):
    """A node at which these vehicles begin a later trip."""

    vehicles: Vehicles
    depot: int


class Legs:
    """The nodes are the places, then `reloads`, and last, if a route is open, one that no leg is needed to reach.

    The leg from a vehicle's start straight to its end, which stands for staying at home, is free.
    """

    def __init__(self, model: Integers, reloads: Sequence[Reload] = ()) -> None:
        self.model, self.instance = model, model.instance
        count = len(self.instance.places)
        self.reloads = dict(enumerate(reloads, count))
        self.clients: dict[int, Client] = dict(enumerate(self.instance.clients, len(self.instance.depots)))
        self._places = [*range(count), *(reload.depot for reload in reloads)]
        self._nowhere = len(self._places)
        self.size = self._nowhere + any(None in (each.start, each.end) for each in model.fleet)
        self.has_uneven_unpaid_work = has_uneven_unpaid_work(self.instance)
        self._shared = shared_places(self.instance)

    def ends(self, vehicles: Vehicles) -> tuple[int, int]:
        """The nodes at which their routes start and end."""
        start, end = (self._nowhere if place is None else place for place in (vehicles.start, vehicles.end))
        return start, end

    def tour(self, vehicles: Vehicles, nodes: list[int]) -> Tour:
        """The route that passes these nodes between its start and its end."""
        tour, depot = Tour(vehicles), vehicles.depot
        for are_clients, stretch in groupby(nodes, self.clients.__contains__):
            if are_clients:
                tour.add_trip(depot, list(stretch))
            else:
                depot = self._places[list(stretch)[-1]]
        return tour

    def lengths(self, vehicles: Vehicles, round_up: bool = False) -> Table:
        lengths = self.model.travel[vehicles.kind.profile].lengths
        if round_up:
            return self._over_nodes(self.model.all_up(lengths))
        return self._over_nodes(np.round(lengths * self.model.scale).astype(np.int64))

    def driving(self, vehicles: Vehicles) -> Table:
        kind = vehicles.kind
        return self._over_nodes(self.model.all_up(self.model.travel[kind.profile].durations, kind.speed))

    def work(self, vehicles: Vehicles) -> Table:
        """The time at each node, with the set-up unless that depends on the stop before."""
        up, depots = self.model.up, self.instance.depots
        work = np.zeros(self.size, np.int64)
        work[: len(depots)] = [up(depot.loading) for depot in depots]
        for node, client in self.clients.items():
            setup = 0.0 if node in self._shared else client.setup_by_type.get(vehicles.index, client.setup)
            work[node] = up(client.service_by_type.get(vehicles.index, client.service) + setup)
        for node, reload in self.reloads.items():
            work[node] = up(depots[reload.depot].loading + reload.vehicles.kind.reload_time)
        return work

    def shared_setups(self, vehicles: Vehicles) -> Table:
        """The set-up that `work` leaves out. It is part of each leg that comes from another site."""
        setups = np.zeros(self.size, np.int64)
        for node in self._shared & self.clients.keys():
            client = self.clients[node]
            setups[node] = self.model.up(client.setup_by_type.get(vehicles.index, client.setup))
        return setups

    def add_work(self, table: Table, vehicles: Vehicles, work: Table, rate: int = 1) -> Table:
        """Add to each leg the `work` at its origin and any shared set-up at its destination, times `rate`."""
        table += rate * work[:, None]
        if (setups := self.shared_setups(vehicles)).any():
            sites = np.full(self.size, -1)
            sites[: len(self._places)] = np.array(first_at_site(self.instance))[self._places]
            table += rate * setups * (sites[:, None] != sites)
        return self._free_at_home(table)

    def costs(self, vehicles: Vehicles) -> Table:
        """All that a route pays leg by leg: everything but its fixed cost, its charges and its `time_cost`.

        With uneven unpaid work, that of the time spent driving is in it too.
        """
        model, kind = self.model, vehicles.kind
        costs = self.lengths(vehicles) * model.rate(kind.distance_cost)
        if rate := kind.driving_cost + (kind.time_cost if self.has_uneven_unpaid_work else 0.0):
            costs += self.driving(vehicles) * model.rate(rate)
        if (tolls := model.travel[kind.profile].costs) is not None:
            costs += self._over_nodes(np.round(tolls * model.money(1)).astype(np.int64))
        if kind.service_cost:
            self.add_work(costs, vehicles, self.work(vehicles), model.rate(kind.service_cost))
        return costs

    def forbidden(self, vehicles: Vehicles) -> NDArray[np.bool_] | None:
        """The legs that the profile forbids, that lead from a backhaul to a delivery, or that are an empty trip."""
        instance = self.instance
        named = instance.profile_of(vehicles.kind).forbidden_legs
        backhauls = [node for node, client in self.clients.items() if client.backhaul]
        if not (named or backhauls or self.reloads):
            return None
        table = np.zeros((len(instance.places),) * 2, np.bool_)
        for origin, destination in named:
            table[instance.index[origin], instance.index[destination]] = True
        table[np.ix_(backhauls, [node for node, client in self.clients.items() if not client.backhaul])] = (
            True
        )
        table = self._over_nodes(table)
        depots, reloads = [node for node in range(self.size) if node not in self.clients], list(self.reloads)
        table[np.ix_(depots, reloads)] = table[np.ix_(reloads, depots)] = True
        np.fill_diagonal(table, False)
        return table

    def _over_nodes(self, table: NDArray[Any]) -> NDArray[Any]:
        if self.size > len(table):
            table = np.pad(table[np.ix_(self._places, self._places)], (0, self.size - len(self._places)))
        return self._free_at_home(table)

    def _free_at_home(self, table: NDArray[Any]) -> NDArray[Any]:
        for vehicles in self.model.fleet:
            table[self.ends(vehicles)] = 0
        return table
