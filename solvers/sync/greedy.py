"""The randomised greedy construction for teams (Cavalcanti et al. 2019, Algorithm 1)."""

from collections.abc import Callable
from itertools import accumulate

import numpy as np
from pydantic import Field

from routerace.instances.model import Solution
from routerace.instances.sync.model import SyncInstance
from routerace.solvers.context import Context, Slice
from routerace.solvers.contract import Outcome, Solver
from routerace.solvers.jit import kernel
from routerace.solvers.parameters import Parameters, tunable
from routerace.solvers.search.random import Random, below, seeded
from routerace.solvers.search.tally import statistics
from routerace.solvers.structs import Longs, Longs2, Struct
from routerace.solvers.sync.diversity import Diversity
from routerace.solvers.sync.modes import MAX_MODES, sorted_visits, team_modes
from routerace.solvers.sync.options import Options, empty_options, find_options
from routerace.solvers.sync.plan import Plan, copy_plan, empty_plan, price, snapshot
from routerace.solvers.sync.problem import Problem, build_problem
from routerace.solvers.sync.running import Record, keep_if_best, outcome_of, rehearse, run_slices
from routerace.solvers.sync.teams import Teams, empty_teams, insert_team, rank_team_gaps


class GreedyParameters(Parameters):
    rule: int = tunable(5, "Which of the paper's sorting rules orders the tasks", (1, 8), ge=1, le=8)
    j_pos: int = tunable(3, "The next task is one of so many first ones (jPos)", (1, 10), ge=1, le=10_000)
    o_pos: int = tunable(16, "Its insertion is one of so many cheapest (oPos)", (1, 21), ge=1, le=1000)
    keep_all: bool = Field(
        default=False,
        description="Restart until the budget is used, keep the best plan and measure the diversity of all",
    )


class Construction(Struct):
    plan: Plan
    blank: Plan
    teams: Teams
    options: Options
    random: Random
    order: Longs
    waiting: Longs
    modes: Longs2
    mode_range: Longs2
    """By visit: the first of its rows in `modes`, and the one after its last."""
    j_pos: int


@kernel
def _insert_task(problem: Problem, state: Construction, record: Record, visit: int) -> bool:
    """Take one of the cheapest options of the first mode that has any."""
    plan, teams, options = state.plan, state.teams, state.options
    rank_team_gaps(problem, plan, teams, state.random, visit)
    for mode in range(state.mode_range[visit, 0], state.mode_range[visit, 1]):
        for level in range(len(options.quota)):
            options.quota[level] = state.modes[mode, level]
        find_options(problem, plan, teams, options, record, visit)
        if options.count > 0:
            return (
                insert_team(problem, plan, teams, visit, options.gaps[below(state.random, options.count)]) < 0
            )
    return False


@kernel
def _construct(problem: Problem, state: Construction, record: Record) -> bool:
    """One restart. False as soon as a task fits nowhere."""
    copy_plan(state.blank, state.plan)
    waiting = state.waiting
    for index in range(len(waiting)):
        waiting[index] = state.order[index]
    for head in range(len(waiting)):
        pick = head + below(state.random, min(state.j_pos, len(waiting) - head))
        visit = waiting[pick]
        for index in range(pick, head, -1):
            waiting[index] = waiting[index - 1]
        if record.halted or not _insert_task(problem, state, record, visit):
            return False
    return True


def _construction(
    instance: SyncInstance, problem: Problem, parameters: GreedyParameters, context: Context
) -> Construction:
    modes = team_modes(instance, lambda: context.remaining() > 0)
    stops = dict(zip(modes, accumulate(map(len, modes.values())), strict=True))
    keys = [(visit.role, visit.team) for visit in instance.visits]
    return Construction(
        plan=empty_plan(problem),
        blank=empty_plan(problem),
        teams=empty_teams(problem, smooth_fairness=True),
        options=empty_options(problem, parameters.o_pos),
        random=seeded(context.seed),
        order=sorted_visits(problem, parameters.rule),
        waiting=np.zeros(instance.size, np.int64),
        modes=np.array([mode for listed in modes.values() for mode in listed], ndmin=2),
        mode_range=np.array([(stops[key] - len(modes[key]), stops[key]) for key in keys]),
        j_pos=parameters.j_pos,
    )


def solve(
    instance: SyncInstance,
    parameters: GreedyParameters,
    context: Context,
    keep: Callable[[Solution], None] = lambda solution: None,
) -> Outcome:
    """An iteration is one restart. `keep` is handed every plan that is found."""
    problem, diversity = build_problem(instance), Diversity()
    state = _construction(instance, problem, parameters, context)

    def restarts(record: Record, piece: Slice) -> None:
        while record.iterations < piece.stop and not record.halted:
            record.iterations += 1
            if _construct(problem, state, record):
                objective, solution = price(problem, state.plan)[0], snapshot(instance, problem, state.plan)()
                keep_if_best(record, state.plan, objective)
                diversity.add(record.iterations, objective, solution)
                keep(solution)

    record = run_slices(context, problem, restarts, any_will_do=not parameters.keep_all)
    context.counts.update(
        trials=record.iterations, feasible=diversity.count, distinct_plans=len(diversity.hashes)
    )
    outcome = outcome_of(context, problem, record)
    if parameters.keep_all and outcome.solution:
        stats = statistics(context.counts, plan_difference=diversity.difference)
        return Outcome(outcome.solution, outcome.iterations, remark=str(diversity), stats=stats)
    return outcome


def refuses(instance: SyncInstance) -> str | None:
    if any(len(modes) > MAX_MODES for modes in team_modes(instance).values()):
        return (
            f"a team can be drawn from the classes in more than {MAX_MODES:,} modes, which are tried in turn"
        )
    return None


SOLVER = Solver(
    name="greedy",
    summary="Randomised greedy construction by modes and slack times (Cavalcanti et al. 2019)",
    parameters=GreedyParameters,
    solve=solve,
    refuses=refuses,
    warm_up=lambda: rehearse(solve, GreedyParameters()),
    compiles=True,
)
