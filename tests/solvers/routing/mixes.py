"""Random instances over every mix of attributes, and their optima by brute force."""

import itertools
import math

import numpy as np

from routerace.instances.routing.checker import check, limit_faults
from routerace.instances.routing.model import Client, Depot, Resource, RoutingInstance, VehicleType
from routerace.instances.routing.schedule import drive

ATTRIBUTES = (
    *("windows", "fleet", "limited", "duration", "sites", "depots", "trips", "release", "periods"),
    *("matrix", "times", "prizes", "served", "vehicles", "resources", "time cost"),
)


def random_instance(seed, size, without=()):
    random = np.random.default_rng(seed)
    has = {name for name in ATTRIBUTES if random.random() < 0.35}.difference(without)

    def some(name, low, high, otherwise=None):
        return int(random.integers(low, high)) if name in has and random.random() < 0.8 else otherwise

    depots = [
        Depot(
            id=f"d{n}",
            x=some("", 0, 1, 20 * n),
            y=25,
            earliest=some("windows", 0, 9, 0),
            latest=some("windows", 330, 500),
        )
        for n in range(1 + ("depots" in has))
    ]
    periods = 1 + ("periods" in has)
    kinds = [
        VehicleType(
            capacity=int(random.integers(10, 30)),
            count=some("limited", 1 + size // 4, 2 + size // 2),
            depot="d0" if random.random() < 0.3 else None,
            fixed_cost=some("fleet", 0, 60, 0),
            distance_cost=some("fleet", 5, 20, 10) / 10,
            time_cost=some("time cost", 1, 10, 0) / 10,
            speed=some("fleet", 8, 20, 10) / 10,
            max_duration=some("duration", 160, 300),
            latest_return=some("duration", 300, 450),
            max_trips=some("trips", 2, 4) if "trips" in has else 1,
        )
        for _ in range(1 + bool(has & {"fleet", "sites"}))
    ]
    clients = []
    for number in range(size):
        opens = some("windows", 0, 150, 0)
        choices = [(), ((0,),), ((1,),), ((0, 1),), ((0,), (0, 1))] if periods > 1 else [()]
        clients.append(
            Client(
                id=number,
                x=float(random.uniform(0, 50)),
                y=float(random.uniform(0, 50)),
                demand=int(random.integers(0, 10)),
                service=int(random.integers(0, 12)),
                earliest=opens,
                latest=(width := some("windows", 10, 90)) and max(opens, 70) + width,
                release=some("release", 0, 25 if "windows" in has else 90, 0),
                patterns=choices[random.integers(len(choices))],
                vehicle_types=(int(random.integers(2)),)
                if "sites" in has and random.random() < 0.5
                else None,
                prize=some("prizes", 1, 90, 0),
                needs={"tool": int(random.random() < 0.4), "stock": int(random.integers(5))}
                if "resources" in has
                else {},
            )
        )
    places = len(depots) + size
    resources = [
        Resource(name="tool", limit=1 + size // 5, renewable=True),
        Resource(name="stock", limit=2 * size * periods),
    ]
    return RoutingInstance(
        objective="served" if "served" in has else "vehicles" if "vehicles" in has else "cost",
        rounding=["none", "round", "dimacs"][random.integers(3)],
        periods=periods,
        depots=depots,
        clients=clients,
        vehicle_types=kinds,
        resources=resources if "resources" in has else (),
        distances=random.uniform(5, 50, (places, places)) if "matrix" in has else None,
        durations=random.uniform(5, 50, (places, places)) if "times" in has else None,
        paid_service=random.random() < 0.5,
    )


def partitions(items):
    if not items:
        yield []
        return
    for rest in partitions(items[1:]):
        yield [[items[0]], *rest]
        yield from ([*rest[:at], [items[0], *rest[at]], *rest[at + 1 :]] for at in range(len(rest)))


def _cheapest_routes(instance, group):
    """For each vehicle type, its cheapest feasible way to serve exactly these clients."""
    found = []
    for index, kind in enumerate(instance.vehicle_types):
        ways = []
        for order, depot in itertools.product(itertools.permutations(group), instance.depots_of(kind)):
            for cuts in itertools.product([False, True][: 1 + (kind.max_trips != 1)], repeat=len(group) - 1):
                ends = [0, *(at + 1 for at, cut in enumerate(cuts) if cut), len(group)]
                trips = [list(order[a:b]) for a, b in itertools.pairwise(ends)]
                schedule = drive(instance, kind, depot, trips)
                if not any(limit_faults(kind, schedule)):
                    ways.append((schedule.cost, depot, trips))
        if ways:
            _, depot, trips = min(ways)
            ids = [[instance.places[place].id for place in trip] for trip in trips]
            found.append({"vehicle_type": index, "depot": instance.depots[depot].id, "trips": ids})
    return found


def optimum(instance):
    """The best rank of all plans, or None. Uses nothing but the checker."""
    first, best, known = len(instance.depots), (math.inf, math.inf), {}
    options = [(*instance.patterns_of(c), *[()] * instance.is_optional(c)) for c in instance.clients]
    for patterns in itertools.product(*options):
        days = [
            [first + at for at, pattern in enumerate(patterns) if day in pattern]
            for day in range(instance.periods)
        ]
        for split in itertools.product(*map(partitions, days)):
            groups = [(day, tuple(group)) for day, partition in enumerate(split) for group in partition]
            known |= {group: _cheapest_routes(instance, group) for _, group in groups if group not in known}
            for routes in itertools.product(
                *([route | {"period": day} for route in known[group]] for day, group in groups)
            ):
                verdict = check(instance, {"routes": list(routes), "unserved": []})
                best = min(best, verdict.rank) if verdict.feasible else best
    return None if best[0] == math.inf else best
