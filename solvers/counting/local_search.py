"""`local-search`: annealing over the labels, with the bound of the relaxation."""

from routerace.instances.counting.model import Network
from routerace.solvers.context import Context
from routerace.solvers.contract import Outcome, Solver
from routerace.solvers.counting.budgeted import BudgetSearch
from routerace.solvers.counting.labelling import LabelSearch, SearchParameters
from routerace.solvers.counting.pieces import INSEPARABLE, Separation
from routerace.solvers.counting.reduction import reduce
from routerace.solvers.counting.sample import rehearse


def solve(network: Network, parameters: SearchParameters, context: Context) -> Outcome:
    reduction = reduce(network, context)
    if network.budget is not None:
        budgeted = BudgetSearch(reduction, network.budget, parameters, context)
        budgeted.run()
        return budgeted.outcome()
    if not reduction.separable:
        return INSEPARABLE
    search = LabelSearch(Separation(reduction, context), parameters)
    search.run()
    return search.separation.outcome(search.iterations)


def warm_up() -> None:
    rehearse(solve, SearchParameters(sweeps=1))
    rehearse(solve, SearchParameters(), budget=7)


SOLVER = Solver(
    name="local-search",
    summary="Annealing over the labels with a bound from their linear relaxation, for networks of any size",
    parameters=SearchParameters,
    solve=solve,
    warm_up=warm_up,
    compiles=True,
)
