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
    """The checked outcome of one run. `routerace solve --json` prints these fields."""

    instance: str
    """The instance's name."""
    problem: str
    """Its family, such as `routing`."""
    algorithm: str
    """The solver that really ran, also under `auto`."""
    params: dict[str, Any]
    """Every parameter of the solver, with the value used."""
    options: dict[str, Any]
    """Those with which the instance was read."""
    seed: int
    """Of the solver's random numbers."""
    cores: int
    """The number of workers."""
    status: str
    """`optimal`, `feasible`, `infeasible` (none found), `invalid` (the checker refused it), `timeout`, `error` or
    `unsupported`."""
    objective: float | None
    """The checker's value of the solution, in the instance's units; lower is better."""
    objective_name: str
    """What that measures, such as `distance`."""
    primary_objective: float | None
    """A count that ranks ahead of the objective, if the instance has one."""
    primary_name: str | None
    """What that counts, such as `vehicles`."""
    rounding: str | None
    """The convention by which distances were rounded."""
    bound: float | None
    """A proven lower bound, from exact methods."""
    best_known: float | None
    """The best objective on record for this very data, rounding and objective."""
    best_known_primary: float | None
    """The primary objective that goes with it."""
    gap: float | None
    """To `best_known`, in per cent, and only at the best-known primary objective."""
    seconds: float
    """On the clock, which leaves out reading, compiling and starting Ray."""
    cpu_seconds: float
    """The processor time of all of its workers."""
    iterations: int
    """How many were done; each solver has its own kind."""
    error: str | None
    """Why there is no solution, or a remark on the one there is."""
    notes: list[str]
    """Remarks on the solution, such as what kept a client out, or how it compares with the start."""
    solution: Solution | None = field(repr=False)
    """The best one found, as JSON data in its family's shape."""
    trace: list[tuple[float, float | None, float]] = field(repr=False)
    """The seconds, primary objective and objective of its improvements."""
    stats: dict[str, Any] | None = field(default=None, repr=False)
    """The solver's own statistics."""
    starved: bool = False
    """Whether it had too little processor time within its time limit to be compared with other runs."""
    start: str | None = None
    """A hash of the plan that it began from."""
    start_objective: float | None = None
    """That plan's objective, if it is feasible."""

    def to_dict(self) -> dict[str, Any]:
        """The fields by name, as JSON data."""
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
