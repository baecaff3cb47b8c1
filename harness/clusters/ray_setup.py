"""Importing Ray such that it keeps to the cluster. All that our clusters use of its private parts is here."""

import contextlib
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from unittest import mock

_SETTINGS = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_ACCEL_ENV_VAR_OVERRIDE_ON_ZERO": "0",
    # By default workers yield to every other process, which would starve timed runs.
    "RAY_worker_niceness": "0",
    # Under `uv run`, Ray would zip the working folder for its workers.
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
}


def store_size(memory: int) -> int:
    """The bytes of Ray's object store on a node with so many bytes of memory."""
    least, most = 80 << 20, (2 if sys.platform == "darwin" else 4) << 30  # Ray refuses more on a Mac
    return max(least, min(memory // 8, most))


def import_ray() -> Any:
    """Ray, with the settings that it reads when it is imported or passes on to its processes."""
    os.environ.update(_SETTINGS)
    import ray

    return ray


@contextlib.contextmanager
def kept_to_the_cluster() -> Iterator[None]:
    """Whatever Ray starts or joins in here contacts the cluster's own addresses alone.

    Even when it is told its address, each of Ray's Python processes looks for it by aiming a socket at a
    public DNS server. The switch that is meant for laptops stops that, here and in all that inherit it. The
    head's API server asks cloud metadata addresses where it runs; we need none.
    """
    ray = import_ray()
    constants = ray._private.ray_constants  # read from the environment when Ray was imported, perhaps earlier
    with (
        mock.patch.dict(os.environ, RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER="0"),
        mock.patch.multiple(constants, ENABLE_RAY_CLUSTER=False, RAY_ENABLE_UV_RUN_RUNTIME_ENV=False),
        mock.patch.object(ray._private.node.Node, "start_api_server"),
    ):
        yield


@contextlib.contextmanager
def using_token(token: str, folder: Path) -> Iterator[None]:
    """Make `token` that of this process and its children. It lies in a file, where no solver prints it."""
    file = folder / "token"
    file.touch(mode=0o600)
    file.write_text(token)
    with mock.patch.dict(os.environ, RAY_AUTH_MODE="token", RAY_AUTH_TOKEN_PATH=str(file)):
        os.environ.pop("RAY_AUTH_TOKEN", None)
        loader = import_ray()._raylet.AuthenticationTokenLoader.instance()
        loader.reset_cache()
        try:
            yield
        finally:
            loader.reset_cache()


def lacks_token() -> bool:
    """Whether authentication is on, and Ray finds no token in any of its places."""
    core = import_ray()._raylet
    needed = core.get_authentication_mode() == core.AuthenticationMode.TOKEN
    return needed and not core.AuthenticationTokenLoader.instance().has_token(ignore_auth_mode=True)


def start_node(head: bool, **parameters: Any) -> tuple[str, dict[str, Any]]:
    """Start Ray's processes as `ray start` does, which cannot be kept from probing.

    Returns the cluster's address, and the processes by name. They end with this one.
    """
    ray = import_ray()
    # Looking for accelerators is slow, and on a machine with TPUs it asks a metadata address.
    settings = ray._private.parameter.RayParams(
        num_gpus=0, resources={"TPU": 0}, include_dashboard=False, include_log_monitor=False, **parameters
    )
    with kept_to_the_cluster():
        node = ray._private.node.Node(settings, head=head, shutdown_at_exit=False, spawn_reaper=True)
    return node.address, {name: infos[0].process for name, infos in node.all_processes.items()}
