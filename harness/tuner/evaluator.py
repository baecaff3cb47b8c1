"""Measuring a tuner's requests: from the store where they are there, and on the workers where not."""

import contextlib
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from routerace.harness.progress import Progress
from routerace.harness.runs.job import Point
from routerace.harness.runs.status import REDONE
from routerace.harness.store.reading import read_parts
from routerace.harness.store.writing import Store
from routerace.harness.tuner.job import Tuning, Work
from routerace.harness.tuner.objectives import COLUMNS
from routerace.harness.workers.pool import Pool, open_pool
from routerace.instances.errors import InputError
from routerace.tuning.history import Measurement, Request

_KEPT = (*COLUMNS, "starved")


class Evaluator(contextlib.ExitStack):
    """Idle workers start on runs that are likely to be needed next. The tuner never sees a result that it
    did not ask for, so its course does not depend on them; at most `spare_runs` of them go to waste."""

    def __init__(
        self, tuning: Tuning, store: Store, progress: Progress, workers: int | None, address: str | None
    ) -> None:
        super().__init__()
        self._target, self._objective, self._spare = (
            tuning.target,
            tuning.objective,
            tuning.settings.spare_runs,
        )
        self._store, self._progress, self._place = store, progress, (workers, address)
        self._pool: Pool | None = None
        self._known: dict[str, dict[str, Any]] = {}
        self._traces: dict[str, list[Point]] = defaultdict(list)
        self._running: dict[str, Work] = {}
        self._guessed: set[str] = set()
        self._any_sound = False
        self.any_near = False
        """Whether any run came near enough to its reference for the objective to tell runs apart."""
        self.starved: set[str] = set()
        for part in read_parts(store.folder, "runs", _KEPT):
            self._known |= {row["run_id"]: row for row in part.to_pylist() if row["run_id"] in store.done}
        for part in read_parts(store.folder, "traces") if self._objective.needs_traces else ():
            for point in part.to_pylist():
                self._traces[point["run_id"]].append(Point(*(point[name] for name in Point._fields)))

    def __call__(self, requests: Sequence[Request], likely: Sequence[Request]) -> list[Measurement]:
        measurements = []
        for request, row in zip(requests, self.rows(requests, likely), strict=True):
            measurements.append(
                self._objective.of(row, self._traces.get(row["run_id"], ()), request.task.instance)
            )
            self.any_near |= not self._objective.is_worst(measurements[-1], row)
        return measurements

    def rows(self, requests: Sequence[Request], likely: Sequence[Request] = ()) -> list[dict[str, Any]]:
        works = [self._target.work(request) for request in requests]
        self._guessed -= {work.job.id for work in works}
        guesses = (self._target.work(request) for request in likely)
        for work in works:
            self._start(work)
        waiting = {work.job.id for work in works}
        while True:
            for run_id in [run_id for run_id in waiting if run_id in self._known]:
                waiting.remove(run_id)
                self._progress.advance(self._known[run_id]["status"], self._known[run_id]["starved"])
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
        self.starved |= {row["run_id"] for row in rows if row["starved"]}
        self._require_a_working_target(rows)
        return rows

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
                self._store.watch(self._pool)
            self._running[work.job.id] = work
            self._pool.submit(work.job, work.instance)

    def _collect(self, pool: Pool) -> None:
        for job, attempt in pool.wait(0.2):
            row = self._running.pop(job.id).as_row(attempt)
            self._known[job.id] = {column: row.get(column) for column in _KEPT}
            if self._objective.needs_traces:
                self._traces[job.id] = attempt.trace
            self._store.add(row)
        self._store.tick()

    def _require_a_working_target(self, rows: list[dict[str, Any]]) -> None:
        """Failed runs just rank last. But if the first batch holds nothing else, the target is broken."""
        self._any_sound |= any(row["status"] not in REDONE for row in rows)
        if not self._any_sound:
            raise InputError(f"all of the first {len(rows)} runs failed. The first said: {rows[0]['error']}")
