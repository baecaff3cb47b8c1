"""Getting a stored run's solution back, with its instance."""

import json
from pathlib import Path

import pyarrow.compute as pc

from routerace.harness.selection import located
from routerace.harness.store.reading import load_results, read_manifest, read_parts
from routerace.instances.errors import InputError, unknown
from routerace.instances.loader import read_instance
from routerace.instances.model import Instance, Solution


def best_stored(folder: Path, wanted: dict[str, str | int | None]) -> tuple[Solution, dict[str, str]]:
    """The best solution among the runs whose columns have the wanted values, and its row."""
    columns = [
        "run_id",
        "instance",
        "solver",
        "seed",
        "primary_objective",
        "objective",
        "variant",
        "options",
        "instance_hash",
    ]
    rows = load_results(folder, columns=columns).to_pylist()
    for column, value in wanted.items():
        if value is not None:
            choices = sorted({str(row[column]) for row in rows})
            if not (rows := [row for row in rows if row[column] == value]):
                raise InputError(unknown(column, str(value), choices), folder)
    if len({row["instance_hash"] for row in rows}) > 1:
        raise InputError("holds runs on several instances; choose with --instance or --run", folder)
    if not (rows := [row for row in rows if row["objective"] is not None]):
        raise InputError("no such run has a solution", folder)
    best = min(rows, key=lambda row: (row["primary_objective"] or 0, row["objective"]))
    parts = (
        part.filter(pc.field("run_id") == best["run_id"])
        for part in read_parts(folder, "runs", ["run_id", "solution"])
    )
    return json.loads(next(part for part in parts if len(part))["solution"][0].as_py()), best


def instance_of(folder: Path, row: dict[str, str]) -> Instance:
    """Folders keep no instances, so it is read again from where the experiment found it."""
    manifest = read_manifest(folder)
    if manifest is None:
        raise InputError("does not say where its instances came from; export as .json", folder)
    source = manifest["variants"][row["variant"]]["source"]
    instance = read_instance(source, located(json.loads(row["options"]), Path(manifest["folder"])))
    if instance.content_hash != row["instance_hash"]:
        raise InputError("has changed since the run; export as .json", source)
    return instance
