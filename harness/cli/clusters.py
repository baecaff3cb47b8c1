"""The commands for clusters: `node`, `submit`, and `job`, which a submitted script runs."""

import shlex
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from routerace.harness.cli.arguments import printable
from routerace.instances.errors import InputError

_Command = Annotated[
    list[str], typer.Argument(metavar="-- run|tune|solve ...", help="The command, as you would type it here.")
]
_Sbatch = Annotated[
    list[str] | None,
    typer.Option(metavar="ARG", help="An option for sbatch, as in --sbatch=--time=60; may be repeated."),
]
_MostJobs = Annotated[int, typer.Option(min=1, help="The longest chain of jobs, for each task of an array.")]


def node(
    head: Annotated[bool, typer.Option("--head", help="Start a new cluster.")] = False,
    address: Annotated[str | None, typer.Option(metavar="HOST:PORT", help="Join the head there.")] = None,
    port: Annotated[int, typer.Option(min=0, max=65535, help="The head's port; 0 takes a free one.")] = 6379,
    interface: Annotated[
        str | None,
        typer.Option(metavar="NAME|IP", help="Where other nodes reach this one. [default: towards the head]"),
    ] = None,
    cpus: Annotated[int | None, typer.Option(min=0, help="Cores for runs. [default: all usable]")] = None,
    wait: Annotated[float, typer.Option(min=0, metavar="S", help="How long to wait for the head.")] = 120,
    autoscaling_config: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The launcher's file, whose workers the head starts.")
    ] = None,
    detach: Annotated[
        bool, typer.Option("--detach", help="Return once it is up. Replaces the node detached before.")
    ] = False,
    attached: Annotated[
        bool, typer.Option("--attached", help="Read the token from standard input, and end when that closes.")
    ] = False,
) -> None:
    """Start one node of a Ray cluster. It contacts no address outside, and ends when its head does."""
    from routerace.harness.clusters import background
    from routerace.harness.clusters.node import Node, serve

    if head == bool(address):
        raise InputError("give either --head, or --address with the head's HOST:PORT")
    if detach and attached:
        raise InputError("give --detach or --attached, not both")
    if autoscaling_config and not head:
        raise InputError("--autoscaling-config is for the head")
    if 0 < port < 1024:
        raise InputError(f"Ray takes no port below 1024, such as {port}", "--port")
    config = autoscaling_config.expanduser().absolute() if autoscaling_config else None
    settings = Node(address, port, interface, cpus, config, wait, attached)
    if detach:
        background.detach(settings)
    else:
        serve(settings, lambda line, _: print(line, flush=True))


def submit(
    context: typer.Context,
    command: _Command,
    sbatch: _Sbatch = None,
    most_jobs: _MostJobs = 20,
    show: Annotated[bool, typer.Option("--print", help="Show the job's script, and submit nothing.")] = False,
) -> None:
    """Do a command as a Slurm job, which submits itself again at its time limit until the work is done."""
    from routerace.harness.clusters.job import stored_runs, with_options
    from routerace.harness.clusters.submission import Submission, array_tasks, sbatch_options

    options, given = sbatch_options(sbatch or ()), _parsed(context, command)
    tasks = array_tasks(options)
    if tasks and (command[0] != "run" or given["shard"]):
        raise InputError("an array shards a sweep by itself: it takes `run`, without --shard", "--sbatch")
    if given["address"] not in (None, "slurm"):
        raise InputError("a job starts Ray on its own nodes; leave out --address")
    if given.get("dry_run"):
        raise InputError("a dry run needs no job; `submit --print` shows the job without submitting it")
    words = tuple(command) if given["address"] else with_options(command, "--address=slurm")
    carry_over = bool(tasks and stored_runs(Path(given["out"])))
    submission = Submission(words, options, most_jobs, carry_over=carry_over)
    if show:
        sys.stdout.write(submission.script())
        return
    _validate(command[0], given)
    if job := submission.submit():  # --test-only gives none
        print(f"Submitted job {job}" + (f", an array of {len(tasks)} shards." if tasks else "."))
        if command[0] != "solve" and not tasks:
            print(
                printable(f"Once it runs, follow it with: routerace status {shlex.quote(str(given['out']))}")
            )


def job(
    context: typer.Context,
    command: _Command,
    sbatch: _Sbatch = None,
    most_jobs: _MostJobs = 20,
    number: int = 1,
    carry_over: bool = False,
) -> None:
    """Do one job of `routerace submit`."""
    from routerace.harness.clusters.job import do_job
    from routerace.harness.clusters.submission import Submission

    def perform(words: Sequence[str]) -> int:
        try:
            context.find_root().command.main(list(words), prog_name="routerace")
        except SystemExit as ending:
            return int(ending.code or 0)
        return 0

    out = None if command[0] == "solve" else Path(_parsed(context, command)["out"])
    submission = Submission(tuple(command), tuple(sbatch or ()), most_jobs, number, carry_over)
    raise typer.Exit(do_job(submission, out, perform))


def _parsed(context: typer.Context, command: list[str]) -> dict[str, Any]:
    """The arguments of a command by name. A slip in them is a usage error, as if it were typed alone."""
    if command[0] not in ("run", "tune", "solve"):
        raise InputError(f"submit takes run, tune or solve after its --, not {command[0]!r}")
    root: Any = context.find_root()
    return (
        root.command.get_command(root, command[0]).make_context(command[0], command[1:], parent=root).params
    )


def _validate(name: str, given: dict[str, Any]) -> None:
    """So that bad input is found now, and not after hours in the queue. The job's size is not known yet."""
    if name == "solve":
        from routerace.harness.cli.arguments import pairs
        from routerace.instances.loader import read_instance

        read_instance(given["instance"], pairs(given["option"], "--option"))
        return
    workers = given["workers"] or 100_000
    if name == "run":
        from routerace.harness.sweep import dry_run

        dry_run(
            given["experiment"],
            given["out"],
            workers=workers,
            shard=given["shard"],
            rerun=given["rerun"] or (),
        )
    else:
        from routerace.harness.tuner import driver

        driver.dry_run(given["scenario"], Path(given["out"]), given["seed"], workers, None, given["sampler"])
