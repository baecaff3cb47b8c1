"""The penalised cost of any row of stops on any vehicle, by walking it."""

import math

from routerace.solvers.jit import kernel
from routerace.solvers.routing.core.insertion import allows
from routerace.solvers.routing.core.network import distance, travel
from routerace.solvers.routing.core.plan import Weights, route_cost, trip_release
from routerace.solvers.routing.core.problem import Problem
from routerace.solvers.routing.core.timing import (
    DURATION,
    departure,
    excess,
    join,
    last_return,
    lateness,
    visit,
)
from routerace.solvers.structs import Ints


@kernel
def price_stops(problem: Problem, weights: Weights, stops: Ints, size: int, vehicle: int) -> float:
    """Infinite if the vehicle may not drive them. The row ends in a depot; any depot stands for its own."""
    fleet, network = problem.fleet, problem.network
    home = last = fleet.depot[vehicle]
    length = load = overload = service = 0.0
    timing, trips = departure(problem, home, trip_release(problem, stops, 0)), 0
    for place in range(1, size + 2):
        stop = stops[place] if stops[place] >= problem.depots else home
        if stop != home and not allows(problem, stop, vehicle):
            return math.inf
        if stop != home:
            here = visit(problem, stop)
            load, service = load + problem.demand[stop], service + problem.service[stop]
        else:
            final = place == size + 1
            here = (
                last_return(problem, vehicle)
                if final
                else departure(problem, home, trip_release(problem, stops, place))
            )
            load, overload, trips = (
                0.0,
                overload + excess(load, fleet.capacity[vehicle]),
                trips + (last != home),
            )
        leg = distance(network, last, stop) if last != stop else 0.0
        timing = join(timing, fleet.pace[vehicle] * travel(network, last, stop, leg) * (last != stop), here)
        length, last = length + leg, stop
    if trips == 0 or trips > fleet.max_trips[vehicle]:
        return math.inf if trips else 0.0
    cost = route_cost(problem, vehicle, length, timing[DURATION], service)
    return cost + weights.load * overload + weights.time * lateness(problem, vehicle, timing)
