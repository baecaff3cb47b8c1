"""Starting a private Ray on this machine, or joining an existing cluster."""

import contextlib
import fcntl
import logging
import os
import shutil
import signal
import socket
import tempfile
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from routerace.harness.workers.private_ray import shut_down, start_private
from routerace.instances.errors import InputError

_QUIET = {"RAY_USAGE_STATS_ENABLED": "0", "RAY_ACCEL_ENV_VAR_OVERRIDE_ON_ZERO": "0"}
_SCRATCH_PREFIX = "routerace-ray-"
_OWNER_LOCK = "driver.lock"
_LONGEST_SCRATCH = 38
"""Ray puts sockets in its folder, and their paths may not exceed 107 bytes."""
_environment: dict[str, str] = {}
"""That of the session which is open, for one that is opened within it."""


def usable_cores() -> int:
    """The cores that this process may run on, within its container's quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    with contextlib.suppress(OSError, ValueError):
        quota, period = Path("/sys/fs/cgroup/cpu.max").read_text().split()
        cores = min(cores, max(1, int(quota) // int(period)))
    return cores


def cluster_address(address: str | None) -> str | None:
    """None for a private Ray."""
    address = address or os.environ.get("RAY_ADDRESS")
    return None if address in (None, "", "local") else address


@contextlib.contextmanager
def ray_session(workers: int, address: str | None) -> Iterator[dict[str, str]]:
    """Yields the environment variables that the workers' own processes must be given."""
    os.environ.update(_QUIET)
    import ray

    if ray.is_initialized():  # the caller's own session, which is not ours to end
        yield dict(_environment)
        return
    with _scratch_folder() as scratch:
        try:
            # Ray puts the working folder on its workers' import path, where a user's `solvers.py` or
            # `instances/` would hide ours.
            with contextlib.chdir(scratch), _own_sigterm():
                environment = _join(ray, address) if address else start_private(ray, workers, scratch)
            _environment.update(environment)
            yield environment
        finally:
            _environment.clear()
            shut_down(ray, private=not address)


def _join(ray: Any, address: str) -> dict[str, str]:
    if address != "auto":
        host, _, port = address.rpartition(":")
        if "://" in address or not host or not port.isdecimal() or int(port) > 65535:
            raise InputError(f"the address of a cluster is HOST:PORT or auto, not {address!r}")
        try:  # Ray itself would go on trying for many minutes
            socket.create_connection((host.strip("[]"), int(port)), timeout=10).close()
        except OSError as error:
            raise InputError(f"no Ray cluster answers at {address} ({error.strerror or error})") from None
    try:
        ray.init(address=address, log_to_driver=False, logging_level=logging.ERROR)
    except Exception as error:
        raise InputError(f"cannot join the Ray cluster at {address}: {error}") from None
    return {}


@contextlib.contextmanager
def _scratch_folder() -> Iterator[Path]:
    """Its owner holds a lock in it, so that the next one can tell what a killed driver has left behind."""
    base = Path(tempfile.gettempdir())
    if len(str(base)) + len(_SCRATCH_PREFIX) + 9 > _LONGEST_SCRATCH:
        base = Path("/tmp")
    for lock in base.glob(f"{_SCRATCH_PREFIX}*/{_OWNER_LOCK}"):
        with contextlib.suppress(OSError):
            if lock.parent.lstat().st_uid == os.getuid():
                with lock.open() as abandoned:
                    fcntl.flock(abandoned, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    shutil.rmtree(lock.parent)
    folder = Path(tempfile.mkdtemp(prefix=_SCRATCH_PREFIX, dir=base))
    try:
        with (folder / "unlocked").open("w") as held:
            fcntl.flock(held, fcntl.LOCK_EX)
            Path(held.name).rename(folder / _OWNER_LOCK)
            yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


@contextlib.contextmanager
def _own_sigterm() -> Iterator[None]:
    """Ray's start takes SIGTERM over, to print a stack trace and abort."""
    handler = signal.getsignal(signal.SIGTERM)
    try:
        yield
    finally:
        if handler is not None and threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGTERM, handler)
