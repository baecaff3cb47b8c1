"""VROOM (Coupey, Nicod and Varnier), through the `pyvroom` package."""

import json
from datetime import timedelta
from importlib import import_module
from typing import Any

from pydantic import Field

from routerace.instances.routing import features
from routerace.instances.routing.model import RoutingInstance
from routerace.solvers.context import Context
from routerace.solvers.contract import Outcome, Solver
from routerace.solvers.parameters import Parameters, per_worker
from routerace.solvers.routing.peers.fleet import fleet_refusal, may_wait
from routerace.solvers.routing.peers.tours import Tour, solution_of
from routerace.solvers.routing.peers.travel import shared_places
from routerace.solvers.routing.peers.vroom_model import TOP_PRIORITY, Formulation

SUPPORTS = (
    features.CLASSIC - features.named("periods", "resources", "trips", "release times")
) | features.named(
    *("load dimensions", "pickups", "initial load", "shipments"),
    *("several windows", "set-up", "service by type", "breaks", "shifts", "driving and service costs"),
    *("other ends", "open routes", "locations", "profiles", "leg costs"),
    *("distance limit", "driving limit", "stop limit", "loading time", "skills", "priorities"),
)


class VroomParameters(Parameters):
    exploration: int = Field(
        5, ge=0, le=5, description="its level of exploration, from 4 searches to 32 deeper ones"
    )
    threads: int = per_worker("the threads among which it shares its searches")


def refuses(instance: RoutingInstance) -> str | None:
    if reason := features.unsupported(instance, SUPPORTS):
        return reason
    clients, kinds = instance.clients, instance.vehicle_types
    if any(c.prize or (instance.is_optional(c) and instance.objective != "served") for c in clients):
        return "it serves as many clients as it can, and weighs no prizes"
    if any(client.priority > TOP_PRIORITY for client in clients):
        return f"its priorities end at {TOP_PRIORITY}"
    for shipment in instance.shipments:
        halves = instance.client(shipment.pickup), instance.client(shipment.delivery)
        if any(half.demand or half.pickup for half in halves) or halves[0].priority != halves[1].priority:
            return "the two ends of its shipments have one priority and no other load"
    if any(kind.time_cost or kind.max_duration is not None for kind in kinds) and may_wait(instance):
        return "waiting and breaks are free to it, so it can neither charge nor limit the duration of a route"
    if any(
        [b.open_windows[0] for b in k.breaks] != sorted(b.open_windows[0] for b in k.breaks) for k in kinds
    ):
        return "it takes breaks in the order of their first windows"
    if _has_sites_apart_from_matrices(instance):
        return "it spares a set-up by a place's `location`, and not by coordinates beside a matrix"
    return fleet_refusal(instance)


def _has_sites_apart_from_matrices(instance: RoutingInstance) -> bool:
    clients = enumerate(instance.clients, len(instance.depots))
    spared = shared_places(instance).intersection(at for at, c in clients if c.setup or c.setup_by_type)
    return bool(spared) and not Formulation.has_one_row_a_site(instance)


def solve(instance: RoutingInstance, parameters: VroomParameters, context: Context) -> Outcome:
    """It ends when its searches do, or at the time limit. It has no iterations and no seed, and reports only at its end."""
    formulation = Formulation(instance)
    return outcome_of(formulation, search(formulation, parameters, context))


def outcome_of(formulation: Formulation, answer: Any) -> Outcome:
    """To VROOM every task is optional. A plan without one that must be served is no solution."""
    instance, steps = formulation.instance, answer.routes
    tasks = steps[steps["type"].isin(["job", "pickup", "delivery"])]
    tours = []
    for vehicle, route in tasks.groupby("vehicle_id"):
        tours.append(Tour(formulation.vehicles[vehicle]))
        tours[-1].add_trip(tours[-1].vehicles.depot, route["id"].tolist())
    solution = solution_of(instance, tours)
    if missing := [name for name in solution["unserved"] if not instance.is_optional(instance.client(name))]:
        left_out = f"it left out {len(missing)} of the clients that must be served"
        return Outcome(None, remark="; ".join(filter(None, [formulation.units.none_found, left_out])))
    return Outcome(solution)


def search(formulation: Formulation, parameters: VroomParameters, context: Context) -> Any:
    """VROOM's own solution. It is given every matrix and no server, so it asks no router."""
    import vroom

    problem = vroom.Input()
    # Only its JSON has a cost for the time at tasks.
    problem._from_json(json.dumps(formulation.problem), False)
    for profile, matrices in formulation.matrices.items():
        for name, matrix in matrices.items():
            getattr(problem, f"set_{name}_matrix")(profile, matrix)
    timeout = None if context.budget.seconds is None else timedelta(seconds=context.remaining())
    return problem.solve(parameters.exploration, parameters.threads, timeout)


def _warm_up() -> None:
    import_module("vroom")


SOLVER = Solver(
    name="vroom",
    summary="Peer: VROOM; what its JSON can state",
    parameters=VroomParameters,
    solve=solve,
    supports=SUPPORTS,
    refuses=refuses,
    warm_up=_warm_up,
    parallel=True,
    extra=("vroom", "vroom"),
    library="pyvroom",
)
