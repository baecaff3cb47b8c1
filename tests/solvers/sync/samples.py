"""Small random instances with every attribute, and their optima by trying every plan."""

import itertools
import math
import random
from functools import cache

from routerace.instances.sync.checker import check
from routerace.instances.sync.model import SyncInstance
from routerace.solvers import registry
from routerace.solvers.context import Budget, Context

OBJECTIVES = ("travel", "cost", "preference", "fairness", "weighted")


def run(name, instance, iterations, seed=0, **parameters):
    """The outcome and its objective by the checker, which must accept it."""
    solver = registry.find("sync", name)
    outcome = solver.solve(
        instance, solver.parameters(**parameters), Context(instance, Budget(iterations=iterations), seed)
    )
    if outcome.solution is None:
        return outcome, math.inf
    verdict = check(instance, outcome.solution)
    assert verdict.violations == ()
    return outcome, verdict.objective


def sample(seed, visits=4, vehicles=3, metric=True):
    """With `metric`, no detour is shorter or quicker than the direct way."""
    draw = random.Random(seed)
    places, roles = visits + 2, ["", "", "fitter"] if seed % 3 == 0 else [""]

    def maybe(chance, value, otherwise=None):
        return value if draw.random() < chance else otherwise

    types = []
    while (left := vehicles - sum(kind["count"] for kind in types)) > 0:
        ending = draw.choice([{}, {"open_route": True}, {"end_place": draw.randrange(places)}])
        types.append(
            {
                "count": draw.randint(1, left),
                "start_place": draw.randrange(places),
                "release": draw.choice([0, 0, 5.5]),
                "deadline": maybe(0.4, 40 + 15 * visits),
                "capacity": maybe(0.4, 6),
                "speed": draw.choice([1, 1.5]),
                "distance_cost": draw.choice([0.5, 1, 2]),
                "vehicle_class": draw.randrange(3),
                "role": draw.choice(roles),
            }
            | ending
        )
    tasks = []
    for index in range(visits):
        kind = draw.choice(types)
        mates = sum(other["count"] for other in types if other["role"] == kind["role"])
        team = [min(mates, draw.choice([1, 1, 2, 3])) - 1, 0, 0]
        team[draw.randint(0, kind["vehicle_class"])] += 1
        opens, tow = draw.uniform(0, 10 * visits), draw.random() < 0.2
        tasks.append(
            {
                "id": index + 1,
                "place": draw.randrange(places),
                "end_place": draw.randrange(places) if tow else None,
                "duration": 15 if tow and metric else draw.choice([0, 3, 4.5, 8]),
                "earliest": opens,
                "latest": maybe(0.7, opens + draw.uniform(10, 50)),
                "due": opens + draw.uniform(0, 5),
                "late_penalty": draw.choice([0, 0.5, 3]),
                "demand": draw.choice([0, 1, 2.5]),
                "role": kind["role"],
                "team": team,
                "preferences": [draw.uniform(-5, 5) for _ in range(vehicles)],
            }
        )
    lags = [(0, 0), (0, 10), (5, None), (None, 4), (-8, 8)]
    pairs = [draw.sample(range(1, visits + 1), 2) for _ in range(draw.randint(0, visits // 3 + 1))]
    data = {
        "objective": OBJECTIVES[seed % 5],
        "weights": {"travel": 0.3, "travel_cost": 0.2, "lateness": 0.5, "preference": 1, "fairness": 0.7},
        "coordinates": [(draw.uniform(0, 10), draw.uniform(0, 10)) for _ in range(places)],
        "vehicle_types": types,
        "visits": tasks,
        "links": [
            dict(zip(("first", "second", "min_lag", "max_lag"), (*pair, *draw.choice(lags)), strict=True))
            for pair in pairs
        ],
    }
    if not metric:
        data["distances"] = [[draw.randint(0, 15) for _ in range(places)] for _ in range(places)]
        data["forbidden_arcs"] = [
            (draw.randrange(places), draw.randrange(places)) for _ in range(places // 2)
        ]
    return SyncInstance.parse(data)


@cache
def brute_force(instance):
    vehicles, best = range(len(instance.fleet)), math.inf
    for teams in itertools.product(*(itertools.combinations(vehicles, sum(v.team)) for v in instance.visits)):
        loads = [
            [v.id for v, team in zip(instance.visits, teams, strict=True) if k in team] for k in vehicles
        ]
        for routes in itertools.product(*map(itertools.permutations, loads)):
            verdict = check(instance, {"routes": [{"vehicle": k, "visits": r} for k, r in enumerate(routes)]})
            if verdict.feasible:
                best = min(best, verdict.objective)
            elif any(" needs " in fault and "link" not in fault for fault in verdict.violations):
                break  # no order mends a team
    return best
