"""The commands on stored results: `report` and `export`."""

import json
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from routerace.harness.cli.arguments import require_writable, save


class Format(StrEnum):
    html = "html"
    markdown = "markdown"
    latex = "latex"
    csv = "csv"


_SUFFIXES = {".md": Format.markdown, ".tex": Format.latex, ".csv": Format.csv}


def report(
    folders: Annotated[list[Path], typer.Argument(metavar="DIR...", help="One or more result folders.")],
    form: Annotated[
        Format | None, typer.Option("--format", help="By default that of --out, or html.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(help="By default DIR/report.html, or standard output for the others.")
    ] = None,
) -> None:
    """Write up results, finished or not. Figures go beside the file, as PDF and SVG."""
    from routerace.harness.report import writing

    form = form or _SUFFIXES.get(out.suffix.lower() if out else "", Format.html)
    require_writable(out)
    if out is None and form != Format.html:
        print(writing.report(folders, form, None), end="")
        return
    page = out or folders[0] / writing.PAGE
    save(page, lambda: writing.report(folders, form, page))
    print(page)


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
