"""A Ray of our own on this machine, which talks to loopback alone."""

import contextlib
import logging
import os
import secrets
import site
from pathlib import Path
from typing import Any
from unittest import mock

import psutil

_ROOT = Path(__file__).parents[3].resolve()
_TOKEN = secrets.token_hex(32)
"""One for all private sessions of a process, since Ray reads it only once."""


def start_private(ray: Any, workers: int, scratch: Path) -> dict[str, str]:
    """Start a Ray that contacts and listens on loopback alone.

    By default Ray finds its address by aiming a socket at a public server and listens on every interface,
    and its API server asks cloud metadata addresses where it runs, unless the home folder holds a
    `ray_bootstrap_config.yaml`. We need no API server; the private home is a second safeguard.
    """
    (scratch / "ray_bootstrap_config.yaml").write_text("{}\n")
    home = os.path.expanduser("~")
    paths = [path for path in os.environ.get("PYTHONPATH", "").split(os.pathsep) if os.path.isabs(path)]
    if not any(
        Path(folder).resolve() == _ROOT for folder in (*site.getsitepackages(), site.getusersitepackages())
    ):
        paths.insert(0, str(_ROOT))
    variables = {
        "HOME": str(scratch),
        "PYTHONUSERBASE": site.getuserbase(),
        "PYTHONPATH": os.pathsep.join(paths),
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
        "RAY_AUTH_MODE": "token",
        "RAY_AUTH_TOKEN": _TOKEN,
    }
    ray._private.ray_constants.ENABLE_RAY_CLUSTER = False  # read from the environment when Ray was imported
    no_api_server = mock.patch.object(ray._private.node.Node, "start_api_server", create=True)
    with mock.patch.dict(os.environ, variables), no_api_server:
        ray.init(
            address="local",
            num_cpus=workers,
            num_gpus=0,
            include_dashboard=False,
            log_to_driver=False,
            logging_level=logging.ERROR,
            object_store_memory=min(4 << 30, psutil.virtual_memory().available // 8 + (80 << 20)),
            _temp_dir=str(scratch),
            _node_ip_address="127.0.0.1",
        )
    return {"HOME": home}


def shut_down(ray: Any, private: bool) -> None:
    """Ray leaves its workers and agents to notice the end by themselves; we see to it that they have."""
    started = []
    if private and (node := ray._private.worker._global_node):
        for info in (info for infos in node.all_processes.values() for info in infos):
            with contextlib.suppress(psutil.Error):
                process = psutil.Process(info.process.pid)
                started += [process, *process.children(recursive=True)]
    ray.shutdown()
    for process in started:
        with contextlib.suppress(psutil.Error):
            process.kill()
