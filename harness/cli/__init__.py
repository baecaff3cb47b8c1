"""The `routerace` command. Each command imports what it needs when it runs, so that `--help` is quick."""

import gc
import os
import signal
import sys
import threading
import warnings
from typing import Annotated, Any

import typer

from routerace.harness.cli import catalogue, clusters, reports, single, sweeps, tuning
from routerace.harness.cli.accounts import accounts_shown
from routerace.instances.errors import InputError

_OBJECTS_BETWEEN_COLLECTIONS = 200_000
"""Imports make that many which stay in use. At Python's default, looking for garbage takes a fifth of the start."""

app = typer.Typer(
    help="Run, tune and check vehicle-routing and logistics solvers, on one core or a cluster.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    sweeps.demo,
    single.solve,
    single.check,
    sweeps.run,
    sweeps.status,
    sweeps.merge,
    reports.report,
    reports.compare,
    reports.export,
    tuning.tune,
    catalogue.solvers,
    catalogue.published,
    clusters.submit,
    clusters.node,
):
    app.command()(command)
app.command(hidden=True)(clusters.job)
app.add_typer(catalogue.instances, name="instances")


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"routerace {version('routerace')}")
        raise typer.Exit


@app.callback()
def _options(
    context: typer.Context,
    version: Annotated[
        bool, typer.Option("--version", help="Show the version and exit.", callback=_show_version)
    ] = False,
) -> None:
    if context.invoked_subcommand not in ("report", "compare", "export"):  # the sweep has said it
        context.with_resource(accounts_shown())


def _show_warning(message: Warning | str, *where: Any, **more: Any) -> None:
    print(f"warning: {message}", file=sys.stderr)


def main() -> None:
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    warnings.showwarning = _show_warning
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a job started with & inherits "ignore"
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # as Slurm and Kubernetes end a job
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="replace")  # type: ignore[union-attr]
    status: Any = 0
    try:
        app(prog_name="routerace")
    except SystemExit as ending:
        status = ending.code
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        status = 2
    except KeyboardInterrupt:
        status = 130
    if any(thread.name == "solver" for thread in threading.enumerate()) and status:
        # A solver that is still in compiled code would crash an orderly shutdown, or hold it up.
        sys.stdout.flush()
        os._exit(status)
    gc.freeze()  # or Python would search all objects for garbage, more than once, as it ends
    sys.exit(status)
