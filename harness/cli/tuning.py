"""The `tune` command."""

import json
from pathlib import Path
from typing import Annotated

import typer

from routerace.harness.cli.arguments import Address, Folder, Json, Workers, resumable, save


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

    with resumable():
        tuned = driver.tune(scenario, out, seed=seed, workers=workers, address=address, sampler=sampler)
    page = out / writing.PAGE
    save(page, lambda: writing.report([out], "html", page))
    if as_json:
        print(json.dumps(vars(tuned)))
        return
    terminal.show(tuning.outcome_blocks(out))
    print(f"Parameters: {out / driver.BEST}\nStudy: {out / driver.STUDY}\nReport: {page}")
