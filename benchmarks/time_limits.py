"""How long each solver really takes under a short budget, on large instances of awkward shapes.

    python benchmarks/time_limits.py --family sync --solver sisr --time 0.3 2

The clock covers the solver with its set-up, but not the warm-up, `refuses` or the check of the plan.
"""

import argparse
from collections.abc import Callable, Iterator
from functools import partial
from importlib.util import find_spec
from itertools import product
from typing import Any

import numpy as np

from routerace.instances.counting import generator as roads
from routerace.instances.counting.model import Network
from routerace.instances.routing.model import RoutingInstance
from routerace.instances.supply.model import SupplyInstance
from routerace.instances.sync.model import SyncInstance
from routerace.solvers import registry
from routerace.solvers.context import Budget, Context
from routerace.solvers.contract import Solver, UnsupportedError

Shapes = dict[str, Callable[[int], Any]]


def points(count: int, side: int = 1000) -> list[list[int]]:
    return np.random.default_rng(0).integers(0, side, (count, 2)).tolist()


def window(number: int, size: int, width: int | None) -> dict[str, int]:
    opens = 2000 + number * 7919 % size * 20
    return {} if width is None else {"earliest": opens, "latest": opens + width}


def routing(size: int, stops: int, width: int | None = None, side: int = 1000, periods: int = 1) -> Any:
    clients = [
        {"id": k, "x": x, "y": y, "demand": 1} | window(k, size, width)
        for k, (x, y) in enumerate(points(size, side), 1)
    ]
    fleet = [{"count": -(-size // stops), "capacity": stops + 1 + stops // 10}]
    depots = [{"id": 0, "x": side // 2, "y": side // 2}]
    return RoutingInstance.parse(
        {"depots": depots, "clients": clients, "vehicle_types": fleet, "periods": periods}
    )


def sync(size: int, vehicles: int, width: int | None = None, team: int = 1, chain: int = 1) -> Any:
    """`size` counts team members. The visits are linked in chains, each to start after the one before."""
    count = size // team
    visits = [
        {"id": k, "place": k, "duration": 5, "demand": 1, "team": [team]} | window(k, count, width)
        for k in range(count)
    ]
    links = [{"first": k - 1, "second": k, "max_lag": None} for k in range(count) if k % chain]
    fleet = [{"count": vehicles, "capacity": size // vehicles * 5 // 4 + 1}]
    return SyncInstance.parse(
        {"coordinates": points(count), "visits": visits, "links": links, "vehicle_types": fleet}
    )


def classes(size: int) -> Any:
    """Teams of two, which a hundred classes can staff in thousands of ways."""
    visits = [{"id": k, "place": k, "team": [0] * (k % 3) + [2]} for k in range(size // 2)]
    fleet = [{"count": 2, "vehicle_class": level} for level in range(100)]
    return SyncInstance.parse({"coordinates": points(size // 2), "visits": visits, "vehicle_types": fleet})


def supply(
    size: int, days: int = 7, visits: int = 2, stops: int = 8, loadings: int = 2, types: int = 3
) -> Any:
    units = [
        {"id": k, "x": x, "y": y, "demand": (50 + k % 100) * visits, "visits": visits, "service_time": 0.02}
        for k, (x, y) in enumerate(points(size, 150))
    ]
    fleet = [
        {"capacity": stops * (110 - 4 * k), "speed": 450, "fixed_cost": 40 - k, "distance_cost": 0.002}
        for k in range(types)
    ]
    berths = [{"setup_time": 0.05}] * max(2, size // 5)
    rules = {"days": days, "units_per_voyage": stops, "loadings_per_day": loadings}
    return SupplyInstance.parse({"units": units, "vessel_types": fleet, "berths": berths} | rules)


def counting(size: int, share: float, degree: float = 2.7, budget: int | None = None) -> Network:
    recipe = roads.Recipe(nodes=size, towns=max(3, round(share * size)), degree=degree)
    return roads.generate(recipe, 0).model_copy(update={"budget": budget})


FAMILIES: dict[str, tuple[tuple[int, ...], Shapes]] = {
    "routing": (
        (2000, 5000),
        {
            "long routes": lambda size: routing(size, size // 2),
            "short routes": partial(routing, stops=3),
            "tight windows": partial(routing, stops=10, width=100),
            "equal distances": partial(routing, stops=100, side=3),
            "many periods": partial(routing, stops=50, periods=31),
        },
    ),
    "sync": (
        (500, 5000),
        {
            "long routes": partial(sync, vehicles=2),
            "short routes": lambda size: sync(size, size),
            "tight windows": lambda size: sync(size, size // 5, width=100),
            "pairs": partial(sync, vehicles=4, team=2),
            "large teams": partial(sync, vehicles=400, team=250),
            "many classes": classes,
            "many ties": partial(sync, vehicles=10, chain=500),
        },
    ),
    "supply": (
        (15, 200, 1000),
        {
            "a week": supply,
            "long voyages": partial(supply, stops=50),
            "short voyages": partial(supply, stops=1),
            "many periods": partial(supply, days=31, visits=15, loadings=12, types=20),
        },
    ),
    "counting": (
        (20_000, 200_000),
        {
            "few towns": partial(counting, share=0, degree=5),
            "many towns": partial(counting, share=0.15),
            "counter budget": partial(counting, share=0.15, budget=1000),
        },
    ),
}


def timed(solver: Solver, instance: Any, seconds: float) -> tuple[float, str]:
    if solver.refuses(instance):
        return 0.0, "refused"
    if warm_up := solver.build_for(instance) if solver.build_for else solver.warm_up:
        warm_up()
    context = Context(instance, Budget(seconds=seconds))
    try:
        status = "plan" if solver.solve(instance, solver.parameters(), context).solution else "no plan"
    except UnsupportedError:
        status = "refused"
    return context.elapsed(), status


def installed(family: str, wanted: list[str] | None) -> Iterator[Solver]:
    for name in registry.names(family):
        if wanted is None or name in wanted:
            solver = registry.find(family, name)
            if solver.extra is None or find_spec(solver.extra[0]):
                yield solver


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--family", nargs="+", choices=FAMILIES, default=list(FAMILIES))
    parser.add_argument("--solver", nargs="+")
    parser.add_argument("--shape", nargs="+")
    parser.add_argument("--size", nargs="+", type=int, help="in place of each family's own")
    parser.add_argument("--time", nargs="+", type=float, default=[0.3])
    given = parser.parse_args()
    worst: dict[str, float] = {}
    for family in given.family:
        (sizes, shapes), solvers = FAMILIES[family], list(installed(family, given.solver))
        for size, shape in product(given.size or sizes, shapes):
            if not solvers or shape not in (given.shape or shapes):
                continue
            instance = shapes[shape](size)
            for solver, seconds in product(solvers, given.time):
                taken, status = timed(solver, instance, seconds)
                name = f"{family} {solver.name}"
                worst[name] = max(worst.get(name, 0.0), taken - seconds)
                print(f"{name:22} {size:7,} {shape:16} {taken:6.2f} of {seconds:g} s  {status}", flush=True)
    print("\nWorst overrun")
    for name, overrun in worst.items():
        print(f"{name:22} {overrun:6.2f} s")


if __name__ == "__main__":
    main()
