"""Instances in groups: by suite, by class, by size, or by what a pattern finds in their names."""

import json
import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import count
from pathlib import PurePath

from routerace.harness.report.cases import Case, Row
from routerace.harness.selection import natural_key
from routerace.instances import catalog, registry
from routerace.instances.errors import InputError
from routerace.instances.model import digest

KINDS = ("suite", "class", "size")
OTHER = "other"
_MOST_SIZES = 8
"""With more different sizes than this, they are grouped in ranges."""


@dataclass(frozen=True)
class Grouping:
    title: str
    groups: dict[str, list[Case]]

    def key(self, group: str) -> str:
        """A group's name in the page's filter."""
        return f"{self.title.lower()}: {group}"


def group(cases: list[Case], by: str) -> Grouping:
    """`by` is one of `KINDS`, or a regular expression whose groups, or else whose whole match, give the name."""
    name_of: Callable[[Case], str]
    match by.lower():
        case "suite":
            name_of = suite_of
        case "class":
            name_of = class_of
        case "size":
            name_of = _size if len({case.sample.size for case in cases}) <= _MOST_SIZES else _size_range
        case _:
            name_of = _by_pattern(by, cases)
    groups = defaultdict(list)
    for case in cases:
        groups[name_of(case)].append(case)
    order = sorted(groups, key=lambda name: (name == OTHER, natural_key(name)))
    return Grouping(
        by.capitalize() if by.lower() in KINDS else "Group", {name: groups[name] for name in order}
    )


@cache
def _members(problem: str) -> dict[str, list[catalog.Member]]:
    by_name = defaultdict(list)
    for member in catalog.members(problem) if problem in registry.NAMES else ():
        by_name[member.name].append(member)
    return dict(by_name)


def is_member(case: Case, member: catalog.Member, rounding: str, objectives: Sequence[str]) -> bool:
    """Whether it is this member of a suite, whatever its name: with the same data, and read in this way."""
    run = case.sample
    if member.fingerprint:
        return any(digest([member.fingerprint, rounding, each]) == run.instance_hash for each in objectives)
    # We have never parsed its file. But only a member that no option has changed gets the suite's value.
    names, options = (run.instance, PurePath(case.source or "").stem), json.loads(run.options)
    return (
        member.name in names
        and (run.size, run.rounding) == (int(member.size), rounding)
        and options.get("objective", objectives[0]) in objectives
        and run.best_known is not None
        and options.keys() <= {"rounding", "objective"}
        and suite_of(case) == member.suite
    )


def _has_data_of(run: Row, member: catalog.Member) -> bool:
    usual = registry.family(run.problem).model.model_fields["objective"].default
    objectives = (json.loads(run.options).get("objective"), run.objective_name, usual)
    return any(
        digest([member.fingerprint, run.rounding, objective]) == run.instance_hash
        for objective in objectives
        if isinstance(objective, str)
    )


def suite_of(case: Case) -> str:
    """The published suite or, for the user's own files, the folder that they lie in."""
    run, source = case.sample, PurePath(case.source or "")
    # Where instances share a name, their labels are the ends of their paths.
    namesakes = _members(run.problem).get(run.instance) or _members(run.problem).get(source.stem, [])
    same_data = [member for member in namesakes if _has_data_of(run, member)]
    if not same_data and run.best_known is not None:
        same_data = [member for member in namesakes if member.size == str(run.size)]
    suites = {member.suite for member in same_data}
    return suites.pop() if len(suites) == 1 else source.parent.name or OTHER


def class_of(case: Case) -> str:
    """C1 to RC2 for Solomon's classes and their descendants; otherwise the name up to its first number."""
    name = case.sample.instance.rpartition("/")[2]
    if solomon := re.match(r"L?(RC|R|C)[12](?=\d\d(?!\d)|_\d)", name, re.IGNORECASE):
        return solomon[0].upper()
    words = re.split(r"(?:[-_]n)?\d", name)[0] or re.sub(r"[\d_\W]", "", name)
    return words.strip("-_. ") or OTHER


def _size(case: Case) -> str:
    return str(case.sample.size or 0)


def _size_range(case: Case) -> str:
    low = 0
    for high in (step * 10**power for power in count(1) for step in (1, 2, 5)):
        if (case.sample.size or 0) <= high:
            break
        low = high + 1
    return f"{low}–{high}"


def _by_pattern(text: str, cases: list[Case]) -> Callable[[Case], str]:
    try:
        pattern = re.compile(text)
    except (re.error, OverflowError, RecursionError) as error:
        raise InputError(
            f"{text!r} is not suite, class, size or a regular expression ({error})", "--group-by"
        ) from None

    def name_of(case: Case) -> str:
        found = pattern.search(case.name)
        return (" ".join(filter(None, found.groups())) or found[0] or OTHER) if found else OTHER

    if cases and not any(pattern.search(case.name) for case in cases):
        raise InputError(
            f"{text!r} is not suite, class or size, and as a pattern it matches no instance, such as {cases[0].name!r}",
            "--group-by",
        )
    return name_of
