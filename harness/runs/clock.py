"""The processor time that a run has used."""

import os
import time

_charged = 0.0


def cpu_time() -> float:
    """Of this process, with its threads, the children that it has waited for, and what it was charged."""
    times = os.times()
    return time.process_time() + times.children_user + times.children_system + _charged


def charge(seconds: float) -> None:
    """Count the time of processes that worked for this one, though they were another's children."""
    global _charged
    _charged += max(0.0, seconds)
