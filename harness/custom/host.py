"""What a thread needs to run users' code: a keeper, the code's files, and a log of the run."""

import contextlib
import json
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from routerace.harness.custom.child import Child, Keeper
from routerace.harness.custom.files import Files, Placement
from routerace.harness.runs.clock import charge
from routerace.harness.runs.job import SUSPENDED, Limits, Link, RunFailedError, iterations_in
from routerace.harness.runs.log import Log, LoggedOutcome
from routerace.solvers.contract import Outcome

_MOST_STATS_BYTES = 1 << 16
_local = threading.local()


class Host:
    """Where a job's processes are started, with its files in place."""

    def __init__(
        self, keeper: Keeper, folder: Path, files: Sequence[Files], limits: Limits, link: Link
    ) -> None:
        self.keeper = keeper
        self.limits, self._link, self.log = limits, link, Log(limits.log_kb)
        self._files = files
        self.place = Placement(files, self.keeper.scratch / "copy", link.fetch)
        self.folder = self.place.working_folder(folder)
        if not self.folder.is_dir():  # on another node, and nothing in it is needed
            self.folder = self.keeper.scratch / "copy" / folder.relative_to(folder.anchor)
            os.makedirs(self.folder, exist_ok=True)
        self.waiting: Child | None = None
        """A process that has imported the code ahead of the clock."""
        self.instance: tuple[bytes, tuple[str, ...]] = b"", ()
        """The instance, pickled for such processes, and what they need on their import path to open it."""
        self.original: str | None = None
        """The file that the instance was read from."""

    def start(self, command: Sequence[str] | None, on_output: Callable[[bytes], None] | None = None) -> Child:
        def heard(output: bytes, is_error_output: bool) -> None:
            self.log.add(output)
            self._link.printed(output)
            if on_output and not is_error_output:
                on_output(output)

        return Child(self.keeper, self.folder, command, heard)

    def placed(self, word: str) -> str:
        """A word of a command, which may be the path of one of the job's files."""
        return self.place(word) if any(word in files.hashes for files in self._files) else word

    @contextlib.contextmanager
    def running(self, child: Child) -> Iterator[Child]:
        """Ends the child afterwards, and puts its processor time on the run's account."""
        try:
            yield child
        finally:
            stopped = child.is_stopped()
            charge(child.end().cpu_seconds - child.startup_cpu_seconds)
            if stopped:
                raise RunFailedError(**vars(SUSPENDED))

    @contextlib.contextmanager
    def recording(self, stats: dict[str, Any]) -> Iterator[None]:
        """A failure keeps what the code had printed and counted."""
        try:
            yield
        except RunFailedError as error:
            if not error.failure.redo:
                self.place.confirm()
            error.failure = replace(
                error.failure, log=self.log.text(), stats=storable(error.failure.stats or stats)
            )
            raise

    def finish(self, outcome: Outcome) -> LoggedOutcome:
        remark = "; ".join(filter(None, (outcome.remark, self.place.confirm()))) or None
        return LoggedOutcome(**vars(replace(counted(outcome), remark=remark)), log=self.log.text())


def storable(stats: dict[str, Any] | None) -> dict[str, Any] | None:
    """As strict JSON of a bounded size: past it, only the numbers are kept."""
    if not stats:
        return None
    text = json.dumps(stats, default=repr)
    if len(text) > _MOST_STATS_BYTES:
        numbers = [(name[:40], value) for name, value in stats.items() if isinstance(value, int | float)]
        text = json.dumps(dict(numbers[:1000]) | {"left_out": "all but numbers, to keep under 64 kB"})
    return json.loads(text, parse_constant=lambda _: None)


def counted(outcome: Outcome) -> Outcome:
    """A user's solver gives its iterations as one of its statistics."""
    stats = storable(outcome.stats)
    return replace(outcome, stats=stats, iterations=iterations_in(stats))


def begin(folder: Path, files: Sequence[Files], limits: Limits, threads: int, link: Link) -> Host:
    """The host of this thread's next job. The keeper stays from one job to the next."""
    dismiss()
    _local.host = Host(_keeper(threads), folder, files, limits, link)
    return _local.host


def current() -> Host:
    return _local.host


def dismiss(for_good: bool = False) -> None:
    """End what is left of this thread's job and, if no other will follow, the keeper."""
    host, _local.host = getattr(_local, "host", None), None
    if host and host.waiting:
        with contextlib.suppress(RunFailedError):
            host.waiting.end()
    if for_good and (keeper := getattr(_local, "keeper", None)):
        _local.keeper = None
        keeper.close()


def _keeper(threads: int) -> Keeper:
    keeper = getattr(_local, "keeper", None)
    if keeper is None or keeper.threads != threads or keeper.process.poll() is not None:
        dismiss(for_good=True)
        keeper = _local.keeper = Keeper(threads)
    return keeper
