"""The tables of a sweep as CSV, with figures in full. Each row carries the report's notes, since any may be filtered out."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from routerace.harness.report.cases import Case
from routerace.harness.report.cautions import starvation
from routerace.harness.report.columns import DEFAULT, Column, choose_columns
from routerace.harness.report.comparison import lack_of_instances
from routerace.harness.report.formats import csv_text
from routerace.harness.report.layout import Layout, Series, Totals
from routerace.harness.report.published import DISCLAIMER
from routerace.harness.report.results import Results

_FIGURES = ["best_primary", "best", "mean_primary", "mean", "gap", "seconds", "feasible", "runs"]
_OF_INSTANCE = ["instance", "solver", "size", "rounding", "best_known", "best_known_primary", "gap_is_to"]
_BY_INSTANCE = [*_OF_INSTANCE, *_FIGURES, "winner", "new_best", "starved", "source"]
_BY_GROUP = ["group", "solver", "instances", "solved", "with_gaps", *_FIGURES, "starved", "source"]


def as_csv(results: Results, layout: Layout | None = None) -> str:
    """A row for each solver and instance, or group. Chosen columns are added to those that are always there."""
    layout = layout or Layout()
    always = choose_columns([*DEFAULT, "starved"], results)
    columns = {
        "seconds" if each.name == "time" else each.name: each for each in always + (layout.columns or [])
    }
    everyone = replace(layout, columns=always).series(results)
    if layout.grouping:
        fixed, rows = _BY_GROUP, _by_group(layout.grouping.groups, everyone, columns)
    else:
        fixed, rows = _BY_INSTANCE, _by_instance(results.cases, everyone, columns)
    header = [*dict.fromkeys([*fixed, *columns]), "note"]
    note = " ".join(filter(None, [lack_of_instances(results), starvation(results)]))
    scaling = {paper.label: " ".join(paper.notes) for paper in layout.literature.solvers}
    return csv_text(
        header,
        ([*map(row.get, header[:-1]), f"{scaling.get(row['solver'], '')} {note}".strip()] for row in rows),
    )


def _about(series: Series, runs: int) -> dict[str, Any]:
    if series.is_published:
        return {"solver": series.label, "source": DISCLAIMER}
    return {"solver": series.label, "source": "run here", "runs": runs}


def _by_instance(
    cases: list[Case], everyone: list[Series], columns: dict[str, Column]
) -> Iterator[dict[str, Any]]:
    for case in cases:
        for series in (series for series in everyone if case.name in series.cells):
            cell, sample = series.cells[case.name], case.sample
            yield {
                "instance": case.name,
                "size": sample.size,
                "rounding": sample.rounding,
                "best_known": sample.best_known,
                "best_known_primary": sample.best_known_primary,
                "gap_is_to": "best known" if case.has_best_known else "best run",
                "winner": series.label in case.winners,
                "new_best": not series.is_published and case.is_new_best(cell.best),
                **_about(series, len(cell.runs)),
                **{name: column.value(case, cell) for name, column in columns.items()},
            }


def _by_group(
    groups: dict[str, list[Case]], everyone: list[Series], columns: dict[str, Column]
) -> Iterator[dict[str, Any]]:
    for group, cases in groups.items():
        totals = Totals(cases)
        for series in (series for series in everyone if any(case.name in series.cells for case in cases)):
            yield {
                "group": group,
                "instances": len(cases),
                "solved": len(totals.solved),
                "with_gaps": len(totals.with_gaps),
                **_about(series, totals.runs(series)),
                **{name: totals.value(series, column) for name, column in columns.items()},
            }
