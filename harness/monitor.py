"""How far a sweep or tuning has come, told from its folder alone, which is only read."""

import os
import time
import tomllib
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import fmean
from typing import Any

from routerace.harness.estimate import Demand, Demands, Estimate, duration
from routerace.harness.runs.status import REDONE, SOLVED, in_words
from routerace.harness.schedule import Schedule
from routerace.harness.store.live import Beat, last_beat
from routerace.harness.store.reading import TUNING, load_results, read_manifest
from routerace.harness.workers.cluster import usable_cores
from routerace.instances.text import Source

_COLUMNS = (
    *("run_id", "variant", "instance", "solver", "status", "error", "seconds", "cores", "host", "starved"),
    *("size", "budget_seconds", "finished_at"),
)
_LISTED = 10
Rows = list[dict[str, Any]]


@dataclass(frozen=True)
class FolderStatus(Estimate):
    """How far a sweep or tuning is. `routerace status --json` prints these fields."""

    kind: str
    """`sweep` or `tuning`."""
    shard: str | None
    """Such as `2/4`, if the folder holds one."""
    finished: bool
    """Whether every run has a row."""
    alive: bool | None
    """Whether a driver is at work. None for an unfinished folder of release 0.1.0, whose driver gave no sign of life."""
    driver: dict[str, Any] | None
    """Its `host`, `pid` and `silent_seconds`."""
    running: Rows
    """Each run's `run_id`, `host`, `cores` and `seconds`; in a sweep also `solver`, `instance` and `seed`."""
    statuses: dict[str, int]
    """The number of stored runs of each status."""
    failed: int
    """The number of runs that are neither `optimal` nor `feasible`."""
    failures: Rows
    """Those runs, in groups by solver and cause."""
    starved: int
    """The number of runs that had too little processor time."""
    hosts: dict[str, int]
    """The number of stored runs of each host."""

    def __str__(self) -> str:
        what = f"Shard {self.shard} of a sweep" if self.shard else self.kind.capitalize()
        lines = [f"{what}: {self.stored:,} of {self.runs:,} runs are stored. {self._state}"]
        if self.to_do:
            lines.append(f"Left: {self.time_left}")
        if counts := [f"{count:,} {in_words(name)}" for name, count in self.statuses.items()]:
            starved = f" ({self.starved:,} starved of processor time)" if self.starved else ""
            lines.append(f"Stored: {', '.join(counts)}{starved}")
        if self.hosts:
            lines.append(
                "Hosts: " + ", ".join(f"{host} ({runs:,} stored)" for host, runs in self.hosts.items())
            )
        lines += _listing(f"Running: {len(self.running):,}", [_running_line(run) for run in self.running])
        lines += _listing(f"Failed: {self.failed:,}", [_failure_line(failure) for failure in self.failures])
        return "\n".join(lines)

    @property
    def _state(self) -> str:
        if self.driver and (self.alive or not self.finished):
            silence = duration(self.driver["silent_seconds"])
            heard = f"on {self.driver['host']}, process {self.driver['pid']}, last heard {silence} ago"
            return f"The driver is {'alive' if self.alive else 'gone'} ({heard})."
        if self.finished:
            return "It is finished."
        return (
            "It does not say whether a driver is at work." if self.alive is None else "No driver is at work."
        )


def _running_line(run: dict[str, Any]) -> str:
    what = f"{run['solver']} on {run['instance']}, seed {run['seed']}" if "solver" in run else run["run_id"]
    return f"{what}: {duration(run['seconds'])} on {run['host']}"


def _failure_line(failure: dict[str, Any]) -> str:
    cause = " ".join((failure["error"] or "").split())[:300]
    where = f"{failure['runs']:,} × {failure['solver']}, first on {failure['instance']}"
    return f"{where}: {in_words(failure['status'])}: {cause}"


def _listing(title: str, lines: list[str]) -> list[str]:
    more = [f"and {len(lines) - _LISTED:,} more"] if len(lines) > _LISTED else []
    return [title, *(f"  {line}" for line in lines[:_LISTED] + more)] if lines else []


def status(folder: str | os.PathLike[str]) -> FolderStatus:
    """What a result `folder` holds and lacks, and what its driver is doing. Any host that sees it may ask."""
    folder = Path(folder)
    beat = last_beat(folder)
    live = beat if beat and beat.alive else None
    rows = load_results(folder, columns=_COLUMNS).to_pylist()
    if live:  # the driver is about to decide these afresh
        rows = [r for r in rows if r["status"] not in REDONE or r["finished_at"].timestamp() >= live.started]
    stored, now = {row["run_id"] for row in rows}, time.time()
    running = {
        run["run_id"]: {key: run[key] for key in ("run_id", "host", "cores")}
        | {"seconds": max(0, now - run["since"])}
        for run in (live.running if live else [])
        if run["run_id"] not in stored
    }
    busy = sum(run["cores"] for run in live.running) if live else 0
    manifest = read_manifest(folder)
    if manifest:
        schedule = Schedule(manifest)
        rows, demands = _sweep_left(manifest, schedule, rows, running)
        kind, shard, finished = "sweep", schedule.shard, not demands
        workers, beats = max(busy, manifest.get("workers") or 0), "cases" in manifest
    else:
        record = Source(folder / TUNING).json() if (folder / TUNING).exists() else {}
        kind, shard, finished = "tuning" if record else "folder", None, bool(record.get("finished"))
        demands, workers, beats = (
            [] if finished else _tuning_left(record, rows),
            busy,
            "planned_runs" in record,
        )
    estimate = Estimate.of(len(rows), demands, workers or usable_cores())
    if not (finished or demands):
        estimate = replace(
            estimate, core_hours=None, seconds_left=None, basis="the runs to come are not known"
        )
    failures, hosts = _failures(rows), Counter(row["host"] for row in rows)
    hosts.update({run["host"]: 0 for run in running.values()})
    return FolderStatus(
        **vars(estimate),
        kind=kind,
        shard=str(shard) if shard else None,
        finished=finished,
        alive=bool(live) if beat or beats or finished else None,
        driver=_driver(beat),
        running=list(running.values()),
        statuses=dict(Counter(row["status"] for row in rows).most_common()),
        failed=sum(failure["runs"] for failure in failures),
        failures=failures,
        starved=sum(bool(row["starved"]) for row in rows),
        hosts=dict(sorted(hosts.items())),
    )


def _driver(beat: Beat | None) -> dict[str, Any] | None:
    if beat is None:
        return None
    return {"host": beat.host, "pid": beat.pid, "silent_seconds": max(0.0, time.time() - beat.heard)}


def _failures(rows: Rows) -> Rows:
    """The runs that did not end well, by solver and cause, the commonest first."""
    groups: dict[tuple[str, str, str], dict[str, Any]] = {}
    for row in rows:
        if row["status"] not in SOLVED:
            first = {key: row[key] for key in ("solver", "status", "error", "instance")} | {"runs": 0}
            groups.setdefault((row["solver"], row["status"], row["error"]), first)["runs"] += 1
    return sorted(groups.values(), key=lambda group: -group["runs"])


def _sweep_left(
    manifest: dict[str, Any], schedule: Schedule, rows: Rows, running: dict[str, dict[str, Any]]
) -> tuple[Rows, list[Demand]]:
    """The rows that are the folder's own, and what the other runs demand. Also names those `running`."""
    demands = Demands(manifest if "cases" in manifest else _with_cases(manifest, rows), rows)
    by_id, own, begun, waiting = {row["run_id"]: row for row in rows}, [], [], []
    for number in schedule.own():
        (variant, seed), run_id = schedule.run(number), schedule.run_id(number)
        if run_id in by_id:
            own.append(by_id[run_id])
        elif run := running.get(run_id):
            entry, demand = manifest["variants"][variant], demands.of(variant)
            run |= {"solver": entry["solver"], "instance": entry["instance"], "seed": seed}
            begun.append(
                demand._replace(seconds=demand.seconds and max(0.0, demand.seconds - run["seconds"]))
            )
        else:
            waiting.append(demands.of(variant))
    return own, begun + waiting


def _budget_of(text: str) -> dict[str, Any]:
    """The tables `budget` and `tuning` of a stored experiment or scenario, as one, as far as it is TOML."""
    try:
        tables = {key.lower(): value for key, value in tomllib.loads(text).items()}
    except tomllib.TOMLDecodeError:
        return {}
    return {
        key.lower(): value for name in ("budget", "tuning") for key, value in tables.get(name, {}).items()
    }


def _with_cases(manifest: dict[str, Any], rows: Rows) -> dict[str, Any]:
    """For a manifest that does not list sizes, cores and time limits: they are taken from the stored runs."""
    budget = _budget_of(manifest["experiment"])
    sizes, cores = (
        {row["instance"]: row["size"] for row in rows},
        {row["solver"]: row["cores"] for row in rows},
    )
    usual_size = fmean(sizes.values()) if sizes else 0
    variants, cases = {}, []
    for number, (key, entry) in enumerate(manifest["variants"].items()):
        size = sizes.get(entry["instance"], usual_size)
        seconds = budget.get("seconds") or budget.get("seconds_per_client", 0) * size or None
        cases.append({"size": size, "seconds": seconds})
        variants[key] = entry | {"case": number, "cores": cores.get(entry["solver"], 1)}
    return manifest | {"variants": variants, "cases": cases}


def _tuning_left(record: dict[str, Any], rows: Rows) -> list[Demand]:
    """A tuning chooses its runs as it goes, so those to come are taken to be like those that are stored."""
    budget = _budget_of(record.get("experiment", ""))
    left = (record.get("planned_runs") or budget.get("runs") or 0) - len(rows)
    sound = [row for row in rows if row["status"] not in REDONE]
    if not sound:
        return [Demand(budget.get("seconds"))] * left
    limited = all(row["budget_seconds"] for row in sound)
    seconds = fmean(row["budget_seconds" if limited else "seconds"] for row in sound)
    return [Demand(seconds, sound[-1]["cores"] or 1, measured=not limited)] * left
