"""The tasks, configurations and results of a tuning, and costs made comparable across tasks."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from routerace.tuning.settings import Settings
from routerace.tuning.space import Values


class Task(NamedTuple):
    instance: int
    seed: int


@dataclass(frozen=True)
class Measurement:
    cost: float
    """Infinite for a run that failed or found nothing feasible: it ranks last."""
    primary: float | None = None
    """Ranks ahead of the cost."""
    seconds: float = 0.0
    rejects: bool = False
    """The target itself said that this configuration must never be used."""


@dataclass(eq=False)
class Configuration:
    number: int
    values: Values
    race: int
    """The one that it was made for."""
    results: dict[int, Measurement] = field(default_factory=dict)
    """By position in the stream of tasks."""
    eliminated: tuple[int, int] | None = None
    """The race and the step."""

    @property
    def rejected(self) -> bool:
        return any(result.rejects for result in self.results.values())


class Request(NamedTuple):
    configuration: Configuration
    task: Task
    bound: float | None


Evaluate = Callable[[Sequence[Request], Sequence[Request]], list[Measurement]]
"""Given the runs needed now, and those likely to be needed next, measure the first."""


class History:
    def __init__(
        self, instances: int, settings: Settings, seed: int, evaluate: Evaluate, relative: bool
    ) -> None:
        """With `relative`, costs count in per cent of each task's median, since instances differ in scale."""
        self.settings, self.relative = settings, relative
        self.configurations: list[Configuration] = []
        self.runs, self.seconds = 0, 0.0
        self._instances, self._evaluate, self._random = instances, evaluate, np.random.default_rng([seed, 0])
        self._tasks: list[Task] = []
        self._by_task: dict[int, list[Configuration]] = {}

    @property
    def seen(self) -> int:
        """Tasks are taken up in order, so those below this number have results."""
        return max(self._by_task, default=-1) + 1

    @property
    def most_tasks(self) -> float:
        return self._instances if self.settings.deterministic else math.inf

    def task(self, position: int) -> Task:
        """Shuffles of the instances, block by block, follow each other, and each entry has its own seed."""
        size = self.settings.block_size
        while position >= len(self._tasks):
            blocks = np.arange(math.ceil(self._instances / size))
            for block in self._random.permutation(blocks) if self.settings.shuffle else blocks:
                instances = range(block * size, min(self._instances, (block + 1) * size))
                self._tasks += [Task(int(each), int(self._random.integers(1, 2**31))) for each in instances]
        return self._tasks[position]

    def measure(
        self,
        runs: list[tuple[Configuration, int, float | None]],
        likely: Sequence[tuple[Configuration, int]] = (),
    ) -> None:
        """Do runs, each a configuration, a task and a bound, and keep their results."""
        requests = [Request(each, self.task(task), bound) for each, task, bound in runs]
        ahead = [Request(each, self.task(task), self.settings.bound_max) for each, task in likely]
        for (each, task, bound), result in zip(
            runs, self._evaluate(requests, ahead) if runs else [], strict=True
        ):
            each.results[task] = self._within_bound(result, bound)
            self._by_task.setdefault(task, []).append(each)
            self.runs, self.seconds = self.runs + 1, self.seconds + each.results[task].seconds

    def _within_bound(self, result: Measurement, bound: float | None) -> Measurement:
        settings, cost = self.settings, result.cost
        if settings.caps and settings.bound_max and bound and math.isfinite(cost):
            if cost >= settings.bound_max:
                cost = settings.bound_max * settings.bound_penalty
            elif cost >= bound and settings.bound_as_timeout:
                cost = settings.bound_max
        return Measurement(cost, result.primary, max(result.seconds, settings.least_time), result.rejects)

    def costs_on(self, task: int) -> dict[Configuration, float]:
        """Finite numbers in the true order of a task's results: by primary objective, cost, and failures last."""
        entrants = self._by_task[task]
        costs = np.array([each.results[task].cost for each in entrants])
        if not (sound := np.isfinite(costs)).any():
            return dict.fromkeys(entrants, 0.0)
        if any(each.results[task].primary is not None for each in entrants):
            within = (costs - costs[sound].min()) / (2 * np.ptp(costs[sound]) or 1.0)
            primaries = np.array([each.results[task].primary or 0.0 for each in entrants])
            # Counts differ by 1 or more, but longest routes by any amount, which no cost may outweigh.
            costs = primaries + within * np.diff(np.unique(primaries[sound])).min(initial=1.0)
        elif self.relative:
            middle = np.median(costs[sound])
            costs = 100 * (costs - middle) / (abs(middle) or abs(costs[sound]).max() or 1.0)
        costs[~sound] = costs[sound].max() + (np.ptp(costs[sound]) or 1e-3 * abs(costs[sound].max()) or 1.0)
        return dict(zip(entrants, costs.tolist(), strict=True))

    def table(
        self, configurations: Sequence[Configuration], tasks: Sequence[int] | None = None
    ) -> NDArray[np.float64]:
        """A row for each task, by default all, and a column for each configuration; NaN where not run."""
        rows = (self.costs_on(task) for task in (sorted(self._by_task) if tasks is None else tasks))
        return np.array([[row.get(each, np.nan) for each in configurations] for row in rows]).reshape(
            -1, len(configurations)
        )

    @property
    def measured(self) -> list[Configuration]:
        return [each for each in self.configurations if each.results]


def contrasts(table: NDArray[np.float64]) -> tuple[NDArray[np.float64], NDArray[np.float64], float]:
    """The normal equations of `cost = configuration's effect + task's effect`, with the tasks' solved for.

    Returns the information matrix, the right-hand side, and the sum of squares within tasks.
    """
    present = np.isfinite(table).astype(float)
    sizes = present.sum(axis=1, keepdims=True).clip(1)
    centred = np.nan_to_num(table - np.nansum(table, axis=1, keepdims=True) / sizes)
    return (
        np.diag(present.sum(axis=0)) - present.T @ (present / sizes),
        centred.sum(axis=0),
        float((centred**2).sum()),
    )


def effects(table: NDArray[np.float64]) -> NDArray[np.float64]:
    """Each configuration's cost on an average task, less the mean of all: comparable whatever tasks it met."""
    information, totals, _ = contrasts(table)
    return np.linalg.solve(information + 1e-6 * np.eye(len(totals)), totals).astype(np.float64)
