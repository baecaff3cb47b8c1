"""The experiment file, and the parts of it that tuning scenarios share."""

import os
from typing import Annotated, Any, Protocol, Self

from pydantic import BeforeValidator, Field, JsonValue, model_validator

from routerace.harness.api import MOST_SEED
from routerace.harness.custom.problem import ProblemEntry
from routerace.harness.runs.job import Limits
from routerace.harness.solver_entry import SweptSolver
from routerace.instances.errors import InputError
from routerace.instances.model import Instance, Part
from routerace.solvers.context import Budget

MOST_RUNS = 10_000_000
DIMACS_MARK = 2000.0


def _as_sources(value: Any) -> list[Any]:
    sources = value if isinstance(value, list | tuple) else [value]
    for source in sources:
        if not isinstance(source, str | os.PathLike | Instance):
            raise ValueError(f"give paths, globs, suite ids or instances, not {repr(source)[:60]}")
    return list(sources)


Sources = Annotated[list[Any], BeforeValidator(_as_sources)]
"""What `select` takes."""


class Sized(Protocol):
    @property
    def size(self) -> int: ...


class BudgetEntry(Part):
    seconds: float | None = Field(default=None, gt=0, le=1e9)
    seconds_per_client: float | None = Field(default=None, gt=0, le=1e9)
    iterations: int | None = Field(default=None, ge=1, le=10**15)
    cpu_mark: float | None = Field(default=None, ge=1, le=1e6)
    """The single-thread mark of the processors that do the runs."""
    reference_mark: float = Field(default=DIMACS_MARK, ge=1, le=1e6)
    """That of the processor for which the seconds are meant."""

    @model_validator(mode="after")
    def _exactly_one(self) -> Self:
        if [self.seconds, self.seconds_per_client, self.iterations].count(None) != 2:
            raise ValueError("give exactly one of seconds, seconds_per_client and iterations")
        if self.cpu_mark is None and "reference_mark" in self.model_fields_set:
            raise ValueError("reference_mark: it needs the cpu_mark of the processors that do the runs")
        if self.cpu_mark is not None and self.iterations is not None:
            raise ValueError("cpu_mark: it scales seconds, not iterations")
        return self

    @property
    def time_factor(self) -> float | None:
        """What the seconds are multiplied by: a processor twice as fast gets half the time."""
        return None if self.cpu_mark is None else self.reference_mark / self.cpu_mark

    @property
    def scaling(self) -> str | None:
        """The time factor, in a sentence."""
        if self.cpu_mark is None:
            return None
        marks = f"reference mark {self.reference_mark:g} / CPU mark {self.cpu_mark:g}"
        return f"Time limits are multiplied by {self.time_factor:.4g} ({marks})."

    def of(self, instance: Sized) -> Budget:
        seconds = self.seconds
        if self.seconds_per_client is not None:
            seconds = self.seconds_per_client * max(1, instance.size)
        if seconds is None:
            return Budget(iterations=self.iterations)
        return Budget(seconds=seconds * (self.time_factor or 1.0))


class Experiment(Part):
    instances: Sources = Field(min_length=1)
    problem: ProblemEntry | None = None
    best_known: str | None = Field(default=None, min_length=1)
    start: Any = None
    """What `Starts.of` takes."""
    seeds: Any = 1
    options: dict[str, JsonValue] = Field(default={})
    budget: BudgetEntry
    limits: Limits = Limits()
    solvers: list[SweptSolver] = Field(default=[SweptSolver(name="auto")], min_length=1)

    @property
    def seed_list(self) -> list[int]:
        """A count n stands for the seeds 0 to n - 1."""
        if type(self.seeds) is int and 1 <= self.seeds <= MOST_RUNS:
            return list(range(self.seeds))
        if (
            isinstance(self.seeds, list)
            and self.seeds
            and all(type(s) is int and 0 <= s <= MOST_SEED for s in self.seeds)
        ):
            return list(dict.fromkeys(self.seeds))
        raise InputError(
            f"seeds: give a count from 1 to {MOST_RUNS:,}, or a list of numbers from 0 to {MOST_SEED}"
        )
