"""What the solvers share in running: the alarm, the loop over slices, and the instance to warm up on."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from routerace.instances.sync.model import Link, SyncInstance, VehicleType, Visit
from routerace.solvers.context import Budget, Context, Slice
from routerace.solvers.contract import Outcome
from routerace.solvers.jit import kernel
from routerace.solvers.parameters import Parameters
from routerace.solvers.search.tally import statistics
from routerace.solvers.structs import Struct
from routerace.solvers.sync.plan import Plan, copy_plan, empty_plan, is_below, snapshot
from routerace.solvers.sync.problem import Problem

POLL_SECONDS = 0.01


class Record(Struct):
    """The best complete plan of a search, and how the search and its caller tell each other to stop."""

    plan: Plan
    objective: float = float("inf")
    iterations: int = 0
    any_will_do: bool = False
    """Whether to halt at the first complete plan."""
    halted: bool = False
    """Set from another thread too, since one iteration on a large instance can outlast the budget."""


@kernel
def keep_if_best(record: Record, plan: Plan, objective: float) -> None:
    if plan.unrouted == 0 and is_below(objective, record.objective):
        copy_plan(plan, record.plan)
        record.objective = objective
        if record.any_will_do:
            record.halted = True


@contextmanager
def alarm(context: Context, ring: Callable[[], Any]) -> Iterator[None]:
    """Call `ring` from another thread, again and again, once the time is up or the run is interrupted."""
    over = threading.Event()

    def watch() -> None:
        while not over.wait(POLL_SECONDS):
            if context.remaining() <= 0:
                ring()

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield
    finally:
        over.set()
        watcher.join()


def run_slices(
    context: Context,
    problem: Problem,
    advance: Callable[[Record, Slice], None],
    budget: Budget | None = None,
    any_will_do: bool = False,
) -> Record:
    """Let a search use the budget, or as much as it wants, and report its bests on the way."""
    record = Record(plan=empty_plan(problem), any_will_do=any_will_do)
    with alarm(context, lambda: setattr(record, "halted", True)):
        for piece in context.slices(budget):
            before = record.objective
            advance(record, piece)
            if record.objective < before:
                context.report(snapshot(context.instance, problem, record.plan))
            if record.halted:
                break
    return record


def outcome_of(context: Context, problem: Problem, record: Record) -> Outcome:
    stats = statistics(context.counts)
    if record.plan.unrouted:
        return Outcome(
            None, record.iterations, remark="no plan that was tried had room for every visit", stats=stats
        )
    return Outcome(snapshot(context.instance, problem, record.plan)(), record.iterations, stats=stats)


def rehearse(solve: Callable[[Any, Any, Context], Outcome], parameters: Parameters) -> None:
    """Solve a tiny instance, so that all that a run calls is imported and compiled."""
    instance = SyncInstance(
        coordinates=((0, 0), (0, 1), (2, 0), (3, 3)),
        vehicle_types=(VehicleType(count=3),),
        visits=(Visit(id=1, place=1, duration=1, team=(2,)), Visit(id=2, place=2), Visit(id=3, place=3)),
        links=(Link(first=2, second=3),),
    )
    solve(instance, parameters, Context(instance, Budget(iterations=20)))
