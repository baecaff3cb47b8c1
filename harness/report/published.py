"""Other papers' figures, from a file or a shipped table. They were not run and not checked here, and enter no test."""

import re
import warnings
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path, PurePath

from routerace.harness.report.cases import Case, Cell
from routerace.harness.report.document import counted, listed
from routerace.harness.report.groups import is_member, suite_of
from routerace.harness.report.results import Results
from routerace.instances import catalog, tables
from routerace.instances.published import PublishedTable, tables_named
from routerace.instances.text import Row, Source

MARK = "‡"
DISCLAIMER = "published figures, not run and not checked here"
_COLUMNS: tables.Synonyms = {
    "instance": ("instance name", "name", "problem"),
    "solver": ("algorithm", "method"),
    "best": ("best cost", "best objective", "best value"),
    "mean": ("average", "avg", "mean cost", "average cost", "avg cost"),
    "bound": ("lower bound", "lb"),
    "seconds": ("time", "runtime", "cpu time", "secs"),
    "cpu_mark": ("passmark", "single thread rating", "mark"),
    "best_primary": ("primary", "best vehicles", "vehicles"),
    "mean_primary": ("mean vehicles", "average vehicles", "avg vehicles"),
    "rounding": (),
}
_PRIMARIES = ("best_primary", "mean_primary")
_BLANKS = ("-", "--", "–", "—", "na", "n/a", "nan")
_TOTALS = ("average", "avg", "mean", "total", "sum")
_SECONDS_IN = {
    **dict.fromkeys(("s", "sec", "secs", "seconds"), 1.0),
    **dict.fromkeys(("min", "mins", "minutes"), 60.0),
    **dict.fromkeys(("h", "hours"), 3600.0),
    "ms": 0.001,
}


class PublishedCell(Cell):
    """A paper's figures for one instance. It has no runs."""

    def __init__(self, figures: Mapping[str, float | None]) -> None:
        """`figures` are by column."""
        super().__init__()
        best, mean = (
            None if (value := figures[name]) is None else (figures[f"{name}_primary"], value)
            for name in ("best", "mean")
        )
        self.best, self.mean, self.bound, self.seconds = best, mean, figures["bound"], figures["seconds"]
        self._figures = figures
        # A mean count equals the best one only if every run had it.
        self.levels = {value[0] for value in (best, mean) if value and value[0] is not None}
        if mean and mean[0] is None:
            self.levels = {None}

    def primary(self, figure: str) -> float | None:
        """Some papers give the count alone."""
        return self._figures.get(f"{figure}_primary")


@dataclass
class Published:
    """One solver of another paper."""

    name: str
    cells: dict[str, PublishedCell] = field(default_factory=dict)
    """By the name of the case. Times are scaled to this machine where both CPU marks are known."""
    marks: set[float | None] = field(default_factory=set)
    """Its CPU marks, on the rows that have a time."""
    notes: list[str] = field(default_factory=list)
    """Where a shipped table's figures are from and what they are, and how its times were scaled."""

    @property
    def label(self) -> str:
        return self.name + MARK


@dataclass
class Literature:
    """What the tables of `--published` say of a report's instances."""

    solvers: list[Published] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    """For the reader of a table."""
    remarks: list[str] = field(default_factory=list)
    """For its author: the rows that were left out or look wrong."""


def read_published(sources: Sequence[Path], results: Results, cpu_mark: float | None = None) -> Literature:
    """`cpu_mark` is that of the machine that made the results; by default the one stored with them."""
    if not sources:
        return Literature()
    stored = {run.cpu_mark for run in results.runs}
    reader = _Reader(results, cpu_mark or (stored.pop() if len(stored) == 1 else None))
    for source in dict.fromkeys(sources):
        if _is_file(source):
            reader.read_file(source)
        else:
            reader.read_shipped(source.as_posix())
    solvers = [solver for solver in reader.solvers.values() if solver.cells]
    notes = [f"{MARK} marks {DISCLAIMER}; they enter no test."] if solvers else []
    for solver in solvers:
        solver.notes += _scaling(solver, reader.own_mark)
        notes += [note for note in solver.notes if note not in notes]
    for remark in reader.remarks:
        warnings.warn(remark, stacklevel=1)
    return Literature(solvers, notes, reader.remarks)


def _is_file(source: Path) -> bool:
    """Or is meant as one, by its ending. A folder, such as one of results, may share a paper's name."""
    return source.suffix[1:].isalpha() or (source.exists() and not source.is_dir())


def _scaling(solver: Published, own_mark: float | None) -> list[str]:
    notes = []
    for mark in sorted(solver.marks, key=lambda mark: mark or 0):
        times = f"{'Some times' if len(solver.marks) > 1 else 'Times'} of {solver.label}"
        if mark is None:
            notes.append(f"{times} are as published, not scaled: the table gives no CPU mark.")
        elif own_mark is None:
            notes.append(
                f"{times} are as published, not scaled: give this machine's CPU mark with --cpu-mark."
            )
        else:
            notes.append(
                f"{times} are scaled by a factor of {mark / own_mark:.4g}: its single-thread CPU mark "
                f"{mark:g} over this machine's {own_mark:g}."
            )
    return notes


class _Reader:
    def __init__(self, results: Results, own_mark: float | None) -> None:
        self.own_mark = own_mark
        self.solvers: dict[str, Published] = {}
        self.remarks: list[str] = []
        self._rows: dict[tuple[str, str], Row] = {}
        self._is_used: dict[str, bool] = {}
        self._all_cases = results.cases
        self._cases: dict[str, list[Case]] = defaultdict(list)
        for case in results.cases:
            source, own = PurePath(case.source or ""), case.sample.instance
            for name in {case.name, own, source.name, source.stem, f"{suite_of(case)}/{own}"}:
                if case not in (namesakes := self._cases[name.casefold()]):
                    namesakes.append(case)

    def read_file(self, file: Path) -> None:
        """A user's own, whose rows are matched by name."""
        table, left_out, doubtful = _table(Source(file)), defaultdict(list), []
        for row in table.rows:
            instance = table.word(row, "instance")
            cases = self._matches(instance, table, row)
            if not cases and tables.plain(instance) in _TOTALS:
                continue
            if len(cases) != 1:
                self._cell(table, row, None)  # a malformed row is refused even so
                left_out["several instances" if cases else "no instance"].append(
                    f"{instance} (line {row.line})"
                )
                continue
            cell = self._enter(table, row, cases[0]).cells[cases[0].name]
            if cases[0].is_new_best(cell.best or cell.mean):
                doubtful.append(f"{instance} (line {row.line})")
        for what, names in left_out.items():
            self.remarks.append(
                f"{file.name}: left out {counted(len(names), 'row')} matching {what} of these results: {listed(names, 8, ', ')}."
            )
        if doubtful:
            self.remarks.append(
                f"{file.name}: better than the best known, so check the rounding and objective: {listed(doubtful, 8, ', ')}."
            )

    def read_shipped(self, name: str) -> None:
        """A sweep seldom has all of a paper's instances, so only a name that adds nothing gets a remark."""
        shipped = tables_named(name)
        for each in shipped:
            if each.name not in self._is_used:
                self._is_used[each.name] = self._enter_shipped(each)
        if not any(self._is_used[each.name] for each in shipped):
            self.remarks.append(
                f"{name}: has none of these instances with the same data, rounding and objective; "
                f"it covers {'; '.join(each.instances for each in shipped)}."
            )

    def _enter_shipped(self, shipped: PublishedTable) -> bool:
        table, used = _table(Source(shipped.file)), set()
        members = {member.id: member for member in catalog.members(shipped.problem)}
        by_size = defaultdict(list)
        for case in self._all_cases:
            by_size[str(case.sample.size)].append(case)
        for row in table.rows:
            member = members[table.word(row, "instance")]
            for case in by_size[member.size]:
                if is_member(case, member, shipped.rounding, shipped.objectives):
                    used.add(self._enter(table, row, case).name)
        meanings = [f"{name}{MARK}: {text}." for name, text in shipped.solvers.items() if name in used]
        for name in used:
            self.solvers[name].notes.append(
                " ".join([f"From {shipped.credit}.", *meanings, *shipped.cautions])
            )
        return bool(used)

    def _enter(self, table: tables.Table, row: Row, case: Case) -> Published:
        name = table.word(row, "solver") if "solver" in table.columns else row.file.stem
        cell, mark = self._cell(table, row, case.sample.primary_name)
        earlier = self._rows.setdefault((name, case.name), row)
        if earlier is not row:
            raise row.error(
                f"{name} on {table.word(row, 'instance')} stands twice; "
                f"also in {earlier.file.name}, line {earlier.line}"
            )
        solver = self.solvers.setdefault(name, Published(name))
        solver.cells[case.name] = cell
        if cell.seconds is not None:
            solver.marks.add(mark)
        return solver

    def _matches(self, instance: str, table: tables.Table, row: Row) -> list[Case]:
        cases = self._cases.get(instance.casefold(), [])
        if table.has(row, "rounding"):
            return [case for case in cases if case.sample.rounding == table.word(row, "rounding").lower()]
        return cases

    def _cell(
        self, table: tables.Table, row: Row, primary_name: str | None
    ) -> tuple[PublishedCell, float | None]:
        figures = {column: _figure(table, row, column) for column in ("best", "mean", "bound")}
        figures |= {column: _primary(table, row, column, primary_name) for column in _PRIMARIES}
        seconds, mark = (_figure(table, row, column) for column in ("seconds", "cpu_mark"))
        if seconds is not None and seconds < 0:
            raise row.error(f"seconds must be at least 0, not {seconds:g}")
        if mark is not None and mark <= 0:
            raise row.error(f"the CPU mark must be positive, not {mark:g}")
        factor = mark / self.own_mark if mark and self.own_mark else 1.0
        figures["seconds"] = None if seconds is None else seconds * _time_unit(table) * factor
        return PublishedCell(figures), mark


def _table(source: Source) -> tables.Table:
    found = [tables.find_table(rows, _COLUMNS) for rows in tables.sheets(source).values()]
    table = next(filter(None, found), None)
    results = {"best", "mean", *_PRIMARIES}
    if table is None or "instance" not in table.columns or not table.columns.keys() & results:
        raise source.error(
            "needs a header with instance and best or mean; solver, seconds and cpu_mark may follow",
            table.header.line if table else 1,
        )
    if not table.rows:
        raise table.header.error("there are no rows under the header")
    table.warn_of_unused(_COLUMNS)
    for column in table.columns.keys() & {"best", "mean", "bound"}:
        if re.search("%|gap", table.header.words[table.columns[column]], re.IGNORECASE):
            raise table.header.error(f"the column {column} must hold objectives, not gaps")
    return table


def _time_unit(table: tables.Table) -> float:
    """In seconds. Papers often give minutes, under a heading such as "Time (min)"."""
    heading = table.header.words[table.columns["seconds"]] if "seconds" in table.columns else ""
    stated = re.search(r"[(\[]\s*(?:in )?(.*?)\.?\s*[)\]]", heading.lower())
    if stated and stated[1] not in _SECONDS_IN:
        raise table.header.error(f"the unit of {heading!r} must be s, ms, min or h")
    return _SECONDS_IN[stated[1]] if stated else 1.0


def _primary(table: tables.Table, row: Row, column: str, primary_name: str | None) -> float | None:
    """Papers list their vehicles also where these do not rank first, and then they are no primary objective."""
    count = _figure(table, row, column)
    if count is None or primary_name is None:
        return None
    is_of_vehicles = "vehicles" in table.header.words[table.columns[column]].lower()
    return None if is_of_vehicles and "vehicles" not in primary_name else count


def _figure(table: tables.Table, row: Row, column: str) -> float | None:
    if not table.has(row, column) or table.word(row, column).lower() in _BLANKS:
        return None
    return table.number(row, column)
