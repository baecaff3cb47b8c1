"""A driver's Ray: a private one on this machine, one on its Slurm allocation, or a cluster that it joins."""

import contextlib
import logging
import math
import os
import signal
import socket
import threading
from collections.abc import Callable, Iterator
from typing import Any

from routerace.harness.clusters import slurm
from routerace.harness.clusters.allocation import ray_on_allocation
from routerace.harness.clusters.grant import usable_cores
from routerace.harness.clusters.network import split_address
from routerace.harness.clusters.ray_setup import import_ray, kept_to_the_cluster
from routerace.harness.clusters.scratch import scratch_folder
from routerace.harness.standard_error import say
from routerace.harness.workers.private_ray import shut_down, start_private
from routerace.instances.errors import InputError

__all__ = ["SLURM", "available_cores", "cluster_address", "ray_session", "usable_cores"]

SLURM = "slurm"
"""The address that stands for all nodes of the allocation."""
_environment: dict[str, str] = {}
"""That of the session which is open, for one that is opened within it."""


def cluster_address(address: str | None) -> str | None:
    """None for a private Ray."""
    address = address or os.environ.get("RAY_ADDRESS")
    return None if address in (None, "", "local") else address


def available_cores(address: str | None) -> float:
    """The most cores that there can be at an address. A cluster that is joined may grow without bound."""
    address = cluster_address(address)
    if address is None:
        return usable_cores()
    return slurm.allocated_cpus() if address == SLURM else math.inf


@contextlib.contextmanager
def ray_session(
    workers: int, address: str | None, say: Callable[[str], None] = say
) -> Iterator[dict[str, str]]:
    """Yields the environment variables that the workers' own processes must be given."""
    ray = import_ray()
    if ray.is_initialized():  # the caller's own session, which is not ours to end
        yield dict(_environment)
        return
    with scratch_folder() as scratch, contextlib.ExitStack() as stack:
        if address == SLURM:
            address = stack.enter_context(ray_on_allocation(scratch, say))
        try:
            # Ray puts the working folder on its workers' import path, where a user's `solvers.py` or
            # `instances/` would hide ours.
            with contextlib.chdir(scratch), _own_sigterm(), kept_to_the_cluster():
                environment = _join(ray, address) if address else start_private(ray, workers, scratch)
            _environment.update(environment)
            yield environment
        finally:
            _environment.clear()
            shut_down(ray, private=not address)


def _join(ray: Any, address: str) -> dict[str, str]:
    if address != "auto":
        try:  # Ray itself would go on trying for many minutes
            socket.create_connection(split_address(address), timeout=10).close()
        except (OSError, UnicodeError) as error:
            cause = getattr(error, "strerror", None) or error
            raise InputError(f"no Ray cluster answers at {address} ({cause})") from None
    try:
        ray.init(address=address, log_to_driver=False, logging_level=logging.ERROR)
    except Exception as error:
        raise InputError(f"cannot join the Ray cluster at {address}: {error}") from None
    return {}


@contextlib.contextmanager
def _own_sigterm() -> Iterator[None]:
    """Ray's start takes SIGTERM over, to print a stack trace and abort."""
    handler = signal.getsignal(signal.SIGTERM)
    try:
        yield
    finally:
        if handler is not None and threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGTERM, handler)
