"""How the objective of each run fell over time."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from routerace.harness.report.results import Results, Row
from routerace.harness.store.reading import read_parts

GAP_CAP = 10.0
"""The DIMACS challenge counts a gap as 10% until a solution within 10% exists. For its integral alone."""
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
    gaps: NDArray[np.float64]
    """The true gap at each of the `MOMENTS`; infinite before the first solution."""

    def by_case(self, values: NDArray[np.float64], solver: int, solved: bool = False) -> NDArray[np.float64]:
        """A solver's mean over the seeds of each instance; with `solved`, over those that found a solution."""
        own = self.solver == solver
        if solved:
            own &= np.isfinite(self.gaps[:, -1])
        _, case, counts = np.unique(self.case[own], return_inverse=True, return_counts=True)
        sums = np.zeros((len(counts), *values.shape[1:]))
        np.add.at(sums, case, values[own])
        return np.asarray((sums.T / counts).T, np.float64)


def primal_integrals(
    run: NDArray[np.int64],
    seconds: NDArray[np.float64],
    gaps: NDArray[np.float64],
    limits: NDArray[np.float64],
    cap: float = GAP_CAP,
) -> NDArray[np.float64]:
    """The time-averaged gap of each run, from points that are in order of run and then of time."""
    gaps = np.minimum(gaps, cap)
    before = np.where(np.diff(run, prepend=-1) != 0, cap, np.roll(gaps, 1))
    time_left = np.maximum(0.0, 1 - seconds / limits[run])
    return cap - np.bincount(run, (before - gaps) * time_left, len(limits)).astype(np.float64)


class Traces:
    """The traces of all runs, read once. Arrays have an entry for each of `results.runs`."""

    def __init__(self, results: Results) -> None:
        facts = []
        for case in results.cases:
            # An instance with no reference, or one of zero, has no gaps.
            reference = (case.reference[1] if case.reference else 0) or np.nan
            for cell in case.cells.values():
                longest = max(run.seconds for run in cell.runs) or 1.0
                facts += [
                    (r.budget_seconds or longest, r.primary_objective or 0, reference) for r in cell.runs
                ]
        self.limit, self._level, self._reference = np.array(facts, float).reshape(-1, 3).T
        self.objectives = np.full((len(facts), len(MOMENTS)), np.inf)
        """The best so far at each moment, once the run has reached its last primary objective."""
        self.integral = np.full(len(facts), GAP_CAP)
        self.to_target = np.full(len(facts), np.inf)
        for folder in results.folders:
            self._read(folder, results.runs)
        np.minimum.accumulate(self.objectives, axis=1, out=self.objectives)

    def gaps(self, runs: NDArray[np.int64], objectives: NDArray[np.float64]) -> NDArray[np.float64]:
        reference = self._reference[runs]
        return np.asarray((100 * (objectives.T - reference) / abs(reference)).T)

    def _read(self, folder: Path, runs: list[Row]) -> None:
        own = np.array([index for index, run in enumerate(runs) if run.folder == folder], np.int64)
        ids, traced = pa.array([runs[index].run_id for index in own], pa.string()), np.zeros(len(runs), bool)
        for part in read_parts(folder, "traces"):
            position = pc.index_in(part["run_id"], ids)
            part, run = part.filter(position.is_valid()), own[position.drop_null().to_numpy()]
            level = part["primary_objective"].fill_null(0.0).to_numpy()
            keep = ~traced[run] & (level == self._level[run])
            traced[run] = True
            self._add(run[keep], part["seconds"].to_numpy()[keep], part["objective"].to_numpy()[keep])

    def _add(
        self, run: NDArray[np.int64], seconds: NDArray[np.float64], objectives: NDArray[np.float64]
    ) -> None:
        # A run's last point comes as its time ends, and may be stamped a moment after.
        seconds, gaps = np.minimum(seconds, self.limit[run]), self.gaps(run, objectives)
        self.integral += primal_integrals(run, seconds, gaps, self.limit) - GAP_CAP
        np.minimum.at(self.to_target, run[gaps <= TARGET_GAP], seconds[gaps <= TARGET_GAP])
        moment = np.searchsorted(MOMENTS, seconds / self.limit[run] - 1e-12)
        np.minimum.at(self.objectives, (run, moment), objectives)


def anytime(results: Results, traces: Traces | None = None) -> Anytime | None:
    """None where no timed run is on an instance on which every solver has a gap."""
    common = {case.name for case in results.common if case.reference and case.reference[1]}
    contenders = {solver: index for index, solver in enumerate(results.contenders)}
    places = (
        (number, case.name, solver, run)
        for number, case in enumerate(results.cases)
        for solver, cell in case.cells.items()
        for run in cell.runs
    )
    chosen = [
        (index, contenders[solver], number)
        for index, (number, name, solver, run) in enumerate(places)
        if name in common and solver in contenders and run.budget_seconds is not None
    ]
    if not chosen:
        return None
    traces = traces or Traces(results)
    runs, solvers, cases = np.array(chosen, np.int64).T
    gaps = traces.gaps(runs, traces.objectives[runs])
    return Anytime(solvers, cases, traces.limit[runs], traces.integral[runs], traces.to_target[runs], gaps)
