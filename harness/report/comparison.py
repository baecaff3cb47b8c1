"""Who wins, and how sure that is. The unit of evidence is an instance: seeds are averaged first."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from routerace.harness.report.document import counted
from routerace.harness.report.results import Results
from routerace.tuning.statistics import holm

LEVEL = 0.05
LEAST_INSTANCES = 6
"""With fewer, there is neither a test nor a bootstrap interval."""
_RESAMPLES = 2000
_MOST_ENUMERATED = 13
"""Up to here SciPy too tries all signs, but with equal differences it takes seconds over it."""


def instances_needed(tests: int) -> int:
    """The fewest instances on which one of so many tests can be significant.

    Winning on all of n gives a two-sided p of 2 / 2**n, which Holm's correction multiplies by the number of tests.
    """
    needed = 1
    while tests * 2 / 2**needed >= LEVEL:
        needed += 1
    return needed


def too_few(instances: int, tests: int) -> str | None:
    """The sentence that every report carries where no data could give a significant result."""
    if not tests or instances >= instances_needed(tests):
        return None
    return (
        f"Too few instances for any result to be significant: with {counted(tests, 'comparison')} it takes "
        f"at least {instances_needed(tests)} instances, not {instances}. More seeds do not help."
    )


@dataclass(frozen=True)
class Comparison:
    """Every solver against every other, by one measure."""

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

    @property
    def too_few(self) -> str | None:
        return too_few(self.instances, math.comb(len(self.solvers), 2))

    def differ(self, one: str, other: str) -> bool:
        return self.pairs.get((one, other), self.pairs.get((other, one), 1.0)) < LEVEL

    def verdict(self) -> str:
        best, count = self.solvers[0], counted(self.instances, "instance")
        figure = f"mean {self.measure} ({self.means[0]:.3f}{self.unit} over {count})"
        if len(self.solvers) == 1:
            return f"{best} is the only solver with results; it has a {figure}."
        tied = [
            solver
            for solver, mean in zip(self.solvers, self.means, strict=True)
            if mean - self.means[0] < 1e-9
        ]
        lead = f"{' and '.join(tied)} {'share' if len(tied) > 1 else 'has'} the lowest {figure}"
        if self.too_few:
            return f"{lead}, but that is too little data for a test. {self.too_few}"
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
        return f"{sure}; its lead over {', '.join(rest)} is not significant." if rest else f"{sure}."


def bootstrap_interval(values: NDArray[np.float64]) -> tuple[float, float]:
    """The 95% percentile interval of the mean."""
    if np.ptp(values) == 0:
        return float(values[0]), float(values[0])
    result = stats.bootstrap(
        (values,), np.mean, n_resamples=_RESAMPLES, batch=100, method="percentile", rng=0
    )
    return float(result.confidence_interval.low), float(result.confidence_interval.high)


def wilcoxon(differences: NDArray[np.float64]) -> float:
    """The two-sided p-value of the signed-rank test, with zeros left out."""
    differences = differences[abs(differences) > 1e-9]
    if len(differences) > _MOST_ENUMERATED:
        return float(stats.wilcoxon(differences).pvalue)
    ranks = stats.rankdata(abs(differences))
    sums = np.zeros(1)
    for rank in ranks:
        sums = np.concatenate([sums - rank, sums + rank])
    return float((abs(sums) >= abs(ranks @ np.sign(differences))).mean())


def compare(table: NDArray[np.float64], solvers: list[str], measure: str, unit: str = "") -> Comparison:
    """`table` has a row for each instance and a column for each solver; lower is better."""
    order = np.argsort(table.mean(axis=0), kind="stable")
    table, solvers = table[:, order].round(9), [solvers[index] for index in order]
    enough = len(table) >= LEAST_INSTANCES
    pairs = list(combinations(range(len(solvers)), 2))
    if too_few(len(table), len(pairs)):
        pairs = []
    adjusted = holm(np.array([wilcoxon((table[:, a] - table[:, b]).round(9)) for a, b in pairs])).tolist()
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


def _samples(results: Results) -> Iterator[tuple[str, str, list[list[float | None]]]]:
    """Each measure with its unit, and the contenders' figures on the instances on which all have one."""
    solvers = results.contenders
    for name in sorted({case.sample.primary_name for case in results.cases if case.sample.primary_name}):
        cases = [case for case in results.cases if case.sample.primary_name == name]
        means = [[case.cells[s].mean if s in case.cells else None for s in solvers] for case in cases]
        if rows := [[mean[0] for mean in row if mean] for row in means if row and all(row)]:
            yield name if name == "longest route" else f"count of {name}", "", rows
    if results.common:
        yield "gap", "%", [[case.gap(solver) for solver in solvers] for case in results.common]


def comparisons(results: Results) -> list[Comparison]:
    """One for each kind of primary objective, which ranks first, and one of the gaps."""
    return [
        compare(np.array(rows), results.contenders, measure, unit)
        for measure, unit, rows in _samples(results)
    ]


def lack_of_instances(results: Results) -> str | None:
    """Why none of a report's comparisons can be significant, if that is so."""
    if len(results.contenders) < 2:
        return too_few(len(results.cases), math.comb(len(results.solvers), 2))
    most = max((len(rows) for _, _, rows in _samples(results)), default=0)
    return too_few(most, math.comb(len(results.contenders), 2))
