"""The `tune` command."""

import json
from pathlib import Path
from typing import Annotated

import typer

from routerace.harness.cli.arguments import Address, DryRun, Folder, Json, Workers, resumable, save
from routerace.harness.cli.sweeps import show


def tune(
    scenario: Annotated[Path, typer.Argument(help="A TOML file, or irace's scenario.txt.")],
    out: Folder,
    seed: Annotated[int | None, typer.Option(min=0, help="By default the scenario's, or 0.")] = None,
    workers: Workers = None,
    address: Address = None,
    sampler: Annotated[str | None, typer.Option(help="model (the default), irace or tpe.")] = None,
    ablation: Annotated[
        bool, typer.Option("--ablation", help="Then find which changes from the defaults earn the gain.")
    ] = False,
    dry_run: DryRun = False,
    as_json: Json = False,
) -> None:
    """Find good parameters by racing. The same command again goes on where it stopped."""
    from routerace.harness.report import terminal, tuning, writing
    from routerace.harness.tuner import driver, session

    if dry_run:
        show(driver.dry_run(scenario, out, seed, workers, address, sampler), as_json)
        return
    with resumable():
        tuned = driver.tune(
            scenario, out, seed=seed, workers=workers, address=address, sampler=sampler, ablation=ablation
        )
    page = out / writing.PAGE
    save(page, lambda: writing.report([out], "html", page))
    if as_json:
        print(json.dumps(vars(tuned)))
        return
    terminal.show(tuning.outcome_blocks(out))
    print(f"Parameters: {out / session.BEST}\nStudy: {out / session.STUDY}\nReport: {page}")
