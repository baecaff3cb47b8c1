"""A process whose whole group ends when its owner says so, and also when its owner dies."""

import contextlib
import os
import signal
import site
import subprocess
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import psutil

THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")
KEEPER = "import sys; from routerace.harness.custom.keeper import serve; serve(int(sys.argv[1]), sys.argv[2])"
"""The program of the process that starts users' code."""
# The guard leads the group and waits on a pipe that only the owner holds. However the owner ends, the
# pipe closes. A thread could not do this: code that hangs while it holds the interpreter would stop it.
_GUARD = ("/bin/sh", "-c", "trap '' TERM INT; read line; kill -KILL 0")


class ProcessGroup:
    def __init__(self, arguments: Sequence[str], **options: Any) -> None:
        quiet = subprocess.DEVNULL
        self._guard = subprocess.Popen(
            _GUARD, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet, process_group=0
        )
        try:
            self.process = subprocess.Popen(arguments, stdin=quiet, process_group=self._guard.pid, **options)
        except BaseException:
            self._end_guard()
            raise

    def signal(self, number: int) -> None:
        if self._guard.returncode is None:  # until it is waited for, nothing else can take the group's id
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(self._guard.pid, number)

    def kill(self) -> None:
        self._end_guard()
        self.process.kill()  # in case it has left the group
        self.process.wait()

    def _end_guard(self) -> None:
        self.signal(signal.SIGKILL)
        self._guard.wait()
        if self._guard.stdin:
            self._guard.stdin.close()


def import_path() -> str:
    """The `PYTHONPATH` with which a new process, in any folder, imports this very routerace."""
    paths = [path for path in os.environ.get("PYTHONPATH", "").split(os.pathsep) if os.path.isabs(path)]
    ours = Path(__file__).parents[3].resolve()
    installed = (Path(folder).resolve() for folder in (*site.getsitepackages(), site.getusersitepackages()))
    return os.pathsep.join(paths if ours in installed else dict.fromkeys([str(ours), *paths]))


def is_keeper(process: psutil.Process) -> bool:
    return KEEPER in process.cmdline()


def cause_of_exit(code: int) -> str:
    if code >= 0:
        return f"exited with status {code}"
    return f"was killed by signal {-code} ({signal.strsignal(-code)})"
