"""Running a tuning, and leaving its outcome in the folder."""

import contextlib
import dataclasses
import json
import math
import os
import re
import shlex
import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import optuna
import sqlalchemy

from routerace.harness.progress import Progress
from routerace.harness.settings_file import SettingsFile
from routerace.harness.store.reading import MANIFEST, TUNING, manifest_text
from routerace.harness.store.writing import Store
from routerace.harness.sweep import check_cores
from routerace.harness.tuner.evaluator import Evaluator
from routerace.harness.tuner.irace_scenario import read_irace_scenario
from routerace.harness.tuner.job import Tuning
from routerace.harness.tuner.scenario import Scenario, prepare
from routerace.instances.errors import InputError, unknown
from routerace.instances.model import digest
from routerace.instances.text import Source
from routerace.tuning import held_out
from routerace.tuning.errors import TuningError
from routerace.tuning.history import Configuration, History, Request, Task
from routerace.tuning.importance import importance
from routerace.tuning.samplers.model import ModelSampler
from routerace.tuning.tuner import Tuner, schedule_for

STUDY, BEST = "study.db", "best.toml"
_SAMPLERS = ("model", "irace", "tpe")


@dataclass(frozen=True)
class Tuned:
    """What `routerace tune --json` prints. docs/tuning.md explains the fields."""

    best: dict[str, Any]
    elites: list[dict[str, Any]]
    runs: int
    importance: dict[str, float]
    test: dict[str, Any] | None


def tune(
    scenario: str | os.PathLike[str] | Mapping[str, Any],
    out: str | os.PathLike[str],
    *,
    seed: int | None = None,
    workers: int | None = None,
    address: str | None = None,
    sampler: str | None = None,
) -> Tuned:
    """Tune as a TOML file or irace's `scenario.txt` says, or a mapping with the keys of the TOML file.

    In a mapping, `target = {"python": function}` may hold the function itself. Called again on the same
    folder, it goes on from the runs that are stored.
    """
    file = None if isinstance(scenario, Mapping) else SettingsFile(Path(scenario))
    with _blaming(file):
        tuning = _read(scenario, file)
        if sampler is not None and sampler not in _SAMPLERS:
            raise InputError(unknown("sampler", sampler, _SAMPLERS), "--sampler")
        tuning.settings = tuning.settings.model_copy(update={"sampler": sampler or tuning.settings.sampler})
        tuning.seed = (tuning.seed or 0) if seed is None else seed
        check_cores(tuning.cores, workers, address)
        if tuning.settings.runs:
            schedule_for(tuning.settings, tuning.space, tuning.settings.runs - tuning.settings.spare_runs)
    words = [
        str(scenario),
        "--out",
        str(out),
        "--seed",
        str(tuning.seed),
        "--sampler",
        tuning.settings.sampler,
    ]
    command = shlex.join(["routerace", "tune", *words]) if file else "routerace.tune(...)"
    with Progress() as progress, Store(out, progress.say) as store:
        if (store.folder / MANIFEST).exists():
            raise InputError("holds a sweep; give the tuning a folder of its own", out)
        with Evaluator(
            tuning.target, store, progress, tuning.settings.spare_runs, workers, address
        ) as evaluate:
            try:
                return _Session(tuning, store, progress, evaluate, command).run()
            except TuningError as error:
                raise InputError(error.cause, file.source.path if file else None) from None


@contextlib.contextmanager
def _blaming(file: SettingsFile | None) -> Iterator[None]:
    with file.blame() if file else contextlib.nullcontext():
        try:
            yield
        except TuningError as error:
            raise InputError(error.cause) from None


def _read(scenario: Any, file: SettingsFile | None) -> Tuning:
    if file is None:
        text = json.dumps(scenario, default=lambda value: getattr(value, "__name__", str(value)), indent=1)
        return prepare(Scenario.parse(dict(scenario)), Path.cwd(), text)
    if file.source.path.suffix.lower() == ".toml" or re.search(
        r"^\s*\[\w+\]", file.source.text, re.MULTILINE
    ):
        return prepare(file.parse(Scenario), file.folder, file.source.text)
    return read_irace_scenario(file.source)


class _Session:
    def __init__(
        self, tuning: Tuning, store: Store, progress: Progress, evaluate: Evaluator, command: str
    ) -> None:
        self.tuning, self.store, self.progress, self.evaluate = tuning, store, progress, evaluate
        self.seed = tuning.seed or 0
        self.history = History(tuning.training, tuning.settings, self.seed, evaluate, tuning.target.relative)
        identity = digest([tuning.text, self.seed, tuning.settings.sampler])
        self.record: dict[str, Any] = {"command": command, "experiment": tuning.text, "identity": identity}

    def run(self) -> Tuned:
        tuning = self.tuning
        storage = self._new_study()
        self.progress.begin("runs", tuning.settings.runs)
        tuner = Tuner(tuning.space, self.history, self.seed, storage, self._after_race)
        self._save(tuner, finished=False)
        try:
            best = tuner.tune(tuning.initial)[0]
        finally:
            storage.engine.dispose()
        if not any(math.isfinite(result.cost) for result in best.results.values()):
            raise TuningError("no configuration had a run that succeeded")
        self.store.write_file(BEST, _toml(tuning.target.tuned_file(best.values)))
        model = (
            tuner.sampler
            if isinstance(tuner.sampler, ModelSampler)
            else ModelSampler(tuning.space, self.history, self.seed)
        )
        self.record |= {"importance": importance(model), "test": self._test(best)}
        self.evaluate.finish()
        self._save(tuner, finished=True)
        elites = [each.values for each in tuner.elites]
        return Tuned(best.values, elites, self.history.runs, self.record["importance"], self.record["test"])

    def _new_study(self) -> optuna.storages.RDBStorage:
        """The study is played again from the stored runs. That of another scenario or seed is set aside."""
        folder = self.store.folder
        same = (folder / TUNING).exists() and Source(folder / TUNING).json().get("identity") == self.record[
            "identity"
        ]
        stamp = time.strftime("%Y%m%d-%H%M%S")
        for name in (STUDY, f"{STUDY}-journal", BEST, TUNING):
            if (folder / name).exists() and not same:
                (folder / "earlier").mkdir(exist_ok=True)
                (folder / name).replace(folder / "earlier" / f"{stamp}-{name}")
            elif name.startswith(STUDY):
                (folder / name).unlink(missing_ok=True)
        address = sqlalchemy.URL.create("sqlite", database=str(folder / STUDY)).render_as_string()
        storage = optuna.storages.RDBStorage(address, engine_kwargs={"connect_args": {"timeout": 60}})
        # It can always be played again, so it need not wait for the disk.
        sqlalchemy.event.listen(
            storage.engine, "checkout", lambda link, *_: link.execute("PRAGMA synchronous=OFF")
        )
        return storage

    def _after_race(self, tuner: Tuner) -> None:
        race = tuner.races[-1]
        leader = f"; trial {tuner.elites[0].number} leads" if tuner.elites else ""
        sizes = (
            f"{race.field_sizes[0][1]} configurations, {len(race.alive)} left after {len(race.tasks)} tasks"
        )
        self.progress.say(f"Race {race.number}: {sizes}{leader} ({self.history.runs} runs used)")
        self._save(tuner, finished=False)

    def _save(self, tuner: Tuner, finished: bool) -> None:
        estimates = tuner.sampler.estimates() if self.history.runs else {}
        self.record |= {
            "finished": finished,
            "target": self.tuning.target.name,
            "sampler": self.tuning.settings.sampler,
            "runs": self.history.runs,
            "defaults": self.tuning.defaults,
            "elites": [each.number for each in tuner.elites],
            "races": [{"tasks": len(race.tasks), "alive": race.field_sizes} for race in tuner.races],
            "configurations": [
                {
                    "trial": c.number,
                    "params": c.values,
                    "race": c.race,
                    "runs": len(c.results),
                    "eliminated": c.eliminated,
                    "estimate": estimates.get(c),
                }
                for c in self.history.configurations
            ],
        }
        self.store.write_file(TUNING, manifest_text(self.record))

    def _test(self, best: Configuration) -> dict[str, Any] | None:
        tuning = self.tuning
        if not (tuning.testing and tuning.test_runs):
            return None
        repeats = 1 if tuning.settings.deterministic else math.ceil(tuning.test_runs / len(tuning.testing))
        random = np.random.default_rng([self.seed, 3])
        tasks = [
            Task(each, int(random.integers(1, 2**31))) for _ in range(repeats) for each in tuning.testing
        ]
        sides = [best] + [Configuration(-1, tuning.defaults or {}, 0)] * (
            tuning.defaults not in (None, best.values)
        )
        self.progress.say(f"Testing the winner: {len(sides) * len(tasks)} runs more.")
        self.progress.extend(self.history.runs + len(sides) * len(tasks))
        results = self.evaluate(
            [Request(side, task, tuning.settings.bound_max) for task in tasks for side in sides], []
        )
        tuned, costs = (
            results[:: len(sides)],
            [r.cost for r in results[:: len(sides)] if math.isfinite(r.cost)],
        )
        if len(sides) == 2:
            verdict = held_out.judge(tasks, tuned, results[1::2], tuning.target.relative)
        elif tuning.defaults is None:
            verdict = held_out.Verdict("unknown", "There are no defaults to test against.")
        else:
            verdict = held_out.Verdict(
                "no better", "The defaults won: tuning found no better parameters.", 0.0, (0.0, 0.0)
            )
        unseen = min(tuning.testing) >= tuning.training
        sentence = (
            verdict.sentence
            + " No instances were held out: these are new seeds on the training ones." * (not unseen)
        )
        mean = sum(costs) / len(costs) if costs else None
        return dataclasses.asdict(verdict) | {
            "sentence": sentence,
            "held_out": unseen,
            "runs": len(results),
            "mean_cost": mean,
        }


def _toml(content: dict[str, Any]) -> str:
    """JSON writes strings, numbers and booleans as TOML does."""
    lines = [f"name = {json.dumps(content['name'])}", ""] if "name" in content else []
    lines.append("[params]")
    for name, value in content["params"].items():
        lines.append(
            f"{name if re.fullmatch(r'[A-Za-z0-9_-]+', name) else json.dumps(name)} = {json.dumps(value, ensure_ascii=False)}"
        )
    return "\n".join(lines) + "\n"
