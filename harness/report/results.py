"""The runs of one or more folders, grouped by instance and solver."""

import json
import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

from routerace.harness.runs.result import gap
from routerace.harness.selection import natural_key
from routerace.harness.store.reading import load_results

Value = tuple[float | None, float]
"""A primary objective, where the instance has one, and an objective."""


class Row(NamedTuple):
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


def _rank(value: Value) -> tuple[float, float]:
    return value[0] or 0.0, value[1]


@dataclass
class Cell:
    """One solver on one instance. A run counts as solved if it has a checked solution."""

    runs: list[Row] = field(default_factory=list)

    @cached_property
    def values(self) -> list[Value]:
        return [(run.primary_objective, run.objective) for run in self.runs if run.objective is not None]

    @property
    def best(self) -> Value | None:
        return min(self.values, key=_rank, default=None)

    @property
    def mean(self) -> Value | None:
        if not self.values:
            return None
        primaries = [primary for primary, _ in self.values if primary is not None]
        return fmean(primaries) if primaries else None, fmean(objective for _, objective in self.values)

    @property
    def seconds(self) -> float | None:
        times = [run.seconds for run in self.runs if run.status != "unsupported"]
        return fmean(times) if times else None

    def gap(self, reference: Value | None) -> float | None:
        """Only if every solution has the reference's primary objective: costs at other levels differ in kind."""
        if (
            reference is None
            or self.mean is None
            or any(primary != reference[0] for primary, _ in self.values)
        ):
            return None
        return gap(self.mean[1], reference[1])


@dataclass
class Case:
    """One instance, read under one set of options."""

    name: str
    sample: Row
    cells: dict[str, Cell] = field(default_factory=lambda: defaultdict(Cell))

    @property
    def has_best_known(self) -> bool:
        return self.sample.best_known is not None

    @cached_property
    def reference(self) -> Value | None:
        """The best-known value or, without one, the best run."""
        if self.sample.best_known is not None:
            return self.sample.best_known_primary, self.sample.best_known
        return min((cell.best for cell in self.cells.values() if cell.best), key=_rank, default=None)

    def gap(self, solver: str) -> float | None:
        return self.cells[solver].gap(self.reference) if solver in self.cells else None

    def is_new_best(self, value: Value) -> bool:
        """Published values of unrounded instances are cut short, so a record must beat their last digit."""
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


@dataclass
class Results:
    folders: list[Path]
    cases: list[Case]
    solvers: list[str]
    stale: int
    """Stored runs that belong to earlier versions of the experiments."""

    @property
    def runs(self) -> list[Row]:
        return [run for case in self.cases for cell in case.cells.values() for run in cell.runs]

    def runs_of(self, solver: str) -> list[Row]:
        return [run for case in self.cases if solver in case.cells for run in case.cells[solver].runs]

    def failures(self, solver: str) -> Counter[str]:
        return Counter(run.status for run in self.runs_of(solver) if run.objective is None)

    @cached_property
    def contenders(self) -> list[str]:
        """The solvers that solved anything. One that did not would leave no instance in common."""
        return [
            s for s in self.solvers if any(s in case.cells and case.cells[s].values for case in self.cases)
        ]

    @cached_property
    def common(self) -> list[Case]:
        """The instances on which every contender has a gap."""
        return [
            c for c in self.cases if self.contenders and all(c.gap(s) is not None for s in self.contenders)
        ]


def gather(folders: Sequence[Path]) -> Results:
    by_folder = {folder: _rows(folder) for folder in dict.fromkeys(folders)}
    labels = _solver_labels(by_folder)
    cases: dict[tuple[str, str, str], Case] = {}
    seen: set[tuple[str, str]] = set()
    for folder, rows in by_folder.items():
        for row in rows:
            label = labels[folder, row.solver]
            if (row.run_id, label) not in seen:
                seen.add((row.run_id, label))
                key = row.instance, row.options, row.instance_hash
                (cases.get(key) or cases.setdefault(key, Case(row.instance, row))).cells[label].runs.append(
                    row
                )
    for case in cases.values():
        case.cells = dict(case.cells)
    _tell_apart(list(cases.values()))
    stored = sum(len(load_results(folder, columns=["seed"], stale=True)) for folder in by_folder)
    ordered = sorted(cases.values(), key=lambda case: (case.sample.size or 0, natural_key(case.name)))
    stale = max(0, stored - sum(map(len, by_folder.values())))
    return Results(list(by_folder), ordered, sorted(set(labels.values())), stale)


def _rows(folder: Path) -> list[Row]:
    table = load_results(folder, columns=Row._fields)
    columns = []
    for column in table.columns:  # text repeats a great deal, so equal strings share one object
        shared: dict[object, object] = {}
        columns.append([shared.setdefault(value, value) for value in column.to_pylist()])
    return [Row._make(values) for values in zip(*columns, strict=True)]


def _solver_labels(by_folder: dict[Path, list[Row]]) -> dict[tuple[Path, str], str]:
    """A label that means different settings in different folders gets the folder's name with it."""
    meanings: dict[str, dict[Path, set[tuple[object, ...]]]] = defaultdict(lambda: defaultdict(set))
    for folder, rows in by_folder.items():
        for row in rows:
            setting = (
                row.algorithm,
                row.solver_version,
                row.params,
                row.cores,
                row.budget_seconds,
                row.budget_iterations,
            )
            meanings[row.solver][folder].add(setting)
    short = len({folder.resolve().name for folder in by_folder}) == len(by_folder)
    return {
        (folder, label): label
        if all(settings == own for settings in per_folder.values())
        else f"{label} ({folder.resolve().name if short else folder})"
        for label, per_folder in meanings.items()
        for folder, own in per_folder.items()
    }


def _tell_apart(cases: list[Case]) -> None:
    """Add to an instance's name the options in which its namesakes differ or, failing that, its hash."""
    options = [json.loads(case.sample.options) for case in cases]
    varying = [
        key
        for key in sorted({k for each in options for k in each})
        if len({repr(o.get(key)) for o in options}) > 1
    ]
    namesakes = Counter(case.name for case in cases)
    for case, own in zip(cases, options, strict=True):
        if namesakes[case.name] > 1 and (shown := [f"{key}={own[key]}" for key in varying if key in own]):
            case.name += f" [{', '.join(shown)}]"
    namesakes = Counter(case.name for case in cases)
    for case in cases:
        case.name += f" #{case.sample.instance_hash[:6]}" * (namesakes[case.name] > 1)
