"""Simulated annealing of a plan whose fleet is given."""

import math

from routerace.solvers.jit import kernel
from routerace.solvers.search.annealing import temperature, tolerance
from routerace.solvers.search.random import below, uniform
from routerace.solvers.search.tally import Tally, note_use
from routerace.solvers.structs import Ints2, Struct
from routerace.solvers.supply.drafts import Draft
from routerace.solvers.supply.exchanges import exchange, reorder
from routerace.solvers.supply.operators import Tools, insert_in_random_order
from routerace.solvers.supply.plan import NONE, Plan, copy_plan, is_feasible, penalised_cost, true_cost
from routerace.solvers.supply.reshaping import random_voyage, ruin, shift_days, swap_slots, swap_vessels

# An iteration is so many quick moves, then 4 of berths, 2 of vessels, 1 of days and 1 ruin and recreate.
QUICK_MOVES = 100
# A plan that is never feasible ends under a pressure of exp(PUSH / 3), nearly all of it gained late.
PUSH, LEAST_PRESSURE = 15.0, 0.2

OPERATORS = ("reorder", "exchange", "slot_swap", "vessel_swap", "day_shift", "ruin")
"""A move succeeds if it is accepted."""
_REORDER, _EXCHANGE, _SLOT_SWAP, _VESSEL_SWAP, _DAY_SHIFT, _RUIN = range(len(OPERATORS))
_RESHAPINGS = (_SLOT_SWAP, _SLOT_SWAP, _SLOT_SWAP, _SLOT_SWAP, _VESSEL_SWAP, _VESSEL_SWAP, _DAY_SHIFT, _RUIN)


class Annealer(Struct):
    plan: Plan
    before: Plan
    best: Plan
    best_cost: float = math.inf
    """Of the best feasible plan, counting only the vessels that sail."""
    tools: Tools
    draft: Draft
    tally: Tally
    neighbours: Ints2
    first_temperature: float
    last_temperature: float
    first_penalty: float
    last_penalty: float
    pressure: float = 1.0
    """A factor on the planned penalty, which rises while the plan is infeasible and falls while it is not."""


@kernel
def anneal(annealer: Annealer, first: int, stop: int, origin: float, step: float) -> None:
    plan, problem = annealer.plan, annealer.plan.problem
    for iteration in range(first, stop):
        progress = origin + iteration * step
        heat = temperature(annealer.first_temperature, annealer.last_temperature, progress)
        feasible = is_feasible(plan)
        annealer.tally.trials += 1
        annealer.tally.feasible += feasible
        push = PUSH * progress**2 * step * (-3.0 if feasible else 1.0)
        annealer.pressure = min(1e6, max(LEAST_PRESSURE, annealer.pressure * math.exp(push)))
        penalty = annealer.pressure * temperature(annealer.first_penalty, annealer.last_penalty, progress)
        plan.penalties.cargo, plan.penalties.time = penalty * problem.cargo_price, penalty * problem.day_price
        _trade_units(annealer, heat)
        _reshape(annealer, heat)


@kernel(inline=True)
def _trade_units(annealer: Annealer, heat: float) -> None:
    plan, random, neighbours = annealer.plan, annealer.tools.random, annealer.neighbours
    for _ in range(QUICK_MOVES):
        unit = below(random, plan.problem.units)
        draw = uniform(random)
        if draw < 0.5:
            partner = neighbours[unit, int(4 * draw * draw * neighbours.shape[1])]
        else:
            partner = below(random, plan.problem.units)
        one, other = random_voyage(plan, random, unit), random_voyage(plan, random, partner)
        if one == NONE or other == NONE:
            continue
        allowance = tolerance(random, heat)
        if one == other:
            changed = reorder(plan, annealer.draft, random, one, allowance)
        else:
            changed = exchange(plan, annealer.draft, random, one, other, allowance)
        note_use(annealer.tally, _REORDER if one == other else _EXCHANGE, changed)
        if changed:
            keep_if_best(annealer)


@kernel(inline=True)
def _reshape(annealer: Annealer, heat: float) -> None:
    plan, before, random = annealer.plan, annealer.before, annealer.tools.random
    copy_plan(plan, before)
    cost = penalised_cost(plan)
    for move in _RESHAPINGS:
        annealer.tally.uses[move] += 1
        slot = random_voyage(plan, random, below(random, plan.problem.units))
        if slot == NONE:
            changed = True
        elif move == _SLOT_SWAP:
            changed = swap_slots(plan, before, random, slot)
        elif move == _VESSEL_SWAP:
            changed = swap_vessels(plan, before, random, slot)
        elif move == _DAY_SHIFT:
            changed = shift_days(plan, before, random, slot)
        else:
            changed = ruin(plan, random, annealer.neighbours, slot)
        if not changed:
            continue
        if plan.unserved:
            insert_in_random_order(plan, annealer.tools)
        new_cost = penalised_cost(plan)
        if new_cost - cost < tolerance(random, heat):
            annealer.tally.successes[move] += 1
            cost = new_cost
            copy_plan(plan, before)
            keep_if_best(annealer)
        else:
            copy_plan(before, plan)


@kernel
def keep_if_best(annealer: Annealer) -> None:
    if is_feasible(annealer.plan) and true_cost(annealer.plan) < annealer.best_cost:
        copy_plan(annealer.plan, annealer.best)
        annealer.best_cost = true_cost(annealer.plan)
