"""Solutions that beat the best-known values: exporting them, and writing their values back."""

import contextlib
import json
import math
import os
import re
import warnings
from dataclasses import dataclass
from pathlib import Path

from routerace.harness.best_known import record_best_known
from routerace.harness.report.cases import Case, Row
from routerace.harness.report.results import gather
from routerace.harness.selection import stored_instance
from routerace.harness.store.export import stored_solutions
from routerace.instances import solutions
from routerace.instances.errors import InputError
from routerace.instances.model import Instance, Solution
from routerace.instances.text import write_atomically


@dataclass(frozen=True)
class NewBest:
    """The best run on an instance, where it beats the best-known value or there is none."""

    instance: str
    """The instance's name."""
    solver: str
    """The label of the solver that found it."""
    run_id: str
    """Of that run."""
    objective: float
    """The checker's value."""
    primary_objective: float | None
    """The count that ranks ahead of it, if the instance has one."""
    previous: float | None
    """The best-known value that it beats."""
    file: Path
    """Its solution."""


def export_new_best(
    folder: str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    best_known: bool | str | os.PathLike[str] = False,
) -> list[NewBest]:
    """Write each new best of a result `folder` into the folder `out`, under the instance's name and its value.

    With `best_known`, their values also go into the experiment's table of that name, or into the file given.
    """
    folder, out = Path(folder), Path(out)
    runs = {case: run for case in gather([folder]).cases if (run := _new_best(case))}
    stored = stored_solutions(folder, [run.run_id for run in runs.values()])
    found: list[NewBest] = []
    values = {}
    for case, run in runs.items():
        instance, solution = _read_again(run), stored[run.run_id]
        if instance is not None and not _is_confirmed(instance, solution, run):
            warnings.warn(
                f"{case.name}: the checker does not confirm the value of run {run.run_id}, so it is left out",
                stacklevel=1,
            )
            continue
        assert run.objective is not None
        count = "" if run.primary_objective is None else f"{run.primary_objective:.12g}-"
        name = re.sub(r"[^\w.=-]+", "_", case.name).strip("._")[-150:]
        file = _write(
            instance, solution, out, f"{name}.{count}{run.objective:.10g}", {each.file for each in found}
        )
        found.append(
            NewBest(
                case.name, run.solver, run.run_id, run.objective, run.primary_objective, run.best_known, file
            )
        )
        values[run.variant] = run.primary_objective, run.objective
    if best_known and values:
        record_best_known(folder, values, None if best_known is True else best_known)
    return found


def _new_best(case: Case) -> Row | None:
    run = case.best_run
    if run is None or run.objective is None:
        return None
    is_first = not case.has_best_known and case.sample.best_known_primary in (None, run.primary_objective)
    return run if is_first or case.is_new_best((run.primary_objective, run.objective)) else None


def _read_again(run: Row) -> Instance | None:
    try:
        return stored_instance(run.folder, run._asdict())
    except InputError:
        return None


def _is_confirmed(instance: Instance, solution: Solution, run: Row) -> bool:
    verdict = solutions.check(instance, solution)
    same_cost = math.isclose(verdict.objective, run.objective or 0.0, rel_tol=1e-9, abs_tol=1e-9)
    return verdict.feasible and same_cost and verdict.primary_objective == run.primary_objective


def _write(instance: Instance | None, solution: Solution, out: Path, stem: str, taken: set[Path]) -> Path:
    """As .sol where that format can state the solution, and as JSON otherwise."""
    while taken & {out / f"{stem}.sol", out / f"{stem}.json"}:
        stem += "_"
    try:
        out.mkdir(parents=True, exist_ok=True)
        if instance is not None:
            with contextlib.suppress(InputError):
                solutions.write_solution(instance, solution, out / f"{stem}.sol")
                return out / f"{stem}.sol"
        write_atomically(out / f"{stem}.json", json.dumps(solution) + "\n")
    except OSError as error:
        raise InputError(f"cannot be written ({error.strerror})", out) from None
    return out / f"{stem}.json"
