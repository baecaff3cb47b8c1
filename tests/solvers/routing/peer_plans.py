"""Each peer's plan for an instance, with what the peer itself takes its routes to cost."""

import random
import warnings

from routerace.instances.routing.features import NAMES
from routerace.solvers import registry
from routerace.solvers.context import Budget, Context
from routerace.solvers.routing.peers import ortools, ortools_model, pyvrp, pyvrp_model, vroom, vroom_model
from routerace.solvers.routing.peers.tours import solution_of
from tests.solvers.routing.wide_mixes import wide_mix


def _in_units(model, tours, cost):
    """Without the weight that ranks vehicles first, and without the service that is paid back."""
    instance = model.instance
    if instance.objective == "vehicles":
        cost -= model.dominant * len(tours)
    service = sum(instance.places[place].service for tour in tours for trip in tour.trips for place in trip)
    return solution_of(instance, tours), cost / model.money(1) - service * model.refunded_rate


def by_pyvrp(instance, iterations=150, start=None):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        formulation = pyvrp_model.Formulation(instance)
        best = pyvrp.search(formulation, Context(instance, Budget(iterations=iterations), start=start)).best
    if not formulation.is_feasible(best):
        return None
    cost = best.fixed_vehicle_cost() + best.distance_cost() + best.duration_cost()
    return _in_units(formulation.model, formulation.tours(best), cost)


def by_ortools(instance, iterations=12, start=None, patience=0.5):
    """Where it finds no further solution it would search for a minute, so it gets `patience` seconds."""
    formulation = ortools_model.Formulation(instance, is_warm=start is not None)
    context = Context(instance, Budget(iterations=iterations), start=start)
    context.remaining = lambda: patience
    best, _ = ortools.search(formulation, context)
    if best is None:
        return None
    (longest, cost), model, routing = best.rank, formulation.model, formulation.routing
    served = {place for tour in best.tours for trip in tour.trips for place in trip}
    cost -= sum(
        model.prize(client) for node, client in formulation.legs.clients.items() if node not in served
    )
    if longest:
        cost -= longest * routing.GetDimensionOrDie("duration").global_span_cost_coefficient()
    return _in_units(model, best.tours, cost)


def by_vroom(instance):
    formulation, context = vroom_model.Formulation(instance), Context(instance, Budget(iterations=1))
    answer = vroom.search(formulation, vroom.VroomParameters(exploration=1), context)
    if (solution := vroom.outcome_of(formulation, answer).solution) is None:
        return None
    units, summary = formulation.units, answer.summary
    # Its report charges breaks as work, though its search does not.
    kinds = [instance.vehicle_types[route["vehicle_type"]] for route in solution["routes"]]
    breaks = sum(kind.service_cost * each.duration for kind in kinds for each in kind.breaks)
    return solution, summary.cost / units.money - units.dominant * summary.routes - breaks


PEERS = {"pyvrp": by_pyvrp, "ortools": by_ortools, "vroom": by_vroom}


def _with(instance, clients=None, **kinds):
    changed = [client.replace(**(clients(client) if clients else {})) for client in instance.clients]
    return instance.replace(
        clients=changed, vehicle_types=[k.replace(**kinds) for k in instance.vehicle_types]
    )


def _plain_shipments(instance):
    halves = {name for shipment in instance.shipments for name in (shipment.pickup, shipment.delivery)}
    plain = {"demand": 0, "pickup": 0, "release": 0, "priority": 0}
    return _with(instance, lambda client: plain if client.id in halves else {})


def _without_prizes(instance):
    objective = "served" if any(client.optional for client in instance.clients) else instance.objective
    return _with(instance, lambda client: {"prize": 0, "optional": client.optional}).replace(
        objective=objective
    )


def _plain_breaks(instance):
    kinds = [
        kind.replace(breaks=[each.replace(windows=each.windows[:1], max_load=None) for each in kind.breaks])
        for kind in instance.vehicle_types
    ]
    return instance.replace(vehicle_types=kinds)


_SIMPLIFICATIONS = (
    _plain_shipments,
    _without_prizes,
    _plain_breaks,
    lambda instance: instance.replace(paid_service=True),
    lambda instance: _with(instance, time_cost=0, max_duration=None),
    lambda instance: _with(instance, distance_cost=0, driving_cost=1, service_cost=0, max_distance=None),
)


def mix_for(name, seed, features=None, clients=None):
    """A mix of the peer's features, rid of what it refuses in their combination; None if that does not help."""
    solver, chance = registry.find("routing", name), random.Random(seed)
    share = chance.choice([0.06, 0.12, 0.25])
    features = features or [each for each in NAMES if each in solver.supports and chance.random() < share]
    instance = wide_mix(seed, features, clients)
    for simplify in _SIMPLIFICATIONS * 2:
        if (reason := solver.refuses(instance)) and solver.refuses(simpler := simplify(instance)) != reason:
            instance = simpler
    return None if solver.refuses(instance) else instance
