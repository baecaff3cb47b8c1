"""The `vndts` solver: Algorithms 1 and 2, over the best starts of a grid of construction weights."""

import functools
import itertools
import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from pydantic import Field

from routerace.instances.routing import features
from routerace.instances.routing.model import RoutingInstance
from routerace.solvers.context import Budget, Context
from routerace.solvers.contract import Outcome, Solver
from routerace.solvers.parameters import Parameters, tunable
from routerace.solvers.routing.core.packing import packed, unpack
from routerace.solvers.routing.core.sample import sample_instance
from routerace.solvers.routing.core.solutions import to_solution
from routerace.solvers.routing.vndts.construction import construct, readjust
from routerace.solvers.routing.vndts.edits import IMPROVEMENT
from routerace.solvers.routing.vndts.neighbourhoods import NEIGHBOURHOODS, move
from routerace.solvers.routing.vndts.state import State, build_state, close_empty_routes, take_stock
from routerace.solvers.search.deadline import set_deadline
from routerace.solvers.search.multistart import report_best
from routerace.solvers.search.tally import count_use, statistics
from routerace.solvers.structs import Ints

_WEIGHT_RANGES = ((0.1, 0.3), (0.0, 0.3), (0.1, 0.3), (0.2, 0.4))
_CONSTRUCTION_SHARE = 0.25
_MOST_CLIENTS = 2000
_TABU = ("search", ("vndts", "ts"))
_NAMES = [name.replace(" ", "_").replace("-", "_") for name in NEIGHBOURHOODS]

Weights = tuple[float, ...]


class VndtsParameters(Parameters):
    search: Literal["vndts", "vnd", "ts"] = Field(
        default="vndts", description="vnd: steepest descent only; ts: one tabu search over all neighbourhoods"
    )
    starts: int = tunable(20, "constructed solutions that are improved (F)", (1, 50), ge=1, le=10_000)
    step: float = tunable(0.05, "step of the grid of construction weights", (0.02, 0.1), ge=0.01, le=1)
    patience: int = tunable(
        30, "tabu moves in a row with no new best that end a search", (10, 100), when=_TABU, ge=1, le=10**9
    )
    persistence: int = tunable(
        4,
        "factor on patience for each further round; 1 ends after the first, as the paper does",
        (1, 8),
        when=_TABU,
        ge=1,
        le=1000,
    )
    least_tenure: int = tunable(10, "tabu tenure after an improvement", (3, 20), when=_TABU, ge=1, le=10**6)
    most_tenure: int = tunable(
        30, "what the tenure grows to; the least makes it fixed", (20, 60), when=_TABU, ge=1, le=10**6
    )
    geni_size: int = tunable(5, "nearest stops between which GENI inserts (p)", (2, 10), ge=2, le=100)
    renewable_penalty: float = tunable(30.0, "on needing a further renewable (PCR)", (0, 100), ge=0, le=1e9)
    consumable_penalty: float = tunable(
        30.0, "on being in the top quarter of consumers (PCC)", (0, 100), ge=0, le=1e9
    )
    readjust: bool = Field(default=True, description="false leaves out the resource readjustment mechanism")


@dataclass(frozen=True)
class _Found:
    cost: float
    """With the price of each unserved client, as in (2)."""
    flat: Ints
    complete: bool
    """Whether every required client is served."""
    weights: Weights


SUPPORTS = features.CLASSIC - features.named("periods", "trips", "release times", "fewest vehicles")


def refuses(instance: RoutingInstance) -> str | None:
    if reason := features.unsupported(instance, SUPPORTS):
        return reason
    return f"it takes at most {_MOST_CLIENTS} clients" if instance.size > _MOST_CLIENTS else None


def solve(instance: RoutingInstance, parameters: VndtsParameters, context: Context) -> Outcome:
    """It uses no random numbers. An iteration is one construction or one move."""
    if not instance.clients:
        return Outcome({"routes": [], "unserved": []}, proven=True)
    allowed = context.portion(_CONSTRUCTION_SHARE)
    grid = weight_grid(parameters)[: None if allowed.iterations is None else max(1, allowed.iterations)]
    deadline = context.elapsed() + _CONSTRUCTION_SHARE * context.remaining()
    tasks = [(weights, deadline, at == 0) for at, weights in enumerate(grid)]
    built = [each for each in context.map(_build, tasks) if each]
    distinct = {round(each.cost, 6): each for each in reversed(built)}
    starts = sorted(distinct.values(), key=lambda each: each.cost)[: parameters.starts]
    _report(context, starts[0])
    best, iterations = _improve_all(context, parameters, starts, len(built))
    problem = context.cached(build_state).problem
    context.counts.update(trials=len(built), feasible=sum(each.complete for each in built))
    solution = to_solution(instance, problem, best.flat) if best.complete else None
    return Outcome(solution, iterations, stats=statistics(context.counts, starts=len(starts)))


def _improve_all(
    context: Context, parameters: VndtsParameters, plans: list[_Found], iterations: int
) -> tuple[_Found, int]:
    """The first round is the paper's whole method. Each further one is for the better half, with more patience."""
    while True:
        total = context.budget.iterations
        each = math.inf if total is None else (total - iterations) // len(plans)
        improved = context.map(_improve, [(parameters, plan, each) for plan in plans])
        plans = sorted((found for found, _ in improved), key=lambda found: (not found.complete, found.cost))
        iterations += (moves := sum(moves for _, moves in improved))
        if (
            parameters.persistence == 1
            or parameters.search == "vnd"
            or not moves
            or context.finished(iterations)
        ):
            return plans[0], iterations
        plans = plans[: max(2, len(plans) // 2)]
        parameters = parameters.model_copy(
            update={"patience": min(parameters.patience * parameters.persistence, 10**9)}
        )


def weight_grid(parameters: VndtsParameters) -> list[Weights]:
    """The fifth weight is what the others leave of 1. Any beginning of the list spreads over the grid."""
    axes = [np.arange(low, high + 1e-9, parameters.step).tolist() for low, high in _WEIGHT_RANGES]
    penalties = parameters.renewable_penalty, parameters.consumable_penalty
    grid = [
        (*four, max(0.0, 1 - sum(four)), *penalties)
        for four in itertools.product(*axes)
        if sum(four) < 1 + 1e-9
    ]
    return [grid[index] for index in np.argsort(np.arange(len(grid)) * (5**0.5 - 1) / 2 % 1)]


def _snapshot(state: State, weights: Weights) -> _Found:
    complete = bool(state.problem.requests.optional[state.held[1 : state.held_count + 1]].all())
    return _Found(state.cost, packed(state.plan), complete, weights)


def _restore(state: State, flat: Ints) -> None:
    close_empty_routes(state)
    unpack(state.problem, state.plan, flat)
    take_stock(state)


def _report(context: Context, found: _Found) -> None:
    if found.complete:
        problem = context.cached(build_state).problem
        report_best(
            context, (found.cost,), functools.partial(to_solution, context.instance, problem, found.flat)
        )


def _build(context: Context, task: tuple[Weights, float, bool]) -> _Found | None:
    """None if the time for constructions is over. The first is always made, so that there is a plan."""
    weights, deadline, is_first = task
    if min(deadline - context.elapsed(), context.remaining()) <= 0 and not is_first:
        return None
    state = context.cached(build_state)
    set_deadline(state.deadline, deadline - context.elapsed())
    _restore(state, np.zeros(0, np.int32))
    construct(state, np.array(weights))
    return _snapshot(state, weights)


def _improve(context: Context, task: tuple[VndtsParameters, _Found, float]) -> tuple[_Found, int]:
    parameters, start, most_moves = task
    search = _Descent(context, parameters, most_moves)
    best = search.descend(start)
    if parameters.readjust and context.instance.resources and search.goes_on():
        _restore(search.state, best.flat)
        readjust(search.state, np.array(start.weights))
        best = min(best, search.descend(_snapshot(search.state, start.weights)), key=lambda found: found.cost)
    return best, search.moves


class _Descent:
    def __init__(self, context: Context, parameters: VndtsParameters, most_moves: float) -> None:
        self.context, self.parameters, self.most_moves, self.moves = context, parameters, most_moves, 0
        self.state: State = context.cached(build_state)
        set_deadline(self.state.deadline, context.remaining())
        self.state.geni_size, self.state.takes_first = parameters.geni_size, parameters.search != "vnd"

    def goes_on(self) -> bool:
        return self.moves < self.most_moves and not self.context.finished(0)

    def descend(self, best: _Found) -> _Found:
        """Go through the neighbourhoods, and back to the first after each improvement."""
        count = len(NEIGHBOURHOODS)
        groups, at = [(0, count)] if self.parameters.search == "ts" else [(k, k + 1) for k in range(count)], 0
        while at < len(groups) and self.goes_on():
            found = self._tabu_search(best, *groups[at])
            count_use(
                self.context.counts, "tabu_search" if len(groups) == 1 else _NAMES[at], found is not best
            )
            best, at = (found, 0) if found is not best else (best, at + 1)
        return best

    def _tabu_search(self, elite: _Found, first: int, stop: int) -> _Found:
        state, parameters, idle = self.state, self.parameters, 0
        _restore(state, elite.flat)
        state.step += parameters.least_tenure + parameters.most_tenure + 1  # which empties the tabu list
        state.tenure, state.aspiration = parameters.least_tenure, elite.cost
        while (
            idle < parameters.patience
            and self.goes_on()
            and move(state, first, stop, parameters.search == "vnd")
        ):
            self.moves += 1
            if state.cost < elite.cost - max(IMPROVEMENT, 1e-13 * elite.cost):
                elite, idle = _snapshot(state, elite.weights), 0
                state.tenure, state.aspiration = parameters.least_tenure, elite.cost
                _report(self.context, elite)
            else:
                idle, state.tenure = (
                    idle + 1,
                    max(state.tenure, min(state.tenure + 1, parameters.most_tenure)),
                )
        return elite


def warm_up() -> None:
    instance = sample_instance()
    context = Context(instance, Budget(iterations=4))
    solve(instance, VndtsParameters(step=1), context)
    readjust(context.cached(build_state), np.zeros(7))


SOLVER = Solver(
    name="vndts",
    summary="Descent with tabu search and a holding list (Molina et al.); deterministic; spreads its starts",
    parameters=VndtsParameters,
    version="3",
    solve=solve,
    supports=SUPPORTS,
    refuses=refuses,
    warm_up=warm_up,
    compiles=True,
    parallel=True,
)
