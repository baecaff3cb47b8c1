"""What a tuning minimises: a run's final cost, or how soon it found good solutions."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from routerace.harness.report.anytime import GAP_CAP, TARGET_GAP, primal_integrals
from routerace.harness.runs.job import Point
from routerace.harness.runs.result import gap
from routerace.harness.runs.status import SOLVED, Status
from routerace.tuning.history import Measurement

Kind = Literal["cost", "primal_integral", "time_to_target"]
TARGET = "target"
"""What the rows of a function or a runner have in place of a family."""
COLUMNS = (
    "run_id",
    "problem",
    "status",
    "objective",
    "primary_objective",
    "seconds",
    "budget_seconds",
    "error",
)
"""What is needed of a run's row."""
_MISSED_TARGET = 10
"""A run that never reaches the target counts as so many times its limit (PAR10)."""


@dataclass(frozen=True)
class Objective:
    kind: Kind = "cost"
    target_gap: float = TARGET_GAP
    gap_cap: float = GAP_CAP
    references: dict[int, tuple[float | None, float]] = field(default_factory=dict)
    """By instance, the primary objective and the objective from which gaps are measured."""

    @property
    def name(self) -> str:
        names = {
            "primal_integral": "primal integral",
            "time_to_target": f"time to a gap of {self.target_gap:g}%",
        }
        return names.get(self.kind, "cost")

    @property
    def needs_traces(self) -> bool:
        return self.kind != "cost"

    def of(self, row: dict[str, Any], trace: Sequence[Point], instance: int) -> Measurement:
        if row["status"] not in SOLVED:
            rejects = row["problem"] == TARGET and row["status"] == Status.INFEASIBLE  # it gave Inf
            return Measurement(math.inf, None, row["seconds"], rejects)
        if not self.needs_traces:
            return Measurement(row["objective"], row["primary_objective"], row["seconds"])
        limit = row["budget_seconds"]
        # A run's last point comes as its time ends, and may be stamped a moment after.
        seconds = np.minimum([point.seconds for point in trace], limit)
        gaps = np.array([self._gap(point, instance) for point in trace])
        if self.kind == "primal_integral":
            cost = primal_integrals(
                np.zeros(len(trace), np.int64), seconds, gaps, np.array([limit]), self.gap_cap
            )[0]
        else:
            cost = min(seconds[gaps <= self.target_gap + 1e-9], default=_MISSED_TARGET * limit)
        return Measurement(float(cost), None, row["seconds"])

    def is_worst(self, measurement: Measurement, row: dict[str, Any]) -> bool:
        """Whether the run got nowhere near the reference, so that its cost tells nothing."""
        worst = (
            self.gap_cap if self.kind == "primal_integral" else _MISSED_TARGET * (row["budget_seconds"] or 0)
        )
        return self.needs_traces and measurement.cost >= worst

    def _gap(self, point: Point, instance: int) -> float:
        """Costs at another primary objective do not compare: a better one has arrived, a worse one has not."""
        primary, reference = self.references[instance]
        if primary is not None and point.primary_objective is not None and point.primary_objective != primary:
            return 0.0 if point.primary_objective < primary else math.inf
        found = gap(point.objective, reference)
        return math.inf if found is None else found
