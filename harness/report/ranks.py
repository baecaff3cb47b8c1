"""The critical-difference diagram: solvers by mean rank, joined where no test tells them apart."""

import math
from functools import partial
from typing import Any

from scipy import stats

from routerace.harness.report.comparison import LEVEL, Comparison
from routerace.harness.report.document import Picture


def critical_difference(solvers: int, instances: int) -> float:
    """Nemenyi's, in mean ranks (Demšar 2006, "Statistical comparisons of classifiers over multiple data sets")."""
    q = stats.studentized_range.ppf(1 - LEVEL, solvers, math.inf) / math.sqrt(2)
    return float(q * math.sqrt(solvers * (solvers + 1) / (6 * instances)))


def by_rank(comparison: Comparison) -> list[tuple[float, str]]:
    return sorted(zip(comparison.mean_ranks, comparison.solvers, strict=True))


def cliques(comparison: Comparison) -> list[tuple[int, int]]:
    """The first and last place of each longest stretch of solvers of which no two differ significantly."""
    order = [solver for _, solver in by_rank(comparison)]
    found: list[tuple[int, int]] = []
    for first in range(len(order)):
        last = first
        while last + 1 < len(order) and not any(
            comparison.differ(each, order[last + 1]) for each in order[first : last + 1]
        ):
            last += 1
        if last > max([first, *(end for _, end in found)]):
            found.append((first, last))
    return found


def rank_diagrams(found: list[Comparison]) -> list[Picture]:
    """One for each comparison that has tests."""
    pictures = []
    for number, comparison in enumerate(found, 1):
        if comparison.pairs:
            name = (
                "critical-difference"
                if comparison.measure == "gap"
                else f"critical-difference-primary-{number}"
            )
            caption = (
                f"Critical-difference diagram: mean ranks by {comparison.measure} on {comparison.instances} instances, "
                "best on the left. A bar joins solvers that the Wilcoxon tests, with Holm's correction, do not tell "
                "apart. CD is Nemenyi's critical difference, for scale."
            )
            height = 1.2 + 0.13 * len(comparison.solvers) + 0.1 * len(cliques(comparison))
            pictures.append(Picture(name, caption, partial(_draw, comparison), height))
    return pictures


def _draw(comparison: Comparison, axes: Any) -> None:
    ranked, bars = by_rank(comparison), cliques(comparison)
    count, top = len(ranked), 0.9 + 0.4 * len(bars)
    half, margin = math.ceil(count / 2), 0.04 * (count - 1)
    for place, (rank, solver) in enumerate(ranked):
        is_left = place < half
        edge, depth = (1 - margin, top + place) if is_left else (count + margin, top + count - 1 - place)
        axes.plot([rank, rank, edge], [0, depth, depth], color="black", linewidth=0.8, clip_on=False)
        text, side = f" {solver[:50]} ({rank:.2f}) ", "right" if is_left else "left"
        axes.text(edge, depth, text, ha=side, va="center", parse_math=False)
    for row, (first, last) in enumerate(bars):
        ends = [ranked[first][0] - margin / 4, ranked[last][0] + margin / 4]
        axes.plot(ends, [0.5 + 0.4 * row] * 2, color="black", linewidth=3.5, clip_on=False)
    length = critical_difference(count, comparison.instances)
    axes.plot([1, 1 + length], [-1.5, -1.5], color="black", marker="|", linewidth=1, clip_on=False)
    axes.text(1 + length / 2, -1.7, f"CD = {length:.2f}", ha="center", va="bottom")
    axes.set(xlim=(1, count), ylim=(top + half - 0.5, -2.4), yticks=[])
    axes.set_xticks(range(1, count + 1, math.ceil(count / 15)))
    axes.set_position((0.22, 0.05, 0.56, 0.9))  # the names stand left and right of it
    axes.xaxis.tick_top()
    axes.spines["top"].set_position(("data", 0))
    axes.spines[["left", "right", "bottom"]].set_visible(False)
