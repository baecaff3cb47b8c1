"""What the page needs for its filters, and for its view of one instance: the curves and the best plan."""

import base64
import math
import time
import warnings
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from routerace.harness.plots.drawing import can_draw, picture_of
from routerace.harness.plots.style import colour
from routerace.harness.report.anytime import MOMENTS, Traces
from routerace.harness.report.cases import Case, Row
from routerace.harness.report.document import Explorer, number
from routerace.harness.report.groups import KINDS, Grouping, group
from routerace.harness.report.layout import Layout
from routerace.harness.report.results import Results
from routerace.harness.selection import stored_instance
from routerace.harness.store.export import stored_solutions
from routerace.instances.model import Solution

_MOST_GROUPS = 40
_PLAN_SECONDS, _MOST_PLANS, _LARGEST_PLAN = 3.0, 30, 2000
"""What is drawn unless the user says how many. The page is written after every sweep, and must be quick."""
_PLAN_DPI = 90


def filters(results: Results, layout: Layout) -> list[Grouping]:
    """The user's grouping or, without one, each standard one that really divides the instances."""
    if layout.grouping:
        return [layout.grouping]
    groupings = (group(results.cases, kind) for kind in KINDS)
    return [each for each in groupings if 1 < len(each.groups) <= min(_MOST_GROUPS, len(results.cases) - 1)]


def explorer(
    results: Results, layout: Layout, groupings: list[Grouping], traces: Traces, plans: int | None
) -> Explorer:
    # In this order, solvers have the colours that they have in the figures.
    solvers = list(dict.fromkeys([*results.contenders, *results.solvers]))
    solvers += [paper.label for paper in layout.literature.solvers]
    place = {case.name: index for index, case in enumerate(results.cases)}
    pictures, reasons = _plans(results.cases, plans)
    instances = [
        {
            "name": case.name,
            "objective": case.sample.objective_name,
            "known": case.sample.best_known,
            "knownLabel": f"best known: {_level(case, case.sample.best_known_primary)}{case.sample.best_known or 0:.12g}",
            "curves": curves,
            "plan": pictures.get(case.name),
            "best": _best(case, reasons.get(case.name, "")),
        }
        for case, curves in zip(results.cases, _curves(results, solvers, traces), strict=True)
    ]
    groups = [
        [grouping.key(name), [place[case.name] for case in cases]]
        for grouping in groupings
        for name, cases in grouping.groups.items()
    ]
    return Explorer(
        {
            "solvers": solvers,
            "drawn": results.contenders,
            "colours": [colour(index) for index in range(len(solvers))],
            "moments": MOMENTS.tolist(),
            "groups": groups,
            "instances": instances,
        }
    )


def _level(case: Case, primary: float | None) -> str:
    return "" if primary is None else f"{primary:.12g} {case.sample.primary_name}, "


def _curves(results: Results, solvers: list[str], traces: Traces) -> Iterator[list[dict[str, Any]]]:
    """For each case, each solver's mean over the runs that reach its best primary objective, as steps."""
    place, first = {solver: index for index, solver in enumerate(solvers)}, 0
    traced, limits = np.isfinite(traces.objectives[:, -1]).tolist(), traces.limit.tolist()
    for case in results.cases:
        curves = []
        for solver, cell in case.cells.items():
            level = cell.best[0] if cell.best else None
            own = [
                index
                for index, run in enumerate(cell.runs, first)
                if traced[index] and run.objective is not None and run.primary_objective == level
            ]
            first += len(cell.runs)
            if not own:
                continue
            exact = traces.objectives[own[0]] if len(own) == 1 else traces.objectives[own].mean(axis=0)
            means = exact.round(max(1, case.decimals)).tolist()
            moments = [at for at, before in enumerate([math.inf, *means[:-1]]) if means[at] < before]
            curve = {"solver": place[solver], "limit": limits[own[0]], "moments": moments}
            curve["values"] = [means[at] for at in moments]
            if level is not None:
                curve["level"] = _level(case, level)
            curves.append(curve)
        yield sorted(curves, key=lambda curve: curve["solver"])


def _best(case: Case, no_picture: str) -> str:
    if (run := case.best_run) is None:
        return "No run found a solution."
    value = f"{_level(case, run.primary_objective)}{run.objective_name} {number(run.objective, case.decimals).text}"
    return f"The best plan, by {run.solver}: {value} (run {run.run_id}). {no_picture}".strip()


def _plans(cases: list[Case], most: int | None) -> tuple[dict[str, str], dict[str, str]]:
    """The pictures of best plans as PNG in base 64, smallest instance first, and why others have none."""
    best = {case.name: run for case in cases if can_draw(case.sample.problem) and (run := case.best_run)}
    reasons = dict.fromkeys(best, "For its picture, use report --plans N, or export --run with --plot.")
    if most is None:
        chosen = [name for name, run in best.items() if run.size <= _LARGEST_PLAN][:_MOST_PLANS]
    else:
        chosen = list(best)[:most]
    solutions, pictures = _solutions([best[name] for name in chosen]), {}
    deadline = time.monotonic() + (_PLAN_SECONDS if most is None else np.inf)
    for name in chosen:
        if time.monotonic() > deadline:
            break
        try:
            pictures[name], reasons[name] = _picture(best[name], solutions[best[name]]), ""
        except Exception as error:  # above all a moved file; but no fault of a picture may cost the report
            reasons[name] = f"There is no picture: {error}"
    return pictures, reasons


def _picture(run: Row, solution: Solution) -> str:
    with warnings.catch_warnings(action="ignore"):  # the sweep has given those of reading the instance
        instance = stored_instance(run.folder, run._asdict())
    return base64.b64encode(picture_of(instance, solution, "png", _PLAN_DPI)).decode()


def _solutions(runs: list[Row]) -> dict[Row, Solution]:
    by_folder = defaultdict(list)
    for run in runs:
        by_folder[run.folder].append(run.run_id)
    found = {folder: stored_solutions(folder, ids) for folder, ids in by_folder.items()}
    return {run: found[run.folder][run.run_id] for run in runs}
