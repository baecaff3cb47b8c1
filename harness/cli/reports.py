"""The commands on stored results: `report`, `compare` and `export`."""

import json
import sys
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from routerace.harness.cli.arguments import Json, printable, require_writable, save
from routerace.instances.errors import InputError


class Format(StrEnum):
    html = "html"
    markdown = "markdown"
    latex = "latex"
    csv = "csv"


Folders = Annotated[list[Path], typer.Argument(metavar="DIR...", help="One or more result folders.")]
Solvers = Annotated[
    list[str] | None,
    typer.Option("--solver", metavar="LABEL", help="Only this solver; may be repeated, and sets the order."),
]


def report(
    folders: Folders,
    form: Annotated[
        Format | None, typer.Option("--format", help="By default that of --out, or html.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(help="By default DIR/report.html, or standard output for the others.")
    ] = None,
    solvers: Solvers = None,
    columns: Annotated[
        list[str] | None,
        typer.Option(
            metavar="A,B",
            help="Of best, mean, worst, std, bound, gap, best_gap, time, iterations, feasible, starved, "
            "and the solvers' own statistics.",
        ),
    ] = None,
    group_by: Annotated[
        str | None, typer.Option(metavar="suite|class|size|REGEX", help="Add a table by groups of instances.")
    ] = None,
    published: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="NAME|FILE.csv",
            help="Other papers' figures: a table that `routerace published` lists, or a file with instance, "
            "solver, best, mean, seconds, cpu_mark. May be repeated.",
        ),
    ] = None,
    cpu_mark: Annotated[
        float | None,
        typer.Option(help="The single-thread mark of the CPU that made the runs, to scale published times."),
    ] = None,
    fragment: Annotated[
        bool, typer.Option("--fragment", help="Only the main table: LaTeX to \\input, or Markdown.")
    ] = False,
    plans: Annotated[
        int | None,
        typer.Option(metavar="N", help="Draw the best plans of N instances (default: as many as take 3 s)."),
    ] = None,
) -> None:
    """Write up results, finished or not. Figures go beside the file, as PDF and SVG."""
    from routerace.harness.report import api, writing

    require_writable(out)
    if out is None and not fragment and form in (None, Format.html):
        out = folders[0] / writing.PAGE
    text = api.report(
        folders,
        form.value if form else None,
        out=out,
        solvers=solvers,
        columns=columns,
        group_by=group_by,
        published=published or (),
        cpu_mark=cpu_mark,
        fragment=fragment,
        plans=plans,
    )
    print(f"{out}\n" if out else text, end="")


def compare(
    folders: Folders,
    baseline: Annotated[
        str, typer.Option(metavar="LABEL", help="The solver that the others are held against.")
    ],
    solvers: Solvers = None,
    as_json: Json = False,
    fail_if_worse: Annotated[
        bool, typer.Option("--fail-if-worse", help="Exit with status 1 if any verdict is worse.")
    ] = False,
    form: Annotated[Format | None, typer.Option("--format", help="By default that of --out.")] = None,
    out: Annotated[
        Path | None, typer.Option(help="Write the table here too; LaTeX is a fragment to \\input.")
    ] = None,
) -> None:
    """Test every solver against a baseline, instance by instance. Failed runs count against a solver."""
    from routerace.harness.report import ablation, terminal

    if as_json and form and not out:
        raise InputError("--json and --format both print; give --out for the table")
    require_writable(out)
    compared = ablation.compare(folders, baseline, solvers=solvers)
    table = compared.table(form.value if form else None, out=out)
    if as_json:
        print(json.dumps(compared.to_dict()))
    elif form and not out:
        print(table, end="")
    else:
        terminal.show(compared.blocks())
    if fail_if_worse and compared.worse:
        raise typer.Exit(1)


def export(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A result folder.")],
    instance: str | None = None,
    solver: str | None = None,
    seed: int | None = None,
    run_id: Annotated[str | None, typer.Option("--run", help="A run_id.")] = None,
    out: Annotated[
        Path | None, typer.Option(help="As for solve; by default JSON on standard output.")
    ] = None,
    plot: Annotated[Path | None, typer.Option(help="Draw the solution: .png, .svg or .pdf.")] = None,
    log: Annotated[bool, typer.Option("--log", help="Show what the chosen runs printed instead.")] = False,
    new_best: Annotated[
        Path | None,
        typer.Option(metavar="FOLDER", help="Write every solution that is a new best here instead."),
    ] = None,
    update: Annotated[
        bool,
        typer.Option(
            "--update-best-known", help="With --new-best: put their values in the experiment's best_known."
        ),
    ] = False,
    best_known: Annotated[
        Path | None, typer.Option(metavar="FILE.csv", help="With --new-best: put their values in this file.")
    ] = None,
) -> None:
    """Get the best stored solution among the chosen runs, their output, or all new best solutions."""
    from routerace.harness.store import export as stored

    wanted = {"run_id": run_id, "instance": instance, "solver": solver, "seed": seed}
    if (update or best_known) and not new_best:
        raise InputError("a new value goes with its solution; say where with --new-best FOLDER")
    if new_best and (log or out or plot or any(value is not None for value in wanted.values())):
        raise InputError("--new-best covers all runs, and goes only with --update-best-known or --best-known")
    if log and (out or plot):
        raise InputError("--log prints to standard output, and goes with neither --out nor --plot")
    for path in (out, plot, best_known):
        require_writable(path)
    if new_best:
        _export_new_best(folder, new_best, best_known or update)
    elif log:
        _print_logs(stored.stored_logs(folder, wanted))
    else:
        export_best = partial(stored.export, folder, instance=instance, solver=solver, seed=seed, run=run_id)
        if out:
            save(out, lambda: export_best(out=out))
        if plot:
            save(plot, lambda: export_best(plot=plot))
        if not (out or plot):
            print(json.dumps(export_best()))


def _print_logs(rows: list[dict[str, Any]]) -> None:
    if not rows:
        print("No output is stored for these runs.", file=sys.stderr)
    for row in rows:
        if len(rows) > 1:
            print(
                printable(
                    f"==> {row['instance']}, {row['solver']}, seed {row['seed']} (run {row['run_id']}) <=="
                )
            )
        print("\n".join(printable(line.expandtabs()) for line in row["log"].splitlines()))


def _export_new_best(folder: Path, out: Path, best_known: Path | bool) -> None:
    from routerace.harness.report.new_best import export_new_best

    found = export_new_best(folder, out, best_known=best_known)
    for each in found:
        previous = "none was known" if each.previous is None else f"was {each.previous:.10g}"
        print(printable(f"{each.instance}: {each.objective:.10g} by {each.solver} ({previous}): {each.file}"))
    if not found:
        print("No run beats a best-known value.")
    elif best_known:
        where = "the experiment's best_known file" if best_known is True else best_known
        print(f"The values are in {where}. Reports use them once the experiment is run again with that file.")
