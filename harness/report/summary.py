"""The head of a sweep's report: who wins and how surely, with the runs that failed beside every mean."""

from routerace.harness.report.cautions import cautions, failures_in_words
from routerace.harness.report.comparison import LEVEL, Comparison, comparisons, lack_of_instances
from routerace.harness.report.document import (
    MISSING,
    Block,
    Entry,
    Paragraph,
    Table,
    label,
    listed,
    number,
    share,
    span,
)
from routerace.harness.report.results import Results
from routerace.harness.runs.status import Status


def summary(results: Results, found: list[Comparison] | None = None) -> list[Block]:
    """`found` are the results' comparisons, for a caller that has them already."""
    found = comparisons(results) if found is None else found
    return [
        *(Paragraph(sentence, lead=True) for sentence in _verdicts(results, found)),
        _table(results, found),
        *map(Paragraph, cautions(results)),
    ]


def _verdicts(results: Results, found: list[Comparison]) -> list[str]:
    sentences = [comparison.verdict() for comparison in found]
    if not found:
        sentences.append("There is no instance on which the solvers can be compared yet.")
    if not any(comparison.too_few for comparison in found) and (lack := lack_of_instances(results)):
        sentences.append(lack)
    failed = [f"{s}: {count}" for s in results.solvers if (count := results.failures(s).total())]
    if found and failed and len(results.solvers) > 1:
        sentences.append(
            f"These means and tests leave out the failed runs ({listed(failed, between=', ')}). "
            "The command routerace compare counts them against a solver."
        )
    return sentences


def _table(results: Results, found: list[Comparison]) -> Table:
    columns = ["Solver"]
    for comparison in found:
        columns += [f"Mean {comparison.measure} {comparison.unit}".strip(), "95% interval", "Mean rank"]
    starved = {solver: results.starved(solver) for solver in results.solvers}
    columns += ["Feasible", "Failed", "Starved"] if any(starved.values()) else ["Feasible", "Failed"]
    rows = []
    for solver in dict.fromkeys([*(found[0].solvers if found else []), *results.solvers]):
        row = [label("solver", solver)]
        for comparison in found:
            row += _standing(comparison, solver)
        runs, failures = results.runs_of(solver), results.failures(solver)
        words = failures_in_words(failures)
        if late := sum(run.status == Status.TIMEOUT and run.objective is not None for run in runs):
            words.append(f"{late} feasible but killed")
        row += [share(len(runs) - failures.total(), len(runs)), Entry(", ".join(words) or "none")]
        if any(starved.values()):
            row.append(number(starved[solver], 0))
        rows.append(row)
    return Table(columns, rows)


def _standing(comparison: Comparison, solver: str) -> list[Entry]:
    if solver not in comparison.solvers:
        return [MISSING] * 3
    at = comparison.solvers.index(solver)
    interval = comparison.intervals[at] if comparison.intervals else None
    return [number(comparison.means[at], 3), span(interval), number(comparison.mean_ranks[at])]


def pairwise_tests(results: Results, found: list[Comparison] | None = None) -> list[Block]:
    blocks: list[Block] = []
    for comparison in comparisons(results) if found is None else found:
        if not comparison.pairs:
            continue
        text = f"Paired Wilcoxon tests of the {comparison.measure} on {comparison.instances} instances, with Holm's correction."
        if comparison.friedman is not None:
            text += f" Friedman's test over all solvers gives p = {comparison.friedman:.2g}."
        rows = [
            [label("solver", lower), label("solver", higher), Entry(f"{p:.2g}", p, p < LEVEL)]
            for (lower, higher), p in comparison.pairs.items()
        ]
        blocks += [Paragraph(text), Table(["Lower mean", "Higher mean", "p"], rows)]
    return blocks
