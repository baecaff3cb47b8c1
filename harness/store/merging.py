"""Gathering the shards of a sweep in one folder."""

import os
import shlex
import warnings
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from routerace.harness.runs.status import REDONE, Status
from routerace.harness.schedule import Schedule
from routerace.harness.store.reading import (
    DAMAGE,
    MANIFEST,
    OBJECTS,
    TUNING,
    among,
    being_removed,
    command,
    parts,
    read_manifest,
    read_part,
    require_results,
)
from routerace.harness.store.writing import Store
from routerace.instances.errors import InputError

Manifest = dict[str, Any]


@dataclass(frozen=True)
class Merged:
    """The state of a folder after a merge. `routerace merge --json` prints these fields."""

    runs: int
    """Of the whole experiment."""
    stored: int
    """How many of them the folder holds."""
    added: int
    """By this merge, with those that replaced another."""
    shards: int | None
    """Into how many the experiment was split."""
    missing_shards: list[int]
    """Those of which no run is there."""
    unfinished_shards: list[int]
    """Those of which only some runs are there."""

    def __str__(self) -> str:
        lines = [f"{self.stored:,} of {self.runs:,} runs are stored; {self.added:,} were added."]
        for word, numbers in (("Missing", self.missing_shards), ("Unfinished", self.unfinished_shards)):
            if numbers:
                lines.append(f"{word} shards: {_some(f'{number}/{self.shards}' for number in numbers)}.")
        return "\n".join(lines)


class _Copy(NamedTuple):
    """One folder's row for a run."""

    part: Path
    status: str
    finished: float

    @property
    def rank(self) -> tuple[bool, bool, float]:
        """Never by objective: to keep the better of two tries would bias the results."""
        return self.status not in REDONE, self.status != Status.ERROR, self.finished


def merge(folders: Iterable[str | os.PathLike[str]], out: str | os.PathLike[str]) -> Merged:
    """Copy the runs of `folders` of one experiment into `out`, each run once. The folders are only read."""
    out = Path(out)
    given = [folders] if isinstance(folders, str | os.PathLike) else folders
    sources = {Path(folder): _manifest_of(Path(folder)) for folder in given}
    if not sources:
        raise InputError("give at least one folder to merge")
    first = next(iter(sources))
    for folder, manifest in sources.items():
        if out.resolve().is_relative_to(folder.resolve()):
            raise InputError(f"would change {folder}, which is to be merged; choose a folder outside it", out)
        _require_alike(folder, manifest, first, sources[first])
    with Store(out, lambda message: warnings.warn(message, stacklevel=1)) as store:
        earlier = _earlier_manifest(out, sources)
        manifest = _merged_manifest(out, sources, earlier)
        own = _copies(out)
        voided = _voided(sources | ({out: earlier} if earlier else {}))
        chosen: dict[str, _Copy] = {}
        for folder, copies in [(out, own), *((folder, _copies(folder)) for folder in sources)]:
            for run_id, copy in copies.items():
                is_void = any(by != folder and copy.finished < time for by, time in voided.get(run_id, ()))
                if not is_void and (run_id not in chosen or copy.rank > chosen[run_id].rank):
                    chosen[run_id] = copy
        store.write_manifest(manifest)
        store.remove_runs([run_id for run_id, copy in own.items() if chosen.get(run_id) != copy])
        new = {run_id: copy for run_id, copy in chosen.items() if own.get(run_id) != copy}
        _copy_runs(new, store)
        for file in (file for folder in sources for file in (folder / OBJECTS).glob("*.json")):
            if not (out / OBJECTS / file.name).exists():
                store.write_file(f"{OBJECTS}/{file.name}", file.read_bytes())
        store.write_manifest(manifest)  # again, for the best-known values of the rows that came
    return _outcome(manifest, set(chosen), len(new))


def _manifest_of(folder: Path) -> Manifest:
    require_results(folder)
    if (folder / TUNING).exists():
        raise InputError("holds a tuning; only sweeps can be merged", folder)
    if (manifest := read_manifest(folder)) is None:
        raise InputError(f"has no {MANIFEST}, which says what experiment it holds", folder)
    return manifest


def _planned(manifest: Manifest) -> float:
    return manifest.get("planned", 0.0)


def _earlier_manifest(out: Path, sources: dict[Path, Manifest]) -> Manifest | None:
    """A folder follows its own shards to a later version of the experiment, as it would follow `run`.

    Its own are those inside it, or all that it was merged from.
    """
    if not ((out / MANIFEST).exists() or (out / TUNING).exists()):
        return None
    earlier, first = _manifest_of(out), next(iter(sources))
    merged_from = {Path(each) for each in (earlier.get("merged") or {}).get("from", ())}
    given = {folder.resolve() for folder in sources}
    are_own = (merged_from and merged_from <= given) or all(out.resolve() in each.parents for each in given)
    if not (are_own and _planned(sources[first]) > _planned(earlier)):
        _require_alike(first, sources[first], out, earlier)
    return earlier


def _require_alike(folder: Path, manifest: Manifest, other_folder: Path, other: Manifest) -> None:
    def listed(each: Manifest, key: str) -> set[Any]:
        return set(each["seeds"]) if key == "seed" else {entry[key] for entry in each["variants"].values()}

    def labelled(each: Manifest) -> set[tuple[str, str, str]]:
        return {(key, entry["solver"], entry["instance"]) for key, entry in each["variants"].items()}

    causes = [
        f"only one of them has the {key} {_some(map(repr, sorted(odd)))}"
        for key in ("solver", "instance", "seed")
        if (odd := listed(manifest, key) ^ listed(other, key))
    ]
    if not causes and (odd := labelled(manifest) ^ labelled(other)):
        solvers, instances = (_some(map(repr, sorted({each[at] for each in odd}))) for at in (1, 2))
        causes = [
            f"the runs of {solvers} on {instances} differ in the solver's version, its parameters, "
            "the budget, the options or the instance's content"
        ]
    if causes:
        raise InputError(f"holds another experiment than {other_folder}: {'; '.join(causes)}", folder)


def _some(words: Iterable[str], most: int = 20) -> str:
    listed = list(words)
    return ", ".join(listed[:most]) + (f" and {len(listed) - most} more" if len(listed) > most else "")


def _merged_manifest(out: Path, sources: dict[Path, Manifest], earlier: Manifest | None) -> Manifest:
    """The one that was planned last, since it has the newest best-known values."""
    manifest = max([earlier, *sources.values()] if earlier else sources.values(), key=_planned)
    earlier = earlier or {}
    merged = earlier.get("merged") or {"from": [], "shards": None}
    totals = [each["shard"][1] for each in sources.values() if each.get("shard")]
    totals += [each["merged"]["shards"] or 0 for each in sources.values() if each.get("merged")]
    file = manifest["file"] if "file" in manifest else shlex.split(manifest["command"])[2]
    return manifest | {
        "command": command(file, out),
        "file": file,
        "shard": None,
        "reruns": earlier.get("reruns", {}),
        "merged": {
            "from": sorted({*merged["from"], *(str(folder.resolve()) for folder in sources)}),
            "shards": max(totals, default=None) or merged["shards"],
        },
    }


def _voided(manifests: dict[Path, Manifest]) -> dict[str, list[tuple[Path, float]]]:
    """Where and when runs were removed by `--rerun`. Older copies of them must not come back."""
    voided = defaultdict(list)
    for folder, manifest in manifests.items():
        if reruns := manifest.get("reruns"):
            schedule = Schedule(manifest)
            for number in schedule.own():
                if time := reruns.get(schedule.run(number)[0]):
                    voided[schedule.run_id(number)].append((folder, time))
    return voided


def _copies(folder: Path) -> dict[str, _Copy]:
    copies, gone = {}, set(being_removed(folder))
    for part in parts(folder, "runs"):
        try:
            rows = read_part(part).select(["run_id", "variant", "status", "finished_at"]).to_pylist()
            read_part(folder / "traces" / part.name)
        except DAMAGE:
            warnings.warn(f"{part} or its traces are damaged, and its runs are left out", stacklevel=1)
            continue
        for row in rows:
            if row["variant"] not in gone:
                copies[row["run_id"]] = _Copy(part, row["status"], row["finished_at"].timestamp())
    return copies


def _copy_runs(copies: dict[str, _Copy], store: Store) -> None:
    by_part = defaultdict(list)
    for run_id, copy in copies.items():
        by_part[copy.part].append(run_id)
    for part, run_ids in by_part.items():
        # Runs before traces, the reverse of how they are written, in case the source is still growing.
        tables = [read_part(part), read_part(part.parents[1] / "traces" / part.name)]
        store.append(*(table.filter(among(table["run_id"], run_ids)) for table in tables))


def _outcome(manifest: Manifest, stored: set[str], added: int) -> Merged:
    schedule, shards = Schedule(manifest), manifest["merged"]["shards"]
    owners = schedule.split(shards or 1).tolist()
    there = [schedule.run_id(number) in stored for number in range(len(owners))]
    begun = {owner for owner, found in zip(owners, there, strict=True) if found}
    lacking = {owner for owner, found in zip(owners, there, strict=True) if shards and not found}
    return Merged(len(owners), sum(there), added, shards, sorted(lacking - begun), sorted(lacking & begun))
