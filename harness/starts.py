"""The starts of a sweep: for each instance, the plan that an experiment's `start` names."""

import os
import re
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from routerace.harness.runs.result import Result
from routerace.harness.runs.start import Start
from routerace.harness.selection import Selected
from routerace.instances.errors import InputError, unknown


class Starts:
    """Reads each plan once, however many solvers begin from it. Paths start from `folder`."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._read: dict[tuple[str, Any], Start] = {}

    def of(self, each: Selected, named: Any) -> Start | None:
        """`named` is a path pattern, a result, a mapping from instances' names to plans, or false."""
        if named is None or named is False:
            return None
        given = _entry(each, named) if isinstance(named, Mapping) else named
        if isinstance(given, str):
            given = self._folder / os.path.expanduser(_filled(given, each))
            if not given.is_file():
                raise InputError(f"start: {each.subject.instance} has none, since there is no file {given}")
        elif not isinstance(named, Mapping | Result):
            raise InputError(f'start: give a path such as "plans/{{name}}.sol", not {repr(named)[:60]}')
        key = each.content_hash, given if isinstance(given, Path) else id(given)
        if key not in self._read:
            self._read[key] = Start.of(each.read(), given)
            for remark in self._read[key].remarks:
                warnings.warn(f"the start of {each.subject.instance}: {remark}", stacklevel=1)
        return self._read[key]


def _entry(each: Selected, plans: Mapping[str, Any]) -> Any:
    for name in (each.subject.instance, each.name, each.source):
        if name in plans:
            return plans[name]
    raise InputError(f"start: it has no plan for {each.subject.instance}")


def _filled(pattern: str, each: Selected) -> str:
    file = each.origin.file
    values = {"name": each.name, "stem": file and file.stem, "folder": file and file.parent}

    def fill(match: re.Match[str]) -> str:
        if match[1] not in values:
            raise InputError(f"start: {unknown('placeholder', match[1], values)}")
        if values[match[1]] is None:
            raise InputError(f"start: {each.subject.instance} has no file, and so no {match[0]}")
        return str(values[match[1]])

    return re.sub(r"\{(\w+)\}", fill, pattern)
