"""PyVRP (Wouda, Lan and Kool 2024) with its default settings."""

import functools
import itertools
import warnings
from importlib import import_module
from typing import Any

from routerace.instances.model import Solution
from routerace.instances.routing import features
from routerace.instances.routing.model import RoutingInstance
from routerace.solvers.context import Context
from routerace.solvers.contract import Outcome, Solver
from routerace.solvers.parameters import Parameters
from routerace.solvers.routing.peers.integers import Integers, common_refusal
from routerace.solvers.routing.solutions import solution_from

SUPPORTS = features.CLASSIC - features.named("periods", "resources")
_NEAR = 100
"""A factor by which its penalties can grow within some thousand iterations."""


def refuses(instance: RoutingInstance) -> str | None:
    return features.unsupported(instance, SUPPORTS) or common_refusal(instance)


def solve(instance: RoutingInstance, parameters: Parameters, context: Context) -> Outcome:
    import pyvrp

    model = Integers(instance)

    class Reporter(pyvrp.IteratedLocalSearchCallbacks):
        def on_best(self, best: Any) -> None:
            if best.is_feasible():
                context.report(functools.partial(_solution, model, best))

    settings = pyvrp.SolveParams(
        ils=pyvrp.IteratedLocalSearchParams(callbacks=Reporter()),
        penalty=_penalties(model),
    )
    iterations = itertools.count()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        data = _problem_data(model)
        result = pyvrp.solve(
            data,
            lambda cost: context.finished(next(iterations)),
            context.seed,
            collect_stats=False,
            params=settings,
        )
    if not result.is_feasible():
        return Outcome(None, result.num_iterations, remark=model.none_found())
    return Outcome(_solution(model, result.best), result.num_iterations)


def _penalties(model: Integers) -> Any:
    """Its defaults, with a ceiling at which penalties can outweigh large fixed costs and prizes."""
    import pyvrp

    usual = pyvrp.PenaltyParams()
    ceiling = max(usual.max_penalty, model.deterrent())

    class UsualStart(pyvrp.PenaltyParams):
        def midpoint_penalties(self, data: Any) -> Any:
            return usual.midpoint_penalties(data)

    # Penalties start halfway up and fall slowly, so a ceiling that may never be needed must not lift the start.
    kind = UsualStart if ceiling <= _NEAR * usual.max_penalty else pyvrp.PenaltyParams
    return kind(max_penalty=ceiling)


def _problem_data(model: Integers) -> Any:
    import pyvrp

    instance = model.instance
    depots = [pyvrp.Depot(at, *model.window(d.earliest, d.latest)) for at, d in enumerate(instance.depots)]
    clients = [
        pyvrp.Client(
            location=at,
            delivery=[model.demand(client)],
            service_duration=model.up(client.service),
            tw_early=(window := model.window(client.earliest, client.latest))[0],
            tw_late=window[1],
            release_time=min(model.up(client.release), window[1]),
            prize=model.prize(client) if instance.is_optional(client) else 0,
            required=not instance.is_optional(client),
        )
        for at, client in enumerate(instance.clients, len(depots))
    ]
    profiles = list(dict.fromkeys((v.kind.speed, model.barred(v)) for v in model.fleet))
    kinds = []
    for vehicles in model.fleet:
        kind, home = vehicles.kind, instance.depots[vehicles.depot]
        opens, closes = model.window(home.earliest, home.latest, kind.latest_return)
        kinds.append(
            pyvrp.VehicleType(
                num_available=vehicles.count,
                capacity=[model.capacity(kind)],
                start_depot=vehicles.depot,
                end_depot=vehicles.depot,
                fixed_cost=model.fixed_cost(kind),
                tw_early=opens,
                tw_late=closes,
                shift_duration=model.down(kind.max_duration),
                unit_distance_cost=model.rate(kind.distance_cost),
                unit_duration_cost=model.rate(kind.time_cost),
                profile=profiles.index((kind.speed, model.barred(vehicles))),
                reload_depots=[vehicles.depot] * (kind.max_trips != 1),
                max_reloads=(kind.max_trips or instance.size) - 1,
            )
        )
    return pyvrp.ProblemData(
        [pyvrp.Location(place.x or 0.0, place.y or 0.0) for place in instance.places],
        clients,
        depots,
        kinds,
        [_barring(model.lengths, barred, model.prohibitive) for _, barred in profiles],
        [_barring(model.times(speed), barred, model.prohibitive) for speed, barred in profiles],
    )


def _barring(matrix: Any, places: tuple[int, ...], too_long: int) -> Any:
    """PyVRP's way to keep a vehicle from a client: the legs to and from it are too long to drive."""
    if places:
        matrix = matrix.copy()
        matrix[list(places)] = matrix[:, list(places)] = too_long
        matrix[list(places), list(places)] = 0
    return matrix


def _solution(model: Integers, best: Any) -> Solution:
    routes, first = [], len(model.instance.depots)
    for route in best.routes():
        vehicles = model.fleet[route.vehicle_type()]
        visits = itertools.groupby(route.schedule(), lambda stop: stop.is_client())
        trips = [[first + stop.idx for stop in trip] for is_client, trip in visits if is_client]
        routes.append((0, vehicles.index, vehicles.depot, trips))
    return solution_from(model.instance, routes)


def _warm_up() -> None:
    import_module("pyvrp")


SOLVER = Solver(
    name="pyvrp",
    summary="Peer: PyVRP's iterated local search; no periods or resources",
    parameters=Parameters,
    solve=solve,
    version="2",
    supports=SUPPORTS,
    refuses=refuses,
    warm_up=_warm_up,
    extra=("pyvrp", "pyvrp"),
    library="pyvrp",
)
