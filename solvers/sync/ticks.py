"""Real times, loads and costs as the whole numbers that CP-SAT counts in."""

import math

import numpy as np
from numpy.typing import NDArray

from routerace.solvers.sync.problem import BACKWARD, FORWARD, Problem

TICKS = 1e9  # the most units that a time or a load is cut into


def whole_scale(values: NDArray[np.float64], span: float, limit: float = TICKS) -> float:
    """The least power of ten that makes the values whole, or the greatest that keeps `span` in `limit`."""
    most = math.floor(math.log10(limit / max(span, 1e-3)))
    for power in range(most):
        scaled = values * 10.0**power
        if (np.abs(scaled - np.round(scaled)) <= np.minimum(1e-7, 1e-9 * np.abs(scaled))).all():
            return 10.0**power
    return 10.0**most


class Clock:
    """Whole ticks for the times of one problem."""

    def __init__(self, problem: Problem) -> None:
        opens, closes = problem.floor[FORWARD], -problem.floor[BACKWARD]
        self.origin = float(opens[: problem.points].min())
        sample = problem.distance[:: 1 + len(problem.distance) // 200]
        spans = [sample[np.isfinite(sample)] * pace for pace in np.unique(problem.pace)[:5]]
        spans += [problem.duration, problem.lag[np.isfinite(problem.lag)], opens - self.origin]
        spans += [closes - self.origin, (problem.due - self.origin)[problem.late_rate > 0]]
        longest = max(closes[: problem.points].max() - self.origin, problem.duration.max())
        self.scale = whole_scale(np.concatenate(spans), longest)

    def span(self, time: float) -> int:
        # The nudge keeps 0.1 + 0.7 from falling a tick short; the limit keeps far-off times in range.
        return math.floor(min(max(time * self.scale, -1e4 * TICKS), 1e4 * TICKS) + 1e-6)

    def moment(self, time: float) -> int:
        return self.span(time - self.origin)
