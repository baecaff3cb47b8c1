"""The commands on one instance: `solve` and `check`."""

import contextlib
import ctypes
import json
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from routerace.harness.cli import vroom
from routerace.harness.cli.arguments import (
    Address,
    InstanceArgument,
    Json,
    Options,
    pairs,
    printable,
    require_writable,
    save,
)
from routerace.harness.runs.status import Status, in_words

if TYPE_CHECKING:
    from routerace.harness.runs.result import Result
    from routerace.instances.model import Instance, Solution


def solve(
    instance: InstanceArgument,
    solver: Annotated[
        str | None, typer.Option(help="See `routerace solvers`; or file.py:function. [default: auto]")
    ] = None,
    time: Annotated[float | None, typer.Option(metavar="S", help="Seconds to search. [default: 10]")] = None,
    iterations: Annotated[
        int | None, typer.Option(help="A budget that repeats exactly, instead of a time.")
    ] = None,
    seed: int = 0,
    workers: Annotated[
        int | None,
        typer.Option(help="Cores to put on the instance. [default: 1, or all of a Slurm allocation]"),
    ] = None,
    param: Annotated[
        list[str] | None, typer.Option(metavar="K=V", help="A solver parameter; may be repeated.")
    ] = None,
    params: Annotated[Path | None, typer.Option(metavar="FILE", help="The best.toml of a tuning.")] = None,
    option: Options = None,
    start: Annotated[
        Path | None, typer.Option(metavar="PLAN", help="A plan to begin from, in any solution format.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(help="Save the solution: .json, or .sol, .res, .csv, .geojson.")
    ] = None,
    out_format: Annotated[
        str | None, typer.Option(metavar="vroom", help="Write VROOM's JSON, to --out or standard output.")
    ] = None,
    plot: Annotated[Path | None, typer.Option(help="Draw the solution: .png, .svg or .pdf.")] = None,
    as_json: Json = False,
    address: Address = None,
) -> None:
    """Solve one instance."""
    from routerace.harness import api
    from routerace.instances.loader import read_instance

    with vroom.answering(out_format, out, as_json, [instance, start]) as answer:
        options, values = pairs(option, "--option"), pairs(param, "--param")
        if params:
            from routerace.harness.settings_file import SettingsFile
            from routerace.harness.solver_entry import TunedFile

            tuned = SettingsFile(params).parse(TunedFile)
            solver, values = solver or tuned.name, tuned.params | values
        problem = read_instance(instance, options)
        if answer:
            answer.accept(problem)
            out = None
        _check_outputs(problem, out, plot)
        request = api.Request(
            solver or "auto", time, iterations, seed, workers, values, options, address, start
        )
        try:
            with _stdout_to_stderr():
                result = api.solve_read(problem, api.file_of(instance), request)
            status = 0 if result.solution is not None else 2 if result.status == Status.UNSUPPORTED else 1
        except api.Interrupted as interruption:
            result, status = interruption.result, 130
    to_stderr = answer is not None and answer.out is None
    try:  # neither a closed pipe nor a full disk may cost the other copy of the solution
        if answer:
            answer.give(problem, result)
        if result.solution is not None:
            write_outputs(problem, result.solution, out, plot)
    finally:
        account = json.dumps(result.to_dict()) if as_json else printable(_account(problem, result))
        print(account, file=sys.stderr if to_stderr else sys.stdout, flush=True)
        if as_json and result.error:
            print(printable(result.error), file=sys.stderr)
    raise typer.Exit(status)


@contextlib.contextmanager
def _stdout_to_stderr() -> Iterator[None]:
    """Libraries in C print now and then, which would spoil the result on standard output."""
    kept = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        sys.stdout.flush()
        ctypes.CDLL(None).fflush(None)
        os.dup2(kept, 1)
        os.close(kept)


def _check_outputs(instance: "Instance", out: Path | None, plot: Path | None) -> None:
    from routerace.instances.solutions import require_format

    require_writable(out)
    require_writable(plot)
    if out:
        save(out, lambda: require_format(instance, out))
    if plot:
        from routerace.harness.plots.style import picture_format

        picture_format(plot)


def write_outputs(instance: "Instance", solution: "Solution", out: Path | None, plot: Path | None) -> None:
    from routerace.instances.solutions import write_solution
    from routerace.instances.text import write_atomically

    if out:
        save(out, lambda: write_solution(instance, solution, out))
    if plot:
        from routerace.harness.plots.drawing import picture_of
        from routerace.harness.plots.style import picture_format

        save(plot, lambda: write_atomically(plot, picture_of(instance, solution, picture_format(plot))))


def _value(instance: "Instance", primary: float | None, objective: float | None) -> str:
    parts = []
    if primary is not None:
        # A group counts as one, however many clients it has.
        counts_clients = instance.primary_name == "unserved" and not getattr(instance, "groups", ())
        served = f"served {instance.size - primary:g} of {instance.size}, " if counts_clients else ""
        parts.append(f"{served}{instance.primary_name} {round(primary, 4):.12g}")
    if objective is not None:
        parts.append(f"{instance.objective_name} {round(objective, 4):.12g}")
    return "; ".join(parts)


def _account(instance: "Instance", result: "Result") -> str:
    from routerace.instances import registry

    lines = []
    if result.solution is not None:
        lines += [registry.family(instance.problem).describe(instance, result.solution), *result.notes, ""]
    effort = f"{result.seconds:.2f} s, {result.iterations:,} iterations, seed {result.seed}"
    lines.append(f"{result.instance}: {in_words(result.status)} ({result.algorithm}, {effort})")
    value = _value(instance, result.primary_objective, result.objective)
    lines.append(f"{value} (rounding: {result.rounding})".strip())
    if result.bound is not None and result.status != Status.OPTIMAL:
        lines.append(f"bound {round(result.bound, 4):.12g}")
    if known := _value(instance, result.best_known_primary, result.best_known):
        lines.append(
            f"best known: {known}"
            + ("" if result.gap is None else f"; gap {round(result.gap, 3) + 0.0:.3f}%")
        )
    if result.starved:
        lines.append(f"starved: it had only {result.cpu_seconds:.2f} s of processor time")
    return "\n".join([*lines, result.error] if result.error else lines)


def check(
    instance: InstanceArgument,
    solution: Annotated[Path, typer.Argument(help="A JSON, .sol, .tour or .res file.")],
    option: Options = None,
    as_json: Json = False,
) -> None:
    """Check a solution, and work out its objective."""
    from routerace.harness import api
    from routerace.harness.runs.result import Subject
    from routerace.instances.loader import read_instance

    problem = read_instance(instance, pairs(option, "--option"))
    verdict, subject = api.check(problem, solution), Subject.of(problem)
    status = Status.FEASIBLE if verdict.feasible else Status.INVALID
    gap = subject.gap(verdict.primary_objective, verdict.objective) if verdict.feasible else None
    if as_json:
        print(
            json.dumps(
                vars(subject) | vars(verdict) | {"status": status, "feasible": verdict.feasible, "gap": gap}
            )
        )
    else:
        value = _value(problem, verdict.primary_objective, verdict.objective)
        head = f"{problem.name}: {status}; {value} (rounding: {problem.rounding})"
        head += "" if gap is None else f"; gap {round(gap, 3) + 0.0:.3f}%"
        print(printable("\n".join([head, *verdict.violations, *verdict.notes])))
    raise typer.Exit(0 if verdict.feasible else 1)
