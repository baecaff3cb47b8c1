"""Tiny random instances over any mix of the model's features, mostly feasible and with limits that bind."""

import random

from routerace.instances.routing.features import NAMES
from routerace.instances.routing.model import RoutingInstance
from tests.solvers.routing.brute_force import optimum

__all__ = ["optimum", "wide_mix"]

OBJECTIVES = {"fewest vehicles": "vehicles", "least longest route": "longest", "priorities": "served"}
NEEDS = {
    "ride limits": ["shipments"],
    "leg costs": ["profiles"],
    "reload depots": ["trips", "depots"],
    "other ends": ["depots"],
    "all vehicles": ["limited fleet"],
    "priorities": ["optional clients"],
    "site dependence": ["mixed fleet"],
    "skills": ["mixed fleet"],
    **{name: ["capacity"] for name in ("trips", "load dimensions", "pickups", "initial load")},
}
LABORIOUS = {
    "trips",
    "periods",
    "balance",
    "soft windows",
    "traffic",
    "rest",
    "breaks",
    "least longest route",
}
"""With each of these there are fewer clients, so that brute force stays quick."""


def wide_mix(seed, features=None, clients=None):
    """An instance with these features of `features.NAMES` and those that they need, or with a random mix.

    Of features that set the objective, the last in `OBJECTIVES` wins.
    """
    chance = random.Random(seed)
    if features is None:
        share = chance.choice([0.08, 0.15, 0.25, 0.4])
        features = [name for name in NAMES if chance.random() < share]
    has = set(features)
    assert has <= set(NAMES), has - set(NAMES)
    for _ in range(2):
        has.update(needed for name in list(has) for needed in NEEDS.get(name, ()))
    most = max(3, 6 - len(has & LABORIOUS))
    return _Maker(chance, has, clients or chance.randint(max(3, most - 2), most)).instance(f"mix-{seed}")


class _Maker:
    """Places lie in a square of 40, so that a leg takes about 20 and a day about 300."""

    def __init__(self, chance, has, size):
        self.chance, self.has, self.size = chance, has, size
        self.between = chance.randint
        self.depots = [f"d{number}" for number in range(1 + ("depots" in has))]
        self.ids = list(range(1, size + 1))
        self.types = 1 + ("mixed fleet" in has)
        self.periods = 1 + ("periods" in has)
        self.rows = len(self.depots) + size - ("locations" in has)
        self.points = [(self.between(0, 40), self.between(0, 40)) for _ in range(self.rows)]
        self.lucky = {name: chance.random() for name in NAMES}
        paired = chance.sample(self.ids, 2 * self.between(1, max(1, size // 3))) if "shipments" in has else []
        self.pairs = list(zip(paired[::2], paired[1::2], strict=True))

    def uses(self, feature, number, count, share=0.5):
        """Whether one of `count` parts has a feature. If the instance is to have it, at least one does."""
        is_sure = number == int(self.lucky[feature] * count)
        return feature in self.has and (is_sure or self.chance.random() < share)

    def load(self, low, high):
        if "load dimensions" in self.has:
            return {"kg": self.between(low, high), "litres": self.between(low, high)}
        return self.between(low, high)

    def matrix(self, low=5, high=40):
        rows = range(self.rows)
        return [[self.between(low, high) if a != b else self.between(0, 2) for b in rows] for a in rows]

    def legs(self):
        return [
            tuple(self.chance.sample(self.depots + self.ids, 2)) for _ in range(self.between(1, self.size))
        ]

    def place(self, position):
        row = position if position < self.rows else self.between(0, self.rows - 1)
        place = dict(zip("xy", self.points[row], strict=True))
        return place | ({"location": row} if "locations" in self.has else {})

    def depot(self, number):
        depot = {"id": self.depots[number]} | self.place(number)
        if "windows" in self.has:
            depot |= {"earliest": self.between(0, 10), "latest": self.between(260, 400)}
        if self.uses("loading time", number, len(self.depots)):
            depot["loading"] = self.between(1, 10)
        return depot

    def client(self, number):
        between, kind = self.between, self.between(0, self.types - 1)
        opens, soft, patterns = between(0, 130), between(1, 110), [[[0]], [[1]], [[0, 1]], [[0], [0, 1]]]
        first, second = between(0, 60), between(90, 170)
        choices = {
            "windows": {"earliest": opens, "latest": max(opens, 65) + between(10, 80)},
            "several windows": {
                "windows": [(first, first + between(5, 25)), (second, second + between(5, 50))]
            },
            "release times": {"release": between(1, 40)},
            "periods": {"patterns": self.chance.choice(patterns)},
            "site dependence": {"vehicle_types": [kind]},
            "optional clients": {"optional": True, "prize": between(1, 70)},
            "resources": {"needs": {"tool": between(0, 1), "stock": between(1, 4)}},
            "pickups": {"pickup": self.load(1, 9)},
            "backhauls": {"backhaul": True},
            "set-up": {
                "setup": between(1, 12),
                "setup_by_type": self.chance.choice([{}, {kind: between(0, 12)}]),
            },
            "service by type": {"service_by_type": {kind: between(0, 20)}},
            "skills": {"skills": [self.chance.choice(["crane", "cold"])]},
            "priorities": {"priority": between(1, 3)},
            "soft windows": {
                "soft_earliest": soft,
                "soft_latest": soft + between(0, 25),
                "early_cost": between(0, 4) / 2,
                "late_cost": between(1, 6) / 2,
            },
        }
        client = {"id": self.ids[number], "demand": self.load(0, 8), "service": between(0, 10)}
        for feature, fields in choices.items():
            if self.uses(feature, number, self.size, 0.7 if "windows" in feature else 0.35):
                client |= fields
        if "windows" in client:
            client |= {"earliest": 0, "latest": None}
        if "skills" in client and "vehicle_types" in client:
            client["vehicle_types"] = [["crane", "cold"].index(client["skills"][0])]
        return client | self.place(len(self.depots) + number)

    def breaks(self):
        breaks = []
        for opens in sorted(self.between(10, 110) for _ in range(self.chance.choice([1, 1, 2]))):
            windows = [(opens, opens + self.between(15, 40)), (opens + 60, opens + 75)]
            each = {"duration": self.between(3, 15), "windows": windows[: self.chance.choice([0, 1, 1, 2])]}
            breaks.append(each | ({"max_load": self.load(3, 12)} if self.chance.random() < 0.3 else {}))
        return breaks

    def vehicle_type(self, number):
        between, choice, leaves = self.between, self.chance.choice, self.between(1, 20)
        fleet = between(1, 2) if self.types > 1 else between(2, 3)
        choices = {
            "duration": {
                "max_duration": between(120, 220),
                "latest_return": choice([None, between(240, 330)]),
            },
            "trips": {"max_trips": choice([2, 3, None]), "fixed_cost": between(20, 60)},
            "initial load": {"initial_load": self.load(1, 4)},
            "breaks": {"breaks": self.breaks()},
            "shifts": {"earliest_departure": leaves, "latest_departure": leaves + between(15, 60)},
            "overtime": {"regular_duration": between(30, 100), "overtime_cost": between(1, 6) / 2},
            "driving and service costs": {
                "driving_cost": between(1, 4) / 2,
                "service_cost": between(0, 4) / 2,
            },
            "other ends": {"end": choice(self.depots)},
            "open routes": choice(
                [{"open_start": True}, {"open_end": True}, {"open_start": True, "open_end": True}]
            ),
            "profiles": {"profile": "bicycle"},
            "distance limit": {"max_distance": between(75, 120)},
            "driving limit": {"max_driving": between(75, 130)},
            "stop limit": {"max_stops": between(2, 3)},
            "reload depots": {"reload_depots": choice([self.depots, self.depots[1:]])},
            "loading time": {"reload_time": between(0, 10)},
            "rest": {
                "rest": {
                    "after": between(45, 90),
                    "duration": between(5, 15),
                    "counts": choice(["driving", "work"]),
                }
            },
        }
        kind = {"time_cost": choice([0, 0, 0.5, 1]), "fixed_cost": choice([0, between(1, 30)])}
        for feature, fields in choices.items():
            if self.uses(feature, number, self.types, 0.7):
                kind |= fields
        if "end" in kind and kind.pop("open_end", False):
            kind["open_start"] = True
        if "capacity" in self.has:
            kind["capacity"] = (
                self.load(14, 22) if self.has & {"shipments", "initial load"} else self.load(9, 18)
            )
        if "limited fleet" in self.has:
            kind["count"] = max(1, (fleet - ("all vehicles" in self.has)) * max(4, self.size) // 4)
        if "mixed fleet" in self.has:
            kind |= {"distance_cost": (2 + number) / 2, "speed": choice([1, 1.25, 2])}
        if "skills" in self.has:
            kind["skills"] = [["crane"], choice([["cold"], ["cold", "crane"]])][number]
        if number and self.periods > 1 and self.chance.random() < 0.2:
            kind["periods"] = [between(0, 1)]
        return kind | {"depot": choice([None, choice(self.depots)]) if "depots" in self.has else None}

    def shipments(self, clients):
        for pickup, delivery in self.pairs:
            one, other = clients[pickup - 1], clients[delivery - 1]
            for field in ("optional", "prize", "patterns", "vehicle_types", "skills", "backhaul"):
                if (value := one.get(field, other.get(field))) is not None:
                    one[field] = other[field] = value
            if one.get("latest") and other.get("latest"):
                other["latest"] = max(other["latest"], one["earliest"] + 70)
            if "skills" in one and "vehicle_types" in one:
                one["vehicle_types"] = other["vehicle_types"] = [["crane", "cold"].index(one["skills"][0])]
            ride = {"max_ride": self.between(30, 60)} if "ride limits" in self.has else {}
            yield {"pickup": pickup, "delivery": delivery, "amount": self.load(1, 6)} | ride

    def locks(self, clients, kinds):
        free = self.chance.sample(self.ids, self.size)
        for number in range(self.between(1, max(2, self.size // 5))):
            names = [free.pop() for _ in range(min(len(free), self.between(1, 2)))]
            names.sort(key=lambda name: clients[name - 1].get("earliest", 0))
            first = clients[names[0] - 1]
            kind = self.chance.choice(first.get("vehicle_types", range(self.types)))
            kind = ["crane", "cold"].index(first["skills"][0]) if "skills" in first else kind
            lock = {"clients": names, "vehicle_type": kind, "vehicle": number % kinds[kind].get("count", 99)}
            order = self.chance.choice(["any", "sequence", "start", "priced", "priced"])
            if order == "priced":
                yield lock | {"price": self.between(1, 40)}
                continue
            if order == "start" and len(names) > 1 and kinds[kind].get("max_trips", 1) != 1:
                names.insert(
                    1, self.chance.choice(kinds[kind].get("reload_depots") or [kinds[kind]["depot"] or "d0"])
                )
            is_dated = self.periods > 1 and (order == "start" or self.chance.random() < 0.5)
            yield lock | {"order": order, "period": first.get("patterns", [[0]])[0][0] if is_dated else None}

    def relations(self, clients, kinds):
        between, choice, sample, many = (
            self.between,
            self.chance.choice,
            self.chance.sample,
            max(1, self.size // 5),
        )
        members = sample([name for name in self.ids if name not in dict(self.pairs).values()], 2 * many)
        return {
            "shipments": lambda: list(self.shipments(clients)),
            "groups": lambda: [
                {"clients": members[at::many], "optional": self.chance.random() < 0.3} for at in range(many)
            ],
            "ties": lambda: [
                {
                    "rule": choice(["together", "order", "apart"]),
                    "clients": sample(self.ids, choice([2, 2, 3])),
                }
                for _ in range(many)
            ],
            "locks": lambda: list(self.locks(clients, kinds)),
            "balance": lambda: [
                {"measure": measure, "cost": between(1, 4) * (8 if measure == "stops" else 0.5)}
                for measure in sample(["duration", "distance", "load", "stops"], choice([1, 1, 2]))
            ],
            "resources": lambda: [
                {"name": "tool", "limit": many, "renewable": True},
                {"name": "stock", "limit": (2 + self.periods) * self.size},
            ],
            "traffic": lambda: {
                "starts": [0, between(15, 60), between(70, 140)],
                "speeds": [[choice([0.5, 0.8, 1, 1.25, 2]) for _ in range(3)] for _ in range(2)],
                "classes": [[between(0, 1) for _ in range(self.rows)] for _ in range(self.rows)],
            },
        }

    def instance(self, name):
        has, choice = self.has, self.chance.choice
        clients = [self.client(number) for number in range(self.size)]
        kinds = [self.vehicle_type(number) for number in range(self.types)]
        fields = {part: make() for part, make in self.relations(clients, kinds).items() if part in has}
        if "matrix" in has:
            names = choice([["distances"], ["durations"], ["distances", "durations"]])
            fields |= {matrix: self.matrix() for matrix in names}
        if "forbidden legs" in has:
            fields["forbidden_legs"] = self.legs()
        if "profiles" in has:
            profile = {matrix: choice([None, self.matrix()]) for matrix in ("distances", "durations")}
            profile["costs"] = self.matrix(0, 20) if "leg costs" in has else None
            profile["forbidden_legs"] = self.legs() if "forbidden legs" in has else []
            fields["profiles"] = [{"name": "bicycle"} | profile]
        objectives = [objective for feature, objective in OBJECTIVES.items() if feature in has]
        usual = choice(["cost", "cost", "served"]) if "optional clients" in has else "cost"
        return RoutingInstance(
            name=name,
            objective=objectives[-1] if objectives else usual,
            rounding=choice(["none", "round", "round", "dimacs"]),
            paid_service=choice([True, False]),
            periods=self.periods,
            depots=[self.depot(number) for number in range(len(self.depots))],
            clients=clients,
            vehicle_types=kinds,
            use_all_vehicles="all vehicles" in has,
            **fields,
        )
