"""The main loop: ruin, recreate, accept by simulated annealing, and adapt the penalties."""

import math

from routerace.solvers.jit import kernel
from routerace.solvers.routing.core.plan import NONE, is_absent, violates
from routerace.solvers.routing.sisr.recreate import recreate
from routerace.solvers.routing.sisr.reshape import exchange_tails, exchange_trips, refit, refit_at_random
from routerace.solvers.routing.sisr.ruin import dissolve, ruin
from routerace.solvers.routing.sisr.state import (
    STRING_REMOVAL,
    TAIL_EXCHANGE,
    TRIP_EXCHANGE,
    VEHICLE_CHANGE,
    VEHICLE_SHEDDING,
    Search,
    fleet_size,
    keep,
    record_if_best,
    route_worsening,
    undo,
)
from routerace.solvers.search.annealing import temperature, tolerance
from routerace.solvers.search.marks import clear, mark
from routerace.solvers.search.random import below, uniform
from routerace.solvers.search.tally import note_trial, note_use

_REVIEW = 100
"""Iterations between two updates of the penalty weights."""
_STEERING = 0.05
_SMALL = 40
"""A plan with fewer places changes wholly between reviews, so its weights may follow faster."""
_WIDE_RATE = 0.05
_HEAVIEST = 1e5
_NOISE = 1e-12


@kernel
def anneal(search: Search, first: int, stop: int, origin: float, step: float) -> None:
    settings = search.settings
    for iteration in range(first, stop):
        if iteration % _REVIEW == 0:
            _review(search, iteration)
        shed = (
            search.shedding
            and search.missing + search.overloaded + search.late == 0
            and _shed_vehicle(search)
        )
        operator = VEHICLE_SHEDDING if shed else _perturb(search)
        heat = temperature(settings.hot, settings.cold, origin + iteration * step)
        allowed = math.inf if shed else tolerance(search.random, heat)
        # A plan that is too dear to accept is still wanted if it may be the first feasible one.
        search.allowance = allowed if search.best_cost < math.inf else math.inf
        kept = improved = False
        if recreate(search):
            if len(search.problem.fleet.kind) > 1:
                _refit_touched(search, True)
            record_if_best(search)
            worsening = _worsening(search)
            kept, improved = worsening <= allowed, worsening < -_NOISE * search.cost
            if kept:
                keep(search)
        undo(search)
        note_use(search.tally, operator, improved)
        note_trial(search.tally, search.missing + search.overloaded + search.late == 0, kept)
        search.within_load += search.overloaded == 0
        search.within_time += search.late == 0


@kernel
def _perturb(search: Search) -> int:
    """Returns which of the `OPERATORS` it was."""
    problem, plan, settings, random = search.problem, search.plan, search.settings, search.random
    mixed = len(problem.fleet.kind) > 1
    search.wide = uniform(random) < _WIDE_RATE
    search.thrifty = uniform(random) < settings.opening_rate
    search.resizing = len(problem.fleet.count) > 1 and not problem.trips and uniform(random) < 0.5
    seed = search.focus[below(random, len(search.focus))]
    if search.overloaded + search.late and uniform(random) < settings.mending_rate:
        seed = _client_in_trouble(search, seed)
    if search.missing and search.waiting.count and uniform(random) < 0.5:
        seed = search.waiting.items[below(random, search.waiting.count)]
    period, operator = below(random, problem.periods), STRING_REMOVAL
    if plan.route_of[seed, period] != NONE:
        draw = uniform(random) / settings.exchange_rate
        if draw < 1:
            operator = TAIL_EXCHANGE
            exchange_tails(search, seed, period)
        elif draw < 2 and mixed:
            operator = VEHICLE_CHANGE
            refit_at_random(search, plan.route_of[seed, period])
        elif 2 <= draw < 4 and problem.trips:
            operator = TRIP_EXCHANGE
            exchange_trips(search, seed, period)
            if draw < 3 and search.touched.count:
                return operator
    ruin(search, seed)
    if search.resizing:
        _refit_touched(search, False)
    return operator


@kernel
def _client_in_trouble(search: Search, otherwise: int) -> int:
    plan, first = search.plan, below(search.random, search.plan.slots)
    for step in range(plan.slots):
        route = first + step - plan.slots * (first + step >= plan.slots)
        if violates(plan, route):
            stop = plan.stops[route, 1 + below(search.random, plan.size[route])]
            return stop if stop >= search.problem.depots else otherwise
    return otherwise


@kernel
def _refit_touched(search: Search, trading: bool) -> None:
    for route in search.touched.items[: search.touched.count]:
        if search.plan.size[route]:
            refit(search, route, trading)


@kernel(inline=True)
def _worsening(search: Search) -> float:
    absence = 0.0
    for client in search.removed.items[: search.removed.count]:
        change = int(is_absent(search.problem, search.plan, client)) - int(search.absent[client])
        absence += change * search.absence_cost[client]
    return route_worsening(search) + absence


@kernel
def _review(search: Search, iteration: int) -> None:
    """Steer each weight so that the wanted share of iterations ends within its limit."""
    problem, weights = search.problem, search.weights
    if iteration and not search.shedding:
        weights.load = _steered(search, weights.load, search.base_load, search.within_load)
        weights.time = _steered(search, weights.time, search.base_time, search.within_time)
    search.within_load = search.within_time = 0
    if iteration % (10 * _REVIEW) == 0:
        take_stock(search)
    clear(search.waiting)
    for client in range(problem.depots, problem.places if search.unserved else 0):
        if search.absent[client] and not (search.missing and problem.optional[client]):
            mark(search.waiting, client)
            # The longer a required client stays out, the more others may be put out for it.
            search.absence_cost[client] += search.absence_step * (not problem.optional[client])


@kernel(inline=True)
def _steered(search: Search, weight: float, base: float, within: int) -> float:
    haste = 1 + max(0.0, math.log(weight / base) - 1) * (within == 0)
    haste *= max(1.0, _SMALL / search.problem.places)
    weight *= math.exp(_STEERING * haste * (search.settings.feasible_share - within / _REVIEW))
    # A search that even such a weight cannot free is stuck, and only a light one lets it move again.
    return base / 3 if weight > base * _HEAVIEST else max(weight, base / 100)


@kernel
def take_stock(search: Search) -> None:
    """Add up afresh what is otherwise kept by differences."""
    plan, problem = search.accepted, search.problem
    cost, stops, trips = 0.0, 0, 0
    for route in range(plan.slots):
        cost, stops, trips = cost + plan.cost[route], stops + plan.size[route], trips + plan.trips[route]
    for client in range(problem.depots, problem.places if search.unserved else 0):
        cost += problem.prize[client] * search.absent[client]
    search.cost, search.mean_route = cost, max(1.0, stops / max(1, trips))


@kernel
def _shed_vehicle(search: Search) -> bool:
    """Do without one vehicle: in each period that needs all of its type, a small route is dissolved."""
    problem, plan = search.problem, search.plan
    size = fleet_size(plan, NONE, NONE)
    if size <= search.fleet_floor:
        return False
    smallest = _smallest_route(search, NONE, NONE)
    kind = problem.fleet.kind[plan.vehicle[smallest]]
    peak = 0
    for period in range(problem.periods):
        peak = max(peak, plan.used[period, kind])
    for period in range(problem.periods):
        if plan.used[period, kind] == peak:
            dissolve(search, _smallest_route(search, period, kind))
    search.fleet_limit = size - 1
    return True


@kernel
def _smallest_route(search: Search, period: int, kind: int) -> int:
    plan, smallest = search.plan, NONE
    for route in range(plan.slots):
        if plan.size[route] == 0:
            continue
        wanted = period == NONE or (
            plan.period[route] == period and search.problem.fleet.kind[plan.vehicle[route]] == kind
        )
        if wanted and (smallest == NONE or plan.size[route] < plan.size[smallest]):
            smallest = route
    return smallest
