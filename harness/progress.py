"""A progress bar on standard error or, where that is no terminal, a line now and then."""

import time
from collections import Counter
from typing import Self

from rich import progress as bars
from rich.console import Console

from routerace.harness.runs.status import SOLVED

_LINE_SECONDS = 30


class Progress:
    def __init__(self) -> None:
        self._console = Console(stderr=True, markup=False, highlight=False, emoji=False)
        self._bar = bars.Progress(
            bars.TextColumn("{task.description}", markup=False),
            bars.BarColumn(),
            bars.MofNCompleteColumn(),
            bars.TimeElapsedColumn(),
            bars.TimeRemainingColumn(),
            bars.TextColumn("{task.fields[faults]}", markup=False),
            console=self._console,
            refresh_per_second=2,
            redirect_stdout=False,
        )
        self._faults = Counter[str]()
        self._printed = time.monotonic()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        if self._bar.tasks:
            self._bar.stop()

    def begin(self, what: str, total: int | None, done: int = 0) -> None:
        if done:
            self.say(f"{done} of {total} {what} are stored already.")
        self._task = self._bar.add_task(what, total=total, completed=done, faults="")
        self._bar.start()

    def extend(self, total: int) -> None:
        self._bar.update(self._task, total=total)

    def say(self, message: str) -> None:
        self._console.print(message, soft_wrap=True)

    def advance(self, status: str | None = None) -> None:
        if status and status not in SOLVED:
            self._faults[status] += 1
        faults = ", ".join(f"{count} {name}" for name, count in self._faults.items())
        self._bar.update(self._task, advance=1, faults=faults)
        if not self._console.is_terminal and time.monotonic() - self._printed > _LINE_SECONDS:
            self._printed, task = time.monotonic(), self._bar.tasks[0]
            self.say(
                f"{task.completed:.0f} of {task.total or '?'} {task.description}"
                + f" ({faults})" * bool(faults)
            )
