"""What `sisr` predicts for a change, by its own functions, against making the change and working all out afresh."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from routerace.instances.routing import features
from routerace.solvers.jit import kernel
from routerace.solvers.routing.core.activities import NONE
from routerace.solvers.routing.core.insertion import removal_saving, route_change, trip_change
from routerace.solvers.routing.core.packing import packed
from routerace.solvers.routing.core.pricing import price
from routerace.solvers.routing.core.rows import price_stops, reload_depot
from routerace.solvers.routing.sisr.bounds import bound_places
from routerace.solvers.routing.sisr.options import forget_options
from routerace.solvers.routing.sisr.placing import load_surcharge, price_place
from routerace.solvers.routing.sisr.runs import Bench
from routerace.solvers.routing.sisr.shipments import try_shipment
from routerace.solvers.routing.sisr.solver import SisrParameters
from routerace.solvers.routing.sisr.start import start_from
from tests.solvers.routing.mixes import random_instance
from tests.solvers.routing.wide_mixes import wide_mix

pytestmark = [pytest.mark.kernel, pytest.mark.usefixtures("full_build")]
seeds = st.integers(0, 10**6)
BOUND, VISIT, SHIPMENT, TRIP, ROUTE, REMOVAL, ROW = range(7)
WEIGHTS = (7.0, 3.0, 2.0, 11.0)


@kernel
def ask(search, question, client, route, place):
    """One way in to the real functions, so that they are compiled once."""
    problem, plan, bounds = search.problem, search.plan, search.placing.bounds[0]
    forget_options(search, 0, math.inf)
    if question == BOUND:
        bound_places(search, client, route, load_surcharge(search, client, route), bounds)
        return bounds[place]
    if question == VISIT:
        return price_place(search, client, route, place, load_surcharge(search, client, route))
    if question == SHIPMENT:
        try_shipment(search, client, route)
        return search.options.cost[0]
    if question == TRIP:
        depot = reload_depot(problem, plan.vehicle[route], NONE)
        return price(problem, search.weights, trip_change(problem, plan, route, place, client, depot))
    if question == ROUTE:
        return price(problem, search.weights, route_change(problem, plan, plan.vehicle[route], client))
    if question == REMOVAL:
        return removal_saving(problem, plan, search.weights, route, place)
    return price_stops(problem, plan.draft, search.weights, search.row, place, plan.vehicle[route])


def searching(seed, without=()):
    """A first plan of a classic or a wide mix, which may break limits."""
    if seed % 3 == 0:
        instance = random_instance(seed, 12, ("sites", "periods", *without))
    else:
        left_out = {"periods", "balance", "least longest route", "all vehicles", "priorities", *without}
        chance = np.random.default_rng(seed)
        names = [name for name in features.NAMES if name not in left_out and chance.random() < 0.25]
        instance = wide_mix(seed, names, clients=10)
    search = Bench(instance, SisrParameters(blink_rate=0), seed).search
    search.weights[:] = WEIGHTS
    start_from(search, packed(search.plan), search.focus)
    search.tactics.thorough = True
    return search


def afresh(search, route, stops):
    search.row[1 : len(stops) + 1] = stops
    return ask(search, ROW, 0, route, len(stops))


def candidates(search):
    """Each route with its stops, its penalised cost, and the requests that it could gain."""
    problem, plan = search.problem, search.plan
    for route in np.flatnonzero(plan.size).tolist():
        stops, kind = (
            plan.stops[route, 1 : plan.size[route] + 1].tolist(),
            problem.fleet.kind[plan.vehicle[route]],
        )
        before = plan.cost[route] + plan.violations[:, route] @ WEIGHTS
        assert afresh(search, route, stops) == pytest.approx(before, abs=1e-6)
        others = [
            client
            for client in range(problem.depots, problem.places)
            if client not in stops
            and len(stops) + 2 < problem.route_room
            and problem.requests.opens[client] >= 0
            and (not len(problem.allowed) or problem.allowed[client, kind])
        ]
        yield route, stops, before, others


def request(search, client):
    return [client, *{int(search.problem.requests.partner[client])} - {NONE}]


@settings(max_examples=60)
@given(seeds)
def test_a_visit_costs_what_was_predicted_and_no_less_than_its_bound(seed):
    search = searching(seed)
    for route, stops, before, others in candidates(search):
        singles = [client for client in others if len(request(search, client)) == 1]
        for client, place in itertools.product(singles, range(len(stops) + 1)):
            change = afresh(search, route, [*stops[:place], client, *stops[place:]]) - before
            assert ask(search, VISIT, client, route, place) == pytest.approx(change, abs=1e-6)
            bound = ask(search, BOUND, client, route, place)
            if has_exact_segments(search) and not search.plan.violations[:, route].any() and bound < math.inf:
                assert bound <= change + 1e-6


@settings(max_examples=60)
@given(seeds)
def test_a_shipment_costs_what_was_predicted(seed):
    search = searching(seed)
    for route, stops, before, others in candidates(search):
        for pickup, delivery in (both for client in others if len(both := request(search, client)) == 2):
            cost = ask(search, SHIPMENT, pickup, route, 0)
            if cost < math.inf:
                first, second = search.options.place[0], search.options.later[0]
                row = [*stops[:first], pickup, *stops[first:second], delivery, *stops[second:]]
                assert cost == pytest.approx(afresh(search, route, row) - before, abs=1e-6)


@settings(max_examples=60)
@given(seeds)
def test_a_new_trip_or_route_costs_what_was_predicted(seed):
    search = searching(seed)
    fleet = search.problem.fleet
    for route, stops, before, others in candidates(search):
        vehicle = search.plan.vehicle[route]
        depot = fleet.reloads[fleet.first_reload[vehicle]]
        for client in others:
            added = request(search, client)
            assert ask(search, ROUTE, client, route, 0) == pytest.approx(
                afresh(search, route, added), abs=1e-6
            )
            if search.plan.trips[route] < fleet.max_trips[vehicle]:
                for place, row in ((0, [*added, depot, *stops]), (len(stops) + 1, [*stops, depot, *added])):
                    change = afresh(search, route, row) - before
                    assert ask(search, TRIP, client, route, place) == pytest.approx(change, abs=1e-6)


@settings(max_examples=60)
@given(seeds)
def test_a_removal_saves_what_was_predicted(seed):
    search = searching(seed, ("release",))
    for route, stops, before, _ in candidates(search):
        for place, client in enumerate(stops, 1):
            if client >= search.problem.depots:
                rest = [stop for stop in stops if stop not in request(search, client)]
                saving = before - afresh(search, route, rest)
                assert ask(search, REMOVAL, client, route, place) == pytest.approx(saving, abs=1e-6)


def has_exact_segments(search):
    """Where a detour can save time, or the route is walked, a bound is only an estimate."""
    return not (search.has.walk or (search.has.wide and len(search.problem.network.times)))
