"""Writing a result folder such that no crash loses a stored run or leaves one there twice.

Runs are kept in parts: `runs/part-N.parquet` and `traces/part-N.parquet`. The newest part is written anew,
atomically, as it grows, until it is full. So there is nothing to compact, and a reader with no code of
ours sees each run exactly once at any moment.
"""

import json
import os
import time
from collections.abc import Callable, Collection
from pathlib import Path
from types import TracebackType
from typing import Any, Self

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from filelock import FileLock, Timeout

from routerace.harness.runs.status import REDONE
from routerace.harness.store.live import Heartbeat, Watched
from routerace.harness.store.reading import (
    DAMAGE,
    FOR_REVALUING,
    MANIFEST,
    REMOVING,
    among,
    being_removed,
    best_known_values,
    manifest_text,
    parts,
    read_part,
    revalued,
)
from routerace.harness.store.schema import FORMAT_VERSION, RUNS, TRACES
from routerace.instances.errors import InputError
from routerace.instances.text import write_atomically

_FLUSH_SECONDS = 0.4
_PART_ROWS = 5000
_PART_BYTES = 4 << 20


class Store:
    """The one writer of a folder. While it is open, a heartbeat in the folder says so."""

    def __init__(self, folder: str | os.PathLike[str], say: Callable[[str], None]) -> None:
        self.folder, self._say = Path(folder).absolute(), say
        self.done: set[str] = set()
        """The ids of the stored runs, but for those that resuming decides afresh."""
        self._failed: dict[str, str] = {}
        """The others, each with its part."""
        self._waiting: list[dict[str, Any]] = []
        self._flushed = 0.0
        self._runs: pa.Table
        self._traces: pa.Table
        self._lock = FileLock(self.folder / ".lock", timeout=0)
        self._heartbeat = Heartbeat(self.folder)
        self.changed = False
        """Whether anything has been written."""

    def __enter__(self) -> Self:
        try:
            for dataset in ("runs", "traces"):
                (self.folder / dataset).mkdir(parents=True, exist_ok=True)
            self._lock.acquire()
        except Timeout:
            raise InputError("another routerace process is writing to this folder", self.folder) from None
        except OSError as error:
            raise InputError(f"cannot be used for results ({error.strerror})", self.folder) from None
        try:
            self._recover()
        except BaseException:
            self._lock.release()
            raise
        self._heartbeat.start()
        return self

    def __exit__(self, kind: object, error: object, traceback: TracebackType | None) -> None:
        try:
            self.flush()
        finally:
            self._heartbeat.stop()
            self._lock.release()

    def watch(self, pool: Watched) -> None:
        """From now on the heartbeat tells what this pool is running."""
        self._heartbeat.pool = pool

    def add(self, row: dict[str, Any]) -> None:
        self._waiting.append(row)

    def tick(self) -> None:
        """Call several times a second."""
        if time.monotonic() - self._flushed >= _FLUSH_SECONDS:
            self.flush()

    def flush(self) -> None:
        rows = list(self._waiting)
        if not rows:
            return
        points = [
            {"run_id": row["run_id"], "format_version": FORMAT_VERSION} | point._asdict()
            for row in rows
            for point in row["trace"]
        ]
        self.append(pa.Table.from_pylist(rows, RUNS), pa.Table.from_pylist(points, TRACES))
        self._waiting, self._flushed = [], time.monotonic()

    def append(self, new_runs: pa.Table, new_traces: pa.Table) -> None:
        """Store runs at once. They replace the failed ones of the same id."""
        new_ids = set(new_runs["run_id"].to_pylist())
        # The old row goes first: after a crash in between, the run is missing and is simply done again.
        for name in {self._failed[run_id] for run_id in new_ids & self._failed.keys()}:
            self._drop(name, "run_id", new_ids)
        runs = pa.concat_tables([self._runs, new_runs]).combine_chunks()
        traces = pa.concat_tables([self._traces, new_traces]).combine_chunks()
        self._write("traces", self._name, traces)
        self._write("runs", self._name, runs)
        self._runs, self._traces = runs, traces
        self._note(self._name, new_runs)
        if len(runs) >= _PART_ROWS or runs.nbytes + traces.nbytes >= _PART_BYTES:
            self._begin_part()

    def remove_runs(self, run_ids: Collection[str]) -> None:
        for path in parts(self.folder, "runs") if run_ids else ():
            self._drop(path.name, "run_id", run_ids)

    def remove_variants(self, variants: Collection[str], manifest: dict[str, Any]) -> None:
        """Remove their runs and traces, all or none: after a crash the next writer finishes the work.

        `manifest` records the removal, for whoever merges the folder.
        """
        self.write_file(REMOVING, json.dumps(sorted(variants)))
        self.write_manifest(manifest)
        self._finish_removing()

    def write_manifest(self, manifest: dict[str, Any]) -> None:
        """Say which sweep the folder holds, and give its stored runs that sweep's best-known values."""
        file, text = self.folder / MANIFEST, manifest_text(manifest)
        if not file.is_file() or file.read_bytes() != text.encode():
            self.write_file(MANIFEST, text)
        values = best_known_values(manifest)
        for path in parts(self.folder, "runs") if values else ():
            stored = read_part(path, FOR_REVALUING)
            if revalued(stored, values) is not stored:
                self._write("runs", path.name, revalued(read_part(path), values))
        self._begin_part()

    def write_file(self, name: str, content: str | bytes) -> None:
        self.changed = True
        try:
            (self.folder / name).parent.mkdir(exist_ok=True)
            write_atomically(self.folder / name, content)
        except OSError as error:
            raise InputError(
                f"cannot be written ({error.strerror}). The runs stored so far are safe, "
                "and the same command goes on from them",
                self.folder / name,
            ) from None

    def _write(self, dataset: str, name: str, table: pa.Table) -> None:
        content = pa.BufferOutputStream()
        pq.write_table(table, content, compression="zstd", write_page_checksum=True)
        self.write_file(f"{dataset}/{name}", content.getvalue().to_pybytes())

    def _note(self, name: str, runs: pa.Table) -> None:
        for run_id, status in zip(runs["run_id"].to_pylist(), runs["status"].to_pylist(), strict=True):
            if status in REDONE:
                self._failed[run_id] = name
            else:
                self.done.add(run_id)

    def _begin_part(self) -> None:
        numbers = [path.stem[5:] for path in self.folder.glob("*/part-*.parquet")]
        self._name = f"part-{max((int(n) for n in numbers if n.isdecimal()), default=0) + 1:05}.parquet"
        self._runs, self._traces = RUNS.empty_table(), TRACES.empty_table()

    def _drop(self, name: str, column: str, values: Collection[str]) -> None:
        """Take the runs that have one of these values out of a part, and then their traces."""
        runs = read_part(self.folder / "runs" / name)
        leaving = among(runs[column], values)
        if not (gone := runs["run_id"].filter(leaving).to_pylist()):
            return
        runs, traces = runs.filter(pc.invert(leaving)), read_part(self.folder / "traces" / name)
        self._write("runs", name, runs)
        traces = self._prune_traces(name, runs, traces)
        for run_id in gone:
            self.done.discard(run_id)
            self._failed.pop(run_id, None)
        if name == self._name:
            self._runs, self._traces = runs, traces

    def _prune_traces(self, name: str, runs: pa.Table, traces: pa.Table) -> pa.Table:
        owned = traces.filter(pc.is_in(traces["run_id"], runs["run_id"].combine_chunks()))
        if len(owned) < len(traces):
            self._write("traces", name, owned)
        return owned

    def _finish_removing(self) -> None:
        variants = being_removed(self.folder)
        for path in parts(self.folder, "runs") if variants else ():
            self._drop(path.name, "variant", variants)
        (self.folder / REMOVING).unlink(missing_ok=True)

    def _recover(self) -> None:
        for scratch in (*self.folder.glob("*/.part-*.tmp"), *self.folder.glob(".live.json.*.tmp")):
            scratch.unlink()
        names = {path.name for path in parts(self.folder, "runs")}
        for name in sorted(names):
            self._recover_part(name)
        for path in parts(self.folder, "traces"):
            if path.name not in names:
                path.unlink()
        self._begin_part()
        self._finish_removing()

    def _recover_part(self, name: str) -> None:
        tables = {}
        for dataset in ("runs", "traces"):
            try:
                tables[dataset] = read_part(self.folder / dataset / name)
            except DAMAGE:
                return self._set_aside(dataset, name)
        runs, traces = tables["runs"], tables["traces"]
        self._note(name, runs)
        # Traces are written first, so a crash can leave some whose runs never reached the disk.
        self._prune_traces(name, runs, traces)
        # Other programs take a dataset's columns from its first file, so all files must have them all.
        with (self.folder / "runs" / name).open("rb") as file:
            lacking = set(RUNS.names) - set(pq.read_schema(file).names)
        if lacking:
            self._write("runs", name, runs)
        return None

    def _set_aside(self, damaged: str, name: str) -> None:
        aside = self.folder / "damaged"
        aside.mkdir(exist_ok=True)
        self.changed = True
        for dataset in ("runs", "traces"):
            if (path := self.folder / dataset / name).exists():
                path.replace(aside / f"{dataset}-{time.time_ns()}-{name}.bad")
        self._say(
            f"{self.folder / damaged / name} is damaged: moved to {aside}. Its runs will be done again."
        )
