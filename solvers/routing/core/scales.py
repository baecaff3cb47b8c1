"""Orders of magnitude of a problem, from which searches take their prices."""

import math

import numpy as np

from routerace.solvers.jit import kernel
from routerace.solvers.routing.core.network import distance
from routerace.solvers.routing.core.problem import Problem
from routerace.solvers.structs import Floats, Ints

_EFFORT_FOR_FULL_HEAT = 3000


def share_of_heat(effort: float) -> float:
    """For a search with so many iterations for each visit. A short one cannot mend what full heat would break."""
    return min(1.0, effort / _EFFORT_FOR_FULL_HEAT) ** 0.5


def depot_distances(problem: Problem) -> Floats:
    """From each client to its nearest depot."""
    distances = np.zeros(problem.places)
    nowhere = bool(np.isnan(problem.network.points[problem.depots - 1, 0]))
    _measure_depot_distances(problem, problem.depots - nowhere, distances)
    return distances


@kernel
def _measure_depot_distances(problem: Problem, depots: int, distances: Floats) -> None:
    for place in range(problem.depots, problem.places):
        distances[place] = math.inf
        for depot in range(depots):
            round_trip = distance(problem.network, depot, place) + distance(problem.network, place, depot)
            distances[place] = min(distances[place], round_trip / 2)


def distances_to(problem: Problem, places: Ints, others: Ints) -> Floats:
    """From each of the places to its counterpart among the others."""
    distances = np.zeros(len(places))
    _measure_distances(problem, places, others, distances)
    return distances


@kernel
def _measure_distances(problem: Problem, places: Ints, others: Ints, distances: Floats) -> None:
    for index in range(len(places)):
        distances[index] = distance(problem.network, places[index], others[index])


def length_costs(problem: Problem) -> Floats:
    """Roughly what each vehicle pays for a unit of length."""
    fleet, network = problem.fleet, problem.network
    time = toll = 0.0
    if problem.has.wide and (total := network.table.sum()):
        time, toll = network.times.sum() / total, network.tolls.sum() / total
    return fleet.distance_cost + (fleet.time_cost + fleet.driving_cost) * fleet.pace * (time or 1.0) + toll


def dearest_client(problem: Problem) -> float:
    """Roughly the most that serving one more request can cost."""
    fleet, network, calendar = problem.fleet, problem.network, problem.calendar
    across = 2 * (network.table.max() if len(network.table) else 2 * depot_distances(problem).max())
    work = fleet.pace * (2 * network.times.max() if len(network.times) else across)
    work = work / calendar.speeds.min(initial=1.0) + calendar.setup.max(initial=0.0)
    time = work + (problem.service.max() + max(problem.earliest.max(), problem.release.max()))
    dearest = fleet.fixed_cost + fleet.distance_cost * across + fleet.time_cost * time
    if problem.has.wide:
        work += problem.service.max() + fleet.reload_time
        span = (
            work
            + calendar.break_duration.sum()
            + np.ptp([*problem.earliest[problem.depots :], *fleet.opening])
        )
        soft = calendar.early_cost.sum() + calendar.late_cost.sum()
        dearest += (fleet.driving_cost + fleet.service_cost) * work + (fleet.overtime_cost + soft) * span
        dearest += 2 * network.tolls.max(initial=0.0) + problem.requests.charge.max(initial=0.0)
        dearest += problem.balances.cost.sum() * np.maximum(
            span, across + problem.balances.handled.max(initial=1.0)
        )
        dearest *= 2 if problem.requests.opens.any() else 1
    return float(dearest.max() * problem.periods + problem.requests.prize.max()) or 1.0
