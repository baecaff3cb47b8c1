"""What a table of solvers by instances is made of, whatever it is written as."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from statistics import fmean

from routerace.harness.report.cases import Case, Cell
from routerace.harness.report.columns import DEFAULT, STANDARD, Column, choose_columns
from routerace.harness.report.groups import Grouping, group
from routerace.harness.report.published import Literature, read_published
from routerace.harness.report.results import Results, gather
from routerace.instances.errors import InputError


@dataclass(frozen=True)
class Series:
    """One solver's part of a table, ours or another paper's."""

    label: str
    cells: Mapping[str, Cell]
    """By the name of the case."""
    columns: list[Column]
    is_published: bool = False
    _known: dict[str, dict[Case, float | None]] = field(default_factory=dict, init=False)

    def values(self, column: Column, cases: list[Case]) -> list[float]:
        """Those that there are. A case is in several groups, so each is worked out once and kept."""
        known = self._known.setdefault(column.name, {})
        known |= {case: self.value(column, case) for case in cases if case not in known}
        return [value for case in cases if (value := known[case]) is not None]

    def value(self, column: Column, case: Case) -> float | None:
        return column.value(case, self.cells[case.name]) if case.name in self.cells else None


@dataclass(frozen=True)
class Choices:
    """What the user asks of a report; `routerace.report` explains them."""

    solvers: Sequence[str] = ()
    columns: Sequence[str] = ()
    group_by: str | None = None
    published: Sequence[Path] = ()
    cpu_mark: float | None = None
    fragment: bool = False
    plans: int | None = None

    def __post_init__(self) -> None:
        if self.cpu_mark is not None and not 0 < self.cpu_mark < 1e9:
            raise InputError(f"must be a positive number, not {self.cpu_mark}", "--cpu-mark")
        if self.cpu_mark and not self.published:
            raise InputError("scales the times of published figures, so it needs --published", "--cpu-mark")
        if self.plans is not None and self.plans < 0:
            raise InputError(f"must be at least 0, not {self.plans}", "--plans")

    @property
    def shape_tables(self) -> bool:
        return bool(self.solvers or self.columns or self.group_by or self.published or self.fragment)

    def results(self, folders: list[Path]) -> Results:
        results = gather(folders, stats=not STANDARD.keys() >= set(self.columns), apart=self.solvers)
        return results.only(self.solvers) if self.solvers else results

    def layout(self, results: Results) -> "Layout":
        literature = read_published(self.published, results, self.cpu_mark)
        names = self.columns or (_paper_columns(results, literature) if self.fragment else DEFAULT)
        grouping = group(results.cases, self.group_by) if self.group_by else None
        return Layout(choose_columns(names, results), grouping, literature)


def _paper_columns(results: Results, literature: Literature) -> list[str]:
    """A page is narrow: times only where they are not just the limit, and failures only where there are any."""
    names = ["best", "mean", "gap"]
    if any(paper.marks for paper in literature.solvers) or any(
        run.budget_seconds is None for run in results.runs
    ):
        names.append("time")
    if any(run.objective is None for run in results.runs):
        names.append("feasible")
    return names


@dataclass(frozen=True)
class Layout:
    """The columns, groups and published figures of a report's tables."""

    columns: list[Column] | None = None
    grouping: Grouping | None = None
    literature: Literature = field(default_factory=Literature)

    def series(self, results: Results) -> list[Series]:
        columns = self.columns or choose_columns(DEFAULT, results)
        found = []
        for solver in results.solvers:
            cells = {case.name: case.cells[solver] for case in results.cases if solver in case.cells}
            found.append(Series(solver, cells, columns))
        for paper in self.literature.solvers:
            own = _published_columns(paper.cells, columns, results)
            found.append(Series(paper.label, paper.cells, own, is_published=True))
        return found


def _published_columns(cells: Mapping[str, Cell], columns: list[Column], results: Results) -> list[Column]:
    """The chosen columns that a paper has figures for. Where it lacks them, its other figures stand in."""
    pairs = [(case, cells[case.name]) for case in results.cases if case.name in cells]

    def filled(candidates: list[Column]) -> list[Column]:
        return [each for each in candidates if any(each.value(*pair) is not None for pair in pairs)]

    own = filled(columns)
    if STANDARD["gap"] in columns and not any(column.is_gap for column in own):
        own += filled([STANDARD["best_gap"]])
    return own or filled(choose_columns(["best", "mean"], results)) or columns[:1]


class Totals:
    """Figures over several instances. Every solver's mean is over the same ones, or is not given."""

    def __init__(self, cases: list[Case]) -> None:
        self.cases = cases
        rivals = {solver for case in cases for solver, cell in case.cells.items() if cell.values}
        self.solved = [
            case for case in cases if rivals and all(s in case.cells and case.cells[s].values for s in rivals)
        ]
        self.with_gaps = [case for case in self.solved if all(case.gap(s) is not None for s in rivals)]
        self.same_objective = len({(case.sample.problem, case.sample.objective_name) for case in cases}) == 1

    def value(self, series: Series, column: Column) -> float | None:
        if column.is_count:
            counts = series.values(column, self.cases)
            return sum(counts) if counts else None
        if column.is_objective and not self.same_objective:
            return None
        cases = self.with_gaps if column.is_gap else self.solved
        values = series.values(column, cases)
        return fmean(values) if values and len(values) == len(cases) else None

    def runs(self, series: Series) -> int:
        return sum(len(series.cells[case.name].runs) for case in self.cases if case.name in series.cells)
