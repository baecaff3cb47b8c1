"""The course of one tuning: its races, the test of the winner, and what is left in the folder."""

import dataclasses
import itertools
import json
import math
import re
import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import optuna
import sqlalchemy

from routerace.harness.progress import Progress
from routerace.harness.runs.status import SOLVED
from routerace.harness.store.reading import TUNING, manifest_text
from routerace.harness.store.writing import Store
from routerace.harness.tuner.evaluator import Evaluator
from routerace.harness.tuner.job import ABLATION, DEFAULTS, Tuning
from routerace.instances.text import Source
from routerace.tuning import held_out
from routerace.tuning.ablation import ablate
from routerace.tuning.errors import TuningError
from routerace.tuning.history import Configuration, History, Measurement, Request, Task
from routerace.tuning.importance import importance
from routerace.tuning.samplers.model import ModelSampler
from routerace.tuning.space import Values
from routerace.tuning.tuner import Tuner

STUDY, BEST = "study.db", "best.toml"


@dataclass(frozen=True)
class Tuned:
    """The outcome of a tuning. `routerace tune --json` prints these fields."""

    best: dict[str, Any]
    """The winner's parameters, without those that a condition makes inactive."""
    elites: list[dict[str, Any]]
    """The configurations that survived, best first."""
    runs: int
    """How many runs the races took."""
    importance: dict[str, float]
    """Each parameter's total effect in a Gaussian process of all runs."""
    test: dict[str, Any] | None
    """The final test against the defaults: its `verdict`, a `sentence`, the `difference` in cost with its
    `interval`, and whether the instances were `held_out`. None if there was none."""
    ablation: list[dict[str, Any]] | None = None
    """If asked for, the steps from the defaults to the winner, each with its `changes` and the `difference` so far."""


class Session:
    def __init__(
        self, tuning: Tuning, store: Store, progress: Progress, evaluate: Evaluator, command: str
    ) -> None:
        self.tuning, self.store, self.progress, self.evaluate = tuning, store, progress, evaluate
        self.seed, self._extra_runs = tuning.seed or 0, 0
        self.history = History(tuning.training, tuning.settings, self.seed, evaluate, tuning.target.relative)
        self.record: dict[str, Any] = {
            "command": command,
            "experiment": tuning.text,
            "identity": tuning.identity,
            "objective": tuning.objective.name,
            "relative": tuning.target.relative,
            "planned_runs": tuning.settings.runs,
        }

    def run(self, with_ablation: bool) -> Tuned:
        tuning = self.tuning
        storage = self._new_study()
        self.progress.begin("runs", tuning.settings.runs)
        tuner = Tuner(tuning.space, self.history, self.seed, storage, self._after_race)
        self._save(tuner, finished=False)
        try:
            self._find_references()
            best = tuner.tune(tuning.initial)[0]
        finally:
            storage.engine.dispose()
        if not any(math.isfinite(result.cost) for result in best.results.values()):
            raise TuningError("no configuration had a run that succeeded")
        if not self.evaluate.any_near:
            key = "gap_cap" if tuning.objective.kind == "primal_integral" else "target_gap"
            raise TuningError(
                f"no run came within the {key} of its reference, so all have the same {tuning.objective.name}. "
                f"Raise {key}; stored runs are not done again"
            )
        self.store.write_file(BEST, _toml(tuning.target.tuned_file(best.values)))
        model = (
            tuner.sampler
            if isinstance(tuner.sampler, ModelSampler)
            else ModelSampler(tuning.space, self.history, self.seed)
        )
        self.record |= {"importance": importance(model), "test": self._test(best)}
        self.record["ablation"] = self._ablation(best) if with_ablation else None
        self.evaluate.finish()
        self._save(tuner, finished=True)
        elites = [each.values for each in tuner.elites]
        outcomes = (self.record[key] for key in ("importance", "test", "ablation"))
        return Tuned(best.values, elites, self.history.runs, *outcomes)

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
            "starved": len(self.evaluate.starved),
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

    def _more(self, runs: int, purpose: str) -> None:
        """Runs on top of the budget."""
        self.progress.say(f"{purpose}: {runs} runs more.")
        self._extra_runs += runs
        self.record["planned_runs"] = (self.history.runs or self.tuning.settings.runs or 0) + self._extra_runs
        self.progress.extend(self.record["planned_runs"])

    def _find_references(self) -> None:
        """Gaps on an instance with no best-known value are measured from a run of the defaults."""
        tuning, references = self.tuning, self.tuning.objective.references
        lacking = sorted({*range(tuning.training), *tuning.testing} - references.keys())
        if not (lacking and tuning.objective.needs_traces):
            return
        advice = f"the {tuning.objective.name} needs a reference for each instance: name a best_known file"
        if tuning.defaults is None:
            raise TuningError(f"{advice}, or give all parameters a default")
        self._more(
            len(lacking), "Running the defaults where there is no best-known value to measure gaps from"
        )
        defaults = Configuration(DEFAULTS, tuning.defaults, 0)
        rows = self.evaluate.rows([Request(defaults, Task(each, 0), None) for each in lacking])
        for instance, row in zip(lacking, rows, strict=True):
            if row["status"] not in SOLVED:
                raise TuningError(f"{advice}. A run of the defaults said: {row['error']}")
            references[instance] = row["primary_objective"], row["objective"]

    def _test_tasks(self) -> list[Task]:
        random, instances = np.random.default_rng([self.seed, 3]), itertools.cycle(self.tuning.testing)
        return [Task(next(instances), int(random.integers(1, 2**31))) for _ in range(self.tuning.test_tasks)]

    def _ablation(self, best: Configuration) -> list[dict[str, Any]]:
        tuning, tasks = self.tuning, self._test_tasks()

        def measure(candidates: Sequence[Values]) -> list[list[Measurement]]:
            self._more(len(candidates) * len(tasks), "Ablation")
            sides = [Configuration(ABLATION, values, 0) for values in candidates]
            results = self.evaluate(
                [Request(side, task, tuning.settings.bound_max) for task in tasks for side in sides], []
            )
            return [results[number :: len(sides)] for number in range(len(sides))]

        steps = ablate(
            tuning.space, tuning.defaults or {}, best.values, tasks, measure, tuning.target.relative
        )
        return [dataclasses.asdict(step) for step in steps]

    def _test(self, best: Configuration) -> dict[str, Any] | None:
        tuning, tasks, sides = self.tuning, self._test_tasks(), [best]
        if not tasks:
            return None
        if tuning.defaults is not None and tuning.defaults != best.values:
            sides.append(Configuration(DEFAULTS, tuning.defaults, 0))
        self._more(len(sides) * len(tasks), "Testing the winner")
        results = self.evaluate(
            [Request(side, task, tuning.settings.bound_max) for task in tasks for side in sides], []
        )
        tuned, costs = (
            results[:: len(sides)],
            [r.cost for r in results[:: len(sides)] if math.isfinite(r.cost)],
        )
        if len(sides) == 2:
            verdict = held_out.judge(
                tasks, tuned, results[1::2], tuning.target.relative, tuning.objective.name
            )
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
