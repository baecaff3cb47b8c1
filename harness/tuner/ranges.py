"""From a scenario's `[space]`, and what a solver declares, to the space that is searched."""

import math
from typing import Any, Literal, get_args

from pydantic import Field

from routerace.harness.runs.methods import Method, parameter_model, settle_parameters
from routerace.instances.errors import InputError, unknown
from routerace.instances.model import Part
from routerace.solvers.parameters import declared
from routerace.tuning import expressions
from routerace.tuning.errors import TuningError
from routerace.tuning.space import Parameter, Space, Values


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


class SpaceEntries(Part):
    space: dict[str, Range] = Field(default={})
    only: list[str] | None = None
    forbidden: list[str] = Field(default=[])


def solver_space(
    scenario: SpaceEntries, method: Method, fixed: dict[str, Any]
) -> tuple[Space, Values | None]:
    """With the defaults, if every parameter has one."""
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
        parameters.append(parameter_of(name, Range(**base | given)))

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


def parameter_of(name: str, entry: Range) -> Parameter:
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
