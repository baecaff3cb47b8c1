"""Noticing that this process stood still: a job was suspended, a laptop slept, a virtual machine was moved."""

import threading
import time

_CLOCK = getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC)
_BEAT_SECONDS = 0.1
_SHORTEST = 1.0
"""A busy machine can keep a thread waiting, but not for so long."""


class Suspensions:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._last, self._total = time.clock_gettime(_CLOCK), 0.0
        threading.Thread(target=self._beat, daemon=True).start()

    def total(self) -> float:
        """The seconds that were lost so far."""
        with self._lock:
            now = time.clock_gettime(_CLOCK)
            if now - self._last > _SHORTEST:
                self._total += now - self._last
            self._last = now
            return self._total

    def _beat(self) -> None:
        while True:
            time.sleep(_BEAT_SECONDS)
            self.total()
