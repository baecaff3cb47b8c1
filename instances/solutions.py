"""Checking, reading and writing the solutions of any family."""

import json
import os
from pathlib import Path
from typing import Any

from routerace.instances import registry
from routerace.instances.errors import InputError
from routerace.instances.model import Instance, Solution, Verdict
from routerace.instances.text import Source, write_atomically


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
        data = source.json()
        if "solution" in data and data["solution"] is None:
            raise source.error("is the record of a run that found no solution")
        return well_formed(instance, data.get("solution", data), source.path)
    reader = registry.family(instance.problem).read_solution
    if reader is None:
        raise source.error(f"is not JSON, the one format of {instance.problem} solutions")
    return well_formed(instance, reader(instance, source), source.path)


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
        text = json.dumps(solution, ensure_ascii=False) + "\n"
    else:
        writer = registry.family(instance.problem).solution_writers[suffix]
        text = writer(instance, solution, check(instance, solution))
    write_atomically(path, text)
