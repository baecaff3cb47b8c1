"""Users' solvers for the tests on clusters. They find the test's switches in the shared home."""

import os
import socket
import time
from pathlib import Path


def _plan(instance):
    return [[client.id] for client in instance.clients]


def _wait_until(condition):
    while not condition():
        time.sleep(0.1)


def gated(instance, board: str, size: int = 1):
    """Signs in on a board with its job and host, and waits until the test opens the gate."""
    name = f"{os.environ['SLURM_JOB_ID']} {socket.gethostname()} {os.getpid()}"
    with Path(board, name).open("a") as file:
        file.write("run\n")
    _wait_until(Path(board, "open").exists)
    return _plan(instance)


def rationed(instance, board: str, ration: int):
    """Does so many runs in one job, and then none, however long the job lasts."""
    for ticket in range(ration):
        try:
            Path(board, f"{os.environ['SLURM_JOB_ID']} {ticket}").touch(exist_ok=False)
            return _plan(instance)
        except FileExistsError:
            continue
    return _wait_until(lambda: False)
