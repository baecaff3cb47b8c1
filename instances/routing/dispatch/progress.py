"""How far the vehicles have come with an earlier plan, and what that leaves of the day."""

import logging
from dataclasses import dataclass, field
from pathlib import Path

from routerace.instances.errors import InputError
from routerace.instances.model import Id
from routerace.instances.routing.checker import follow
from routerace.instances.routing.formats.cells import minutes
from routerace.instances.routing.labels import EarlierRoute
from routerace.instances.routing.loads import amounts
from routerace.instances.routing.model import Client, RoutingInstance
from routerace.instances.routing.schedule import Visit
from routerace.instances.routing.start import without_stale_times
from routerace.instances.text import Row, is_number

_LEEWAY = 0.01
"""How much later than in the earlier plan a stop may begin, so that no solver's rounding makes it late."""
_log = logging.getLogger("routerace.reading")


@dataclass
class Progress:
    """Routes are known by their position in the earlier plan."""

    now: float | None = None
    fixed: dict[int, list[Visit]] = field(default_factory=dict)
    """The clients and reloads that lie behind each vehicle, or that it is on its way to."""
    aboard: set[Id] = field(default_factory=set)
    """The clients whose goods have left the depot, if the time is known."""

    @property
    def beginnings(self) -> dict[int, tuple[Id, ...]]:
        """As locks state them."""
        return {at: tuple(visit.place.id for visit in visits) for at, visits in self.fixed.items()}

    def trips_done(self, at: int) -> list[list[Id]]:
        trips: dict[int, list[Id]] = {}
        for visit in self.fixed.get(at, ()):
            if visit.kind == "client":
                trips.setdefault(visit.trip, []).append(visit.place.id)
        return list(trips.values())

    def clients(self, instance: RoutingInstance, transfer: bool) -> list[Client]:
        """The instance's clients, such that the past keeps its times and nothing else can happen in it.

        Unless goods can `transfer`, those that are still at the depot go on a trip that has yet to begin.
        """
        if self.now is None:
            return list(instance.clients)
        starts = {visit.place.id: visit.start for visits in self.fixed.values() for visit in visits}
        clients = []
        for client in instance.clients:
            if client.id in starts:
                client = client.replace(
                    windows=(), earliest=starts[client.id], latest=starts[client.id] + _LEEWAY
                )
            else:
                client = _from(client, self.now)
                if not transfer and client.id not in self.aboard and _takes_goods(instance, client):
                    client = client.replace(release=max(client.release, self.now))
            clients.append(client)
        return clients


def of(
    instance: RoutingInstance,
    routes: list[EarlierRoute],
    gone: set[int],
    counts: dict[int, int] | None,
    now: float | str | None,
) -> Progress:
    """By how many clients each route has behind it, or by the time. Those in `gone` stop where they are."""
    if counts is None and now is None:
        return Progress()
    if instance.periods > 1:
        raise InputError("driven and now are for an instance of one day")
    if lost := [
        each.number for at, each in enumerate(routes) if each.gone and (counts is None or counts.get(at))
    ]:
        raise InputError(
            f"the fleet lacks vehicle {lost[0]} of the previous plan, so what it has done is not known; "
            f"keep it in the fleet and give --option gone={lost[0]}"
        )
    state = Progress(None if now is None else _time(instance, now))
    positions = [at for at, each in enumerate(routes) if not each.gone]
    plan = {"routes": without_stale_times(instance, [routes[at].route for at in positions])}
    for route in follow(instance, plan, []):
        at, visits = positions[route.number], route.schedule.visits
        clients = [stop for stop, visit in enumerate(visits) if visit.kind == "client"]
        if state.now is None:
            behind = clients[: (counts or {}).get(at, 0)]
        elif at in gone:
            behind = [stop for stop in clients if visits[stop].start <= state.now]
        else:  # a vehicle cannot be turned round in mid-leg, nor in the past
            behind = [stop for stop in clients if _committed(visits[stop - 1]) < state.now]
        if behind:
            state.fixed[at] = visits[1 : behind[-1] + 1]
        if behind and state.now is not None and at not in gone:
            this_trip = [
                visits[stop].place.id for stop in clients if visits[stop].trip == visits[behind[-1]].trip
            ]
            state.aboard |= {name for name in this_trip if _takes_goods(instance, instance.client(name))}
    stops = sum(visit.kind == "client" for visits in state.fixed.values() for visit in visits)
    _log.info(f"{stops} stops of {len(state.fixed)} vehicles are driven or under way, and stay as they are.")
    return state


def _committed(before: Visit) -> float:
    """When a vehicle is bound for the next stop: on leaving a client, or on beginning to load."""
    return before.end if before.kind == "client" else before.start


def _time(instance: RoutingInstance, now: float | str) -> float:
    if instance.clock == is_number(str(now)):
        form = (
            "a time of day such as 10:30"
            if instance.clock
            else "a number, since the instance has no clock times"
        )
        raise InputError(f"now must be {form}, not {str(now)[:40]!r}")
    try:
        return minutes(Row(Path(), 0, []), str(now), "now")
    except InputError as error:
        raise InputError(error.cause) from None


def _takes_goods(instance: RoutingInstance, client: Client) -> bool:
    return any(amounts(client.demand, instance.dimensions))


def _from(client: Client, now: float) -> Client:
    """The client with only those parts of its windows that are still to come."""
    windows = [(max(now, opens), closes) for opens, closes in client.open_windows if closes >= now]
    if not windows:
        # No vehicle may serve it. If it has to be served, that is explained before any search.
        _log.info(f"The window of client {client.id} has closed.")
        return client.replace(vehicle_types=())
    return client.replace(windows=windows) if client.windows else client.replace(earliest=windows[0][0])
