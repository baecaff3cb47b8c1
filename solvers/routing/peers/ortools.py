"""The routing library of Google's OR-Tools, with guided local search."""

import functools
from importlib import import_module
from typing import TYPE_CHECKING, NamedTuple

from routerace.instances.routing import features
from routerace.instances.routing.model import RoutingInstance
from routerace.solvers.context import Context
from routerace.solvers.contract import Outcome, Solver
from routerace.solvers.parameters import Parameters
from routerace.solvers.routing.peers.fleet import optional_clients
from routerace.solvers.routing.peers.integers import common_refusal
from routerace.solvers.routing.peers.tours import Tour, solution_of, tours_of

if TYPE_CHECKING:
    from routerace.solvers.routing.peers.ortools_model import Formulation

SUPPORTS = features.named(*features.NAMES) - features.named(
    "periods", "resources", "balance", "traffic", "rest"
)
_MOST_PLACES = 3000
_LONGEST_ORDER = 40


def refuses(instance: RoutingInstance) -> str | None:
    if reason := features.unsupported(instance, SUPPORTS):
        return reason
    kinds = instance.vehicle_types
    if any(kind.max_trips != 1 for kind in kinds) and (
        instance.shipments or any(client.pickup or client.release for client in instance.clients)
    ):
        return "our model for it has no trips together with pickups, shipments or release times"
    if any(len(pause.open_windows) > 1 or pause.max_load is not None for k in kinds for pause in k.breaks):
        return "its breaks have one window and no limit on load"
    if any(instance.index[name] < len(instance.depots) for lock in instance.locks for name in lock.clients):
        return "our model for it cannot lock a reload"
    orders = [
        tie.clients for tie in instance.ties if tie.rule == "order" and len(tie.clients) > _LONGEST_ORDER
    ]
    if not all(map(optional_clients(instance).isdisjoint, orders)):
        return f"our model for it orders at most {_LONGEST_ORDER} clients of which any may be left out"
    singled_out = (
        kinds if instance.use_all_vehicles else [kinds[lock.vehicle_type] for lock in instance.locks]
    )
    if any(len(instance.depots_of(kind)) > 1 for kind in singled_out):
        return "it cannot choose the depot of a vehicle that has a lock or must be used"
    if len(instance.places) > _MOST_PLACES:
        return f"handing it a matrix takes too long beyond {_MOST_PLACES} places"
    return common_refusal(instance)


class Found(NamedTuple):
    rank: tuple[int, int]
    """The longest route where that counts, and the library's objective."""
    tours: list[Tour]


def solve(instance: RoutingInstance, parameters: Parameters, context: Context) -> Outcome:
    """An iteration is one solution of the local search. The library takes no seed."""
    from routerace.solvers.routing.peers.ortools_model import Formulation

    formulation = Formulation(instance, is_warm=context.start is not None)
    best, iterations = search(formulation, context)
    if best is None:
        return Outcome(None, iterations, remark=formulation.model.none_found)
    return Outcome(solution_of(instance, best.tours), iterations)


def search(formulation: "Formulation", context: Context) -> tuple[Found | None, int]:
    """The best solution, and how many there were."""
    from ortools.constraint_solver import pywrapcp, routing_enums_pb2

    from routerace.solvers.routing.peers.ortools_rules import breaks_a_soft_rule

    instance, routing = context.instance, formulation.routing
    best: Found | None = None
    iterations = 0

    def on_solution() -> None:
        nonlocal best, iterations
        iterations += 1
        rank = formulation.rank()
        if best is None or rank < best.rank:
            tours = formulation.tours()
            if not breaks_a_soft_rule(instance, tours):
                best = Found(rank, tours)
                context.report(functools.partial(solution_of, instance, tours))
        if context.finished(iterations):
            routing.CancelSearch()

    def limit_time() -> None:
        # Under an iteration budget, a search that finds no further solution must end some time too.
        seconds = min(context.remaining(), 60 + (context.budget.iterations or 1e9))
        settings.time_limit.FromMilliseconds(max(1, int(1000 * seconds)))

    routing.AddAtSolutionCallback(on_solution)
    settings = pywrapcp.DefaultRoutingSearchParameters()
    settings.local_search_metaheuristic = routing_enums_pb2.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    if formulation.has_side_constraints:  # the default, which extends one path, does not get past them
        settings.first_solution_strategy = routing_enums_pb2.FirstSolutionStrategy.LOCAL_CHEAPEST_INSERTION
    limit_time()  # with none, closing the model prints a warning
    routing.CloseModelWithParameters(settings)
    start = None
    if context.start is not None:
        start = formulation.assignment(tours_of(instance, formulation.model.fleet, context.start))
    limit_time()
    routing.SolveFromAssignmentWithParameters(start, settings)
    return best, iterations


def _warm_up() -> None:
    import_module("routerace.solvers.routing.peers.ortools_model")


SOLVER = Solver(
    name="ortools",
    summary="Peer: OR-Tools' guided local search; no periods, resources, balance, traffic or rest",
    parameters=Parameters,
    solve=solve,
    version="2",
    supports=SUPPORTS,
    refuses=refuses,
    warm_up=_warm_up,
    library="ortools",
    takes_start=True,
)
