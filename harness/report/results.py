"""The runs of one or more folders, grouped by instance and solver."""

import json
import os
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from routerace.harness.report.cases import Case, Cell, Row, Value
from routerace.harness.selection import natural_key
from routerace.harness.store.reading import load_results, read_manifest
from routerace.instances.errors import InputError, unknown

__all__ = ["Case", "Cell", "Results", "Row", "Value", "gather"]

Folders = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]
"""One result folder, or several."""


@dataclass
class Results:
    """All that a report is about."""

    folders: list[Path]
    cases: list[Case]
    solvers: list[str]
    stale: int
    """Stored runs that belong to earlier versions of the experiments."""
    missing: int = 0
    """Planned runs that are not stored yet."""

    @cached_property
    def runs(self) -> list[Row]:
        return [run for case in self.cases for cell in case.cells.values() for run in cell.runs]

    @cached_property
    def primary_name(self) -> str:
        """What ranks ahead of the objective; empty where nothing does."""
        return "/".join(sorted({case.sample.primary_name for case in self.cases if case.sample.primary_name}))

    @cached_property
    def primary_decimals(self) -> int:
        """How many that is shown with: none for a count, and two for a duration that is not whole."""
        primaries = (each for run in self.runs for each in (run.primary_objective, run.best_known_primary))
        return 2 if any(primary and primary % 1 for primary in primaries) else 0

    def only(self, solvers: Sequence[str]) -> "Results":
        """These solvers, in this order. Gaps stay as they are, though the best run may be another solver's."""
        for solver in solvers:
            if solver not in self.solvers:
                raise InputError(unknown("solver", solver, self.solvers))
        cases = []
        for case in self.cases:
            if cells := {solver: case.cells[solver] for solver in solvers if solver in case.cells}:
                cases.append(replace(case, cells=cells))
                cases[-1].reference = case.reference
        return replace(self, cases=cases, solvers=list(dict.fromkeys(solvers)))

    def starved(self, solver: str) -> int:
        return sum(case.cells[solver].starved for case in self.cases if solver in case.cells)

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


def as_paths(given: Folders) -> list[Path]:
    return [Path(given)] if isinstance(given, str | os.PathLike) else [Path(each) for each in given]


def as_names(given: str | Sequence[str] | None) -> list[str]:
    return [given] if isinstance(given, str) else list(given or ())


def gather(folders: Sequence[Path], *, stats: bool = False, apart: Collection[str] = ()) -> Results:
    """Read result folders; the solvers' own `stats`, which can be large, only on request.

    A name in `apart` such as "sisr (old)" keeps that label's runs apart by folder, even where they are alike.
    """
    by_folder = {folder: _rows(folder, stats) for folder in dict.fromkeys(folders)}
    manifests = {folder: read_manifest(folder) or {"variants": {}, "seeds": []} for folder in by_folder}
    labels = _solver_labels(by_folder, apart)
    cases: dict[tuple[str, str, str], Case] = {}
    seen: set[tuple[str, str]] = set()
    for folder, rows in by_folder.items():
        for row in rows:
            label, key = labels[folder, row.solver], (row.instance, row.options, row.instance_hash)
            if key not in cases:
                cases[key] = Case(row.instance, row)
            elif _known(row) < _known(cases[key].sample):
                cases[key].sample = row
            if (row.run_id, label) not in seen:
                seen.add((row.run_id, label))
                cases[key].cells[label].runs.append(row)
    ordered = [case for case in cases.values() if case.cells]
    for case in ordered:
        case.cells = dict(case.cells)
        case.source = manifests[case.sample.folder]["variants"].get(case.sample.variant, {}).get("source")
    _tell_apart(ordered)
    ordered.sort(key=lambda case: (case.sample.size or 0, natural_key(case.name)))
    stored = sum(len(load_results(folder, columns=["seed"], stale=True)) for folder in by_folder)
    stale = max(0, stored - sum(map(len, by_folder.values())))
    solvers = sorted(set(labels.values()), key=_label_order)
    return Results(list(by_folder), ordered, solvers, stale, _missing(manifests, by_folder))


def _label_order(label: str) -> tuple[list[Any], str]:
    """By the value of its numbers, so that a grid's 0.25 comes before 0.5, and that before 10."""
    parts = re.split(r"(\d+(?:\.\d+)?)", label)
    return [float(part) if index % 2 else part for index, part in enumerate(parts)], label


def _known(row: Row) -> tuple[bool, float, float]:
    return row.best_known is None, row.best_known_primary or 0.0, row.best_known or 0.0


def _missing(manifests: dict[Path, dict[str, Any]], by_folder: dict[Path, list[Row]]) -> int:
    """Folders may be shards of one experiment, so a run that any of them holds is done."""
    seeds: dict[str, set[int]] = defaultdict(set)
    for manifest in manifests.values():
        for variant in manifest["variants"]:
            seeds[variant].update(manifest["seeds"])
    done = {row.run_id for rows in by_folder.values() for row in rows if row.variant in seeds}
    return max(0, sum(map(len, seeds.values())) - len(done))


def _rows(folder: Path, stats: bool) -> list[Row]:
    stored = [name for name in Row._fields if name != "folder"]
    wanted = [name for name in stored if stats or name != "stats"]
    table = load_results(folder, columns=wanted)
    columns = []
    for name in stored:  # text repeats a great deal, so equal strings share one object
        shared: dict[object, object] = {}
        values = table[name].to_pylist() if name in wanted else [None] * len(table)
        columns.append([shared.setdefault(value, value) for value in values])
    return [Row._make((*values, folder)) for values in zip(*columns, strict=True)]


def _solver_labels(by_folder: dict[Path, list[Row]], apart: Collection[str]) -> dict[tuple[Path, str], str]:
    """A label that means different settings in different folders gets the folder's name with it."""
    meanings: dict[str, dict[Path, set[tuple[object, ...]]]] = defaultdict(lambda: defaultdict(set))
    starts: dict[tuple[str, str], set[str | None]] = defaultdict(set)
    for folder, rows in by_folder.items():
        for row in rows:
            setting = (
                row.algorithm,
                row.solver_version,
                row.params,
                row.cores,
                row.budget_seconds,
                row.budget_iterations,
                row.start is None,
            )
            meanings[row.solver][folder].add(setting)
            starts[row.solver, row.instance_hash].add(row.start)
    unlike_starts = {label for (label, _), plans in starts.items() if len(plans) > 1}
    short = len({folder.resolve().name for folder in by_folder}) == len(by_folder)
    labels: dict[tuple[Path, str], str] = {}
    for label, per_folder in meanings.items():
        full = {folder: f"{label} ({folder.resolve().name if short else folder})" for folder in per_folder}
        alike = len(set(map(frozenset, per_folder.values()))) == 1
        alike = alike and (len(per_folder) == 1 or label not in unlike_starts)
        merged = alike and not any(name in apart for name in full.values())
        labels |= {(folder, label): label if merged else full[folder] for folder in per_folder}
    return labels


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
        if namesakes[case.name] > 1:
            case.name += f" #{case.sample.instance_hash[:6]}"
