"""How experiments and scenarios name a solver."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, JsonValue, model_validator

from routerace.harness.custom.files import Declared
from routerace.harness.runs.job import Limits
from routerace.harness.runs.methods import Custom
from routerace.harness.settings_file import SettingsFile
from routerace.instances.errors import InputError
from routerace.instances.model import Part
from routerace.solvers import registry


class TunedFile(Part):
    """What `tune` leaves as `best.toml`."""

    name: str | None = None
    params: dict[str, JsonValue] = Field(default={})


class Identified(Part):
    """What may be added to the identity of a user's code."""

    depends: Annotated[
        list[str], BeforeValidator(lambda value: [value] if isinstance(value, str) else value)
    ] = Field(default=[])
    version: Annotated[str, Field(coerce_numbers_to_str=True)] | None = None

    @property
    def declared(self) -> Declared:
        return Declared(tuple(self.depends), self.version)


class SolverEntry(Identified):
    """A built-in or registered solver by `name`, or the user's own by `python` or `command`."""

    name: str | None = None
    label: str | None = Field(default=None, min_length=1)
    python: str | Callable[..., Any] | None = None
    command: list[str] | None = Field(default=None, min_length=1)
    cores: int = Field(default=1, ge=1, le=10_000)
    params: dict[str, JsonValue] | str = Field(default={})

    @model_validator(mode="after")
    def _names_a_solver(self) -> Self:
        if self.python and self.command:
            raise ValueError("give python or command, not both")
        if not (self.name or self.python or self.command or isinstance(self.params, str)):
            raise ValueError("a solver needs a name, a python function or a command")
        return self

    def resolve(self, folder: Path, limits: Limits) -> tuple[str | Custom, dict[str, Any]]:
        """The solver and its fixed parameters. Paths start from `folder`."""
        name, params = self.name, self.params
        if isinstance(params, str):
            tuned = SettingsFile(folder / params).parse(TunedFile)
            name, params = name or tuned.name, tuned.params
        if self.command:
            from routerace.harness.custom.executable import Executable

            return Executable.of(self.command, folder, name, self.declared), params
        if self.python or ":" in (name or ""):
            from routerace.harness.custom.python import PythonSolver

            own_name = name if self.python else None
            return PythonSolver.of(self.python or name, folder, limits, own_name, self.declared), params
        if name is None:
            raise InputError("a solver needs a name, a python function or a command")
        if name.lower() not in registry.all_names():
            from routerace.harness.custom.python import registered

            if load := registered(folder, limits, self.declared).get(name):
                return load(), params
        elif self.depends or self.version:
            raise InputError(
                f"{'depends' if self.depends else 'version'}: that is for your own solvers, not for {name}"
            )
        return name, params


class SweptSolver(SolverEntry):
    grid: dict[str, Annotated[list[JsonValue], Field(min_length=1)]] = Field(default={})
    start: Any = None
    """In place of the experiment's; false for none."""
