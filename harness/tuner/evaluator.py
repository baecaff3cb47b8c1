"""Measuring a tuner's requests: from the store where they are there, and on the workers where not."""

import contextlib
import math
from collections.abc import Sequence
from typing import Any

from routerace.harness.progress import Progress
from routerace.harness.runs.status import REDONE, Status
from routerace.harness.store.reading import read_parts
from routerace.harness.store.writing import Store
from routerace.harness.tuner.job import Target, Work
from routerace.harness.tuner.targets import PROBLEM
from routerace.harness.workers.pool import Pool, open_pool
from routerace.instances.errors import InputError
from routerace.tuning.history import Measurement, Request

_COLUMNS = ("run_id", "problem", "status", "objective", "primary_objective", "seconds", "error")


class Evaluator(contextlib.ExitStack):
    """Idle workers start on runs that are likely to be needed next. The tuner never sees a result that it
    did not ask for, so its course does not depend on them; at most `spare` of them go to waste."""

    def __init__(
        self,
        target: Target,
        store: Store,
        progress: Progress,
        spare: int,
        workers: int | None,
        address: str | None,
    ) -> None:
        super().__init__()
        self._target, self._store, self._progress, self._spare = target, store, progress, spare
        self._place = workers, address
        self._pool: Pool | None = None
        self._known: dict[str, dict[str, Any]] = {}
        self._running: dict[str, Work] = {}
        self._guessed: set[str] = set()
        self._any_sound = False
        for part in read_parts(store.folder, "runs", _COLUMNS):
            self._known |= {row["run_id"]: row for row in part.to_pylist() if row["run_id"] in store.done}

    def __call__(self, requests: Sequence[Request], likely: Sequence[Request]) -> list[Measurement]:
        works = [self._target.work(request) for request in requests]
        self._guessed -= {work.job.id for work in works}
        guesses = (self._target.work(request) for request in likely)
        for work in works:
            self._start(work)
        waiting = {work.job.id for work in works}
        while True:
            for run_id in [run_id for run_id in waiting if run_id in self._known]:
                waiting.remove(run_id)
                self._progress.advance(self._known[run_id]["status"])
            if not waiting:
                break
            assert self._pool is not None
            while (
                self._pool.spare > 0 and len(self._guessed) < self._spare and (guess := next(guesses, None))
            ):
                self._guessed.add(guess.job.id)
                self._start(guess)
            self._collect(self._pool)
        self._store.flush()  # the tuner may now think for a while
        rows = [self._known[work.job.id] for work in works]
        self._require_a_working_target(rows)
        return [_measurement(row) for row in rows]

    def finish(self) -> None:
        """Wait for the guesses that are still running, so that every run that was started is stored."""
        while self._pool and self._running:
            self._collect(self._pool)

    def _start(self, work: Work) -> None:
        if work.former_id in self._known:
            self._known.setdefault(work.job.id, self._known[work.former_id])
        if work.job.id not in self._known and work.job.id not in self._running:
            if self._pool is None:
                self._pool = self.enter_context(open_pool(*self._place, self._progress.say))
                self.callback(self._store.flush)
            self._running[work.job.id] = work
            self._pool.submit(work.job, work.instance)

    def _collect(self, pool: Pool) -> None:
        for job, attempt in pool.wait(0.2):
            row = self._running.pop(job.id).as_row(attempt)
            self._known[job.id] = {column: row[column] for column in _COLUMNS}
            self._store.add(row)
        self._store.tick()

    def _require_a_working_target(self, rows: list[dict[str, Any]]) -> None:
        """Failed runs just rank last. But if the first batch holds nothing else, the target is broken."""
        self._any_sound |= any(row["status"] not in REDONE for row in rows)
        if not self._any_sound:
            raise InputError(f"all of the first {len(rows)} runs failed. The first said: {rows[0]['error']}")


def _measurement(row: dict[str, Any]) -> Measurement:
    usable = row["objective"] is not None and row["status"] != Status.TIMEOUT
    return Measurement(
        row["objective"] if usable else math.inf,
        row["primary_objective"] if usable else None,
        row["seconds"],
        row["problem"] == PROBLEM and row["status"] == Status.INFEASIBLE,  # it gave Inf
    )
