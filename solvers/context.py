"""A solver's view of its run: the budget, the clock, the seed, its workers and where to report."""

import math
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

from routerace.instances.model import Solution

T = TypeVar("T")
R = TypeVar("R")
Report = Solution | Callable[[], Solution]

SLICE_SECONDS = 0.02


@dataclass(frozen=True)
class Budget:
    """Seconds or iterations; exactly one is set."""

    seconds: float | None = None
    iterations: int | None = None


class Slice(NamedTuple):
    """A stretch of iterations for a kernel. Iteration i has used `origin + i * step` of the budget.

    Under an iteration budget `origin` and `step` never change, so where slices are cut has no effect.
    """

    first: int
    stop: int
    origin: float
    step: float


class Executor(Protocol):
    def map(self, context: "Context", function: Callable[..., R], tasks: Sequence[Any]) -> list[R]: ...


class Listener(Protocol):
    def report(self, seconds: float, solution: Report) -> None: ...

    def tick(self, seconds: float) -> None: ...


class Context:
    def __init__(
        self,
        instance: Any,
        budget: Budget,
        seed: int = 0,
        *,
        workers: int = 1,
        executor: Executor | None = None,
        listener: Listener | None = None,
        start: Solution | None = None,
    ) -> None:
        self.instance, self.budget, self.seed = instance, budget, seed
        self.start = start
        """A well-formed plan to begin from. It may be partial or infeasible, but names only what exists."""
        self.workers = workers
        """For sharing out time among tasks. It must not affect the answer under an iteration budget."""
        self.stopping = threading.Event()
        """Set on Ctrl-C: return the best so far. `finished`, `remaining` and `slices` heed it."""
        self.memo: dict[Any, Any] = {}
        self.counts: Counter[str] = Counter()
        """What the search has done so far, for `Outcome.stats`. `map` adds what its tasks count."""
        self._executor, self._listener = executor, listener
        self.set_clock(0.0)

    def elapsed(self) -> float:
        return time.perf_counter() - self._started

    def remaining(self) -> float:
        """Seconds left; infinite under an iteration budget."""
        if self.stopping.is_set():
            return 0.0
        return math.inf if self.budget.seconds is None else max(0.0, self.budget.seconds - self.elapsed())

    def progress(self, iterations: int) -> float:
        """The share of the budget that is used after so many iterations."""
        if self.budget.seconds is not None:
            return min(1.0, self.elapsed() / self.budget.seconds)
        return min(1.0, iterations / self.budget.iterations) if self.budget.iterations else 1.0

    def finished(self, iterations: int) -> bool:
        if self._listener:
            self._listener.tick(self.elapsed())
        return self.stopping.is_set() or self.progress(iterations) >= 1.0

    def portion(self, share: float) -> Budget:
        """A share of the whole budget, for a phase or a task."""
        if self.budget.seconds is not None:
            return Budget(seconds=self.budget.seconds * share)
        return Budget(iterations=round((self.budget.iterations or 0) * share))

    def slices(self, budget: Budget | None = None, least: int = 1) -> Iterator[Slice]:
        """Cut `budget`, by default all that is left, into short calls of a kernel that cannot see a clock.

        They also end with the run's time, and on Ctrl-C. The caller must run each slice whole. All but the last
        have at least `least` iterations.
        """
        if budget is None:
            budget = self.budget
        began = self.elapsed()
        seconds = min(self.remaining(), math.inf if budget.seconds is None else budget.seconds)
        # Where the clock tells the progress, slices stay short against the budget so that cooling is smooth.
        longest = min(SLICE_SECONDS, seconds / 50) if budget.iterations is None else SLICE_SECONDS
        done, pace = 0, math.inf
        while budget.iterations is None or done < budget.iterations:
            now = self.elapsed()
            left = began + seconds - now
            if left <= 0 or self.stopping.is_set():
                return
            count = max(least, min(3 * done, int(min(longest, left) / pace)))  # they start small, and grow
            if budget.iterations is not None:
                count = min(count, budget.iterations - done)
                yield Slice(done, done + count, 0.0, 1 / budget.iterations)
            else:
                step = min(pace, left) / seconds
                yield Slice(done, done + count, (now - began) / seconds - done * step, step)
            pace = max(1e-9, (self.elapsed() - now) / count)
            done += count
            if self._listener:
                self._listener.tick(self.elapsed())

    def report(self, solution: Report) -> None:
        """Tell of a new best feasible solution.

        Pass a function where building it costs time; most are never called. It may be called later, so
        it must close over a copy of the search state.
        """
        if self._listener:
            self._listener.report(self.elapsed(), solution)

    def map(self, function: Callable[["Context", T], R], tasks: Sequence[T]) -> list[R]:
        """`function(context, task)` for each task, spread over the run's workers, in the tasks' order.

        The function must stand at module level, and its result must depend on nothing but the instance
        and the task. On a worker it gets a context with this one's instance, budget, seed and clock.
        """
        if self._executor is None:
            return [function(self, task) for task in tasks]
        answers = self._executor.map(self, _counting, [(function, task) for task in tasks])
        for _, counts in answers:
            self.counts.update(counts)
        return [result for result, _ in answers]

    def branch(self, budget: Budget, seed: int) -> "Context":
        """The context of a whole solver that runs as a part of this run, on one worker and its own clock."""
        if budget.seconds is not None:
            budget = Budget(seconds=max(1e-3, min(budget.seconds, self.remaining())))
        branch = Context(self.instance, budget, seed, listener=_Relay(self))
        branch.stopping = self.stopping
        return branch

    def set_clock(self, elapsed: float) -> None:
        self._started = time.perf_counter() - elapsed

    def cached(self, build: Callable[..., R], *arguments: Any) -> R:
        """`build(instance, *arguments)`, computed once in each process that works on this run."""
        key = (build, arguments)
        if key not in self.memo:
            self.memo[key] = build(self.instance, *arguments)
        return self.memo[key]

    def derive_seed(self, *path: int) -> int:
        """An independent seed below 2**31 for one search of this run, such as (step, member)."""
        return int(np.random.SeedSequence(self.seed, spawn_key=path).generate_state(1)[0] >> 1)


def _counting(context: Context, order: tuple[Callable[[Context, T], R], T]) -> tuple[R, Counter[str]]:
    """Do a task on a worker, and bring back what it counted."""
    function, task = order
    before, context.counts = context.counts, Counter()
    try:
        return function(context, task), context.counts
    finally:
        context.counts = before


@dataclass
class _Relay:
    """Passes a branch's reports on, at the times of the run's own clock."""

    trunk: Context

    def report(self, seconds: float, solution: Report) -> None:
        self.trunk.report(solution)

    def tick(self, seconds: float) -> None:
        self.trunk.finished(0)
