"""Keeping a run's trace and best solution. Every figure in them is the checker's."""

import math
import time
from collections.abc import Callable

from routerace.harness.runs.job import Point
from routerace.instances.errors import InputError
from routerace.instances.model import Instance, Solution, Verdict
from routerace.instances.solutions import check, well_formed
from routerace.solvers.context import Report

_SPACING = 1.15
"""Of the solutions that are offered as functions, one is checked each time the clock grows by this factor."""
_CHECKING_SHARE = 0.02


class Recorder:
    def __init__(self, instance: Instance, on_best: Callable[[Point, Solution], None]) -> None:
        self.trace: list[Point] = []
        self.best: Solution | None = None
        self.refusal: str | None = None
        """Why the last solution that the checker refused was refused."""
        self._instance, self._on_best = instance, on_best
        self._pending: tuple[float, Callable[[], Solution]] | None = None
        self._due = 0.0

    def report(self, seconds: float, solution: Report) -> None:
        self.tick(seconds)
        if callable(solution):
            self._pending = seconds, solution
            self.tick(seconds)
        else:
            self.flush()
            self.consider(seconds, solution)

    def tick(self, seconds: float) -> None:
        if self._pending and seconds >= self._due:
            began = time.perf_counter()
            self.flush()
            # The first check also sets the checker up, and says nothing about the cost of the next.
            began = began if len(self.trace) > 1 else time.perf_counter()
            self._due = max(seconds * _SPACING, seconds + (time.perf_counter() - began) / _CHECKING_SHARE)

    def flush(self) -> None:
        if self._pending:
            (seconds, build), self._pending = self._pending, None
            self.consider(seconds, build())

    def consider(self, seconds: float, solution: Solution, returned: bool = False) -> Verdict | None:
        """Check a solution, and keep it if it is the best. Returns None, and sets `refusal`, if it fails."""
        try:
            solution = well_formed(self._instance, solution)
        except InputError as error:
            self.refusal = f"the solution is malformed: {error}"
            return None
        verdict = check(self._instance, solution)
        if not verdict.feasible:
            more = len(verdict.violations) - 5
            self.refusal = "; ".join(verdict.violations[:5]) + f"; and {more} more" * (more > 0)
            return None
        self.adopt(Point(seconds, verdict.primary_objective, verdict.objective), solution)
        if returned:
            self.prefer(verdict, solution)
        return verdict

    def adopt(self, point: Point, solution: Solution) -> None:
        """Take in a solution that is already checked. Several workers' points may come in any order."""
        if not self.trace or point.rank < self.trace[-1].rank:
            self.best = solution
            self._on_best(point, solution)
        self.trace = improvements([*self.trace, point])

    def prefer(self, verdict: Verdict, solution: Solution) -> None:
        """Let a feasible solution stand in for the best, if the two differ in cost by rounding at most.

        Which of several such solutions was reported first depends on the clock and on the workers.
        """
        ties = [point for point in self.trace if _equal(point.rank, verdict.rank)]
        if self.trace[-1] in ties:
            first = Point(ties[0].seconds, verdict.primary_objective, verdict.objective)
            self.trace, self.best = [*self.trace[: -len(ties)], first], solution


def _equal(rank: tuple[float, float], other: tuple[float, float]) -> bool:
    return all(math.isclose(a, b, rel_tol=1e-12) for a, b in zip(rank, other, strict=True))


def improvements(points: list[Point]) -> list[Point]:
    """The points, in order of time, that are better than all before them."""
    kept: list[Point] = []
    for point in sorted(points, key=lambda point: (point.seconds, point.rank)):
        if not kept or point.rank < kept[-1].rank:
            kept.append(point)
    return kept
