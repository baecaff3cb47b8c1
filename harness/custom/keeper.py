"""The keeper: a small process that starts users' code, one child at a time, and ends all that it leaves.

It never runs that code itself, so it cannot hang, and each child that it forks starts clean. Processes that
a child orphans become the keeper's, so even a daemon cannot outlive its run. When the keeper's owner dies,
however that happens, their socket closes and the keeper clears up.
"""

import contextlib
import ctypes
import os
import resource
import select
import shutil
import signal
import socket
import sys
from collections.abc import Iterable
from dataclasses import dataclass
from multiprocessing.connection import Connection
from typing import NoReturn

import psutil

_SET_PARENT_DEATH_SIGNAL, _SET_CHILD_SUBREAPER = 1, 36
CANNOT_START = 127


@dataclass(frozen=True)
class Start:
    """Followed by descriptors for the child's output, its error output and its channel."""

    folder: str
    command: tuple[str, ...] | None
    """None for a Python child, which serves its channel."""


@dataclass(frozen=True)
class End:
    pass


@dataclass(frozen=True)
class Started:
    pid: int


@dataclass(frozen=True)
class Ended:
    code: int
    cpu_seconds: float
    """Of the child and of everything that it started."""


def serve(descriptor: int, scratch: str) -> None:
    """Take orders until the owner is gone, and then remove the folder `scratch`."""
    _prctl(_SET_CHILD_SUBREAPER, 1)
    line = socket.socket(fileno=descriptor)
    owner = Connection(os.dup(descriptor))
    woken, waker = os.pipe()
    os.set_blocking(waker, False)
    signal.set_wakeup_fd(waker, warn_on_full_buffer=False)
    signal.signal(signal.SIGCHLD, lambda *_: None)
    for number in (signal.SIGINT, signal.SIGTERM):  # a batch system sends these to every process of a job
        signal.signal(number, lambda *_: None)
    try:
        with contextlib.suppress(EOFError, OSError):
            while True:
                if isinstance(order := owner.recv(), Start):  # an `End` can come after the child's own end
                    streams = socket.recv_fds(line, 1, 3)[1]
                    _keep(order, streams, owner, woken, (line.fileno(), owner.fileno(), woken, waker))
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def _keep(order: Start, streams: list[int], owner: Connection, woken: int, private: Iterable[int]) -> None:
    if order.command is None:
        from routerace.harness.custom import guest  # noqa: F401  imported once here, not in every child
    cpu = _cpu_of_children()
    pid = os.fork()
    if pid == 0:
        _become(order, streams, private)
    status = None
    try:
        for stream in streams:
            os.close(stream)
        owner.send(Started(pid))
        while status is None and owner.fileno() not in select.select([owner.fileno(), woken], [], [])[0]:
            os.read(woken, 4096)
            status = _reap(pid)
    finally:
        if status is None:
            os.kill(pid, signal.SIGKILL)
            status = os.waitpid(pid, 0)[1]
        _end_descendants(pid)
    owner.send(Ended(os.waitstatus_to_exitcode(status), _cpu_of_children() - cpu))


def _become(order: Start, streams: list[int], private: Iterable[int]) -> NoReturn:
    try:
        os.setsid()
        _prctl(_SET_PARENT_DEATH_SIGNAL, signal.SIGKILL)
        signal.set_wakeup_fd(-1)
        for number in (signal.SIGCHLD, signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.SIG_DFL)
        output, errors, channel = streams
        os.dup2(output, 1)
        os.dup2(errors, 2)
        for descriptor in (output, errors, *private):
            os.close(descriptor)
        os.set_inheritable(channel, False)
        os.chdir(order.folder)
        os.environ["PWD"] = order.folder
        if order.command is not None:
            for number in (signal.SIGPIPE, signal.SIGXFSZ):  # Python ignores these, and that is inherited
                signal.signal(number, signal.SIG_DFL)
            os.execvp(order.command[0], order.command)
        from routerace.harness.custom import guest

        guest.serve(Connection(channel))
        os._exit(0)
    except BaseException as error:
        os.write(2, f"cannot start: {getattr(error, 'strerror', None) or repr(error)}".encode())
    finally:
        os._exit(CANNOT_START)


def _reap(child: int) -> int | None:
    """Collect whatever has ended. Returns the child's status if it is among them."""
    found = None
    with contextlib.suppress(ChildProcessError):
        while (ended := os.waitpid(-1, os.WNOHANG))[0]:
            if ended[0] == child:
                found = ended[1]
    return found


def _end_descendants(group: int) -> None:
    with contextlib.suppress(OSError):  # all that can be done where orphans do not come to us
        os.killpg(group, signal.SIGKILL)
    with contextlib.suppress(ChildProcessError):
        while True:
            if os.waitpid(-1, os.WNOHANG)[0] == 0:
                for process in psutil.Process().children(recursive=True):
                    with contextlib.suppress(psutil.Error):
                        process.kill()
                os.waitpid(-1, 0)


def _cpu_of_children() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def _prctl(option: int, value: int) -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(option, ctypes.c_ulong(value), 0, 0, 0)
