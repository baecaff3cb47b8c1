"""A process whose whole group ends when its owner says so, and also when its owner dies."""

import contextlib
import os
import signal
import subprocess
from collections.abc import Sequence
from typing import Any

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


def cause_of_exit(code: int) -> str:
    if code >= 0:
        return f"exited with status {code}"
    return f"was killed by signal {-code} ({signal.strsignal(-code)})"
