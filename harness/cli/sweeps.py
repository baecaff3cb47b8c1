"""The commands on many runs: `run`, `demo`, `tune`, `report` and `export`."""

import contextlib
import json
import sys
from collections.abc import Iterator
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from routerace.harness.cli.arguments import Address, Folder, Json, Workers, require_writable, save


class Format(StrEnum):
    html = "html"
    markdown = "markdown"
    latex = "latex"
    csv = "csv"


_SUFFIXES = {".md": Format.markdown, ".tex": Format.latex, ".csv": Format.csv}


@contextlib.contextmanager
def _resumable() -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        print(
            "Interrupted. Finished runs are stored, and the same command goes on from them.", file=sys.stderr
        )
        raise typer.Exit(130) from None


def run(
    experiment: Annotated[
        Path, typer.Argument(help="A TOML file that names instances, solvers and a budget.")
    ],
    out: Folder,
    workers: Workers = None,
    address: Address = None,
) -> None:
    """Run solvers on instances with several seeds. The same command again does only what is missing."""
    from routerace.harness.sweep import sweep

    with _resumable():
        sweep(experiment, out, workers, address)
    from routerace.harness.report import tables, terminal, writing
    from routerace.harness.report.results import gather

    results, page = gather([out]), out / writing.PAGE
    terminal.show([*tables.instance_table(results), *tables.summary(results)])
    save(page, lambda: writing.report([out], "html", page, results))
    print(f"Report: {page}")


def demo(
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where its files go.")] = Path("routerace-demo"),
    workers: Workers = None,
) -> None:
    """Run a small sweep on generated instances; nothing is downloaded."""
    from routerace.harness.demo import write_demo

    run(save(out, lambda: write_demo(out)), out / "results", workers)


def tune(
    scenario: Annotated[Path, typer.Argument(help="A TOML file, or irace's scenario.txt.")],
    out: Folder,
    seed: Annotated[int | None, typer.Option(min=0, help="By default the scenario's, or 0.")] = None,
    workers: Workers = None,
    address: Address = None,
    sampler: Annotated[str | None, typer.Option(help="model (the default), irace or tpe.")] = None,
    as_json: Json = False,
) -> None:
    """Find good parameters by racing. The same command again goes on where it stopped."""
    from routerace.harness.report import terminal, tuning, writing
    from routerace.harness.tuner import driver

    with _resumable():
        tuned = driver.tune(scenario, out, seed=seed, workers=workers, address=address, sampler=sampler)
    page = out / writing.PAGE
    save(page, lambda: writing.report([out], "html", page))
    if as_json:
        print(json.dumps(vars(tuned)))
        return
    terminal.show(tuning.outcome_blocks(out))
    print(f"Parameters: {out / driver.BEST}\nStudy: {out / driver.STUDY}\nReport: {page}")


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
