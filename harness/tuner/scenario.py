"""Scenarios in TOML, like experiments."""

import dataclasses
import hashlib
import math
from pathlib import Path
from typing import Any, Literal, Self, get_args

from pydantic import Field, JsonValue, model_validator

from routerace.harness.custom.files import Declared
from routerace.harness.custom.loading import load_code
from routerace.harness.custom.program import Program, find_program
from routerace.harness.experiment import BudgetEntry, Patterns
from routerace.harness.runs.job import Limits
from routerace.harness.runs.methods import Method, choose_method, parameter_model, settle_parameters
from routerace.harness.selection import select
from routerace.harness.solver_entry import Identified, SolverEntry
from routerace.harness.tuner.job import Tuning
from routerace.harness.tuner.targets import CallTarget, Function, Runner, SolverTarget, switches_of
from routerace.instances.errors import InputError, unknown
from routerace.instances.model import Part
from routerace.solvers.parameters import declared
from routerace.tuning import expressions
from routerace.tuning.errors import TuningError
from routerace.tuning.settings import Settings
from routerace.tuning.space import Parameter, Space, Values

RUNNER_ARGUMENTS = (
    "{configurationID}",
    "{instanceID}",
    "{seed}",
    "{instance}",
    "{bound}",
    "{targetRunnerArgs}",
)
_HELD_OUT_EVERY = 4


class Range(Part):
    """For a built-in solver, only what differs from its declaration need be given."""

    type: Literal["real", "integer", "ordinal", "categorical"] | None = None
    range: tuple[float | str, float | str] | None = None
    choices: list[bool | int | float | str] | None = None
    log: bool | None = None
    digits: int | None = Field(default=None, ge=1, le=15)
    when: str | None = None
    default: bool | int | float | str | None = None
    switch: str | None = None


class TargetEntry(Identified):
    python: Any = None
    command: list[str] | None = Field(default=None, min_length=1)


class Scenario(Part):
    instances: Patterns | list[JsonValue] = Field(default=[])
    test_instances: Patterns | list[JsonValue] = Field(default=[])
    test_runs: int = Field(default=30, ge=0, le=10**6)
    seed: int | None = Field(default=None, ge=0)
    options: dict[str, JsonValue] = Field(default={})
    budget: BudgetEntry | None = None
    limits: Limits = Limits()
    solver: SolverEntry | None = None
    target: TargetEntry | None = None
    space: dict[str, Range] = Field(default={})
    only: list[str] | None = None
    forbidden: list[str] = Field(default=[])
    tuning: Settings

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
        return self


def prepare(scenario: Scenario, folder: Path, text: str) -> Tuning:
    return (_for_solver if scenario.solver else _for_target)(scenario, folder, text)


def _for_solver(scenario: Scenario, folder: Path, text: str) -> Tuning:
    assert scenario.solver is not None
    assert scenario.budget is not None
    training, testing = (
        select([str(p) for p in patterns], folder, [scenario.options])
        for patterns in (scenario.instances, scenario.test_instances)
    )
    if not testing and scenario.test_runs and len(training) >= _HELD_OUT_EVERY:
        testing = training[_HELD_OUT_EVERY // 2 :: _HELD_OUT_EVERY]
    held_out = {each.instance for each in testing}
    if not (training := [each for each in training if each.instance not in held_out]):
        raise InputError("test_instances: every training instance is also one for the test")
    solver, fixed = scenario.solver.resolve(folder, scenario.limits)
    method = choose_method(training[0].instance, solver)
    for each in training + testing:
        other = choose_method(each.instance, solver)
        if reason := other.refusal(each.instance) or (
            other != method and "it needs another solver than the first"
        ):
            raise InputError(f"instances: {each.subject.instance}: {reason}")
    space, defaults = _solver_space(scenario, method, fixed)
    target = SolverTarget(
        method, fixed, training + testing, scenario.budget, scenario.solver.cores, scenario.limits
    )
    tuning = _tuning(scenario, target, space, len(training), len(testing), text, defaults)
    return dataclasses.replace(tuning, cores=scenario.solver.cores)


def _solver_space(scenario: Scenario, method: Method, fixed: dict[str, Any]) -> tuple[Space, Values | None]:
    solver = method.solver()
    assert solver is not None
    model = parameter_model(solver)
    fields, declarations = model.model_fields, declared(model, "tuning")
    for name in (*scenario.space, *(scenario.only or ())):
        if name not in fields and model.model_config.get("extra") != "allow":
            raise InputError(unknown("parameter", name, fields))
        if name in fixed:
            raise InputError(f"{name!r} is both fixed in params and to be tuned")
    names = [
        name
        for name in dict.fromkeys(
            [*(declarations if scenario.only is None else scenario.only), *scenario.space]
        )
        if name not in fixed
    ]
    defaults = {name: field.default for name, field in fields.items() if not field.is_required()}
    defaults |= {name: entry.default for name, entry in scenario.space.items() if entry.default is not None}
    parameters = []
    for name in names:
        base = _declared_range(fields[name].annotation, declarations.get(name, {})) if name in fields else {}
        parent, wanted = declarations.get(name, {}).get("when") or (None, ())
        if parent in names:
            base["when"] = (
                f"{parent} %in% c({', '.join(expressions.as_text(v) if not isinstance(v, str) else repr(v) for v in wanted)})"
            )
        elif parent and (defaults | fixed)[parent] not in wanted:
            continue
        given = scenario.space.get(name, Range()).model_dump(exclude_none=True)
        if "choices" in given and "type" not in given and base.get("type") in ("real", "integer"):
            base = {"type": "ordinal"}
        parameters.append(_parameter(name, Range(**base | given)))

    def admits(values: Values) -> bool:
        try:
            return bool(settle_parameters(method, fixed | values, 1))
        except InputError:
            return False

    space = Space(parameters, map(expressions.parse, scenario.forbidden), admits)
    chosen = {p.name: defaults[p.name] for p in parameters if p.name in defaults}
    if len(chosen) == len(parameters):
        settle_parameters(method, fixed | chosen, 1)  # so that a wrong fixed value is named
    return space, chosen if len(chosen) == len(parameters) else None


def _declared_range(annotation: Any, declaration: dict[str, Any]) -> dict[str, Any]:
    choices = [choice for choice in get_args(annotation) if isinstance(choice, str | int)]
    if annotation is bool or choices:
        return {"type": "categorical", "choices": choices or [False, True]}
    kinds = set(get_args(annotation) or [annotation]) - {type(None)}
    kind = {"type": "integer"} if kinds == {int} else {"type": "real"} if kinds == {float} else {}
    return kind | (
        {"range": declaration["span"], "log": declaration["log"]} if declaration.get("span") else {}
    )


def _parameter(name: str, entry: Range) -> Parameter:
    condition = expressions.parse(entry.when) if entry.when else None
    switch = f"--{name} " if entry.switch is None else entry.switch
    if entry.choices is not None:
        kind: Any = "ordinal" if entry.type == "ordinal" else "categorical"
        return Parameter(name, kind, tuple(entry.choices), condition=condition, switch=switch)
    if entry.range is None or entry.type in ("ordinal", "categorical"):
        raise TuningError(f"parameter {name!r}: give it a range or choices")
    low, high = (expressions.parse(bound) if isinstance(bound, str) else bound for bound in entry.range)
    sizes = [abs(bound) for bound in entry.range if not isinstance(bound, str) and bound]
    digits = entry.digits or min(15, max(4, 3 - math.floor(math.log10(min(sizes, default=1)))))
    low, high = (
        round(b, digits) if isinstance(b, float) and entry.type != "integer" else b for b in (low, high)
    )
    return Parameter(name, entry.type or "real", (), low, high, bool(entry.log), digits, condition, switch)


def _for_target(scenario: Scenario, folder: Path, text: str) -> Tuning:
    """The instances are whatever the target takes; they are passed on as they stand."""
    assert scenario.target is not None
    space = Space(
        [_parameter(*item) for item in scenario.space.items()], map(expressions.parse, scenario.forbidden)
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
