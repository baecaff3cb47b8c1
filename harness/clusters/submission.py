"""What `routerace submit` hands to sbatch: its options, and the script of one job."""

import os
import re
import shlex
import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

from routerace.harness.clusters import slurm
from routerace.instances.errors import InputError

_DEFAULTS = (
    "--job-name=routerace",
    "--no-kill",  # the job outlives a node that fails
    "--open-mode=append",  # for a job that Slurm requeues
)
_FIRST_JOB_ONLY = re.compile(r"-[dbHW]|--(dep|beg|hold|wait$)")
_ARRAY = re.compile(r"-a=?(.*)|--ar(?:r|ra|ray)?=(.*)", re.DOTALL)
_MOST_TASKS = 100_000


def sbatch_options(words: Sequence[str]) -> tuple[str, ...]:
    """One word for each option, whether its value was given with it, after a space, or as the next word."""
    options: list[str] = []
    for word in words:
        if not word.isprintable():
            raise InputError(f"{word!r} holds a line break or a control character", "--sbatch")
        if word.startswith("-"):
            apart = re.fullmatch(r"(--[\w-]+|-\w) +(.*)", word)
            options.append(_with_value(*apart.groups()) if apart else word)
        elif options and re.fullmatch(r"--[\w-]+|-\w", options[-1]):
            options[-1] = _with_value(options[-1], word)
        else:
            raise InputError(f"{word!r} is no option of sbatch; write them as --sbatch=--time=60", "--sbatch")
    if any(option.startswith("--wrap") for option in options):
        raise InputError("--wrap cannot be used, since routerace writes the job's script", "--sbatch")
    return tuple(options)


def _with_value(option: str, value: str) -> str:
    return f"{option}={value}" if option.startswith("--") else option + value


def array_tasks(options: Sequence[str]) -> list[int]:
    """The indices that `--array` names, such as 0-15:4,20%2. Empty without it."""
    given = [found[1] or found[2] or "" for found in map(_ARRAY.fullmatch, options) if found]
    if not given:
        return []
    tasks: set[int] = set()
    for part in given[-1].partition("%")[0].strip("[]").split(","):
        found = re.fullmatch(r"([0-9]{1,9})(?:-([0-9]{1,9})(?::([1-9][0-9]{0,8}))?)?", part)
        indices = range(int(found[1]), int(found[2] or found[1]) + 1, int(found[3] or 1)) if found else ()
        if not 0 < len(indices) <= _MOST_TASKS - len(tasks):
            raise InputError(
                f"--array takes up to {_MOST_TASKS:,} indices, as in 1-8 or 0-15%4, not {given[-1]!r}",
                "--sbatch",
            )
        tasks.update(indices)
    return sorted(tasks)


@dataclass(frozen=True)
class Submission:
    """One in a chain of jobs that do a command. It runs in the working folder."""

    command: tuple[str, ...]
    """The words after `routerace`."""
    options: tuple[str, ...]
    """For sbatch."""
    most_jobs: int
    number: int = 1
    """Its place in the chain."""
    carry_over: bool = False
    """Whether an array's new shards must start from the runs that the result folder holds."""

    def script(self) -> str:
        """It names this Python and this installation, so a job needs no module or environment loaded."""
        variables = [
            name for name in sorted(os.environ) if re.fullmatch(r"PYTHONPATH|ROUTERACE_\w+", name, re.ASCII)
        ]
        job = [sys.executable, "-P", "-m", "routerace", "job", f"--number={self.number}"]
        job += [f"--most-jobs={self.most_jobs}", *(["--carry-over"] if self.carry_over else [])]
        job += [f"--sbatch={option}" for option in self.options]
        lines = [
            "#!/bin/sh",
            *(f"#SBATCH {_directive(option)}" for option in (*_DEFAULTS, *self.options)),
            *(f"export {name}={shlex.quote(os.environ[name])}" for name in variables),
            f"cd {shlex.quote(os.getcwd())} || exit 2",
            "# With exec, Slurm's signals reach routerace and not a shell.",
            f"exec {shlex.join(job)} \\\n    -- {shlex.join(self.command)}",
        ]
        return "\n".join(lines) + "\n"

    def submit(self, *overrides: str) -> str:
        """Returns the job's id. The options are given again, since SBATCH_ variables outrank a script's."""
        answer = slurm.call(["sbatch", "--parsable", *self.options, *overrides], self.script())
        return answer.strip().partition(";")[0]

    def following(self) -> Self:
        """The next job. It waits for nothing that the first waited for, and keeps the runs that are stored."""
        command, words = [], iter(self.command)
        for word in words:
            if word == "--rerun":
                next(words)
            elif not word.startswith("--rerun="):
                command.append(word)
        options = tuple(option for option in self.options if not _FIRST_JOB_ONLY.match(option))
        return replace(self, command=tuple(command), options=options, number=self.number + 1)


def _directive(option: str) -> str:
    """sbatch reads these lines with quotes and backslashes of its own, not a shell's."""
    return (
        option if re.fullmatch(r"[\w=:,./%@+-]+", option) else '"' + re.sub(r'(["\\])', r"\\\1", option) + '"'
    )
