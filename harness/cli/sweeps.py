"""The commands on many runs: `run`, `demo` and `report`."""

from pathlib import Path
from typing import Annotated

import typer

from harness.cli.arguments import Address, Folder, Workers


def run(
    experiment: Annotated[
        Path, typer.Argument(help="A TOML file that names instances, solvers and a budget.")
    ],
    out: Folder,
    workers: Workers = None,
    address: Address = None,
) -> None:
    """Run solvers on instances with several seeds. The same command again does only what is missing."""
    from harness.sweep import sweep

    sweep(experiment, out, workers, address)

    from harness.store.reading import load_results

    for row in load_results(
        out, columns=["instance", "solver", "seed", "status", "objective", "gap"]
    ).to_pylist():
        print(*row.values())
