"""Writing a result folder such that no crash loses a stored run or leaves one there twice.

Runs are kept in parts: `runs/part-N.parquet` and `traces/part-N.parquet`. The newest part is written anew,
atomically, as it grows, until it is full. So there is nothing to compact, and a reader with no code of
ours sees each run exactly once at any moment.
"""

import os
import time
from collections.abc import Callable
from pathlib import Path
from types import TracebackType
from typing import Any, Self

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from filelock import FileLock, Timeout

from routerace.harness.store.reading import DAMAGE, parts, read_part
from routerace.harness.store.schema import FORMAT_VERSION, RUNS, TRACES
from routerace.instances.errors import InputError
from routerace.instances.text import write_atomically

_FLUSH_SECONDS = 0.4
_PART_ROWS = 5000
_PART_BYTES = 4 << 20


class Store:
    def __init__(self, folder: str | os.PathLike[str], say: Callable[[str], None]) -> None:
        self.folder, self._say = Path(folder).absolute(), say
        self.done: set[str] = set()
        """The ids of the stored runs, but for those that ended in an error."""
        self._failed: dict[str, str] = {}
        """The others, each with its part."""
        self._waiting: list[dict[str, Any]] = []
        self._flushed = 0.0
        self._runs: pa.Table
        self._traces: pa.Table
        self._lock = FileLock(self.folder / ".lock", timeout=0)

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
        return self

    def __exit__(self, kind: object, error: object, traceback: TracebackType | None) -> None:
        try:
            self.flush()
        finally:
            self._lock.release()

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
        new_ids = {row["run_id"] for row in rows}
        # The old row goes first: after a crash in between, the run is missing and is simply done again.
        for name in {self._failed[run_id] for run_id in new_ids & self._failed.keys()}:
            self._drop(name, new_ids)
        points = [
            {"run_id": row["run_id"], "format_version": FORMAT_VERSION} | point._asdict()
            for row in rows
            for point in row["trace"]
        ]
        runs = pa.concat_tables([self._runs, pa.Table.from_pylist(rows, RUNS)]).combine_chunks()
        traces = pa.concat_tables([self._traces, pa.Table.from_pylist(points, TRACES)]).combine_chunks()
        self._write("traces", self._name, traces)
        self._write("runs", self._name, runs)
        self._runs, self._traces, self._waiting, self._flushed = runs, traces, [], time.monotonic()
        for row in rows:
            self._failed.pop(row["run_id"], None)
            self._note(self._name, row["run_id"], row["status"])
        if len(runs) >= _PART_ROWS or runs.nbytes + traces.nbytes >= _PART_BYTES:
            self._begin_part()

    def write_file(self, name: str, content: str | bytes) -> None:
        try:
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

    def _note(self, name: str, run_id: str, status: str) -> None:
        if status == "error":
            self._failed[run_id] = name
        else:
            self.done.add(run_id)

    def _begin_part(self) -> None:
        numbers = [path.stem[5:] for path in self.folder.glob("*/part-*.parquet")]
        self._name = f"part-{max((int(n) for n in numbers if n.isdecimal()), default=0) + 1:05}.parquet"
        self._runs, self._traces = RUNS.empty_table(), TRACES.empty_table()

    def _drop(self, name: str, run_ids: set[str]) -> None:
        """Take failed runs, which have no trace, out of a part."""
        runs = read_part(self.folder / "runs" / name)
        runs = runs.filter(pc.invert(pc.is_in(runs["run_id"], pa.array(run_ids, pa.string()))))
        self._write("runs", name, runs)
        if name == self._name:
            self._runs = runs

    def _recover(self) -> None:
        for scratch in self.folder.glob("*/.part-*.tmp"):
            scratch.unlink()
        names = {path.name for path in parts(self.folder, "runs")}
        for name in sorted(names):
            self._recover_part(name)
        for path in parts(self.folder, "traces"):
            if path.name not in names:
                path.unlink()
        self._begin_part()

    def _recover_part(self, name: str) -> None:
        tables = {}
        for dataset in ("runs", "traces"):
            try:
                tables[dataset] = read_part(self.folder / dataset / name)
            except DAMAGE:
                return self._set_aside(dataset, name)
        runs, traces = tables["runs"], tables["traces"]
        for run_id, status in zip(runs["run_id"].to_pylist(), runs["status"].to_pylist(), strict=True):
            self._note(name, run_id, status)
        # Traces are written first, so a crash can leave some whose runs never reached the disk.
        owned = traces.filter(pc.is_in(traces["run_id"], runs["run_id"].combine_chunks()))
        if len(owned) < len(traces):
            self._write("traces", name, owned)
        return None

    def _set_aside(self, damaged: str, name: str) -> None:
        aside = self.folder / "damaged"
        aside.mkdir(exist_ok=True)
        for dataset in ("runs", "traces"):
            if (path := self.folder / dataset / name).exists():
                path.replace(aside / f"{dataset}-{time.time_ns()}-{name}.bad")
        self._say(
            f"{self.folder / damaged / name} is damaged: moved to {aside}. Its runs will be done again."
        )
