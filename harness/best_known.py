"""Users' own best-known values: a table of them, or a solution beside the instance. No solver sees them."""

import os
import warnings
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

from routerace.harness.runs.result import Subject
from routerace.harness.store.reading import read_manifest
from routerace.harness.value_table import Line, ValueTable, option_words
from routerace.instances import solutions, suites
from routerace.instances.errors import InputError
from routerace.instances.model import Instance

_NAMED = 10


@dataclass(frozen=True)
class Case:
    """An instance as it is read under one set of options, with all that a line of the table can refer to."""

    label: str
    name: str
    source: str
    options: dict[str, Any]
    content_hash: str
    rounding: str | None
    objective: str
    primary_name: str | None

    @property
    def aliases(self) -> set[str]:
        """Its name, and the ends of its path or suite id, with and without the suffix."""
        parts = Path(self.source).parts
        ends = {"/".join(parts[start:]).replace("//", "/") for start in range(len(parts))}
        names = {self.label, self.name, *ends, *(os.path.splitext(end)[0] for end in ends)}
        return {name.casefold() for name in names}

    def fits(self, line: Line) -> bool:
        own = option_words(self.options | {"rounding": self.rounding, "objective": self.objective})
        return line.conditions.items() <= own.items()


def solution_beside(file: Path) -> Path:
    return file.with_name(f"{file.name if file.is_dir() else file.stem}.sol")


def value_of_solution(file: Path, instance: Instance, subject: Subject) -> Subject:
    """The subject with the checked cost of this solution, if the file is there and beats the published value."""
    if not file.is_file():
        return subject
    member = suites.member_of(instance)
    if member and suites.require_suite(member.suite)[1].rounding != instance.rounding:
        return subject  # the solutions that come with a suite were found under its own rounding
    try:
        verdict = solutions.check(instance, solutions.read_solution(instance, file))
    except InputError as error:
        warnings.warn(f"{error}; it is not used as a best-known solution", stacklevel=1)
        return subject
    if not verdict.feasible:
        warnings.warn(f"{file} is not used as a best-known solution: {verdict.violations[0]}", stacklevel=1)
        return subject
    published = subject.best_known_primary or 0.0, (subject.best_known or 0.0) - _last_digit(subject)
    if (subject.best_known is not None and verdict.rank >= published) or (
        subject.best_known_primary is not None and verdict.rank[0] > published[0]
    ):
        return subject
    return replace(subject, best_known=verdict.objective, best_known_primary=verdict.primary_objective)


def _last_digit(subject: Subject) -> float:
    """By how much a published value may differ from the cost of the very solution that it stands for."""
    return 0.01 if subject.rounding == "none" else 1e-6


def with_users_values(file: Path, cases: Sequence[Case], subjects: Sequence[Subject]) -> list[Subject]:
    """The subjects of these cases, with the table's values in place of any others."""
    table, changed = ValueTable(file), list(subjects)
    lines, unused = _match(table, cases)
    for number, line in lines.items():
        ranked_first = cases[number].primary_name
        primary = table.primary(line, ranked_first)
        if line.value is None:
            unused["has no value"].append(line)
        elif ranked_first and primary is None:
            unused[f"needs a column `primary`, since {ranked_first} are counted first"].append(line)
        else:
            changed[number] = replace(subjects[number], best_known=line.value, best_known_primary=primary)
    for cause, group in unused.items():
        named = [f"{line.instance!r} (line {line.row.line})" for line in group[:_NAMED]]
        more = f" and {len(group) - _NAMED} more" if len(group) > _NAMED else ""
        warnings.warn(f"{file}: not used, as it {cause}: {', '.join(named)}{more}", stacklevel=1)
    return changed


def _match(table: ValueTable, cases: Sequence[Case]) -> tuple[dict[int, Line], dict[str, list[Line]]]:
    """The line of each case that has one, by the case's number; and the lines that fit none, by cause."""
    by_alias = defaultdict(list)
    for number, case in enumerate(cases):
        for alias in case.aliases:
            by_alias[alias].append(number)
    found: dict[int, Line] = {}
    unused = defaultdict(list)
    for line in sorted(table.lines, key=lambda line: -len(line.conditions)):
        named = by_alias.get(line.instance.replace("\\", "/").removeprefix("./").casefold(), [])
        named = [number for number in named if cases[number].label == line.instance] or named
        fitting = [number for number in named if cases[number].fits(line)]
        if not named:
            unused["matches no instance of the experiment"].append(line)
        elif not fitting:
            unused["is for another rounding, objective or other options"].append(line)
        elif len({cases[number].content_hash for number in fitting}) > 1:
            advice = "give its path, or a column `rounding`, `objective` or `options`"
            unused[f"fits several instances or swept options ({advice})"].append(line)
        else:
            for number in fitting:
                _require_agreement(table, found.setdefault(number, line), line, cases[number])
    return found, unused


def _require_agreement(table: ValueTable, first: Line, second: Line, case: Case) -> None:
    """A line that states more conditions goes before one that states fewer."""
    values = {(line.value, table.primary(line, case.primary_name)) for line in (first, second)}
    if len(first.conditions) == len(second.conditions) and len(values) > 1:
        raise second.row.error(f"{second.instance!r} has another value in line {first.row.line}")


def record_best_known(
    folder: str | os.PathLike[str],
    values: Mapping[str, tuple[float | None, float]],
    file: str | os.PathLike[str] | None = None,
) -> Path:
    """Write a primary objective and an objective for each of these variants of a sweep into its table.

    The table is `file`, or else the experiment's `best_known`; it is made if it is not there. A line that has
    a value as good already is left alone, and so is all else in the file. Returns its path.
    """
    manifest = read_manifest(Path(folder))
    if manifest is None or "cases" not in manifest:
        raise InputError("does not say how its instances were read; run its experiment into it again", folder)
    if not (chosen := file or manifest["best_known"]):
        raise InputError("its experiment names no best_known file; say which file to write", folder)
    cases = [Case(**{each.name: case[each.name] for each in fields(Case)}) for case in manifest["cases"]]
    best: dict[int, tuple[float | None, float]] = {}
    for variant, value in sorted(values.items(), key=lambda item: (item[1][0] or 0.0, item[1][1])):
        best.setdefault(manifest["variants"][variant]["case"], value)
    table = ValueTable(Path(chosen), may_be_absent=True)
    lines, updated = _match(table, cases)[0], set()
    for number, (primary, objective) in best.items():
        case, line = cases[number], lines.get(number)
        if line is None:
            conventions = {"rounding": case.rounding, "objective": case.objective}
            table.add(case.label, objective, primary, case.primary_name, case.options, conventions)
        elif line.row.line not in updated and _beats(
            primary, objective, table.primary(line, case.primary_name), line
        ):
            updated.add(line.row.line)
            table.update(line, objective, primary, case.primary_name)
    table.save()
    return Path(chosen)


def _beats(primary: float | None, objective: float, old_primary: float | None, line: Line) -> bool:
    if line.value is None or (primary is not None and old_primary is None):
        return True
    return (primary or 0.0, objective) < (old_primary or 0.0, line.value)
