"""The heartbeat of a folder's writer: a small file that tells other processes, on any host, what is running."""

import contextlib
import json
import os
import socket
import threading
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

import psutil

from routerace.instances.text import write_atomically

LIVE = "live.json"
_BEAT_SECONDS = 1.0
_SILENCE_SECONDS = 90.0
"""After which a driver on another host counts as dead. NFS may show a file that is a minute old."""


class Watched(Protocol):
    @property
    def running(self) -> list[Any]:
        """Each with its `job`, `host` and `since`."""


def _process_space() -> str:
    """Process ids mean the same to two processes only if they agree on this."""
    try:
        return Path("/proc/sys/kernel/random/boot_id").read_text().strip() + os.readlink("/proc/self/ns/pid")
    except OSError:
        return socket.gethostname()


class Heartbeat:
    """It has a thread of its own, since the driver may wait for a cluster, or think, for minutes."""

    def __init__(self, folder: Path) -> None:
        self.pool: Watched | None = None
        self._file, self._stopping = folder / LIVE, threading.Event()
        self._thread = threading.Thread(target=self._beat, name="heartbeat", daemon=True)
        self._driver = {"host": socket.gethostname(), "pid": os.getpid(), "space": _process_space()}

    def start(self) -> None:
        self._started = time.time()
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        self._thread.join()
        with contextlib.suppress(OSError):
            self._file.unlink()

    def _beat(self) -> None:
        while True:
            # A full disk is for the store to report, and a pool that changes under our eyes is asked again.
            with contextlib.suppress(OSError, RuntimeError):
                self._write()
            if self._stopping.wait(_BEAT_SECONDS):
                return

    def _write(self) -> None:
        running = [
            {"run_id": each.job.id, "cores": each.job.cores, "host": each.host, "since": each.since}
            for each in (self.pool.running if self.pool else [])
        ]
        beat = self._driver | {"started": self._started, "heard": time.time(), "running": running}
        write_atomically(self._file, json.dumps(beat))


@dataclass(frozen=True)
class Beat:
    """The last that was heard of a driver. Times are in seconds since the epoch."""

    host: str
    pid: int
    space: str
    started: float
    heard: float
    running: list[dict[str, Any]]

    @property
    def alive(self) -> bool:
        if self.space != _process_space():
            return time.time() - self.heard < _SILENCE_SECONDS
        try:
            process = psutil.Process(self.pid)
            # One that is younger has merely been given the same id.
            return process.status() != psutil.STATUS_ZOMBIE and process.create_time() < self.started + 2
        except psutil.Error:
            return False


def last_beat(folder: Path) -> Beat | None:
    """None if the last writer closed the folder in good order."""
    try:
        return Beat(**json.loads((folder / LIVE).read_bytes()))
    except (OSError, ValueError, TypeError):
        return None
