"""The commands on many runs: `run` and `demo`."""

from pathlib import Path
from typing import Annotated

import typer

from routerace.harness.cli.arguments import Address, Folder, Workers, resumable, save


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

    with resumable():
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
