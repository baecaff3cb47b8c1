"""Small awkward instances, and their optima by brute force."""

import math
from itertools import permutations, product

import numpy as np

from routerace.instances.supply.checker import check
from routerace.instances.supply.model import SupplyInstance
from routerace.solvers.context import Budget, Context


def awkward(seed, units=3, days=4):
    """Slow berths, unlike vessels and odd limits, so that waiting often decides the fleet."""
    random = np.random.default_rng(seed)

    def pick(*choices):
        return choices[random.integers(len(choices))]

    def unit(number):
        visits = pick(1, 1, 1, min(2, days))
        own = [random.permutation(days)[:visits].tolist() for _ in range(pick(0, 0, 1, 2))]
        place = {"x": random.uniform(1, 6), "y": random.uniform(-3, 3), "cluster": pick(1, 1, 1, 1, 2)}
        cargo = {"demand": visits * random.uniform(2, 7), "visits": visits, "time_per_cargo": 0.03}
        return {"id": f"u{number}", "patterns": own} | place | cargo

    return SupplyInstance.parse(
        {
            "days": days,
            "rounding": pick("none", "none", "round"),
            "units_per_voyage": pick(1, 2, 8),
            "loadings_per_day": pick(1, 2, 2, 3),
            "spill": pick(0, 0.5, 0.5, 1),
            "vessel_types": [
                {"capacity": 12, "speed": 9, "fixed_cost": pick(0, 30, 30), "distance_cost": 0.3},
                {"capacity": 6, "speed": 13, "fixed_cost": 20, "distance_cost": 0.2},
            ],
            "berths": [
                {"setup_time": random.uniform(0, 0.5), "time_per_cargo": random.uniform(0.03, 0.12)}
                for _ in range(pick(1, 1, 2) + units // 6)
            ],
            "units": [unit(number) for number in range(units)],
        }
    )


def fixed_voyages(*voyages, days=7):
    """One unit to a voyage, given as (day, days of loading, days away). Each vessel costs 1."""
    units = [
        {"id": k, "x": 0, "y": 0, "demand": loading, "service_time": away, "patterns": [[day]]}
        for k, (day, loading, away) in enumerate(voyages)
    ]
    fleet = [{"capacity": 9, "speed": 1, "fixed_cost": 1}]
    data = {"vessel_types": fleet, "berths": [{"time_per_cargo": 1}], "units": units}
    return SupplyInstance.parse(data | {"days": days, "units_per_voyage": 1})


def run(solver, instance, iterations, seed=0, **parameters):
    """The outcome, and the checker's cost of its solution: infinite if there is none."""
    context = Context(instance, Budget(iterations=iterations), seed)
    outcome = solver.solve(instance, solver.parameters(**parameters), context)
    if outcome.solution is None:
        return outcome, math.inf
    verdict = check(instance, outcome.solution)
    assert verdict.violations == ()
    return outcome, verdict.objective


def partitions(items):
    if not items:
        yield []
        return
    for rest in partitions(items[1:]):
        yield [[items[0]], *rest]
        for index in range(len(rest)):
            yield [*rest[:index], [items[0], *rest[index]], *rest[index + 1 :]]


def brute_force(instance):
    """Try every plan on the checker, but for those whose cost, which no berth changes, cannot win."""
    best, places = math.inf, list(product(range(len(instance.berths)), range(instance.loadings_per_day)))
    for routes in _routings(instance):
        for voyages in _crews(instance, routes):
            days = [[voyage for voyage in voyages if voyage["day"] == day] for day in range(instance.days)]
            for queues in product(*(permutations(places, len(day)) for day in days)):
                for day, queue in zip(days, queues, strict=True):
                    for voyage, (berth, position) in zip(day, queue, strict=True):
                        voyage.update(berth=berth, position=position)
                verdict = check(instance, {"voyages": voyages})
                best = min(best, verdict.objective if verdict.feasible else math.inf)
                if verdict.objective >= best or any(
                    "capacity" in v or "clusters" in v for v in verdict.violations
                ):
                    break
    return best


def _routings(instance):
    for patterns in product(*map(instance.patterns_of, instance.units)):
        served = [
            [u.id for u, p in zip(instance.units, patterns, strict=True) if day in p]
            for day in range(instance.days)
        ]
        for groups in product(*map(partitions, served)):
            sets = [(day, group) for day, own in enumerate(groups) for group in own]
            for orders in product(*([o for o in permutations(group) if o[0] <= o[-1]] for _, group in sets)):
                yield [{"day": day, "units": order} for (day, _), order in zip(sets, orders, strict=True)]


def _crews(instance, routes):
    for crews in partitions(routes):
        for kinds in product(range(len(instance.vessel_types)), repeat=len(crews)):
            yield [
                route | {"vessel": vessel, "vessel_type": kinds[vessel]}
                for vessel, crew in enumerate(crews)
                for route in crew
            ]
