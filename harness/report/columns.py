"""The columns that a table can have for each solver."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from statistics import fmean

import numpy as np

from routerace.harness.report.cases import Case, Cell, Value
from routerace.harness.report.results import Results
from routerace.instances.errors import InputError, unknown

DEFAULT = ("best", "mean", "gap", "time", "feasible")
_STATS = "stats."


@dataclass(frozen=True)
class Column:
    name: str
    heading: str
    value: Callable[[Case, Cell], float | None]
    decimals: int | None = None
    """None for four significant digits."""
    is_objective: bool = False
    """In the instance's units, and so with at least as many decimals as its objectives need."""
    is_gap: bool = False
    is_count: bool = False
    """Of runs, and so summed over a group of instances where others are averaged."""
    shows_winner: bool = False


def _part(value: Value | None, index: int) -> float | None:
    return None if value is None else value[index]


def _mean(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return fmean(known) if known else None


def _deviation(case: Case, cell: Cell) -> float | None:
    return (
        float(np.std([objective for _, objective in cell.values], ddof=1)) if len(cell.values) > 1 else None
    )


def _iterations(case: Case, cell: Cell) -> float | None:
    """A solver that does not count them leaves zero."""
    return _mean(run.iterations or None for run in cell.runs)


STANDARD = {
    column.name: column
    for column in (
        Column("best", "Best", lambda _, cell: _part(cell.best, 1), 0, is_objective=True),
        Column("mean", "Mean", lambda _, cell: _part(cell.mean, 1), 1, is_objective=True, shows_winner=True),
        Column("worst", "Worst", lambda _, cell: _part(cell.worst, 1), 0, is_objective=True),
        Column("std", "Std. dev.", _deviation, 1, is_objective=True),
        Column("bound", "Bound", lambda _, cell: cell.bound, 1, is_objective=True),
        Column(
            "gap", "Gap %", lambda case, cell: cell.gap(case.reference), 2, is_gap=True, shows_winner=True
        ),
        Column("best_gap", "Best gap %", lambda case, cell: case.gap_of(cell.best), 2, is_gap=True),
        Column("time", "Time s", lambda _, cell: cell.seconds, 1),
        Column("iterations", "Iterations", _iterations),
        Column(
            "feasible", "Feasible", lambda _, cell: len(cell.values) if cell.runs else None, 0, is_count=True
        ),
        Column("starved", "Starved", lambda _, cell: cell.starved if cell.runs else None, 0, is_count=True),
    )
}


def _primary(name: str, results: Results) -> Column:
    """The primary objective that goes with the best, mean or worst objective. It is never blended in."""
    heading, is_mean = f"{name.capitalize()} {results.primary_name}", name == "mean"
    return Column(
        f"{name}_primary",
        heading,
        lambda _, cell: cell.primary(name),
        max(int(is_mean), results.primary_decimals),
        shows_winner=is_mean,
    )


def _statistic(name: str, results: Results) -> Column:
    stated = sorted({key for case in results.cases for cell in case.cells.values() for key in cell.stats})
    key = name if name in stated else name.removeprefix(_STATS)
    if key not in stated:
        raise InputError(unknown("column", name, [*STANDARD, *stated]), "--columns")
    return Column(_STATS + key, key, lambda _, cell: cell.stats.get(key))


def choose_columns(names: Sequence[str], results: Results) -> list[Column]:
    """A name that is not standard is one of the solvers' own statistics, with or without "stats." before it."""
    columns = []
    for name in dict.fromkeys(names):
        if name in ("best", "mean", "worst") and results.primary_name:
            columns.append(_primary(name, results))
        columns.append(STANDARD.get(name) or _statistic(name, results))
    return columns
