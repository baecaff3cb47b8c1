"""A progress bar on standard error or, where that is no terminal, a line now and then."""

import time
from collections import Counter
from typing import Self

from rich import progress as bars
from rich.console import Console

from routerace.harness.runs.status import SOLVED, in_words

_FIRST_LINE_SECONDS, _LINE_SECONDS = 3, 30


class Progress:
    def __init__(self, transient: bool = False) -> None:
        """A `transient` bar is gone when its work is done, and work that is quick leaves no line."""
        self._transient = transient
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
            transient=transient,
        )
        self._faults = Counter[str]()
        self._next_line = time.monotonic() + (_FIRST_LINE_SECONDS if transient else _LINE_SECONDS)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        if self._bar.live.is_started:
            self._bar.stop()

    def begin(self, what: str, total: int | None, done: int = 0) -> None:
        if done:
            self.say(f"{done} of {total} {what} are stored already.")
        self._task = self._bar.add_task(what, total=total, completed=done, faults="")
        if self._console.is_terminal or not self._transient:
            self._bar.start()

    def extend(self, total: int) -> None:
        self._bar.update(self._task, total=total)

    def say(self, message: str) -> None:
        self._console.print(message, soft_wrap=True)

    def advance(self, status: str | None = None, starved: bool = False) -> None:
        if status and status not in SOLVED:
            self._faults[in_words(status)] += 1
        if starved:
            self._faults["starved"] += 1
        faults = ", ".join(f"{count} {name}" for name, count in self._faults.items())
        self._bar.update(self._task, advance=1, faults=faults)
        if not self._console.is_terminal and time.monotonic() > self._next_line:
            self._next_line, task = time.monotonic() + _LINE_SECONDS, self._bar.tasks[0]
            line = f"{task.completed:.0f} of {task.total or '?'} {task.description}"
            self.say(f"{line} ({faults})" if faults else line)
