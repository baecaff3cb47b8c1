"""The incremental state of a plan against the checker, and predicted costs against real ones."""

import math

import numpy as np
import pytest

from routerace.instances.supply.checker import check, timetable
from routerace.solvers.context import Budget, Context
from routerace.solvers.search.multistart import Task
from routerace.solvers.search.random import seeded
from routerace.solvers.supply import alns, fleet, operators
from routerace.solvers.supply.annealer import anneal
from routerace.solvers.supply.edits import new_plan, remove_unit
from routerace.solvers.supply.exchanges import exchange
from routerace.solvers.supply.local_search import improve_patterns, improve_voyages
from routerace.solvers.supply.placing import place_unit, price_unit
from routerace.solvers.supply.plan import is_feasible, penalised_cost, true_cost, voyages_of
from routerace.solvers.supply.problem import Voyage, as_solution
from routerace.solvers.supply.timing import berth_delay, delay_change
from tests.solvers.supply.cases import awkward, fixed_voyages

pytestmark = pytest.mark.kernel
SOFT = ("over the capacity", "too late", "past the end", "loads for", "is visited 0 times", "longest")


def instance_for(seed):
    instance = awkward(seed, units=(1, 2, 7, 16)[seed % 4], days=(7, 1, 4, 2, 7)[seed % 5])
    return instance.replace(longest_voyage=(None, None, 2.5)[seed % 3])


def new_search(instance, seed, **parameters):
    task = Task(alns.AlnsParameters(**parameters), seed, Budget(iterations=1))
    return alns.new_search(Context(instance, task.budget), task)


def assert_sound(instance, plan):
    solution = as_solution(instance, voyages_of(plan))
    verdict = check(instance, solution)
    assert all(any(words in fault for words in SOFT) for fault in verdict.violations), verdict.violations
    assert verdict.feasible == is_feasible(plan)
    assert verdict.objective == pytest.approx(true_cost(plan))
    assert plan.unserved == sum("is visited 0 times" in fault for fault in verdict.violations)
    departures = sorted(passage.departure - passage.day for passage in timetable(instance, solution))
    assert sorted(plan.ready[plan.count > 0]) == pytest.approx(departures)
    rebuilt = new_plan(
        plan.problem, plan.penalties, voyages_of(plan), None if plan.hiring else tuple(plan.kind)
    )
    assert plan.real == pytest.approx(rebuilt.real)
    assert (plan.current == rebuilt.current).all() and (plan.served == rebuilt.served).all()


@pytest.mark.parametrize("seed", range(40))
def test_alns_keeps_its_plans_sound(seed):
    instance = instance_for(seed)
    search, done = new_search(instance, seed, local_search_interval=7, most_removed=1.0), 0
    assert_sound(instance, search.trial)
    for stop in (1, 7, 60, 200):
        while done < stop:
            done = alns.run(search, done, stop, 0.0, 1 / 200)
        assert_sound(instance, search.trial)


@pytest.mark.parametrize("seed", range(40))
def test_annealing_keeps_its_plan_sound(seed):
    instance = instance_for(seed)
    parameters = fleet.FleetParameters(first_temperature=3)
    attempt = fleet.Attempt(parameters, seed, Budget(iterations=1), (1 + seed % 3, seed % 7), ())
    annealer = fleet.new_annealer(Context(instance, attempt.budget), attempt)
    for first in range(0, 200, 40):
        anneal(annealer, first, first + 40, 0.0, 1 / 200)
        assert_sound(instance, annealer.plan)


@pytest.mark.parametrize("seed", range(12))
def test_the_short_walk_through_a_berth_equals_the_whole_one(seed):
    plan, random = new_search(awkward(seed, 14, 7), seed).trial, np.random.default_rng(seed)
    for slot in range(plan.problem.slots):
        berth, times = int(plan.problem.slot_berth[slot]), (random.uniform(0, 2), random.uniform(0, 3))
        predicted = delay_change(plan, slot, *times)
        plan.loading[slot], plan.spare[slot] = times
        before = plan.delay[berth]
        assert berth_delay(plan, berth, True) - before == pytest.approx(predicted, abs=1e-9)


def test_joining_a_voyage_costs_what_was_predicted():
    compared = 0
    for seed in range(8):
        search = new_search(awkward(seed, 14, 7), seed)
        plan, places = search.trial, search.tools.places
        for unit in np.flatnonzero(plan.problem.visits == 1).tolist():
            remove_unit(plan, unit)
            before, voyages, predicted = (
                penalised_cost(plan),
                len(voyages_of(plan)),
                price_unit(plan, places, unit),
            )
            place_unit(plan, places, unit)
            if len(voyages_of(plan)) == voyages and predicted < math.inf:
                unserved = 10 * 7 * (plan.problem.day_price + 2 * plan.penalties.time)
                assert penalised_cost(plan) - (before - unserved) == pytest.approx(predicted, abs=1e-9)
                compared += 1
    assert compared > 10


def test_a_new_voyage_takes_no_time_from_one_that_the_longest_voyage_already_limits():
    # The first voyage is half a day late, whether its vessel next loads on day 3 or a week later.
    instance = fixed_voyages((0, 0.5, 2), (3, 0.5, 1)).replace(longest_voyage=2)
    search = new_search(instance, 0)
    plan = new_plan(search.trial.problem, search.trial.penalties, (Voyage(0, 0, 0, (0,)),), fleet=(0,))
    assert price_unit(plan, search.tools.places, 1) == 0
    place_unit(plan, search.tools.places, 1)
    assert plan.delay.sum() == pytest.approx(0.5)
    assert operators.removal_saving(plan, 1) == 0


def test_an_exchange_keeps_within_its_allowance():
    adopted = 0
    for seed in range(8):
        search, random = new_search(awkward(seed, 16, 7), seed), seeded(seed)
        plan, draw = search.trial, np.random.default_rng(seed)
        for _ in range(200):
            one, other = draw.choice(np.flatnonzero(plan.count), 2, replace=False).tolist()
            before = penalised_cost(plan)
            changed = exchange(plan, search.local_search.draft, random, one, other, 2.0)
            assert penalised_cost(plan) < before + 2.0 if changed else penalised_cost(plan) == before
            adopted += changed
    assert adopted > 50


@pytest.mark.parametrize("step", [improve_voyages, improve_patterns])
def test_local_search_steps_gain_or_change_nothing(step):
    gains = 0
    for seed in range(6):
        search = new_search(awkward(seed, 16, 7), seed)
        cost = penalised_cost(search.trial)
        while step(search.trial, search.local_search):
            assert penalised_cost(search.trial) < cost
            cost, gains = penalised_cost(search.trial), gains + 1
        assert penalised_cost(search.trial) == cost
    assert gains > 5


def test_removals_follow_their_rankings():
    search = new_search(awkward(2, 16, 7), 0, determinism=100)
    plan, tools = search.trial, search.tools
    assert plan.unserved == 0
    savings = [operators.removal_saving(plan, unit) for unit in range(16)]
    operators.remove(plan, tools, operators.WORST, 1)
    assert savings[tools.removed[0]] == max(savings)
    operators.insert(plan, tools, operators.REGRET)
    operators.remove(plan, tools, operators.SHAW_NEIGHBOURS, 2)
    first, second = tools.removed[:2]
    assert plan.problem.distance[first, second] == np.sort(plan.problem.distance[first, :-1])[1]
    assert plan.unserved == 2
