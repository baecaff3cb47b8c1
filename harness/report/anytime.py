"""How the gap of each timed run fell over time."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from routerace.harness.report.results import Results
from routerace.harness.store.reading import read_parts

GAP_CAP = 10.0
"""The DIMACS challenge counts a gap as 10% until a solution within 10% exists."""
TARGET_GAP = 1.0
MOMENTS = np.geomspace(0.002, 1, 40)
"""The shares of the time limit at which gaps are sampled."""


@dataclass(frozen=True)
class Anytime:
    """Arrays with one entry for each timed run on a common instance."""

    solver: NDArray[np.int64]
    case: NDArray[np.int64]
    limit: NDArray[np.float64]
    integral: NDArray[np.float64]
    to_target: NDArray[np.float64]
    """Infinite for a run that never came within `TARGET_GAP`."""
    gaps: NDArray[np.float32]
    """At each of the `MOMENTS`."""

    def by_case(self, values: NDArray[np.floating], solver: int) -> NDArray[np.float64]:
        """A solver's mean over the seeds of each instance."""
        own = self.solver == solver
        _, case, counts = np.unique(self.case[own], return_inverse=True, return_counts=True)
        sums = np.zeros((len(counts), *values.shape[1:]))
        np.add.at(sums, case, values[own])
        return np.asarray((sums.T / counts).T, np.float64)


def primal_integrals(
    run: NDArray[np.int64],
    seconds: NDArray[np.float64],
    gaps: NDArray[np.float64],
    limits: NDArray[np.float64],
) -> NDArray[np.float64]:
    """The time-averaged gap of each run, from points that are in order of run and then of time."""
    gaps = np.minimum(gaps, GAP_CAP)
    before = np.where(np.diff(run, prepend=-1) != 0, GAP_CAP, np.roll(gaps, 1))
    time_left = np.maximum(0.0, 1 - seconds / limits[run])
    return GAP_CAP - np.bincount(run, (before - gaps) * time_left, len(limits)).astype(np.float64)


def anytime(results: Results) -> Anytime | None:
    ids, facts = [], []
    for number, case in enumerate(results.common):
        primary, reference = case.reference or (None, 0.0)
        for index, solver in enumerate(results.contenders):
            for run in case.cells[solver].runs if reference else ():
                if run.budget_seconds is not None:
                    ids.append(run.run_id)
                    facts.append((index, number, run.budget_seconds, primary or 0.0, reference))
    if not ids:
        return None
    solver, case_of, limit, primary_of, reference_of = np.array(facts).T
    count, wanted, traced = len(ids), pa.array(ids), np.zeros(len(ids), bool)
    found = Anytime(
        solver.astype(np.int64),
        case_of.astype(np.int64),
        limit,
        np.full(count, GAP_CAP),
        np.full(count, np.inf),
        np.full((count, len(MOMENTS)), GAP_CAP, np.float32),
    )
    for part in (part for folder in results.folders for part in read_parts(folder, "traces")):
        run = pc.index_in(part["run_id"], wanted).fill_null(-1).to_numpy().astype(np.int64)
        keep = (run >= 0) & ~traced[run]
        run, seconds, objective = (
            run[keep],
            part["seconds"].to_numpy()[keep],
            part["objective"].to_numpy()[keep],
        )
        traced[run] = True
        at_level = part["primary_objective"].fill_null(0.0).to_numpy()[keep] == primary_of[run]
        gaps = np.where(at_level, 100 * (objective - reference_of[run]) / abs(reference_of[run]), GAP_CAP)
        # A run's last point comes as its time ends, and may be stamped a moment after.
        _add_points(found, run, np.minimum(seconds, limit[run]), gaps)
    return found


def _add_points(
    found: Anytime, run: NDArray[np.int64], seconds: NDArray[np.float64], gaps: NDArray[np.float64]
) -> None:
    found.integral[:] += primal_integrals(run, seconds, gaps, found.limit) - GAP_CAP
    np.minimum.at(found.to_target, run[gaps <= TARGET_GAP], seconds[gaps <= TARGET_GAP])
    moment = np.searchsorted(MOMENTS, seconds / found.limit[run] - 1e-12)
    np.minimum.at(found.gaps, (run, moment), gaps.astype(np.float32))
    own = np.unique(run)
    found.gaps[own] = np.minimum.accumulate(found.gaps[own], axis=1)
