"""A Ray of our own on this machine, which talks to loopback alone."""

import contextlib
import logging
import os
import secrets
import site
import time
from pathlib import Path
from typing import Any
from unittest import mock

import psutil

from routerace.harness.clusters.grant import usable_memory
from routerace.harness.clusters.ray_setup import store_size
from routerace.harness.workers.process_group import cause_of_exit, import_path, is_keeper
from routerace.instances.errors import InputError

_VITAL = {"gcs_server": "control service", "raylet": "raylet"}
_PATIENCE = {"health_check_failure_threshold": 10**9}
"""Ray takes a process that is silent for some seconds for dead. Here it is only suspended: we see real ends."""
_TOKEN = secrets.token_hex(32)
"""One for all private sessions of a process, since Ray reads it only once."""


def start_private(ray: Any, workers: int, scratch: Path) -> dict[str, str]:
    """To be called within `kept_to_the_cluster`. Returns what the workers' own processes must have restored.

    Ray's API server would ask cloud metadata addresses where it runs, unless the home folder holds a
    `ray_bootstrap_config.yaml`. None is started; the private home is a second safeguard.
    """
    (scratch / "ray_bootstrap_config.yaml").write_text("{}\n")
    home = os.path.expanduser("~")
    variables = {
        "HOME": str(scratch),
        "PYTHONUSERBASE": site.getuserbase(),
        "PYTHONPATH": import_path(),
        "RAY_worker_niceness": "0",  # or a timed run would yield to every other process
        "RAY_AUTH_MODE": "token",
        "RAY_AUTH_TOKEN": _TOKEN,
    }
    with mock.patch.dict(os.environ, variables):
        try:
            ray.init(
                address="local",
                num_cpus=workers,
                num_gpus=0,
                resources={"TPU": 0},  # looking for those can ask a metadata address
                include_dashboard=False,
                log_to_driver=False,
                logging_level=logging.ERROR,
                object_store_memory=store_size(min(usable_memory(), psutil.virtual_memory().available)),
                _temp_dir=str(scratch / "ray"),  # which Ray opens to all users
                _node_ip_address="127.0.0.1",
                _system_config=_PATIENCE,
            )
        except Exception as error:
            raise InputError(
                f"Ray did not start on this machine: {' '.join(str(error).split())[:300]}"
            ) from None
    return {"HOME": home}


def lost_part(ray: Any) -> str | None:
    """What has become of a process without which this driver's own Ray cannot work, if one has ended."""
    for name, process in _processes(ray):
        if name in _VITAL and process.poll() is not None:
            return f"its {_VITAL[name]} {cause_of_exit(process.returncode)}"
    return None


def require_alive(ray: Any) -> None:
    """To be called ahead of anything that would wait for a Ray that is gone."""
    if loss := lost_part(ray):
        raise InputError(
            f"Ray was lost: {loss}. Finished runs are stored, and the same command goes on from them"
        )


def shut_down(ray: Any, private: bool) -> None:
    """Ray leaves its workers and agents to notice the end by themselves; we see to it that they have."""
    started = []
    for _, popen in _processes(ray) if private else ():
        with contextlib.suppress(psutil.Error):
            process = psutil.Process(popen.pid)
            started += [process, *process.children(recursive=True)]
    ray.shutdown()
    keepers = []
    for process in started:
        with contextlib.suppress(psutil.Error):
            if is_keeper(process):  # it clears up after users' code as soon as its owner is gone
                keepers.append(process)
            else:
                process.kill()
    deadline = time.monotonic() + 5
    for process in keepers:
        with contextlib.suppress(psutil.Error):
            while process.status() != psutil.STATUS_ZOMBIE and time.monotonic() < deadline:
                time.sleep(0.005)
            process.kill()


def _processes(ray: Any) -> list[tuple[str, Any]]:
    node = ray._private.worker._global_node
    return [
        (name, info.process) for name, infos in (node.all_processes if node else {}).items() for info in infos
    ]
