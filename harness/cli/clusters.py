"""The commands for clusters: `node` and `submit`."""

from pathlib import Path
from typing import Annotated

import typer

from routerace.instances.errors import InputError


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
