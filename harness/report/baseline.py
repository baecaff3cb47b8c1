"""Every solver against one baseline, paired by instance, with failed runs counted against their solver."""

from dataclasses import dataclass
from enum import IntEnum
from statistics import fmean
from typing import Literal, NamedTuple

import numpy as np
from scipy import stats

from routerace.harness.report.cases import Case
from routerace.harness.report.comparison import LEVEL, instances_needed, wilcoxon
from routerace.harness.report.document import counted
from routerace.harness.report.results import Results
from routerace.tuning.statistics import holm

Verdict = Literal["better", "worse", "undecided"]


@dataclass(frozen=True)
class Contrast:
    """One solver against the baseline. Differences are the solver's figure less the baseline's: lower is better."""

    solver: str
    """Its label."""
    instances: int
    """Those on which both have runs, failed ones included."""
    difference: float | None
    """In points of gap, over the `gap_instances` on which both have a gap."""
    interval: tuple[float, float] | None
    """Student's 95% interval of `difference`, with no correction."""
    p: float
    """Of Wilcoxon's signed-rank test, after Holm's correction."""
    verdict: Verdict
    """How it stands against the baseline."""
    reason: str
    """Why, in words."""
    wins: int
    """The instances on which it beats the baseline."""
    ties: int
    """Those on which neither is ahead."""
    losses: int
    """Those on which the baseline beats it."""
    gap_instances: int
    """Those on which both have a gap."""
    primary_difference: float | None
    """In what ranks ahead of the objective, over the instances that both solved."""
    runs: int
    """Its runs on these instances."""
    failed: int
    """Those of them that failed."""
    starved: int
    """Those that had too little processor time."""


class _Ground(IntEnum):
    """What decides an instance. Any difference on a higher ground outweighs any on a lower."""

    OBJECTIVE = 0
    PRIMARY_OBJECTIVE = 1
    FAILED_RUNS = 2


class _Margin(NamedTuple):
    ground: _Ground
    amount: float
    """Positive where the solver is behind the baseline."""


def _margin(case: Case, solver: str, baseline: str) -> _Margin:
    own, base = case.cells[solver], case.cells[baseline]
    failures = round(own.failed / len(own.runs) - base.failed / len(base.runs), 9)
    if failures or own.mean is None or base.mean is None:
        return _Margin(_Ground.FAILED_RUNS, failures)
    if primary := round((own.mean[0] or 0) - (base.mean[0] or 0), 9):
        return _Margin(_Ground.PRIMARY_OBJECTIVE, primary)
    assert case.reference is not None
    scale = abs(case.reference[1]) or max(abs(own.mean[1]), abs(base.mean[1])) or 1.0
    return _Margin(_Ground.OBJECTIVE, round(100 * (own.mean[1] - base.mean[1]) / scale, 9))


def _signed_ranks(margins: list[_Margin]) -> np.ndarray:
    """Of the instances that are not tied. The test needs only the order of the margins, never their sum."""
    margins = [margin for margin in margins if margin.amount]
    sizes = [(margin.ground, abs(margin.amount)) for margin in margins]
    place = {size: index for index, size in enumerate(sorted(set(sizes)))}
    return np.sign([margin.amount for margin in margins]) * stats.rankdata([place[size] for size in sizes])


def student_interval(values: list[float]) -> tuple[float, float] | None:
    """The 95% interval of the mean."""
    if len(values) < 2:
        return None
    half = float(stats.t.ppf(1 - LEVEL / 2, len(values) - 1) * np.std(values, ddof=1) / len(values) ** 0.5)
    return fmean(values) - half, fmean(values) + half


class _Pairing:
    """The instances on which a solver and the baseline both have runs."""

    def __init__(self, results: Results, solver: str, baseline: str) -> None:
        cases = [case for case in results.cases if solver in case.cells and baseline in case.cells]
        self.solver = solver
        self.cells = [(case.cells[solver], case.cells[baseline]) for case in cases]
        self.margins = [_margin(case, solver, baseline) for case in cases]
        self.ranks = _signed_ranks(self.margins)
        gaps = [(case.gap(solver), case.gap(baseline)) for case in cases]
        self.differences = [own - base for own, base in gaps if own is not None and base is not None]

    def judge(self, p: float, needed: int) -> tuple[Verdict, str]:
        if not self.cells:
            return "undecided", "no instance in common"
        unsolved = sum(not own.values for own, _ in self.cells)
        unsolved_by_baseline = sum(not base.values for _, base in self.cells)
        if unsolved > unsolved_by_baseline:
            return (
                "worse",
                f"no solution on {counted(unsolved, 'instance')}, against the baseline's {unsolved_by_baseline}",
            )
        if len(self.cells) < needed:
            return "undecided", f"too few instances; it takes {needed}"
        if len(self.ranks) < needed and p >= LEVEL:
            return "undecided", f"they differ on {counted(len(self.ranks), 'instance')}; it takes {needed}"
        if p >= LEVEL:
            return "undecided", "not significant"
        by_gaps_alone = all(margin.ground == _Ground.OBJECTIVE for margin in self.margins if margin.amount)
        if by_gaps_alone and self.ranks.sum() * sum(self.differences) < 0:
            return "undecided", "the ranks and the mean point opposite ways"
        return "worse" if self.ranks.sum() > 0 else "better", "significant"

    def contrast(self, p: float, needed: int) -> Contrast:
        verdict, reason = self.judge(p, needed)
        primaries = [
            own.mean[0] - base.mean[0]
            for own, base in self.cells
            if own.mean and base.mean and own.mean[0] is not None and base.mean[0] is not None
        ]
        return Contrast(
            solver=self.solver,
            instances=len(self.cells),
            difference=fmean(self.differences) if self.differences else None,
            interval=student_interval(self.differences),
            p=p,
            verdict=verdict,
            reason=reason,
            wins=int((self.ranks < 0).sum()),
            ties=len(self.cells) - len(self.ranks),
            losses=int((self.ranks > 0).sum()),
            gap_instances=len(self.differences),
            primary_difference=fmean(primaries) if primaries else None,
            runs=sum(len(own.runs) for own, _ in self.cells),
            failed=sum(own.failed for own, _ in self.cells),
            starved=sum(own.starved for own, _ in self.cells),
        )


def contrasts(results: Results, baseline: str) -> list[Contrast]:
    """Each other solver against the baseline. Holm's correction is over these comparisons only."""
    pairings = [_Pairing(results, solver, baseline) for solver in results.solvers if solver != baseline]
    adjusted = holm(np.array([wilcoxon(pairing.ranks) for pairing in pairings])).tolist()
    needed = instances_needed(len(pairings))
    return [pairing.contrast(p, needed) for pairing, p in zip(pairings, adjusted, strict=True)]
