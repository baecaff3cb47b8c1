"""The commands on one instance: `solve` and `check`."""

import contextlib
import ctypes
import json
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from routerace.harness.cli import vroom
from routerace.harness.cli.arguments import (
    Address,
    InstanceArgument,
    Json,
    Options,
    pairs,
    printable,
)
from routerace.harness.cli.outputs import Out, Outputs, Plot
from routerace.harness.runs.status import Status, in_words

if TYPE_CHECKING:
    from routerace.harness.runs.result import Result
    from routerace.instances.model import Instance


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
    out: Out = None,
    out_format: Annotated[
        str | None, typer.Option(metavar="vroom", help="Write VROOM's JSON, to --out or standard output.")
    ] = None,
    plot: Plot = None,
    as_json: Json = False,
    address: Address = None,
) -> None:
    """Solve one instance."""
    from routerace.harness import api
    from routerace.harness.runs.start import with_previous
    from routerace.instances.loader import read_instance

    files = list(out or ())
    answer_file = files.pop(0) if out_format and files else None
    with vroom.answering(out_format, answer_file, as_json, [instance, start]) as answer:
        options, start = with_previous(pairs(option, "--option"), start)
        values = pairs(param, "--param")
        if params:
            from routerace.harness.settings_file import SettingsFile
            from routerace.harness.solver_entry import TunedFile

            tuned = SettingsFile(params).parse(TunedFile)
            solver, values = solver or tuned.name, tuned.params | values
        problem = read_instance(instance, options)
        if answer:
            answer.accept(problem)
        outputs = Outputs(problem, files, plot or [], _inputs(instance, options))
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
            outputs.write(result.solution)
    finally:
        account = json.dumps(result.to_dict()) if as_json else printable(_account(problem, result))
        print(account, file=sys.stderr if to_stderr else sys.stdout, flush=True)
        if as_json and result.error:
            print(printable(result.error), file=sys.stderr)
    raise typer.Exit(status)


def _inputs(instance: str, options: dict[str, Any]) -> list[Any]:
    """A new plan may well replace the previous one."""
    return [instance, *(value for name, value in options.items() if name != "previous")]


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
    solution: Annotated[
        Path, typer.Argument(help="A JSON, .sol, .tour or .res file, or a table: .csv or .xlsx.")
    ],
    option: Options = None,
    against: Annotated[
        Path | None, typer.Option(metavar="PLAN", help="Another plan to compare it with.")
    ] = None,
    out: Out = None,
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """Check a solution, and work out its objective."""
    from routerace.harness import api
    from routerace.harness.runs.result import Subject
    from routerace.instances.loader import read_instance

    options = pairs(option, "--option")
    problem = read_instance(instance, options)
    outputs = Outputs(problem, out or [], plot or [], _inputs(instance, options))
    verdict, subject = api.check(problem, solution, against=against), Subject.of(problem)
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
    outputs.write_checked(solution, verdict)
    raise typer.Exit(0 if verdict.feasible else 1)
