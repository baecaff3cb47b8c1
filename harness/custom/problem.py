"""A problem of the user's own: a reader and a checker, which stand in for a whole family."""

import dataclasses
import importlib.metadata
import json
import math
import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from pydantic import Field, JsonValue, RootModel, SkipValidation, ValidationError, model_validator

from routerace.harness.custom.calling import CheckCall, ReadCall
from routerace.harness.custom.code import UserCode
from routerace.harness.custom.files import hash_of
from routerace.harness.custom.loading import load_code
from routerace.harness.custom.paths import files_below
from routerace.harness.custom.service import CodeRaisedError, Service, service_for
from routerace.harness.runs.job import Limits, RunFailedError
from routerace.harness.runs.status import Status
from routerace.harness.solver_entry import Identified
from routerace.instances import registry
from routerace.instances.errors import InputError
from routerace.instances.family import Family
from routerace.instances.model import Instance, Part, Verdict, digest
from routerace.instances.text import Source

ENTRY_POINTS = "routerace.problems"


class ProblemEntry(Identified):
    """A text in place of the table names a file, a module or a registered problem with `read` and `check`."""

    name: str | None = Field(default=None, min_length=1)
    reader: Any
    checker: Any
    objective: str = Field(default="cost", min_length=1)
    """What the checker's number is called."""

    @model_validator(mode="before")
    @classmethod
    def _from_text(cls, data: Any) -> Any:
        if isinstance(data, dict) and "name" in data and not data.keys() & {"reader", "checker"}:
            return data | _module_entry(str(data["name"]))
        return _module_entry(data) if isinstance(data, str) else data

    def resolve(self, folder: Path, limits: Limits) -> "OwnProblem":
        reader, checker = (
            load_code(each, folder, limits, None, self.declared) for each in (self.reader, self.checker)
        )
        if fault := reader.fault or checker.fault:
            raise InputError(f"problem: {fault}")
        name = self.name or checker.reference.module.rpartition(".")[2] or "own"
        if name in registry.NAMES:
            raise InputError(f"problem: {name!r} is one of the built-in families; give yours another name")
        # What they merely name does not travel, since they go along with every instance.
        reader, checker = (
            dataclasses.replace(each, files=dataclasses.replace(each.files, others=()))
            for each in (reader, checker)
        )
        packed = {each.files.key: each.files.pack() for each in (reader, checker)}
        return OwnProblem(name, self.objective, reader, checker, limits, packed)


def _module_entry(text: str) -> dict[str, str]:
    points = {point.name: point.module for point in importlib.metadata.entry_points(group=ENTRY_POINTS)}
    module = points.get(text, text)
    name = Path(text).stem if text.endswith(".py") else text.rpartition(".")[2]
    return {"name": name, "reader": f"{module}:read", "checker": f"{module}:check"}


@dataclass(frozen=True)
class OwnProblem:
    name: str
    objective: str
    reader: UserCode
    checker: UserCode
    limits: Limits
    packed: dict[str, bytes] = dataclasses.field(compare=False, repr=False)
    """Their files, for nodes that lack them."""

    @property
    def version(self) -> str:
        """Part of every instance's hash: another checker makes other runs."""
        return digest([self.name, self.objective, self.reader.version, self.checker.version])

    def service(self, code: UserCode) -> Service:
        return service_for(code, (self.reader, self.checker), self.limits, self.packed)

    def read(self, source: str, options: dict[str, Any]) -> "OwnInstance":
        files = files_below(source) if os.path.isdir(source) else [source]
        named = [value for value in options.values() if isinstance(value, str) and os.path.isfile(value)]
        if not os.path.exists(source):
            raise InputError(f"is no file or folder, which an instance of {self.name} must be", source)
        try:
            content, size = self.service(self.reader).call(ReadCall(source, options))
        except RunFailedError as error:
            raise InputError(f"the reader of {self.name} failed: {error}", source) from None
        settings = {key: value for key, value in options.items() if value not in named}
        return OwnInstance(
            name=Path(source).stem,
            objective=self.objective,
            definition=self,
            data_hash=digest([self.version, [hash_of(file) for file in (*files, *named)], settings]),
            content=content,
            count=size,
            file=(Path(source).suffix, Path(source).read_bytes()) if os.path.isfile(source) else None,
        )


class OwnInstance(Instance):
    """What the reader gave, pickled. Only users' code, in its own processes, ever opens it."""

    definition: SkipValidation[Any]
    data_hash: str
    content: bytes
    count: int
    file: tuple[str, bytes] | None
    """The ending and the bytes of the file that it was read from."""

    def model_post_init(self, context: Any) -> None:
        registry.add(dataclasses.replace(_FAMILY, name=self.problem))

    def __setstate__(self, state: dict[Any, Any]) -> None:
        super().__setstate__(state)
        self.model_post_init(None)

    @property
    def problem(self) -> str:  # type: ignore[override]
        return self.definition.name

    @property
    def size(self) -> int:
        return self.count

    @cached_property
    def fingerprint(self) -> str:
        return self.data_hash


def for_solvers(instance: Instance) -> tuple[bytes, tuple[str, ...]] | None:
    """Of an own problem: the reader's data, and where its classes are to be imported from.

    It starts the checker too, which is thus kept off the run's clock.
    """
    if not isinstance(instance, OwnInstance):
        return None
    return instance.content, instance.definition.service(instance.definition.checker).roots


class _AnyJson(RootModel[JsonValue]):
    @classmethod
    def parse(cls, data: Any, file: Any = None) -> Self:
        try:
            return cls(json.loads(json.dumps(data, allow_nan=False)))
        except (TypeError, ValueError, ValidationError) as error:
            raise InputError(f"it must be JSON data: {error}", file) from None


def _check(instance: OwnInstance, solution: Any) -> Verdict:
    problem: OwnProblem = instance.definition
    try:
        answer = problem.service(problem.checker).call(CheckCall(instance.content, solution))
    except CodeRaisedError as error:  # as it will for a solution of another shape
        return Verdict(math.inf, (str(error),))
    objective, violations = answer if isinstance(answer, list) and len(answer) == 2 else (answer, [])
    if violations := tuple(
        map(str, violations if isinstance(violations, list) else filter(None, [violations]))
    ):
        return Verdict(math.inf, violations)
    if isinstance(objective, bool) or not isinstance(objective, int | float) or not math.isfinite(objective):
        message = (
            f"the checker must return an objective, or an objective and a list of violations, not {answer!r}"
        )
        raise RunFailedError(Status.ERROR, message[:300])
    return Verdict(float(objective))


def _read_solution(instance: OwnInstance, source: Source) -> Any:
    """A file that is no JSON goes to the checker as text."""
    try:
        return json.loads(source.text)
    except ValueError:
        return source.text


def _for_programs(instance: OwnInstance) -> tuple[str, bytes]:
    if instance.file is None:
        raise InputError("the instance is a folder, which a program can be given as {original}")
    return instance.file


_FAMILY: Family[Any] = Family(
    name="",
    model=OwnInstance,
    solution=_AnyJson,  # type: ignore[arg-type]
    check=_check,
    describe=lambda instance, solution: json.dumps(solution),
    facts=lambda instance: {},
    formats=(),
    suites=(),
    recipe=Part,
    generate=lambda recipe, seed: None,
    read_solution=_read_solution,
    for_programs=_for_programs,
)
