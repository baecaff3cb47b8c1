"""Reading solutions and statistics from what a program prints."""

import contextlib
import json
import re
from pathlib import Path
from typing import Any

from routerace.instances.errors import InputError
from routerace.instances.model import Instance, Solution
from routerace.instances.solutions import read_solution
from routerace.instances.text import Source
from routerace.solvers.context import Context

_ROUTE = re.compile(r"\s*route\s*#?\s*(\d+)\s*:", re.IGNORECASE)
_COST = re.compile(r"^\s*cost\s*:?\s*([-+]?\d+\.?\d*(?:e[-+]?\d+)?)", re.IGNORECASE | re.MULTILINE)
_STAT = re.compile(r"\s*stat:?\s+([\w.-]{1,60})\s*[\s:=]\s*(.{1,200}?)\s*", re.IGNORECASE)
_MOST_STATS, _MOST_ROUTES = 1000, 200_000


def _is_json(line: str) -> bool:
    """A spoilt object counts, so that its fault is told; a bracket alone may begin a line of a log."""
    if re.match(r'\s*\{\s*"', line):
        return True
    try:
        return line.startswith("[") and isinstance(json.loads(line), list)
    except (ValueError, RecursionError):
        return False


class Printed:
    """Gathers `Route #k:` lines until a `Cost` line ends them. A line of JSON is a solution by itself.

    A line `Stat name value` sets a statistic.
    """

    def __init__(self, instance: Instance, file: Path, context: Context) -> None:
        self._instance, self._file, self._context = instance, file, context
        self._lines: list[str] = []
        self.last: Solution | None = None
        self.claimed: float | None = None
        self.unreadable: str | None = None
        self.stats: dict[str, Any] = {}

    def take(self, line: str) -> None:
        if route := _ROUTE.match(line):
            if route[1] == "1" or len(self._lines) > _MOST_ROUTES:
                self.end_solution()
            self._lines.append(line)
        elif self._lines and _COST.match(line):
            self._lines.append(line)
            self.end_solution()
        elif _is_json(line):
            self._lines = [line]
            self.end_solution()
        elif (stat := _STAT.fullmatch(line)) and (stat[1] in self.stats or len(self.stats) < _MOST_STATS):
            self.stats[stat[1]] = stat[2]
            with contextlib.suppress(ValueError):
                self.stats[stat[1]] = json.loads(stat[2])

    def end_solution(self) -> None:
        if self._lines:
            self._file.write_text("\n".join(self._lines), encoding="utf-8")
            self._lines = []
            self.adopt(self._file)

    def adopt(self, file: Path) -> None:
        try:
            self.last = read_solution(self._instance, file)
        except InputError as error:
            self.unreadable = f"the solution cannot be read: {error.cause}"
            return
        claim = _COST.search(Source(file).text)
        self.claimed = float(claim[1]) if claim else None
        self._context.report(self.last)
