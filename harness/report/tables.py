"""The tables of a sweep: the one that every routing paper has, the summary, and the same as CSV."""

import csv
import io
from statistics import fmean

from routerace.harness.report.cautions import cautions
from routerace.harness.report.document import MISSING, Block, Entry, Paragraph, Table, number, texts
from routerace.harness.report.results import Case, Cell, Results
from routerace.harness.report.summary import pairwise_tests, summary
from routerace.instances.tables import as_text

__all__ = ["as_csv", "cautions", "instance_table", "pairwise_tests", "summary"]

NEW_BEST, BEST_RUN = "*", "†"


def _decimals(case: Case) -> int:
    values = [objective for cell in case.cells.values() for _, objective in cell.values]
    values += [case.reference[1]] if case.reference else []
    return next(
        (d for d in (0, 1) if all(abs(v - round(v, d)) < 1e-6 for v in values)),
        2 if max(map(abs, values), default=0) >= 10 else 4,
    )


def _solved(solved: int, runs: int) -> Entry:
    return Entry(f"{solved}/{runs}", solved / runs) if runs else MISSING


def _cell_entries(case: Case, solver: str, ranked: bool, contested: bool) -> list[Entry]:
    cell, decimals = case.cells.get(solver, Cell()), _decimals(case)
    wins = contested and solver in case.winners
    best, mean = cell.best or (None, None), cell.mean or (None, None)
    mark = NEW_BEST * bool(cell.best and case.is_new_best(cell.best))
    return [
        *([number(best[0], 0)] if ranked else []),
        number(best[1], decimals, mark=mark),
        *([number(mean[0], 1, wins)] if ranked else []),
        number(mean[1], max(1, decimals), wins),
        number(case.gap(solver), 2, wins),
        number(cell.seconds, 1),
        _solved(len(cell.values), len(cell.runs)),
    ]


def instance_table(results: Results) -> list[Block]:
    """Where something ranks ahead of the objective, it has columns of its own and is never blended in."""
    primary = "/".join(
        sorted({case.sample.primary_name for case in results.cases if case.sample.primary_name})
    )
    ranked, rows = bool(primary), []
    for case in results.cases:
        level, value = case.reference or (None, None)
        level = level if case.sample.best_known_primary is None else case.sample.best_known_primary
        row = [Entry(case.name), number(case.sample.size, 0), *([number(level, 0)] if ranked else [])]
        row.append(number(value, _decimals(case), mark=BEST_RUN * (not case.has_best_known)))
        contested = len(results.solvers) > 1
        rows.append(
            row + [e for solver in results.solvers for e in _cell_entries(case, solver, ranked, contested)]
        )
    first = ["Instance", "Size", *[primary.capitalize()] * ranked, "Best known"]
    each = [
        *[f"Best {primary}"] * ranked,
        "Best",
        *[f"Mean {primary}"] * ranked,
        "Mean",
        "Gap %",
        "Time s",
        "Feasible",
    ]
    footer = texts("Mean", *[""] * (len(first) - 1))
    gaps = {s: _mean_gap(results, s) for s in results.solvers}
    least = min((gap for gap in gaps.values() if gap is not None), default=None)
    for solver in results.solvers:
        runs = results.runs_of(solver)
        times = [
            seconds
            for case in results.common
            if solver in results.contenders and (seconds := case.cells[solver].seconds) is not None
        ]
        footer += texts(*[""] * (len(each) - 3))
        footer += [
            number(gaps[solver], 2, len(gaps) > 1 and gaps[solver] == least),
            number(fmean(times) if times else None, 1),
        ]
        footer.append(_solved(sum(run.objective is not None for run in runs), len(runs)))
    groups = [("", len(first)), *((solver, len(each)) for solver in results.solvers)]
    return [
        Table(first + each * len(results.solvers), rows, groups, [footer]),
        Paragraph(_legend(results, ranked)),
    ]


def _mean_gap(results: Results, solver: str) -> float | None:
    gaps = [gap for case in results.common if (gap := case.gap(solver)) is not None]
    return fmean(gaps) if gaps else None


def _legend(results: Results, ranked: bool) -> str:
    records = any(
        cell.best and case.is_new_best(cell.best) for case in results.cases for cell in case.cells.values()
    )
    notes = {
        "Means are over the feasible runs.": True,
        "Bold: the most reliable solver with the best mean.": len(results.solvers) > 1,
        f"{NEW_BEST} beats the best-known value.": records,
        f"{BEST_RUN} has no best-known value: the best run stands in.": not all(
            c.has_best_known for c in results.cases
        ),
        "A gap is given only where every solution has the count of the best known.": ranked,
        f"The mean row covers the {len(results.common)} instances on which every solver has a gap.": len(
            results.common
        )
        < len(results.cases),
    }
    return " ".join(note for note, applies in notes.items() if applies)


def as_csv(results: Results) -> str:
    """A row for each instance and solver, with figures in full."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(
        (
            *("instance", "solver", "size", "rounding", "best_known", "best_known_primary", "gap_is_to"),
            *(
                "best_primary",
                "best",
                "mean_primary",
                "mean",
                "gap",
                "seconds",
                "feasible",
                "runs",
                "winner",
                "new_best",
            ),
        )
    )
    for case in results.cases:
        sample, basis = case.sample, "best known" if case.has_best_known else "best run"
        for solver, cell in sorted(case.cells.items()):
            row = [
                case.name,
                solver,
                sample.size,
                sample.rounding,
                sample.best_known,
                sample.best_known_primary,
                basis,
            ]
            row += [
                *(cell.best or (None, None)),
                *(cell.mean or (None, None)),
                case.gap(solver),
                cell.seconds,
            ]
            row += [
                len(cell.values),
                len(cell.runs),
                solver in case.winners,
                bool(cell.best and case.is_new_best(cell.best)),
            ]
            writer.writerow(map(as_text, row))
    return text.getvalue()
