"""The objective against a swept value: an option with a list of values, or a parameter of a grid."""

import json
import re
from collections import defaultdict
from dataclasses import dataclass, field
from functools import partial
from statistics import fmean
from typing import Any

from routerace.harness.report.cases import Case
from routerace.harness.report.columns import Column, choose_columns
from routerace.harness.report.document import Block, Entry, Paragraph, Picture, Table, counted, number, share
from routerace.harness.report.figures import finish, line_style, marker
from routerace.harness.report.results import Results
from routerace.harness.selection import natural_key

_MOST_APART = 6
"""Up to so many instances also get a figure each, since a mean of trade-off curves is nobody's curve."""
_MOST_LINES = 12
_GRID_LABEL = re.compile(r"(?P<name>.*?)\[(?P<point>[^=\[\]]+=.*)\](?P<folder> \(.*\))?", re.DOTALL)

Points = dict[str, dict[str, tuple[Case, str]]]
"""For each swept value and instance, the case and the solver."""


@dataclass
class Sweep:
    """One swept option or parameter. A line is a solver, with the values of whatever else is swept."""

    name: str
    is_option: bool
    lines: dict[str, Points] = field(default_factory=lambda: defaultdict(lambda: defaultdict(dict)))

    @property
    def values(self) -> list[str]:
        values = {value for points in self.lines.values() for value in points}
        return sorted(values, key=float if _are_numbers(list(values)) else natural_key)

    @property
    def instances(self) -> list[str]:
        """Those that are solved at every point that solves any, so that all means are over the same ones."""
        solved = [
            {name for name, (case, solver) in point.items() if case.cells[solver].values}
            for points in self.lines.values()
            for point in points.values()
        ]
        return sorted(set.intersection(*filter(None, solved)) if any(solved) else (), key=natural_key)


def _are_numbers(words: list[str]) -> bool:
    return all(re.fullmatch(r"-?\d+\.?\d*(e[-+]?\d+)?", word) for word in words)


def _grid_point(label: str) -> tuple[str, dict[str, str]]:
    """From "avnr[segment=30, rate=0.1]" to the solver's name and its place in the grid."""
    found = _GRID_LABEL.fullmatch(label)
    if not found:
        return label, {}
    pairs = (part.partition("=") for part in re.split(r", (?=[\w.-]+=)", found["point"]))
    return found["name"] + (found["folder"] or ""), {name: value for name, _, value in pairs}


def sweeps(results: Results) -> list[Sweep]:
    options = {case.name: json.loads(case.sample.options) for case in results.cases}
    taken = defaultdict(set)
    for case in results.cases:
        for name, value in options[case.name].items():
            taken[case.sample.instance, name].add(str(value))
    swept = {name for (_, name), values in taken.items() if len(values) > 1}
    grids = {solver: _grid_point(solver) for solver in results.solvers}
    found: dict[tuple[str, bool], Sweep] = {}
    for case in results.cases:
        own = {(name, True): str(value) for name, value in options[case.name].items() if name in swept}
        for solver in case.cells:
            base, point = grids[solver]
            place = own | {(name, False): value for name, value in point.items()}
            for key, value in place.items():
                rest = ", ".join(f"{other[0]}={held}" for other, held in place.items() if other != key)
                line = found.setdefault(key, Sweep(*key)).lines[f"{base}[{rest}]" if rest else base]
                line[value][case.sample.instance if own else case.name] = case, solver
    return [sweep for sweep in found.values() if len(sweep.values) > 1]


def curve(points: Points, column: Column, instances: list[str]) -> dict[str, float]:
    """The mean over the instances, at each swept value at which all of them have a figure."""
    means = {}
    for value, point in points.items():
        places = (point[name] for name in instances if name in point)
        figures = [figure for case, s in places if (figure := column.value(case, case.cells[s])) is not None]
        if figures and len(figures) == len(instances):
            means[value] = fmean(figures)
    return means


def swept_blocks(results: Results) -> list[Block]:
    blocks: list[Block] = []
    for sweep in sweeps(results):
        if instances := sweep.instances:
            # An option changes the instance and its reference, so a gap says nothing of the option.
            columns = choose_columns(["mean"] if sweep.is_option else ["mean", "gap"], results)
            scope = (
                instances[0] if len(instances) == 1 else f"mean over {counted(len(instances), 'instance')}"
            )
            blocks += [Paragraph(f"Against {sweep.name}: {scope}."), _table(sweep, columns, instances)]
            blocks += _pictures(sweep, columns, instances, scope)
        else:
            blocks.append(
                Paragraph(f"No instance is solved at every value of {sweep.name}, so there is no curve.")
            )
    return blocks


def _table(sweep: Sweep, columns: list[Column], instances: list[str]) -> Table:
    values = sweep.values
    rows = [[Entry(value, float(value) if _are_numbers(values) else None)] for value in values]
    for points in sweep.lines.values():
        curves = [curve(points, column, instances) for column in columns]
        for value, row in zip(values, rows, strict=True):
            cells = [case.cells[solver] for case, solver in points.get(value, {}).values()]
            row += [number(means.get(value)) for means in curves]
            row.append(share(sum(len(cell.values) for cell in cells), sum(len(cell.runs) for cell in cells)))
    each = [*(column.heading for column in columns), "Feasible"]
    groups = [("", 1), *((line, len(each)) for line in sweep.lines)]
    return Table([sweep.name, *each * len(sweep.lines)], rows, groups)


def _pictures(sweep: Sweep, columns: list[Column], instances: list[str], scope: str) -> list[Picture]:
    places = [
        place for points in sweep.lines.values() for point in points.values() for place in point.values()
    ]
    objective = "/".join(sorted({case.sample.objective_name for case, _ in places}))
    views = [("", scope, instances)]
    if sweep.is_option and 1 < len(instances) <= _MOST_APART:
        views += [(f"-{name}", name, [name]) for name in instances]
    pictures = []
    for column in columns:
        what, up = ("objective", objective) if column.is_objective else (column.name, column.heading)
        for suffix, title, own in views:
            curves = {line: curve(points, column, own) for line, points in sweep.lines.items()}
            curves = {line: means for line, means in curves.items() if means}
            if curves and not (column.is_gap and len(instances) == 1):
                caption = f"{up[:1].upper()}{up[1:]} against {sweep.name}: {title}."
                if len(curves) > _MOST_LINES:
                    caption += (
                        f" The first {_MOST_LINES} of {len(curves)} lines; choose others with --solver."
                    )
                draw = partial(_draw, sweep, dict(list(curves.items())[:_MOST_LINES]), up)
                pictures.append(Picture(f"{what}-against-{sweep.name}{suffix}", caption, draw))
    return pictures


def _draw(sweep: Sweep, curves: dict[str, dict[str, float]], up: str, axes: Any) -> None:
    values, handles = sweep.values, []
    numeric = _are_numbers(values)
    across = [float(value) for value in values] if numeric else list(map(float, range(len(values))))
    for index, means in enumerate(curves.values()):
        heights = [means.get(value, float("nan")) for value in values]
        handles += axes.plot(across, heights, marker=marker(index), **line_style(index))
    if numeric and 0 < 50 * across[0] <= across[-1]:
        axes.set_xscale("log")
        axes.minorticks_off()
    if not numeric or len(values) <= 8:
        axes.set_xticks(across, [value[:24] for value in values], parse_math=False)
    axes.ticklabel_format(axis="y", useOffset=False)
    finish(axes, handles, list(curves), sweep.name, up[:1].upper() + up[1:])
