"""A small network that no reduction shrinks, on which solvers compile their kernels."""

from collections.abc import Callable
from itertools import combinations
from typing import Any

from routerace.instances.counting.model import Network
from routerace.solvers.context import Budget, Context


def sample_network(budget: int | None = None) -> Network:
    """The example of Călinescu, Karloff and Rabani, whose relaxation falls short of the optimum.

    There is a junction for each pair of three towns, with four links to either town and two to each other
    junction. The optimum is 16 and the relaxation gives 15.
    """
    junctions = {f"{one}{other}": (one, other) for one, other in combinations("abc", 2)}
    roads = [(name, town) for name, towns in junctions.items() for town in towns] * 4
    roads += list(combinations(junctions, 2)) * 2
    links = [{"id": number, "ends": ends} for number, ends in enumerate(roads)]
    return Network.parse({"links": links, "towns": list("abc"), "budget": budget})


def rehearse(
    solve: Callable[[Network, Any, Context], Any], parameters: Any, budget: int | None = None
) -> None:
    network = sample_network(budget)
    solve(network, parameters, Context(network, Budget(iterations=20)))
