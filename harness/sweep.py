"""A sweep: plan every run of an experiment, validate them all, and do those that are not yet stored."""

import itertools
import math
import os
import shlex
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from routerace.harness.experiment import MOST_RUNS, Experiment
from routerace.harness.progress import Progress
from routerace.harness.runs.job import Attempt
from routerace.harness.runs.methods import choose_method, settle_parameters
from routerace.harness.runs.result import result_fields
from routerace.harness.runs.run import Run, Variant
from routerace.harness.selection import Selected, select
from routerace.harness.settings_file import SettingsFile
from routerace.harness.solver_entry import SweptSolver
from routerace.harness.store.reading import MANIFEST, TUNING, load_results, manifest_text
from routerace.harness.store.schema import as_row
from routerace.harness.store.writing import Store
from routerace.harness.workers.cluster import cluster_address, usable_cores
from routerace.harness.workers.pool import open_pool
from routerace.instances.errors import InputError

if TYPE_CHECKING:
    import pyarrow as pa


@dataclass(frozen=True)
class Cell:
    """One instance under one labelled solver setting."""

    selected: Selected
    label: str
    variant: Variant

    def row(self, run: Run, attempt: Attempt) -> dict[str, Any]:
        variant = self.variant
        return as_row(
            result_fields(run, attempt, self.selected.subject)
            | {
                "run_id": run.id,
                "solver": self.label,
                "variant": variant.id,
                "instance_hash": variant.instance_key,
            }
            | {"budget_seconds": variant.budget.seconds, "budget_iterations": variant.budget.iterations}
            | {"solver_version": variant.method.version}
        )


def run(
    experiment: str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    workers: int | None = None,
    address: str | None = None,
) -> "pa.Table":
    """Do the runs of an experiment file that the folder `out` lacks, and return all of its results."""
    sweep(Path(experiment), Path(out), workers, address)
    return load_results(out)


def sweep(path: Path, out: Path, workers: int | None, address: str | None) -> None:
    file = SettingsFile(path)
    experiment = file.parse(Experiment)
    with file.blame():
        seeds = experiment.seed_list
        check_cores(max(entry.cores for entry in experiment.solvers), workers, address)
        cells = _plan(experiment, file, len(seeds))
    with Progress() as progress, Store(out, progress.say) as store:
        if (store.folder / TUNING).exists():
            raise InputError("holds a tuning; give the sweep a folder of its own", out)
        store.write_file(MANIFEST, manifest_text(_manifest(file, out, cells, seeds)))
        # Shuffled, so that a machine that drifts, or a sweep that is cut short, favours no solver.
        order = np.random.default_rng(0).permutation(len(cells) * len(seeds))
        missing = order[
            [cells[n // len(seeds)].variant.run_id(seeds[n % len(seeds)]) not in store.done for n in order]
        ]
        progress.begin("runs", len(order), len(order) - len(missing))
        if len(missing):
            runs = (Run(cells[n // len(seeds)].variant, seeds[n % len(seeds)]) for n in missing)
            _perform(
                runs,
                len(missing),
                {cell.variant.id: cell for cell in cells},
                store,
                progress,
                workers,
                address,
            )


def check_cores(cores: int, workers: int | None, address: str | None) -> None:
    if workers is not None and not 1 <= workers <= 100_000:
        raise InputError(f"the number of workers must lie between 1 and 100000, not {workers}", "--workers")
    there = workers or (math.inf if cluster_address(address) else usable_cores())
    if cores > there:
        raise InputError(f"cores: a run asks for {cores}, but there are only {there} workers")


def _perform(
    runs: Iterator[Run],
    count: int,
    cells: dict[str, Cell],
    store: Store,
    progress: Progress,
    workers: int | None,
    address: str | None,
) -> None:
    with open_pool(workers, address, progress.say) as pool:
        pool.backlog = count
        try:
            while pool.backlog or pool.working:
                while pool.backlog and pool.hungry:
                    pool.submit(job := next(runs), cells[job.variant.id].selected.instance)
                    pool.backlog -= 1
                for done, attempt in pool.wait(0.2):
                    assert isinstance(done, Run)
                    store.add(cells[done.variant.id].row(done, attempt))
                    progress.advance(attempt.status)
                store.tick()
        finally:
            store.flush()  # before Ray is stopped, which takes a while


def crossed(lists: dict[str, Any]) -> list[dict[str, Any]]:
    choices = [values if isinstance(values, list) else [values] for values in lists.values()]
    if not 0 < math.prod(map(len, choices)) <= MOST_RUNS // 100:
        raise InputError(f"{next(iter(lists))}: lists must give from 1 to {MOST_RUNS // 100:,} combinations")
    return [dict(zip(lists, values, strict=True)) for values in itertools.product(*choices)]


def _plan(experiment: Experiment, file: SettingsFile, seeds: int) -> list[Cell]:
    selection = select(experiment.instances, file.folder, crossed(experiment.options))
    settings = sum(len(crossed(entry.grid)) for entry in experiment.solvers)
    if (total := len(selection) * settings * seeds) > MOST_RUNS:
        raise InputError(f"the experiment has {total:,} runs, over the limit of {MOST_RUNS:,}")
    cells: dict[str, Cell] = {}
    labels: set[str] = set()
    for entry in experiment.solvers:
        with file.blame(entry.label or entry.name or "solvers"):
            for label, own in _cells(entry, experiment, selection, file.folder):
                if label in labels:
                    raise InputError(f"two solvers are called {label!r}; give each a label of its own")
                labels.add(label)
                for cell in own:
                    if (twin := cells.setdefault(cell.variant.id, cell)).label != label:
                        raise InputError(
                            f"{label!r} is the same solver, with the same settings, as {twin.label!r}"
                        )
    return list(cells.values())


def _cells(
    entry: SweptSolver, experiment: Experiment, selection: list[Selected], folder: Path
) -> Iterator[tuple[str, list[Cell]]]:
    solver, fixed = entry.resolve(folder, experiment.limits)
    if both := fixed.keys() & entry.grid.keys():
        raise InputError(f"{min(both)!r} stands in both params and grid")
    for point in crossed(entry.grid):
        label = entry.label or (solver if isinstance(solver, str) else solver.name)
        label += f"[{', '.join(f'{name}={value}' for name, value in point.items())}]" if point else ""
        cells = []
        for selected in selection:
            method = choose_method(selected.instance, solver)
            params = settle_parameters(method, fixed | point, entry.cores)
            key, budget = selected.instance.content_hash, experiment.budget.of(selected.instance)
            variant = Variant(key, selected.options, method, params, budget, entry.cores, experiment.limits)
            cells.append(Cell(selected, label, variant))
        yield label, cells


def _manifest(file: SettingsFile, out: Path, cells: list[Cell], seeds: list[int]) -> dict[str, Any]:
    return {
        "command": shlex.join(["routerace", "run", str(file.source.path), "--out", str(out)]),
        "experiment": file.source.text,
        "folder": str(file.folder),
        "seeds": seeds,
        "variants": {
            cell.variant.id: {
                "instance": cell.selected.subject.instance,
                "solver": cell.label,
                "source": cell.selected.source,
            }
            for cell in cells
        },
    }
