"""Starting a tuning, or estimating it."""

import math
import os
import re
import shlex
from collections.abc import Mapping
from pathlib import Path
from statistics import fmean
from typing import Any

from routerace.harness.estimate import Demand, Estimate
from routerace.harness.progress import Progress
from routerace.harness.runs.status import REDONE
from routerace.harness.settings_file import Settings, SettingsFile, open_settings
from routerace.harness.store.reading import MANIFEST, TUNING, load_results
from routerace.harness.store.writing import Store
from routerace.harness.sweep import check_cores, known_workers
from routerace.harness.tuner.evaluator import Evaluator
from routerace.harness.tuner.irace_scenario import read_irace_scenario
from routerace.harness.tuner.job import Tuning
from routerace.harness.tuner.scenario import Scenario, prepare
from routerace.harness.tuner.session import Session, Tuned
from routerace.harness.workers.cluster import usable_cores
from routerace.instances.errors import InputError, unknown
from routerace.instances.text import Source
from routerace.tuning.errors import TuningError
from routerace.tuning.tuner import schedule_for

ScenarioLike = str | os.PathLike[str] | Mapping[str, Any]
_SAMPLERS = ("model", "irace", "tpe")


def tune(
    scenario: ScenarioLike,
    out: str | os.PathLike[str],
    *,
    seed: int | None = None,
    workers: int | None = None,
    address: str | None = None,
    sampler: str | None = None,
    ablation: bool = False,
) -> Tuned:
    """Tune as the `scenario` says: a TOML file, a dict of that shape, or irace's `scenario.txt`.

    In a dict, `python` may be a function or class, and an instance an object. `seed` and `sampler` replace the
    scenario's, and `workers` and `address` are as for `run`. With `ablation`, further runs show which changes
    from the defaults earn the gain. Called again on the same folder `out`, it goes on from the runs that are
    stored.
    """
    settings = open_settings(scenario)
    tuning = _prepared(settings, Path(out), seed, workers, address, sampler)
    if ablation and not (tuning.defaults and tuning.test_tasks):
        raise InputError("an ablation needs defaults for all parameters, and test_runs above 0", "--ablation")
    file = settings.source.path if isinstance(settings, SettingsFile) else None
    words = [
        str(scenario),
        "--out",
        str(out),
        "--seed",
        str(tuning.seed),
        "--sampler",
        tuning.settings.sampler,
    ]
    words += ["--ablation"] if ablation else []
    command = shlex.join(["routerace", "tune", *words]) if file else "routerace.tune(...)"
    with (
        Progress() as progress,
        Store(out, progress.say) as store,
        Evaluator(tuning, store, progress, workers, address) as evaluate,
    ):
        for sentence in (
            f"The identity of {tuning.target.name} rests on {tuning.target.basis}.",
            *tuning.remarks,
        ):
            progress.say(sentence)
        try:
            return Session(tuning, store, progress, evaluate, command).run(ablation)
        except TuningError as error:
            raise InputError(error.cause, file) from None


def dry_run(
    scenario: ScenarioLike,
    out: Path,
    seed: int | None,
    workers: int | None,
    address: str | None,
    sampler: str | None,
) -> Estimate:
    """Validate a scenario, and tell what `tune` has to do at most, without an ablation. `out` is only read."""
    tuning = _prepared(open_settings(scenario), out, seed, workers, address, sampler)
    count, rows = known_workers(workers, address) or usable_cores(), []
    record = Source(out / TUNING).json() if (out / TUNING).exists() else {}
    if record.get("identity") == tuning.identity:
        rows = load_results(out, columns=["seconds", "status"]).to_pylist()
        rows = [row for row in rows if row["status"] not in REDONE]
        if record["finished"]:
            return Estimate.of(len(rows), [], count)
    seconds = tuning.run_seconds or (fmean(row["seconds"] for row in rows) if rows else None)
    total = tuning.settings.seconds or 0.0
    if tuning.settings.runs is None and not seconds:
        basis = "for its total time; how many runs fit in that is not yet known"
        return Estimate(0, 0, 0, count, total * tuning.cores / 3600, total * tuning.cores / count, basis)
    runs = (tuning.settings.runs or math.ceil(total / (seconds or 1))) + tuning.test_tasks * (
        2 if tuning.defaults else 1
    )
    demand = Demand(seconds, tuning.cores, measured=tuning.run_seconds is None)
    return Estimate.of(len(rows), [demand] * (runs - len(rows)), count)


def _prepared(
    settings: Settings,
    out: Path,
    seed: int | None,
    workers: int | None,
    address: str | None,
    sampler: str | None,
) -> Tuning:
    if sampler is not None and sampler not in _SAMPLERS:
        raise InputError(unknown("sampler", sampler, _SAMPLERS), "--sampler")
    if (out / MANIFEST).exists():
        raise InputError("holds a sweep; give the tuning a folder of its own", out)
    with settings.blame():
        try:
            tuning = _read(settings)
            tuning.settings = tuning.settings.model_copy(
                update={"sampler": sampler or tuning.settings.sampler}
            )
            tuning.seed = (tuning.seed or 0) if seed is None else seed
            check_cores(tuning.cores, workers, address)
            if tuning.settings.runs:
                schedule_for(tuning.settings, tuning.space, tuning.settings.runs - tuning.settings.spare_runs)
        except TuningError as error:
            raise InputError(error.cause) from None
    return tuning


def _read(settings: Settings) -> Tuning:
    if isinstance(settings, SettingsFile):
        has_tables = re.search(r"^\s*\[\w+\]", settings.text, re.MULTILINE)
        if settings.source.path.suffix.lower() != ".toml" and not has_tables:
            return read_irace_scenario(settings.source)
    return prepare(settings.parse(Scenario), settings.folder, settings.text)
