"""Reading a result folder, finished or still being written."""

import json
import os
import shlex
import warnings
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from routerace.harness.runs.result import gap
from routerace.harness.store.schema import ADDED, FORMAT_VERSION, RUNS, TRACES, VERSION_KEY
from routerace.instances.errors import InputError
from routerace.instances.text import Source

MANIFEST, TUNING, PAGE = "experiment.json", "tuning.json", "report.html"
REMOVING = "removing.json"
"""Lists the variants whose runs are being removed. While it is there, they count as gone."""
OBJECTS = "objects"
DAMAGE = (pa.ArrowException, OSError, KeyError, UnicodeError)
_VALUED = ("best_known", "best_known_primary", "gap")
FOR_REVALUING = ("variant", "objective", "primary_objective", *_VALUED)

BestKnownValues = dict[str, tuple[float | None, float | None]]
"""For each variant, the best-known objective and primary objective of its instance."""


def parts(folder: Path, dataset: str) -> list[Path]:
    return sorted((folder / dataset).glob("[!._]*.parquet"))


def object_file(folder: Path, instance_hash: str) -> Path:
    """Where a folder keeps an instance that was given as an object."""
    return folder / OBJECTS / f"{instance_hash}.json"


def require_results(folder: Path) -> None:
    if not (folder / "runs").is_dir():
        raise InputError("is not a result folder: it has no runs/", folder)


def last_written(folder: Path) -> int:
    """When a sweep's runs or manifest last changed, in nanoseconds since the epoch."""
    return max(path.stat().st_mtime_ns for path in (folder / MANIFEST, *parts(folder, "runs")))


def among(column: Any, values: Iterable[str]) -> Any:
    """For each entry of a column of text, whether it is one of the values."""
    return pc.is_in(column, pa.array(list(values), pa.string()))


def being_removed(folder: Path) -> list[str]:
    try:
        return json.loads((folder / REMOVING).read_bytes())
    except FileNotFoundError:
        return []


def read_part(path: Path, columns: Sequence[str] | None = None) -> pa.Table:
    """Raises one of `DAMAGE` for a file that is cut off, altered or not ours."""
    file = pq.ParquetFile(pa.BufferReader(path.read_bytes()), page_checksum_verification=True)
    version = (file.schema_arrow.metadata or {})[VERSION_KEY]
    if version.isdigit() and int(version) > FORMAT_VERSION:
        raise InputError(
            f"has format version {int(version)}; this release reads up to {FORMAT_VERSION}", path
        )
    schema = RUNS if path.parent.name == "runs" else TRACES
    wanted = list(columns or schema.names)
    table = file.read(wanted, use_threads=False)
    for name in wanted:
        if name in ADDED and name not in table.column_names:
            table = table.append_column(name, pa.nulls(len(table), schema.field(name).type))
    return table.select(wanted)


def read_parts(folder: Path, dataset: str, columns: Sequence[str] | None = None) -> Iterator[pa.Table]:
    for path in parts(folder, dataset):
        try:
            yield read_part(path, columns)
        except DAMAGE:
            warnings.warn(
                f"{path} is damaged and left out; run the experiment again to mend it", stacklevel=1
            )


def read_manifest(folder: Path) -> dict[str, Any] | None:
    """What was last run into a folder: its `command`, its `seeds`, and the labels of its `variants`."""
    if not (folder / MANIFEST).exists():
        return None
    try:
        manifest = json.loads((folder / MANIFEST).read_bytes())
    except (OSError, ValueError, RecursionError):
        manifest = Source(folder / MANIFEST).json()  # slower, but it says what is wrong
    if not (isinstance(manifest, dict) and {"command", "seeds", "variants"} <= manifest.keys()):
        raise InputError("does not describe a sweep; run the experiment again to mend it", folder / MANIFEST)
    return manifest


def command(file: str | None, out: Path, shard: object = None) -> str:
    """What goes on with a sweep, for its manifest. An experiment that was given as a dict has no `file`."""
    if file is None:
        return "routerace.run(...)"
    words = ["routerace", "run", file, "--out", str(out)]
    return shlex.join([*words, "--shard", str(shard)] if shard else words)


def manifest_text(manifest: dict[str, Any]) -> str:
    return json.dumps({"format_version": FORMAT_VERSION} | manifest, indent=1)


def load_results(
    folder: str | os.PathLike[str], *, columns: Sequence[str] | None = None, stale: bool = False
) -> pa.Table:
    """The runs of the experiment that was last run into a `folder`, under its labels, as a pyarrow table.

    It has all `columns`, or those named. With `stale`, it also has the runs of the experiment's earlier versions:
    a changed instance or parameter, a dropped seed.
    """
    folder = Path(folder)
    require_results(folder)
    wanted = list(columns or RUNS.names)
    needed = [*wanted, "variant", "seed"]
    if valued := not set(wanted).isdisjoint(_VALUED):
        needed += FOR_REVALUING
    needed, gone = list(dict.fromkeys(needed)), being_removed(folder)
    table = pa.concat_tables([RUNS.empty_table().select(needed), *read_parts(folder, "runs", needed)])
    if gone:
        table = table.filter(pc.invert(among(table["variant"], gone)))
    manifest = read_manifest(folder)
    if manifest is None or stale:
        return table.select(wanted)
    variants = manifest["variants"]
    index = pc.index_in(table["variant"], pa.array(list(variants), pa.string()))
    current = pc.and_(pc.is_valid(index), pc.is_in(table["seed"], pa.array(manifest["seeds"], pa.int64())))
    table, index = table.filter(current), index.filter(current)
    for column in ("instance", "solver"):
        if column in wanted:
            labels = pa.array([variant[column] for variant in variants.values()], pa.string()).take(index)
            table = table.set_column(needed.index(column), column, labels)
    if valued:  # the stored columns are brought up to date file by file, which a crash can cut short
        table = revalued(table, best_known_values(manifest))
    return table.select(wanted)


def best_known_values(manifest: dict[str, Any]) -> BestKnownValues:
    """Empty for a manifest that does not list its `cases`."""
    cases = manifest.get("cases", [])
    return {
        variant: (cases[each["case"]]["best_known"], cases[each["case"]]["best_known_primary"])
        for variant, each in manifest["variants"].items()
        if cases
    }


def revalued(runs: pa.Table, values: BestKnownValues) -> pa.Table:
    """The runs with these best-known values and the gaps to them; the very same table if it has them."""
    stored = list(zip(runs["best_known"].to_pylist(), runs["best_known_primary"].to_pylist(), strict=True))
    known = [
        values.get(variant, old) for variant, old in zip(runs["variant"].to_pylist(), stored, strict=True)
    ]
    if known == stored:
        return runs
    found = zip(runs["objective"].to_pylist(), runs["primary_objective"].to_pylist(), known, strict=True)
    gaps = [gap(objective, best[0]) if primary == best[1] else None for objective, primary, best in found]
    for name, column in zip(_VALUED, (*zip(*known, strict=True), gaps), strict=True):
        runs = runs.set_column(runs.column_names.index(name), name, pa.array(column, pa.float64()))
    return runs
