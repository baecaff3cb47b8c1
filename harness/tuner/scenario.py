"""Scenarios in TOML, like experiments."""

import dataclasses
import hashlib
import json
from pathlib import Path
from statistics import fmean
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, JsonValue, model_validator

from routerace.harness.custom.files import Declared
from routerace.harness.custom.loading import load_code
from routerace.harness.custom.problem import ProblemEntry
from routerace.harness.custom.program import Program, find_program
from routerace.harness.experiment import BudgetEntry
from routerace.harness.plan import with_best_known
from routerace.harness.report.anytime import GAP_CAP, TARGET_GAP
from routerace.harness.runs.job import Limits
from routerace.harness.selection import Selected, select
from routerace.harness.solver_entry import Identified, SolverEntry
from routerace.harness.tuner.calls import Function
from routerace.harness.tuner.job import Tuning
from routerace.harness.tuner.objectives import Kind, Objective
from routerace.harness.tuner.ranges import SpaceEntries, parameter_of, solver_space
from routerace.harness.tuner.runner import Runner, switches_of
from routerace.harness.tuner.targets import CallTarget, SolverTarget
from routerace.instances.errors import InputError
from routerace.instances.model import Instance
from routerace.tuning import expressions
from routerace.tuning.errors import TuningError
from routerace.tuning.settings import Settings
from routerace.tuning.space import Space, Values

RUNNER_ARGUMENTS = (
    "{configurationID}",
    "{instanceID}",
    "{seed}",
    "{instance}",
    "{bound}",
    "{targetRunnerArgs}",
)
_HELD_OUT_EVERY = 4
_OBJECTIVE_KEYS = ("objective", "target_gap", "gap_cap")
_Instances = Annotated[
    list[Any], BeforeValidator(lambda value: [value] if isinstance(value, str | Instance) else value)
]


class TargetEntry(Identified):
    python: Any = None
    command: list[str] | None = Field(default=None, min_length=1)


class Scenario(SpaceEntries):
    instances: _Instances = Field(default=[])
    test_instances: _Instances = Field(default=[])
    test_runs: int = Field(default=30, ge=0, le=10**6)
    seed: int | None = Field(default=None, ge=0)
    options: dict[str, JsonValue] = Field(default={})
    budget: BudgetEntry | None = None
    limits: Limits = Limits()
    solver: SolverEntry | None = None
    target: TargetEntry | None = None
    problem: ProblemEntry | None = None
    best_known: str | None = Field(default=None, min_length=1)
    objective: Kind = "cost"
    target_gap: float = Field(default=TARGET_GAP, ge=0)
    gap_cap: float = Field(default=GAP_CAP, gt=0)
    tuning: Settings

    @model_validator(mode="before")
    @classmethod
    def _objective_may_stand_under_tuning(cls, data: Any) -> Any:
        if not (isinstance(data, dict) and isinstance(data.get("tuning"), dict)):
            return data
        moved = {
            key: value for key, value in data["tuning"].items() if key in _OBJECTIVE_KEYS and key not in data
        }
        return (
            data
            | moved
            | {"tuning": {key: value for key, value in data["tuning"].items() if key not in moved}}
        )

    @model_validator(mode="after")
    def _one_thing_to_tune(self) -> Self:
        if (self.solver is None) == (self.target is None):
            raise ValueError("give either a [solver] or a [target]")
        if self.target and (self.target.python is None) == (self.target.command is None):
            raise ValueError("target: give either python or command")
        if self.solver and not (self.budget and self.instances):
            raise ValueError("solver: tuning one needs instances, and a [budget] for each run")
        if self.solver and self.tuning.bound_max:
            raise ValueError("bound_max: capping is for a [target] whose cost is its running time")
        if self.objective != "cost" and not (self.solver and self.budget and self.budget.iterations is None):
            raise ValueError(f"objective: {self.objective} is for a [solver] with a [budget] in seconds")
        for key, kind in (("target_gap", "time_to_target"), ("gap_cap", "primal_integral")):
            if key in self.model_fields_set and self.objective != kind:
                raise ValueError(f'{key}: that is for objective = "{kind}"')
        return self


def prepare(scenario: Scenario, folder: Path, text: str) -> Tuning:
    return (_for_solver if scenario.solver else _for_target)(scenario, folder, text)


def _for_solver(scenario: Scenario, folder: Path, text: str) -> Tuning:
    entry, budget = scenario.solver, scenario.budget
    assert entry is not None
    assert budget is not None
    selection, training = _selection(scenario, folder)
    solver, fixed = entry.resolve(folder, scenario.limits)
    method = selection[0].method(solver)
    for each in selection:
        if each.method(solver) != method:
            raise InputError(f"instances: {each.subject.instance}: it needs another solver than the first")
        if reason := not method.custom and method.refusal(each.read()):
            raise InputError(f"instances: {each.subject.instance}: {reason}")
    space, defaults = solver_space(scenario, method, fixed)
    # A primal integral is in per cent already.
    relative = scenario.objective != "primal_integral"
    target = SolverTarget(method, fixed, selection, budget, entry.cores, scenario.limits, relative)
    references = {
        number: (each.subject.best_known_primary, each.subject.best_known)
        for number, each in enumerate(selection)
        if each.subject.best_known is not None
    }
    return dataclasses.replace(
        _tuning(scenario, target, space, training, len(selection) - training, text, defaults),
        cores=entry.cores,
        objective=Objective(scenario.objective, scenario.target_gap, scenario.gap_cap, references),
        run_seconds=fmean(budget.of(each).seconds or 0 for each in selection) or None,
        remarks=[budget.scaling] if budget.scaling else [],
    )


def _selection(scenario: Scenario, folder: Path) -> tuple[list[Selected], int]:
    """The instances, and how many of them, from the first, are for training."""
    problem = scenario.problem.resolve(folder, scenario.limits) if scenario.problem else None
    table = folder / Path(scenario.best_known).expanduser() if scenario.best_known else None
    training, testing = (
        select(
            [each if isinstance(each, Instance) else str(each) for each in sources],
            folder,
            [scenario.options],
            table,
            problem,
        )
        for sources in (scenario.instances, scenario.test_instances)
    )
    if not testing and scenario.test_runs and len(training) >= _HELD_OUT_EVERY:
        testing = training[_HELD_OUT_EVERY // 2 :: _HELD_OUT_EVERY]
    held_out = {each.content_hash for each in testing}
    if not (training := [each for each in training if each.content_hash not in held_out]):
        raise InputError("test_instances: every training instance is also one for the test")
    return with_best_known(training + testing, table) if table else training + testing, len(training)


def _for_target(scenario: Scenario, folder: Path, text: str) -> Tuning:
    """The instances are whatever the target takes; they are passed on as they stand."""
    assert scenario.target is not None
    space = Space(
        [parameter_of(*item) for item in scenario.space.items()], map(expressions.parse, scenario.forbidden)
    )
    callee: Function | Runner
    if command := scenario.target.command:
        words = command if any("{" in word for word in command) else [*command, *RUNNER_ARGUMENTS]
        name, callee = (
            Path(command[0]).name,
            make_runner(words, folder, folder, space, scenario.target.declared),
        )
    else:
        callee = Function(
            load_code(scenario.target.python, folder, scenario.limits, None, scenario.target.declared)
        )
        name = callee.code.name
    try:
        json.dumps([scenario.instances, scenario.test_instances])
    except TypeError as error:
        raise InputError(f"instances: those of a [target] must be JSON data: {error}") from None
    training: list[Any] = list(scenario.instances) or [0]
    timed = bool(scenario.tuning.seconds) or scenario.tuning.caps
    target = CallTarget(name, callee, [*training, *scenario.test_instances], timed, scenario.limits)
    defaults = {name: entry.default for name, entry in scenario.space.items() if entry.default is not None}
    return _tuning(
        scenario,
        target,
        space,
        len(training),
        len(scenario.test_instances),
        text,
        space.validated(defaults) if defaults else None,
    )


def make_runner(
    words: list[str], base: Path, folder: Path, space: Space, declared: Declared = Declared(), **more: Any
) -> Runner:
    """The program is looked for from `base`, and runs in `folder`."""
    path, folder = find_program(words[0], base, None), folder.resolve()
    program = Program.of(path, words[1:], folder, declared)
    parts = (words, switches_of(space), [Path(file).read_bytes() for file in program.named], *program.extras)
    identity = hashlib.sha256(repr(parts).encode()).hexdigest()
    return Runner(
        (path, *words[1:]), folder, switches_of(space), identity, program.basis, program.files, **more
    )


def _tuning(
    scenario: Scenario,
    target: Any,
    space: Space,
    training: int,
    testing: int,
    text: str,
    defaults: Values | None,
) -> Tuning:
    try:
        initial = [] if defaults is None else [space.validated(defaults)]
    except TuningError:
        initial = []  # the space was narrowed past them; the test is still against them
    tested = range(training, training + testing) if testing else range(training)
    defaults = initial[0] if initial else defaults
    return Tuning(
        target,
        space,
        scenario.tuning,
        training,
        tested,
        text,
        initial,
        defaults,
        scenario.test_runs,
        scenario.seed,
    )
