"""Solving and checking one instance."""

import contextlib
import dataclasses
import math
import os
import sys
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from routerace.harness.runs.foreground import Foreground
from routerace.harness.runs.job import Limits
from routerace.harness.runs.methods import choose_method, settle_parameters
from routerace.harness.runs.result import Result, Subject, make_result
from routerace.harness.runs.run import Run, Variant
from routerace.instances import registry, solutions
from routerace.instances.errors import InputError
from routerace.instances.loader import configure, read_instance
from routerace.instances.model import Instance, Solution, Verdict
from routerace.solvers.context import Budget

DEFAULT_SECONDS = 10.0
MOST_SEED = 2**31 - 1
InstanceLike = Instance | str | os.PathLike[str]


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during `solve`. `result` holds the best so far."""

    def __init__(self, result: Result) -> None:
        super().__init__()
        self.result = result


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def solve(
    instance: InstanceLike,
    solver: str | Callable[..., Any] = "auto",
    *,
    time: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    workers: int = 1,
    params: Mapping[str, Any] | None = None,
    options: Mapping[str, Any] | None = None,
    address: str | None = None,
) -> Result:
    """Solve an instance, a file or a suite id for `time` seconds (10 by default) or so many `iterations`.

    `solver` is a name, or a function or class of your own. One worker solves in this process, without Ray.
    """
    settings = {"time": time, "iterations": iterations, "seed": seed, "workers": workers, "address": address}
    return solve_read(
        _as_instance(instance, options), solver, params=params or {}, options=options or {}, **settings
    )


def solve_read(
    instance: Instance, solver: Any, *, params: Mapping[str, Any], options: Mapping[str, Any], **settings: Any
) -> Result:
    """As `solve`, for an instance that was read with these options already."""
    budget = _budget(settings["time"], settings["iterations"])
    seed, workers, address = settings["seed"], settings["workers"], settings["address"]
    if not 0 <= seed <= MOST_SEED:
        raise InputError(f"the seed must lie between 0 and {MOST_SEED}, not {seed}")
    if not 1 <= workers <= 10_000:
        raise InputError(f"the number of workers must lie between 1 and 10000, not {workers}")
    if isinstance(solver, str) and ":" not in solver:
        method = choose_method(instance, solver)
    else:
        from routerace.harness.custom.python import PythonSolver

        method = choose_method(instance, PythonSolver.of(solver))
    settled = settle_parameters(method, params, workers)
    run = Run(Variant(instance.content_hash, dict(options), method, settled, budget, workers, Limits()), seed)

    if workers == 1 and address:
        attempt, interrupted = _on_a_cluster(run, instance, address), False
    else:
        with _team(run, instance, address) as team:
            foreground = Foreground(run, instance, team, say)
            attempt, interrupted = foreground.attempt(), foreground.interrupted
    notes = (
        [] if attempt.solution is None or interrupted else list(_explained(instance, attempt.solution).notes)
    )
    result = make_result(run, attempt, Subject.of(instance), notes)
    if interrupted:
        raise Interrupted(result)
    return result


def check(
    instance: InstanceLike,
    solution: Solution | Result | str | os.PathLike[str],
    *,
    options: Mapping[str, Any] | None = None,
) -> Verdict:
    """Judge a solution, given as data, as a result or as a file.

    The verdict has `feasible`, `objective`, `primary_objective`, `violations` and `notes`.
    """
    instance = _as_instance(instance, options)
    if isinstance(solution, str | os.PathLike):
        return _explained(instance, solutions.read_solution(instance, solution))
    data = solution.solution if isinstance(solution, Result) else solution
    return _explained(instance, solutions.well_formed(instance, data))


def _explained(instance: Instance, solution: Solution) -> Verdict:
    verdict = solutions.check(instance, solution)
    if not verdict.feasible:
        return verdict
    more = registry.family(instance.problem).explain(instance, solution)
    return dataclasses.replace(verdict, notes=(*verdict.notes, *more))


def _as_instance(instance: InstanceLike, options: Mapping[str, Any] | None) -> Instance:
    return (
        configure(instance, options or {})
        if isinstance(instance, Instance)
        else read_instance(instance, options)
    )


def _budget(seconds: float | None, iterations: int | None) -> Budget:
    if seconds is not None and iterations is not None:
        raise InputError("give a time or a number of iterations, not both")
    if iterations is not None:
        if not 1 <= iterations <= 10**15:
            raise InputError(f"the number of iterations must lie between 1 and 10^15, not {iterations}")
        return Budget(iterations=int(iterations))
    if seconds is not None and not (seconds > 0 and math.isfinite(seconds)):
        raise InputError(f"the time must be a positive number of seconds, not {seconds}")
    return Budget(seconds=float(seconds or DEFAULT_SECONDS))


@contextlib.contextmanager
def _team(run: Run, instance: Instance, address: str | None) -> Iterator[Any]:
    if run.cores == 1:
        yield None
        return
    from routerace.harness.workers.pool import open_pool

    with open_pool(run.cores, address, say) as pool:
        yield pool.team(run, instance)


def _on_a_cluster(run: Run, instance: Instance, address: str) -> Any:
    from routerace.harness.workers.pool import open_pool

    with open_pool(1, address, say) as pool:
        pool.submit(run, instance)
        while not (finished := pool.wait(1.0)):
            pass
    return finished[0][1]
