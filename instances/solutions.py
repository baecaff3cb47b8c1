"""Checking, reading and writing the solutions of any family."""

import json
import os
from decimal import Decimal
from pathlib import Path
from typing import Any, get_args

from routerace.instances import registry
from routerace.instances.errors import InputError
from routerace.instances.model import Instance, Solution, Verdict
from routerace.instances.text import Source, is_number, write_atomically

_WHOLE_AT = {"dimacs": 10, "milli": 1000}
"""Programs that work in whole numbers, as PyVRP does, state their costs multiplied by these."""


def well_formed(instance: Instance, data: Any, file: Path | None = None) -> Solution:
    """Hold a solution to its family's shape, and fill in what may be left out."""
    return registry.family(instance.problem).solution.parse(data, file).model_dump(mode="json")


def check(instance: Instance, solution: Solution) -> Verdict:
    """Judge a well-formed solution."""
    return registry.family(instance.problem).check(instance, solution)


def read_solution(instance: Instance, path: str | os.PathLike[str]) -> Solution:
    """Read a solution as JSON, bare or as `solve --json` prints it, or in a format of its family."""
    source = Source(path)
    if source.is_json:
        foreign = registry.family(instance.problem).foreign_solution(instance, source)
        data = source.document if foreign is None else foreign
        if "solution" in data and data["solution"] is None:
            raise source.error("is the record of a run that found no solution")
        return well_formed(instance, data.get("solution", data), source.path)
    reader = registry.family(instance.problem).read_solution
    if reader is None:
        raise source.error(f"is not JSON, the one format of {instance.problem} solutions")
    return well_formed(instance, reader(instance, source), source.path)


def given_solution(instance: Instance, given: Any) -> Solution:
    """A well-formed solution from a file, from data in full or in shorthand, or from a run's result."""
    if isinstance(given, str | os.PathLike):
        return read_solution(instance, given)
    if hasattr(given, "solution") and (given := given.solution) is None:
        raise InputError("the result is of a run that found no solution")
    return well_formed(instance, registry.family(instance.problem).shorthand(given))


def remembering(instance: Instance, earlier: Any) -> Instance:
    """The instance, which knows of this earlier plan if one is given and it knows of no other."""
    return instance if earlier is None else registry.family(instance.problem).remember(instance, earlier)


def comparison(instance: Instance, solution: Solution, earlier: Any) -> list[str]:
    """How a plan compares with the one that the instance remembers, or else with `earlier` if that is given."""
    lines = registry.family(instance.problem).compare(remembering(instance, earlier), solution)
    if lines or earlier is None:
        return lines
    for label, plan in (("earlier plan", given_solution(instance, earlier)), ("this plan", solution)):
        verdict = check(instance, plan)
        figures = {
            instance.primary_name: verdict.primary_objective,
            instance.objective_name: verdict.objective,
        }
        line = ", ".join(
            f"{name} {round(value, 2):.12g}" for name, value in figures.items() if value is not None
        )
        lines.append(f"{label}: {line}" if verdict.feasible else f"{label}: {line}; not feasible")
    return lines


def remarks_on_file(instance: Instance, path: str | os.PathLike[str], verdict: Verdict) -> list[str]:
    """Say if a solution file states another objective than the verdict's, and which rounding would give it."""
    stated = _stated_objective(instance, Source(path))
    if stated is None or _agrees(stated, verdict.objective):
        return []
    remark = (
        f"the file states {stated}, but the {instance.objective_name} is {verdict.objective:.12g} "
        f"with rounding={instance.rounding}"
    )
    solution, fits = read_solution(instance, path), []
    for rounding in get_args(type(instance).model_fields["rounding"].annotation):
        objective = check(instance.replace(rounding=rounding), solution).objective
        if _agrees(stated, objective):
            fits.append(f"rounding={rounding}")
        elif (factor := _WHOLE_AT.get(rounding)) and _agrees(stated, objective * factor):
            fits.append(f"rounding={rounding} times {factor}")
    return [f"{remark}; " + (f"it fits {' or '.join(fits)}" if fits else "no rounding gives that")]


def _stated_objective(instance: Instance, source: Source) -> Decimal | None:
    if source.is_json:
        word = str(source.json().get("objective"))
    else:
        word = registry.family(instance.problem).stated_objective(source) or ""
    number = word.replace(",", ".").replace("\u2212", "-")
    # The bound keeps an absurd exponent from Decimal, which has limits of its own.
    return Decimal(number) if is_number(word) and len(number.lower().partition("e")[2]) < 4 else None


def _agrees(stated: Decimal, objective: float) -> bool:
    """To the digits that are stated."""
    last_digit = float(Decimal(1).scaleb(int(stated.as_tuple().exponent)))
    return abs(float(stated) - objective) <= last_digit / 2 + 1e-11 * abs(objective)


def require_format(instance: Instance, path: str | os.PathLike[str]) -> str:
    """The format that a file name asks for; refused if this instance's solutions cannot be written so."""
    family = registry.family(instance.problem)
    suffix = Path(path).suffix.lower() or ".json"
    if suffix != ".json" and suffix not in family.solution_writers:
        suffixes = ", ".join([".json", *family.solution_writers])
        raise InputError(f"{instance.problem} solutions can be written as {suffixes}", path)
    if suffix != ".json":
        fields = family.solution.model_fields
        family.solution_writers[suffix](instance, {name: [] for name in fields}, Verdict(0.0))
    return suffix


def write_solution(instance: Instance, solution: Solution, path: str | os.PathLike[str]) -> None:
    suffix = require_format(instance, path)
    if suffix == ".json":
        text: str | bytes = json.dumps(solution, ensure_ascii=False) + "\n"
    else:
        writer = registry.family(instance.problem).solution_writers[suffix]
        text = writer(instance, solution, check(instance, solution))
    write_atomically(path, text)
