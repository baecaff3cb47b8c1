"""Requests, which are what a search removes and reinserts, and the rules on who may serve them and when.

A request is a client, a shipment, or a group of either. It goes by the activity of its *lead*: the first pickup
or visit that could serve it.
"""

from itertools import combinations

import numpy as np

from routerace.instances.routing.model import RoutingInstance
from routerace.solvers.routing.core.activities import NONE, Activities, firsts, mask
from routerace.solvers.routing.core.fleet import Kind, kinds_of
from routerace.solvers.structs import Flags, Flags2, Floats, Floats2, Ints, Ints2, Struct

TOGETHER, APART, BEFORE, AFTER = range(4)
"""What a client must be to another."""


class Requests(Struct, frozen=True):
    """All is by activity. What holds for a whole request stands at its lead."""

    lead: Ints
    partner: Ints
    """The other half of a shipment, or NONE."""
    opens: Ints
    """1 at the pickup of a shipment, and -1 at its delivery."""
    rival: Ints
    """The next member of its group, or NONE."""
    optional: Flags
    prize: Floats
    weight: Floats
    """What leaving it out adds to the primary objective `served`."""
    charge: Floats2
    """By kind and activity: the prizes of the rivals that a visit forgoes, and the price of its locks."""
    ties: Ints2
    """Another client and a rule; those of activity a run from `first_tie[a]` to `first_tie[a + 1]`."""
    first_tie: Ints
    locked: Flags
    """To one vehicle."""
    pinned: Flags
    """To the beginning of a route."""
    beginning: Ints2
    """By kind and period, how many stops are pinned."""
    shipments: bool


class Rules:
    """Works out the `Requests`, and with them each activity's patterns and the kinds that it allows."""

    def __init__(self, activities: Activities) -> None:
        self.activities, self.instance = activities, activities.instance
        instance, count, depots = self.instance, activities.count, activities.depots
        self.kinds = kinds_of(instance)
        self.lead, self.partner, self.rival = np.arange(count), np.full(count, NONE), np.full(count, NONE)
        self.opens, self.locked, self.pinned = (
            np.zeros(count, int),
            np.zeros(count, bool),
            np.zeros(count, bool),
        )
        self.optional = np.array([False] * depots + [instance.is_optional(c) for c in instance.clients])
        self.prize = activities.column("prize")
        self.weight = 1 + instance.priority_weight * activities.column("priority")
        self.charge = np.zeros((len(self.kinds), count) if instance.groups or instance.locks else (0, 0))
        self.beginning = np.zeros((len(self.kinds), instance.periods), int)
        self.ties: dict[int, list[tuple[int, int]]] = {}
        self.patterns: list[list[int]] = [[]] * depots + [
            sorted({mask(pattern) for pattern in instance.patterns_of(client)}) for client in instance.clients
        ]
        self.allowed = _allowed(activities, self.kinds)
        for tie in instance.ties:
            self._tie([activities.of(name) for name in tie.clients], tie.rule)
        self._lock()
        self._pair()
        self._group()

    def _tie(self, clients: list[int], rule: str) -> None:
        forward, backward = {"together": (TOGETHER,) * 2, "apart": (APART,) * 2, "order": (BEFORE, AFTER)}[
            rule
        ]
        for one, other in combinations(clients, 2):
            self.ties.setdefault(one, []).append((other, forward))
            self.ties.setdefault(other, []).append((one, backward))

    def _lock(self) -> None:
        for lock in self.instance.locks:
            stops = [self.activities.of(name) for name in lock.clients]
            clients = [stop for stop in stops if stop >= self.activities.depots]
            own = np.array([kind[:2] == (lock.vehicle_type, lock.vehicle) for kind in self.kinds])
            if lock.price is not None:
                self.charge[np.ix_(~own, np.array(clients))] += lock.price
                continue
            self.allowed[clients] &= own
            self.locked[clients] = True
            for client in clients if lock.period is not None or lock.order == "start" else ():
                self._keep_patterns(client, [p for p in self.patterns[client] if p >> (lock.period or 0) & 1])
            if lock.order != "any":
                self._tie(clients, "order")
            if lock.order == "start":
                self.pinned[clients] = True
                known = self.beginning[own, lock.period or 0]
                self.beginning[own, lock.period or 0] = np.maximum(known, len(stops))

    def _keep_patterns(self, client: int, patterns: list[int]) -> None:
        if patterns:
            self.patterns[client] = patterns
        else:
            self.allowed[client] = False

    def _pair(self) -> None:
        for shipment in self.instance.shipments:
            both = pickup, delivery = [
                self.activities.of(shipment.pickup),
                self.activities.of(shipment.delivery),
            ]
            self.opens[both], self.locked[both] = (1, -1), self.locked[both].any()
            common = [pattern for pattern in self.patterns[pickup] if pattern in self.patterns[delivery]]
            for half in both:
                self._keep_patterns(half, common[:1] if self.pinned[both].any() else common)
            if len(self.allowed):
                self.allowed[both] = self.allowed[both].all(axis=0)
            if {(delivery, APART), (delivery, AFTER)} & set(self.ties.get(pickup, ())):
                self.allowed[both] = False
            if self.pinned[both].any():  # the goods are aboard, and the delivery moves on its own
                self._tie(both, "order")
                continue
            self.partner[both], self.lead[delivery] = (delivery, pickup), pickup
            self.prize[both] = self.prize[both].sum(), 0.0
            self.weight[pickup] = self.weight[both].sum()

    def _group(self) -> None:
        instance = self.instance
        for group in instance.groups:
            members = [self.activities.of(name) for name in group.clients]
            prizes = self.prize[members]
            self.charge[:, members] += prizes.sum() - prizes
            self.prize[members] = 0.0
            halves = [half for member in members for half in (member, self.partner[member]) if half != NONE]
            members = [member for member in members if self.locked[member]] or members
            lead = members[0]
            self.lead[halves], self.rival[members[:-1]] = lead, members[1:]
            self.optional[lead] = instance.is_optional(group) and not self.locked[lead]
            self.prize[lead] = prizes.sum()
            priority = max(instance.client(name).priority for name in group.clients)
            self.weight[lead] = 1 + instance.priority_weight * priority

    def requests(self) -> Requests:
        ties = [self.ties.get(activity, []) for activity in range(self.activities.count if self.ties else 0)]
        plain = "lead partner opens rival optional prize weight charge locked pinned beginning"
        return Requests(
            shipments=bool(self.instance.shipments),
            ties=np.array([tie for each in ties for tie in each]).reshape(-1, 2),
            first_tie=firsts(ties) if ties else np.zeros(self.activities.count + 1, np.int32),
            **{name: getattr(self, name) for name in plain.split()},
        )


def _allowed(activities: Activities, kinds: list[Kind]) -> Flags2:
    instance: RoutingInstance = activities.instance
    choosy = [
        (activity, client)
        for activity, client in enumerate(instance.clients, activities.depots)
        if client.vehicle_types is not None or client.skills
    ]
    if not (choosy or instance.locks or instance.ties):
        return np.zeros((0, 0), bool)
    allowed = np.ones((activities.count, len(kinds)), bool)
    skills = [set(instance.vehicle_types[kind.type].skills) for kind in kinds]
    for activity, client in choosy:
        allowed[activity] = [
            (client.vehicle_types is None or kind.type in client.vehicle_types)
            and own.issuperset(client.skills)
            for kind, own in zip(kinds, skills, strict=True)
        ]
    return allowed
