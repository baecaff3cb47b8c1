"""Getting a stored run back: its solution, its instance, and what its solver printed."""

import json
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from routerace.harness.selection import stored_instance
from routerace.harness.store.reading import load_results, read_parts
from routerace.instances import registry
from routerace.instances.errors import InputError, unknown
from routerace.instances.model import Solution
from routerace.instances.solutions import write_solution
from routerace.instances.text import write_atomically

Wanted = Mapping[str, str | int | None]
"""Values that the columns of a run must have; None allows any."""

_COLUMNS = (
    *("run_id", "instance", "solver", "seed", "status", "primary_objective", "objective"),
    *("problem", "variant", "options", "instance_hash"),
)


def export(
    folder: str | os.PathLike[str],
    *,
    instance: str | None = None,
    solver: str | None = None,
    seed: int | None = None,
    run: str | None = None,
    out: str | os.PathLike[str] | None = None,
    plot: str | os.PathLike[str] | None = None,
) -> Solution:
    """The best solution in a result `folder`, among the runs with this `instance`, `solver` label, `seed` or `run` id.

    It is written to `out`, in the format of its ending, and drawn to `plot`. All but JSON need the instance's
    file.
    """
    folder = Path(folder)
    solution, row = best_stored(folder, {"run_id": run, "instance": instance, "solver": solver, "seed": seed})
    as_json = out is not None and Path(out).suffix.lower() == ".json"
    if row["problem"] not in registry.NAMES and (plot is not None or (out is not None and not as_json)):
        raise InputError(
            f"{row['problem']} solutions have no picture and no other format; export as .json", folder
        )
    if out is not None and as_json:
        write_atomically(out, json.dumps(solution) + "\n")
    elif out is not None:
        write_solution(stored_instance(folder, row), solution, out)
    if plot is not None:
        from routerace.harness.plots.drawing import picture_of
        from routerace.harness.plots.style import picture_format

        write_atomically(plot, picture_of(stored_instance(folder, row), solution, picture_format(Path(plot))))
    return solution


def _chosen(folder: Path, wanted: Wanted) -> list[dict[str, Any]]:
    rows = load_results(folder, columns=_COLUMNS).to_pylist()
    for column, value in wanted.items():
        if value is not None:
            choices = sorted({str(row[column]) for row in rows})
            if not (rows := [row for row in rows if row[column] == value]):
                raise InputError(unknown(column, str(value), choices), folder)
    return rows


def _texts(folder: Path, column: str, run_ids: Sequence[str]) -> dict[str, str]:
    """A large column of just these runs, read a file at a time."""
    found: dict[str, str] = {}
    ids = pa.array(run_ids, pa.string())
    for part in read_parts(folder, "runs", ["run_id", column]) if run_ids else ():
        part = part.filter(pc.is_in(part["run_id"], ids)).drop_null()
        found |= zip(part["run_id"].to_pylist(), part[column].to_pylist(), strict=True)
    return found


def stored_solutions(folder: Path, run_ids: Sequence[str]) -> dict[str, Solution]:
    return {run_id: json.loads(text) for run_id, text in _texts(folder, "solution", run_ids).items()}


def best_stored(folder: Path, wanted: Wanted) -> tuple[Solution, dict[str, Any]]:
    """The best solution among the runs whose columns have the wanted values, and its row."""
    rows = _chosen(folder, wanted)
    if len({row["instance_hash"] for row in rows}) > 1:
        raise InputError("holds runs on several instances; choose with --instance or --run", folder)
    if not (rows := [row for row in rows if row["objective"] is not None]):
        raise InputError("no such run has a solution", folder)
    best = min(rows, key=lambda row: (row["primary_objective"] or 0, row["objective"]))
    return stored_solutions(folder, [best["run_id"]])[best["run_id"]], best


def stored_logs(folder: Path, wanted: Wanted) -> list[dict[str, Any]]:
    """The rows of the chosen runs that printed anything, failed ones too, each with its `log`."""
    rows = _chosen(folder, wanted)
    logs = _texts(folder, "log", [row["run_id"] for row in rows])
    rows = [row | {"log": logs[row["run_id"]]} for row in rows if logs.get(row["run_id"])]
    return sorted(rows, key=lambda row: (row["instance"], row["solver"], row["seed"]))
