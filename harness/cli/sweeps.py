"""The commands on many runs: `run`, `status`, `merge` and `demo`."""

import json
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from routerace.harness.cli.arguments import Address, DryRun, Folder, Json, Workers, printable, resumable, save


def run(
    experiment: Annotated[
        Path, typer.Argument(help="A TOML file that names instances, solvers and a budget.")
    ],
    out: Folder,
    workers: Workers = None,
    address: Address = None,
    dry_run: DryRun = False,
    shard: Annotated[
        str | None, typer.Option(metavar="I/N", help="Do only share I of N, counted from 1; see `merge`.")
    ] = None,
    rerun: Annotated[
        list[str] | None,
        typer.Option(
            metavar="LABEL", help="Remove this solver's stored runs and do them again; may be repeated."
        ),
    ] = None,
    as_json: Json = False,
) -> None:
    """Run solvers on instances with several seeds. The same command again does only what is missing."""
    from routerace.harness import monitor, sweep
    from routerace.harness.store.reading import load_results

    if dry_run:
        show(
            sweep.dry_run(experiment, out, workers=workers, address=address, shard=shard, rerun=rerun or ()),
            as_json,
        )
        return
    with resumable("the same command without --rerun" if rerun else "the same command"):
        changed = sweep.sweep(experiment, out, workers, address, shard, rerun or ())
    page = _report(out, changed, quiet=as_json)
    if as_json:
        print(json.dumps(vars(monitor.status(out)) | {"report": str(page)}))
    else:
        print(f"Report: {page}")
    objectives = load_results(out, columns=["objective"])["objective"]
    if 0 < len(objectives) == objectives.null_count:
        print(f"No run has a solution; `routerace status {out}` says why.", file=sys.stderr)
        raise typer.Exit(1)


def _report(out: Path, changed: bool, quiet: bool) -> Path:
    """Print the summary, and write the page unless it is up to date."""
    from routerace.harness import closing
    from routerace.harness.report import terminal

    page, display = out / closing.PAGE, (lambda blocks: None) if quiet else terminal.show
    if changed or (summary := closing.kept_summary(out)) is None:
        save(page, lambda: closing.write_report(out, display))
    else:
        display(summary)
    return page


def show(outcome: Any, as_json: bool) -> None:
    """Print a dataclass: its fields, or its text."""
    print(json.dumps(vars(outcome)) if as_json else printable(str(outcome)))


def status(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The result folder of a sweep or tuning.")],
    as_json: Json = False,
) -> None:
    """Show what is done, running and failed, and the time left. It only reads, from any host."""
    from routerace.harness import monitor

    show(monitor.status(folder), as_json)


def merge(
    folders: Annotated[
        list[Path], typer.Argument(metavar="DIR...", help="Result folders of one experiment.")
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder that gets their runs.")],
    as_json: Json = False,
) -> None:
    """Gather the shards of a sweep in one folder. They are only read, and may be merged again later."""
    from routerace.harness.store import merging

    with resumable():
        show(merging.merge(folders, out), as_json)


def demo(
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where its files go.")] = Path("routerace-demo"),
    workers: Workers = None,
) -> None:
    """Run a small sweep on generated instances; nothing is downloaded."""
    from routerace.harness.demo import write_demo

    run(save(out, lambda: write_demo(out)), out / "results", workers)
