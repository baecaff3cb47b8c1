"""Proofs that locks, ties, shipments and groups contradict each other or the fleet."""

import math
from collections import defaultdict
from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from itertools import combinations, pairwise

from routerace.instances.model import Id
from routerace.instances.routing.bonds import listed, vehicle_name
from routerace.instances.routing.clock import exact_time
from routerace.instances.routing.driving.choice import choose
from routerace.instances.routing.driving.course import Network
from routerace.instances.routing.driving.faults import course_faults, time_faults
from routerace.instances.routing.driving.prompt import first_open
from routerace.instances.routing.driving.roads import exceeds
from routerace.instances.routing.explaining.alone import Prover, may_serve, service_of
from routerace.instances.routing.loads import amounts, ceilings
from routerace.instances.routing.model import Client, Lock, RoutingInstance


def conflicts(prover: Prover, required: list[Client]) -> list[str]:
    """`required` are the clients that every plan serves."""
    instance = prover.instance
    locks = [lock for lock in instance.locks if lock.price is None]
    if not locks and not instance.ties:
        return []
    periods = defaultdict(set)
    for lock in locks:
        for name in _clients(instance, lock) if lock.period is not None else ():
            periods[name].add(lock.period)
    patterns = {c.id: [p for p in instance.patterns_of(c) if p and periods[c.id] <= set(p)] for c in required}
    found = [text for lock in locks for text in _alone(prover, lock, patterns)]
    found += _between_locks(prover, locks)
    for period in range(0 if found else instance.periods):
        sure = {name for name, each in patterns.items() if all(period in pattern for pattern in each)}
        found += _Bundles(prover, locks, period, sure).conflicts()
    return list(dict.fromkeys(found))


def _clients(instance: RoutingInstance, lock: Lock) -> list[Id]:
    return [name for name in lock.clients if instance.index[name] >= len(instance.depots)]


def _alone(prover: Prover, lock: Lock, patterns: dict[Id, list[tuple[int, ...]]]) -> Iterator[str]:
    instance, vehicle = prover.instance, vehicle_name(prover.instance, lock)
    kind, names = instance.vehicle_types[lock.vehicle_type], _clients(instance, lock)
    if kind.count is not None and lock.vehicle >= kind.count:
        yield f"{listed(names)} is locked to {vehicle}, but the fleet has {kind.count}, numbered from 0"
        return
    causes = {}
    for name in names:
        if not may_serve(instance, lock.vehicle_type, instance.client(name)):
            causes[name] = "does not allow that type, or needs a skill that it lacks"
        elif not patterns[name]:
            causes[name] = "has no pattern with all the periods to which it is locked"
        elif kind.periods is not None and not any(set(each) <= set(kind.periods) for each in patterns[name]):
            causes[name] = "must be visited in a period in which that type does not work"
        elif cause := prover.never(instance.client(name), [lock.vehicle_type]):
            causes[name] = cause
    yield from (f"client {name} is locked to {vehicle}, but {cause}" for name, cause in causes.items())
    if lock.order == "start" and not causes and (cause := _undrivable(instance, lock)):
        yield f"{vehicle} cannot begin with the locked stops {listed(lock.clients)}: {cause}"


def _undrivable(instance: RoutingInstance, lock: Lock) -> str | None:
    """Drive the fixed beginning as a route that ends there, without the pauses that could come later."""
    network, kind = Network(instance), instance.vehicle_types[lock.vehicle_type]
    trips: list[list[int]] = [[]]
    reloads = []
    for index in (instance.index[name] for name in lock.clients):
        if index < len(instance.depots):
            reloads.append(index)
            trips.append([])
        else:
            trips[-1].append(index)
    if [] in trips:
        return "it would reload twice in a row"
    driving = None if instance.traffic else kind.max_driving  # a pause may sit out slow traffic
    cut = kind.replace(open_end=True, end=None, breaks=(), rest=None, max_driving=driving)
    cause = "it may not reload there"
    for depot in instance.depots_of(kind):
        if set(reloads) <= set(network.reload_depots(kind, depot)):
            course = network.course(lock.vehicle_type, [depot, *reloads], trips, cut)
            course.soft = {}
            schedule = choose(course)
            faults = [
                text for name, text in (*course_faults(course), *time_faults(schedule)) if name != "shipments"
            ]
            if not faults or not schedule.is_proven:
                return None
            cause = faults[0]
    return cause


def _between_locks(prover: Prover, locks: list[Lock]) -> Iterator[str]:
    instance = prover.instance
    holders: dict[Id, tuple[Id, str]] = {}
    beginnings = defaultdict(list)
    for lock in locks:
        vehicle = vehicle_name(instance, lock)
        for name in _clients(instance, lock):
            other, held = holders.setdefault(prover.request(instance.client(name))[0].id, (name, vehicle))
            if held != vehicle:
                who = (
                    f"client {name} is"
                    if other == name
                    else f"clients {other} and {name} are one shipment, but"
                )
                yield f"{who} locked to {held} and to {vehicle}"
        if lock.order == "start":
            beginnings[vehicle, lock.period or 0].append(lock.clients)
    for (vehicle, _), each in beginnings.items():
        for one, another in combinations(each, 2):
            if one[: len(another)] != another[: len(one)]:
                yield f"{vehicle} is locked to begin both with {listed(one)} and with {listed(another)}"
    for group in instance.groups:
        if len(locked := [name for name in group.clients if name in holders]) > 1:
            yield f"clients {listed(locked)} are all locked, but are of one group"


class _Bundles:
    """Of the clients that are sure to be visited in a period, those that must share a route, and in what order."""

    def __init__(self, prover: Prover, locks: list[Lock], period: int, sure: set[Id]) -> None:
        instance = self.instance = prover.instance
        self.reach, self.sure = prover.reach, sure
        self.bundle_of = {client.id: [client.id] for client in instance.clients if client.id in sure}
        self.before: dict[Id, list[Id]] = defaultdict(list)
        self.lock_of = {name: lock for lock in locks for name in lock.clients if name in sure}
        first_on: dict[str, Id] = {}
        for name, lock in self.lock_of.items():
            self._bind((first_on.setdefault(vehicle_name(self.instance, lock), name), name), is_ordered=False)
        for lock in locks:
            if lock.order == "sequence" or (lock.order == "start" and (lock.period or 0) == period):
                self._bind(lock.clients, is_ordered=True)
        for shipment in instance.shipments:
            self._bind((shipment.pickup, shipment.delivery), is_ordered=True)
        for tie in instance.ties:
            if tie.rule != "apart":
                self._bind(tie.clients, is_ordered=tie.rule == "order")
        for lock in locks:
            if lock.order == "start" and (lock.period or 0) == period:
                for name in set(self.bundle_of[lock.clients[-1]]).difference(lock.clients):
                    self.before[name].append(lock.clients[-1])

    def _bind(self, names: tuple[Id, ...], is_ordered: bool) -> None:
        for one, other in pairwise(name for name in names if name in self.sure):
            if is_ordered:
                self.before[other].append(one)
            small, large = sorted((self.bundle_of[one], self.bundle_of[other]), key=len)
            if small is not large:
                large += small
                self.bundle_of |= dict.fromkeys(small, large)

    def conflicts(self) -> Iterator[str]:
        for tie in self.instance.ties:
            seen: dict[Id, Id] = {}
            for name in (name for name in tie.clients if tie.rule == "apart" and name in self.sure):
                if (other := seen.setdefault(self.bundle_of[name][0], name)) != name:
                    yield f"clients {other} and {name} may not share a route, but locks, ties or shipments put them on one"
        for name, bundle in self.bundle_of.items():
            if name == bundle[0] and len(bundle) > 1 and (cause := self._cause(bundle)):
                yield f"clients {listed(sorted(bundle, key=self.instance.index.__getitem__))} must share a route, but {cause}"

    def _cause(self, bundle: list[Id]) -> str | None:
        instance, clients = self.instance, [self.instance.client(name) for name in bundle]
        locks = {vehicle_name(instance, lock): lock for name in bundle if (lock := self.lock_of.get(name))}
        if len(locks) > 1:
            return f"are locked to {' and to '.join(sorted(locks)[:2])}"
        try:
            order = list(TopologicalSorter({name: self.before[name] for name in bundle}).static_order())
        except CycleError as error:
            return f"must be visited in a circle: {' before '.join(map(str, error.args[1]))}"
        types = [lock.vehicle_type for lock in locks.values()] or range(len(instance.vehicle_types))
        cause: str | None = "no vehicle of the fleet may serve them all"
        for number in types:
            if instance.vehicle_types[number].count != 0 and all(
                may_serve(instance, number, c) for c in clients
            ):
                cause = self._too_many(clients, number)
                if cause is None and self._too_late(order, number, direct=True):
                    cause = self._too_late(order, number, direct=False)
                if cause is None:
                    break
        return cause

    def _too_many(self, clients: list[Client], number: int) -> str | None:
        kind, dimensions = self.instance.vehicle_types[number], self.instance.dimensions
        if exceeds(len(clients), kind.max_stops):
            return f"a route has at most {kind.max_stops} stops"
        for field in ("demand", "pickup") if kind.max_trips is not None else ():
            totals = map(
                math.fsum, zip(*(amounts(getattr(c, field), dimensions) for c in clients), strict=True)
            )
            for name, total, most in zip(
                dimensions, totals, ceilings(kind.capacity, dimensions), strict=True
            ):
                if exceeds(total, room := most * (kind.max_trips or 1)):
                    return f"their {field} is {f'{total:g} {name}'.rstrip()}, and their vehicle has room for {room:g}"
        return None

    def _too_late(self, order: list[Id], number: int, direct: bool) -> str | None:
        instance, done = self.instance, dict[Id, float]()
        for name in order:
            client, now = instance.client(name), 0.0
            for earlier in self.before[name]:
                leg = instance.index[earlier], instance.index[name]
                now = max(now, done[earlier] + self.reach.time(instance.vehicle_types[number], *leg, direct))
                if exceeds(now, closes := client.open_windows[-1][1]):
                    arrives, shut = (exact_time(instance, round(time, 3)) for time in (now, closes))
                    return f"after {earlier}, {name} cannot be reached before {arrives}, and its time window closes at {shut}"
            done[name] = first_open(now, client.open_windows) + service_of(client, number)
        return None
