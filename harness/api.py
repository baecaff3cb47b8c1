"""Solving and checking one instance."""

import contextlib
import copy
import dataclasses
import math
import os
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from routerace.harness.runs.foreground import Foreground, Listener
from routerace.harness.runs.job import TRIES, Attempt, Point
from routerace.harness.runs.methods import Custom, choose_method, settle_parameters
from routerace.harness.runs.result import Result, Subject, make_result
from routerace.harness.runs.run import Run, Variant
from routerace.harness.runs.start import Start, with_previous
from routerace.harness.runs.status import Status
from routerace.harness.standard_error import printable, say
from routerace.instances import registry, solutions, suites
from routerace.instances.errors import InputError
from routerace.instances.loader import configure, read_instance, start_in
from routerace.instances.model import Instance, Solution, Verdict
from routerace.solvers.context import Budget

DEFAULT_SECONDS = 10.0
MOST_SEED = 2**31 - 1
InstanceLike = Instance | str | os.PathLike[str]
SolutionLike = Solution | Result | list[Any] | str | os.PathLike[str]


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during `solve`. `result` holds the best so far."""

    def __init__(self, result: Result) -> None:
        super().__init__()
        self.result = result


def solve(
    instance: InstanceLike,
    solver: str | Callable[..., Any] = "auto",
    *,
    time: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    params: Mapping[str, Any] | None = None,
    options: Mapping[str, Any] | None = None,
    address: str | None = None,
    start: SolutionLike | None = None,
    callback: Callable[[Result], Any] | None = None,
) -> Result:
    """Solve an `instance`, a file or a suite id for `time` seconds (10 by default) or so many `iterations`.

    `solver` is a name, `"file.py:name"`, or a function or class of your own; it is given the `seed` and its
    `params`. The `options` are those of `read_instance`. `workers` is 1 by default, which needs no Ray. `address`
    names a cluster; with `"slurm"` the default is all of the allocation.

    `start` is a plan to begin from: a file, a solution or a result. `callback` is given each new best plan,
    checked, as a `Result`. If it returns true, the search ends.
    """
    options, start = with_previous(options or {}, start)
    request = Request(
        solver, time, iterations, seed, workers, params or {}, options, address, start, callback
    )
    source = None if isinstance(instance, Instance) else file_of(instance)
    return solve_read(_as_instance(instance, options), source, request)


@dataclasses.dataclass(frozen=True)
class Request:
    """The arguments of `solve`."""

    solver: str | Callable[..., Any]
    time: float | None
    iterations: int | None
    seed: int
    workers: int | None
    params: Mapping[str, Any]
    options: Mapping[str, Any]
    address: str | None
    start: SolutionLike | None = None
    callback: Callable[[Result], Any] | None = None


def solve_read(instance: Instance, source: str | None, request: Request) -> Result:
    """As `solve`, for an instance that was read from the file `source` with the request's options."""
    budget, address = _budget(request.time, request.iterations), request.address
    if not 0 <= request.seed <= MOST_SEED:
        raise InputError(f"the seed must lie between 0 and {MOST_SEED}, not {request.seed}")
    workers = _workers(request.workers, address)
    method = choose_method(instance, _resolved(request.solver, here=workers == 1 and not address))
    params = settle_parameters(method, request.params, workers)
    start = _start(instance, source, request.start)
    variant = Variant(
        instance.content_hash,
        dict(request.options),
        method,
        params,
        budget,
        workers,
        source=source,
        start=start,
    )
    run, subject = Run(variant, request.seed), Subject.of(instance)
    for remark in filter(None, [*(start.remarks if start else ()), variant.unused_start]):
        say(printable(f"The start: {remark}."))

    if address and not run.spreads:
        if request.callback:
            raise InputError(
                "a callback cannot hear a run that is one process on a cluster; leave out the address"
            )
        attempt, interrupted = _on_a_cluster(run, instance, address), False
    else:
        attempt, interrupted = _led_from_here(
            run, instance, address, _listener(request.callback, run, subject)
        )
    notes: list[str] = []
    if attempt.solution is not None:
        shown = solutions.remembering(instance, request.start)
        attempt.solution = registry.family(instance.problem).renumber(shown, attempt.solution)
        notes += () if interrupted else _explained(shown, attempt.solution, request.start).notes
    result = make_result(run, attempt, subject, notes)
    if interrupted:
        raise Interrupted(result)
    return result


def _start(instance: Instance, source: str | None, given: SolutionLike | None) -> Start | None:
    """The one that is given, else the plan that is being planned again, else the one in the instance's file."""
    if given is None:
        given = registry.family(instance.problem).earlier_plan(instance)
    if given is None and source is not None:
        given = start_in(source, instance)
    return None if given is None else Start.of(instance, given)


def _listener(callback: Callable[[Result], Any] | None, run: Run, subject: Subject) -> Listener | None:
    if callback is None:
        return None
    if not callable(callback):
        raise InputError(f"the callback must be a function, not {repr(callback)[:60]}")

    def listen(trace: list[Point], solution: Solution) -> Any:
        so_far = Attempt(Status.FEASIBLE, seconds=trace[-1].seconds).with_best(trace, copy.deepcopy(solution))
        return callback(dataclasses.replace(make_result(run, so_far, subject, []), starved=False))

    return listen


def _workers(wanted: int | None, address: str | None) -> int:
    most = 10_000
    if address == "slurm":
        from routerace.harness.workers.cluster import available_cores

        most = int(available_cores(address))
    if wanted is None:
        return most if address == "slurm" else 1
    if not 1 <= wanted <= most:
        raise InputError(f"the number of workers must lie between 1 and {most}, not {wanted}")
    return wanted


def _resolved(solver: str | Callable[..., Any], here: bool) -> str | Custom:
    if isinstance(solver, str) and ":" not in solver:
        return solver
    from routerace.harness.custom.python import CallersSolver, PythonSolver

    return CallersSolver(solver) if here and callable(solver) else PythonSolver.of(solver)


def check(
    instance: InstanceLike,
    solution: SolutionLike,
    *,
    options: Mapping[str, Any] | None = None,
    against: SolutionLike | None = None,
) -> Verdict:
    """Judge a `solution`, given as data, as a result or as a file.

    The `instance` and its `options` are as for `solve`. The verdict's notes say how the solution compares with
    the plan `against`.
    """
    instance = _as_instance(instance, options)
    if isinstance(solution, str | os.PathLike):
        verdict = _explained(instance, solutions.read_solution(instance, solution), against)
        return dataclasses.replace(
            verdict, notes=(*verdict.notes, *solutions.remarks_on_file(instance, solution, verdict))
        )
    return _explained(instance, solutions.given_solution(instance, solution), against)


def write_solution(
    instance: InstanceLike,
    solution: SolutionLike,
    path: str | os.PathLike[str],
    *,
    options: Mapping[str, Any] | None = None,
) -> None:
    """Save a `solution` or a result in the format that the ending of `path` names, as `solve --out` does.

    The `instance` and its `options` are as for `solve`.
    """
    instance = _as_instance(instance, options)
    solutions.write_solution(instance, solutions.given_solution(instance, solution), path)


def _explained(instance: Instance, solution: Solution, earlier: SolutionLike | None) -> Verdict:
    verdict, family = solutions.check(instance, solution), registry.family(instance.problem)
    notes = [*verdict.notes, *(family.explain(instance, solution) if verdict.feasible else ())]
    notes += solutions.comparison(instance, solution, earlier)
    return dataclasses.replace(verdict, notes=tuple(notes))


def file_of(source: str | os.PathLike[str]) -> str | None:
    """The file or folder behind a path or a suite id, if there is one."""
    if os.path.exists(source):
        return os.path.abspath(source)
    with contextlib.suppress(InputError):
        if path := suites.matching_members(os.fspath(source))[0].path:
            return str(path)
    return None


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


def _led_from_here(
    run: Run, instance: Instance, address: str | None, listener: Listener | None
) -> tuple[Attempt, bool]:
    """Also says whether it was interrupted."""
    for tries_left in reversed(range(TRIES)):
        with _team(run, instance, address) as team:
            foreground = Foreground(run, instance, team, say, listener)
            attempt = foreground.attempt()
        if foreground.interrupted or foreground.ended or not (attempt.redo and tries_left):
            break
        say(f"The run is started again: {attempt.error}")
    if foreground.ended:
        attempt.remark("the callback ended the search")
    return attempt, foreground.interrupted


@contextlib.contextmanager
def _team(run: Run, instance: Instance, address: str | None) -> Iterator[Any]:
    if not run.spreads:
        yield None
        return
    from routerace.harness.workers.pool import open_pool

    with open_pool(run.cores, address, say) as pool:
        yield pool.team(run, instance)


def _on_a_cluster(run: Run, instance: Instance, address: str) -> Attempt:
    from routerace.harness.workers.pool import open_pool

    with open_pool(run.cores, address, say) as pool:
        pool.submit(run, instance)
        while not (finished := pool.wait(1.0)):
            pass
    return finished[0][1]
