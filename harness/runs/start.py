"""The plan from which a run begins: taking it in, and saying what became of it."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from routerace.instances import registry, solutions
from routerace.instances.errors import InputError
from routerace.instances.model import Instance, Solution, Verdict, digest
from routerace.instances.routing.options import REPLANNING


@dataclass(frozen=True)
class Start:
    """A well-formed plan that names only what its instance has."""

    solution: Solution
    verdict: Verdict
    changes: tuple[str, ...] = ()
    """What was dropped from the plan as it was given, in words."""

    @classmethod
    def of(cls, instance: Instance, given: Any) -> "Start":
        """From a file, a solution or a result."""
        solution, changes = solutions.given_solution(instance, given), list[str]()
        clean = registry.family(instance.problem).as_start
        if clean:
            solution, changes = clean(instance, solution)
        verdict = solutions.check(instance, solution)
        if not (clean or verdict.feasible):
            raise InputError(
                f"a start for a {instance.problem} problem must be feasible, but {_faults(verdict)}",
                Path(given) if isinstance(given, str | os.PathLike) else None,
            )
        return cls(solution, verdict, tuple(changes))

    @cached_property
    def key(self) -> str:
        """A hash of the plan, whatever file or format it came in."""
        return digest(self.solution)

    @property
    def remarks(self) -> list[str]:
        """What the user should know before the search."""
        if self.verdict.feasible:
            return list(self.changes)
        return [*self.changes, f"it is not feasible as it stands: {_faults(self.verdict)}"]

    def unused_by(self, algorithm: str) -> str:
        """What to say of a solver that does not take starts."""
        words = f"{algorithm} cannot search from a start, so it begins from nothing"
        return f"{words}, and the better plan of the two is kept" if self.verdict.feasible else words


def with_previous(options: Mapping[str, Any], start: Any) -> tuple[dict[str, Any], Any]:
    """The options as JSON data, and the start. Where they re-plan and name no `previous`, the start is that.

    A start that is the plan `previous` comes back as None, since the instance then holds what is left of it.
    """
    options = dict(options)
    if options.get("previous") is None and start is not None and options.keys() & set(REPLANNING):
        options["previous"] = start
    if (previous := options.get("previous")) is None:
        return options, start
    options["previous"] = _as_data(previous)
    return options, None if start is not None and _as_data(start) == options["previous"] else start


def _as_data(plan: Any) -> Any:
    if isinstance(plan, os.PathLike):
        return os.fspath(plan)
    return getattr(plan, "solution", None) or plan


def _faults(verdict: Verdict) -> str:
    first, *others = verdict.violations
    return f"{first}, and {len(others)} more" if others else first
