"""The main loop: ruin, recreate, accept by simulated annealing, and adapt the penalties."""

import math

from routerace.solvers.jit import kernel
from routerace.solvers.routing.core.activities import NONE
from routerace.solvers.routing.core.plan import violates
from routerace.solvers.routing.core.pricing import violations_of
from routerace.solvers.routing.sisr.balance import extreme_route, set_prices
from routerace.solvers.routing.sisr.crossover import cross
from routerace.solvers.routing.sisr.ledger import (
    is_feasible,
    keep,
    record_if_best,
    take_stock,
    undo,
    violations,
    worsening,
)
from routerace.solvers.routing.sisr.recreate import recreate
from routerace.solvers.routing.sisr.refit import refit, refit_at_random
from routerace.solvers.routing.sisr.reshape import exchange_tails, exchange_trips
from routerace.solvers.routing.sisr.ruin import ruin
from routerace.solvers.routing.sisr.shedding import hold_fleet, is_worth_shedding, shed_vehicle
from routerace.solvers.routing.sisr.state import (
    LIGHTENING,
    STRING_REMOVAL,
    TAIL_EXCHANGE,
    TRIP_EXCHANGE,
    VEHICLE_CHANGE,
    VEHICLE_SHEDDING,
    Search,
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
_THOROUGH_RATE = 0.05
_LEVELLING_RATE = 0.3
"""Of ruins that are aimed at the greatest or the least route, where balance counts."""
_HEAVIEST = 1e5
_NOISE = 1e-12


@kernel
def anneal(search: Search, first: int, stop: int, origin: float, step: float) -> int:
    """Returns the iteration that it has reached, which is short of `stop` once shedding is given up.

    Given no iterations, it crosses the plan with its mate, or else puts back the requests that are out, whatever
    that costs. Those have no kernels of their own, since each one that Python calls is compiled with all that it uses.
    """
    settings = search.settings
    if first == stop:
        if search.mate.exchanges:
            if search.has.balance:
                set_prices(search, settings.cold)
            cross(search)
        else:
            search.tactics.allowance = math.inf
            recreate(search)
        record_if_best(search)
        keep(search)
    for iteration in range(first, stop):
        if iteration % _REVIEW == 0:
            _review(search, iteration)
        if search.has.wide and search.goal.count_vehicles:
            if not search.goal.shedding:
                hold_fleet(search)
            elif not is_worth_shedding(search, origin + iteration * step):
                return iteration
        heat = temperature(settings.hot, settings.cold, origin + iteration * step)
        if search.has.balance:
            set_prices(search, heat)
        shed = search.goal.shedding and is_feasible(search) and shed_vehicle(search)
        operator = VEHICLE_SHEDDING if shed else _perturb(search)
        allowed = math.inf if shed else tolerance(search.random, heat)
        # A plan that is too dear to accept is still wanted if it may be the first feasible one.
        search.tactics.allowance = allowed if search.best.cost < math.inf else math.inf
        kept = improved = False
        if recreate(search):
            if len(search.problem.fleet.kind) > 1:
                _refit_touched(search, True)
            record_if_best(search)
            rise = worsening(search)
            kept, improved = rise <= allowed, rise < -_NOISE * search.ledger.cost
            if kept:
                keep(search)
        undo(search)
        note_use(search.tally, operator, improved)
        note_trial(search.tally, is_feasible(search), kept)
        for violation in range(violations_of(search.problem)):
            search.penalties.within[violation] += search.ledger.violating[violation] == 0
    return stop


@kernel
def _perturb(search: Search) -> int:
    """Returns which of the `OPERATORS` it was."""
    problem, plan, settings, random = search.problem, search.plan, search.settings, search.random
    mixed, tactics = len(problem.fleet.kind) > 1, search.tactics
    tactics.thorough = uniform(random) < _THOROUGH_RATE
    tactics.thrifty = uniform(random) < settings.opening_rate
    resizable = len(problem.fleet.count) > 1 and not problem.trips and not problem.has.wide
    tactics.resizing = resizable and uniform(random) < 0.5
    seed = _seed(search)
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
    if tactics.resizing:
        _refit_touched(search, False)
    return operator


@kernel(inline=True)
def _seed(search: Search) -> int:
    """The client around which to ruin: any, or one where the plan has a fault."""
    random, waiting = search.random, search.absences.waiting
    seed = search.focus[below(random, len(search.focus))]
    if search.has.balance and uniform(random) < _LEVELLING_RATE:
        seed = _client_of(search, extreme_route(search), seed)
    if violations(search) and uniform(random) < search.settings.mending_rate:
        seed = _client_of(search, _route_in_trouble(search), seed)
    if search.ledger.missing and waiting.count and uniform(random) < 0.5:
        seed = waiting.items[below(random, waiting.count)]
    return seed


@kernel
def _route_in_trouble(search: Search) -> int:
    plan, first = search.plan, below(search.random, search.plan.slots)
    for step in range(plan.slots):
        route = first + step - plan.slots * (first + step >= plan.slots)
        if violates(plan, route):
            return route
    return NONE


@kernel
def _client_of(search: Search, route: int, otherwise: int) -> int:
    if route == NONE:
        return otherwise
    stop = search.plan.stops[route, 1 + below(search.random, search.plan.size[route])]
    return stop if stop >= search.problem.depots else otherwise


@kernel
def _refit_touched(search: Search, trading: bool) -> None:
    for route in search.touched.items[: search.touched.count]:
        if search.plan.size[route]:
            refit(search, route, trading)


@kernel
def _review(search: Search, iteration: int) -> None:
    """Steer each weight so that the wanted share of iterations ends within its limit."""
    problem, penalties, absences = search.problem, search.penalties, search.absences
    for violation in range(violations_of(problem)):
        if iteration and not (search.goal.shedding or penalties.hard):
            search.weights[violation] = _steered(search, violation)
        penalties.within[violation] = 0
    if iteration % (10 * _REVIEW) == 0:
        take_stock(search)
    clear(absences.waiting)
    for request in range(problem.depots, problem.places if search.ledger.unserved else 0):
        optional = problem.requests.optional[request]
        if absences.absent[request] and not (search.ledger.missing and optional):
            mark(absences.waiting, request)
            # The longer a required request stays out, the more others may be put out for it.
            absences.cost[request] += absences.step * (not optional)


@kernel(inline=True)
def _steered(search: Search, violation: int) -> float:
    weight, base, within = (
        search.weights[violation],
        search.penalties.base[violation],
        search.penalties.within[violation],
    )
    haste = 1 + max(0.0, math.log(weight / base) - 1) * (within == 0)
    haste *= max(1.0, _SMALL / search.problem.places)
    weight *= math.exp(_STEERING * haste * (search.settings.feasible_share - within / _REVIEW))
    # A search that even such a weight cannot free is stuck, and only a light one lets it move again.
    return base / 3 if weight > base * _HEAVIEST else max(weight, base / LIGHTENING)
