"""`mip`: the labelling model, piece by piece.

Its relaxation nearly always meets the best solution, and is solved far faster by a method of its own than
by a general solver. Only a piece where a gap remains goes to branch and bound.
"""

import math

import numpy as np
from pydantic import Field

from routerace.instances.counting.model import Network
from routerace.solvers.context import Context
from routerace.solvers.contract import Outcome, Solver
from routerace.solvers.counting import local_search, models
from routerace.solvers.counting.budgeted import BudgetSearch
from routerace.solvers.counting.cp_sat import EFFORT_AN_ITERATION, minimise
from routerace.solvers.counting.graph import components
from routerace.solvers.counting.labelling import LabelSearch, SearchParameters
from routerace.solvers.counting.pieces import INSEPARABLE, Piece, Separation
from routerace.solvers.counting.reduction import Reduction, reduce
from routerace.solvers.counting.regions import joined_pairs
from routerace.solvers.counting.sample import rehearse
from routerace.solvers.search.tally import count_use

_BRANCHING_SHARE = 0.8
"""Of what is left of the budget. Should branch and bound fail, the local search gets the rest."""


class MipParameters(SearchParameters):
    largest_model: int = Field(
        default=200_000, ge=0, le=5_000_000, description="links times towns of the largest piece to branch on"
    )


def solve(network: Network, parameters: MipParameters, context: Context) -> Outcome:
    reduction = reduce(network, context)
    if network.budget is not None:
        return _solve_with_budget(reduction, network.budget, parameters, context)
    if not reduction.separable:
        return INSEPARABLE
    separation = Separation(reduction, context)
    search = LabelSearch(separation, parameters)
    search.run(0.5, search.relaxations_spent)
    waiting = [piece for piece in separation.pieces if not piece.closed and search.in_time()]
    waiting = [piece for piece in waiting if models.labelling_size(piece.graph) <= parameters.largest_model]
    effort, used = _effort(context, search.iterations), 0.0
    until = context.elapsed() + _BRANCHING_SHARE * search.seconds_left()
    for place, piece in enumerate(waiting):
        # The small pieces come first and are mostly quick, so each may overdraw its even share.
        seconds = (until - context.elapsed()) / math.sqrt(len(waiting) - place)
        with piece.counting("branching", context):
            used = max(used, _branch(piece, context, seconds, effort))
        separation.report()
    search.iterations += math.ceil(min(used, effort) / EFFORT_AN_ITERATION)
    search.run()
    return separation.outcome(search.iterations)


def _branch(piece: Piece, context: Context, seconds: float, effort: float) -> float:
    """Branch and bound on one piece. Returns the effort used."""
    until = context.elapsed() + seconds
    model = models.labelling_model(piece.graph, piece.labels, lambda: _in_time(context, until))
    if model is None:
        return 0.0
    result = minimise(model, context, until - context.elapsed(), effort)
    if result.values is not None:
        piece.offer(models.read_labels(piece.graph, result.values))
    piece.prove(result.bound)
    return result.effort


def _solve_with_budget(
    reduction: Reduction, budget: int, parameters: MipParameters, context: Context
) -> Outcome:
    graph, population = reduction.graph, reduction.population
    search = BudgetSearch(reduction, budget, parameters, context)
    search.run(0.4, most_moves=4 * parameters.sweeps * graph.nodes)
    if not search.closed and models.labelling_size(graph) <= parameters.largest_model:
        until = context.elapsed() + _BRANCHING_SHARE * reduction.seconds_left(context)
        effort = _effort(context, search.iterations)
        model = models.budget_model(
            graph, population, budget, search.labels, lambda: _in_time(context, until)
        )
        if model is not None:
            gap, result = (
                search.pairs - search.bound,
                minimise(model, context, until - context.elapsed(), effort),
            )
            if result.values is not None:
                search.offer(components(graph.nodes, graph.ends[result.values[: len(graph.ends)] == 0]))
            search.bound = max(search.bound, result.bound + joined_pairs(population, np.arange(graph.towns)))
            count_use(context.counts, "branching", search.pairs - search.bound < gap)
            search.iterations += math.ceil(min(result.effort, effort) / EFFORT_AN_ITERATION)
    search.run()
    return search.outcome()


def _effort(context: Context, iterations: int) -> float:
    if context.budget.iterations is None:
        return math.inf
    return math.floor(_BRANCHING_SHARE * (context.budget.iterations - iterations)) * EFFORT_AN_ITERATION


def _in_time(context: Context, until: float) -> bool:
    return context.elapsed() < until and not context.stopping.is_set()


def warm_up() -> None:
    local_search.warm_up()
    rehearse(solve, MipParameters())


SOLVER = Solver(
    name="mip",
    summary="Exact: safe reductions, then the labelling model on each piece that is left",
    parameters=MipParameters,
    solve=solve,
    warm_up=warm_up,
    compiles=True,
)
