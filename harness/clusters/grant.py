"""The cores and the memory that this process may use: the machine's, within a container's or Slurm's grant."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

import psutil

_FIRST_SPECIAL_STEP = 0xFFFFFFF0
"""Slurm's batch and interactive steps, which have all of the job's CPUs on their node, count from here."""


def usable_cores() -> int:
    """The cores that this process may run on, within its container's quota and its Slurm allocation."""
    limits = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1]
    for words in _cgroup_limits("cpu.max"):
        limits.append(max(1, int(words[0]) // int(words[1])))
    limits.append(_variable("SLURM_CPUS_ON_NODE"))
    if "SLURM_STEP_ID" in os.environ and _variable("SLURM_STEP_ID") < _FIRST_SPECIAL_STEP:
        limits.append(_variable("SLURM_CPUS_PER_TASK"))
    return min(limit for limit in limits if limit)


def usable_memory() -> int:
    """In bytes."""
    limits = [psutil.virtual_memory().total, *(int(words[0]) for words in _cgroup_limits("memory.max"))]
    if cpus := _variable("SLURM_CPUS_ON_NODE"):  # else this is no node of the allocation
        limits += [_variable("SLURM_MEM_PER_NODE") << 20, cpus * _variable("SLURM_MEM_PER_CPU") << 20]
    return min(limit for limit in limits if limit)


def _variable(name: str) -> int:
    """0 if it holds no number, as Slurm itself writes "no limit"."""
    text = os.environ.get(name, "")
    return int(text) if text.isdecimal() else 0


def _cgroup_limits(name: str) -> Iterator[list[str]]:
    """The words of a limit, for this process's control group and each one above it that sets it."""
    group = Path()
    with contextlib.suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            if line.startswith("0::/"):
                group = Path(line.removeprefix("0::/"))
    for folder in (group, *group.parents):
        with contextlib.suppress(OSError):
            words = Path("/sys/fs/cgroup", folder, name).read_text().split()
            if words and words[0].isdecimal():
                yield words
