"""The experiment file, and the parts of it that tuning scenarios share."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, JsonValue, model_validator

from routerace.harness.api import MOST_SEED
from routerace.harness.runs.job import Limits
from routerace.harness.solver_entry import SweptSolver
from routerace.instances.errors import InputError
from routerace.instances.model import Instance, Part
from routerace.solvers.context import Budget

MOST_RUNS = 10_000_000
Patterns = Annotated[list[str], BeforeValidator(lambda value: [value] if isinstance(value, str) else value)]


class BudgetEntry(Part):
    seconds: float | None = Field(default=None, gt=0, le=1e9)
    seconds_per_client: float | None = Field(default=None, gt=0, le=1e9)
    iterations: int | None = Field(default=None, ge=1, le=10**15)

    @model_validator(mode="after")
    def _exactly_one(self) -> Self:
        if len(self.model_fields_set) != 1:
            raise ValueError("give exactly one of seconds, seconds_per_client and iterations")
        return self

    def of(self, instance: Instance) -> Budget:
        if self.seconds_per_client is not None:
            return Budget(seconds=self.seconds_per_client * max(1, instance.size))
        return Budget(self.seconds, self.iterations)


class Experiment(Part):
    instances: Patterns = Field(min_length=1)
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
