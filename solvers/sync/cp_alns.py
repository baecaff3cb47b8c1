"""Adaptive large neighbourhood search with repair by constraint programming (Hojabri et al. 2018)."""

import math
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np
from ortools.sat.python import cp_model
from pydantic import model_validator

from routerace.instances.sync.model import SyncInstance
from routerace.solvers.context import Budget, Context
from routerace.solvers.contract import Outcome, Solver
from routerace.solvers.parameters import Parameters, tunable
from routerace.solvers.search.adaptive import adapt, reward, roulette, spin
from routerace.solvers.search.random import seeded
from routerace.solvers.search.tally import count_use
from routerace.solvers.sync import sisr
from routerace.solvers.sync.circuits import (
    DEPOT,
    LARGEST_OBJECTIVE,
    OutOfTimeError,
    RouteModel,
    plan_of_visits,
    visit_routes,
)
from routerace.solvers.sync.gaps import empty_gaps
from routerace.solvers.sync.plan import Plan, empty_plan, is_below, price, retime, snapshot
from routerace.solvers.sync.problem import FORWARD, Problem, build_problem, link_table
from routerace.solvers.sync.removals import OPERATORS, History, Scene, remove
from routerace.solvers.sync.running import Record, alarm, keep_if_best, outcome_of, rehearse
from routerace.solvers.sync.solomon import Insertion, build_start

START_ITERATIONS = 100_000
TIME_STEPS = 3


class CpAlnsParameters(Parameters):
    route: bool = tunable(True, "Use route removal")
    node_pair: bool = tunable(True, "Use historical node-pair removal")
    synchro_vertex: bool = tunable(False, "Use synchro vertex removal")
    synchro_route: bool = tunable(False, "Use synchro route removal")
    random: bool = tunable(False, "Use random removal")
    worst: bool = tunable(False, "Use worst removal")
    related_distance: bool = tunable(False, "Use related removal by distance")
    related_time: bool = tunable(False, "Use related removal by start time")
    cluster: bool = tunable(False, "Use cluster removal")
    route_pair: bool = tunable(False, "Use historical route-pair removal")
    search_order: Literal["automatic", "remote-first"] = tunable(
        "automatic",
        "CP-SAT's own search, or the paper's: the most remote visit first, to its nearest successor",
    )
    inertia: float = tunable(
        0.7, "How much of an operator's weight outlasts a segment (γ)", (0.1, 0.95), ge=0, le=1
    )
    segment: int = tunable(30, "Iterations between updates of the weights", (30, 300), ge=1, le=10**9)
    score_best: float = tunable(5.0, "Score for a new best plan (σ₁)", (1, 30), ge=0, le=1e6)
    score_better: float = tunable(2.0, "Score for beating the current plan (σ₂)", (1, 10), ge=0, le=1e6)
    determinism: float = tunable(3.0, "How strictly removals follow their ranking (D)", (1, 5), ge=0, le=100)
    demand_decay: float = tunable(
        0.45, "How fast the gain asked of a repair falls (λ)", (0.2, 0.7), ge=0, le=10
    )
    reluctance: float = tunable(10.0, "How seldom failures force a worse plan (p)", (1, 14), ge=0, le=1e6)
    worsening_power: float = tunable(1.0, "How the worsening grows with failures (w)", (0.25, 2), ge=0, le=10)
    worsening_divisor: float = tunable(
        500.0, "Divides that worsening (r)", (100, 1e5), log=True, gt=0, le=1e12
    )
    least_removed: int = tunable(6, "Fewest visits to remove", (4, 12), ge=1, le=5000)
    most_removed: int = tunable(16, "Most visits to remove", (12, 26), ge=1, le=5000)
    least_repair_time: float = tunable(
        0.02,
        "Shortest limit of a repair, in CP-SAT's deterministic seconds",
        (0.005, 0.1),
        log=True,
        gt=0,
        le=1e6,
    )
    most_repair_time: float = tunable(0.1, "Longest such limit", (0.1, 2), log=True, gt=0, le=1e6)
    detour_weight: float = tunable(
        1.0, "I1's weight of the detour against the delay (α₁)", (0, 1), ge=0, le=1
    )
    depot_weight: float = tunable(1.0, "I1's weight of the distance from the depot", (1, 2), ge=0, le=100)

    @model_validator(mode="after")
    def _is_coherent(self) -> Self:
        if not any(getattr(self, name) for name in OPERATORS):
            raise ValueError("at least one removal operator must be used")
        if self.least_removed > self.most_removed or self.least_repair_time > self.most_repair_time:
            raise ValueError("least_removed and least_repair_time must not be above their most_ values")
        return self


@dataclass
class Effort:
    """The size and time limit of the next repair, which grow with failures (§5.3, §5.4)."""

    parameters: CpAlnsParameters
    removed: int
    time_step: int = 0
    failures: int = 0

    def update(self, failed: bool) -> None:
        change, limits = 1 if failed else -1, self.parameters
        self.removed = min(max(self.removed + change, limits.least_removed), limits.most_removed)
        self.time_step = min(max(self.time_step + change, 0), TIME_STEPS)
        self.failures = self.failures + 1 if failed else 0

    @property
    def seconds(self) -> float:
        least, most = self.parameters.least_repair_time, self.parameters.most_repair_time
        return least + (most - least) * self.time_step / TIME_STEPS

    def wanted(self, objective: float, iteration: int, chance: float) -> tuple[float | None, float]:
        """The range that the new objective must lie in: below the current (16), or just above it (17)."""
        given, size = self.parameters, abs(objective)
        if chance < (self.failures / (self.failures + 1)) ** given.reluctance and self.failures:
            return (
                objective,
                objective + size * self.failures**given.worsening_power / given.worsening_divisor,
            )
        return None, objective - size * 0.02 / (iteration**given.demand_decay + 1.1)


def _start(problem: Problem, parameters: CpAlnsParameters, context: Context) -> Plan | None:
    """I1 counts on an unlimited fleet. Where vehicles run out, sisr's first complete plan stands in."""
    plan, record = empty_plan(problem), Record(plan=empty_plan(problem))
    state = Insertion(
        gaps=empty_gaps(problem),
        refused=np.zeros(problem.points, bool),
        detour_weight=parameters.detour_weight,
        depot_weight=parameters.depot_weight,
    )
    with alarm(context, lambda: setattr(record, "halted", True)):
        build_start(problem, plan, state, record)
    if plan.unrouted and not record.halted:
        budget = Budget(iterations=START_ITERATIONS) if context.budget.seconds is None else None
        plan = sisr.anneal(problem, sisr.SisrParameters(), context, budget, any_will_do=True).plan
    return plan if not plan.unrouted and retime(problem, plan) else None


def _hold_objective(model: RouteModel, above: float | None, below: float) -> None:
    """The objective as a constraint, strict at both ends."""
    total, factor = model.objective()
    margin = 1e-7 * abs(below) + 1e-9
    ends = np.array([-np.inf if above is None else above + margin, below - margin]) - model.constant
    least, most = np.clip(ends * factor, -2 * LARGEST_OBJECTIVE, 2 * LARGEST_OBJECTIVE)
    model.model.add(total >= math.ceil(least))
    model.model.add(total <= math.floor(most))
    # The first plan in range is taken, but unless it knows the direction CP-SAT seldom finds one in time.
    model.model.minimize(total)


def _remote_first(model: RouteModel, scene: Scene) -> None:
    """§4: settle first the visits that are farthest from the rest, trying their nearest successors first."""
    visits, free = list(model.starts), scene.removed
    apart = {visit: dict(zip(visits, scene.distances(visit, visits).tolist(), strict=True)) for visit in free}
    order = []
    by_remoteness = sorted(free, key=lambda visit: -sum(d for d in apart[visit].values() if d < np.inf))
    for visit in model.in_time(by_remoteness):
        leaving = [
            (after, arc)
            for layer in model.layers
            for (tail, after), arc in layer.arcs.items()
            if tail == visit
        ]
        order += [
            arc
            for after, arc in sorted(
                leaving, key=lambda pair: np.inf if pair[0] == DEPOT else apart[visit][pair[0]]
            )
        ]
    model.model.add_decision_strategy(order, cp_model.CHOOSE_FIRST, cp_model.SELECT_MAX_VALUE)


def _solver(parameters: CpAlnsParameters, effort: Effort, seed: int) -> Any:
    solver = cp_model.CpSolver()
    settings = solver.parameters
    settings.num_workers, settings.random_seed, settings.max_deterministic_time = 1, seed, effort.seconds
    # On models this small, these steps cost more than they save.
    settings.cp_model_presolve, settings.cp_model_probing_level, settings.symmetry_level = False, 0, 0
    settings.stop_after_first_solution = True
    if parameters.search_order == "remote-first":
        settings.search_branching = cp_model.PARTIAL_FIXED_SEARCH
    return solver


def _repair(scene: Scene, context: Context, plan: Plan, effort: Effort, iteration: int) -> Plan | None:
    """Reinsert the removed visits so that the objective lies in the wanted range."""
    problem, parameters = scene.problem, effort.parameters
    kept = [[visit for visit in route if visit not in scene.removed] for route in scene.routes]
    model = RouteModel(problem, context, kept, scene.removed)
    _hold_objective(model, *effort.wanted(price(problem, plan)[0], iteration, scene.random.random()))
    if parameters.search_order == "remote-first":
        _remote_first(model, scene)
    solver = _solver(parameters, effort, context.derive_seed(iteration))
    if model.run(solver) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return None
    routes = model.routes(solver)
    return None if routes == scene.routes else plan_of_visits(problem, routes)


def _accept(problem: Problem, context: Context, plan: Plan, record: Record, history: History) -> bool:
    """Take note of the new current plan, and tell whether it is the best."""
    objective, best = price(problem, plan)[0], record.objective
    history.record(visit_routes(problem, plan), objective, plan.vehicle[problem.first_point[:-1]])
    keep_if_best(record, plan, objective)
    if record.objective < best:
        context.report(snapshot(context.instance, problem, plan))
    return record.objective < best


def solve(instance: SyncInstance, parameters: CpAlnsParameters, context: Context) -> Outcome:
    """An iteration is one removal and repair; the first is the start by I1."""
    problem, history = build_problem(instance), History()
    record, links = (
        Record(plan=empty_plan(problem), iterations=1),
        [link[:2] for link in link_table(instance)],
    )
    generator, random = np.random.default_rng(context.seed), seeded(context.seed)
    names, operators = list(OPERATORS), list(OPERATORS.values())
    wheel = roulette([float(getattr(parameters, name)) for name in OPERATORS])
    effort = Effort(
        parameters, int(generator.integers(parameters.least_removed, parameters.most_removed + 1))
    )
    plan = _start(problem, parameters, context)
    context.counts.clear()  # of sisr, where it made the start
    if plan is None:
        return outcome_of(context, problem, record)
    _accept(problem, context, plan, record, history)
    with suppress(OutOfTimeError):
        while not context.finished(record.iterations):
            choice, starts = spin(wheel, random), plan.time[FORWARD, problem.first_point[:-1]]
            scene = Scene(
                problem,
                visit_routes(problem, plan),
                starts,
                links,
                history,
                generator,
                parameters.determinism,
            )
            remove(operators[choice], scene, effort.removed)
            repaired, score = _repair(scene, context, plan, effort, record.iterations), 0.0
            improved = repaired is not None and is_below(price(problem, repaired)[0], price(problem, plan)[0])
            count_use(context.counts, f"{names[choice]}_removal", improved)
            context.counts.update(trials=1, feasible=int(repaired is not None))
            if repaired is not None:
                if improved:
                    score = parameters.score_better
                plan = repaired
                if _accept(problem, context, plan, record, history):
                    score = parameters.score_best
            effort.update(failed=repaired is None)
            reward(wheel, choice, score)
            if record.iterations % parameters.segment == 0:
                adapt(wheel, 1 - parameters.inertia)
            record.iterations += 1
    return outcome_of(context, problem, record)


def _warm_up() -> None:
    rehearse(solve, CpAlnsParameters(segment=1))
    rehearse(sisr.solve, sisr.SisrParameters())


SOLVER = Solver(
    name="cp-alns",
    summary="Adaptive large neighbourhood search with repair by CP-SAT (Hojabri et al. 2018)",
    parameters=CpAlnsParameters,
    solve=solve,
    warm_up=_warm_up,
    compiles=True,
)
