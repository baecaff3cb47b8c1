"""HGS-CVRP (Vidal 2022), through the `hygese` package."""

import math
from importlib import import_module
from typing import Any

import numpy as np

from routerace.instances import limits
from routerace.instances.routing import features
from routerace.instances.routing.distances import distance_table
from routerace.instances.routing.model import RoutingInstance
from routerace.solvers.context import Context
from routerace.solvers.contract import Outcome, Solver, UnsupportedError
from routerace.solvers.parameters import Parameters
from routerace.solvers.routing.solutions import solution_from

SUPPORTS = features.named("basics", "capacity", "limited fleet", "duration", "matrix")
_RANGE = (0.1, 100_000)
"""HGS refuses a longest leg or a largest demand outside this."""
_STREAMS = 2**31 - 2
"""Its generator, `std::minstd_rand`, has the seeds from 1 to this, and takes 0 for 1."""


def refuses(instance: RoutingInstance) -> str | None:
    kind = instance.vehicle_types[0]
    if reason := features.unsupported(instance, SUPPORTS):
        return reason
    if len(instance.vehicle_types) > 1 or kind.capacity is None or kind.periods == ():
        return "it needs one vehicle type, with a capacity"
    if instance.objective != "cost" or kind.fixed_cost or kind.time_cost:
        return "it minimises distance only"
    if instance.durations is not None or kind.speed != 1:
        return "it takes travel times to equal distances"
    if instance.distances is not None and not np.array_equal(instance.distances, instance.distances.T):
        return "it needs symmetric distances"
    if not 2 <= instance.size <= limits.MATRIX_NODES or not all(all(c.patterns) for c in instance.clients):
        return f"it takes from 2 to {limits.MATRIX_NODES:,} clients, each with one visit"
    return None


def solve(instance: RoutingInstance, parameters: Parameters, context: Context) -> Outcome:
    """An iteration budget counts iterations without improvement, as HGS does. It reports only at the end."""
    import hygese

    kind, places, lengths = instance.vehicle_types[0], instance.places, distance_table(instance)
    demands = np.array([getattr(place, "demand", 0.0) for place in places])
    time_scale, load_scale = _into_range(lengths.max(), "distance"), _into_range(demands.max(), "demand")
    data: dict[str, Any] = {
        "distance_matrix": lengths * time_scale,
        "demands": demands * load_scale,
        "service_times": [getattr(place, "service", 0.0) * time_scale for place in places],
        "vehicle_capacity": kind.capacity and kind.capacity * load_scale,
    }
    if located := all(place.x is not None for place in places):
        # They serve for the angles around the depot alone, and `hygese` refuses negative ones.
        points = np.array([(place.x, place.y) for place in places])
        data["x_coordinates"], data["y_coordinates"] = (points - points.min(axis=0, initial=0)).T
    if kind.count is not None:
        data["num_vehicles"] = min(kind.count, instance.size)
    if durations := [limit for limit in (kind.max_duration, kind.latest_return) if limit is not None]:
        data["duration_limit"] = min(durations) * time_scale
    settings = hygese.AlgorithmParameters(seed=context.seed % _STREAMS + 1, useSwapStar=located)
    if context.budget.iterations is None:
        settings.timeLimit = max(1e-3, context.remaining())
    else:
        settings.nbIter = min(context.budget.iterations, 2**31 - 1)
    result = hygese.Solver(settings, verbose=False).solve_cvrp(data, rounding=False)
    routes = [(0, 0, 0, [list(map(int, route))]) for route in result.routes if len(route)]
    return Outcome(solution_from(instance, routes) if routes else None)


def _into_range(largest: float, what: str) -> float:
    """A factor that brings such numbers into the range of HGS. As a power of two, it rounds nothing."""
    if largest == 0:
        raise UnsupportedError(f"hgs needs a {what} above zero")
    return 1.0 if _RANGE[0] <= largest <= _RANGE[1] else 2.0 ** (10 - math.frexp(largest)[1])


def _warm_up() -> None:
    import_module("hygese")


SOLVER = Solver(
    name="hgs",
    summary="Peer: HGS-CVRP; capacity and duration limits only",
    parameters=Parameters,
    solve=solve,
    version="2",
    supports=SUPPORTS,
    refuses=refuses,
    warm_up=_warm_up,
    extra=("hygese", "hgs"),
    library="hygese",
)
