"""A sweep: do those runs of an experiment that are not yet stored."""

import contextlib
import math
import os
import time
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from routerace.harness.estimate import Demands, Estimate
from routerace.harness.experiment import Experiment
from routerace.harness.notices import notices
from routerace.harness.plan import Cell, Plan, crossed
from routerace.harness.progress import Progress
from routerace.harness.runs.job import Attempt
from routerace.harness.runs.run import Run
from routerace.harness.runs.status import REDONE, Status
from routerace.harness.schedule import Schedule, Shard
from routerace.harness.settings_file import open_settings
from routerace.harness.store.reading import TUNING, load_results, object_file, read_manifest
from routerace.harness.store.writing import Store
from routerace.harness.workers.cluster import available_cores, cluster_address, usable_cores
from routerace.harness.workers.pool import Pool, open_pool
from routerace.instances import native
from routerace.instances.errors import InputError

if TYPE_CHECKING:
    import pyarrow as pa

__all__ = ["Cell", "check_cores", "crossed", "dry_run", "run", "sweep"]

ExperimentLike = str | os.PathLike[str] | Mapping[str, Any]
ShardLike = str | tuple[int, int]


def run(
    experiment: ExperimentLike,
    out: str | os.PathLike[str],
    *,
    workers: int | None = None,
    address: str | None = None,
    shard: ShardLike | None = None,
    rerun: str | Iterable[str] = (),
) -> "pa.Table":
    """Do the runs of an `experiment` that the folder `out` lacks, and return all of its results.

    The experiment is a TOML file, or a dict of that shape in which `python` may be a function or class and an
    instance an object. `workers` is by default all cores, of this machine or of the cluster at `address`. A
    `shard` such as "2/4" does the second of four shares. The stored runs of the solvers labelled as in `rerun`
    are removed and done again.
    """
    sweep(experiment, Path(out), workers, address, shard, rerun)
    return load_results(out)


def dry_run(
    experiment: ExperimentLike,
    out: str | os.PathLike[str],
    *,
    workers: int | None = None,
    address: str | None = None,
    shard: ShardLike | None = None,
    rerun: str | Iterable[str] = (),
) -> Estimate:
    """Validate an `experiment`, and tell what `run` has to do. `out` is only read.

    `workers`, `address`, `shard` and `rerun` are as for `run`.
    """
    prepared = _prepare(experiment, Path(out), workers, address, shard, rerun)
    rows = _stored(Path(out), ["run_id", *Demands.COLUMNS])
    with Progress() as progress:
        for sentence in notices(prepared.plan, Path(out)):
            progress.say(sentence)
        if known_workers(workers, address) is None:
            progress.say("A dry run does not ask the cluster for its size: give it with --workers.")
    to_do = prepared.missing({row["run_id"] for row in rows if row["status"] not in REDONE})
    demands = Demands(prepared.manifest, rows)
    return Estimate.of(
        len(prepared.own) - len(to_do),
        [demands.of(prepared.schedule.run(number)[0]) for number in to_do],
        known_workers(workers, address) or usable_cores(),
    )


def sweep(
    path: ExperimentLike,
    out: Path,
    workers: int | None,
    address: str | None,
    shard: ShardLike | None = None,
    rerun: str | Iterable[str] = (),
) -> bool:
    """Returns whether anything in the folder has changed."""
    prepared = _prepare(path, out, workers, address, shard, rerun)
    plan, manifest = prepared.plan, prepared.manifest
    with Progress() as progress, Store(out, progress.say) as store:
        missing = prepared.missing(store.done)
        manifest |= _carried_over(out, manifest)
        if missing:
            manifest["workers"] = known_workers(workers, address)
        _keep_objects(plan, store)
        store.write_manifest(manifest)
        for sentence in notices(plan, out):
            progress.say(sentence)
        progress.begin("runs", len(prepared.own), len(prepared.own) - len(missing))
        with contextlib.ExitStack() as stack:
            pool = stack.enter_context(open_pool(workers, address, progress.say)) if missing else None
            if prepared.rerun:  # only now, so that a cluster that does not answer costs no result
                manifest["reruns"] |= dict.fromkeys(sorted(prepared.rerun), time.time())
                store.remove_variants(prepared.rerun, manifest)
            if pool:
                stack.callback(store.flush)  # before Ray is stopped, which takes a while
                store.watch(pool)
                runs = (
                    Run(plan.cells[key].variant, seed) for key, seed in map(prepared.schedule.run, missing)
                )
                _perform(runs, len(missing), plan.cells, pool, store, progress)
    return store.changed


def check_cores(cores: int, workers: int | None, address: str | None) -> None:
    if workers is not None and not 1 <= workers <= 100_000:
        raise InputError(f"the number of workers must lie between 1 and 100000, not {workers}", "--workers")
    there = workers or available_cores(address)
    if cluster_address(address):  # only this machine can be given more workers than it has cores
        there = min(there, available_cores(address))
    if cores > there:
        raise InputError(f"cores: a run asks for {cores}, but there are only {there} workers")


def known_workers(workers: int | None, address: str | None) -> int | None:
    """None on a cluster whose size is not known before it is joined."""
    there = workers or available_cores(address)
    return int(there) if math.isfinite(there) else None


@dataclass(frozen=True)
class _Prepared:
    plan: Plan
    manifest: dict[str, Any]
    schedule: Schedule
    own: list[int]
    """The numbers of the runs that are this folder's to do, in order."""
    rerun: set[str]

    def missing(self, done: set[str]) -> list[int]:
        schedule = self.schedule
        return [n for n in self.own if schedule.run(n)[0] in self.rerun or schedule.run_id(n) not in done]


def _prepare(
    source: ExperimentLike,
    out: Path,
    workers: int | None,
    address: str | None,
    shard: ShardLike | None,
    rerun: str | Iterable[str],
) -> _Prepared:
    share = None if shard is None else Shard.parse(shard)
    if (out / TUNING).exists():
        raise InputError("holds a tuning; give the sweep a folder of its own", out)
    settings = open_settings(source)
    experiment = settings.parse(Experiment)
    with settings.blame():
        check_cores(max(entry.cores for entry in experiment.solvers), workers, address)
        plan = Plan(experiment, settings)
    variants = plan.variants_of([rerun] if isinstance(rerun, str) else rerun)
    manifest = plan.manifest(out, share)
    schedule = Schedule(manifest)
    return _Prepared(plan, manifest, schedule, schedule.own(), variants)


def _carried_over(out: Path, manifest: dict[str, Any]) -> dict[str, Any]:
    """What the folder's manifest says of its past, which no plan knows."""
    try:
        earlier = read_manifest(out) or {}
    except InputError:  # it is about to be written anew
        earlier = {}
    defaults: dict[str, Any] = {"workers": None, "reruns": {}, "merged": None}
    same = all(earlier.get(key) == manifest[key] for key in ("seeds", "cases", "variants"))
    planned = earlier["planned"] if same else time.time()
    return {key: earlier.get(key, default) for key, default in defaults.items()} | {"planned": planned}


def _keep_objects(plan: Plan, store: Store) -> None:
    for each in plan.selection:
        file = object_file(Path(), each.content_hash)
        if each.origin.given is not None and not (store.folder / file).exists():
            store.write_file(str(file), native.write(each.read()))


def _stored(out: Path, columns: list[str]) -> list[dict[str, Any]]:
    return load_results(out, columns=columns, stale=True).to_pylist() if (out / "runs").is_dir() else []


def _perform(
    runs: Iterator[Run], count: int, cells: dict[str, Cell], pool: Pool, store: Store, progress: Progress
) -> None:
    readers = {cell.variant.instance_key: cell.selected.read for cell in cells.values()}

    @lru_cache(maxsize=1)  # the runs of an instance follow each other
    def read(instance_key: str) -> Any:
        try:
            return readers[instance_key]()
        except InputError as error:
            return error

    def record(done: Run, attempt: Attempt) -> None:
        row = cells[done.variant.id].row(done, attempt)
        store.add(row)
        progress.advance(attempt.status, row["starved"])

    pool.backlog = count
    while pool.backlog or pool.working:
        while pool.backlog and pool.hungry:
            job = next(runs)
            pool.backlog -= 1
            if isinstance(instance := read(job.instance_key), InputError):
                record(job, Attempt(Status.ERROR, str(instance)))
            else:
                pool.submit(job, instance)
        for done, attempt in pool.wait(0.2):
            assert isinstance(done, Run)
            record(done, _if_unchanged(cells[done.variant.id], attempt))
        store.tick()


def _if_unchanged(cell: Cell, attempt: Attempt) -> Attempt:
    """A user's program may have read the instance's own file, long after we did."""
    try:
        if cell.variant.method.custom:
            cell.selected.require_unchanged()
    except InputError as error:
        return Attempt(Status.ERROR, str(error))
    return attempt
