"""The runs on one instance: a row for each run, a cell for each solver, and the reference of their gaps."""

import json
import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

from routerace.harness.runs.result import gap
from routerace.harness.runs.status import Status, is_starved

Value = tuple[float | None, float]
"""A primary objective, where the instance has one, and an objective."""


class Row(NamedTuple):
    """What reports need of a stored run."""

    run_id: str
    instance: str
    solver: str
    algorithm: str
    params: str
    options: str
    cores: int
    status: str
    objective: float | None
    primary_objective: float | None
    objective_name: str
    primary_name: str | None
    rounding: str | None
    best_known: float | None
    best_known_primary: float | None
    seconds: float
    error: str | None
    size: int
    budget_seconds: float | None
    budget_iterations: int | None
    instance_hash: str
    solver_version: str
    host: str
    cpu: str
    software: str
    problem: str
    variant: str
    bound: float | None
    cpu_seconds: float | None
    iterations: int | None
    starved: bool | None
    cpu_mark: float | None
    time_factor: float | None
    stats: str | None
    start: str | None
    folder: Path

    @property
    def was_starved(self) -> bool:
        """Older files lack the flag, and hold no processor time for a run that was killed or crashed."""
        if self.starved is not None:
            return self.starved
        if not self.cpu_seconds or self.status in (Status.TIMEOUT, Status.ERROR):
            return False
        return is_starved(self.seconds, self.cpu_seconds, self.cores, self.budget_seconds)


def _rank(value: Value) -> tuple[float, float]:
    return value[0] or 0.0, value[1]


def _numbers(data: Any, path: str = "") -> Iterator[tuple[str, float]]:
    """The numbers in nested JSON objects, under names such as "removal.worst.used"."""
    if isinstance(data, dict):
        for name, value in data.items():
            yield from _numbers(value, f"{path}.{name}" if path else name)
    elif isinstance(data, int | float) and abs(data) < 1e300:
        yield path, data


@dataclass
class Cell:
    """One solver on one instance. A run counts as solved if it has a checked solution."""

    runs: list[Row] = field(default_factory=list)

    @cached_property
    def values(self) -> list[Value]:
        return [(run.primary_objective, run.objective) for run in self.runs if run.objective is not None]

    @cached_property
    def best(self) -> Value | None:
        return min(self.values, key=_rank, default=None)

    @property
    def worst(self) -> Value | None:
        return max(self.values, key=_rank, default=None)

    def primary(self, figure: str) -> float | None:
        """The primary objective of its "best", "mean" or "worst"."""
        value: Value | None = getattr(self, figure)
        return None if value is None else value[0]

    @cached_property
    def bound(self) -> float | None:
        return max((run.bound for run in self.runs if run.bound is not None), default=None)

    @property
    def failed(self) -> int:
        return len(self.runs) - len(self.values)

    @cached_property
    def starved(self) -> int:
        return sum(run.was_starved for run in self.runs)

    @cached_property
    def levels(self) -> set[float | None]:
        """The primary objectives that its solutions have."""
        return {primary for primary, _ in self.values}

    @cached_property
    def mean(self) -> Value | None:
        if not self.values:
            return None
        primaries = [primary for primary, _ in self.values if primary is not None]
        return fmean(primaries) if primaries else None, fmean(objective for _, objective in self.values)

    @cached_property
    def stats(self) -> dict[str, float]:
        """The mean of each of the solver's own numeric statistics, over the runs that state it."""
        stated = defaultdict(list)
        for run in self.runs:
            for name, value in _numbers(json.loads(run.stats or "{}")):
                stated[name].append(value)
        return {name: fmean(values) for name, values in stated.items()}

    @cached_property
    def seconds(self) -> float | None:
        times = [run.seconds for run in self.runs if run.status != Status.UNSUPPORTED]
        return fmean(times) if times else None

    def gap(self, reference: Value | None) -> float | None:
        """Only if every solution has the reference's primary objective: costs at other levels differ in kind."""
        if reference is None or self.mean is None or self.levels != {reference[0]}:
            return None
        return gap(self.mean[1], reference[1])


@dataclass(eq=False)
class Case:
    """One instance, read under one set of options."""

    name: str
    sample: Row
    """One of its runs, with the best of the best-known values that they state."""
    cells: dict[str, Cell] = field(default_factory=lambda: defaultdict(Cell))
    source: str | None = None
    """The path or suite id that the instance was read from."""

    @property
    def has_best_known(self) -> bool:
        return self.sample.best_known is not None

    @cached_property
    def reference(self) -> Value | None:
        """The best-known value or, without one, the best run."""
        if self.sample.best_known is not None:
            return self.sample.best_known_primary, self.sample.best_known
        return min((cell.best for cell in self.cells.values() if cell.best), key=_rank, default=None)

    @cached_property
    def decimals(self) -> int:
        """How many its objectives are shown with."""
        values = {objective for cell in self.cells.values() for _, objective in cell.values}
        if self.reference:
            values.add(self.reference[1])
        for decimals in (0, 1):
            if all(abs(value - round(value, decimals)) < 1e-6 for value in values):
                return decimals
        return 2 if max(map(abs, values)) >= 10 else 4

    @property
    def best_run(self) -> Row | None:
        solved = (run for cell in self.cells.values() for run in cell.runs if run.objective is not None)
        return min(
            solved, key=lambda run: (run.primary_objective or 0, run.objective, run.run_id), default=None
        )

    @cached_property
    def _gaps(self) -> dict[str, float | None]:
        return {solver: cell.gap(self.reference) for solver, cell in self.cells.items()}

    def gap(self, solver: str) -> float | None:
        return self._gaps.get(solver)

    def gap_of(self, value: Value | None) -> float | None:
        if value is None or self.reference is None or value[0] != self.reference[0]:
            return None
        return gap(value[1], self.reference[1])

    def is_new_best(self, value: Value | None) -> bool:
        """Published values of unrounded instances are cut short, so a record must beat their last digit."""
        if value is None:
            return False
        known, known_primary = self.sample.best_known, self.sample.best_known_primary
        if known_primary is not None and value[0] is not None and value[0] != known_primary:
            return value[0] < known_primary
        if known is None:
            return False
        decimals = len(f"{known:.12g}".partition(".")[2])
        margin = 10.0 ** -min(2, max(1, decimals)) if self.sample.rounding == "none" else 1e-6
        return value[1] < known - margin

    @cached_property
    def winners(self) -> set[str]:
        """Those with the largest share of solved runs and, among them, the best mean."""
        standings = {
            solver: (-len(cell.values) / len(cell.runs), *_rank(cell.mean))
            for solver, cell in self.cells.items()
            if cell.mean
        }
        best = min(standings.values(), default=(0.0, 0.0, 0.0))
        return {
            s
            for s, each in standings.items()
            if each[:2] == best[:2] and math.isclose(each[2], best[2], rel_tol=1e-9)
        }
