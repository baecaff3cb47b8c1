"""Inside a job of `routerace submit`: do the command, stop before the time limit, and submit the next job."""

import contextlib
import math
import os
import shutil
import signal
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from filelock import FileLock

from routerace.harness.clusters import slurm
from routerace.harness.clusters.submission import Submission, array_tasks
from routerace.harness.runs.status import REDONE
from routerace.harness.standard_error import say
from routerace.harness.store.merging import merge
from routerace.harness.store.reading import load_results
from routerace.instances.errors import InputError

UNFINISHED = 75
"""The exit status of a job that leaves work to do, and no job to do it (EX_TEMPFAIL)."""
_INTERRUPTED = 130
_LONGEST_SLEEP, _CLOCK_ERROR = 300.0, 2.0


def with_options(command: Sequence[str], *options: str) -> tuple[str, ...]:
    """They come last, and so replace those of the same name."""
    end = command.index("--") if "--" in command else len(command)
    return (*command[:end], *options, *command[end:])


def stored_runs(folder: Path) -> set[tuple[str, Any]]:
    """The runs that no later job would do again, with their times, since `--rerun` keeps the ids."""
    if not (folder / "runs").is_dir():
        return set()
    rows = load_results(folder, columns=["run_id", "status", "finished_at"], stale=True).to_pylist()
    return {(row["run_id"], row["finished_at"]) for row in rows if row["status"] not in REDONE}


def margin(limit: float) -> float:
    """Seconds before a job's time limit at which it stops: enough to store, end Ray and submit."""
    return min(120.0, limit / 3, max(40.0, limit / 20))


class _Clock:
    """Interrupts the main thread before the time limit, and tells that from a signal, as by scancel."""

    def __init__(self) -> None:
        self.time_is_up = self.cancelled = False
        self._over, self._limit = threading.Event(), math.inf
        signal.signal(signal.SIGTERM, self._cancel)

    def start(self) -> None:
        threading.Thread(target=self._watch, name="time limit", daemon=True).start()

    def stop(self) -> None:
        self._over.set()

    def _cancel(self, *_: object) -> None:
        stopping = self.cancelled or self.time_is_up
        if time.monotonic() < self._limit - _CLOCK_ERROR:
            self.cancelled = True
        else:  # the limit itself, which a slow stop has run into
            self.time_is_up = True
        if not stopping:  # another interruption would cut the clean stop short
            raise KeyboardInterrupt

    def _watch(self) -> None:
        """Slurm is asked again now and then: a limit can be changed, and a job suspended."""
        deadline = math.inf
        while True:
            try:
                asked = time.monotonic()
                left, limit = slurm.job_time()
                self._limit, deadline = asked + left, asked + left - margin(limit)
                pause = _LONGEST_SLEEP
            except InputError as error:
                say(f"Slurm does not tell the time left ({error}); it is asked again.")
                pause = 20.0
            if (wait := deadline - time.monotonic()) <= 1:
                break
            if self._over.wait(min(wait, pause)):
                return
        if not (self._over.is_set() or self.cancelled or self.time_is_up):
            self.time_is_up = True
            say("The job's time is nearly up: stopping.")
            os.kill(os.getpid(), signal.SIGINT)


@dataclass(frozen=True)
class ArrayTask:
    """One task of a job array, which does one shard of a sweep in a folder inside the sweep's."""

    index: int
    shard: int
    shards: int
    out: Path

    @property
    def folder(self) -> Path:
        return self.out / "shards" / f"{self.shard}-of-{self.shards}"

    def carry_over(self) -> None:
        """Start from what the sweep's folder holds, so that no run is done twice."""
        if self.folder.exists():
            return
        out = self.out.resolve()
        copy = out.with_name(f".{out.name}-{self.folder.name}")  # a merge writes nothing inside its source
        try:
            with self._lock():
                merge([out], copy)
            shutil.move(copy, self.folder)
        finally:
            shutil.rmtree(copy, ignore_errors=True)

    def merge(self) -> None:
        """Each task merges its own shard, so none waits for another, and the last one writes the report."""
        from routerace.harness.report import writing

        with self._lock():
            merged = merge([self.folder], self.out)
            say(f"Merged into {self.out}: {merged}")
            if merged.stored == merged.runs:
                writing.report([self.out], "html", self.out / writing.PAGE)
                say(f"The sweep is finished. Report: {self.out / writing.PAGE}")

    def _lock(self) -> FileLock:
        return FileLock(self.folder.parent / ".merge.lock")


def _array_task(submission: Submission, out: Path | None) -> ArrayTask | None:
    tasks, index = array_tasks(submission.options), os.environ.get("SLURM_ARRAY_TASK_ID")
    if index is None and not tasks:
        return None
    if index is None or out is None or int(index) not in tasks:
        raise InputError(
            "give an array to `routerace submit`, as --sbatch=--array=..., and not to sbatch itself"
        )
    return ArrayTask(int(index), tasks.index(int(index)) + 1, len(tasks), out)


def do_job(submission: Submission, out: Path | None, perform: Callable[[Sequence[str]], int]) -> int:
    """Returns the job's exit status. `out` is the result folder, which `solve` lacks; `perform` does a command."""
    say(f"Job {slurm.job_id()} is number {submission.number} of at most {submission.most_jobs}.")
    command, task = submission.command, _array_task(submission, out)
    if task:
        out = task.folder
        command = with_options(command, f"--shard={task.shard}/{task.shards}", f"--out={out}")
        if submission.carry_over:
            task.carry_over()
    before = stored_runs(out) if out else set()
    clock = _Clock()
    try:
        clock.start()
        status = perform(command)
        if task and status in (0, 1):
            task.merge()
    except KeyboardInterrupt:
        status = _INTERRUPTED
    finally:
        clock.stop()
    if status != _INTERRUPTED:
        return status
    new = len(stored_runs(out) - before) if out else 0
    if clock.cancelled or not clock.time_is_up:
        say("Unfinished: the job was cancelled, so no other is submitted.")
        return _INTERRUPTED
    status = (
        _hand_on(submission, task, new) if out else _unfinished("the job's time ran out before the solver's")
    )
    if task and new:
        with contextlib.suppress(InputError):  # the task's next job merges anyway
            task.merge()
    return status


def _hand_on(submission: Submission, task: ArrayTask | None, new: int) -> int:
    if not new:
        return _unfinished("no run was finished in this job, so no other is submitted. Ask for more time")
    if submission.number >= submission.most_jobs:
        return _unfinished(f"this was the last of {submission.most_jobs} jobs. Submit it again to go on")
    try:
        following = submission.following().submit(*([f"--array={task.index}"] if task else []))
    except InputError as error:
        return _unfinished(f"the next job was not accepted ({error}). Submit it again to go on")
    say(f"Unfinished: this job stored {new:,} runs, and job {following} goes on from them.")
    return 0


def _unfinished(reason: str) -> int:
    say(f"Unfinished: {reason}.")
    return UNFINISHED
