"""Running a search in a forked process, which can be ended at any moment.

On a model of many thousands of columns SCIP can go for seconds without a look at its clock or at a request
to stop. A process also returns its memory, and keeps SCIP's complaints off the terminal.
"""

import os
import signal
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe
from typing import Any, NoReturn

import psutil

from routerace.solvers.context import Context

Send = Callable[[Any], None]

POLL_SECONDS = 0.01
# The system takes about this long to free a dead process's memory, and that must fit in the time limit.
SECONDS_A_BYTE = 0.1 / 2**30


def messages(context: Context, work: Callable[[Send], None]) -> Iterator[Any]:
    """What `work` sends, until it returns, the time is up or the run is interrupted."""
    if context.remaining() <= 0:
        return
    ours, theirs = Pipe()
    child = os.fork()
    if child == 0:
        ours.close()
        _serve(theirs, work)
    theirs.close()
    try:
        while context.remaining() > _memory(child) * SECONDS_A_BYTE:
            context.finished(0)  # lets the run show its progress
            if not ours.poll(POLL_SECONDS):
                continue
            try:
                message = ours.recv()
            except (EOFError, OSError):
                raise RuntimeError(
                    "the process that ran SCIP was ended, probably for lack of memory"
                ) from None
            if message is None:
                return
            if isinstance(message, Exception):
                raise message
            yield message
    finally:
        ours.close()
        reaper = threading.Thread(target=_end, args=(child,), daemon=True)
        reaper.start()
        reaper.join(0.3 if context.stopping.is_set() else None)


def _memory(child: int) -> int:
    with suppress(psutil.Error):
        return psutil.Process(child).memory_info().rss
    return 0


def _end(child: int) -> None:
    with suppress(ProcessLookupError, ChildProcessError):  # Ray's workers may reap their children
        os.kill(child, signal.SIGKILL)
        os.waitpid(child, 0)


def _serve(parent: Connection, work: Callable[[Send], None]) -> NoReturn:
    try:
        os.setpgid(0, 0)  # Ctrl-C is for the parent alone
        for stream in (1, 2):
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
        threading.Thread(target=_end_with, args=(parent,), daemon=True).start()
        work(parent.send)
        parent.send(None)
    except BaseException:
        parent.send(RuntimeError(traceback.format_exc()))
    finally:
        os._exit(0)


def _end_with(parent: Connection) -> None:
    """The parent never writes, so the pipe stirs only when the parent has gone."""
    parent.poll(None)
    os._exit(0)
