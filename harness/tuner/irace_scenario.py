"""irace's `scenario.txt`. irace runs it as R code; here its assignments are only parsed."""

import os
import re
import shlex
import warnings
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from routerace.harness.runs.job import Limits
from routerace.harness.tuner.irace_parameters import blaming, content_lines, read_configurations, read_space
from routerace.harness.tuner.job import Tuning
from routerace.harness.tuner.runner import Runner
from routerace.harness.tuner.scenario import RUNNER_ARGUMENTS, make_runner
from routerace.harness.tuner.targets import CallTarget
from routerace.instances.errors import InputError, explain, unknown
from routerace.instances.text import Source
from routerace.tuning import expressions
from routerace.tuning.settings import Settings
from routerace.tuning.space import Space

_SETTINGS = {
    **{"maxExperiments": "runs", "maxTime": "seconds", "testType": "test", "confidence": "confidence"},
    **{"firstTest": "first_test", "eachTest": "each_test", "blockSize": "block_size", "mu": "mu"},
    **{"nbIterations": "iterations", "nbExperimentsPerIteration": "runs_per_iteration"},
    **{"nbConfigurations": "configurations", "minNbSurvival": "survivors", "elitist": "elitist"},
    **{"elitistNewInstances": "new_tasks", "elitistLimit": "idle_tests", "softRestart": "soft_restart"},
    **{"softRestartThreshold": "soft_restart_threshold", "postselection": "final_race"},
    **{
        "sampleInstances": "shuffle",
        "deterministic": "deterministic",
        "budgetEstimation": "time_for_estimate",
    },
    **{"minMeasurableTime": "least_time", "capping": "capping", "cappingType": "capping_type"},
    **{
        "cappingAfterFirstTest": "capping_after_first_test",
        "boundType": "bound_type",
        "boundMax": "bound_max",
    },
    **{"boundDigits": "bound_digits", "boundPar": "bound_penalty", "boundAsTimeout": "bound_as_timeout"},
}
_ZERO_IS_UNSET = (
    "runs",
    "seconds",
    "iterations",
    "runs_per_iteration",
    "configurations",
    "survivors",
    "bound_max",
)
_OTHERS = (
    *("parameterFile", "forbiddenFile", "configurationsFile", "digits", "execDir", "seed"),
    *("trainInstancesDir", "trainInstancesFile", "testInstancesDir", "testInstancesFile"),
    *("targetRunner", "targetRunnerLauncher", "targetRunnerLauncherArgs", "targetCmdline"),
    *("targetRunnerRetries", "targetRunnerTimeout"),
)
_WITHOUT_EFFECT = (
    "logFile",
    "parallel",
    "loadBalancing",
    "quiet",
    "debugLevel",
    "testNbElites",
    "testIterationElites",
)
_UNSUPPORTED = (
    *(
        "targetEvaluator",
        "recoveryFile",
        "minExperiments",
        "mpi",
        "batchmode",
        "aclib",
        "parameters",
        "instances",
    ),
    *(
        "testInstances",
        "initConfigurations",
        "repairConfiguration",
        "targetRunnerData",
        "targetRunnerParallel",
    ),
)


class _Scenario:
    def __init__(self, source: Source) -> None:
        self.source, self.folder = source, source.path.absolute().parent
        self.values: dict[str, Any] = {}
        self.lines: dict[str, int] = {}
        keys = {key.lower(): key for key in (*_SETTINGS, *_OTHERS, *_WITHOUT_EFFECT, *_UNSUPPORTED)}
        for line, text in source.lines():
            text = re.sub(r"""("[^"]*"|'[^']*')|#.*""", lambda match: match[1] or "", text).strip(" \t;")
            if not text or text.startswith("."):
                continue
            if not (match := re.fullmatch(r"([\w.]+)\s*(?:=|<-)\s*(.+)", text)):
                raise source.error("expected `key = value`; other R code is never run", line)
            if (key := keys.get(match[1].lower())) is None:
                raise source.error(unknown("key", match[1], keys.values()), line)
            if key in _UNSUPPORTED and match[2] not in ('""', "''", "0", "NULL", "NA", "FALSE"):
                raise source.error(f"the key {key} is not supported", line)
            with blaming(source, line):
                expression = expressions.parse({"T": "TRUE", "F": "FALSE"}.get(match[2], match[2]))
            if expression.names:
                raise source.error(
                    f"{key}: put text in quotes; variables such as {min(expression.names)} are not supported",
                    line,
                )
            if (value := expression.value({})) not in (None, ""):
                self.values[key], self.lines[key] = value, line
        if ignored := [key for key in _WITHOUT_EFFECT if self.values.get(key)]:
            warnings.warn(
                f"{source.path}: these keys have no effect here: {', '.join(ignored)}", stacklevel=1
            )

    def error(self, key: str, cause: str) -> InputError:
        return self.source.error(f"{key}: {cause}", self.lines.get(key))

    def path(self, key: str, default: str | None = None) -> Path | None:
        name = self.values.get(key, default)
        return None if name is None else Path(os.path.normpath(self.folder / os.path.expanduser(str(name))))

    def number(self, key: str, default: int, least: int, most: int) -> float:
        value = self.values.get(key, default)
        if not isinstance(value, int | float) or not least <= value <= most:
            raise self.error(key, f"must be a number from {least} to {most}")
        return value

    def words(self, key: str, default: str = "") -> list[str]:
        try:
            return shlex.split(str(self.values.get(key, default)))
        except ValueError:
            raise self.error(key, "a quote is not closed") from None

    def settings(self) -> Settings:
        values = {_SETTINGS[key]: value for key, value in self.values.items() if key in _SETTINGS}
        values = {name: value for name, value in values.items() if value or name not in _ZERO_IS_UNSET}
        if "test" in values:
            values["test"] = str(values["test"]).lower().replace("f-test", "friedman")
        if "final_race" in values:
            values["final_race"] = bool(values["final_race"])  # once a share of the budget
        try:
            return Settings.model_validate(values)
        except ValidationError as error:
            name, _, cause = explain(error).partition(": ")
            key = next((key for key, ours in _SETTINGS.items() if ours == name), None)
            raise (
                self.error(key, cause)
                if key
                else self.source.error(f"{name} (see maxExperiments, maxTime, boundMax)")
            ) from None

    def instances(self, kind: str, default_folder: str | None) -> list[list[str]]:
        """Each is its path or name, and then any further arguments for the runner."""
        listed, folder = self.path(f"{kind}InstancesFile"), self.path(f"{kind}InstancesDir")
        if listed:
            entries = [text.split() for _, text in content_lines(Source(listed))]
            return [[f"{folder}/{first}" if folder else first, *rest] for first, *rest in entries]
        folder = folder or self.path("", default_folder)
        return [[str(path)] for path in sorted(folder.rglob("[!.]*")) if path.is_file()] if folder else []

    def runner(self, space: Space) -> Runner:
        folder, runner = self.path("execDir", "."), str(self.path("targetRunner", "./target-runner"))
        if folder is None or not folder.is_dir():
            raise self.error("execDir", f"{folder} is not a folder")
        words = self.words("targetCmdline", " ".join(RUNNER_ARGUMENTS))
        if missing := [
            each for each in ("{seed}", "{instance}", "{targetRunnerArgs}") if each not in " ".join(words)
        ]:
            raise self.error("targetCmdline", f"must have {missing[0]}")
        if launcher := self.values.get("targetRunnerLauncher"):
            before = self.words("targetRunnerLauncherArgs")
            words = [
                each for word in before for each in (words if word == "{targetRunnerArgs}" else [word])
            ] or words
            words = words if any("{targetRunner}" in word for word in words) else ["{targetRunner}", *words]
        words = [str(launcher or runner), *(word.replace("{targetRunner}", runner) for word in words)]
        retries, timeout = (
            int(self.number("targetRunnerRetries", 0, 0, 1000)),
            self.number("targetRunnerTimeout", 0, 0, 10**9),
        )
        try:
            return make_runner(words, self.folder, folder, space, retries=retries, timeout=timeout or None)
        except InputError as error:
            raise self.error("targetRunnerLauncher" if launcher else "targetRunner", error.cause) from None


def read_irace_scenario(source: Source) -> Tuning:
    scenario = _Scenario(source)
    settings = scenario.settings()
    forbidden, given = (
        Source(path) if path else None
        for path in (scenario.path("forbiddenFile"), scenario.path("configurationsFile"))
    )
    parameters = Source(scenario.path("parameterFile", "./parameters.txt") or "")
    space = read_space(parameters, forbidden, int(scenario.number("digits", 4, 1, 15)))
    initial = read_configurations(given, space) if given else []
    training, testing = scenario.instances("train", "./Instances"), scenario.instances("test", None)
    if not training:
        raise scenario.error(
            "trainInstancesDir", "there are no training instances there, and no trainInstancesFile lists any"
        )
    runner = scenario.runner(space)
    target = CallTarget(
        Path(runner.command[0]).name,
        runner,
        training + testing,
        bool(settings.seconds) or settings.caps,
        Limits(),
    )
    seed = int(scenario.number("seed", 0, 0, 2**31)) if "seed" in scenario.values else None
    tested = range(len(training), len(training) + len(testing))
    return Tuning(
        target,
        space,
        settings,
        len(training),
        tested,
        source.text,
        initial,
        initial[0] if initial else None,
        len(testing),
        seed,
    )
