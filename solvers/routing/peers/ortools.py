"""The routing library of Google's OR-Tools, with guided local search."""

import functools
from importlib import import_module
from typing import Any

import numpy as np

from routerace.instances.routing import features
from routerace.instances.routing.model import RoutingInstance
from routerace.solvers.context import Context
from routerace.solvers.contract import Outcome, Solver
from routerace.solvers.parameters import Parameters
from routerace.solvers.routing.peers.integers import NEVER, Integers, Vehicles, common_refusal
from routerace.solvers.routing.solutions import solution_from

SUPPORTS = features.CLASSIC - features.named("periods", "resources", "trips", "release times")
_MOST_PLACES = 3000


def refuses(instance: RoutingInstance) -> str | None:
    if reason := features.unsupported(instance, SUPPORTS):
        return reason
    if len(instance.places) > _MOST_PLACES:
        return f"handing it a matrix takes too long beyond {_MOST_PLACES} places"
    return common_refusal(instance)


def solve(instance: RoutingInstance, parameters: Parameters, context: Context) -> Outcome:
    """An iteration is one solution of the local search. The library takes no seed."""
    from ortools.constraint_solver import pywrapcp, routing_enums_pb2

    model = Integers(instance)
    vehicles = [each for each in model.fleet for _ in range(each.count)]
    homes = [each.depot for each in vehicles]
    nodes = pywrapcp.RoutingIndexManager(len(instance.places), len(vehicles), homes, homes)
    routing = pywrapcp.RoutingModel(nodes)
    _add_costs_and_loads(routing, model, vehicles)
    _add_times(routing, nodes, model, vehicles)
    _add_choices(routing, nodes, model, vehicles)
    least, best, found = None, None, 0

    def on_solution() -> None:
        nonlocal least, best, found
        found += 1
        if least is None or routing.CostVar().Min() < least:
            least = routing.CostVar().Min()
            best = functools.partial(solution_from, instance, _routes(routing, nodes, vehicles))
            context.report(best)
        if context.finished(found):
            routing.CancelSearch()

    routing.AddAtSolutionCallback(on_solution)
    settings = pywrapcp.DefaultRoutingSearchParameters()
    settings.local_search_metaheuristic = routing_enums_pb2.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    settings.time_limit.FromSeconds(1)  # with none, closing the model prints a warning
    routing.CloseModelWithParameters(settings)
    # Under an iteration budget, a search that finds no further solution must end some time too.
    seconds = min(context.remaining(), 60 + (context.budget.iterations or 1e9))
    settings.time_limit.FromMilliseconds(max(1, int(1000 * seconds)))
    routing.SolveWithParameters(settings)
    return Outcome(best(), found) if best else Outcome(None, found, remark=model.none_found())


def _add_costs_and_loads(routing: Any, model: Integers, vehicles: list[Vehicles]) -> None:
    rates = {model.rate(each.kind.distance_cost) for each in model.fleet}
    costs = {rate: routing.RegisterTransitMatrix((model.lengths * rate).tolist()) for rate in rates}
    for number, each in enumerate(vehicles):
        routing.SetArcCostEvaluatorOfVehicle(costs[model.rate(each.kind.distance_cost)], number)
        routing.SetFixedCostOfVehicle(model.fixed_cost(each.kind), number)
    demands = [model.demand(place) for place in model.instance.places]
    capacities = [model.capacity(each.kind) for each in vehicles]
    routing.AddDimensionWithVehicleCapacity(
        routing.RegisterUnaryTransitVector(demands), 0, capacities, True, "load"
    )


def _add_times(routing: Any, nodes: Any, model: Integers, vehicles: list[Vehicles]) -> None:
    instance = model.instance
    unlimited = all(
        (k.max_duration, k.latest_return, k.time_cost) == (None, None, 0) for k in instance.vehicle_types
    )
    if unlimited and all(place.latest is None for place in instance.places):
        return
    service = np.array([[model.up(getattr(place, "service", 0))] for place in instance.places])
    speeds = {each.kind.speed for each in model.fleet}
    times = {
        speed: routing.RegisterTransitMatrix((model.times(speed) + service).tolist()) for speed in speeds
    }
    routing.AddDimensionWithVehicleTransits(
        [times[each.kind.speed] for each in vehicles], NEVER, NEVER, False, "time"
    )
    clock = routing.GetDimensionOrDie("time")
    for place, client in enumerate(instance.clients, len(instance.depots)):
        clock.CumulVar(nodes.NodeToIndex(place)).SetRange(*model.window(client.earliest, client.latest))
    for number, each in enumerate(vehicles):
        home = instance.depots[each.depot]
        for end in (routing.Start(number), routing.End(number)):
            clock.CumulVar(end).SetRange(*model.window(home.earliest, home.latest, each.kind.latest_return))
        if each.kind.max_duration is not None:
            clock.SetSpanUpperBoundForVehicle(model.down(each.kind.max_duration), number)
        if each.kind.time_cost:
            clock.SetSpanCostCoefficientForVehicle(model.rate(each.kind.time_cost), number)


def _add_choices(routing: Any, nodes: Any, model: Integers, vehicles: list[Vehicles]) -> None:
    instance = model.instance
    for depot in set(range(len(instance.depots))) - {each.depot for each in vehicles}:
        routing.AddDisjunction([nodes.NodeToIndex(depot)], 0)
        routing.ActiveVar(nodes.NodeToIndex(depot)).SetValue(0)
    for place, client in enumerate(instance.clients, len(instance.depots)):
        if instance.is_optional(client):
            routing.AddDisjunction([nodes.NodeToIndex(place)], model.prize(client))
        if client.vehicle_types is not None:
            allowed = [number for number, each in enumerate(vehicles) if each.index in client.vehicle_types]
            routing.VehicleVar(nodes.NodeToIndex(place)).SetValues([-1, *allowed])


def _routes(
    routing: Any, nodes: Any, vehicles: list[Vehicles]
) -> list[tuple[int, int, int, list[list[int]]]]:
    routes = []
    for number, each in enumerate(vehicles):
        stops, index = [], routing.NextVar(routing.Start(number)).Value()
        while not routing.IsEnd(index):
            stops.append(nodes.IndexToNode(index))
            index = routing.NextVar(index).Value()
        if stops:
            routes.append((0, each.index, each.depot, [stops]))
    return routes


def _warm_up() -> None:
    import_module("ortools.constraint_solver.pywrapcp")


SOLVER = Solver(
    name="ortools",
    summary="Peer: OR-Tools' guided local search; no trips, release times, periods or resources",
    parameters=Parameters,
    solve=solve,
    version="2",
    supports=SUPPORTS,
    refuses=refuses,
    warm_up=_warm_up,
    library="ortools",
)
