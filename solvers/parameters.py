"""Solver parameters: the one source for validation, help, documentation and tuning spaces."""

from collections.abc import Sequence
from typing import Any

from pydantic import Field

from routerace.instances.model import Part


class Parameters(Part):
    """Subclasses declare fields with `tunable`, `per_worker` or a plain `Field` with a description."""


def tunable(
    default: Any,
    description: str,
    span: tuple[float, float] | None = None,
    *,
    log: bool = False,
    when: tuple[str, Sequence[Any]] | None = None,
    **limits: Any,
) -> Any:
    """A parameter that the tuner may vary.

    Numbers give the `span` to search, which must hold the default; booleans and `Literal` choices need
    none. `when` names another parameter and the values of it under which this one matters. `limits`
    (`ge`, `gt`, `le`, `lt`) bound what a user may set.
    """
    tuning: Any = {"span": span, "log": log, "when": when}
    return Field(default, description=description, json_schema_extra={"tuning": tuning}, **limits)


def with_default(parameters: type[Part], name: str, default: Any) -> Any:
    """An inherited parameter with another default."""
    field, bounds = parameters.model_fields[name], ("ge", "gt", "le", "lt")
    limits = {key: getattr(rule, key) for rule in field.metadata for key in bounds if hasattr(rule, key)}
    return Field(default, description=field.description, json_schema_extra=field.json_schema_extra, **limits)


def per_worker(description: str) -> Any:
    """A count of searches that the harness sets to the run's number of workers, unless the user sets it."""
    return Field(1, description=description, ge=1, le=10_000, json_schema_extra={"per_worker": True})


def declared(parameters: type[Part], mark: str) -> dict[str, Any]:
    """The fields that were declared as `tuning` or `per_worker`, with their declarations."""
    extras = {name: field.json_schema_extra for name, field in parameters.model_fields.items()}
    return {name: extra[mark] for name, extra in extras.items() if isinstance(extra, dict) and mark in extra}
