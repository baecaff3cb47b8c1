"""Reading a result folder, finished or still being written."""

import json
import os
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from routerace.harness.store.schema import ADDED, FORMAT_VERSION, RUNS, TRACES, VERSION_KEY
from routerace.instances.errors import InputError
from routerace.instances.text import Source

MANIFEST, TUNING = "experiment.json", "tuning.json"
DAMAGE = (pa.ArrowException, OSError, KeyError, UnicodeError)


def parts(folder: Path, dataset: str) -> list[Path]:
    return sorted((folder / dataset).glob("[!._]*.parquet"))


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
    return Source(folder / MANIFEST).json() if (folder / MANIFEST).exists() else None


def manifest_text(manifest: dict[str, Any]) -> str:
    return json.dumps({"format_version": FORMAT_VERSION} | manifest, indent=1)


def load_results(
    folder: str | os.PathLike[str], *, columns: Sequence[str] | None = None, stale: bool = False
) -> pa.Table:
    """The runs of the experiment that was last run into a folder, under its labels, as a pyarrow table.

    With `stale`, also those of its earlier versions: a changed instance or parameter, a dropped seed.
    """
    folder = Path(folder)
    if not (folder / "runs").is_dir():
        raise InputError("is not a result folder: it has no runs/", folder)
    wanted = list(columns or RUNS.names)
    needed = list(dict.fromkeys([*wanted, "variant", "seed"]))
    table = pa.concat_tables([RUNS.empty_table().select(needed), *read_parts(folder, "runs", needed)])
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
    return table.select(wanted)
