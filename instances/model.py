"""What the instances and verdicts of all problem families have in common."""

import hashlib
import json
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, Field, PlainSerializer, PlainValidator, ValidationError

from routerace.instances import limits
from routerace.instances.errors import InputError, explain

Solution = dict[str, Any]
"""A solution is plain JSON data in its family's shape, with the instance's own ids."""

Id = int | str
Rounding = Literal["none", "round", "dimacs", "milli", "ceil", "floor"]
Number = Annotated[float, Field(ge=-limits.MAGNITUDE, le=limits.MAGNITUDE)]
Amount = Annotated[float, Field(ge=0, le=limits.MAGNITUDE)]
Positive = Annotated[float, Field(gt=0, le=limits.MAGNITUDE)]


def _as_matrix(value: Any) -> NDArray[np.float64]:
    try:
        matrix = np.array(value, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError):
        raise ValueError("a matrix needs rows of numbers, all of one length") from None
    if matrix.ndim != 2:
        raise ValueError("a matrix needs rows of numbers, all of one length")
    if not 0 <= matrix.min(initial=0) <= matrix.max(initial=0) <= limits.MAGNITUDE:
        row, column = np.argwhere(~((matrix >= 0) & (matrix <= limits.MAGNITUDE)))[0]
        raise ValueError(
            f"row {row}, column {column} holds {matrix[row, column]}; "
            f"entries must lie between 0 and {limits.MAGNITUDE:g}"
        )
    matrix.flags.writeable = False
    return matrix


def _as_rows(matrix: NDArray[np.float64], info: Any) -> Any:
    if info.context == "digest":
        return hashlib.sha256(np.ascontiguousarray(matrix, "<f8").data).hexdigest()
    return matrix.tolist()


Matrix = Annotated[NDArray[np.float64], PlainValidator(_as_matrix), PlainSerializer(_as_rows)]


def round_lengths(lengths: NDArray[np.float64], rounding: Rounding) -> NDArray[np.float64]:
    """Apply a rounding convention. The nudges keep a length such as 2.9999999999999996 from being cut."""
    match rounding:
        case "round":
            return np.floor(lengths + 0.5)
        case "dimacs":
            return np.floor(lengths * 10 + 1e-9) / 10
        case "milli":
            return np.floor(lengths * 1000 + 0.5) / 1000
        case "ceil":
            return np.ceil(lengths - 1e-9)
        case "floor":
            return np.floor(lengths + 1e-9)
    return lengths


class Part(BaseModel):
    """A frozen, validated piece of an instance, of a solution or of a set of options. Build one with keywords."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)
    has_matrices: ClassVar[bool] = False

    @classmethod
    def parse(cls, data: Any, file: Any = None, line: int | None = None, kind: str = "key") -> Self:
        """Validate data that came from a user, and raise `InputError` if it is wrong."""
        try:
            return cls.model_validate(data)
        except ValidationError as error:
            raise InputError(explain(error, _field_names(cls), kind), file, line) from None

    def replace(self, **changes: Any) -> Self:
        """A validated copy with some fields changed. Fields that were never given are inferred afresh."""
        return self.parse({name: getattr(self, name) for name in self.model_fields_set} | changes)

    def dump(self, context: str | None = None, exclude: set[str] | None = None) -> dict[str, Any]:
        """The fields that differ from their defaults, as JSON data."""
        # Pydantic cannot compare a matrix with its default, so whatever holds one is dumped apart.
        apart = {name: value for name, value in self if _holds_matrix(value) and name not in (exclude or ())}
        exclude = set(apart) | (exclude or set())
        data = self.model_dump(mode="json", exclude_defaults=True, exclude=exclude, context=context)
        for name, value in apart.items():
            if isinstance(value, np.ndarray):
                data |= self.model_dump(mode="json", include={name}, context=context)
            else:
                data[name] = (
                    value.dump(context) if isinstance(value, Part) else [v.dump(context) for v in value]
                )
        return data


def _holds_matrix(value: Any) -> bool:
    """Whether it is a matrix, or a part or tuple of parts whose kind may have one."""
    part = value[0] if isinstance(value, tuple) and value else value
    return isinstance(value, np.ndarray) or (isinstance(part, Part) and part.has_matrices)


def _field_names(annotation: Any) -> list[str]:
    """The keys that may stand anywhere inside a model."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        fields = annotation.model_fields
        return [*fields, *(name for field in fields.values() for name in _field_names(field.annotation))]
    return [name for argument in getattr(annotation, "__args__", ()) for name in _field_names(argument)]


class Instance(Part):
    """A problem to solve. It never holds a best-known value, since solvers see it."""

    problem: ClassVar[str]

    name: str = "instance"
    """What results and reports call it. It is in no hash."""
    rounding: Rounding = "none"
    """How each distance is rounded: `round`, `ceil` and `floor` to a whole number, `dimacs` down to a tenth, and
    `milli` to the nearest thousandth."""
    objective: str
    """What is minimised; each family has its own choices."""

    @property
    def size(self) -> int:
        """The number of things to serve: clients, visits, units or towns."""
        raise NotImplementedError

    @property
    def objective_name(self) -> str:
        """What results call the objective, such as `distance` or `cost`."""
        return self.objective

    @property
    def primary_name(self) -> str | None:
        """What is counted and minimised ahead of the objective, if anything is."""
        return None

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the data without name, rounding and objective, by which suites know their members.

        Fields at their default are left out, so a field added in a later release changes no hash.
        """
        data = self.dump(context="digest", exclude={"name", "rounding", "objective"})
        return digest([self.problem, data])

    @property
    def content_hash(self) -> str:
        """A hash of everything that bears on a solution and its value."""
        return digest([self.fingerprint, self.rounding, self.objective])

    def model_copy(self, *, update: Any = None, deep: bool = False) -> Self:
        # The inherited copy would skip validation and keep the cached hashes of the original.
        """As `replace`, with the changes in `update`."""
        return self.replace(**(update or {}))

    def __setattr__(self, name: str, value: Any) -> None:
        # `instance.distances /= 2` ends by assigning the array that is there already.
        if not (isinstance(value, np.ndarray) and value is vars(self).get(name)):
            super().__setattr__(name, value)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Instance) and self.content_hash == other.content_hash

    def __hash__(self) -> int:
        return hash(self.content_hash)

    def __repr__(self) -> str:
        return f"<{self.problem} instance {self.name!r}, size {self.size}>"


def digest(data: Any) -> str:
    """A stable 128-bit hash of JSON data."""
    return hashlib.sha256(json.dumps(data, sort_keys=True, separators=(",", ":")).encode()).hexdigest()[:32]


@dataclass(frozen=True)
class Verdict:
    """What a checker says of a solution."""

    objective: float
    """The solution's value, in the instance's units; lower is better."""
    violations: tuple[str, ...] = ()
    """Each rule that it breaks, in words."""
    primary_objective: float | None = None
    """A count that ranks ahead of the objective, such as unserved clients, if the instance has one."""
    notes: tuple[str, ...] = ()
    """Remarks that are no violations, such as what kept an optional client out."""

    @property
    def feasible(self) -> bool:
        """Whether there are no violations."""
        return not self.violations

    @property
    def rank(self) -> tuple[float, float]:
        """The key by which feasible solutions compare; lower is better."""
        return (self.primary_objective or 0.0, self.objective)
