"""What the complete and the reduced model share: their columns, the visit patterns, and the way they run."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np
import psutil

from routerace.instances.supply.model import SupplyInstance
from routerace.solvers.context import Budget, Context
from routerace.solvers.contract import Outcome, Solver, UnsupportedError
from routerace.solvers.parameters import Parameters, tunable
from routerace.solvers.search.multistart import report_best
from routerace.solvers.supply.exact.child import Send, messages
from routerace.solvers.supply.exact.program import Cut, Limits, Program, Progress
from routerace.solvers.supply.exact.routes import Array, Routes, count_routes, enumerate_routes, whole_days
from routerace.solvers.supply.fleet import FleetParameters, race_fleets, warm_up
from routerace.solvers.supply.problem import SLACK, Problem, Voyages, as_solution, build_problem

# Peak memory, as measured on the Campos instances, and the share of the machine's that it may take.
BYTES_A_COLUMN = 6_000
MEMORY_SHARE = 0.5
# A plan must beat the best known by this share of its cost to count as better.
PRECISION = 1e-8


class ExactParameters(Parameters):
    warm_start: bool = tunable(True, "Begin with a short run of the fleet search, whose cost prunes the tree")


@dataclass(frozen=True)
class Columns:
    """The triples of route, day and vessel type that can be part of a plan."""

    routes: Routes
    route: Array
    day: Array
    kind: Array
    cargo: Array
    away: Array
    """Days of sailing and service."""
    days: Array
    """Whole days with loading at the quickest berth, and no waiting."""
    cost: Array


class Formulation(Protocol):
    program: Program

    def separate(self, chosen: Array) -> tuple[list[Cut], Voyages | None]:
        """The cuts against an integer point, and the feasible plan that it yields, if any."""


class Method(NamedTuple):
    formulate: Callable[[Problem, Columns, Array], Formulation]
    """Called with the most vessels of each type that a plan worth finding can have."""
    copies: Callable[[Problem, Array], Array]
    """For each type, the model's variables for one route on one day."""


class Found(NamedTuple):
    cost: float
    voyages: Voyages | None


def exact_solver(name: str, summary: str, method: Method) -> Solver:
    return Solver(
        name=name,
        summary=summary,
        parameters=ExactParameters,
        solve=partial(solve, method),
        refuses=partial(refuses, method),
        warm_up=warm_up,
        compiles=True,
        repeatable=False,
    )


def too_large(method: Method, problem: Problem, vessels: Array) -> str | None:
    memory = psutil.virtual_memory().total * MEMORY_SHARE
    each = problem.days * method.copies(problem, vessels)
    most = int(memory / BYTES_A_COLUMN)
    counts = count_routes(problem, most // problem.days)
    if max(counts @ each, counts.max() * problem.days) <= most:
        return None
    return (
        f"its voyages, {counts.max():,} or more, would not fit in half the memory "
        f"({memory / 2**30:.0f} GiB); "
        "use alns or auto, or keep voyages within clusters with --option clusters=N"
    )


def refuses(method: Method, instance: SupplyInstance) -> str | None:
    problem = build_problem(instance)
    return too_large(method, problem, np.ones(len(problem.capacity), int))


def solve(method: Method, instance: SupplyInstance, parameters: ExactParameters, context: Context) -> Outcome:
    problem = context.cached(build_problem)
    if reason := too_large(method, problem, np.ones(len(problem.capacity), int)):
        raise UnsupportedError(reason)
    best = _warm_start(context) if parameters.warm_start else Found(math.inf, None)
    vessels = _most_vessels(problem, best.cost)
    if reason := too_large(method, problem, vessels):
        raise UnsupportedError(reason)
    # Until the voyages are known, the bound is one vessel that can take the largest visit.
    state = Progress(problem.fixed_cost[problem.capacity >= problem.cargo.max()].min(initial=math.inf), 0)
    improvements = 0
    for message in messages(context, partial(_search, method, context, vessels, best.cost)):
        if isinstance(message, Progress):
            state = message._replace(bound=max(state.bound, message.bound))
        elif message.cost < best.cost:
            best, improvements = message, improvements + 1
            report_best(context, (best.cost,), partial(as_solution, instance, message.voyages))
    bound = best.cost if state.complete else min(state.bound, best.cost)
    solution = None if best.voyages is None else as_solution(instance, best.voyages)
    remark = "no plan exists" if state.complete and solution is None else None
    shown = float(bound) if bound < math.inf else None
    stats = {"nodes": int(state.nodes), "improvements": improvements}
    return Outcome(solution, state.nodes, shown, state.complete, remark, stats=stats)


def _warm_start(context: Context) -> Found:
    units = context.instance.size
    budget = Budget(iterations=2000 * units)
    if context.budget.seconds is not None:
        budget = Budget(seconds=min(0.2 * context.remaining(), 0.1 * units))
    voyages, cost, _ = race_fleets(context, FleetParameters(), budget)
    return Found(cost, voyages)


def _most_vessels(problem: Problem, cost: float) -> Array:
    with np.errstate(divide="ignore", invalid="ignore"):
        affordable = np.where(problem.fixed_cost > 0, cost / problem.fixed_cost, math.inf)
    return np.minimum(affordable, min(problem.slots, problem.visits.sum())).astype(int)


def _search(method: Method, context: Context, vessels: Array, cost: float, send: Send) -> None:
    problem = context.cached(build_problem)
    columns = usable_columns(problem, vessels)
    if not len(columns.route):
        return send(Progress(math.inf, 0, complete=True))
    send(Progress(_cargo_bound(problem, columns), 0))
    if context.budget.iterations == 0:
        return None
    model = method.formulate(problem, columns, vessels)

    def separate(chosen: Array) -> list[Cut]:
        cuts, voyages = model.separate(chosen)
        if voyages is not None:
            send(Found(cost_of(problem, voyages), voyages))
        return cuts

    limits = Limits(context.budget.iterations, cost * (1 - PRECISION), context.derive_seed(0))
    return model.program.solve(limits, separate, send)


def cost_of(problem: Problem, voyages: Voyages) -> float:
    cost = sum(problem.fixed_cost[kind] for _, kind in {(voyage.vessel, voyage.kind) for voyage in voyages})
    for voyage in voyages:
        length = problem.distance[(-1, *voyage.units), (*voyage.units, -1)].sum()
        cost += problem.distance_cost[voyage.kind] * length
    return float(cost)


def usable_columns(problem: Problem, vessels: Array) -> Columns:
    routes = enumerate_routes(problem)
    loading = np.full(len(routes.cargo), math.inf)
    for setup, rate in set(zip(problem.setup, problem.loading_rate, strict=True)):
        loading = np.minimum(loading, setup + rate * routes.cargo)
    away = routes.service[:, None] + routes.length[:, None] * problem.pace
    duration = loading[:, None] + away
    days = whole_days(duration)
    fits = (routes.cargo[:, None] <= problem.capacity) & (duration - SLACK <= problem.longest) & (vessels > 0)
    fits &= (loading <= problem.latest)[:, None]
    own_days = np.append(np.bitwise_or.reduce(problem.patterns, axis=1), -1)  # padding allows every day
    on_day = np.bitwise_and.reduce(own_days[routes.units], axis=1)[:, None] >> np.arange(problem.days) & 1
    route, day, kind = np.nonzero(on_day[:, :, None] & fits[:, None, :])
    cost = problem.distance_cost[kind] * routes.length[route]
    return Columns(routes, route, day, kind, routes.cargo[route], away[route, kind], days[route, kind], cost)


def _cargo_bound(problem: Problem, columns: Columns) -> float:
    """All cargo at the best rate of any voyage, which pays for its share of a vessel's cycle."""
    cost = columns.cost + problem.fixed_cost[columns.kind] * columns.days / problem.days
    rates = cost[columns.cargo > 0] / columns.cargo[columns.cargo > 0]
    return float(rates.min() * (problem.cargo @ problem.visits) * (1 - SLACK)) if len(rates) else 0.0


def require_patterns(program: Program, problem: Problem, units: Array, day: Array, sails: Array) -> None:
    """(3.2) and (3.3), which are also (3.24) and (3.25). `units` has a padded row for each variable."""
    served = program.rows((problem.units, problem.days), 0, 0)
    row, column = np.nonzero(units >= 0)
    program.add(served[units[row, column], day[row]], sails[row])
    for unit, masks in enumerate(_patterns_up_to_rotation(problem)):
        follows = program.variables(len(masks), priority=1)
        program.add(program.rows((), 1, 1), follows)
        program.add(served[unit][:, None], follows, -(masks >> np.arange(problem.days)[:, None] & 1))


def _patterns_up_to_rotation(problem: Problem) -> list[Array]:
    """If every plan can be turned by a day, one unit keeps only one of the turns of each pattern."""

    def turned(mask: int, shift: int) -> int:
        return (mask << shift | mask >> (problem.days - shift)) & (1 << problem.days) - 1

    own = [row[:count].tolist() for row, count in zip(problem.patterns, problem.pattern_count, strict=True)]
    if all({turned(mask, 1) for mask in masks} == set(masks) for masks in own):
        unit = int(np.lexsort((problem.cargo, problem.visits))[-1])
        own[unit] = sorted({min(turned(mask, shift) for shift in range(problem.days)) for mask in own[unit]})
    return [np.array(masks) for masks in own]
