"""The report of a sweep, as blocks."""

import json
from pathlib import Path

import numpy as np

from routerace.harness.report import tables
from routerace.harness.report.anytime import GAP_CAP, TARGET_GAP, Anytime, Traces, anytime
from routerace.harness.report.cautions import about_the_runs
from routerace.harness.report.comparison import comparisons, lack_of_instances
from routerace.harness.report.document import (
    Block,
    Code,
    Heading,
    Paragraph,
    Table,
    counted,
    label,
    listed,
    number,
    texts,
)
from routerace.harness.report.explorer import explorer, filters
from routerace.harness.report.figures import pictures
from routerace.harness.report.layout import Layout
from routerace.harness.report.ranks import rank_diagrams
from routerace.harness.report.results import Results
from routerace.harness.report.swept import swept_blocks
from routerace.harness.store.reading import read_manifest


def sweep_blocks(
    results: Results, layout: Layout | None = None, *, page: bool = False, plans: int | None = None
) -> list[Block]:
    """The whole report. Only a `page` has filters and the view of one instance, with so many `plans`."""
    layout, found, traces = layout or Layout(), comparisons(results), Traces(results)
    traced, groupings = anytime(results, traces), filters(results, layout) if page else []
    notes = " ".join(layout.literature.notes + layout.literature.remarks)
    published = [Paragraph(notes)] if notes else []
    sections: dict[str, list[Block]] = {
        "Results by group": [*tables.group_table(results, layout), *published] if layout.grouping else [],
        "Results by instance": [*tables.instance_table(results, layout, groupings), *published],
        "Beside published figures": tables.published_table(results, layout),
        "One instance": [explorer(results, layout, groupings, traces, plans)]
        if page and results.cases
        else [],
        "Swept values": swept_blocks(results),
        "Tests": [*tables.pairwise_tests(results, found), *rank_diagrams(found)],
        "Over time and size": [
            *(_anytime_table(results, traced) if traced else ()),
            *pictures(results, traced),
        ],
        "Provenance": provenance(results),
    }
    blocks = tables.summary(results, found)
    for title, section in sections.items():
        if section:
            blocks += [Heading(title), *section]
    return blocks


def fragment_blocks(results: Results, layout: Layout) -> list[Block]:
    """The main table alone, with every note that its reader needs."""
    table, legend = (
        tables.group_table(results, layout) if layout.grouping else tables.instance_table(results, layout)
    )
    assert isinstance(legend, Paragraph)
    notes = [legend.text, *layout.literature.notes, lack_of_instances(results), *about_the_runs(results)]
    if not any(column.name == "feasible" for column in layout.columns or ()):
        failed = [
            f"{solver}: {count}" for solver in results.solvers if (count := results.failures(solver).total())
        ]
        notes.append(f"Failed runs are left out ({listed(failed, between=', ')})." if failed else None)
    return [table, Paragraph(" ".join(filter(None, notes)))]


def _anytime_table(results: Results, traced: Anytime) -> list[Block]:
    rows = []
    for index in np.unique(traced.solver).tolist():
        times = traced.to_target[traced.solver == index]
        median = float(np.quantile(times, 0.5, method="lower"))
        integral, reached = traced.by_case(traced.integral, index).mean(), 100 * np.isfinite(times).mean()
        rows.append(
            texts(
                label("solver", results.contenders[index]),
                number(integral, 3),
                number(reached, 0),
                number(median if np.isfinite(median) else None),
            )
        )
    note = (
        f"The primal integral is the DIMACS challenge's: the gap in per cent, averaged over the time limit and "
        f"counted as {GAP_CAP:g} until a solution within {GAP_CAP:g}% exists. The target is a gap of {TARGET_GAP:g}%. "
        "A solver that reports only at its end, as hgs does, counts as having nothing until then."
    )
    return [
        Table(["Solver", "Primal integral", "Runs at target %", "Median seconds to target"], rows),
        Paragraph(note),
    ]


def _listed(values: set[str], most: int = 12) -> str:
    return listed(sorted(values), most)


def provenance(results: Results) -> list[Block]:
    runs = results.runs
    software = {
        f"{name} {version}"
        for each in {run.software for run in runs}
        for name, version in json.loads(each).items()
    }
    budgets = {
        f"{r.budget_iterations} iterations" if r.budget_seconds is None else f"{r.budget_seconds:g} s"
        for r in runs
    }
    rows = [
        texts("Software", _listed(software)),
        texts("Machines", _listed({f"{run.host}: {run.cpu}" for run in runs})),
        texts("Budget", _listed(budgets)),
        texts(
            "Objective",
            _listed(
                {f"{case.sample.objective_name}, rounding {case.sample.rounding}" for case in results.cases}
            ),
        ),
    ]
    for solver in results.solvers:
        settings = {(r.algorithm, r.solver_version, r.cores, r.params) for r in results.runs_of(solver)}
        described = {
            f"{algorithm} version {version}, {counted(cores, 'core')}, "
            + ", ".join(f"{k}={v}" for k, v in json.loads(params).items())
            for algorithm, version, cores, params in settings
        }
        rows.append(texts(f"Solver {solver}", _listed(described, 4)))
    return [
        Table(["What", "Value"], rows),
        *(block for folder in results.folders for block in how_to_repeat(folder)),
    ]


def how_to_repeat(folder: Path) -> list[Block]:
    manifest = read_manifest(folder)
    if manifest is None:
        return []
    return [
        Paragraph("To repeat it, run"),
        Code(manifest["command"]),
        Paragraph("with this file:"),
        Code(manifest["experiment"]),
    ]
