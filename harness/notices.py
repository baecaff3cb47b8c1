"""What a sweep says before its first run: what its runs' identities rest on, and what no longer counts."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from routerace.harness.plan import Cell, Plan
from routerace.harness.runs.job import Attempt
from routerace.harness.runs.run import Run
from routerace.harness.runs.status import Status
from routerace.harness.store.reading import load_results

_IDENTITY = {
    "the solver": ("algorithm", "solver_version"),
    "its parameters": ("params",),
    "its cores": ("cores",),
    "the budget": ("budget_seconds", "budget_iterations"),
    "the options": ("options",),
    "the start": ("start",),
    "an instance": ("instance_hash",),
}


def notices(plan: Plan, out: Path) -> Iterator[str]:
    yield from plan.identities()
    if scaling := plan.experiment.budget.scaling:
        yield scaling
    unused = {cell.label: words for cell in plan.cells.values() if (words := cell.variant.unused_start)}
    yield from (f"{label}: {words}." for label, words in unused.items())
    yield from _left_behind(plan, out)


def _left_behind(plan: Plan, out: Path) -> Iterator[str]:
    """For each label, how many stored runs on the experiment's instances no longer count, and why."""
    if not (out / "runs").is_dir():
        return
    current: dict[tuple[str, str], list[Cell]] = defaultdict(list)
    for cell in plan.cells.values():
        current[cell.label, cell.selected.subject.instance].append(cell)
    columns = ["variant", "solver", "instance", *(name for names in _IDENTITY.values() for name in names)]
    stored = load_results(out, columns=columns, stale=True).group_by(columns).aggregate([([], "count_all")])
    counts, causes = Counter[str](), defaultdict[str, set[str]](set)
    for row in stored.to_pylist():
        if row["variant"] not in plan.cells and (cells := current.get((row["solver"], row["instance"]))):
            counts[row["solver"]] += row["count_all"]
            nearest = min((_differences(row, cell) for cell in cells), key=len)
            causes[row["solver"]].update(nearest)
    for label, count in sorted(counts.items()):
        changed = " and ".join(cause for cause in _IDENTITY if cause in causes[label])
        yield f"{label}: {count} stored runs are left behind, since {changed} changed."


def _differences(row: dict[str, Any], cell: Cell) -> list[str]:
    now = cell.row(Run(cell.variant, 0), Attempt(Status.ERROR))
    return [cause for cause, names in _IDENTITY.items() if any(row[name] != now[name] for name in names)]
