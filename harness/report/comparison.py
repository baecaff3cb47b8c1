"""Who wins, and how sure that is. The unit of evidence is an instance: seeds are averaged first."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from routerace.harness.report.results import Results
from routerace.tuning.statistics import holm

LEVEL = 0.05
LEAST_INSTANCES = 6
"""With fewer, a two-sided Wilcoxon test cannot reach the 5% level whatever the data."""
_RESAMPLES = 2000


@dataclass(frozen=True)
class Comparison:
    measure: str
    unit: str
    solvers: list[str]
    """From best to worst mean."""
    means: list[float]
    intervals: list[tuple[float, float]] | None
    mean_ranks: list[float]
    friedman: float | None
    pairs: dict[tuple[str, str], float]
    """Wilcoxon p-values after Holm's correction."""
    instances: int

    def verdict(self) -> str:
        best, count = self.solvers[0], f"{self.instances} instance{'s' * (self.instances != 1)}"
        figure = f"mean {self.measure} ({self.means[0]:.3f}{self.unit} over {count})"
        if len(self.solvers) == 1:
            return f"{best} is the only solver with results; it has a {figure}."
        tied = [
            solver
            for solver, mean in zip(self.solvers, self.means, strict=True)
            if mean - self.means[0] < 1e-9
        ]
        lead = f"{' and '.join(tied)} {'share' if len(tied) > 1 else 'has'} the lowest {figure}"
        if self.instances < LEAST_INSTANCES:
            return f"{lead}, but that is too little data for a test: it takes {LEAST_INSTANCES} common instances."
        ahead = self.mean_ranks[0]
        beaten = [
            s
            for s, rank in zip(self.solvers[1:], self.mean_ranks[1:], strict=True)
            if self.pairs[best, s] < LEVEL and rank > ahead
        ]
        if not beaten:
            return f"{lead}, but no lead of {best} is significant at the 5% level (paired Wilcoxon, Holm's correction)."
        worst = max(self.pairs[best, solver] for solver in beaten)
        rest = [solver for solver in self.solvers[1:] if solver not in beaten]
        sure = f"{lead}, and beats {', '.join(beaten)} (paired Wilcoxon with Holm's correction, p at most {worst:.2g})"
        return sure + f"; its lead over {', '.join(rest)} is not significant" * bool(rest) + "."


def bootstrap_interval(values: NDArray[np.float64]) -> tuple[float, float]:
    """The 95% percentile interval of the mean."""
    if np.ptp(values) == 0:
        return float(values[0]), float(values[0])
    result = stats.bootstrap(
        (values,), np.mean, n_resamples=_RESAMPLES, batch=100, method="percentile", rng=0
    )
    return float(result.confidence_interval.low), float(result.confidence_interval.high)


def wilcoxon(differences: NDArray[np.float64]) -> float:
    differences = differences[abs(differences) > 1e-9]
    return float(stats.wilcoxon(differences).pvalue) if len(differences) > 1 else 1.0


def compare(table: NDArray[np.float64], solvers: list[str], measure: str, unit: str = "") -> Comparison:
    """`table` has a row for each instance and a column for each solver; lower is better."""
    order = np.argsort(table.mean(axis=0), kind="stable")
    table, solvers = table[:, order].round(9), [solvers[index] for index in order]
    enough = len(table) >= LEAST_INSTANCES
    pairs = list(combinations(range(len(solvers)), 2)) if enough else []
    adjusted = holm(np.array([wilcoxon(table[:, a] - table[:, b]) for a, b in pairs])).tolist()
    testable = enough and len(solvers) > 2 and np.ptp(table, axis=1).any()
    return Comparison(
        measure,
        unit,
        solvers,
        table.mean(axis=0).tolist(),
        [bootstrap_interval(column) for column in table.T] if enough else None,
        stats.rankdata(table, axis=1).mean(axis=0).tolist(),
        float(stats.friedmanchisquare(*table.T).pvalue) if testable else None,
        {(solvers[a], solvers[b]): p for (a, b), p in zip(pairs, adjusted, strict=True)},
        len(table),
    )


def comparisons(results: Results) -> list[Comparison]:
    """One for each kind of primary objective, which ranks first, and one of the gaps."""
    found, solvers = [], results.contenders
    for name in sorted({case.sample.primary_name for case in results.cases if case.sample.primary_name}):
        cases = [case for case in results.cases if case.sample.primary_name == name]
        means = [[case.cells[s].mean if s in case.cells else None for s in solvers] for case in cases]
        if rows := [[mean[0] for mean in row if mean] for row in means if row and all(row)]:
            found.append(compare(np.array(rows), solvers, f"count of {name}"))
    if results.common:
        gaps = np.array([[case.gap(solver) for solver in solvers] for case in results.common])
        found.append(compare(gaps, solvers, "gap", "%"))
    return found
