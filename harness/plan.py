"""Planning a sweep: every variant of an experiment, validated before the first run."""

import itertools
import math
import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from routerace.harness.best_known import with_users_values
from routerace.harness.experiment import MOST_RUNS, BudgetEntry, Experiment
from routerace.harness.runs.job import Attempt
from routerace.harness.runs.methods import Method, settle_parameters
from routerace.harness.runs.result import result_fields
from routerace.harness.runs.run import Run, Variant
from routerace.harness.schedule import Shard
from routerace.harness.selection import Selected, select
from routerace.harness.settings_file import Settings, SettingsFile
from routerace.harness.solver_entry import SweptSolver
from routerace.harness.starts import Starts
from routerace.harness.store.reading import command
from routerace.harness.store.schema import as_row
from routerace.harness.value_table import ValueTable
from routerace.instances.errors import InputError, unknown


@dataclass(frozen=True)
class Cell:
    """One instance under one labelled solver setting."""

    selected: Selected
    label: str
    variant: Variant
    budget: BudgetEntry | None = None
    """For its CPU mark."""

    def row(self, run: Run, attempt: Attempt) -> dict[str, Any]:
        variant = self.variant
        fields = result_fields(run, attempt, self.selected.subject) | {
            "run_id": run.id,
            "solver": self.label,
            "variant": variant.id,
            "instance_hash": variant.instance_key,
            "budget_seconds": variant.budget.seconds,
            "budget_iterations": variant.budget.iterations,
            "solver_version": variant.method.version,
        }
        if self.budget:
            fields |= {"cpu_mark": self.budget.cpu_mark, "time_factor": self.budget.time_factor}
        return as_row(fields)


def crossed(lists: dict[str, Any]) -> list[dict[str, Any]]:
    choices = [values if isinstance(values, list) else [values] for values in lists.values()]
    if not 0 < math.prod(map(len, choices)) <= MOST_RUNS // 100:
        raise InputError(f"{next(iter(lists))}: lists must give from 1 to {MOST_RUNS // 100:,} combinations")
    return [dict(zip(lists, values, strict=True)) for values in itertools.product(*choices)]


class Plan:
    def __init__(self, experiment: Experiment, settings: Settings) -> None:
        self.experiment, self._settings, self.seeds = experiment, settings, experiment.seed_list
        self._table, self._starts = None, Starts(settings.folder)
        if experiment.best_known:
            self._table = Path(os.path.normpath(settings.folder / os.path.expanduser(experiment.best_known)))
            ValueTable(self._table)  # so that a slip in it is found before minutes of validation
        problem = (
            experiment.problem.resolve(settings.folder, experiment.limits) if experiment.problem else None
        )
        self.selection = select(
            experiment.instances, settings.folder, crossed(experiment.options), self._table, problem
        )
        if not self.selection:
            raise InputError("instances: they match nothing but the table of best-known values")
        if self._table:
            self.selection = with_best_known(self.selection, self._table)
        points = sum(len(crossed(entry.grid)) for entry in experiment.solvers)
        if (total := len(self.selection) * points * len(self.seeds)) > MOST_RUNS:
            raise InputError(f"the experiment has {total:,} runs, over the limit of {MOST_RUNS:,}")
        self.cells: dict[str, Cell] = {}
        """By the id of their variant."""
        self._stems: dict[str, str] = {}
        """Each label, and what it is without its point of a grid."""
        for entry in experiment.solvers:
            with settings.blame(entry.label or entry.name or "solvers"):
                self._add(entry)

    def _add(self, entry: SweptSolver) -> None:
        for stem, label, cells in self._cells_of(entry):
            if label in self._stems:
                raise InputError(f"two solvers are called {label!r}; give each a label of its own")
            self._stems[label] = stem
            for cell in cells:
                if (twin := self.cells.setdefault(cell.variant.id, cell)).label != label:
                    raise InputError(
                        f"{label!r} is the same solver, with the same settings, as {twin.label!r}"
                    )

    def _cells_of(self, entry: SweptSolver) -> Iterator[tuple[str, str, list[Cell]]]:
        budget, limits = self.experiment.budget, self.experiment.limits
        solver, fixed = entry.resolve(self._settings.folder, limits)
        # A grid may override what a tuning found, but to contradict the lines beside it is a slip.
        if not isinstance(entry.params, str) and (both := fixed.keys() & entry.grid.keys()):
            raise InputError(f"{min(both)!r} stands in both params and grid")
        stem = entry.label or (solver if isinstance(solver, str) else solver.name)
        start = self.experiment.start if entry.start is None else entry.start
        for point in crossed(entry.grid):
            values = ", ".join(f"{name}={value}" for name, value in point.items())
            label, cells = f"{stem}[{values}]" if point else stem, []
            settled: dict[tuple[str, str], tuple[Method, dict[str, Any]]] = {}
            for each in self.selection:
                if (kind := (each.subject.problem, each.auto)) not in settled:
                    method = each.method(solver)
                    settled[kind] = method, settle_parameters(method, fixed | point, entry.cores)
                variant = Variant(
                    each.content_hash,
                    each.options,
                    *settled[kind],
                    budget.of(each),
                    entry.cores,
                    limits,
                    each.file,
                    self._starts.of(each, start),
                )
                cells.append(Cell(each, label, variant, budget))
            yield stem, label, cells

    def variants_of(self, labels: Iterable[str]) -> set[str]:
        """The label of a solver with a grid stands for all its points."""
        known, labels = list(dict.fromkeys([*self._stems.values(), *self._stems])), set(labels)
        if strange := labels - set(known):
            raise InputError(unknown("solver label", min(strange), known), "--rerun")
        return {key for key, cell in self.cells.items() if labels & {cell.label, self._stems[cell.label]}}

    def identities(self) -> list[str]:
        """For each solver, a sentence on what must change for its stored runs to be done again."""
        methods = {
            (
                self._stems[cell.label],
                cell.variant.method.problem,
                cell.variant.method.algorithm,
            ): cell.variant.method
            for cell in self.cells.values()
        }
        sentences = []
        for (stem, _, algorithm), method in methods.items():
            if method.version:  # none has a solver that the instance's family lacks
                name = stem if stem == algorithm else f"{stem} ({algorithm})"
                sentences.append(f"The identity of {name} rests on {method.basis}.")
        return list(dict.fromkeys(sentences))

    def manifest(self, out: Path, shard: Shard | None) -> dict[str, Any]:
        """All that readers of the folder need to know of the sweep, without reading an instance."""
        settings, budget = self._settings, self.experiment.budget
        numbers = {id(each): number for number, each in enumerate(self.selection)}
        file = str(settings.source.path) if isinstance(settings, SettingsFile) else None
        return {
            "command": command(file, out, shard),
            "file": file,
            "experiment": settings.text,
            "folder": str(settings.folder),
            "best_known": str(self._table) if self._table else None,
            "shard": shard,
            "seeds": self.seeds,
            "cases": [
                vars(each.case)
                | {"size": each.size, "seconds": budget.of(each).seconds}
                | {
                    "best_known": each.subject.best_known,
                    "best_known_primary": each.subject.best_known_primary,
                }
                for each in self.selection
            ],
            "variants": {
                key: {
                    "instance": cell.selected.subject.instance,
                    "solver": cell.label,
                    "source": cell.selected.source,
                    "case": numbers[id(cell.selected)],
                    "cores": cell.variant.cores,
                }
                for key, cell in self.cells.items()
            },
        }


def with_best_known(selection: list[Selected], file: Path) -> list[Selected]:
    """The instances with the values of a user's file, where it has one."""
    subjects = with_users_values(
        file, [each.case for each in selection], [each.subject for each in selection]
    )
    return [replace(each, subject=subject) for each, subject in zip(selection, subjects, strict=True)]
