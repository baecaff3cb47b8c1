"""The exact solver: the whole instance as one integer model for CP-SAT."""

import math
from collections.abc import Callable
from typing import Any

from ortools.sat.python import cp_model
from pydantic import Field

from routerace.instances.sync.model import SyncInstance
from routerace.solvers.context import Budget, Context
from routerace.solvers.contract import Outcome, Solver
from routerace.solvers.parameters import Parameters, per_worker, tunable
from routerace.solvers.search.tally import statistics
from routerace.solvers.sync.circuits import (
    STRIDE,
    OutOfTimeError,
    RouteModel,
    Routes,
    eligible,
    layer_vehicles,
    plan_of_visits,
    visit_routes,
)
from routerace.solvers.sync.plan import empty_plan, price, snapshot
from routerace.solvers.sync.problem import Problem, build_problem
from routerace.solvers.sync.running import Record, keep_if_best, rehearse
from routerace.solvers.sync.sisr import SisrParameters, anneal

MAX_ARCS = 300_000
# A plan is optimal if the bound is this close, relative to its objective.
TOLERANCE = 1e-6


class MipParameters(Parameters):
    warm_start: int = Field(
        default=20_000, ge=0, le=10**9, description="Iterations of sisr for a first plan; 0 for none"
    )
    linearization: int = tunable(1, "How much of the model enters CP-SAT's LP", (0, 2), ge=0, le=2)
    threads: int = per_worker("CP-SAT's threads")


class _Listener(cp_model.CpSolverSolutionCallback):
    def __init__(self, hear: Callable[[Any], None]) -> None:
        super().__init__()
        self.hear = hear

    def on_solution_callback(self) -> None:
        self.hear(self)


def solve(instance: SyncInstance, parameters: MipParameters, context: Context) -> Outcome:
    """An iteration is one conflict of CP-SAT."""
    problem = build_problem(instance)
    record = Record(plan=empty_plan(problem))
    if parameters.warm_start:
        seconds = None if context.budget.seconds is None else context.budget.seconds / 5
        record = anneal(problem, SisrParameters(), context, Budget(seconds, parameters.warm_start))
    context.counts.clear()  # of the warm start
    context.counts.update(model_solves=0, branches=0, improvements=0)
    try:
        bound, conflicts = _search(problem, parameters, context, record)
    except OutOfTimeError:
        bound, conflicts = -math.inf, 0
    stats = statistics(context.counts)
    if record.plan.unrouted:
        proven = bound == math.inf
        remark = "the model has no solution" if proven else "the budget ended before a plan was found"
        return Outcome(None, conflicts, bound if math.isfinite(bound) else None, proven, remark, stats=stats)
    proven = _closes(bound, record.objective)
    shown = record.objective if proven else bound if math.isfinite(bound) else None
    return Outcome(snapshot(instance, problem, record.plan)(), conflicts, shown, proven, stats=stats)


def _closes(bound: float, objective: float) -> bool:
    return (
        bound >= objective - TOLERANCE * abs(objective) - 1e-9
        if math.isfinite(objective)
        else bound == math.inf
    )


def _search(
    problem: Problem, parameters: MipParameters, context: Context, record: Record
) -> tuple[float, int]:
    """Improve the record, and return a bound on all plans other than it, and the conflicts used.

    Where the model's optimum is infeasible or dearer in real numbers, it is cut off and the search goes on.
    """
    model = RouteModel(problem, context, [[]] * problem.vehicles, range(context.instance.size))
    objective, factor = model.objective()
    model.model.minimize(objective)
    if not record.plan.unrouted:
        _hint(model, visit_routes(problem, record.plan))

    def hear(answer: Any) -> None:
        plan, before = plan_of_visits(problem, model.routes(answer)), record.objective
        if plan is not None:
            keep_if_best(record, plan, price(problem, plan)[0])
        if record.objective < before:
            context.counts["improvements"] += 1
            context.report(snapshot(context.instance, problem, record.plan))

    bound, conflicts = -math.inf, 0
    while not _closes(bound, record.objective) and not context.finished(conflicts):
        solver = _solver(parameters, context, conflicts)
        bounds = [bound * factor]
        solver.best_bound_callback = bounds.append
        try:
            status = model.run(solver, _Listener(hear))
        except OutOfTimeError:
            break
        context.counts.update(model_solves=1, branches=solver.num_branches)
        conflicts += max(1, solver.num_conflicts)
        if status == cp_model.INFEASIBLE:
            return math.inf, conflicts
        if status != cp_model.UNKNOWN:  # without a solution, the response's own bound means nothing
            bounds.append(solver.best_objective_bound)
        bound = max(bounds) / factor
        if status != cp_model.OPTIMAL:
            break
        hear(solver)
        used = model.arcs_of(model.routes(solver))
        model.model.add_bool_or([~arc for arc in used])
    return bound, conflicts


def _hint(model: RouteModel, routes: Routes) -> None:
    used = {arc.index for arc in model.arcs_of(routes)}
    for layer in model.layers:
        for arc in model.in_time(layer.arcs.values(), STRIDE):
            model.model.add_hint(arc, arc.index in used)


def _solver(parameters: MipParameters, context: Context, conflicts: int) -> Any:
    solver = cp_model.CpSolver()
    settings = solver.parameters
    settings.num_workers, settings.random_seed = parameters.threads, context.derive_seed(0)
    settings.linearization_level = parameters.linearization
    settings.absolute_gap_limit = 0.0
    if context.budget.iterations is not None:
        settings.max_number_of_conflicts = context.budget.iterations - conflicts
    return solver


def refuses(instance: SyncInstance) -> str | None:
    problem = build_problem(instance)
    arcs = sum(int(eligible(problem, vehicles[0]).sum()) ** 2 for vehicles in layer_vehicles(problem))
    if arcs > MAX_ARCS:
        return f"its model would have up to {arcs:,} arcs, beyond the limit of {MAX_ARCS:,}; use sisr"
    return None


SOLVER = Solver(
    name="mip",
    summary="Exact: one integer model solved by CP-SAT, with a bound",
    parameters=MipParameters,
    solve=solve,
    refuses=refuses,
    warm_up=lambda: rehearse(solve, MipParameters(warm_start=10)),
    compiles=True,
    parallel=True,
    repeatable=False,
)
