"""Small random networks, and their optima by methods that share nothing with the solvers."""

import itertools
import math
import random

import numpy as np
from scipy.optimize import LinearConstraint, milp
from scipy.sparse import lil_array

from routerace.instances.counting.checker import check
from routerace.instances.counting.model import Network
from routerace.solvers import registry
from routerace.solvers.context import Budget, Context

COSTS = ([1], [0, 1, 2, 3], [0.1, 0.25, 7.3], [1 / 3, math.pi, 1e6 / 7], [1, 2, 1e12])


def messy_network(seed, links=10):
    """With loops, parallel roads, adjacent and lone towns, separate parts and forbidden links."""
    draw = random.Random(seed)
    nodes, costs = range(draw.randint(2, 8)), draw.choice(COSTS)
    rows = [
        {
            "id": at,
            "ends": draw.choices(nodes, k=2),
            "cost": draw.choice(costs),
            "forbidden": draw.random() < 0.06,
        }
        for at in range(draw.randint(0, links))
    ]
    towns = draw.sample(nodes, draw.randint(0, min(5, len(nodes))))
    return Network.parse({"links": rows, "towns": towns, "nodes": [{"id": node} for node in nodes]})


def knotty_network(seed, towns=4, junctions=6):
    """Each junction is torn between some towns, so that the reductions leave work to do."""
    draw = random.Random(seed)
    inner, costs = range(towns, towns + junctions), draw.choice([[1], [2, 3], [2.5, math.e, math.pi]])
    pairs = [(node, town) for node in inner for town in draw.sample(range(towns), draw.randint(0, 3))]
    pairs += [pair for pair in itertools.combinations(inner, 2) if draw.random() < 2.5 / junctions]
    rows = [{"id": at, "ends": ends, "cost": draw.choice(costs)} for at, ends in enumerate(pairs)]
    return Network.parse(
        {"links": rows, "towns": list(range(towns)), "nodes": [{"id": t} for t in range(towns)]}
    )


def best_of_all_subsets(network):
    """None if no subset of the links is a solution."""
    sites = [{"id": link.id} for link in network.links]
    most = len(sites) if network.budget is None else network.budget
    subsets = (subset for size in range(most + 1) for subset in itertools.combinations(sites, size))
    verdicts = (check(network, {"links": subset}) for subset in subsets)
    return min((verdict.objective for verdict in verdicts if verdict.feasible), default=None)


def best_of_all_labellings(network):
    junctions = [node for node in network.index if node not in network.towns]
    choices = np.indices([network.size] * len(junctions))
    label = {town: at for at, town in enumerate(network.towns)} | dict(zip(junctions, choices, strict=True))
    return float(
        np.min(sum(link.cost * (label[link.ends[0]] != label[link.ends[1]]) for link in network.links))
    )


def highs_optimum(network, integer=True):
    """The textbook model on the unreduced network, or its relaxation."""
    labels, first_gap = network.size, len(network.index) * network.size
    count = first_gap + len(network.links) * labels
    assign, gaps = lil_array((len(network.index), count)), lil_array((count - first_gap, count))
    for node in network.index.values():
        assign[node, node * labels : (node + 1) * labels] = 1
    for row, (link, label) in enumerate(itertools.product(network.links, range(labels))):
        one, other = (network.index[end] * labels + label for end in link.ends)
        gaps[row, [first_gap + row, one, other]] = [1, -1, 1]
    least = np.zeros(count)
    least[[network.index[town] * labels + at for at, town in enumerate(network.towns)]] = 1
    costs = np.concatenate([np.zeros(first_gap), np.repeat([link.cost for link in network.links], labels)])
    rows = [LinearConstraint(assign, 1, 1), LinearConstraint(gaps, 0)]
    whole = (np.arange(count) < first_gap) & integer
    return milp(costs, constraints=rows, bounds=(least, 1), integrality=whole, options={"mip_rel_gap": 0}).fun


def solved(name, network, iterations=2000, seed=0, **parameters):
    """The outcome, and the checker's objective of its solution, which must be valid."""
    solver = registry.find("counting", name)
    outcome = solver.solve(
        network, solver.parameters(**parameters), Context(network, Budget(iterations=iterations), seed)
    )
    if outcome.solution is None:
        return outcome, None
    verdict = check(network, outcome.solution)
    assert verdict.feasible, verdict.violations
    return outcome, verdict.objective
