"""Orders of magnitude of a problem, from which searches take their prices."""

import math

import numpy as np

from routerace.solvers.jit import kernel
from routerace.solvers.routing.core.network import distance
from routerace.solvers.routing.core.problem import Problem
from routerace.solvers.structs import Floats, Ints


def depot_distances(problem: Problem) -> Floats:
    """From each client to its nearest depot."""
    distances = np.zeros(problem.places)
    _measure_depot_distances(problem, distances)
    return distances


@kernel
def _measure_depot_distances(problem: Problem, distances: Floats) -> None:
    for place in range(problem.depots, problem.places):
        distances[place] = math.inf
        for depot in range(problem.depots):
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


def dearest_client(problem: Problem) -> float:
    """Roughly the most that serving one more client can cost."""
    fleet, network = problem.fleet, problem.network
    across = 2 * (network.table.max() if len(network.table) else 2 * depot_distances(problem).max())
    time = fleet.pace * (2 * network.times.max() if len(network.times) else across)
    time += problem.service.max() + max(problem.earliest.max(), problem.release.max())
    dearest = (fleet.fixed_cost + fleet.distance_cost * across + fleet.time_cost * time).max()
    return float(dearest * problem.periods + problem.prize.max()) or 1.0
