"""The tables of a sweep: the one that every routing paper has, by instance or by group."""

from collections.abc import Sequence
from dataclasses import replace
from statistics import fmean

from routerace.harness.report.cases import Case
from routerace.harness.report.cautions import cautions
from routerace.harness.report.columns import STANDARD, Column
from routerace.harness.report.document import (
    MISSING,
    Block,
    Entry,
    Paragraph,
    Table,
    label,
    number,
    share,
    significant,
    texts,
)
from routerace.harness.report.groups import Grouping
from routerace.harness.report.layout import Layout, Series, Totals
from routerace.harness.report.results import Results
from routerace.harness.report.spreadsheet import as_csv
from routerace.harness.report.summary import pairwise_tests, summary

__all__ = [
    "as_csv",
    "cautions",
    "group_table",
    "instance_table",
    "pairwise_tests",
    "published_table",
    "summary",
]

NEW_BEST, BEST_RUN, STARVED = "*", "†", "§"


def _entry(column: Column, value: float | None, runs: int, decimals: int, bold: bool) -> Entry:
    """`decimals` are those that the objectives need."""
    if value is None:
        return MISSING
    if column.name == "feasible":
        return share(int(value), runs)
    if column.decimals is None:
        return significant(value)
    return number(
        value, max(column.decimals, decimals if column.is_objective else 0), bold and column.shows_winner
    )


def _marked(entry: Entry, mark: str) -> Entry:
    return replace(entry, text=entry.text + mark)


def _case_entries(case: Case, series: Series, contested: bool) -> list[Entry]:
    cell = series.cells.get(case.name)
    if cell is None:
        return [MISSING] * len(series.columns)
    wins, entries = contested and series.label in case.winners, []
    for column in series.columns:
        entry = _entry(column, column.value(case, cell), len(cell.runs), case.decimals, wins)
        is_record = column.name == "best" and not series.is_published and case.is_new_best(cell.best)
        entries.append(_marked(entry, NEW_BEST) if is_record else entry)
    if cell.starved:
        last = max((at for at, entry in enumerate(entries) if entry is not MISSING), default=0)
        entries[last] = _marked(entries[last], STARVED)
    return entries


def _total_entries(totals: Totals, everyone: list[Series]) -> list[Entry]:
    gaps = {each.label: totals.value(each, STANDARD["gap"]) for each in everyone if not each.is_published}
    least = min((gap for gap in gaps.values() if gap is not None), default=None)
    decimals, entries = max([1, *(case.decimals for case in totals.cases)]), []
    for series in everyone:
        wins = len(gaps) > 1 and least is not None and gaps.get(series.label) == least
        runs = totals.runs(series)
        for column in series.columns:
            if column.name.endswith("_primary"):
                column = replace(column, decimals=2)
            value = totals.value(series, column)
            entries.append(_entry(column, value, runs, decimals, wins and column.is_gap))
    return entries


def _table(
    first: list[str], everyone: list[Series], rows: list[list[Entry]], footer: list[list[Entry]]
) -> Table:
    headings = [column.heading for series in everyone for column in series.columns]
    groups = [("", len(first)), *((series.label, len(series.columns)) for series in everyone)]
    return Table(first + headings, rows, groups, footer)


def instance_table(
    results: Results, layout: Layout | None = None, filters: Sequence[Grouping] = ()
) -> list[Block]:
    """A row for each instance, and its legend. Each group of the page's `filters` gets a mean row of its own."""
    everyone, primary = (layout or Layout()).series(results), results.primary_name
    first = (
        ["Instance", "Size", primary.capitalize(), "Best known"]
        if primary
        else ["Instance", "Size", "Best known"]
    )
    rows = []
    for case in results.cases:
        level, value = case.reference or (None, None)
        row = [label("instance", case.name), number(case.sample.size, 0)]
        if primary:
            known = case.sample.best_known_primary
            row.append(number(level if known is None else known, results.primary_decimals))
        row.append(number(value, case.decimals, mark="" if case.has_best_known else BEST_RUN))
        for series in everyone:
            row += _case_entries(case, series, len(results.solvers) > 1)
        rows.append(row)
    means = {"": results.cases} | {
        each.key(name): cases for each in filters for name, cases in each.groups.items()
    }
    footer = [
        [
            Entry("Mean", about=("group", key)),
            *texts(*[""] * (len(first) - 1)),
            *_total_entries(Totals(cases), everyone),
        ]
        for key, cases in means.items()
    ]
    return [_table(first, everyone, rows, footer), Paragraph(_legend(results, everyone))]


def _legend(results: Results, everyone: list[Series]) -> str:
    cells = [(case, cell) for case in results.cases for cell in case.cells.values()]
    shown = {column.name for series in everyone for column in series.columns}
    totals, notes = Totals(results.cases), ["Means are over the feasible runs."]
    if len(results.solvers) > 1 and shown & {"mean", "gap"}:
        notes.append("Bold: the most reliable solver with the best mean.")
    if "best" in shown and any(case.is_new_best(cell.best) for case, cell in cells):
        notes.append(f"{NEW_BEST} beats the best-known value.")
    if not all(case.has_best_known for case in results.cases):
        notes.append(f"{BEST_RUN} has no best-known value: the best run stands in.")
    if any(cell.starved for _, cell in cells):
        notes.append(f"{STARVED} includes a starved run.")
    if results.primary_name:
        level = results.primary_name if results.primary_name == "longest route" else "count"
        notes.append(f"A gap is given only where every solution has the {level} of the best known.")
    if len(totals.solved) < len(results.cases):
        notes.append(f"The mean row covers the {len(totals.solved)} instances that every solver solved.")
    if len(totals.with_gaps) < len(totals.solved):
        notes.append(
            f"The mean gaps cover the {len(totals.with_gaps)} instances on which every solver has a gap."
        )
    return " ".join(notes)


def group_table(results: Results, layout: Layout) -> list[Block]:
    """A row for each group of instances, and its legend."""
    assert layout.grouping is not None
    grouping, everyone, overall = layout.grouping, layout.series(results), Totals(results.cases)
    groups = {name: Totals(cases) for name, cases in grouping.groups.items()}
    counts = {"Instances": lambda totals: len(totals.cases)}
    notes = ["Each figure is the mean over a group's instances; runs are counted over all of them."]
    if any(len(totals.solved) < len(totals.cases) for totals in (*groups.values(), overall)):
        counts["Solved"] = lambda totals: len(totals.solved)
        notes.append(
            "Means cover the instances (Solved) that every solver with any solution in the group solved."
        )
    if any(len(totals.with_gaps) < len(totals.solved) for totals in (*groups.values(), overall)):
        counts["With gaps"] = lambda totals: len(totals.with_gaps)
        notes.append("Gaps cover those on which each of these solvers has one (With gaps).")
    if stand_ins := sum(not case.has_best_known for case in results.cases):
        notes.append(
            f"On {stand_ins} of the instances, which have no best-known value, gaps are to the best run."
        )

    def row(name: Entry, totals: Totals) -> list[Entry]:
        return [
            name,
            *(number(count(totals), 0) for count in counts.values()),
            *_total_entries(totals, everyone),
        ]

    rows = [row(Entry(name, about=("group", grouping.key(name))), totals) for name, totals in groups.items()]
    table = _table([grouping.title, *counts], everyone, rows, [row(Entry("All"), overall)])
    return [table, Paragraph(" ".join(notes))]


def published_table(results: Results, layout: Layout) -> list[Block]:
    """Each published solver beside ours, on just the instances that it has figures for."""
    everyone, rows = layout.series(results), []
    ours = [series for series in everyone if series.label in results.contenders]
    for paper in (series for series in everyone if series.is_published):
        for column, figure in ((STANDARD["gap"], "mean"), (STANDARD["best_gap"], "best")):
            gaps = [[series.value(column, case) for series in (paper, *ours)] for case in results.cases]
            shared = [[gap for gap in row if gap is not None] for row in gaps if None not in row]
            if shared:
                means = (number(fmean(own)) for own in zip(*shared, strict=True))
                rows.append([label("solver", paper.label), Entry(figure), number(len(shared), 0), *means])
    first = ["Published", "Figure", "Instances", "Its gap %"]
    table = Table(
        [*first, *["Gap %"] * len(ours)], rows, [("", len(first)), *((series.label, 1) for series in ours)]
    )
    note = "Each row covers the instances on which that paper's solver and all of ours have a gap."
    return [table, Paragraph(note)] if rows else []
