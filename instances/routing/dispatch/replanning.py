"""Deriving the locks of a day that is planned again from its earlier plan."""

import logging
import warnings
from collections import Counter
from collections.abc import Sequence
from typing import Any

from routerace.instances.errors import InputError, listed
from routerace.instances.model import Id
from routerace.instances.routing.dispatch import progress
from routerace.instances.routing.dispatch.earlier import earlier_routes
from routerace.instances.routing.dispatch.fleet import Fleet, take_out
from routerace.instances.routing.dispatch.names import Places
from routerace.instances.routing.labels import EarlierRoute
from routerace.instances.routing.model import Lock, RoutingInstance, Tie
from routerace.instances.routing.options import RoutingOptions
from routerace.instances.routing.start import clients_of

_log = logging.getLogger("routerace.reading")


def replan(instance: RoutingInstance, options: RoutingOptions) -> RoutingInstance:
    """The instance with what the options keep of the plan `previous`, and without the vehicles that are gone."""
    # The earlier plan is driven with the rounding that the instance is about to get.
    instance = instance.replace(
        rounding=options.rounding or instance.rounding, labels=instance.labels.replace(earlier=())
    )
    routes, remarks = earlier_routes(instance, options.previous)
    if not routes:
        raise InputError("previous: the plan visits none of the instance's clients")
    for remark in remarks:
        warnings.warn(f"the previous plan: {remark}", stacklevel=1)
    fleet = Fleet(instance, routes)
    gone, idle = fleet.gone(options.gone)
    state = progress.of(instance, routes, gone, _driven_counts(fleet, options.driven), options.now)
    routes = [
        each.replace(gone=True, done=state.trips_done(at)) if at in gone else each
        for at, each in enumerate(routes)
    ]
    instance, routes = take_out(instance, routes, gone, idle)
    for each in routes:
        if each.gone:
            _log.info(f"{_title(instance, each)} is gone. It had {listed(clients_of(each.route))}.")

    kept = _locked_clients(instance, fleet, routes, options)
    aboard = set() if options.transfer else state.aboard
    locks = []
    for at, each in enumerate(routes):
        if not each.is_out:
            locks += _locks(instance, each, state.beginnings.get(at, ()), kept, aboard, options)
    _require_one_visit_each(locks, routes)
    return instance.replace(
        clients=state.clients(instance, options.transfer),
        locks=[*instance.locks, *locks],
        ties=[*instance.ties, *(tie for each in routes for tie in _standstill(instance, each))],
        labels=instance.labels.replace(earlier=routes),
    )


def _title(instance: RoutingInstance, each: EarlierRoute) -> str:
    names = {index: kind.name for index, kind in enumerate(instance.vehicle_types)}
    name = names.get(each.route["vehicle_type"])
    return f"Vehicle {each.number} ({name})" if name else f"Vehicle {each.number}"


def _driven_counts(fleet: Fleet, driven: int | dict[str, int] | None) -> dict[int, int] | None:
    """By the position of each route."""
    if isinstance(driven, int):
        return dict.fromkeys(range(len(fleet.routes)), driven)
    if driven is None:
        return None
    counts = {at: count for word, count in driven.items() for at in fleet.find("driven", word)}
    for at, count in counts.items():
        if count > (stops := len(clients_of(fleet.routes[at].route))):
            raise InputError(f"driven: vehicle {fleet.routes[at].number} has only {stops} stops, not {count}")
    return counts


def _locked_clients(
    instance: RoutingInstance, fleet: Fleet, routes: list[EarlierRoute], options: RoutingOptions
) -> set[Id]:
    """Those of `lock_routes` and `lock_stops`."""
    if options.lock_routes == ("all",):
        chosen = [each for each in routes if not each.gone]
    else:
        chosen = [routes[at] for word in options.lock_routes for at in fleet.find("lock_routes", word)]
    if lost := [each.number for each in chosen if each.gone]:
        raise InputError(f"lock_routes: vehicle {lost[0]} is gone")
    locked = {name for each in chosen for name in clients_of(each.route)}
    places, served = Places(instance), {name: each for each in routes for name in clients_of(each.route)}
    for word in options.lock_stops:
        if not (found := places.find(word) & served.keys()):
            raise InputError(f"lock_stops: the previous plan does not visit {word[:40]!r}")
        if lost := [served[name].number for name in found if served[name].gone]:
            raise InputError(f"lock_stops: {word[:40]!r} is on vehicle {lost[0]}, which is gone")
        locked |= found
    return locked


def _locks(
    instance: RoutingInstance,
    each: EarlierRoute,
    beginning: tuple[Id, ...],
    kept: set[Id],
    aboard: set[Id],
    options: RoutingOptions,
) -> list[Lock]:
    """Of one earlier route. Each client gets the strongest that applies to it."""
    route = each.route
    vehicle: dict[str, Any] = {"vehicle_type": route["vehicle_type"], "vehicle": route["vehicle"]}
    fixed = vehicle | {"period": route["period"] if instance.periods > 1 else None}
    rest = [] if each.gone else [name for name in clients_of(route) if name not in beginning]
    free = [name for name in rest if name not in kept and name not in aboard]
    groups: list[tuple[Sequence[Id], dict[str, Any]]] = [
        (beginning, fixed | {"order": "start"}),
        (
            [name for name in rest if name in kept],
            fixed | {"order": "sequence" if options.lock_order else "any"},
        ),
        ([name for name in rest if name in aboard and name not in kept], fixed),
        (free if options.move_cost else [], vehicle | {"price": options.move_cost}),
    ]
    return [Lock(clients=tuple(clients), **fields) for clients, fields in groups if clients]


def _require_one_visit_each(locks: list[Lock], routes: list[EarlierRoute]) -> None:
    """A lock ties a client to one vehicle in all periods."""
    visits = Counter(name for each in routes for name in clients_of(each.route))
    if repeated := [name for lock in locks for name in lock.clients if visits[name] > 1]:
        raise InputError(
            f"client {repeated[0]} is visited on several days, and only single visits can be locked"
        )


def _standstill(instance: RoutingInstance, each: EarlierRoute) -> list[Tie]:
    """A vehicle that is gone in mid-route stays in the plan for what it has done, and takes nothing more."""
    done = [name for trip in each.done for name in trip]
    others = [client.id for client in instance.clients if done and client.id not in done]
    return [Tie(rule="apart", clients=(done[0], other)) for other in others]
