"""A finished run as users see it: the attempt, with its instance's names and best-known value."""

from dataclasses import dataclass, field, fields
from typing import Any

from routerace.harness.runs.job import Attempt
from routerace.harness.runs.run import Run
from routerace.harness.runs.status import is_starved
from routerace.instances import suites
from routerace.instances.model import Instance, Solution


@dataclass(frozen=True)
class Subject:
    """What results say of their instance."""

    instance: str
    problem: str
    size: int
    objective_name: str
    primary_name: str | None = None
    rounding: str | None = None
    best_known: float | None = None
    best_known_primary: float | None = None

    @classmethod
    def of(cls, instance: Instance, label: str | None = None) -> "Subject":
        known = suites.best_known(instance)
        return cls(
            label or instance.name,
            instance.problem,
            instance.size,
            instance.objective_name,
            instance.primary_name,
            instance.rounding,
            *((known.value, known.primary) if known else ()),
        )

    def gap(self, primary_objective: float | None, objective: float | None) -> float | None:
        return gap(objective, self.best_known) if primary_objective == self.best_known_primary else None


def gap(objective: float | None, reference: float | None) -> float | None:
    """In per cent, positive where worse. Against a reference of zero, only zero itself has a gap."""
    if objective is None or reference is None:
        return None
    if reference == 0:
        return 0.0 if abs(objective) < 1e-9 else None
    return 100 * (objective - reference) / abs(reference)


@dataclass(frozen=True)
class Result:
    """The fields that `routerace solve --json` prints. docs/results.md explains them."""

    instance: str
    problem: str
    algorithm: str
    params: dict[str, Any]
    options: dict[str, Any]
    seed: int
    cores: int
    status: str
    objective: float | None
    objective_name: str
    primary_objective: float | None
    primary_name: str | None
    rounding: str | None
    bound: float | None
    best_known: float | None
    best_known_primary: float | None
    gap: float | None
    seconds: float
    cpu_seconds: float
    iterations: int
    error: str | None
    notes: list[str]
    solution: Solution | None = field(repr=False)
    trace: list[tuple[float, float | None, float]] = field(repr=False)
    stats: dict[str, Any] | None = field(default=None, repr=False)
    starved: bool = False
    start: str | None = None
    start_objective: float | None = None

    def to_dict(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(self)}


def result_fields(run: Run, attempt: Attempt, subject: Subject) -> dict[str, Any]:
    variant, start = run.variant, run.variant.start
    return {
        **vars(subject),
        **vars(attempt),
        "status": attempt.status.value,
        "algorithm": variant.method.algorithm,
        "params": variant.params,
        "options": variant.options,
        "seed": run.seed,
        "cores": run.cores,
        "gap": subject.gap(attempt.primary_objective, attempt.objective),
        "starved": is_starved(attempt.seconds, attempt.cpu_seconds, run.cores, variant.budget.seconds),
        "start": start.key if start else None,
        "start_objective": start.verdict.objective if start and start.verdict.feasible else None,
    }


def make_result(run: Run, attempt: Attempt, subject: Subject, notes: list[str]) -> Result:
    values: dict[str, Any] = result_fields(run, attempt, subject) | {"notes": notes}
    return Result(**{each.name: values[each.name] for each in fields(Result)})
