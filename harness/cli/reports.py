"""The commands on stored results: `report`, `compare` and `export`."""

import json
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from routerace.harness.cli.arguments import Json, require_writable, save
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
) -> None:
    """Write up results, finished or not. Figures go beside the file, as PDF and SVG."""
    from routerace.harness.report import writing
    from routerace.harness.report.formats import choose_format

    form = Format(choose_format(form, out, "html"))
    require_writable(out)
    if out is None and form != Format.html:
        print(writing.report(folders, form, None), end="")
        return
    page = out or folders[0] / writing.PAGE
    save(page, lambda: writing.report(folders, form, page))
    print(page)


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
) -> None:
    """Get the best stored solution among the chosen runs."""
    from routerace.harness.cli.single import write_outputs
    from routerace.harness.store.export import best_stored, instance_of
    from routerace.instances.text import write_atomically

    solution, row = best_stored(
        folder, {"run_id": run_id, "instance": instance, "solver": solver, "seed": seed}
    )
    if (as_json := out) and as_json.suffix.lower() == ".json":
        save(as_json, lambda: write_atomically(as_json, json.dumps(solution) + "\n"))
        out = None
    elif not (out or plot):
        print(json.dumps(solution))
    if out or plot:
        write_outputs(instance_of(folder, row), solution, out, plot)
