"""Giving voyages their vessels and berths: the colouring and the feasibility subproblem (thesis §3.3)."""

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import count, permutations
from typing import Any, NamedTuple

from ortools.sat.python import cp_model

from routerace.solvers.supply.problem import SLACK, Problem

TICKS = 10**9
"""CP-SAT's units of time in a day. Durations are rounded down, by far less than `SLACK` in all."""


class Trip(NamedTuple):
    """A voyage with its route, day and vessel type fixed."""

    kind: int
    day: int
    days: int
    cargo: float
    away: float


@lru_cache(maxsize=10_000)
def fewest_vessels(spans: tuple[tuple[int, int], ...], cycle: int) -> int:
    """The chromatic number of voyages given as (first day, days), where those that overlap conflict."""
    busiest = max(sum((day - first) % cycle < days for first, days in spans) for day in range(cycle))
    for vessels in count(busiest):
        model = cp_model.CpModel()
        _colour(model, spans, cycle, vessels)
        if _solved(model):
            break
    return vessels


def schedule(problem: Problem, trips: Sequence[Trip], fleet: Sequence[int]) -> list[tuple[int, int]] | None:
    """A slot for each trip, and a vessel counted within its type; None if the fleet cannot sail them."""
    model = cp_model.CpModel()
    slots, departures = _queue_at_berths(model, problem, trips)
    vessels: dict[int, list[Any]] = {}
    for kind, available in enumerate(fleet):
        own = [index for index, trip in enumerate(trips) if trip.kind == kind]
        spans = [(trips[index].day, trips[index].days) for index in own]
        vessels |= zip(own, _colour(model, spans, problem.days, available), strict=True)
        for one, other in permutations(own, 2):
            gap = (trips[other].day - trips[one].day) % problem.days
            if trips[one].days <= gap < problem.latest + trips[one].away:  # only waiting can make it late
                for both in zip(vessels[one], vessels[other], strict=False):
                    model.add(departures[one] <= _ticks(gap + SLACK - trips[one].away)).only_enforce_if(both)
    solver = _solved(model)
    if solver is None:
        return None
    return [
        (
            next(slot for slot, taken in slots[index].items() if solver.value(taken)),
            next(vessel for vessel, taken in enumerate(vessels[index]) if solver.value(taken)),
        )
        for index in range(len(trips))
    ]


def _ticks(days: float) -> int:
    return math.floor(days * TICKS)


def _colour(model: Any, spans: Sequence[tuple[int, int]], cycle: int, vessels: int) -> list[list[Any]]:
    """(3.4) for one type. Vessels are alike, so the k-th voyage need not look beyond the k-th vessel."""
    choices = [
        [model.new_bool_var("") for _ in range(min(vessels, index + 1))] for index in range(len(spans))
    ]
    for own in choices:
        model.add_exactly_one(own)
    for day in range(cycle):
        active = [
            own for own, (first, days) in zip(choices, spans, strict=True) if (day - first) % cycle < days
        ]
        for vessel in range(min(vessels, len(spans))):
            model.add_at_most_one(own[vessel] for own in active if vessel < len(own))
    return choices


def _queue_at_berths(
    model: Any, problem: Problem, trips: Sequence[Trip]
) -> tuple[list[dict[int, Any]], list[Any]]:
    """(3.5) to (3.11). Returns each trip's choice of slot, and its departure from the start of its day."""
    slots: list[dict[int, Any]] = [{} for _ in trips]
    latest = _ticks(problem.latest)
    departures = [model.new_int_var(0, latest, "") for _ in trips]
    for berth in range(problem.berths):
        waits = [model.new_int_var(0, latest - TICKS, "") for _ in range(problem.days)]
        loading = [
            _ticks(min(3.0, problem.setup[berth] + problem.loading_rate[berth] * t.cargo)) for t in trips
        ]
        whole_cycle = []
        for day in range(problem.days):
            today, clock = [index for index, trip in enumerate(trips) if trip.day == day], waits[day]
            for position in range(problem.loadings):
                slot = (berth * problem.days + day) * problem.loadings + position
                for index in today:
                    slots[index][slot] = model.new_bool_var("")
                model.add_at_most_one(slots[index][slot] for index in today)
                whole_cycle.append(sum(loading[index] * slots[index][slot] for index in today))
                clock = clock + whole_cycle[-1]
                for index in today:
                    model.add(departures[index] >= clock).only_enforce_if(slots[index][slot])
            model.add(waits[(day + 1) % problem.days] >= clock - TICKS)
        # Implied, but without it an overbooked berth is refuted only tick by tick, round and round.
        model.add(sum(whole_cycle) <= problem.days * TICKS)
    for trip, own, departure in zip(trips, slots, departures, strict=True):
        model.add_exactly_one(own.values())
        model.add(departure <= _ticks(problem.longest + SLACK - trip.away))
    return slots, departures


def _solved(model: Any) -> Any:
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    solver.parameters.catch_sigint_signal = False
    status = solver.solve(model)
    if status == cp_model.INFEASIBLE:
        return None
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):  # to read it as infeasible would spoil the proof
        raise RuntimeError(f"CP-SAT ended with {solver.status_name(status)}")
    return solver
