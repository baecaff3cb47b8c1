"""PyVRP (Wouda, Lan and Kool 2024) with its default settings."""

import functools
import itertools
import warnings
from importlib import import_module
from typing import TYPE_CHECKING, Any

from routerace.instances.routing import features
from routerace.instances.routing.model import RoutingInstance, VehicleType
from routerace.solvers.context import Context
from routerace.solvers.contract import Outcome, Solver
from routerace.solvers.parameters import Parameters
from routerace.solvers.routing.peers.fleet import vehicles_at
from routerace.solvers.routing.peers.integers import common_refusal, has_uneven_unpaid_work
from routerace.solvers.routing.peers.tours import solution_of, tours_of

if TYPE_CHECKING:
    from routerace.solvers.routing.peers.pyvrp_model import Formulation

SUPPORTS = (features.CLASSIC - features.named("periods", "resources")) | features.named(
    *("load dimensions", "pickups", "backhauls", "initial load", "shipments"),
    *("several windows", "set-up", "service by type", "shifts", "overtime", "driving and service costs"),
    *("other ends", "open routes", "locations", "profiles", "leg costs", "forbidden legs"),
    *("distance limit", "driving limit", "stop limit", "reload depots", "loading time"),
    *("skills", "priorities", "groups"),
)
_NEAR = 100
"""A factor by which its penalties can grow within some thousand iterations."""


def refuses(instance: RoutingInstance) -> str | None:
    if reason := features.unsupported(instance, SUPPORTS):
        return reason
    grouped = {name for group in instance.groups for name in group.clients}
    for half in (instance.client(name) for s in instance.shipments for name in (s.pickup, s.delivery)):
        if half.demand or half.pickup or half.release or len(half.open_windows) > 1 or half.id in grouped:
            return "its shipments have no other load, no release time, no group and one window at each end"
    for kind in instance.vehicle_types:
        if kind.max_stops is not None and (instance.shipments or kind.max_trips != 1):
            return "it limits stops as a load, which shipments and reloads would undo"
        if not _has_one_measure(instance, kind):
            return "it has one measure of a leg besides its time, so it cannot limit one and pay for another"
    if _may_never_end(instance):
        return "its search may never end where trips, release times and a limit on duration meet forbidden legs or odd reloads"
    if has_uneven_unpaid_work(instance):
        return (
            "it can leave service unpaid only if that saves all vehicles the same, with no set-up or loading"
        )
    return common_refusal(instance)


def _may_never_end(instance: RoutingInstance) -> bool:
    """The local search of PyVRP 0.14 then goes round in circles on about one small instance in thirty."""
    kinds = list(enumerate(instance.vehicle_types))
    if not any(client.release for client in instance.clients) or not any(
        kind.max_trips != 1 and kind.max_duration is not None for _, kind in kinds
    ):
        return False
    return (
        any(client.backhaul for client in instance.clients)
        or any(instance.profile_of(kind).forbidden_legs for _, kind in kinds)
        or not all(
            vehicles_at(instance, at, d).reloads_as_it_starts
            for at, k in kinds
            for d in instance.depots_of(k)
        )
    )


def _has_one_measure(instance: RoutingInstance, kind: VehicleType) -> bool:
    if kind.max_distance is None and kind.max_driving is None:
        return True
    profile = instance.profile_of(kind)
    by_length = not kind.driving_cost and (kind.max_driving is None or profile.durations is None)
    by_driving = not kind.distance_cost and kind.max_distance is None
    return (by_length or by_driving) and not kind.service_cost and profile.costs is None


def solve(instance: RoutingInstance, parameters: Parameters, context: Context) -> Outcome:
    from routerace.solvers.routing.peers.pyvrp_model import Formulation

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        formulation = Formulation(instance)
        result = search(formulation, context)
    if not formulation.is_feasible(result.best):
        return Outcome(None, result.num_iterations, remark=formulation.model.none_found)
    return Outcome(solution_of(instance, formulation.tours(result.best)), result.num_iterations)


def search(formulation: "Formulation", context: Context) -> Any:
    """PyVRP's own result."""
    import pyvrp

    instance, start = context.instance, None

    def solution(best: Any) -> Any:
        return solution_of(instance, formulation.tours(best))

    class Reporter(pyvrp.IteratedLocalSearchCallbacks):
        def on_best(self, best: Any) -> None:
            if formulation.is_feasible(best):
                context.report(functools.partial(solution, best))

    if context.start is not None:
        start = formulation.plan(tours_of(instance, formulation.model.fleet, context.start))
    settings = pyvrp.SolveParams(
        ils=pyvrp.IteratedLocalSearchParams(callbacks=Reporter()),
        penalty=_penalties(formulation.model.deterrent(formulation.prohibits)),
    )
    iterations = itertools.count()
    return pyvrp.solve(
        formulation.data,
        lambda cost: context.finished(next(iterations)),
        context.seed,
        collect_stats=False,
        params=settings,
        initial_solution=start,
    )


def _penalties(deterrent: float) -> Any:
    """Its defaults, with a ceiling at which penalties can outweigh large fixed costs and prizes."""
    import pyvrp

    usual = pyvrp.PenaltyParams()
    ceiling = max(usual.max_penalty, deterrent)

    class UsualStart(pyvrp.PenaltyParams):
        def midpoint_penalties(self, data: Any) -> Any:
            return usual.midpoint_penalties(data)

    # Penalties start halfway up and fall slowly, so a ceiling that may never be needed must not lift the start.
    kind = UsualStart if ceiling <= _NEAR * usual.max_penalty else pyvrp.PenaltyParams
    return kind(max_penalty=ceiling)


def _warm_up() -> None:
    import_module("routerace.solvers.routing.peers.pyvrp_model")


SOLVER = Solver(
    name="pyvrp",
    summary="Peer: PyVRP's iterated local search; no periods, resources, breaks, soft windows or locks",
    parameters=Parameters,
    solve=solve,
    version="2",
    supports=SUPPORTS,
    refuses=refuses,
    warm_up=_warm_up,
    extra=("pyvrp", "pyvrp"),
    library="pyvrp",
    takes_start=True,
)
